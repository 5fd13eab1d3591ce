"""Python's tables, files and values, as a request carries them."""

import datetime
import json
import os
from collections.abc import Mapping, Sequence, Set
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

File = str | os.PathLike[str]
Frame = pd.DataFrame | pd.Series


class Part(NamedTuple):
    """A file of an upload. Its hints are written as in an address."""

    name: str
    content: bytes
    hints: str = ""


def is_files(value: object) -> bool:
    items = value if isinstance(value, list | tuple) and value else [value]
    return all(isinstance(item, str | os.PathLike) for item in items)


def as_rows(table: Frame) -> list[dict[Any, Any]]:
    flat = _flat(table)
    return flat.astype(object).where(flat.notna(), None).to_dict("records")


def as_parts(table: Frame | File | Sequence[File]) -> list[Part]:
    if isinstance(table, pd.DataFrame | pd.Series):
        flat = _flat(table)
        # Parquet has one type to a column, and keeps a period as a bare number.
        mixed = [n for n, t in flat.dtypes.items() if t == "O" or isinstance(t, pd.PeriodDtype)]
        flat = flat.astype(dict.fromkeys(mixed, "str"))
        return [Part("table.parquet", flat.to_parquet(index=False))]
    return [*map(_part, [table] if isinstance(table, str | os.PathLike) else table)]


def as_json(document: object) -> str:
    return json.dumps(document, default=_plain)


def as_query(options: Mapping[str, Any]) -> dict[str, Any]:
    """httpx would send an array as its printed form, which matches no row."""
    return dict(json.loads(as_json(options)))


def _flat(table: Frame) -> pd.DataFrame:
    """The index's named levels become columns."""
    frame = table.to_frame() if isinstance(table, pd.Series) else table
    levels = [name for name in frame.index.names if name is not None and name not in frame]
    return frame.reset_index(levels) if levels else frame


def _part(file: File) -> Part:
    name, _, hints = file.partition("?") if isinstance(file, str) else (file, "", "")
    path = Path(name).expanduser()
    return Part(path.name, path.read_bytes(), hints)


def _plain(value: object) -> object:
    if value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, np.datetime64):  # Its own `tolist` may give nanoseconds.
        return _plain(pd.Timestamp(value))
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray | pd.Series | pd.Index | ExtensionArray | range | Set):
        return list(value)
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, pd.Period):
        return str(value)
    raise TypeError(f"A request cannot hold a {type(value).__name__}.")
