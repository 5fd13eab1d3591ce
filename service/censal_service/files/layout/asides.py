"""The rows under a header that are no data: the header again, notes and summaries."""

import re

import numpy as np
import pyarrow.compute as pc

from censal.numerics.arrays import Ints, Mask
from censal.vocabulary.spellings import fold
from censal_service.files.grid import Grid, Row, matches, to_mask
from censal_service.files.layout.header import heads_a_column
from censal_service.files.numbers import is_marker, is_number
from censal_service.files.vocabulary import AGE_WORDS, NOTE, SUMMARY_OF_AGES, words_of

_MAX_NOTE_ROWS = 300
_MAX_HEADERS_TRIED = 200
# A row under the header may give units: `(hab.)`, `[%]`, `-`.
UNIT = re.compile(r"[(\[].*[)\]]|[-%]")
# Under a table's total, REDATAM counts the records that it left out of the table.
_NOT_TABULATED = (
    r"(?i)^(?:nsa|n/?a|no aplica|n[aã]o aplica|not ?app\w*|ignorado|missing|omitido) :$"
)


def repeated_headers(grid: Grid, header: list[Row], body: Ints) -> Mask:
    """Rows that repeat the header, as at the top of each printed page."""
    repeated = np.zeros(len(body), dtype=bool)
    for row in header:
        same = np.ones(len(body), dtype=bool)
        for column, heading in zip(grid.columns, row, strict=True):
            if same.any():
                same &= to_mask(pc.equal(column.text, heading))[body]
        repeated |= same
    return repeated


def headers_of_other_years(grid: Grid, header: list[Row], body: Ints) -> Mask:
    """Rows that start as the header does, and have only years where it has years."""
    found = np.zeros(len(body), dtype=bool)
    for top in header[:1]:
        stub = next((at for at, column in enumerate(grid.columns) if column.filled.any()), 0)
        alike = np.flatnonzero(to_mask(pc.equal(grid.columns[stub].text, top[stub]))[body])
        alike = alike[:_MAX_HEADERS_TRIED]
        found[alike] = [_is_like_a_header(row, top, stub) for row in grid.rows(body[alike])]
    return found


def summaries_of_ages(grid: Grid, header: list[Row], body: Ints) -> Mask:
    """Rows such as `Median age`, under a heading of ages."""
    found = np.zeros(len(body), dtype=bool)
    for column, heading in zip(
        grid.columns, map(" ".join, zip(*header, strict=True)), strict=False
    ):
        if heading != "age" and AGE_WORDS.intersection(words_of(heading)):
            found |= matches(column.text, SUMMARY_OF_AGES)[body]
    return found


def records_not_tabulated(grid: Grid, body: Ints) -> Mask:
    has_empty_rows = body[-1] - body[0] >= len(body)  # One sets them off from the table.
    stubs = (column.text for column in grid.columns[:2] if has_empty_rows)
    labelled = (text for text in stubs if pc.any(pc.ends_with(text, " :")).as_py())
    found = [matches(text, _NOT_TABULATED)[body] for text in labelled]
    return np.any([np.zeros(len(body), dtype=bool), *found], axis=0)


def _is_like_a_header(row: Row, top: Row, stub: int) -> bool:
    figures = [(cell, over) for cell, over in zip(row, top, strict=True) if is_number(cell)]
    are_years = all(heads_a_column(cell) and heads_a_column(over) for cell, over in figures)
    has_headings = any(cell and not is_marker(cell) for cell in row[stub + 1 :])
    is_labelled = any(
        c and not is_number(c) and c != over for c, over in zip(row, top, strict=True)
    )
    if not top[stub]:  # Under a blank corner, rows of data may start with a blank too.
        return are_years and len(figures) > 1 and not is_labelled
    return are_years and has_headings and not (figures and is_labelled) and bool(row[-1] or figures)


def find_notes(grid: Grid, body: Ints, filled: np.ndarray) -> Mask:
    """The rows that are notes, and not data with a slip in it."""
    notes = np.zeros(len(body), dtype=bool)
    tail = body[-_MAX_NOTE_ROWS:]
    usual = np.median(filled[body]) if len(body) else 0
    in_notes, last_of_data = False, None
    for at, row in enumerate(grid.rows(tail), start=-len(tail)):
        first, *others = filter(None, row)
        has_figures = any(map(is_number, others))
        last_of_data = at if has_figures else last_of_data
        opens_notes = NOTE.match(fold(first)) and (len(others) + 1 < usual or not has_figures)
        in_notes = bool(opens_notes) or (in_notes and not has_figures)
        # A lone cell may head the next section.
        notes[at] = bool(opens_notes) or (in_notes and bool(others))
    if last_of_data is not None and last_of_data < -1:
        # Under the last figures and an empty row, a lone cell opens a key to flags, or the like.
        after = body[last_of_data:]
        notes[last_of_data + 1 :] |= np.logical_or.accumulate(
            (np.diff(after) > 1) & (filled[after[1:]] == 1) & (usual > 2)
        )
    for row in grid.rows(body[:1]):
        is_numbering = len(row) > 2 and row == [str(at + 1) for at in range(len(row))]
        has_names = not any(is_number(other[0]) for other in grid.rows(body[1:2]))
        are_units = all(UNIT.fullmatch(cell) for cell in row if cell)
        notes[0] |= (are_units or (is_numbering and has_names)) and len(body) > 1
    data = np.flatnonzero(~notes & (filled[body] >= min(usual, 2)))
    notes[data.max(initial=-1) + 1 :] = True
    return notes
