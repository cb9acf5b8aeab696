"""A contract is a sum of legs: an amount, paid over a range of policy years in one state."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from almflow.transforms.life.arrays import Flags, Ints
from almflow.transforms.life.basis import Basis
from almflow.transforms.life.contracts import ACTIVE, FOREVER, Contracts
from almflow.transforms.life.states import State
from almflow.transforms.rates.jet import Floats

PREMIUMS, EXPENSES = "premiums", "expenses"
BENEFITS = ("death_benefits", "survival_benefits", "survivor_benefits", "disability_benefits", "surrender_benefits")


@dataclass(frozen=True, eq=False)
class Condition:
    """A leg counts only if the contract is in a state at the start of a year. Both arrays are by contract."""

    state: State
    year: Ints
    lapse_until: Ints


@dataclass(frozen=True, eq=False)
class Legs:
    """Legs of one kind, sorted by contract. All pay in advance, and years count from the current policy year."""

    column: str
    """The column of the cash flows that they belong to."""
    state: State
    contract: Ints
    amount: Floats
    """A year, for all that the row counts, grown to the current policy year."""
    first: Ints
    stop: Ints
    """The year after the last."""
    # The remaining arrays are by contract.
    frequency: Ints
    growth: Floats
    indexed: Flags
    lapse_until: Ints
    conditions: tuple[Condition, ...] = ()

    def between(self, first: Ints | int, stop: Ints | int) -> Legs:
        """The part that falls in a range of years, given by leg."""
        first, stop = np.maximum(self.first, first), np.minimum(self.stop, stop)
        kept = np.flatnonzero(first < stop)
        return replace(self, contract=self.contract[kept], amount=self.amount[kept], first=first[kept], stop=stop[kept])


def lapse_until(contracts: Contracts, basis: Basis) -> Ints:
    """The first anniversary without lapses; 0 where there are none to come."""
    return contracts.lapse_until * (basis.lapses[contracts.behaviour] & (contracts.lapse_until > 1))


def contract_legs(contracts: Contracts, basis: Basis) -> list[Legs]:
    """Every leg but the surrender values."""
    until = lapse_until(contracts, basis)
    parts = (part for legs in _whole_legs(contracts, basis) for part in _with_lapses(legs, until))
    return [legs for legs in parts if len(legs.contract)]


def surrender_legs(contracts: Contracts, contract: Ints, year: Ints, amount: Floats) -> Legs:
    """What a lapse pays at each anniversary."""
    legs = _yearly(len(contracts), "surrender_benefits", State.LAPSED, contract, amount, year, year + 1)
    return replace(legs, lapse_until=np.full(len(contracts), FOREVER))


def _yearly(size: int, column: str, state: State, contract: Ints, amount: Floats, first: Ints, stop: Ints) -> Legs:
    ones, zeros = np.ones(size, np.int64), np.zeros(size, np.int64)
    return Legs(column, state, contract, amount, first, stop, ones, np.zeros(size), zeros > 0, zeros)


def _whole_legs(c: Contracts, basis: Basis) -> Iterator[Legs]:
    now, lifetime = c.policy_year, basis.years_to_live(c.table, c.sex, c.age)
    term, start = c.term_years - now, np.zeros(len(c), np.int64)
    alive_term, active = np.minimum(term, lifetime), c.disabled_year == ACTIVE

    def legs(column: str, state: State, amount: Floats, first: Ints, stop: Ints) -> Legs:
        rows = np.flatnonzero((amount != 0) & (np.maximum(first, 0) < stop))
        return _yearly(
            len(c), column, state, rows, amount[rows] * c.count[rows], np.maximum(first[rows], 0), stop[rows]
        )

    premiums = legs(PREMIUMS, State.ACTIVE, c.premium * active, start, np.minimum(c.premium_years - now, alive_term))
    yield replace(premiums, frequency=c.premium_frequency)
    yield legs("death_benefits", State.DIED, c.death_benefit, start + 1, alive_term + 1)
    yield legs("survival_benefits", State.ALIVE, c.maturity_benefit, term, np.minimum(term + 1, lifetime))
    expenses = legs(EXPENSES, State.ALIVE, basis.expense_per_contract[c.behaviour], start, alive_term)
    yield replace(expenses, indexed=start == 0)

    if c.annuity.any():
        begins, amount = c.deferral_years - now, c.annuity * (1 + c.annuity_growth) ** (now - c.deferral_years)
        guaranteed = np.minimum(begins + c.guarantee_years, term)
        begun = Condition(State.ALIVE, np.maximum(begins, 0), start)
        certain = replace(legs("survival_benefits", State.CERTAIN, amount, begins, guaranteed), conditions=(begun,))
        for annuities in (certain, legs("survival_benefits", State.ALIVE, amount, guaranteed, alive_term)):
            yield replace(annuities, frequency=c.annuity_frequency, growth=c.annuity_growth, indexed=c.annuity_indexed)

    if c.survivor_annuity.any():
        stop = np.minimum(term, basis.years_to_live(c.partner_table, c.partner_sex, c.partner_entry_age + now))
        yield replace(
            legs("survivor_benefits", State.WIDOWED, c.survivor_annuity, start + 1, stop), indexed=c.annuity_indexed
        )

    if c.disability_annuity.any():
        stop = np.minimum(term, basis.years_to_live(c.disabled_table, c.sex, c.age))
        for state, lives, first in ((State.DISABLED_LATER, active, start + 1), (State.STILL_DISABLED, ~active, start)):
            annuities = legs("disability_benefits", state, c.disability_annuity * lives, first, stop)
            yield replace(annuities, frequency=c.annuity_frequency, indexed=c.annuity_indexed)


def _with_lapses(legs: Legs, until: Ints) -> Iterator[Legs]:
    """Apply lapses, keeping the year in which they end out of the cohorts where that is possible.

    A leg is cut there. Before, its cohort lapses without end. After, its cohort never lapses, and the leg counts only
    if the contract has lasted until then.
    """
    own = until[legs.contract]
    if not own.any():
        yield legs
    elif legs.state.accumulates:
        needed = until.copy()
        needed[legs.contract[own >= legs.stop]] = FOREVER
        yield replace(legs, lapse_until=needed)
    else:
        endless = np.full_like(until, FOREVER)
        cut = own + (legs.state is State.DIED) * (own > 0)
        yield replace(legs.between(0, cut), lapse_until=endless)
        lasted = Condition(State.CERTAIN, np.maximum(until - 1, 0), endless)
        yield replace(legs.between(cut, FOREVER), conditions=(*legs.conditions, lasted))
