"""Read a register of births, deaths or migrants in the age groups that each of its rows has."""

import numpy as np
import pandas as pd

from censal.numerics.arrays import divide
from censal.tabular.checks import labels_of
from censal.tabular.columns import Column, Kind
from censal.tabular.cube import Cube
from censal.tabular.notes import Notes
from censal.tabular.reading import read_figures, read_totals
from censal.vocabulary.age_lists import ALL_AGES
from censal.vocabulary.ages import UNKNOWN_AGE

_KEYS = ("area", "date", "sex")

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
    unknown = labels_of(frame, "age") == UNKNOWN_AGE
    if unknown.any():
        events = _with_unknown_ages(frame, unknown, table, column, notes)
    else:
        events = read_figures(frame, table, column, _KEYS, absent=0)
    if "sex" not in frame:
        return events
    return events.by_sex(absent=0).of_sexes(tuple(sorted(frame["sex"].unique())))


def _with_unknown_ages(
    frame: pd.DataFrame, unknown: pd.Series, table: str, column: str, notes: Notes
) -> Cube:
    """Prorate them. Where there is no known age to follow, they are of all ages."""
    ageless = frame.drop(columns="age").assign(**{column: frame[column] * unknown})
    spare = read_totals(ageless, table, column, _KEYS, notes)
    message = f"In {table}, those of unknown age were prorated over the known ages."
    notes.warn(spare.rows.areas[spare.totals != 0], "unknown_age_prorated", message)
    if unknown.all():
        return spare
    known = read_figures(frame[~unknown], table, column, _KEYS, absent=0).aligned(spare.rows)
    # Net migration has both signs, so the shares are of its size.
    counts = np.nan_to_num(known.cells)
    gross = np.abs(counts).sum(axis=1, keepdims=True)
    counts, left = (
        counts + spare.cells * divide(np.abs(counts), gross, 0),
        spare.cells * (gross == 0),
    )
    if not left.any():
        return known.holding(counts)
    return known.holding(np.hstack([counts, left]), (*known.ages, ALL_AGES))
