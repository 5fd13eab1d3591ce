"""Carry censuses forward step by step, and read off the dates that are wanted."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from censal.cohort_ratios.catalogue import CohortMethod
from censal.cohort_ratios.censuses import census_at
from censal.cohort_ratios.classical import HELD_APART, MARKS, REFILLED, UNMARKED, Step
from censal.cohort_ratios.cohorts import LARGEST_RATIO, Cohorts
from censal.cohort_ratios.interpolation import between
from censal.constraints.constraints import Constraints
from censal.constraints.counted import Counted
from censal.errors import Fault, InputError
from censal.numerics.arrays import Floats, Ints, divide
from censal.tabular.columns import MAX_COUNT
from censal.tabular.notes import Notes
from censal.vocabulary.dates import decimal_years
from censal.vocabulary.methods import Choice

MAX_YEARS = 200
# An area that ends up this many times its last census has probably run away.
RUNAWAY_GROWTH = 10
_INSTANT = 1e-9


@dataclass(frozen=True)
class Paths:
    """One method's projection: (areas, dates, sexes, ages)."""

    values: Floats
    marks: NDArray[np.int8]  # a position in MARKS, or -1


def times_within_reach(counted: Counted, dates: Sequence[str]) -> Floats:
    times = decimal_years(dates)
    if times[-1] - counted.censuses.last_time.min() > MAX_YEARS:
        message = f"Ask for no more than {MAX_YEARS} years after an area's last census."
        raise InputError(Fault("out_of_range", message, field="dates", value=dates[-1]))
    return times


def times_of_steps(cohorts: Cohorts, dates: Sequence[str]) -> Floats:
    """The times at which constraints are needed: the `dates`, and the steps that lead to them."""
    times, launch = times_within_reach(cohorts.counted, dates), cohorts.counted.times[-1]
    steps = np.arange(1, np.ceil((times[-1] - launch) / cohorts.step) + 1)
    return np.union1d(times, launch + steps * cohorts.step)


class Projector:
    """One method, from the launch on. The launch is the latest census of any area."""

    def __init__(self, cohorts: Cohorts, choice: Choice[CohortMethod]) -> None:
        self._cohorts, self._label = cohorts, choice.label
        self._peaks = cohorts.standing_peaks(choice.options.get("max_ratio", LARGEST_RATIO))
        self._has_peaks = self._peaks.any()
        moving = cohorts.without(self._peaks) if self._has_peaks else cohorts
        self._rule: Step = choice.method.rule(moving, **choice.options)

    @cached_property
    def at_launch(self) -> Floats:
        """Each area as counted then, or as carried on from an earlier census."""
        return self._unfitted(self._cohorts.counted.times[-1])

    def project(self, times: Floats, constraints: Constraints, notes: Notes) -> Paths:
        """Each step starts from the last, as fitted to `constraints` at the `times_of_steps`."""
        step, latest = self._cohorts.step, self._cohorts.latest
        launch = self._cohorts.counted.times[-1]

        def met(people: Floats, time: float, quietly: bool = False) -> Floats:
            then = constraints.on(np.searchsorted(constraints.at, [time]), quietly=quietly)
            return then.meet(people[:, None])[:, 0]

        values = np.empty((len(latest), len(times), *latest.shape[1:]))
        marks = np.full(values.shape, UNMARKED, dtype=np.int8)
        start = end = self.at_launch
        free, steps = end, 0
        for position, time in enumerate(times):
            while time > launch + steps * step + _INSTANT:
                start = end
                free, step_marks = self._step(start, steps)
                steps += 1
                end = met(free, launch + steps * step, quietly=True)
            years = time - launch - (steps - 1) * step
            if steps == 0:
                found = self._unfitted(time)
            else:
                found = free if years > step - _INSTANT else self._within_step(start, end, years)
                marks[:, position] = step_marks
            values[:, position] = met(found, time)
            marks[:, position][(found == 0) & (values[:, position] > 0)] = REFILLED
        self._warn(values, marks, notes)
        return Paths(values, marks)

    def first_ratios(self) -> tuple[Floats, Ints]:
        """Each cell over its source in the first step, before any constraint; and its mark."""
        start = self._cohorts.refilled(self._cohorts.latest)
        end, marks = self._around_peaks(start, 0)
        sources = self._cohorts.sources(start, end)
        return divide(end, np.where(sources > 1e-9, sources, 0)), marks

    def _step(self, population: Floats, number: int) -> tuple[Floats, Ints]:
        cohorts = self._cohorts
        seeded = cohorts.refilled(population)
        projected, marks = self._around_peaks(seeded, number)
        was_seeded = (cohorts.aged(population) == 0) & (cohorts.aged(seeded) > 0)
        return projected.clip(None, MAX_COUNT), np.where(was_seeded, REFILLED, marks)

    def _around_peaks(self, population: Floats, number: int) -> tuple[Floats, Ints]:
        if not self._has_peaks:
            return self._rule(population, number)
        apart = np.minimum(self._peaks, population)
        moved, marks = self._rule(population - apart, number)
        return moved + apart, np.where(apart > 0, HELD_APART, marks)

    def _within_step(self, start: Floats, end: Floats, years: float | Floats) -> Floats:
        ones = np.ones(len(start))
        return between(start, end, self._cohorts.step * ones, years * ones, self._cohorts.width)

    def _unfitted(self, time: float) -> Floats:
        """Each area at a time up to the launch: from its censuses, or carried on from its last."""
        counted, step = self._cohorts.counted, self._cohorts.step
        censuses = counted.censuses
        found = census_at(counted, np.clip(time, censuses.first_time, censuses.last_time))
        start, behind = counted.latest_cells, time - censuses.last_time
        for number in range(int(np.ceil(behind.max() / step))):
            end, _ = self._step(start, number)
            years = behind - number * step
            moved = self._within_step(start, end, years.clip(0, step))
            found, start = np.where(years[:, None, None] > 0, moved, found), end
        return found

    def _warn(self, values: Floats, marks: NDArray[np.int8], notes: Notes) -> None:
        counted = self._cohorts.counted
        for mark, (code, message) in enumerate(MARKS.items()):
            is_marked = np.count_nonzero(marks == mark, axis=(1, 2, 3)) > 0
            notes.warn(counted.tree.areas[is_marked], code, message, self._label)
        growth = divide(values[:, -1].sum(axis=(1, 2)), counted.latest, 0)
        message = f"These areas grow more than {RUNAWAY_GROWTH} times. Give them `totals`."
        notes.warn(counted.tree.areas[growth > RUNAWAY_GROWTH], "runaway", message, self._label)
