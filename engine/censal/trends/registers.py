"""A register of births or deaths, beside the people among whom they happened."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from censal.constraints.hierarchy import Hierarchy, build_hierarchy
from censal.errors import Fault, InputError
from censal.numerics.arrays import Floats, Ints, group_sums
from censal.tabular.columns import SEXES
from censal.tabular.cube import Cube
from censal.tabular.keys import Keys
from censal.tabular.labels import coded
from censal.tabular.notes import Notes
from censal.tabular.periods import read_flows
from censal.tabular.reading import read_counts
from censal.tabular.timeline import Timeline
from censal.trends.small_areas import Differentials, shrunk_differentials
from censal.vocabulary.age_lists import Ages
from censal.vocabulary.dates import date_at

POOLED_YEARS = 5
# Further from a census, its people are no longer those among whom the events happened.
_YEARS_FROM_A_CENSUS = 2.5
_NOTABLE_GAP = 0.15


@dataclass(frozen=True)
class Register:
    tree: Hierarchy
    people: Timeline  # by area
    events: Timeline  # by area

    @classmethod
    def read(
        cls,
        events: pd.DataFrame,
        name: str,
        population: pd.DataFrame,
        nesting: pd.DataFrame | None,
        notes: Notes,
    ) -> "Register":
        tree = build_hierarchy(population, "population", nesting)
        notes.take(tree.warnings())
        people = read_counts(population, "population", "population", ("area", "date", "sex"), notes)
        if "area" not in events and len(tree.areas) > 1:
            message = "The population has several areas. Say whose each count is."
            raise InputError(Fault("missing_column", message, name, column="area"))
        flows = read_flows(events, name, name, ["area"], notes, calendar_years=True)
        own = tree.areas[:, None]
        return cls(
            tree,
            Timeline.of(people.by_sex()).inherited(own, notes),
            flows.inherited(own if "area" in events else np.array([[""]], object), notes),
        )

    @property
    def ages(self) -> Ages:
        return self.people.cube.ages

    @property
    def pooled(self) -> tuple[float, float]:
        """The last years of the register, from which differentials are measured."""
        stop = float(self.events.ends.max())
        return max(stop - POOLED_YEARS, float(self.events.times.min())), stop

    def require_sexes(self, sexes: tuple[str, ...]) -> None:
        if self.people.cube.has_sexes:
            self.people.cube.of_sexes(sexes)

    def within(self, start: float, stop: float) -> tuple[Floats, Floats]:
        """Each area's events, and the person-years (areas, sexes, ages) that its rows cover."""
        people, years = self.people.at((start + stop) / 2), self.events.covered(start, stop)
        if not self.people.cube.has_sexes:
            people = np.repeat(people / len(SEXES), len(SEXES), axis=1)
        elif len(sexes := self.people.cube.sexes) == 1:
            people = people * np.array([sex in sexes for sex in SEXES])[:, None]
        return np.nan_to_num(self.events.total(start, stop)[:, 0, 0]), np.nan_to_num(years) * people

    def parents_levels(self, solve: Callable[[Floats, Floats], Floats], notes: Notes) -> Cube:
        """The level of each parent in each year of the register, which `solve` finds from its
        events and person-years.
        """
        first, last = self.people.times.min(), self.people.times.max()
        start, stop = self.events.times.min(), self.events.ends.max()
        middles = stop - 0.5 - np.arange(max(1, int(stop - start + 0.01)))[::-1]
        near = np.abs(middles - middles.clip(first, last)) <= _YEARS_FROM_A_CENSUS
        name, groups = self.events.cube.table, self.tree.groups
        if not near.any():
            message = f"Give a population within {_YEARS_FROM_A_CENSUS} years of the {name}."
            raise InputError(Fault("missing_rows", message, "population", column="date"))
        if not near.all():
            message = (
                f"Years of {name} that lie over {_YEARS_FROM_A_CENSUS} years beyond the "
                "population's dates were not used for the level. Add an estimate of their people."
            )
            notes.say("far_from_census", message)

        years = [self.within(middle - 0.5, middle + 0.5) for middle in middles[near]]
        events, exposure = (
            self.tree.sibling_totals(np.stack(part, axis=1))[groups].reshape(-1, *part[0].shape[1:])
            for part in zip(*years, strict=True)
        )
        group, year = np.divmod(np.arange(len(events)), len(years))
        axis = {"area": coded(groups[group], self.tree.parents)}
        rows = Keys(axis | {"date": coded(year, map(date_at, middles[near]))}, len(events))
        known = (events > 0) & exposure.any(axis=(1, 2))
        if not known.any():
            message = f"There are no {name} among the people of `population`."
            raise InputError(Fault("missing_rows", message, name))
        levels = solve(events[known], exposure[known])
        return Cube(name, rows.take(known), levels[:, None, None])

    def differentials(
        self, rates: Floats, series: Ints, convergence_years: float, notes: Notes
    ) -> Differentials:
        """`rates` (areas, sexes, ages) are those of the `series` that each area takes, or -1 for
        an area whose own rates were given.
        """
        start, stop = self.pooled
        observed, exposure = self.within(start, stop)
        expected = (exposure * rates).sum(axis=(1, 2))
        name, inherits = self.events.cube.table, series >= 0
        message = f"These areas have no {name} in the register's last years, so no differential."
        notes.warn(self.tree.areas[inherits & (expected == 0)], "no_differential", message)

        used = inherits & (expected > 0)
        counts = observed * used, expected * used
        levels = [level + 1 for level in self.tree.levels[1:]]
        shrunk = shrunk_differentials(*counts, [series + 1, *levels])
        total, due = (group_sums(count, series + 1)[series + 1] for count in counts)
        off = np.abs(total - due) > _NOTABLE_GAP * due + 3 * np.sqrt(due)
        message = (
            f"The {name} of these areas together are over {_NOTABLE_GAP:.0%} from what their "
            "parent's rates give. Among siblings, only their differences from each other were used."
        )
        notes.warn(self.tree.areas[off & inherits], "register_disagrees", message)
        shrunk = np.where(inherits, shrunk, 1)
        return Differentials(observed, expected, shrunk, (start + stop) / 2, convergence_years)
