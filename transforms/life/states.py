"""The states in which a contract pays, and their probabilities year by year.

A probability is given at the start and at the end of each policy year, before that year's lapses. Decrements are
uniform within a year, so it is linear in between. All are conditional on today's state.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from almflow.transforms.life.arrays import Ints
from almflow.transforms.life.decrements import Decrements
from almflow.transforms.life.tables import NO_TABLE
from almflow.transforms.rates.jet import Floats, Jet
from almflow.transforms.rates.scenarios import Scenario


class State(Enum):
    CERTAIN = auto()
    """In force, whether alive or not."""
    ALIVE = auto()
    ACTIVE = auto()
    """Alive and never disabled."""
    DIED = auto()
    """Died in the policy year that has just ended."""
    LAPSED = auto()
    """Lapsed at this anniversary."""
    WIDOWED = auto()
    """The insured is dead and the partner alive."""
    DISABLED_LATER = auto()
    """Active today and disabled then."""
    STILL_DISABLED = auto()
    """Disabled today and ever since."""


@dataclass(frozen=True)
class Odds:
    """One row per life and one column per policy year. A state that pays only at anniversaries has no end."""

    start: Jet
    end: Jet | None = None


@dataclass(frozen=True)
class _Lives:
    rates: Decrements
    scenario: Scenario
    lapse_until: Ints

    def certain(self) -> Odds:
        ones = Jet.constant(np.ones((len(self.lapse_until), self.rates.years)))
        return self._in_force(ones, ones)

    def alive(self) -> Odds:
        alive = self._staying(1 - self.rates.mortality(self.scenario))
        return self._in_force(alive[:, :-1], alive[:, 1:])

    def active(self) -> Odds:
        active = self._active()
        return self._in_force(active[:, :-1], active[:, 1:])

    def died(self) -> Odds:
        mortality = self.rates.mortality(self.scenario)
        deaths = self._staying(1 - mortality)[:, :-1] * mortality * self._left_of_year()
        return Odds(self._in_force(deaths).start.map(_a_year_later))

    def lapsed(self) -> Odds:
        lapses = self._active()[:, 1:] * self.rates.lapse(self.scenario, self.lapse_until)
        return Odds(self._in_force(lapses).start.map(_a_year_later))

    def widowed(self) -> Odds:
        partner = self._staying(1 - self.rates.mortality(self.scenario, partner=True))
        return Odds(self.died().start.map(lambda deaths: np.cumsum(deaths, axis=1)) * partner[:, :-1])

    def still_disabled(self) -> Odds:
        disabled = self._staying(self._stays_disabled(self.rates.lives.policy_year - self.rates.lives.disabled_year))
        return Odds(disabled[:, :-1], disabled[:, 1:])

    def disabled_later(self) -> Odds:
        rates, lives = self.rates, self.rates.lives
        dies = rates.disabled_mortality(self.scenario, 0)
        disablement = self._active()[:, :-1] * rates.incidence(self.scenario) * self._left_of_year()
        arrivals = self._in_force(disablement * (1 - dies) / (1 - dies * 0.5)).start.map(_a_year_later)
        select_years = int(rates.basis.select_years[np.append(lives.disabled_table, lives.reactivation_table)].max())
        # The disabled are followed by years since disablement for as long as that matters, and pooled after.
        start = end = Jet.constant(np.zeros_like(arrivals.value))
        for duration in range(1, select_years):
            staying = arrivals * self._stays_disabled(duration)
            start, end, arrivals = start + arrivals, end + staying, staying.map(_a_year_later)
        stays = self._stays_disabled(max(select_years, 1))
        pool = [arrivals[:, 0]]
        for year in range(1, rates.years):
            pool.append(pool[-1] * stays[:, year - 1] + arrivals[:, year])
        pooled = Jet.joined(pool, np.column_stack)
        return Odds(start + pooled, end + pooled * stays)

    def _active(self) -> Jet:
        stays = 1 - self.rates.mortality(self.scenario)
        if (self.rates.lives.incidence_table != NO_TABLE).any():
            stays *= 1 - self.rates.incidence(self.scenario)
        return self._staying(stays)

    def _stays_disabled(self, duration: Ints | int) -> Jet:
        survives = 1 - self.rates.disabled_mortality(self.scenario, duration)
        return survives * (1 - self.rates.reactivation(self.scenario, duration))

    def _staying(self, stays: Jet) -> Jet:
        """The probability of a state at each anniversary, scaled so that it is 1 today."""
        passed = self.rates.lives.year_passed[:, None]
        return (
            running_product(stays) / (stays[:, :1] * passed + (1 - passed)) if passed.any() else running_product(stays)
        )

    def _left_of_year(self) -> Floats:
        left = np.ones((len(self.lapse_until), self.rates.years))
        left[:, 0] -= self.rates.lives.year_passed
        return left

    def _in_force(self, start: Jet, end: Jet | None = None) -> Odds:
        if not self.lapse_until.any():
            return Odds(start, end)
        persisting = running_product(1 - self.rates.lapse(self.scenario, self.lapse_until))[:, :-1]
        return Odds(start * persisting, None if end is None else end * persisting)


_ODDS: dict[State, Callable[[_Lives], Odds]] = {
    State.CERTAIN: _Lives.certain,
    State.ALIVE: _Lives.alive,
    State.ACTIVE: _Lives.active,
    State.DIED: _Lives.died,
    State.LAPSED: _Lives.lapsed,
    State.WIDOWED: _Lives.widowed,
    State.DISABLED_LATER: _Lives.disabled_later,
    State.STILL_DISABLED: _Lives.still_disabled,
}


def odds(state: State, rates: Decrements, scenario: Scenario, lapse_until: Ints) -> Odds:
    """The probabilities of a state, with lapses at the anniversaries before ``lapse_until``."""
    return _ODDS[state](_Lives(rates, scenario, lapse_until))


def running_product(factors: Jet) -> Jet:
    """Along each row: 1, the first factor, the product of the first two, and so on.

    A factor of 0 comes from a rate of 1, which no scenario moves. Its derivatives are 0, and nothing is divided by it.
    """
    value = _accumulated(np.multiply, factors.value)
    if factors.is_constant:
        return Jet.constant(value)
    inverse = np.divide(1, factors.value, out=np.zeros_like(factors.value), where=factors.value > 0)
    slope = factors.first * inverse
    slopes = _accumulated(np.add, slope)
    bends = _accumulated(np.add, 2 * slope * slopes[:, :-1] + factors.second * inverse)
    return Jet(value, value * slopes, value * bends, _accumulated(np.multiply, factors.shocked))


def _accumulated(operation: np.ufunc, values: Floats) -> Floats:
    result = np.empty((values.shape[0], values.shape[1] + 1))
    result[:, 0] = operation.identity
    operation.accumulate(values, axis=1, out=result[:, 1:])
    return result


def _a_year_later(values: Floats) -> Floats:
    result = np.empty_like(values)
    result[:, 0], result[:, 1:] = 0, values[:, :-1]
    return result
