"""Empirical-Bayes rates for small areas."""

import numpy as np

from censal.numerics.arrays import Floats, Ints, divide, group_sums
from censal.numerics.shrinkage import shrink_effect

# The most that an area's rates may gain on its parent's for each year of age. Real schedules stay
# well within it; it keeps a handful of births from tilting one without bound.
MAX_TILT = 0.2


def shrink_rates(births: Floats, exposure: Floats, age: Floats, parent: Ints) -> Floats:
    """Pull each area's rates toward its parent's schedule, the more so the fewer its births.

    An area may depart from that schedule in its level, in how early its births come, and at each
    age by itself. Each departure is shrunk in turn. Last, the rates are prorated so that they give
    back the parent's births at each age. An age without women takes the rate that this implies;
    one whose births or women are not known stays blank.
    """
    unknown = np.isnan(births + exposure)
    usable = (exposure > 0) & ~unknown
    births, exposure = np.where(usable, births, 0), np.where(usable, exposure, 0)
    parent_births = group_sums(births, parent)
    schedule = divide(parent_births, group_sums(exposure, parent))[parent]
    rates = np.nan_to_num(schedule)

    expected = rates * exposure
    level = shrink_effect((births - expected).sum(axis=1), expected.sum(axis=1), parent)
    rates = rates * (1 + level[:, None])

    expected = rates * exposure
    total = expected.sum(axis=1, keepdims=True)
    lateness = age - divide((expected * age).sum(axis=1, keepdims=True), total, age.mean())
    score, information = (births - expected) * lateness, expected * lateness**2
    tilt = shrink_effect(score.sum(axis=1), information.sum(axis=1), parent)
    rates = rates * np.exp(tilt.clip(-MAX_TILT, MAX_TILT)[:, None] * lateness)
    rates *= divide(total, (rates * exposure).sum(axis=1, keepdims=True), 1)

    expected = rates * exposure
    rates = rates * (1 + shrink_effect(births - expected, expected, parent))

    rates *= divide(parent_births, group_sums(rates * exposure, parent), 1)[parent]
    return np.where(unknown | np.isnan(schedule), np.nan, rates)
