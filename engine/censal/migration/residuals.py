"""Net migration as what a cohort gained or lost beyond its deaths (UN Manual VI).

Arrays are (areas, sexes, ages at the second census).
"""

import numpy as np

from censal.mortality.cohorts import bounds
from censal.numerics.arrays import Floats, divide
from censal.vocabulary.age_lists import Ages

DIRECTIONS = ("forward", "reverse", "mean")
# The ages that the mothers of a newborn have.
_MOTHERS = (15, 45)


def by_survival(start: Floats, end: Floats, survival: Floats, direction: str) -> Floats:
    """Forward, end − S × start, counts the migrants who are alive at the end. Reverse,
    end / S − start, counts them as if all had moved at the start.
    """
    forward = end - survival * start
    reverse = np.where(survival > 0, divide(forward, survival), forward)
    return {"forward": forward, "reverse": reverse, "mean": (forward + reverse) / 2}[direction]


def cohort_deaths(start: Floats, end: Floats, survival: Floats) -> Floats:
    """The deaths that the mean of the two directions implies."""
    return by_survival(start, end, survival, "mean") - (end - start)


def with_children(net: Floats, end: Floats, born: Floats, ages: Ages, years: float) -> Floats:
    """Add the migrants among those `born` in the interval, where its births are not known.

    Migrant women have the area's child-woman ratio. A child can only have moved in the part of the
    interval that it has lived: a quarter at 0-4 and three quarters at 5-9, if that is ten years.
    The women are the first of the sexes.
    """
    net, (low, high) = net.copy(), bounds(ages)
    mean_age = (low + np.minimum(high, years)) / 2
    for group in np.flatnonzero(low < years)[::-1]:
        youngest, oldest = (age + low[group] for age in _MOTHERS)
        within = (np.minimum(high, oldest) - np.maximum(low, youngest)).clip(0)
        mothers = within / np.minimum(high - low, np.diff(_MOTHERS))
        moved = divide(net[:, 0] @ mothers, end[:, 0] @ mothers, 0).clip(-2, 2)
        net[..., group] += mean_age[group] / years * moved[:, None] * born[..., group]
    return net
