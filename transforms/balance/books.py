"""Payments as the balance sees them: in the reporting currency, by side, and in the nominal or the real book."""

import numpy as np
import polars as pl

from almflow.transforms.assets.bonds import LINKED
from almflow.transforms.rates import valuation
from almflow.transforms.rates.market import Market, inflation_name

BOOK_SUMS = (*valuation.SUMS, "book_bpv", "beta_weighted_bpv")


def in_reporting_currency(payments: pl.DataFrame, market: Market) -> pl.DataFrame:
    """The payments at today's exchange rates. ``currency`` still names their curves."""
    currencies = {market.currency, *payments["currency"].unique()}
    rates = {currency: float(market.exchange_rate(currency).value) for currency in currencies}
    rate = pl.col("currency").replace_strict(rates, return_dtype=pl.Float64)
    return payments.with_columns(pl.col("amount", "floor") * rate)


def as_surplus(rows: pl.DataFrame, *amounts: str) -> pl.DataFrame:
    """The rows, with the liabilities' amounts negative."""
    return rows.with_columns(pl.col(amounts) * pl.when(side="asset").then(1).otherwise(-1))


def with_books(payments: pl.DataFrame, bonds: pl.DataFrame) -> pl.DataFrame:
    """Add ``book``: real for indexed payments and for all of an inflation-linked bond, else nominal."""
    linked = bonds.filter(pl.col("kind").is_in(LINKED))["bond_id"].implode()
    real = pl.col("indexed") | ((pl.col("kind") == "bond") & pl.col("position").is_in(linked))
    return payments.with_columns(book=pl.when(real).then(pl.lit("real")).otherwise(pl.lit("nominal")))


def book_sums(payments: pl.DataFrame, market: Market) -> pl.DataFrame:
    """One row per position and book: the ``BOOK_SUMS``.

    The real rate is (1 + s) / (1 + inflation) - 1, so a payment's real bpv is its bpv times 1 + inflation.
    """
    rows, growth = valuation.discounted(payments, market), np.ones(payments.height)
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
