"""Array idioms that stand in for loops over contracts."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from almflow.transforms.rates.jet import Floats

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
_T = TypeVar("_T")


def factorize(*keys: Ints | Flags | Floats) -> tuple[Ints, Ints]:
    """Number the distinct combinations of the keys in their order. Returns one row of each, and each row's number."""
    rows = len(keys[0])
    code, size = np.zeros(rows, np.int64), 1
    for key in keys:
        if not rows or (low := key.min()) == (high := key.max()):
            continue
        if key.dtype.kind == "f":
            distinct = np.unique(key)
            digits, span = np.searchsorted(distinct, key), len(distinct)
        else:
            digits, span = np.subtract(key, int(low), dtype=np.int64), int(high) - int(low) + 1
        if size * span > 2**62:
            code, size = _dense(code, size)
        code *= span
        code += digits
        size *= span
    numbers, count = _dense(code, size)
    samples = np.empty(count, np.int64)
    samples[numbers] = np.arange(rows)
    return samples, numbers


def _dense(code: Ints, size: int) -> tuple[Ints, int]:
    if size > 32 * len(code):
        distinct, numbers = np.unique(code, return_inverse=True)
        return numbers, len(distinct)
    seen = np.zeros(size, np.bool_)
    seen[code] = True
    distinct, ranks = np.flatnonzero(seen), np.empty(size, np.int64)
    ranks[distinct] = np.arange(len(distinct))
    return ranks.take(code), len(distinct)


def ranges(starts: Ints, lengths: Ints, dtype: type[np.signedinteger[Any]] = np.int64) -> Ints:
    """The ranges from each start, one after the other: ``[3, 7], [2, 3]`` gives ``3 4 7 8 9``."""
    result: Ints = np.repeat((starts - (np.cumsum(lengths) - lengths)).astype(dtype, copy=False), lengths)
    result += np.arange(len(result), dtype=dtype)
    return result


def sums_from(values: Floats) -> Floats:
    """Along the last axis, the sum of each value and all later ones."""
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]


def in_turns(items: Sequence[_T], size: int) -> list[Sequence[_T]]:
    """The items, so many at a time."""
    return [items[first : first + size] for first in range(0, len(items), size)]


def numbers(column: pl.Series) -> Ints:
    """Whole numbers, or names by their numbers. Empty is 0, which is also the number of no table."""
    if column.null_count() == len(column):
        return np.zeros(len(column), np.int64)
    if isinstance(column.dtype, pl.Enum):
        column = column.to_physical()
    return (column.fill_null(0) if column.has_nulls() else column).to_numpy().astype(np.int64)


def sums_by(group: Ints, columns: Iterable[Floats]) -> list[Floats]:
    """Each column's sums by group. It is quickest where the rows of a group follow each other."""
    starts = np.flatnonzero(np.diff(group, prepend=-1))
    return [np.bincount(group[starts], np.add.reduceat(column, starts)).astype(np.float64) for column in columns]


def repeated(names: pl.Series, rows: NDArray[np.int32]) -> pa.Array:
    """The names in the given rows. Each is kept once, however often it occurs."""
    return pa.DictionaryArray.from_arrays(pl.Series(rows).to_arrow(), names.to_arrow(), safe=False)


def long_table(**columns: pa.Array | NDArray[Any]) -> pa.Table:
    """A table with many rows for each contract. It is Arrow, as polars would spell out every repeated name."""
    arrays = [pl.Series(each).to_arrow() if isinstance(each, np.ndarray) else each for each in columns.values()]
    return pa.Table.from_arrays(arrays, names=list(columns))
