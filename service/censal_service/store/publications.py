"""What everyone can see, of which only an admin may remove any part."""

from collections.abc import Iterator
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from censal_service.problems import ForbiddenError
from censal_service.store.database import Scope
from censal_service.store.schema import Document, Run, RunSource, RunTable, Schedule


def guard_published(published: bool, what: str, scope: Scope) -> None:
    if published and not scope.is_admin:
        raise ForbiddenError(f"This {what} is published, so this needs the role admin.")


def shown_runs(session: Session, organization_id: int) -> set[str]:
    """The runs that are published, by themselves or as related to one that is."""
    shown: set[str] = set()
    for run_id, extras in _publications(session, organization_id):
        shown.update([run_id] if run_id else [])
        if moment := extras.get("related_before"):
            readers = (
                select(Run.id)
                .join(RunSource, RunSource.run_id == Run.id)
                .join(RunTable, RunTable.table_id == RunSource.table_id)
                .where(RunTable.run_id == run_id, Run.created_at <= datetime.fromisoformat(moment))
            )
            shown.update(session.scalars(readers))
    return shown


def shown_map_versions(session: Session, organization_id: int, name: str) -> set[int]:
    maps = (extras.get("map") for _, extras in _publications(session, organization_id))
    return {shown["version"] for shown in maps if shown and shown["name"] == name}


def _publications(session: Session, organization_id: int) -> Iterator[tuple[str | None, Document]]:
    """The run that each shows at present, and what was published beside it."""
    for model, shows in ((Run, Run.id), (Schedule, Schedule.latest_run_id)):
        query = select(shows, model.published_with).where(
            model.organization_id == organization_id, model.published
        )
        for run_id, extras in session.execute(query).all():
            yield run_id, extras or {}
