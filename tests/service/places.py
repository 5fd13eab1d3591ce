"""Made-up areas for the tests of maps and reports."""

import json

# On a line they reach 200, 3,000 and 50 in 2020.
AREAS = {
    "01": ("<b>Sur</b>", "Costa", 100, 150),
    "02": ("Norte", "Costa", 1_000, 2_000),
    "03": ("Peñol", "Sierra", 70, 60),
}
CENSUSES = [
    {"area": area, "name": name, "parent": parent, "date": year, "population": count}
    for area, (name, parent, *counts) in AREAS.items()
    for year, count in zip((2000, 2010), counts, strict=True)
]
LINEAR = {"population": CENSUSES, "dates": [2020], "methods": ["linear"], "reconcile": False}


def square(x, y=0):
    return [[x, y], [x + 1, y], [x + 1, y + 1], [x, y + 1], [x, y]]


def geojson(properties, rings=None):
    """A feature for each of `properties`: squares in a row, unless their `rings` are given."""
    rings = rings or map(square, range(len(properties)))
    features = [
        {
            "type": "Feature",
            "properties": own,
            "geometry": {"type": "Polygon", "coordinates": [ring]},
        }
        for own, ring in zip(properties, rings, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


MAP = geojson([{"area": area, "name": name} for area, (name, *_) in AREAS.items()])
