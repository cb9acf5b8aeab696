"""Array idioms that stand in for loops over contracts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from almflow.transforms.rates.jet import Floats

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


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
