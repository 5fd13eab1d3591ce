"""What an admin may publish beside a run's own tables."""

from typing import Annotated

from fastapi import Depends, Query
from pydantic import BaseModel, ConfigDict, Field

from censal_service.api.access import ScopeDep
from censal_service.api.offloading import deferred
from censal_service.api.responses import NAME_PATTERN
from censal_service.store.datasets import Maps
from censal_service.store.schema import Document, now


class Extras(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    censuses: bool = False
    """Also publish the censuses that it was given, for its charts and reports."""
    related: bool = False
    """Let its reports show the households and other groups derived from it so far, or the
    projection that it is derived from."""
    map: str | None = Field(None, pattern=NAME_PATTERN)
    """Also publish the outlines of its areas, from this map as it is now."""


@deferred
def _extras(extras: Annotated[Extras, Query()], scope: ScopeDep) -> Document:
    """What is public is fixed now: a writer's later map or run does not become so."""
    chosen: Document = {"censuses": True} if extras.censuses else {}
    if extras.related:
        chosen["related_before"] = now().isoformat()
    if extras.map:
        chosen["map"] = {"name": extras.map, "version": Maps(scope).get(extras.map).version}
    return chosen


ExtrasDep = Annotated[Document, Depends(_extras)]
