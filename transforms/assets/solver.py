"""The rate at which payments are worth a price, for all bonds at once."""

import numpy as np
from numpy.typing import NDArray

from almflow.transforms.rates.jet import Floats

LOWEST, HIGHEST = -0.5, 10.0
"""The range searched. Above the lower end, no scenario's shift can take a discount rate to -100 %."""

_MAX_STEPS = 60


def solve_rates(bond: NDArray[np.intp], times: Floats, amounts: Floats, growth: Floats, prices: Floats) -> Floats:
    """For each bond the z with ``sum(amount / (growth + z)^time) = price``; NaN if there is none in the range.

    Newton's method on the logarithm of the value, which is convex and falls, so that it converges from any start.
    """
    rates, count = np.zeros_like(prices), len(prices)
    solved, searching = np.zeros(count, dtype=bool), prices > 0
    with np.errstate(all="ignore"):
        for _ in range(_MAX_STEPS):
            rows = searching[bond]
            bond, times, amounts, growth = bond[rows], times[rows], amounts[rows], growth[rows]
            if not len(bond):
                break
            base = growth + rates[bond]
            terms = amounts * base**-times
            values, slopes = np.bincount(bond, terms, count), np.bincount(bond, terms * times / base, count)
            miss = np.log(values / prices)
            stepped = np.clip(rates + miss * values / slopes, LOWEST, HIGHEST)
            searching &= np.isfinite(stepped) & (slopes > 0)
            # The step after a miss this small leaves only rounding.
            solved |= searching & (np.abs(miss) < 1e-11)
            stuck = stepped == rates
            rates = np.where(searching, stepped, rates)
            searching &= ~solved & ~stuck
    return np.where(solved, rates, np.nan)
