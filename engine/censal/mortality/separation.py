"""Separation factors, ax: the years lived in an age group by those who die in it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from censal.numerics.arrays import Floats
from censal.vocabulary.age_lists import Ages, starts, widths

FirstAges = Literal["coale_demeny", "andreev_kingkade", "midpoint"]
DEFAULT_FIRST_AGES: FirstAges = "coale_demeny"

GREVILLE_FROM_AGE = 15
# The UN's floor of 0.97 years in five: what is lived under a constant death rate of 1.
LEAST_SHARE_LIVED = 0.97 / 5
# The yearly rise of log rates where zeros hide it, and the most that noise may make of it.
USUAL_SLOPE, STEEPEST_SLOPE = 0.095, 0.3
# ax × mx = 1 would leave nobody alive, and more would give a probability over 1.
MOST_AX_TIMES_MX = 0.99
# Of the deaths in a first group such as 0-4, the share taken to be of infants.
INFANT_SHARE = 0.8


@dataclass(frozen=True)
class _Rule:
    """A factor as a broken line in the infant death rate: its corners (m0, ax), for each sex."""

    female: tuple[tuple[float, float], ...]
    male: tuple[tuple[float, float], ...]

    def __call__(self, m0: Floats, male: Floats) -> Floats:
        of_females, of_males = (np.interp(m0, *np.transpose(c)) for c in (self.female, self.male))
        return (1 - male) * of_females + male * of_males


# Coale and Demeny, as described in Preston, Heuveline and Guillot (2001). Each line runs until it
# meets its constant, just short of m0 = 0.107, so that life expectancy has no jump there.
_INFANTS = {
    "coale_demeny": _Rule(
        female=((0, 0.053), ((0.350 - 0.053) / 2.800, 0.350)),
        male=((0, 0.045), ((0.330 - 0.045) / 2.684, 0.330)),
    ),
    "andreev_kingkade": _Rule(
        female=((0, 0.14903), (0.01724, 0.11359), (0.06891, 0.31411)),
        male=((0, 0.14929), (0.023017, 0.10336), (0.08307, 0.29915)),
    ),
}
_ONE_TO_FOUR = _Rule(
    female=((0, 1.522), ((1.522 - 1.361) / 1.518, 1.361)),
    male=((0, 1.651), ((1.651 - 1.352) / 2.816, 1.352)),
)


def separation_factors(mx: Floats, ages: Ages, male: Floats, first_ages: FirstAges) -> Floats:
    """ax for rates (tables, ages). `male` is each table's share of males: 0, 1, or 0.5 for both.

    The UN's conventions: a rule for the first ages, half the group up to age 15, Greville's
    formula from there, and 1 / mx in the open group.
    """
    n = widths(ages)
    ax = np.empty_like(mx)
    ax[:, :-1] = np.where(starts(ages)[:-1] < GREVILLE_FROM_AGE, n / 2, greville(mx[:, :-1], ages))
    if first_ages != "midpoint":
        _set_first_ages(ax, mx[:, 0], ages, male, _INFANTS[first_ages])
    with np.errstate(divide="ignore", over="ignore"):
        np.minimum(ax, MOST_AX_TIMES_MX / mx, out=ax)
        ax[:, -1] = 1 / mx[:, -1]
    return ax


def greville(mx: Floats, ages: Ages) -> Floats:
    """ax = n/2 − n²/12 × (mx − k) for closed groups, where k is the slope of log mx around each."""
    n = widths(ages)
    middle = starts(ages)[:-1] + n / 2
    slope = np.full_like(mx, np.nan)
    with np.errstate(all="ignore"):
        slope[:, 1:-1] = np.log(mx[:, 2:] / mx[:, :-2]) / (middle[2:] - middle[:-2])
    slope[:, -1] = slope[:, -2]
    slope = np.where(np.isfinite(slope), slope.clip(-STEEPEST_SLOPE, STEEPEST_SLOPE), USUAL_SLOPE)
    ax = n / 2 - n**2 / 12 * (mx - slope)
    return ax.clip(LEAST_SHARE_LIVED * n, (1 - LEAST_SHARE_LIVED) * n)


def _set_first_ages(ax: Floats, first: Floats, ages: Ages, male: Floats, infants: _Rule) -> None:
    if ages[0].width == 1:
        ax[:, 0] = infants(first, male)
        if ages[1].width == 4:
            ax[:, 1] = _ONE_TO_FOUR(first, male)
    else:
        m0 = INFANT_SHARE * ages[0].width * first
        children = 1 + _ONE_TO_FOUR(m0, male) * (ages[0].width - 1) / 4
        ax[:, 0] = INFANT_SHARE * infants(m0, male) + (1 - INFANT_SHARE) * children
