"""Read past net migration, with the people among whom it happened."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from censal.constraints.hierarchy import Hierarchy, build_hierarchy
from censal.migration.paths import Course
from censal.migration.patterns import at_ages_of_moving
from censal.migration.tables import DOUBTFUL_RATE
from censal.numerics.arrays import Floats, any_by_row, divide, group_sums
from censal.tabular.cube import Cube
from censal.tabular.keys import keys_of
from censal.tabular.notes import Notes
from censal.tabular.periods import over_periods, period_bounds
from censal.tabular.reading import read_counts, read_people, read_totals
from censal.tabular.timeline import Timeline

_KEYS = ("area", "date")


@dataclass(frozen=True)
class Flows:
    """Net migrants and person-years, in the same rows. The second are NaN where unknown."""

    net: Timeline
    lived: Floats

    @classmethod
    def read(
        cls, frame: pd.DataFrame, table: str, people: Timeline | None, notes: Notes
    ) -> "Flows":
        """Person-years are as given, or follow from the rate, or else from the population."""
        bounds = period_bounds(frame, table, notes, calendar_years=True)
        known = frame.reindex(columns=["person_years", "migration_rate"]).astype(float)
        from_rate = (frame["net_migration"] / known["migration_rate"]).where(
            lambda x: (x > 0) & (x < np.inf)
        )
        lived = known["person_years"].fillna(from_rate)
        # A cell without migrants says nothing of its people, and takes the mean of the others.
        lived = lived.fillna(lived.groupby(keys_of(frame, _KEYS)[1]).transform("mean"))
        if people is None and "age" not in frame:  # So does a period, which has no other cells.
            years = pd.Series(bounds[1] - bounds[0], frame.index)
            sizes = (lived / years).groupby(keys_of(frame, ["area"])[1]).transform("mean")
            lived = lived.fillna((sizes * years).where(frame["net_migration"] == 0))
        frame = frame.assign(person_years=lived.fillna(0), unknown=1.0 * lived.isna())

        def read(column: str, notes: Notes) -> Timeline:
            if "age" not in frame:
                cube = read_totals(frame, table, column, _KEYS, notes)
            else:
                cube = read_counts(frame, table, column, (*_KEYS, "sex"), notes, events=True)
            return over_periods(cube.by_sex(), frame, bounds)

        net, given = read("net_migration", notes), read("person_years", Notes()).cube.values
        unknown = read("unknown", Notes()).cube.totals > 0
        given[unknown] = np.nan if people is None else _exposure(net, people)[unknown]
        return cls(net, given)

    def in_all(self) -> "Flows":
        cube = self.net.cube
        totals = Cube(cube.table, cube.rows, cube.totals[:, None, None])
        lived = self.lived.sum(axis=(1, 2), keepdims=True)
        return Flows(Timeline.of(totals, (self.net.times, self.net.ends)), lived)

    @property
    def launch(self) -> Floats:
        """The end of each series."""
        return self.net.ends[self.net.last]

    def weights(self, course: Course) -> Floats:
        """Of each row, for a mean per year of its series: (rows, 1, 1)."""
        net, launch = self.net, self.launch[self.net.owner]
        weights = course.weight(net.times - launch, net.ends - launch)
        shares = weights / group_sums(weights, net.owner)[net.owner]
        return (shares / (net.ends - net.times))[:, None, None]

    def yearly(self, course: Course) -> tuple[Floats, Floats]:
        """Each series' mean net migrants in a year, and its mean population."""
        weights, owner = self.weights(course), self.net.owner
        lived = np.where(weights > 0, weights * self.lived, 0)
        return group_sums(weights * self.net.cube.values, owner), group_sums(lived, owner)

    def by_age_of_moving(self) -> "Flows":
        cube, years = self.net.cube, self.net.ends - self.net.times
        rates, lived = divide(cube.values, self.lived, 0), self.lived.copy()
        for length in np.unique(years):
            rows = years == length
            rates[rows], lived[rows] = at_ages_of_moving(
                rates[rows], lived[rows], cube.ages, length
            )
        moved = Timeline.of(cube.holding(rates * lived), (self.net.times, self.net.ends))
        return Flows(moved, lived)


def _exposure(net: Timeline, people: Timeline) -> Floats:
    """The person-years of each row, from the population at the middle of its period."""
    cube, middles = net.cube, (net.times + net.ends) / 2
    lived = np.full(cube.values.shape, np.nan)
    if (cube.has_ages and not people.cube.has_ages) or (
        cube.has_sexes and not people.cube.has_sexes
    ):
        return lived
    counts = people.cube.of_sexes(cube.sexes).spread_over(cube.ages)
    own = Timeline.of(counts).inherited(net.series.areas[:, None], Notes())
    for middle in np.unique(middles):
        rows = middles == middle
        lived[rows] = own.at(middle)[net.owner[rows]]
    return lived * (net.ends - net.times)[:, None, None]


@dataclass(frozen=True)
class Past:
    """The series of `totals` are the areas of the tree, in order."""

    tree: Hierarchy
    totals: Flows
    by_age: Flows | None
    size: Floats  # of each area at its launch; NaN in all if it is not known
    people: Cube | None  # the last population by age, where it must stand in for `by_age`

    @classmethod
    def read(
        cls,
        totals: pd.DataFrame | None,
        by_age: pd.DataFrame | None,
        population: pd.DataFrame | None,
        nesting: pd.DataFrame | None,
        ages_at_end: bool,
        notes: Notes,
    ) -> "Past":
        frame, name = (by_age, "by_age") if totals is None else (totals, "totals")
        assert frame is not None
        tree = build_hierarchy(frame, name, nesting)
        notes.take(tree.warnings())
        people = None
        if population is not None:
            people = Timeline.of(read_people(population, "population", _KEYS, notes))
        flows = Flows.read(frame, name, people, notes)
        whole = flows.in_all()
        size = _sizes(whole, frame, people, notes)
        _warn_of_misreadings(whole, frame, notes)

        ages = flows if totals is None else None
        if totals is not None and by_age is not None:
            ages = Flows.read(by_age, "by_age", people, notes)
            message = "These areas of by_age are not in totals, and were not used."
            notes.warn({*ages.net.series.areas} - {*tree.areas, ""}, "unknown_area", message)
        if ages is not None:
            message = "Give `person_years` or `migration_rate` for {}, or the population by age."
            unknown = any_by_row(np.isnan(ages.lived))
            ages.net.cube.rows.refuse(unknown, "missing", message, "by_age")
            ages = ages.by_age_of_moving() if ages_at_end else ages
        latest = None
        if ages is None and people is not None and people.cube.has_ages:
            latest = Cube(
                "population", people.series, people.at(np.inf), people.cube.ages, people.cube.sexes
            )
        return cls(tree, whole, ages, size, latest)


def _sizes(flows: Flows, frame: pd.DataFrame, people: Timeline | None, notes: Notes) -> Floats:
    """As stated at the end of the last period; or else its mean population."""
    net, last = flows.net, flows.net.last
    size = flows.lived[last, 0, 0] / (net.ends - net.times)[last]
    if people is not None:
        totals = Cube("population", people.cube.rows, people.cube.totals[:, None, None])
        own = Timeline.of(totals).inherited(net.series.areas[:, None], notes).points()
        at_launch = own.interpolate(np.clip(flows.launch, own.first_time, own.last_time)[:, None])
        size = np.where(np.isnan(at_launch[:, 0]), size, at_launch[:, 0])
    if "end_population" in frame:
        stated = read_totals(frame, "totals", "end_population", _KEYS, notes).aligned(net.cube.rows)
        size = np.where(np.isnan(stated.totals[last]), size, stated.totals[last])
    message = "Other areas have a size. Give `person_years`, or the population, for {}."
    net.series.refuse(np.isnan(size) & ~np.isnan(size).all(), "missing", message, net.cube.table)
    return size


def _warn_of_misreadings(flows: Flows, frame: pd.DataFrame, notes: Notes) -> None:
    """Point out rates that seem to be per thousand, and years that seem to name longer periods."""
    net, name = flows.net, flows.net.cube.table
    message = (
        f"The rates in {name} move over {DOUBTFUL_RATE:.0%} of the people each year. "
        "They are per person: write 0.4 per thousand as 0.0004."
    )
    moved, lived = (
        group_sums(v.ravel(), net.owner) for v in (np.abs(net.cube.values), flows.lived)
    )
    notes.warn(net.series.areas[moved > DOUBTFUL_RATE * lived], "doubtful_rate", message)
    gaps = np.diff(np.unique(net.times))
    if "end_date" not in frame and len(gaps) and gaps.min() > (net.ends - net.times).max() + 0.5:
        message = (
            f"Each row of {name} was taken for one calendar year, though the rows are further "
            "apart. To say otherwise, give `end_date`."
        )
        notes.say("single_years", message)
