"""Works out the covers' expressions for some contracts, and hands the legs over as arrays."""

from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from almflow.transforms.life.arrays import Flags, factorize, numbers
from almflow.transforms.life.compiled import LANES, Record
from almflow.transforms.life.contracts import faults, refuse
from almflow.transforms.life.decrements import SOURCES
from almflow.transforms.life.legs import COLUMNS, SIDES, Leg, side
from almflow.transforms.life.tables import AGES
from almflow.transforms.rates.jet import Floats

TIMINGS = (len(SIDES), 2, 13)
"""When a leg pays and at which prices: its side, whether it is indexed, and its frequency, which is 0 for an event."""
LONGEST = 3 * AGES
"""No leg runs for more years."""

FIXED = np.dtype([("column", "i1"), ("state", "i1"), ("per_premium", "?")])


class Legs(NamedTuple):
    """The legs of some contracts. Arrays are by each leg that any of the contracts has, and by contract."""

    fixed: Record
    """What is the same for all contracts."""
    amount: Floats
    """0 if the contract has no such leg."""
    first_year: NDArray[np.int16]
    stop_year: NDArray[np.int16]
    timing: NDArray[np.int8]
    """The place in ``TIMINGS``."""
    first_factor: NDArray[np.int32]
    """The place in ``factors``; 0 for a level leg."""
    factors: Floats
    """What amounts are multiplied by, year after year: ones, the powers of each rate of growth, and each list."""
    timings: Flags
    """Which of the ``TIMINGS`` occur."""


def legs_of(contracts: pl.DataFrame, legs: Sequence[Leg], after: Legs | None = None) -> Legs:
    """Work out some legs, and add them to earlier ones."""
    present = contracts.select(leg.applies.any().alias(str(number)) for number, leg in enumerate(legs)).row(0)
    legs, earlier = list(compress(legs, present)), 0 if after is None else len(after.fixed)
    columns = contracts.with_columns(
        value.alias(f"{number} {name}")
        for number, leg in enumerate(legs)
        for name, value in vars(leg).items()
        if isinstance(value, pl.Expr)
    )
    shape = (earlier + len(legs), contracts.height)
    result, factors = _empty(shape), [np.ones(LONGEST)]
    if after is not None:
        for name in ("fixed", "amount", "first_year", "stop_year", "timing", "first_factor"):
            getattr(result, name)[:earlier] = getattr(after, name)
        result.timings[:], factors = after.timings, [after.factors]
    for number, leg in enumerate(legs):
        given = {name: columns.get_column(f"{number} {name}", default=value) for name, value in vars(leg).items()}
        factors.append(_fill(result, earlier + number, leg, given, sum(map(len, factors))))
        _check_table(contracts, leg, result.amount[earlier + number])
    return result._replace(factors=np.concatenate([*factors, np.zeros(LANES)]))


def _empty(shape: tuple[int, int]) -> Legs:
    return Legs(
        fixed=np.zeros(shape[0], FIXED),
        amount=np.zeros(shape),
        first_year=np.zeros(shape, np.int16),
        stop_year=np.zeros(shape, np.int16),
        timing=np.zeros(shape, np.int8),
        first_factor=np.zeros(shape, np.int32),
        factors=np.zeros(0),
        timings=np.zeros(TIMINGS, np.bool_),
    )


def _check_table(contracts: pl.DataFrame, leg: Leg, amount: Floats) -> None:
    """Without its table, a state would have no probability, and the leg would be worth 0 without a word."""
    table = None if leg.state.ends_with is None else contracts[SOURCES[leg.state.ends_with].table]
    if table is not None and table.has_nulls() and (lacking := table.is_null().to_numpy() & (amount != 0)).any():
        problem = f"a payment in the state {leg.state.name} needs a table, but the contract has no {table.name}."
        refuse(faults(contracts.filter(lacking), pl.lit(problem)))


def _fill(into: Legs, number: int, leg: Leg, given: dict[str, Any], first_factor: int) -> Floats:
    """Write one leg's terms from its columns and constants, and return the factors that it needs."""
    into.fixed[number] = COLUMNS.index(leg.column), leg.state, leg.per_premium
    into.amount[number] = given["amount"].fill_null(0).to_numpy()
    applies = into.amount[number] != 0

    def term(name: str, default: int = 0) -> Any:
        if not isinstance(column := given[name], pl.Series):
            return np.int32(default if column is None else column)
        if column.has_nulls() and applies[column.is_null().to_numpy()].any():
            raise ValueError(f"The {name} of a leg in {leg.column} is empty for a contract that has the leg.")
        return (column.fill_null(default) if column.has_nulls() else column).to_numpy()

    first, stop, frequency = term("first_year"), term("stop_year"), 0 if leg.state.is_event else term("frequency", 1)
    into.timing[number] = (SIDES.index(side(leg.column)) * TIMINGS[1] + term("indexed")) * TIMINGS[2] + frequency
    if leg.frequency is not None and (applies & ~np.isin(frequency, (1, 2, 3, 4, 6, 12))).any():
        raise ValueError(f"The frequency of a leg in {leg.column} must divide 12.")
    into.timings.reshape(-1)[into.timing[number][applies]] = True
    factors = np.zeros(0)
    if leg.by_year is not None:
        lengths = numbers(given["by_year"].list.len())
        into.first_factor[number], stop = first_factor + np.cumsum(lengths) - lengths, np.minimum(stop, first + lengths)
        factors = given["by_year"].explode(empty_as_null=False, keep_nulls=False).cast(pl.Float64).to_numpy()
    elif (growth := term("growth")).any():
        samples, rate = factorize(growth)
        into.first_factor[number] = (first_factor + rate * LONGEST) * (growth != 0)
        factors, stop = np.ravel((1.0 + growth[samples, None]) ** np.arange(LONGEST)), np.minimum(stop, first + LONGEST)
    into.first_year[number], into.stop_year[number] = first, stop
    return factors
