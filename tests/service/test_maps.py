"""Files of boundaries: read, matched with areas, simplified and stored."""

import io
import zipfile

import numpy as np
import pytest
import shapefile
import shapely

from censal.errors import InputError
from censal_service.files.maps import MapHints, read_map
from censal_service.problems import OverLimitError
from censal_service.settings import Settings
from tests.service.harness import TOTALS, serving
from tests.service.places import LINEAR, MAP, geojson, square

NAMES = {"05001": "Medellín", "05002": "Abejorral", "08001": "Barranquilla"}


def read(data, limit=10**6, **hints):
    return read_map(data, MapHints(**hints), {"censo": NAMES}, limit)


def zipped_shapefile(encoding="cp1252", ends=("shp", "shx", "dbf")):
    parts = {end: io.BytesIO() for end in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts, encoding=encoding) as writer:
        writer.field("MPIO", "N")
        writer.field("NOMBRE", "C")
        for position, (area, name) in enumerate(NAMES.items()):
            writer.poly([square(position)[::-1]])
            writer.record(int(area), name)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for end in ends:
            archive.writestr(f"mapa/mpios.{end}", parts[end].getvalue())
    return packed.getvalue()


@pytest.mark.parametrize(
    ("properties", "found"),
    [
        (lambda area, name: {"OBJECTID": 1, "x": area}, "x"),
        (lambda area, name: {"code": int(area)}, "code"),
        (lambda area, name: {"DPTO": area[:2], "MPIO": area[2:]}, "DPTO+MPIO"),
        (lambda area, name: {"NOM": f"Municipio de {name.upper()}"}, "NOM"),
    ],
)
def test_the_property_that_holds_the_codes_is_found(properties, found):
    made = read(geojson([properties(*pair) for pair in NAMES.items()]))
    assert made.reading.code_property == found
    assert list(made.frame["area"]) == list(NAMES)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_zipped_shapefile_is_read(encoding):
    frame = read(zipped_shapefile(encoding)).frame
    assert dict(zip(frame["area"], frame["name"], strict=True)) == NAMES
    assert shapely.area(shapely.from_geojson(frame["geometry"])).tolist() == [1, 1, 1]


def test_areas_on_one_side_only_are_named():
    reading = read(geojson([{"id": "05001"}, {"id": "05002"}, {"id": "99"}])).reading
    assert reading.without_shape.areas == ["Barranquilla (08001)"]
    assert reading.without_data.areas == ["99"]


def test_another_country_with_the_same_codes_is_not_matched_unless_asked():
    other = geojson([{"cve": "05001", "name": "Abasolo"}, {"cve": "05002", "name": "Acuña"}])
    assert read(other).reading.dataset is None
    assert read(other, dataset="censo").reading.without_data.count == 0


def test_a_simplified_border_opens_no_gap():
    y = np.linspace(0, 1, 3_000)
    border = np.column_stack([1 + 0.1 * np.sin(20 * y) + 1e-5 * np.sin(9_000 * y), y]).tolist()
    rings = [[[x, 0], *border, [x, 1], [x, 0]] for x in (0, 2)]
    made = read(geojson([{"id": "05001"}, {"id": "05002"}], rings))
    shapes = shapely.from_geojson(made.frame["geometry"])
    assert made.reading.points_kept < made.reading.points_read / 10
    assert shapely.area(shapes).sum() == pytest.approx(2)
    assert shapely.union_all(shapes).equals(shapely.box(0, 0, 2, 1))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"area,population\n", "not valid JSON, at line 1"),
        (b'{"type": "Topology"}', "TopoJSON"),
        (b'{"type": "FeatureCollection", "features": []}', "no polygons"),
        (geojson([{}]), "no property"),
        (zipped_shapefile(ends=["shp"]), "no .dbf"),
        (zipped_shapefile()[:300], "damaged"),
    ],
    ids=range(6),
)
def test_what_is_no_map_is_refused_with_the_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)


def test_a_shapefile_may_not_unpack_past_the_limit():
    with pytest.raises(OverLimitError):
        read(zipped_shapefile(), limit=100)


def test_a_map_is_versioned_apart_from_datasets_and_published_only_by_choice(any_url):
    with serving(Settings(database_url=any_url)) as client:
        assert [client.post("/v1/maps/m", content=MAP).status_code for _ in "12"] == [201, 200]
        assert client.get("/v1/maps/m/original").content == MAP
        assert client.get("/v1/datasets").json()["datasets"] == []
        run = client.post(TOTALS, json=LINEAR).json()["id"]

        def drawn(address):
            return [f["properties"]["area"] for f in client.get(address).json()["features"]]

        assert drawn(f"/v1/runs/{run}/shapes") == ["01", "02", "03"]
        client.put(f"/v1/runs/{run}/publication")
        assert drawn(f"/v1/public/{run}/shapes") == []
        client.put(f"/v1/runs/{run}/publication?map=m")
        assert client.post("/v1/maps/m", content=geojson([{"area": "01"}])).json()["version"] == 2
        assert drawn(f"/v1/runs/{run}/shapes") == ["01"]
        assert drawn(f"/v1/public/{run}/shapes") == ["01", "02", "03"]
        client.delete("/v1/maps/m")
        assert drawn(f"/v1/public/{run}/shapes") == []
