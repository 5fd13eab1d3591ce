"""A register of births, deaths or net migration, as a figure for each area and year."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from censal.constraints.hierarchy import Hierarchy
from censal.numerics.arrays import Floats, Ints, Mask, check_size, divide
from censal.numerics.series import Series
from censal.structural.inputs import own_rows
from censal.tabular.notes import Notes
from censal.tabular.periods import INSTANT, over_periods, period_bounds
from censal.tabular.reading import read_totals
from censal.tabular.timeline import Timeline

# A year with less than this part of it registered is not made up to a whole one.
LEAST_COVERED = 0.5
_FEW_DAYS = 0.01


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

    def accrued(self, at: Floats) -> tuple[Floats, Floats]:
        """The events up to times, which may be each area's own, and the years that they cover."""
        passed = np.atleast_2d(at - self.edges[0]).clip(0, len(self.middles))
        year, area = passed.astype(np.intp), np.arange(len(self.events))[:, None]

        def summed(yearly: Floats) -> Floats:
            before = np.pad(yearly.cumsum(axis=1), ((0, 0), (1, 0)))
            return before[area, year] + np.pad(yearly, ((0, 0), (0, 1)))[area, year] * (passed % 1)

        return summed(np.nan_to_num(self.events)), summed(self.is_known.astype(float))

    def between(self, edges: Floats) -> Floats:
        """The same in each period between ordered times: (2, areas, periods)."""
        return np.diff(self.accrued(edges))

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
    register = _by_year(_timeline(frame, name, notes), tree, notes) if len(frame) else None
    if register is None or not register.is_known.any():
        notes.say("evidence_unused", f"The table {name} covers no year, and was not used.")
        return None
    _warn_of_gaps(register, name, tree, notes)
    return register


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


def _by_year(flows: Timeline, tree: Hierarchy, notes: Notes) -> Register:
    is_yearly = np.median(flows.ends - flows.times) > 1 - INSTANT
    phase = np.quantile(flows.times % 1, 0.5, method="lower") if is_yearly else 0.0
    first = np.floor(flows.times.min() - phase + INSTANT) + phase
    starts = np.arange(first, flows.ends.max() - INSTANT)
    check_size((len(tree.areas), len(starts)), flows.cube.table)
    area = flows.series.positions("area", tree.areas).clip(0)
    events, closed_on = np.full((len(tree.areas), len(starts)), np.nan), starts.copy()
    message = (
        f"These areas have only part of some year of {flows.cube.table}. Half a year or more was "
        "made up to a whole one, and less was left out."
    )
    for year, start in enumerate(starts):
        total, covered = (f(start, start + 1).ravel() for f in (flows.total, flows.covered))
        is_used = covered > LEAST_COVERED - INSTANT
        events[area, year] = np.where(is_used, divide(total, covered), np.nan)
        is_part = (covered > _FEW_DAYS) & (covered < 1 - _FEW_DAYS)
        notes.warn(tree.areas[area[is_part]], "register_extended", message)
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
