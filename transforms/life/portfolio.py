"""Contracts and their legs on one basis, laid out for the kernel, and the calls that hand them to it.

Prices and payments lie on a grid of months, with one line for each *kind* of payment: premiums, benefits or expenses,
indexed or not. Contracts of one *price row* have the same prices, and those of one *account* are added up.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import polars as pl

from almflow.transforms.lazy import cached_property
from almflow.transforms.life import kernel
from almflow.transforms.life.arrays import Flags, Ints, factorize
from almflow.transforms.life.book import Book, lay_out
from almflow.transforms.life.compiled import JETS, LANES, SIDE_BY_SIDE, zeros
from almflow.transforms.life.decrements import Decrements
from almflow.transforms.life.leg_arrays import Legs
from almflow.transforms.life.states import State
from almflow.transforms.rates.jet import Floats, Jet
from almflow.transforms.rates.scenarios import Scenario

_PRICE_ROWS_AT_ONCE = 64
_Shape = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Portfolio:
    """Values are for one contract each, and payments for all that its row counts."""

    contracts: pl.DataFrame
    decrements: Decrements
    book: Book
    kinds: pl.DataFrame
    """``side`` and ``indexed``."""
    times: Floats
    """Of each month on the grid, in years from the valuation date. The first ones may have passed."""
    price_rows: pl.DataFrame
    accounts: pl.DataFrame
    price_row: Ints
    """By account."""
    account: Ints
    """By contract, like ``count``."""
    count: Floats

    @classmethod
    def of(
        cls,
        contracts: pl.DataFrame,
        legs: Legs,
        decrements: Decrements,
        month_passed: float,
        priced_by: Sequence[str],
        summed_by: Sequence[str] = (),
        years_to_live: Ints | int = 0,
    ) -> Portfolio:
        """Legs end with their lives' tables, but those of the insured not before ``years_to_live``."""
        keys = contracts[[*priced_by, *summed_by]]
        heads, price_row = factorize(*(keys[name].to_physical().to_numpy() for name in priced_by))
        samples, account = factorize(price_row, *(keys[name].to_physical().to_numpy() for name in summed_by))
        book, kinds, months = lay_out(contracts, legs, decrements, price_row, account, years_to_live)
        accounts = keys[samples].with_columns(pl.selectors.enum().cast(pl.String))
        price_rows = accounts[account[heads]][priced_by]
        times, count = (months - month_passed) / 12, contracts["count"].to_numpy().copy()
        return cls(contracts, decrements, book, kinds, times, price_rows, accounts, price_row[samples], account, count)

    def in_parts(self) -> Iterator[Portfolio]:
        """The same portfolio with a few price rows at a time, so that their prices need little memory."""
        for first in range(0, self.price_rows.height, _PRICE_ROWS_AT_ONCE):
            part = self._of_groups(
                *np.searchsorted(self.book.groups["price_row"], [first, first + _PRICE_ROWS_AT_ONCE])
            )
            part.book.groups["price_row"] -= first
            yield replace(part, price_rows=self.price_rows.slice(first, _PRICE_ROWS_AT_ONCE))

    def in_pieces(self, rows: Ints, size: int) -> Iterator[tuple[Portfolio, Ints]]:
        """Whole groups with about so many rows in all, and their contracts that have any, in the kernel's order."""
        order, ends = self.book.order, self.book.groups["stop_place"]
        total = np.cumsum(rows.take(order))[ends - 1]
        cuts = [0, *np.flatnonzero(np.diff(total // size)) + 1, len(ends)]
        for first, stop in pairwise(cuts):
            contracts = order[ends[first - 1] if first else 0 : ends[stop - 1]]
            if len(contracts := contracts[rows.take(contracts) > 0]):
                yield self._of_groups(first, stop), contracts

    def _of_groups(self, first: int, stop: int) -> Portfolio:
        groups, years = self.book.groups[first:stop].copy(), self.book.years[first:stop]
        return replace(self, book=self.book._replace(groups=groups, years=years))

    @cached_property
    def paid(self) -> Flags:
        """By price row and kind, whether there are such payments."""
        paid = np.zeros((self.price_rows.height, self.kinds.height), np.bool_)
        group, schedule = np.nonzero(self.book.years)
        paid[self.book.groups["price_row"][group], self.book.schedules["kind"][schedule]] = True
        return paid

    @cached_property
    def last_times(self) -> Floats:
        """By price row, the time of its last payment, or of the last anniversary at which a contract is valued."""
        groups, order = self.book.groups, self.book.order
        months = np.maximum.reduceat(
            np.maximum(self.book.last_month, 0).take(order), np.append(0, groups["stop_place"][:-1])
        )
        last = np.zeros(self.price_rows.height)
        np.maximum.at(last, groups["price_row"], self.times[groups["anniversary"] + months])
        return last

    def values(self, prices: Sequence[Floats], amounts: Floats | float = 1.0, *, apart: bool = False) -> Floats:
        """For each of several prices by row, kind and month, all times the ``amounts``: the contracts' values.

        With ``apart``, each has two in a row: that of its fixed amounts, and that of the multiples of its premium.
        """
        sets, size = -(-len(prices) // LANES), self.contracts.height * (1 + apart)
        packed = zeros(sets, *np.broadcast_shapes(*(each.shape for each in prices)), LANES)
        for number, each in enumerate(prices):
            packed[number // LANES, ..., number % LANES] = each
        grid = zeros(sets, self.price_rows.height, self.kinds.height, len(self.times), LANES)
        np.multiply(packed, np.expand_dims(amounts, -1), out=grid)
        into = zeros(size, sets, LANES)
        kernel.present_values(self.book, None, grid, apart, into, *self._room((), (sets,), SIDE_BY_SIDE, SIDE_BY_SIDE))
        return _turned(into.reshape(size, -1)[:, : len(prices)])

    def shocked_values(self, scenarios: Sequence[Scenario], prices: Sequence[Jet]) -> list[Jet]:
        """For each of at most ``LANES`` scenarios, with its prices: the contracts' values."""
        into, shocks = zeros(self.contracts.height, 1, *JETS), self.decrements.shocks(scenarios, self.times)
        room = self._room(JETS, (1,), JETS, JETS)
        kernel.present_values(self.book, shocks, _side_by_side(prices)[None], False, into, *room)
        return _apart(into[:, 0], len(scenarios))

    def payments(self, scenarios: Sequence[Scenario], weights: Sequence[Jet]) -> list[Jet]:
        """For each of at most ``LANES`` scenarios, with weights by contract: payments by account, kind and month."""
        into = zeros(self.accounts.height, self.kinds.height, len(self.times), *JETS)
        shocks, packed = self.decrements.shocks(scenarios, self.times), _side_by_side([w * self.count for w in weights])
        kernel.payments(self.book, shocks, packed, into, *self._room(JETS, (), JETS, JETS))
        return _apart(into, len(scenarios))

    def add_by_year(
        self, prices: Floats, rows: Ints, columns: Ints, into: Floats, *, policy_years: bool = False
    ) -> None:
        """Add each leg's value in each year from the valuation date, or in each policy year.

        It starts at the sum of its contract's row and its cash-flow column's.
        ."""
        room = self._room((), (2,), (), (self._years + 1,))
        kernel.yearly_values(self.book, policy_years, prices[None], self.count, rows, columns, into, *room)

    def add_later_values(self, amounts: Floats, discount: Floats, rows: Ints, into: Floats) -> None:
        """Add each contract's values at its coming anniversaries, from its row up to the next contract's."""
        room = self._room((), (1,), (), (self._years,))
        kernel.later_values(self.book, (amounts * discount[:, None])[None], discount, rows, into, *room)

    @property
    def _years(self) -> int:
        return int(self.book.years.max(initial=0))

    def _room(self, chance: _Shape, sets: _Shape, price: _Shape, unit: _Shape) -> tuple[Floats, Floats, Floats]:
        """For a cohort's probabilities, a group's yearly prices or payments, and a figure for each bundle."""
        return (
            zeros(len(State), 2, self._years, *chance),
            zeros(*sets, len(self.book.schedules), 2, self._years, *price),
            zeros(np.diff(self.book.first_bundle).max(), *unit),
        )


def _turned(rows: Floats) -> Floats:
    """The transpose, copied in pieces that fit the processor's cache."""
    turned = np.empty(rows.shape[::-1])
    for first in range(0, len(rows), 1024):
        turned[:, first : first + 1024] = rows[first : first + 1024].T
    return turned


def _side_by_side(jets: Sequence[Jet]) -> Floats:
    shape = jets[0].value.shape
    packed = zeros(jets[0].value.size, *JETS)
    for lane, jet in enumerate(jets):
        for number in (0, 3) if jet.is_constant else range(4):
            packed[:, number, lane] = jet.parts[number].ravel()
    return packed.reshape(*shape, *JETS)


def _apart(packed: Floats, count: int) -> list[Jet]:
    parts = _turned(packed.reshape(-1, 4 * LANES)).reshape(*JETS, *packed.shape[:-2])
    return [Jet(*parts[:, lane]) for lane in range(count)]
