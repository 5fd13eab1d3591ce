"""Workbooks: xlsx, xls and ods."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO
from xml.parsers import expat

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from censal.errors import one_of
from censal.vocabulary.spellings import fold
from censal_service.files.grid import Grid, columns_of
from censal_service.files.hints import Hints, ReadLimits, doubt, unreadable
from censal_service.files.report import Format, Report

_BLOCK_BYTES = 2**22
_CELL = re.compile(rb"<(?:\w+:)?c[\s>]")
# The address of a cell that is not empty.
_ADDRESS = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{1,7})([0-9]{1,12})["'][^<>]*(?<!/)>""")
_STRING_COUNT = re.compile(rb"""uniqueCount\s*=\s*["']([0-9]{1,18})""")


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _workbook_format(data: bytes, limits: ReadLimits) -> Format:
    """Tell the format, and refuse a workbook that would take too much memory to open.

    A sheet is opened as a rectangle, so one far-off cell counts for all the cells before it.
    """
    if not data.startswith(b"PK"):
        return "xls"  # Not compressed, and at most 65,536 rows of 256 cells.
    with _as_unreadable(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_bytes(sum(part.file_size for part in archive.infolist()))
        names = archive.namelist()
        if "content.xml" in names:
            _OdsExtent(limits).check(archive.open("content.xml"))
            return "ods"
        if "xl/workbook.xml" not in names:
            raise unreadable("This is an archive within an archive. Send the files inside it.")
        cells = 0
        for part in archive.infolist():
            cells += _xlsx_extent(archive.open(part), limits)
            limits.check_workbook(cells)
    return "xlsx"


def read_sheets(data: bytes, hints: Hints, limits: ReadLimits, report: Report) -> Iterator[Grid]:
    """The sheet that was asked for, or else each visible sheet."""
    report.format = _workbook_format(data, limits)
    with _as_unreadable():
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    report.sheets = [sheet.name for sheet in sheets]
    names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    cells = 0
    for name in chosen_sheets(hints.sheet, report.sheets, names):
        with _as_unreadable():
            sheet = book.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (-1, -1)
            cells += (last_row + 1) * (last_column + 1)
            limits.check_workbook(cells)
            margin = [""] * (last_column + 1 - sheet.width)
            rows = ([*margin, *row] for row in sheet.iter_rows()) if sheet.end else iter(())
            grid = Grid(columns_of(rows), name)
        yield grid


def chosen_sheets(wanted: str | None, names: list[str], visible: list[str]) -> list[str]:
    if wanted is None or (wanted == "all" and wanted not in map(fold, names)):
        return visible
    by_spelling = {str(number): name for number, name in enumerate(names, start=1)}
    by_spelling |= {fold(name): name for name in names} | {name: name for name in names}
    if found := by_spelling.get(wanted) or by_spelling.get(fold(wanted)):
        return [found]
    raise doubt("sheet", f"No such sheet. {one_of(wanted, names)}", "invalid_hint", value=wanted)


@contextmanager
def _as_unreadable() -> Iterator[None]:
    message = "The workbook is damaged or has a password. Open it and save it again as xlsx."
    damage = (zipfile.BadZipFile, zlib.error, expat.ExpatError, CalamineError, EOFError, OSError)
    try:
        yield
    except (*damage, RuntimeError, UnicodeError, OverflowError) as error:
        raise unreadable(message) from error
    except BaseException as error:
        # A panic in the reader's Rust code is no Exception, and its class cannot be imported.
        if type(error).__name__ == "PanicException" or type(error) is ValueError:
            raise unreadable(message) from error
        raise


def _xlsx_extent(part: IO[bytes], limits: ReadLimits) -> int:
    """The cells that one part of an xlsx archive spans."""
    count = height = width = 0
    rest = b""
    while block := part.read(_BLOCK_BYTES):
        text, _, rest = (rest[-_BLOCK_BYTES:] + block).rpartition(b">")
        count += len(_CELL.findall(text))
        if addresses := _ADDRESS.findall(text + b">"):
            letters, rows = map(set, zip(*addresses, strict=True))
            width = max(width, *map(_column_number, letters))
            height = max(height, *map(int, rows))
        limits.check_workbook(max(count, height * width, *map(int, _STRING_COUNT.findall(text))))
    return max(count, height * width)


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number


class _OdsExtent:
    """Measures the sheets of an ods file, in which one element may stand for a million cells."""

    def __init__(self, limits: ReadLimits) -> None:
        self._limits = limits
        self._earlier_sheets = self._row = self._column = self._height = self._width = 0

    def check(self, content: IO[bytes]) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.ParseFile(content)

    def _start(self, element: str, attributes: dict[str, str]) -> None:
        if element == "table:table":
            self._earlier_sheets += self._height * self._width
            self._row = self._height = self._width = 0
        elif element == "table:table-row":
            self._row += abs(int(attributes.get("table:number-rows-repeated", 1)))
            self._column = 0
        elif element.endswith("table-cell"):
            self._column += abs(int(attributes.get("table:number-columns-repeated", 1)))
            if any(name.startswith("office:") for name in attributes):
                self._height, self._width = self._row, max(self._width, self._column)
                self._limits.check_workbook(self._earlier_sheets + self._height * self._width)
        elif element == "text:s":
            self._limits.check_bytes(int(attributes.get("text:c", 1)))
