"""The flat files of Germany's GENESIS, whose rows name their own variables."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from censal_service.files.grid import Cells, Grid, named_cells
from censal_service.files.grouping import first_rows, group_numbers

_FIRST_HEADERS = ("statistics_code", "Statistik_Code")
_VARIABLE = re.compile(r"[0-9]+_(variable_code|Merkmal_Code)")
_OF_PLACES = re.compile(r"DINSG|DLAND|REGBEZ|KREISE|GEMEIN|GEO")
_OF_AGES = re.compile(r"ALT[0-9GEX]")
_DISTRICT_DIGITS = 5
_STATISTIC, _TIME = 1, 4


def with_named_variables(grid: Grid) -> Grid:
    """Any other grid is left as it is."""
    if grid.height < 2 or grid.columns[0].text[0].as_py() not in _FIRST_HEADERS:
        return grid
    headers, first = grid.rows([0, 1])
    # Each variable has a code and a label, and so has each of its values.
    starts = [at for at, header in enumerate(headers[:-4]) if _VARIABLE.fullmatch(header)]
    if not starts:
        return grid
    columns = [named_cells("period", grid.columns[_TIME].text[1:])]
    for at in starts:
        codes, labels = (column.text[1:] for column in grid.columns[at + 2 : at + 4])
        if first[at] == "KREISE":
            labels = _with_parts_of_districts_marked(codes, labels)
        if _OF_PLACES.match(first[at]):
            columns += [named_cells("Area code", codes), named_cells("Name of area", labels)]
        else:
            columns.append(named_cells(_name_of(first[at], first[at + 1]), labels))
    after = starts[-1] + 4
    rest = dict(zip(headers[after:], grid.columns[after:], strict=True))
    columns = _without_repeats([*columns, *_figures(rest)])
    return Grid(columns, has_schema=True, titles=(first[_STATISTIC],))


def _without_repeats(columns: list[Cells]) -> list[Cells]:
    """Two classifications in one column each give the classes that they share."""
    height = len(columns[0].raw)
    same = group_numbers((column.labels().codes for column in columns), height)
    is_first = np.zeros(height, dtype=bool)
    is_first[first_rows(same)] = True
    return [replace(column, raw=pc.if_else(is_first, column.raw, "")) for column in columns]


def _with_parts_of_districts_marked(codes: pa.Array, names: pa.Array) -> pa.Array:
    """Three cities and Berlin's boroughs are listed among the districts that hold them."""
    length = pc.utf8_length(codes)
    if not pc.any(pc.equal(length, _DISTRICT_DIGITS)).as_py():
        return names
    marked = pc.binary_join_element_wise("of which", names, " ")
    return pc.if_else(pc.greater(length, _DISTRICT_DIGITS), marked, names)


def _name_of(code: str, label: str) -> str:
    return "Sex" if code == "GES" else "Age" if _OF_AGES.match(code) else label


def _figures(columns: dict[str, Cells]) -> list[Cells]:
    if {"value", "value_unit", "value_variable_label"} <= columns.keys():
        label, unit = (columns[name].text[1:] for name in ("value_variable_label", "value_unit"))
        in_thousands = pc.binary_join_element_wise(label, "(thousands)", " ")
        indicator = pc.if_else(pc.equal(unit, "1000"), in_thousands, label)
        return [named_cells("indicator", indicator), _headed("Number", columns["value"])]
    # In the older layout, each has a column such as `BEVSTD__Bevoelkerungsstand__Anzahl`.
    return [
        _headed(re.sub("__1000$", " (thousands)", header).split("__", 1)[-1], cells)
        for header, cells in columns.items()
        if not header.endswith("__q")
    ]


def _headed(header: str, cells: Cells) -> Cells:
    """A slash stands for a figure that is too uncertain to print."""
    figures = pc.if_else(pc.equal(cells.text[1:], "/"), "", cells.text[1:])
    return Cells(pa.concat_arrays([pa.array([header]), figures]), cells.typed)
