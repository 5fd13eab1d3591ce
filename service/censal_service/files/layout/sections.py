"""Where the rows of figures on a sheet break off for a caption, or for a header again."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from censal.errors import InputError
from censal.numerics.arrays import Ints, Mask
from censal.vocabulary.spellings import fold
from censal_service.files.grid import Grid, Row, matches, to_mask
from censal_service.files.grouping import run_starts
from censal_service.files.hints import doubt
from censal_service.files.numbers import is_marker, is_number
from censal_service.files.vocabulary import NOTE

# A figure or a marker, loosely: a slip such as `3O` must not turn its row into a caption.
_FIGURE = r"^[-+(]?[.,]?[0-9][^\pL]*(\pL[^\pL]*)?$|^[^\pL]+$"
_ROWS_SAMPLED = 20
_MAX_BREAKS = 20_000


@dataclass(frozen=True)
class Section:
    """A run of rows of figures, with what introduces it. Rows are positions from 0."""

    start: int
    captions: dict[int, str] = field(default_factory=dict)
    header_rows: list[int] = field(default_factory=list)
    has_other_header: bool = False
    # Otherwise its caption is among the labels of the rows, and may be the heading of an area.
    stands_apart: bool = False


def several_tables(cause: str, number: int, section: Section) -> InputError:
    """The refusal for a section, whose `number` counts from 1."""
    message = (
        f"Another table seems to start here: {cause}. Choose one with the hint `table`: 1 is the "
        f"first, and {number} is this one. With `table=all` they are read under one header."
    )
    caption = next(reversed(section.captions.values()), None)
    return doubt("table", message, "several_tables", row=section.start + 1, value=caption)


def later_sections(grid: Grid, header: list[Row], body: Ints, headers: Mask) -> list[Section]:
    """The sections after the first. `headers` are the rows of `body` known to be headers."""
    numeric = _columns_of_figures(grid, body)
    if not numeric:
        return []
    wordy = _wordy(grid, header, body, numeric) | headers
    starts = run_starts(wordy[1:] != wordy[:-1])
    breaks = [(a, b) for a, b in pairwise(starts[1:]) if wordy[a]]
    if not 0 < len(breaks) <= _MAX_BREAKS:
        return []
    cells = iter(grid.rows(np.concatenate([body[a:b] for a, b in breaks])))
    reader = _BreakReader(header, numeric, set(body[headers].tolist()))
    found = (
        reader.read({int(row): next(cells) for row in body[a:b]}, body[a - 1]) for a, b in breaks
    )
    sections = [section for section in found if section]
    return [section for section in sections if section.stands_apart] or sections


def _columns_of_figures(grid: Grid, body: Ints) -> list[int]:
    columns = zip(*grid.rows(body[:_ROWS_SAMPLED]), strict=True)
    return [
        at
        for at, cells in enumerate(columns)
        if at and 2 * sum(is_number(c) or is_marker(c) for c in cells) >= sum(map(bool, cells)) > 0
    ]


def _wordy(grid: Grid, header: list[Row], body: Ints, numeric: list[int]) -> Mask:
    """The rows that have no figure, other than the years or ages that head the columns."""
    left = np.arange(len(body))
    for at in reversed(numeric):
        cells = grid.columns[at].text.take(body[left])
        headings = pa.array([row[at] for row in header], pa.string())
        left = left[~matches(cells, _FIGURE) | to_mask(pc.is_in(cells, headings))]
    wordy = np.zeros(len(body), dtype=bool)
    wordy[left] = True
    return wordy


@dataclass(frozen=True)
class _BreakReader:
    """Reads the rows between two runs of figures."""

    header: list[Row]
    numeric: list[int]
    known_headers: set[int]

    def read(self, rows: dict[int, Row], row_before: int) -> Section | None:
        headers = [row for row in rows if row in self.known_headers]
        last = max(rows)
        over_figures = self._over_figures(rows[last])
        is_set_off = last > row_before + 1 and over_figures and not _is_lone(rows[last])
        differ = len(set(over_figures)) == len(over_figures)  # unlike a remark in each column
        if not headers and differ and (is_set_off or len(over_figures) > 1):
            headers = [last]
        captions = {
            row: " ".join(filter(None, cells))
            for row, cells in rows.items()
            if row < min(headers, default=last + 1) and not self._has_markers(cells)
        }
        # Notes close the table before.
        after = max((row for row, text in captions.items() if NOTE.match(fold(text))), default=-1)
        captions = {row: text for row, text in captions.items() if row > after}
        centred = any(_is_lone(rows[row]) and self._over_figures(rows[row]) for row in captions)
        if not headers and not centred:
            captions = {row: text for row, text in captions.items() if _is_lone(rows[row])}
        if not headers and not captions:
            return None
        usual = [list(map(fold, cells)) for cells in self.header]
        is_other = any(list(map(fold, rows[row])) not in usual for row in headers)
        start = min([*captions, *headers])
        return Section(start, captions, headers, is_other, bool(headers) or centred)

    def _over_figures(self, cells: Row) -> list[str]:
        return [cells[at] for at in self.numeric if cells[at] and not is_marker(cells[at])]

    def _has_markers(self, cells: Row) -> bool:
        return any(cells[at] for at in self.numeric) and not self._over_figures(cells)


def _is_lone(cells: Row) -> bool:
    return sum(map(bool, cells)) == 1
