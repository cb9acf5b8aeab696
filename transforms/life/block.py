"""Commutation numbers for legs of one kind: project per cohort, scale per contract.

Legs with the same cohort, schedule and growth form a *series*: what 1 a year is worth in each policy year. A leg is
its amount times the difference of two running sums of its series, which is exact.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from almflow.transforms.life.arrays import Flags, Ints, factorize, sums_from
from almflow.transforms.life.cohorts import Cohorts, Population
from almflow.transforms.life.legs import Condition, Legs
from almflow.transforms.life.schedules import Schedules
from almflow.transforms.rates.jet import Floats, Jet
from almflow.transforms.rates.scenarios import BASE, Scenario


@dataclass(frozen=True)
class Expectation:
    """By series and year, the probability times the growth at the start and the end; by contract, the conditions."""

    ends: tuple[Jet, ...]
    condition: Jet | None


class Block:
    """Legs of one kind, ready to be valued on any grid of prices and in any scenario."""

    def __init__(self, legs: Legs, population: Population, account: Ints, grid: tuple[int, int]) -> None:
        """``account`` gives each contract's row on the grid, for these legs."""
        contracts = population.contracts
        self.legs, self.years, self._size = legs, int(legs.stop.max()), len(contracts)
        counts = np.bincount(legs.contract, minlength=self._size)
        rows = np.flatnonzero(counts)
        self.cohorts = Cohorts(population, legs.state, rows, self.years, legs.lapse_until[rows])
        self._conditions = [_Condition(condition, population, rows) for condition in legs.conditions]

        timing = (account[rows], contracts.month[rows], legs.frequency[rows])
        samples, schedule = factorize(*timing)
        self.schedules = Schedules(*(key[samples] for key in timing), contracts.fraction, self.years, grid)  # type: ignore[call-arg, arg-type]
        samples, series = factorize(self.cohorts.of_row, schedule, legs.growth[rows])
        self._cohort, self._schedule = self.cohorts.of_row[samples], schedule[samples]
        growth = legs.growth[rows[samples]]
        self._growth = np.exp(np.log1p(growth)[:, None] * np.arange(self.years)) if growth.any() else None

        self.origin: Ints = np.repeat(series * self.years, counts[rows])
        """Where each leg's series begins in a flattened table of series by year."""
        self._single_years = bool((legs.stop - legs.first == 1).all())
        self._amounts = self._matrix(legs.amount, counts)

    def _matrix(self, amount: Floats, counts: Ints) -> csr_array:
        """The map from running sums to contracts; from the terms themselves if every leg is of one year."""
        legs, starts = self.legs, np.concatenate([[0], np.cumsum(counts)])
        shape, cells = (self._size, len(self._cohort) * self.years), self.origin + legs.stop - 1
        if self._single_years or not legs.first.any():
            return csr_array((amount, cells, starts), shape=shape)
        cells = np.column_stack([cells, self.origin + np.maximum(legs.first - 1, 0)])
        signed = np.column_stack([amount, -amount * (legs.first > 0)])
        return csr_array((signed.ravel(), cells.ravel(), 2 * starts), shape=shape)

    @cached_property
    def risks(self) -> frozenset[str]:
        """The risks that can move the expected payments."""
        return self.cohorts.risks.union(*(condition.cohorts.risks for condition in self._conditions))

    @cached_property
    def base(self) -> Expectation:
        return Expectation(self._ends(BASE), self._condition(BASE))

    def expectation(self, scenario: Scenario) -> Expectation:
        if not scenario.moves(*self.risks):
            return self.base
        ends = self._ends(scenario) if scenario.moves(*self.cohorts.risks) else self.base.ends
        return Expectation(ends, self._condition(scenario))

    def _ends(self, scenario: Scenario) -> tuple[Jet, ...]:
        odds = self.cohorts.odds(scenario)
        ends = [odds.start, odds.end] if odds.end is not None and self.schedules.in_instalments else [odds.start]
        ends = [end.map(lambda part: part.take(self._cohort, axis=0)) for end in ends]
        return tuple(ends if self._growth is None else (end * self._growth for end in ends))

    def _condition(self, scenario: Scenario) -> Jet | None:
        product = None
        for condition in self._conditions:
            product = condition.odds(scenario) if product is None else product * condition.odds(scenario)
        return product

    def prices(self, grid: Jet, instalments: Flags | None = None) -> tuple[Jet, ...]:
        """By series and year, the worth of a year's instalments that goes with each end of the year."""
        maps = self.schedules.whole if instalments is None else self.schedules.maps(instalments)
        return tuple(
            grid.map(lambda part, weights=weights: self.schedules.collect(weights, part).take(self._schedule, axis=0))  # type: ignore[misc]
            for weights in maps[: len(self.base.ends)]
        )

    def terms(self, expectation: Expectation, prices: tuple[Jet, ...]) -> Jet:
        """By series and year, the worth of 1 a year."""
        opening, *closing = (odds * price for odds, price in zip(expectation.ends, prices, strict=True))
        return opening + closing[0] if closing else opening

    def values(self, expectation: Expectation, prices: tuple[Jet, ...]) -> Jet:
        """By contract, the worth of its legs."""
        values = self.terms(expectation, prices).map(self._scaled)
        return values if expectation.condition is None else values * expectation.condition

    def _scaled(self, terms: Floats) -> Floats:
        result: Floats = self._amounts @ (terms if self._single_years else np.cumsum(terms, axis=1)).ravel()
        return result

    def payments(self, expectation: Expectation, weights: Jet) -> Jet:
        """On the grid, the expected payments of all contracts together, each with its weight."""
        weights = weights if expectation.condition is None else weights * expectation.condition
        amounts = weights.map(self._amounts_due)
        opening, *closing = (
            (amounts * odds).map(lambda part, maps=maps: self.schedules.spread(maps, self._by_schedule @ part))  # type: ignore[misc]
            for odds, maps in zip(expectation.ends, self.schedules.whole, strict=False)
        )
        return opening + closing[0] if closing else opening

    def _amounts_due(self, weights: Floats) -> Floats:
        """By series and year, the weighted sum of the amounts of the legs that run."""
        amounts: Floats = (self._amounts.T @ weights).reshape(-1, self.years)
        if self._single_years:
            return amounts
        return sums_from(amounts) * self._running if self.legs.first.any() else sums_from(amounts)

    @cached_property
    def _running(self) -> Flags:
        """Where any leg runs. Elsewhere the amounts cancel only to rounding."""
        counts = np.bincount(self.legs.contract, minlength=self._size)
        changes = self._matrix(np.ones(len(self.origin)), counts).T @ np.ones(self._size)
        return sums_from(changes.reshape(-1, self.years)) > 0

    @cached_property
    def _by_schedule(self) -> csr_array:
        series = np.arange(len(self._schedule))
        return csr_array((np.ones(len(series)), (self._schedule, series)), shape=(self.schedules.shape[0], len(series)))


class _Condition:
    """The probability of a condition, by contract."""

    def __init__(self, condition: Condition, population: Population, rows: Ints) -> None:
        self._rows, self._year, self._size = rows, condition.year[rows], len(population.contracts)
        years = int(self._year.max()) + 1
        self.cohorts = Cohorts(population, condition.state, rows, years, condition.lapse_until[rows])
        self._cells = self.cohorts.of_row * years + self._year

    def odds(self, scenario: Scenario) -> Jet:
        # The current policy year began in the past, so a condition on its start is met.
        later = np.where(self._year > 0, 1.0, 0.0)
        odds = self.cohorts.odds(scenario).start.map(lambda part: part.take(self._cells) * later) + (1 - later)
        return odds.map(lambda part: np.bincount(self._rows, part, self._size).astype(np.float64, copy=False))
