"""Schedules: where on the grid of months the instalments of each policy year fall."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from almflow.transforms.life.arrays import Flags, Ints, ranges
from almflow.transforms.rates.jet import Floats


class Schedules:
    """Linear maps from a grid, with one row per account and one column per month, to schedules by policy year.

    An instalment at share u of a year is paid with ``(1 - u)`` times the probability at the year's start plus ``u``
    times the one at its end. ``opening`` and ``closing`` collect those two weights.
    """

    def __init__(
        self, account: Ints, month: Ints, frequency: Ints, fraction: float, years: int, grid: tuple[int, int]
    ) -> None:
        """Each schedule has an account, whole months since its last anniversary, and instalments a year."""
        self.shape, self._grid = (len(account), years), grid
        counts = np.repeat(frequency, years)
        schedule, year = np.divmod(np.repeat(np.arange(len(counts)), counts), years)
        frequency, month = frequency[schedule], month[schedule]
        into_year = ranges(np.zeros_like(counts), counts) * (12 // frequency)
        on_grid = 12 * year + into_year - month
        self._starts = np.concatenate([[0], np.cumsum(counts)])
        self._cells = account[schedule] * grid[1] + np.maximum(on_grid, 0)
        self._share = (on_grid >= fraction) / frequency
        self._passed = into_year / 12
        self.early: Flags = into_year < month + fraction
        """Which instalments fall before the valuation date's day and month within their policy year."""
        self.in_instalments = bool(into_year.any())

    def maps(self, chosen: Flags | bool = True) -> tuple[csr_array, csr_array]:
        """The opening and closing map of the chosen instalments."""
        shape = (self.shape[0] * self.shape[1], self._grid[0] * self._grid[1])
        share = self._share * chosen
        return (
            csr_array((share * (1 - self._passed), self._cells, self._starts), shape=shape),
            csr_array((share * self._passed, self._cells, self._starts), shape=shape),
        )

    @cached_property
    def whole(self) -> tuple[csr_array, csr_array]:
        return self.maps()

    def collect(self, weights: csr_array, grid: Floats) -> Floats:
        """From the grid to policy years."""
        result: Floats = weights @ grid.ravel()
        return result.reshape(self.shape)

    def spread(self, weights: csr_array, yearly: Floats) -> Floats:
        """From policy years to the grid."""
        result: Floats = weights.T @ yearly.ravel()
        return result.reshape(self._grid)
