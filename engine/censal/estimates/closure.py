"""The error of closure at the next census, and the intercensal series that takes it in."""

import numpy as np
import pandas as pd

from censal.constraints.counted import Counted
from censal.constraints.proration import in_groups
from censal.errors import Fault, InputError
from censal.numerics.arrays import Floats, Ints, Mask, divide
from censal.structural.inputs import own_rows
from censal.tabular.columns import SEXES
from censal.tabular.cube import ANY_SEX, Cube
from censal.tabular.notes import Notes
from censal.tabular.reading import read_counts

TABLE = "next_census"


def read_next_census(frame: pd.DataFrame, first: Counted, notes: Notes) -> Cube:
    """A row for each area of the `first` census, in the finest cells that the two share.

    An area that it lacks is NaN.
    """
    frame = own_rows(frame, TABLE, first.tree, notes)
    census = read_counts(frame, TABLE, "population", ("area", "sex"), notes)
    census, own = census.by_sex(code="missing_rows"), first.cube
    require_all_ages(census)
    if census.sexes != own.sexes and {census.sexes, own.sexes} != {ANY_SEX, SEXES}:
        message = "Give the same sexes as the population table has."
        raise InputError(Fault("missing_rows", message, TABLE, column="sex"))
    census = census.shared_with(own).aligned(own.rows)
    message = f"{TABLE} lacks these areas, so their intercensal series is the estimate as it was."
    notes.warn(first.tree.areas[np.isnan(census.totals)], "not_closed", message)
    return census


def require_all_ages(census: Cube) -> None:
    if census.ages[0].start > 0 or np.isfinite(census.ages[-1].stop):
        message = "Give all ages: from 0, up to an open group such as 85+."
        raise InputError(Fault("age_gap", message, census.table, column="age"))


def in_own_cells(counted: Floats, estimate: Floats, group: Ints) -> Floats:
    """Divide each `group` of a census among its cells, as the estimate (areas, cells) has them."""
    sums = in_groups(estimate, group)[:, group]
    return counted[:, group] * np.where(
        sums > 0, divide(estimate, sums), 1 / np.bincount(group)[group]
    )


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
