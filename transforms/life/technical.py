"""The technical basis: net premiums, reserves and the ZZR, at each contract's own rate and on its own tables."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from almflow.transforms.lazy import cached_property
from almflow.transforms.life.arrays import Ints, ranges
from almflow.transforms.life.basis import Basis
from almflow.transforms.life.cohorts import Cohorts, Population
from almflow.transforms.life.contracts import Contracts
from almflow.transforms.life.ledger import Ledger
from almflow.transforms.life.legs import PREMIUMS, contract_legs
from almflow.transforms.life.states import State
from almflow.transforms.rates.jet import Floats, Jet
from almflow.transforms.rates.market import Market

ZZR_YEARS = 15

_AT_ONCE = 50_000
"""How many pairs of a contract and an anniversary are revalued together."""
_TOO_UNLIKELY = 1e-8
"""A discounted probability below this is too small to divide by."""


class Technical:
    """Contracts with known premiums on the technical basis. The market gives only the index of indexed annuities."""

    def __init__(self, contracts: Contracts, basis: Basis, market: Market) -> None:
        self.contracts, self._basis, self._market = contracts, basis, market
        population = Population(contracts, basis)
        priced_by = (contracts.technical_rate, contracts.annuity_indexed, contracts.delay * contracts.annuity_indexed)
        self.ledger = Ledger(population, contract_legs(contracts, basis), *priced_by)
        self._index = self.ledger.index(market).value
        self.force = np.log1p(contracts.technical_rate[self.ledger.samples, None])
        self.discount: Floats = np.exp(-self.force * self.ledger.times)

    def worth(self, discount: Floats) -> tuple[Floats, Floats]:
        """By contract, its benefits and its premiums under discount factors on the grid."""
        benefits, premiums = np.zeros((2, len(self.contracts)))
        grid = discount * self._index
        for block in self.ledger.blocks:
            total = premiums if block.legs.column == PREMIUMS else benefits
            total += block.worth(grid)
        return benefits, premiums

    @cached_property
    def reserves(self) -> Floats:
        benefits, premiums = self.worth(self.discount)
        return benefits - premiums

    def zzr(self, reference_rate: float, year: int = 0) -> Floats:
        """By contract, the ZZR today, or as it is expected so many years from now."""
        relief = np.maximum(self.force - np.log1p(reference_rate), 0)
        if not relief.any():
            return np.zeros(len(self.contracts))
        ahead, discount = self._from(year)
        benefits, premiums = self.worth(discount * np.expm1(relief * np.minimum(ahead, ZZR_YEARS)))
        return np.maximum(benefits - premiums, 0)

    def _from(self, year: int) -> tuple[Floats, Floats]:
        """Years from a later date to each month, and the discount factors back to it: 0 for earlier months."""
        ahead = self.ledger.times - year
        due = self.ledger.months - self.contracts.fraction >= 12 * year
        return ahead, self.discount * np.exp(self.force * year) * due

    def payments(self) -> Floats:
        """On the grid, the expected benefits less premiums, inflation included."""
        total, ones = np.zeros(self.ledger.shape), np.ones(len(self.contracts))
        for block in self.ledger.blocks:
            total += block.payments(block.base, Jet.constant(-ones if block.legs.column == PREMIUMS else ones)).value
        return total * self._index

    def later_reserves(self, years: Ints) -> Floats:
        """Each contract's reserves at its next so many anniversaries, in a row, given that it is in force then."""
        contracts, rows = self.contracts, np.flatnonzero(years)
        contract, year = np.repeat(rows, years[rows]), ranges(np.ones_like(rows), years[rows])
        cohorts = Cohorts(self.ledger.population, State.ALIVE, rows, int(years.max()) + 1, np.zeros_like(rows))
        alive = cohorts.probability().value.take(np.repeat(cohorts.of_row * (years.max() + 1), years[rows]) + year)
        force = np.log1p(contracts.technical_rate)
        weight = alive * np.exp(np.repeat(force * contracts.year_passed, years) - np.repeat(force, years) * year)
        reserves: Floats = self._worth_from(years, year) / np.maximum(weight, _TOO_UNLIKELY)

        # With a partner or a disability, being alive does not say which payments are left. Those are valued afresh.
        several_states = (contracts.survivor_annuity > 0) | (contracts.disability_annuity > 0)
        afresh = np.flatnonzero(np.repeat(several_states, years) | (weight < _TOO_UNLIKELY))
        for start in range(0, len(afresh), _AT_ONCE):
            pairs = afresh[start : start + _AT_ONCE]
            later = contracts.take(contract[pairs])
            later = later.at_anniversary(later.policy_year + year[pairs])
            reserves[pairs] = Technical(later, self._basis, self._market).reserves
        return reserves

    def _worth_from(self, years: Ints, year: Ints) -> Floats:
        """For each pair of a contract and an anniversary, today's value of the payments from then on."""
        total = np.zeros(len(year))
        for block in self.ledger.blocks:
            legs, size = block.legs, len(years)
            if not years[legs.contract].any():
                continue
            terms, amounts = block.terms(self.discount * self._index)
            sums, origin = np.cumsum(terms, axis=1), block.series[legs.contract] * terms.shape[1]
            amount = np.bincount(legs.contract, -amounts if legs.column == PREMIUMS else amounts, size)
            before, first, last = np.zeros((3, size), np.int64)
            # The death benefit due at an anniversary is for an earlier death, and no part of the reserve there.
            before[legs.contract] = origin - 1 + (legs.state is State.DIED)
            first[legs.contract], last[legs.contract] = origin + legs.first - 1, origin + legs.stop - 1
            cells = np.clip(np.repeat(before, years) + year, np.repeat(first, years), np.repeat(last, years))
            total += np.repeat(amount, years) * (np.repeat(sums.take(last), years) - sums.take(cells))
        return total


def with_net_premiums(contracts: Contracts, basis: Basis, market: Market) -> Contracts:
    """Fill in each missing premium so that the reserve at the start is 0. Without premium years it is 0."""
    rows = np.flatnonzero(np.isnan(contracts.premium))
    if not len(rows):
        return contracts
    ones = np.ones(len(rows))
    new = replace(contracts.take(rows), premium=ones, count=ones).at_anniversary(np.zeros_like(rows))
    technical = Technical(new, basis, market)
    benefits, unit_premiums = technical.worth(technical.discount)
    premium = contracts.premium.copy()
    premium[rows] = np.divide(benefits, unit_premiums, out=np.zeros_like(ones), where=unit_premiums > 0)
    return replace(contracts, premium=premium)
