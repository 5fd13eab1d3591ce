"""Array types, and sums over groups of rows."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from censal.errors import Fault, InputError

MAX_CELLS = 50_000_000
_MANY_CELLS = 100_000

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]
Labels = NDArray[np.object_]


def check_size(shape: Iterable[int], table: str | None = None) -> None:
    """Refuse an array that a small but sparse table would make too large to hold."""
    if math.prod(shape) > MAX_CELLS:
        message = "There are too many areas, dates and groups for one run. Divide the areas up."
        raise InputError(Fault("too_large", message, table))


def any_by_row(which: Mask | bool) -> Mask:
    return np.asarray(np.any(which, axis=tuple(range(1, np.ndim(which)))))


def group_sums(values: Floats, group: Ints, size: int | None = None) -> Floats:
    """Add up the rows of `values` that share a `group` number, giving a row per group."""
    size = int(group.max(initial=-1)) + 1 if size is None else size
    width = math.prod(values.shape[1:])
    if width > 8 and values.size > _MANY_CELLS:
        from scipy import sparse  # It is slow to import, and only large runs need it.

        # This spares an index as large as the values.
        ones = sparse.csr_array(
            (np.ones(len(group)), (group, np.arange(len(group)))), (size, len(group))
        )
        return np.asarray(ones @ values.reshape(len(group), width)).reshape(size, *values.shape[1:])
    cells = group if width == 1 else group[:, None] * width + np.arange(width)
    sums = np.bincount(cells.ravel(), values.ravel(), minlength=size * width)
    return sums.astype(np.float64, copy=False).reshape(size, *values.shape[1:])


def divide(numerator: Floats, denominator: Floats, otherwise: float = np.nan) -> Floats:
    """Divide, giving `otherwise` where the denominator is zero."""
    with np.errstate(all="ignore"):
        ratio = np.asarray(numerator / denominator)
    is_zero = np.equal(denominator, 0)
    return np.where(is_zero, otherwise, ratio) if is_zero.any() else ratio


def solve_each(matrices: Floats, vectors: Floats) -> Floats:
    """Solve a stack of small linear systems. One that has no solution gives NaN, not an error."""
    with np.errstate(all="ignore"):
        determinant = np.linalg.det(matrices)
        solvable = np.isfinite(determinant) & (determinant != 0)
        safe = np.where(solvable[:, None, None], matrices, np.eye(matrices.shape[-1]))
        solutions = np.linalg.solve(safe, vectors[..., None])[..., 0]
    return np.where(solvable[:, None], solutions, np.nan)


def numbered(labels: Ints) -> Ints:
    """Number the distinct labels from zero, in their order."""
    return np.unique(labels, return_inverse=True)[1]
