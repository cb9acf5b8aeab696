"""Historical value at risk: past changes of the discount curves, applied to today's cash flows."""

import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import accumulate

import numpy as np
import polars as pl

from almflow.transforms.balance.books import as_surplus, in_reporting_currency
from almflow.transforms.balance.settings import ValueAtRisk
from almflow.transforms.balance.sheet import Sheet
from almflow.transforms.findings import finding, findings, gather
from almflow.transforms.rates import valuation
from almflow.transforms.rates.curve import MONTHS, Curve
from almflow.transforms.rates.jet import Floats
from almflow.transforms.rates.smith_wilson import SmithWilson, extrapolate_rows
from almflow.transforms.rates.valuation import relative_change, spot_growth

_SPREAD_BAND = 0.005


def currencies_at_risk(payments: pl.DataFrame) -> list[str]:
    """The currencies whose curves move a value."""
    return payments.filter(pl.col("time") > 0)["currency"].unique().sort().to_list()


def history(curves: pl.DataFrame, currencies: Sequence[str], settings: ValueAtRisk, today: date) -> pl.DataFrame:
    """The rows of the currencies' curves that have a history, on the latest dates that all of them share."""
    name, day = pl.col("curve"), pl.col("date")
    dated = curves.filter(name.is_in(currencies), day <= today).filter(day.n_unique().over("curve") > 1)
    shared = dated.filter(name.n_unique().over("date") == name.n_unique())
    return shared.filter(day.rank("dense", descending=True) <= settings.window + settings.holding_period)


def past_curves(past: pl.DataFrame, fits: Mapping[str, SmithWilson]) -> dict[str, list[Curve]]:
    """Each currency's curves of the ``history``, from the oldest to the latest."""
    curves: dict[str, list[Curve]] = {}
    for (name,), rows in past.sort("curve", "date", "maturity").partition_by("curve", as_dict=True).items():
        lengths = rows["date"].rle().struct["len"].to_list()
        curves[name] = Curve.each_of(rows, lengths)
        if name in fits:
            dated = zip(curves[name], accumulate(lengths), lengths, strict=True)
            curves[name] = [extrapolate_rows(curve, fits[name], rows.slice(end - n, n)) for curve, end, n in dated]
    return curves


def historical_losses(
    sheet: Sheet, past: pl.DataFrame, fits: Mapping[str, SmithWilson], holding_period: int
) -> pl.DataFrame:
    """One row per change of the ``history``: the loss of surplus when every spot rate moves as it did then."""
    days, curves = past["date"].unique().sort(), past_curves(past, fits)
    losses = np.zeros(max(len(days) - holding_period, 0))
    surplus = _in_surplus(sheet.rows, sheet, "present_value")
    for currency, dated in curves.items():
        times, values, growth = _condensed(surplus.filter(pl.col("time") > 0, currency=currency))
        maturities, place = np.unique(times, return_inverse=True)
        for number, change in enumerate(_changes(dated, maturities, holding_period)):
            losses[number] -= np.sum(values * relative_change(times, growth, change[place]))
    if sheet.floating.parts and len(losses):
        losses -= _responses(sheet.floating, curves, holding_period)
    return pl.DataFrame({"start_date": days.head(len(losses)), "end_date": days.tail(len(losses)), "loss": losses})


def _responses(floating: Sheet, curves: Mapping[str, Sequence[Curve]], holding_period: int) -> Floats:
    """For each change, what the surplus gains because amounts follow the rates."""
    market, times = floating.market, floating.payments["time"].to_numpy()
    weights = _in_surplus(floating.payments.with_columns(weight=1.0), floating, "weight")["weight"].to_numpy()

    def moved(currency: str) -> Iterator[Curve]:
        today = market.curve(currency)
        maturities = np.unique(np.concatenate([MONTHS, today.maturities, times[times > 0]]).round(9))
        for change in _changes(curves[currency], maturities, holding_period):
            yield Curve.through(maturities, -maturities * np.log1p(today.spot(maturities) + change))

    markets = (
        replace(market, curves={**market.curves, **dict(zip(curves, changed, strict=True))})
        for changed in zip(*map(moved, curves), strict=True)
    )
    return np.array([np.sum(weights * floating.response(market=changed).value) for changed in markets])


def _changes(curves: Sequence[Curve], maturities: Floats, holding_period: int) -> Iterator[Floats]:
    """The change of the spot rates over each holding period."""
    spots: deque[Floats] = deque(maxlen=holding_period + 1)
    for curve in curves:
        spots.append(curve.spot(maturities))
        if len(spots) > holding_period:
            yield spots[-1] - spots[0]


def _in_surplus(rows: pl.DataFrame, sheet: Sheet, amount: str) -> pl.DataFrame:
    return as_surplus(in_reporting_currency(rows, sheet.market, amount), amount)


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
