"""A level's past, from any dates to the single years before its last one."""

import numpy as np

from censal.numerics.arrays import Floats
from censal.numerics.series import Series, take_columns

YEARS_BACK = 20
# The median of |third differences| of white noise, in standard deviations: 0.6745 × √20.
_THIRD_DIFFERENCE = 3.016


def series_of(times: Floats, values: Floats) -> Series:
    """From values (areas, dates), NaN where unknown, and times (dates) or (areas, dates)."""
    known = ~np.isnan(values)
    times = np.broadcast_to(times, values.shape)
    return Series.from_points(np.nonzero(known)[0], times[known], values[known], len(values))


def within(past: Series, at: Floats) -> Floats:
    """Straight lines between the points, held before the first and after the last."""
    return past.between(at, held_for=np.inf)


def yearly(past: Series) -> Floats:
    """The level at the last date and in each of the years before, or NaN: (areas, years)."""
    at = past.times[:, -1:] + np.arange(-YEARS_BACK, 1)
    # A census a few weeks short of a whole year still tells of that year.
    first = np.fmin.reduce(past.times, axis=1, keepdims=True) - 0.25
    return np.where(at >= first, within(past, at), np.nan)


def between_years(path: Floats, ahead: Floats) -> Floats:
    """Read paths (areas, years from 0) at fractions of a year: `ahead` is (areas, dates)."""
    ahead = np.nan_to_num(ahead).clip(0)
    year = ahead.astype(np.intp).clip(None, path.shape[1] - 2)
    before, after = take_columns(path, year), take_columns(path, year + 1)
    return before + (after - before) * (ahead - year)


def years_needed(ahead: Floats) -> int:
    return int(np.nan_to_num(ahead).max(initial=0)) + 1


def robust_slope(years: Floats) -> Floats:
    """The median slope between all pairs of years (Theil and Sen), which ignores a crisis."""
    earlier, later = np.triu_indices(years.shape[1], 1)
    return np.median((years[:, later] - years[:, earlier]) / (later - earlier), axis=1)


def noise_in(years: Floats) -> Floats:
    """The standard deviation of the chance in yearly figures; 0 with under five years."""
    jolts = np.sort(np.abs(np.diff(years, 3)), axis=1)
    count = np.count_nonzero(~np.isnan(jolts), axis=1)[:, None]
    median = take_columns(jolts, np.where(count > 1, (count - 1) // 2, -1))[:, 0]
    return np.nan_to_num(median) / _THIRD_DIFFERENCE


def without_noise(years: Floats, usual_noise: float) -> Floats:
    """Smooth (Whittaker) the series that are noisier than a country's, the more so the noisier."""
    stiffness = (noise_in(years) / usual_noise) ** 2 - 1
    noisy = stiffness > 0
    bends = np.diff(np.eye(years.shape[1]), 2, axis=0)
    known = ~np.isnan(years[noisy])
    system = known[:, None] * np.eye(years.shape[1]) + stiffness[noisy, None, None] * (
        bends.T @ bends
    )
    smooth = np.linalg.solve(system, np.nan_to_num(years[noisy])[..., None])[..., 0]
    smoothed = years.copy()
    smoothed[noisy] = np.where(known, smooth, np.nan)
    return smoothed
