"""A firing's progress, as a worker records it."""

from datetime import datetime
from functools import partial

from sqlalchemy import select, update
from sqlalchemy.orm import Session, defer

from censal_service.problems import NotFoundError
from censal_service.store.database import Database
from censal_service.store.schema import UNFINISHED, Document, Firing, Schedule, now


class Firings:
    def __init__(self, database: Database) -> None:
        self._database = database

    def get(self, firing_id: str) -> tuple[Firing, Schedule]:
        """The schedule comes without its steps, which may hold large tables."""
        with self._database.read() as session:
            return _find(session, firing_id)

    def steps(self, schedule: Schedule) -> list[Document]:
        with self._database.read() as session:
            return session.scalar(select(Schedule.steps).filter_by(id=schedule.id)) or []

    def is_unfinished(self, firing_id: str) -> bool:
        with self._database.read() as session:
            return session.scalar(select(Firing.status).filter_by(id=firing_id)) in UNFINISHED

    def start(self, firing_id: str) -> bool:
        """False if the firing has already finished."""
        with self._database.write() as session:
            firing, _ = _find(session, firing_id, lock=True)
            if firing.status in UNFINISHED:
                firing.status = "running"
            return firing.status == "running"

    def finish(
        self, firing_id: str, runs: list[str], error: Document | None, result: int = -1
    ) -> None:
        """Record the end, the webhook that is due, and `runs[result]` as the latest run."""
        with self._database.write() as session:
            firing, schedule = _find(session, firing_id, lock=True)
            if firing.status not in UNFINISHED:
                return
            firing.status = "failed" if error else "succeeded"
            firing.finished_at, firing.runs, firing.error = now(), runs, error
            if schedule.webhook_url:
                firing.webhook_status, firing.webhook_due_at = "pending", now()
            # A slow, older firing must not replace the result of a newer one.
            newest = not schedule.latest_fired_at or schedule.latest_fired_at <= firing.created_at
            if not error and newest:
                schedule.latest_run_id, schedule.latest_fired_at = runs[result], firing.created_at

    def record_delivery(self, firing: Firing, delivered: bool, retry_at: datetime | None) -> None:
        status = "delivered" if delivered else "pending" if retry_at else "failed"
        attempt = update(Firing).filter_by(id=firing.id, webhook_attempts=firing.webhook_attempts)
        with self._database.write() as session:
            session.execute(
                attempt.values(
                    webhook_status=status,
                    webhook_attempts=firing.webhook_attempts + 1,
                    webhook_due_at=None if delivered else retry_at,
                )
            )


def _find(session: Session, firing_id: str, lock: bool = False) -> tuple[Firing, Schedule]:
    firing = session.get(Firing, firing_id)
    # The schedule is locked before its firing, as everywhere else, so that none can deadlock.
    find = partial(session.get, Schedule, options=[defer(Schedule.steps)], with_for_update=lock)
    schedule = find(firing.schedule_id) if firing else None
    if firing is None or schedule is None:
        raise NotFoundError("The schedule was deleted.")
    if lock:
        session.refresh(firing, with_for_update=True)
    return firing, schedule
