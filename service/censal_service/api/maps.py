"""Maps: uploaded boundaries, versioned as datasets are."""

from datetime import datetime
from functools import partial
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import Field

from censal_service.analyses.validation import StrictModel
from censal_service.api.access import ScopeDep
from censal_service.api.bodies import FileBody
from censal_service.api.caching import NOT_MODIFIED, tagged_version
from censal_service.api.datasets import Version
from censal_service.api.dependencies import SettingsDep
from censal_service.api.documents import Document, Page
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
from censal_service.files.exports import Export
from censal_service.files.maps import MapHints, MapReading, Unmatched
from censal_service.jobs.maps import read_boundaries, shapes_of, store_map
from censal_service.store.datasets import Maps
from censal_service.store.schema import DatasetVersion

router = APIRouter(prefix="/v1/maps", tags=["maps"])

_NAME = "The map's name: up to 100 letters, digits, and any of `_`, `.` and `-`."
Name = Annotated[str, Path(pattern=NAME_PATTERN, description=_NAME)]


class MapDryRun(Document):
    """A file of boundaries that was read."""

    name: str
    """The map's name."""
    reading: MapReading
    """What was found in the file, and which areas do not match."""


class Map(MapDryRun):
    """One version of a map. It never changes."""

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
    href: str
    """The address of its shapes."""
    original_href: str
    """The address of the original file."""


class MapPage(Page):
    """Maps, in order of name."""

    maps: list[Map]
    """The latest version of each."""


class MapVersionPage(Page):
    """A map's versions, newest first."""

    versions: list[Map]
    """The versions on this page."""


class Shapes(Document):
    """Simplified outlines, as GeoJSON."""

    type: Literal["FeatureCollection"]
    """As GeoJSON requires."""
    map: str | None
    """The map that they are from, or null if no map has any of the areas."""
    version: int | None
    """Its version."""
    geographic: bool
    """Whether the coordinates are longitudes and latitudes."""
    without_shape: Unmatched
    """The areas that the map lacks."""
    features: list[dict[str, Any]]
    """One for each area, with the properties `area` and `name`."""


class MapUploadQuery(StrictModel):
    dataset: str | None = Field(None, pattern=NAME_PATTERN)
    """The dataset whose areas the map is of. Left out, it is the recent one that fits best."""
    property: str | None = Field(None, min_length=1, max_length=200)
    """The property that holds the areas' codes, or two joined as `A+B`. Left out, it is found."""
    dry_run: bool = False
    """Say how the file would be read, and store nothing."""


def _document(request: Request, version: DatasetVersion) -> dict[str, Any]:
    name, query = Maps.name_of(version), f"?version={version.version}"
    stored = ("version", "created_at", "created_by", "sha256", "byte_count")
    return {
        "name": name,
        **{field: getattr(version, field) for field in stored},
        "href": path_to(request, "maps", name, "shapes") + query,
        "original_href": path_to(request, "maps", name, "original") + query,
        "reading": version.report,
    }


_SQUARE = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]]}
_EXAMPLE = {"type": "Feature", "properties": {"area": "Sucre"}, "geometry": _SQUARE}
_FILE_BODY = {
    "description": "GeoJSON, or a zipped shapefile. The content type is ignored.",
    "required": True,
    "content": {
        "application/json": {
            "schema": {"type": "object"},
            "examples": {"example": {"value": _EXAMPLE}},
        },
        OCTETS: BINARY,
    },
}


@router.post(
    "/{name}",
    status_code=201,
    response_model=Map,
    responses={200: {"model": Map | MapDryRun, "description": "No new version was made."}},
    openapi_extra={"requestBody": _FILE_BODY},
)
@offloaded("upload")
def upload_map(
    request: Request,
    name: Name,
    query: Annotated[MapUploadQuery, Query()],
    scope: ScopeDep,
    settings: SettingsDep,
    body: FileBody,
) -> Response:
    """Reads boundaries into a new version, and says which areas do not match."""
    data = body.files()[0].data
    hints = MapHints(query.dataset, query.property)
    if query.dry_run:
        reading = read_boundaries(data, hints, scope, settings).reading
        return json_response(MapDryRun(name=name, reading=reading))
    version, is_new = store_map(name, data, hints, scope, settings)
    location = f"{path_to(request, 'maps', name)}?version={version.version}"
    return json_response(_document(request, version), 201 if is_new else 200, Location=location)


@router.get("", response_model=MapPage)
@offloaded("read")
def list_maps(
    request: Request, query: Annotated[NamePageQuery, Query()], scope: ScopeDep
) -> Response:
    """Lists the latest version of each map."""
    found = Maps(scope).page(query.cursor or "", query.limit + 1)
    return query.page(request, "maps", found, partial(_document, request), Maps.name_of)


@router.get("/{name}", response_model=Map, responses=NOT_MODIFIED)
@offloaded("read")
def get_map(request: Request, name: Name, scope: ScopeDep, version: Version = None) -> Response:
    """Gives a version of a map, and how its file was read."""
    found = Maps(scope).get(name, version)
    return tagged_version(request, found, lambda: json_response(_document(request, found)))


@router.delete("/{name}", status_code=204)
@offloaded("change")
def delete_map(name: Name, scope: ScopeDep) -> None:
    """Deletes every version of a map."""
    Maps(scope).delete(name)


@router.get("/{name}/versions", response_model=MapVersionPage)
@offloaded("read")
def list_map_versions(
    request: Request, name: Name, query: Annotated[NumberPageQuery, Query()], scope: ScopeDep
) -> Response:
    """Lists a map's versions."""
    found = Maps(scope).versions(name, query.cursor, query.limit + 1)
    describe = partial(_document, request)
    return query.page(request, "versions", found, describe, lambda last: last.version)


@router.delete("/{name}/versions/{version}", status_code=204)
@offloaded("change")
def delete_map_version(
    name: Name,
    version: Annotated[int, Path(ge=1, le=2**31, description="The version.")],
    scope: ScopeDep,
) -> None:
    """Deletes one version."""
    Maps(scope).delete(name, version)


@router.get("/{name}/shapes", response_model=Shapes, responses=NOT_MODIFIED)
@offloaded("read")
def get_map_shapes(
    request: Request, name: Name, scope: ScopeDep, version: Version = None
) -> Response:
    """Gives the outlines, simplified for the screen."""
    found = Maps(scope).get(name, version)
    return tagged_version(
        request, found, lambda: json_response(shapes_of(scope.database, found, None))
    )


@router.get(
    "/{name}/original", response_class=Response, responses=file_responses("The file.", OCTETS)
)
@offloaded("export")
def get_map_original(name: Name, scope: ScopeDep, version: Version = None) -> Response:
    """Gives the file as it was uploaded, byte for byte."""
    maps = Maps(scope)
    found = maps.get(name, version)
    export = Export(OCTETS, found.report["format"], maps.original(found))
    return file_response(export, f"{name}-{found.version}")
