"""Each area's births and deaths in each year, and the levels of fertility and mortality in them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from censal.cohorts.step import VitalRates
from censal.forecast.ages.parents import Parents
from censal.forecast.ages.schedules import (
    YEARS_PER_LOG_RATE,
    children_per_tfr,
    expected_events,
    of_both_sexes,
    vital_rates,
    yearly_rates,
)
from censal.forecast.evidence.known import Evidence
from censal.forecast.evidence.registers import Register
from censal.numerics.arrays import Floats, Ints, divide
from censal.vocabulary.age_lists import add_up, even_ages, position_in

# An area's rates are set by this many of its register's last years.
RECENT_YEARS = 5
# Events added to both the registered and the expected: an area with few keeps near its parent.
STEADYING_EVENTS = 40
# An area's difference from its parent's rates fades with this time constant.
CONVERGENCE_YEARS = 50
# An area's register is incomplete under this part of the expected events, beyond chance.
AREA_COMPLETE = {"births": 0.65, "deaths": 0.5}
# All of a parent's registers are, if their median is under this part.
MEDIAN_COMPLETE = {"births": 0.8, "deaths": 0.65}


@dataclass(frozen=True)
class Events:
    """Births or deaths."""

    modelled: Floats  # (areas, years of the grid); NaN where nothing tells of them
    register: Register | None
    coverage: Floats  # by area: 1, or the part of the events that an incomplete register holds


@dataclass(frozen=True)
class Vitals:
    grid: Floats
    births: Events
    deaths: Events
    tfr: Floats  # (areas, years)
    life_expectancy: Floats  # (areas, years, sexes)


def crude_vitals(evidence: Evidence, totals: Floats, grid: Floats) -> Vitals:
    """Without ages, an area keeps the crude rates of its register's last years."""
    people, tree = (totals[:, :-1] + totals[:, 1:]) / 2, evidence.tree

    def events(name: str) -> Events:
        register, whole = evidence.registers.get(name), np.ones(len(people))
        if register is None:
            return Events(np.full_like(people, np.nan), None, whole)
        registered, exposed = _recent(register, people, grid)
        of_all = divide(registered.sum(keepdims=True), exposed.sum(keepdims=True))
        of_parent = divide(tree.sibling_totals(registered), tree.sibling_totals(exposed))
        usual = np.where(np.isnan(of_parent), of_all, of_parent)[tree.parent_of_area]
        rate = usual * (registered + STEADYING_EVENTS) / (exposed * usual + STEADYING_EVENTS)
        return Events(rate[:, None] * people, register, whole)

    unknown = np.full((*people.shape, 2), np.nan)
    return Vitals(grid, events("births"), events("deaths"), unknown[..., 0], unknown)


@dataclass(frozen=True)
class ByAge:
    """Areas' cells on the grid, in single years, and the rates that go with them."""

    evidence: Evidence
    parents: Parents
    cells: Floats  # (areas, grid, sexes, ages), in the groups of `evidence.by_age`
    grid: Floats

    @cached_property
    def group(self) -> Ints:
        tree = self.evidence.tree
        return np.searchsorted(tree.groups, tree.parent_of_area)

    def single_years(self, year: int) -> Floats:
        """Each group is divided as the parent's is, which follows its cohorts year by year."""
        assert self.evidence.by_age
        ages, cells = self.evidence.by_age.cube.ages, of_both_sexes(self.cells[:, year])
        single = even_ages(1, ages[-1].start)
        wider, of_parents = (
            position_in(ages, single),
            self.parents.at(self.grid[[year]])[:, 0] + 1e-9,
        )
        return (
            cells[..., wider]
            * (of_parents / add_up(of_parents, single, ages)[..., wider])[self.group]
        )

    @cached_property
    def _parent_levels(self) -> tuple[Floats, Floats]:
        levels, middles = self.parents.levels, self.grid[:-1] + 0.5
        return levels.tfr_at(middles)[self.group], levels.life_expectancy_at(middles)[self.group]

    def rates(self, tfr: Floats, life_expectancy: Floats) -> Iterator[VitalRates]:
        pattern = self.parents.levels.pattern[self.group]
        for year in range(tfr.shape[1]):
            yield vital_rates(life_expectancy[:, year], tfr[:, [year]] * pattern)

    def vitals(self) -> Vitals:
        """The parent's rates, times the area's own difference from them."""
        expected = np.empty((2, len(self.cells), len(self.grid) - 1))
        for year, rates in enumerate(self.parents.levels.rates(self.grid[:-1])):
            own = yearly_rates(rates.survival[0, self.group], rates.fertility[0, self.group])
            expected[:, :, year] = expected_events(self.single_years(year), own)
        births, fertility = self._events("births", expected[0], self._children_ratio())
        deaths, mortality = self._events("deaths", expected[1], np.ones(len(self.cells)))
        tfr, life_expectancy = self._parent_levels
        shorter = YEARS_PER_LOG_RATE * np.log(mortality)[..., None]
        return Vitals(self.grid, births, deaths, tfr * fertility, life_expectancy - shorter)

    def _children_ratio(self) -> Floats:
        """The children under 10 over those that the area's women would have at parent's rates."""
        year = int(np.abs(self.grid[:-1] - self.parents.census_times[-1]).argmin())
        people, tree = self.single_years(year), self.evidence.tree
        pattern = self.parents.levels.pattern[self.group]
        expected = children_per_tfr(people, self._parent_levels[1][:, year], pattern).sum(axis=1)
        children = people[..., :10].sum(axis=(1, 2))
        expected *= divide(tree.sibling_totals(children), tree.sibling_totals(expected), 0)[
            tree.parent_of_area
        ]
        return (children + STEADYING_EVENTS) / (expected + STEADYING_EVENTS)

    def _events(self, name: str, expected: Floats, ratio: Floats) -> tuple[Events, Floats]:
        """Also gives the area's rates over its parent's, by year. `ratio` is that by the census."""
        register, tree = self.evidence.registers.get(name), self.evidence.tree
        coverage, known_until = np.ones(len(ratio)), np.full(len(ratio), self.evidence.launch)
        if register:
            registered, usual = _recent(register, expected * ratio[:, None], self.grid)
            shares = pd.Series(divide(registered, usual)).where(usual >= STEADYING_EVENTS)
            of_parent = shares.groupby(tree.parent_of_area).transform("median").to_numpy()
            of_parent = np.where(of_parent < MEDIAN_COMPLETE[name], of_parent, 1)
            own = (registered + STEADYING_EVENTS * of_parent) / (usual + STEADYING_EVENTS)
            coverage = np.where(own < AREA_COMPLETE[name] * of_parent, own, of_parent).clip(0.01)
            ratio = ratio * (own / coverage).clip(0.3, 3)
            known_until = np.maximum(register.end, known_until)
        years = (self.grid[:-1] + 0.5 - known_until[:, None]).clip(0)
        ratios = ratio[:, None] ** np.exp(-years / CONVERGENCE_YEARS)
        # What one area has over its parent's rates, the others have under them.
        ratios *= divide(tree.sibling_totals(expected), tree.sibling_totals(expected * ratios), 1)[
            tree.parent_of_area
        ]
        return Events(expected * ratios, register, coverage), ratios


def _recent(register: Register, expected: Floats, grid: Floats) -> tuple[Floats, Floats]:
    """Each area's registered and `expected` events (areas, years) in its last registered years."""
    events, years = (np.diff(each) for each in register.accrued(grid))
    is_recent = grid[1:] > register.end[:, None] - RECENT_YEARS + 0.5
    return (events * is_recent).sum(axis=1), (expected * years * is_recent).sum(axis=1)


def events_between(events: Events, grid: Floats, edges: Floats, scale: Floats | float) -> Floats:
    """In each period between `edges`: as registered, and elsewhere as modelled times `scale`."""
    register = events.register
    cuts = np.unique(np.concatenate([grid, edges, register.edges if register else []]))
    cuts = cuts[(cuts >= edges[0]) & (cuts <= edges[-1])]
    middles, years = (cuts[:-1] + cuts[1:]) / 2, np.diff(cuts)
    registered = np.zeros((len(events.modelled), len(years)))
    if register:
        registered, covered = (np.diff(each) for each in register.accrued(cuts))
        years = np.where(years - covered > 1e-7, years - covered, 0)
    year = (np.searchsorted(grid, middles) - 1).clip(0, len(grid) - 2)
    modelled = np.where(years > 0, events.modelled[:, year] * years, 0)
    first = np.searchsorted(cuts, edges[:-1])
    known = np.add.reduceat(registered, first, axis=1) / events.coverage[:, None]
    return known + scale * np.add.reduceat(modelled, first, axis=1)
