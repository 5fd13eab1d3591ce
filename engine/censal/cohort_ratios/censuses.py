"""A table of censuses by sex and age as arrays. Each area may have dates of its own."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from censal.cohort_ratios.interpolation import between
from censal.cohort_ratios.tables import CENSUSES
from censal.constraints.hierarchy import Hierarchy
from censal.errors import Fault, InputError
from censal.numerics.arrays import Floats
from censal.numerics.series import Series
from censal.results import DataWarning
from censal.tabular.by_age import ByAge, read_counts_by_age
from censal.tabular.cases import Cases, cases_of
from censal.tabular.frames import Axis, age_axis, grid_frame
from censal.tabular.labels import categories
from censal.totals.launches import Trial, censuses_until
from censal.totals.panel import Panel, read_panel
from censal.vocabulary.age_lists import closed, even_groups
from censal.vocabulary.ages import AgeGroup

KEYS = ("area", "date", "sex")
WIDEST_GROUP = 10
# Groups must be even up to this age, unless the table's own open group starts earlier.
EVEN_UP_TO = 50


@dataclass(frozen=True)
class Censuses:
    """`series` has each area's dates, and for its values their positions in `counts`."""

    tree: Hierarchy
    series: Series
    counts: Floats  # (censuses of all areas, sexes, ages)
    sexes: list[str]  # empty if the table is not by sex
    ages: tuple[AgeGroup, ...]

    @property
    def width(self) -> int:
        return int(self.ages[0].width)

    @property
    def cell_axes(self) -> list[Axis]:
        return [{"sex": categories(self.sexes)} if self.sexes else {}, age_axis(self.ages)]

    @cached_property
    def first_time(self) -> Floats:
        return np.fmin.reduce(self.series.times, axis=1)

    @property
    def last_time(self) -> Floats:
        return self.series.times[:, -1]

    @cached_property
    def latest(self) -> Floats:
        return self.counts[self.series.values[:, -1].astype(np.intp)]

    def at(self, times: Floats) -> Floats:
        """Each area at a time of its own, up to its last census: (areas, sexes, ages).

        Before its first census, the trend from the first to the last is carried back.
        """
        series = self.series
        first, last = series.width - series.counts, series.width - 1
        earlier = (last - series.count_after(times[:, None])[:, 0]).clip(first)
        later = np.where(times < self.first_time, last, np.minimum(earlier + 1, last))
        pair = series.take(np.column_stack([earlier, later]))
        start, end = pair.times.T
        counts = self.counts[pair.values.T.astype(np.intp)]
        return between(counts[0], counts[1], end - start, times - start, self.width)

    def until(self, time: float, trial: Trial) -> "Censuses":
        """What was known at `time`, of the areas in a backtest's `trial`."""
        past = censuses_until(self.series, time)
        series = Series(past.times[trial.areas], past.values[trial.areas])
        return replace(self, tree=trial.known.tree, series=series)


def read_censuses(
    population: pd.DataFrame, nesting: pd.DataFrame | None
) -> tuple[Censuses, Panel, list[DataWarning]]:
    """Arrange a checked table in age groups of one width. The panel holds the areas' totals."""
    by_age, warnings = read_counts_by_age(population, CENSUSES.name, "population", KEYS)
    even = by_age.regroup(_even_ages(by_age))
    if even.ages != by_age.ages:
        width, top = int(even.ages[0].width), even.ages[-1].label
        message = f"Cohorts need groups of one width. Ages were added up by {width}, to {top}."
        warnings.append(DataWarning("ages_regrouped", message))
    sexes = list(population["sex"].cat.categories) if "sex" in population else []
    _, counts = stack_sexes(even, sexes)
    # A ratio to less than this much of a person means nothing, and could overflow.
    counts[counts < 1e-9] = 0

    panel, doubts = read_panel(population, nesting)
    doubts += panel.boundary_warnings()
    # The panel's remarks on adding up sex and age are of no interest here.
    warnings += [doubt for doubt in doubts if doubt.code not in ("summed", "incomplete_detail")]
    times = panel.censuses.times
    positions = np.where(
        np.isnan(times), np.nan, np.cumsum(~np.isnan(times)).reshape(times.shape) - 1
    )
    return Censuses(panel.tree, Series(times, positions), counts, sexes, even.ages), panel, warnings


def stack_sexes(table: ByAge, sexes: list[str]) -> tuple[Cases, Floats]:
    """The table's areas and dates, and its values (those, sexes, ages). None may lack a sex."""
    cases, _ = cases_of(table.cases.keys, KEYS[:2])
    if sexes and len(table.cases) != len(cases) * len(sexes):
        wanted = Cases(grid_frame([cases.axis, {"sex": categories(sexes)}], {}))
        wanted.require_in(table.cases, table.table)
    return cases, table.values.reshape(len(cases), len(sexes) or 1, -1)


def _even_ages(counts: ByAge) -> tuple[AgeGroup, ...]:
    """The narrowest groups of one width that reach old age, under one open group."""
    ages = counts.ages

    def refuse(message: str, age: AgeGroup) -> InputError:
        return InputError(
            Fault("age_mismatch", message, counts.table, column="age", value=age.label)
        )

    if ages[0].start > 0:
        raise refuse("Cohorts start at birth. Add the younger ages.", ages[0])
    if len(closed(ages)) == len(ages):
        message = f"The last group must be open. Write it as {ages[-1].start}+, or add the older."
        raise refuse(message, ages[-1])
    options = [even_groups(ages, width) for width in range(1, WIDEST_GROUP + 1)]
    best = max(options, key=lambda groups: (groups[-1].start, len(groups)))
    if best[-1].start < min(EVEN_UP_TO, max(ages[-1].start, 1)):
        message = (
            "The groups that all rows share cannot be added up into groups of one width, of "
            f"{WIDEST_GROUP} years or less. Split this one first, with ages/split."
        )
        in_fives = even_groups(ages, 5)[-1]
        raise refuse(
            message, next(age for age in ages if age.stop > min(in_fives.start + 5, ages[-1].start))
        )
    return best
