"""Queries across all organizations: for workers, metrics and the public."""

from datetime import datetime, timedelta
from typing import NamedTuple

from sqlalchemy import bindparam, delete, func, literal, select

from censal_service.problems import NotFoundError
from censal_service.store.database import Database
from censal_service.store.queries import equals
from censal_service.store.schema import UNFINISHED, Document, Firing, Run, Schedule, Worker, now

_NOT_PUBLISHED = "Nothing is published at this address."
# Each worker asks these several times a second.
_UNFINISHED_WORK = (
    select(literal("run"), Run.id, Run.organization_id, Run.created_at)
    .where(Run.status.in_(UNFINISHED))
    .union_all(
        select(literal("firing"), Firing.id, Schedule.organization_id, Firing.created_at)
        .join_from(Firing, Schedule)
        .where(Firing.status.in_(UNFINISHED))
    )
)
_DUE_WEBHOOKS = select(Firing.id, Firing.webhook_attempts).where(
    Firing.webhook_due_at <= bindparam("now")
)


class Unfinished(NamedTuple):
    kind: str  # "run" or "firing"
    id: str
    organization_id: int
    created_at: datetime


class Oversight:
    def __init__(self, database: Database) -> None:
        self._database = database

    def unfinished(self) -> list[Unfinished]:
        """The runs and firings that still need a worker."""
        return [Unfinished(*row) for row in self._database.rows(_UNFINISHED_WORK)]

    def due_webhooks(self) -> list[tuple[str, int]]:
        """Each firing whose webhook is due, with the number of attempts made."""
        due = self._database.rows(_DUE_WEBHOOKS, now=now())
        return [(firing, attempts) for firing, attempts in due]

    def organization_of(self, run_id: str) -> int:
        with self._database.read() as session:
            found = session.scalar(select(Run.organization_id).filter_by(id=run_id))
        if found is None:
            raise NotFoundError("The run was deleted.")
        return found

    def publisher_of(self, public_id: str) -> int:
        """The organization that has published a run or a schedule with this id."""
        runs, schedules = (
            select(model.organization_id).where(equals(model.id, public_id), model.published)
            for model in (Run, Schedule)
        )
        if found := self._database.rows(runs.union_all(schedules)):
            return found[0].organization_id
        raise NotFoundError(_NOT_PUBLISHED)

    def published(self, public_id: str) -> tuple[Run, Document]:
        """The published run with this id, or the latest run of the published schedule with it.

        With it comes what the admin chose to publish beside it.
        """
        runs = select(Run, Run.published_with).where(equals(Run.id, public_id), Run.published)
        latest = (
            select(Run, Schedule.published_with)
            .join(Schedule, Schedule.latest_run_id == Run.id)
            .where(equals(Schedule.id, public_id), Schedule.published)
        )
        with self._database.read() as session:
            found = session.execute(runs).first() or session.execute(latest).first()
        if found is None:
            raise NotFoundError(_NOT_PUBLISHED)
        return found[0], found[1] or {}

    def latest_runs(self, schedule_id: str) -> list[str]:
        """The runs of the firing that gave a schedule its latest result."""
        query = select(Firing.runs).join(Schedule, Schedule.id == Firing.schedule_id)
        is_latest = Firing.created_at == Schedule.latest_fired_at
        with self._database.read() as session:
            return session.scalar(query.where(Schedule.id == schedule_id, is_latest)) or []

    def runs_by_status(self) -> dict[str, int]:
        query = select(Run.status, func.count()).group_by(Run.status)
        with self._database.read() as session:
            return {row[0]: row[1] for row in session.execute(query)}

    def worker_is_alive(self, worker_id: str) -> None:
        with self._database.write() as session:
            session.merge(Worker(id=worker_id, seen_at=now()))

    def workers(self, timeout_seconds: float) -> tuple[list[str], list[str]]:
        """The workers that were heard from within the timeout, and those that were not."""
        cutoff = now() - timedelta(seconds=timeout_seconds)
        with self._database.read() as session:
            workers = session.scalars(select(Worker)).all()
        alive = [worker.id for worker in workers if worker.seen_at >= cutoff]
        return alive, [worker.id for worker in workers if worker.seen_at < cutoff]

    def forget_workers(self, worker_ids: list[str]) -> None:
        with self._database.write() as session:
            session.execute(delete(Worker).where(Worker.id.in_(worker_ids)))
