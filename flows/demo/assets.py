"""Synthetic assets that roughly cover the demo's liabilities: bonds of every kind, holdings and hedge candidates."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from almflow.flows.demo.market import market_on, wander
from almflow.flows.demo.part import DemoPart
from almflow.transforms.assets.bonds import CAPITAL_INDEXED, LINKED, project_bonds
from almflow.transforms.rates.dates import years_from
from almflow.transforms.rates.market import Market
from almflow.warehouse.schema.assets import BOND_TERMS

COVER = 1.1
LIABILITY_PER_CONTRACT = 20_500
LIABILITY_PER_CLAIM = 2_200

_BOND_SHARE = 0.88
_KINDS = {"fixed": 0.7, "zero": 0.1, "annuity": 0.06, "cib": 0.08, "iab": 0.02, "izcb": 0.02, "iib": 0.02}
_KIND = pl.col("kind")

_SETTINGS = """
[balance.betas]                  # fit each series in `yields` on the market's nominal and real rate
market = "swap_10y"
real_market = "real_10y"

[balance.limits]                 # a figure above its limit raises a finding
duration_gap = 5                 # years
key_rate_gap = {key_rate_limit:_}{gap}# euro per basis point
surplus_move = 0.1               # of the previous surplus

[[balance.hedges]]               # sell the bonds, and buy candidates that match each book
name = "rebuild"
nominal_budget = 0
real_budget = 0
sell_bonds = true
"""


def write(folder: Path, valuation_date: date, contracts: int, claims: int, seed: int) -> DemoPart:
    """Write the assets. The same bonds are held from one July to the next June, and only their quotes change."""
    life, non_life = contracts * LIABILITY_PER_CONTRACT, claims * LIABILITY_PER_CLAIM
    total = COVER * max(life + non_life, 100_000)
    start = date((valuation_date - timedelta(181)).year, 6, 30)
    count = int(np.clip(contracts // 100, 70, 50_000))
    bonds = _bonds(start, count, life / max(life + non_life, 1), np.random.default_rng([seed, 3]))
    opening = _quoted(bonds, market_on(start, seed), start, seed)
    scale = _BOND_SHARE * total / float(opening["market_value"].sum())
    bonds = bonds.with_columns((pl.col("nominal") * scale).round_sig_figs(3))
    market = market_on(valuation_date, seed)
    columns = ("bond_id", "nominal", *(column.name for column in BOND_TERMS))
    frames = {
        "bonds": _quoted(bonds, market, valuation_date, seed).select(columns),
        "hedge_candidates": _quoted(_candidates(start), market, valuation_date, seed).select(columns).drop("nominal"),
        "holdings": _holdings(total, valuation_date, seed),
        "cashflows": _cashflows(total, start),
    }
    (folder / "data").mkdir(parents=True, exist_ok=True)
    for name, frame in frames.items():
        frame.write_csv(folder / "data" / f"{name}.csv")
    limit = int(float(f"{total * 3e-4:.1g}"))
    settings = _SETTINGS.format(key_rate_limit=limit, gap=" " * (18 - len(f"{limit:_}")))
    return DemoPart({name: f"data/{name}.csv" for name in frames}, settings)


def _bonds(start: date, count: int, life_share: float, random: np.random.Generator) -> pl.DataFrame:
    """Long bonds for the life book and short ones for the claims. Every kind is there at any size."""
    kinds = random.choice(list(_KINDS), count, p=list(_KINDS.values()))
    kinds[: len(_KINDS)] = list(_KINDS)
    long = random.random(count) < life_share
    years = 1.1 + np.where(long, random.triangular(0, 24, 48, count), random.uniform(0, 8, count))
    rows = pl.DataFrame(
        {
            "kind": kinds,
            "to_run": (years * 365.25).astype(np.int32),
            "age": random.integers(1, 3000, count, dtype=np.int32),
            "nominal": random.lognormal(0, 0.5, count),
            "rate": random.integers(4, 37, count) / 800,
            "corporate": (random.random(count) < 0.4) & (kinds == "fixed"),
            "dollar": (random.random(count) < 0.06) & (kinds == "fixed"),
            "margin": random.uniform(0.5, 1.5, count),
            "listed": random.random(count) < 0.6,
        }
    )
    linked, dollar, corporate = _KIND.is_in(LINKED), pl.col("dollar"), pl.col("corporate")
    issuer = pl.when(corporate).then(pl.lit("corporate")).otherwise(pl.lit("government"))
    return _complete(
        rows.with_columns(
            bond_id=pl.format("B{}", pl.int_range(1, count + 1).cast(pl.String).str.zfill(5)),
            maturity_date=start + pl.duration(days="to_run"),
            issue_date=start - pl.duration(days="age"),
            coupon=pl.when(_KIND == "zero")
            .then(0.0)
            .when(linked)
            .then(pl.col("rate") / 2.5)
            .otherwise("rate")
            .round(5),
            frequency=pl.when(_KIND.is_in(["annuity", "iab"])).then(4).when(dollar).then(2).otherwise(1),
            day_count=pl.when(dollar & corporate).then(pl.lit("30/360")).otherwise(pl.lit("act/act")),
            currency=pl.when(dollar).then(pl.lit("USD")).otherwise(pl.lit("EUR")),
            spread=pl.col("margin") * pl.when(corporate).then(0.009).otherwise(0.002),
            yield_series=pl.when(linked).then(pl.lit("linkers")).otherwise(issuer),
            listed=pl.col("listed") & (_KIND != "annuity"),
        )
    )


def _candidates(start: date) -> pl.DataFrame:
    terms = [
        *(("fixed", years, 0.03) for years in (2, 3, 5, 7, 10, 15, 20, 30)),
        *(("zero", years, 0.0) for years in (20, 30, 50)),
        *(("cib", years, 0.01) for years in (3, 5, 10, 20, 30)),
        ("izcb", 50, 0.01),
    ]
    rows = pl.DataFrame(
        [
            (f"{kind}_{start.year + years}", kind, start.replace(start.year + years), rate)
            for kind, years, rate in terms
        ],
        ["bond_id", "kind", "maturity_date", "coupon"],
        orient="row",
    )
    series = pl.when(_KIND.is_in(LINKED)).then(pl.lit("linkers")).otherwise(pl.lit("government"))
    rows = rows.with_columns(nominal=1.0, frequency=1, spread=0.002, listed=False, issue_date=start)
    return _complete(rows.with_columns(day_count=pl.lit("act/act"), currency=pl.lit("EUR"), yield_series=series))


def _complete(bonds: pl.DataFrame) -> pl.DataFrame:
    return bonds.with_columns(
        **dict.fromkeys(("price", "accrued_inflation"), pl.lit(None, pl.Float64)),
        first_coupon_date=pl.lit(None, pl.Date),
        deflation_floor=_KIND == "cib",
        beta=1.0,
    ).sort("bond_id")


def _quoted(bonds: pl.DataFrame, market: Market, day: date, seed: int) -> pl.DataFrame:
    """Listed bonds get a price and the others a spread. Past inflation was 2 % a year."""
    spreads = float(np.exp(0.01 * wander(pl.Series([day]), seed, 4)[0]))
    ratio = 1.02 ** -years_from(day, pl.col("issue_date"))
    bonds = bonds.with_columns(
        spread=(pl.col("spread") * spreads).round(6),
        index_ratio=pl.when(_KIND.is_in(CAPITAL_INDEXED)).then(ratio.round(5)),
    )
    values = project_bonds(bonds, market, day, yields=False).values
    return bonds.with_columns(
        price=pl.when("listed").then(values["clean_price"].round(3)),
        spread=pl.when(~pl.col("listed")).then("spread"),
        accrued_inflation=pl.when(_KIND == "iib").then(values["accrued_inflation"].round(6)),
        market_value=values["market_value"],
    )


def _holdings(total: float, day: date, seed: int) -> pl.DataFrame:
    price = 100 * float(np.exp(0.006 * wander(pl.Series([day]), seed, 5)[0]))
    units = round(0.05 * total / 100)
    return pl.DataFrame(
        {
            "position": ["equity_fund", "offices", "bank"],
            "kind": ["equity", "property", "cash"],
            "market_value": [round(units * price, 2), round(0.04 * total, -3), round(0.02 * total, -3)],
            "units": [units, None, None],
        }
    )


def _cashflows(total: float, start: date) -> pl.DataFrame:
    """Ten years of mortgage repayments, and twenty of staff pensions that follow inflation."""
    plans = [("mortgages", "asset", 10, 0.0025, False), ("staff_pensions", "liability", 20, 0.0005, True)]
    return pl.DataFrame(
        [
            (position, side, start.replace(start.year + year), round(share * total, -1), indexed)
            for position, side, years, share, indexed in plans
            for year in range(1, years + 1)
        ],
        ["position", "side", "date", "amount", "indexed"],
        orient="row",
    )
