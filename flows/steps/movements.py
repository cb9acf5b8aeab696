"""Explain each position's change since the previous valuation date."""

import polars as pl

from almflow.flows.steps.balance import database
from almflow.flows.steps.declarations import step
from almflow.flows.steps.kinds import HELD, MOVED, held
from almflow.flows.steps.market import MARKET, load_market
from almflow.flows.steps.run import Run
from almflow.transforms.balance import limits, movements
from almflow.transforms.balance.interval import Interval
from almflow.transforms.findings import finding, gather
from almflow.warehouse.schema.balance import BALANCE, LIMIT_CHECKS
from almflow.warehouse.schema.movements import (
    BALANCE_MOVEMENTS,
    CASH_MOVEMENTS,
    MOVEMENT_DETAILS,
    MOVEMENTS,
    PREVIOUS_POSITIONS,
)
from almflow.warehouse.schema.positions import POSITIONS
from almflow.warehouse.schema.runs import FINDINGS


@step(
    reads=(*MARKET, *HELD, *MOVED, POSITIONS, BALANCE),
    writes=(PREVIOUS_POSITIONS, MOVEMENT_DETAILS, MOVEMENTS, CASH_MOVEMENTS, BALANCE_MOVEMENTS, LIMIT_CHECKS, FINDINGS),
)
def explain_movements(run: Run) -> None:
    """Revalue the previous run's positions, changing one thing at a time until they are this run's."""
    previous = run.previous
    if previous is None:
        text = "There is no run of an earlier valuation date, so there is nothing to compare and no movements."
        notes = finding("info", "nothing_to_compare", "movements", text)
    elif previous.config.currency != run.config.currency:
        text = (
            f"The run of {previous.valuation_date} reports in {previous.config.currency} and this one in "
            f"{run.config.currency}, so there is nothing to compare and no movements."
        )
        notes = finding("warning", "nothing_to_compare", "movements", text)
    else:
        notes = gather(_explain(run, previous), _check_move(run, previous))
    run.folder.write(FINDINGS, notes, "movements")


def _explain(run: Run, previous: Run) -> pl.DataFrame:
    interval = Interval.between(previous.valuation_date, run.valuation_date, load_market(previous), load_market(run))
    before, today = previous.folder.read(POSITIONS), run.folder.read(POSITIONS)
    explained = movements.explain_all(held(previous), held(run), before, interval, run.config.balance.cash_tolerance)
    run.folder.write(PREVIOUS_POSITIONS, before.with_columns(previous_date=previous.valuation_date))
    run.folder.write(MOVEMENT_DETAILS, explained.details)
    run.folder.write(MOVEMENTS, movements.by_cause(explained.details, before, today))
    run.folder.write(CASH_MOVEMENTS, explained.cash)
    with database(run) as query:
        run.folder.write(BALANCE_MOVEMENTS, query("balance/movements"))
    return explained.findings


def _check_move(run: Run, previous: Run) -> pl.DataFrame:
    checks = limits.move_checks(previous.folder.read(BALANCE), run.folder.read(BALANCE), run.config.balance.limits)
    run.folder.write(LIMIT_CHECKS, checks, "movements")
    return limits.limit_findings(checks)
