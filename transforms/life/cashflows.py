"""Each contract's expected cash flows by year from the valuation date."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from almflow.transforms.life.arrays import Flags, Ints, ranges
from almflow.transforms.life.block import Block
from almflow.transforms.life.legs import BENEFITS, EXPENSES, PREMIUMS
from almflow.transforms.life.projection import Projection
from almflow.transforms.rates.jet import Floats

COLUMNS = (PREMIUMS, *BENEFITS, EXPENSES)

_RUNS_AT_ONCE = 1024
"""Few enough for their years to stay in the processor's cache."""


@dataclass(frozen=True)
class _Runs:
    """Stretches of a table of series by year, each to be scaled and added to a stretch of a contract's years."""

    column: str
    table: Floats
    contract: Ints
    amount: Floats
    source: Ints
    year: Ints
    length: Ints | None
    """None if each is one year long."""

    def add_to(self, column: Floats, first_rows: Ints) -> None:
        target = first_rows.take(self.contract) + self.year
        if self.length is None:
            np.add.at(column, target, self.table.take(self.source) * self.amount)
            return
        for start in range(0, len(target), _RUNS_AT_ONCE):
            part = slice(start, start + _RUNS_AT_ONCE)
            length = self.length[part]
            cells = ranges(self.source[part], length)
            amounts = self.table.take(cells)
            amounts *= np.repeat(self.amount[part], length)
            cells += np.repeat(target[part] - self.source[part], length)
            np.add.at(column, cells, amounts)


def contract_cashflows(projection: Projection) -> tuple[pl.DataFrame, Floats]:
    """One row per contract and year up to its last payment; and by contract, the net sum of those rows."""
    contracts = projection.contracts
    runs = [runs for block in projection.ledger.blocks for runs in _runs(projection, block) if len(runs.contract)]
    years = np.zeros(len(contracts), np.int64)
    for part in runs:
        np.maximum.at(years, part.contract, part.year + (1 if part.length is None else part.length))
    first_rows, rows = np.cumsum(years) - years, int(years.sum())

    columns = {name: np.zeros(rows) for name in dict.fromkeys(part.column for part in runs)}
    for part in runs:
        part.add_to(columns[part.column], first_rows)
    if PREMIUMS in columns and projection.expense_share.any():
        shares = np.repeat(projection.expense_share, years)
        shares *= columns[PREMIUMS]
        columns[EXPENSES] = np.add(shares, columns.get(EXPENSES, 0), out=shares)

    net, paying = np.zeros(len(contracts)), years > 0
    for name, column in columns.items():
        net[paying] += np.add.reduceat(column, first_rows[paying]) * (-1 if name == PREMIUMS else 1)
    contract = pl.Series(np.repeat(np.arange(len(contracts), dtype=np.uint32), years))
    keys = [contracts.contract_id.gather(contract), pl.Series("year", ranges(np.ones_like(years), years, np.int32))]
    zeros = np.zeros(rows)
    return pl.DataFrame([*keys, *(pl.Series(name, columns.get(name, zeros)) for name in COLUMNS)]), net


def _runs(projection: Projection, block: Block) -> Iterator[_Runs]:
    """A year from the valuation date holds the late instalments of one policy year and the early ones of the next.

    So a leg's first year has only early ones, and its last only late ones.
    """
    legs, contracts = block.legs, projection.contracts
    passed = contracts.month + contracts.fraction
    (early, amount), (late, _) = (block.terms(projection.index.value, part) for part in ("early", "late"))
    origin = (block.series * late.shape[1]).take(legs.contract)

    def runs(table: Floats, chosen: Flags, year: Ints, back: int = 0, length: Ints | None = None) -> _Runs:
        kept = slice(None) if chosen.all() else np.flatnonzero(chosen)
        places = (origin[kept] + year[kept], year[kept] - back, None if length is None else length[kept])
        return _Runs(legs.column, table, legs.contract[kept], amount[kept], *places)

    yield runs(early, (passed > 0).take(legs.contract) & (legs.first > 0), legs.first, back=1)
    yield runs(late, (12 - 12 // legs.frequency >= passed).take(legs.contract), legs.stop - 1)
    whole, length = late.copy(), legs.stop - legs.first - 1
    whole[:, :-1] += early[:, 1:]
    yield runs(whole, length > 0, legs.first, length=length)
