"""A table with a column for each area becomes one with a row for each."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from censal.vocabulary.spellings import fold
from censal_service.files import vocabulary as vocab
from censal_service.files.grid import Cells
from censal_service.files.hints import doubt
from censal_service.files.meaning.draft import Draft
from censal_service.files.meaning.fields import Field, Role, with_role
from censal_service.files.meaning.headings import HeadingReader
from censal_service.files.meaning.labels import text_labels
from censal_service.files.meaning.long_table import group_numbers

_KINDS = vocab.PLACE_WORDS - vocab.ANY_LEVEL | {"paises", "countries", "regions", "provinces"}
_BY = re.compile(r"\b(?:por|by|segun|segundo) (.*)")
_FEWEST_UNSAID = 3


def turn_areas_into_rows(draft: Draft) -> Draft:
    stub = with_role(draft.fields, Role.DIMENSION)
    asked = draft.hints.across == "areas"
    if draft.hints.across == "measures" or not (stub or asked):
        return draft
    last = max((column.position for column in stub), default=-1)
    columns = [
        column
        for column in with_role(draft.fields, Role.VALUE, Role.PLACE)
        if column.position > last and column.is_numeric and not column.hint
    ]
    others = [column for column in with_role(draft.fields, Role.PLACE) if column not in columns]
    row = None if others or any(c.name for c in columns) else _row_of_names(columns, draft)
    if row is None and asked:
        message = (
            "No row of the header names areas, or another column has them. Leave `across` out."
        )
        raise doubt("across", message, "invalid_hint")
    if row is None:
        return draft
    names = pd.Series([c.header[row] or None for c in columns]).ffill().fillna("").tolist()
    if not asked and not _are_areas(names, row, columns, draft):
        return draft
    return _turned(draft, columns, names, row)


def _row_of_names(columns: list[Field], draft: Draft) -> int | None:
    """The row of the header that gives neither dates, sexes, ages nor measures."""
    reader = HeadingReader([cell for column in columns for cell in column.header], draft.hints)

    def is_a_name(cell: str) -> bool:
        heading = reader.read([cell])
        is_plain = not any(heading.slot) and not heading.measure
        return is_plain and not set(heading.words) <= vocab.KINDS_OF_PLACE | vocab.CODE_WORDS

    for row in reversed(range(len(draft.layout.header))):
        cells = {column.header[row] for column in columns} - {""}
        areas = [cell for cell in cells if not re.search(vocab.TOTAL_PLACE, cell)]
        if len(areas) > 1 and sum(map(is_a_name, areas)) >= 0.9 * len(areas):
            return row
    return None


def _are_areas(names: list[str], row: int, columns: list[Field], draft: Draft) -> bool:
    distinct = [set(vocab.words_of(name)) for name in dict.fromkeys(names)]
    no_areas = vocab.OF_CLASSES | vocab.DERIVED | vocab.OTHER_SUBJECTS | vocab.RESIDENCE.keys()
    keys = [cells.codes for column, cells in draft.labels.items() if column not in columns]
    repeats = group_numbers(keys, len(draft.rows)).max() + 1 < len(draft.rows)
    if repeats or np.mean([bool(words & no_areas) for words in distinct]) > 0.2:
        return False
    above = " ".join(cell for column in columns for cell in column.header[:row])
    titles = " ".join(fold(title) for title in draft.layout.titles).replace("estado civil", "civil")
    by = set(vocab.words_of(found[1])) if (found := _BY.search(titles)) else set()
    plural = {word for word in vocab.words_of(titles) if word.endswith("s")} - {"pais"}
    if _KINDS & by.union(plural, vocab.words_of(above), *(w for w in distinct if len(w) > 1)):
        return True
    is_by_a_class = by - vocab.FILLER - vocab.DATE_WORDS - vocab.AGE_WORDS
    fewest = 2 if row + 1 < len(draft.layout.header) else _FEWEST_UNSAID  # each over its sexes
    have_capitals = all(name[:1].isupper() for name in names)
    if any(map(str.isalpha, is_by_a_class)) or not have_capitals or len(distinct) < fewest:
        return False
    message = f"The columns, such as {names[-1]!r}, were taken for areas."
    draft.report.warn("areas_across", f"{message} If they are not, give `across=measures`.")
    return True


def _turned(draft: Draft, columns: list[Field], names: list[str], row: int) -> Draft:
    reader = HeadingReader([cell for column in columns for cell in column.header], draft.hints)

    def says_something(cell: str) -> bool:
        heading = reader.read([cell])
        return bool(
            any(heading.slot)
            or heading.measure
            or vocab.DERIVED.intersection(heading.words)
            or "%" in cell
        )

    by_heading: dict[tuple[str, ...], dict[str, Field]] = {}
    above = [""] * len(columns[0].header)
    for column, name in zip(columns, names, strict=True):
        above = [
            own or (left if at < row else "")
            for at, (own, left) in enumerate(zip(column.header, above, strict=True))
        ]
        rest = tuple(cell for at, cell in enumerate(above) if at != row and says_something(cell))
        if by_heading.setdefault(rest or ("Total",), {}).setdefault(name, column) is not column:
            message = f"Two columns are for this area. Give `column={column.position + 1}:ignore`."
            raise doubt("column", message, column=column.reference)
    areas, height = list(dict.fromkeys(names)), len(draft.rows)
    draft.limits.check_table(len(areas) * height * (len(by_heading) + len(draft.labels) + 1))
    labels = {column: cells for column, cells in draft.labels.items() if column not in columns}
    for column in columns:
        column.role, column.name = Role.IGNORED, ""
    long = replace(draft, labels=labels).take(np.tile(np.arange(height), len(areas)))
    texts = pa.array(areas).take(np.repeat(np.arange(len(areas)), height))
    place = Field(-1, ["Place"], Cells(texts, np.zeros(len(texts), dtype=bool)), Role.PLACE)
    blank = Cells(pa.repeat("", height), np.zeros(height, dtype=bool))
    values = [
        Field(
            next(iter(own.values())).position,
            list(heading),
            _end_to_end([own[a].cells if a in own else blank for a in areas]),
            Role.VALUE,
        )
        for heading, own in by_heading.items()
    ]
    fields = [place, *(column for column in long.fields if column not in columns), *values]
    labels = {place: text_labels(place, long.rows), **long.labels}
    draft.report.note("areas_across", f"The header names {len(areas):,} areas, which became rows.")
    return replace(long, fields=fields, labels=labels, tidy=False)


def _end_to_end(columns: list[Cells]) -> Cells:
    raw = pa.concat_arrays([cells.raw for cells in columns])
    return Cells(raw, np.concatenate([cells.typed for cells in columns]))
