"""A level's future, as learnt from the histories of countries.

    y(t + 1) = y(t) + gain(y(t)) + Σ weight × signal × persistence^t

`gain` is what countries usually gain in a year at each level. The signals say how this
population has lately departed from that. What is not known of its past counts as usual, so one
value is enough.
"""

from dataclasses import dataclass

import numpy as np

from censal.numerics.arrays import Floats
from censal.numerics.series import Series
from censal.trends.history import (
    between_years,
    robust_slope,
    within,
    without_noise,
    yearly,
    years_needed,
)

_LINE_YEARS = 9


@dataclass(frozen=True, kw_only=True)
class Form:
    """What is chosen, not fitted, about one quantity's trend."""

    levels: tuple[float, ...]  # the corners of the broken line `gain`
    limits: tuple[float, float]  # that no path crosses, unless it starts beyond them
    windows: tuple[int, ...]  # the years over which the excess gain is measured
    steepest: float  # an excess gain counts for ever less as it nears this
    usual_noise: float  # the most that a country's yearly figures commonly have
    usual_error: float  # after a decade
    half_life: float  # the years over which a past case loses half its weight in the fit
    regimes: tuple[float, float] | None = None  # below and above which excesses weigh differently
    trust: float = 1  # the share of the fitted weights that is kept
    widening: float = 1  # of the bands, where errors are larger in years that a fit has not seen
    crises: bool = False  # whether a sudden fall, or a last value off the line, is a signal


@dataclass(frozen=True)
class Trend:
    form: Form
    gains: Floats
    weights: Floats
    persistence: Floats

    def project(self, past: Series, at: Floats) -> Floats:
        """The level at each time: (areas, times). Up to its last date, an area's own."""
        ahead = at - past.times[:, -1:]
        years = without_noise(yearly(past), self.form.usual_noise)
        path = self.path(years[:, -1], self.signals(years), years_needed(ahead))
        return np.where(ahead > 0, between_years(path, ahead), within(past, at))

    def signals(self, years: Floats) -> Floats:
        """From a yearly past, (areas, signals)."""
        form = self.form
        usual = np.interp((years[:, 1:] + years[:, :-1]) / 2, form.levels, self.gains)
        excess = np.cumsum(np.nan_to_num(np.diff(years) - usual), axis=1)
        excess = np.column_stack([np.zeros(len(years)), excess])

        signals = [robust_slope(excess[:, -window - 1 :]) for window in form.windows]
        signals = [form.steepest * np.tanh(slope / form.steepest) for slope in signals]
        if form.regimes:
            high = np.interp(years[:, -1], form.regimes, (0, 1))
            signals = [slope * share for slope in signals for share in (high, 1 - high)]
        if form.crises:
            recent = excess[:, -_LINE_YEARS:]
            carried = recent + robust_slope(recent)[:, None] * np.arange(_LINE_YEARS)[::-1]
            above_line = excess[:, -1] - np.median(carried, axis=1)
            fall = np.fmax.reduce(years[:, -3:], axis=1) - years[:, -1]
            signals += [above_line.clip(None, 0), above_line.clip(0), fall]
        return np.column_stack(signals)

    def path(self, start: Floats, signals: Floats, years: int) -> Floats:
        """The level now and after each year: (areas, years + 1)."""
        push = self.persistence ** np.arange(years)[:, None] @ (signals * self.weights).T
        lowest, highest = self.form.limits
        lowest_of, highest_of = np.minimum(start, lowest), np.maximum(start, highest)
        path = np.empty((years + 1, len(start)))
        path[0] = start
        for year in range(years):
            gain = np.interp(path[year], self.form.levels, self.gains) + push[year]
            path[year + 1] = np.minimum(np.maximum(path[year] + gain, lowest_of), highest_of)
        return path.T
