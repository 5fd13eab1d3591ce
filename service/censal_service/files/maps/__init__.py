"""Boundaries: a file's features → the area that each one is → shapes light enough for a screen."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd
import shapely
from pydantic import BaseModel, ConfigDict

from censal.errors import Fault, InputError
from censal.tabular.columns import Kind
from censal_service.files.maps.features import Features, MapFormat, read_features
from censal_service.files.maps.matching import Areas, Identity, identify
from censal_service.files.maps.outlines import is_geographic, outlines_for_screen

MAP_COLUMNS = {"area": Kind.TEXT, "name": Kind.TEXT, "geometry": Kind.TEXT}
_MAX_LISTED = 50


class _Described(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class Unmatched(_Described):
    """Areas that are on one side only."""

    count: int
    """How many there are."""
    areas: list[str]
    """The first 50, each with its name."""

    @classmethod
    def among(cls, names: Areas, others: Areas) -> "Unmatched":
        alone = sorted(names.keys() - others.keys())
        labels = [f"{names[a]} ({a})" if names[a] not in (None, a) else a for a in alone]
        return cls(count=len(alone), areas=labels[:_MAX_LISTED])


class MapReading(_Described):
    """How a file of boundaries was read."""

    format: MapFormat
    """The kind of file, known by its content. `zip` holds a shapefile."""
    code_property: str
    """The property that holds the areas' codes. Two that were joined are written `A+B`."""
    name_property: str | None
    """The property that holds their names."""
    properties: list[str]
    """All the properties of the features."""
    features: int
    """The features in the file. Those with the same code were made one area."""
    features_left_out: int
    """Those of them that have no polygon, or no code."""
    areas: int
    """The areas on the map."""
    geographic: bool
    """Whether the coordinates are longitudes and latitudes. Others are drawn as they are."""
    points_read: int
    """The points in the file's outlines."""
    points_kept: int
    """The points that are left for the screen."""
    dataset: str | None
    """The dataset whose areas the map was matched with."""
    without_shape: Unmatched | None
    """The dataset's areas that the map lacks."""
    without_data: Unmatched | None
    """The map's areas that the dataset lacks."""


@dataclass(frozen=True)
class MapHints:
    dataset: str | None = None
    property: str | None = None


@dataclass(frozen=True)
class ReadMap:
    frame: pd.DataFrame  # has `MAP_COLUMNS`, with each geometry as GeoJSON
    reading: MapReading


def read_map(
    data: bytes, hints: MapHints, datasets: Mapping[str, Areas], max_unpacked_bytes: int
) -> ReadMap:
    """Read GeoJSON or a zipped shapefile, and match it with the dataset that it fits best."""
    features = read_features(data, max_unpacked_bytes)
    identity = identify(features.properties, datasets, hints.property, bool(hints.dataset))
    frame = _areas_of(features, identity)
    geographic = is_geographic(features.shapes)
    outlines = outlines_for_screen(frame["geometry"].to_numpy(), geographic)
    frame["geometry"] = shapely.to_geojson(outlines)

    drawn = dict(zip(frame["area"], frame["name"], strict=True))
    counted = datasets[identity.dataset] if identity.dataset else None
    reading = MapReading(
        format=features.format,
        code_property=identity.code_property,
        name_property=identity.name_property,
        properties=list(features.properties),
        features=len(features.shapes) + features.without_polygon,
        features_left_out=features.without_polygon + identity.areas.count(None),
        areas=len(frame),
        geographic=geographic,
        points_read=int(shapely.get_num_coordinates(features.shapes).sum()),
        points_kept=int(shapely.get_num_coordinates(outlines).sum()),
        dataset=identity.dataset,
        without_shape=None if counted is None else Unmatched.among(counted, drawn),
        without_data=None if counted is None else Unmatched.among(drawn, counted),
    )
    return ReadMap(frame, reading)


def _areas_of(features: Features, identity: Identity) -> pd.DataFrame:
    """A row for each area, in order. An island may be a feature of its own."""
    parts: dict[str, list[int]] = {}
    for position, area in enumerate(identity.areas):
        if area is not None:
            parts.setdefault(area, []).append(position)
    if not parts:
        message = "No feature has a value in this property."
        raise InputError(Fault("no_area_codes", message, field="property"))
    rows = [
        (area, identity.names[own[0]], shapely.union_all(features.shapes[own]))
        for area, own in sorted(parts.items())
    ]
    return pd.DataFrame(rows, columns=list(MAP_COLUMNS), dtype=object)
