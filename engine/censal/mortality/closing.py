"""Laws of mortality at the oldest ages, which close a life table or extend it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from censal.mortality.life_table import ClosingLaw, LifeTable
from censal.mortality.separation import USUAL_SLOPE
from censal.numerics.arrays import Floats, Mask, divide
from censal.vocabulary.age_lists import starts, widths

# Makeham's constant shows only at ages where the exponential is still small.
FITTED_YEARS: dict[ClosingLaw, int] = {"kannisto": 20, "gompertz": 20, "makeham": 50}
# Slopes outside these come from noise, not from ageing.
SLOPES = (0.03, 0.25)
# Makeham's constant is sought among these shares of the lowest rate that is fitted.
_CONSTANTS = np.arange(0, 1, 0.01)
# An exponential is followed only until it leaves nobody alive.
_HIGHEST_LOG_RATE = 4.0


@dataclass(frozen=True)
class Curve:
    """For each table, Kannisto's logit mx = level + slope × age; or else Makeham's
    mx = constant + exp(level + slope × age), which is Gompertz's with no constant.
    """

    law: ClosingLaw
    level: Floats
    slope: Floats
    constant: Floats

    def rates(self, ages: Floats) -> Floats:
        line = self.level[:, None] + self.slope[:, None] * ages
        if self.law == "kannisto":
            return expit(line)
        return self.constant[:, None] + np.exp(np.minimum(line, _HIGHEST_LOG_RATE))


def fit_curve(table: LifeTable, law: ClosingLaw) -> Curve:
    """Fit a law to the last closed groups, by least squares on the scale where it is straight.

    Where they are too few or too noisy, the curve has the usual slope, and reaches the open
    group's rate at that group's mean age.
    """
    open_age, link = table.ages[-1].start, logit if law == "kannisto" else np.log
    middle = starts(table.ages)[:-1] + widths(table.ages) / 2
    is_old = middle > open_age - FITTED_YEARS[law]
    middle, mx = middle[is_old], table.mx[:, :-1][:, is_old]
    used = (mx > 0) & (mx < 1)
    mx = np.where(used, mx, 1 - 1e-9)
    constant = _makeham_constant(middle, mx, used) if law == "makeham" else np.zeros(len(mx))
    level, slope = _line(middle, link(mx - constant[:, None]), used)
    fitted = (slope >= SLOPES[0]) & (slope <= SLOPES[1])

    open_rate = table.mx[:, -1].clip(0.02, 0.9)
    mean_age = open_age + 1 / (open_rate + USUAL_SLOPE / 2)
    level = np.where(fitted, level, link(open_rate) - USUAL_SLOPE * mean_age)
    return Curve(law, level, np.where(fitted, slope, USUAL_SLOPE), constant * fitted)


def _line(ages: Floats, values: Floats, used: Mask) -> tuple[Floats, Floats]:
    def mean(terms: Floats) -> Floats:
        return divide((terms * used).sum(axis=1), used.sum(axis=1))

    centred = ages - mean(ages)[:, None]
    slope = divide(mean(centred * values), mean(centred**2))
    return mean(values) - slope * mean(ages), slope


def _makeham_constant(ages: Floats, mx: Floats, used: Mask) -> Floats:
    """The constant that leaves the least squared error in log mx."""
    lowest = mx.min(axis=1, initial=1)

    def error(constant: Floats) -> Floats:
        level, slope = _line(ages, np.log(mx - constant[:, None]), used)
        with np.errstate(divide="ignore"):
            missed = np.log(Curve("makeham", level, slope, constant).rates(ages) / mx)
        return (missed**2 * used).sum(axis=1)

    return lowest * _CONSTANTS[np.argmin([error(share * lowest) for share in _CONSTANTS], axis=0)]
