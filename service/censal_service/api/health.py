"""Checks of health, which need no key."""

from typing import Literal

import anyio
from fastapi import APIRouter, HTTPException

import censal
from censal_service.api.dependencies import DatabaseDep
from censal_service.api.documents import Document

_READY_SECONDS = 3

router = APIRouter(tags=["operation"])


class Health(Document):
    """The service is up."""

    status: Literal["ok"]
    """Always `ok`."""
    version: str
    """The version of Censal."""


@router.get("/health")
async def health() -> Health:
    """Answers as long as the process is alive. It does not touch the database."""
    return Health(status="ok", version=censal.__version__)


@router.get("/health/ready")
async def ready(database: DatabaseDep) -> Health:
    """Answers 200 if the database does within three seconds, and otherwise 503."""
    with anyio.move_on_after(_READY_SECONDS):
        await anyio.to_thread.run_sync(database.check, abandon_on_cancel=True)
        return Health(status="ok", version=censal.__version__)
    raise HTTPException(503, f"The database did not answer within {_READY_SECONDS} seconds.")
