"""Dates that are written in separate columns for the year, the month and the day."""

import re

import numpy as np
import pandas as pd

from censal.vocabulary.dates import MONTHS
from censal.vocabulary.spellings import fold
from censal_service.files.meaning.draft import Draft
from censal_service.files.meaning.fields import Field, Role
from censal_service.files.meaning.labels import bare_year, distinct_labels
from censal_service.files.vocabulary import DATE_PARTS

_MAX_DISTINCT = 100
_LAST = {"month": 12, "day": 31}


def find_date_parts(draft: Draft) -> Draft:
    """Name the month and the day that go with a column of years.

    Months with a total among them stay a class, of which the total is kept.
    """
    year = next((column for column in draft.fields if column.name == "date"), None)
    if not year or year.share(bare_year) < 0.5:
        return draft
    for part in DATE_PARTS:
        nearest_first = sorted(draft.fields, key=lambda c: abs(c.position - year.position))
        found = next((column for column in nearest_first if _holds(part, column)), None)
        if not found:
            break
        draft = draft.changing({found: found.but(role=Role.DATE_PART, name=part)})
    return draft


def _holds(part: str, column: Field) -> bool:
    is_named = fold(column.hint) == part if column.hint else column.words & DATE_PARTS[part]
    if column.name or column.role is Role.PLACE or not is_named or not column.sample:
        return False
    cells = column.cells.labels().categories
    return len(cells) <= _MAX_DISTINCT and all(
        0 < _number(cell) <= _LAST[part] for cell in cells if cell
    )


def _number(text: str) -> int:
    """The number in `3`, `03`, `Marzo` or `03. Mar`; or 0."""
    found = re.fullmatch(r"([0-9]{1,2})(?:\.0)?|(?:[0-9]{1,2}\W+)?([a-z]+)\.?", fold(text))
    return 0 if not found else int(found[1]) if found[1] else MONTHS.get(found[2], 0)


def join_date_parts(draft: Draft) -> Draft:
    """Put the month and the day into the column of years. With no month, a year stays bare."""
    parts = {c: cells for c, cells in draft.labels.items() if c.role is Role.DATE_PART}
    if not parts or not (column := draft.named("date")):
        return draft
    years = draft.labels[column]
    numbers = {
        part.name: np.array([*map(_number, cells.categories), 0])[cells.codes]
        for part, cells in parts.items()
    }
    codes, days = pd.factorize(
        years.codes.astype(np.intp) * 10_000 + numbers["month"] * 100 + numbers.get("day", 0)
    )

    def written(key: int) -> str:
        code, month, day = key // 10_000, key // 100 % 100, key % 100
        text = "" if code < 0 else years.categories[code]
        return f"{year}-{month:02}-{day or 1:02}" if month and (year := bare_year(text)) else text

    dates = column.but(labels=distinct_labels([written(key) for key in days]).take(codes))
    return draft.changing({column: dates} | {part: part.but(labels=None) for part in parts})
