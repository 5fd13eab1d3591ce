"""Answer every error with an RFC 9457 problem document."""

import logging
from collections.abc import Mapping
from typing import Any

import pydantic_core
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from sqlalchemy.exc import IntegrityError, NoResultFound
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match, Mount

from censal.errors import InputError
from censal_service.analyses.validation import input_error
from censal_service.problems import RefusalError, problem, problem_of
from censal_service.store.database import OUTAGES

MEDIA_TYPE = "application/problem+json"
_CONTENT = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}

# Declaring the whole class of statuses also stops FastAPI from adding its own form of 422.
RESPONSES: dict[int | str, dict[str, Any]] = {
    "4XX": {
        "description": "The request is refused. `errors` lists any faults.",
        "content": _CONTENT,
    },
    503: {"description": "The database is down or full. Try again later.", "content": _CONTENT},
}

log = logging.getLogger(__name__)


def problem_response(
    document: Mapping[str, Any], headers: Mapping[str, str] | None = None
) -> Response:
    if document["status"] in (429, 503):
        headers = {"Retry-After": "5", **(headers or {})}
    return Response(pydantic_core.to_json(document), document["status"], headers, MEDIA_TYPE)


def add_problem_handlers(app: FastAPI) -> None:
    for refusal in (InputError, RefusalError):
        app.exception_handler(refusal)(_refusal)
    for outage in OUTAGES:
        app.exception_handler(outage)(_outage)
    for race in (IntegrityError, NoResultFound):
        app.exception_handler(race)(_lost_race)
    app.exception_handler(HTTPException)(_http_error)
    app.exception_handler(RequestValidationError)(_bad_parameter)
    app.exception_handler(ClientDisconnect)(_cut_short)


async def _refusal(_: Request, error: Exception) -> Response:
    return problem_response(problem_of(error))


async def _outage(_: Request, error: Exception) -> Response:
    log.error("The database is unavailable: %s", getattr(error, "orig", error))
    return problem_response(problem(503, "The database is down or full. Try again later."))


async def _lost_race(_: Request, __: Exception) -> Response:
    """The database's constraints have the last word when a deletion meets another request."""
    return problem_response(problem(409, "Another request changed this meanwhile. Try again."))


async def _http_error(request: Request, error: HTTPException) -> Response:
    headers = {"Allow": _allowed(request)} if error.status_code == 405 else error.headers
    return problem_response(problem(error.status_code, error.detail), headers)


def _allowed(request: Request) -> str:
    """Starlette names only the methods of the first route at this address."""

    def is_routed(method: str) -> bool:
        asked = {**request.scope, "method": method}
        routes = (route for route in request.app.routes if not isinstance(route, Mount))
        return any(route.matches(asked)[0] is Match.FULL for route in routes)

    # Where no route is, the refusal came from a folder of static files.
    methods = list(filter(is_routed, ("GET", "POST", "PUT", "DELETE"))) or ["GET"]
    return ", ".join(methods).replace("GET", "GET, HEAD")


async def _bad_parameter(_: Request, error: RequestValidationError) -> Response:
    # Each location begins with "query" or "path", which the user has no need of.
    errors = [{**detail, "loc": detail["loc"][1:]} for detail in error.errors()]
    return problem_response(problem_of(input_error(errors)))


async def _cut_short(_: Request, __: Exception) -> Response:
    return problem_response(problem(400, "The connection closed before the body was complete."))
