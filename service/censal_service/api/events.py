"""Who uploaded, ran, published and deleted what."""

from datetime import datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Request, Response

from censal_service.api.access import ScopeDep, require_admin
from censal_service.api.documents import Document, Page
from censal_service.api.offloading import offloaded
from censal_service.api.responses import TimePageQuery, time_cursor
from censal_service.store.events import Action, page_of_events

router = APIRouter(prefix="/v1/events", tags=["operation"], dependencies=[Depends(require_admin)])

Kind = Literal["dataset", "map", "run", "schedule"]


class Event(Document):
    """Something that was done in this organization."""

    created_at: datetime
    """When it was done."""
    created_by: str | None
    """The id of the key that did it. It is null for pruning, and while there were no keys."""
    action: Action
    """What was done."""
    kind: Kind
    """To what kind of thing."""
    subject: str
    """That thing's name, or a run's id."""
    version: int | None
    """The version, of a dataset or a map."""


class EventPage(Page):
    """Events, newest first."""

    events: list[Event]
    """The events on this page."""


class EventQuery(TimePageQuery):
    created_by: str | None = None
    """Keep what the key with this id did."""
    action: Action | None = None
    """Keep the events of this action."""
    kind: Kind | None = None
    """Keep the events about this kind of thing."""
    subject: str | None = None
    """Keep the events about the thing with this name or id."""


@router.get("", response_model=EventPage)
@offloaded("read")
def list_events(
    request: Request, query: Annotated[EventQuery, Query()], scope: ScopeDep
) -> Response:
    """Tells an admin who did what in their organization, also to things since deleted."""
    only = query.model_dump(exclude={"limit", "cursor"}, exclude_none=True)
    found = page_of_events(scope, only, query.after, query.limit + 1)
    return query.page(request, "events", found, Event.model_validate, time_cursor)
