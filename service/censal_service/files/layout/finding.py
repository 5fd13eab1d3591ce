"""Find the table in a grid: its titles, its header, its body and its notes."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from censal.numerics.arrays import Ints
from censal.vocabulary.spellings import fold
from censal_service.files import vocabulary as vocab
from censal_service.files.grid import Grid, Row
from censal_service.files.hints import Hints, doubt
from censal_service.files.layout.asides import (
    UNIT,
    find_notes,
    headers_of_other_years,
    records_not_tabulated,
    repeated_headers,
    summaries_of_ages,
)
from censal_service.files.layout.header import STUB_WORDS, find_header, heads_a_column
from censal_service.files.layout.sections import Section, later_sections, several_tables
from censal_service.files.report import Reason
from censal_service.files.vocabulary import words_of


@dataclass(frozen=True)
class Layout:
    """Rows are given by their position from 0."""

    titles: list[str]
    header_rows: list[int]
    header: list[Row]
    body: Ints
    left_out: dict[Reason, Ints]
    sections: list[Section]
    # The titles of the whole sheet, over a block that has its own. They still say what is counted.
    inherited: list[str] = field(default_factory=list)

    def leaving_out(self, reason: Reason, rows: Ints) -> "Layout":
        rows = np.union1d(self.left_out.get(reason, rows), rows)
        return replace(self, left_out=self.left_out | {reason: rows})

    def section_of_rows(self) -> Ints:
        """The number of the section, from 0, of each row of the body."""
        return np.searchsorted([each.start for each in self.sections[1:]], self.body, side="right")

    def header_may_end_in_data(self) -> bool:
        """Whether its last row could be an area with words for a figure, such as `aprox. 1200`."""
        if len(self.header) < 2:
            return False
        above, last = self.header[-2:]
        stub = next((at for at, cell in enumerate(above) if cell), 0)
        headed_already = all(over for over, cell in zip(above, last, strict=True) if cell)
        is_heading = (
            set(words_of(last[stub])) <= STUB_WORDS
            or UNIT.fullmatch(last[stub])
            or any(heads_a_column(row[stub]) for row in (above, last))
            or last[stub].startswith("#")  # HXL's row of tags
        )
        return headed_already and last[stub] != above[stub] and not is_heading


def find_layout(grid: Grid, hints: Hints, known: Collection[str]) -> Layout:
    filled = np.zeros(grid.height, dtype=np.int32)
    for column in grid.columns:
        filled += column.filled
    used = np.flatnonzero(filled)
    if len(used) == 0:
        raise doubt("sheet", "There is no table here: every cell is blank.", "empty_table")
    layout = _layout(grid, used, filled, find_header(grid, used, hints, known))
    if isinstance(hints.table, int):
        layout = _one_table(layout, hints.table, grid, filled, known)
    elif hints.table is None:
        for number, section in enumerate(layout.sections, start=1):
            if section.has_other_header:
                raise several_tables("it has another header", number, section)
    return replace(layout, titles=[*grid.titles, *layout.titles])


def _layout(grid: Grid, used: Ints, filled: np.ndarray, header_rows: list[int]) -> Layout:
    """The layout of the rows `used`. `filled` counts the cells of each row of the grid."""
    header = grid.rows(header_rows)
    titles = used[used < min(header_rows, default=0)]
    body = used[np.searchsorted(used, max(header_rows, default=-1), side="right") :]
    repeated = notes = np.zeros(len(body), dtype=bool)
    later: list[Section] = []
    if not grid.has_schema and len(body):
        repeated, notes = repeated_headers(grid, header, body), find_notes(grid, body, filled)
        headers = repeated | headers_of_other_years(grid, header, body)
        end = len(body) - int(np.argmin(notes[::-1]))
        # Without a header, a short row or an empty one, nothing breaks the table.
        if headers.any() or np.ptp(filled[body[0] : body[end - 1] + 1]) > 0:
            later = later_sections(grid, header, body[:end], headers[:end])
        if again := [row for section in later for row in section.header_rows]:
            repeated |= np.isin(body, again)
        notes |= summaries_of_ages(grid, header, body) | records_not_tabulated(grid, body)
    if _ends_in_a_caption(header, later):
        layout = _layout(grid, used[used != header_rows[-1]], filled, header_rows[:-1])
        return _with_title(layout, header_rows[-1], "".join(header[-1]))
    captions = [row for section in later if section.stands_apart for row in section.captions]
    is_caption = np.isin(body, captions) if captions else np.zeros(len(body), dtype=bool)
    texts = [" ".join(filter(None, row)) for row in grid.rows(titles)]
    first = Section(0, dict(zip(titles.tolist(), texts, strict=True)), stands_apart=True)
    left_out: dict[Reason, Ints] = {
        "title": np.append(titles, body[is_caption]),
        "empty": np.flatnonzero(filled == 0),
        "repeated_header": body[repeated],
        "note": body[notes & ~repeated & ~is_caption],
    }
    body = body[~(repeated | notes | is_caption)]
    return Layout(texts, header_rows, header, body, left_out, [first, *later])


def _ends_in_a_caption(header: list[Row], later: list[Section]) -> bool:
    """Where captions stand over the figures, the first looks like the last row of the header."""
    is_lone = len(header) > 1 and sum(map(bool, header[-1])) == 1
    return is_lone and any(section.stands_apart and not section.header_rows for section in later)


def _with_title(layout: Layout, row: int, text: str) -> Layout:
    first, *later = layout.sections
    first = replace(first, captions=first.captions | {row: text})
    layout = replace(layout, titles=[*layout.titles, text], sections=[first, *later])
    return layout.leaving_out("title", np.array([row]))


def _one_table(
    layout: Layout, number: int, grid: Grid, filled: np.ndarray, known: Collection[str]
) -> Layout:
    sections, used = layout.sections, np.flatnonzero(filled)
    if number > len(sections):
        message = f"Give a table from 1 to {len(sections)}."
        raise doubt("table", message, "invalid_hint", value=number)
    section = sections[number - 1]
    end = sections[number].start if number < len(sections) else grid.height
    own = (used >= section.start) & (used < end)
    if section.header_rows:
        chosen = _layout(grid, used[own], filled, find_header(grid, used[own], Hints(), known))
        goes_on = all(vocab.CONTINUED.fullmatch(fold(title)) for title in chosen.titles)
        titles = layout.titles if goes_on else chosen.titles
        chosen = replace(chosen, titles=titles, inherited=layout.titles)
    else:
        # It has the sheet's header and titles, and its caption is one more.
        header_end = max(layout.header_rows, default=-1)
        captions = {row: text for row, text in section.captions.items() if row > header_end}
        own |= used <= header_end
        rows = np.setdiff1d(used[own], list(captions))
        chosen = _layout(grid, rows, filled, layout.header_rows)
        for row, text in captions.items():
            chosen = _with_title(chosen, row, text)
    return replace(chosen, sections=chosen.sections[:1]).leaving_out("other_table", used[~own])
