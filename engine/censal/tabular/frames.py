"""Turn arrays into result tables.

Rows come in order of area, so that a stored table is read one area at a time.
"""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.internals import create_dataframe_from_blocks  # type: ignore[import-not-found]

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
    return frame_of(grid_columns(axes, columns))


def frame_of(columns: Mapping[str, Any]) -> pd.DataFrame:
    """As `pd.DataFrame(columns, copy=False)`, whose inference is a fifth of a small analysis."""
    arrays = list(columns.values())
    if not all(map(_is_ready, arrays)) or len(set(map(len, arrays))) != 1:
        return pd.DataFrame(columns, copy=False)
    blocks = [
        (cells[None] if isinstance(cells, np.ndarray) else cells, np.array([position]))
        for position, cells in enumerate(arrays)
    ]
    rows = pd.RangeIndex(len(arrays[0]))
    return create_dataframe_from_blocks(blocks, rows, _headings(tuple(columns)).view())


def _is_ready(cells: object) -> bool:
    if type(cells) is np.ndarray:
        return cells.ndim == 1 and cells.dtype.kind in "fib"
    return isinstance(cells, pd.Categorical)


@lru_cache(maxsize=256)
def _headings(names: tuple[str, ...]) -> pd.Index:
    return pd.Index(list(names))


def arrange(
    tables: Iterable[Table], contents: Iterable[pd.DataFrame | Columns]
) -> dict[str, pd.DataFrame]:
    """Make each table from its columns, in the order that it declares."""
    return {
        table.name: frame_of(
            {c.name: given[c.name] for c in table.columns if c.required or c.name in given}
        )
        for table, given in zip(tables, contents, strict=True)
    }
