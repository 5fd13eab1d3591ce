"""Read a table of dated values for the areas of a launch, and look values up by time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from censal.constraints.hierarchy import Hierarchy
from censal.errors import Fault, InputError, quotable
from censal.numerics.arrays import MAX_CELLS, Floats, Ints, divide
from censal.numerics.series import Series
from censal.tabular.checks import check_table, labels_of
from censal.tabular.columns import Column, Kind, Table
from censal.tabular.notes import Notes
from censal.vocabulary.dates import decimal_years

# A yearly figure, which a bare year dates at 1 July, serves for any day of its year.
SAME_YEAR = 0.5
MAX_VARIABLES = 30
EVERY_AREA = -2
# Values this small count as zero, so that ratios between values cannot overflow.
_NEGLIGIBLE = 1e-30


def find_areas(frame: pd.DataFrame, table: str, tree: Hierarchy, notes: Notes) -> Ints:
    """The position in `tree.areas` of each row's area, or -1, with a warning, if it is not there.

    A row that leaves `area` blank, where the table allows that, gives EVERY_AREA.
    """
    named = labels_of(frame, "area")
    labels, codes = named.cat.categories, named.cat.codes.to_numpy()
    position = pd.Index(tree.areas).get_indexer(labels)
    if tree.areas[0] == "" and len(labels) == 1:
        position[:] = 0
    position = np.where((labels == "") & (position < 0), EVERY_AREA, position)
    if (position[codes] == -1).all():
        has = repr(tree.areas[0]) if tree.areas[0] else "no column 'area'"
        message = f"The population table has none of these areas; it has {has}."
        raise InputError(Fault("unknown_area", message, table, 1, "area", value=named.iloc[0]))
    message = f"These areas of {table} are not in the population table, and were left out."
    notes.warn(labels[position == -1], "unknown_area", message)
    return position[codes]


def find_own_areas(frame: pd.DataFrame, table: str, tree: Hierarchy, notes: Notes) -> Ints:
    """As `find_areas`, for counts, which cannot hold for every area at once."""
    if "area" not in frame and len(tree.areas) > 1:
        message = "Add the column 'area': the population table has more than one."
        raise InputError(Fault("missing_column", message, table, column="area"))
    return find_areas(frame, table, tree, notes).clip(-1 if "area" in frame else 0)


def check_size(shape: tuple[int, ...], table: str) -> None:
    if np.prod(shape, dtype=float) > MAX_CELLS:
        message = "There are too many areas, dates and groups for one run. Divide the areas up."
        raise InputError(Fault("too_large", message, table))


def series_of(frame: pd.DataFrame, column: str, area: Ints, size: int) -> Series:
    """Each area's values in one column. Rows for EVERY_AREA serve those without their own."""
    values = frame[column].to_numpy() if column in frame else np.full(len(frame), np.nan)
    values = np.where(np.abs(values) < _NEGLIGIBLE, 0, values)
    given = (area != -1) & ~np.isnan(values)
    row = np.where(area == EVERY_AREA, size, area)[given]
    series = Series.from_points(row, decimal_years(frame["date"])[given], values[given], size + 1)
    source = np.where(series.counts[:size] > 0, np.arange(size), size)
    return Series(series.times[source], series.values[source])


def between(series: Series, at: Floats, held_for: float = SAME_YEAR) -> Floats:
    """Interpolate linearly. The end values hold for `held_for` years more, and then give NaN."""
    before, after = _neighbours(series, at)
    position = divide(at - before.times, after.times - before.times, 0)
    beyond = np.maximum(before.times - at, at - after.times)
    line = before.values + position * (after.values - before.values)
    return np.where(beyond <= held_for, line, np.nan)


def at_censuses(series: Series, at: Floats, within: float = SAME_YEAR) -> Floats:
    """The value dated nearest to each census, if one is `within` so many years; else as `between`.

    A census of 1 April is thus paired with the figure for its year.
    """
    before, after = _neighbours(series, at)
    back, ahead = np.abs(at - before.times), np.abs(after.times - at)
    nearest = np.where(back < ahead, before.values, after.values)
    return np.where(np.minimum(back, ahead) <= within, nearest, between(series, at))


def _neighbours(series: Series, at: Floats) -> tuple[Series, Series]:
    """The points on either side of each time; beyond the ends, the nearest one twice."""
    last = series.width - 1
    first = np.minimum(series.width - series.counts, last)[:, None]
    following = series.width - series.count_after(at)
    return series.take(np.maximum(following - 1, first)), series.take(np.minimum(following, last))


def read_variables(
    frame: pd.DataFrame,
    table: Table,
    columns: Sequence[str] | None,
    tree: Hierarchy,
    notes: Notes,
) -> dict[str, Series]:
    """Read named variables, such as indicators, in order of name.

    `table` declares `area`, `date`, the variable's name and `value`. Given `columns`, the frame
    has a column for each variable instead.
    """
    area, date, label, value = table.columns
    if columns:
        names = sorted(set(columns))
        if clash := sorted({area.name, date.name, ""} & set(names)):
            message = "Name columns that hold numbers."
            raise InputError(Fault("invalid_option", message, field="columns", value=clash[0]))
        wide = [replace(value, name=name, required=True, blanks=True) for name in names]
        checked = check_table(frame, Table(table.name, "", (area, date, *wide), ("area", "date")))
    else:
        long = (area, date, label, replace(value, required=True))
        checked = check_table(frame, replace(table, columns=long))
        names = sorted(set(labels_of(checked, label.name).cat.categories))
    if len(names) > MAX_VARIABLES:
        message = f"Give up to {MAX_VARIABLES} {table.name}."
        raise InputError(Fault("too_large", message, table.name, value=quotable(len(names))))

    find = find_areas if area.blanks else find_own_areas
    row, size = find(checked, table.name, tree, notes), len(tree.areas)
    if columns:
        return {name: series_of(checked, name, row, size) for name in names}
    named = labels_of(checked, label.name)
    return {
        name or label.name: series_of(checked, value.name, np.where(named == name, row, -1), size)
        for name in names
    }


def variable_column(name: str, examples: str) -> Column:
    """The column that names each row's variable, for `read_variables`."""
    description = f"Its name, such as {examples}. Left out, there is only one."
    return Column(name, Kind.TEXT, description).optional()
