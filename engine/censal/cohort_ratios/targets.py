"""What a projection must reach: its parents' controls, and its areas' totals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from censal.cohort_ratios.censuses import KEYS, Censuses, stack_sexes
from censal.cohort_ratios.tables import CENSUSES, CONTROLS, TOTALS
from censal.errors import Fault, Faults, InputError
from censal.numerics.arrays import Floats, Ints, Mask, group_sums
from censal.numerics.series import Series
from censal.results import DataWarning
from censal.tabular.age_lists import shared_ages
from censal.tabular.by_age import ByAge, read_counts_by_age
from censal.tabular.cases import Cases
from censal.tabular.checks import labels_of
from censal.vocabulary.age_lists import position_in
from censal.vocabulary.dates import decimal_years


@dataclass(frozen=True)
class Targets:
    """Figures for parents or for areas (the rows), in groups of cells, at dates of their own."""

    series: Series  # a line for each row and group
    group: Ints  # of each cell (sexes × ages, flat)
    first: Floats  # each row's first stated time, or NaN
    last: Floats
    launch: float

    @classmethod
    def of(
        cls, row: Ints, times: Floats, values: Floats, group: Ints, start: Floats, launch: float
    ) -> "Targets":
        """`values` (points, groups) are stated. Before them, rows run from `start` at `launch`."""
        size, groups = len(start), values.shape[1]
        stated = Series.from_points(row, times, times, size).times
        first, last = np.fmin.reduce(stated, axis=1), stated[:, -1]
        anchored = np.flatnonzero(first > launch)
        row = np.append(row, anchored)
        times = np.append(times, np.full(len(anchored), launch))
        values = np.vstack([values, in_groups(start[anchored], group, groups)])
        lines = (row[:, None] * groups + np.arange(groups)).ravel()
        series = Series.from_points(lines, times.repeat(groups), values.ravel(), size * groups)
        return cls(series, group, first, last, launch)

    def hold_at(self, time: float, step: int) -> Mask:
        """Targets hold to the end of the step in which they stop, so that the path has no break."""
        end = self.launch + step * np.ceil((self.last - self.launch) / step - 1e-9)
        has_begun = (time >= self.first) | (time > self.launch)
        return has_begun & (time <= np.where(self.last > self.launch, end, self.last) + 1e-9)

    def at(self, time: float, step: int) -> Floats:
        """(rows, groups), with NaN in rows for which nothing holds."""
        values = self.series.interpolate(np.array([time])).reshape(len(self.first), -1)
        return np.where(self.hold_at(time, step)[:, None], values, np.nan)

    def are_stated(self, time: float) -> Mask:
        times = self.series.times.reshape(len(self.first), -1)
        return (np.count_nonzero(times == time, axis=1) > 0) & (time >= self.first)


def in_groups(population: Floats, group: Ints, groups: int | None = None) -> Floats:
    """Add up the cells of each row (rows, sexes, ages) into (rows, groups)."""
    return group_sums(population.reshape(len(population), len(group)).T, group, groups).T


def read_controls(frame: pd.DataFrame, censuses: Censuses) -> tuple[Targets, list[DataWarning]]:
    """Controls may have coarser ages than the censuses, or no age, or no sex."""
    tree = censuses.tree
    tree.find_parents(frame, CONTROLS.name)
    frame = frame.assign(area=labels_of(frame, "area"))
    if "age" not in frame:
        frame["age"] = pd.Series("0+", frame.index, dtype="category")
    controls, warnings = read_counts_by_age(frame, CONTROLS.name, "population", KEYS)
    own = ByAge(CENSUSES.name, Cases(pd.DataFrame()), censuses.ages, np.empty(0))
    ages = shared_ages([own, controls])
    if ages not in (list(controls.ages), list(censuses.ages)):
        labels = ", ".join(age.label for age in ages)
        message = f"The controls are met in the groups that the censuses have too: {labels}."
        warnings.append(DataWarning("ages_regrouped", message))

    sexes = list(frame["sex"].cat.categories) if "sex" in frame else []
    if sexes and censuses.sexes and sexes != censuses.sexes:
        message = f"Give controls for the sexes of the population: {', '.join(censuses.sexes)}."
        raise InputError(Fault("missing_rows", message, CONTROLS.name, column="sex"))
    cases, values = stack_sexes(controls.regroup(ages), sexes)
    if not censuses.sexes:
        values = values.sum(axis=1, keepdims=True)
    sex = np.arange(censuses.counts.shape[1]) % values.shape[1]
    group = (sex[:, None] * len(ages) + position_in(ages, censuses.ages)).ravel()
    targets = Targets.of(
        tree.find_parents(cases.keys, CONTROLS.name),
        decimal_years(cases.keys["date"]),
        values.reshape(len(cases), -1),
        group,
        tree.totals(censuses.latest),
        censuses.last_time.max(),
    )
    return targets, warnings


def read_totals(frame: pd.DataFrame, censuses: Censuses) -> Targets:
    areas = censuses.tree.areas
    named = labels_of(frame, "area")
    if "area" not in frame and len(areas) == 1:
        area = np.zeros(len(frame), dtype=np.intp)
    else:
        area = pd.Index(areas).get_indexer(pd.Index(named.astype("str")))
    with Faults() as faults:
        message = "Name an area of the population table. A parent's total belongs in `controls`."
        faults.add_cells(TOTALS.name, named, area < 0, "unknown_area", message, areas)
    return Targets.of(
        area,
        decimal_years(frame["date"]),
        frame[["population"]].to_numpy(),
        np.zeros(censuses.counts[0].size, dtype=np.intp),
        censuses.latest,
        censuses.last_time.max(),
    )
