"""Plain cash flows and holdings at market value, as dated payments."""

from datetime import date

import polars as pl

from almflow.transforms.findings import findings
from almflow.transforms.rates import valuation
from almflow.transforms.rates.dates import years_from


def cashflow_payments(cashflows: pl.DataFrame, valuation_date: date) -> pl.DataFrame:
    """The rows that are still due, those at time 0 included. A position with none left stays, worth 0."""
    time = pl.coalesce(years_from(valuation_date, pl.col("date")), "time")
    rows = cashflows.with_columns(kind=pl.lit("cashflow"), time=time.clip(lower_bound=0))
    due = rows.filter(~_past(valuation_date))
    spent = rows.join(due, on="position", how="anti").unique("position")
    payments = pl.concat([due, spent.with_columns(amount=0.0, indexed=False)])
    return valuation.complete(payments.sort("position", "time", "indexed", "amount", "beta"))


def past_cashflows(cashflows: pl.DataFrame, valuation_date: date) -> pl.DataFrame:
    """A finding for each position that has payments before the valuation date."""
    counts = cashflows.filter(_past(valuation_date)).group_by("position").len()
    message = pl.format("Payments dated before the valuation date are left out: {}.", "len")
    return findings(counts, "info", "past_cashflows", pl.col("position"), message)


def holding_payments(holdings: pl.DataFrame) -> pl.DataFrame:
    """Each market value as a payment at time 0, which no curve moves."""
    return valuation.complete(holdings.with_columns(side=pl.lit("asset"), time=0.0, amount="market_value"))


def _past(valuation_date: date) -> pl.Expr:
    return (pl.col("date") < valuation_date).fill_null(False)
