"""Stored schedules, and their firings."""

import base64
import logging
import secrets
import uuid
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from cronsim import CronSim
from sqlalchemy import Select, bindparam, select
from sqlalchemy.orm import Session, defer, load_only

from censal.errors import quotable
from censal_service.problems import ConflictError, NotFoundError
from censal_service.store.database import Database, Scope
from censal_service.store.events import Action, record
from censal_service.store.publications import guard_published
from censal_service.store.queries import (
    Position,
    equals,
    lock_organization,
    newest_first,
)
from censal_service.store.quota import check_quota
from censal_service.store.schema import Document, Firing, Schedule, now

_IS_DUE = Schedule.next_fire_at <= bindparam("now")
_ANY_DUE = select(Schedule.id).where(_IS_DUE).limit(1)
# So that thousands at one tick keep no other writer waiting, and no worker from its work.
_FIRED_AT_ONCE = 50

log = logging.getLogger(__name__)


def next_tick(cron: str, timezone: str, after: datetime) -> datetime | None:
    """As Debian's cron does, a daily tick comes once on the days when the clocks change.

    None if it never comes, as in an hour that the clocks skip.
    """
    ticks = (tick.astimezone(UTC) for tick in CronSim(cron, after.astimezone(ZoneInfo(timezone))))
    # In an hour that is repeated, the first of them may lie in that hour's first passing.
    return next((tick for tick in ticks if tick > after), None)


class Schedules:
    def __init__(self, scope: Scope) -> None:
        self._scope, self._database = scope, scope.database

    @property
    def _ours(self) -> Select[Schedule]:
        return select(Schedule).where(Schedule.organization_id == self._scope.organization_id)

    def save(self, name: str, fields: Mapping[str, Any], replace: bool) -> Schedule:
        """Make a schedule, or replace its definition, keeping its history and latest result."""
        with self._database.write() as session:
            lock_organization(session, self._scope)
            if replace:
                schedule = self._find(session, name, lock=True)
                guard_published(schedule.published, "schedule", self._scope)
            elif session.scalar(self._ours.where(Schedule.name == name)):
                raise ConflictError(f"There is already a schedule {name!r}. PUT replaces it.")
            else:
                schedule = self._new(name)
            for field, value in fields.items():
                setattr(schedule, field, value)
            _wind(schedule)
            session.add(schedule)
            self._record(session, "replaced" if replace else "created", name)
            check_quota(session, self._scope)
        return schedule

    def get(self, name: str, steps: bool = True) -> Schedule:
        with self._database.read() as session:
            return self._find(session, name, steps=steps)

    def page(self, after: str, limit: int) -> list[Schedule]:
        query = self._ours.where(Schedule.name > after).order_by(Schedule.name).limit(limit)
        with self._database.read() as session:
            return list(session.scalars(query))

    def pause(self, name: str, paused: bool) -> Schedule:
        with self._database.write() as session:
            schedule = self._find(session, name, lock=True, steps=True)
            if schedule.paused != paused:
                schedule.paused = paused
                self._record(session, "paused" if paused else "resumed", name)
                _wind(schedule)
            return schedule

    def publish(self, name: str, published: bool, extras: Document | None = None) -> Schedule:
        with self._database.write() as session:
            schedule = self._find(session, name, lock=True)
            schedule.published, schedule.published_with = published, extras
            self._record(session, "published" if published else "withdrew", name)
            return schedule

    def delete(self, name: str) -> None:
        """Delete a schedule and its history. Its runs stay."""
        with self._database.write() as session:
            schedule = self._find(session, name, lock=True)
            guard_published(schedule.published, "schedule", self._scope)
            session.delete(schedule)
            self._record(session, "deleted", name)

    def fire(self, name: str) -> Firing:
        with self._database.write() as session:
            schedule = self._find(session, name, lock=True)
            self._record(session, "fired", name)
            return _fire(session, schedule, "manual")

    def history(self, schedule: Schedule, after: Position | None, limit: int) -> list[Firing]:
        query = newest_first(select(Firing).filter_by(schedule_id=schedule.id), Firing, after)
        with self._database.read() as session:
            return list(session.scalars(query.limit(limit)))

    def _record(self, session: Session, action: Action, name: str) -> None:
        record(session, self._scope, action, "schedule", name)

    def _new(self, name: str) -> Schedule:
        return Schedule(
            id=str(uuid.uuid4()),
            organization_id=self._scope.organization_id,
            name=name,
            published=False,
            created_at=now(),
            created_by=self._scope.key_id,
            webhook_secret="whsec_" + base64.b64encode(secrets.token_bytes(32)).decode(),
        )

    def _find(
        self, session: Session, name: str, lock: bool = False, steps: bool = False
    ) -> Schedule:
        """Steps may hold large tables, so they are loaded only on demand."""
        query = self._ours.where(equals(Schedule.name, name))
        query = query if steps else query.options(defer(Schedule.steps))
        schedule = session.scalar(query.with_for_update() if lock else query)
        if schedule is None:
            raise NotFoundError(f"There is no schedule {quotable(name)!r}.")
        return schedule


def fire_due(database: Database) -> None:
    """Fire each schedule whose tick has come: once, however many ticks were missed.

    The firing and the next tick are stored together, under a lock, so no other worker repeats it.
    """
    if not database.rows(_ANY_DUE, now=now()):
        return
    timing = load_only(Schedule.cron, Schedule.timezone, Schedule.paused)
    due = select(Schedule).where(_IS_DUE).options(timing).order_by(Schedule.next_fire_at)
    due = due.limit(_FIRED_AT_ONCE).with_for_update(skip_locked=True)
    with database.write() as session:
        for schedule in session.scalars(due, {"now": now()}).all():
            _fire(session, schedule, "cron")
            try:
                _wind(schedule)
            except ZoneInfoNotFoundError:  # It stops, and the others go on.
                log.exception("A schedule's time zone is unknown here")


def fire_on_dataset(session: Session, scope: Scope, dataset: str, but_not: str | None) -> None:
    active = select(Schedule).filter_by(organization_id=scope.organization_id, paused=False)
    for schedule in session.scalars(active.options(defer(Schedule.steps))).all():
        if dataset in schedule.on_datasets and schedule.id != but_not:
            _fire(session, schedule, "dataset")


def _wind(schedule: Schedule) -> None:
    schedule.next_fire_at = None
    if schedule.cron and not schedule.paused:
        schedule.next_fire_at = next_tick(schedule.cron, schedule.timezone, now())


def _fire(session: Session, schedule: Schedule, trigger: str) -> Firing:
    """Queue a firing. One that still waits will read the newest data, so it serves for both."""
    waiting = select(Firing).filter_by(schedule_id=schedule.id, status="queued", trigger=trigger)
    firing = session.scalar(waiting.limit(1).with_for_update()) or Firing(
        id=str(uuid.uuid4()),
        schedule_id=schedule.id,
        trigger=trigger,
        status="queued",
        created_at=now(),
        runs=[],
        webhook_attempts=0,
    )
    session.add(firing)
    return firing
