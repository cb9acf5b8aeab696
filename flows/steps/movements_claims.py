"""Claims and unearned premium as positions: the previous run's inputs are projected again, one change at a time."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import polars as pl

from almflow.flows.steps.claims import claim_payments
from almflow.flows.steps.run import Run
from almflow.transforms.balance import claim_states as states
from almflow.transforms.balance.interval import Interval
from almflow.transforms.balance.positions import Fixed, Passage
from almflow.transforms.errors import AssumptionError
from almflow.transforms.findings import finding, gather
from almflow.warehouse.folder import RunFolder
from almflow.warehouse.schema import claims as inputs
from almflow.warehouse.schema.table import Input, Table

_DATA = (inputs.CLAIMS, inputs.TRIANGLE_CELLS, inputs.EARNED_PREMIUMS, inputs.UNEARNED_PREMIUMS)


class Claims(Fixed):
    """The net payments of a run's claims segments."""

    def __init__(self, run: Run, payments: pl.DataFrame) -> None:
        super().__init__(payments)
        self._run = run

    def after(self, interval: Interval, successor: Self) -> Passage:
        passage, notes = claim_states(successor._run, self._run, self.payments, successor.payments, interval)
        return replace(passage, findings=notes)


@dataclass(frozen=True)
class _Borrowing(RunFolder):
    """A run's tables, some of which are taken from another run."""

    other: RunFolder
    borrowed: tuple[Table, ...]

    def files(self, table: Table) -> list[Path]:
        return self.other.files(table) if table in self.borrowed else super().files(table)


def claim_states(
    run: Run, previous: Run, payments: pl.DataFrame, today: pl.DataFrame, interval: Interval
) -> tuple[Passage, pl.DataFrame]:
    """The states from the previous run's ``payments`` to those of ``today``, and the findings."""
    transactions, cells = run.folder.scan(inputs.CLAIMS), run.folder.scan(inputs.TRIANGLE_CELLS)
    active = states.active_segments(transactions, cells, interval.start, interval.end)
    old, new = ([_rows(each, table) for table in _DATA] for each in (previous, run))
    quiet = states.quiet_segments(old, new, active)
    same_assumptions = run.config.claims == previous.config.claims and _same(run, previous, inputs.PAYOUT_PATTERNS)
    nothing_else_new = same_assumptions and _same(run, previous, inputs.PRICE_INDICES)

    def roll(source: Run) -> pl.DataFrame:
        return claim_payments(source, source.config.claims, interval.years)

    def carry(source: Run, rolled: pl.DataFrame) -> pl.DataFrame:
        if nothing_else_new or not payments["position"].is_in(quiet.implode()).any():
            again = today
        else:
            again = claim_payments(replace(source, valuation_date=run.valuation_date), source.config.claims)
        return states.carry(rolled, again, quiet, interval)

    rolled, assumed, notes = roll(previous), None, []
    try:
        carried = carry(previous, rolled)
    except AssumptionError as error:
        carried = states.carry(rolled, today, quiet, interval)
        text = "The previous data cannot be read on this date, so all change of a segment without new data is time: "
        notes.append(finding("warning", "assumptions_not_separated", "claims", f"{text}{error}"))
    if not same_assumptions:
        # Patterns are assumptions. Price levels are data, but settings that name a new index need its levels.
        known, given = (set(each.folder.read(inputs.PRICE_INDICES)["price_index"]) for each in (previous, run))
        borrowed = (inputs.PAYOUT_PATTERNS, *([inputs.PRICE_INDICES] if given - known else []))
        mixed = replace(previous, config=run.config, folder=_Borrowing(previous.folder.path, run.folder, borrowed))
        try:
            assumed = carry(mixed, roll(mixed))
        except AssumptionError as error:
            text = "The new assumptions do not fit the previous data, so their effect counts as claims experience: "
            notes.append(finding("warning", "assumptions_not_separated", "claims", f"{text}{error}"))
    passage = states.claim_passage(payments, rolled, carried, assumed, today, interval)
    return replace(passage, unpaid=states.unpaid(passage.paid, quiet, transactions)), gather(*notes)


def _same(run: Run, previous: Run, table: Input) -> bool:
    return states.same_rows(_rows(previous, table), _rows(run, table))


def _rows(run: Run, table: Input) -> pl.LazyFrame:
    return run.folder.scan(table).select(column.name for column in table.columns)
