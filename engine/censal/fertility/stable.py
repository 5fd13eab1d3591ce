"""Kernels of Lotka's stable population (Morales 1985, 6.4).

`maternity` is the net maternity function: the daughters that a newborn girl can expect to bear in
each age group, (cases, ages). `age` holds the middle of each group.
"""

import numpy as np
from scipy.special import logsumexp, softmax

from censal.numerics.arrays import Floats, divide
from censal.vocabulary.age_lists import Ages, midpoints

_NEWTON_STEPS = 50


def mean_and_variance(maternity: Floats, age: Floats) -> tuple[Floats, Floats]:
    """The mean age of net maternity and its variance: Morales's alpha, and minus her beta."""
    shares = divide(maternity, maternity.sum(axis=1, keepdims=True))
    mean = (shares * age).sum(axis=1)
    return mean, (shares * (age - mean[:, None]) ** 2).sum(axis=1)


def exact_rate(maternity: Floats, age: Floats) -> Floats:
    """Solve Lotka's equation, Σ exp(−r·age) × maternity = 1, by Newton's method.

    The logarithm of the sum is convex and falls with r, so the steps converge from any start.
    """
    rate, log_maternity = np.zeros(len(maternity)), _log(maternity)
    for _ in range(_NEWTON_STEPS):
        terms = log_maternity - rate[:, None] * age
        step = logsumexp(terms, axis=1) / (softmax(terms, axis=1) * age).sum(axis=1)
        rate += step
        if not (np.abs(step) > 1e-14).any():
            break
    return rate


def quadratic_rate(maternity: Floats, age: Floats) -> Floats:
    """The root of Lotka's approximation, mean × r − variance × r²/2 = ln R0 (6.4.1)."""
    mean, variance = mean_and_variance(maternity, age)
    growth = _log(maternity.sum(axis=1))
    discriminant = mean**2 - 2 * variance * growth
    return 2 * growth / (mean + np.sqrt(np.where(discriminant >= 0, discriminant, np.nan)))


def mean_age_rate(maternity: Floats, age: Floats) -> Floats:
    """Take the mean age of net maternity as the length of a generation (6.4.3)."""
    return _log(maternity.sum(axis=1)) / mean_and_variance(maternity, age)[0]


def age_at_survival(survival: Floats, age: Floats, wanted: Floats) -> Floats:
    """The age at which falling `survival` passes each case's `wanted`, on straight lines.

    With `wanted` at the net over the gross reproduction rate, it is a generation's length (6.4.3).
    Where survival is flat there, no age can be told, and the answer is NaN.
    """
    drop, excess = -np.diff(survival, axis=1), survival[:, :-1] - wanted[:, None]
    passed = np.where(drop > 0, divide(excess, drop).clip(0, 1), excess > 0)
    flat = (np.abs(drop) < 1e-12) & (np.abs(excess) < 1e-12)
    return np.where(flat.any(axis=1), np.nan, age[0] + (passed * np.diff(age)).sum(axis=1))


def mean_ages_lived(person_years: Floats, ages: Ages) -> Floats:
    """The middle of each group of a life table.

    For the open group, its start plus the life expectancy under a death rate that is constant
    over the last two groups.
    """
    age = np.broadcast_to(midpoints(ages), person_years.shape).copy()
    if np.isinf(ages[-1].stop):
        force = np.log1p(divide(person_years[..., -2], person_years[..., -1])) / ages[-2].width
        age[..., -1] = ages[-1].start + np.nan_to_num(divide(np.ones_like(force), force))
    return age


def stable_population(person_years: Floats, age: Floats, rate: Floats) -> Floats:
    """The persons for each girl born this year, exp(−r·age) × L: (cases, sexes, ages)."""
    return np.exp(-rate[:, None, None] * age) * person_years


def _log(values: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(values)
