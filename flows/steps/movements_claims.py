"""The states through which claims and unearned premium pass between two valuation dates."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from almflow.flows.steps.claims import claim_payments
from almflow.flows.steps.run import Run
from almflow.transforms.balance.movements import KEY, Interval, Subject, expected_meanwhile, in_later_prices
from almflow.transforms.errors import AssumptionError
from almflow.transforms.findings import finding, gather
from almflow.warehouse.folder import RunFolder
from almflow.warehouse.schema import claims as inputs
from almflow.warehouse.schema.table import Input, Table

CLAIM_KINDS = ("claims", "unearned")

_DATA = (inputs.CLAIMS, inputs.TRIANGLE_CELLS, inputs.EARNED_PREMIUMS, inputs.UNEARNED_PREMIUMS)


@dataclass(frozen=True)
class _Borrowing(RunFolder):
    """A run's tables, some of which are taken from another run."""

    other: RunFolder
    borrowed: tuple[Table, ...]

    def files(self, table: Table) -> list[Path]:
        return self.other.files(table) if table in self.borrowed else super().files(table)


def claim_states(
    run: Run, previous: Run, payments: pl.DataFrame, today: pl.DataFrame, interval: Interval
) -> tuple[Subject, pl.DataFrame]:
    """The states and the findings. A segment without new data has no claims experience: it is carried as it is."""
    quiet = pl.col("position").is_in(_quiet_segments(run, previous).implode())
    same_assumptions = run.config.claims == previous.config.claims and _same(run, previous, inputs.PAYOUT_PATTERNS)
    nothing_else_new = same_assumptions and _same(run, previous, inputs.PRICE_INDICES)

    def roll(source: Run) -> pl.DataFrame:
        return claim_payments(source, source.config.claims, interval.years)

    def carry(source: Run, rolled: pl.DataFrame) -> pl.DataFrame:
        if nothing_else_new or payments.filter(quiet).is_empty():
            again = today
        else:
            again = claim_payments(replace(source, valuation_date=run.valuation_date), source.config.claims)
        return pl.concat([in_later_prices(rolled.filter(~quiet), interval), again.filter(quiet)])

    rolled, updates, notes = roll(previous), [], []
    carried = carry(previous, rolled)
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
        else:
            # A position that has ended has lost its settings too, and that is no change of assumptions.
            assumed = assumed.join(today, on=KEY, how="semi", maintain_order="left")
            others = carried.join(assumed, on=KEY, how="anti", maintain_order="left")
            updates.append(("assumptions", "settings", pl.concat([assumed, others])))
    paid, remaining = expected_meanwhile(payments, rolled, interval), in_later_prices(rolled, interval)
    return Subject(paid, remaining, carried, updates, "claims_experience"), gather(*notes)


def _quiet_segments(run: Run, previous: Run) -> pl.Series:
    """The segments whose rows are the same in both runs, and of which the later date brings none into view."""
    start, end = previous.valuation_date, run.valuation_date
    year = pl.coalesce("calendar_year", pl.col("origin") + pl.col("development") - 1)
    booked = run.folder.scan(inputs.CLAIMS).filter(pl.col("transaction_date").is_between(start, end, closed="right"))
    closed = run.folder.scan(inputs.TRIANGLE_CELLS).filter(year > _last_year(start), year <= _last_year(end))
    active = pl.concat([booked.select("segment"), closed.select("segment")]).unique().collect()["segment"]
    old, new = (_digests(each, active) for each in (previous, run))
    return old.join(new, on=("segment", "digests"))["segment"]


def _digests(run: Run, active: pl.Series) -> pl.DataFrame:
    """For each segment that is not active, a digest of its rows in each input, whatever their order."""
    parts = [
        run.folder.scan(table)
        .filter(~pl.col("segment").is_in(active.implode()))
        .group_by("segment")
        .agg(digest=_digest(table))
        for table in _DATA
    ]
    return pl.concat(parts).group_by("segment").agg(digests=pl.col("digest").sort()).collect()


def _same(run: Run, previous: Run, table: Input) -> bool:
    old, new = (each.folder.scan(table).select(_digest(table)).collect() for each in (previous, run))
    return old.equals(new)


def _digest(table: Input) -> pl.Expr:
    return pl.struct(column.name for column in table.columns).hash().cast(pl.Int128).sum()


def _last_year(day: date) -> int:
    """The latest calendar year that has ended."""
    return (day + timedelta(1)).year - 1
