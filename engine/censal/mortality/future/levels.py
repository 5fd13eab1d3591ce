"""Methods that project life expectancy, and leave the rates by age to follow it."""

import numpy as np
from scipy.special import expit, logit

from censal.mortality.future.auto import USUAL_GAP, future_life_expectancy
from censal.mortality.future.schedules import male_share
from censal.numerics.arrays import Floats, group_sums
from censal.trends.methods import toward
from censal.trends.paths import slopes, stepped
from censal.trends.record import Future, Record
from censal.trends.spread import Outlook

# The UN's medium pace, for females and males: four widths in years of life expectancy, the
# fastest gain in five years, and the last one. They are the prior means of its package bayesLife.
_MEDIUM_PACE = np.array(
    [[13.215, 41.070, 9.235, 17.605, 2.84, 0.385], [15.767, 40.966, 0.211, 19.819, 2.931, 0.401]]
)
# A logistic covers the middle 80% of its rise within its width.
_STEEPNESS = np.log(81)


def learnt_outlook(record: Record, at: Floats) -> Outlook:
    """The sexes of an area are projected together. A row of both has the usual gap within it."""
    areas, area = record.rows.grouped(["area"])
    male = male_share(record.rows)
    pairs = np.full((len(areas), 2, len(record.dates)), np.nan)
    if "sex" in record.rows:
        pairs[area, male.astype(np.intp)] = record.level
    else:
        pairs[:] = record.level[:, None] + np.array([[USUAL_GAP / 2], [-USUAL_GAP / 2]])
    both = future_life_expectancy(record.times, pairs, at)
    female_path, male_path = both.central[area].swapaxes(0, 1)
    central = female_path + male[:, None] * (male_path - female_path)
    return Outlook(central, both.scale[area, 0], both.multiples, both.limits)


def five_year_gain(life_expectancy: Floats, male: Floats) -> Floats:
    """The UN's double logistic: gains rise to a peak, and then fall to a steady pace."""
    parameters = _MEDIUM_PACE[0] + male[:, None] * (_MEDIUM_PACE[1] - _MEDIUM_PACE[0])
    slow, rising, fast, falling, most, last = parameters.T
    rise = expit(_STEEPNESS * (life_expectancy - slow - rising / 2) / rising)
    fall = expit(_STEEPNESS * (life_expectancy - slow - rising - fast - falling / 2) / falling)
    return most * rise + (last - most) * fall


def un_gains(record: Record, at: Floats, pace: float) -> Future:
    male, start = male_share(record.rows), record.latest(record.level)
    return Future(stepped(start, lambda e0: pace * five_year_gain(e0, male), record.ahead(at)))


def logistic(record: Record, at: Floats, floor: float, ceiling: float) -> Future:
    """The logit between the limits goes on, from the last value, at its least-squares slope.

    A level that is already beyond a limit is held.
    """
    share = ((record.level - floor) / (ceiling - floor)).clip(1e-3, 1 - 1e-3)
    start = record.latest(share)[:, None]
    path = expit(logit(start) + slopes(record.times, logit(share))[:, None] * record.ahead(at))
    last = record.latest(record.level)[:, None]
    inside = (floor < last) & (last < ceiling)
    return Future(last + inside * (ceiling - floor) * (path - start))


def linear(record: Record, at: Floats, target: float, target_year: int) -> Future:
    """The target is for the mean of an area's sexes, which keep their gap."""
    _, area = record.rows.grouped(["area"])
    last = record.latest(record.level)
    mean = group_sums(last, area) / np.bincount(area)
    return toward(record, at, target + last - mean[area], target_year, lambda share: share)
