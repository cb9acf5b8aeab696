"""The states through which claims and unearned premium pass between two valuation dates."""

from collections.abc import Iterable
from datetime import date, timedelta

import polars as pl

from almflow.transforms.balance.interval import Interval, expected_meanwhile, in_later_prices
from almflow.transforms.balance.positions import KEY, Fixed, Passage


def claim_passage(
    payments: pl.DataFrame,
    rolled: pl.DataFrame,
    carried: pl.DataFrame,
    assumed: pl.DataFrame | None,
    today: pl.DataFrame,
    interval: Interval,
) -> Passage:
    """``rolled`` is what remains of the ``payments``, in the old prices. ``assumed`` is carried on new assumptions."""
    updates = []
    if assumed is not None:
        # A position that has ended has lost its settings too, and that is no change of assumptions.
        assumed = assumed.join(today, on=KEY, how="semi", maintain_order="left")
        others = carried.join(assumed, on=KEY, how="anti", maintain_order="left")
        updates.append(("assumptions", "settings", Fixed(pl.concat([assumed, others]))))
    paid, remaining = expected_meanwhile(payments, rolled, interval), in_later_prices(rolled, interval)
    return Passage(paid, Fixed(remaining), Fixed(carried), updates, "claims_experience")


def carry(rolled: pl.DataFrame, read_again: pl.DataFrame, quiet: pl.Series, interval: Interval) -> pl.DataFrame:
    """A ``quiet`` segment has no new data and so no experience: it is read again. The others go on as expected."""
    is_quiet = pl.col("position").is_in(quiet.implode())
    return pl.concat([in_later_prices(rolled.filter(~is_quiet), interval), read_again.filter(is_quiet)])


def unpaid(paid: pl.DataFrame, quiet: pl.Series, transactions: pl.LazyFrame) -> pl.DataFrame:
    """Without a new transaction nothing was paid, and unearned premium that is stated again has not been earned.

    A triangle says nothing of the running year, so its expected payments stand.
    """
    booked = transactions.select(pl.col("segment").unique()).collect()["segment"] if len(quiet) else quiet
    position = pl.col("position")
    return paid.filter(
        position.is_in(quiet.implode()), position.is_in(booked.implode()) | (pl.col("kind") == "unearned")
    )


def active_segments(transactions: pl.LazyFrame, cells: pl.LazyFrame, start: date, end: date) -> pl.Series:
    """The segments of which the later date brings a transaction or a year of a triangle into view."""
    year = pl.coalesce("calendar_year", pl.col("origin") + pl.col("development") - 1)
    booked = transactions.filter(pl.col("transaction_date").is_between(start, end, closed="right"))
    closed = cells.filter(year > _last_year(start), year <= _last_year(end))
    return pl.concat([booked.select("segment"), closed.select("segment")]).unique().collect()["segment"]


def quiet_segments(old: Iterable[pl.LazyFrame], new: Iterable[pl.LazyFrame], active: pl.Series) -> pl.Series:
    """The segments that are not active, and whose rows in each input are the same in both runs."""

    def digests(inputs: Iterable[pl.LazyFrame]) -> pl.DataFrame:
        still = ~pl.col("segment").is_in(active.implode())
        parts = [rows.filter(still).group_by("segment").agg(digest=_digest(rows)) for rows in inputs]
        return pl.concat(parts).group_by("segment").agg(digests=pl.col("digest").sort()).collect()

    return digests(old).join(digests(new), on=("segment", "digests"))["segment"]


def same_rows(old: pl.LazyFrame, new: pl.LazyFrame) -> bool:
    """Whether two tables hold the same rows, whatever their order."""
    return old.select(_digest(old)).collect().equals(new.select(_digest(new)).collect())


def _digest(rows: pl.LazyFrame) -> pl.Expr:
    return pl.struct(rows.collect_schema().names()).hash().cast(pl.Int128).sum()


def _last_year(day: date) -> int:
    """The latest calendar year that has ended."""
    return (day + timedelta(1)).year - 1
