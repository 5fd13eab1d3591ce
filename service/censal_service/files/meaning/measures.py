"""What each column of figures counts, from its heading or else from the title."""

from dataclasses import replace

from censal.vocabulary.spellings import fold
from censal_service.files import vocabulary as vocab
from censal_service.files.hints import doubt
from censal_service.files.meaning.draft import Draft
from censal_service.files.meaning.fields import Field, Role, with_role
from censal_service.files.meaning.headings import (
    Heading,
    HeadingReader,
    changes_the_measure,
)
from censal_service.files.meaning.subjects import (
    UNKNOWN_MEASURE,
    has_another_subject,
    measure_named_in,
    measure_suggested_by,
)
from censal_service.files.report import Finding, warning
from censal_service.files.vocabulary import TOTAL


def read_headings(draft: Draft) -> Draft:
    values = draft.values
    reader = HeadingReader([text for c in values for text in (*c.header, c.hint)], draft.hints)
    return draft.changing({c: _with_heading(c, reader) for c in values if c.hint or not c.name})


def _with_heading(column: Field, reader: HeadingReader) -> Field:
    read = reader.read(column.header)
    if not column.hint:
        return column.but(heading=read)
    said = Heading() if column.name else reader.read([column.hint])
    if said.words:  # A name of the user's own, perhaps followed by a date.
        name, _, rest = column.hint.partition(" ")
        said = replace(reader.read([rest]), measure=vocab.slug(name))
    heading = Heading(
        said.measure, said.date or read.date, said.sex or read.sex, said.age or read.age
    )
    return column.but(heading=heading, name=column.name or said.measure or "")


def refuse_unheaded(draft: Draft) -> Draft:
    values = draft.values
    for column in values:
        if not column.title and not column.hint and len(values) > 1:
            message = (
                "This column has numbers and no header. If a separator within a cell has split "
                f"it, put the cell in quotes. Otherwise give `column={column.reference}:ignore`, "
                "or its meaning."
            )
            raise doubt("column", message, column=column.reference, value=column.sample[0])
    return draft


def tell_women_from_females(draft: Draft) -> Draft:
    """Beside births, and with no column of men, `Mujeres` are those who might have had them."""
    values = draft.values
    measures = {column.name or column.heading.measure for column in values}
    if "births" not in measures or any(column.heading.sex == "male" for column in values):
        return draft
    women = (c for c in values if c.heading.sex == "female" and not (c.name or c.heading.measure))
    return draft.changing(
        {c: c.but(heading=replace(c.heading, measure="women", sex=None)) for c in women}
    )


def name_measures(draft: Draft) -> Draft:
    """Say what each column of figures counts."""
    asked = draft.hints.measure
    said = asked or _measure_said(draft)
    suggested = None if said else _measure_suggested(draft)
    default = said or suggested or "population"
    draft = _fit_headings_to_rows(draft)
    was_value = any(column.name == UNKNOWN_MEASURE for column in draft.values)
    for group in _groups([column for column in draft.values if not column.name]):
        draft = _name_group(group, default, draft)
    values = draft.values
    if asked and len(values) == 1 and not values[0].hint:
        return draft.changing({values[0]: values[0].but(name=asked)})
    is_unsaid = any(c.name == suggested and not (c.heading.measure or c.hint) for c in values)
    if is_unsaid and suggested != "population":
        message = f"The name of the file or a heading suggests that the figures are `{suggested}`."
        advice = "Say what they are, as in `measure=population`."
        return draft.saying(warning("measure_from_name", f"{message} {advice}"))
    if not (asked or was_value) and any(c.name == UNKNOWN_MEASURE and not c.hint for c in values):
        message = "The title speaks of something other than persons, so the figures are in `value`."
        advice = "Say what they are, as in `measure=population`."
        return draft.saying(warning("unknown_measure", f"{message} {advice}"))
    return draft


def _measure_said(draft: Draft) -> str | None:
    """What a column counts when its heading says only `2010`, `Total` or `Hombres`."""
    values, titles = draft.values, draft.captions
    named = [c.name or c.heading.measure for c in values if c.name or not c.heading.words]
    counts = {name for name in named if name in vocab.MEASURES.values()}
    subject = measure_named_in(titles, {word for column in values for word in column.words})
    if "population" in counts:
        return "population"
    if subject or len(counts) == 1:
        return subject or counts.pop()
    is_named = any(map(_is_another_indicator, with_role(draft.fields, Role.LABEL)))
    return UNKNOWN_MEASURE if is_named or has_another_subject(titles) else None


def _measure_suggested(draft: Draft) -> str | None:
    labels = [column.title for column in draft.labels]
    return measure_suggested_by(draft.origin.names, [*labels, *draft.captions])


def _is_another_indicator(column: Field) -> bool:
    """An indicator has a name, and this one's does not speak of people."""
    is_named = column.words & {"indicator", "indicador"} and not column.words & vocab.CODE_WORDS
    names = set(column.sample)
    return bool(is_named) and len(names) == 1 and len(names.pop().split()) > 1


def _fit_headings_to_rows(draft: Draft) -> Draft:
    in_rows = {column.name for column in with_role(draft.fields, Role.DIMENSION)}
    columns = [column for column in draft.values if not column.name]
    headings = {}
    for column, following in zip(columns, [*columns[1:], None], strict=False):
        if any(getattr(column.heading, name) for name in in_rows):
            # Its rows have their own dates, so that `Población 2010` is just another column.
            headings[column] = Heading(words=tuple(vocab.words_of(column.title)))
        elif fold(column.title) == TOTAL and following and following.heading.sex:
            headings[column] = replace(following.heading, sex=None, age=None, words=())
    return draft.changing({c: c.but(heading=heading) for c, heading in headings.items()})


def _groups(columns: list[Field]) -> list[list[Field]]:
    """Columns whose headings differ only in date, sex and age. The plainest come first."""
    groups: dict[object, list[Field]] = {}
    for column in columns:
        heading = column.heading
        groups.setdefault((heading.measure, heading.upper_words, heading.words), []).append(column)
    return sorted(
        groups.values(),
        key=lambda group: (bool(group[0].heading.words), bool(group[0].heading.upper_words)),
    )


def _name_group(group: list[Field], default: str, draft: Draft) -> Draft:
    heading, values, hints = group[0].heading, draft.values, draft.hints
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
    name = measure if fits else other if has_slots or residence else None
    draft = draft.changing(
        {c: c.but(name=vocab.slug(c.title) if name is None else name) for c in group}
    )
    if fits and heading.words:
        # Beside others of its kind, one with a number in its heading may be a group of ages.
        alike = [c for c in values if c.heading.measure == measure and c not in group]
        is_a_part = any(map(str.isdecimal, words)) and any(c.heading.words for c in alike)
        message = f"{group[0].title!r} was taken for `{measure}`."
        return draft.saying(Finding("measure", message, is_warning=is_a_part))
    if not fits and not changes_the_measure(words) and slots & taken and has_slots:
        message = f"{group[0].title!r} was kept as `{other}`, apart from `{measure}`."
        message += " The hint `column` gives a column another meaning."
        # `Españoles` is no more the whole than `Extranjeros` is.
        is_a_part = all(c.heading.upper_words for c in values if c.name == measure)
        return draft.saying(Finding("measure", message, is_warning=is_a_part))
    return draft
