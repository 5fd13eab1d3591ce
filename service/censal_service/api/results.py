"""Show a run and its tables, at its own address or at one that stands for it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Path, Query, Request, Response

from censal_service.api import documents
from censal_service.api.caching import STANDING, tagged
from censal_service.api.responses import json_response, path_to
from censal_service.api.rows import RowQuery, serve_rows
from censal_service.jobs.execution import STAGES, Submitted
from censal_service.problems import ConflictError
from censal_service.store.database import Database
from censal_service.store.runs import table_of
from censal_service.store.schema import Document, Run
from censal_service.store.tables import read_small_tables

TableName = Annotated[str, Path(description="The table's name, as the run lists it.")]


def run_document(
    request: Request,
    run: Run,
    rows: Mapping[str, list[Document]] | None = None,
    address: str | None = None,
) -> dict[str, Any]:
    """A run as `documents.Run` describes it. `rows` holds those of its small tables."""
    address = address or path_to(request, "runs", run.id)
    tables = {}
    for link in run.tables:
        tables[link.name] = {
            "row_count": link.table.row_count,
            "columns": [column["name"] for column in link.table.columns],
            "href": f"{address}/tables/{link.name}",
        }
        if rows and link.name in rows:
            tables[link.name]["rows"] = rows[link.name]
    progress = None
    if run.stage:
        progress = {"stage": run.stage, "step": STAGES.index(run.stage) + 1, "steps": len(STAGES)}
    derived = {"tables": tables, "progress": progress}
    return {n: derived[n] if n in derived else getattr(run, n) for n in documents.Run.model_fields}


def stored_run(
    request: Request, run: Run, database: Database, address: str | None = None
) -> Response:
    return json_response(run_document(request, run, read_small_tables(database, run), address))


def created_run(request: Request, submitted: Submitted) -> Response:
    run, rows = submitted
    status = 201 if run.finished_at else 202
    location = path_to(request, "runs", run.id)
    return json_response(run_document(request, run, rows), status, Location=location)


class StandingQuery(RowQuery):
    run: str | None = None
    """The run that the earlier pages came from. Follow `next` instead of setting it."""


StandingQueryDep = Annotated[StandingQuery, Query()]


@dataclass(frozen=True)
class StandingAddress:
    """An address whose run may change, such as a schedule's latest. Its answers carry ETags."""

    request: Request
    database: Database
    run: Run
    address: str

    def document(self) -> Response:
        return self._tagged(lambda: stored_run(self.request, self.run, self.database, self.address))

    def table(self, name: str, query: StandingQuery) -> Response:
        if query.run not in (None, self.run.id):
            raise ConflictError("A newer result has replaced this one. Start at the first page.")
        table = table_of(self.run, name)
        return self._tagged(
            lambda: serve_rows(self.request, query, self.database, table, name, run=self.run.id)
        )

    def _tagged(self, respond: Callable[[], Response]) -> Response:
        return tagged(
            self.request, (self.run.id, self.run.published, self.run.pinned), STANDING, respond
        )
