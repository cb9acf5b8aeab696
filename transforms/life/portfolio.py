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
from almflow.transforms.life.arrays import Flags, Ints, factorize, in_turns, numbers
from almflow.transforms.life.book import Book, lay_out
from almflow.transforms.life.compiled import JETS, LANES, SIDE_BY_SIDE, Record, turned, zeros
from almflow.transforms.life.decrements import Decrements
from almflow.transforms.life.leg_arrays import Legs
from almflow.transforms.life.legs import COLUMNS, SIDES
from almflow.transforms.life.states import State
from almflow.transforms.rates.jet import Floats, Jet
from almflow.transforms.rates.scenarios import Scenario

_PRICE_ROWS_AT_ONCE = 64
_ACCOUNTS_AT_ONCE = 16
_Shape = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Portfolio:
    """The kernel's sums for some contracts."""

    contracts: pl.DataFrame
    decrements: Decrements
    book: Book
    kinds: Record
    columns: frozenset[str]
    """The cash-flow columns that have legs."""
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
        keys = {name: contracts[name] for name in (*priced_by, *summed_by)}
        codes = {name: key.to_numpy() if key.dtype.is_float() else numbers(key) for name, key in keys.items()}
        heads, price_row = factorize(*(codes[name] for name in priced_by))
        samples, account = factorize(price_row, *(codes[name] for name in summed_by))
        book, kinds, months = lay_out(contracts, legs, decrements, price_row, account, years_to_live)
        accounts = pl.DataFrame(keys)[samples].cast({pl.Enum: pl.String})
        price_rows = accounts[account[heads]]
        times, count = (months - month_passed) / 12, contracts["count"].to_numpy().copy()
        columns = frozenset(COLUMNS[number] for number in legs.fixed["column"])
        return cls(
            contracts, decrements, book, kinds, columns, times, price_rows, accounts, price_row[samples], account, count
        )

    def by_price_rows(self) -> Iterator[Portfolio]:
        """The same portfolio with a few price rows at a time, so that their prices need little memory."""
        for first in range(0, self.price_rows.height, _PRICE_ROWS_AT_ONCE):
            part = self._of_groups(
                *np.searchsorted(self.book.groups["price_row"], [first, first + _PRICE_ROWS_AT_ONCE])
            )
            part.book.groups["price_row"] -= first
            yield replace(part, price_rows=self.price_rows.slice(first, _PRICE_ROWS_AT_ONCE))

    def by_accounts(self) -> Iterator[Portfolio]:
        """The same portfolio with a few accounts at a time, so that their payments need little memory.

        A contract whose account is in another part has a number that is out of range.
        """
        for first in range(0, self.accounts.height, _ACCOUNTS_AT_ONCE):
            own = slice(first, first + _ACCOUNTS_AT_ONCE)
            part = self._of_groups(*np.searchsorted(self.book.groups["account"], [own.start, own.stop]))
            part.book.groups["account"] -= first
            yield replace(
                part, accounts=self.accounts[own], price_row=self.price_row[own], account=self.account - first
            )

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
        paid = np.zeros((self.price_rows.height, len(self.kinds)), np.bool_)
        group, schedule = np.nonzero(self.book.years)
        paid[self.book.groups["price_row"][group], self.book.schedules["kind"][schedule]] = True
        return paid

    @cached_property
    def last_times(self) -> Floats:
        """By price row, the time of its last payment, or of the last anniversary at which a contract is valued."""
        groups, book = self.book.groups, self.book
        months = (12 * (book.years - 1) + book.schedules["last_month"]).max(axis=1, initial=0)
        last = np.zeros(self.price_rows.height)
        np.maximum.at(last, groups["price_row"], self.times[groups["anniversary"] + months])
        return last

    def is_on(self, side: str) -> Flags:
        """By kind, whether it belongs to one of the ``SIDES``."""
        return np.asarray(self.kinds["side"] == SIDES.index(side))

    def values(self, prices: Sequence[Floats], amounts: Floats | float = 1.0, *, apart: bool = False) -> Floats:
        """For each of some prices by row, kind and month, all times the ``amounts``: the value of one contract each.

        With ``apart``, each has two in a row: that of its fixed amounts, and that of the multiples of its premium.
        """
        values = []
        for turn in in_turns(prices, LANES):
            grid = zeros(self.price_rows.height, len(self.kinds), len(self.times), LANES)
            np.multiply(_side_by_side(turn, LANES), np.expand_dims(amounts, -1), out=grid)
            into = zeros(self.contracts.height * (1 + apart), LANES)
            kernel.present_values(self.book, None, grid, apart, into, *self._room((), SIDE_BY_SIDE, SIDE_BY_SIDE))
            values.append(turned(into)[: len(turn)])
        return np.concatenate(values) if values[1:] else values[0]

    def shocked_values(self, scenarios: Sequence[Scenario], prices: Sequence[Jet]) -> list[Jet]:
        """For each of at most ``LANES`` scenarios, with its prices: the values of all that each row counts."""
        into, moved = zeros(self.contracts.height, *JETS), any(map(self.decrements.moved_by, scenarios))
        shocks = self.decrements.shocks(scenarios, self.times) if moved else None
        kernel.present_values(self.book, shocks, _jets(prices), False, into, *self._room(JETS * moved, JETS, JETS))
        if (self.count != 1).any():
            into *= self.count[:, None, None]
        return _apart(into, len(scenarios))

    def payments(self, scenarios: Sequence[Scenario], weights: Sequence[Jet]) -> list[Jet]:
        """For each of at most ``LANES`` scenarios, with weights by contract: payments by account, kind and month."""
        into = zeros(self.accounts.height, len(self.kinds), len(self.times), *JETS)
        shocks, packed = self.decrements.shocks(scenarios, self.times), _jets([each * self.count for each in weights])
        kernel.payments(self.book, shocks, packed, into, *self._room(JETS, JETS, JETS))
        return _apart(into, len(scenarios))

    def by_year(self, prices: Floats, rows: Ints, columns: Ints, size: int, *, policy_years: bool = False) -> Floats:
        """So many sums of the legs' values in each year from the valuation date, or in each policy year.

        A leg's first year goes to the place that is its contract's row plus its cash-flow column's.
        """
        into, (chances, early, units) = np.zeros(size + 2 * LANES), self._room((), (), (self._years,))
        late = np.zeros_like(early)
        kernel.yearly_values(
            self.book, policy_years, prices, self.count, rows, columns, into, chances, early, late, units
        )
        return into[:size]

    def add_later_values(self, amounts: Floats, discount: Floats, rows: Ints, into: Floats) -> None:
        """Add each contract's values at its coming anniversaries, from its row up to the next contract's."""
        room = self._room((), (), (self._years,))
        kernel.later_values(self.book, amounts * discount[:, None], discount, rows, into, *room)

    @property
    def _years(self) -> int:
        """As many as any leg needs, and room for a run of years beyond."""
        return int(self.book.years.max(initial=0)) + 1 + LANES

    def _room(self, chance: _Shape, price: _Shape, unit: _Shape) -> tuple[Floats, Floats, Floats]:
        """For a cohort's probabilities, a group's yearly prices or payments, and a figure for each bundle."""
        return (
            zeros(len(State), 2, self._years, *chance),
            zeros(len(self.book.schedules), 2, self._years, *price),
            zeros(np.diff(self.book.first_bundle).max(), *unit),
        )


def _side_by_side(arrays: Sequence[Floats | None], width: int) -> Floats:
    """Arrays along a new last axis, with zeros in place of None and after the last."""
    shape = np.broadcast_shapes(*(each.shape for each in arrays if each is not None))
    packed = zeros(*shape, width)
    for lane, each in enumerate(arrays):
        if each is not None:
            packed[..., lane] = each
    return packed


def _jets(jets: Sequence[Jet]) -> Floats:
    parts: list[Floats | None] = [None] * (4 * LANES)
    for lane, jet in enumerate(jets):
        parts[lane::LANES] = (jet.value, None, None, jet.value) if jet.is_constant else jet.parts
    return _side_by_side(parts, len(parts)).reshape(*jets[0].value.shape, *JETS)


def _apart(jets: Floats, count: int) -> list[Jet]:
    parts = turned(jets.reshape(-1, 4 * LANES)).reshape(*JETS, *jets.shape[:-2])
    return [Jet(*parts[:, lane]) for lane in range(count)]
