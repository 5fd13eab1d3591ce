"""Find the rows that head the columns of a table."""

import re
from collections.abc import Collection
from itertools import pairwise

from censal.numerics.arrays import Ints
from censal.vocabulary.spellings import fold
from censal_service.files import vocabulary as vocab
from censal_service.files.grid import Grid, Row
from censal_service.files.hints import Hints, doubt
from censal_service.files.numbers import FOOTNOTE, is_marker, is_number
from censal_service.files.vocabulary import AGE_WORDS, words_of

_ROWS_SEARCHED = 100
_LIKE_A_DATE = re.compile(
    r"(1[6-9]|2[01])[0-9]{2}(\.0|[^0-9.,].*)?|[0-9]{1,2}\.[0-9]{1,2}\.[0-9]{4}|[0-9]{4}(\.[0-9]{2}){2}"
)
STUB_WORDS = vocab.PLACE_WORDS.union(
    vocab.ANY_LEVEL, vocab.CODE_WORDS, vocab.DATE_WORDS, vocab.SEX_HEADERS, vocab.FILLER, AGE_WORDS
)
_ADVICE = "Name the header with `header_rows`, or give `header_rows=0` and a `column` for each."


def find_header(grid: Grid, used: Ints, hints: Hints, known: Collection[str]) -> list[int]:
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
        if any(is_number(cell) and not heads_a_column(cell) for cell in rows[widest]):
            raise doubt("header_rows", f"The table seems to have no header. {_ADVICE}")
        return [positions[widest]]
    return [positions[at] for at in _header_above(rows, positions, start)]


def heads_a_column(cell: str) -> bool:
    return _LIKE_A_DATE.fullmatch(re.sub(FOOTNOTE, "", cell)) is not None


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
    first, *others = filter(None, row)
    return first.endswith(":") and (sum(map(is_number, others)) < 2 or not vocab.is_total(first))


def _is_row_of_headings(row: Row, figures: list[str], above: list[Row]) -> bool:
    """Whether the numbers in a row are years or ages that head columns."""
    if not all(map(heads_a_column, figures)):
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
    if is_under_prose and first and set(words_of(row[0])) <= STUB_WORDS - vocab.TOTAL_WORDS:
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
