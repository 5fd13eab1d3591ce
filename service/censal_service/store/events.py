"""Who did what. An event is stored in the transaction of its deed."""

import uuid
from collections.abc import Mapping
from typing import Literal

from sqlalchemy import select
from sqlalchemy.orm import Session

from censal_service.store.database import Scope
from censal_service.store.queries import Position, equals, insert_rows, newest_first
from censal_service.store.schema import Event, now

Action = Literal[
    "uploaded", "ran", "cancelled", "created", "replaced", "paused", "resumed", "fired",
    "published", "withdrew", "pinned", "unpinned", "deleted", "pruned",
]  # fmt: skip


def record(
    session: Session,
    scope: Scope,
    action: Action,
    kind: str,
    subject: str,
    version: int | None = None,
) -> None:
    who = {"organization_id": scope.organization_id, "created_by": scope.key_id}
    what = {"action": action, "kind": kind, "subject": subject, "version": version}
    insert_rows(session, Event, [{"id": str(uuid.uuid4()), "created_at": now(), **who, **what}])


def page_of_events(
    scope: Scope, only: Mapping[str, str], after: Position | None, limit: int
) -> list[Event]:
    query = select(Event).filter_by(organization_id=scope.organization_id)
    query = query.where(*(equals(getattr(Event, name), text) for name, text in only.items()))
    with scope.database.read() as session:
        return list(session.scalars(newest_first(query, Event, after).limit(limit)))
