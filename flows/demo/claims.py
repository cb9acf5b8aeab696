"""A synthetic non-life book: six segments whose large claims are heavy-tailed and settle slowly."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow.parquet as pq

from almflow.flows.demo.market import DAYS_AHEAD
from almflow.flows.demo.part import DemoPart

CLAIMS_AT_ONCE = 250_000
INFLATION = 0.025
GROWTH = 0.03
LOSS_RATIO = 0.7
LARGE_FROM, LARGE_UP_TO, PARETO_SHAPE = 60_000, 3_000_000, 1.6
SPREAD = 1.0
"""The standard deviation of the logarithm of an ordinary claim."""

SEGMENTS = pl.DataFrame(
    [
        ("motor_liability", "EUR", 0.40, 12, 4_500, 0.030, 1.4, 6.0),
        ("property", "EUR", 0.28, 12, 3_500, 0.025, 0.6, 2.2),
        ("general_liability", "EUR", 0.14, 12, 6_000, 0.060, 3.0, 7.0),
        ("accident", "EUR", 0.12, 12, 7_000, 0.010, 3.5, 6.0),
        ("marine", "USD", 0.05, 10, 8_000, 0.020, 1.8, 3.0),
        ("cyber", "EUR", 0.01, 2, 15_000, 0.030, 2.5, 3.5),
    ],
    schema=["segment", "currency", "share", "years", "mean", "large_share", "settlement", "large_settlement"],
    orient="row",
)

SETTINGS = """\
[claims]
large_loss_threshold = 100000    # basis and large claims are projected apart
payment_timing = "mid_year"
expected_loss_ratio = 0.7        # of unearned premium, and for Bornhuetter-Ferguson

[claims.segments.motor_liability]
compare_thresholds = [50000, 100000, 250000]
claim_retention = 200000         # per-claim excess of loss

[claims.segments.property]
quota_share = 0.2                # the ceded share
large.method = "cape_cod"        # the newest year's large claims may have paid nothing yet

[claims.segments.general_liability]
large.method = "cape_cod"        # few large claims are known in the youngest years
basis.tail = "exponential"

[claims.segments.accident]
large_loss_threshold = "none"
price_index = "prices"           # restated to today's prices and valued as a real liability

[claims.segments.marine]
large_loss_threshold = "none"
develop = "incurred"

[claims.segments.cyber]          # too young for factors of its own
large_loss_threshold = "none"
method = "bornhuetter_ferguson"
pattern = "cyber"
"""


def write(folder: Path, valuation_date: date, size: int, seed: int) -> DemoPart:
    """Write the transactions of ``size`` claims, with premiums, a payout pattern and a price index.

    They go on as long as the market data, so that the following nights have claims experience.
    """
    if not size:
        return DemoPart({}, "")
    data = folder / "data"
    data.mkdir(parents=True, exist_ok=True)
    last_day = valuation_date + timedelta(DAYS_AHEAD)
    write_transactions(data / "claims.parquet", last_day, size, seed)
    premiums = _premiums(last_day, size)
    years = np.arange(valuation_date.year - 14, valuation_date.year + 3)
    tables = {
        "earned_premiums": premiums,
        "unearned_premiums": premiums.filter(origin=valuation_date.year).select(
            "segment", "currency", unearned_premium=(0.3 * pl.col("premium")).round()
        ),
        "payout_patterns": pl.DataFrame(
            {"pattern": "cyber", "development": range(1, 7), "share_paid": [0.2, 0.6, 0.8, 0.92, 0.97, 1]}
        ),
        "price_indices": pl.DataFrame({"year": years, "level": (100 * (1 + INFLATION) ** (years - years[0])).round(2)}),
    }
    for name, table in tables.items():
        table.write_csv(data / f"{name}.csv")
    return DemoPart({"claims": "data/claims.parquet"} | {name: f"data/{name}.csv" for name in tables}, SETTINGS)


def write_transactions(path: Path, valuation_date: date, size: int, seed: int) -> None:
    """Write a Parquet file of the transactions of ``size`` claims up to the valuation date, about four to a claim."""
    random = np.random.default_rng([seed, 4])
    with pq.ParquetWriter(path, _transactions(random, valuation_date, 0, 0).to_arrow().schema) as writer:
        for first in range(0, size, CLAIMS_AT_ONCE):
            batch = _transactions(random, valuation_date, first, min(CLAIMS_AT_ONCE, size - first))
            writer.write_table(batch.to_arrow(), row_group_size=125_000)


def _transactions(random: np.random.Generator, valuation_date: date, first: int, size: int) -> pl.DataFrame:
    claims = SEGMENTS[random.choice(SEGMENTS.height, size, p=SEGMENTS["share"].to_numpy())]
    age = -np.log1p(-random.random(size) * (1 - (1 + GROWTH) ** -claims["years"].to_numpy())) / np.log1p(GROWTH)
    large = random.random(size) < claims["large_share"].to_numpy()
    cost = (1 + INFLATION) ** -age * np.where(
        large,
        np.minimum(LARGE_FROM * (1 + random.pareto(PARETO_SHAPE, size)), LARGE_UP_TO),
        claims["mean"].to_numpy() * random.lognormal(-(SPREAD**2) / 2, SPREAD, size),
    )
    settlement = np.where(large, claims["large_settlement"], claims["settlement"]) * random.gamma(3, 1 / 3, size)
    delay = np.minimum(random.exponential(0.04, size), age)

    # A claim's first transaction only opens its case reserve; its last closes it.
    counts = 2 + random.poisson(np.where(large, 9, 1.3))
    claim = np.repeat(np.arange(size), counts)
    opening = np.cumsum(counts) - counts

    def progress() -> np.ndarray:
        steps = random.gamma(2, 1, claim.size)
        running = np.cumsum(steps)
        done: np.ndarray = running - running[opening][claim]
        return np.asarray(done / done[opening + counts - 1][claim])

    elapsed, share_paid = delay[claim] + settlement[claim] * progress(), progress()
    share_paid **= np.where(large, 2, 1)[claim]  # large claims pay little at first
    estimate = random.lognormal(-0.3 * (1 - share_paid), 0.2)
    rows = pl.DataFrame(
        {
            "number": first + claim + 1,
            "accident": (age[claim] * 365.2).astype(np.int32),
            "transaction": np.floor((age[claim] - elapsed) * 365.2).astype(np.int32),
            "paid": cost[claim] * np.maximum(np.diff(share_paid, prepend=0), 0),
            "case_reserve": cost[claim] * (1 - share_paid) * estimate,
        }
    )
    return (
        rows.hstack(claims.select("segment", "currency")[claim])
        .filter(pl.col("transaction") >= 0)
        .select(
            claim_id="C" + pl.col("number").cast(pl.String).str.zfill(8),
            segment="segment",
            accident_date=valuation_date - pl.duration(days="accident"),
            transaction_date=valuation_date - pl.duration(days="transaction"),
            paid=pl.col("paid").round(2),
            case_reserve=pl.col("case_reserve").round(),
            currency="currency",
        )
    )


def _premiums(valuation_date: date, size: int) -> pl.DataFrame:
    """Premiums at which the claims are expected to give the ``LOSS_RATIO``, up to the year after next."""
    large_mean = LARGE_FROM * (PARETO_SHAPE - (LARGE_FROM / LARGE_UP_TO) ** (PARETO_SHAPE - 1)) / (PARETO_SHAPE - 1)
    cost = (1 - pl.col("large_share")) * pl.col("mean") + pl.col("large_share") * large_mean
    yearly_claims = size * pl.col("share") * np.log1p(GROWTH) / (1 - (1 + GROWTH) ** -pl.col("years"))
    middle = pl.col("origin") + 0.5 - valuation_date.year - valuation_date.timetuple().tm_yday / 365
    trend = ((1 + GROWTH) * (1 + INFLATION)) ** middle
    covered = (middle + 0.5 + pl.col("years")).clip(0, 1)
    return (
        SEGMENTS.with_columns(origin=pl.int_ranges(valuation_date.year - pl.col("years"), valuation_date.year + 3))
        .explode("origin")
        .filter(covered > 0)
        .select("segment", "origin", "currency", premium=(covered * yearly_claims * cost * trend / LOSS_RATIO).round())
    )
