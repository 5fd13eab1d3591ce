"""One variant's figures as the columns of each table."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from censal.cohorts.structure import dependency_ratios, median_age, people_in
from censal.constraints.adjustments import MARKS
from censal.constraints.constraints import Constraints
from censal.constraints.rounding import round_within
from censal.forecast import tables
from censal.forecast.bands.bounds import Bands
from censal.forecast.course import Course
from censal.forecast.evidence.known import Evidence, in_other_groups, in_single_years
from censal.numerics.arrays import Floats, Ints, divide
from censal.tabular.columns import SEXES, Table
from censal.tabular.frames import Axis, age_axis
from censal.tabular.labels import categories, coded, take_labels
from censal.vocabulary.age_lists import Ages, even_ages, position_in
from censal.vocabulary.ages import AgeGroup


@dataclass(frozen=True)
class Sheet:
    """A table's rows, its other axes, and its arrays. Labels are codes until they are laid out."""

    rows: Axis
    axes: list[Axis]
    figures: dict[str, Floats]
    labels: dict[str, tuple[Ints, Sequence[str]]] = field(default_factory=dict)


@dataclass(frozen=True)
class Layout:
    """What a request asks to see. A date that only starts the first period is not `shown`."""

    dates: list[str]
    shown: slice
    groups: dict[str, AgeGroup]
    single_years: bool
    reasons: tuple[Ints, list[str]] | None  # (areas, dates): a position among the texts, or -1


@dataclass(frozen=True)
class Outputs:
    evidence: Evidence
    rules: Constraints
    course: Course
    bands: Bands | None
    layout: Layout

    def sheets(self, sources: Sequence[str]) -> dict[Table, Sheet]:
        """`sources` are those of all variants."""
        has_ages, has_parents = self.evidence.cells is not None, len(self._parents) > 0
        has_periods = len(self.layout.dates) > 1
        makers = {
            tables.TOTALS: (True, self._totals),
            tables.BY_AGE: (has_ages, self._by_age),
            tables.PARENTS: (has_parents, self._parent_totals),
            tables.PARENTS_BY_AGE: (has_ages and has_parents, self._parents_by_age),
            tables.COMPONENTS: (has_periods, self._components),
            tables.INDICATORS: (True, self._indicators),
            tables.OWN_GROUPS: (bool(self.layout.groups), self._own_groups),
            tables.ASSUMPTIONS: (has_ages and has_periods, self._assumptions),
            tables.EVIDENCE: (True, lambda: self._contributions(sources)),
        }
        return {table: make() for table, (is_given, make) in makers.items() if is_given}

    @cached_property
    def _parents(self) -> Ints:
        """Those that are listed: none for a lone area that has no parent."""
        tree = self.evidence.tree
        is_lone = len(tree.areas) == len(tree.parents) == 1
        return np.arange(0 if is_lone else len(tree.parents))

    @cached_property
    def _either(self) -> Axis:
        """The areas, then the parents."""
        tree, count = self.evidence.tree, len(self._parents)
        above = [*(tree.parents[p] if p >= 0 else "" for p in tree.parent_of_parent[:count])]
        axis = {
            "area": categories([*tree.areas, *tree.parents[:count]]),
            "parent": categories([*tree.parents[tree.parent_of_area], *above]),
            "level": coded(np.repeat([0, 1], [len(tree.areas), count]), tables.LEVELS),
        }
        if tree.names is not None:
            axis["name"] = take_labels(
                tree.names, np.append(np.arange(len(tree.areas)), [-1] * count).astype(np.intp)
            )
        return {key: cells for key, cells in axis.items() if len(cells.categories)}

    def _with_parents(self, values: Floats) -> Floats:
        return np.concatenate([values, self.evidence.tree.totals(values)[self._parents]])

    @property
    def _dates(self) -> Axis:
        return {"date": categories(self.layout.dates[self.layout.shown])}

    @property
    def _periods(self) -> Axis:
        dates = self.layout.dates
        return {"date": categories(dates[:-1]), "end_date": categories(dates[1:])}

    def _dated(self, rows: Axis, axes: list[Axis], figures: dict[str, Floats]) -> Sheet:
        shown = {name: values[:, self.layout.shown] for name, values in figures.items()}
        return Sheet(rows, [self._dates, *axes], shown)

    def _totals(self) -> Sheet:
        evidence, at, shown = self.evidence, self.rules.at, self.layout.shown
        figures = {
            "population": self.course.totals,
            **(self.bands.of_areas() if self.bands else {}),
        }
        ends = [each.end for each in evidence.registers.values()]
        ends += [each.last_time for each in evidence.symptoms.values()]
        censuses = evidence.everyone.censuses
        # Before its first census, an area is projected backward.
        first, last = censuses.first_time[:, None], censuses.last_time[:, None]
        end = np.fmax.reduce([last[:, 0], *ends])[:, None]
        known = [self.rules.held, at < first, at < last, at <= end]
        labels = {
            "basis": (np.select(known, [0, 3, 1, 2], 3)[:, shown], tables.BASES),
            "adjustment": (self.course.marks[:, shown], MARKS),
        }
        return replace(self._dated(evidence.tree.axis, [], figures), labels=dict(labels))

    def _parent_totals(self) -> Sheet:
        tree = self.evidence.tree
        figures = {
            "population": tree.totals(self.course.totals),
            "control": self.rules.control_totals,
        }
        return self._dated(
            tree.parents_axis, [], figures | (self.bands.of_parents() if self.bands else {})
        )

    @cached_property
    def _cells(self) -> tuple[Floats, Ages]:
        """The people by the ages that are shown."""
        people, ages = self.course.people, self.evidence.in_detail.cube.ages
        single = even_ages(1, ages[-1].start)
        if not self.layout.single_years or ages == single:
            return people, ages
        split = np.stack([in_single_years(each, ages) for each in people.swapaxes(0, 1)], axis=1)
        if self.rules.round:
            years, groups = (each.reshape(-1, each.shape[3]) for each in (split, people))
            split = round_within(years, position_in(ages, single), groups).reshape(split.shape)
        return split, single

    def _aged(self, people: Floats, ages: Sequence[AgeGroup], parents: bool) -> dict[str, Floats]:
        people = self.evidence.tree.totals(people) if parents else people
        bounds = self.bands.of_ages(people, ages, parents=parents) if self.bands else {}
        return {"population": people, **bounds}

    @property
    def _sexes(self) -> Axis:
        return self.evidence.in_detail.cube.cell_axes[0]

    def _by_age(self) -> Sheet:
        people, ages = self._cells
        return self._dated(
            self.evidence.tree.axis, [self._sexes, age_axis(ages)], self._aged(people, ages, False)
        )

    def _parents_by_age(self) -> Sheet:
        people, ages = self._cells
        rows = self.evidence.tree.parents_axis
        return self._dated(rows, [self._sexes, age_axis(ages)], self._aged(people, ages, True))

    def _own_groups(self) -> Sheet:
        groups = list(self.layout.groups.values())
        people, ages = self._cells
        counts = np.stack([people_in(groups, each, ages) for each in people.swapaxes(0, 1)], axis=1)
        counts = counts.round() if self.rules.round else counts
        areas, parents = (self._aged(counts, groups, each) for each in (False, True))
        figures = {n: np.concatenate([areas[n], parents[n][self._parents]]) for n in areas}
        labels = {"group": categories(self.layout.groups), **age_axis(groups)}
        return self._dated(self._either, [self._sexes, labels], figures)

    @cached_property
    def _flows(self) -> dict[str, Floats]:
        """Of areas, in each period."""
        course, at = self.course, self.rules.at
        vitals, totals, free = course.vitals(), course.totals, course.free
        # An area that a control makes larger has more births and deaths.
        scale = divide(totals[:, :-1] + totals[:, 1:], free[:, :-1] + free[:, 1:], 1)
        births, deaths, free_births, free_deaths = (
            vitals.between(name, at, factor) for factor in (scale, 1) for name in vitals.modelled
        )
        flows = {
            "births": births,
            "deaths": deaths,
            "net_migration": np.diff(free) - free_births + free_deaths,
        }
        if self.rules.round:
            flows = {name: values.round() for name, values in flows.items()}
        explained = flows["births"] - flows["deaths"] + flows["net_migration"]
        adjustment = np.diff(totals) - np.where(np.isnan(explained), np.diff(free), explained)
        return flows | {"net_adjustment": adjustment.round(0 if self.rules.round else 9) + 0}

    def _components(self) -> Sheet:
        totals = self.course.totals
        figures = {
            "start_population": totals[:, :-1],
            **self._flows,
            "end_population": totals[:, 1:],
        }
        return Sheet(
            self._either, [self._periods], {n: self._with_parents(v) for n, v in figures.items()}
        )

    @cached_property
    def _levels(self) -> Floats:
        """Life expectancy by sex, then total fertility, over each period: (areas, periods, 3)."""
        vitals, at = self.course.vitals(), self.rules.at
        passed = (
            np.minimum(at[1:], vitals.grid[1:, None]) - np.maximum(at[:-1], vitals.grid[:-1, None])
        ).clip(0)
        yearly = np.concatenate([vitals.life_expectancy, vitals.tfr[..., None]], axis=2)
        return (passed / passed.sum(axis=0)).T @ yearly

    def _assumptions(self) -> Sheet:
        names = [*(f"life_expectancy_{sex}" for sex in SEXES), "tfr"]
        figures = dict(zip(names, np.moveaxis(self._levels, 2, 0), strict=True))
        figures["net_migration"] = self._flows["net_migration"]
        return Sheet(self.evidence.tree.axis, [self._periods], figures)

    def _indicators(self) -> Sheet:
        totals, at = self._with_parents(self.course.totals), self.rules.at
        figures = {}
        if len(at) > 1:
            lived = np.diff(at) * (totals[:, :-1] + totals[:, 1:]) / 2
            rates = {
                "crude_birth_rate": "births",
                "crude_death_rate": "deaths",
                "migration_rate": "net_migration",
            }
            figures = {
                n: divide(self._with_parents(self._flows[flow]), lived) for n, flow in rates.items()
            }
            figures["growth_rate"] = np.diff(
                np.log(np.where(totals > 0, totals, np.nan))
            ) / np.diff(at)
            # A parent's levels are the mean of its areas', by population.
            weights = self.course.totals[:, :-1, None] + 1e-9
            levels = self._with_parents(self._levels * weights) / self._with_parents(weights)
            names = [*(f"{sex}_life_expectancy" for sex in SEXES), "total_fertility_rate"]
            figures |= dict(zip(names, np.moveaxis(levels, 2, 0), strict=True))
            figures = {
                n: np.pad(v, ((0, 0), (0, 1)), constant_values=np.nan) for n, v in figures.items()
            }
        if self.evidence.by_age:
            figures |= self._structure(self.evidence.by_age.cube.ages)
        return self._dated(self._either, [], figures)

    def _structure(self, even: Ages) -> dict[str, Floats]:
        people = self._with_parents(self.course.people)
        both = in_other_groups(people.sum(axis=2), self.evidence.in_detail.cube.ages, even)
        young, old = dependency_ratios(both, even)
        figures = {
            "median_age": median_age(both, even),
            "child_dependency_ratio": young,
            "old_age_dependency_ratio": old,
            "dependency_ratio": young + old,
        }
        if people.shape[2] == len(SEXES):
            figures["sex_ratio"] = divide(people[:, :, 1].sum(axis=2), people[:, :, 0].sum(axis=2))
        return figures

    def _contributions(self, sources: Sequence[str]) -> Sheet:
        stages, shown = self.course.stages, self.layout.shown
        latest = np.maximum.accumulate([(source in stages) * n for n, source in enumerate(sources)])
        paths = np.stack([stages[sources[n]] for n in latest], axis=2)
        paths = np.where(self.rules.held[..., None], self.course.totals[..., None], paths)
        paths = paths.round() if self.rules.round else paths
        paths[..., sources.index([*stages][-1]) :] = self.course.totals[..., None]
        start = np.broadcast_to(self.evidence.everyone.latest[:, None, None], paths[..., :1].shape)
        gains = np.diff(paths, prepend=start)[:, shown].round(9) + 0
        labels = {}
        if reasons := self.layout.reasons:
            is_adjustment = np.array([source == "adjustment" for source in sources])
            labels["reason"] = (np.where(is_adjustment, reasons[0][:, shown, None], -1), reasons[1])
        axes = [self._dates, {"source": categories(sources)}]
        return Sheet(self.evidence.tree.axis, axes, {"contribution": gains}, dict(labels))
