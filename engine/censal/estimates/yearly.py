"""A register's events by calendar year, and their mean over the years around a census."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from censal.estimates.events import read_events
from censal.numerics.arrays import Floats, Ints, Mask, check_size, divide, group_sums
from censal.structural.inputs import by_area, own_rows
from censal.structural.launch import Launch
from censal.tabular.cube import ANY_SEX, Cube
from censal.tabular.notes import Notes
from censal.tabular.periods import END_DATE, INSTANT, START_DATE, over_periods, period_bounds
from censal.tabular.timeline import Timeline
from censal.vocabulary.age_lists import inside, starts, uncut_groups

# Rounds of fitting a level to each area and to each year. Few gaps need a handful.
_ROUNDS = 50


@dataclass(frozen=True)
class Yearly:
    """Events in the finest cells that neither the register's nor the census's groups straddle."""

    years: Floats
    events: Floats  # (areas, years, shared cells), NaN where an area has no rows
    holds: Floats  # (the census's cells, shared cells): 1 where one lies in the other

    def during(self, at: Floats) -> Floats:
        return self.events[:, np.searchsorted(self.years, np.floor(at))]

    def around(self, time: Floats, width: int, parent: Ints) -> tuple[Floats, Ints]:
        """The mean over `width` years around each area's `time`, and how many of them it has.

        In the years that it lacks, an area is taken to have moved as its siblings did.
        """
        near = np.abs(self.years - np.floor(time)) <= width // 2
        found = near & ~np.isnan(self.events[..., 0])
        events = np.where(found[..., None], self.events, 0)
        level = _levels_of_years(events.sum(axis=2), found, parent)
        near &= level > 0
        usual = divide((level * near).sum(axis=1), 1.0 * near.sum(axis=1), 1)
        mean = divide(events.sum(axis=1), (level * found).sum(axis=1, keepdims=True))
        return mean * usual[:, None], found.sum(axis=1)


def _levels_of_years(events: Floats, found: Mask, parent: Ints) -> Floats:
    """Fit events = the area's level × its parent's level for the year, and give the second."""
    of_years = np.sign(group_sums(found.astype(float), parent))[parent]
    for _ in range(_ROUNDS if (found != of_years).any() else 0):
        of_areas = divide(events.sum(axis=1), (of_years * found).sum(axis=1), 0)[:, None]
        of_years = divide(group_sums(events, parent), group_sums(of_areas * found, parent), 0)
        of_years = of_years[parent]
    return of_years


def read_yearly(frame: pd.DataFrame, table: str, launch: Launch, years: Floats) -> Yearly:
    """Read a checked register in these `years`. Part of a year is scaled up to the whole."""
    notes = launch.notes
    frame = own_rows(frame, table, launch.tree, notes)
    events, holds = _in_shared_cells(read_events(frame, table, table, notes), launch.counted.cube)
    if START_DATE.name in frame or END_DATE.name in frame:
        flows = over_periods(events, frame, period_bounds(frame, table, notes, calendar_years=True))
    else:
        flows = _within_years(events, notes)
    flows = by_area(flows, launch.tree)
    check_size(shape := (len(launch.tree.areas), len(years), holds.shape[1]), table)
    sums, covered = (
        np.stack([measure(year, year + 1).reshape(shape[0], -1) for year in years], axis=1)
        for measure in (flows.total, flows.covered)
    )
    message = f"The {table} of these areas cover part of a year, and were scaled up to the whole."
    launch.warn((covered > INSTANT) & (covered < 1 - INSTANT), "part_year", message)
    yearly = np.where(covered > INSTANT, divide(sums, covered), np.nan)
    # Left in, such a year would draw people from all of the area's siblings.
    impossible = yearly.sum(axis=-1) > launch.latest
    message = f"These areas have more {table} in a year than people. That year is left out."
    launch.warn(impossible, "more_events_than_people", message)
    return Yearly(years, np.where(impossible[..., None], np.nan, yearly), holds)


def _within_years(events: Cube, notes: Notes) -> Timeline:
    """Periods for rows that state none: an area's dates in a year divide that year equally.

    A year with fewer dates than other areas or years have, as with one quarter of four, is only
    that part of a year if its events are nearer to that part of the area's usual than to the whole.
    """
    year, (_, area) = np.floor(events.rows.times), events.rows.grouped(["area"])
    is_first = (np.diff(area, prepend=-1) > 0) | (np.diff(year, prepend=0) != 0)
    run, first = np.cumsum(is_first) - 1, np.flatnonzero(is_first)
    dates, total, owner = np.bincount(run), group_sums(events.totals, run), area[first]
    in_year, in_area = (
        pd.Series(dates).groupby(by).transform("max").to_numpy() for by in (year[first], owner)
    )
    part = dates / np.maximum(in_year, in_area)
    other_years = np.bincount(owner).astype(float)[owner] - 1
    usual = divide(group_sums(total, owner)[owner] - total, other_years)
    is_short = total < usual * np.sqrt(part)
    message = (
        f"In {events.table}, these areas have fewer dates in some year than others, yet their rows "
        "were taken for the whole year. If they are not, give `end_date`."
    )
    notes.warn(events.rows.take(first[(dates < in_year) & ~is_short]).areas, "part_year", message)
    length = (np.where(is_short, part, 1) / dates)[run]
    start = year + (np.arange(len(run)) - first[run]) * length
    return Timeline.of(events, (start, start + length))


def _in_shared_cells(events: Cube, census: Cube) -> tuple[Cube, Floats]:
    """Births by the mother's age tell of women of that age, and other births of everybody."""
    if events.table == "births":
        of_women = events.has_ages and census.has_ages
        events = replace(events.without_sexes(), sexes=("female",) if of_women else ANY_SEX)
    if not census.has_sexes:
        events = events.without_sexes()
    ages = uncut_groups({0, *starts(census.ages), census.ages[-1].stop, np.inf}, events.ages)
    ages = tuple(age for age in ages if inside(events.ages, [age]).any())
    sexes = np.array([[wide in ("", sex) for wide in events.sexes] for sex in census.sexes], float)
    shared = events.holding(events.values @ inside(events.ages, ages), ages)
    return shared, np.kron(sexes, inside(census.ages, ages))
