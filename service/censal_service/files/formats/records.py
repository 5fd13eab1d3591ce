"""Files whose columns have names and types: Parquet, and JSON rows."""

import json
import re
from contextlib import suppress
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from censal_service.files.grid import Cells, Grid, columns_of, named_cells
from censal_service.files.hints import Hints, ReadLimits, unreadable
from censal_service.files.report import Report

# About what a value takes once JSON is parsed into Python's objects.
_BYTES_PER_JSON_VALUE = 100


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1")


def read_parquet(data: bytes, hints: Hints, limits: ReadLimits, report: Report) -> list[Grid]:
    report.format = "parquet"
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        about = file.metadata
        limits.check_table(about.num_rows * about.num_columns)
        groups = map(about.row_group, range(about.num_row_groups))
        limits.check_bytes(sum(group.total_byte_size for group in groups))
        # Text stays in its dictionary until it is known how much room it needs.
        names = file.schema_arrow.names
        table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=names).read(use_threads=False)
        table.validate(full=True)
        limits.check_bytes(sum(_unpacked_size(part) for c in table.columns for part in c.chunks))
        named = zip(names, table.columns, strict=True)
        return [Grid([typed_cells(*column) for column in named], has_schema=True)]
    except (pa.ArrowException, OSError, UnicodeError, KeyError) as error:
        raise unreadable("The Parquet file is damaged, or has columns that are nested.") from error


def _unpacked_size(part: pa.Array) -> int:
    if pa.types.is_dictionary(part.type) and not pa.types.is_primitive(part.type.value_type):
        return pc.sum(pc.binary_length(part.dictionary).take(part.indices)).as_py() or 0
    return part.nbytes


def typed_cells(name: str, column: pa.ChunkedArray, alias: str = "") -> Cells:
    kind = column.type
    is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    text = pc.fill_null(column.cast(pa.string()), "").combine_chunks()
    if pa.types.is_floating(kind):
        text = pc.if_else(pc.equal(text, "nan"), "", text)
    return named_cells(name, text, pc.not_equal(text, "") if is_number else None, alias)


def is_json(data: bytes) -> bool:
    return re.match(rb'\s*(\[\s*[\[{\]]|\{\s*["}])', data[:1000]) is not None


def read_json(data: bytes, hints: Hints, limits: ReadLimits, report: Report) -> list[Grid]:
    """Rows as objects or as arrays under a header: in an array, under `rows`, or one to a line."""
    report.format = "json"
    rows = _out_of_its_envelope(parse_json(data, limits))
    if isinstance(rows, dict):
        arrays = [value for value in rows.values() if isinstance(value, list)]
        rows = arrays[0] if len(arrays) == 1 else [rows]
    if all(isinstance(row, dict) for row in rows):
        names = list(dict.fromkeys(name for row in rows for name in row))
        limits.check_table(len(names) * len(rows))
        rows = [names, *([row.get(name) for name in names] for row in rows)]
        if {"NC", "NN", "V"} <= set(names):  # IBGE's SIDRA spells out its keys in the first row.
            rows = rows[1:] if rows[1][names.index("V")] == "Valor" else rows
    if not all(isinstance(row, list) and len(row) == len(rows[0]) for row in rows):
        raise unreadable("Give an array of row objects, each with a field for each column.")
    if any(isinstance(cell, list | dict) for row in rows for cell in row):
        raise unreadable("A cell holds an array or an object. Give each cell one value.")
    try:
        return [Grid(columns_of(rows), has_schema=True)]
    except UnicodeError as error:
        raise unreadable("The JSON has text that is not Unicode.") from error


def _out_of_its_envelope(document: Any) -> Any:
    """The rows in an answer from the World Bank's API, or from PxWeb's."""
    with suppress(KeyError, TypeError):
        match document:
            case [{"per_page": _, "pages": pages}, [*rows]]:
                if pages != 1:
                    raise unreadable("The JSON is one page of several. Ask for all rows at once.")
                return [
                    {
                        "Country Name": row["country"]["value"],
                        "Country Code": row["countryiso3code"] or row["country"]["id"],
                        "Indicator Name": row["indicator"]["value"],
                        "Year": row["date"],
                        "Number": row["value"],
                    }
                    for row in rows
                ]
            case {"columns": [*columns], "data": [*rows]}:
                headers = [column["text"] for column in columns]
                return [headers, *([*row["key"], *row["values"]] for row in rows)]
    return document


def parse_json(data: bytes, limits: ReadLimits) -> Any:
    """One document, or a list of those that are one to a line."""
    limits.check_bytes(data.count(b",") * _BYTES_PER_JSON_VALUE)
    try:
        return _documents(data)
    except json.JSONDecodeError as error:
        raise unreadable(f"The JSON is not valid at line {error.lineno}: {error.msg}.") from error
    except (RecursionError, UnicodeError) as error:
        raise unreadable("The JSON is nested too deeply, or its text is not Unicode.") from error


def _documents(data: bytes) -> Any:
    try:
        return json.loads(data, parse_int=_integer)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        return [json.loads(line, parse_int=_integer) for line in data.splitlines() if line.strip()]


def _integer(digits: str) -> int | float:
    """Python refuses to read an integer of thousands of digits."""
    return int(digits) if len(digits) < 100 else float(digits)
