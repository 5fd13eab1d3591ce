"""The UN's three phases of total fertility (Alkema and others 2011), without their random terms.

In the first it is high, and has not begun to fall. In the second it falls by a double logistic of
its level. In the third it closes on a long-run level by a first-order autoregression.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit

from censal.numerics.arrays import Floats, Mask
from censal.trends.fitting import shipped_numbers
from censal.trends.history import between_years, series_of, within, years_needed
from censal.trends.record import Future, Record

# The share of its distance from the long-run level that is left after five years.
PERSISTENCE = 0.906
# A history that never shows this level began after its decline did.
_LOWEST_START, _USUAL_START = 5.5, 7.0
# A level that has not yet fallen is taken to lie this far into its decline.
_FIRST_STEP = 0.25
# A logistic covers the middle 80% of its rise within its width.
_STEEPNESS = np.log(81)


@dataclass(frozen=True)
class Decline:
    # The largest fall in five years; the level at which the decline ends; and the shares of the
    # whole fall over which it gathers pace and loses it.
    curve: Floats

    @classmethod
    def fit(cls, tfr: Floats) -> "Decline":
        """Least squares on the second phase of five-yearly histories (countries, periods)."""
        periods = np.arange(tfr.shape[1] - 1)
        begun = periods >= np.where(tfr.max(axis=1) > _LOWEST_START, tfr.argmax(axis=1), 0)[:, None]
        falling = begun & ~has_recovered(tfr)[:, :-1]
        start = start_level(tfr)[:, None]

        def misses(curve: Floats) -> Floats:
            return (cls(curve).fall(tfr[:, :-1], start) + np.diff(tfr))[falling]

        bounds = ((0.25, 1, 0.05, 0.05), (2.5, 2.5, 0.9, 0.9))
        return cls(least_squares(misses, (0.7, 1.7, 0.3, 0.4), bounds=bounds).x)

    @property
    def end(self) -> float:
        return float(self.curve[1])

    def fall(self, tfr: Floats, start: Floats) -> Floats:
        most, end = self.curve[:2]
        gathering, losing = (share * (start - end) for share in self.curve[2:])
        not_begun = expit(_STEEPNESS * (tfr - start + gathering / 2) / gathering)
        return most * (expit(_STEEPNESS * (tfr - end - losing / 2) / losing) - not_begun).clip(0)


@cache
def shipped_decline() -> Decline:
    return Decline(**shipped_numbers(__package__, "decline"))


def start_level(tfr: Floats) -> Floats:
    highest = np.fmax.reduce(tfr, axis=1)
    has_fallen = (highest > _LOWEST_START) & (tfr[:, -1] < highest - _FIRST_STEP)
    return np.where(has_fallen, highest, np.maximum(highest + _FIRST_STEP, _USUAL_START))


def has_recovered(tfr: Floats) -> Mask:
    """Whether, by each period, fertility has risen twice running while under 2."""
    rose = (np.diff(tfr, prepend=np.inf) > 0) & (tfr < 2)
    return np.logical_or.accumulate(rose & np.pad(rose, ((0, 0), (1, 0)))[:, :-1], axis=1)


def un_phases(record: Record, at: Floats, long_run: float, pace: float) -> Future:
    """As in the UN's projections, a population that is still in the first phase now leaves it."""
    decline, past = shipped_decline(), series_of(record.times, record.level)
    history = within(past, past.times[:, -1:] + np.arange(-100, 1, 5))
    start, settling = start_level(history), has_recovered(history)[:, -1]
    path, ahead = [history[:, -1]], record.ahead(at) / 5
    for _ in range(years_needed(ahead)):
        tfr = path[-1]
        settling = settling | (tfr <= decline.end)
        settled = long_run + PERSISTENCE * (tfr - long_run)
        path.append(np.where(settling, settled, tfr - pace * decline.fall(tfr, start)))
    return Future(between_years(np.column_stack(path), ahead))
