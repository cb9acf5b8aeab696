"""The running balance of single claims, at the end of each year in which they moved."""

from collections.abc import Iterable

import polars as pl

MILLIONTHS = 1_000_000
"""Amounts are whole millionths here, so that a claim of exactly the threshold reaches it."""

_YEAR = ("segment", "origin", "year")
_BALANCES = ("paid", "case_reserve", "paid_before", "case_before")
_PEAKS = ("peak", "possible_peak")
_SCHEMA = pl.Schema(
    dict.fromkeys(("claim_id", "segment"), pl.String())
    | dict.fromkeys(("origin", "year"), pl.Int32())
    | dict.fromkeys((*_BALANCES, *_PEAKS), pl.Float64())
    | {"stated": pl.Boolean()}
)


def claim_years(batches: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """One row per claim and year with a transaction, from the batches of ``candidates.followed_transactions``.

    ``paid`` and ``case_reserve`` are balances at the year's end, ``paid_before`` and ``case_before`` at its start.
    ``peak`` is the highest paid plus case reserve at the end of a day, and ``possible_peak`` the highest under any
    order of a day's transactions. Claims that stay below ``lowest`` are added up in rows without a ``claim_id``.
    """
    singles, others = [pl.DataFrame(schema=_SCHEMA)], []
    for batch in batches:
        years = _year_ends(_running_balances(batch))
        singles.append(_in_units(years.filter("matters").select(_SCHEMA.names())))
        others.append(_added(years.filter(~pl.col("matters"))))
    return pl.concat([*singles, *([_in_units(_added(pl.concat(others)))] if others else [])], how="diagonal")


def _running_balances(transactions: pl.DataFrame) -> pl.DataFrame:
    """The balances after each transaction. Payments draw down a case reserve until the next one is stated."""
    paid, case = pl.col("paid"), pl.col("case_reserve")
    stated = case.is_not_null() | pl.col("opens")
    last_stated = pl.when(stated).then(case.fill_null(0)).forward_fill()
    paid_since = paid - pl.when(stated).then(paid).forward_fill()
    return (
        transactions.with_columns(opens=_changes("claim_id") | _changes("segment"), running=paid.cum_sum())
        .with_columns(paid=pl.col("running") - pl.when("opens").then(pl.col("running") - paid).forward_fill())
        .with_columns(
            case_reserve=pl.min_horizontal(last_stated, (last_stated - paid_since).clip(0)), stated=case.is_not_null()
        )
    )


def _year_ends(rows: pl.DataFrame) -> pl.DataFrame:
    paid, case, opens = pl.col("paid"), pl.col("case_reserve"), pl.col("opens")
    ends_day = (opens | _changes("transaction_date")).shift(-1, fill_value=True)
    opens_year = opens | _changes("year")
    peaks = rows.select(
        "stated",
        number=opens_year.cum_sum().set_sorted(),
        peak=pl.when(ends_day).then(paid + case),
        possible_peak=pl.when(ends_day | pl.col("unordered")).then(pl.when(ends_day).then(paid).backward_fill() + case),
    )
    peaks = peaks.group_by("number", maintain_order=True).max()
    years = rows.drop("stated").with_columns(claim=opens.cum_sum()).filter(opens_year.shift(-1, fill_value=True))
    highest = pl.max_horizontal("possible_peak", "paid").max().over("claim")
    return years.hstack(peaks).with_columns(
        paid_before=pl.when(_changes("claim")).then(0).otherwise(paid.shift()),
        case_before=pl.when(_changes("claim")).then(0).otherwise(case.shift()),
        matters=(highest >= pl.col("lowest") * MILLIONTHS).fill_null(False),
    )


def _changes(name: str) -> pl.Expr:
    return pl.col(name).ne_missing(pl.col(name).shift())


def _added(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.group_by(_YEAR).agg(pl.col(_BALANCES).cast(pl.Int128).sum(), pl.col("stated").any())


def _in_units(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(pl.col(pl.Int64, pl.Int128).cast(pl.Float64) / MILLIONTHS)
