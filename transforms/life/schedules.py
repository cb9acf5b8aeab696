"""Schedules: when within each policy year a leg pays, how it grows, and how lapses thin it out."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, csr_array

from almflow.transforms.life.arrays import Flags, Ints, factorize, ranges
from almflow.transforms.life.cohorts import Population
from almflow.transforms.life.decrements import Decrements
from almflow.transforms.life.legs import Legs
from almflow.transforms.life.states import persistence
from almflow.transforms.rates.jet import Floats, Jet
from almflow.transforms.rates.scenarios import BASE, Scenario


class Schedules:
    """Linear maps between a grid, of accounts by month, and a table of schedules by policy year and slot.

    An instalment at share u of a year is paid with ``(1 - u)`` times the odds at the year's start plus ``u`` times
    those at its end. These are a year's two slots. Where all pay yearly, the first is enough.
    """

    def __init__(self, legs: Legs, population: Population, rows: Ints, account: Ints, grid: tuple[int, int]) -> None:
        contracts, self._grid, self._state = population.contracts, grid, legs.state
        until = legs.lapse_until[rows] * (not legs.state.accumulates)
        timing = (account, contracts.month, legs.frequency)
        samples, self.of_row = factorize(
            *(key[rows] for key in (*timing, legs.growth)), *population.lapse_keys(rows, until)
        )
        self._lapse_until, samples = until[samples], rows[samples]
        self.years, self.slots = int(legs.stop.max()), 1 + int((legs.frequency[samples] > 1).any())
        self._rates = Decrements(contracts.take(samples), population.basis, self.years)
        self._growth = np.exp(np.log1p(legs.growth[samples])[:, None] * np.arange(self.years))
        self.risks = frozenset({"lapse"} if self._lapse_until.any() else ())

        first, self._timing = factorize(*(key[samples] for key in timing))
        self._map, self.early = self._instalments(*(key[samples[first]] for key in timing))
        """Which instalments fall before the valuation date's day and month within their policy year."""
        self._shape = (len(first), self.years, self.slots)

    def _instalments(self, account: Ints, month: Ints, frequency: Ints) -> tuple[csr_array, Flags]:
        fraction, slots = self._rates.lives.fraction, self.slots
        counts = np.repeat(frequency, self.years * slots)
        row = np.arange(len(counts))
        timing, year = row // (self.years * slots), row // slots % self.years
        into_year = ranges(np.zeros_like(counts), counts) * np.repeat(12 // frequency[timing], counts)
        on_grid = np.repeat(12 * year - month[timing], counts) + into_year
        share = np.abs(np.repeat(1 - row % slots, counts) - into_year / 12) / np.repeat(counts, counts)
        cells = np.repeat(account[timing] * self._grid[1], counts) + np.maximum(on_grid, 0)
        entries = (share * (on_grid >= fraction), cells, np.concatenate([[0], np.cumsum(counts)]))
        early = into_year < np.repeat(month[timing] + fraction, counts)
        return csr_array(entries, shape=(len(counts), self._grid[0] * self._grid[1])), early

    @cached_property
    def _base_factor(self) -> Jet:
        return self._factor(BASE)

    def _factor(self, scenario: Scenario) -> Jet:
        lasting = persistence(self._state, self._rates, scenario, self._lapse_until)
        factor = Jet.constant(self._growth) if lasting is None else lasting * self._growth
        return factor.map(lambda part: np.repeat(part[:, :, None], self.slots, axis=2))

    def factor(self, scenario: Scenario) -> Jet:
        """By schedule, year and slot, the growth times the persistence."""
        return self._factor(scenario) if scenario.moves(*self.risks) else self._base_factor

    def collect(self, grid: Jet, instalments: Flags | None = None) -> Jet:
        """By schedule, year and slot, the worth of all or the chosen instalments of 1 a year."""
        weights = self._map
        if instalments is not None:
            weights = csr_array((weights.data * instalments, weights.indices, weights.indptr), shape=weights.shape)
        return grid.map(lambda part: (weights @ part.ravel()).reshape(self._shape).take(self._timing, axis=0))

    def spread(self, yearly: Floats) -> Floats:
        """From amounts by schedule, year and slot to the grid."""
        by_timing, to_grid = self._spreading
        result: Floats = to_grid @ (by_timing @ yearly.reshape(len(self._timing), -1)).ravel()
        return result.reshape(self._grid)

    @cached_property
    def _spreading(self) -> tuple[csr_array, csc_array]:
        schedules = np.arange(len(self._timing))
        return csr_array((np.ones(len(schedules)), (self._timing, schedules))), self._map.T
