"""Assumptions: values at any dates, for all areas, by parent or by area."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TypeVar

import numpy as np

from censal.cohorts.base import Base
from censal.cohorts.parts import Given
from censal.cohorts.steps import Steps, steps_of_counts, steps_of_rates
from censal.errors import Fault, Faults
from censal.numerics.arrays import Floats, Mask
from censal.tabular.columns import SEXES
from censal.tabular.cube import Cube
from censal.tabular.keys import keys_of
from censal.tabular.notes import Notes
from censal.tabular.timeline import Timeline

KEYS = ("area", "date", "sex")
# Published shares are rounded. Within this of 1, their sum is made exact.
SHARE_TOLERANCE = 0.005

_T = TypeVar("_T")


@dataclass(frozen=True)
class Assumption:
    """What holds in the step that starts at a time, with a first axis of areas.

    If all areas share their series that axis has length 1, and numpy broadcasts it.
    """

    steps: Steps
    inherited: Timeline

    def at(self, time: float) -> Floats:
        """(areas, sexes, ages)"""
        values = self.inherited.pick(self.steps.at(time))
        return np.broadcast_to(values, (len(values), len(SEXES), values.shape[2]))

    def by_age(self, time: float) -> Floats:
        return self.at(time)[:, 0]

    def by_sex(self, time: float) -> Floats:
        return self.at(time)[..., 0]

    def number(self, time: float) -> Floats:
        return self.at(time)[:, 0, 0]

    @cached_property
    def last_time(self) -> Floats:
        """Each area's last date, or the start of the last step in its last period."""
        line = self.steps.timeline
        times = np.where(line.ends > line.times, line.ends - self.steps.years, line.times)
        return self.inherited.pick(times[line.last, None, None])[:, 0, 0]


def while_unchanged(compute: Callable[[float], _T], *sources: Assumption) -> Callable[[float], _T]:
    """Reuse what was computed for the last step, once its sources are past their last date."""
    remembered = lru_cache(maxsize=1)(compute)
    settled = max(source.steps.timeline.ends.max() for source in sources)
    return lambda time: remembered(min(time, settled))


@dataclass(frozen=True)
class Reader:
    """Matches the rows of assumptions to the areas and the steps of a base."""

    base: Base
    notes: Notes
    both_ends: bool = False  # Rates are read at each end of a step, and not for the step.

    def rates(self, cube: Cube, *, at_ends: bool = False) -> Assumption:
        """An area takes its own rows, else its nearest parent's, else those that name no area."""
        steps, tree = steps_of_rates(cube, self.base, self.notes, at_ends=at_ends), self.base.tree
        return Assumption(
            steps, steps.timeline.inherited(tree.lineage, self.notes).required(tree.areas)
        )

    def vital_rates(self, cube: Cube) -> Assumption:
        return self.rates(cube, at_ends=self.both_ends)

    def counts(self, cube: Cube, given: Given, years: int) -> Assumption:
        """Counts over so many `years`. They pass parents by, or each area would have all of one."""
        steps, areas = (
            steps_of_counts(cube, given.frame, years, self.base, self.notes),
            self.base.tree.areas,
        )
        named = set(cube.rows.areas)
        if not named >= {*areas}:
            self._refuse_parents(cube.table, named)
        lineage = np.column_stack([areas, np.full(len(areas), "")])
        inherited = steps.timeline.inherited(lineage, self.notes).required(areas)
        if len(others := {*areas} - named) > 1 and cube.cells[cube.rows.areas == ""].any():
            message = (
                f"A count in {cube.table} names no area, so each of these areas has all of it."
            )
            self.notes.warn(others, "counts_repeated", message)
        return Assumption(steps, inherited)

    def _refuse_parents(self, name: str, named: set[str]) -> None:
        tree = self.base.tree
        message = "This is a parent, whose count is not shared out. Give a count for each area."
        parents = sorted(named & {*tree.parents} - {"", *tree.areas})
        with Faults() as faults:
            faults.add_each(
                np.arange(len(parents)),
                lambda at: Fault("unknown_area", message, name, column="area", value=parents[at]),
            )


def column_of(given: Given, column: str, keys: tuple[str, ...] = KEYS) -> Cube:
    """One column of a table that has no ages."""
    rows, row = keys_of(given.frame, keys)
    return Cube(given.name, rows, given.frame[column].to_numpy()[np.argsort(row), None, None])


def is_one(sums: Floats) -> Mask:
    return np.abs(sums - 1) <= SHARE_TOLERANCE


def as_shares(pattern: Cube, is_right: Mask | bool = False) -> Cube:
    """Make each row's shares sum to exactly 1. They must nearly do so, unless it `is_right`."""
    sums = pattern.totals

    def fault_at(row: int) -> Fault:
        message = f"The shares for {pattern.rows.describe(row)} sum to {sums[row]:.4g}. Make it 1."
        value = round(sums[row].item(), 6)
        return Fault("pattern_sum", message, pattern.table, column="share", value=value)

    with Faults() as faults:
        faults.add_each(np.flatnonzero(~(is_one(sums) | is_right)), fault_at)
    return pattern.holding(pattern.cells / sums[:, None])


def rates_by_step(rates: Cube, base: Base) -> Cube:
    """Rates in the groups of the base, whose open one counts as one step wide."""
    closed = [age._replace(stop=age.start + base.step) for age in base.ages]
    return rates.holding(rates.averaged_over(closed).values, base.ages)
