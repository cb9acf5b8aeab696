"""The states in which a contract pays, and their probabilities year by year, from the one-year rates.

These formulas are compiled. On the base assumptions a rate is a float. Under scenarios it is a jet, and the same
formulas carry its derivatives along. So a risk moves a leg exactly if its rate enters the formula of the leg's state.

Year 0 is the current policy year. Each state has a probability at the ``START`` of a year, and one at its ``END``,
before that year's lapses. Decrements are uniform within a year, so the probability is linear in between. It is
conditional on today's state, which makes it more than 1 at the start of a year that has partly passed.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from almflow.transforms.life.compiled import Number, Record, add, clip, formula, line, load, store
from almflow.transforms.rates.jet import Floats

START, END = 0, 1


class State(IntEnum):
    """What must be true for a leg to pay. In every state the contract has not lapsed before."""

    ALIVE = 0
    ACTIVE = 1
    """Alive and never disabled."""
    DIES = 2
    """Dies within the policy year."""
    LAPSES = 3
    """Lapses at the end of the policy year."""
    RETIRED = 4
    """Was alive when the deferral ended, whatever has happened since."""
    WIDOWED = 5
    """The insured is dead and the partner alive."""
    DISABLED = 6

    @property
    def is_event(self) -> bool:
        """An event pays once, at the end of its policy year. Any other state pays in advance while it lasts."""
        return self in (State.DIES, State.LAPSES)

    @property
    def ends_with(self) -> str | None:
        """The decrement at the end of whose table nobody is left in this state."""
        others = {State.RETIRED: None, State.WIDOWED: "partner_mortality", State.DISABLED: "disabled_mortality"}
        return others.get(self, "mortality")


DECREMENTS = ("mortality", "partner_mortality", "incidence", "disabled_mortality", "reactivation", "lapse")

DECREMENT = np.dtype(
    [
        ("row", "i4"),  # of the rates; 0 if the life has no such table. One more follows for each select year.
        ("select_years", "i2"),
        ("age", "i2"),  # in year 0; for lapses, the policy year
        ("duration", "i2"),  # completed years since entry or disablement, in year 0
        ("shock", "i2"),  # the row of the scenarios' factors and additions
    ],
    align=True,
)
LIFE = np.dtype(
    [
        *((name, DECREMENT) for name in DECREMENTS),
        ("year_passed", "f8"),  # the share of year 0 that has passed
        ("anniversary", "i4"),  # the month in which year 0 starts
        ("years", "i4"),  # how many to project
        ("years_in", "i2", (len(State),)),  # for how many of them each state is needed
        ("lapse_years", "i4"),  # how many of them end with lapses
        ("retirement", "i4"),  # the year in which the deferral has ended; 0 if it has already
        ("disabled", "?"),  # today
    ],
    align=True,
)


class Shocks(NamedTuple):
    """What scenarios side by side do to the rates."""

    rates: Floats
    """By row and age, those of other tables or ages. Empty if no scenario has any."""
    factor: Floats
    """By shock and the month in which the policy year starts, like ``addition``."""
    addition: Floats
    limit: Floats
    """By shock, the most that a rate may change by."""


@formula
def rate(life: Record, decrement: Record, year: int, duration: int, rates: Floats, shocks: Shocks | None) -> Number:
    """A one-year rate, so many years after entry or disablement. A shocked one lies within 0 and 1, and a 1 stays 1."""
    cell = decrement.row + min(duration, decrement.select_years), min(decrement.age + year, rates.shape[1] - 1)
    base = load(rates, cell)
    if shocks is None:
        return base
    when, limit = (decrement.shock, life.anniversary + 12 * year), load(shocks.limit, (decrement.shock,))
    replaced = load(shocks.rates, cell) if len(shocks.rates) else base
    shocked = clip(replaced * load(shocks.factor, when) + load(shocks.addition, when), base - limit, base + limit)
    return line(base, clip(shocked, 1.0 if base == 1 else 0.0, 1.0))


@formula
def _rate(life: Record, decrement: Record, year: int, rates: Floats, shocks: Shocks | None) -> Number:
    """The rate of a life whose select years run on from today."""
    return rate(life, decrement, year, decrement.duration + year, rates, shocks)


@formula
def _lapse(life: Record, year: int, rates: Floats, shocks: Shocks | None) -> Number:
    return rate(life, life.lapse, year, 0, rates, shocks) if year < life.lapse_years else 0.0


@formula
def probabilities(life: Record, first: int, rates: Floats, shocks: Shocks | None, into: Floats) -> None:
    """Fill in the probabilities by state, start or end, and year.

    They are conditional on today's state; or, if ``first`` is a later year, on being in that state at its start.
    """
    passed, needs = life.year_passed if first == 0 else 0.0, life.years_in
    _alive(life, first, passed, rates, shocks, into)
    if not active_is_alive(life):
        _active(life, first, passed, rates, shocks, into)
    for year in range(first, max(needs[State.DIES.value], needs[State.WIDOWED.value])):
        # dies(k) = alive(k) q, of which today only a part is left.
        dies = load(into, (State.ALIVE, START, year)) * _rate(life, life.mortality, year, rates, shocks)
        store(into, (State.DIES, END, year), dies * (1.0 - passed if year == first else 1.0))
    for year in range(first, needs[State.LAPSES.value]):
        # lapses(k) = active(k) (1 - q) (1 - i) w
        active = load(into, (State.ALIVE if active_is_alive(life) else State.ACTIVE, END, year))
        store(into, (State.LAPSES, END, year), active * _lapse(life, year, rates, shocks))
    retired = 1.0 if life.retirement <= first else 0.0
    for year in range(first, needs[State.RETIRED.value]):
        # retired(k) = alive(m) from the end of the deferral m on
        if year == life.retirement and year > first:
            retired = load(into, (State.ALIVE, START, year))
        store(into, (State.RETIRED, START, year), retired)
        store(into, (State.RETIRED, END, year), retired)
    if needs[State.WIDOWED.value]:
        _widowed(life, first, passed, rates, shocks, into)
    if needs[State.DISABLED.value]:
        _disabled(life, first, passed, rates, shocks, into)


@formula
def active_is_alive(life: Record) -> bool:
    """A life without disability cover is active for as long as it lives, so ``ALIVE`` serves for both."""
    return not (life.incidence.row or life.disabled)


@formula
def first_possible_year(life: Record, state: int, frequency: int) -> int:
    """A life that is active today is disabled, and a partner's yearly annuity due, at the next anniversary at best."""
    later = state == State.DISABLED.value and not life.disabled
    return 1 if later or (state == State.WIDOWED.value and frequency == 1) else 0


@formula
def _alive(life: Record, first: int, passed: float, rates: Floats, shocks: Shocks | None, into: Floats) -> None:
    """With q the rate of death and w that of lapse: alive(k + 1) = alive(k) (1 - q) (1 - w)."""
    alive = 1.0
    for year in range(first, life.years):
        mortality = _rate(life, life.mortality, year, rates, shocks)
        if year == first:
            alive /= 1.0 - passed * mortality
        store(into, (State.ALIVE, START, year), alive)
        alive *= 1.0 - mortality
        store(into, (State.ALIVE, END, year), alive)
        if year < life.lapse_years:
            alive *= 1.0 - _lapse(life, year, rates, shocks)


@formula
def _active(life: Record, first: int, passed: float, rates: Floats, shocks: Shocks | None, into: Floats) -> None:
    """With i the rate of disablement: active(k + 1) = active(k) (1 - q) (1 - i) (1 - w)."""
    active = 0.0 if life.disabled else 1.0
    for year in range(first, life.years):
        stays = 1.0 - _rate(life, life.mortality, year, rates, shocks)
        stays *= 1.0 - _rate(life, life.incidence, year, rates, shocks)
        if year == first:
            active /= 1.0 - passed * (1.0 - stays)
        store(into, (State.ACTIVE, START, year), active)
        active *= stays
        store(into, (State.ACTIVE, END, year), active)
        active *= 1.0 - _lapse(life, year, rates, shocks)


@formula
def _widowed(life: Record, first: int, passed: float, rates: Floats, shocks: Shocks | None, into: Floats) -> None:
    """The lives are independent: widowed(k) = (dies(0) + ... + dies(k - 1)) partner_alive(k)."""
    dead, partner_alive = 0.0, 1.0
    for year in range(first, life.years_in[State.WIDOWED.value]):
        mortality = _rate(life, life.partner_mortality, year, rates, shocks)
        store(into, (State.WIDOWED, START, year), dead * partner_alive)
        dead += load(into, (State.DIES, END, year))
        partner_alive *= 1.0 - mortality
        if year == first:
            partner_alive /= 1.0 - passed * mortality
            store(into, (State.WIDOWED, START, year), dead * partner_alive * (passed / (passed - 1.0)))  # 0 today
        store(into, (State.WIDOWED, END, year), dead * partner_alive)


@formula
def _disabled(life: Record, first: int, passed: float, rates: Floats, shocks: Shocks | None, into: Floats) -> None:
    """With d the rate of death of the disabled, active(k) i (1 - d) / (1 - d / 2) arrive at the start of year k + 1.

    Each year's arrivals are followed through the select years. After those, all share the ultimate rates.
    """
    years = life.years_in[State.DISABLED.value]
    for year in range(first, years):
        store(into, (State.DISABLED, START, year), 0.0)
        store(into, (State.DISABLED, END, year), 0.0)
    if life.disabled:
        duration, disabled = max(life.disabled_mortality.duration, life.reactivation.duration), 1.0
        for year in range(first, years):
            stays = _stays_disabled(life, year, duration + year, rates, shocks)
            if year == first:
                disabled /= 1.0 - passed * (1.0 - stays)
            store(into, (State.DISABLED, START, year), disabled)
            disabled *= stays
            store(into, (State.DISABLED, END, year), disabled)
        return
    select_years, ultimate = max(life.disabled_mortality.select_years, life.reactivation.select_years, 1), 0.0
    for year in range(first, years - 1):
        incidence = _rate(life, life.incidence, year, rates, shocks)
        dies = rate(life, life.disabled_mortality, year, 0, rates, shocks)
        exposed = load(into, (State.ACTIVE, START, year)) * (1.0 - passed if year == first else 1.0)
        disabled = exposed * incidence * (1.0 - dies) / (1.0 - dies * 0.5)
        for duration in range(1, min(select_years + 1, years - year)):
            if duration == select_years:
                disabled += ultimate
            add(into, (State.DISABLED, START, year + duration), disabled)
            disabled *= _stays_disabled(life, year + duration, duration, rates, shocks)
            add(into, (State.DISABLED, END, year + duration), disabled)
        ultimate = disabled


@formula
def _stays_disabled(life: Record, year: int, duration: int, rates: Floats, shocks: Shocks | None) -> Number:
    """A reactivated life leaves the projection."""
    survives = 1.0 - rate(life, life.disabled_mortality, year, duration, rates, shocks)
    return survives * (1.0 - rate(life, life.reactivation, year, duration, rates, shocks))
