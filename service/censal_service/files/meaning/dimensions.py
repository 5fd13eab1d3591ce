"""Find the columns that hold dates, sexes and ages."""

import re
from itertools import pairwise

from censal.vocabulary.dates import parse_date
from censal.vocabulary.spellings import SEX_LETTERS, SEX_WORDS, UNKNOWN, fold
from censal_service.files import vocabulary as vocab
from censal_service.files.hints import doubt
from censal_service.files.meaning.draft import Draft
from censal_service.files.meaning.fields import (
    DIMENSIONS,
    Field,
    swapped,
)
from censal_service.files.meaning.headings import GROUPED_YEAR, YEAR, attempt
from censal_service.files.meaning.spellings import file_age_parser, without_code

_OF_GROUPS = vocab.word_set("grupo grupos group agegroup agegrp grupedad quinquenal etario etaria")
_MOST_GROUPS = 30


def find_dimensions(fields: list[Field]) -> list[Field]:
    """Name the columns whose headers or cells show that they hold dates, sexes or ages."""
    for name, fits in (("date", _holds_dates), ("sex", _holds_sexes), ("age", _holds_ages)):
        if any(column.name == name for column in fields):
            continue
        if found := [c for c in fields if not (c.name or c.hint) and c.sample and fits(c)]:
            # Some files give each label twice, as a code and in words.
            best = min(found, key=lambda column: bool(column.words & vocab.CODE_WORDS))
            fields = swapped(fields, {best: best.called(name, DIMENSIONS[name])})
    return fields


def is_sex(cell: str) -> bool:
    text = fold(cell).rstrip(".+:")
    return text in SEX_LETTERS or text == "m" or text.split(" /")[0] in SEX_WORDS


def is_a_heading(column: Field) -> bool:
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
        return not is_a_heading(column) and bool(serials or is_dated)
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
    if fold(column.title) in vocab.AGE_WORDS and column.share(str.isdecimal) == 1:
        return True  # Codes such as 4070 must be refused, and not added up as people.
    if column.words & vocab.AGE_WORDS:
        return not (column.is_numeric and is_a_heading(column)) and (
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


def refuse_numbered_age_groups(draft: Draft) -> Draft:
    """Under `Grupo de edad`, 1, 2 and 3 are codes, and do not say which ages they stand for."""
    column = draft.named("age")
    if not column or column.hint or not column.words & _OF_GROUPS:
        return draft
    labels = draft.labels[column].categories
    numbers = {int(text) for text in labels if text.isdecimal()} - {98, 99, 999}
    if {1, 2, 3} <= numbers and max(numbers) < _MOST_GROUPS and len(numbers) >= len(labels) - 2:
        at = column.position + 1
        message = (
            "These seem to be codes for groups of ages. Write each group as 0-4 or 85+, or keep "
            f"the codes with `column={at}:age_code`. If they are years, give `column={at}:age`."
        )
        raise doubt("column", message, column=column.reference)
    return draft
