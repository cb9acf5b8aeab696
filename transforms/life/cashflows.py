"""Each contract's expected cash flows by year."""

from collections.abc import Iterator
from itertools import compress

import numpy as np
import pyarrow as pa

from almflow.transforms.life import prices
from almflow.transforms.life.arrays import Ints, long_table, ranges, repeated
from almflow.transforms.life.legs import COLUMNS, PREMIUMS
from almflow.transforms.life.portfolio import Portfolio
from almflow.transforms.life.projection import Projection
from almflow.transforms.rates.jet import Floats

_ROWS_AT_ONCE = 200_000
"""Few enough to be written while they are still in the processor's cache."""


def contract_cashflows(projection: Projection, net: Floats | None = None) -> Iterator[pa.Table]:
    """One row per contract and year up to its last payment, in pieces, without the columns that no leg has.

    The net sum of the rows is added to ``net``, by account.
    """
    portfolio, passed = projection.market, np.ceil(projection.contracts["months_passed"].to_numpy()).astype(np.int64)
    years = np.maximum((portfolio.book.last_month - passed) // 12 + 1, 0)
    first_row = np.zeros_like(years)
    for part, contracts in portfolio.in_pieces(years, _ROWS_AT_ONCE):
        lengths = years.take(contracts)
        first_row[contracts] = np.cumsum(lengths) - lengths
        columns = by_year(projection, part, first_row, int(lengths.sum()))
        if net is not None:
            heads = contracts[np.diff(portfolio.account.take(contracts), prepend=-1) > 0]
            for name, column in columns.items():
                net[portfolio.account[heads]] += np.add.reduceat(column, first_row[heads]) * (
                    -1 if name == PREMIUMS else 1
                )
        names = projection.contracts["contract_id"].gather(contracts)
        yield long_table(
            contract_id=repeated(names, np.repeat(np.arange(len(contracts), dtype=np.int32), lengths)),
            year=ranges(np.ones_like(lengths), lengths, np.int32),
            **columns,
        )


def by_year(
    projection: Projection,
    part: Portfolio,
    first_row: Ints,
    size: int,
    discount: Floats | float = 1.0,
    *,
    policy_years: bool = False,
) -> dict[str, Floats]:
    """So many rows of each column that has legs, with each contract's years from its first row on. All are positive."""
    used = np.array([name in part.columns for name in COLUMNS])
    unsigned = projection.amounts.value * prices.signs(part) * discount
    starts = (np.cumsum(used) - 1) * size
    amounts = part.by_year(unsigned, first_row, starts, used.sum() * size, policy_years=policy_years)
    return dict(zip(compress(COLUMNS, used), amounts.reshape(-1, size), strict=True))
