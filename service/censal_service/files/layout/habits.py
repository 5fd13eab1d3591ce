"""Publishers' habits that hide a plain table. Each rule moves cells, and leaves rows in place."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa

from censal.vocabulary.spellings import fold
from censal_service.files import vocabulary as vocab
from censal_service.files.grid import Cells, Grid, Row, matches
from censal_service.files.numbers import is_marker, is_number

# Tables for print are never larger. Long ones are spared the search.
_MAX_CELLS = 1_000_000
_AREA_CAPTION = r"(?i)^(?:[aá]rea ?# ?\S+|resum(?:en|o)|summary)$"
_YEAR = re.compile(r"(1[89]|2[01])[0-9]{2}")
_BROKEN_HEADING = re.compile(
    r"[a-z]-\n[a-z]|[0-9] (a|to)\n[0-9]+\b|([0-9]|años|anos)\n(y|e|o|ou) m"
)
_GOES_ON = r"(?i)\((?:continua[cç]|conclus|continued)\pL*\)$"
_ROWS_SEARCHED = 60

# For each cell that changes, by row and column: the cell that it takes, or else its new text.
Moves = dict[tuple[int, int], tuple[int, int] | str]


def straightened(grid: Grid) -> Grid:
    if not grid.has_schema and 0 < grid.height * len(grid.columns) <= _MAX_CELLS:
        for rule in _RULES:
            grid = _moved(grid, rule(grid))
    return grid


def _continuation_marks(grid: Grid) -> Moves:
    """`(sigue)`, alone under the last column, is no heading of the next block."""
    if len(grid.columns) < 2:
        return {}
    last = len(grid.columns) - 1
    rows = np.flatnonzero(matches(grid.columns[last].text, r"(?i)^\W*(?:sigue|segue|contin)"))
    return {
        (int(row), last): ""
        for row, cells in zip(rows, grid.rows(rows), strict=True)
        if not any(cells[:last]) and vocab.CONTINUED.fullmatch(fold(cells[last]))
    }


def _stub_headed_below_its_years(grid: Grid) -> Moves:
    """Eurostat writes `TIME` over the countries, and `GEO (Labels)` alone in the next row."""
    top = grid.rows(range(min(grid.height, _ROWS_SEARCHED)))
    for row, (above, cells) in enumerate(pairwise(top)):
        stub = [at for at, cell in enumerate(cells) if cell]
        if stub and all(above[at] == "TIME" and cells[at].endswith("s)") for at in stub):
            names = {(row, at): re.sub(r" \(Labels\)|s(?=\))", "", cells[at]) for at in stub}
            return {**names, **{(row + 1, at): "" for at in stub}}
    return {}


def _labels_beside_headings(grid: Grid) -> Moves:
    """REDATAM writes a block's label in its row of headings: `Hombre | | 2020 | 2021 | Total`."""
    top = grid.rows(range(min(grid.height, _ROWS_SEARCHED)))
    for above, row in pairwise(top):
        stub = next((at for at, cell in enumerate(row) if cell), len(row))
        if stub + 3 > len(row) or row[stub + 1] or not all(above[stub : stub + 3]):
            continue
        headings = [cell for cell in row[stub + 2 :] if cell]
        if len(headings) < 2 or not all(_YEAR.fullmatch(h) or not is_number(h) for h in headings):
            continue
        same = ~grid.columns[stub + 1].filled & grid.columns[stub].filled
        for column, heading in zip(grid.columns[stub + 2 :], row[stub + 2 :], strict=True):
            same &= np.asarray(column.text.to_numpy(zero_copy_only=False) == heading)
        rows = np.flatnonzero(same[:-1]).tolist()
        is_free = not grid.columns[stub].filled[1:][same[:-1]].any()
        if len(rows) > 1 and is_free and not any(map(is_marker, headings)):
            return {(r, stub): "" for r in rows} | {(r + 1, stub): (r, stub) for r in rows}
    return {}


def _headings_broken_over_two_rows(grid: Grid) -> Moves:
    """As on a typewriter: `Hom-` over `bres`, or `De 5 a` over `9 años`."""
    top = grid.rows(range(min(grid.height, _ROWS_SEARCHED)))
    for row, (above, below) in enumerate(pairwise(top)):
        pairs = {at: f"{above[at]}\n{below[at]}" for at in range(1, len(above))}
        broken = {at: text for at, text in pairs.items() if _BROKEN_HEADING.search(text)}
        if len(broken) > 1:
            whole = {
                (row + 1, at): t.replace("-\n", "").replace("\n", " ") for at, t in broken.items()
            }
            return {**whole, **{(row, at): "" for at in broken}}
        if any(is_number(cell) and not _YEAR.fullmatch(cell) for cell in below):
            break
    return {}


def _headings_centred_over_their_columns(grid: Grid) -> Moves:
    """With no merged cells, a year is typed over the middle one of its total, men and women."""
    top = grid.rows(range(min(grid.height, _ROWS_SEARCHED)))
    for row, (above, below) in enumerate(pairwise(top)):
        if any(is_number(cell) and not _YEAR.fullmatch(cell) for cell in below):
            break
        first = next((at for at, cell in enumerate(below) if cell and below.count(cell) > 1), 0)
        starts = [at for at, cell in enumerate(below) if cell == below[first]]
        headed = [at for at, cell in enumerate(above) if cell and at >= first]
        if first and len(starts) > 1 and headed == [at + 1 for at in starts]:
            groups = {tuple(below[at : at + 3]) for at in starts}
            if len(groups) == 1 and len(set(groups.pop()) - {""}) == 3:
                moves: Moves = {(row, at - 1): (row, at) for at in headed}
                return moves | {(row, at): "" for at in headed}
    return {}


def _years_centred_over_their_rows(grid: Grid) -> Moves:
    """A year that is alone among the figures, first just under the header, is a caption."""
    if grid.columns[0].filled.all():
        return {}
    is_lone = np.sum([column.filled for column in grid.columns], axis=0) == 1
    for at, column in enumerate(grid.columns[1:], start=1):
        lone = np.flatnonzero(is_lone & column.filled)
        rows = lone[matches(column.text.take(lone), f"^{_YEAR.pattern}$")].tolist()
        if len(rows) > 1 and 0 < rows[0] < _ROWS_SEARCHED:
            header = [cells for cells in grid.rows(range(rows[0])) if any(cells)][-1:]
            stub = grid.columns[0].filled
            is_headed = any(h[0] and h[at] and not any(map(is_number, h)) for h in header)
            if is_headed and stub[rows[0] : rows[1]].sum() > 1:
                return {(r, at): "" for r in rows} | {(r, 0): (r, at) for r in rows}
    return {}


def _columns_continued_below(grid: Grid) -> Moves:
    """A table too wide for its page lists its rows again, under the rest of its headings."""
    short = np.flatnonzero(~grid.columns[-1].filled)
    captions = short[matches(grid.columns[0].text.take(short), _GOES_ON)].tolist()
    if not captions:
        return {}
    rows = grid.rows(range(grid.height))
    stub, width = [row[0] for row in rows], len(grid.columns)
    moves: Moves = {}
    for page, (caption, end) in enumerate(pairwise([*captions, len(rows)]), start=1):
        own = [r for r in range(caption + 1, end) if any(rows[r][1:])]
        if not own or not stub[own[0]] or page * grid.height * width > _MAX_CELLS:
            return {}
        top, header = stub.index(stub[own[0]]), rows[own[0]]
        lines = range(own[0], own[-1] + 1)
        is_same_list = top < caption and stub[top : top + len(lines)] == stub[own[0] : lines.stop]
        # Pages of other years are parts of their own.
        if not is_same_list or header == rows[top] or _YEAR.search(" ".join(header)):
            return {}
        moves |= {(r, at): "" for r in (caption, *lines) for at in range(width)}
        for to, line in enumerate(lines, start=top):
            moves |= {(to, page * (width - 1) + at): (line, at) for at in range(1, width)}
    return moves


def _stub_printed_again(grid: Grid) -> Moves:
    """Tables side by side that list the same rows are one, with a caption over each."""
    top = grid.rows(range(min(grid.height, _ROWS_SEARCHED)))
    for header, row in enumerate(top[:-3]):
        stub = next((at for at, cell in enumerate(row) if cell), 0)
        starts = [at for at, cell in enumerate(row) if cell and cell == row[stub]]
        if header == 0 or len(starts) < 2 or min(np.diff([*starts, len(row)])) < 2:
            continue
        captions = [top[header - 1][at] for at in starts]
        is_free = not any(top[header - 1][at + 1] for at in starts)
        if not all(captions) or len(set(captions)) < len(starts) or not is_free:
            return {}
        first, *others = (grid.columns[at].text.to_pylist() for at in starts)
        end = max(at for at, cell in enumerate(others[0]) if cell) + 1
        if any(other[header:end] != first[header:end] for other in others):
            return {}
        moves: Moves = {(r, at): "" for at in starts[1:] for r in range(header - 1, end)}
        moves[header - 1, stub] = ""
        return moves | {(header - 1, at + 1): (header - 1, at) for at in starts}
    return {}


def _estimates_beside_their_margins(grid: Grid) -> Moves:
    """data.census.gov heads an area's columns `Ohio!!Estimate` and `Ohio!!Margin of Error`."""
    (header,) = grid.rows([0])
    if not header[0].startswith("Label") or any(cell.count("!!") != 1 for cell in header[1:]):
        return {}
    moves: Moves = {}
    for at, cell in enumerate(header[1:], start=1):
        area, kind = cell.split("!!")
        if kind == "Estimate":
            moves[0, at] = area
        elif kind == "Margin of Error":
            moves |= {(row, at): "" for row in range(grid.height)}
    return moves


def _blocks_without_their_empty_columns(grid: Grid) -> Moves:
    """REDATAM leaves out of an area's block the columns in which it has nobody."""
    is_caption = np.any([matches(c.text, _AREA_CAPTION) for c in grid.columns[:2]], axis=0)
    starts = np.flatnonzero(is_caption).tolist()
    if len(starts) < 2:
        return {}
    rows = grid.rows(range(grid.height))
    blocks = [b for a, z in pairwise([*starts, len(rows)]) if (b := _crosstab(rows, a, z))]
    headers = [[cell for cell in rows[header][first:] if cell] for header, first, _ in blocks]
    if len({tuple(header) for header in headers}) < 2 or len({b[1] for b in blocks}) > 1:
        return {}
    union = list(dict.fromkeys(h for each in sorted(headers, key=len)[::-1] for h in each))
    if len(union) > 2 * len(grid.columns) or any(len(set(h)) < len(h) for h in headers):
        return {}
    moves: Moves = {}
    for header, first, body in blocks:
        source = {cell: at for at, cell in enumerate(rows[header]) if at >= first}
        for at, heading in enumerate(union, start=first):
            moves[header, at] = heading
            moves |= {(r, at): (r, source[heading]) if heading in source else "0" for r in body}
    return moves


def _crosstab(rows: list[Row], start: int, end: int) -> tuple[int, int, list[int]] | None:
    """A block's row of headings, the column of its first figure, and its rows of figures."""
    for header in range(start + 1, end - 1):
        filled = [at for at, cell in enumerate(rows[header]) if cell]
        if filled and fold(rows[header][filled[-1]]) == vocab.TOTAL and filled[0] > 0:
            body = [row for row in range(header + 1, end) if rows[row][filled[-1]]]
            return header, filled[0], body
    return None


def _moved(grid: Grid, moves: Moves) -> Grid:
    if not moves:
        return grid
    width = max(len(grid.columns), *(at + 1 for _, at in moves))
    before = [column.raw.to_pylist() for column in grid.columns]
    texts = [[*before[at]] if at < len(before) else [""] * grid.height for at in range(width)]
    typed = np.zeros((width, grid.height), dtype=bool)
    typed[: len(before)] = [column.typed for column in grid.columns]
    for (row, at), source in moves.items():
        is_text = isinstance(source, str)
        texts[at][row] = source if isinstance(source, str) else before[source[1]][source[0]]
        typed[at, row] = not is_text and grid.columns[int(source[1])].typed[int(source[0])]
    from_csv = grid.columns[0].from_csv
    columns = zip(texts, typed, strict=True)
    return replace(grid, columns=[Cells(pa.array(t), n, from_csv=from_csv) for t, n in columns])


_RULES: list[Callable[[Grid], Moves]] = [
    _continuation_marks,
    _stub_headed_below_its_years,
    _labels_beside_headings,
    _headings_broken_over_two_rows,
    _headings_centred_over_their_columns,
    _years_centred_over_their_rows,
    _columns_continued_below,
    _stub_printed_again,
    _estimates_beside_their_margins,
    _blocks_without_their_empty_columns,
]
