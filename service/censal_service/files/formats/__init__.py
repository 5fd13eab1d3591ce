"""From bytes to grids of cells. Each format is a module, and is known by its content."""

from collections.abc import Callable, Iterable

from censal_service.files.formats import (
    aligned,
    dbase,
    delimited,
    genesis,
    json_stat,
    pc_axis,
    records,
    statistical,
    web_pages,
    workbooks,
)
from censal_service.files.grid import Grid
from censal_service.files.hints import Hints, ReadLimits
from censal_service.files.report import Report

Test = Callable[[bytes], bool]
# It gives a grid for each sheet, and says in the report what the format is.
Reader = Callable[[bytes, Hints, ReadLimits, Report], Iterable[Grid]]

_BINARY: list[tuple[Test, Reader]] = [
    (workbooks.is_workbook, workbooks.read_sheets),
    (records.is_parquet, records.read_parquet),
    (statistical.is_statistical, statistical.read_statistical),
    (dbase.is_dbase, dbase.read_dbase),
]
# These are given the text in UTF-8.
_TEXT: list[tuple[Test, Reader]] = [
    (json_stat.is_json_stat, json_stat.read_json_stat),
    (records.is_json, records.read_json),
    (pc_axis.is_pc_axis, pc_axis.read_pc_axis),
    (web_pages.is_markup, web_pages.read_markup),
    (aligned.is_aligned, aligned.read_aligned),
]


def open_file(data: bytes, hints: Hints, limits: ReadLimits, report: Report) -> Iterable[Grid]:
    for is_this, read in _BINARY:
        if is_this(data):
            return read(data, hints, limits, report)
    declared = hints.encoding or pc_axis.declared_encoding(data)
    text = delimited.to_utf_8(data, declared, report)
    for is_this, read in () if hints.separator else _TEXT:
        if is_this(text):
            return read(text, hints, limits, report)
    return [genesis.with_named_variables(delimited.read_delimited(text, hints, limits, report))]
