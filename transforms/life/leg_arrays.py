"""Works out the covers' expressions for some contracts, and hands the legs over as arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import polars as pl

from almflow.transforms.life.arrays import Flags, factorize
from almflow.transforms.life.compiled import Record
from almflow.transforms.life.decrements import SOURCES
from almflow.transforms.life.legs import COLUMNS, SIDES, Leg, side
from almflow.transforms.life.tables import AGES
from almflow.transforms.rates.jet import Floats

TIMINGS = (len(SIDES), 2, 13)
"""When a leg pays and at which prices: its side, whether it is indexed, and its frequency, which is 0 for an event."""
LONGEST = 3 * AGES
"""No leg runs for more years."""

TERMS = np.dtype(
    [
        ("amount", "f8"),  # 0 if the contract has no such leg
        ("factors", "i4"),  # where its factors start; 0 for a level leg
        ("first_year", "i2"),
        ("stop_year", "i2"),
        ("timing", "i1"),  # its place in TIMINGS
        ("column", "i1"),
        ("state", "i1"),
        ("per_premium", "?"),
    ],
    align=True,
)


@dataclass(frozen=True, eq=False)
class Legs:
    """The legs of some contracts."""

    terms: Record
    """By leg that any of the contracts has, and by contract."""
    factors: Floats
    """What amounts are multiplied by, year after year: ones, the powers of each rate of growth, and each list."""
    timings: Flags
    """Which of the ``TIMINGS`` occur."""

    @classmethod
    def of(cls, contracts: pl.DataFrame, legs: Sequence[Leg], after: Legs | None = None) -> Legs:
        """Work out some legs, and add them to earlier ones."""
        after = after or cls(np.zeros((0, contracts.height), TERMS), np.ones(LONGEST), np.zeros(TIMINGS, np.bool_))
        present = contracts.select(leg.applies.any().alias(str(number)) for number, leg in enumerate(legs)).row(0)
        legs = list(compress(legs, present))
        columns = contracts.with_columns(
            value.alias(f"{number} {name}")
            for number, leg in enumerate(legs)
            for name, value in vars(leg).items()
            if isinstance(value, pl.Expr)
        )
        terms, factors = np.zeros((len(after.terms) + len(legs), contracts.height), TERMS), [after.factors]
        terms.view(np.uint8)[: len(after.terms)], timings = after.terms.view(np.uint8), after.timings.copy()
        for number, (leg, into) in enumerate(zip(legs, terms[len(after.terms) :], strict=True)):
            given = {name: columns.get_column(f"{number} {name}", default=value) for name, value in vars(leg).items()}
            factors.append(_fill(into, timings, leg, given, sum(map(len, factors))))
            _check_table(contracts, leg, into["amount"])
        return cls(terms, np.concatenate(factors), timings)


def _check_table(contracts: pl.DataFrame, leg: Leg, amount: Floats) -> None:
    """Without its table, a state would have no probability, and the leg would be worth 0 without a word."""
    table = None if leg.state.ends_with is None else contracts[SOURCES[leg.state.ends_with].table]
    if table is not None and table.has_nulls() and amount[table.is_null().to_numpy()].any():
        raise ValueError(f"A leg in the state {leg.state.name} applies to a contract that has no {table.name}.")


def _fill(into: Record, timings: Flags, leg: Leg, given: dict[str, Any], first_factor: int) -> Floats:
    """Write one leg's terms from its columns and constants, and return the factors that it needs."""
    into["amount"] = amount = given["amount"].fill_null(0).to_numpy()

    def term(name: str, default: int = 0) -> Any:
        if not isinstance(column := given[name], pl.Series):
            return np.int64(default if column is None else column)
        if column.has_nulls() and amount[column.is_null().to_numpy()].any():
            raise ValueError(f"The {name} of a leg in {leg.column} is empty for a contract that has the leg.")
        return (column.fill_null(default) if column.has_nulls() else column).to_numpy()

    first, stop, frequency = term("first_year"), term("stop_year"), 0 if leg.state.is_event else term("frequency", 1)
    if not leg.state.is_event and (amount * (12 % np.maximum(frequency, 1) + (frequency < 1))).any():
        raise ValueError(f"The frequency of a leg in {leg.column} must divide 12.")
    into["timing"] = timing = (SIDES.index(side(leg.column)) * TIMINGS[1] + term("indexed")) * TIMINGS[2] + frequency
    timings.reshape(-1)[timing[amount != 0] if np.ndim(timing) else timing] = True
    into["column"], into["state"], into["per_premium"] = COLUMNS.index(leg.column), leg.state, leg.per_premium
    factors = np.zeros(0)
    if leg.by_year is not None:
        lengths = given["by_year"].list.len().fill_null(0).to_numpy().astype(np.int64)
        into["factors"], stop = first_factor + np.cumsum(lengths) - lengths, np.minimum(stop, first + lengths)
        factors = given["by_year"].explode(empty_as_null=False, keep_nulls=False).cast(pl.Float64).to_numpy()
    elif (growth := term("growth")).any():
        samples, rate = factorize(growth)
        into["factors"], stop = (first_factor + rate * LONGEST) * (growth != 0), np.minimum(stop, first + LONGEST)
        factors = np.ravel((1.0 + growth[samples, None]) ** np.arange(LONGEST))
    into["first_year"], into["stop_year"] = first, stop
    return factors
