"""How the duration of claims drifts with an origin's age, the book's growth and the interest rate."""

import polars as pl

from almflow.transforms.claims.frames import attach, spread
from almflow.transforms.rates import valuation
from almflow.transforms.rates.curve import Curve
from almflow.transforms.rates.market import Market

_AGE = ("segment", "age")


def remaining_payments(shares: pl.DataFrame, segments: pl.DataFrame) -> pl.DataFrame:
    """What is left at each age, from 0, of the net payments of ``cashflows.new_origins``."""
    rows = attach(shares.filter(pl.col("net") != 0), segments, "segment", "currency", "indexed")
    rows = spread(rows, "age", 0, pl.col("development") - 1)
    return rows.select(*_AGE, "currency", "indexed", time=pl.col("time") - pl.col("age"), amount="net")


def by_age(remaining: pl.DataFrame, market: Market) -> pl.DataFrame:
    """The value and the durations of one origin at each age."""
    sums = valuation.totals(valuation.discounted(remaining, market), _AGE, ("amount", *valuation.SUMS))
    return valuation.with_ratios(sums).rename({"amount": "share_unpaid"})


def drift(ages: pl.DataFrame, segments: pl.DataFrame) -> pl.DataFrame:
    """A book with origins of every age from 0, after ``years`` of ``growth``: volume (1 + g)^max(years - age, 0)."""
    books = spread(_growths(segments), "years", 0, pl.col("drift_years")).select("segment", "growth", "years")
    rows = ages.select(*_AGE, *valuation.SUMS).join(books, on="segment", maintain_order="left")
    volume = (1 + pl.col("growth")) ** (pl.col("years") - pl.col("age")).clip(0)
    return _weighted(rows, volume, ("segment", "growth", "years"))


def grid(remaining: pl.DataFrame, segments: pl.DataFrame, market: Market) -> pl.DataFrame:
    """The reserve, of ages from 1, of a book that has always grown at ``growth``, at each flat ``rate``."""
    wanted = segments.select("segment", rate="grid_rates").explode("rate").drop_nulls()
    rows = remaining.filter(pl.col("age") > 0)
    groups, times = valuation.Groups(rows, _AGE), rows["time"].to_numpy()
    expected = valuation.expected_amounts(rows, market).value

    def at(rate: float) -> pl.DataFrame:
        weights = valuation.measure_weights(times, Curve.flat(rate).discount(times))
        sums = {name: groups.sum(weight * expected) for name, weight in weights.items()}
        sums["absolute_value"] = groups.sum(weights["absolute_value"] * abs(expected))
        return groups.keys.with_columns(rate=pl.lit(rate, pl.Float64), **sums)

    ages = pl.concat([at(0).clear(), *map(at, wanted["rate"].unique().sort())])
    ages = ages.join(wanted, on=["segment", "rate"], how="semi", maintain_order="left")
    books = ages.join(_growths(segments).select("segment", "growth"), on="segment", maintain_order="left")
    return _weighted(books, (1 + pl.col("growth")) ** -pl.col("age"), ("segment", "rate", "growth"))


def _growths(segments: pl.DataFrame) -> pl.DataFrame:
    return segments.select("segment", "drift_years", growth="drift_growth").explode("growth")


def _weighted(rows: pl.DataFrame, volume: pl.Expr, by: tuple[str, ...]) -> pl.DataFrame:
    return valuation.with_ratios(
        valuation.totals(rows.with_columns(pl.col(valuation.SUMS) * volume), by, valuation.SUMS)
    )
