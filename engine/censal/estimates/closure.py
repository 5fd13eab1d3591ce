"""The error of closure at the next census, and the intercensal series that takes it in."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from censal.constraints.hierarchy import Hierarchy
from censal.errors import Fault, InputError
from censal.estimates.cells import Cells, place_rows, read_counts, require_all_ages
from censal.numerics.arrays import Floats, Mask, divide
from censal.structural.dated import find_own_areas
from censal.tabular.notes import Notes

TABLE = "next_census"


@dataclass(frozen=True)
class Closure:
    """The estimate beside the census, in the finest cells that they share."""

    cells: Cells
    estimated: Floats  # (areas, shared cells)
    counted: Floats  # NaN for an area that the census lacks
    target: Floats  # the census in the estimate's own cells: (areas, sexes, ages)


def close(
    estimate: Floats,
    cells: Cells,
    census: pd.DataFrame,
    tree: Hierarchy,
    notes: Notes,
) -> Closure:
    """Set an estimate (areas, sexes, ages) beside a checked census of the same date."""
    counts = read_counts(census, TABLE, ["area"], notes)
    require_all_ages(counts.cells, TABLE)
    if counts.cells.sexes != cells.sexes and 1 in map(_stated_sexes, (cells, counts.cells)):
        message = "Give the same sexes as the population table has."
        raise InputError(Fault("missing_rows", message, TABLE, column="sex"))
    shared = cells.shared_with(counts.cells)
    area = find_own_areas(counts.keys, TABLE, tree, notes)
    counted = place_rows(counts.values @ counts.cells.inside(shared), area, len(tree.areas))

    inside, flat = cells.inside(shared), estimate.reshape(len(estimate), -1)
    estimated, wider = flat @ inside, inside.argmax(axis=1)
    equally = 1 / inside.sum(axis=0)[wider]
    shares = np.where(estimated[:, wider] > 0, divide(flat, estimated[:, wider]), equally)
    message = f"{TABLE} lacks these areas, so their intercensal series is the estimate as it was."
    notes.warn(tree.areas[np.isnan(counted[:, 0])], "not_closed", message)
    return Closure(shared, estimated, counted, (shares * counted[:, wider]).reshape(estimate.shape))


def spread_error(
    series: Floats, estimate: Floats, census: Floats, elapsed: Floats
) -> tuple[Floats, Mask]:
    """Add the `elapsed` fraction of the error of closure to each date of a series.

    `series` is (areas, dates, sexes, ages); `estimate` and `census` are those at the next census.
    A path that would pass below zero is multiplied by (census / estimate)^elapsed instead, and is
    marked in the second array.
    """
    elapsed, estimate, census = elapsed[:, None, None], estimate[:, None], census[:, None]
    linear = series + elapsed * (census - estimate)
    negative = np.broadcast_to((linear < -1e-9).any(axis=1, keepdims=True), linear.shape)
    geometric = series * np.where(negative, divide(census, estimate, 1), 1) ** elapsed
    spread = np.where(negative, geometric, linear.clip(0))
    return np.where(np.isnan(census), series, spread), negative


def _stated_sexes(cells: Cells) -> int:
    return len(cells.sexes) if cells.by_sex else 0
