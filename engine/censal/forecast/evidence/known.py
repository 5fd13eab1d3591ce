"""All the evidence on a tree of areas, and what of it was known at an earlier time."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from censal.constraints.counted import Counted
from censal.constraints.hierarchy import Hierarchy
from censal.forecast.evidence.institutions import Institutions
from censal.forecast.evidence.registers import Register
from censal.numerics.arrays import Floats, Ints, Mask, divide
from censal.numerics.graduation import split_monotone
from censal.numerics.series import SAME_YEAR, Series
from censal.tabular.cube import Cube
from censal.vocabulary.age_lists import Ages, add_up, even_ages, starts


@dataclass(frozen=True)
class Evidence:
    everyone: Counted  # each census's total
    cells: Cube | None = None  # the same rows by sex and age; NaN for a census that lacks them
    registers: dict[str, Register] = field(default_factory=dict)
    symptoms: dict[str, Series] = field(default_factory=dict)
    housing: Series | None = None
    institutions: Institutions | None = None

    @property
    def tree(self) -> Hierarchy:
        return self.everyone.tree

    @property
    def launch(self) -> float:
        return float(self.everyone.times[-1])

    @cached_property
    def has_ages(self) -> Mask:
        """Which censuses are by age."""
        if self.cells is None:
            return np.zeros(len(self.everyone.area), dtype=bool)
        return ~np.isnan(self.cells.totals)

    @cached_property
    def in_detail(self) -> Counted:
        """Every census in the cells of the results.

        One that lacks them has the make-up of the area's latest that does, or of its siblings'.
        """
        everyone, area = self.everyone, self.everyone.area
        if self.cells is None or self.has_ages.all():
            return replace(everyone, cube=self.cells or everyone.cube)
        row = np.full(len(self.tree.areas), -1)
        np.maximum.at(row, area[self.has_ages], np.flatnonzero(self.has_ages))
        own = np.where((row >= 0)[:, None, None], self.cells.values[row], 0)
        # Each of these counts only where the one before has nobody.
        around = self.tree.with_siblings(own) + 1e-9 * (own.sum(axis=0) + 1e-9)
        mix = own + 1e-9 * _shares(around)
        borrowed = _shares(mix)[area] * everyone.cube.values
        values = np.where(self.has_ages[:, None, None], self.cells.values, borrowed)
        return replace(everyone, cube=replace(self.cells, values=values))

    @cached_property
    def households(self) -> Counted:
        """As `in_detail`, without the people in institutions."""
        counted = self.in_detail
        if self.institutions is None:
            return counted
        apart = self.held_apart(counted.times)
        rows = apart[counted.area, np.searchsorted(counted.times, counted.row_times)]
        return replace(counted, cube=counted.cube.holding((counted.cube.values - rows).clip(0)))

    def held_apart(self, at: Floats) -> Floats:
        """The people in institutions: (areas, times, sexes, ages)."""
        assert self.institutions is not None
        return self.institutions.at(at, len(self.tree.areas))

    @cached_property
    def counted(self) -> Counted:
        """The totals that are forecast: those of `households`."""
        if self.institutions is None:
            return self.everyone
        totals = self.households.cube.totals
        return replace(self.everyone, cube=self.everyone.cube.holding(totals))

    @cached_property
    def by_age(self) -> Counted | None:
        """Those of `households` that tell of cohorts, in single years or five-year groups."""
        if self.cells is None:
            return None
        counted = self.households
        kept = self.has_ages.copy()
        kept[counted.last_row[np.bincount(counted.area, kept) == 0]] = True
        cube = counted.cube.take(kept)
        open_age = cube.ages[-1].start
        is_single = open_age % 5 or len(cube.ages) > open_age
        even = even_ages(1 if is_single else 5, open_age)
        values = in_other_groups(np.where(cube.values < 1e-9, 0, cube.values), cube.ages, even)
        return Counted(self.tree, cube.holding(values, even), counted.area[kept])

    @cached_property
    def years_ahead(self) -> float:
        """How far past the last census the registers and symptoms go."""
        ends = [each.end.max() for each in self.registers.values()]
        ends += [np.nanmax(each.last_time, initial=0) for each in self.symptoms.values()]
        return max(0.0, max(ends, default=0) - self.launch)

    def until(self, launch: float, registers_until: float) -> "Evidence":
        """The censuses up to `launch`, and registers, symptoms and housing up to a later time."""
        everyone, areas = self.everyone.until(launch)
        rows = self.everyone.row_times <= launch
        registers = {name: r.until(registers_until, areas) for name, r in self.registers.items()}
        # A yearly figure is dated 1 July, and serves for a census of any day in its year.
        latest = registers_until + SAME_YEAR * (registers_until == launch)
        return Evidence(
            everyone,
            self.cells.take(rows) if self.cells and self.has_ages[rows].any() else None,
            {name: register for name, register in registers.items() if register},
            {name: each.until(latest).of_rows(areas) for name, each in self.symptoms.items()},
            self.housing and self.housing.until(latest).of_rows(areas),
            self._institutions_until(launch, areas, has_ages=bool(self.has_ages[rows].any())),
        )

    def _institutions_until(self, time: float, areas: Ints, has_ages: bool) -> Institutions | None:
        known = self.institutions and self.institutions.until(time, areas)
        if known is None or has_ages:
            return known
        cube = known.timeline.cube
        in_total = Cube(cube.table, cube.rows, cube.totals[:, None, None])
        return replace(known, timeline=replace(known.timeline, cube=in_total))


def in_other_groups(people: Floats, ages: Ages, wanted: Ages) -> Floats:
    """The last axis in other groups with the same open one. Any that are cut are split smoothly."""
    if not {*starts(wanted)} <= {*starts(ages)}:
        closed = split_monotone(people[..., :-1].reshape(-1, len(ages) - 1), starts(ages))
        people = np.concatenate([closed.reshape(*people.shape[:-1], -1), people[..., -1:]], axis=-1)
        ages = even_ages(1, ages[-1].start)
    return people if ages == wanted else add_up(people, ages, wanted)


def in_single_years(people: Floats, ages: Ages) -> Floats:
    return in_other_groups(people, ages, even_ages(1, ages[-1].start))


def _shares(cells: Floats) -> Floats:
    return divide(cells, cells.sum(axis=(-2, -1), keepdims=True), 0)
