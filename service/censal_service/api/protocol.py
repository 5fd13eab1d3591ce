"""What HTTP asks of every address: HEAD, and compression."""

import re

from starlette.datastructures import Headers
from starlette.middleware.gzip import DEFAULT_EXCLUDED_CONTENT_TYPES, GZipMiddleware
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from censal_service.api.responses import OCTETS, PARQUET, XLSX

GZIP_LEVEL = 1  # On tables, higher levels take several times as long to save a few percent.
SMALLEST_PACKED = 1_000
PACKED_TYPES = (XLSX, PARQUET, OCTETS, *DEFAULT_EXCLUDED_CONTENT_TYPES)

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
