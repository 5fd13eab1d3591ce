"""Datasets: uploaded files, read into versioned tables."""

from datetime import datetime
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from censal_service.api.access import ScopeDep
from censal_service.api.bodies import FileBody
from censal_service.api.caching import NOT_MODIFIED, tagged_version
from censal_service.api.dependencies import SettingsDep
from censal_service.api.documents import Document, Page, Row
from censal_service.api.offloading import offloaded
from censal_service.api.responses import (
    BINARY,
    NAME_PATTERN,
    OCTETS,
    json_response,
)
from censal_service.api.rows import ROW_RESPONSES, RowQuery, serve_rows
from censal_service.api.versions import VERSION, Name, VersionRoutes
from censal_service.arrow_types import to_arrow
from censal_service.files.reading import Hints, Report
from censal_service.jobs.uploads import Delivery, preview_upload, store_upload
from censal_service.store.datasets import Datasets
from censal_service.store.schema import DatasetVersion

PREVIEW_ROWS = 20
MAX_FILES = 200

router = APIRouter(prefix="/v1/datasets", tags=["datasets"])


class ReadFile(Document):
    name: str
    """The dataset's name."""
    row_count: int
    """The number of rows in the table."""
    columns: list[str]
    """The names of its columns, in order."""
    reading: Report
    """What was found in the file, and what was left out."""


class DryRun(ReadFile):
    """A file that was read and not stored."""

    rows: list[Row]
    """The first 20 rows."""


class Dataset(ReadFile):
    """One version of a dataset. It never changes."""

    version: int
    """Its number, from 1."""
    created_at: datetime
    """When it was uploaded."""
    created_by: str | None
    """The id of the key that uploaded it."""
    sha256: str
    """The digest of the original file."""
    byte_count: int
    """The size of the original file."""
    hints: dict[str, Any]
    """The hints that it was read with."""
    href: str
    """The address of its rows."""
    original_href: str
    """The address of the original file."""


class DatasetPage(Page):
    """Datasets, in order of name."""

    datasets: list[Dataset]
    """The latest version of each."""


class VersionPage(Page):
    """A dataset's versions, newest first."""

    versions: list[Dataset]
    """The versions on this page."""


class UploadQuery(Hints):
    dry_run: bool = False
    """Say how the file would be read, and store nothing."""
    add: bool = False
    """Make the new version from the latest one and this file. A date that is there is replaced."""
    match_to: str | None = Field(None, pattern=NAME_PATTERN)
    """A dataset, such as a census, whose codes, names and parents the areas are to take."""


class DatasetRowQuery(RowQuery):
    version: int | None = Field(None, ge=1, le=2**31, description=VERSION)


def _own_fields(version: DatasetVersion) -> dict[str, Any]:
    columns = [column["name"] for column in version.table.columns]
    return {"hints": version.hints, "row_count": version.table.row_count, "columns": columns}


_versions = VersionRoutes(Datasets, "rows", _own_fields)
_FORM = {
    "type": "object",
    "properties": {
        "file": BINARY["schema"] | {"description": "The file. Repeat it for each part."},
        "hints": {
            "type": "string",
            "description": "Hints for the file before it alone, written as in a query.",
        },
    },
}
_EXAMPLE = "area,date,population\nSucre,1971-11-02,21659\nSucre,1981-10-20,25581\n"
_FILE_BODY = {
    "description": "A table in any format that is read, or a zip. The content type is ignored.",
    "required": True,
    "content": {
        OCTETS: BINARY | {"examples": {"example": {"value": _EXAMPLE}}},
        "multipart/form-data": {"schema": _FORM},
    },
}


@router.post(
    "/{name}",
    status_code=201,
    response_model=Dataset,
    responses={200: {"model": Dataset | DryRun, "description": "No new version was made."}},
    openapi_extra={"requestBody": _FILE_BODY},
)
@offloaded("upload")
def upload_dataset(
    request: Request,
    name: Name,
    query: Annotated[UploadQuery, Query()],
    scope: ScopeDep,
    settings: SettingsDep,
    body: FileBody,
) -> Response:
    """Reads files into a new version, unless the latest came from the same bytes and hints."""
    hints = Hints.model_validate(query.model_dump(include=set(Hints.model_fields)))
    delivery = Delivery(name, body.files(MAX_FILES), hints, query.add, query.match_to)
    if query.dry_run:
        reading = preview_upload(delivery, scope, settings)
        preview = DryRun(
            name=name,
            row_count=len(reading.frame),
            columns=list(reading.frame),
            reading=reading.report,
            rows=to_arrow(reading.frame.head(PREVIEW_ROWS), reading.kinds).to_pylist(),
        )
        return json_response(preview)
    return _versions.uploaded(request, *store_upload(delivery, scope, settings))


_versions.add_to(router, Dataset, DatasetPage, VersionPage)


@router.get("/{name}/rows", responses=ROW_RESPONSES | NOT_MODIFIED)
@offloaded("read")
def get_dataset_rows(
    request: Request, name: Name, query: Annotated[DatasetRowQuery, Query()], scope: ScopeDep
) -> Response:
    """Gives the rows that match the filters."""
    found = Datasets(scope).get(name, query.version)
    rows = partial(serve_rows, request, query, scope.database, found.table, name, is_result=False)
    return tagged_version(request, found, partial(rows, version=found.version))
