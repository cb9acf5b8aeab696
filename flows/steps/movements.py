"""Explain each position's change since the previous valuation date."""

import math

import polars as pl

from almflow.flows.steps.balance import aggregate
from almflow.flows.steps.life_movements import life_movements
from almflow.flows.steps.market import load_market
from almflow.flows.steps.movements_claims import CLAIM_KINDS, claim_states
from almflow.flows.steps.run import Run
from almflow.transforms.assets.cashflows import HOLDING_KINDS
from almflow.transforms.balance import asset_movements, limits, movements
from almflow.transforms.balance.movements import Interval, Subject
from almflow.transforms.findings import finding, gather
from almflow.warehouse.schema.assets import BOND_VALUES, BONDS, CASHFLOWS, HOLDINGS
from almflow.warehouse.schema.balance import BALANCE, LIMIT_CHECKS
from almflow.warehouse.schema.movements import BALANCE_MOVEMENTS, MOVEMENT_DETAILS, MOVEMENTS, PREVIOUS_POSITIONS
from almflow.warehouse.schema.positions import PAYMENTS, POSITIONS
from almflow.warehouse.schema.runs import FINDINGS

ROUNDING = 1e-6
"""A step smaller than this, in both currencies, is the rounding between two routes to one value."""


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
    life = life_movements(run).with_columns(side=pl.lit("liability"))
    steps, notes = [life.select(*movements.KEY, "amount", "cause", "detail")], gather()
    for kinds in (("bond",), ("cashflow",), HOLDING_KINDS, CLAIM_KINDS):
        old, new = _payments(previous, kinds), _payments(run, kinds)
        if old.is_empty():
            subject = Subject(old, old, old, [], "changed")
        elif kinds == CLAIM_KINDS:
            subject, notes = claim_states(run, previous, old, new, interval)
        else:
            subject = _asset_states(run, previous, kinds[0], old, interval)
        if old.height or new.height:
            steps.append(movements.explain(subject, before.filter(pl.col("kind").is_in(kinds)), new, interval))

    details = movements.in_reporting_currency(pl.concat(steps), before, interval)
    details = details.filter(pl.any_horizontal(pl.col("amount", "local_amount").abs() >= ROUNDING))
    run.folder.write(PREVIOUS_POSITIONS, before.with_columns(previous_date=previous.valuation_date))
    run.folder.write(MOVEMENT_DETAILS, details)
    run.folder.write(MOVEMENTS, movements.by_cause(details, before, today))
    run.folder.write(BALANCE_MOVEMENTS, aggregate(run, "movements"))
    return notes


def _asset_states(run: Run, previous: Run, kind: str, payments: pl.DataFrame, interval: Interval) -> Subject:
    old, new = previous.folder.read, run.folder.read
    if kind == "bond":
        return asset_movements.bond_states(payments, old(BOND_VALUES), old(BONDS), new(BONDS), interval)
    if kind == "cashflow":
        return asset_movements.cashflow_states(payments, old(CASHFLOWS), new(CASHFLOWS), interval)
    return asset_movements.holding_states(payments, old(HOLDINGS), new(HOLDINGS))


def _payments(run: Run, kinds: tuple[str, ...]) -> pl.DataFrame:
    return run.folder.scan(PAYMENTS).filter(pl.col("kind").is_in(kinds)).collect()


def _check_move(run: Run, previous: Run) -> pl.DataFrame:
    then, now = (
        math.fsum(each.folder.read(BALANCE).filter(side="surplus")["present_value"]) for each in (previous, run)
    )
    checks = limits.move_checks(then, now - then, run.config.balance.limits)
    run.folder.write(LIMIT_CHECKS, checks, "movements")
    return limits.limit_findings(checks)
