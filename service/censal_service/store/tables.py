"""Read a stored table, a chunk at a time."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from sqlalchemy import select

from censal.errors import Fault, Faults, quotable, suggest
from censal.numerics.arrays import Ints
from censal.tabular.checks import PARSERS
from censal.tabular.columns import Kind
from censal_service.arrow_types import plain_schema
from censal_service.problems import NotFoundError
from censal_service.store.chunks import INLINE_ROWS
from censal_service.store.database import Database
from censal_service.store.schema import Chunk, Document, Run, StoredTable

# For each column, the values to keep.
Filters = Mapping[str, Sequence[str]]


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
        self._wanted = self._check(filters or {}, field)
        for name, values in (filters or {}).items():
            if self.kinds[name] is Kind.DATE:
                self._wanted[name] += self._other_days(name, values)

    def batches(self) -> Iterator[pa.Table]:
        """All matching rows, in bounded memory. Labels come as dictionaries."""
        for rows, _ in self._matches(0):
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
        parts = [rows for rows, _ in self._matches(0)] or [self.schema.empty_table()]
        return pa.concat_tables(parts).to_pandas()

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
            dates.update(filter(None, pc.unique(self._load(first_row)[name]).to_pylist()))
            years = {year for year in years if f"{year}-07-01" not in dates}
            if not years:
                break
        return [date for date in dates if date[:4] in years]

    def _matches(self, start: int) -> Iterator[tuple[pa.Table, Ints]]:
        """Each chunk's matching rows from position `start` on, with their positions."""
        for first_row in self._chunks_to_read(start):
            rows = self._load(first_row)
            positions = first_row + np.arange(len(rows))
            keep = positions >= start
            for name, values in self._wanted.items():
                keep &= _is_in(rows[name], values)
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
        areas = self._wanted.get("area", [None])
        # Compared here, since the database may sort text by a language's rules.
        return [
            first_row
            for first_row, first, last in self._chunks(start)
            if None in areas or (first and last and any(first <= str(a) <= last for a in areas))
        ]

    def _load(self, first_row: int) -> pa.Table:
        # A session for each chunk, so that a slow download holds no connection.
        with self._database.read() as session:
            query = select(Chunk.data).filter_by(table_id=self._table.id, first_row=first_row)
            data = session.scalar(query)
        if data is None:
            raise NotFoundError("The table was deleted while it was being read.")
        return _decode(data)


def read_small_tables(database: Database, run: Run) -> dict[str, list[Document]]:
    """All rows of each of a run's small tables, by its name, in one query."""
    names = {link.table_id: link.name for link in run.tables if link.table.row_count <= INLINE_ROWS}
    rows: dict[str, list[Document]] = {name: [] for name in names.values()}
    if names:
        query = select(Chunk.table_id, Chunk.data).where(Chunk.table_id.in_(names))
        with database.read() as session:
            for table_id, data in session.execute(query.order_by(Chunk.first_row)):
                rows[names[table_id]] += _decode(data).to_pylist()
    return rows


def _decode(data: bytes) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(data), pre_buffer=False).read(use_threads=False)


def _is_in(column: pa.ChunkedArray, values: list[str | float | None]) -> np.ndarray:
    if pa.types.is_dictionary(column.type):
        return pc.is_in(column, pa.array(values, pa.string())).to_numpy()
    return pc.is_in(column.cast(pa.float64()), pa.array(values, pa.float64())).to_numpy()
