"""Write tables as CSV."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Literal

import pyarrow as pa
import pyarrow.compute as pc

from censal_service.lookahead import map_ahead

Dialect = Literal["standard", "spanish"]

# A spreadsheet runs a cell that begins with one of these, even if the cell is in quotes.
_FORMULA_START = r"^('*[=+\-@\t\r])"
# A spreadsheet takes these for numbers or dates, even in quotes: 05001, 5-9, 12E3.
_NOT_LEFT_AS_TEXT = r"^(0[0-9]+|[0-9]{12,}|[0-9]{1,2}-[0-9]{1,2}|[0-9]+[eE][0-9]+)$"
# 1.234 could be read as a thousand and more; 1.2340 cannot.
_LIKE_THOUSANDS = r"^(-?[1-9][0-9]{0,2}\.[0-9]{3})$"


def csv_chunks(
    schema: pa.Schema, batches: Iterable[pa.Table], dialect: Dialect = "standard"
) -> Iterator[bytes]:
    """Yield a UTF-8 file piece by piece. Text that would pass for a formula gets a leading '."""
    if dialect == "spanish":
        yield "\ufeff".encode()
    yield _lines([pa.array([name]) for name in schema.names], dialect)
    columns = ([c.combine_chunks() for c in batch.columns] for batch in filter(len, batches))
    yield from map_ahead(partial(_lines, dialect=dialect), columns)


def _lines(columns: list[pa.Array], dialect: Dialect) -> bytes:
    separator, line_end = (";", "\r\n") if dialect == "spanish" else (",", "\n")
    cells = [pc.fill_null(_cells(column, dialect), "") for column in columns]
    cells[-1] = pc.binary_join_element_wise(cells[-1], line_end, "")
    lines = pc.binary_join_element_wise(*cells, separator)
    # Arrow holds an array's texts end to end in one buffer, which is then the file.
    return lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py()].to_pybytes()


def _cells(column: pa.Array, dialect: Dialect) -> pa.Array:
    if pa.types.is_string(column.type) or pa.types.is_dictionary(column.type):
        labels = pc.dictionary_encode(column)  # A stored table's labels are already encoded.
        return _quoted(labels.dictionary, dialect).take(labels.indices)
    cells = column.cast(pa.string())
    if not pa.types.is_floating(column.type):
        return cells
    # Only a short number can be like thousands, and most have a dozen decimals.
    short = cells.filter(pc.less_equal(pc.binary_length(cells), len("-123.456")))
    if pc.any(pc.match_substring_regex(short, _LIKE_THOUSANDS)).as_py():
        cells = pc.replace_substring_regex(cells, _LIKE_THOUSANDS, r"\10")
    return pc.replace_substring(cells, ".", ",") if dialect == "spanish" else cells


def _quoted(texts: pa.Array, dialect: Dialect) -> pa.Array:
    texts = pc.replace_substring_regex(texts, _FORMULA_START, r"'\1")
    if dialect == "spanish":
        texts = pc.replace_substring_regex(texts, _NOT_LEFT_AS_TEXT, r'="\1"')
    return pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', "")
