"""Fit polynomials and modified exponentials to every area's censuses at once.

Censuses may be unequally spaced. An exact fit is the method of group sums with one census in
each group, so the two share their equations.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from censal.numerics.arrays import Floats, solve_each

# The bend of a modified exponential is sought within this many e-foldings over its base period.
_MAX_BEND = 40.0
_BISECTIONS = 56
_DESCENT_STEPS = 40


def fit_polynomial(times: Floats, values: Floats, degree: int, fit: str) -> Floats:
    """Return the coefficients (areas, degree + 1), lowest power first (Granados, annex I.6)."""
    if degree == 1 and times.shape[1] == 2:  # The commonest fit needs no system of equations.
        slope = np.diff(values) / np.diff(times)
        return np.hstack([values[:, 1:] - slope * times[:, 1:], slope])
    present = ~np.isnan(times)
    exponents = np.arange(degree + 1)
    span = _span(times)
    # Times are scaled to -1..0, or the equations of a cubic would lose most of their digits.
    powers = np.nan_to_num(times / span)[..., None] ** exponents * present[..., None]
    weights = powers.mT if fit == "least_squares" else _group_means(times, degree + 1)
    right = (weights * np.where(present, values, 0)[:, None]).sum(axis=2)
    coefficients = solve_each(weights @ powers, right) / span**exponents
    return np.where((present.sum(axis=1) > degree)[:, None], coefficients, np.nan)


@dataclass(frozen=True)
class Scale:
    """A transformation of the population, on which a curve is a modified exponential."""

    forward: Callable[[Floats], Floats]
    back: Callable[[Floats], Floats]
    slope_back: Callable[[Floats], Floats]  # the derivative of `back`, given its value


PLAIN = Scale(np.positive, np.positive, np.ones_like)
LOGARITHM = Scale(np.log, np.exp, np.positive)
RECIPROCAL = Scale(np.reciprocal, np.reciprocal, lambda value: -(value**2))


@dataclass(frozen=True)
class Bend:
    """y = level + slope × (e^(rate × t) − 1) / rate, with a column of constants per area.

    It is the modified exponential K + a·b^t, in a form that still holds as it straightens into a
    line, where K and a grow without bound.
    """

    level: Floats
    slope: Floats
    rate: Floats

    def at(self, years: Floats) -> Floats:
        return self.level + self.slope * _bent(years, self.rate)

    @property
    def gap(self) -> Floats:
        """a: the distance from the asymptote at t = 0."""
        return self.slope / self.rate

    @property
    def asymptote(self) -> Floats:
        """K."""
        return self.level - self.gap


def fit_bend(times: Floats, values: Floats, scale: Scale, fit: str) -> Bend:
    """Fit a modified exponential to the transformed values. NaN where there is none."""
    span = _span(times)
    if fit == "least_squares":
        bend = _least_squares_bend(times / span, values, scale)
    else:
        bend = _group_sums_bend(times / span, scale.forward(values))
    return Bend(bend.level, bend.slope / span, bend.rate / span)


def _group_sums_bend(times: Floats, values: Floats) -> Bend:
    """Match the means of three groups of censuses (Granados, annex I.4).

    The ratio of the second rise to the first grows with the rate alone. With equal spacing that
    gives the annex's closed form; bisection finds the same rate for any spacing.
    """
    groups = _group_means(times, 3)
    used = groups.sum(axis=1) > 0

    def means(series: Floats) -> Floats:
        return np.einsum("agc,ac->ga", groups, np.where(used, series, 0))[..., None]

    first, second, third = means(values)
    flat = (first == second) & (second == third) & used.any(axis=1, keepdims=True)
    ratio = (third - second) / (second - first)
    low, high = np.full_like(ratio, -_MAX_BEND), np.full_like(ratio, _MAX_BEND)
    for _ in range(_BISECTIONS):
        rate = (low + high) / 2
        early, middle, late = means(_bent(times, rate))
        too_low = late - middle < ratio * (middle - early)
        low, high = np.where(too_low, rate, low), np.where(too_low, high, rate)
    found = (ratio > 0) & (low > -_MAX_BEND) & (high < _MAX_BEND)
    slope = np.where(found, (third - second) / (late - middle), np.where(flat, 0, np.nan))
    return Bend(third - slope * late, slope, np.where(flat, 0, rate))


def _least_squares_bend(times: Floats, values: Floats, scale: Scale) -> Bend:
    """Minimize squared errors in persons, as Keyfitz does (Granados, annex I.3c and I.4c).

    Levenberg-Marquardt steps, from a straight line on the transformed scale.
    """
    present = ~np.isnan(times)
    line = fit_polynomial(times, scale.forward(values), 1, "least_squares")
    constants = np.column_stack([line, np.zeros(len(line))])
    damping = np.full((len(line), 1, 1), 1e-3)

    def misses(trial: Floats) -> Floats:
        return np.where(present, values - scale.back(Bend(*trial.T[..., None]).at(times)), 0)

    miss = misses(constants)
    for _ in range(_DESCENT_STEPS):
        slope, rate = constants[:, 1:2], constants[:, 2:]
        by_rate = (_bent(times, rate + 1e-5) - _bent(times, rate - 1e-5)) / 2e-5
        jacobian = np.stack([np.ones_like(times), _bent(times, rate), slope * by_rate], axis=1)
        jacobian = np.where(
            present[:, None], jacobian * scale.slope_back(values - miss)[:, None], 0
        )
        normal = jacobian @ jacobian.mT
        step = solve_each(
            normal * (1 + damping * np.eye(3)), (jacobian * miss[:, None]).sum(axis=2)
        )
        trial = constants + step
        trial_miss = misses(trial)
        better = ((trial_miss**2).sum(axis=1) < (miss**2).sum(axis=1))[:, None]
        constants, miss = np.where(better, trial, constants), np.where(better, trial_miss, miss)
        damping = damping * np.where(better, 0.2, 8)[..., None]
    found = (present.sum(axis=1) >= 3) & (np.abs(constants[:, 2]) < _MAX_BEND)
    return Bend(*np.where(found[:, None], constants, np.nan).T[..., None])


def _bent(years: Floats, rate: Floats) -> Floats:
    return years * exprel(rate * years)


def _span(times: Floats) -> Floats:
    return -np.fmin.reduce(times, axis=1, keepdims=True)


def _group_means(times: Floats, groups: int) -> Floats:
    """Weights (areas, groups, censuses) that average the latest censuses in equal groups."""
    size = (np.count_nonzero(~np.isnan(times), axis=1) // groups)[:, None, None]
    from_last = np.arange(times.shape[1])[::-1]
    groups_later = np.arange(groups)[::-1, None]
    member = (from_last >= groups_later * size) & (from_last < (groups_later + 1) * size)
    return member / np.maximum(size, 1)
