"""Line the columns of figures up on the dates, sexes and ages of the main measure."""

from collections.abc import Sequence
from dataclasses import replace

from censal.vocabulary.spellings import fold
from censal_service.files import vocabulary as vocab
from censal_service.files.hints import doubt
from censal_service.files.meaning.draft import Draft
from censal_service.files.meaning.fields import DIMENSIONS, Field
from censal_service.files.meaning.headings import (
    Heading,
)
from censal_service.files.meaning.subjects import sex_named_in
from censal_service.files.report import Finding, warning
from censal_service.files.vocabulary import TOTAL


def settle_repeats(draft: Draft) -> Draft:
    """Two columns cannot give the same figure."""
    seen: dict[object, Field] = {}
    changed = {}
    draft = _prefer_the_total(draft)
    # The base of a series of estimates gives way to a count or an estimate of the same date.
    for column in sorted(draft.values, key=lambda c: (not c.hint, "base" in fold(c.title))):
        first = seen.setdefault((column.name, column.heading.slot), column)
        if first is column:
            continue
        gives_way = bool(first.hint and not column.hint) or "base" in fold(column.title)
        if gives_way or not column.sample or column.cells.text.equals(first.cells.text):
            changed[column] = column.ignored()
        elif column.name in vocab.COUNTS or (
            column.title == first.title and column.name != "percent"
        ):
            message = (
                f"Columns {first.position + 1} and {column.position + 1} both seem to hold "
                f"`{column.name}` for the same rows. Give `column={column.position + 1}:ignore`, "
                "or its meaning."
            )
            raise doubt("column", message, column=column.reference)
        else:
            name = f"{column.name}_{column.position + 1}"
            changed[column] = column.but(name=name, heading=Heading())
    return draft.changing(changed)


def _prefer_the_total(draft: Draft) -> Draft:
    """Beside `Población omitida`, `Población censada` is only a part of `Población total`."""
    if not any(column.words & {"omitida", "omision"} for column in draft.values):
        return draft
    counts = [column for column in draft.values if column.name == "population" and not column.hint]
    whole = {column.heading.slot for column in counts if TOTAL in column.words}
    parts = (c for c in counts if c.heading.slot in whole and "censada" in c.words)
    return draft.changing({c: c.but(name="censada") for c in parts if TOTAL not in c.words})


def main_measure(values: Sequence[Field]) -> str | None:
    """The measure that the table is about, whose dates, sexes and ages make its rows."""

    def rank(column: Field) -> tuple[bool, ...]:
        is_count, is_spread = column.name in vocab.COUNTS, any(column.heading.slot)
        is_births = column.name == "births" and not is_spread  # whether before or after deaths
        return bool(column.sample), column.name == "population", is_count, is_spread, is_births

    return max(values, key=rank).name if values else None


def align_slots(draft: Draft) -> Draft:
    """Beside columns by sex or age, one that names no sex or age is their total."""
    main = main_measure(draft.values)
    leading = [column.heading for column in draft.values if column.name == main]
    used = {name: {getattr(heading, name) for heading in leading} - {None} for name in DIMENSIONS}
    usual = {name: TOTAL for name in ("sex", "age") if used[name]}
    of_a_sex = [c for c in draft.values if c.name == main and c.heading.sex]
    if used["age"] and len(of_a_sex) == 1 and _is_total_of_its_table(of_a_sex[0], draft):
        (usual["sex"],) = used["sex"]
    if len(used["date"]) == 1:
        (usual["date"],) = used["date"]
    changed, findings = {}, []
    for column in draft.values:
        heading = column.heading
        is_divided = column.name in vocab.COUNTS and (used["sex"] or used["age"])
        if used["age"] and column.name != main and _may_be_an_age(column):
            message = f"{column.title!r} stands among ages, and was not read as one. If it is, "
            message += f"give `column={column.reference}:85+`."
            findings.append(warning("column_left_out", message))
        if column.name != main and not any(heading.slot) and not is_divided:
            continue  # Such as a land area, which holds for all the rows of its area.
        date, sex, age = (getattr(heading, name) or usual.get(name) for name in DIMENSIONS)
        changed[column] = column.but(heading=replace(heading, date=date, sex=sex, age=age))
        if used["date"] and not date:
            changed[column] = column.ignored()
            findings += _of_undated(column)
    return _without_stray_slots(draft.changing(changed), main).saying(*findings)


def _is_total_of_its_table(column: Field, draft: Draft) -> bool:
    """`Total males` closes the ages, where the title says that they are all of males."""
    is_said = sex_named_in(draft.layout.titles, column.name) == column.heading.sex
    return is_said and not column.heading.age and bool(column.words & vocab.TOTAL_WORDS)


def _without_stray_slots(draft: Draft, main: str | None) -> Draft:
    """A column for a date, sex or age that the main measure lacks keeps its whole header."""
    slots = {column.heading.slot for column in draft.values if column.name == main}
    stray = (c for c in draft.values if any(c.heading.slot) and c.heading.slot not in slots)
    return draft.changing({c: c.but(name=vocab.slug(c.title), heading=Heading()) for c in stray})


def _of_undated(column: Field) -> list[Finding]:
    if column.name in ("births", "deaths") and fold(column.header[-1]) == TOTAL:
        return []  # It is the sum of all the years.
    message = f"{column.title!r} has no date, where other columns have, and was left out."
    return [warning("column_left_out", f"{message} Give `column={column.reference}:2020`.")]


def _may_be_an_age(column: Field) -> bool:
    words = column.heading.words
    has_a_number = any(word.isdecimal() and len(word) <= 3 for word in words)
    return has_a_number and len(words) <= 3 and not column.words & vocab.DERIVED
