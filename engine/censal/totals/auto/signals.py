"""What an area's past says of its future share of its parent.

Every signal is a growth rate per year, and is zero where siblings all grew alike.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from censal.numerics.arrays import Floats, Ints, Mask, divide, group_sums
from censal.numerics.series import Series

# Counts closer than this many years are thinned, so that yearly registers read like censuses.
SHORTEST_INTERVAL = 3.9
# Rates well above this are compressed, since booms and boundary changes seldom repeat.
BRISK_RATE = 0.02
TREND_YEARS = (5, 10, 20, 40)
MIDDLING_SIZE = 8_000

Signals = dict[str, Floats]


@dataclass(frozen=True)
class History:
    """Each area's censuses (areas, censuses), padded with NaN on the left."""

    times: Floats
    persons: Floats
    log_shares: Floats  # NaN for a count of zero
    parent: Ints

    @classmethod
    def of(cls, censuses: Series, parent_values: Floats, parent: Ints) -> "History":
        row, column = np.nonzero(_well_spaced(censuses.times))
        times, persons = censuses.times[row, column], censuses.values[row, column]
        shares = divide(persons, parent_values[row, column])
        counts = Series.from_points(row, times, persons, len(parent))
        logs = Series.from_points(
            row, times, np.log(np.where(shares > 0, shares, np.nan)), len(parent)
        )
        return cls(counts.times, counts.values, logs.values, parent)

    def as_known_at(self, launches: range) -> "History":
        """All areas up to each of these censuses in turn, as if they were of separate parents."""
        columns = np.array(launches)[:, None] + np.arange(1 - launches.stop, 1)

        def stacked(cells: Floats) -> Floats:
            known = np.where(columns[..., None] >= 0, cells.T[columns], np.nan)
            return np.hstack([*known]).T

        parent = (self.parent.max() + 1) * np.arange(len(launches))[:, None] + self.parent
        return History(
            stacked(self.times), stacked(self.persons), stacked(self.log_shares), parent.ravel()
        )

    @cached_property
    def rates(self) -> Floats:
        """The growth rate of the share in each interval: the area's lead over its parent."""
        return np.diff(self.log_shares, prepend=np.nan) / np.diff(self.times, prepend=np.nan)

    @cached_property
    def has_trend(self) -> Mask:
        return ~np.isnan(self.rates[:, -1])

    @cached_property
    def log_size(self) -> Floats:
        return np.log(np.fmax(self.persons[:, -1], 1))

    def trend(self, years: float) -> Floats:
        """The mean of `rates` over the last `years`. A very short history counts in proportion."""
        within = np.maximum(self.times - self.times[:, -1:], -years)
        overlap = np.where(np.isnan(self.rates), 0, np.diff(within, prepend=np.nan))
        change = np.nansum(self.rates * overlap, axis=1)
        return change / np.maximum(overlap.sum(axis=1), SHORTEST_INTERVAL)

    def sibling_mean(self, values: Floats, weights: Floats | float = 1.0) -> Floats:
        """For each area, the mean over those of its parent's areas that have a trend."""
        weights = np.where(self.has_trend, weights, 0)
        totals = group_sums(weights * values, self.parent)
        return divide(totals, group_sums(weights, self.parent), 0)[self.parent]


def read_signals(history: History) -> Signals:
    """Each signal, less its mean among siblings: what one area gains, the others must lose."""
    trends = {years: _compress(history.trend(years)) for years in TREND_YEARS}
    size = np.clip(history.log_size - np.log(MIDDLING_SIZE), -4, 4) / 2
    size_among_siblings = np.clip(history.log_size - history.sibling_mean(history.log_size), -4, 4)
    spread = history.sibling_mean(np.abs(trends[10] - history.sibling_mean(trends[10])))
    signals = {
        **{f"trend_{years}": values for years, values in trends.items()},
        "steady_trend": _compress(_steady_rate(history.rates)),
        # The trends of small areas are mostly noise, and growth may last longer than decline.
        "trend_by_size": trends[20] * size,
        "pace": np.abs(trends[20]),
        "size": spread * size_among_siblings / 2,
    }
    persons = history.persons[:, -1]
    return {name: each - history.sibling_mean(each, persons) for name, each in signals.items()}


def _well_spaced(times: Floats) -> Mask:
    """Keep the last census, and each that is well before the next one kept. Keep two at least."""
    kept = np.zeros(times.shape, dtype=bool)
    following = np.full(len(times), np.inf)
    for column in reversed(range(times.shape[1])):
        kept[:, column] = following - times[:, column] >= SHORTEST_INTERVAL
        following = np.where(kept[:, column], times[:, column], following)
    first = times == np.fmin.reduce(times, axis=1, keepdims=True)
    return kept | (first & (kept.sum(axis=1, keepdims=True) < 2))


def _compress(rates: Floats) -> Floats:
    return BRISK_RATE * np.arcsinh(rates / BRISK_RATE)


def _steady_rate(rates: Floats) -> Floats:
    """The mildest of the last three rates if they agree in sign, else zero.

    One odd census makes two rates of opposite sign, and so moves this signal little.
    """
    lowest, highest = np.fmin.reduce(rates[:, -3:], axis=1), np.fmax.reduce(rates[:, -3:], axis=1)
    return np.fmax(lowest, 0) + np.fmin(highest, 0)
