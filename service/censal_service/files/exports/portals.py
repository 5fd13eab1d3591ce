"""Tables in the formats that statistical offices' portals take in: SDMX-CSV 2.0, JSON-stat 2.0.

Both hold a cube: the keys are its dimensions, and the table's figures make one more.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pydantic_core

from censal.errors import Fault, InputError
from censal.tabular.columns import Kind
from censal.vocabulary.ages import UNKNOWN_AGE, AgeGroup
from censal_service.arrow_types import plain_schema
from censal_service.files.exports.csv_export import csv_chunks
from censal_service.files.exports.wide_export import Batches

MAX_JSON_STAT_CELLS = 5_000_000
MEASURE = "measure_name"

# Labels that describe a row, and do not tell it from the others.
_ATTRIBUTES = ("name", "end_date", "fallback", "adjustment", "flags", "grade", "given_control")
_CONCEPTS = {"area": "REF_AREA", "date": "TIME_PERIOD"}
_NOT_APPLICABLE, _TOTAL = "_Z", "_T"


def _roles(kinds: Mapping[str, Kind]) -> tuple[list[str], list[str], list[str]]:
    """The dimensions with time last, the figures, and the attributes."""
    figures = [name for name, kind in kinds.items() if kind is Kind.NUMBER]
    if not figures:
        raise InputError(Fault("invalid_option", "This table has no figures.", field="format"))
    said = (*_ATTRIBUTES, *(["parent"] if "area" in kinds else []))
    keys = [name for name in kinds if name not in figures and name not in said]
    keys.sort(key=lambda name: name == "date")
    return keys, figures, [name for name in kinds if name in said]


def sdmx_chunks(name: str, kinds: Mapping[str, Kind], batches: Batches) -> Iterator[bytes]:
    """A row for each figure. Sexes and ages have the codes of SDMX's cross-domain lists."""
    keys, figures, attributes = _roles(kinds)
    structure = {
        "STRUCTURE": "dataflow",
        "STRUCTURE_ID": f"CENSAL:{_as_id(name)}(1.0)",
        "ACTION": "I",
    }

    def observations(rows: pa.Table, figure: str) -> pa.Table:
        columns = {key: pa.repeat(text, len(rows)) for key, text in structure.items()}
        columns["MEASURE"] = pa.repeat(figure.upper(), len(rows))
        for key in keys:
            columns[_CONCEPTS.get(key, _as_id(key))] = _codes(rows[key], kinds[key], key)
        columns["OBS_VALUE"] = rows[figure]
        return pa.table(columns | {_as_id(each): rows[each] for each in attributes})

    header = observations(plain_schema(kinds).empty_table(), figures[0]).schema
    tables = (observations(rows, figure) for rows in batches() for figure in figures)
    return csv_chunks(header, tables)


def _as_id(name: str) -> str:
    return "".join(
        letter if letter.isascii() and letter.isalnum() else "_" for letter in name
    ).upper()


def _codes(cells: pa.ChunkedArray, kind: Kind, key: str) -> pa.Array:
    labels = pc.dictionary_encode(cells.cast(pa.string()).combine_chunks())
    texts = labels.dictionary.to_pylist()
    if kind is Kind.SEX:
        texts = [sex[0].upper() for sex in texts]
    elif kind is Kind.AGE:
        texts = list(map(_age_code, texts))
    blank = _TOTAL if key in ("area", "sex", "age") else _NOT_APPLICABLE
    return pa.array(texts, pa.string()).take(labels.indices).fill_null(blank)


def _age_code(label: str) -> str:
    if label == UNKNOWN_AGE:
        return "_U"
    age = AgeGroup.of(label)
    if math.isinf(age.stop):
        return f"Y_GE{age.start}"
    return f"Y{age.start}" if age.width == 1 else f"Y{age.start}T{int(age.stop) - 1}"


def json_stat(name: str, kinds: Mapping[str, Kind], batches: Batches) -> bytes:
    keys, figures, _ = _roles(kinds)
    rows = _all_rows(kinds, batches, len(figures))
    dimensions: dict[str, Any] = {}
    cell = np.zeros(len(rows), dtype=np.int64)
    for key in keys:
        cells = rows[key].cast(pa.string()).fill_null(_TOTAL).combine_chunks()
        labels = pc.unique(cells).sort() if kinds[key] is Kind.DATE else pc.unique(cells)
        dimensions[key] = {"label": key, "category": {"index": labels.to_pylist()}}
        cell = cell * len(labels) + pc.index_in(cells, labels).to_numpy()
    if "area" in keys and "name" in kinds:
        codes = rows["area"].fill_null(_TOTAL)
        names = zip(codes.to_pylist(), pc.coalesce(rows["name"], codes).to_pylist(), strict=True)
        dimensions["area"]["category"]["label"] = dict(names)
    dimensions[MEASURE] = {"label": "measure", "category": {"index": figures}}
    size = [len(each["category"]["index"]) for each in dimensions.values()]
    if math.prod(size) > 2**53 or len(np.unique(cell)) < len(cell):
        message = "These columns do not make a cube, with one row for each cell. Keep every key."
        raise InputError(Fault("invalid_option", message, field="format"))

    values = np.column_stack([rows[figure].to_numpy() for figure in figures]).ravel()
    cells = (cell[:, None] * len(figures) + np.arange(len(figures))).ravel()
    roles = {"time": "date", "geo": "area", "metric": MEASURE}
    document = {
        "version": "2.0",
        "class": "dataset",
        "label": name,
        "source": "Censal",
        "id": list(dimensions),
        "size": size,
        "role": {role: [key] for role, key in roles.items() if key in dimensions},
        "dimension": dimensions,
        "value": _values(cells, values, math.prod(size)),
    }
    return pydantic_core.to_json(document, inf_nan_mode="null")


def _values(cells: np.ndarray, values: np.ndarray, size: int) -> list[float] | dict[str, float]:
    """All cells in order; or, if most are empty, the others by their positions."""
    if size > 2 * len(cells):
        return dict(zip(map(str, cells.tolist()), values.tolist(), strict=True))
    cube = np.full(size, np.nan)
    cube[cells] = values
    return list(cube.tolist())


def _all_rows(kinds: Mapping[str, Kind], batches: Batches, figures: int) -> pa.Table:
    schema = plain_schema(kinds)
    parts = [schema.empty_table()]
    for rows in batches():
        parts.append(rows.cast(schema))
        if sum(map(len, parts)) * figures > MAX_JSON_STAT_CELLS:
            message = (
                f"JSON-stat is read whole, so it is given for up to {MAX_JSON_STAT_CELLS:,} "
                "figures. Filter the table or add it up, or ask for format=sdmx."
            )
            raise InputError(Fault("too_large", message, field="format"))
    return pa.concat_tables(parts)
