"""Stored runs, their requests and their tables."""

import json
from datetime import UTC, datetime
from functools import partial
from typing import Annotated, Any

from anyio import to_thread
from fastapi import APIRouter, Depends, Path, Query, Request, Response
from pydantic import AfterValidator

from censal.errors import check_choice
from censal_service.analyses import all_analyses
from censal_service.api import documents
from censal_service.api.access import ScopeDep, require_admin
from censal_service.api.caching import FIXED, NOT_MODIFIED, PRIVATE, tagged
from censal_service.api.offloading import offloaded
from censal_service.api.publications import ExtrasDep
from censal_service.api.responses import (
    XLSX,
    TimePageQuery,
    file_response,
    file_responses,
    json_response,
    path_to,
    time_cursor,
)
from censal_service.api.results import TableName, run_document, stored_run
from censal_service.api.rows import ROW_RESPONSES, RowQueryDep, serve_rows
from censal_service.api.submission import SubmitterDep
from censal_service.api.waiting import PreferencesDep, wait_for_run
from censal_service.files.exports import ExportOptions, export_workbook
from censal_service.store.database import Scope
from censal_service.store.runs import RunFilter, Runs, table_of, tables_of
from censal_service.store.schema import Run
from censal_service.store.tables import TableReader

router = APIRouter(prefix="/v1/runs", tags=["runs"])

RunId = Annotated[str, Path(description="The run's id.")]


def _in_utc(moment: datetime) -> datetime:
    if not 1970 <= moment.year < 9999:
        raise ValueError("Give a moment from 1970 on.")
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


Moment = Annotated[datetime, AfterValidator(_in_utc)]


class RunQuery(TimePageQuery):
    analysis: str | None = None
    """Keep the runs of this analysis, such as `projections/totals`."""
    status: documents.Status | None = None
    """Keep the runs in this state."""
    created_after: Moment | None = None
    """Keep the runs made after this moment, which is in UTC unless it has an offset."""
    created_before: Moment | None = None
    """Keep the runs made before this moment."""


@router.get("", response_model=documents.RunPage)
@offloaded("read")
def list_runs(request: Request, query: Annotated[RunQuery, Query()], scope: ScopeDep) -> Response:
    """Lists runs from the newest to the oldest."""
    if query.analysis is not None:
        check_choice(query.analysis, list(all_analyses()), "analysis")
    only = RunFilter(query.analysis, query.status, query.created_after, query.created_before)
    found = Runs(scope).page(only, query.after, query.limit + 1)
    return query.page(request, "runs", found, partial(run_document, request), time_cursor)


async def _wait_if_asked(
    request: Request, id: RunId, scope: ScopeDep, preferences: PreferencesDep
) -> None:
    if preferences.wait:
        await wait_for_run(request, scope, id, preferences.wait)


@router.get(
    "/{id}",
    response_model=documents.Run,
    responses=NOT_MODIFIED,
    dependencies=[Depends(_wait_if_asked)],
)
@offloaded("read")
def get_run(request: Request, id: RunId, scope: ScopeDep) -> Response:
    """Gives a run, with the rows of its small tables."""
    run = Runs(scope).get(id)
    state = run.id, run.status, run.stage, run.published, run.pinned
    return tagged(request, state, PRIVATE, partial(stored_run, request, run, scope.database))


@router.delete("/{id}", status_code=204)
@offloaded("change")
def delete_run(id: RunId, scope: ScopeDep) -> None:
    """Deletes a run, unless another run read its tables or it is a schedule's latest result."""
    Runs(scope).delete(id)


@router.get("/{id}/request", response_model=dict[str, Any], responses=NOT_MODIFIED)
@offloaded("export")
def get_run_request(request: Request, id: RunId, scope: ScopeDep) -> Response:
    """Gives the request, with every default filled in and every reference pinned."""
    stored = Response(Runs(scope).request(id), media_type="application/json")
    return tagged(request, id, FIXED, lambda: stored)


@router.get("/{id}/tables/{name}", responses=ROW_RESPONSES | NOT_MODIFIED)
@offloaded("read")
def get_run_table(
    request: Request, id: RunId, name: TableName, query: RowQueryDep, scope: ScopeDep
) -> Response:
    """Gives the rows of a table that match the filters."""
    table = table_of(Runs(scope).get(id), name)
    rows = partial(serve_rows, request, query, scope.database, table, name)
    return tagged(request, table.id, FIXED, rows)


@router.get(
    "/{id}/workbook",
    response_class=Response,
    responses=file_responses("The run.", XLSX) | NOT_MODIFIED,
)
@offloaded("export")
def get_run_workbook(
    request: Request, id: RunId, options: Annotated[ExportOptions, Query()], scope: ScopeDep
) -> Response:
    """Gives a sheet for each table, then the run's assumptions, inputs and warnings."""
    run = Runs(scope).get(id)
    return tagged(request, (run.id, run.status), FIXED, partial(_workbook, run, options, scope))


def _workbook(run: Run, options: ExportOptions, scope: Scope) -> Response:
    readers = {name: TableReader(scope.database, table) for name, table in tables_of(run).items()}
    tables = [(name, reader.kinds, reader.batches) for name, reader in readers.items()]
    origin = {"run": run.id, "analysis": run.analysis, "engine_version": run.engine_version}
    assumptions = origin | json.loads(Runs(scope).request(run.id))
    export = export_workbook(tables, assumptions, run.inputs, run.warnings, options)
    return file_response(export, f"{run.analysis.replace('/', '-')}-{run.id[:8]}")


@router.post(
    "/{id}/repeat",
    status_code=201,
    response_model=documents.Run,
    responses={202: {"model": documents.Run, "description": "The new run, queued."}},
)
async def repeat_run(id: RunId, submitter: SubmitterDep) -> Response:
    """Makes a new run from this one's request, on the same versions of the same inputs."""
    runs = Runs(submitter.scope)
    route = await to_thread.run_sync(runs.analysis_of, id)
    return await submitter.submit(route, partial(runs.request, id))


@router.post("/{id}/cancel", response_model=documents.Run)
@offloaded("change")
def cancel_run(request: Request, id: RunId, scope: ScopeDep) -> Response:
    """Cancels a run that has not finished. It will store no results."""
    return json_response(run_document(request, Runs(scope).cancel(id)))


@router.put("/{id}/pin", status_code=204)
@offloaded("change")
def pin_run(id: RunId, scope: ScopeDep) -> None:
    """Keeps the run, and those that it read, when the operator prunes old runs."""
    Runs(scope).pin(id, True)


@router.delete("/{id}/pin", status_code=204)
@offloaded("change")
def unpin_run(id: RunId, scope: ScopeDep) -> None:
    """Lets the run be pruned again."""
    Runs(scope).pin(id, False)


@router.put(
    "/{id}/publication", response_model=documents.Publication, dependencies=[Depends(require_admin)]
)
@offloaded("change")
def publish_run(request: Request, id: RunId, scope: ScopeDep, extras: ExtrasDep) -> Response:
    """Lets everyone read the run and its tables, with no key. Its request stays private."""
    run = Runs(scope).publish(id, True, extras)
    return json_response(documents.Publication(href=path_to(request, "public", run.id)))


@router.delete("/{id}/publication", status_code=204, dependencies=[Depends(require_admin)])
@offloaded("change")
def withdraw_run(id: RunId, scope: ScopeDep) -> None:
    """Makes the run private again."""
    Runs(scope).publish(id, False)
