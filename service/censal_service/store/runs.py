"""Stored runs."""

import uuid
import zlib
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Select, func, select
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import QueryableAttribute, Session

import censal
from censal.errors import Fault, InputError, quotable, suggest
from censal_service.problems import ConflictError, NotFoundError
from censal_service.store.chunks import EncodedTable, insert_tables
from censal_service.store.database import Scope
from censal_service.store.events import record
from censal_service.store.publications import guard_published, shown_runs
from censal_service.store.queries import (
    Position,
    delete_tables,
    equals,
    insert_records,
    insert_rows,
    newest_first,
    refuse_if_read,
)
from censal_service.store.quota import check_quota
from censal_service.store.schema import (
    UNFINISHED,
    Document,
    Run,
    RunRequest,
    RunSource,
    RunTable,
    Schedule,
    StoredTable,
    now,
)


@dataclass(frozen=True)
class Idempotency:
    """A key under which a request makes one run, however often it is sent."""

    key: str
    fingerprint: str


@dataclass(frozen=True)
class Submission:
    """What is known of a run before it is computed."""

    analysis: str
    created_at: datetime
    request: bytes
    inputs: Document
    source_table_ids: Collection[str] = ()
    idempotency: Idempotency | None = None
    run_id: str | None = None


@dataclass(frozen=True)
class Outcome:
    """What a run that succeeded has to store."""

    tables: Mapping[str, EncodedTable]
    warnings: list[Document]


@dataclass(frozen=True)
class RunFilter:
    analysis: str | None = None
    status: str | None = None
    created_after: datetime | None = None
    created_before: datetime | None = None


def tables_of(run: Run) -> dict[str, StoredTable]:
    if run.status != "succeeded":
        raise ConflictError(f"The run is {run.status}. Only a run that succeeded has tables.")
    return {link.name: link.table for link in run.tables}


def table_of(run: Run, name: str) -> StoredTable:
    tables = tables_of(run)
    if name not in tables:
        raise NotFoundError(
            f"The run has no table {quotable(name)!r}.{suggest(name, tables)} "
            f"It has: {', '.join(tables)}."
        )
    return tables[name]


class Runs:
    def __init__(self, scope: Scope) -> None:
        self._scope, self._database = scope, scope.database

    @property
    def _ours(self) -> Select[Run]:
        return select(Run).where(Run.organization_id == self._scope.organization_id)

    def add(self, submission: Submission, outcome: Outcome | None = None) -> Run:
        """Store a run, queued or with all of its tables; or, on any error, store nothing."""
        idempotency = submission.idempotency
        packed = zlib.compress(submission.request, level=1)
        run = Run(
            id=submission.run_id or str(uuid.uuid4()),
            organization_id=self._scope.organization_id,
            analysis=submission.analysis,
            status="queued",
            published=False,
            created_at=submission.created_at,
            created_by=self._scope.key_id,
            engine_version=censal.__version__,
            idempotency_key=idempotency and idempotency.key,
            fingerprint=idempotency and idempotency.fingerprint,
            inputs=submission.inputs,
            warnings=[],
            pinned=False,
            stored_bytes=len(packed),
        )
        request = {"run_id": run.id, "data": packed}
        sources = [{"run_id": run.id, "table_id": table} for table in submission.source_table_ids]
        if outcome:
            _succeed(run, outcome)
        try:
            with self._database.write() as session:
                insert_records(session, [run])
                insert_rows(session, RunRequest, [request])
                insert_rows(session, RunSource, sources)
                if outcome:
                    run.tables = _insert_tables(session, run.id, outcome)
                record(session, self._scope, "ran", "run", run.id)
                check_quota(session, self._scope)
        except IntegrityError:
            # Either a retry of this request won a race, or an input went away meanwhile.
            if idempotency and (winner := self.made_under(idempotency)):
                return winner
            with suppress(NotFoundError):
                return self.get(run.id)
            raise ConflictError("A table that the request refers to was just deleted.") from None
        return run

    def made_under(self, idempotency: Idempotency) -> Run | None:
        with self._database.read() as session:
            run = session.scalar(self._ours.where(Run.idempotency_key == idempotency.key))
        if run and run.fingerprint != idempotency.fingerprint:
            message = f"This key was used for another request, which made the run {run.id}."
            raise InputError(Fault("key_reused", message, field="Idempotency-Key"))
        return run

    def ids_under(self, key_start: str) -> list[str]:
        """The runs whose idempotency keys begin so, oldest first."""
        query = self._ours.where(Run.idempotency_key.startswith(key_start)).order_by(Run.created_at)
        with self._database.read() as session:
            return list(session.scalars(query.with_only_columns(Run.id)))

    def get(self, run_id: str) -> Run:
        with self._database.read() as session:
            return self._find(session, run_id)

    def analysis_of(self, run_id: str) -> str:
        if analysis := self._field(run_id, Run.analysis):
            return analysis
        raise _not_found(run_id)

    def is_unfinished(self, run_id: str) -> bool:
        return self._field(run_id, Run.status) in UNFINISHED

    def request(self, run_id: str) -> bytes:
        """The run's request as JSON, with its defaults filled in and its references pinned."""
        with self._database.read() as session:
            run = self._find(session, run_id)
            return zlib.decompress(session.get_one(RunRequest, run.id).data)

    def page(self, only: RunFilter, after: Position | None, limit: int) -> list[Run]:
        query = newest_first(self._ours, Run, after).limit(limit)
        if only.analysis:
            query = query.where(Run.analysis == only.analysis)
        if only.status:
            query = query.where(Run.status == only.status)
        if only.created_after:
            query = query.where(Run.created_at > only.created_after)
        if only.created_before:
            query = query.where(Run.created_at < only.created_before)
        with self._database.read() as session:
            return list(session.scalars(query))

    def readers_of(self, run: Run, analyses: Collection[str], limit: int) -> list[Run]:
        """The newest runs of some analyses that read one of this run's tables."""
        tables = [link.table_id for link in run.tables]
        readers = select(RunSource.run_id).where(RunSource.table_id.in_(tables))
        query = newest_first(self._ours, Run, None).where(
            Run.id.in_(readers), Run.analysis.in_(analyses), Run.status == "succeeded"
        )
        with self._database.read() as session:
            return list(session.scalars(query.limit(limit)))

    def count_unfinished(self) -> int:
        query = self._ours.where(Run.status.in_(UNFINISHED)).with_only_columns(func.count(Run.id))
        with self._database.read() as session:
            return session.execute(query).scalar_one()

    def advance(self, run_id: str, stage: str, inputs: Document | None = None) -> bool:
        """Note a run's progress. False if it has finished, as when it was cancelled."""
        with self._database.write() as session:
            run = self._find(session, run_id, lock=True)
            if run.status in UNFINISHED:
                run.status, run.stage = "running", stage
                run.inputs = inputs or run.inputs
            return run.status == "running"

    def succeed(self, run_id: str, outcome: Outcome) -> None:
        """Store the results, unless the run has finished: another worker may have been first."""
        with self._database.write() as session:
            run = self._find(session, run_id, lock=True)
            if run.status in UNFINISHED:
                _succeed(run, outcome)
                _insert_tables(session, run.id, outcome)
                check_quota(session, self._scope)

    def fail(self, run_id: str, error: Document) -> None:
        with self._database.write() as session:
            run = self._find(session, run_id, lock=True)
            if run.status in UNFINISHED:
                _finish(run, "failed")
                run.error = error

    def cancel(self, run_id: str) -> Run:
        with self._database.write() as session:
            run = self._find(session, run_id, lock=True)
            if run.status in UNFINISHED:
                _finish(run, "cancelled")
                record(session, self._scope, "cancelled", "run", run.id)
            if run.status != "cancelled":
                raise ConflictError(f"The run has already {run.status}.")
            return run

    def publish(self, run_id: str, published: bool, extras: Document | None = None) -> Run:
        with self._database.write() as session:
            run = self._find(session, run_id, lock=True)
            if published and run.status != "succeeded":
                raise ConflictError(f"The run is {run.status}, so it has nothing to publish.")
            run.published, run.published_with = published, extras
            record(session, self._scope, "published" if published else "withdrew", "run", run.id)
            return run

    def pin(self, run_id: str, pinned: bool) -> None:
        with self._database.write() as session:
            self._find(session, run_id, lock=True).pinned = pinned
            record(session, self._scope, "pinned" if pinned else "unpinned", "run", run_id)

    def delete(self, run_id: str) -> None:
        with self._database.write() as session:
            run = self._find(session, run_id, lock=True)
            guard_published(run.id in shown_runs(session, run.organization_id), "run", self._scope)
            _delete(session, run)
            record(session, self._scope, "deleted", "run", run_id)

    def prune(self, run_id: str) -> None:
        """Delete a run that is too old, unless it was published or pinned since it was chosen."""
        with self._database.write() as session:
            run = self._find(session, run_id, lock=True)
            if run.published or run.pinned:
                raise ConflictError("This run is to be kept.")
            _delete(session, run)
            record(session, self._scope, "pruned", "run", run_id)

    def _find(self, session: Session, run_id: str, lock: bool = False) -> Run:
        query = self._ours.where(equals(Run.id, run_id))
        run = session.scalar(query.with_for_update() if lock else query)
        if run is None:
            raise _not_found(run_id)
        return run

    def _field(self, run_id: str, column: QueryableAttribute[str]) -> str | None:
        query = self._ours.where(equals(Run.id, run_id)).with_only_columns(column)
        with self._database.read() as session:
            return session.scalar(query)


def _not_found(run_id: str) -> NotFoundError:
    return NotFoundError(f"There is no run {quotable(run_id)!r}.")


def _delete(session: Session, run: Run) -> None:
    table_ids = [link.table_id for link in run.tables]
    refuse_if_read(session, table_ids, "run")
    if name := session.scalar(select(Schedule.name).filter_by(latest_run_id=run.id)):
        raise ConflictError(f"This run is the latest result of the schedule {name!r}.")
    session.delete(run)
    delete_tables(session, table_ids)


def _finish(run: Run, status: str) -> None:
    run.status, run.stage, run.finished_at = status, None, now()


def _succeed(run: Run, outcome: Outcome) -> None:
    run.warnings, run.engine_version = outcome.warnings, censal.__version__
    run.stored_bytes += sum(table.byte_count for table in outcome.tables.values())
    _finish(run, "succeeded")


def _insert_tables(session: Session, run_id: str, outcome: Outcome) -> list[RunTable]:
    insert_tables(session, outcome.tables.values())
    links = [
        RunTable(run_id=run_id, name=name, position=at, table_id=t.record.id, table=t.record)
        for at, (name, t) in enumerate(outcome.tables.items())
    ]
    insert_records(session, links)
    return links
