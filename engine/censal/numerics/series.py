"""Dated values for many areas at once, where each area may have its own dates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from censal.numerics.arrays import Floats, Ints, check_size, divide, group_sums

_BLOCK_CELLS = 2_000_000
# Up to so many, one pass over all cells is faster than one for each column.
_FEW_CELLS = 50_000
# So many samples fix an exponential trend over so many years, to the last digits.
_SAMPLES, _SMOOTH_YEARS = 12, 2

# A yearly figure, which a bare year dates at 1 July, serves for any day of its year.
SAME_YEAR = 0.5


@dataclass(frozen=True)
class Series:
    """A row per area, oldest first. Short rows are padded with NaN on the left, so that the last
    column holds every area's latest value. Times are decimal years.

    Arrays are laid out column by column: numpy is several times slower along short rows.
    """

    times: Floats
    values: Floats

    @classmethod
    def from_points(cls, row: Ints, times: Floats, values: Floats, size: int) -> "Series":
        """Arrange points, given in any order, into `size` rows."""
        same_row = row[1:] == row[:-1]
        if not ((row[1:] > row[:-1]) | (same_row & (times[1:] > times[:-1]))).all():
            order = np.lexsort((times, row))
            row, times, values = row[order], times[order], values[order]
        counts = np.bincount(row, minlength=size)
        width = int(counts.max(initial=1))
        check_size((size, width))
        filled = np.arange(width)[:, None] >= width - counts

        def padded(points: Floats) -> Floats:
            if len(points) == filled.size:
                return np.array(points.reshape(size, width), dtype=np.float64, order="F")
            cells = np.full((width, size), np.nan).T
            cells[filled.T] = points
            return cells

        return cls(padded(times), padded(values))

    @property
    def width(self) -> int:
        return self.times.shape[1]

    @cached_property
    def counts(self) -> Ints:
        return np.count_nonzero(~np.isnan(self.times), axis=1)

    @property
    def first_time(self) -> Floats:
        return np.fmin.reduce(self.times, axis=1)

    @property
    def last_time(self) -> Floats:
        return self.times[:, -1]

    def of_rows(self, rows: Ints) -> "Series":
        return Series(self.times[rows], self.values[rows])

    def until(self, time: float) -> "Series":
        """The same rows, without anything dated after `time`."""
        return self.take(np.arange(self.width) - self.count_after(np.array([time])))

    def count_after(self, at: Floats) -> Ints:
        """How many of each area's points come after each time: (areas, times)."""
        if self.times.size * at.shape[-1] < _FEW_CELLS:
            return np.count_nonzero(self.times[:, None] > at[..., None], axis=2)
        later = np.zeros((len(self.times), at.shape[-1]), dtype=np.intp)
        for times in self.times.T:
            later += times[:, None] > at
        return later

    def years_to_nearest(self, at: Floats) -> Floats:
        """How far each time is from the area's nearest point: (areas, times)."""
        later = self.width - self.count_after(at)
        since = at - self.take(later - 1).times
        until = self.take(np.where(later < self.width, later, -1)).times - at
        return np.fmin(since, until)

    def take(self, columns: Ints) -> "Series":
        """Pick the given columns from each row; a negative one gives NaN."""
        return Series(take_columns(self.times, columns), take_columns(self.values, columns))

    def starting_from(self, time: Floats, value: Floats) -> "Series":
        """Each row's points after its `time` (rows, 1), led by its `value` unless that is NaN."""
        is_led = ~np.isnan(value)
        times, values = np.hstack([time, self.times]), np.hstack([value, self.values])
        kept = np.hstack([is_led, self.times > np.where(is_led, time, -np.inf)])
        return Series.from_points(np.nonzero(kept)[0], times[kept], values[kept], len(times))

    def between(self, at: Floats, held_for: float = SAME_YEAR) -> Floats:
        """Interpolate linearly. The end values hold for `held_for` years more, then give NaN."""
        before, after = self.neighbours(at)
        position = divide(at - before.times, after.times - before.times, 0)
        beyond = np.maximum(before.times - at, at - after.times)
        line = before.values + position * (after.values - before.values)
        return np.where(beyond <= held_for, line, np.nan)

    def nearest(self, at: Floats, within: float = SAME_YEAR) -> Floats:
        """The value dated nearest to each time, if `within` so many years; else as `between`.

        A census of 1 April is thus paired with the figure for its year.
        """
        before, after = self.neighbours(at)
        back, ahead = np.abs(at - before.times), np.abs(after.times - at)
        nearest = np.where(back < ahead, before.values, after.values)
        is_near = np.minimum(back, ahead) <= within
        return nearest if is_near.all() else np.where(is_near, nearest, self.between(at))

    def neighbours(self, at: Floats) -> tuple["Series", "Series"]:
        """The points on either side of each time; beyond the ends, the nearest one twice."""
        last, following = self.width - 1, self.width - self.count_after(at)
        first = np.minimum(self.width - self.counts, last)[:, None]
        return self.take(np.maximum(following - 1, first)), self.take(np.minimum(following, last))

    def interpolate(self, at: Floats) -> Floats:
        """Join the points by straight lines, and carry on the nearest trend beyond them.

        A trend that falls as it leaves the data is carried on exponentially, so that it never
        passes zero. A single point is held. A row without points gives NaN.
        """
        first = (self.width - self.counts)[:, None]
        later = np.clip(self.width - self.count_after(at), first + 1, None).clip(
            None, self.width - 1
        )
        start, end = (
            self.take(np.maximum(later - 1, first).clip(None, self.width - 1)),
            self.take(later),
        )
        position = divide(at - start.times, end.times - start.times, 0)
        line = (1 - position) * start.values + position * end.values
        with np.errstate(all="ignore"):
            decay = np.nan_to_num(start.values * (end.values / start.values) ** position)
        return np.where(line < np.minimum(start.values, end.values) * (1 - 1e-12), decay, line)

    def sums_at(self, at: Floats, group: Ints, groups: int) -> Floats:
        """Add up `interpolate(at)`, for ordered times, by each row's `group`: (groups, times).

        Where rows have dates of their own, there are about as many times as rows. But a row is
        smooth between its points, so a few samples of it serve for all the times there.
        """
        if len(at) <= 4 * _SAMPLES or len(at) * len(group) < _FEW_CELLS:
            blocks = np.array_split(at, 1 + len(group) * len(at) // _BLOCK_CELLS)
            return np.hstack([group_sums(self.interpolate(b), group, groups) for b in blocks])
        start, span = at[0], at[-1] - at[0]
        bends = np.diff(self.count_after(at[[0, -1]]))[:, 0] != 0
        bends |= span > _SMOOTH_YEARS
        rest = self.of_rows(np.flatnonzero(bends))
        sums = np.hstack(
            [rest.sums_at(half, group[bends], groups) for half in np.array_split(at, 2)]
        )
        if not bends.all():
            nodes = start + span * (chebyshev.chebpts1(_SAMPLES) + 1) / 2
            sampled = self.of_rows(np.flatnonzero(~bends)).sums_at(nodes, group[~bends], groups)
            fitted = chebyshev.chebfit(chebyshev.chebpts1(_SAMPLES), sampled.T, _SAMPLES - 1)
            sums += chebyshev.chebval(2 * (at - start) / span - 1, fitted).clip(0)
        return sums


def take_columns(matrix: Floats, columns: Ints) -> Floats:
    """Pick the given columns from each row of a matrix; a negative one gives NaN."""
    columns, size = np.ascontiguousarray(columns.T), len(matrix)
    picked = matrix.T.take(np.maximum(columns, 0) * size + np.arange(size))
    return np.where(columns < 0, np.nan, picked).T
