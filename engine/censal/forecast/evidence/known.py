"""All the evidence on a tree of areas, and what of it was known at an earlier time."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from censal.cohort_ratios.catalogue import METHODS
from censal.cohort_ratios.cohorts import Cohorts
from censal.cohort_ratios.projector import Projector
from censal.constraints.constraints import Constraints
from censal.constraints.counted import Counted
from censal.constraints.hierarchy import Hierarchy
from censal.forecast.evidence.faults import without_faults
from censal.forecast.evidence.institutions import Institutions
from censal.forecast.evidence.registers import Register
from censal.numerics.arrays import Floats, Mask, divide, group_sums
from censal.numerics.graduation import split_monotone
from censal.numerics.series import Series
from censal.tabular.cube import Cube
from censal.tabular.notes import Notes
from censal.tabular.timeline import Timeline
from censal.vocabulary.age_lists import Ages, add_up, even_ages, starts
from censal.vocabulary.methods import choose_method

# A census of less than this part of a parent is a special one, from which no other area starts.
MAIN_PART = 0.25


@dataclass(frozen=True)
class Evidence:
    everyone: Counted  # each census's total
    cells: Cube | None = None  # the same rows by sex and age; NaN for a census that lacks them
    stated_registers: dict[str, Register] = field(default_factory=dict)
    symptoms: dict[str, Series] = field(default_factory=dict)
    housing: Series | None = None
    institutions: Institutions | None = None
    notes: Notes = field(default_factory=Notes)

    @property
    def tree(self) -> Hierarchy:
        return self.everyone.tree

    @cached_property
    def launch(self) -> float:
        """The last census that was more than a special count of a few areas."""
        return float(main_times(self.everyone)[-1])

    @cached_property
    def registers(self) -> dict[str, Register]:
        """Faults are judged anew at each launch, so that later years never decide them."""
        stated = self.stated_registers.items()
        return {n: without_faults(each, n, self.everyone, self.notes) for n, each in stated}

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
        return replace(counted, cube=counted.cube.holding(counted.cube.values - self._apart[0]))

    @cached_property
    def _apart(self) -> tuple[Floats, Timeline]:
        assert self.institutions is not None
        return self.institutions.within(self.in_detail, self.notes)

    def held_apart(self, at: Floats) -> Floats:
        """The people in institutions: (areas, times, sexes, ages)."""
        return np.stack([self._apart[1].at(time) for time in at], axis=1)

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
    def is_behind(self) -> Mask:
        """The areas whose last census by age is over a year older than the main one."""
        assert self.by_age
        return self.by_age.censuses.last_time < main_times(self.by_age)[-1] - 1

    def by_cohort_ratios(self, times: Floats) -> Floats | None:
        """`by_age` as `auto` projects it (areas, times, sexes, ages), if any area has a history."""
        assert self.by_age
        cohorts, last = Cohorts(self.by_age), self.by_age.times[-1]
        if not cohorts.has_history.any():
            return None
        steps = last + cohorts.step * np.arange((times[-1] - last) / cohorts.step + 2)
        free = Constraints(self.by_age, np.union1d(times, steps), Notes())
        auto = Projector(cohorts, choose_method("auto", METHODS, "methods"))
        return auto.project(times, free, Notes()).values

    @cached_property
    def years_ahead(self) -> float:
        """How far past the last census the registers and symptoms go."""
        ends = [each.end.max() for each in self.registers.values()]
        ends += [np.nanmax(each.last_time, initial=0) for each in self.symptoms.values()]
        return max(0.0, max(ends, default=0) - self.launch)

    def warn_of_faults(self) -> None:
        """They are otherwise found only once registers and institutions are used."""
        _ = self.registers, self.households

    def until(self, launch: float, registers_until: float) -> "Evidence":
        """The censuses up to `launch`, and registers, symptoms and housing up to a later time."""
        everyone, areas = self.everyone.until(launch)
        rows = self.everyone.row_times <= launch
        registers = {n: r.until(registers_until, areas) for n, r in self.stated_registers.items()}
        return Evidence(
            everyone,
            self.cells.take(rows) if self.cells and self.has_ages[rows].any() else None,
            {name: register for name, register in registers.items() if register},
            {n: each.until(registers_until).of_rows(areas) for n, each in self.symptoms.items()},
            self.housing and self.housing.until(registers_until).of_rows(areas),
            self.institutions and self.institutions.until(launch, areas),
        )


def main_times(counted: Counted) -> Floats:
    """The times of censuses that, with those of the year before, hold much of some parent."""
    tree, times, people = counted.tree, counted.times, counted.latest + 1
    cell = tree.parent_of_area[counted.area] * len(times) + times.searchsorted(counted.row_times)
    sums = group_sums(people[counted.area], cell, len(tree.parents) * len(times))
    so_far = np.pad(sums.reshape(-1, len(times)).cumsum(axis=1), ((0, 0), (1, 0)))
    in_year = so_far[:, 1:] - so_far[:, times.searchsorted(times - 1, "right")]
    most = np.minimum(in_year.max(axis=1), tree.sibling_totals(people))
    return times[(in_year > MAIN_PART * most[:, None]).any(axis=0)]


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
