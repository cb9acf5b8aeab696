"""Price indices, and triangles restated to the prices of the valuation date."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from almflow.transforms.claims.frames import CALENDAR_YEAR, ORIGIN, note, running_total
from almflow.transforms.rates.dates import month_position, years_from
from almflow.transforms.rates.jet import Floats

TOLERATED_YEARS = 0.51
"""How far an index is extended without a finding: a yearly average stands half a year from its year's end."""


@dataclass(frozen=True)
class Prices:
    """Levels of price indices: ``price_index``, ``time`` from the valuation date and ``level``, in order of time."""

    levels: pl.DataFrame

    @classmethod
    def from_rows(cls, rows: pl.DataFrame, valuation_date: date) -> "Prices":
        """From the ``price_indices`` input. A year's average is the level in its middle."""
        middle = pl.col("year") + 0.5 - month_position(valuation_date) / 12
        time = pl.coalesce(years_from(valuation_date, pl.col("date")), middle)
        return cls(rows.select("price_index", "level", time=time).sort("time", "level"))

    def uplift(self, rows: pl.DataFrame, name: str, time: pl.Expr) -> pl.Series:
        """For each row, the valuation date's level over that at ``time``, of the index that its column names; else 1.

        Growth is even between levels. Outside them the index's average growth continues.
        """
        times, result = rows.select(time.cast(pl.Float64)).to_series().to_numpy(), np.ones(rows.height)
        for (index,), points in self.levels.group_by("price_index"):
            chosen = rows[name].eq_missing(index).to_numpy()
            result[chosen] = np.exp(_log_level(points, np.zeros(1)) - _log_level(points, times[chosen]))
        return pl.Series(result)

    def shortfalls(self, needs: pl.DataFrame) -> pl.DataFrame:
        """Findings for rows of ``segment``, ``price_index`` and ``earliest`` time that their index does not cover."""
        spans = self.levels.group_by("price_index").agg(first=pl.col("time").min(), last=pl.col("time").max())
        missing = pl.max_horizontal(pl.col("first") - pl.col("earliest"), -pl.col("last"))
        text = "The price index '{}' falls {} years short of the claims' history. Its average growth fills the gap."
        short = needs.join(spans, on="price_index").filter(missing > TOLERATED_YEARS)
        message = pl.format(text, "price_index", missing.round(1))
        return note(short, "warning", "short_price_index", message)


def _log_level(points: pl.DataFrame, times: Floats) -> Floats:
    known, logs = points["time"].to_numpy(), np.log(points["level"].to_numpy())
    growth = (logs[-1] - logs[0]) / (known[-1] - known[0]) if known[-1] > known[0] else 0.0
    return np.asarray(np.interp(times, known, logs) + growth * (times - np.clip(times, known[0], known[-1])))


def restate(cells: pl.DataFrame, terms: pl.DataFrame, prices: Prices) -> pl.DataFrame:
    """Cells in valuation-date prices where their segment has a price index. ``nominal_paid`` keeps what was paid.

    An increment is priced when ``payment_timing`` has it paid, a case reserve at its year's end, a premium mid-year.
    """
    cells = cells.with_columns(nominal_paid=pl.col("paid"))
    indexed = terms.drop_nulls("price_index").select("triangle", "price_index", "now", "payment_timing")
    if indexed.is_empty():
        return cells
    rows = cells.join(indexed, on="triangle", maintain_order="left")
    end = CALENDAR_YEAR - pl.col("now")
    years = pl.col("development") - pl.col("development").shift(fill_value=0).over(ORIGIN)
    paid_at = end - (years - (pl.col("payment_timing") == "year_end").cast(pl.Int32)) / 2
    earned = prices.uplift(rows, "price_index", pl.col("origin") - pl.col("now") - 0.5)
    increment = (pl.col("paid") - pl.col("paid").shift(fill_value=0)) * pl.col("uplift")
    rows = (
        rows.with_columns(uplift=prices.uplift(rows, "price_index", paid_at))
        .with_columns(paid=running_total(increment).over(ORIGIN))
        .with_columns(
            pl.col("premium", "segment_premium") * earned,
            incurred=pl.col("paid")
            + (pl.col("incurred") - pl.col("nominal_paid")) * prices.uplift(rows, "price_index", end),
        )
    )
    others = cells.join(indexed, on="triangle", how="anti")
    return pl.concat([others, rows.select(cells.columns)]).sort(*ORIGIN, "development")
