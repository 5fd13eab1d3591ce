"""People in barracks, prisons and colleges. Others take their place, so they keep their ages."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from censal.constraints.counted import Counted
from censal.numerics.arrays import Floats, Ints, group_sums
from censal.structural.inputs import own_rows
from censal.tabular.cube import Cube
from censal.tabular.notes import Notes
from censal.tabular.reading import detail_of, read_counts, read_totals
from censal.tabular.timeline import Timeline

TABLE = "institutions"


@dataclass(frozen=True)
class Institutions:
    """As stated, in sexes and ages of their own."""

    cube: Cube  # a row for each area and date
    area: Ints  # of each row
    times: Floats

    def until(self, time: float, areas: Ints) -> "Institutions | None":
        """What was known of some areas at `time`."""
        area = pd.Index(areas).get_indexer(pd.Index(self.area))
        kept = (self.times <= time) & (area >= 0)
        if not kept.any():
            return None
        return Institutions(self.cube.take(kept), area[kept], self.times[kept])

    def within(self, counted: Counted, notes: Notes) -> tuple[Floats, Timeline]:
        """Their part of each of the censuses; and each area's in the same cells, over time."""
        own, everyone = counted.cube, np.arange(len(counted.tree.areas))

        def timeline(area: Ints, times: Floats, people: Floats) -> Timeline:
            cube = replace(own, rows=own.rows.take(counted.last_row[area]), values=people)
            return Timeline.of(cube, (times, times))

        # An area that is not listed has nobody in them.
        unlisted, people = np.setdiff1d(everyone, self.area), self._in_cells(counted, notes)
        area, times = np.append(self.area, unlisted), np.pad(self.times, (0, len(unlisted)))
        people = np.pad(people, ((0, len(unlisted)), (0, 0), (0, 0)))
        stated, apart = timeline(area, times, people), np.empty_like(own.values)
        for time in counted.times:
            rows = counted.row_times == time
            apart[rows] = stated.at(time)[counted.area[rows]]
        is_cut = (apart - own.values).clip(0).sum(axis=(1, 2)) > 0.5
        message = "These areas have more people in institutions, at some age, than in a census."
        cut = counted.tree.areas[counted.area[is_cut]]
        notes.warn(cut, "institutions_capped", f"{message} The census stands.")
        apart = np.minimum(apart, own.values)
        kept = counted.censuses.of_rows(area).years_to_nearest(times[:, None])[:, 0] > 0
        return apart, timeline(
            np.append(area[kept], counted.area),
            np.append(times[kept], counted.row_times),
            np.concatenate([people[kept], apart]),
        )

    def _in_cells(self, counted: Counted, notes: Notes) -> Floats:
        """What they lack of sex and age is as in the area's last census."""
        own, stated = counted.cube, self.cube
        people = replace(own, rows=stated.rows, values=counted.latest_cells[self.area] + 1e-9)
        if own.has_ages and not stated.has_ages:
            message = (
                "The institutions of these areas are not by age, and were given the ages of all "
                "their people. Give them by sex and age."
            )
            notes.warn(counted.tree.areas[self.area], "ages_borrowed", message)
        if own.has_sexes and stated.has_sexes:
            return stated.spread_like(people).values
        both = people.without_sexes()
        return stated.without_sexes().spread_like(both).values * people.values / both.values


def read_institutions(frame: pd.DataFrame, counted: Counted, notes: Notes) -> Institutions:
    """Read a checked table.

    A bare year in which the area had a census means that census, unless it has rows of its own.
    """
    frame, keys = own_rows(frame, TABLE, counted.tree, notes), ("area", "date", "sex")
    detail = detail_of(frame)
    if "age" in detail:
        cube = read_counts(frame, TABLE, "population", keys, notes, events=True)
    else:
        cube = read_totals(frame, TABLE, "population", keys[: 2 + ("sex" in detail)], Notes())
    cube = cube.by_sex(absent=0)
    area, times = cube.rows.positions("area", counted.tree.areas).clip(0), cube.rows.times
    for census in counted.censuses.of_rows(area).neighbours(times[:, None]):
        dated = census.times[:, 0]
        is_listed = group_sums(1.0 * (times == dated), area)[area] > 0
        times = np.where((times == np.floor(dated) + 0.5) & ~is_listed, dated, times)
    return Institutions(cube, area, times)
