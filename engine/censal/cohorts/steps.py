"""What rows at any dates mean for the steps of a projection.

A row holds for the step that starts at its date. Rows that are finer than a step are all used:
rates are averaged over it, and counts are added up.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from censal.cohorts.base import Base
from censal.numerics.arrays import Floats, Ints, Mask, divide
from censal.tabular.cube import Cube
from censal.tabular.keys import keys_of
from censal.tabular.notes import Notes
from censal.tabular.periods import END_DATE, INSTANT, START_DATE, period_bounds
from censal.tabular.timeline import Timeline

# A line is averaged over a step at these parts of it.
_SAMPLES = (np.arange(10) + 0.5) / 10


@dataclass(frozen=True)
class Steps:
    timeline: Timeline  # Rows that are of a period end after they start.
    years: int
    averages: bool = True

    def at(self, start: float) -> Floats:
        """Each series in the step from `start`: (series, sexes, ages)."""
        line, stop = self.timeline, start + self.years
        values = line.at(start)
        inside = (line.times > start + INSTANT) & (line.times < stop - INSTANT)
        if self.averages and (is_fine := self._count(inside) > 1).any():
            mean = sum(line.at(start + part * self.years) for part in _SAMPLES) / len(_SAMPLES)
            values = np.where(is_fine, mean, values)
        if (has_periods := self._count(line.ends > line.times) > 0).any():
            values = np.where(has_periods, self._over_periods(start, stop), values)
        return values

    def _count(self, rows: Mask) -> Ints:
        return np.bincount(self.timeline.owner, rows)[:, None, None]

    def _over_periods(self, start: float, stop: float) -> Floats:
        """Years that no period covers go at the pace of those around them."""
        line = self.timeline
        lengths = (line.ends - line.times)[:, None, None]
        summed = replace(line, cube=line.cube.holding(line.cube.values * lengths))
        bare = self.years - line.covered(start, stop)
        starts_late = (line.times[line.first] > start)[:, None, None]
        around = np.where(starts_late, line.at(start), line.at(stop))
        return (summed.total(start, stop) + bare * around) / self.years


def steps_of_rates(cube: Cube, base: Base, notes: Notes) -> Steps:
    line = Timeline.of(cube)
    if base.step == 1:
        line = _in_calendar_years(line, base, notes)
    return Steps(line, base.step)


def steps_of_counts(cube: Cube, frame: pd.DataFrame, years: int, base: Base, notes: Notes) -> Steps:
    """Counts are over so many `years`, unless their rows state other periods, or come closer."""
    if "date" in frame and frame.filter([START_DATE.name, END_DATE.name]).notna().any(axis=None):
        periods = np.empty((2, len(cube.rows)))
        periods[:, keys_of(frame, cube.rows.axis)[1]] = period_bounds(frame, cube.table, notes)
        line = Timeline.of(cube, (periods[0], periods[1]))
        overlaps = _gaps(line) < line.ends - line.times - INSTANT
        message = "A period must end no later than the next starts, for {}."
        line.cube.rows.refuse(overlaps, "invalid_period", message, cube.table, END_DATE.name)
    else:
        line = _with_close_periods(_in_calendar_years(Timeline.of(cube), base, notes), years, notes)
    per_step = divide(np.full(len(cube.rows), float(years)), line.ends - line.times, 1)[:, None]
    return Steps(replace(line, cube=line.cube.holding(line.cube.cells * per_step)), base.step)


def _gaps(line: Timeline) -> Floats:
    """The years from each row to the next of its series; infinite for the last."""
    return np.where(np.diff(line.owner, append=-1) == 0, np.diff(line.times, append=0), np.inf)


def _with_close_periods(line: Timeline, years: int, notes: Notes) -> Timeline:
    """A count that has another within half of its `years` is only of the time between them."""
    ahead = _gaps(line)
    behind, close = np.roll(ahead, 1), years / 2 + INSTANT
    lengths = np.select([ahead < close, behind < close], [ahead, behind], np.minimum(ahead, years))
    has_periods = (np.bincount(line.owner, ahead < close) > 0)[line.owner]
    message = (
        f"Rows of {line.cube.table} come more often than every {years} years. Each was taken to "
        "count the time until the next, and they were added up. To say otherwise, give `end_date`."
    )
    notes.warn(line.cube.rows.areas[has_periods], "periods_added", message)
    return replace(line, ends=line.times + lengths * has_periods)


def _in_calendar_years(line: Timeline, base: Base, notes: Notes) -> Timeline:
    """Where the steps start with the year, so do yearly rows that name only their year."""
    if not base.dates[0].endswith(("-01-01", "-12-31")) or (line.times % 1 != 0.5).any():
        return line
    if not (_gaps(line) == 1).any():
        return line
    notes.say("calendar_years", f"The years in {line.cube.table} were taken as calendar years.")
    times = line.times - 0.5 + (base.times[0] - round(base.times[0]))
    return replace(line, times=times, ends=times)
