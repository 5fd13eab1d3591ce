"""Find the role of each column: from hints, from its header, and from its cells."""

import re
from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from censal.tabular.columns import Kind
from censal.vocabulary.dates import parse_date
from censal.vocabulary.spellings import SEX_LETTERS, SEX_WORDS, UNKNOWN, fold
from censal_service.files import vocabulary as vocab
from censal_service.files.grid import Cells, Grid
from censal_service.files.hints import Hints
from censal_service.files.layout.finding import Layout
from censal_service.files.meaning.fields import (
    DIMENSIONS,
    PLACE_NAMES,
    Field,
    Role,
    fields_called,
    with_role,
)
from censal_service.files.meaning.headings import GROUPED_YEAR, YEAR, Heading, attempt
from censal_service.files.meaning.spellings import file_age_parser, without_code
from censal_service.files.numbers import is_number

# How a projection's table of totals ends. Exported, it must come back as it is.
_BY_SEX = ["population", "female", "male"]
# The wide layout of an export, such as `births 2030-07-01`.
DATED_NAME = re.compile(r"([a-z][a-z0-9_]*) ([0-9]{4}-[0-9]{2}-[0-9]{2})")
_RESIDENCES = {"1": "urban", "2": "rural", "3": "rural disperso"}


def read_fields(grid: Grid, layout: Layout, hints: Hints, known: Mapping[str, Kind]) -> list[Field]:
    """Each column, with its role."""
    fields = [
        Field(at, [" ".join(row[at].split()) for row in layout.header], cells.take(layout.body))
        for at, cells in enumerate(grid.columns)
    ]
    _attach_hints(fields, hints)
    _spell_out_urban_and_rural(fields)
    by_hint = [column for column in fields if column.hint]
    for column in by_hint:
        _take_hint(column, known)
    unsettled = [c for c in fields if not c.hint and not _take_known_name(c, fields, known)]
    unsettled = [column for column in unsettled if column.title or column.sample]
    for name in DIMENSIONS:
        if not any(column.name == name for column in fields):
            _find_dimension(name, unsettled)
    last_text = max((c.position for c in fields if c.sample and not c.is_numeric), default=-1)
    for column in unsettled:
        if not column.name:
            column.role = _role_of(column, column.position < last_text)
    _find_unnamed_places(fields)
    _extend_merged_headings(with_role(fields, Role.VALUE))
    return fields


def _attach_hints(fields: list[Field], hints: Hints) -> None:
    for hint in hints.column:
        header, _, meaning = (part.strip() for part in hint.rpartition(":"))
        for column in fields_called(header if meaning else "", fields, "column", hint, "meaning"):
            column.hint = meaning


def _spell_out_urban_and_rural(fields: list[Field]) -> None:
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
            cells = Cells(texts.take(labels.codes), np.zeros(len(labels), dtype=bool))
            header = [cell.upper() for cell in column.header]  # so as not to be Censal's `area`
            fields[column.position] = Field(column.position, header, cells)


def _take_hint(column: Field, known: Mapping[str, Kind]) -> None:
    meaning = fold(column.hint)
    if meaning in known:
        _give_name(column, meaning, known[meaning])
    elif meaning != "ignore":
        column.role = Role.VALUE if column.is_numeric else Role.LABEL


def _give_name(column: Field, name: str, kind: Kind) -> None:
    column.name, column.role = name, Role.LABEL if kind.is_label else Role.VALUE
    if name in PLACE_NAMES:
        column.role = Role.PLACE
    elif name in DIMENSIONS:
        column.role = Role.DIMENSION


def _take_known_name(column: Field, fields: list[Field], known: Mapping[str, Kind]) -> bool:
    """Settle a column that is headed in Censal's own words."""
    name = _as_name(column)
    if dated := DATED_NAME.fullmatch(column.title):
        column.role, column.heading = Role.VALUE, Heading(dated[1], dated[2])
        column.name = dated[1]
        return True
    if name not in known or any(other.name == name for other in fields):
        return False
    if name == "area" and column.title != name:
        if _is_surface(column, fields):
            column.name, column.role = "surface", Role.VALUE
            return True
        if column.share(vocab.residence_of) > 0.5:
            return False
    is_key = name in (*PLACE_NAMES, *DIMENSIONS)
    if not is_key and not _is_meant_as_ours(name, column, fields, known):
        return False
    _give_name(column, name, known[name] if is_key else _kind_here(column, known))
    return True


def _kind_here(column: Field, known: Mapping[str, Kind]) -> Kind:
    """A file may use the name of one of our figures, such as `rate`, for a column of labels."""
    kind = known[_as_name(column)]
    if kind is Kind.NUMBER and _as_name(column) not in vocab.COUNTS and column.sample:
        return kind if column.share(is_number) or column.is_numeric else Kind.TEXT
    return kind


def _as_name(column: Field) -> str:
    return fold(column.title).replace(" ", "_")


def _is_meant_as_ours(
    name: str, column: Field, fields: list[Field], known: Mapping[str, Kind]
) -> bool:
    """Other people's tables also have columns called `male`, `value` or `id`."""
    titles = {_as_name(other) for other in fields if other.title}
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
    if column.position == 0 or not column.is_numeric or column.share(_has_a_leading_zero):
        return False
    return column.share(str.isdecimal) < 0.9 or any(
        other.words & vocab.PLACE_WORDS - vocab.ANY_LEVEL
        and len(set(other.sample)) >= 0.9 * len(set(column.sample))
        for other in fields[: column.position]
    )


def _has_a_leading_zero(cell: str) -> bool:
    return re.fullmatch("0[0-9]+", cell) is not None


def is_sex(cell: str) -> bool:
    text = fold(cell).rstrip(".+")
    return text in SEX_LETTERS or text == "m" or text.split(" /")[0] in SEX_WORDS


def _find_dimension(name: str, fields: list[Field]) -> None:
    """Name the column whose header or cells show that it holds dates, sexes or ages."""
    fits = {"date": _holds_dates, "sex": _holds_sexes, "age": _holds_ages}[name]
    found = [column for column in fields if not column.name and column.sample and fits(column)]
    if found:
        # Some files give each label twice, as a code and in words.
        best = min(found, key=lambda column: bool(column.words & vocab.CODE_WORDS))
        _give_name(best, name, DIMENSIONS[name])


def _is_a_heading(column: Field) -> bool:
    """Whether its header says what is counted, or gives one date, sex or age to all its cells."""
    counted = vocab.MEASURES.keys() | vocab.DERIVED | vocab.TOTAL_WORDS | SEX_WORDS.keys()
    has_a_number = any(word.isdecimal() for word in column.words)
    return bool(column.words & counted or has_a_number or UNKNOWN.fullmatch(fold(column.title)))


def _holds_dates(column: Field) -> bool:
    if column.words & vocab.DATE_WORDS and not column.words & vocab.PLACE_WORDS:
        serials = column.words & {"date", "fecha", "data"} and column.is_numeric
        is_dated = (
            column.share(lambda cell: re.search(rf"{YEAR}|{GROUPED_YEAR}|/[0-9]+/", cell)) >= 0.5
        )
        return not _is_a_heading(column) and bool(serials or is_dated)
    if column.is_numeric and (column.title or column.position > 0):
        return False
    return column.share(lambda cell: attempt(parse_date, cell)) > 0.9 and not column.words & (
        vocab.PLACE_WORDS | vocab.CODE_WORDS
    )


def _holds_sexes(column: Field) -> bool:
    if column.words & vocab.SEX_HEADERS and column.is_numeric:
        return len(set(column.sample)) <= 4 and column.share(lambda cell: len(cell) == 1) == 1
    if column.words & vocab.SEX_HEADERS and not column.words & vocab.PLACE_WORDS:
        return not column.words & vocab.AGE_WORDS or column.share(is_sex) > 0.5
    return column.share(is_sex) > 0.9 and not column.words & (vocab.PLACE_WORDS | vocab.CODE_WORDS)


def _holds_ages(column: Field) -> bool:
    parse = file_age_parser(column.sample)
    ages = column.share(lambda cell: attempt(parse, without_code(cell)))
    others = column.words - vocab.AGE_WORDS - vocab.FILLER - vocab.OF_AN_AGE
    if column.is_numeric and any(map(str.isalpha, others)) and not _count_up(column):
        return False  # Such as a mean age, or the people of working age.
    if column.words & vocab.DERIVED and not ages:
        return False
    if column.words & vocab.AGE_WORDS:
        return not (column.is_numeric and _is_a_heading(column)) and (
            ages >= 0.5 or not (column.is_numeric or column.words & vocab.PLACE_WORDS)
        )
    if column.words & (vocab.PLACE_WORDS | vocab.CODE_WORDS):
        return False
    return ages > 0.8 and not column.is_numeric


def _count_up(column: Field) -> bool:
    """Whether its numbers are whole, and most follow another by one year or five, as ages do."""
    ages = sorted({int(cell) for cell in column.sample if cell.isdecimal() and len(cell) < 4})
    steps = [older - younger in (1, 5) for younger, older in pairwise(ages)]
    return len(ages) > 4 and ages[0] <= 15 and sum(steps) > len(steps) / 2


def _role_of(column: Field, before_a_label: bool) -> Role:
    names_a_place = bool(column.words & (vocab.PLACE_WORDS | vocab.CODE_WORDS))
    if not column.sample:
        return Role.VALUE if _is_a_heading(column) else Role.LABEL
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
    if _is_a_heading(column) and not column.words & vocab.CODE_WORDS:
        return Role.VALUE
    whole = (
        column.share(lambda cell: re.fullmatch(r"[0-9]+([ .-][0-9]+|[,\s][0-9]{3})*", cell)) > 0.9
    )
    if names_a_place and whole and not column.words & {"land", "water"}:
        return Role.PLACE
    if whole and _opens_with_codes(column):
        return Role.LABEL
    has_zeros = column.share(_has_a_leading_zero) > 0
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
    is_a_figure = _is_a_heading(column) and not column.words & vocab.CODE_WORDS
    return (
        column.share(vocab.residence_of) > 0.5
        or column.share(lambda cell: set(vocab.words_of(cell)) <= vocab.KINDS_OF_PLACE) > 0.9
        or (not names_a_level and set(map(fold, column.sample)) == {vocab.TOTAL})
        or bool(column.words & {"tipo", "type", "nivel", "level"} and len(set(column.sample)) < 8)
        or bool(column.words & classes and not names_a_level and not is_a_figure)
    )


def _find_unnamed_places(fields: list[Field]) -> None:
    """Take labels for areas where no header says which they are, or they have no header."""
    places = with_role(fields, Role.PLACE)
    if any(column.name == "area" for column in places):
        return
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
        serial = vocab.SERIAL_HEADER.fullmatch(fold(column.title)) or column.sample[:2] == [
            "0",
            "1",
        ]
        unnamed = not column.title or not (has_names or in_own_words) or column.is_numeric
        if unnamed and not is_class and not serial:
            column.role = Role.PLACE


def _extend_merged_headings(values: list[Field]) -> None:
    """A heading over several columns is written once, over the first of them."""
    for left, column in pairwise(values):
        if column.name:
            continue
        for row in range(len(column.header) - 1):
            if column.header[row] or not any(column.header[row + 1 :]):
                if column.header[row] != left.header[row]:
                    break
            else:
                column.header[row] = left.header[row]
