"""Simplify outlines for the screen. A border is simplified once, so that no gap opens along it."""

import math

import numpy as np
import shapely

from censal_service.files.maps.features import Shapes

# Detail under this share of the map's width is not seen, even when it is enlarged fourfold.
_FINEST = 1 / 4_000
_POINTS_ALWAYS_ALLOWED = 40_000
_POINTS_PER_AREA = 25
_MAX_TRIES = 6


def is_geographic(shapes: Shapes) -> bool:
    west, south, east, north = shapely.total_bounds(shapes)
    return bool(west >= -181 and east <= 361 and south >= -91 and north <= 91)


def outlines_for_screen(shapes: Shapes, geographic: bool) -> Shapes:
    if geographic:
        shapes = _across_the_date_line(shapes)
    west, south, east, north = shapely.total_bounds(shapes)
    tolerance = finest = _FINEST * max(east - west, north - south)
    shapes = _with_shared_borders(_without_specks(shapes, finest))
    allowed = max(_POINTS_ALWAYS_ALLOWED, _POINTS_PER_AREA * len(shapes))
    for _ in range(_MAX_TRIES):
        shapes = np.asarray(shapely.coverage_simplify(shapes, tolerance))
        if shapely.get_num_coordinates(shapes).sum() <= allowed:
            break
        tolerance *= 2
    # Neighbours have the very same points, and so are rounded alike.
    decimals = math.ceil(-math.log10(finest / 100))
    return shapely.transform(shapely.orient_polygons(shapes), lambda xy: xy.round(decimals))


def _across_the_date_line(shapes: Shapes) -> Shapes:
    """Count longitudes from 0 to 360 where that keeps a country in one piece, as for Fiji."""
    longitudes = shapely.get_coordinates(shapes)[:, 0]
    if np.ptp(longitudes % 360) > np.ptp(longitudes) - 90:
        return shapes
    moved = shapely.transform(shapes, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
    return shapely.make_valid(moved, method="structure", keep_collapsed=False)


def _without_specks(shapes: Shapes, size: float) -> Shapes:
    """Drop the islets that are too small to see. Each area keeps its largest part."""
    parts, owners = shapely.get_parts(shapes, return_index=True)
    sizes, largest = shapely.area(parts), np.zeros(len(shapes))
    np.maximum.at(largest, owners, sizes)
    is_kept = (sizes >= size**2) | (sizes == largest[owners])
    # An exclave, however small, would leave a hole in its neighbour.
    specks = np.flatnonzero(~is_kept)
    speck, touched = shapely.STRtree(parts).query(parts[specks], predicate="intersects")
    is_kept[specks[speck[owners[touched] != owners[specks[speck]]]]] = True
    return np.asarray(shapely.multipolygons(parts[is_kept], indices=owners[is_kept]))


def _with_shared_borders(shapes: Shapes) -> Shapes:
    """Give neighbours the same points along their border, where the file does not."""
    if shapely.coverage_is_valid(shapes):
        return shapes
    # Where two overlap the smaller wins, so that a town drawn on top of its county is kept.
    cleaned = shapely.coverage_clean(shapes, merge_strategy="min_area")
    return np.where(shapely.is_empty(cleaned), shapes, cleaned)
