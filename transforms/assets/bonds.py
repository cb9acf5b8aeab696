"""Bonds of every kind as dated payments, with their prices, spreads and yields.

Everything is worked out for a nominal of 1 and scaled at the end, so a short or empty holding has a yield too.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from almflow.transforms.assets.schedule import SINGLE_PAYMENT, coupon_periods, running_periods
from almflow.transforms.assets.solver import solve_rates
from almflow.transforms.findings import findings, gather
from almflow.transforms.rates import valuation
from almflow.transforms.rates.dates import years_from
from almflow.transforms.rates.market import Market, inflation_name

ANNUITIES = ("annuity", "iab")
CAPITAL_INDEXED = ("cib", "iab", "izcb")
"""The kinds whose payments and quoted price are multiplied by the index ratio."""
LINKED = (*CAPITAL_INDEXED, "iib")

PLAUSIBLE_SPREADS = (-0.05, 0.25)

_KIND, _COUPON, _ID = pl.col("kind"), pl.col("coupon"), pl.col("bond_id")
_LAST = pl.col("later") == 0


@dataclass(frozen=True)
class Projection:
    """The payments of the bonds that have not matured, one row of values for each, and the findings."""

    payments: pl.DataFrame
    values: pl.DataFrame
    findings: pl.DataFrame


def project_bonds(bonds: pl.DataFrame, market: Market, valuation_date: date, *, yields: bool = True) -> Projection:
    """Project rows of the ``bonds`` input. A bond without a price keeps its ``spread`` and any ``payment_scale``."""
    matured = pl.col("maturity_date") <= valuation_date
    live = running_periods(bonds.filter(~matured).sort("bond_id").with_row_index("bond"), valuation_date)
    terms = _with_accrued(live, market, valuation_date)
    schedule = unindexed_payments(terms, valuation_date)
    payments = _indexed_payments(schedule, terms, valuation_date)
    values = _priced(terms, payments, market)
    if yields:
        values = values.hstack(_yield_measures(values, schedule))

    holdings = values.select("bond_id", "spread", "beta", size=pl.col("nominal") * pl.col("payment_scale"))
    payments = payments.hstack(holdings[payments["bond"]]).with_columns(
        pl.col("amount", "floor") * pl.col("size"), kind=pl.lit("bond"), position=_ID, side=pl.lit("asset")
    )
    gone = pl.format("It matured on {} and is left out.", "maturity_date")
    notes = gather(findings(bonds.filter(matured), "warning", "matured_bond", _ID, gone), *_findings(live, values))
    return Projection(payments.drop("bond", "bond_id", "size"), values, notes)


def unindexed_payments(bonds: pl.DataFrame, valuation_date: date) -> pl.DataFrame:
    """One row per bond of ``running_periods`` and payment date: the ``amount`` for a nominal of 1, without inflation.

    An annuity's level payment repays the nominal that is outstanding in the running period.
    """
    term = years_from(valuation_date, pl.col("maturity_date")) - years_from(valuation_date, pl.col("issue_date"))
    redemption = pl.when(_KIND == "izcb").then((1 + _COUPON) ** term.fill_null(0)).otherwise(1.0)
    interest = pl.when(_KIND.is_in(SINGLE_PAYMENT)).then(0.0).otherwise(_COUPON * pl.col("fraction"))
    discount = (-interest.log1p().cum_sum().over("bond")).exp()
    needed = ("bond", "kind", "coupon", "maturity_month", "coupon_day", "frequency", "day_count")
    periods = coupon_periods(
        bonds.select(*needed, "remaining", "accrual_start", "start_periods", redemption=redemption)
    ).with_columns(discount=discount)
    bond = periods["bond"].to_numpy()
    level = 1 / np.bincount(bond, periods["discount"].to_numpy())[bond]
    return periods.with_columns(level=level).select(
        "bond",
        "start",
        "date",
        "fraction",
        "later",
        "running",
        amount=pl.when(_KIND.is_in(ANNUITIES)).then("level").otherwise(interest + _LAST * pl.col("redemption")),
    )


def _with_accrued(bonds: pl.DataFrame, market: Market, valuation_date: date) -> pl.DataFrame:
    """Fill in the index ratio and the running period's inflation, and add the accrued interest per 100."""
    rates = {
        currency: float(market.curve(inflation_name(currency)).forces[0])
        for currency in bonds.filter(_KIND == "iib")["currency"].unique()
    }
    force = pl.col("currency").replace_strict(rates, default=0.0, return_dtype=pl.Float64)
    passed = (-years_from(valuation_date, pl.col("accrual_start"))).clip(lower_bound=0)
    inflation = pl.when((_KIND == "iib") & (passed > 0)).then(
        pl.coalesce("accrued_inflation", (force * passed).exp() - 1)
    )
    interest = _COUPON * pl.col("elapsed").clip(lower_bound=0)
    return bonds.with_columns(
        index_ratio=pl.when(_KIND.is_in(CAPITAL_INDEXED)).then("index_ratio").fill_null(1.0),
        accrued_inflation=inflation.fill_null(0.0),
    ).with_columns(accrued=100 * (interest + pl.col("accrued_inflation")))


def _indexed_payments(schedule: pl.DataFrame, bonds: pl.DataFrame, valuation_date: date) -> pl.DataFrame:
    """The payments as the valuation takes them, bond by bond.

    A coupon of an ``iib`` is two rows: the nominal, indexed over the period, and the real coupon less the nominal.
    The redemption of a ``cib`` is a row of its own, since the floor does not protect the coupon.
    """
    terms = bonds.select("kind", "currency", "index_ratio", "accrued_inflation", "deflation_floor")
    days = schedule.select(pl.col("date").unique()).with_columns(time=years_from(valuation_date, pl.col("date")))
    rows = schedule.hstack(terms[schedule["bond"]]).join(days, on="date", how="left", maintain_order="left")
    amount, ratio, protected = pl.col("amount"), pl.col("index_ratio"), pl.col("deflation_floor")
    shared = ("bond", "currency", "time")
    first = rows.select(
        *shared,
        amount=(amount - ((_KIND == "iib") | ((_KIND == "cib") & _LAST))) * ratio,
        indexed=_KIND.is_in(CAPITAL_INDEXED),
        index_start=0.0,
        floor=pl.when(protected & (_KIND == "iab")).then(amount).when(protected & (_KIND == "izcb")).then(1.0),
    )
    redemptions = rows.filter((_KIND == "cib") & _LAST).select(
        *shared, amount=ratio, indexed=True, index_start=0.0, floor=pl.when(protected).then(1.0)
    )
    inflation = rows.filter(_KIND == "iib").select(
        *shared,
        amount=1 + pl.col("running") * pl.col("accrued_inflation"),
        indexed=True,
        index_start=years_from(valuation_date, pl.col("start")).clip(lower_bound=0),
        floor=pl.when(protected).then((1 - amount + _LAST).clip(lower_bound=0)),
    )
    return pl.concat([first.filter(amount != 0), redemptions, inflation]).sort("bond", maintain_order=True)


def _priced(bonds: pl.DataFrame, payments: pl.DataFrame, market: Market) -> pl.DataFrame:
    """Add the spread that gives each price, and the price that each given spread leads to."""
    bond, times = payments["bond"].to_numpy().astype(np.intp), payments["time"].to_numpy()
    expected = valuation.expected_amounts(payments, market).value
    growth = valuation.discount_factors(payments, market).value ** (-1 / times)
    quoted = bonds.select((pl.col("price") + pl.col("accrued")) / 100 * pl.col("index_ratio")).to_series().to_numpy()
    solved = solve_rates(bond, times, expected, growth, quoted)
    given = bonds["spread"].fill_null(0.0).to_numpy()
    spread = np.where(np.isnan(solved), given, solved)
    on_curve = np.bincount(bond, expected * (growth + spread[bond]) ** -times, bonds.height)

    kept = bonds.get_column("payment_scale", default=pl.Series(np.ones(bonds.height))).to_numpy()
    scale = np.where(np.isnan(quoted), kept, np.where(np.isnan(solved), quoted / on_curve, 1.0))
    holding, dirty = pl.col("nominal") * pl.col("index_ratio") / 100, pl.col("dirty_price")
    return (
        bonds.with_columns(pl.DataFrame({"spread": spread, "payment_scale": scale, "value": on_curve * scale}))
        .with_columns(
            clean_price=pl.coalesce("price", 100 * pl.col("value") / pl.col("index_ratio") - pl.col("accrued"))
        )
        .with_columns(dirty_price=pl.col("clean_price") + pl.col("accrued"))
        .with_columns(accrued_interest=holding * pl.col("accrued"), market_value=holding * dirty)
    )


def _yield_measures(bonds: pl.DataFrame, schedule: pl.DataFrame) -> pl.DataFrame:
    """The yield by market convention, and the durations and convexity at it. NULL where there is no yield."""
    bond, amounts = schedule["bond"].to_numpy().astype(np.intp), schedule["amount"].to_numpy()
    since_start = schedule.select(pl.col("fraction").cum_sum().over("bond")).to_series().to_numpy()
    times = since_start - bonds["elapsed"].to_numpy()[bond]
    prices = (bonds["dirty_price"] / 100 - bonds["accrued_inflation"]).to_numpy()
    annual = solve_rates(bond, times, amounts, np.ones_like(times), prices)
    frequency = bonds["frequency"].to_numpy()
    growth = (1 + annual) ** (1 / frequency)
    shares = amounts * (1 + annual[bond]) ** -times / prices[bond]
    duration = np.bincount(bond, shares * times, bonds.height)
    curvature = np.bincount(bond, shares * times * (times + 1 / frequency[bond]), bonds.height)
    return pl.DataFrame(
        {
            "yield_to_maturity": frequency * (growth - 1),
            "yield_duration": duration,
            "yield_modified_duration": duration / growth,
            "yield_convexity": curvature / growth**2,
        }
    ).fill_nan(None)


def _findings(given: pl.DataFrame, values: pl.DataFrame) -> list[pl.DataFrame]:
    unreached = values.filter(pl.col("price").is_not_null(), pl.col("payment_scale") != 1)
    scaled = "No spread gives the price {}. The bond is held at that price, with its payments multiplied by {}."
    odd = values.filter(pl.col("price").is_not_null(), ~pl.col("spread").is_between(*PLAUSIBLE_SPREADS))
    doubt = "The price {} implies a spread of {} % a year. It is used; check that it is current and per 100."
    no_ratio = given.filter(_KIND.is_in(CAPITAL_INDEXED), pl.col("index_ratio").is_null())
    at_one = "It has no index_ratio, so 1 is used: no inflation since its issue."
    estimated = values.filter(given["accrued_inflation"].is_null(), pl.col("accrued_inflation") != 0)
    from_curve = "It has no accrued_inflation, so the inflation curve's first rate stands in for the period so far."
    stray = given.filter(~_KIND.is_in(CAPITAL_INDEXED), pl.col("index_ratio") != 1)
    ignored = "Its index_ratio is ignored, because a bond of kind {} has none."
    scale, points = pl.col("payment_scale").round(6), (100 * pl.col("spread")).round(1)
    return [
        findings(unreached, "warning", "unreachable_price", _ID, pl.format(scaled, "price", scale)),
        findings(odd, "warning", "implausible_spread", _ID, pl.format(doubt, "price", points)),
        findings(no_ratio, "warning", "missing_index_ratio", _ID, pl.lit(at_one)),
        findings(estimated, "info", "estimated_accrued_inflation", _ID, pl.lit(from_curve)),
        findings(stray, "warning", "ignored_index_ratio", _ID, pl.format(ignored, "kind")),
    ]
