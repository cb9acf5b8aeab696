"""How to spread a budget over candidate bonds so that one sensitivity is met, without short sales."""

import numpy as np

from almflow.transforms.rates.jet import Floats

_ROUNDING = 1e-9


def allocate(sensitivities: Floats, needed: float, key_rates: Floats, gaps: Floats) -> Floats | None:
    """Each candidate's share of the budget, such that ``shares @ sensitivities == needed``; None if there are none.

    All figures are per unit of budget. The budget is spent in full unless even the least sensitive candidate would
    overshoot. With two candidates that is a 2x2 system. Where there is a choice, the shares minimise the sum plus the
    largest of the remaining ``abs(gaps + key_rates @ shares)``.
    """
    from scipy.optimize import linprog

    lowest, highest = float(sensitivities.min()), float(sensitivities.max())
    scale = max(abs(lowest), abs(highest)) or 1.0
    if not min(lowest, 0) - _ROUNDING * scale <= needed <= max(highest, 0) + _ROUNDING * scale:
        return None
    needed = float(np.clip(needed, min(lowest, 0), max(highest, 0)))
    keys, count = key_rates.shape
    size = max(np.abs(key_rates).max(), _ROUNDING)

    # The unknowns are the shares, the cash, a bound on each gap, and a bound on all of those.
    cash, bounds, top = np.zeros((keys, 1)), np.eye(keys), np.ones((keys, 1))
    below = np.block(
        [
            [key_rates / size, cash, -bounds, 0 * top],
            [-key_rates / size, cash, -bounds, 0 * top],
            [0 * key_rates, cash, bounds, -top],
        ]
    )
    equal = np.zeros((2, below.shape[1]))
    equal[0, : count + 1], equal[1, :count] = 1, sensitivities / scale
    most_cash = 0.0 if lowest <= needed <= highest else 1.0
    result = linprog(
        np.concatenate([np.zeros(count + 1), np.ones(keys + 1)]),
        A_ub=below,
        b_ub=np.concatenate([-gaps / size, gaps / size, np.zeros(keys)]),
        A_eq=equal,
        b_eq=np.array([1, needed / scale]),
        bounds=[*[(0.0, 1.0)] * count, (0.0, most_cash), *[(0.0, np.inf)] * (keys + 1)],
    )
    if result.x is None:
        raise ArithmeticError(f"The hedge's linear program has a solution, but the solver says: {result.message}")
    shares: Floats = np.where(result.x[:count] > _ROUNDING, result.x[:count], 0.0)
    return shares
