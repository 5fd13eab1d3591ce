"""Solve one equation for each of many rows at once."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import elementwise

from censal.numerics.arrays import Floats, Ints, divide

_TOLERANCE = 1e-9
_SECANT_ROUNDS = 8


def find_roots(miss: Callable[[Floats, Ints], Floats], size: int, furthest: float) -> Floats:
    """Where each row's monotone `miss(x, rows)` is zero; or else the nearer of ±`furthest`.

    The secant method takes half the evaluations of a bracket, which is kept for what it leaves.
    """
    rows, roots = np.arange(size), np.zeros(size)
    before, x = np.zeros(size), np.full(size, 0.01)
    missed_before = miss(before, rows)
    for _ in range(_SECANT_ROUNDS):
        unsettled = ~(np.abs(missed_before) <= _TOLERANCE)
        rows, before, x = rows[unsettled], before[unsettled], x[unsettled]
        if len(rows) == 0:
            return roots
        missed, roots[rows] = miss(x, rows), x
        step = np.nan_to_num(divide(missed * (x - before), missed - missed_before[unsettled], 0))
        before, missed_before, x = x, missed, (x - step).clip(-furthest, furthest)

    ends = (np.full(len(rows), -furthest), np.full(len(rows), furthest))
    found = elementwise.find_root(miss, ends, args=(rows,), tolerances={"fatol": _TOLERANCE})
    low, high = np.abs(found.f_bracket)
    roots[rows] = np.where(found.success, found.x, np.where(low < high, *ends))
    return roots
