"""The RFC 9457 problem document for an error, whether it ends a request or a queued run."""

from dataclasses import asdict
from http import HTTPStatus
from typing import Any

from censal.errors import MAX_EXAMPLES, MAX_FAULTS, Fault, InputError


class RefusalError(Exception):
    """A request that cannot be met, for a reason that the message gives to the user."""

    status = HTTPStatus.BAD_REQUEST


class ForbiddenError(RefusalError):
    status = HTTPStatus.FORBIDDEN


class NotFoundError(RefusalError):
    status = HTTPStatus.NOT_FOUND


class ConflictError(RefusalError):
    """The thing exists, but its state forbids this."""

    status = HTTPStatus.CONFLICT


class OverLimitError(RefusalError):
    status = HTTPStatus.REQUEST_ENTITY_TOO_LARGE


class TooCostlyError(OverLimitError):
    """The work passed a cap on its memory or its time."""


class BusyError(RefusalError):
    status = HTTPStatus.TOO_MANY_REQUESTS


class UpstreamError(RefusalError):
    """Another host did not answer as it should."""

    status = HTTPStatus.BAD_GATEWAY


class UnavailableError(RefusalError):
    """The machine cannot take this now, through no fault of the request."""

    status = HTTPStatus.SERVICE_UNAVAILABLE


class MalformedJsonError(InputError):
    """The request is not JSON at all."""

    status = HTTPStatus.BAD_REQUEST


def problem(status: int, detail: str) -> dict[str, Any]:
    title = HTTPStatus(status).phrase
    return {"type": "about:blank", "title": title, "status": int(status), "detail": detail}


def problem_of(error: Exception) -> dict[str, Any]:
    """An error that was not meant for the user says nothing of its cause."""
    if isinstance(error, InputError):
        status = getattr(error, "status", HTTPStatus.UNPROCESSABLE_ENTITY)
        return problem(status, str(error)) | {"errors": _listed(error), "error_count": error.count}
    if isinstance(error, RefusalError):
        return problem(error.status, str(error))
    return problem(HTTPStatus.INTERNAL_SERVER_ERROR, "The service failed. Its log has the cause.")


def _listed(error: InputError) -> list[dict[str, Any]]:
    """Each fault, but for those that repeat: the first stands for all, with a few examples."""
    listed: list[dict[str, Any]] = []
    for repeats in error.repeats:
        examples = [_fields(fault) for fault in repeats.examples]
        if repeats.count > MAX_EXAMPLES:
            examples = [examples[0] | {"count": repeats.count, "examples": examples}]
        listed += examples
    return listed[:MAX_FAULTS]


def _fields(fault: Fault) -> dict[str, Any]:
    return {name: value for name, value in asdict(fault).items() if value is not None}
