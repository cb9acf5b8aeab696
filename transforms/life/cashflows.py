"""Each contract's expected cash flows by year from the valuation date."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from almflow.transforms.life.arrays import Flags, Ints, ranges
from almflow.transforms.life.block import Block
from almflow.transforms.life.legs import BENEFITS, EXPENSES, PREMIUMS
from almflow.transforms.life.projection import Projection
from almflow.transforms.life.schedules import Part
from almflow.transforms.rates.jet import Floats

COLUMNS = (PREMIUMS, *BENEFITS, EXPENSES)


@dataclass(frozen=True)
class _Runs:
    """Stretches of a table of series by policy year, to be scaled and added to stretches of contracts' years."""

    column: str
    table: Floats
    contract: Ints
    amount: Floats
    source: Ints
    year: Ints
    length: Ints


def contract_cashflows(projection: Projection) -> tuple[pl.DataFrame, Floats]:
    """One row per contract and year up to its last payment; and by contract, the net sum of those rows."""
    contracts = projection.contracts
    runs = [runs for block in projection.ledger.blocks for runs in _runs(projection, block) if len(runs.contract)]
    years = np.zeros(len(contracts), np.int64)
    for part in runs:
        np.maximum.at(years, part.contract, part.year + part.length)
    first_rows, rows = np.cumsum(years) - years, int(years.sum())

    columns = {name: np.zeros(rows) for name in COLUMNS}
    for part in runs:
        amounts = part.table.take(ranges(part.source, part.length))
        amounts *= np.repeat(part.amount, part.length)
        np.add.at(columns[part.column], ranges(first_rows[part.contract] + part.year, part.length), amounts)
    if projection.expense_share.any():
        columns[EXPENSES] += np.repeat(projection.expense_share, years) * columns[PREMIUMS]

    net, paying = np.zeros(len(contracts)), years > 0
    for name in COLUMNS if rows else ():
        net[paying] += np.add.reduceat(columns[name], first_rows[paying]) * (-1 if name == PREMIUMS else 1)
    contract_id = contracts.contract_id.gather(np.repeat(np.arange(len(contracts), dtype=np.uint32), years))
    return pl.DataFrame({"contract_id": contract_id, "year": ranges(np.ones_like(years), years), **columns}), net


def _runs(projection: Projection, block: Block) -> Iterator[_Runs]:
    """A policy year straddles two years from the valuation date: its early instalments fall in the first."""
    legs, contracts = block.legs, projection.contracts
    passed = (contracts.month + contracts.fraction)[legs.contract]
    last_instalment = 12 - 12 // legs.frequency[legs.contract]
    parts: dict[Part, Flags] = {"early": passed > 0, "late": last_instalment >= passed}
    for part, paying in parts.items():
        back = int(part == "early")
        first = np.maximum(legs.first, back)
        kept = np.flatnonzero(paying & (first < legs.stop))
        table, amount = block.terms(projection.index.value, part)
        origin = block.series[legs.contract[kept]] * table.shape[1]
        first, stop = first[kept], legs.stop[kept]
        yield _Runs(
            legs.column,
            table,
            legs.contract[kept],
            amount[kept],
            origin + first,
            first - back,
            stop - first,
        )
