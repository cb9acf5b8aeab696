"""Payments as the balance sees them: in the reporting currency, by side, and in the nominal or the real book."""

from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from almflow.transforms.rates import valuation
from almflow.transforms.rates.market import Market, inflation_name
from almflow.transforms.rates.scenarios import Scenario

BOOK_SUMS = (*valuation.SUMS, "book_bpv", "beta_weighted_bpv")


def in_reporting_currency(rows: pl.DataFrame, market: Market, *amounts: str) -> pl.DataFrame:
    """The rows, with their amounts at today's exchange rates. ``currency`` still names their curves."""
    rate = rows.select(market.rate_of_row).to_series()
    return rows.with_columns(pl.col(amounts) * rate)


def scenario_exchange_rates(currencies: Iterable[str], market: Market, scenarios: Sequence[Scenario]) -> pl.DataFrame:
    """One row per currency and scenario: today's ``exchange_rate``, and its ``change``."""
    rows = [
        (currency, scenario.name, float(rate.value), float(rate.first))
        for currency in currencies
        for scenario in scenarios
        for rate in [market.exchange_rate(currency, scenario)]
    ]
    return pl.DataFrame(rows, ["currency", "scenario", "exchange_rate", "change"], orient="row")


def as_surplus(rows: pl.DataFrame, *amounts: str) -> pl.DataFrame:
    """The rows, with the liabilities' amounts negative."""
    return rows.with_columns(pl.col(amounts) * pl.when(side="asset").then(1).otherwise(-1))


def book_sums(rows: pl.DataFrame, market: Market) -> pl.DataFrame:
    """One row per position and book: the ``BOOK_SUMS`` of a sheet's rows.

    The real rate is (1 + s) / (1 + inflation) - 1, so a payment's real bpv is its bpv times 1 + inflation.
    """
    growth = np.ones(rows.height)
    real = rows.select("currency", "time", "book").with_row_index().filter(book="real")
    for (currency,), group in real.group_by("currency"):
        inflation = market.curve(inflation_name(str(currency))).spot(group["time"].to_numpy())
        growth[group["index"].to_numpy()] += inflation
    rows = rows.with_columns(book_bpv=rows["bpv"] * pl.Series(growth))
    rows = rows.with_columns(beta_weighted_bpv=pl.col("book_bpv") * pl.col("beta"))
    return valuation.totals(rows, ("kind", "position", "book", "side", "currency"), BOOK_SUMS)


def with_book_ratios(sums: pl.DataFrame) -> pl.DataFrame:
    """Add the measures, the real modified duration and the beta to rows of ``BOOK_SUMS``."""
    bpv = pl.col("book_bpv")
    sensitive = bpv.abs() > valuation.NEGLIGIBLE * valuation.BASIS_POINT * pl.col("absolute_value")
    return valuation.with_ratios(sums).with_columns(
        real_modified_duration=pl.when(book="real").then(valuation.per_value(bpv / valuation.BASIS_POINT)),
        beta=pl.when(sensitive).then(pl.col("beta_weighted_bpv") / bpv),
    )
