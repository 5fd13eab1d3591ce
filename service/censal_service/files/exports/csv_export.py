"""Write tables as CSV."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from censal.numerics.arrays import Ints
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
    yield from csv_rows(batches, dialect)


def csv_rows(batches: Iterable[pa.Table], dialect: Dialect = "standard") -> Iterator[bytes]:
    columns = ([c.combine_chunks() for c in batch.columns] for batch in filter(len, batches))
    yield from map_ahead(partial(_lines, dialect=dialect), columns)


def _lines(columns: list[pa.Array], dialect: Dialect) -> bytes:
    """Pick each row's pieces from one list of texts, which is faster than joining them."""
    separator, line_end = (";", "\r\n") if dialect == "spanish" else (",", "\n")
    if len(columns) == 1 and columns[0].null_count:  # Readers skip an empty line, but not "".
        (only,) = columns
        is_text = pa.types.is_string(only.type) or pa.types.is_dictionary(only.type)
        cells = _quoted(only.cast(pa.string()), dialect) if is_text else _figures(only, dialect)
        return "".join(cell + line_end for cell in cells.fill_null('""').to_pylist()).encode()
    endings = [separator] * (len(columns) - 1) + [line_end]
    texts: list[pa.Array] = []
    picks, count = [], 0
    for column, ending in zip(columns, endings, strict=True):
        for own, positions in _pieces(column, ending, dialect):
            picks.append(count + positions)
            texts.append(own)
            count += len(own)
    pieces = pa.concat_arrays(texts).take(np.column_stack(picks).ravel())
    # Arrow holds an array's texts end to end in one buffer, which is then the file.
    return pieces.buffers()[2][: pc.sum(pc.binary_length(pieces)).as_py()].to_pybytes()


def _pieces(column: pa.Array, ending: str, dialect: Dialect) -> list[tuple[pa.Array, Ints]]:
    """What a column writes, as lists of texts with each row's position in them."""
    alone = pa.array([ending])
    if pa.types.is_string(column.type) or pa.types.is_dictionary(column.type):
        labels = pc.dictionary_encode(column)  # A stored table's labels are already encoded.
        quoted = _quoted(labels.dictionary, dialect).fill_null("")
        texts = pa.concat_arrays([pc.binary_join_element_wise(quoted, ending, ""), alone])
        return [(texts, labels.indices.cast(pa.int64()).fill_null(len(quoted)).to_numpy())]
    rows = np.arange(len(column))
    return [(_figures(column, dialect).fill_null(""), rows), (alone, np.zeros_like(rows))]


def _figures(column: pa.Array, dialect: Dialect) -> pa.Array:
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
