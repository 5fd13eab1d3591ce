"""Analyses that run in parts, each with dates and age groups of its own."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from censal.errors import InputError
from censal.results import Result
from censal.tabular.columns import Kind, Table
from censal.tabular.frames import Axis, Columns, grid_frame
from censal.tabular.labels import coded, label_type
from censal.tabular.notes import Notes
from censal.tabular.reading import split_by_labels
from censal.vocabulary.ages import age_order

_ORDER = ("area", "method", "date", "sex", "age")
# With more kinds of area than this, all are added up into the groups that they share.
_MOST_KINDS = 30

_Read = TypeVar("_Read")


def by_kind_of_area(
    frame: pd.DataFrame,
    read: Callable[[pd.DataFrame, Notes], _Read],
    analyse: Callable[[_Read], Sequence[Columns | pd.DataFrame]],
    tables: Sequence[Table],
    notes: Notes,
) -> Result:
    """Where each area is an analysis of its own, another's age groups must not coarsen it.

    If reading the checked `frame` whole would, the areas that have the same groups are a part.
    """
    doubts = Notes()
    whole = read(frame, doubts)
    is_coarsened = any(each.code == "ages_regrouped" for each in doubts.warnings)
    kinds = split_by_labels(frame, ["area"]) if is_coarsened else [frame]
    if not 1 < len(kinds) <= _MOST_KINDS:
        notes.take(doubts.warnings)
        return notes.result(tables, analyse(whole))
    parts = []
    for rows in kinds:
        try:
            parts.append([pd.DataFrame(columns) for columns in analyse(read(rows, notes))])
        except InputError as error:  # The other kinds can go on without this one.
            error.areas = error.areas or {error.faults[0]: set(rows["area"].unique())}
            raise
    return notes.result(tables, map(joined_parts, tables, zip(*parts, strict=True)))


def part(
    areas: Axis, labels: dict[str, str], cells: Sequence[Axis], figures: Columns
) -> pd.DataFrame:
    """Rows for some areas, which all have these `labels`, and for each of their cells."""
    size = len(next(iter(areas.values()))) if areas else 1
    same = {name: coded(np.zeros(size, dtype=np.intp), [text]) for name, text in labels.items()}
    return grid_frame([{**areas, **same}, *cells], figures)


def joined_parts(table: Table, parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One table, in order of area. A column that only some parts have is blank in the others."""
    required = pd.DataFrame({column.name: [] for column in table.columns if column.required})
    whole = pd.concat(parts, ignore_index=True) if parts else required
    for column in table.columns:
        if column.kind.is_label and column.name in whole:
            cells = whole[column.name]
            key = age_order if column.kind is Kind.AGE else None
            if len(parts) != 1 and not isinstance(cells.dtype, pd.CategoricalDtype):
                whole[column.name] = cells.astype(
                    label_type(sorted(cells.dropna().unique(), key=key))
                )
    return whole.sort_values([key for key in _ORDER if key in whole], ignore_index=True)
