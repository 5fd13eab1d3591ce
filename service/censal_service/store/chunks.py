"""Encode a DataFrame as chunks of Parquet, or of Arrow's stream if it is tiny, and store them."""

import hashlib
import uuid
import weakref
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import islice
from tempfile import SpooledTemporaryFile
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from sqlalchemy.orm import Session

from censal.numerics.arrays import Ints
from censal.tabular.columns import Kind
from censal_service.arrow_types import to_arrow
from censal_service.lookahead import map_ahead
from censal_service.store.queries import insert_records, insert_rows
from censal_service.store.schema import Chunk, StoredTable

# Small enough to read one area in a few milliseconds, large enough to compress well.
CHUNK_ROWS = 65_536
# A table of up to this many rows comes whole with every answer about its run.
INLINE_ROWS = 1_000
_SPOOL_BYTES = 16 * 2**20
_FEW_LABELS = 128
_SAMPLE_ROWS = 4_096
_TOO_FEW_TO_COMPRESS = 100  # rows
_TINY_BYTES = 2**13
_CHUNKS_PER_INSERT = 8


@dataclass(frozen=True)
class EncodedTable:
    """A table ready to be stored. Encoding comes first so that the transaction is short."""

    record: StoredTable
    chunks: list[tuple[dict[str, Any], int]]  # each one's fields, and its size in `data`
    data: IO[bytes]
    rows: pa.Table | None  # kept if they are few, to answer with

    @property
    def byte_count(self) -> int:
        return sum(size for _, size in self.chunks)


def insert_tables(session: Session, tables: Collection[EncodedTable]) -> None:
    insert_records(session, [table.record for table in tables])
    chunks = (chunk for table in tables for chunk in _chunk_rows(table))
    while batch := list(islice(chunks, _CHUNKS_PER_INSERT)):
        insert_rows(session, Chunk, batch)


def _chunk_rows(table: EncodedTable) -> Iterator[dict[str, Any]]:
    table.data.seek(0)
    for fields, size in table.chunks:
        yield {"table_id": table.record.id, "data": table.data.read(size), **fields}


def encode_table(frame: pd.DataFrame, kinds: Mapping[str, Kind]) -> EncodedTable:
    table, digest, chunks = to_arrow(frame, kinds), hashlib.sha256(), []
    # A national run's chunks wait on disk, so that it is not held in memory twice.
    data = SpooledTemporaryFile(_SPOOL_BYTES)  # noqa: SIM115 (it is closed with its table)
    columns: list[dict[str, Any]] = [
        {"name": n, "kind": kinds[n].value} for n in table.column_names
    ]
    spans = {}
    starts = range(0, len(table), CHUNK_ROWS)
    is_tiny = len(table) <= min(_TOO_FEW_TO_COMPRESS, CHUNK_ROWS)
    is_tiny = is_tiny and table.get_total_buffer_size() <= _TINY_BYTES
    encode = _encode_tiny if is_tiny else _encode_chunk
    for fields, encoded_rows in map_ahead(partial(encode, table), starts):
        spans[str(fields["first_row"])] = fields.pop("parents")
        digest.update(encoded_rows)
        chunks.append((fields, data.write(encoded_rows)))
    if len(chunks) > 1 and kinds.get("parent") is Kind.TEXT:
        # Each chunk's first and last parent, so that a province is read without the others.
        columns[table.column_names.index("parent")]["spans"] = spans
    record = StoredTable(
        id=uuid.uuid4().hex,
        row_count=len(table),
        columns=columns,
        sha256=digest.hexdigest(),
    )
    encoded = EncodedTable(record, chunks, data, table if len(table) <= INLINE_ROWS else None)
    weakref.finalize(encoded, data.close)
    return encoded


def frame_batches(frame: pd.DataFrame, kinds: Mapping[str, Kind]) -> Iterator[pa.Table]:
    """A frame's rows as a reader would give them once it was stored."""
    rows = to_arrow(frame, kinds)
    for first_row in range(0, len(rows), CHUNK_ROWS):
        yield rows.slice(first_row, CHUNK_ROWS)


def _encode_tiny(table: pa.Table, first_row: int) -> tuple[dict[str, Any], bytes]:
    """Parquet would take ten times as long, and save no room."""
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as stream:
        stream.write_table(table)
    has_areas = "area" in table.column_names and pa.types.is_dictionary(table["area"].type)
    areas = table["area"].chunk(0).dictionary.to_pylist() if has_areas else []
    span = {"first_area": min(areas, default=None), "last_area": max(areas, default=None)}
    fields = {"first_row": first_row, "row_count": len(table), **span, "parents": None}
    return fields, sink.getvalue().to_pybytes()


def _encode_chunk(table: pa.Table, first_row: int) -> tuple[dict[str, Any], bytes]:
    rows = table.slice(first_row, CHUNK_ROWS)
    labels = [field.name for field in rows.schema if pa.types.is_dictionary(field.type)]
    columns = {name: rows[name].chunk(0) for name in rows.column_names}
    many = [name for name in labels if len(columns[name].dictionary) > _FEW_LABELS]
    places = [name for name in ("area", "parent") if name in labels]
    used = {name: _used_codes(columns[name]) for name in {*many, *places}}
    spans = {name: _span(columns[name], used[name]) for name in places}
    # Labels that seldom repeat, as the areas of rows in no order, gain nothing from a dictionary.
    repeating = [name for name in labels if name not in many or 2 * len(used[name]) <= len(rows)]
    pruned = {name: _with_only(columns[name], used[name]) for name in many if name in repeating}
    columns |= pruned
    # A column that is declared to have no blanks is written and read in half the time.
    schema = pa.schema(
        pa.field(n, cells.type, cells.null_count > 0) for n, cells in columns.items()
    )
    rows = pa.table(columns, schema)
    sink = pa.BufferOutputStream()
    compression = {
        name: "zstd" if _compresses(rows[name]) else "none" for name in rows.column_names
    }
    pq.write_table(
        rows,
        sink,
        compression=compression,
        use_dictionary=repeating,
        write_statistics=False,
        write_batch_size=CHUNK_ROWS,
    )
    first_area, last_area = spans.get("area", (None, None))
    fields = {
        "first_row": first_row,
        "row_count": len(rows),
        "first_area": first_area,
        "last_area": last_area,
    }
    parents = spans.get("parent") if len(table) > CHUNK_ROWS else None
    return fields | {"parents": parents}, sink.getvalue().to_pybytes()


def _compresses(column: pa.ChunkedArray) -> bool:
    """Computed fractions are as good as random bytes. Packing them takes long, and saves little."""
    if len(column) <= _TOO_FEW_TO_COMPRESS or not pa.types.is_floating(column.type):
        return len(column) > _TOO_FEW_TO_COMPRESS
    sample = column.slice(len(column) // 2, _SAMPLE_ROWS).to_numpy().tobytes()
    return len(pa.compress(sample, "zstd")) < 0.85 * len(sample)


def _used_codes(labels: pa.Array) -> Ints:
    codes = labels.indices.drop_null().to_numpy()
    is_used = np.zeros(len(labels.dictionary), dtype=bool)
    is_used[codes[:1]] = is_used[codes[1:][codes[1:] != codes[:-1]]] = True  # once for each run
    return np.flatnonzero(is_used)


def _span(labels: pa.Array, used: Ints) -> tuple[str | None, str | None]:
    extremes = pc.min_max(labels.dictionary.take(used)).as_py()
    return extremes["min"], extremes["max"]


def _with_only(labels: pa.Array, used: Ints) -> pa.Array:
    """Drop the labels that this chunk does not use, or each chunk would hold all areas' names."""
    if len(used) == len(labels.dictionary):
        return labels
    codes = np.zeros(len(labels.dictionary), dtype=labels.indices.type.to_pandas_dtype())
    codes[used] = np.arange(len(used))
    indices = pa.array(codes).take(labels.indices)
    return pa.DictionaryArray.from_arrays(indices, labels.dictionary.take(used), safe=False)
