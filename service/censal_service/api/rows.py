"""Serve a stored table: as pages of JSON, or whole as a file."""

import re
from typing import Annotated, Any, Literal
from urllib.parse import quote

from fastapi import Query, Request, Response
from pydantic import Field

from censal.errors import Fault, InputError
from censal_service.analyses.question import Question
from censal_service.api.documents import RowPage
from censal_service.api.responses import BINARY, file_response, json_response, next_page
from censal_service.files.exports import MEDIA_TYPES, ExportOptions, export_table
from censal_service.languages import LANGUAGE_PATTERN
from censal_service.queries.answer import Answer
from censal_service.store.database import Database
from censal_service.store.schema import StoredTable
from censal_service.store.tables import Filters, TableReader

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
    lang: str | None = None
    """For CSV and workbooks: `en`, `es` or `pt` writes headings and codes in plain words."""


RowQueryDep = Annotated[RowQuery, Query()]


def _split(request: Request, query: RowQuery, table: StoredTable) -> tuple[RowQuery, Filters]:
    """The options, and the filters. A user's column called `lang` or `sort` is still a filter."""
    columns = {column["name"] for column in table.columns}
    taken = columns & {*Question.model_fields, "lang", "date_type"}
    blank = RowQuery.model_construct()
    query = query.model_copy(update={name: getattr(blank, name) for name in taken})
    if query.lang and not re.fullmatch(LANGUAGE_PATTERN, query.lang):
        raise InputError(Fault("invalid_option", "Use one of: en, es, pt.", field="lang"))
    given, options = (
        request.query_params,
        type(query).model_fields.keys() - {"area", "date", *taken},
    )
    return query, {name: given.getlist(name) for name in given if name not in options}


def serve_rows(
    request: Request,
    query: RowQuery,
    database: Database,
    table: StoredTable,
    name: str,
    is_result: bool = True,
    **pinned: object,
) -> Response:
    """`pinned` goes into the address of the next page, so that all pages are of one table."""
    query, filters = _split(request, query, table)
    reader = TableReader(database, table, filters)
    answer = Answer(reader, query, name if is_result else "")
    if query.format != "json":
        response = file_response(
            export_table(query.format, name, answer.kinds, answer.batches, query), name
        )
        for header, names in (("Left-Out", answer.left_out), ("Cautions", answer.cautions)):
            if names:
                response.headers[f"Censal-{header}"] = quote(",".join(names), safe=",")
        return response
    if query.layout != "long":
        message = "The wide layout is for files. Add format=csv, xlsx or parquet."
        raise InputError(Fault("invalid_option", message, field="layout"))
    rows, cursor = answer.page(query.cursor, query.limit)
    page = {"rows": rows.to_pylist(), "next": next_page(request, cursor, **pinned)}
    remarks = {"left_out": answer.left_out, "cautions": answer.cautions}
    return json_response(page | {field: texts for field, texts in remarks.items() if texts})
