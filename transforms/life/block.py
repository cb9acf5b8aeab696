"""Legs of one kind, projected per cohort and scaled per contract."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from operator import mul

import numpy as np
from scipy.sparse import csr_array

from almflow.transforms.lazy import cached_property
from almflow.transforms.life.arrays import Ints, factorize
from almflow.transforms.life.cohorts import Chance, Cohorts, Population
from almflow.transforms.life.legs import Legs
from almflow.transforms.life.schedules import Part, Schedules
from almflow.transforms.life.series import Matrix, Pieces, changes, filled
from almflow.transforms.rates.jet import Floats, Jet
from almflow.transforms.rates.scenarios import BASE, Scenario


@dataclass(frozen=True)
class Expectation:
    """The factors of the expected payments under one scenario."""

    lives: _Lives
    odds: Jet
    """By cohort, year and slot."""
    lasting: Jet | None
    """By schedule, year and slot."""
    scale: Jet | None
    """By contract."""


class Block:
    """Legs of one kind, ready to be valued on any grid of prices and in any scenario."""

    def __init__(self, legs: Legs, population: Population, account: Ints, grid: tuple[int, int]) -> None:
        """``account`` gives each contract's row on the grid, for these legs."""
        self.legs, self._population, size = legs, population, len(population.contracts)
        rows = np.flatnonzero(np.bincount(legs.contract, minlength=size))
        self.schedules = Schedules(legs, population, rows, account, grid)
        self._chances = [Chance(population, c.state, rows, c.year, c.lapse_until) for c in legs.conditions]

        own_lapses = population.lapse_keys(rows, legs.lapse_until[rows] * legs.state.accumulates)
        samples, series = factorize(*population.life_keys(legs.state, rows), *own_lapses, self.schedules.of_row)
        self._samples, self._schedule = rows[samples], self.schedules.of_row[samples]
        self.series = np.zeros(size, np.int64)
        """By contract."""
        self.series[rows] = series
        self._pieces = Pieces(legs.contract, self.series.take(legs.contract), legs.first, legs.stop, legs.amount, size)
        self._price_cells = self._pieces.cells(self._schedule, self.schedules.years, self.schedules.slots)
        self._lives = self._group(dated=legs.state.accumulates)
        self.risks = self._lives.cohorts.risks.union(self.schedules.risks, *(chance.risks for chance in self._chances))
        """The risks that can move the expected payments."""

    def _group(self, *, dated: bool) -> _Lives:
        legs, years = self.legs, self.schedules.years
        until = legs.lapse_until[self._samples] * legs.state.accumulates
        cohorts = Cohorts(self._population, legs.state, self._samples, years, until, dated=dated)
        return _Lives(cohorts, self._pieces.cells(cohorts.of_row, years, self.schedules.slots))

    @cached_property
    def _dated_lives(self) -> _Lives:
        return self._lives if self.legs.state.accumulates else self._group(dated=True)

    def _odds(self, scenario: Scenario) -> tuple[_Lives, Jet, Jet | None]:
        lives = self._dated_lives if scenario.varies_by_year(*self._lives.cohorts.risks) else self._lives
        odds = lives.cohorts.odds(scenario)
        ends = [odds.start] if odds.end is None or self.schedules.slots == 1 else [odds.start, odds.end]
        scale = odds.scale(lives.cohorts.of_row, self._population.contracts.year_passed[self._samples])
        by_contract = None if scale is None else scale.map(lambda part: part.take(self.series))
        return lives, Jet.joined(ends, np.dstack), by_contract

    @cached_property
    def _base_odds(self) -> tuple[_Lives, Jet, Jet | None]:
        return self._odds(BASE)

    def _expectation(self, scenario: Scenario) -> Expectation:
        lives, odds, scale = self._odds(scenario) if scenario.moves(*self._lives.cohorts.risks) else self._base_odds
        scales = [chance.under(scenario) for chance in self._chances] + ([] if scale is None else [scale])
        return Expectation(lives, odds, self.schedules.factor(scenario), reduce(mul, scales) if scales else None)

    @cached_property
    def base(self) -> Expectation:
        return self._expectation(BASE)

    def expectation(self, scenario: Scenario) -> Expectation:
        return self._expectation(scenario) if scenario.moves(*self.risks) else self.base

    @cached_property
    def _odds_matrix(self) -> Matrix:
        """From prices to the pieces' sums, with the base odds."""
        return filled(self._price_cells, self.base.odds.value, self._lives.cells)

    def _by_odds(self, expectation: Expectation, odds: Floats) -> Matrix:
        if odds is expectation.odds.value:
            return self._odds_matrix
        return filled(self._price_cells, odds, expectation.lives.cells)

    def _base_prices(self, collected: Floats) -> Floats:
        return collected if self.base.lasting is None else collected * self.base.lasting.value

    def _sums(self, prices: Floats) -> Floats:
        return self._pieces.to_contracts(self._odds_matrix @ prices.ravel())

    def worth(self, grid: Floats) -> Floats:
        """By contract, the worth of its legs in the base, if 1 on the grid is worth so much."""
        return _times(Jet.constant(self._sums(self._base_prices(self.schedules.collect(grid)))), self.base.scale).value

    def price(self, grid: Floats) -> Jet:
        """The same, on the prices from which ``values`` will depart."""
        self._collected = self.schedules.collect(grid)
        self._prices = self._base_prices(self._collected)
        self._base_sums = self._sums(self._prices)
        return _times(Jet.constant(self._base_sums), self.base.scale)

    @cached_property
    def _price_matrix(self) -> Matrix:
        """From odds to the pieces' sums, with the base prices."""
        return filled(self._lives.cells, self._prices, self._price_cells)

    def values(self, expectation: Expectation, grid: Jet | None) -> Jet:
        """By contract, the worth of its legs under a scenario. No grid stands for the base prices."""
        odds, lives = expectation.odds, expectation.lives
        if grid is not None or expectation.lasting is not self.base.lasting:
            collected = Jet.constant(self._collected)
            if grid is not None:
                collected = Jet(self._collected, *map(self.schedules.collect, grid.parts[1:]))
            sums = changes(lambda part: self._by_odds(expectation, part), odds, _times(collected, expectation.lasting))
        elif not odds.is_constant:
            own = lives is self._lives
            matrix = self._price_matrix if own else filled(lives.cells, self._prices, self._price_cells)
            sums = changes(lambda _: matrix, Jet.constant(self._prices), odds)
        else:
            return _times(Jet.constant(self._base_sums), expectation.scale)
        return _times(Jet(self._base_sums, *map(self._pieces.to_contracts, sums)), expectation.scale)

    def terms(self, grid: Floats, part: Part | None = None) -> tuple[Floats, Floats]:
        """By series and year, the worth of 1 a year; and each leg's amount with its scale."""
        terms = self.base.odds.value.take(self._lives.cohorts.of_row, axis=0)
        terms *= self._base_prices(self.schedules.collect(grid, part)).take(self._schedule, axis=0)
        scale = 1 if self.base.scale is None else self.base.scale.value.take(self.legs.contract)
        return terms[..., 0] + terms[..., 1] if self.schedules.slots > 1 else terms[..., 0], self.legs.amount * scale

    def payments(self, expectation: Expectation, weights: Jet) -> Jet:
        """On the grid, the expected payments of all contracts together, each with its weight."""
        amounts, odds = _times(weights, expectation.scale).map(self._pieces.from_contracts), expectation.odds
        due = Jet.constant(self._odds_matrix.T @ amounts.value)
        if not (odds.is_constant and amounts.is_constant):
            due = Jet(due.value, *changes(lambda part: self._by_odds(expectation, part).T, odds, amounts))
        due = due.map(lambda part: part.reshape(-1, self.schedules.years, self.schedules.slots))
        return _times(due, expectation.lasting).map(self.schedules.spread)


@dataclass(frozen=True, eq=False)
class _Lives:
    """Cohorts of the series, and where each slot of each piece finds its odds."""

    cohorts: Cohorts
    cells: csr_array


def _times(jet: Jet, factor: Jet | None) -> Jet:
    return jet if factor is None else jet * factor
