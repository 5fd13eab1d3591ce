"""ETags and cache headers, for answers that one stored thing settles."""

import hashlib
from collections.abc import Callable
from typing import Any

from fastapi import Request, Response

import censal
from censal_service.store.schema import DatasetVersion

NOT_MODIFIED: dict[int | str, dict[str, Any]] = {
    304: {"description": "It is still what the `If-None-Match` tag was given for."}
}

# Values of `Cache-Control`.
STANDING = "no-cache"  # The address may come to stand for something else.
PRIVATE = "private, no-cache"
FIXED = "private, max-age=3600"  # It can be deleted, but never changed.


def tagged(
    request: Request, identity: object, control: str, respond: Callable[[], Response]
) -> Response:
    """Answer 304 if the client has the answer. `identity` changes whenever the thing does."""
    question = f"{censal.__version__} {identity} {request.url.path}?{request.url.query}"
    tag = f'"{hashlib.sha256(question.encode()).hexdigest()[:32]}"'
    held = ",".join(request.headers.getlist("if-none-match"))
    response = Response(status_code=304) if tag in held or held == "*" else respond()
    response.headers.update({"ETag": f"W/{tag}", "Cache-Control": control})
    response.headers.add_vary_header("Authorization")
    return response


def tagged_version(
    request: Request, version: DatasetVersion, respond: Callable[[], Response]
) -> Response:
    """An address that names no version stands for the latest."""
    control = FIXED if "version" in request.query_params else PRIVATE
    return tagged(request, version.table_id, control, respond)
