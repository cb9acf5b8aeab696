"""What compiled code is written with. Numba is imported when the first kernel is called, and not before.

Compiled formulas read like plain Python, and work on three types of number. The axes that an index leaves over in an
array say which one it holds:

- none: a float;
- one of ``LANES``: so many floats side by side, which the processor handles in one step;
- one of 4 and one of ``LANES``: a ``Jet`` for each of so many scenarios.
"""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np

from almflow.transforms.rates.jet import Floats, Jet

LANES = 8
SIDE_BY_SIDE, JETS = (LANES,), (4, LANES)

Number: TypeAlias = Any
"""A float, floats side by side, or jets."""
Record: TypeAlias = Any
"""A row of a structured array, or an array of them."""

_F = TypeVar("_F", bound=Callable[..., Any])

FORMULAS: list[Callable[..., Any]] = []


def formula(function: _F) -> _F:
    """Let kernels call a function."""
    FORMULAS.append(function)
    return function


def kernel(function: _F) -> _F:
    """Compile a function when it is first called. It allocates nothing and keeps nothing, so threads can share it."""

    @wraps(function)
    def call(*arguments: object) -> Any:
        from almflow.transforms.life.compiled.cache import machine_code

        return machine_code(function, arguments)(*arguments)

    return cast(_F, call)


def load(array: Floats, index: tuple[int, ...]) -> Number:
    """The number at a place of an array."""
    return array[index]


def store(array: Floats, index: tuple[int, ...], number: Number) -> None:
    """Put a number in a place of an array."""
    array[index] = number


def add(array: Floats, index: tuple[int, ...], number: Number) -> None:
    """Add a number to a place of an array."""
    array[index] += number


def in_runs(array: Floats) -> Floats:
    """A view that holds floats side by side: at each place of the last axis, the run that starts there."""
    return np.lib.stride_tricks.sliding_window_view(array, LANES, axis=-1, writeable=True)


def clip(number: Number, lowest: float | Number, highest: float | Number) -> Number:
    """Floats side by side, each kept within its bounds."""
    return np.clip(number, lowest, highest)


def line(base: float, shocked: Number) -> Number:
    """The jets that run in straight lines from one base to each scenario's shocked value."""
    return Jet.line(np.full(LANES, base), shocked)


def turned(rows: Floats) -> Floats:
    """The transpose in memory of its own, which takes numbers that lie side by side apart."""
    result = np.empty(rows.shape[::-1])
    _turn(rows, result)
    return result


@kernel
def _turn(rows: Floats, into: Floats) -> None:
    for first_row in range(0, rows.shape[0], 64):
        for first_column in range(0, rows.shape[1], 64):
            for column in range(first_column, min(first_column + 64, rows.shape[1])):
                for row in range(first_row, min(first_row + 64, rows.shape[0])):
                    store(into, (column, row), load(rows, (row, column)))


def zeros(*shape: int) -> Floats:
    """An array in which no floats side by side straddle two lines of the processor's cache."""
    size = math.prod(shape)
    room = np.zeros(size + LANES)
    start = -room.ctypes.data // room.itemsize % LANES
    return room[start : start + size].reshape(shape)
