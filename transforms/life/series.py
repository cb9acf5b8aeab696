"""Commutation numbers: the sums over time that many legs have in common.

A *series* is a row of a table of odds times a row of a table of prices, slot by slot. A leg is its amount times the
difference of two running sums of its series, which is exact. Each series is cut into *pieces* where its legs begin and
end, so that one sparse product sums all pieces, and no slot is visited that no leg needs.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from copy import copy

import numpy as np
from scipy.sparse import csc_array, csr_array

from almflow.transforms.life.arrays import Ints, ranges
from almflow.transforms.rates.jet import Floats, Jet


class Pieces:
    """The pieces of all series: first every series' first piece, then every second piece, and so on.

    Series are ordered by their number of pieces, so a running sum adds one stretch of an array to the next.
    """

    def __init__(self, contract: Ints, series: Ints, first: Ints, stop: Ints, amount: Floats, contracts: int) -> None:
        """Legs sorted by contract, each with its series and its range of years."""
        width = int(stop.max()) + 1
        origin = series * width
        begins, ends = origin + first, origin + stop
        size = (int(series.max()) + 1) * width
        running = np.cumsum(np.bincount(begins, minlength=size) - np.bincount(ends, minlength=size))
        is_cut = np.zeros(size, np.bool_)
        is_cut[begins], is_cut[ends] = True, True
        # A piece ends at a cut that some leg leads up to.
        cuts = np.flatnonzero(is_cut)
        is_used = running[cuts[:-1]] > 0
        starts, stops = cuts[:-1][is_used], cuts[1:][is_used]
        self._single = bool((stop - first == 1).all())
        place = np.arange(len(starts)) if self._single else self._lay_out(starts // width)
        order = np.empty_like(place)
        order[place] = np.arange(len(place))
        self._series, self._first = np.divmod(starts[order], width)
        self._length = (stops - starts)[order]

        # For each cut, the piece whose running sum reaches up to it; none at a series' first cut.
        before = np.full(size, -1, np.int32)
        before[stops] = place
        after_gap = np.flatnonzero((starts[1:] != stops[:-1]) & (starts[1:] // width == starts[:-1] // width))
        before[starts[after_gap + 1]] = place[after_gap]
        rows = np.concatenate([[0], np.cumsum(np.bincount(contract, minlength=contracts))]).astype(np.int32)
        cells, lower = before.take(ends), before.take(begins[: 0 if self._single else None])
        if (lower >= 0).any():
            cells, rows = np.column_stack([cells, np.maximum(lower, 0)]).ravel(), 2 * rows
            amount = np.column_stack([amount, -amount * (lower >= 0)]).ravel()
        self._amounts = csr_array((amount, cells, rows), shape=(contracts, len(place)))
        self._transposed = self._amounts.T

    def _lay_out(self, series: Ints) -> Ints:
        counts = np.bincount(series)
        order = np.empty_like(counts)
        order[np.argsort(-counts, kind="stable")] = np.arange(len(counts))
        rank = ranges(np.zeros_like(counts), counts)
        sizes = np.bincount(rank)
        offsets = np.cumsum(sizes) - sizes
        steps = zip(offsets[:-1].tolist(), offsets[1:].tolist(), sizes[1:].tolist(), strict=True)
        self._steps = [(slice(low, low + size), slice(high, high + size)) for low, high, size in steps]
        result: Ints = offsets[rank] + order[series]
        return result

    def cells(self, row_of_series: Ints, years: int, slots: int) -> csr_array:
        """The pattern that sums each piece from a flattened table with so many slots a year."""
        lengths = self._length * slots
        cells = ranges((row_of_series[self._series] * years + self._first) * slots, lengths, np.int32)
        rows = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)
        shape = (len(lengths), (int(row_of_series.max()) + 1) * years * slots)
        return csr_array((np.empty(len(cells)), cells, rows), shape=shape)

    def to_contracts(self, sums: Floats) -> Floats:
        """From each piece's sum, which is overwritten, to each contract's legs."""
        for earlier, later in () if self._single else self._steps:
            sums[later] += sums[earlier]
        return np.asarray(self._amounts @ sums)

    def from_contracts(self, weights: Floats) -> Floats:
        """For each piece, the weighted amounts of the legs that run through it."""
        amounts = np.asarray(self._transposed @ weights)
        for earlier, later in () if self._single else reversed(self._steps):
            amounts[earlier] += amounts[later]
        return amounts


Matrix = csr_array | csc_array


def filled(pattern: Matrix, table: Floats, cells: csr_array) -> Matrix:
    """A pattern with the entries that another one reads from a table."""
    matrix = copy(pattern)
    matrix.data = table.ravel().take(cells.indices)
    return matrix


def changes(matrix: Callable[[Floats], Matrix], left: Jet, right: Jet) -> Iterator[Floats]:
    """The first and second derivative and the shocked value of ``matrix(left) @ right``, by the product rule."""
    right = right.map(np.ravel)
    base = matrix(left.value)
    if left.is_constant:
        yield from (base @ part for part in right.parts[1:])
    elif right.is_constant:
        yield from (matrix(part) @ right.value for part in left.parts[1:])
    else:
        first = matrix(left.first)
        yield first @ right.value + base @ right.first
        yield matrix(left.second) @ right.value + 2 * (first @ right.first) + base @ right.second
        yield matrix(left.shocked) @ right.shocked
