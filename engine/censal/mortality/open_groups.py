"""Spread a population's open group over the older ages of its life table."""

import numpy as np

from censal.numerics.arrays import Floats, divide
from censal.vocabulary.age_lists import Ages, starts, widths

FITTED_YEARS = 20
# Outside these, the last closed groups tell of migration or of noise, not of growing cohorts.
GROWTH_RATES = (-0.02, 0.05)


def spread_open_group(people: Floats, person_years: Floats, ages: Ages) -> Floats:
    """People (tables, fewer ages) in `ages`, for which `person_years` gives Lx.

    The open group takes the shape of a stable population, Lx e^(−rx). r is the growth that the
    last closed groups show, by the younger and the older half of them.
    """
    kept = people.shape[1] - 1
    middle = starts(ages) + np.append(widths(ages) / 2, 2.5)
    fitted = np.flatnonzero(middle[:kept] > ages[kept].start - FITTED_YEARS)

    def births_and_age(groups: np.ndarray) -> tuple[Floats, Floats]:
        lived = person_years[:, groups].sum(axis=1)
        mean_age = divide(person_years[:, groups] @ middle[groups], lived)
        return divide(people[:, groups].sum(axis=1), lived), mean_age

    (younger, first), (older, second) = map(births_and_age, np.array_split(fitted, 2))
    with np.errstate(all="ignore"):
        growth = np.log(younger / older) / (second - first)
    growth = np.where(np.isfinite(growth), growth.clip(*GROWTH_RATES), 0)
    stable = person_years[:, kept:] * np.exp(-growth[:, None] * middle[kept:])
    stable[:, 0] += stable.sum(axis=1) == 0  # Where the table has nobody left, they stay youngest.
    spread = people[:, -1:] * stable / stable.sum(axis=1, keepdims=True)
    return np.hstack([people[:, :-1], spread])
