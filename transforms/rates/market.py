"""The market on one day, and how a scenario moves it: the one home of discounting and indexation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import TypeVar

import numpy as np
import polars as pl

from almflow.transforms.errors import AssumptionError
from almflow.transforms.rates.curve import HORIZON, Curve
from almflow.transforms.rates.jet import Floats, Jet
from almflow.transforms.rates.scenarios import BASE, Scenario, Shift, shift_at
from almflow.transforms.rates.shocks import SOLVENCY2_SHOCKS, Shock

_T = TypeVar("_T")
_YEARS = np.arange(1.0, HORIZON + 1)


def inflation_name(currency: str) -> str:
    """The name of a currency's inflation curve."""
    return f"{currency}_inflation"


def in_force(rows: pl.DataFrame, name: str, day: date) -> pl.DataFrame:
    """For each name, its rows of the latest date on or before the day. Undated rows apply where no dated one does."""
    observed = pl.col("date").fill_null(date.min)
    return rows.filter(observed <= day).filter(observed == observed.max().over(name))


@dataclass(frozen=True)
class Market:
    """Curves by name, prices of foreign currencies in the reporting currency, and shock tables by name."""

    currency: str
    curves: Mapping[str, Curve]
    exchange_rates: Mapping[str, float] = field(default_factory=dict)
    shocks: Mapping[str, Shock] = field(default_factory=dict)

    def curve(self, name: str) -> Curve:
        return _named(self.curves, name, "curve")

    def shock(self, name: str) -> Shock:
        return _named({**SOLVENCY2_SHOCKS, **self.shocks}, name, "shock table")

    def exchange_rate(self, currency: str, scenario: Scenario = BASE) -> Jet:
        """Units of the reporting currency for one unit of a currency."""
        if currency == self.currency:
            return Jet.constant(np.array(1.0))
        rate = np.array(_named(self.exchange_rates, currency, "exchange rate"))
        shift = scenario.currency_shift
        return Jet.line(rate, rate * (1 + (shift.get(currency, 0.0) if isinstance(shift, dict) else shift or 0.0)))

    @property
    def rate_of_row(self) -> pl.Expr:
        """Today's exchange rate of each row's ``currency``."""
        rates = {**self.exchange_rates, self.currency: 1.0}
        return pl.col("currency").replace_strict(rates, return_dtype=pl.Float64)

    def discount(self, currency: str, times: Floats, scenario: Scenario = BASE) -> Jet:
        """Discount factors without a spread."""
        return discounting(self.growth(currency, times, scenario), times)

    def index(self, currency: str, times: Floats, scenario: Scenario = BASE) -> Jet:
        """The price index, which is 1 at the valuation date."""
        curve = self.curve(inflation_name(currency))
        shift = scenario.inflation_shift if _covers(scenario, currency) else None
        return _log_growth(curve, shift, self._replacement(scenario.inflation_curve, currency), times).exp()

    def growth(self, currency: str, times: Floats, scenario: Scenario = BASE) -> Jet:
        """One plus the annual spot rate."""
        times = np.maximum(times, 1e-9)
        curve, covered = self.curve(currency), _covers(scenario, currency)
        replacement = self._replacement(scenario.curve, currency)
        if replacement is not None or (covered and scenario.forward_shift is not None):
            return (_log_growth(curve, scenario.forward_shift, replacement, times) * (1 / times)).exp()
        spots = curve.spot(times)
        if covered and scenario.spot_shift is not None:
            return Jet.line(spots, spots + shift_at(scenario.spot_shift, times)) + 1.0
        if covered and scenario.shock is not None:
            return Jet.line(spots, spots + self.shock(scenario.shock).change(times, spots)) + 1.0
        return Jet.constant(1 + spots)

    def _replacement(self, names: str | dict[str, str] | None, currency: str) -> Curve | None:
        name = ({self.currency: names} if isinstance(names, str) else names or {}).get(currency)
        return None if name is None else self.curve(name)


def discounting(growth: Jet, times: Floats) -> Jet:
    """Discount factors from one plus the spot rate, to which a spread may have been added."""
    if (growth.shocked <= 0).any():
        raise AssumptionError("A scenario takes a rate with its spread to -100 % or below.")
    return (growth.log() * -times).exp()


def _covers(scenario: Scenario, currency: str) -> bool:
    return scenario.currencies is None or currency in scenario.currencies


def _log_growth(curve: Curve, shift: Shift | None, replacement: Curve | None, times: Floats) -> Jet:
    """-ln D(t) as the annual forward rates move in a straight line, by a shift or to another curve's."""
    if replacement is not None:
        curve = curve.refined(replacement.maturities)
        change = replacement.forward(curve.maturities) - curve.forward(curve.maturities)
    elif shift is not None:
        curve = curve.refined(_YEARS)
        change = shift_at(shift, np.ceil(curve.maturities))
    else:
        return Jet.constant(curve.integral(curve.forces, times))
    relative = change / np.exp(curve.forces)
    forces = Jet(curve.forces, relative, -(relative**2), curve.forces + np.log1p(relative))
    return forces.map(lambda part: curve.integral(part, times))


def _named(known: Mapping[str, _T], name: str, what: str) -> _T:
    if name not in known:
        others = ", ".join(sorted(known)) or "none"
        raise AssumptionError(f"There is no {what} {name!r} on or before the valuation date. Available: {others}.")
    return known[name]
