"""People and person-years between any two exact ages, to follow cohorts for any time."""

from dataclasses import dataclass

import numpy as np

from censal.numerics.arrays import Floats, divide
from censal.numerics.graduation import split_monotone
from censal.vocabulary.age_lists import YEARS, Ages, closed

# The yearly rate at which the people of an open group thin out with age.
_THINNING = (0.03, 1)


@dataclass(frozen=True)
class AgeCurve:
    """How many are under each whole age, and on straight lines between: (…, YEARS + 1)."""

    under: Floats

    @classmethod
    def of(cls, counts: Floats, ages: Ages) -> "AgeCurve":
        """From counts (…, ages). An open group tapers on from the last closed age."""
        flat, groups = counts.reshape(-1, len(ages)), closed(ages)
        single = np.zeros((len(flat), len(YEARS)))
        first, stop = ages[0].start, int(groups[-1].stop) if groups else ages[0].start
        if groups:
            edges = np.array([first, *(age.stop for age in groups)], dtype=float)
            single[:, first:stop] = split_monotone(flat[:, : len(groups)], edges)
        if len(groups) < len(ages):
            thinning = divide(single[:, stop - 1], flat[:, -1], 0).clip(*_THINNING)
            shape = np.exp(-thinning[:, None] * np.arange(len(YEARS) - stop))
            single[:, stop:] = flat[:, -1:] * shape / shape.sum(axis=1, keepdims=True)
        under = np.pad(single.cumsum(axis=1), ((0, 0), (1, 0)))
        return cls(under.reshape(*counts.shape[:-1], -1))

    @property
    def single_years(self) -> Floats:
        return np.diff(self.under)

    def between(self, low: Floats, high: Floats) -> Floats:
        """Those between each pair of exact ages: (…, pairs). Ages below 0 hold nobody."""
        return (self._at(high) - self._at(low)).clip(0)

    def _at(self, age: Floats) -> Floats:
        age = age.clip(0, len(YEARS))
        whole = age.astype(np.intp).clip(None, len(YEARS) - 1)
        below, above = self.under[..., whole], self.under[..., whole + 1]
        return below + (above - below) * (age - whole)


def bounds(ages: Ages) -> tuple[Floats, Floats]:
    """The exact ages at which each group starts and stops. An open one never does."""
    low, high = np.array(ages, dtype=float).T
    return low, high


def survival_over(lived: AgeCurve, low: Floats, high: Floats, years: float) -> Floats:
    """The share who survive so many years into each span of ages, of those who were alive before.

    `lived` is a life table's Lx, with a radix of 1. Negative years give the reverse ratio.
    """
    low = np.maximum(low, years)
    return divide(lived.between(low, high), lived.between(low - years, high - years), 1)


def survival_from_birth(lived: AgeCurve, low: Floats, high: Floats) -> Floats:
    """The share of evenly spaced births who are alive in each span of ages."""
    return divide(lived.between(low, high), (high - low).clip(0), 1)
