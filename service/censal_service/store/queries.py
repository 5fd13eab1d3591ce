"""Pieces of queries that the stores share."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import cache
from typing import Any, TypeVar

from sqlalchemy import ColumnElement, Insert, Select, delete, false, insert, select, tuple_
from sqlalchemy.orm import QueryableAttribute, Session

from censal_service.problems import ConflictError
from censal_service.store.database import Scope
from censal_service.store.schema import (
    Base,
    Document,
    Event,
    Firing,
    Organization,
    Run,
    RunSource,
    StoredTable,
)

# A place in a list that runs from the newest to the oldest: a creation time and an id.
Position = tuple[datetime, str]
_Query = TypeVar("_Query", bound=Select[Any])


def equals(column: QueryableAttribute[Any], text: str) -> ColumnElement[bool]:
    """Compare with a user's text. PostgreSQL would fail on a NUL, which nothing stored has."""
    return false() if "\0" in text else column == text


def newest_first(
    query: _Query, model: type[Run | Firing | Event], after: Position | None
) -> _Query:
    if after:
        query = query.where(tuple_(model.created_at, model.id) < after)
    return query.order_by(model.created_at.desc(), model.id.desc())


def refuse_if_read(session: Session, table_ids: Iterable[str], what: str) -> None:
    """A run must stay repeatable, so the tables that it read cannot be deleted."""
    readers = select(RunSource.run_id).where(RunSource.table_id.in_(table_ids)).distinct()
    if runs := session.scalars(readers.limit(5)).all():
        raise ConflictError(
            f"Runs depend on this {what}, such as {', '.join(runs)}. Delete them first."
        )


def delete_tables(session: Session, table_ids: Iterable[str]) -> None:
    session.flush()
    session.execute(delete(StoredTable).where(StoredTable.id.in_(table_ids)))


def lock_organization(session: Session, scope: Scope) -> None:
    """Make writers take turns where the row to lock, such as a new name's, may not exist yet."""
    query = select(Organization.id).filter_by(id=scope.organization_id)
    # This lock, unlike a plain FOR UPDATE, lets rows that refer to the organization be inserted.
    session.execute(query.with_for_update(key_share=True))


def insert_rows(session: Session, model: type[Base], rows: Sequence[Document]) -> None:
    """Insert at once, and past the ORM, whose bookkeeping would be a third of a small request."""
    if rows:
        session.connection().execute(_insert_into(model), rows)


def insert_records(session: Session, records: Sequence[Base]) -> None:
    """As `insert_rows`, for new records of one model. They stay out of the session."""
    if records:
        names = records[0].__table__.columns.keys()
        rows = [{name: getattr(record, name) for name in names} for record in records]
        insert_rows(session, type(records[0]), rows)


@cache
def _insert_into(model: type[Base]) -> Insert:
    return insert(Base.metadata.tables[model.__tablename__])
