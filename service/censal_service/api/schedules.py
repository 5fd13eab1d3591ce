"""Schedules, their history, and the stable address of their latest result."""

from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Path, Query, Request, Response

from censal.errors import Fault, InputError
from censal_service.analyses.validation import parse_json, validate
from censal_service.api import documents
from censal_service.api import schedule_documents as described
from censal_service.api.access import ScopeDep, require_admin
from censal_service.api.bodies import Body, JsonBody
from censal_service.api.caching import NOT_MODIFIED
from censal_service.api.dependencies import SettingsDep
from censal_service.api.offloading import deferred, offloaded
from censal_service.api.openapi import json_request_body
from censal_service.api.publications import ExtrasDep
from censal_service.api.responses import (
    NamePageQuery,
    TimePageQuery,
    json_response,
    path_to,
    time_cursor,
)
from censal_service.api.results import StandingAddress, StandingQueryDep, TableName
from censal_service.api.rows import ROW_RESPONSES
from censal_service.api.schedule_documents import EXAMPLE, Firing, ScheduleDefinition
from censal_service.problems import NotFoundError
from censal_service.settings import Settings
from censal_service.store.runs import Runs
from censal_service.store.schedules import Schedules
from censal_service.store.schema import Schedule

router = APIRouter(prefix="/v1/schedules", tags=["schedules"])

Name = Annotated[str, Path(description="The schedule's name.")]
_BODY = json_request_body(ScheduleDefinition, EXAMPLE)


async def _schedules(scope: ScopeDep) -> Schedules:
    return Schedules(scope)


def _definition(
    body: Body, settings: Settings, stored_cron: str | None = None
) -> ScheduleDefinition:
    definition = validate(ScheduleDefinition, parse_json(body.read(), settings.max_json_depth))
    definition.check(settings, stored_cron)
    return definition


@deferred
def _latest(request: Request, name: Name, scope: ScopeDep) -> StandingAddress:
    run_id = Schedules(scope).get(name, steps=False).latest_run_id
    if run_id is None:
        raise NotFoundError("No update of this schedule has succeeded yet.")
    address = path_to(request, "schedules", name, "latest")
    return StandingAddress(request, scope.database, Runs(scope).get(run_id), address)


SchedulesDep = Annotated[Schedules, Depends(_schedules)]
Latest = Annotated[StandingAddress, Depends(_latest)]


def _document(schedules: Schedules, schedule: Schedule, secret: bool = False) -> dict[str, Any]:
    last = [Firing.model_validate(firing) for firing in schedules.history(schedule, None, 1)]
    derived = {
        "last_firing": last[0] if last else None,
        "webhook_secret": schedule.webhook_secret if secret else None,
    }
    fields = described.Schedule.model_fields
    return {n: derived[n] if n in derived else getattr(schedule, n) for n in fields}


@router.post("", status_code=201, response_model=described.Schedule, openapi_extra=_BODY)
@offloaded("change")
def create_schedule(
    request: Request, body: JsonBody, schedules: SchedulesDep, settings: SettingsDep
) -> Response:
    """Makes a schedule."""
    definition = _definition(body, settings)
    schedule = schedules.save(definition.name, definition.model_dump(), replace=False)
    location = path_to(request, "schedules", schedule.name)
    return json_response(_document(schedules, schedule, secret=True), 201, Location=location)


@router.get("", response_model=described.SchedulePage)
@offloaded("read")
def list_schedules(
    request: Request, query: Annotated[NamePageQuery, Query()], schedules: SchedulesDep
) -> Response:
    """Lists the schedules."""
    found = schedules.page(query.cursor or "", query.limit + 1)
    describe = partial(_document, schedules)
    return query.page(request, "schedules", found, describe, lambda last: last.name)


@router.get("/{name}", response_model=described.Schedule)
@offloaded("read")
def get_schedule(name: Name, schedules: SchedulesDep) -> Response:
    """Gives a schedule, with its most recent firing."""
    return json_response(_document(schedules, schedules.get(name)))


@router.put("/{name}", response_model=described.Schedule, openapi_extra=_BODY)
@offloaded("change")
def replace_schedule(
    name: Name, body: JsonBody, schedules: SchedulesDep, settings: SettingsDep
) -> Response:
    """Replaces a schedule's definition. Its history, latest result and secret stay.

    Only an admin may replace one that is published, since that decides what everyone sees.
    """
    existing = schedules.get(name)
    definition = _definition(body, settings, existing.cron)
    if definition.name != existing.name:
        raise InputError(Fault("invalid_field", "A schedule cannot be renamed.", field="name"))
    schedule = schedules.save(name, definition.model_dump(), replace=True)
    return json_response(_document(schedules, schedule, secret=True))


@router.delete("/{name}", status_code=204)
@offloaded("change")
def delete_schedule(name: Name, schedules: SchedulesDep) -> None:
    """Deletes a schedule and its history. Its runs stay."""
    schedules.delete(name)


@router.post("/{name}/pause", response_model=described.Schedule)
@offloaded("change")
def pause_schedule(name: Name, schedules: SchedulesDep) -> Response:
    """Stops the schedule from firing by itself."""
    return json_response(_document(schedules, schedules.pause(name, True)))


@router.post("/{name}/resume", response_model=described.Schedule)
@offloaded("change")
def resume_schedule(name: Name, schedules: SchedulesDep) -> Response:
    """Lets the schedule fire again, from its next tick on."""
    return json_response(_document(schedules, schedules.pause(name, False)))


@router.post("/{name}/firings", status_code=202, response_model=Firing)
@offloaded("change")
def fire_schedule(name: Name, schedules: SchedulesDep) -> Response:
    """Fires the schedule now."""
    return json_response(Firing.model_validate(schedules.fire(name)), 202)


@router.get("/{name}/firings", response_model=described.FiringPage)
@offloaded("read")
def list_firings(
    request: Request, name: Name, query: Annotated[TimePageQuery, Query()], schedules: SchedulesDep
) -> Response:
    """Gives the schedule's history."""
    found = schedules.history(schedules.get(name, steps=False), query.after, query.limit + 1)
    return query.page(request, "firings", found, Firing.model_validate, time_cursor)


@router.get("/{name}/latest", response_model=documents.Run, responses=NOT_MODIFIED)
@offloaded("read")
def get_latest_run(latest: Latest) -> Response:
    """Gives the result of the last update that succeeded."""
    return latest.document()


@router.get("/{name}/latest/tables/{table}", responses=ROW_RESPONSES | NOT_MODIFIED)
@offloaded("read")
def get_latest_table(latest: Latest, table: TableName, query: StandingQueryDep) -> Response:
    """Gives the rows of one of that result's tables that match the filters."""
    return latest.table(table, query)


@router.put(
    "/{name}/publication",
    response_model=documents.Publication,
    dependencies=[Depends(require_admin)],
)
@offloaded("change")
def publish_schedule(
    request: Request, name: Name, schedules: SchedulesDep, extras: ExtrasDep
) -> Response:
    """Lets everyone read the latest result, and each one after it, with no key."""
    schedule = schedules.publish(name, True, extras)
    return json_response(documents.Publication(href=path_to(request, "public", schedule.id)))


@router.delete("/{name}/publication", status_code=204, dependencies=[Depends(require_admin)])
@offloaded("change")
def withdraw_schedule(name: Name, schedules: SchedulesDep) -> None:
    """Makes the schedule's results private again."""
    schedules.publish(name, False)
