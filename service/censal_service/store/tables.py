"""Read a stored table, a chunk at a time."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from sqlalchemy import bindparam, select

from censal.errors import Fault, Faults, quotable, suggest
from censal.numerics.arrays import Ints
from censal.tabular.checks import PARSERS
from censal.tabular.columns import Kind
from censal_service.arrow_types import plain_schema, to_dicts
from censal_service.lookahead import map_ahead
from censal_service.problems import NotFoundError
from censal_service.store.chunks import INLINE_ROWS
from censal_service.store.database import Database
from censal_service.store.schema import Chunk, Document, Run, StoredTable

# For each column, the values to keep.
Filters = Mapping[str, Sequence[str]]

_CHUNK = select(Chunk.data).filter_by(table_id=bindparam("table"), first_row=bindparam("row"))


class TableReader:
    """The rows of a stored table that match some filters."""

    def __init__(
        self,
        database: Database,
        table: StoredTable,
        filters: Filters | None = None,
        field: str = "",
    ) -> None:
        """`field` goes before a column's name in the fault for a bad filter."""
        self._database, self._table = database, table
        self.kinds = {column["name"]: Kind(column["kind"]) for column in table.columns}
        self.schema = plain_schema(self.kinds)
        self._tests: dict[str, Callable[[str], bool]] = {}
        self._wanted = self._check(filters or {}, field)
        for name, values in (filters or {}).items():
            if self.kinds[name] is Kind.DATE:
                self._wanted[name] += self._other_days(name, values)

    @property
    def filtered(self) -> Collection[str]:
        return self._wanted.keys()

    def keep(self, tests: Mapping[str, Callable[[str], bool]]) -> None:
        """Also drop the rows whose labels fail these tests, by column. Blanks fail."""
        self._tests |= tests

    def batches(self, columns: list[str] | None = None) -> Iterator[pa.Table]:
        """All matching rows, in bounded memory. Labels come as dictionaries."""
        for rows, _ in self._matches(0, columns):
            yield rows

    def page(self, start: int, limit: int) -> tuple[pa.Table, int | None]:
        """Up to `limit` rows from position `start` on, and the position of the next, if any."""
        parts = [self.schema.empty_table()]
        for rows, positions in self._matches(start):
            parts.append(rows.slice(0, limit).cast(self.schema))
            if len(rows) > limit:
                return pa.concat_tables(parts), int(positions[limit])
            limit -= len(rows)
        return pa.concat_tables(parts), None

    def frame(self) -> pd.DataFrame:
        return pa.concat_tables([*self.batches()] or [self.schema.empty_table()]).to_pandas()

    def _check(self, filters: Filters, field: str) -> dict[str, list[str | float | None]]:
        """Read filters as their columns are read, so that `date=2030` finds 2030-07-01."""
        keys = [name for name, kind in self.kinds.items() if kind is not Kind.NUMBER]
        wanted: dict[str, list[str | float | None]] = {}
        with Faults() as faults:
            for name, values in filters.items():
                place = f"{field}{quotable(name)}"
                if name not in keys:
                    message = f"No such key column.{suggest(name, keys)} "
                    message += f"The table can be filtered by: {', '.join(keys) or 'nothing'}."
                    faults.add(Fault("unknown_column", message, field=place))
                    continue
                if self.kinds[name] is Kind.AGE or name == "group":
                    # In an address, the + of 85+ is read as a space.
                    values = [re.sub(r"^([0-9]+) $", r"\1+", value) for value in values]
                try:
                    parse = PARSERS[self.kinds[name]]
                    wanted[name] = [parse(value) if value else None for value in values]
                except ValueError as error:
                    value = quotable(", ".join(values))
                    faults.add(Fault("invalid_filter", str(error), field=place, value=value))
        return wanted

    def _other_days(self, name: str, values: Sequence[str]) -> list[str]:
        """A bare year whose 1 July the table lacks stands for any date that it has in that year."""
        years = {year for value in values if re.fullmatch(r"[0-9]{4}", year := value.strip())}
        dates: set[str] = set()
        for first_row, *_ in self._chunks(0) if years else ():
            dates.update(filter(None, pc.unique(self._load(first_row, [name])[name]).to_pylist()))
            years = {year for year in years if f"{year}-07-01" not in dates}
            if not years:
                break
        return [date for date in dates if date[:4] in years]

    def _matches(
        self, start: int, columns: list[str] | None = None
    ) -> Iterator[tuple[pa.Table, Ints]]:
        """Each chunk's matching rows from position `start` on, with their positions."""
        read = columns and list(dict.fromkeys([*columns, *self._wanted, *self._tests]))
        first_rows = self._chunks_to_read(start)
        chunks = map_ahead(lambda first_row: self._load(first_row, read), first_rows)
        for first_row, rows in zip(first_rows, chunks, strict=True):
            positions = first_row + np.arange(len(rows))
            keep = positions >= start
            for name, values in self._wanted.items():
                keep &= _is_in(rows[name], values)
            for name, test in self._tests.items():
                labels = pc.unique(rows[name].filter(keep)).to_pylist()
                keep &= _is_in(rows[name], [label for label in labels if label and test(label)])
            rows = rows.select(columns) if columns else rows
            if keep.all():
                yield rows, positions
            elif keep.any():
                yield rows.filter(keep), positions[keep]

    def _chunks(self, start: int) -> Sequence[Any]:
        query = (
            select(Chunk.first_row, Chunk.first_area, Chunk.last_area)
            .where(Chunk.table_id == self._table.id, Chunk.first_row + Chunk.row_count > start)
            .order_by(Chunk.first_row)
        )
        with self._database.read() as session:
            return session.execute(query).all()

    def _chunks_to_read(self, start: int) -> list[int]:
        areas, parents = (self._wanted.get(name, [None]) for name in ("area", "parent"))
        spans = {key: span for c in self._table.columns for key, span in c.get("spans", {}).items()}
        return [
            first_row
            for first_row, *span in self._chunks(start)
            if _may_hold(span, areas) and _may_hold(spans.get(str(first_row)), parents)
        ]

    def _load(self, first_row: int, columns: list[str] | None = None) -> pa.Table:
        # A connection for each chunk, so that a slow download holds none.
        with self._database.engine.connect() as connection:
            data = connection.scalar(_CHUNK, {"table": self._table.id, "row": first_row})
        if data is None:
            raise NotFoundError("The table was deleted while it was being read.")
        return _decode(data, columns)


def _may_hold(span: Sequence[str | None] | None, labels: list[str | float | None]) -> bool:
    """Compared here, since the database may sort text by a language's rules."""
    if span is None or None in labels:
        return True
    first, last = span
    return bool(first and last and any(first <= str(label) <= last for label in labels))


def read_small_tables(database: Database, run: Run) -> dict[str, list[Document]]:
    """All rows of each of a run's small tables, by its name, in one query."""
    names = {link.table_id: link.name for link in run.tables if link.table.row_count <= INLINE_ROWS}
    rows: dict[str, list[Document]] = {name: [] for name in names.values()}
    if names:
        query = select(Chunk.table_id, Chunk.data).where(Chunk.table_id.in_(names))
        with database.read() as session:
            for table_id, data in session.execute(query.order_by(Chunk.first_row)):
                rows[names[table_id]] += to_dicts(_decode(data))
    return rows


def _decode(data: bytes, columns: list[str] | None = None) -> pa.Table:
    if not data.startswith(b"PAR1"):
        rows = pa.ipc.open_stream(data).read_all()
        return rows if columns is None else rows.select(columns)
    rows = pq.ParquetFile(pa.BufferReader(data), pre_buffer=False).read(columns, use_threads=False)
    # Chunks with and without blanks must have one schema.
    return pa.table(rows.columns, rows.column_names)


def _is_in(column: pa.ChunkedArray, values: list[str | float | None]) -> np.ndarray:
    if pa.types.is_dictionary(column.type):
        if column.num_chunks == 1 and not column.null_count:  # Each label is looked up only once.
            labels = column.chunk(0)
            found = pc.is_in(labels.dictionary, pa.array(values, pa.string()))
            return found.to_numpy(zero_copy_only=False).take(labels.indices.to_numpy())
        return pc.is_in(column, pa.array(values, pa.string())).to_numpy()
    return pc.is_in(column.cast(pa.float64()), pa.array(values, pa.float64())).to_numpy()
