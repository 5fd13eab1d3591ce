"""JSON-stat: a dataset of version 2, or the first in a bundle of version 1."""

from typing import Any

import numpy as np

from censal_service.files.formats.cubes import Axis, check_size, cube_grid, reference_day, with_unit
from censal_service.files.formats.records import is_json, parse_json
from censal_service.files.grid import Grid, columns_of
from censal_service.files.hints import Hints, ReadLimits, unreadable
from censal_service.files.report import Report


def is_json_stat(data: bytes) -> bool:
    keys = (b'"dimension"', b'"category"', b'"value"', b'"size"')
    return is_json(data) and data.lstrip().startswith(b"{") and all(key in data for key in keys)


def read_json_stat(data: bytes, hints: Hints, limits: ReadLimits, report: Report) -> list[Grid]:
    report.format = "json-stat"
    document = parse_json(data, limits)
    try:
        dataset = document if "dimension" in document else next(iter(document.values()))
        about = dataset["dimension"] | dataset  # Version 1 keeps `id` and `role` inside.
        roles = {name: role for role, names in (about.get("role") or {}).items() for name in names}
        dimensions = {name: dataset["dimension"][name] for name in about["id"]}
        axes = [_axis(name, each, roles.get(name, "")) for name, each in dimensions.items()]
        size, values, cells = check_size(axes, limits), dataset["value"], None
        if isinstance(values, dict):  # It lists only the cells that have figures.
            values = dict(sorted((int(cell), value) for cell, value in values.items()))
            cells, values = np.array(list(values), dtype=np.intp), list(values.values())
        elif len(values) != size:
            raise ValueError
        titles = [str(dataset.get("label") or ""), *_units(list(dimensions.values()))]
        titles += reference_day(_periods(list(dimensions.values())))
        return [cube_grid(axes, columns_of([v] for v in ("Number", *values))[0], titles, cells)]
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        message = "The JSON-stat file lacks `id`, `dimension` or `value`, or they do not agree."
        raise unreadable(message) from error


def _axis(name: str, dimension: dict[str, Any], role: str) -> Axis:
    category = dimension["category"]
    labels = category.get("label") or {}
    index = category.get("index") or list(labels)
    codes = [
        str(code)
        for code in (sorted(index, key=index.__getitem__) if isinstance(index, dict) else index)
    ]
    role = role or {"geo": "geo", "time": "time"}.get(name, "")
    units = {code: _name_of(unit) for code, unit in category.get("unit", {}).items()}
    texts = [with_unit(str(labels.get(code, code)), units.get(code, "")) for code in codes]
    return Axis(str(dimension.get("label") or name), texts, codes, role)


def _units(dimensions: list[dict[str, Any]]) -> list[str]:
    """The unit, such as `(thousands)`, if the whole cube has one."""
    units = [unit for each in dimensions for unit in each["category"].get("unit", {}).values()]
    names = set(map(_name_of, units))
    return [f"({name})" for name in names if name and len(names) == 1]


def _periods(dimensions: list[dict[str, Any]]) -> list[str]:
    """PxWeb says on which day each measure was counted."""
    said = (each.get("extension", {}).get("refperiod", {}) for each in dimensions)
    return [str(period) for periods in said for period in periods.values()]


def _name_of(unit: dict[str, Any]) -> str:
    return str(unit.get("label") or unit.get("base") or "")
