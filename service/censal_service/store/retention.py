"""Which runs are old enough to go."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from sqlalchemy import select
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Session

from censal_service.problems import ConflictError, NotFoundError
from censal_service.settings import Settings
from censal_service.store.database import Database, Scope
from censal_service.store.publications import shown_runs
from censal_service.store.runs import Runs
from censal_service.store.schema import (
    Firing,
    Organization,
    Run,
    RunSource,
    RunTable,
    Schedule,
    now,
)


class Expired(NamedTuple):
    organization: str
    id: str
    analysis: str
    finished_at: datetime
    stored_bytes: int


def prune(database: Database, settings: Settings, dry_run: bool = False) -> Iterator[Expired]:
    """Delete the runs that the settings let go, and yield each."""
    with database.read() as session:
        organizations = session.scalars(select(Organization).order_by(Organization.id)).all()
    for organization in organizations:
        with database.read() as session:
            expired = _expired(session, organization, settings)
        for run in expired:
            # Someone may have pinned, read or deleted it meanwhile.
            with suppress(ConflictError, NotFoundError, IntegrityError):
                if not dry_run:
                    Runs(Scope(database, organization.id)).prune(run.id)
                yield run


def _expired(session: Session, organization: Organization, settings: Settings) -> list[Expired]:
    """In an order in which they can be deleted: a run comes before those that it read."""
    days, count = settings.keep_runs_days, settings.keep_schedule_results
    cutoff = days and now() - timedelta(days=days)
    surplus = set(_surplus_results(session, organization.id, count)) if count else set()
    kept = shown_runs(session, organization.id) | set(_used_by_schedules(session, organization.id))
    readers = _readers(session, organization.id)
    finished = select(Run.id, Run.analysis, Run.finished_at, Run.stored_bytes).where(
        Run.organization_id == organization.id, Run.finished_at.is_not(None), ~Run.pinned
    )
    expired: dict[str, Expired] = {}
    for row in session.execute(finished.order_by(Run.finished_at.desc())).mappings():
        run = Expired(organization.name, **row)
        is_old = run.id in surplus or (cutoff and run.finished_at < cutoff)
        if is_old and run.id not in kept and readers[run.id] <= expired.keys():
            expired[run.id] = run
    return list(expired.values())


def _surplus_results(session: Session, organization_id: int, count: int) -> Iterator[str]:
    """The runs of each schedule's firings before its last `count` successes."""
    successes: dict[str, int] = defaultdict(int)
    firings = select(Firing.schedule_id, Firing.status, Firing.runs).join(Schedule)
    ours = firings.where(Schedule.organization_id == organization_id)
    for schedule_id, status, runs in session.execute(ours.order_by(Firing.created_at.desc())):
        if successes[schedule_id] >= count:
            yield from runs
        successes[schedule_id] += status == "succeeded"


def _used_by_schedules(session: Session, organization_id: int) -> Iterator[str]:
    """Each schedule's latest result, and the runs that its steps name."""
    query = select(Schedule.latest_run_id, Schedule.steps).filter_by(
        organization_id=organization_id
    )
    for latest, steps in session.execute(query):
        yield from [latest] if latest else []
        yield from _named_runs(steps)


def _named_runs(node: Any) -> Iterator[str]:
    if isinstance(node, dict):
        if "table" in node and isinstance(node.get("run"), str):
            yield node["run"]
        node = list(node.values())
    for child in node if isinstance(node, list) else ():
        yield from _named_runs(child)


def _readers(session: Session, organization_id: int) -> dict[str, set[str]]:
    query = (
        select(RunTable.run_id, RunSource.run_id)
        .join(RunSource, RunSource.table_id == RunTable.table_id)
        .join(Run, Run.id == RunTable.run_id)
        .where(Run.organization_id == organization_id)
    )
    readers: dict[str, set[str]] = defaultdict(set)
    for run_id, reader in session.execute(query):
        readers[run_id].add(reader)
    return readers
