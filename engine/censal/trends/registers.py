"""A register of births or deaths, beside the people among whom they happened."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from censal.constraints.hierarchy import Hierarchy, build_hierarchy
from censal.errors import Fault, InputError
from censal.numerics.arrays import Floats, Ints, Mask, divide, group_sums
from censal.tabular.columns import SEXES
from censal.tabular.cube import Cube
from censal.tabular.keys import Keys
from censal.tabular.labels import coded
from censal.tabular.notes import Notes
from censal.tabular.periods import read_flows
from censal.tabular.reading import read_counts
from censal.tabular.timeline import Timeline
from censal.trends.small_areas import DIFFERENTIAL_LIMITS, Differentials, shrunk_differentials
from censal.vocabulary.age_lists import Ages, widths
from censal.vocabulary.dates import date_at

POOLED_YEARS = 5
# Further from a census, its people are no longer those among whom the events happened.
_YEARS_FROM_A_CENSUS = 2.5
_NOTABLE_GAP = 0.15
# A last year with under this share of the usual events is probably not over, or not all in.
_SHORT_YEAR = 0.7
# In a wider group, the rates depend on how its people are spread over its ages.
_WIDEST_GROUP = 20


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
        if (widths(people.ages) > _WIDEST_GROUP).any():
            message = (
                f"The population has age groups of over {_WIDEST_GROUP} years, so the {name} "
                "expected of it are rough. Give it in groups of five or ten."
            )
            notes.say("ages_too_wide", message)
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
        self._warn_of_short_year(events, exposure, name, notes)
        levels = solve(events[known], exposure[known])
        return Cube(name, rows.take(known), levels[:, None, None])

    def _warn_of_short_year(
        self, events: Floats, exposure: Floats, name: str, notes: Notes
    ) -> None:
        """The rows are each parent's years. The last sets the level of all the future."""
        groups = self.tree.groups
        events, lived = (v.reshape(len(groups), -1) for v in (events, exposure.sum(axis=(1, 2))))
        recent = slice(-POOLED_YEARS - 1, -1)
        usual = lived[:, -1] * divide(events[:, recent].sum(1), lived[:, recent].sum(1), 0)
        is_short = events[:, -1] < np.minimum(_SHORT_YEAR * usual, usual - 3 * np.sqrt(usual))
        message = (
            f"These parents' last year has far fewer {name} than the years before, and sets their "
            "future level. If it is incomplete, leave it out."
        )
        notes.warn(self.tree.parents[groups[is_short]], "short_last_year", message)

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
        self._warn_of_gaps(used, notes)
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
        usual = expected * divide(total, due, 1)
        fewest, most = (limit * usual for limit in DIFFERENTIAL_LIMITS)
        is_odd = np.abs(observed - observed.clip(fewest, most)) > 3 * np.sqrt(usual)
        message = (
            f"These areas registered under a quarter, or over four times, the {name} of like "
            "areas. Check that they are by place of residence."
        )
        notes.warn(self.tree.areas[is_odd & used], "register_disagrees", message)
        shrunk = np.where(inherits, shrunk, 1)
        return Differentials(observed, expected, shrunk, (start + stop) / 2, convergence_years)

    def _warn_of_gaps(self, used: Mask, notes: Notes) -> None:
        """Point out the areas whose events or people are not known in the pooled years."""
        (start, stop), name, areas = self.pooled, self.events.cube.table, self.tree.areas
        has_gap = self.events.covered(start, stop)[:, 0, 0] < 0.999 * (stop - start)
        message = f"Part of the time is missing from {name}, and was taken to be like the rest."
        notes.warn(areas[used & has_gap], "register_extended", message)
        people = self.people.points()
        apart = np.maximum(people.first_time - stop, start - people.last_time)
        message = (
            f"These areas' people were counted years away from their last {name}, so growth since "
            "is taken for a differential. Add an estimate of their people."
        )
        notes.warn(areas[used & (apart > _YEARS_FROM_A_CENSUS)], "stale_population", message)
