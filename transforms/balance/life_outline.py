"""What the checks need to know of the life book's payments, without valuing a contract."""

from datetime import date

import polars as pl

from almflow.transforms.rates.dates import month_position, month_start


def life_outline(policies: pl.LazyFrame, valuation_date: date, currency: str, longest_term: int) -> pl.DataFrame:
    """One row per life position and ``book``, at the latest ``time`` at which one of its contracts could pay.

    A contract is in the real book if its annuity is indexed, and in the nominal one if it has any other payment.
    """
    elapsed = (month_position(valuation_date) - month_start(pl.col("start_date"))) / 12
    time, indexed = pl.col("term_years").fill_null(longest_term) - elapsed, pl.col("annuity_indexed")
    sums_insured = pl.col("death_benefit") + pl.col("maturity_benefit") > 0
    pays_premiums = elapsed < pl.coalesce("premium_years", "deferral_years")
    foreign_part = (pl.col("currency").n_unique().over("segment") > 1) & (pl.col("currency") != currency)
    return (
        policies.filter(elapsed >= 0, time >= 0)
        .group_by("segment", "currency")
        .agg(time=time.max(), real=indexed.any(), nominal=(~indexed | sums_insured | pays_premiums).any())
        .collect(engine="streaming")
        .with_columns(
            position=pl.when(foreign_part).then(pl.format("{}/{}", "segment", "currency")).otherwise("segment")
        )
        .unpivot(["nominal", "real"], index=["position", "currency", "time"], variable_name="book")
        .filter("value")
        .select("position", "currency", "time", "book", kind=pl.lit("life"), indexed=pl.col("book") == "real")
    )
