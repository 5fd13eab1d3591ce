"""People in barracks, prisons and colleges. Others take their place, so they keep their ages."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from censal.constraints.counted import Counted
from censal.numerics.arrays import Floats, Ints
from censal.structural.inputs import own_rows
from censal.tabular.cube import Cube
from censal.tabular.notes import Notes
from censal.tabular.reading import detail_of, read_counts, read_totals
from censal.tabular.timeline import Timeline
from censal.vocabulary.age_lists import YEARS

TABLE = "institutions"
# An open group, such as 65+, thins out with age at about this pace.
_THINNING = np.exp(-((YEARS / 85) ** 8)) + 1e-12


@dataclass(frozen=True)
class Institutions:
    """In the cells of the censuses. They are interpolated between their dates, and then held."""

    timeline: Timeline
    area: Ints  # of each series, or -1

    def at(self, times: Floats, areas: int) -> Floats:
        """(areas, times, sexes, ages)."""
        people = np.zeros((areas + 1, len(times), *self.timeline.cube.values.shape[1:]))
        for position, time in enumerate(times):
            people[self.area, position] = self.timeline.at(time)
        return people[:-1]

    def until(self, time: float, areas: Ints) -> "Institutions | None":
        """What was known of some areas by the year of a census at `time`."""
        line = self.timeline
        kept = line.times <= time + 0.5
        if not kept.any():
            return None
        place = pd.Index(areas).get_indexer(pd.Index(self.area[np.unique(line.owner[kept])]))
        return Institutions(Timeline.of(line.cube.take(kept)), place)


def read_institutions(frame: pd.DataFrame, latest: Counted, notes: Notes) -> Institutions:
    """Read a checked table. What it lacks of sex and age is as in the `latest` census."""
    tree, own = latest.tree, latest.cube
    frame = own_rows(frame, TABLE, tree, notes)
    cube = _in_cells(frame, own, notes)
    area = cube.rows.positions("area", tree.areas).clip(0)
    pattern = latest.latest_cells[area] + 1e-9
    lacking = tuple(axis for axis in (1, 2) if cube.values.shape[axis] == 1)
    people = cube.values * pattern / pattern.sum(axis=lacking, keepdims=True)

    is_past = cube.rows.times <= latest.censuses.last_time[area] + 0.5
    is_current = is_past & ~np.append(is_past[1:] & (area[1:] == area[:-1]), False)
    fitting = np.where(
        is_current[:, None, None], np.minimum(people, latest.latest_cells[area]), people
    )
    message = "These areas have more people in institutions, at some age, than their last census."
    is_cut = (people - fitting).sum(axis=(1, 2)) > 0.5
    notes.warn(tree.areas[area[is_cut]], "institutions_capped", f"{message} The census stands.")
    timeline = Timeline.of(replace(own, table=TABLE, rows=cube.rows, values=fitting))
    return Institutions(timeline, timeline.series.positions("area", tree.areas).clip(0))


def _in_cells(frame: pd.DataFrame, own: Cube, notes: Notes) -> Cube:
    detail = detail_of(frame)
    keys = ["area", "date", *(["sex"] if own.has_sexes and "sex" in detail else [])]
    if own.has_ages and "age" in detail:
        cube = read_counts(frame, TABLE, "population", ("area", "date", "sex"), notes, events=True)
        cube = cube.summed_by(keys).spread_over(own.ages, _THINNING)
    else:
        cube = read_totals(frame, TABLE, "population", keys, Notes())
    cube = cube.by_sex(absent=0)
    return cube.of_sexes(own.sexes) if cube.has_sexes else cube
