"""The running balance of single claims, at the end of each year in which they moved."""

import polars as pl

MILLIONTHS = 1_000_000
"""Amounts are whole millionths here, so that a claim of exactly the threshold reaches it."""


def claim_years(transactions: pl.DataFrame) -> pl.DataFrame:
    """One row per claim and year with a transaction, from the rows of ``sql/claims/followed_transactions.sql``.

    ``paid`` and ``case_reserve`` are balances at the year's end, ``paid_before`` and ``case_before`` at its start.
    ``peak`` is the highest paid plus case reserve at the end of a day, and ``possible_peak`` the highest under any
    order of a day's transactions. Claims that stay below ``lowest`` are added up in rows without a ``claim_id``.
    """
    paid, case = pl.col("paid"), pl.col("case_reserve")
    opens = pl.any_horizontal(pl.col("claim_id", "segment").ne_missing(pl.col("claim_id", "segment").shift()))
    closes = pl.col("opens").shift(-1, fill_value=True)
    stated = case.is_not_null() | pl.col("opens")
    last_stated = pl.when(stated).then(case.fill_null(0)).forward_fill()
    paid_since = paid - pl.when(stated).then(paid).forward_fill()
    ends_day = closes | pl.col("transaction_date").ne_missing(pl.col("transaction_date").shift(-1))
    paid_that_day = pl.when("ends_day").then(paid).backward_fill()
    years = (
        transactions.with_columns(opens=opens)
        .with_columns(paid=paid.cum_sum() - pl.when("opens").then(paid.cum_sum() - paid).forward_fill())
        .with_columns(
            case_reserve=pl.min_horizontal(last_stated, (last_stated - paid_since.clip(0)).clip(0)),
            stated=case.is_not_null(),
            ends_day=ends_day,
            claim=pl.col("opens").cum_sum(),
            row=(pl.col("opens") | pl.col("year").ne_missing(pl.col("year").shift())).cum_sum(),
            ends_year=closes | pl.col("year").ne_missing(pl.col("year").shift(-1)),
        )
        .with_columns(
            peak=pl.when("ends_day").then(paid + case),
            possible_peak=pl.when(pl.col("ends_day") | pl.col("unordered")).then(paid_that_day + case),
        )
    )
    peaks = years.group_by("row").agg(pl.col("peak", "possible_peak", "stated").max()).sort("row").drop("row")
    same_claim = pl.col("claim") == pl.col("claim").shift()
    balances = (
        years.drop(peaks.columns)
        .filter("ends_year")
        .hstack(peaks)
        .with_columns(
            paid_before=pl.when(same_claim).then(paid.shift()).otherwise(0),
            case_before=pl.when(same_claim).then(case.shift()).otherwise(0),
            matters=pl.max_horizontal("possible_peak", "paid").max().over("claim") >= pl.col("lowest") * MILLIONTHS,
        )
    )
    amounts = pl.col("paid", "case_reserve", "paid_before", "case_before", "peak", "possible_peak")
    keys = ("segment", "origin", "year")
    single = balances.filter("matters").select("claim_id", *keys, amounts.cast(pl.Int128), "stated")
    others = balances.filter(~pl.col("matters").fill_null(False))
    return pl.concat([single, _added(others, keys)], how="diagonal")


def in_units(parts: list[pl.DataFrame]) -> pl.DataFrame:
    """The results of ``claim_years`` on batches of whole claims, as one frame in units of currency."""
    rows = pl.concat(parts)
    others = _added(rows.filter(pl.col("claim_id").is_null()), ("segment", "origin", "year"))
    joined = pl.concat([rows.drop_nulls("claim_id"), others], how="diagonal")
    return joined.with_columns(pl.col(pl.Int128).cast(pl.Float64) / MILLIONTHS)


def _added(rows: pl.DataFrame, keys: tuple[str, ...]) -> pl.DataFrame:
    amounts = pl.col("paid", "case_reserve", "paid_before", "case_before")
    return rows.group_by(keys).agg(amounts.cast(pl.Int128).sum(), pl.col("stated").any())
