"""Lay out results that come in parts, each with dates and age groups of its own."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from censal.tabular.columns import Kind, Table
from censal.tabular.frames import Axis, Columns, grid_frame
from censal.tabular.labels import coded, label_type
from censal.vocabulary.ages import age_order

_ORDER = ("area", "method", "date", "sex", "age")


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
