"""Ordinary least squares across areas, with the measures that say how far to trust it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from censal.numerics.arrays import Floats, Mask, divide

INTERCEPT = "intercept"
# A term is collinear if the terms before it explain all but this fraction of its length.
_COLLINEAR = 1e-9


@dataclass(frozen=True)
class Residuals:
    """What a linear fit missed. `leverage` is each observation's weight in its own fitted value."""

    observed: Floats
    fitted: Floats
    leverage: Floats

    @property
    def degrees_of_freedom(self) -> float:
        return float(np.round(len(self.observed) - self.leverage.sum(), 6))

    @property
    def standard_error(self) -> float:
        return math.sqrt(self._squares / (self.degrees_of_freedom or math.nan))

    @property
    def r_squared(self) -> float:
        return 1 - self._squares / self._total_squares

    @property
    def adjusted_r_squared(self) -> float:
        return 1 - self.standard_error**2 * (len(self.observed) - 1) / self._total_squares

    @property
    def held_out(self) -> Floats:
        """Each observation's miss when it is left out of the fit: residual / (1 − leverage)."""
        return divide(self.observed - self.fitted, np.round(1 - self.leverage, 10))

    @property
    def _squares(self) -> float:
        return float(np.sum((self.observed - self.fitted) ** 2))

    @property
    def _total_squares(self) -> float:
        """Observations that differ only by float noise leave nothing to explain."""
        varies = np.ptp(self.observed) > 1e-12
        return float(np.sum((self.observed - self.observed.mean()) ** 2)) if varies else math.nan


@dataclass(frozen=True)
class LinearFit:
    """Coefficients by term, the intercept first. A collinear term's is NaN, and counts as zero."""

    terms: tuple[str, ...]
    coefficients: Floats
    standard_errors: Floats
    lowest: Floats  # of each term in the data
    highest: Floats
    residuals: Residuals

    @property
    def collinear(self) -> list[str]:
        return [self.terms[at] for at in np.flatnonzero(np.isnan(self.coefficients))]

    def predict(self, terms: Mapping[str, Floats]) -> Floats:
        """The fitted value, or NaN where a term that the fit uses is missing."""
        fitted = np.full(np.shape(terms[self.terms[1]]), self.coefficients[0])
        for at in self._slopes:
            fitted = fitted + self.coefficients[at] * terms[self.terms[at]]
        return fitted

    def outside(self, terms: Mapping[str, Floats]) -> Mask:
        """Where some term lies beyond all of its values in the data."""
        beyond = np.zeros(np.shape(terms[self.terms[1]]), dtype=bool)
        for at in self._slopes:
            values, noise = terms[self.terms[at]], 1e-9 * (self.highest[at] - self.lowest[at])
            beyond |= (values < self.lowest[at] - noise) | (values > self.highest[at] + noise)
        return beyond

    @property
    def _slopes(self) -> list[int]:
        return np.flatnonzero(~np.isnan(self.coefficients))[1:].tolist()


def fit_least_squares(observed: Floats, terms: Mapping[str, Floats]) -> LinearFit:
    """Regress `observed` on an intercept and `terms`, leaving out those that add nothing.

    There must be at least as many observations as coefficients, and all must be finite.
    """
    design = np.column_stack([np.ones(len(observed)), *terms.values()])
    lengths = np.linalg.norm(design, axis=0)
    scaled = divide(design, lengths, 0)
    kept = np.arange(design.shape[1])
    while True:
        basis, triangle = np.linalg.qr(scaled[:, kept])
        collinear = np.abs(np.diag(triangle)) < _COLLINEAR
        if not collinear.any():
            break
        kept = np.delete(kept, collinear.argmax())

    inverse = solve_triangular(triangle, np.eye(len(kept))) / lengths[kept, None]
    projection = basis.T @ observed
    residuals = Residuals(observed, basis @ projection, np.sum(basis**2, axis=1))
    coefficients, errors = np.full((2, design.shape[1]), np.nan)
    coefficients[kept] = inverse @ projection
    errors[kept] = residuals.standard_error * np.hypot.reduce(inverse, axis=1)
    names = (INTERCEPT, *terms)
    return LinearFit(names, coefficients, errors, design.min(axis=0), design.max(axis=0), residuals)
