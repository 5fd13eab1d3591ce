"""Kernels that fit a table to its margins. The table is flat: one value for each cell."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack
from scipy.sparse.linalg import cg

from censal.numerics.arrays import Floats, Ints, Mask, divide

# A margin is met when every one of its totals is this near, as a fraction of the total.
TOLERANCE = 1e-10
# A round is so many sweeps over the margins, and then one step of Newton's method.
_SWEEPS, MAX_ROUNDS = 25, 200
# A fit is given up when so many rounds have not closed a tenth of its gap.
_PATIENCE = 15


@dataclass(frozen=True)
class Margin:
    """The totals that groups of cells must have. `group` gives each cell's place in `totals`."""

    group: Ints
    totals: Floats

    def sums(self, values: Floats) -> Floats:
        return np.bincount(self.group, values, len(self.totals)).astype(np.float64, copy=False)

    @property
    def matrix(self) -> csr_array:
        """A row for each total, with 1 in the columns of its cells."""
        cell = np.arange(len(self.group))
        return csr_array((np.ones(len(cell)), (self.group, cell)), (len(self.totals), len(cell)))

    def gaps(self, values: Floats) -> Floats:
        """How far each total is missed, in tolerances."""
        # Float noise from the largest cells reaches even the smallest totals.
        scale = self.totals + 1e-3 * self.totals.mean() + 1e-100
        return np.abs(self.sums(values) - self.totals) / (TOLERANCE * scale)

    def missed(self, values: Floats) -> Mask:
        return self.gaps(values) > 1


def proportional_fit(seed: Floats, margins: Sequence[Margin]) -> Floats:
    """Scale the cells to each margin in turn (Deming and Stephan): the square table.

    Every cross-product ratio of the seed is kept. Check the result with `Margin.missed`.
    """

    def sweep(values: Floats) -> Floats:
        for margin in margins:
            shares = divide(values, margin.sums(values)[margin.group], 0)
            values = shares * margin.totals[margin.group]
        return values

    def leap(values: Floats, length: float) -> Floats:
        terms = _newton_terms(values, values, margins)
        return values * np.exp(length * terms / max(np.abs(terms).max() / 2, 1))

    return _converge(seed, margins, sweep, leap)


def chi_square_fit(seed: Floats, margins: Sequence[Margin]) -> Floats:
    """The table with the least Σ (value − seed)² / seed that has no negative cell (Deming).

    Each cell is its seed times a sum of terms, one from each margin, which are corrected in turn.
    Check the result with `Margin.missed`.
    """
    seed = usable_seed(seed, margins)
    seed = divide(seed, seed.sum(keepdims=True), 0) * margins[0].totals.sum()
    shares = [divide(seed, margin.sums(seed)[margin.group], 0) for margin in margins]

    def sweep(unbounded: Floats) -> Floats:
        for margin, share in zip(margins, shares, strict=True):
            shortfall = margin.totals - margin.sums(unbounded.clip(0))
            unbounded = unbounded + share * shortfall[margin.group]
        return unbounded

    def leap(unbounded: Floats, length: float) -> Floats:
        terms = _newton_terms(unbounded.clip(0), seed * (unbounded > 0), margins)
        return unbounded + length * seed * terms

    return _converge(seed, margins, sweep, leap)


def usable_seed(seed: Floats, margins: Sequence[Margin]) -> Floats:
    """The seed without the cells that a total of zero empties."""
    return seed * np.all([margin.totals[margin.group] > 0 for margin in margins], axis=0)


def _converge(
    cells: Floats,
    margins: Sequence[Margin],
    sweep: Callable[[Floats], Floats],
    leap: Callable[[Floats, float], Floats],
) -> Floats:
    """Go on until the margins are met, or until it is plain that they will not be.

    Sweeps alone crawl where few people link the parts of a table, as in a table of migration.
    A leap by Newton's method is kept whenever it does better than they would.
    """

    def gap(attempt: Floats) -> float:
        return max(margin.gaps(attempt.clip(0)).max() for margin in margins)

    gaps = [np.inf] * _PATIENCE
    for _ in range(MAX_ROUNDS):
        for _ in range(_SWEEPS):
            cells = sweep(cells)
            if gap(cells) <= 1:
                return cells.clip(0)
        gaps.append(gap(cells))
        if gaps[-1] > 0.9 * gaps[-1 - _PATIENCE]:
            break
        # Where the margins cannot be met a leap may overflow, and is then not kept.
        with np.errstate(all="ignore"):
            leaps = (sweep(sweep(leap(cells, length))) for length in (1, 0.25))
            cells = next((each for each in leaps if gap(each) < gaps[-1]), cells)
    return cells.clip(0)


def _newton_terms(values: Floats, slopes: Floats, margins: Sequence[Margin]) -> Floats:
    """For each cell, a sum of one term from each margin, such that adding slope × sum meets all."""
    sums = vstack([margin.matrix for margin in margins], format="csr")
    shortfall = np.concatenate([margin.totals for margin in margins]) - sums @ values
    scale = divide(np.ones(len(shortfall)), sums @ slopes, 0)
    equations = sums @ diags_array(slopes) @ sums.T
    terms, _ = cg(equations, shortfall, rtol=1e-4, maxiter=200, M=diags_array(scale))
    return sums.T @ terms
