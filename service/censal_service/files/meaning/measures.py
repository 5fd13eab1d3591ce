"""Give each column of numbers its place in the long table: a measure, a date, a sex and an age."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from censal.vocabulary.spellings import fold
from censal_service.files import vocabulary as vocab
from censal_service.files.catalogue import known_columns
from censal_service.files.hints import Hints, doubt
from censal_service.files.meaning.fields import DIMENSIONS, Field, Role, with_role
from censal_service.files.meaning.headings import (
    Heading,
    HeadingReader,
    changes_the_measure,
)
from censal_service.files.meaning.subjects import (
    UNKNOWN_MEASURE,
    has_another_subject,
    measure_named_in,
)
from censal_service.files.report import Report
from censal_service.files.vocabulary import TOTAL


def name_measures(fields: list[Field], titles: Sequence[str], hints: Hints, report: Report) -> None:
    """Set the `name` and the `heading` of each column of values."""
    values = with_role(fields, Role.VALUE)
    unnamed = [column for column in values if not column.name]
    reader = HeadingReader([text for c in values for text in (*c.header, c.hint)], hints)
    for column in values:
        if column in unnamed or column.hint:
            _read_heading(column, reader)
    _refuse_unheaded(unnamed, values)
    in_rows = {column.name for column in with_role(fields, Role.DIMENSION)}
    _tell_women_from_females(values)
    default = hints.measure or _default_measure(values, with_role(fields, Role.LABEL), titles)
    for group in _groups([column for column in unnamed if not column.name], in_rows):
        _name_group(group, values, default, hints, report)
    if hints.measure and len(values) == 1 and not values[0].hint:
        values[0].name = hints.measure
    if not hints.measure and any(c.name == UNKNOWN_MEASURE and not c.hint for c in unnamed):
        message = "The title speaks of something other than persons, so the figures are in `value`."
        report.warn("unknown_measure", f"{message} Say what they are, as in `measure=population`.")
    _settle_repeats(values)
    _align_slots(with_role(fields, Role.VALUE), report)


def _read_heading(column: Field, reader: HeadingReader) -> None:
    column.heading = reader.read(column.header)
    if not column.hint:
        return
    said = Heading() if column.name else reader.read([column.hint])
    if said.words:  # A name of the user's own, perhaps followed by a date.
        name, _, rest = column.hint.partition(" ")
        said = replace(reader.read([rest]), measure=vocab.slug(name))
    read = column.heading
    column.heading = Heading(
        said.measure, said.date or read.date, said.sex or read.sex, said.age or read.age
    )
    column.name = column.name or said.measure or ""


def _refuse_unheaded(unnamed: list[Field], values: list[Field]) -> None:
    for column in unnamed:
        if not column.title and not column.hint and len(values) > 1:
            message = (
                "This column has numbers and no header. If a separator within a cell has split "
                f"it, put the cell in quotes. Otherwise give `column={column.reference}:ignore`, "
                "or its meaning."
            )
            raise doubt("column", message, column=column.reference, value=column.sample[0])


def _tell_women_from_females(values: list[Field]) -> None:
    """Beside births, and with no column of men, `Mujeres` are those who might have had them."""
    measures = {column.name or column.heading.measure for column in values}
    if "births" in measures and not any(column.heading.sex == "male" for column in values):
        for column in values:
            if column.heading.sex == "female" and not (column.name or column.heading.measure):
                column.heading = replace(column.heading, measure="women", sex=None)


def _default_measure(values: list[Field], labels: list[Field], titles: Sequence[str]) -> str:
    """What a column counts when its heading says only `2010`, `Total` or `Hombres`."""
    named = [c.name or c.heading.measure for c in values if c.name or not c.heading.words]
    counts = {name for name in named if name in vocab.MEASURES.values()}
    subject = measure_named_in(titles, {word for column in values for word in column.words})
    if len(counts) == 1 and counts != {"population"} and subject is None:
        return counts.pop() or ""
    if subject is None and (has_another_subject(titles) or any(map(_is_another_indicator, labels))):
        subject = UNKNOWN_MEASURE
    return "population" if "population" in counts else subject or "population"


def _is_another_indicator(column: Field) -> bool:
    """An indicator has a name, and this one's does not speak of people."""
    is_named = column.words & {"indicator", "indicador"} and not column.words & vocab.CODE_WORDS
    names = set(column.sample)
    return bool(is_named) and len(names) == 1 and len(names.pop().split()) > 1


def _groups(columns: list[Field], in_rows: set[str]) -> list[list[Field]]:
    """Columns whose headings differ only in date, sex and age. The plainest come first."""
    groups: dict[object, list[Field]] = {}
    for column, following in zip(columns, [*columns[1:], None], strict=False):
        heading = column.heading
        if any(getattr(heading, name) for name in in_rows):
            # Its rows have their own dates, so that `Población 2010` is just another column.
            column.heading = heading = Heading(words=tuple(vocab.words_of(column.title)))
        elif fold(column.title) == TOTAL and following and following.heading.sex:
            beside = following.heading
            column.heading = heading = replace(beside, sex=None, age=None, words=())
        groups.setdefault((heading.measure, heading.upper_words, heading.words), []).append(column)
    return sorted(
        groups.values(),
        key=lambda group: (bool(group[0].heading.words), bool(group[0].heading.upper_words)),
    )


def _name_group(
    group: list[Field], values: list[Field], default: str, hints: Hints, report: Report
) -> None:
    heading = group[0].heading
    words = (*heading.upper_words, *heading.words)
    measure = heading.measure or default
    taken = {column.heading.slot for column in values if column.name == measure}
    slots = {column.heading.slot for column in group}
    has_slots = slots != {(None, None, None)}
    if not words:
        fits = True
    elif changes_the_measure(words):
        fits = bool(hints.measure) and not taken and has_slots
    elif heading.words:
        fits = not taken and bool(heading.measure or (hints.measure and has_slots))
    else:  # A heading over several columns may say no more than how they are classed.
        fits = not slots & taken and (has_slots or not taken)
    residence = vocab.residence_of(" ".join(words))
    other = residence or vocab.slug(" ".join([heading.measure or "", *words]))
    for column in group:
        column.name = measure if fits else other if has_slots else vocab.slug(column.title)
        column.name = residence if residence and not fits else column.name
    if fits and heading.words:
        report.note("measure", f"{group[0].title!r} was taken for `{measure}`.")
    elif not fits and not changes_the_measure(words) and slots & taken and has_slots:
        message = f"{group[0].title!r} was kept as `{other}`, apart from `{measure}`."
        message += " The hint `column` gives a column another meaning."
        # `Españoles` is no more the whole than `Extranjeros` is.
        is_a_part = all(c.heading.upper_words for c in values if c.name == measure)
        (report.warn if is_a_part else report.note)("measure", message)


def _settle_repeats(values: list[Field]) -> None:
    """Two columns cannot give the same figure."""
    seen: dict[object, Field] = {}
    # The base of a series of estimates gives way to a count or an estimate of the same date.
    for column in sorted(values, key=lambda c: (not c.hint, "base" in fold(c.title))):
        first = seen.setdefault((column.name, column.heading.slot), column)
        if first is column:
            continue
        gives_way = bool(first.hint and not column.hint) or "base" in fold(column.title)
        if gives_way or not column.sample or column.cells.text.equals(first.cells.text):
            column.role = Role.IGNORED
        elif column.name in vocab.COUNTS or column.title == first.title:
            message = (
                f"Columns {first.position + 1} and {column.position + 1} both seem to hold "
                f"`{column.name}` for the same rows. Give `column={column.position + 1}:ignore`, "
                "or its meaning."
            )
            raise doubt("column", message, column=column.reference)
        else:
            column.name, column.heading = f"{column.name}_{column.position + 1}", Heading()


def main_measure(values: Sequence[Field]) -> str | None:
    """The measure that the table is about, whose dates, sexes and ages make its rows."""

    def rank(column: Field) -> tuple[bool, ...]:
        is_count, is_spread = column.name in vocab.COUNTS, any(column.heading.slot)
        return bool(column.sample), column.name == "population", is_count, is_spread

    return max(values, key=rank).name if values else None


def adds_up(frame: pd.DataFrame, measure: str | None, titles: Sequence[str]) -> bool:
    """Whether figures that are no people are counts all the same, as dwellings and licences are."""
    if measure is None or frame[measure].dtype != float:
        return False
    is_ours = measure in known_columns() and measure != UNKNOWN_MEASURE
    if is_ours:
        return measure in vocab.OTHER_COUNTS
    words = {word for text in (measure, *titles) for word in vocab.words_of(text)}
    figures = frame[measure].dropna().to_numpy()
    return not words & (vocab.DERIVED - vocab.OTHER_SUBJECTS) and bool(
        (figures == figures.round()).all()
    )


def _align_slots(values: list[Field], report: Report) -> None:
    """Beside columns by sex or age, one that names no sex or age is their total."""
    main = main_measure(values)
    leading = [column.heading for column in values if column.name == main]
    used = {name: {getattr(heading, name) for heading in leading} - {None} for name in DIMENSIONS}
    for column in values:
        heading = column.heading
        is_divided = column.name in vocab.COUNTS and (used["sex"] or used["age"])
        if used["age"] and column.name != main and _may_be_an_age(column):
            message = f"{column.title!r} stands among ages, and was not read as one. If it is, "
            report.warn("column_left_out", f"{message}give `column={column.reference}:85+`.")
        if column.name != main and not any(heading.slot) and not is_divided:
            continue  # Such as a land area, which holds for all the rows of its area.
        for name in ("sex", "age"):
            if used[name] and not getattr(heading, name):
                setattr(heading, name, TOTAL)
        if not heading.date and len(used["date"]) == 1:
            heading.date = next(iter(used["date"]))
        if used["date"] and not heading.date:
            _leave_out_undated(column, report)
    slots = {c.heading.slot for c in with_role(values, Role.VALUE) if c.name == main}
    for column in with_role(values, Role.VALUE):
        if any(column.heading.slot) and column.heading.slot not in slots:
            column.name, column.heading = vocab.slug(column.title), Heading()


def _leave_out_undated(column: Field, report: Report) -> None:
    column.role = Role.IGNORED
    is_of_all_years = column.name in ("births", "deaths") and fold(column.header[-1]) == TOTAL
    if not is_of_all_years:
        message = f"{column.title!r} has no date, where other columns have, and was left out."
        report.warn("column_left_out", f"{message} Give `column={column.reference}:2020`.")


def _may_be_an_age(column: Field) -> bool:
    words = column.heading.words
    has_a_number = any(word.isdecimal() and len(word) <= 3 for word in words)
    return has_a_number and len(words) <= 3 and not column.words & vocab.DERIVED


def scale_of(column: Field, titles: Sequence[str], hints: Hints, report: Report) -> int:
    """What a column of counts is to be multiplied by."""
    if column.name not in vocab.COUNTS:
        return 1
    if hints.scale:
        return hints.scale
    texts = [fold(text) for text in (*titles, column.title)]
    units = {"thousands": (vocab.IN_THOUSANDS, 1000), "millions": (vocab.IN_MILLIONS, 1_000_000)}
    for unit, (words, scale) in units.items():
        if any(map(words.search, texts)):
            if not any(remark.code == unit for remark in report.warnings):
                message = f"The file says that it is in {unit}, so counts were multiplied by"
                report.warn(unit, f"{message} {scale:,}. With `scale=1` they stay as they are.")
            return scale
    return 1
