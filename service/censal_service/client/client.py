"""A method for each analysis that a service declares."""

import hashlib
import uuid
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Self
from urllib.parse import quote

import httpx
import pandas as pd

from censal.errors import suggest
from censal_service.client import values
from censal_service.client.connection import Connection, ServiceWarning
from censal_service.client.declared import Declared, declared_analyses
from censal_service.client.runs import Run, read_rows
from censal_service.client.values import File, Frame, Part

# A longer table is uploaded as a dataset, since a request's JSON is limited in size.
MOST_INLINE_ROWS = 20_000


class Client:
    """Each analysis is a method with the name and the arguments of its function in `censal`.

    `client.project_totals(censuses, dates=[2030])` gives a `Run`, once it has finished. A table is
    a DataFrame, a file or a list of files, or a reference. With `wait=False` the run is queued.
    """

    def __init__(
        self,
        url: str = "http://localhost:8000",
        key: str | None = None,
        *,
        timeout: float = 300,
        retries: int = 5,
        progress: bool = True,
        http: httpx.Client | None = None,
    ) -> None:
        """`http` replaces the connection to `url`, for a proxy or certificates of your own."""
        http = http or httpx.Client(base_url=url, timeout=timeout)
        if key:
            http.headers["Authorization"] = f"Bearer {key}"
        self._connection, self._progress = Connection(http, retries), progress

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._connection.http.close()

    @cached_property
    def _analyses(self) -> dict[str, Declared]:
        return declared_analyses(self._connection.get("/openapi.json"))

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._analyses]

    def __getattr__(self, name: str) -> Callable[..., Run]:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._analyses:
            raise AttributeError(f"No analysis is called {name!r}.{suggest(name, self._analyses)}")
        analysis = self._analyses[name]

        def run(*positional: Any, wait: bool = True, **fields: Any) -> Run:
            given = analysis.signature.bind_partial(*positional, **fields).arguments
            return self._submit(analysis, self._plain(given, analysis), wait)

        vars(run)["__signature__"] = analysis.signature
        run.__name__, run.__doc__ = name, analysis.description
        return run

    def upload(
        self, name: str, table: Frame | File | Sequence[File], **hints: Any
    ) -> dict[str, Any]:
        """Store a new version of a dataset. The answer says how it was read."""
        return self._upload(name, values.as_parts(table), hints)

    def dataset(self, name: str, **question: Any) -> pd.DataFrame:
        return read_rows(self._connection, f"/v1/datasets/{quote(name, safe='')}/rows", question)

    def datasets(self) -> Iterator[dict[str, Any]]:
        return self._connection.pages("/v1/datasets", "datasets")

    def run(self, id: str) -> Run:
        """An earlier run."""
        return self._run(self._connection.get(f"/v1/runs/{quote(id, safe='')}"))

    def runs(self, **filters: Any) -> Iterator[Run]:
        """Earlier runs, newest first."""
        return map(self._run, self._connection.pages("/v1/runs", "runs", **filters))

    def _run(self, document: dict[str, Any]) -> Run:
        return Run(self._connection, document, self._progress)

    def _submit(self, analysis: Declared, request: dict[str, Any], wait: bool) -> Run:
        # With the same key each time, a request that is sent again makes no second run.
        headers = {"Idempotency-Key": str(uuid.uuid4()), "Content-Type": "application/json"}
        headers |= {} if wait else {"Prefer": "respond-async"}
        body = values.as_json(request)
        response = self._connection.send("POST", analysis.address, content=body, headers=headers)
        run = self._run(response.json())
        return run.wait() if wait else run

    def _plain(self, fields: Mapping[str, Any], analysis: Declared) -> dict[str, Any]:
        return {name: self._plain_field(name, value, analysis) for name, value in fields.items()}

    def _plain_field(self, name: str, value: Any, analysis: Declared) -> Any:
        if name in analysis.lists_of_tables and isinstance(value, list | tuple):
            return [self._plain_table(name, table) for table in value]
        if isinstance(value, Mapping) and not (isinstance(value, Run) or _is_reference(value)):
            return self._plain(value, analysis)
        is_table = name in analysis.tables or isinstance(value, pd.DataFrame)
        return self._plain_table(name, value) if is_table else value

    def _plain_table(self, name: str, table: Any) -> Any:
        if isinstance(table, Run):
            raise TypeError(f"{name}: Give one of the run's tables, as run.reference(table).")
        if not isinstance(table, pd.DataFrame | pd.Series):
            return self._stored(name, values.as_parts(table)) if values.is_files(table) else table
        if len(table) <= MOST_INLINE_ROWS:
            return values.as_rows(table)
        # Its codes must stay as written, to match those of the tables that go inline.
        return self._stored(name, values.as_parts(table), code_width=1)

    def _stored(self, table: str, parts: list[Part], **hints: Any) -> dict[str, Any]:
        """The name follows from the files, so that the same table is stored only once."""
        digest = hashlib.sha256()
        for part in parts:  # A file's name may be all that dates it.
            digest.update(f"{part.name}?{part.hints}\n".encode())
            digest.update(part.content)
        dataset = self._upload(f"{table}-{digest.hexdigest()[:16]}", parts, hints)
        for warning in dataset["reading"]["warnings"]:  # Nobody else sees how it was read.
            message = f"{table}, stored as {dataset['name']}: {warning['message']}"
            warnings.warn(message, ServiceWarning, stacklevel=2)
        return {"dataset": dataset["name"], "version": dataset["version"]}

    def _upload(self, name: str, parts: list[Part], hints: Mapping[str, Any]) -> dict[str, Any]:
        form: list[tuple[str, tuple[str | None, bytes]]] = []
        for part in parts:
            form.append(("file", (part.name, part.content)))
            form += [("hints", (None, part.hints.encode()))] if part.hints else []
        address, query = f"/v1/datasets/{quote(name, safe='')}", values.as_query(hints)
        return dict(self._connection.send("POST", address, params=query, files=form).json())


def _is_reference(value: Mapping[str, Any]) -> bool:
    """Its `table` and its `where` hold names, which are no files."""
    return isinstance(value.get("run", value.get("dataset")), str)
