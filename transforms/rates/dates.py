"""Time. A date stands for the end of its day, and every month is a twelfth of a year."""

import calendar
from datetime import date

import polars as pl


def month_position(day: date) -> float:
    """Months from the start of year 0 to the end of the day."""
    return 12 * day.year + day.month - 1 + day.day / calendar.monthrange(day.year, day.month)[1]


def month_start(day: pl.Expr) -> pl.Expr:
    """The position at which a date's month begins: a whole number."""
    return 12 * day.dt.year() + day.dt.month().cast(pl.Int32) - 1


def years_between(start: date, end: date) -> float:
    """Years from one date to another: 31 December to 31 December is exactly 1."""
    return (month_position(end) - month_position(start)) / 12


def years_from(start: date, day: pl.Expr) -> pl.Expr:
    """Years from a date to a column of dates."""
    return (month_start(day) + day.dt.day() / day.dt.days_in_month() - month_position(start)) / 12
