"""Historical value at risk: past changes of the discount curves, applied to today's cash flows."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import polars as pl

from almflow.transforms.balance.gap import relative_change, spot_growth
from almflow.transforms.balance.settings import ValueAtRisk
from almflow.transforms.findings import finding, findings, gather
from almflow.transforms.rates import valuation
from almflow.transforms.rates.curve import Curve
from almflow.transforms.rates.jet import Floats
from almflow.transforms.rates.smith_wilson import SmithWilson, extrapolate

_SPREAD_BAND = 0.005


def history(curves: pl.DataFrame, currencies: Sequence[str], settings: ValueAtRisk, today: date) -> pl.DataFrame:
    """The rows of the currencies' curves that have a history, on the latest dates that all of them share."""
    name, day = pl.col("curve"), pl.col("date")
    dated = curves.filter(name.is_in(currencies), day <= today).filter(day.n_unique().over("curve") > 1)
    shared = dated.filter(name.n_unique().over("date") == name.n_unique())
    return shared.filter(day.rank("dense", descending=True) <= settings.window + settings.holding_period)


def historical_losses(
    surplus: pl.DataFrame, past: pl.DataFrame, fits: Mapping[str, SmithWilson], holding_period: int
) -> pl.DataFrame:
    """One row per change of the ``history``: the loss when every spot rate moves as it did then.

    ``surplus`` holds discounted payments in the reporting currency, with the liabilities' negative.
    """
    days = past["date"].unique().sort()
    losses = np.zeros(max(len(days) - holding_period, 0))
    for (currency,), rows in past.sort("curve", "date").group_by("curve", maintain_order=True):
        curves = [Curve.from_rows(points) for points in rows.partition_by("date", maintain_order=True)]
        if currency in fits:
            curves = [extrapolate(curve, fits[currency]) for curve in curves]
        times, values, growth = _condensed(surplus.filter(pl.col("time") > 0, currency=currency))
        maturities, place = np.unique(times, return_inverse=True)
        spots: deque[Floats] = deque(maxlen=holding_period + 1)
        for number, curve in enumerate(curves, -holding_period):
            spots.append(curve.spot(maturities))
            if number >= 0:
                losses[number] -= np.sum(values * relative_change(times, growth, (spots[-1] - spots[0])[place]))
    return pl.DataFrame({"start_date": days.head(len(losses)), "end_date": days.tail(len(losses)), "loss": losses})


def value_at_risk(losses: pl.DataFrame, settings: ValueAtRisk) -> pl.DataFrame:
    """One row per confidence: the smallest loss that this share of the changes does not exceed."""
    ordered, count = losses["loss"].sort().to_numpy(), losses.height
    levels = sorted(set(settings.confidence if isinstance(settings.confidence, list) else [settings.confidence]))
    rows = []
    for level in levels if count else ():
        tail = np.clip(np.arange(1, count + 1) - level * count, 0, 1)
        rows.append((level, ordered[math.ceil(level * count - 1e-9) - 1], np.sum(tail * ordered) / tail.sum()))
    days = (losses["end_date"] - losses["start_date"]).dt.total_days().mean()
    schema = dict.fromkeys(("confidence", "value_at_risk", "expected_shortfall"), pl.Float64)
    return pl.DataFrame(rows, schema, orient="row").with_columns(observations=count, holding_days=pl.lit(days))


def history_findings(
    quantiles: pl.DataFrame, past: pl.DataFrame, currencies: Sequence[str], wanted: bool
) -> pl.DataFrame:
    """Where the history is missing or too short. Without any history it is a finding only if a figure is ``wanted``."""
    if quantiles.is_empty():
        none = "There is no value at risk: the discount curves share too few dates for one holding period."
        return gather(*([finding("warning", "no_curve_history", "value_at_risk", none)] if wanted else []))
    still = "The curve has no history, so the value at risk holds it still."
    thin = quantiles.filter(pl.col("observations") * (1 - pl.col("confidence")) < 1 - 1e-9)
    few = "{} changes are too few for the confidence {}: the figure is the worst loss seen, and may be too low."
    return gather(
        *(finding("warning", "no_curve_history", name, still) for name in currencies if name not in past["curve"]),
        findings(
            thin,
            "warning" if wanted else "info",
            "short_curve_history",
            pl.lit("value_at_risk"),
            pl.format(few, "observations", "confidence"),
        ),
    )


def _condensed(rows: pl.DataFrame) -> tuple[Floats, Floats, Floats]:
    """Times, values and growth, with the payments of one time, sign and band of spreads merged into one.

    That keeps the value and the bpv, and the work does not grow with the number of bonds.
    """
    rows = rows.with_columns(
        band=(pl.col("spread") / _SPREAD_BAND).round(),
        positive=pl.col("present_value") > 0,
        slope=pl.col("present_value") / pl.Series(spot_growth(rows)),
    ).filter(pl.col("present_value") != 0)
    merged = valuation.totals(rows, ("time", "band", "positive"), ("present_value", "slope"))
    values = merged["present_value"].to_numpy()
    return merged["time"].to_numpy(), values, values / merged["slope"].to_numpy()
