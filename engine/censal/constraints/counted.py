"""The censuses of a tree of areas: what every projection starts from, and may not change."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from censal.constraints.hierarchy import Hierarchy
from censal.numerics.arrays import Floats, Ints, group_sums
from censal.numerics.series import Series
from censal.tabular.cube import Cube
from censal.vocabulary.dates import decimal_years

# Censuses closer than this many years are taken for one round of counting.
ROUND_YEARS = 2.5


@dataclass(frozen=True)
class Counted:
    """Each area may have dates of its own, and has at least one."""

    tree: Hierarchy
    cube: Cube  # a row for each area and date, in that order
    area: Ints  # each row's position in the tree

    @cached_property
    def dates(self) -> list[str]:
        """Every date on which some area was counted, in order."""
        dates = self.cube.rows.axis["date"]
        labels = dates.categories.tolist()
        return [str(labels[code]) for code in np.flatnonzero(np.bincount(dates.codes))]

    @cached_property
    def times(self) -> Floats:
        return decimal_years(self.dates)

    @cached_property
    def row_times(self) -> Floats:
        return self.cube.rows.times

    @cached_property
    def censuses(self) -> Series:
        """Each area's totals."""
        return Series.from_points(self.area, self.row_times, self.cube.totals, len(self.tree.areas))

    @cached_property
    def last_row(self) -> Ints:
        """The row of each area's last census. Its earlier ones come just before."""
        return np.cumsum(self.censuses.counts) - 1

    @property
    def latest(self) -> Floats:
        """Each area's total at its last census."""
        return self.censuses.values[:, -1]

    @cached_property
    def latest_cells(self) -> Floats:
        """The same by sex and age: (areas, sexes, ages)."""
        return self.cube.values[self.last_row]

    @cached_property
    def flattened(self) -> "Counted":
        """The same areas with every parent directly under a new root, as `Hierarchy.flattened`."""
        return Counted(self.tree.flattened(), self.cube, self.area)

    def rows_on(self, at: Floats) -> tuple[Ints, Ints]:
        """The rows that were counted at one of the ordered times `at`, and at which."""
        rows = np.flatnonzero(np.isin(self.row_times, at))
        return rows, np.searchsorted(at, self.row_times[rows])

    def until(self, time: float) -> tuple["Counted", Ints]:
        """What was known at `time`, and the positions here of the areas that it has."""
        known = self.row_times <= time
        areas, area = np.unique(self.area[known], return_inverse=True)
        return Counted(self.tree.of_areas(areas), self.cube.take(known), area), areas

    @cached_property
    def parent_values(self) -> Floats:
        """The total of each area and its siblings, at each of the area's censuses."""
        padded = np.pad(self._sums[0], ((0, 0), (0, 1)), constant_values=np.nan)
        date = np.searchsorted(self.times, self.censuses.times)
        return padded[self.tree.parent_of_area[:, None], date]

    def sibling_series(self) -> Series:
        """The censuses of each parent's own areas, taken together."""
        return self._series(*self._sums)

    def parent_series(self) -> Series:
        """Each parent with all under it, on the dates when most of its areas were counted."""
        groups = self.tree.of_sibling_groups()
        totals, counted = (groups.totals(sums[self.tree.groups]) for sums in self._sums)
        return self._series(totals, counted * (2 * counted > counted.max(axis=1, keepdims=True)))

    @cached_property
    def _sums(self) -> tuple[Floats, Floats]:
        """Each parent's own areas at each date: their population, and how many were counted.

        An area that was not counted on a date is interpolated to it, so that shares add up to one.
        """
        tree = self.tree
        totals = self.censuses.sums_at(self.times, tree.parent_of_area, len(tree.parents))
        date = np.searchsorted(self.times, self.row_times)
        cell = tree.parent_of_area[self.area] * len(self.times) + date
        return totals, group_sums(np.ones(len(cell)), cell, totals.size).reshape(totals.shape)

    def _series(self, totals: Floats, counted: Floats) -> Series:
        parent, date = np.nonzero(counted)
        return Series.from_points(parent, self.times[date], totals[parent, date], len(totals))
