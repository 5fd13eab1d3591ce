"""Turn a user's file into a table in Censal's vocabulary.

bytes → grid (`delimited`, `workbooks`, `records`) → header and body (`layout`) → the role of each
column (`fields`) → a long table without subtotals (`tidying`).
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from censal.errors import InputError
from censal.tabular.columns import AGE, AREA, DATE, MAX_COUNT, NAME, PARENT, POPULATION, SEX, Kind
from censal.vocabulary.ages import age_order
from censal.vocabulary.spellings import fold
from censal_service.files.formats.delimited import read_delimited, to_utf_8
from censal_service.files.formats.records import is_json, read_json, read_parquet
from censal_service.files.formats.workbooks import read_sheets, workbook_format
from censal_service.files.grid import Grid, is_ascending
from censal_service.files.hints import Hints, ReadLimits, TooLargeError, doubt
from censal_service.files.layout.finding import find_layout
from censal_service.files.meaning.captions import caption_fields, refuse_other_subjects
from censal_service.files.meaning.date_parts import find_date_parts
from censal_service.files.meaning.fields import (
    DIMENSIONS,
    PLACE_NAMES,
    Field,
    Role,
    read_fields,
    with_role,
)
from censal_service.files.meaning.long_table import PLACE, ROW, LongTable, combine, distinct_codes
from censal_service.files.report import DateTotal, Report
from censal_service.files.tidying import Tidier
from censal_service.files.vocabulary import COUNTS, NOTES_SHEET

__all__ = ["Hints", "ReadLimits", "Reading", "Report", "TooLargeError", "read_file"]

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SHARED = {c.name: c.kind for c in (AREA, NAME, PARENT, DATE, SEX, AGE, POPULATION)}
_MAX_TOTALS = 1000


@dataclass(frozen=True)
class Reading:
    frame: pd.DataFrame
    kinds: dict[str, Kind]
    report: Report


def read_file(
    data: bytes, hints: Hints, limits: ReadLimits, known_columns: Mapping[str, Kind]
) -> Reading:
    """Read a file. `known_columns` are those that the analyses take and give."""
    known = {**known_columns, **_SHARED}
    report = Report(format="csv")
    if data.startswith(_WORKBOOK_SIGNATURES):
        report.format = workbook_format(data, limits)
        grid = _sheet_with_a_table(read_sheets(data, hints, limits, report), hints, known)
        report.sheet = grid.name
    elif data.startswith(b"PAR1"):
        report.format, grid = "parquet", read_parquet(data, limits)
    elif is_json(text := to_utf_8(data, hints, report)):
        report.format, grid = "json", read_json(text, limits)
    else:
        grid = read_delimited(text, hints, limits, report)
    return _read_grid(grid, hints, limits, known, report)


def _sheet_with_a_table(sheets: Iterator[Grid], hints: Hints, known: Mapping[str, Kind]) -> Grid:
    grids = list(sheets)
    if len(grids) == 1:
        return grids[0]
    # A sheet's tables are told apart once it is chosen.
    hints = hints.model_copy(update={"table": "all"})
    promise = [_promise(grid, hints, known) for grid in grids]
    best = [grid for grid, score in zip(grids, promise, strict=True) if score == max(promise) > 0]
    if len(best) == 1:
        return best[0]
    names = ", ".join(repr(grid.name) for grid in (best or grids)[:50])
    problem = "Several sheets hold tables" if best else "No sheet seems to hold a table"
    raise doubt("sheet", f"{problem}. Choose one with the hint `sheet`: {names}.")


def _promise(grid: Grid, hints: Hints, known: Mapping[str, Kind]) -> int:
    """2 for a sheet with figures, 1 for one with only labels, and 0 for notes or nothing."""
    if NOTES_SHEET.match(fold(grid.name)):
        return 0
    try:
        layout = find_layout(grid, hints, known)
        fields = read_fields(grid, layout, Hints(), known)
    except InputError:  # It may be the table that is wanted, and must not be passed over.
        return 2 * (sum(column.typed.sum() for column in grid.columns) > 10)
    if len(layout.body) == 0 or not with_role(fields, Role.PLACE, Role.DIMENSION, Role.VALUE):
        return 0
    return 2 if any(column.sample for column in with_role(fields, Role.VALUE)) else 1


def _read_grid(
    grid: Grid, hints: Hints, limits: ReadLimits, known: Mapping[str, Kind], report: Report
) -> Reading:
    layout = find_layout(grid, hints, known)
    if len(layout.body) == 0:
        raise doubt("header_rows", "The file has no rows under its header.", "empty_table")
    fields = read_fields(grid, layout, hints, known)
    if not any(column.name or column.role is Role.VALUE for column in fields):
        message = "No column holds numbers. Give `separator`, `header_rows` or `column`."
        raise doubt("separator", message, "no_figures", value=grid.quote(layout.body)[0])
    find_date_parts(fields)
    if hints.table is None:
        refuse_other_subjects(layout.sections)
    fields[:0] = caption_fields(layout, fields, hints, report)
    table = Tidier(fields, layout, known, hints, report).table(limits)
    if table.frame.empty:
        raise doubt("column", "No row has a figure. A blank is not read as zero.", "empty_table")
    frame = _arranged(table.frame, fields)
    kinds = {name: _kind_of(frame[name], known) for name in frame.columns}

    report.header_rows = [row + 1 for row in layout.header_rows]
    if not hints.header_rows and layout.header_may_end_in_data():
        message = f"Row {report.header_rows[-1]} was read as part of the header. If it is data, "
        report.warn("doubtful_header", f"{message}name the header with `header_rows`.")
    report.columns = [column.account() for column in fields if column.position >= 0]
    dropped = {reason: np.sort(np.concatenate(rows)) for reason, rows in table.left_out.items()}
    for reason, rows in (layout.left_out | dropped).items():
        report.leave_out(reason, rows, grid.quote(rows))
    _summarise(frame, report)
    _point_out_faults(table, known, report)
    return Reading(frame, kinds, report)


def _arranged(frame: pd.DataFrame, fields: list[Field]) -> pd.DataFrame:
    """Keys first, unless the file is in Censal's own words; and each column's labels in order."""
    used_fields = [column for column in fields if column.name in frame]
    own = [c.name for c in used_fields if fold(c.title) == c.name and c.role is not Role.VALUE]
    keys = [name for name in (*PLACE_NAMES, *DIMENSIONS) if name in frame]
    order = [column.name for column in used_fields]
    if not set(keys) <= set(own):
        first = [name for name in own if name not in DIMENSIONS] if "area" in own else []
        order = [*first, *keys, *order]
    order = list(dict.fromkeys([*order, *frame.columns.drop([ROW, PLACE])]))
    frame = frame[order]
    for name in frame.select_dtypes("category").columns:
        labels = frame[name].cat
        codes = distinct_codes(labels.codes.to_numpy().astype(np.intp) + 1)
        used = labels.categories[codes[codes > 0] - 1]
        if name != "age" and len(used) == len(labels.categories) and is_ascending(used):
            continue
        ordered = sorted(used, key=age_order) if name == "age" else used.sort_values()
        if not labels.categories.equals(ordered := pd.Index(ordered, dtype="str")):
            frame[name] = labels.set_categories(ordered)
    return frame


def _kind_of(cells: pd.Series, known: Mapping[str, Kind]) -> Kind:
    usual = Kind.TEXT if cells.dtype == "category" else Kind.NUMBER
    kind = known.get(str(cells.name), usual)
    return kind if kind.is_label == usual.is_label else usual


def _summarise(frame: pd.DataFrame, report: Report) -> None:
    report.row_count = len(frame)
    report.areas = len(frame["area"].cat.categories) if "area" in frame else 0
    date, area = (
        frame[name].cat.codes.to_numpy() if name in frame else np.full(len(frame), -1)
        for name in ("date", "area")
    )
    dates = [None, *(frame["date"].cat.categories if "date" in frame else ())]
    for name in frame.select_dtypes(float).columns.intersection(list(COUNTS), sort=False):
        blank = frame[name].isna().to_numpy()
        given = ~blank if blank.any() else slice(None)
        at, counts = date[given].astype(np.intp) + 1, frame[name].to_numpy()[given]
        totals = np.bincount(at, counts.clip(-MAX_COUNT, MAX_COUNT))
        pairs = distinct_codes(at * (report.areas + 1) + area[given] + 1)
        areas = np.bincount(pairs // (report.areas + 1))
        report.totals += [
            DateTotal(date=dates[day], column=name, areas=areas[day], total=round(totals[day], 6))
            for day in np.flatnonzero(areas)[:_MAX_TOTALS]
        ]


def _point_out_faults(table: LongTable, known: Mapping[str, Kind], report: Report) -> None:
    """Warn of what an analysis would refuse."""
    frame = table.frame
    if table.main and not any(name in known for name in frame.select_dtypes(float).columns):
        message = "No column of numbers has a name that an analysis takes. Give `measure`"
        report.warn("unknown_measure", f"{message}, or `column=Header:population`.")
    if table.main == "population" and "date" not in frame:
        report.warn("no_date", "The file has no date. Give it one with the hint `date`.")
    labels = frame.select_dtypes("category")
    keys = [name for name in labels.columns if name in (*table.keys, "area") and name in labels]
    if table.adds_up and len(frame.select_dtypes(float).columns) == 1:
        case = combine((labels[key].cat.codes.to_numpy() for key in keys), len(frame))
        if len(distinct_codes(case)) < len(case):
            rows = frame[ROW][pd.Series(case).duplicated()].unique() + 1
            message = (
                f"{len(rows):,} rows, from row {rows[0]} on, repeat the labels of an earlier row, "
                "and both are in the totals. Remove repeats, and give namesakes a code or a parent."
            )
            report.warn("repeated_rows", message)
