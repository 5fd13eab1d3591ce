"""Kernels that measure how well ages were reported, and a reading of each."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from censal.numerics.arrays import Floats, divide
from censal.tabular.labels import coded


@dataclass(frozen=True)
class Scale:
    """Words for the values of an index. Each bound is where the next reading starts."""

    readings: tuple[str, ...]
    bounds: tuple[float, ...]

    def read(self, values: Floats) -> pd.Categorical:
        position = np.searchsorted(self.bounds, values.clip(None, 1e9).round(9), side="right")
        return coded(np.where(np.isfinite(values), position, -1), self.readings)


WHIPPLE = Scale(
    ("highly_accurate", "fairly_accurate", "approximate", "rough", "very_rough"),
    (105, 110, 125, 175),
)
# A rule of thumb reads 5, 15 and 30 on the whole sum of deviations, which is twice our index.
MYERS = Scale(("low", "moderate", "high", "very_high"), (2.5, 7.5, 15))
AGE_SEX_ACCURACY = Scale(("accurate", "inaccurate", "highly_inaccurate"), (20, 40))
# These two are our own: within 5 points of 100.
AGE_RATIO = Scale(("deficit", "regular", "excess"), (95, 105))
SEX_RATIO = Scale(("more_females", "balanced", "more_males"), (95, 105))


def whipple(years: Floats, first_age: int) -> Floats:
    """Whipple's index: those at ages that end in 0 or 5, as a percent of a fifth of all.

    `years` (cases, ages) holds single years from `first_age` on, in a multiple of five.
    """
    ages = first_age + np.arange(years.shape[1])
    return 500 * divide(years[:, ages % 5 == 0].sum(axis=1), years.sum(axis=1))


def blended_digits(years: Floats, first_age: int) -> Floats:
    """Myers's blended population: the percent at each final digit (cases, 10).

    Counts that start at each of ten successive ages are added, so that mortality favours no
    digit. `years` holds two or more whole decades of single years from `first_age` on.
    """
    decades, place = years.reshape(len(years), -1, 10), np.arange(10)
    blended = (place + 1) * decades[:, :-1].sum(axis=1) + (9 - place) * decades[:, 1:].sum(axis=1)
    percents = 100 * divide(blended, blended.sum(axis=1, keepdims=True))
    return np.roll(percents, first_age, axis=1)


def myers(digits: Floats) -> Floats:
    """Myers's index: the percent of people who would have to change digit, from 0 to 90."""
    return np.abs(digits - 10).sum(axis=1) / 2


def age_ratios(groups: Floats) -> Floats:
    """100 × each group over the mean of its neighbours. The first and the last have none."""
    ratios = np.full(groups.shape, np.nan)
    ratios[:, 1:-1] = divide(200 * groups[:, 1:-1], groups[:, :-2] + groups[:, 2:])
    return ratios


def sex_ratios(males: Floats, females: Floats) -> Floats:
    return divide(100 * males, females)


def age_ratio_score(groups: Floats) -> Floats:
    return np.abs(age_ratios(groups)[:, 1:-1] - 100).mean(axis=1)


def sex_ratio_score(males: Floats, females: Floats) -> Floats:
    return np.abs(np.diff(sex_ratios(males, females), axis=1)).mean(axis=1)


def age_sex_accuracy(males: Floats, females: Floats) -> Floats:
    """The United Nations (1952) index, as described in DemoTools. It takes five-year groups."""
    return 3 * sex_ratio_score(males, females) + age_ratio_score(males) + age_ratio_score(females)
