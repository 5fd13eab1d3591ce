"""Registers of births, deaths and migration, as arrays by area, period, sex and age."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from censal.constraints.hierarchy import Hierarchy
from censal.errors import Faults
from censal.estimates.cells import ALL_AGES, Cells
from censal.numerics.arrays import Floats, Ints, Mask, divide, group_sums
from censal.structural.dated import check_size, find_own_areas
from censal.tabular.checks import labels_of
from censal.tabular.columns import Column, Kind
from censal.tabular.notes import Notes
from censal.vocabulary.ages import UNKNOWN_AGE, AgeGroup

MIN_COMPLETENESS, MAX_COMPLETENESS = 0.01, 2
COMPLETENESS = Column(
    "completeness",
    Kind.NUMBER,
    "The share of this row's events that were registered. It overrides the request's.",
    minimum=MIN_COMPLETENESS,
    maximum=MAX_COMPLETENESS,
    advice="Write 96% as 0.96.",
).nullable()


@dataclass(frozen=True)
class Events:
    """Counts by the table's own age labels. These may overlap, if areas or periods differ in them.

    A sex or an age that an area's period leaves out had no events.
    """

    table: str
    cells: Cells
    values: Floats  # (areas, periods, sexes, ages)
    reported: Mask  # (areas, periods): it has some row


def corrected(frame: pd.DataFrame, column: str, completeness: float) -> Floats:
    """A checked table's events, with those that were not registered."""
    stated = frame["completeness"].fillna(completeness) if "completeness" in frame else completeness
    return (frame[column] / stated).to_numpy()


def read_events(
    frame: pd.DataFrame,
    table: str,
    counts: Floats,
    period: Ints,
    tree: Hierarchy,
    notes: Notes,
) -> Events:
    """Add up the `counts` of a checked table's rows, each of which falls in a `period`."""
    area = find_own_areas(frame, table, tree, notes)
    sex = labels_of(frame, "sex").cat
    age = labels_of(frame, "age").cat
    labels = [ALL_AGES.label if name in ("", UNKNOWN_AGE) else name for name in age.categories]
    cells = Cells(tuple(sex.categories), tuple(map(AgeGroup.of, labels)))
    shape = (len(tree.areas), int(period.max()) + 1, *cells.shape)
    check_size(shape, table)
    if "age" in frame:
        _refuse_overlaps(frame, table, cells)

    # Floats add up differently in another order, and the order of the rows must not matter.
    rows = np.flatnonzero(area >= 0)
    rows = rows[np.argsort(counts[rows], kind="stable")]
    place = (area[rows], period[rows], sex.codes.to_numpy()[rows], age.codes.to_numpy()[rows])
    values = group_sums(counts[rows], np.ravel_multi_index(place, shape), int(np.prod(shape)))
    reported = np.zeros(shape[:2], dtype=bool)
    reported[place[:2]] = True
    events = Events(table, cells, values.reshape(shape), reported)
    if UNKNOWN_AGE not in age.categories:
        return events
    affected = events.values[..., -1].any(axis=(1, 2))
    message = f"In {table}, those of unknown age were prorated over the known ages."
    notes.warn(tree.areas[affected], "unknown_age_prorated", message)
    return _prorate_unknown(events)


def _prorate_unknown(events: Events) -> Events:
    """Unknown age comes last, as 0+. It stays so only where there is no known age to follow."""
    known, unknown = events.values[..., :-1], events.values[..., -1:]
    # Net migration has both signs, so the shares are of its size.
    gross = np.abs(known).sum(axis=-1, keepdims=True)
    known = known + unknown * divide(np.abs(known), gross, 0)
    left = np.where(gross > 0, 0, unknown)
    if left.any() or not known.size:
        return replace(events, values=np.concatenate([known, left], axis=-1))
    return replace(events, cells=replace(events.cells, ages=events.cells.ages[:-1]), values=known)


def _refuse_overlaps(frame: pd.DataFrame, table: str, cells: Cells) -> None:
    known = frame[frame["age"] != UNKNOWN_AGE].sort_values("age")
    start, stop = np.array(cells.ages, dtype=float)[known["age"].cat.codes.to_numpy()].T
    by = [labels_of(known, key) for key in ("area", "date", "sex")]
    overlaps = start < pd.Series(stop, known.index).groupby(by).shift().to_numpy()
    with Faults() as faults:
        message = "This age group overlaps another, so its events would be counted twice."
        faults.add_cells(table, known["age"], overlaps, "overlapping_ages", message)
