"""A register of births, deaths or net migration, as a figure for each area and year."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from censal.constraints.hierarchy import Hierarchy
from censal.numerics.arrays import Floats, Ints, Mask, any_by_row, check_size, divide
from censal.numerics.series import Series
from censal.structural.inputs import own_rows
from censal.tabular.notes import Notes
from censal.tabular.periods import INSTANT, over_periods, period_bounds
from censal.tabular.reading import read_totals
from censal.tabular.timeline import Timeline

# A year with less than this part of it registered is not made up to a whole one.
LEAST_COVERED = 0.5
# A year's events are a fault of the register if they are this many times, or this part of, those
# of the years around it, and further from them than this many standard deviations of chance.
ODD_RATIO, ODD_DEVIATIONS = 2, 5
_YEARS_AROUND, _FIRST_YEARS = 7, 5


@dataclass(frozen=True)
class Register:
    """Years follow the register's own calendar, and are NaN where it has a gap."""

    edges: Floats  # the start of each year, then the end of the last
    events: Floats  # (areas, years)
    closed_on: Floats  # when each year's figures were complete

    @property
    def middles(self) -> Floats:
        return self.edges[:-1] + 0.5

    @cached_property
    def is_known(self) -> Mask:
        return ~np.isnan(self.events)

    @cached_property
    def end(self) -> Floats:
        """When each area's last year ends; −inf if it has none."""
        return np.where(self.is_known, self.edges[1:], -np.inf).max(axis=1)

    def until(self, time: float, areas: Ints) -> "Register | None":
        """What some areas had registered by `time`, if anything."""
        years = np.count_nonzero(np.maximum.accumulate(self.closed_on) <= time + INSTANT)
        events = self.events[areas, :years]
        if np.isnan(events).all():
            return None
        return Register(self.edges[: years + 1], events, self.closed_on[:years])

    def overlap(self, start: Floats | float, stop: Floats | float) -> Floats:
        """How much of each known year lies between two times, which each area may have its own."""
        start, stop = np.reshape(start, (-1, 1)), np.reshape(stop, (-1, 1))
        years = np.minimum(self.edges[1:], stop) - np.maximum(self.edges[:-1], start)
        return years.clip(0) * self.is_known

    def yearly_mean(self, start: Floats | float, stop: Floats | float) -> Floats:
        """The events of an average known year between two times, or NaN."""
        years = self.overlap(start, stop)
        return divide((np.nan_to_num(self.events) * years).sum(axis=1), years.sum(axis=1))

    def between(self, edges: Floats) -> tuple[Floats, Floats]:
        """The events of each period between ordered times, and the years that they cover."""
        passed = np.diff((edges - self.edges[:-1, None]).clip(0, 1))
        return np.nan_to_num(self.events) @ passed, (1.0 * self.is_known) @ passed

    def without_gaps(self) -> "Register":
        """Years that are missing between known ones, filled on a straight line."""
        area, year = np.nonzero(self.is_known)
        points = Series.from_points(
            area, self.middles[year], self.events[area, year], len(self.events)
        )
        return replace(self, events=points.between(self.middles, 0))


def read_register(frame: pd.DataFrame, name: str, tree: Hierarchy, notes: Notes) -> Register | None:
    """Read a checked table whose column of events has the table's `name`."""
    frame = own_rows(frame, name, tree, notes).dropna(subset=name)
    register = _by_year(_timeline(frame, name, notes), tree) if len(frame) else None
    if register is None or not register.is_known.any():
        notes.say("evidence_unused", f"The table {name} covers no year, and was not used.")
        return None
    _warn_of_gaps(register, name, tree, notes)
    if name == "net_migration":
        return register
    is_odd = _odd_years(register.events)
    message = (
        f"In some years the {name} of these areas are under half, or over twice, those of the "
        "years around. Those years were taken for faults of the register, and left out."
    )
    notes.warn(tree.areas[any_by_row(is_odd)], "register_break", message)
    return replace(register, events=np.where(is_odd, np.nan, register.events))


def _timeline(frame: pd.DataFrame, name: str, notes: Notes) -> Timeline:
    cube, doubts = read_totals(frame, name, name, ("area", "date"), Notes()), Notes()
    start, stop = period_bounds(frame, name, doubts, calendar_years=True)
    usual = np.quantile(stop - start, 0.5, method="lower")
    if "end_date" not in frame and usual < 1 + INSTANT:
        # In a yearly or monthly register, a period that all areas lack is a gap.
        stop = np.where(stop - start > 1.5 * usual, start + usual, stop)
        doubts.drop("long_period")
    notes.take(doubts.warnings)
    return over_periods(cube, frame, (start, stop))


def _by_year(flows: Timeline, tree: Hierarchy) -> Register:
    is_yearly = np.median(flows.ends - flows.times) > 1 - INSTANT
    phase = np.quantile(flows.times % 1, 0.5, method="lower") if is_yearly else 0.0
    first = np.floor(flows.times.min() - phase + INSTANT) + phase
    starts = np.arange(first, flows.ends.max() - INSTANT)
    check_size((len(tree.areas), len(starts)), flows.cube.table)
    area = flows.series.positions("area", tree.areas).clip(0)
    events, closed_on = np.full((len(tree.areas), len(starts)), np.nan), starts.copy()
    for year, start in enumerate(starts):
        total, covered = (f(start, start + 1).ravel() for f in (flows.total, flows.covered))
        events[area, year] = np.where(
            covered > LEAST_COVERED - INSTANT, divide(total, covered), np.nan
        )
        closed_on[year] = flows.ends[flows.times < start + 1 - INSTANT].max(initial=start)
    return Register(np.append(starts, first + len(starts)), events, closed_on)


def _warn_of_gaps(register: Register, name: str, tree: Hierarchy, notes: Notes) -> None:
    known = register.is_known
    usual = np.flatnonzero(2 * known.sum(axis=0) >= known.sum(axis=0).max())
    lacking = ~known[:, usual[0] : usual[-1] + 1].all(axis=1)
    message = (
        f"These areas lack some years of {name}, or all. They rest on the other evidence there."
    )
    notes.warn(tree.areas[lacking], "register_gap", message)


def _odd_years(events: Floats) -> Mask:
    """A year is judged by those before it, so that later ones never change what a backtest saw.

    The first years are judged by the first few together.
    """
    padded = np.pad(events, ((0, 0), (_YEARS_AROUND - 1, 0)), constant_values=np.nan)
    windows = np.sort(np.lib.stride_tricks.sliding_window_view(padded, _YEARS_AROUND, axis=1))
    count = np.count_nonzero(~np.isnan(windows), axis=2, keepdims=True)
    usual = np.where(count >= 3, np.take_along_axis(windows, count // 2, axis=2), np.nan)[..., 0]
    usual = usual[:, np.maximum(np.arange(events.shape[1]), min(events.shape[1], _FIRST_YEARS) - 1)]
    is_far = (events > ODD_RATIO * usual) | (events * ODD_RATIO < usual)
    return is_far & (np.abs(events - usual) > ODD_DEVIATIONS * np.sqrt(usual + 1))
