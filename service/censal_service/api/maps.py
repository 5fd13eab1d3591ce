"""Maps: uploaded boundaries, versioned as datasets are."""

from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from censal_service.analyses.validation import StrictModel
from censal_service.api.access import ScopeDep
from censal_service.api.bodies import FileBody
from censal_service.api.caching import NOT_MODIFIED, tagged_version
from censal_service.api.dependencies import SettingsDep
from censal_service.api.documents import Document, Page
from censal_service.api.offloading import offloaded
from censal_service.api.responses import (
    BINARY,
    NAME_PATTERN,
    OCTETS,
    json_response,
)
from censal_service.api.versions import Name, Version, VersionRoutes
from censal_service.files.maps import MapHints, MapReading, Unmatched
from censal_service.jobs.maps import read_boundaries, shapes_of, store_map
from censal_service.store.datasets import Maps

router = APIRouter(prefix="/v1/maps", tags=["maps"])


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


_versions = VersionRoutes(Maps, "shapes")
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
    return _versions.uploaded(request, *store_map(name, data, hints, scope, settings))


_versions.add_to(router, Map, MapPage, MapVersionPage)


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
