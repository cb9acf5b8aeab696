"""A quantity along a scenario's line, base + e * change."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_ZERO = bytes(8)


@dataclass(frozen=True, slots=True)
class Jet:
    """The value at e = 0, its first two derivatives there, and the value at e = 1.

    Arithmetic follows the product and quotient rules, so cross terms between risks come out by themselves.
    Arithmetic on constants costs no more than on plain arrays.
    """

    value: Floats
    first: Floats
    second: Floats
    shocked: Floats

    __array_ufunc__ = None  # makes `array * jet` reach __rmul__

    @classmethod
    def constant(cls, value: Floats) -> Jet:
        """A quantity that the scenario leaves alone."""
        value = np.asarray(value)
        zero: Floats = np.ndarray(value.shape, np.float64, _ZERO, strides=(0,) * value.ndim)
        return cls(value, zero, zero, value)

    @classmethod
    def line(cls, value: Floats, shocked: Floats) -> Jet:
        """A quantity that moves in a straight line."""
        return cls(value, shocked - value, np.zeros_like(value), shocked)

    @classmethod
    def joined(cls, jets: Sequence[Jet], join: Callable[[list[Floats]], Floats]) -> Jet:
        """Several jets put together by a linear function such as ``np.stack``."""
        if all(jet.is_constant for jet in jets):
            return cls.constant(join([jet.value for jet in jets]))
        return cls(*(join(list(parts)) for parts in zip(*(jet.parts for jet in jets), strict=True)))

    @property
    def is_constant(self) -> bool:
        return self.shocked is self.value and self.first is self.second

    @property
    def parts(self) -> tuple[Floats, Floats, Floats, Floats]:
        return self.value, self.first, self.second, self.shocked

    def deltas(self) -> dict[str, Floats]:
        """The first-order, second-order and exact change."""
        return {
            "delta_first_order": np.ascontiguousarray(self.first) if self.first.ndim else self.first,
            "delta_second_order": self.first + self.second / 2,
            "delta_exact": self.shocked - self.value,
        }

    def map(self, linear: Callable[[Floats], Floats]) -> Jet:
        """The image under a linear map, such as a sum or a selection."""
        return Jet.constant(linear(self.value)) if self.is_constant else Jet(*map(linear, self.parts))

    def exp(self) -> Jet:
        value = np.exp(self.value)
        if self.is_constant:
            return Jet.constant(value)
        return Jet(value, value * self.first, value * (self.first**2 + self.second), np.exp(self.shocked))

    def log(self) -> Jet:
        if self.is_constant:
            return Jet.constant(np.log(self.value))
        slope = self.first / self.value
        return Jet(np.log(self.value), slope, self.second / self.value - slope**2, np.log(self.shocked))

    def __getitem__(self, index: Any) -> Jet:
        return self.map(lambda part: part[index])

    def __add__(self, other: Jet | Floats | float) -> Jet:
        if isinstance(other, Jet):
            if other.is_constant and other.value.shape == self.value.shape:
                return self + other.value
            if self.is_constant and other.value.shape == self.value.shape:
                return other + self.value
            return Jet.joined((self, other), lambda parts: parts[0] + parts[1])
        if self.is_constant:
            return Jet.constant(self.value + other)
        return Jet(self.value + other, self.first, self.second, self.shocked + other)

    def __neg__(self) -> Jet:
        return self.map(np.negative)

    def __sub__(self, other: Jet) -> Jet:
        return Jet.joined((self, other), lambda parts: parts[0] - parts[1])

    def __rsub__(self, other: Floats | float) -> Jet:
        return -self + other

    def __mul__(self, other: Jet | Floats | float) -> Jet:
        if not isinstance(other, Jet):
            return self.map(lambda part: part * other)
        if other.is_constant:
            return self * other.value
        if self.is_constant:
            return other * self.value
        return Jet(
            self.value * other.value,
            self.first * other.value + self.value * other.first,
            self.second * other.value + 2 * self.first * other.first + self.value * other.second,
            self.shocked * other.shocked,
        )

    __rmul__ = __mul__

    def __truediv__(self, other: Jet) -> Jet:
        if other.is_constant:
            return self.map(lambda part: part / other.value)
        value = self.value / other.value
        first = (self.first - value * other.first) / other.value
        second = (self.second - 2 * first * other.first - value * other.second) / other.value
        return Jet(value, first, second, self.shocked / other.shocked)
