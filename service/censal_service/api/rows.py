"""Serve a stored table: as pages of JSON, or whole as a file."""

from typing import Annotated, Any, Literal

from fastapi import Query, Request, Response
from pydantic import Field

from censal.errors import Fault, InputError
from censal_service.api.documents import RowPage
from censal_service.api.responses import BINARY, XLSX, file_response, json_response, next_page
from censal_service.files.exports import ExportOptions, export_table
from censal_service.store.database import Database
from censal_service.store.schema import StoredTable
from censal_service.store.tables import TableReader

ROW_RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {
        "model": RowPage,
        "description": "A page of rows, or all matching rows as a file.",
        "content": dict.fromkeys(("text/csv", XLSX, "application/vnd.apache.parquet"), BINARY),
    }
}


class RowQuery(ExportOptions):
    """Any other parameter is a filter on the column of its name."""

    format: Literal["json", "csv", "xlsx", "parquet"] = "json"
    """`json` gives a page. A file holds all matching rows."""
    limit: int = Field(1_000, ge=1, le=100_000)
    """The most rows on a page."""
    cursor: int = Field(0, ge=0, le=2**53)
    """Where the page starts. Follow `next` instead of setting it."""
    area: list[str] = Field(default_factory=list)
    """Keep these areas. Every key column filters in this way, and may be repeated."""
    date: list[str] = Field(default_factory=list)
    """Keep these dates. A bare year means 1 July, or any of its dates if the table lacks that."""


RowQueryDep = Annotated[RowQuery, Query()]


def serve_rows(
    request: Request,
    query: RowQuery,
    database: Database,
    table: StoredTable,
    name: str,
    **pinned: object,
) -> Response:
    """`pinned` goes into the address of the next page, so that all pages are of one table."""
    given, options = request.query_params, type(query).model_fields.keys() - {"area", "date"}
    reader = TableReader(database, table, {n: given.getlist(n) for n in given if n not in options})
    if query.format != "json":
        export = export_table(query.format, name, reader.kinds, reader.batches, query)
        return file_response(export, name)
    if query.layout != "long":
        message = "The wide layout is for files. Add format=csv, xlsx or parquet."
        raise InputError(Fault("invalid_option", message, field="layout"))
    rows, cursor = reader.page(query.cursor, query.limit)
    return json_response({"rows": rows.to_pylist(), "next": next_page(request, cursor, **pinned)})
