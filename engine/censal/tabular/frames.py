"""Turn arrays into result tables.

Rows come in order of area, so that a stored table is read one area at a time.
"""

import math
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from censal.tabular.columns import Table
from censal.tabular.labels import categories, from_codes
from censal.vocabulary.ages import AgeGroup

Axis = Mapping[str, pd.Categorical]
Columns = Mapping[str, np.ndarray | pd.Categorical]


def age_axis(ages: Iterable[AgeGroup]) -> dict[str, pd.Categorical]:
    return {"age": categories(age.label for age in ages)}


def grid_columns(axes: Iterable[Axis], columns: Columns) -> Columns:
    """A row for each cell of a grid. Each axis gives one or more label columns.

    `columns` have the grid's shape, or are already flat. Contiguous arrays are not copied.
    """
    axes = [axis for axis in axes if axis]
    shape = [len(next(iter(axis.values()))) for axis in axes]
    table: dict[str, np.ndarray | pd.Categorical] = {}
    for position, axis in enumerate(axes):
        outer, inner = math.prod(shape[:position]), math.prod(shape[position + 1 :])
        for name, cells in axis.items():
            table[name] = from_codes(np.tile(cells.codes.repeat(inner), outer), cells.dtype)
    for name, values in columns.items():
        table[name] = values.ravel() if isinstance(values, np.ndarray) else values
    return table


def grid_frame(axes: Iterable[Axis], columns: Columns) -> pd.DataFrame:
    return pd.DataFrame(grid_columns(axes, columns), copy=False)


def arrange(
    tables: Iterable[Table], contents: Iterable[pd.DataFrame | Columns]
) -> dict[str, pd.DataFrame]:
    """Make each table from its columns, in the order that it declares."""
    return {
        table.name: pd.DataFrame(
            {c.name: given[c.name] for c in table.columns if c.required or c.name in given},
            copy=False,
        )
        for table, given in zip(tables, contents, strict=True)
    }
