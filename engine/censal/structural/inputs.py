"""Match the tables that a model reads to the areas of its censuses."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from censal.constraints.hierarchy import Hierarchy
from censal.errors import Fault, InputError, one_of, quotable
from censal.numerics.series import Series
from censal.tabular.checks import check_table, labels_of
from censal.tabular.columns import Column, Kind, Table
from censal.tabular.notes import Notes
from censal.tabular.reading import read_totals
from censal.tabular.timeline import Timeline

MAX_VARIABLES = 30
# Values this small count as zero, so that ratios between values cannot overflow.
_NEGLIGIBLE = 1e-30


def own_rows(
    frame: pd.DataFrame, table: str, tree: Hierarchy, notes: Notes, *, shared: bool = False
) -> pd.DataFrame:
    """The rows of a checked table that are of the tree's areas. Others get a warning.

    With `shared`, as for rates, rows that name no area are kept: they hold for all.
    """
    if "area" not in frame and not shared and len(tree.areas) > 1:
        message = "Add the column 'area': the population table has more than one."
        raise InputError(Fault("missing_column", message, table, column="area"))
    named = labels_of(frame, "area")
    labels = named.cat.categories
    if tree.areas[0] == "" and len(labels) == 1:
        return frame.drop(columns="area", errors="ignore")
    if len(labels) == len(tree.areas) and labels.equals(tree.area_labels.categories):
        return frame
    unknown = (pd.Index(tree.areas).get_indexer(labels) < 0) & (labels != "")
    if unknown.all():
        has = repr(tree.areas[0]) if tree.areas[0] else "no column 'area'"
        message = f"The population table has none of these areas; it has {has}."
        raise InputError(Fault("unknown_area", message, table, 1, "area", value=named.iloc[0]))
    message = f"These areas of {table} are not in the population table, and were left out."
    notes.warn(labels[unknown], "unknown_area", message)
    return frame[~unknown[named.cat.codes]] if unknown.any() else frame


def by_area(timeline: Timeline, tree: Hierarchy) -> Timeline:
    """From a timeline of `own_rows`, give each area its own series, or else the unnamed one."""
    area = timeline.series.positions("area", tree.areas)
    picked = np.full((len(tree.areas), 1), np.flatnonzero(area < 0).max(initial=-1))
    picked[area[area >= 0], 0] = np.flatnonzero(area >= 0)
    return replace(timeline, picked=picked)


def read_series(frame: pd.DataFrame, column: str, tree: Hierarchy) -> Series:
    """Each area's figures in one column of `own_rows`, at the dates where it is not blank."""
    if column not in frame or (given := frame[column].notna()).sum() == 0:
        return Series(*np.full((2, len(tree.areas), 1), np.nan))
    frame = (frame if given.all() else frame[given]).filter(["area", "date", column])
    cube = read_totals(frame, "", column, ("area", "date"), Notes())
    cube = cube.holding(np.where(np.abs(cube.values) < _NEGLIGIBLE, 0, cube.values))
    return by_area(Timeline.of(cube), tree).points()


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

    checked = own_rows(checked, table.name, tree, notes, shared=area.blanks)
    if columns:
        return {name: read_series(checked, name, tree) for name in names}
    if len(names) == 1:
        return {names[0] or label.name: read_series(checked, value.name, tree)}
    named = checked[label.name]
    return {name: read_series(checked[named == name], value.name, tree) for name in names}


def lagged(series: Mapping[str, Series], lags: Mapping[str, float] | None) -> dict[str, Series]:
    """Date each variable when the population feels it: so many years after it was measured."""
    lags = lags or {}
    for name in sorted(lags.keys() - series.keys()):
        message = f"There is none of this name. {one_of(name, list(series))}"
        raise InputError(Fault("invalid_option", message, field=f"lags.{quotable(name)}"))
    return {name: replace(own, times=own.times + lags.get(name, 0)) for name, own in series.items()}


def variable_column(name: str, examples: str) -> Column:
    """The column that names each row's variable, for `read_variables`."""
    description = f"Its name, such as {examples}. Left out, there is only one."
    return Column(name, Kind.TEXT, description).optional()
