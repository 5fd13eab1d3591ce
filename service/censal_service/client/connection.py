"""Requests that are tried again while the service is busy or away, and its refusals."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any

import httpx

from censal.errors import Fault
from censal_service.client.values import as_query

_PASSING = (429, 502, 503, 504)
_LONGEST_WAIT = 60  # seconds


class ServiceError(Exception):
    """The service refused a request, a run failed, or nothing answered (`status` is then None)."""

    def __init__(self, problem: Mapping[str, Any]) -> None:
        super().__init__(problem)
        self.problem, self.status = problem, problem.get("status")
        names = {field.name for field in fields(Fault)}
        self.faults = [
            Fault(**{name: example[name] for name in names & example.keys()})
            for fault in problem.get("errors", ())
            for example in fault.get("examples") or [fault]
        ]

    def __str__(self) -> str:
        lines = [*map(str, self.faults)] or [self.problem["detail"]]
        if (unlisted := self.problem.get("error_count", 0) - len(self.faults)) > 0:
            lines.append(f"... and {unlisted:,} more.")
        return "\n".join(lines)


class ServiceWarning(UserWarning):
    """A doubt about how a file was read, or about a sum."""


@dataclass(frozen=True)
class Connection:
    http: httpx.Client
    retries: int

    def send(self, method: str, address: str, **options: Any) -> httpx.Response:
        """Only for requests that do no harm if they arrive twice."""
        for attempt in range(self.retries):
            wait = 2**attempt / 4
            try:
                response = self.http.request(method, address, **options)
            except httpx.UnsupportedProtocol:  # No wait mends the address.
                break
            except httpx.TransportError:
                pass
            else:
                if response.status_code not in _PASSING:
                    return _checked(response)
                asked = response.headers.get("Retry-After", "")
                wait = int(asked) if asked.isdigit() else wait
            time.sleep(min(wait, _LONGEST_WAIT))
        try:
            return _checked(self.http.request(method, address, **options))
        except httpx.TransportError as error:
            raise ServiceError(
                {"detail": f"No answer from {self.http.base_url}: {error}"}
            ) from error

    def get(self, address: str, **query: Any) -> Any:
        response = self.send("GET", address, params=as_query(query) or None)
        try:
            return response.json()
        except ValueError:
            detail = f"{response.url} did not answer in JSON. Is that the service's address?"
            raise ServiceError({"status": response.status_code, "detail": detail}) from None

    def pages(self, address: str, name: str, **query: Any) -> Iterator[dict[str, Any]]:
        page = self.get(address, **query)
        yield from page[name]
        while page["next"]:
            # Only the question is taken, since a proxy may hide the service's own address.
            page = self.send("GET", address, params=httpx.URL(page["next"]).params).json()
            yield from page[name]


def _checked(response: httpx.Response) -> httpx.Response:
    if response.is_success:
        return response
    if response.headers.get("Content-Type", "").startswith("application/problem+json"):
        raise ServiceError(response.json())
    detail = f"{response.url} answered {response.status_code} {response.reason_phrase}."
    raise ServiceError({"status": response.status_code, "detail": detail})
