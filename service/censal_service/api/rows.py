"""Serve a stored table: as pages of JSON, or whole as a file."""

from typing import Annotated, Any, Literal
from urllib.parse import quote

from fastapi import Query, Request, Response
from pydantic import Field

from censal.errors import Fault, InputError
from censal_service.analyses.question import Question
from censal_service.api.documents import RowPage
from censal_service.api.responses import BINARY, file_response, json_response, next_page
from censal_service.files.exports import MEDIA_TYPES, ExportOptions, export_table
from censal_service.queries.answer import Answer
from censal_service.store.database import Database
from censal_service.store.schema import StoredTable
from censal_service.store.tables import TableReader

ROW_RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {
        "model": RowPage,
        "description": "A page of rows, or all matching rows as a file.",
        "content": {
            media.split(";")[0]: BINARY for name, media in MEDIA_TYPES.items() if name != "jsonstat"
        },
    }
}


class RowQuery(Question, ExportOptions):
    """Any other parameter is a filter on the column of its name."""

    format: Literal["json", "csv", "xlsx", "parquet", "arrow", "sdmx", "jsonstat"] = "json"
    """`json` gives a page. The others give a file of all matching rows: `arrow` is Arrow's stream,
    `sdmx` is SDMX-CSV, and `jsonstat` is JSON-stat."""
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
    answer = Answer(reader, query, name)
    if query.format != "json":
        response = file_response(
            export_table(query.format, name, answer.kinds, answer.batches, query), name
        )
        if answer.left_out:
            response.headers["Censal-Left-Out"] = quote(",".join(answer.left_out), safe=",")
        return response
    if query.layout != "long":
        message = "The wide layout is for files. Add format=csv, xlsx or parquet."
        raise InputError(Fault("invalid_option", message, field="layout"))
    rows, cursor = answer.page(query.cursor, query.limit)
    page = {"rows": rows.to_pylist(), "next": next_page(request, cursor, **pinned)}
    return json_response(page | ({"left_out": answer.left_out} if answer.left_out else {}))
