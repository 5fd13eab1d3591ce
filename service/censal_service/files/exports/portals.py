"""Tables in the formats that statistical offices' portals take in: SDMX-CSV 2.0, JSON-stat 2.0.

Both hold a cube: the keys are its dimensions, and the table's figures make one more.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pydantic_core
from pandas.util import hash_pandas_object

from censal.errors import Fault, InputError
from censal.tabular.columns import Kind
from censal.vocabulary.ages import UNKNOWN_AGE, AgeGroup, age_order
from censal_service.arrow_types import plain_schema
from censal_service.files.exports.csv_export import csv_rows
from censal_service.files.exports.wide_export import Batches

MAX_JSON_STAT_CELLS = 5_000_000
MEASURE = "measure_name"

# Labels that describe a row, and seldom tell it from the others.
_ATTRIBUTES = """
    name parent end_date basis reason fallback adjustment flags grade given_control restated
    interpolated finished age_reached
    """.split()  # noqa: SIM905
# Whole numbers that are figures. Others, such as `horizon`, are keys.
_TALLIES = ("count", "zero_count", "observations", "respondents", "clusters")
_CONCEPTS = {"area": "REF_AREA", "date": "TIME_PERIOD"}
_NOT_APPLICABLE, _TOTAL = "_Z", "_T"


def _roles(kinds: Mapping[str, Kind], batches: Batches) -> tuple[list[str], list[str], list[str]]:
    """The dimensions with time last, the figures, and the attributes."""
    figures = [
        name
        for name, kind in kinds.items()
        if kind is Kind.NUMBER or (kind is Kind.INTEGER and name in _TALLIES)
    ]
    if not figures:
        raise InputError(Fault("invalid_option", "This table has no figures.", field="format"))
    labels = [name for name in kinds if name not in figures]
    said = [name for name in labels if name in _ATTRIBUTES or name.endswith("_reading")]
    if "area" not in kinds:
        said = [name for name in said if name not in ("name", "parent")]
    # A portal keeps one figure for each cell, and would drop the others in silence.
    for needed in (None, *said):
        keys = [name for name in labels if name not in said or name == needed]
        if _tell_apart(keys, batches):
            keys.sort(key=lambda name: name == "date")
            return keys, figures, [name for name in said if name != needed]
    raise _no_cube()


def _tell_apart(keys: list[str], batches: Batches) -> bool:
    if not keys:
        return sum(map(len, batches())) <= 1
    digests: list[np.ndarray] = [np.empty(0, np.uint64)]
    for rows in batches():
        # As text, since pandas would make fractions of whole numbers in a chunk with blanks.
        texts = rows.select(keys).cast(pa.schema(dict.fromkeys(keys, pa.string())))
        frame = texts.to_pandas(strings_to_categorical=True)
        digests.append(hash_pandas_object(frame, index=False).to_numpy())
    cells = np.concatenate(digests)
    cells.sort()
    return not (cells[1:] == cells[:-1]).any()


def _no_cube() -> InputError:
    message = "These columns do not make a cube, with one row for each cell. Keep every key."
    return InputError(Fault("invalid_option", message, field="format"))


def sdmx_chunks(name: str, kinds: Mapping[str, Kind], batches: Batches) -> Iterator[bytes]:
    """A row for each figure. Sexes and ages have the codes of SDMX's cross-domain lists."""
    keys, figures, attributes = _roles(kinds, batches)
    structure = {
        "STRUCTURE": "dataflow",
        "STRUCTURE_ID": f"CENSAL:{_as_id(name)}(1.0)",
        "ACTION": "I",
    }
    ids: dict[str, str] = {}
    for column in (*keys, *attributes):
        wanted = _CONCEPTS.get(column, _as_id(column))
        while wanted in (*structure, "MEASURE", "OBS_VALUE", *ids.values()):
            wanted += "_"
        ids[column] = wanted

    def observations(rows: pa.Table, figure: str) -> pa.Table:
        columns = {key: pa.repeat(text, len(rows)) for key, text in structure.items()}
        columns["MEASURE"] = pa.repeat(_as_id(figure), len(rows))
        columns |= {ids[key]: _codes(rows[key], kinds[key], key) for key in keys}
        columns["OBS_VALUE"] = rows[figure]
        return pa.table(columns | {ids[each]: rows[each] for each in attributes})

    # No quotes: a receiver takes the character after STRUCTURE for the separator.
    header = ",".join(observations(plain_schema(kinds).empty_table(), figures[0]).column_names)
    tables = (observations(rows, figure) for rows in batches() for figure in figures)
    return chain([f"{header}\n".encode()], csv_rows(tables))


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
    rows = _all_rows(kinds, batches, sum(kind is Kind.NUMBER for kind in kinds.values()) or 1)
    keys, figures, attributes = _roles(kinds, lambda: iter([rows]))
    dimensions: dict[str, Any] = {}
    cell = np.zeros(len(rows), dtype=np.int64)
    for key in keys:
        cells = rows[key].cast(pa.string()).fill_null(_TOTAL).combine_chunks()
        labels = pc.unique(cells).sort() if kinds[key] is Kind.DATE else pc.unique(cells)
        if kinds[key] is Kind.AGE:
            ages = labels.to_pylist()
            ages.sort(key=lambda age: (-1, 0) if age == _TOTAL else age_order(age))
            labels = pa.array(ages, pa.string())
        dimensions[key] = {"label": key, "category": {"index": labels.to_pylist()}}
        cell = cell * len(labels) + pc.index_in(cells, labels).to_numpy()
    if "area" in keys and "name" in kinds:
        codes = rows["area"].fill_null(_TOTAL)
        names = zip(codes.to_pylist(), pc.coalesce(rows["name"], codes).to_pylist(), strict=True)
        dimensions["area"]["category"]["label"] = dict(names)
    dimensions[MEASURE] = {"label": "measure", "category": {"index": figures}}
    size = [len(each["category"]["index"]) for each in dimensions.values()]
    if math.prod(size) > 2**53:
        raise _no_cube()

    values = np.column_stack([rows[figure].to_numpy() for figure in figures]).ravel()
    cells = (cell[:, None] * len(figures) + np.arange(len(figures))).ravel()
    roles = {"time": "date", "geo": "area", "metric": MEASURE}
    document: dict[str, Any] = {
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
    if "basis" in attributes:
        bases = np.repeat(rows["basis"].to_numpy(), len(figures))
        document["status"] = {str(c): b for c, b in zip(cells.tolist(), bases, strict=True) if b}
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
