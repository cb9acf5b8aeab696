"""Coupon dates and day counts. A bond's regular dates roll back from its maturity, and a month end stays one."""

from datetime import date

import numpy as np
import polars as pl

from almflow.transforms.rates.dates import month_start

SINGLE_PAYMENT = ("zero", "izcb")

_MATURITY = pl.col("maturity_date")
_MONTHS = 12 // pl.col("frequency")
_MONTH_STARTS = pl.Series((np.datetime64("0000-01") + np.arange(12 * 10_002)).astype("datetime64[D]").astype(np.int32))
"""The first day of each month, by its position. Looking it up is far quicker than the calendar."""


def regular_date(periods: pl.Expr) -> pl.Expr:
    """The regular coupon date so many periods before maturity, for rows of ``running_periods``."""
    month = pl.col("maturity_month") - periods * _MONTHS
    first, following = (pl.lit(_MONTH_STARTS).gather(month + later) for later in (0, 1))
    return (pl.min_horizontal(first + pl.col("coupon_day"), following) - 1).cast(pl.Date)


def dates_after(day: pl.Expr) -> pl.Expr:
    """The number of regular coupon dates after a day, the maturity included."""
    periods = (pl.col("maturity_month") - month_start(day)) // _MONTHS
    return periods + (regular_date(periods) > day).cast(pl.Int32)


def periods_to_maturity(day: pl.Expr) -> pl.Expr:
    """Regular periods from a day to the maturity, the broken one by its actual days."""
    count = dates_after(day)
    start, end = regular_date(count), regular_date(count - 1)
    return count - _days(start, day) / _days(start, end)


def year_fraction(start: pl.Expr, end: pl.Expr, periods: pl.Expr) -> pl.Expr:
    """Years between two days on each row's ``day_count``. ``periods`` is the same span in regular periods."""
    rule, first = pl.col("day_count"), start.dt.day().cast(pl.Int32).clip(upper_bound=30)
    last = end.dt.day().cast(pl.Int32)
    last = pl.when((rule == "30e/360") | (first == 30)).then(last.clip(upper_bound=30)).otherwise(last)
    return (
        pl.when(rule == "act/act")
        .then(periods / pl.col("frequency"))
        .when(rule == "act/act_isda")
        .then(end.dt.year() - start.dt.year() + _part_of_year(end) - _part_of_year(start))
        .when(rule == "act/360")
        .then(_days(start, end) / 360)
        .when(rule == "act/365")
        .then(_days(start, end) / 365)
        .otherwise((30 * (month_start(end) - month_start(start)) + last - first) / 360)
    )


def running_periods(bonds: pl.DataFrame, valuation_date: date) -> pl.DataFrame:
    """The bonds, each with the number of payments ``remaining`` and its running period.

    That period begins on ``accrual_start``, ``start_periods`` before maturity, and ``elapsed`` years of it have
    passed; these are negative before the bond is issued.
    """
    today, issue, remaining = pl.col("today"), pl.col("issue_date"), pl.col("remaining")
    single, start = pl.col("kind").is_in(SINGLE_PAYMENT), pl.col("accrual_start")
    coupon_day = pl.when(_MATURITY.dt.month_end() == _MATURITY).then(31).otherwise(_MATURITY.dt.day()).cast(pl.Int32)
    return (
        bonds.with_columns(today=pl.lit(valuation_date), maturity_month=month_start(_MATURITY), coupon_day=coupon_day)
        .with_columns(
            in_all=pl.coalesce(dates_after(pl.col("first_coupon_date")) + 1, dates_after(issue)),
            remaining=dates_after(today),
        )
        .with_columns(remaining=pl.when(single).then(1).otherwise(pl.min_horizontal(remaining, "in_all")))
        .with_columns(
            accrual_start=pl.when(single)
            .then(today)
            .when((remaining == pl.col("in_all")) & issue.is_not_null())
            .then(issue)
            .otherwise(regular_date(remaining))
        )
        .with_columns(start_periods=periods_to_maturity(start), today_periods=periods_to_maturity(today))
        .with_columns(elapsed=year_fraction(start, today, pl.col("start_periods") - pl.col("today_periods")))
        .drop("today", "in_all", "today_periods")
    )


def coupon_periods(bonds: pl.DataFrame) -> pl.DataFrame:
    """One row per bond of ``running_periods`` and remaining period, in order, from ``start`` to ``date``.

    ``fraction`` is its length in years, and ``later`` the number of periods that follow.
    """
    later, running = pl.col("later"), pl.col("running")
    periods = pl.when(running).then(pl.col("start_periods") - later).otherwise(1.0)
    rows = (
        bonds.with_columns(later=pl.int_ranges(pl.col("remaining") - 1, -1, -1, dtype=pl.Int32))
        .explode("later", empty_as_null=False)
        .with_columns(date=regular_date(later), running=later == pl.col("remaining") - 1)
        .with_columns(start=pl.when(running).then("accrual_start").otherwise(pl.col("date").shift()))
    )
    # Most periods are one regular period under act/act, and need no calendar.
    others = rows.with_row_index().filter(running | (pl.col("day_count") != "act/act"))
    counted = others.select(year_fraction(pl.col("start"), pl.col("date"), periods)).to_series()
    return rows.with_columns(fraction=(1 / rows["frequency"]).scatter(others["index"], counted))


def _days(start: pl.Expr, end: pl.Expr) -> pl.Expr:
    return end.cast(pl.Int32) - start.cast(pl.Int32)


def _part_of_year(day: pl.Expr) -> pl.Expr:
    return (day.dt.ordinal_day() - 1) / (365 + day.dt.is_leap_year().cast(pl.Int32))
