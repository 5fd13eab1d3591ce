"""Columns that are headed in Censal's own words, and those that only seem to be."""

import re

from censal.tabular.columns import Kind
from censal.vocabulary.spellings import SEX_WORDS, fold
from censal_service.files import vocabulary as vocab
from censal_service.files.catalogue import known_columns
from censal_service.files.meaning.fields import (
    DIMENSIONS,
    PLACE_NAMES,
    Field,
    Role,
    one_by_one,
)
from censal_service.files.meaning.headings import YEAR, Heading
from censal_service.files.numbers import is_number

# How a projection's table of totals ends. Exported, it must come back as it is.
_BY_SEX = ["population", "female", "male"]
# The wide layout of an export, such as `births 2030-07-01`.
_DATED_NAME = re.compile(r"([a-z][a-z0-9_]*) ([0-9]{4}-[0-9]{2}-[0-9]{2})")


def take_known_names(fields: list[Field]) -> list[Field]:
    return one_by_one(fields, _by_known_name)


def _by_known_name(column: Field, fields: list[Field]) -> Field:
    name, known = _as_name(column), known_columns()
    if column.hint:
        return column
    if dated := _DATED_NAME.fullmatch(column.title):
        return column.but(name=dated[1], role=Role.VALUE, heading=Heading(dated[1], dated[2]))
    if name not in known or any(other.name == name for other in fields):
        return column
    if name == "area" and column.title != name:
        if _is_surface(column, fields):
            return column.but(name="surface", role=Role.VALUE)
        if column.share(vocab.residence_of) > 0.5:
            return column
    if name in (*PLACE_NAMES, *DIMENSIONS):
        return column.called(name, known[name])
    is_ours = _is_meant_as_ours(name, column, fields)
    return column.called(name, _kind_here(column)) if is_ours else column


def _kind_here(column: Field) -> Kind:
    """A file may use the name of one of our figures, such as `rate`, for a column of labels."""
    kind = known_columns()[_as_name(column)]
    if kind is Kind.NUMBER and _as_name(column) not in vocab.COUNTS and column.sample:
        return kind if column.share(is_number) or column.is_numeric else Kind.TEXT
    return kind


def _as_name(column: Field) -> str:
    return fold(column.title).replace(" ", "_")


def _is_meant_as_ours(name: str, column: Field, fields: list[Field]) -> bool:
    """Other people's tables also have columns called `male`, `value` or `id`."""
    titles, known = {_as_name(other) for other in fields if other.title}, known_columns()
    if len(column.header) > 1:
        return False  # It may span the columns beside it.
    if name in SEX_WORDS:
        figures = {title for title in titles - {"population", *SEX_WORDS} if title in known}
        in_a_result = any(not known[title].is_label for title in figures)
        in_a_result |= titles <= known.keys() and [c.title for c in fields][-3:] == _BY_SEX
        return "men" not in titles if name == "women" else in_a_result
    if name == "code":  # that of a warning, and not of an area
        return "message" in titles
    if name == "id" and "population" in titles:
        return False
    is_common = name in vocab.FILLER or known[name].is_label
    ours = [title for title in titles if title in known or re.search(YEAR, title)]
    return not is_common or 2 * len(ours) > len(titles)


def _is_surface(column: Field, fields: list[Field]) -> bool:
    """Área also heads square kilometres, after a column that already tells the areas apart."""
    if column.position == 0 or not column.is_numeric or column.share(has_a_leading_zero):
        return False
    if any({"name", "area"} <= other.words for other in fields):
        return False
    return column.share(str.isdecimal) < 0.9 or any(
        other.words & vocab.PLACE_WORDS - vocab.ANY_LEVEL
        and len(set(other.sample)) >= 0.9 * len(set(column.sample))
        for other in fields[: column.position]
    )


def has_a_leading_zero(cell: str) -> bool:
    return re.fullmatch("0[0-9]+", cell) is not None
