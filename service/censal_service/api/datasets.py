"""Datasets: uploaded files, read into versioned tables."""

from datetime import datetime
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response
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
    NamePageQuery,
    NumberPageQuery,
    file_response,
    file_responses,
    json_response,
    path_to,
)
from censal_service.api.rows import ROW_RESPONSES, RowQuery, serve_rows
from censal_service.arrow_types import to_arrow
from censal_service.files.exports import Export
from censal_service.files.reading import Hints, Report
from censal_service.jobs.uploads import Delivery, preview_upload, store_upload
from censal_service.store.datasets import Datasets
from censal_service.store.schema import DatasetVersion

PREVIEW_ROWS = 20
MAX_FILES = 200
_EXTENSIONS = {"gzip": "gz", "json-stat": "json"}

router = APIRouter(prefix="/v1/datasets", tags=["datasets"])

_NAME = "The dataset's name: up to 100 letters, digits, and any of `_`, `.` and `-`."
Name = Annotated[str, Path(pattern=NAME_PATTERN, description=_NAME)]
_VERSION = "The version. Left out, it is the latest."
Version = Annotated[int | None, Query(ge=1, le=2**31, description=_VERSION)]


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
    version: int | None = Field(None, ge=1, le=2**31, description=_VERSION)


def _document(request: Request, version: DatasetVersion) -> dict[str, Any]:
    name, query = version.dataset.name, f"?version={version.version}"
    stored = ("version", "created_at", "created_by", "sha256", "byte_count", "hints")
    return {
        "name": name,
        **{field: getattr(version, field) for field in stored},
        "row_count": version.table.row_count,
        "columns": [column["name"] for column in version.table.columns],
        "href": path_to(request, "datasets", name, "rows") + query,
        "original_href": path_to(request, "datasets", name, "original") + query,
        "reading": version.report,
    }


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
    version, is_new = store_upload(delivery, scope, settings)
    location = f"{path_to(request, 'datasets', name)}?version={version.version}"
    return json_response(_document(request, version), 201 if is_new else 200, Location=location)


@router.get("", response_model=DatasetPage)
@offloaded("read")
def list_datasets(
    request: Request, query: Annotated[NamePageQuery, Query()], scope: ScopeDep
) -> Response:
    """Lists the latest version of each dataset."""
    found = Datasets(scope).page(query.cursor or "", query.limit + 1)
    describe = partial(_document, request)
    return query.page(request, "datasets", found, describe, lambda last: last.dataset.name)


@router.get("/{name}", response_model=Dataset, responses=NOT_MODIFIED)
@offloaded("read")
def get_dataset(request: Request, name: Name, scope: ScopeDep, version: Version = None) -> Response:
    """Gives a version of a dataset, and how its file was read."""
    found = Datasets(scope).get(name, version)
    return tagged_version(request, found, lambda: json_response(_document(request, found)))


@router.delete("/{name}", status_code=204)
@offloaded("change")
def delete_dataset(name: Name, scope: ScopeDep) -> None:
    """Deletes every version of a dataset, unless a run depends on one."""
    Datasets(scope).delete(name)


@router.get("/{name}/versions", response_model=VersionPage)
@offloaded("read")
def list_dataset_versions(
    request: Request, name: Name, query: Annotated[NumberPageQuery, Query()], scope: ScopeDep
) -> Response:
    """Lists a dataset's versions."""
    found = Datasets(scope).versions(name, query.cursor, query.limit + 1)
    describe = partial(_document, request)
    return query.page(request, "versions", found, describe, lambda last: last.version)


@router.delete("/{name}/versions/{version}", status_code=204)
@offloaded("change")
def delete_dataset_version(
    name: Name,
    version: Annotated[int, Path(ge=1, le=2**31, description="The version.")],
    scope: ScopeDep,
) -> None:
    """Deletes one version, unless a run depends on it."""
    Datasets(scope).delete(name, version)


@router.get("/{name}/rows", responses=ROW_RESPONSES | NOT_MODIFIED)
@offloaded("read")
def get_dataset_rows(
    request: Request, name: Name, query: Annotated[DatasetRowQuery, Query()], scope: ScopeDep
) -> Response:
    """Gives the rows that match the filters."""
    found = Datasets(scope).get(name, query.version)
    rows = partial(
        serve_rows, request, query, scope.database, found.table, name, version=found.version
    )
    return tagged_version(request, found, rows)


@router.get(
    "/{name}/original",
    response_class=Response,
    responses=file_responses("The file.", OCTETS) | NOT_MODIFIED,
)
@offloaded("export")
def get_dataset_original(
    request: Request, name: Name, scope: ScopeDep, version: Version = None
) -> Response:
    """Gives the file as it was uploaded, byte for byte. Several come in a zip."""
    datasets = Datasets(scope)
    found = datasets.get(name, version)
    kind: str = found.report.get("archive") or found.report["format"]
    export = Export(OCTETS, _EXTENSIONS.get(kind, kind), datasets.original(found))
    return tagged_version(request, found, partial(file_response, export, f"{name}-{found.version}"))
