"""Find the table in a grid: its titles, its header, its body and its notes."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc

from censal.numerics.arrays import Ints, Mask
from censal.vocabulary.spellings import fold
from censal_service.files import vocabulary as vocab
from censal_service.files.grid import Grid, Row, matches, to_mask
from censal_service.files.hints import Hints, doubt
from censal_service.files.layout.sections import Section, later_sections, several_tables
from censal_service.files.numbers import is_marker, is_number
from censal_service.files.report import Reason
from censal_service.files.vocabulary import AGE_WORDS, NOTE, SUMMARY_OF_AGES, words_of

_ROWS_SEARCHED = 100
_MAX_NOTE_ROWS = 300
_MAX_HEADERS_TRIED = 200
_LIKE_A_DATE = re.compile(
    r"(1[6-9]|2[01])[0-9]{2}(\.0|[^0-9.,].*)?|[0-9]{1,2}\.[0-9]{1,2}\.[0-9]{4}|[0-9]{4}(\.[0-9]{2}){2}"
)
# A row under the header may give units: `(hab.)`, `[%]`, `-`.
_UNIT = re.compile(r"[(\[].*[)\]]|[-%]")
_STUB_WORDS = vocab.PLACE_WORDS.union(
    vocab.ANY_LEVEL, vocab.CODE_WORDS, vocab.DATE_WORDS, vocab.SEX_HEADERS, vocab.FILLER, AGE_WORDS
)
_ADVICE = "Name the header with `header_rows`, or give `header_rows=0` and a `column` for each."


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
        is_heading = set(words_of(last[stub])) <= _STUB_WORDS or _UNIT.fullmatch(last[stub])
        return headed_already and last[stub] != above[stub] and not is_heading


def find_layout(grid: Grid, hints: Hints, known: Collection[str]) -> Layout:
    filled = np.zeros(grid.height, dtype=np.int32)
    for column in grid.columns:
        filled += column.filled
    used = np.flatnonzero(filled)
    if len(used) == 0:
        raise doubt("sheet", "There is no table here: every cell is blank.", "empty_table")
    layout = _layout(grid, used, filled, _header_rows(grid, used, hints, known))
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
        repeated, notes = _repeated_headers(grid, header, body), _notes(grid, body, filled)
        headers = repeated | _headers_of_other_years(grid, header, body)
        end = len(body) - int(np.argmin(notes[::-1]))
        # Without a header, a short row or an empty one, nothing breaks the table.
        if headers.any() or np.ptp(filled[body[0] : body[end - 1] + 1]) > 0:
            later = later_sections(grid, header, body[:end], headers[:end])
        if again := [row for section in later for row in section.header_rows]:
            repeated |= np.isin(body, again)
        notes |= _summaries_of_ages(grid, header, body)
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
    layout.left_out["title"] = np.sort(np.append(layout.left_out["title"], row))
    return replace(layout, titles=[*layout.titles, text], sections=[first, *later])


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
        chosen = _layout(grid, used[own], filled, _header_rows(grid, used[own], Hints(), known))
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
    chosen.left_out["other_table"] = used[~own]
    return replace(chosen, sections=chosen.sections[:1])


def _header_rows(grid: Grid, used: Ints, hints: Hints, known: Collection[str]) -> list[int]:
    if hints.header_rows:
        first, _, last = hints.header_rows.partition("-")
        if not int(first) <= int(last or first) <= grid.height:
            message = f"Give rows from 1 to {grid.height}, the first before the last."
            raise doubt("header_rows", message, "invalid_hint", value=hints.header_rows)
        return list(range(max(int(first) - 1, 0), int(last or first)))
    if grid.has_schema:
        return [0]
    positions = used[:_ROWS_SEARCHED].tolist()
    rows = grid.rows(positions)
    counts = [sum(map(bool, row)) for row in rows]
    widest = counts.index(max(counts))
    if all(fold(cell) in known for cell in rows[widest] if cell) and widest == 0:
        return [positions[widest]]
    start = _first_data_row(rows)
    if start is None:  # A table of labels alone, such as a hierarchy.
        if any(is_number(cell) and not _heads_a_column(cell) for cell in rows[widest]):
            raise doubt("header_rows", f"The table seems to have no header. {_ADVICE}")
        return [positions[widest]]
    return [positions[at] for at in _header_above(rows, positions, start)]


def _heads_a_column(cell: str) -> bool:
    return _LIKE_A_DATE.fullmatch(cell) is not None


def _first_data_row(rows: list[Row]) -> int | None:
    """The first row of figures that has a header above it."""
    above: list[Row] = []
    for at, row in enumerate(rows):
        if sum(map(bool, row)) < 2 and not any(row[1:]):
            continue
        figures = [cell for cell in row if is_number(cell) or (above and is_marker(cell))]
        if not figures or _is_row_of_headings(row, figures, above):
            above.append(row)
        elif above and not _is_setting(row):
            return at
    return None


def _is_setting(row: Row) -> bool:
    """A line above the table, such as `Table:, 4709`."""
    return next(filter(None, row)).endswith(":")


def _is_row_of_headings(row: Row, figures: list[str], above: list[Row]) -> bool:
    """Whether the numbers in a row are years or ages that head columns."""
    if not all(map(_heads_a_column, figures)):
        ages = [int(cell) for cell in figures if cell.isdecimal()]
        run = len(ages) == len(figures) >= 5 and ages[:5] in ([0, 1, 5, 10, 15], [0, 5, 10, 15, 20])
        run |= len(ages) >= 5 and all(b - a == 1 for a, b in pairwise(ages)) and ages[0] <= 15
        return run and not any(_is_complete(other, row) for other in above)
    # A population of 1990 is told from the year by the header that is already above it.
    if not above or not any(_is_complete(other, row) for other in above):
        return True
    first = min(at for at, cell in enumerate(row) if cell in figures)
    # A title may have as many commas as the header under it.
    is_under_prose = len(above[-1][0].split()) > 3 and not any(map(is_number, above[-1]))
    if is_under_prose and first and set(words_of(row[0])) <= _STUB_WORDS - vocab.TOTAL_WORDS:
        return True
    stub_above = above[-1][:first]
    return first > 0 and all(
        cell in ("", over) for cell, over in zip(row, stub_above, strict=False)
    )


def _is_complete(header: Row, row: Row) -> bool:
    """Whether `header` gives a heading of its own to every cell of `row` that is a number."""
    headings = [over for over, cell in zip(header, row, strict=True) if is_number(cell)]
    return all(headings) and len(set(headings)) == len(headings) and not _is_setting(header)


def _header_above(rows: list[Row], positions: list[int], start: int) -> list[int]:
    """The run of rows above the data that put headings over its numbers."""
    columns = zip(*rows[start:], strict=True)
    numeric = [
        sum(is_number(cell) or is_marker(cell) for cell in cells) * 2 > sum(map(bool, cells))
        for cells in columns
    ]
    stub = min(at for at, cell in enumerate(rows[start]) if cell)
    header: list[int] = []
    for at in reversed(range(start)):
        row = rows[at]
        heads = any(cell and numeric[column] for column, cell in enumerate(row) if column > stub)
        has_stub = any(rows[other][stub] for other in header)
        lone = sum(map(bool, row)) == 1
        apart = bool(header) and positions[header[0]] - positions[at] > 1
        # A title that has a separator in it spills over the numbers.
        is_prose = len(row[stub].split()) > 3 and all(rows[h][stub] != row[stub] for h in header)
        if has_stub and (apart or not heads or is_prose or _is_setting(row)):
            break
        if heads or (header and not (apart or lone)):
            header.insert(0, at)
        elif header:
            break
    # Where the only numbers are codes, the header is over those.
    return header or [max(at for at in range(start) if any(rows[at][1:]))]


def _repeated_headers(grid: Grid, header: list[Row], body: Ints) -> Mask:
    """Rows that repeat the header, as at the top of each printed page."""
    repeated = np.zeros(len(body), dtype=bool)
    for row in header:
        same = np.ones(len(body), dtype=bool)
        for column, heading in zip(grid.columns, row, strict=True):
            if same.any():
                same &= to_mask(pc.equal(column.text, heading))[body]
        repeated |= same
    return repeated


def _headers_of_other_years(grid: Grid, header: list[Row], body: Ints) -> Mask:
    """Rows that start as the header does, and have only years where it has years."""
    found = np.zeros(len(body), dtype=bool)
    for top in header[:1]:
        stub = next((at for at, column in enumerate(grid.columns) if column.filled.any()), 0)
        alike = np.flatnonzero(to_mask(pc.equal(grid.columns[stub].text, top[stub]))[body])
        alike = alike[:_MAX_HEADERS_TRIED]
        found[alike] = [_is_like_a_header(row, top, stub) for row in grid.rows(body[alike])]
    return found


def _summaries_of_ages(grid: Grid, header: list[Row], body: Ints) -> Mask:
    """Rows such as `Median age`, under a heading of ages."""
    found = np.zeros(len(body), dtype=bool)
    for column, heading in zip(
        grid.columns, map(" ".join, zip(*header, strict=True)), strict=False
    ):
        if heading != "age" and AGE_WORDS.intersection(words_of(heading)):
            found |= matches(column.text, SUMMARY_OF_AGES)[body]
    return found


def _is_like_a_header(row: Row, top: Row, stub: int) -> bool:
    figures = [(cell, over) for cell, over in zip(row, top, strict=True) if is_number(cell)]
    are_years = all(_heads_a_column(cell) and _heads_a_column(over) for cell, over in figures)
    has_headings = any(cell and not is_marker(cell) for cell in row[stub + 1 :])
    is_labelled = any(
        c and not is_number(c) and c != over for c, over in zip(row, top, strict=True)
    )
    if not top[stub]:  # Under a blank corner, rows of data may start with a blank too.
        return are_years and len(figures) > 1 and not is_labelled
    return are_years and has_headings and not (figures and is_labelled) and bool(row[-1] or figures)


def _notes(grid: Grid, body: Ints, filled: np.ndarray) -> Mask:
    """The rows that are notes, and not data with a slip in it."""
    notes = np.zeros(len(body), dtype=bool)
    tail = body[-_MAX_NOTE_ROWS:]
    usual = np.median(filled[body]) if len(body) else 0
    in_notes = False
    for at, row in enumerate(grid.rows(tail), start=-len(tail)):
        first, *others = filter(None, row)
        has_figures = any(map(is_number, others))
        opens_notes = NOTE.match(fold(first)) and (len(others) + 1 < usual or not has_figures)
        in_notes = bool(opens_notes) or (in_notes and not has_figures)
        # A lone cell may head the next section.
        notes[at] = bool(opens_notes) or (in_notes and bool(others))
    for row in grid.rows(body[:1]):
        is_numbering = len(row) > 2 and row == [str(at + 1) for at in range(len(row))]
        has_names = not any(is_number(other[0]) for other in grid.rows(body[1:2]))
        are_units = all(_UNIT.fullmatch(cell) for cell in row if cell)
        notes[0] |= (are_units or (is_numbering and has_names)) and len(body) > 1
    data = np.flatnonzero(~notes & (filled[body] >= min(usual, 2)))
    notes[data.max(initial=-1) + 1 :] = True
    return notes
