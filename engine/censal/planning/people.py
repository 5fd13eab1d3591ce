"""The people to whom rates apply: those projected, and those among whom counts were made."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from censal.constraints.hierarchy import ROOT, Hierarchy, build_hierarchy
from censal.errors import Fault, InputError
from censal.numerics.arrays import Floats, Ints, Mask, any_by_row, divide, group_sums
from censal.numerics.graduation import split_monotone
from censal.tabular.checks import labels_of
from censal.tabular.cube import Cube
from censal.tabular.keys import Keys, keys_of
from censal.tabular.notes import Notes
from censal.tabular.reading import read_counts, read_totals
from censal.tabular.timeline import Timeline
from censal.vocabulary.age_lists import (
    SURVIVORS,
    can_regroup,
    starts,
    years_in,
)

_ROW = ("method", "variant", "area", "date")
# A count may be dated this many years before or after the population that it is divided by.
_NEAR = 1


def people_in(people: Cube, like: Cube, notes: Notes) -> Cube:
    """People in the sexes and ages of `like`. A group that is cut is split into single years."""
    if like.has_sexes and len(people.sexes) < len(like.sexes):
        message = f"{people.table} is not divided into both sexes. Divide it, or leave `sex` out."
        raise InputError(Fault("missing_sex", message, like.table, column="sex"))
    people = people if like.has_sexes else people.without_sexes()
    if can_regroup(people.ages, like.ages):
        return people.regrouped(like.ages)
    if not people.has_ages:
        message = f"Give {people.table} by age, or leave `age` out here."
        raise InputError(Fault("age_mismatch", message, like.table, column="age"))
    message = f"The ages of {like.table} cut groups of {people.table}, which were interpolated."
    notes.say("age_groups_interpolated", message)
    groups, old = people.values.reshape(-1, len(people.ages)), SURVIVORS[people.ages[-1].start :]
    closed = split_monotone(groups[:, :-1], starts(people.ages))
    years = np.hstack([closed, groups[:, -1:] * (old / old.sum())])
    return people.holding(years @ years_in(like.ages).T, like.ages)


def each_at(timeline: Timeline, series: Ints, times: Floats) -> Floats:
    """The figures of some series, each at a time of its own."""
    values = np.empty((len(series), *timeline.cube.values.shape[1:]))
    for time in np.unique(times):
        rows = times == time
        values[rows] = timeline.at(time)[series[rows]]
    return values


@dataclass(frozen=True)
class Projection:
    """A row for each method, variant, area and date, in that order."""

    people: Cube
    band: dict[str, Cube]  # `lower` and `upper`, if it has them; NaN in the rows that do not
    tree: Hierarchy
    is_sum: Mask  # by area: it holds other areas of the table, as in a run's `parents_by_age`

    @classmethod
    def read(cls, frame: pd.DataFrame, notes: Notes) -> "Projection":
        def read(cells: pd.DataFrame, column: str, notes: Notes) -> Cube:
            cube = read_counts(cells, "projected", column, (*_ROW, "residence", "sex"), notes)
            return cube.by_sex().summed_by(_ROW)

        people = read(frame, "population", notes)
        people.require_whole_life()
        band = {}
        if "lower" in frame and "upper" in frame:
            row = keys_of(frame, _ROW)[1]
            for end in ("lower", "upper"):
                is_blank = np.bincount(row, frame[end].isna()) > 0
                cube = read(frame.fillna({end: frame["population"]}), end, Notes())
                band[end] = cube.holding(np.where(is_blank[:, None], np.nan, cube.cells))
        tree = build_hierarchy(frame, "projected")
        is_sum = _holding_others(people, tree)
        if (nested := is_sum & (tree.parent_of_area != ROOT)).any():
            above = {"area": tree.areas, "parent": tree.parents[tree.parent_of_area]}
            tree = build_hierarchy(frame, "projected", pd.DataFrame(above)[nested])
        return cls(people, band, tree, is_sum)

    @property
    def rows(self) -> Keys:
        return self.people.rows

    @cached_property
    def area(self) -> Ints:
        """Each row's position among the tree's areas."""
        return self.rows.positions("area", self.tree.areas)

    @cached_property
    def series(self) -> Ints:
        return self.rows.without("date")[1]

    @property
    def first(self) -> Ints:
        """For each row, the first of its series."""
        return np.searchsorted(self.series, self.series)

    def take(self, rows: Mask) -> "Projection":
        if rows.all():
            return self
        band = {end: cube.take(rows) for end, cube in self.band.items()}
        return replace(self, people=self.people.take(rows), band=band)

    def less(self, institutions: Cube, notes: Notes) -> "Projection":
        """Without the people in institutions, whose number is taken as certain."""
        people = outside(self.people, institutions, notes)
        apart = self.people.values - people.values
        band = {end: c.holding((c.values - apart).clip(0)) for end, c in self.band.items()}
        return replace(self, people=people, band=band)


def _holding_others(people: Cube, tree: Hierarchy) -> Mask:
    """A capital may have its state's name. So an area is taken for the parent of that name only if
    it equals its areas' sum, or if the unnamed parent is listed too, which marks a list of parents.
    """
    namesake = pd.Index(tree.parents).get_indexer(pd.Index(tree.areas))
    if len(tree.areas) > 1 and tree.areas[0] == "":
        return namesake >= 0
    sizes = group_sums(people.totals, people.rows.positions("area", tree.areas))
    is_equal = np.isclose(sizes, tree.sibling_totals(sizes)[namesake], rtol=1e-4)
    return (namesake > 0) & (namesake != tree.parent_of_area) & is_equal


def outside(people: Cube, institutions: Cube, notes: Notes) -> Cube:
    """Take away the people in institutions, in proportion within each of their groups."""
    timeline = Timeline.of(institutions)
    series = people.rows.positions("area", timeline.series.areas)
    inmates = each_at(timeline, series, people.rows.times) * (series >= 0)[:, None, None]
    apart, among = replace(institutions, rows=people.rows, values=inmates), people
    if apart.sexes != among.sexes:
        apart, among = apart.without_sexes(), among.without_sexes()
    apart = apart.spread_like(among)
    message = "At some ages, institutions hold more than the population. All were set apart."
    too_many = (apart.cells > among.cells * (1 + 1e-9)).any(axis=1)
    notes.warn(people.rows.areas[too_many], "institutions_capped", message)
    share = divide(apart.values, among.values, 0).clip(0, 1)
    return people.holding(people.values * (1 - share))


@dataclass(frozen=True)
class Denominators:
    """Populations by area and date, the most detailed and the most certain first."""

    sources: list[Cube]
    tree: Hierarchy
    is_sum: Mask

    @classmethod
    def read(
        cls,
        census: pd.DataFrame | None,
        projection: Projection,
        notes: Notes,
        institutions: Cube | None = None,
    ) -> "Denominators":
        """Where there is no census, the mean of the projection's methods and variants serves."""
        people, keys = projection.people, ("area", "date")
        sums, repeats = people.summed_by(keys), np.bincount(people.rows.grouped(keys)[1])
        projected = sums.holding(sums.cells / repeats[:, None])
        if census is None:
            return cls([projected], projection.tree, projection.is_sum)
        sources = [read_totals(census, "population", "population", keys, Notes())]
        has_age = (labels_of(census, "age") != "").to_numpy()
        if has_age.any():
            aged, open_age = census[has_age], people.ages[-1].start
            cube = read_counts(
                aged, "population", "population", (*keys, "sex"), notes, open_age=open_age
            )
            cube.require_whole_life()
            has_sexes = "" not in cube.rows.labels("sex")
            sources.insert(0, cube.by_sex() if has_sexes else cube.summed_by(keys))
        if institutions is not None:
            sources = [outside(source, institutions, notes) for source in sources]
        return cls([*sources, projected], projection.tree, projection.is_sum)

    @property
    def by_age(self) -> "Denominators":
        return replace(self, sources=[source for source in self.sources if source.has_ages])

    def of(self, counts: Cube, notes: Notes) -> Floats:
        """The people behind each cell of `counts`. NaN where no source is near its date."""
        usable = [
            source
            for source in self.sources
            if (source.has_ages or not counts.has_ages) and len(source.sexes) >= len(counts.sexes)
        ]
        found = np.full(counts.values.shape, np.nan)
        for source in usable or self.sources[-1:]:
            if (lacking := any_by_row(np.isnan(found))).any():
                near = self._near(source, counts.rows.take(lacking))
                known = ~np.isnan(near.totals)
                if known.any():
                    people = people_in(near.take(known), counts, notes)
                    found[np.flatnonzero(lacking)[known]] = people.values
        return found

    def _near(self, source: Cube, rows: Keys) -> Cube:
        """A source's people in each row's area; if it has no such area, the sum in that parent."""
        timeline, tree, times = Timeline.of(source), self.tree, rows.times
        own, parent = (
            rows.positions("area", timeline.series.areas),
            rows.positions("area", tree.parents),
        )
        member = pd.Index(timeline.series.areas).get_indexer(pd.Index(tree.areas))
        values = np.full((len(rows), *source.values.shape[1:]), np.nan)
        for time in np.unique(times):
            since, until = timeline.times[timeline.first], timeline.times[timeline.last]
            is_near = (since - _NEAR <= time) & (time <= until + _NEAR)
            areas = np.where(is_near[:, None, None], timeline.at(time), np.nan)
            areas = np.concatenate([areas, np.full_like(areas[:1], np.nan)])  # for a position of -1
            now = times == time
            values[now] = areas[own[now]]
            if (summed := now & (own < 0) & (parent >= 0)).any():
                parts = np.where(self.is_sum[:, None, None], 0, areas[member])
                values[summed] = tree.totals(parts)[parent[summed]]
        return replace(source, rows=rows, values=values)
