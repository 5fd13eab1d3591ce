"""What HTTP asks of every address: HEAD, compression, and a query of bounded size."""

import re
from http import HTTPStatus

from starlette.datastructures import Headers
from starlette.middleware.gzip import DEFAULT_EXCLUDED_CONTENT_TYPES, GZipMiddleware
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from censal_service.api.problems import problem_response
from censal_service.api.responses import OCTETS, PARQUET, XLSX
from censal_service.problems import problem

GZIP_LEVEL = 1  # On tables, higher levels take several times as long to save a few percent.
SMALLEST_PACKED = 1_000
PACKED_TYPES = (XLSX, PARQUET, OCTETS, *DEFAULT_EXCLUDED_CONTENT_TYPES)

_MOST_QUERY_BYTES, _MOST_NAMES = 2**16, 100
_GZIP = re.compile(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))")


def accepts_gzip(headers: Headers) -> bool:
    return bool(_GZIP.search(headers.get("accept-encoding", "")))


def is_head(scope: Scope) -> bool:
    return "censal.head" in scope


class Compression:
    """Starlette's, but for a client that refuses gzip by naming it with `q=0`."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._packing = GZipMiddleware(
            app, SMALLEST_PACKED, GZIP_LEVEL, exclude_content_types=PACKED_TYPES
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        packs = scope["type"] == "http" and accepts_gzip(Headers(scope=scope))
        await (self._packing if packs else self._app)(scope, receive, send)


class QueryLimit:
    """A query is parsed in the API's own process, at a cost of its names times its values."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        query, answer = scope.get("query_string", b""), self._app
        names = {pair.partition(b"=")[0] for pair in query.split(b"&")}
        if len(query) > _MOST_QUERY_BYTES or len(names) > _MOST_NAMES:
            message = (
                f"A query may have up to {_MOST_QUERY_BYTES:,} bytes, "
                f"and {_MOST_NAMES} different parameters."
            )
            answer = problem_response(problem(HTTPStatus.REQUEST_URI_TOO_LONG, message))
        await answer(scope, receive, send)


class HeadAsGet:
    """Answers HEAD as GET is answered, without the body."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "HEAD":
            await self._app(scope, receive, send)
            return

        async def send_no_body(message: Message) -> None:
            is_body = message["type"] == "http.response.body"
            await send({**message, "body": b""} if is_body else message)

        # A copy, since the server reads the method again when it answers.
        as_get = {**scope, "method": "GET", "censal.head": True}
        try:
            await self._app(as_get, receive, send_no_body)
        finally:
            scope["route"] = as_get.get("route")
