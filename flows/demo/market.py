"""A synthetic market: daily curves, exchange rates and yields. A day's quotes depend on the day and the seed alone."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from almflow.flows.demo.part import DemoPart
from almflow.transforms.rates.curve import Curve
from almflow.transforms.rates.jet import Floats
from almflow.transforms.rates.market import Market, in_force

DAYS_BACK, DAYS_AHEAD = 182, 31
"""The files reach past the valuation date, so that the following nights find new quotes."""

_MATURITIES = np.array([0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30])
_CURVES = {
    # name: long rate, short rate less long rate, and the size of its moves
    "EUR": (0.033, -0.012, 1.0),
    "USD": (0.045, -0.008, 1.2),
    "EUR_inflation": (0.021, -0.003, 0.4),
    "USD_inflation": (0.024, 0.002, 0.4),
}
_MEMORY = 0.997 ** np.arange(1500)

_SETTINGS = """
[market.smith_wilson.EUR]        # extrapolate the euro curve past its last liquid point
ultimate_forward_rate = 0.033
last_liquid_point = 20
alpha = 0.12
"""


def write(folder: Path, valuation_date: date, size: int, seed: int) -> DemoPart:
    """Write the market's files. It has no size."""
    frames = {
        "curves": _curves(valuation_date, seed),
        "exchange_rates": _exchange_rates(valuation_date, seed),
        "yields": _yields(valuation_date, seed),
    }
    (folder / "data").mkdir(parents=True, exist_ok=True)
    for name, frame in frames.items():
        frame.write_csv(folder / "data" / f"{name}.csv", float_precision=6)
    return DemoPart({name: f"data/{name}.csv" for name in frames}, _SETTINGS)


def market_on(valuation_date: date, seed: int) -> Market:
    """The quoted curves of that day, for pricing the demo's bonds."""
    rows = in_force(_curves(valuation_date, seed), "curve", valuation_date)
    rows = rows.with_columns(kind=pl.lit("spot"), compounding=pl.lit("annual"))
    curves = {str(name): Curve.from_rows(points) for (name,), points in rows.group_by("curve")}
    price = in_force(_exchange_rates(valuation_date, seed), "currency", valuation_date)["rate"].item()
    return Market("EUR", curves, {"USD": price})


def wander(days: pl.Series, seed: int, stream: int) -> Floats:
    """A mean-reverting path with steps of about 1, on the given days."""
    numbers = days.cast(pl.Int32).to_numpy() + date(1970, 1, 1).toordinal()
    steps = np.random.default_rng([seed, stream]).standard_normal(numbers.max() + 1)
    path: Floats = steps[numbers[:, None] - np.arange(len(_MEMORY))] @ _MEMORY
    return path


def _weekdays(valuation_date: date) -> pl.Series:
    days = pl.date_range(valuation_date - timedelta(DAYS_BACK), valuation_date + timedelta(DAYS_AHEAD), eager=True)
    return days.filter(days.dt.weekday() <= 5).alias("date")


def _rates(name: str, days: pl.Series, maturities: Floats, seed: int) -> Floats:
    """Days down, maturities across: a level that all curves share in part, and a slope of its own."""
    long, slope, size = _CURVES[name]
    stream = 10 + 2 * list(_CURVES).index(name)
    level = long + size * 2e-4 * (0.8 * wander(days, seed, 0) + 0.6 * wander(days, seed, stream))
    slopes = slope + size * 1.5e-4 * wander(days, seed, stream + 1)
    rates: Floats = level[:, None] + slopes[:, None] * -np.expm1(-maturities / 4) / (maturities / 4)
    return rates


def _curves(valuation_date: date, seed: int) -> pl.DataFrame:
    days = _weekdays(valuation_date)
    grid = days.to_frame().join(pl.DataFrame({"maturity": _MATURITIES}), how="cross", maintain_order="left_right")
    return pl.concat(
        grid.select(pl.lit(name).alias("curve"), pl.all(), rate=_rates(name, days, _MATURITIES, seed).ravel())
        for name in _CURVES
    )


def _exchange_rates(valuation_date: date, seed: int) -> pl.DataFrame:
    days = _weekdays(valuation_date)
    return pl.DataFrame({"currency": "USD", "date": days, "rate": 0.87 * np.exp(0.003 * wander(days, seed, 1))})


def _yields(valuation_date: date, seed: int) -> pl.DataFrame:
    """The market's nominal and real ten-year yields, and yields that follow each of them in part."""
    days, ten = _weekdays(valuation_date), np.array([10.0])
    nominal = _rates("EUR", days, ten, seed)[:, 0]
    real = nominal - _rates("EUR_inflation", days, ten, seed)[:, 0]
    noise = np.random.default_rng([seed, 2]).standard_normal((3, 1000))[:, days.cast(pl.Int32).to_numpy() % 1000]
    series = {
        "swap_10y": nominal,
        "real_10y": real,
        "government": 0.001 + 0.95 * nominal + 1e-4 * noise[0],
        "corporate": 0.016 + 0.8 * nominal + 2e-4 * noise[1],
        "linkers": 0.002 + 0.9 * real + 1e-4 * noise[2],
    }
    return pl.concat(pl.DataFrame({"series": name, "date": days, "rate": rates}) for name, rates in series.items())
