"""Give a life table other age groups: extend it, split its groups, or merge them."""

import numpy as np
from scipy.special import expit, logit

from censal.mortality.life_table import Conventions, LifeTable
from censal.mortality.separation import INFANT_SHARE, USUAL_SLOPE
from censal.numerics.arrays import Floats, divide
from censal.numerics.graduation import split_monotone
from censal.vocabulary.age_lists import (
    Ages,
    add_up,
    ages_from,
    position_in,
    starts,
    widths,
    with_open_age,
)

KANNISTO_FITTED_YEARS = 20
# Slopes of logit mx outside these come from noise, not from ageing.
KANNISTO_SLOPES = (0.03, 0.25)
# A probability of 1 would leave nobody to whom the older ages' rates could apply.
HIGHEST_PROBABILITY = 0.9999


def regroup(table: LifeTable, ages: Ages, conventions: Conventions) -> LifeTable:
    """The same mortality in other groups. Survivors stay as they are at the ages both have."""
    table = _refine(table, ages, conventions)
    return table if ages == table.ages else merge(table, ages)


def person_years_in(table: LifeTable, ages: Ages, conventions: Conventions) -> Floats:
    """Lx in other groups, which is all that survival ratios need."""
    table = _refine(table, ages, conventions)
    return add_up(table.person_years, table.ages, ages)


def _refine(table: LifeTable, ages: Ages, conventions: Conventions) -> LifeTable:
    """Extend and split a table until its groups can be added up to `ages`."""
    if ages[-1].start > table.ages[-1].start:
        table = extend(table, ages[-1].start, conventions)
    finest = ages_from(sorted({age.start for age in (*table.ages, *ages)}))
    return table if finest == table.ages else split(table, finest, conventions)


def extend(table: LifeTable, open_age: int, conventions: Conventions) -> LifeTable:
    """Replace the open group by closed ones, up to an older open age, on Kannisto's curve."""
    ages = with_open_age(table.ages, open_age)
    kept = len(table.ages) - 1
    # The curve is followed far past the new open age, whose rate is then that of all who reach it.
    far = with_open_age(ages, open_age + 40)
    middle = starts(far) + np.append(widths(far), widths(far)[-1]) / 2
    level, slope = fit_kannisto(table)
    mx = np.hstack([table.mx[:, :kept], expit(level[:, None] + slope[:, None] * middle[kept:])])
    ax = conventions.from_rates(mx, far).ax
    ax[:, :kept] = table.ax[:, :kept]
    return merge(LifeTable(far, mx, ax), ages)


def fit_kannisto(table: LifeTable) -> tuple[Floats, Floats]:
    """Fit logit mx = level + slope × age to the last 20 years of closed groups, by least squares.

    Where they are too few or too noisy, the curve has the usual slope, and reaches the open
    group's rate at that group's mean age.
    """
    open_age, mx = table.ages[-1].start, table.mx[:, :-1]
    middle = starts(table.ages)[:-1] + widths(table.ages) / 2
    used = (middle > open_age - KANNISTO_FITTED_YEARS) & (mx > 0) & (mx < 1)
    logits = logit(np.where(used, mx, 0.5))

    def mean(values: Floats) -> Floats:
        return divide((values * used).sum(axis=1), used.sum(axis=1))

    centred = middle - mean(middle)[:, None]
    slope = divide(mean(centred * logits), mean(centred**2))
    fitted = (slope >= KANNISTO_SLOPES[0]) & (slope <= KANNISTO_SLOPES[1])

    open_rate = table.mx[:, -1].clip(0.02, 0.9)
    mean_age = open_age + 1 / (open_rate + USUAL_SLOPE / 2)
    level = np.where(
        fitted, mean(logits) - slope * mean(middle), logit(open_rate) - USUAL_SLOPE * mean_age
    )
    return level, np.where(fitted, slope, USUAL_SLOPE)


def split(table: LifeTable, ages: Ages, conventions: Conventions) -> LifeTable:
    """Split closed groups by a monotone cubic through the cumulative hazard, −ln lx."""
    edges = starts(table.ages)
    hazard = -np.log1p(-table.qx[:, :-1].clip(0, HIGHEST_PROBABILITY))
    if edges[1] > 1:  # No smooth curve would find how many of the first deaths are of infants.
        edges = np.insert(edges, 1, 1)
        hazard = np.hstack([hazard[:, :1] * [INFANT_SHARE, 1 - INFANT_SHARE], hazard[:, 1:]])
    within = np.add.reduceat(split_monotone(hazard, edges), [a.start for a in ages[:-1]], axis=1)
    return conventions.from_probabilities(-np.expm1(-within), table.mx[:, -1], ages)


def merge(table: LifeTable, ages: Ages) -> LifeTable:
    """Add groups up, which keeps lx, Tx and ex. A younger open age closes the table there."""
    first = np.searchsorted(starts(table.ages), starts(ages))
    wider = position_in(ages, table.ages)
    years_before = starts(table.ages) - starts(ages)[wider]
    deaths = add_up(table.dx, table.ages, ages)
    lived = add_up(table.person_years, table.ages, ages)
    lived_by_the_dead = add_up((years_before + table.ax) * table.dx, table.ages, ages)

    # Where nobody dies, or nobody is left, the first of the merged groups speaks for them.
    mx = np.where(lived > 0, divide(deaths, lived), table.mx[:, first])
    ax = np.where(deaths > 0, divide(lived_by_the_dead, deaths), table.ax[:, first])
    return LifeTable(ages, mx, ax)
