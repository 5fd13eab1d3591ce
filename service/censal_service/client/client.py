"""A method for each analysis that a service declares."""

import datetime
import hashlib
import json
import os
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

import httpx
import numpy as np
import pandas as pd

from censal.errors import suggest
from censal_service.client.connection import Connection
from censal_service.client.declared import Declared, declared_analyses
from censal_service.client.runs import Run, read_rows

File = str | os.PathLike[str]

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
        self, name: str, table: pd.DataFrame | File | Sequence[File], **hints: Any
    ) -> dict[str, Any]:
        """Store a new version of a dataset. The answer says how it was read."""
        return self._upload(name, _contents(table), hints)

    def dataset(self, name: str, **question: Any) -> pd.DataFrame:
        return read_rows(self._connection, f"/v1/datasets/{quote(name, safe='')}/rows", question)

    def datasets(self) -> Iterator[dict[str, Any]]:
        return self._connection.pages("/v1/datasets", "datasets")

    def run(self, id: str) -> Run:
        """An earlier run."""
        return Run(self._connection, self._connection.get(f"/v1/runs/{quote(id, safe='')}"))

    def runs(self, **filters: Any) -> Iterator[Run]:
        """Earlier runs, newest first."""
        found = self._connection.pages("/v1/runs", "runs", **filters)
        return (Run(self._connection, document) for document in found)

    def _submit(self, analysis: Declared, request: dict[str, Any], wait: bool) -> Run:
        # With the same key each time, a request that is sent again makes no second run.
        headers = {"Idempotency-Key": str(uuid.uuid4()), "Content-Type": "application/json"}
        headers |= {} if wait else {"Prefer": "respond-async"}
        body = json.dumps(request, default=_as_json)
        response = self._connection.send("POST", analysis.address, content=body, headers=headers)
        run = Run(self._connection, response.json())
        return run.wait(self._progress) if wait else run

    def _plain(self, fields: Mapping[str, Any], analysis: Declared) -> dict[str, Any]:
        return {name: self._plain_field(name, value, analysis) for name, value in fields.items()}

    def _plain_field(self, name: str, value: Any, analysis: Declared) -> Any:
        if isinstance(value, pd.DataFrame) and len(value) <= MOST_INLINE_ROWS:
            return value.astype(object).where(value.notna(), None).to_dict("records")
        if isinstance(value, pd.DataFrame) or (name in analysis.tables and _is_files(value)):
            return self._stored(name, _contents(value))
        if isinstance(value, Mapping) and name != "where":
            return self._plain(value, analysis)
        if isinstance(value, list | tuple) and any(isinstance(v, pd.DataFrame) for v in value):
            return [self._plain_field(name, table, analysis) for table in value]
        return value

    def _stored(self, table: str, files: list[tuple[str, bytes]]) -> dict[str, Any]:
        """The name follows from the bytes, so that the same table is stored only once."""
        digest = hashlib.sha256(b"".join(content for _, content in files)).hexdigest()
        dataset = self._upload(f"{table}-{digest[:16]}", files, {})
        return {"dataset": dataset["name"], "version": dataset["version"]}

    def _upload(
        self, name: str, files: list[tuple[str, bytes]], hints: Mapping[str, Any]
    ) -> dict[str, Any]:
        address, parts = f"/v1/datasets/{quote(name, safe='')}", [("file", file) for file in files]
        return dict(self._connection.send("POST", address, params=hints, files=parts).json())


def _is_files(value: object) -> bool:
    items = value if isinstance(value, list | tuple) and value else [value]
    return all(isinstance(item, str | os.PathLike) for item in items)


def _contents(table: pd.DataFrame | File | Sequence[File]) -> list[tuple[str, bytes]]:
    if isinstance(table, pd.DataFrame):
        return [("table.parquet", table.to_parquet(index=False))]
    paths = map(Path, [table] if isinstance(table, str | os.PathLike) else table)
    return [(path.name, path.read_bytes()) for path in paths]


def _as_json(value: object) -> object:
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, np.generic | np.ndarray | pd.Series | pd.Index):
        return value.tolist()
    if isinstance(value, range):
        return list(value)
    raise TypeError(f"A request cannot hold a {type(value).__name__}.")
