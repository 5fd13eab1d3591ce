"""Read a register of births, deaths or migrants in the age groups that each of its rows has."""

import numpy as np
import pandas as pd

from censal.tabular.columns import Column, Kind
from censal.tabular.cube import Cube
from censal.tabular.notes import Notes
from censal.tabular.reading import prorate_unknown, read_as_labelled
from censal.vocabulary.age_lists import ALL_AGES

MIN_COMPLETENESS, MAX_COMPLETENESS = 0.01, 2
COMPLETENESS = Column(
    "completeness",
    Kind.NUMBER,
    "The share of this row's events that were registered. It overrides the request's.",
    minimum=MIN_COMPLETENESS,
    maximum=MAX_COMPLETENESS,
    advice="Write 96% as 0.96.",
).nullable()


def corrected(frame: pd.DataFrame, column: str, completeness: float) -> pd.DataFrame:
    """A checked table, with the events that were not registered."""
    stated = frame["completeness"].fillna(completeness) if "completeness" in frame else completeness
    return frame.assign(**{column: frame[column] / stated})


def read_events(frame: pd.DataFrame, table: str, column: str, notes: Notes) -> Cube:
    """A row for each area and date. A sex or an age that it leaves out had no events.

    Groups may overlap where rows differ in them, so that one area's wide ones coarsen no other's.
    """
    events = read_as_labelled(frame, table, [column], ("area", "date", "sex"))[column]
    if events.has_ages:
        events = _of_known_ages(events, notes)
    if "sex" not in frame:
        return events
    return events.by_sex(absent=0).of_sexes(tuple(sorted(frame["sex"].unique())))


def _of_known_ages(events: Cube, notes: Notes) -> Cube:
    known, unknown, ages = events.cells[:, :-1], events.cells[:, -1:], events.ages[:-1]
    message = f"In {events.table}, those of unknown age were prorated over the known ages."
    notes.warn(events.rows.areas[unknown[:, 0] != 0], "unknown_age_prorated", message)
    # Net migration has both signs, so the shares are of its size.
    counts, left = prorate_unknown(known, unknown, like=np.abs(known))
    if left.any() or not ages:  # With no known age to follow, they are of all ages.
        return events.holding(np.hstack([counts, left]), (*ages, ALL_AGES))
    return events.holding(counts, ages)
