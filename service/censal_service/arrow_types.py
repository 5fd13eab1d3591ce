"""Each kind of column in Arrow, as the store and the exports both need it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from censal.tabular.columns import Kind

_TYPES = {Kind.NUMBER: pa.float64(), Kind.INTEGER: pa.int64(), Kind.BOOLEAN: pa.bool_()}
_FEW_LABELS = 32  # Python copies so many in less time than Arrow takes to begin a cast.


def arrow_type(kind: Kind) -> pa.DataType:
    return _TYPES.get(kind, pa.string())


def plain_schema(kinds: Mapping[str, Kind]) -> pa.Schema:
    """Labels as plain text. In a stored table they are dictionaries."""
    return pa.schema([(name, arrow_type(kind)) for name, kind in kinds.items()])


def to_arrow(frame: pd.DataFrame, kinds: Mapping[str, Kind]) -> pa.Table:
    """Labels become dictionaries of text. A number that is not finite becomes null."""
    return pa.table({name: _to_array(cells, kinds[str(name)]) for name, cells in frame.items()})


def to_dicts(rows: pa.Table) -> list[dict[str, Any]]:
    """As `rows.to_pylist()`, which takes several times as long over each cell of a dictionary."""
    names, columns = rows.column_names, (_to_list(column) for column in rows.columns)
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def _to_list(column: pa.ChunkedArray) -> list[Any]:
    cells: list[Any] = []
    for chunk in column.chunks:
        if isinstance(chunk, pa.DictionaryArray) and len(chunk.dictionary) <= len(chunk):
            labels = chunk.dictionary.to_pylist()
            cells += [None if code is None else labels[code] for code in chunk.indices.to_pylist()]
        else:
            cells += chunk.to_pylist()
    return cells


def _to_array(cells: pd.Series, kind: Kind) -> pa.Array:
    if kind.is_label:
        held = cells.array
        return _to_dictionary(held if isinstance(held, pd.Categorical) else pd.Categorical(cells))
    values = cells.to_numpy()
    if kind is Kind.NUMBER and values.dtype != np.float64:
        values = cells.to_numpy(np.float64, na_value=np.nan)
    undefined = ~np.isfinite(values) if values.dtype.kind == "f" else pd.isna(values)
    array = pa.array(values, mask=undefined if undefined.any() else None)
    return array if array.type == arrow_type(kind) else array.cast(arrow_type(kind))


def _to_dictionary(labels: pd.Categorical) -> pa.Array:
    codes, distinct = labels.codes, labels.categories
    texts = pa.array((distinct if distinct.dtype == "str" else distinct.astype("str")).array)
    if isinstance(texts, pa.ChunkedArray):
        texts = texts.combine_chunks()
    is_short = len(texts) <= _FEW_LABELS
    texts = pa.array(texts.to_pylist(), pa.string()) if is_short else texts.cast(pa.string())
    indices = pa.array(codes, mask=codes < 0 if codes.min(initial=0) < 0 else None)
    return pa.DictionaryArray.from_arrays(indices, texts, safe=False)
