"""Answers that several routers give: JSON, files and pages."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Annotated, Any, TypeVar
from urllib.parse import quote

import pydantic_core
from fastapi import Request, Response
from fastapi.responses import StreamingResponse
from pydantic import Field

from censal_service.analyses.validation import StrictModel
from censal_service.files.exports import Export
from censal_service.store.queries import Position
from censal_service.store.schema import Event, Firing, Run

_T = TypeVar("_T")

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
PARQUET = "application/vnd.apache.parquet"
OCTETS = "application/octet-stream"
BINARY = {"schema": {"type": "string", "format": "binary"}}
NAME_PATTERN = r"^\w[\w.-]{0,99}$"


def file_responses(description: str, media_type: str) -> dict[int | str, dict[str, Any]]:
    """Generators of clients know a file only as a stream of octets."""
    content = dict.fromkeys((media_type, "application/octet-stream"), BINARY)
    return {200: {"description": description, "content": content}}


def json_response(document: object, status: int = 200, **headers: str) -> Response:
    body = pydantic_core.to_json(document, inf_nan_mode="null")
    return Response(body, status, headers, "application/json")


class ChunkedResponse(StreamingResponse):
    """A file whose chunks can also be taken without an event loop, as a process takes them."""

    def __init__(self, export: Export, headers: dict[str, str]) -> None:
        super().__init__(export.chunks, 200, headers, export.media_type)
        self.chunks = export.chunks


def file_response(export: Export, name: str) -> Response:
    filename = quote(f"{name}.{export.extension}".rstrip("."), safe="")
    disposition = f"attachment; filename=\"{filename}\"; filename*=UTF-8''{filename}"
    return ChunkedResponse(export, {"Content-Disposition": disposition})


def path_to(request: Request, *parts: object) -> str:
    """An address under /v1, which allows for a proxy that mounts the service under a prefix."""
    return "/".join([request.scope.get("root_path", ""), "v1", *(quote(str(p)) for p in parts)])


def next_page(request: Request, cursor: object, **pinned: object) -> str | None:
    """This request's address with another cursor."""
    if cursor is None:
        return None
    address = request.url.replace(path=quote(request.url.path))
    return str(address.include_query_params(cursor=cursor, **pinned))


_CURSOR = "Where the page starts. Follow `next` instead of setting it."


class PageQuery(StrictModel):
    limit: int = Field(50, ge=1, le=1_000)
    """The most entries on a page."""

    def page(
        self,
        request: Request,
        name: str,
        found: Sequence[_T],
        describe: Callable[[_T], object],
        cursor_of: Callable[[_T], object],
    ) -> Response:
        """Answer with a page. `found` was asked for one entry more, to learn if another follows."""
        entries = found[: self.limit]
        cursor = cursor_of(entries[-1]) if len(found) > self.limit else None
        return json_response(
            {name: list(map(describe, entries)), "next": next_page(request, cursor)}
        )


class NamePageQuery(PageQuery):
    cursor: str | None = Field(None, pattern=NAME_PATTERN, description=_CURSOR)


class NumberPageQuery(PageQuery):
    cursor: int | None = Field(None, ge=1, le=2**31, description=_CURSOR)


class TimePageQuery(PageQuery):
    cursor: Annotated[str, Field(pattern=r"^[0-9]{1,10}\.[0-9]{6}_[0-9a-f-]{36}$")] | None = Field(
        None, description=_CURSOR
    )

    @property
    def after(self) -> Position | None:
        if self.cursor is None:
            return None
        seconds, last_id = self.cursor.split("_")
        return datetime.fromtimestamp(float(seconds), UTC), last_id


def time_cursor(entry: Run | Firing | Event) -> str:
    return f"{entry.created_at.timestamp():.6f}_{entry.id}"
