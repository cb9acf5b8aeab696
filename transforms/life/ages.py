"""A life's age at the start of its contract."""

import polars as pl

from almflow.transforms.rates.dates import month_start


def entry_age(birth_date: pl.Expr, given: pl.Expr, age_rule: str) -> pl.Expr:
    """The given age, or the age on the start date by the rule."""
    start = pl.col("start_date")
    months = month_start(start) - month_start(birth_date) - (start.dt.day() < birth_date.dt.day()).cast(pl.Int32)
    rules = {
        "calendar_year": start.dt.year() - birth_date.dt.year(),
        "last": months // 12,
        "nearest": (months + 6) // 12,
    }
    return pl.coalesce(given, rules[age_rule])
