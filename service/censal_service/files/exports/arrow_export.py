"""Tables with their types: as Parquet, and as Arrow's stream."""

import io
from collections.abc import Iterable, Iterator, Mapping
from typing import Literal

import pyarrow as pa
import pyarrow.parquet as pq

from censal.tabular.columns import Kind
from censal_service.arrow_types import plain_schema

DateType = Literal["text", "date"]


def arrow_chunks(
    format: Literal["parquet", "arrow"],
    kinds: Mapping[str, Kind],
    batches: Iterable[pa.Table],
    date_type: DateType,
) -> Iterator[bytes]:
    plain, written = plain_schema(kinds), io.BytesIO()
    dates = {name for name, kind in kinds.items() if kind is Kind.DATE and date_type == "date"}
    schema = pa.schema([f.with_type(pa.date32()) if f.name in dates else f for f in plain])
    if format == "parquet":
        writer = pq.ParquetWriter(written, schema, compression="zstd")
    else:
        writer = pa.ipc.new_stream(written, schema)
    with writer:
        for batch in batches:
            writer.write_table(batch.cast(plain).cast(schema))
            yield written.getvalue()
            # The writer counts its own position, so what was sent need not be kept.
            written.seek(0)
            written.truncate()
    yield written.getvalue()
