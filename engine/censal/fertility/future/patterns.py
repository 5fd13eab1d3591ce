"""How fertility falls by the mother's age. A pattern is each group's share of total fertility."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from censal.numerics.arrays import Floats, divide
from censal.numerics.graduation import split_monotone
from censal.trends.fitting import shipped_numbers
from censal.trends.paths import fading_years, progress, slopes
from censal.vocabulary.age_lists import Ages, ages_between, years_in

MODEL_AGES = ages_between(range(15, 55, 5))
PATTERNS = ("auto", "constant", "gompertz", "late")
DEFAULT_PATTERN_YEARS = 50
# The years of the past over which a pattern's drift is measured, and in which its pace halves.
DRIFT_YEARS = 10

_LEVELS = np.array([1.5, 2.5, 4, 6])
# Births have been put off only where there are few: wholly under the first level, not at all over
# the second.
_POSTPONING = (2, 3.5)
_FASTEST_DRIFT = 0.04


@dataclass(frozen=True)
class ModelPatterns:
    usual: Floats  # at each of _LEVELS in turn
    late: Floats

    @classmethod
    def fit(cls, tfr: Floats, shares: Floats) -> "ModelPatterns":
        """From countries' recent levels and patterns. The late one is the mean of the latest
        quarter of those under replacement.
        """
        usual = np.linalg.lstsq(_level_weights(tfr), shares)[0].astype(float)
        low = shares[tfr < 2.1]
        mean_age = low @ np.arange(len(MODEL_AGES))
        return cls(usual.ravel(), low[mean_age >= np.quantile(mean_age, 0.75)].mean(axis=0))

    def usual_at(self, tfr: Floats) -> Floats:
        return normalized(_level_weights(tfr) @ self.usual.reshape(len(_LEVELS), -1))


@cache
def shipped_patterns() -> ModelPatterns:
    return ModelPatterns(**shipped_numbers(__package__, "patterns"))


def _level_weights(tfr: Floats) -> Floats:
    return np.stack([np.interp(tfr, _LEVELS, unit) for unit in np.eye(len(_LEVELS))], axis=-1)


def normalized(values: Floats) -> Floats:
    return divide(values, values.sum(axis=-1, keepdims=True))


def model_in_groups(shares: Floats, ages: Ages) -> Floats:
    """Patterns (rows, MODEL_AGES) in other groups. NaN if these hold none of the fertile ages."""
    first, stop = MODEL_AGES[0].start, int(MODEL_AGES[-1].stop)
    single = split_monotone(shares, np.arange(first, stop + 1.0, 5))
    return normalized(single @ years_in(ages)[:, first:stop].T)


def gompits(shares: Floats) -> Floats:
    """Y = −ln(−ln F), where F is the share of fertility up to each group but the last."""
    return -np.log(-np.log(shares.cumsum(axis=-1)[..., :-1].clip(1e-9, 1 - 1e-9)))


def gompertz_drift(times: Floats, past: Floats, standard: Floats, ahead: Floats) -> Floats:
    """Brass's relational model, Y = a + b Ys, in which a and ln b go on at a fading pace.

    `past` (rows, dates, ages) has NaN at unused dates. The standard (rows, ages) is the last
    pattern. Each age weighs as the inverse of its gompit's variance. Gives (rows, times, ages).
    """
    last = gompits(standard)
    below = np.exp(-np.exp(-last))
    weights = normalized(below * np.log(below) ** 2 / (1 - below))
    centred = last - np.vecdot(weights, last)[:, None]
    pace = slopes(times, gompits(past))
    shift = np.vecdot(weights, pace)
    stretch = divide(np.vecdot(weights * centred, pace), np.vecdot(weights, centred**2), 0)
    shift, stretch = (
        p.clip(-_FASTEST_DRIFT, _FASTEST_DRIFT)[:, None, None] for p in (shift, stretch)
    )

    years = fading_years(ahead, DRIFT_YEARS)[..., None]
    moved = last[:, None] + shift * years + centred[:, None] * np.expm1(stretch * years)
    shares = np.diff(np.exp(-np.exp(-moved.clip(-5))), prepend=0, append=1)
    return normalized(shares * (standard[:, None] > 0))


def postponed(shares: Floats, ages: Ages, done: Floats) -> Floats:
    """Patterns (rows, times or 1, ages) that have gone a share (rows, times) of the way to late."""
    late = model_in_groups(shipped_patterns().late[None], ages)
    return shares + (late - shares) * done[..., None]


def usual_postponement(tfr: Floats, ahead: Floats, years: float) -> Floats:
    return np.interp(tfr, _POSTPONING, (1, 0)) * progress(ahead, years)
