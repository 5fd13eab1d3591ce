"""A table with a column for each area becomes one with a row for each."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from censal.vocabulary.spellings import fold
from censal_service.files import vocabulary as vocab
from censal_service.files.grid import end_to_end, text_cells
from censal_service.files.grouping import group_numbers
from censal_service.files.hints import doubt
from censal_service.files.meaning.draft import Draft
from censal_service.files.meaning.fields import Field, Role, with_role
from censal_service.files.meaning.headings import HeadingReader
from censal_service.files.meaning.labels import text_labels
from censal_service.files.report import note, warning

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
    if not asked and not _may_be_areas(names, columns, draft):
        return draft
    if not asked and not _are_said_to_be_areas(names, row, columns, draft):
        if not _look_like_areas(names, row, draft):
            return draft
        message = f"The columns, such as {names[-1]!r}, were taken for areas."
        advice = "If they are not, give `across=measures`."
        draft = draft.saying(warning("areas_across", f"{message} {advice}"))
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


def _may_be_areas(names: list[str], columns: list[Field], draft: Draft) -> bool:
    no_areas = vocab.OF_CLASSES | vocab.DERIVED | vocab.OTHER_SUBJECTS | vocab.RESIDENCE.keys()
    keys = [cells.codes for column, cells in draft.labels.items() if column not in columns]
    repeats = group_numbers(keys, len(draft.rows)).max() + 1 < len(draft.rows)
    unlike = np.mean([not no_areas.isdisjoint(vocab.words_of(name)) for name in set(names)])
    return not repeats and bool(unlike <= 0.2)


def _are_said_to_be_areas(names: list[str], row: int, columns: list[Field], draft: Draft) -> bool:
    above = vocab.words_of(" ".join(cell for column in columns for cell in column.header[:row]))
    in_titles = vocab.words_of(" ".join(draft.layout.titles))
    plural = {word for word in in_titles if word.endswith("s")} - {"pais"}
    in_names = (words for name in names if len(words := set(vocab.words_of(name))) > 1)
    return bool(_KINDS & _classed_by(draft).union(plural, above, *in_names))


def _look_like_areas(names: list[str], row: int, draft: Draft) -> bool:
    classes = _classed_by(draft) - vocab.FILLER - vocab.DATE_WORDS - vocab.AGE_WORDS
    fewest = 2 if row + 1 < len(draft.layout.header) else _FEWEST_UNSAID  # each over its sexes
    have_capitals = all(name[:1].isupper() for name in names)
    return have_capitals and len(set(names)) >= fewest and not any(map(str.isalpha, classes))


def _classed_by(draft: Draft) -> set[str]:
    """The words of the titles that follow `by`."""
    titles = " ".join(fold(title) for title in draft.layout.titles).replace("estado civil", "civil")
    return set(vocab.words_of(found[1])) if (found := _BY.search(titles)) else set()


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
    stub = replace(draft, fields=[column for column in draft.fields if column not in columns])
    long = stub.take(np.tile(np.arange(height), len(areas)))
    texts = pa.array(areas).take(np.repeat(np.arange(len(areas)), height))
    place = Field(-1, ["Place"], text_cells(texts), Role.PLACE)
    blank = text_cells(pa.repeat("", height))
    values = [
        Field(
            next(iter(own.values())).position,
            list(heading),
            end_to_end([own[a].cells if a in own else blank for a in areas]),
            Role.VALUE,
        )
        for heading, own in by_heading.items()
    ]
    fields = [place.but(labels=text_labels(place, long.rows)), *long.fields, *values]
    message = f"The header names {len(areas):,} areas, which became rows."
    return replace(long, fields=fields, tidy=False).saying(note("areas_across", message))
