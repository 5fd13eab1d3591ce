"""Carry censuses forward step by step, and read off the dates that are wanted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from censal.cohort_ratios.catalogue import CohortMethod
from censal.cohort_ratios.classical import MARKS, REFILLED, UNMARKED, Step
from censal.cohort_ratios.cohorts import Cohorts
from censal.cohort_ratios.constraints import Constraints
from censal.cohort_ratios.interpolation import between
from censal.errors import Fault, InputError
from censal.numerics.arrays import Floats, Ints, divide
from censal.results import DataWarning, warn_of
from censal.tabular.columns import MAX_COUNT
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
    warnings: list[DataWarning]


class Projector:
    """One method, from the launch on. The launch is the latest census of any area."""

    def __init__(self, cohorts: Cohorts, choice: Choice[CohortMethod]) -> None:
        self._cohorts, self._censuses, self._label = cohorts, cohorts.censuses, choice.label
        self._rule: Step = choice.method.rule(cohorts, **choice.options)
        self._launch = float(self._censuses.last_time.max())

    def project(self, dates: Sequence[str], constraints: Constraints) -> Paths:
        """`dates` are in order. Each step starts from the last, as fitted to `constraints`."""
        times, step, latest = decimal_years(dates), self._cohorts.step, self._censuses.latest
        if times[-1] - self._censuses.last_time.min() > MAX_YEARS:
            message = f"Ask for no more than {MAX_YEARS} years after an area's last census."
            raise InputError(Fault("out_of_range", message, field="dates", value=dates[-1]))
        values = np.empty((len(latest), len(dates), *latest.shape[1:]))
        marks = np.full(values.shape, UNMARKED, dtype=np.int8)
        start = end = self._unfitted(self._launch)
        free, steps = end, 0
        for position, (date, time) in enumerate(zip(dates, times, strict=True)):
            while time > self._launch + steps * step + _INSTANT:
                start = end
                free, step_marks = self._step(start, steps)
                steps += 1
                end = constraints.fit(free, self._launch + steps * step)
            years = time - self._launch - (steps - 1) * step
            if steps == 0:
                found = self._unfitted(time)
            else:
                found = free if years > step - _INSTANT else self._within_step(start, end, years)
                marks[:, position] = step_marks
            values[:, position] = constraints.fit(found, time, date)
            marks[:, position][(found == 0) & (values[:, position] > 0)] = REFILLED
        return Paths(values, marks, self._warnings(values, marks))

    def first_ratios(self) -> tuple[Floats, Ints]:
        """Each cell over its source in the first step, before any constraint; and its mark."""
        start = self._cohorts.refilled(self._censuses.latest)
        end, marks = self._rule(start, 0)
        sources = self._cohorts.sources(start, end)
        return divide(end, np.where(sources > 1e-9, sources, 0)), marks

    def _step(self, population: Floats, number: int) -> tuple[Floats, Ints]:
        cohorts = self._cohorts
        seeded = cohorts.refilled(population)
        projected, marks = self._rule(seeded, number)
        was_seeded = (cohorts.aged(population) == 0) & (cohorts.aged(seeded) > 0)
        return projected.clip(None, MAX_COUNT), np.where(was_seeded, REFILLED, marks)

    def _within_step(self, start: Floats, end: Floats, years: float | Floats) -> Floats:
        ones = np.ones(len(start))
        return between(start, end, self._cohorts.step * ones, years * ones, self._censuses.width)

    def _unfitted(self, time: float) -> Floats:
        """Each area at a time up to the launch: from its censuses, or carried on from its last."""
        censuses, step = self._censuses, self._cohorts.step
        found = censuses.at(np.clip(time, censuses.first_time, censuses.last_time))
        start, behind = censuses.latest, time - censuses.last_time
        for number in range(int(np.ceil(behind.max() / step))):
            end, _ = self._step(start, number)
            years = behind - number * step
            moved = self._within_step(start, end, years.clip(0, step))
            found, start = np.where(years[:, None, None] > 0, moved, found), end
        return found

    def _warnings(self, values: Floats, marks: NDArray[np.int8]) -> list[DataWarning]:
        areas, warnings = self._censuses.tree.areas, []
        for mark, (code, message) in enumerate(MARKS.items()):
            is_marked = np.count_nonzero(marks == mark, axis=(1, 2, 3)) > 0
            warnings += warn_of(areas[is_marked], code, message, self._label)
        growth = divide(values[:, -1].sum(axis=(1, 2)), self._censuses.latest.sum(axis=(1, 2)), 0)
        message = f"These areas grow more than {RUNAWAY_GROWTH} times. Give them `totals`."
        return warnings + warn_of(areas[growth > RUNAWAY_GROWTH], "runaway", message, self._label)
