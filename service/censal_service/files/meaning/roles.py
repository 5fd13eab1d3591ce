"""Find the role of each column: from hints, from its header, and from its cells."""

import re
from collections.abc import Callable
from itertools import pairwise

import pandas as pd
import pyarrow as pa

from censal.vocabulary.spellings import fold
from censal_service.files import vocabulary as vocab
from censal_service.files.catalogue import known_columns
from censal_service.files.grid import Grid, text_cells
from censal_service.files.grouping import group_numbers
from censal_service.files.hints import Hints
from censal_service.files.layout.finding import Layout
from censal_service.files.meaning.codes import WITH_EXPONENT
from censal_service.files.meaning.dimensions import find_dimensions, is_a_heading
from censal_service.files.meaning.fields import (
    Field,
    Role,
    fields_called,
    swapped,
    with_role,
)
from censal_service.files.meaning.headings import YEAR
from censal_service.files.meaning.own_words import has_a_leading_zero, take_known_names
from censal_service.files.meaning.stubs import has_years_under_names
from censal_service.files.numbers import is_number

_PERIODS = vocab.word_set("year ano anio period periodo")
_WHOLE = re.compile(rf"[0-9]+([ .-][0-9]+|[,\s][0-9]{{3}})*|{WITH_EXPONENT}")
_RESIDENCES = {"1": "urban", "2": "rural", "3": "rural disperso"}


def read_fields(grid: Grid, layout: Layout, hints: Hints) -> list[Field]:
    """Each column, with its role."""
    fields = [
        Field(at, [" ".join(row[at].split()) for row in layout.header], cells.take(layout.body))
        for at, cells in enumerate(grid.columns)
    ]
    fields = _with_hints(fields, hints)
    for rule in _RULES:
        fields = rule(fields)
    return fields


def _with_hints(fields: list[Field], hints: Hints) -> list[Field]:
    hinted = {}
    for hint in hints.column:
        header, _, meaning = (part.strip() for part in hint.rpartition(":"))
        for column in fields_called(header if meaning else "", fields, "column", hint, "meaning"):
            hinted[column] = _as_hinted(column.but(hint=meaning))
    return swapped(fields, hinted)


def _as_hinted(column: Field) -> Field:
    meaning = fold(column.hint)
    if meaning in known_columns():
        return column.called(meaning, known_columns()[meaning])
    if meaning == "ignore":
        return column
    is_a_figure = column.is_numeric and not meaning.endswith("_code")
    return column.but(role=Role.VALUE if is_a_figure else Role.LABEL)


def _spell_out_urban_and_rural(fields: list[Field]) -> list[Field]:
    """Within each place, an `AREA` of ones and twos is urban and rural."""
    levels = vocab.PLACE_WORDS - vocab.ANY_LEVEL
    for column in fields:
        is_headed = column.words & vocab.RESIDENCE_HEADERS and not column.words & levels
        if column.hint or not is_headed or set(column.sample) not in ({"1", "2"}, {"1", "2", "3"}):
            continue
        labels = column.cells.labels()
        places = [c for c in fields if c is not column and c.words & (levels | vocab.CODE_WORDS)]
        shared = (pd.Series(labels).groupby(c.cells.labels().codes).nunique() > 1 for c in places)
        is_ours = column.title == "area" and any(c.title in ("date", "population") for c in fields)
        if not is_ours and any(has_both.any() for has_both in shared):
            texts = pa.array([_RESIDENCES.get(code, code) for code in labels.categories])
            cells = text_cells(texts.take(labels.codes))
            header = [cell.upper() for cell in column.header]  # so as not to be Censal's `area`
            fields = swapped(fields, {column: Field(column.position, header, cells)})
    return fields


def _give_other_roles(fields: list[Field]) -> list[Field]:
    last_text = max((c.position for c in fields if c.sample and not c.is_numeric), default=-1)
    unsettled = (c for c in fields if not (c.hint or c.name) and (c.title or c.sample))
    return swapped(fields, {c: c.but(role=_role_of(c, c.position < last_text)) for c in unsettled})


def _role_of(column: Field, before_a_label: bool) -> Role:
    names_a_place = bool(column.words & (vocab.PLACE_WORDS | vocab.CODE_WORDS))
    names_a_place &= not (column.is_numeric and any(map(vocab.residence_of, column.header)))
    if not column.sample:
        return Role.VALUE if is_a_heading(column) else Role.LABEL
    if vocab.SERIAL_HEADER.fullmatch(fold(column.title)) and before_a_label:
        return Role.LABEL
    if names_a_place and _describes_a_class(column):
        return Role.LABEL
    if not column.is_numeric:
        if column.words and column.words <= vocab.MEASURES.keys() | vocab.FILLER:
            with_figures = any(map(is_number, column.sample))
            return (
                Role.VALUE if with_figures or column.words & vocab.MEASURES.keys() else Role.LABEL
            )
        return Role.PLACE if names_a_place else Role.LABEL
    if is_a_heading(column) and not column.words & vocab.CODE_WORDS:
        return Role.VALUE
    if fold(column.title) in _PERIODS and column.share(lambda cell: len(cell) <= 2) == 1:
        return Role.LABEL  # It numbers the years.
    whole = column.share(_WHOLE.fullmatch) > 0.9
    whole |= bool(column.words & vocab.CODE_WORDS) and column.share(str.isdecimal) > 0.5
    are_codes = names_a_place and whole and not column.words & {"land", "water"}
    if are_codes or (column.position == 0 and has_years_under_names(column)):
        return Role.PLACE
    if whole and _opens_with_codes(column):
        return Role.LABEL
    has_zeros = column.share(has_a_leading_zero) > 0
    return (
        Role.LABEL if has_zeros or (before_a_label and whole and not column.title) else Role.VALUE
    )


def _opens_with_codes(column: Field) -> bool:
    """A first column of numbers that are about equally long, under a word that is not known."""
    lengths = {len(cell) for cell in column.sample if cell.isdecimal()} or {0}
    is_even = max(lengths) - 1 <= min(lengths) and max(lengths) >= 3
    are_years = column.share(lambda cell: re.fullmatch(YEAR, cell)) == 1
    is_named = bool(column.words - vocab.FILLER)
    return column.position == 0 and is_named and is_even and not are_years


def _describes_a_class(column: Field) -> bool:
    """`Indicator Name` and `Sexo (Código)` are no areas, nor is an `Área` of urban and rural."""
    classes = vocab.CLASS_WORDS | vocab.DATE_WORDS | vocab.SEX_HEADERS | vocab.AGE_WORDS
    classes = classes.union(*vocab.DATE_PARTS.values())
    names_a_level = column.words & (vocab.PLACE_WORDS - vocab.ANY_LEVEL)
    is_a_figure = is_a_heading(column) and not column.words & vocab.CODE_WORDS
    return (
        bool(column.words & vocab.OF_A_PERSON)
        or (column.share(vocab.residence_of) > 0.5 and not _also_names_places(column))
        or column.share(lambda cell: set(vocab.words_of(cell)) <= vocab.KINDS_OF_PLACE) > 0.9
        or (not names_a_level and set(map(fold, column.sample)) == {vocab.TOTAL})
        or bool(column.words & {"tipo", "type", "nivel", "level"} and len(set(column.sample)) < 8)
        or bool(column.words & classes and not names_a_level and not is_a_figure)
    )


def _also_names_places(column: Field) -> bool:
    """Each area may have its urban and rural rows under it."""
    labels = map(vocab.words_of, column.cells.tally)
    return sum(vocab.RESIDENCE.keys().isdisjoint(words) for words in labels) > 2


def _tell_origins_from_areas(fields: list[Field]) -> list[Field]:
    places = with_role(fields, Role.PLACE)
    origins = [column for column in places if column.words & vocab.ELSEWHERE and not column.name]
    if len(origins) == len(places):
        return fields
    return swapped(fields, {column: column.but(role=Role.LABEL) for column in origins})


def _tell_codes_of_labels_from_areas(fields: list[Field]) -> list[Field]:
    """A code may stand beside each sex or age, under a heading that says only that it is one."""
    places = with_role(fields, Role.PLACE)
    coded = [c for c in places if not (c.name or c.words & vocab.PLACE_WORDS) and len(places) > 1]
    beside = {c.position + side: c for c in fields if c.name in ("sex", "age") for side in (-1, 1)}
    twins = (c for c in coded if c.position in beside and _go_together(c, beside[c.position]))
    return swapped(fields, {column: column.ignored() for column in twins})


def _go_together(first: Field, second: Field) -> bool:
    one, other = (column.cells.labels().codes for column in (first, second))
    pairs = group_numbers([one, other], len(one)).max()
    return bool(0 < one.max() == other.max() == pairs < len(one) / 2)


def _ignore_row_numbers(fields: list[Field]) -> list[Field]:
    """pandas and R save a table with the numbers of its rows first, under no heading."""
    first, *others = fields
    if first.title or first.hint or first.name or not all(column.title for column in others):
        return fields
    numbers = [int(cell) for cell in first.sample if cell.isdecimal()]
    are_rising = len(numbers) == len(first.sample) > 1 and numbers == sorted(set(numbers))
    has_labels = with_role(others, Role.PLACE, Role.DIMENSION)
    is_serial = are_rising and first.cells.text[0].as_py() in ("0", "1") and has_labels
    return [first.ignored(), *others] if is_serial and first.role is Role.VALUE else fields


def _find_unnamed_places(fields: list[Field]) -> list[Field]:
    """Take labels for areas where no header says which they are, or they have no header."""
    places = with_role(fields, Role.PLACE)
    if any(column.name == "area" for column in places):
        return fields
    in_own_words = any(c.name == c.title for c in with_role(fields, Role.LABEL) if c.name)
    first_value = min((c.position for c in with_role(fields, Role.VALUE)), default=len(fields))
    has_names = any(not column.is_numeric for column in places)
    # In Censal's own order areas come before sexes and ages, and classes such as schooling after.
    end = min([first_value, *(c.position for c in fields if c.title in ("sex", "age"))])
    if any(column.name == "population" for column in fields):
        end = first_value
    for column in with_role(fields, Role.LABEL):
        if column.name or column.hint or column.position > end or not column.sample:
            continue
        is_class = _describes_a_class(column) or column.share(bool) == 0
        counts_rows = column.sample[:2] == ["0", "1"]
        serial = counts_rows or vocab.SERIAL_HEADER.fullmatch(fold(column.title))
        unnamed = not column.title or not (has_names or in_own_words) or column.is_numeric
        if unnamed and not is_class and not serial:
            fields = swapped(fields, {column: column.but(role=Role.PLACE)})
    return fields


def _extend_merged_headings(fields: list[Field]) -> list[Field]:
    """A heading over several columns is written once, over the first of them."""
    extended: dict[Field, Field] = {}
    for left, column in pairwise(with_role(fields, Role.VALUE)):
        header, beside = list(column.header), extended.get(left, left).header
        for row in range(len(header) - 1):
            if not header[row] and any(header[row + 1 :]):
                header[row] = beside[row]
            elif header[row] != beside[row]:
                break
        if header != column.header and not column.name:
            extended[column] = column.but(header=header)
    return swapped(fields, extended)


_RULES: list[Callable[[list[Field]], list[Field]]] = [
    _spell_out_urban_and_rural,
    take_known_names,
    find_dimensions,
    _give_other_roles,
    _ignore_row_numbers,
    _find_unnamed_places,
    _tell_origins_from_areas,
    _tell_codes_of_labels_from_areas,
    _extend_merged_headings,
]
