"""What organizations have published. It needs no key."""

from typing import Annotated

from fastapi import APIRouter, Depends, Path, Request, Response

from censal_service.api import documents
from censal_service.api.caching import NOT_MODIFIED
from censal_service.api.dependencies import DatabaseDep
from censal_service.api.offloading import deferred, offloaded
from censal_service.api.responses import path_to
from censal_service.api.results import StandingAddress, StandingQueryDep, TableName
from censal_service.api.rows import ROW_RESPONSES
from censal_service.store.oversight import Oversight
from censal_service.store.schema import Document, Run

router = APIRouter(prefix="/v1/public", tags=["public"], responses=NOT_MODIFIED)

PublicId = Annotated[str, Path(description="The id of a published run or schedule.")]


def _join_line(request: Request, id: PublicId, database: DatabaseDep) -> None:
    request.state.organization_id = Oversight(database).publisher_of(id)
    request.state.is_public = True


@deferred
def _publication(
    id: PublicId, database: DatabaseDep, _: Annotated[None, Depends(_join_line)]
) -> tuple[Run, Document]:
    return Oversight(database).published(id)


Publication = Annotated[tuple[Run, Document], Depends(_publication)]


@deferred
def _published(
    request: Request, id: PublicId, publication: Publication, database: DatabaseDep
) -> StandingAddress:
    run, _ = publication
    # Who made it, and from what, is the organization's own business.
    run.created_by, run.inputs = None, {}
    return StandingAddress(request, database, run, path_to(request, "public", id))


Published = Annotated[StandingAddress, Depends(_published)]


@router.get("/{id}", response_model=documents.Run)
@offloaded("read")
def get_published_run(published: Published) -> Response:
    """Gives a published run, or the latest result of a published schedule."""
    return published.document()


@router.get("/{id}/tables/{name}", responses=ROW_RESPONSES)
@offloaded("read")
def get_published_table(published: Published, name: TableName, query: StandingQueryDep) -> Response:
    """Gives the rows of one of its tables that match the filters."""
    return published.table(name, query)
