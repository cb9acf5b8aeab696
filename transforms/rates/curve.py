"""Curves: discount factors whose logarithm is linear between maturities."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from almflow.transforms.rates.jet import Floats

HORIZON = 200
"""Years up to which curves are extrapolated and shifted by maturity. Beyond it the last forward rate continues."""

MONTHS = np.arange(1, 12 * HORIZON + 1) / 12

_PERIODS_A_YEAR = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}


@dataclass(frozen=True, eq=False)
class Curve:
    """Forward periods, each with a constant force of interest. The last one has no end."""

    maturities: Floats
    """The end of each period, ascending."""
    forces: Floats
    """ln(1 + annual forward rate) in each period."""

    @classmethod
    def flat(cls, rate: float) -> Curve:
        """The same annual rate at every maturity."""
        return cls(np.array([1.0]), np.log1p([rate]))

    @classmethod
    def through(cls, maturities: Floats, log_discounts: Floats) -> Curve:
        """The curve through the given values of ln D."""
        return cls(maturities, -_steps(log_discounts) / _steps(maturities))

    @classmethod
    def from_rows(cls, rows: pl.DataFrame) -> Curve:
        """A curve from its rows of the ``curves`` input: maturity, rate, kind and compounding."""
        (curve,) = cls.each_of(rows.sort("maturity"), [rows.height])
        return curve

    @classmethod
    def each_of(cls, rows: pl.DataFrame, lengths: Sequence[int]) -> list[Curve]:
        """Curves whose rows follow each other, so many for each and in the order of their maturities."""
        maturities, rates = (rows[name].to_numpy().astype(np.float64) for name in ("maturity", "rate"))
        periods = np.array([_PERIODS_A_YEAR.get(name, np.nan) for name in rows["compounding"].to_list()])
        forces = np.where(np.isnan(periods), rates, periods * np.log1p(rates / periods))
        columns = (maturities, forces, (rows["kind"] == "spot").to_numpy())
        return list(map(cls._quoted, *(np.split(column, np.cumsum(lengths)[:-1]) for column in columns)))

    @classmethod
    def _quoted(cls, maturities: Floats, forces: Floats, is_spot: np.ndarray) -> Curve:
        # A spot row fixes ln D at its maturity; the forward rows that follow it build on that.
        forward = np.cumsum(forces * _steps(maturities) * ~is_spot)
        fixed = np.concatenate([[0.0], (forces * maturities - forward)[is_spot]])
        return cls.through(maturities, -forward - fixed[np.cumsum(is_spot)])

    def period(self, times: Floats) -> np.ndarray:
        """The forward period that each time falls in or ends."""
        return np.minimum(np.searchsorted(self.maturities, times), len(self.maturities) - 1)

    def integral(self, per_period: Floats, times: Floats) -> Floats:
        """The integral from 0 to each time of something that is constant within each period."""
        starts = np.concatenate([[0.0], self.maturities[:-1]])
        before = np.concatenate([[0.0], np.cumsum(per_period * (self.maturities - starts))[:-1]])
        period = self.period(times)
        result: Floats = before[period] + per_period[period] * (times - starts[period])
        return result

    def discount(self, times: Floats) -> Floats:
        """D(t)."""
        return np.exp(-self.integral(self.forces, times))

    def spot(self, times: Floats) -> Floats:
        """The annual spot rate s(t). At t = 0 it is the first forward rate."""
        times = np.maximum(times, 1e-9)
        return np.expm1(self.integral(self.forces, times) / times)

    def forward(self, times: Floats) -> Floats:
        """The annual forward rate in force just before each time."""
        rates: Floats = np.expm1(self.forces[self.period(times)])
        return rates

    def refined(self, maturities: Floats) -> Curve:
        """The same curve, with its periods also cut at the given maturities."""
        cuts = np.union1d(self.maturities, maturities)
        return Curve(cuts, self.forces[self.period(cuts)])

    def yearly_rates(self, years: int) -> pl.DataFrame:
        """One row per whole ``maturity``: the spot rate, the forward rate of the year up to it, and D."""
        maturities = np.arange(1.0, years + 1)
        discount = self.discount(maturities)
        return pl.DataFrame(
            {
                "maturity": maturities,
                "spot_rate": self.spot(maturities),
                "forward_rate": self.discount(maturities - 1) / discount - 1,
                "discount_factor": discount,
            }
        )


def _steps(values: Floats) -> Floats:
    """Each value less the one before, starting from 0. ``np.diff`` is slow on a curve's few points."""
    return np.concatenate([values[:1], values[1:] - values[:-1]])
