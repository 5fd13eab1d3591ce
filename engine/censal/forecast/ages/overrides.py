"""A user's own mortality, fertility or migration, in place of what was derived.

The areas are carried on by the cohort-component method, a year at a time. Whatever is not
overridden stays as derived, so with nothing overridden the forecast would come back as it was.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from censal.cohorts.assumptions import Reader
from censal.cohorts.base import FEMALE, Base
from censal.cohorts.births import read_fertility
from censal.cohorts.migration import read_migration
from censal.cohorts.parts import Part
from censal.cohorts.step import Migrate, Moved, VitalRates, advance, nobody_moves
from censal.cohorts.survival import read_survival
from censal.constraints.counted import Counted
from censal.constraints.hierarchy import Hierarchy
from censal.errors import Fault, InputError
from censal.forecast.ages.parents import Parents
from censal.forecast.ages.schedules import vital_rates, yearly_rates
from censal.forecast.ages.vitals import Vitals
from censal.forecast.evidence.known import Evidence
from censal.mortality.life_table import person_years_from
from censal.numerics.arrays import Floats, Ints, Mask, any_by_row, divide
from censal.tabular.checks import labels_of
from censal.tabular.columns import SEXES
from censal.tabular.cube import Cube
from censal.vocabulary.age_lists import add_up, even_ages
from censal.vocabulary.dates import date_at

# The register whose years each part leaves alone.
REGISTER_OF = {"mortality": "deaths", "fertility": "births", "migration": "net_migration"}


def overridden_parts(scenario: Part) -> dict[str, Part]:
    parts = {name: scenario.part(name) for name in REGISTER_OF}
    if inner := parts["migration"].parts:
        message = "A forecast does not keep migrants apart. Use projections/cohort-component."
        raise InputError(Fault("conflict", message, field=next(iter(inner.values())).path))
    return {name: part for name, part in parts.items() if part.tables}


def covered_by(part: Part, tree: Hierarchy) -> Mask:
    """The areas for which a part has rows. If it has none of theirs, reading it will say so."""
    level = None if part.tables.get("flows") else part.level()
    named = labels_of(level.frame, "area").unique() if level else []
    is_covered = any_by_row(np.isin(tree.lineage, list(named)))
    return is_covered | ~is_covered.any()


@dataclass(frozen=True)
class _Override:
    """One part, for the areas that its rows cover, each from some year of the grid on."""

    part: Part
    areas: Ints
    starts: Ints  # of those areas
    reader: Reader

    @classmethod
    def of(cls, name: str, part: Part, evidence: Evidence, grid: Floats, people: Floats) -> Self:
        tree, register = evidence.tree, evidence.registers.get(REGISTER_OF[name])
        areas = np.flatnonzero(covered_by(part, tree))
        everyone, end = evidence.everyone, register.end.max() if register else -np.inf
        known_until = everyone.censuses.last_time[areas].clip(max(evidence.launch, end))
        starts = np.searchsorted(grid, known_until - 1e-6)
        rows = everyone.cube.rows.take(everyone.last_row[areas])
        cube = Cube("population", rows, people[areas], even_ages(1, people.shape[2] - 1), SEXES)
        dates = [date_at(time) for time in grid[min(starts.min(), len(grid) - 2) :]]
        base = Base(Counted(tree.of_areas(areas), cube, np.arange(len(areas))), dates)
        return cls(part, areas, starts, Reader(base, evidence.notes))

    def has_begun(self, year: int) -> bool:
        return bool(self.starts.min() <= year)

    def put(self, values: Floats, own: Floats | float, year: int) -> None:
        """Write figures of its `areas` among those of all, where it holds in that year."""
        holds = self.starts <= year
        values[self.areas[holds]] = np.broadcast_to(own, (len(holds), *values.shape[1:]))[holds]

    def among(self, migrate: Migrate, year: int) -> Migrate:
        def moved(people: Floats) -> Moved:
            own, capped = people[:, self.areas], np.zeros(people.shape[1])
            self.put(capped, migrate(own).capped, year)
            self.put(people[0], own[0], year)
            return Moved(0, capped)

        return moved


def override(
    parts: dict[str, Part], parents: Parents, cells: Floats, derived: Vitals
) -> tuple[Floats, Vitals]:
    """The cells on the grid, and their births and deaths."""
    evidence, grid, cells = parents.evidence, derived.grid, cells.copy()
    assert evidence.by_age
    launch, ages = int(np.searchsorted(grid, evidence.launch - 1e-6)), evidence.by_age.cube.ages
    people = before = parents.split(cells[:, launch], grid[launch])
    given = {name: _Override.of(name, part, evidence, grid, people) for name, part in parts.items()}
    with_own = _own_rates(given)
    moves = given.get("migration")
    migration = moves and read_migration(moves.part, moves.reader)

    tfr, life_expectancy = derived.tfr.copy(), derived.life_expectancy.copy()
    events = {name: modelled.copy() for name, modelled in derived.modelled.items()}
    is_capped, pattern = np.zeros(len(people), dtype=bool), parents.levels.pattern[parents.of_area]
    for year in range(launch, len(grid) - 1):
        usual = vital_rates(life_expectancy[:, year], tfr[:, [year]] * pattern)
        rates = with_own(usual, year, grid[year], people)
        after = parents.split(cells[:, year + 1], grid[year + 1])
        unchanged = advance(before[None], usual, nobody_moves, nobody_moves, False)
        is_own = np.zeros(len(people), dtype=bool)
        early: Migrate = nobody_moves
        late, late_mothers = early, False
        if moves and migration and moves.has_begun(year):
            early, late = (moves.among(each, year) for each in migration.at(grid[year]))
            is_own[moves.areas] = moves.starts <= year
            late_mothers = migration.late_arrivals_bear_children
        step = advance(people[None].copy(), rates, early, late, late_mothers)
        is_capped |= np.asarray(step.moved.capped) > 0

        # Derived migration keeps its rates by sex and age.
        stayed = unchanged.people[0]
        moved = np.where(stayed > 1e-9, divide(after, stayed) * step.people[0], after)
        people, before = np.where(is_own[:, None, None], step.people[0], moved), after
        for name, modelled in events.items():
            now, then = getattr(step, name)[0], getattr(unchanged, name)[0]
            modelled[:, year] = np.where(is_own, now, modelled[:, year] * divide(now, then, 1))
        grouped = add_up(people, even_ages(1, ages[-1].start), ages)
        cells[:, year + 1] = grouped if cells.shape[2] == 2 else grouped.sum(axis=1, keepdims=True)
        tfr[:, year] = rates.fertility[0].sum(axis=1)
        life_expectancy[:, year] = person_years_from(rates.survival[0], 1).sum(axis=2)

    message = "More emigrants of some age were assumed than these areas had, so all of them left."
    evidence.notes.warn(evidence.tree.areas[is_capped], "emigration_capped", message)
    return cells, replace(derived, modelled=events, tfr=tfr, life_expectancy=life_expectancy)


def _own_rates(
    given: dict[str, _Override],
) -> Callable[[VitalRates, int, float, Floats], VitalRates]:
    """From the derived rates of a year, at a time and for some people, to those that hold."""
    deaths, births = given.get("mortality"), given.get("fertility")
    survival = deaths and read_survival(deaths.part, deaths.reader)
    fertility = births and read_fertility(births.part, births.reader)

    def rates(usual: VitalRates, year: int, time: float, people: Floats) -> VitalRates:
        own = [each[0].copy() for each in (usual.survival, usual.fertility, usual.sex_ratio)]
        if deaths and survival and deaths.has_begun(year):
            deaths.put(own[0], survival(time), year)
        if births and fertility and births.has_begun(year):
            births.put(own[1], fertility.rates(time, people[births.areas, FEMALE]), year)
            births.put(own[2], fertility.sex_ratio(time), year)
        return yearly_rates(*own)

    return rates
