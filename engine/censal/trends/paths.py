"""Plain paths. Each starts from every row's last value; `ahead` is (rows, times), in years."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from censal.numerics.arrays import Floats, divide
from censal.trends.history import between_years, years_needed

# A logistic never arrives, so its middle part, from 5% to 95% of the way, is stretched to.
_LOGIT_AT_END = np.log(0.95 / 0.05)


def progress(ahead: Floats, years: Floats | float) -> Floats:
    """The share of the way that is done, at an even pace over so many years."""
    return np.where(np.asarray(years) > 0, divide(ahead, np.asarray(years)), 1).clip(0, 1)


def s_shaped(share: Floats) -> Floats:
    """An even `progress` as one that is slow at both ends."""
    first = expit(-_LOGIT_AT_END)
    return (expit(_LOGIT_AT_END * (2 * share - 1)) - first) / (1 - 2 * first)


def fading_years(ahead: Floats, half_life: float | None) -> Floats:
    """How many years' worth of a trend have passed, if its pace halves every `half_life`."""
    return ahead if half_life is None else half_life / np.log(2) * (1 - 0.5 ** (ahead / half_life))


def stepped(start: Floats, gain: Callable[[Floats], Floats], ahead: Floats) -> Floats:
    """Add, every five years, the `gain` that goes with the level."""
    path = [start]
    for _ in range(years_needed(ahead / 5)):
        path.append(path[-1] + gain(path[-1]))
    return between_years(np.column_stack(path), ahead / 5)


def slopes(times: Floats, values: Floats) -> Floats:
    """Least squares over the dates, the second axis, that are not NaN; 0 with under two."""
    known = ~np.isnan(values)
    times = (times - times[-1]).reshape(-1, *[1] * (values.ndim - 2)) * known
    mean = divide(times.sum(axis=1, keepdims=True), 1.0 * known.sum(axis=1, keepdims=True), 0)
    centred = (times - mean) * known
    return divide((centred * np.nan_to_num(values)).sum(axis=1), (centred**2).sum(axis=1), 0)
