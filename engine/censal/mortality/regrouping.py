"""Give a life table other age groups: extend it, split its groups, or merge them."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from censal.mortality.closing import fit_curve
from censal.mortality.life_table import Conventions, LifeTable
from censal.mortality.separation import INFANT_SHARE
from censal.numerics.arrays import Floats, Ints, Mask, divide
from censal.numerics.roots import find_roots
from censal.vocabulary.age_lists import (
    YEARS,
    Ages,
    add_up,
    ages_from,
    position_in,
    starts,
    widths,
    with_open_age,
)

# To keep an open group's rate, a law's rates are at most doubled or halved.
_FURTHEST_SHIFT = np.log(2)
# The hazard accrued by each age: level among the young, it rises by 10% a year until the oldest.
_USUAL_HAZARD = np.append(
    0, (1 + np.exp(np.interp(YEARS + 0.5, [0, 95, 130], [-3, 6.5, 8]))).cumsum()
)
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
    """Split and extend a table until its groups can be added up to `ages`."""
    edges, open_age = sorted({age.start for age in (*table.ages, *ages)}), table.ages[-1].start
    if (finest := ages_from(edge for edge in edges if edge <= open_age)) != table.ages:
        table = split(table, finest, conventions)
    return table if edges[-1] == open_age else extend(table, ages_from(edges), conventions)


def extend(table: LifeTable, ages: Ages, conventions: Conventions) -> LifeTable:
    """Replace the open group by the older groups of `ages`, on the closing law's curve.

    The curve is raised or lowered to keep the years lived in the old open group, as far as it may.
    """
    kept = len(table.ages) - 1
    # The curve is followed far past the new open age, whose rate is then that of all who reach it.
    far = with_open_age(ages, ages[-1].start + 40)[kept - 1 :]
    middle = starts(far) + np.append(widths(far), widths(far)[-1]) / 2
    curve = fit_curve(table, conventions.closing_law).rates(middle[1:])

    def tail(shift: Floats, rows: Ints) -> LifeTable:
        # The last closed group is there to give the first new one a slope.
        mx = np.column_stack([table.mx[rows, -2], curve[rows] * np.exp(shift)[:, None]])
        ax = Conventions(conventions.male[rows], "midpoint").from_rates(mx, far).ax
        return LifeTable(far[1:], mx[:, 1:], ax[:, 1:])

    def miss(shift: Floats, rows: Ints) -> Floats:
        return np.log(tail(shift, rows).life_expectancy * table.mx[rows, -1])

    size = len(curve)
    shift = (
        find_roots(miss, size, _FURTHEST_SHIFT) if conventions.keep_open_rate else np.zeros(size)
    )
    older = merge(tail(shift, np.arange(size)), ages[kept:])
    mx, ax = np.hstack([table.mx[:, :-1], older.mx]), np.hstack([table.ax[:, :-1], older.ax])
    return LifeTable(ages, mx, ax)


def close(table: LifeTable, which: Mask, conventions: Conventions) -> LifeTable:
    """Give some tables the open rate that follows from their closed groups by the closing law."""
    by_law = replace(conventions, keep_open_rate=False)
    longer = with_open_age(table.ages, table.ages[-1].start + 5)
    rate = merge(extend(table, longer, by_law), table.ages).mx[:, -1]
    mx, ax = table.mx.copy(), table.ax.copy()
    mx[which, -1], ax[which, -1] = rate[which], 1 / rate[which]
    return LifeTable(table.ages, mx, ax)


def split(table: LifeTable, ages: Ages, conventions: Conventions) -> LifeTable:
    """Split closed groups by a monotone cubic through the cumulative hazard, −ln lx.

    It is drawn against the usual hazard and not against age, since no cubic follows an exponential.
    """
    edges = starts(table.ages)
    hazard = -np.log1p(-table.qx[:, :-1].clip(0, HIGHEST_PROBABILITY))
    if edges[1] > 1:  # No smooth curve would find how many of the first deaths are of infants.
        edges = np.insert(edges, 1, 1)
        hazard = np.hstack([hazard[:, :1] * [INFANT_SHARE, 1 - INFANT_SHARE], hazard[:, 1:]])
    accrued = np.pad(hazard.cumsum(axis=1), ((0, 0), (1, 0)))
    with np.errstate(all="ignore"):  # scipy takes the reciprocal of slopes that may be tiny
        curve = PchipInterpolator(_USUAL_HAZARD[edges.astype(int)], accrued, axis=1)
    within = np.diff(curve(_USUAL_HAZARD[[age.start for age in ages]]), axis=1).clip(0)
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
