"""Work out the address at which a caller sees the service, from behind a proxy."""

import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Receive, Scope, Send
from uvicorn.middleware.proxy_headers import ProxyHeadersMiddleware

from censal_service.settings import PATH_PREFIX, Settings

_HOST = re.compile(r"([A-Za-z0-9_.-]+|\[[0-9A-Fa-f:.]+\])(:[0-9]{1,5})?")
_PROXY_HEADER = re.compile(
    r"(.*-)?(forwarded|real-ip|(client|connecting)-ip|x-original|x-envoy|proxy)(-.*)?|via|x-scheme"
)


def came_through_proxy(headers: Headers) -> bool:
    """Whatever such a header says, and whoever sent it."""
    return any(_PROXY_HEADER.fullmatch(name) for name in headers)


class BehindProxy:
    """Applies the path prefix, and the `X-Forwarded-` headers of the proxies that are trusted."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._prefix = settings.root_path
        # It reads `X-Forwarded-For` and `X-Forwarded-Proto`.
        self._app = ProxyHeadersMiddleware(app, ",".join(settings.trusted_proxies))  # type: ignore[arg-type]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            prefix = self._prefix or scope.get("root_path", "")
            if scope.get("client") and scope["client"][0] in self._app.trusted_hosts:
                headers = MutableHeaders(scope=scope)
                if host := _forwarded(headers, "host", _HOST.pattern):
                    headers["host"] = host
                prefix = prefix or _forwarded(headers, "prefix", PATH_PREFIX)
            scope["root_path"] = prefix = prefix.rstrip("/")
            if scope["path"] == prefix:
                scope["path"] += "/"
            if not scope["path"].startswith(f"{prefix}/"):  # Some proxies strip it, and some don't.
                scope["path"] = prefix + scope["path"]
        await self._app(scope, receive, send)  # type: ignore[arg-type]


def _forwarded(headers: Headers, name: str, pattern: str) -> str:
    """The last value, which the nearest proxy gave, if it is well formed."""
    value = ",".join(headers.getlist(f"x-forwarded-{name}")).rpartition(",")[2].strip()
    return value if re.fullmatch(pattern, value) else ""
