"""The states in which a contract pays, and their probabilities year by year.

A probability is the product of three factors, which are kept apart because each is shared by other contracts:

- the *odds* of the life, from its last anniversary on;
- the *persistence* of the contract, which holds the lapses;
- the *scale* that makes it conditional on today's state.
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
    DEAD = auto()
    """Died in force, in any earlier year."""
    PARTNER_ALIVE = auto()
    WIDOWED = auto()
    """Both of the last two."""
    DISABLED_LATER = auto()
    """Active today and disabled then."""
    STILL_DISABLED = auto()
    """Disabled today and ever since."""

    @property
    def accumulates(self) -> bool:
        """Whether it sums events of several years. Its odds are then the whole probability."""
        return self in (State.DEAD, State.WIDOWED, State.DISABLED_LATER)


@dataclass(frozen=True)
class Odds:
    """One row per life and one column per policy year. Decrements are uniform in a year, so odds are linear in it."""

    start: Jet
    end: Jet | None = None
    """Before that year's lapses. A state that pays only at anniversaries has none."""
    stays: Jet | None = None
    """By life, the chance of staying in today's state through the whole current year."""

    def scale(self, life: Ints, year_passed: Floats) -> Jet | None:
        """One over the chance of being in today's state, for lives at some share of their current year."""
        if self.stays is None or not year_passed.any():
            return None
        return Jet.constant(np.ones(len(life))) / (self.stays[life] * year_passed + (1 - year_passed))


def odds(state: State, rates: Decrements, scenario: Scenario, lapse_until: Ints) -> Odds:
    """The odds of a state. Only one that accumulates has lapses in it, at the anniversaries before ``lapse_until``."""
    return _ODDS[state](_Lives(rates, scenario, lapse_until))


def persistence(state: State, rates: Decrements, scenario: Scenario, lapse_until: Ints) -> Jet | None:
    """By contract and year, what lapses and the time of year make of a state's odds. None stands for 1."""
    lives = _Lives(rates, scenario, lapse_until)
    if state is State.DIED:
        return lives.exposure().map(_a_year_later)
    if state is State.LAPSED:
        return (lives.in_force() * rates.lapse(scenario, lapse_until)).map(_a_year_later)
    return lives.in_force() if lapse_until.any() and not state.accumulates else None


@dataclass(frozen=True)
class _Lives:
    rates: Decrements
    scenario: Scenario
    lapse_until: Ints

    def certain(self) -> Odds:
        ones = Jet.constant(np.ones((len(self.lapse_until), self.rates.years)))
        return Odds(ones, ones)

    def alive(self) -> Odds:
        return _staying(1 - self.rates.mortality(self.scenario))

    def active(self) -> Odds:
        stays = 1 - self.rates.mortality(self.scenario)
        if (self.rates.lives.incidence_table != NO_TABLE).any():
            stays *= 1 - self.rates.incidence(self.scenario)
        return _staying(stays)

    def died(self) -> Odds:
        mortality = self.rates.mortality(self.scenario)
        alive = _staying(1 - mortality)
        return Odds((alive.start * mortality).map(_a_year_later), stays=alive.stays)

    def still_disabled(self) -> Odds:
        return _staying(self._stays_disabled(self.rates.lives.policy_year - self.rates.lives.disabled_year))

    def dead(self) -> Odds:
        deaths = self._from_today(self.died()) * self.exposure().map(_a_year_later)
        return Odds(deaths.map(lambda part: np.cumsum(part, axis=1)))

    def partner_alive(self) -> Odds:
        return _staying(1 - self.rates.mortality(self.scenario, partner=True))

    def disabled_later(self) -> Odds:
        rates, lives = self.rates, self.rates.lives
        dies = rates.disabled_mortality(self.scenario, 0)
        disablement = self._from_today(self.active()) * self.exposure() * rates.incidence(self.scenario)
        arrivals = (disablement * (1 - dies) / (1 - dies * 0.5)).map(_a_year_later)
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

    def in_force(self) -> Jet:
        if not self.lapse_until.any():
            return self.certain().start
        return running_product(1 - self.rates.lapse(self.scenario, self.lapse_until))[:, :-1]

    def exposure(self) -> Jet:
        """The share of each year that is still to come and in force."""
        left = np.ones((len(self.lapse_until), self.rates.years))
        left[:, 0] -= self.rates.lives.year_passed
        return self.in_force() * left

    def _stays_disabled(self, duration: Ints | int) -> Jet:
        survives = 1 - self.rates.disabled_mortality(self.scenario, duration)
        return survives * (1 - self.rates.reactivation(self.scenario, duration))

    def _from_today(self, odds: Odds) -> Jet:
        scale = odds.scale(np.arange(len(self.lapse_until)), self.rates.lives.year_passed)
        return odds.start if scale is None else odds.start * scale[:, None]


_ODDS: dict[State, Callable[[_Lives], Odds]] = {
    State.CERTAIN: _Lives.certain,
    State.ALIVE: _Lives.alive,
    State.ACTIVE: _Lives.active,
    State.DIED: _Lives.died,
    State.LAPSED: _Lives.active,
    State.DEAD: _Lives.dead,
    State.PARTNER_ALIVE: _Lives.partner_alive,
    State.DISABLED_LATER: _Lives.disabled_later,
    State.STILL_DISABLED: _Lives.still_disabled,
}


def _staying(stays: Jet) -> Odds:
    staying = running_product(stays)
    return Odds(staying[:, :-1], staying[:, 1:], stays[:, 0])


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
