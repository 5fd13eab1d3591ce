"""Store a file of boundaries as a version of a map, and find the shapes of a run's areas."""

import json

from censal_service.files.maps import MAP_COLUMNS, MapHints, ReadMap, Unmatched, read_map
from censal_service.files.maps.matching import Areas, is_of, match
from censal_service.settings import Settings
from censal_service.store.chunks import encode_table
from censal_service.store.database import Database, Scope
from censal_service.store.datasets import Datasets, Maps, Upload
from censal_service.store.schema import DatasetVersion, Document, StoredTable
from censal_service.store.tables import TableReader

# Where none is named, so many of the newest datasets or maps are tried.
_MAX_TRIED = 12


def areas_of(database: Database, table: StoredTable) -> dict[str, str | None]:
    """The areas in a stored table, with their names."""
    reader = TableReader(database, table)
    keys = [key for key in ("area", "name") if key in reader.kinds]
    names: dict[str, str | None] = {}
    for batch in reader.batches() if "area" in keys else ():
        for row in batch.select(keys).group_by(keys, use_threads=False).aggregate([]).to_pylist():
            if row["area"] is not None:
                names[row["area"]] = row.get("name") or names.get(row["area"])
    return names


def read_boundaries(data: bytes, hints: MapHints, scope: Scope, settings: Settings) -> ReadMap:
    datasets = Datasets(scope)
    tried = [datasets.get(hints.dataset)] if hints.dataset else datasets.newest(_MAX_TRIED)
    areas = {version.dataset.name: areas_of(scope.database, version.table) for version in tried}
    return read_map(data, hints, areas, settings.max_unpacked_bytes)


def store_map(
    name: str, data: bytes, hints: MapHints, scope: Scope, settings: Settings
) -> tuple[DatasetVersion, bool]:
    """Return the map's latest version, and whether this file made it."""
    read = read_boundaries(data, hints, scope, settings)
    table = encode_table(read.frame, MAP_COLUMNS)
    # The same file may match other areas once the dataset has changed.
    upload = Upload(data, {"dataset": read.reading.dataset, "shapes": table.record.sha256})
    version = Maps(scope).add(name, upload, table, read.reading.model_dump(mode="json"))
    return version, version.table_id == table.record.id


def best_map(scope: Scope, areas: Areas) -> DatasetVersion | None:
    """Of the newest maps, the one that has the most of these areas."""
    counts = {}
    for version in Maps(scope).newest(_MAX_TRIED):
        drawn = areas_of(scope.database, version.table)
        codes = _matched(drawn, areas)
        if is_of(areas, [codes.get(code) for code in drawn], list(drawn.values())):
            counts[version] = len(codes)
    return max(counts, key=counts.__getitem__, default=None)


def shapes_of(database: Database, version: DatasetVersion | None, areas: Areas | None) -> Document:
    """A map as GeoJSON. Given `areas`, it holds only those, under their own codes and names."""
    rows: list[Document] = []
    for batch in TableReader(database, version.table).batches() if version else ():
        rows += batch.to_pylist()
    drawn = {row["area"]: row["name"] for row in rows}
    areas = drawn if areas is None else areas
    codes = _matched(drawn, areas)
    features = [
        {
            "type": "Feature",
            "properties": {"area": area, "name": areas[area] or row["name"]},
            "geometry": json.loads(row["geometry"]),
        }
        for row in rows
        if (area := codes.get(row["area"]))
    ]
    return {
        "type": "FeatureCollection",
        "map": version and Maps.name_of(version),
        "version": version and version.version,
        "geographic": bool(version and version.report["geographic"]),
        "without_shape": Unmatched.among(areas, dict.fromkeys(codes.values())).model_dump(),
        "features": features,
    }


def _matched(drawn: Areas, areas: Areas) -> dict[str, str]:
    """The area that each of a map's is, by their codes or by their names, whichever finds more."""
    trials = [match(list(keys), areas) for keys in (drawn, drawn.values())]
    found = max(trials, key=lambda trial: len(set(trial) - {None}))
    return {code: area for code, area in zip(drawn, found, strict=True) if area}
