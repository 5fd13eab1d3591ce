"""Text files: their encoding, their separator and their cells."""

import codecs
import csv
import io
import re
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from censal_service.files.grid import Cells, Grid
from censal_service.files.hints import Hints, ReadLimits, doubt, unreadable
from censal_service.files.report import Report

MAX_COLUMNS = 16_384

_SAMPLE_BYTES = 2**18
_SAMPLE_LINES = 500
# A row must fit in a block, and the parser takes several times a block's size.
_BLOCK_BYTES = 2**21
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Those of Windows, of MS-DOS and of old Macs. Latin-1 differs from cp1252 in no letter.
_CODE_PAGES = ("cp1252", "latin-1", "cp850", "mac-roman")
_USUAL_CHARACTERS = set("áéíóúñüâêôãõàçèäößåøæÁÉÍÓÚÑÜÂÊÔÃÕÇºª°²\xa0–—…")
_ACCENT_IN_UTF_8 = re.compile(rb"\xc3[\x81-\x9f\xa1-\xbc]")
_SEPARATOR_NAMES = {"tab": "\t", "comma": ",", "semicolon": ";"}
_DECLARED_SEPARATOR = re.compile(rb'"?sep=([,;|\t])"?[\r\n]')
# SDMX's tab-separated form has all its labels in the first column: `sex,age,geo\TIME_PERIOD`.
_JOINED_KEYS = re.compile(rb"\w+(,\w+){1,30}\\\w+ *\t")
_QUOTED = re.compile(r'"[^"]*"')


def to_utf_8(data: bytes, declared: str | None, report: Report) -> bytes:
    """The text of a file in UTF-8, without a byte-order mark."""
    report.encoding = encoding = declared or _encoding_of(data, report)
    if declared or encoding != "utf-8":
        try:
            data = data.decode(encoding).encode()
        except (LookupError, ValueError) as error:
            message = "The file cannot be read in this encoding. Try `encoding=cp1252` or `utf-8`."
            raise doubt("encoding", message, "invalid_encoding", value=encoding) from error
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a\x00")
    if b"\x00" in data or data.startswith(b"%PDF"):
        raise unreadable("This is not a table. Send one as text, such as CSV, or as a workbook.")
    if re.search("Ã[¡©\xad³º±£§]|\ufffd".encode(), data[:_SAMPLE_BYTES]):
        report.warn("damaged_text", "Some accented letters were damaged before the file came here.")
    return data


def _encoding_of(data: bytes, report: Report) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:200]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(start) / 3:
            return encoding
    if data.isascii() or _decoded(data, "utf-8") is not None:
        return "utf-8"
    return _code_page(data, report)


def _code_page(data: bytes, report: Report) -> str:
    """The code page that makes the most of the other bytes into letters of our languages."""
    if b"\x00" in data or data.startswith(b"%PDF"):
        return "latin-1"  # It is no text, and is refused as such.
    if _ACCENT_IN_UTF_8.search(data):
        message = "Part of the file is UTF-8 and part is not. Save it again, or give `encoding`."
        raise doubt("encoding", message)
    other = data.translate(None, bytes(range(128)))
    texts = {page: text for page in _CODE_PAGES if (text := _decoded(other, page))}
    usual = {
        page: np.mean([letter in _USUAL_CHARACTERS for letter in text[:_SAMPLE_BYTES]])
        for page, text in texts.items()
    }
    best = max(usual, key=usual.__getitem__)
    if usual.get("cp1252", -1) >= usual[best] - 0.2:
        best = "cp1252"
    elif usual[best] < 0.8:
        raise doubt("encoding", "The encoding is not known. Name it, as in `encoding=cp1250`.")
    if usual[best] < 0.5 or best not in _CODE_PAGES[:2]:
        report.warn("encoding", f"The file was taken for {best}. If it is not, give `encoding`.")
    return best


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def read_delimited(data: bytes, hints: Hints, limits: ReadLimits, report: Report) -> Grid:
    """Split UTF-8 text into cells. Its rows need not be equally long."""
    sample = data[:_SAMPLE_BYTES].decode(errors="ignore")
    lines = _QUOTED.sub('""', sample).splitlines()[:_SAMPLE_LINES]
    if declared := _DECLARED_SEPARATOR.match(data):
        data = data[declared.end() - 1 :]
    separator = hints.separator or (declared[1].decode() if declared else _separator_of(lines))
    report.separator = separator = _SEPARATOR_NAMES.get(separator, separator)
    if any(f'{separator} ""' in line for line in lines):
        data = data.replace(f'{separator} "'.encode(), f'{separator}"'.encode())

    usual = Counter(line.count(separator) for line in lines if line).most_common(1)
    width = usual[0][0] + 1 if usual else 1
    height = max(_count(data, b"\n"), _count(data, b"\r")) + 1
    _check_size(width, height, limits)
    table, odd_rows = _parse(data, separator, width)
    _check_size(max([width, *map(len, odd_rows.values())]), height, limits)
    columns = _with_odd_rows(table, odd_rows)
    del table
    if separator == "\t" and _JOINED_KEYS.match(data):
        columns[:1] = _split_keys(columns[0])
    pa.default_memory_pool().release_unused()  # The steps after this one use numpy's memory.
    last_line = lines[-2 if len(data) > _SAMPLE_BYTES and len(lines) > 1 else -1] if lines else ""
    quoted = {at for at, cell in enumerate(last_line.split(separator)) if cell == '""'}
    typed = np.zeros(len(columns[0]), dtype=bool)
    return Grid(
        [Cells(column, typed, at in quoted, from_csv=True) for at, column in enumerate(columns)]
    )


def _separator_of(lines: list[str]) -> str:
    """The separator that splits the most lines alike. Commas also occur in names and numbers."""

    def lines_alike(separator: str) -> int:
        counts = Counter(line.count(separator) for line in lines if separator in line)
        return max(counts.values(), default=0)

    other = max("\t;|", key=lines_alike)
    return other if lines_alike(other) > lines_alike(",") / 2 else ","


def _count(data: bytes, byte: bytes) -> int:
    """`data.count`, several times as fast."""
    blocks = np.array_split(np.frombuffer(data, np.uint8), len(data) // _SAMPLE_BYTES + 1)
    return sum(int(np.count_nonzero(block == ord(byte))) for block in blocks) if byte in data else 0


def _check_size(width: int, height: int, limits: ReadLimits) -> None:
    if width > MAX_COLUMNS:
        raise unreadable(f"A row has more than {MAX_COLUMNS:,} cells.")
    limits.check_table(width * height)


def _parse(data: bytes, separator: str, width: int) -> tuple[pa.Table, dict[int, list[str]]]:
    """The rows of the usual width, and the others by their position."""
    odd_lines: dict[int, str] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        odd_lines[row.number - 1] = row.text
        return "skip"

    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=_BLOCK_BYTES),
            pyarrow.csv.ParseOptions(
                delimiter=separator,
                newlines_in_values=b'"' in data,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid as error:
        raise unreadable(
            "The file is empty, or has a quotation mark that is not closed."
        ) from error
    return table, {row: _split(line, separator, row) for row, line in odd_lines.items()}


def _split(line: str, separator: str, row: int) -> list[str]:
    several_lines = len(line.splitlines()) > 1
    try:
        text = io.StringIO(line, newline="")
        return next(csv.reader(text, delimiter=separator, strict=several_lines), [])
    except csv.Error as error:
        message = f"Row {row + 1} has a quotation mark that is not closed, or too long a cell."
        raise unreadable(message) from error


def _split_keys(column: pa.Array) -> list[pa.Array]:
    names = column[0].as_py().partition("\\")[0].split(",")
    # Spare commas give a short row, such as an empty one, a cell for each name.
    cells = pc.split_pattern(pc.binary_join_element_wise(column[1:], "," * len(names), ""), ",")
    return [
        pa.concat_arrays([pa.array([name]), pc.list_element(cells, at)])
        for at, name in enumerate(names)
    ]


def _with_odd_rows(table: pa.Table, odd_rows: dict[int, list[str]]) -> list[pa.Array]:
    columns = [column.combine_chunks() for column in table.columns]
    if not odd_rows:
        return columns
    width = max(map(len, odd_rows.values()))
    columns += [pa.repeat("", len(table))] * (width - len(columns))
    is_odd = np.zeros(len(table) + len(odd_rows), dtype=bool)
    is_odd[list(odd_rows)] = True
    order = np.where(is_odd, len(table) + np.cumsum(is_odd), np.cumsum(~is_odd)) - 1
    return [
        pa.concat_arrays(
            [column, pa.array([row[at] if at < len(row) else "" for row in odd_rows.values()])]
        ).take(order)
        for at, column in enumerate(columns)
    ]
