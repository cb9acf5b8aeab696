"""Schedules: when within each policy year a leg pays, how it grows, and how lapses thin it out."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from almflow.transforms.lazy import cached_property
from almflow.transforms.life.arrays import Ints, factorize
from almflow.transforms.life.cohorts import Population
from almflow.transforms.life.decrements import Decrements
from almflow.transforms.life.legs import Legs
from almflow.transforms.life.states import persistence
from almflow.transforms.rates.jet import Floats, Jet
from almflow.transforms.rates.scenarios import BASE, Scenario

Part = Literal["early", "late"]
"""The instalments of a policy year before the valuation date's day and month, or those from then on."""

_MONTHS = np.arange(12)


class Schedules:
    """Linear maps between a grid, of accounts by month, and a table of schedules by policy year and slot.

    An instalment at share u of a year is paid with ``(1 - u)`` times the odds at the year's start plus ``u`` times
    those at its end. These are a year's two slots. Where all pay yearly, the first is enough.
    """

    def __init__(self, legs: Legs, population: Population, rows: Ints, account: Ints, grid: tuple[int, int]) -> None:
        contracts, self._grid, self._state = population.contracts, grid, legs.state
        until = legs.lapse_until[rows] * (not legs.state.accumulates)
        timing = (account, contracts.month, legs.frequency)
        keys = (*(key[rows] for key in (*timing, legs.growth)), *population.lapse_keys(rows, until))
        samples, self.of_row = factorize(*keys)
        self._lapse_until, samples = until[samples], rows[samples]
        self.years, self.slots = int(legs.stop.max()), 1 + int((legs.frequency[samples] > 1).any())
        self._rates = Decrements(contracts.take(samples), population.basis, self.years)
        self._growth = legs.growth[samples]
        self.risks = frozenset({"lapse"} if self._lapse_until.any() else ())

        first, self._timing = factorize(*(key[samples] for key in timing))
        self._account, self._month, frequency = (key[samples[first]] for key in timing)
        shares = (_MONTHS * frequency[:, None] % 12 == 0) / frequency[:, None]
        self._weights = shares[:, :, None] * np.column_stack([1 - _MONTHS / 12, _MONTHS / 12])[:, : self.slots]
        """By timing, month of the policy year and slot."""
        self._fraction = contracts.fraction

    @cached_property
    def _base_factor(self) -> Jet | None:
        return self._factor(BASE)

    def _factor(self, scenario: Scenario) -> Jet | None:
        factor = persistence(self._state, self._rates, scenario, self._lapse_until)
        if self._growth.any():
            rates, which = np.unique(self._growth, return_inverse=True)
            growth = ((1 + rates[:, None]) ** np.arange(self.years)).take(which, axis=0)
            factor = Jet.constant(growth) if factor is None else factor * growth
        return None if factor is None else factor.map(lambda part: np.dstack([part] * self.slots))

    def factor(self, scenario: Scenario) -> Jet | None:
        """By schedule, year and slot, the growth times the persistence. None stands for 1."""
        return self._factor(scenario) if scenario.moves(*self.risks) else self._base_factor

    def collect(self, grid: Floats, part: Part | None = None) -> Floats:
        """By schedule, year and slot, the worth of the instalments of 1 a year that are still to come."""
        weights = self._weights
        if part is not None:
            early = self._month[:, None] + self._fraction > _MONTHS
            weights = weights * (early == (part == "early"))[:, :, None]
        padded = np.zeros((self._grid[0], 12 * self.years + 12))
        padded[:, 12 + self._past :] = grid[:, self._past : 12 * self.years]
        months = sliding_window_view(padded, 12 * self.years, axis=1)[self._account, 12 - self._month]
        yearly: Floats = months.reshape(-1, self.years, 12) @ weights
        return yearly.take(self._timing, axis=0)

    def spread(self, yearly: Floats) -> Floats:
        """From amounts by schedule, year and slot to the grid."""
        by_timing = np.add.reduceat(yearly, np.flatnonzero(np.diff(self._timing, prepend=-1)))
        months = by_timing @ self._weights.transpose(0, 2, 1)
        padded = np.bincount(self._cells, months.ravel(), self._grid[0] * (self._grid[1] + 12))
        grid: Floats = padded.astype(np.float64, copy=False).reshape(self._grid[0], -1)[:, 12:]
        grid[:, : self._past] = 0
        return grid

    @property
    def _past(self) -> int:
        """How many months of the grid have begun."""
        return int(self._fraction > 0)

    @cached_property
    def _cells(self) -> Ints:
        starts = self._account * (self._grid[1] + 12) + 12 - self._month
        return np.ravel(starts[:, None] + np.arange(12 * self.years))
