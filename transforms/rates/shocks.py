"""Tables of interest shocks: changes of the spot rate that depend on the rate itself."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl

from almflow.transforms.rates.jet import Floats


@dataclass(frozen=True, eq=False)
class Shock:
    """A spot rate s becomes ``s * (1 + relative) + absolute``. Each part is linear in between and flat outside."""

    maturities: Floats
    relative: Floats
    absolute: Floats
    floor: Floats | None = None
    """The shock takes no rate below this, and leaves alone a rate that is below it already."""
    least_rise: float | None = None

    @classmethod
    def from_rows(cls, rows: pl.DataFrame) -> Shock:
        """A shock from its rows of the ``shocks`` input. Empty floors are filled in from the given ones."""
        rows = rows.sort("maturity")
        maturities, floors = rows["maturity"].to_numpy(), rows.drop_nulls("floor")
        floor = np.interp(maturities, floors["maturity"], floors["floor"]) if floors.height else None
        return cls(maturities, rows["relative"].to_numpy(), rows["absolute"].to_numpy(), floor)

    def change(self, times: Floats, spots: Floats) -> Floats:
        """The change of the spot rates at the given maturities."""
        change: Floats = spots * np.interp(times, self.maturities, self.relative)
        change += np.interp(times, self.maturities, self.absolute)
        if self.floor is not None:
            change = np.maximum(change, np.minimum(np.interp(times, self.maturities, self.floor) - spots, 0))
        return change if self.least_rise is None else np.maximum(change, self.least_rise)


# Delegated Regulation (EU) 2015/35, Articles 166 and 167, in percent of the rate.
_MATURITIES = np.array([*range(1, 21), 90], dtype=float)
_UP = np.array([70, 70, 64, 59, 55, 52, 49, 47, 44, 42, 39, 37, 35, 34, 33, 31, 30, 29, 27, 26, 20])
_DOWN = np.array([75, 65, 56, 50, 46, 42, 39, 36, 33, 31, 30, 29, 28, 28, 27, 28, 28, 28, 29, 29, 20])
_NONE = np.zeros_like(_MATURITIES)


class _SparesNegativeRates(Shock):
    def change(self, times: Floats, spots: Floats) -> Floats:
        return super().change(times, np.maximum(spots, 0))


SOLVENCY2_SHOCKS: dict[str, Shock] = {
    "solvency2_up": Shock(_MATURITIES, _UP / 100, _NONE, least_rise=0.01),
    "solvency2_down": _SparesNegativeRates(_MATURITIES, -_DOWN / 100, _NONE),
}
