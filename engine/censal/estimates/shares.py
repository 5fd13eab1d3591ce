"""How the cells of the censuses share a total (Janer and García de Colón 1958, method 7).

Each method gives a weight for each cell, from its own series, at its own time `at` (cells, 1).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from censal.numerics.arrays import Floats, Ints, Mask, check_size, divide, group_sums
from censal.numerics.series import SAME_YEAR, Series
from censal.structural.fits import grown, log_of
from censal.tabular.cube import Cube
from censal.tabular.periods import INSTANT
from censal.vocabulary.methods import Method


@dataclass(frozen=True)
class History:
    """Each cell at the censuses in which its group, the cells under one total, had people."""

    people: Series
    shares: Series
    is_filled: Series  # 1 where its area was not counted, and is carried there from its own

    @classmethod
    def of(cls, counts: Cube, group: Ints) -> "History":
        """A cell that a census omits is zero, unless the census omits its whole area."""
        cells, cell = counts.rows.without("date")
        dates, date = counts.rows.grouped(["date"])
        check_size(shape := (len(cells), len(dates)), counts.table)
        people, listed = np.zeros((2, *shape))
        people[cell, date], listed[cell, date] = counts.totals, 1
        _, area = cells.grouped(["area"])
        counted, wanted = (group_sums(listed, each)[each] > 0 for each in (area, group))
        if (filled := wanted & ~counted).any():
            own = _series(people, dates.times, counted & wanted)
            people[filled] = own.interpolate(dates.times)[filled]
        sums = group_sums(people, group)[group]
        figures = (people, divide(people, sums), filled.astype(float))
        return cls(*(_series(each, dates.times, sums > 0) for each in figures))

    def of_rows(self, rows: Ints) -> "History":
        return History(*(each.of_rows(rows) for each in vars(self).values()))


def _series(values: Floats, times: Floats, known: Mask) -> Series:
    row, column = np.nonzero(known)
    return Series.from_points(row, times[column], values[known], len(values))


def held(series: Series, at: Floats) -> Floats:
    """The last census up to each time, or the next if that is nearer and of the same year."""
    before, after = series.neighbours(at)
    is_next = after.times - at < np.minimum(at - before.times, SAME_YEAR)
    return np.where(is_next, after.values, before.values)


def arithmetic(history: History, at: Floats) -> Floats:
    first, second, position = _progression(history.people, at)
    return (first + position * (second - first)).clip(0)


def geometric(history: History, at: Floats) -> Floats:
    """A cell that is empty at either census has no ratio, and follows the line."""
    first, second, position = _progression(history.people, at)
    growth = position * (log_of(second) - log_of(first))
    return np.where(np.isnan(growth), arithmetic(history, at), grown(first, growth))


def _progression(series: Series, at: Floats) -> tuple[Floats, Floats, Floats]:
    """The two censuses around each time, or else nearest to it, and its position from the first."""
    within = at.clip(series.first_time[:, None], series.last_time[:, None] - INSTANT)
    first, second = series.neighbours(within)
    return first.values, second.values, divide(at - first.times, second.times - first.times, 0)


@dataclass(frozen=True, kw_only=True)
class ProrationMethod(Method):
    family: str = "proration"
    needs: str = "Two censuses."
    reference: str = "Janer and García de Colón (1958), method 7"
    weights: Callable[[History, Floats], Floats]


LAST_CENSUS = ProrationMethod(
    name="last_census",
    needs="One census.",
    assumes="The shares are those of the last census before the date, or of one just after it.",
    weights=lambda history, at: held(history.shares, at),
)
METHODS = (
    LAST_CENSUS,
    ProrationMethod(
        name="trend",
        assumes="A rising share goes on along a line, and a falling one exponentially.",
        weights=lambda history, at: history.shares.interpolate(at),
    ),
    ProrationMethod(
        name="arithmetic",
        assumes="Each sex and age, or other cell, changes by the same number every year.",
        reference="Janer and García de Colón (1958), methods 1 and 2",
        weights=arithmetic,
    ),
    ProrationMethod(
        name="geometric",
        assumes="Each sex and age, or other cell, changes in the same proportion every year.",
        reference="Janer and García de Colón (1958), methods 1 and 2",
        weights=geometric,
    ),
)
