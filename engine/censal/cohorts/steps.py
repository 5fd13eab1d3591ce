"""What rows at any dates mean for the steps of a projection.

A row holds for the step that starts at its date. Rows that are finer than a step are all used:
rates are averaged over it, and counts are added up.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from censal.cohorts.base import Base
from censal.numerics.arrays import Floats, Ints, Mask, divide, group_sums
from censal.tabular.checks import labels_of
from censal.tabular.cube import Cube
from censal.tabular.notes import Notes
from censal.tabular.periods import END_DATE, INSTANT, START_DATE, over_periods, period_bounds
from censal.tabular.timeline import Timeline

# A line is averaged over a step at these parts of it.
_SAMPLES = (np.arange(10) + 0.5) / 10
# Lengths of time that differ by less than this many years are the same.
_SLACK = 0.05


@dataclass(frozen=True)
class Steps:
    timeline: Timeline  # Rows that are of a period end after they start.
    years: int
    averages: bool = True

    def at(self, start: float) -> Floats:
        """Each series in the step from `start`: (series, sexes, ages)."""
        line, stop = self.timeline, start + self.years
        values = line.at(start)
        if self.averages and (is_fine := self.is_finer(start)).any():
            mean = sum(line.at(start + part * self.years) for part in _SAMPLES) / len(_SAMPLES)
            values = np.where(is_fine, mean, values)
        if (has_periods := self._count(line.ends > line.times) > 0).any():
            values = np.where(has_periods, self._over_periods(start, stop), values)
        return values

    def is_finer(self, start: float) -> Mask:
        """The series with rows inside this step that reading them at its ends would pass over."""
        after, before = self.timeline.times - start, start + self.years - self.timeline.times
        inside = self._count((after > INSTANT) & (before > INSTANT))
        on_ends = self._count(np.abs(np.minimum(after, before)) <= INSTANT)
        return (inside > 1) | ((inside == 1) & (on_ends == 2))

    def _count(self, rows: Mask) -> Ints:
        return np.bincount(self.timeline.owner, rows)[:, None, None]

    def _over_periods(self, start: float, stop: float) -> Floats:
        """Years that no period covers go at the mean pace of the periods before and after them."""
        line = self.timeline
        gaps, row = _gaps(line), np.arange(len(line.times))
        within = (np.minimum(line.ends, stop) - np.maximum(line.times, start)).clip(0)
        after = (np.minimum(line.times + gaps, stop) - np.maximum(line.ends, start)).clip(0)
        years = within + after / 2 + np.bincount(row + np.isfinite(gaps), after / 2, len(row))
        years[line.first] += (line.times[line.first] - start).clip(0, self.years)
        return group_sums(line.cube.values * years[:, None, None], line.owner) / self.years


def steps_of_rates(cube: Cube, base: Base, notes: Notes, *, at_ends: bool = False) -> Steps:
    """Rates that are read `at_ends` are of their own date, and not of the step that starts then."""
    line = Timeline.of(cube)
    if not at_ends:
        return Steps(_in_calendar_years(line, base, notes) if base.step == 1 else line, base.step)
    steps = Steps(line, base.step, averages=False)
    is_finer = np.any([steps.is_finer(start).ravel() for start in base.times[:-1]], axis=0)
    message = f"Rates are read at the ends of each step, so rows of {cube.table} go unused."
    notes.warn(line.series.areas[is_finer], "rows_inside_steps", message)
    return steps


def steps_of_counts(cube: Cube, frame: pd.DataFrame, years: int, base: Base, notes: Notes) -> Steps:
    """Counts are over so many `years`, unless their rows state other periods, or come closer."""
    if frame.filter([START_DATE.name, END_DATE.name]).notna().any(axis=None):
        line = _with_stated_periods(cube, frame, base, notes)
    else:
        line = _in_calendar_years(Timeline.of(cube), base, notes, base.step)
    line = _with_close_periods(line, years, notes)
    per_step = divide(np.full(len(cube.rows), float(years)), line.ends - line.times, 1)[:, None]
    return Steps(replace(line, cube=line.cube.holding(line.cube.cells * per_step)), base.step)


def _with_stated_periods(cube: Cube, frame: pd.DataFrame, base: Base, notes: Notes) -> Timeline:
    """A row with no end is left as an instant: other series' dates say nothing of its length."""
    if "date" not in frame:
        frame = frame.assign(date=pd.Categorical([base.dates[0]] * len(frame)))
    doubts = Notes()
    start, stop = period_bounds(frame, cube.table, doubts)
    doubts.drop("long_period")
    notes.take(doubts.warnings)
    has_end = labels_of(frame, END_DATE.name) != ""
    line = over_periods(cube, frame, (start, np.where(has_end, stop, start)))

    first, last = base.times[0], base.times[-1]
    is_bare = line.covered(first, last)[:, 0, 0] < last - first - _SLACK
    is_stated = np.bincount(line.owner, line.ends > line.times) > 0
    message = (
        f"The periods of {cube.table} leave out some years of the projection, which go at the pace "
        "of those around them. To stop a count, add a period with 0."
    )
    notes.warn(line.series.areas[is_bare & is_stated], "pace_continued", message)
    return line


def _gaps(line: Timeline) -> Floats:
    """The years from each row to the next of its series; infinite for the last."""
    return np.where(np.diff(line.owner, append=-1) == 0, np.diff(line.times, append=0), np.inf)


def _with_close_periods(line: Timeline, years: int, notes: Notes) -> Timeline:
    """Counts that come more often than every so many `years` are of the time until the next."""
    ahead, is_stated = _gaps(line), line.ends > line.times
    behind, following = np.roll(ahead, 1), np.roll(ahead, -1)
    is_regular = (ahead < years - 0.5) & np.isclose(ahead, behind, atol=_SLACK)
    # A row for the base, and then rows for round years, are all of whole steps.
    leads_in = np.isinf(behind) & np.isfinite(following) & (following > years - _SLACK)
    is_close = ((ahead < years / 2 + INSTANT) & ~leads_in | is_regular) & ~is_stated
    message = (
        f"Rows of {line.cube.table} come more often than every {years} years. Each was taken to "
        "count the time until the next, and they were added up. To say otherwise, give `end_date`."
    )
    notes.warn(line.cube.rows.areas[is_close], "periods_added", message)

    ends_a_run = np.roll(is_close, 1) & (ahead > years - _SLACK)
    lengths = np.where(ends_a_run, behind, np.minimum(ahead, years))
    has_periods = (np.bincount(line.owner, is_close | is_stated) > 0)[line.owner]
    return replace(line, ends=np.where(is_stated, line.ends, line.times + lengths * has_periods))


def _in_calendar_years(line: Timeline, base: Base, notes: Notes, apart: int = 1) -> Timeline:
    """Where the steps start with the year, so do rows that name only their year.

    They are told from rows of 1 July by coming a year, or so many years, `apart`.
    """
    if not base.dates[0].endswith(("-01-01", "-12-31")) or (line.times % 1 != 0.5).any():
        return line
    if not np.isin(_gaps(line), (1, apart)).any():
        return line
    notes.say("calendar_years", f"The years in {line.cube.table} were taken as calendar years.")
    times = line.times - 0.5 + (base.times[0] - round(base.times[0]))
    return replace(line, times=times, ends=times)
