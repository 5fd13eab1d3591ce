"""How much each organization stores, and may store."""

from sqlalchemy import Text, cast, func, select
from sqlalchemy.orm import Session

from censal_service.problems import OverLimitError
from censal_service.store.database import Scope
from censal_service.store.queries import lock_organization
from censal_service.store.schema import Dataset, DatasetVersion, Run, Schedule


def stored_bytes(session: Session, organization_id: int) -> int:
    """Its runs, datasets, maps and schedules, without the database's own overhead."""
    sums = (
        select(func.sum(Run.stored_bytes)).where(Run.organization_id == organization_id),
        select(func.sum(DatasetVersion.stored_bytes))
        .join(Dataset)
        .where(Dataset.organization_id == organization_id),
        select(func.sum(func.length(cast(Schedule.steps, Text)))).where(
            Schedule.organization_id == organization_id
        ),
    )
    return sum(int(session.scalar(query) or 0) for query in sums)


def check_quota(session: Session, scope: Scope) -> None:
    """End a transaction that stores something with this. If it raises, nothing is stored."""
    if scope.max_stored_bytes is None:
        return
    lock_organization(session, scope)
    if (total := stored_bytes(session, scope.organization_id)) > scope.max_stored_bytes:
        raise OverLimitError(
            f"With this, your organization would store {total:,} bytes, and "
            f"CENSAL_MAX_STORED_BYTES allows {scope.max_stored_bytes:,}. "
            "Delete some runs or datasets."
        )
