"""How to spread a budget over candidate bonds so that one sensitivity is met, without short sales."""

import highspy
import numpy as np
from scipy.sparse import csr_array

from almflow.transforms.rates.jet import Floats

_ROUNDING = 1e-9


def allocate(sensitivities: Floats, needed: float, key_rates: Floats, gaps: Floats) -> Floats | None:
    """Each candidate's share of the budget, such that ``shares @ sensitivities == needed``; None if there are none.

    All figures are per unit of budget. The budget is spent in full unless even the least sensitive candidate would
    overshoot. With two candidates that is a 2x2 system. Where there is a choice, the shares minimise the sum plus the
    largest of the remaining ``abs(gaps + key_rates @ shares)``.
    """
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
    targets = np.array([1, needed / scale])
    solution = _minimise(
        costs=np.concatenate([np.zeros(count + 1), np.ones(keys + 1)]),
        most=np.concatenate([np.ones(count), [most_cash], np.full(keys + 1, np.inf)]),
        matrix=np.vstack([below, equal]),
        lower=np.concatenate([np.full(len(below), -np.inf), targets]),
        upper=np.concatenate([-gaps / size, gaps / size, np.zeros(keys), targets]),
    )
    return np.where(solution[:count] > _ROUNDING, solution[:count], 0.0)


def _minimise(costs: Floats, most: Floats, matrix: Floats, lower: Floats, upper: Floats) -> Floats:
    """The x between 0 and ``most`` of the least ``costs @ x``, with ``matrix @ x`` between ``lower`` and ``upper``."""
    solver, rows = highspy.Highs(), csr_array(matrix)  # type: ignore[no-untyped-call]
    solver.silent()
    solver.addVars(len(costs), np.zeros_like(costs), most)
    solver.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
    solver.addRows(len(matrix), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    solver.run()
    if (status := solver.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        raise ArithmeticError(f"The hedge's linear program has a solution, but the solver says: {status.name}")
    return np.array(solver.getSolution().col_value)
