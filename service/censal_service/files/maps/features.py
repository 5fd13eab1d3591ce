"""The polygons of GeoJSON or of a zipped shapefile, with their properties as text."""

import io
import json
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import shapefile
import shapely
from numpy.typing import NDArray
from shapely.geometry import shape

from censal.errors import Fault, InputError
from censal.vocabulary.spellings import parse_text
from censal_service.problems import OverLimitError

MapFormat = Literal["geojson", "zip"]
Shapes = NDArray[np.object_]
Texts = list[str | None]
_Feature = tuple[Mapping[str, Any] | None, Mapping[str, Any]]  # a geometry, and its properties

_MAX_PROPERTIES = 200
_FARTHEST = 1e9  # No map of the Earth reaches so far, even in feet.


@dataclass(frozen=True)
class Features:
    format: MapFormat
    shapes: Shapes  # each a valid polygon or multipolygon
    properties: dict[str, Texts]  # a value for each shape
    without_polygon: int


def read_features(data: bytes, max_unpacked_bytes: int) -> Features:
    format: MapFormat = "zip" if data.startswith(b"PK") else "geojson"
    try:
        found = _of_shapefile(data, max_unpacked_bytes) if format == "zip" else _of_geojson(data)
        pairs = [(_polygon(geometry), properties) for geometry, properties in found]
    except (InputError, OverLimitError, MemoryError):
        raise
    except json.JSONDecodeError as error:
        raise _unreadable(f"The file is not valid JSON, at line {error.lineno:,}.") from None
    except Exception:  # The parsers raise every kind of error on a damaged file.
        raise _unreadable("The file is damaged, or is not a map.") from None
    kept = [(polygon, properties) for polygon, properties in pairs if polygon is not None]
    if not kept:
        raise _unreadable("The file has no polygons.")
    names = list(dict.fromkeys(name for _, properties in kept for name in properties))
    columns = {
        label: [_text(properties.get(name)) for _, properties in kept]
        for name in names[:_MAX_PROPERTIES]
        if (label := _text(name))
    }
    shapes = np.array([polygon for polygon, _ in kept], dtype=object)
    return Features(format, shapes, columns, len(pairs) - len(kept))


def _unreadable(cause: str) -> InputError:
    advice = "Send GeoJSON, or a zip that holds one shapefile's .shp and .dbf."
    return InputError(Fault("unreadable_map", f"{cause} {advice}"))


def _of_geojson(data: bytes) -> Iterator[_Feature]:
    try:
        document = json.loads(data)
    except UnicodeDecodeError:
        document = json.loads(data.decode("cp1252"))
    if document["type"] == "Topology":
        raise _unreadable("The file is TopoJSON.")
    for feature in [document] if document["type"] == "Feature" else document["features"]:
        own_id = {"id": feature["id"]} if "id" in feature else {}
        yield feature.get("geometry"), {**own_id, **(feature.get("properties") or {})}


def _of_shapefile(data: bytes, max_unpacked_bytes: int) -> Iterator[_Feature]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {
            m.filename.lower(): m for m in archive.infolist() if "__MACOSX" not in m.filename
        }
        layers = [name.removesuffix(".shp") for name in members if name.endswith(".shp")]
        if len(layers) != 1:
            raise _unreadable(f"The zip holds {len(layers)} shapefiles.")
        if f"{layers[0]}.dbf" not in members:
            raise _unreadable("The zip has no .dbf, which holds the areas' codes.")
        wanted = {end: members.get(f"{layers[0]}.{end}") for end in ("shp", "shx", "dbf", "cpg")}
        if sum(member.file_size for member in wanted.values() if member) > max_unpacked_bytes:
            raise OverLimitError(f"The shapefile unpacks to over {max_unpacked_bytes:,} bytes.")
        parts = {end: archive.read(member) for end, member in wanted.items() if member}
    shx = io.BytesIO(parts["shx"]) if "shx" in parts else None
    outlines = shapefile.Reader(shp=io.BytesIO(parts["shp"]), shx=shx).iterShapes()
    for outline, record in zip(outlines, _records(parts), strict=True):
        if record is not None:  # or else it is marked as deleted
            yield outline.__geo_interface__ if outline and outline.points else None, record


def _records(parts: Mapping[str, bytes]) -> list[dict[str, Any] | None]:
    """A .cpg names the encoding, but many files have none, and some a wrong one."""

    def read(encoding: str) -> list[dict[str, Any] | None]:
        table = shapefile.Reader(dbf=io.BytesIO(parts["dbf"]), encoding=encoding)
        records = (table.record(index) for index in range(len(table)))
        return [None if record is None else record.as_dict() for record in records]

    declared = parts.get("cpg", b"").decode("ascii", "ignore").strip().removeprefix("ANSI ")
    for encoding in ("utf-8", declared or "cp1252"):
        with suppress(ValueError, LookupError, shapefile.ShapefileException):
            return read(encoding)
    return read("latin-1")


def _polygon(geometry: Mapping[str, Any] | None) -> shapely.Geometry | None:
    if not geometry:
        return None
    with np.errstate(invalid="ignore"):
        parts = shapely.get_parts(shapely.get_parts(shapely.force_2d(shape(dict(geometry)))))
    polygons = parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON]
    if not (np.abs(shapely.get_coordinates(polygons)) < _FARTHEST).all():
        raise _unreadable("Some coordinates are not places on the Earth.")
    whole = shapely.MultiPolygon(list(polygons))
    valid = shapely.make_valid(whole, method="structure", keep_collapsed=False)
    return None if valid.is_empty else valid


def _text(value: object) -> str | None:
    if isinstance(value, str | int | float) and not isinstance(value, bool):
        with suppress(ValueError):
            return parse_text(value) or None
    return None
