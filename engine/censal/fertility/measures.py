"""Kernels that summarize schedules of rates, (cases, ages), and give intervals for counts."""

import numpy as np
from scipy.special import gammaincinv, ndtri

from censal.numerics.arrays import Floats, divide
from censal.vocabulary.age_lists import Ages, midpoints, widths

DEFAULT_INTERVAL = 0.95
# No population is known to have passed about 0.55 births per woman in a year.
DOUBTFUL_ASFR = 0.7


def total_fertility(asfr: Floats, ages: Ages) -> Floats:
    """The children of a woman who lives through every age at these rates (Morales 1985, 3.3.5)."""
    return (asfr * widths(ages)).sum(axis=-1)


def mean_age(births: Floats, ages: Ages) -> Floats:
    """The mean age of mothers, each taken at the middle of her group."""
    return divide((births * midpoints(ages)).sum(axis=-1), births.sum(axis=-1))


def median_age(births: Floats, ages: Ages) -> Floats:
    """The age by which half of the births have come, if they are even within each group."""
    half = births.sum(axis=-1, keepdims=True) / 2
    still_wanted = half - (births.cumsum(axis=-1) - births)
    part_passed = np.where(births > 0, divide(still_wanted, births).clip(0, 1), still_wanted > 0)
    median = ages[0].start + (part_passed * widths(ages)).sum(axis=-1)
    return np.where(half[..., 0] > 0, median, np.nan)


def poisson_interval(events: Floats, confidence: float) -> tuple[Floats, Floats]:
    """Garwood's exact interval for the mean of a Poisson count."""
    tail = (1 - confidence) / 2
    # Quantiles are slow, and small areas repeat the same few counts.
    counts, position = np.unique(events, return_inverse=True)
    lower = np.where(counts == 0, 0, gammaincinv(counts, tail))
    upper = np.asarray(gammaincinv(counts + 1, 1 - tail), dtype=np.float64)
    return lower[position], upper[position]


def weighted_poisson_interval(
    events: Floats, weights: Floats, confidence: float
) -> tuple[Floats, Floats]:
    """Fay and Feuer's gamma interval for a weighted sum of Poisson counts, such as the TFR.

    It is the exact interval when the weights are equal, and is conservative otherwise.
    """

    def quantile(mean: Floats, variance: Floats, probability: float) -> Floats:
        return gammaincinv(divide(mean**2, variance), probability) * divide(variance, mean)

    tail, heaviest = (1 - confidence) / 2, weights.max(axis=-1)
    mean, variance = (weights * events).sum(axis=-1), (weights**2 * events).sum(axis=-1)
    return (
        np.where(mean == 0, 0, quantile(mean, variance, tail)),
        quantile(mean + heaviest, variance + heaviest**2, 1 - tail),
    )


def normal_interval(estimate: Floats, error: Floats, confidence: float) -> tuple[Floats, Floats]:
    """So many standard errors either side of an estimate that cannot be negative."""
    margin = ndtri((1 + confidence) / 2) * error
    return np.maximum(estimate - margin, 0), estimate + margin


def bounded(name: str, estimate: Floats, interval: tuple[Floats, Floats]) -> dict[str, Floats]:
    """The values of the columns that `tables.with_bounds` declares."""
    return {name: estimate, f"{name}_lower": interval[0], f"{name}_upper": interval[1]}


def poisson_rate(
    name: str, events: Floats, exposure: Floats, confidence: float
) -> dict[str, Floats]:
    """A rate with its exact interval, as columns."""
    lower, upper = poisson_interval(events, confidence)
    interval = divide(lower, exposure), divide(upper, exposure)
    return bounded(name, divide(events, exposure), interval)
