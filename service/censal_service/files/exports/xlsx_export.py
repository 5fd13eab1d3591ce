"""Write tables as the sheets of a workbook."""

import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import xlsxwriter

MAX_ROWS = 1_048_576
MAX_COLUMNS = 16_384
_MAX_NAME_LENGTH = 31
_CHUNK_BYTES = 2**20
_AS_TEXT = {"num_format": "@"}


@dataclass(frozen=True)
class Sheet:
    name: str
    header: Sequence[str]
    rows: Iterable[Sequence[object]] = ()
    # Columns in which a spreadsheet must leave what is typed alone, such as 05001 and 5-9.
    text_columns: Sequence[str] = ()
    widths: Mapping[str, int] = field(default_factory=dict)
    # What a spreadsheet shows in place of a heading. The cell keeps the name, to be read back.
    labels: Mapping[str, str] = field(default_factory=dict)


class _Exact(float):
    """XlsxWriter writes 16 digits, and a float may need 17 to be read back the same."""

    def __format__(self, _: str) -> str:
        return repr(float(self)).removesuffix(".0")


def xlsx_chunks(sheets: Iterable[Sheet]) -> Iterator[bytes]:
    """Yield a workbook piece by piece. It is built on disk, so memory holds one row."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile(dir=folder) as file:
        options = {"constant_memory": True, "tmpdir": folder, "use_zip64": True}
        with xlsxwriter.Workbook(file, options) as book:
            for sheet in sheets:
                _write_sheet(book, sheet)
        file.seek(0)
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk


def _write_sheet(book: Any, sheet: Sheet) -> None:
    page = book.add_worksheet(_free_name(sheet.name, book.sheetnames))
    bold, text = book.add_format({"bold": True}), book.add_format(_AS_TEXT)
    page.freeze_panes(1, 0)
    for column, name in enumerate(sheet.header):
        label = sheet.labels.get(name, name)
        width = sheet.widths.get(name, max(14, len(label) + 2))
        page.set_column(column, column, width, text if name in sheet.text_columns else None)
        # A number format's fourth part is for text.
        shown = {"bold": True, "num_format": f'General;General;General;"{label}"'}
        _write_text(page, 0, column, name, bold if label == name else book.add_format(shown))
    for row, cells in enumerate(sheet.rows, start=1):
        for column, cell in enumerate(cells):
            if isinstance(cell, str):
                _write_text(page, row, column, cell)
            elif isinstance(cell, bool):
                page.write_boolean(row, column, cell)
            elif isinstance(cell, int | float):
                page.write_number(row, column, _Exact(cell))


def _write_text(page: Any, row: int, column: int, text: str, style: Any = None) -> None:
    if text.startswith("<r>"):  # XlsxWriter would take it for its own markup, and not escape it.
        page.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        page.write_string(row, column, text, style)


def _free_name(wanted: str, taken: Iterable[str]) -> str:
    """A name that a sheet may have, and that no other has."""
    used = {name.casefold() for name in taken}
    name = stem = re.sub(r"[\[\]:*?/\\']", "_", wanted)[:_MAX_NAME_LENGTH]
    number = 1
    while name.casefold() in used:
        number += 1
        name = f"{stem[: _MAX_NAME_LENGTH - 4]} {number}"
    return name
