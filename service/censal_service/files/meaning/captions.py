"""What the captions of stacked tables say of their rows: a date, a sex, a class or an area."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from censal.vocabulary.spellings import SEX_WORDS, fold
from censal_service.files import vocabulary as vocab
from censal_service.files.grid import text_cells
from censal_service.files.grouping import group_numbers
from censal_service.files.hints import Hints
from censal_service.files.layout.finding import Layout
from censal_service.files.layout.sections import Section, several_tables
from censal_service.files.meaning.dating import TABLE_NUMBER, titles_of_subject
from censal_service.files.meaning.draft import Draft, Labels
from censal_service.files.meaning.fields import Field, Role, with_role
from censal_service.files.meaning.headings import YEAR, HeadingReader
from censal_service.files.meaning.subjects import measure_named_in
from censal_service.files.report import note

_ROLES = {"date": Role.DIMENSION, "sex": Role.DIMENSION, "residence": Role.LABEL, "": Role.PLACE}
_OF_A_MEASURE = vocab.DERIVED | vocab.MEASURES.keys()
# The share of a table's rows that must be in an earlier one, for it to count the same people.
_REPEATED = 0.8


def refuse_other_subjects(draft: Draft) -> Draft:
    """Births, dwellings or percentages, under a table of persons."""
    sections = draft.layout.sections if draft.hints.table is None else []
    subjects = [_subject(section) for section in sections]
    for at, subject in enumerate(subjects[1:], start=1):
        if subject not in (None, subjects[0] or "population"):
            raise several_tables("its caption speaks of something else", at + 1, sections[at])
    return draft


def _subject(section: Section) -> str | None:
    captions = list(section.captions.values())
    if not section.stands_apart:  # `Media Luna` is a town with no figures.
        plain = _OF_A_MEASURE | vocab.FILLER
        captions = [text for text in captions if set(vocab.words_of(text)) <= plain]
    return measure_named_in(captions)


def add_captions(draft: Draft) -> Draft:
    """A column for each thing in which captions differ, unless the table itself gives it."""
    layout = draft.layout
    if len(layout.sections) < 2 or not layout.sections[1].stands_apart:
        return draft
    said: list[dict[str, str]] = []
    for section in layout.sections:
        captions = [t for t in section.captions.values() if not vocab.CONTINUED.fullmatch(fold(t))]
        goes_on = any(vocab.CONTINUES.search(fold(text)) for text in section.captions.values())
        here = _read(captions, draft.hints)
        said.append(said[-1] | here if said and (goes_on or not captions) else here)
    given = _given_by_the_table(draft.fields)
    made = []
    for name, role in _ROLES.items():
        texts = [each.get(name, "Total") for each in said]
        must_all_say = name in ("date", "")
        if len(set(texts)) > 1 and name not in given:
            if must_all_say and not all(name in each for each in said):
                continue
            raw = pa.array(texts).take(layout.section_of_rows())
            made.append(Field(-1, [""], text_cells(raw), role, name))
    if made:
        names = " and ".join(column.name or "area" for column in made)
        message = (
            f"{len(said):,} tables were read as one, with the {names} of each from its caption."
        )
        draft = draft.saying(
            note("stacked_tables", f"{message} The hint `table` chooses one alone.")
        )
    return replace(draft, fields=[*made, *draft.fields])


def _read(captions: list[str], hints: Hints) -> dict[str, str]:
    """By the name of its column. That of an area is not yet known, and is blank."""
    texts = titles_of_subject(captions)
    heading = HeadingReader(texts, hints).read(texts)
    words = [word for text in texts for word in vocab.words_of(text)]
    classes = {vocab.RESIDENCE[word] for word in words if word in vocab.RESIDENCE}
    said = {
        "date": heading.date,
        "sex": heading.sex,
        "residence": classes.pop() if len(classes) == 1 else None,
    }
    places = [text for text in captions if _names_a_place(text)]
    if places:  # Its code is no year, nor is Río Rural a class.
        said = said | {"": re.sub(r"^\w+ ?# ?", "", places[-1])}
        if len(captions) == 1 and not re.search(rf"\S {YEAR}\W*$", places[0]):
            said = {"": said[""]}
    return {name: text for name, text in said.items() if text}


def _names_a_place(caption: str) -> bool:
    words = {word for word in vocab.words_of(caption) if word.isalpha()}
    is_a_title = words & _OF_A_MEASURE or TABLE_NUMBER.search(fold(caption))
    is_a_class = words & SEX_WORDS.keys() or vocab.residence_of(caption)
    is_named = words - vocab.FILLER or fold(caption) == vocab.TOTAL
    return bool(is_named and titles_of_subject([caption]) and not (is_a_title or is_a_class))


def _given_by_the_table(fields: list[Field]) -> set[str]:
    given = {column.name for column in fields if column.name}
    for column in with_role(fields, Role.VALUE):
        given |= {"date"} if re.search(YEAR, column.title) else set()
        given |= {"sex"} if column.words & SEX_WORDS.keys() else set()
    return given


def refuse_repeats(draft: Draft) -> Draft:
    """Tables with the same labels count the same people, unless captions tell them apart."""
    if len(draft.layout.sections) > 1 and draft.hints.table is None:
        _refuse_repeats(draft.layout, draft.labels)
    return draft


def _refuse_repeats(layout: Layout, labels: Labels) -> None:
    sections, section = layout.sections, layout.section_of_rows()
    captions = (text for each in sections[1:] for text in each.captions.values())
    are_places = all(vocab.PLACE_WORDS.intersection(vocab.words_of(text)[:1]) for text in captions)
    if are_places and not sections[1].stands_apart:
        return  # Each city may have a `Distrito 1`.
    # `Indígenas` passes for an area too. Over the same areas again, it takes `Provincia` or a code.
    has_areas = any(column.role is Role.PLACE and column.position >= 0 for column in labels)
    keys = [
        cells.codes
        for column, cells in labels.items()
        if column.position >= 0 or column.name or not has_areas or _most_are_places(cells)
    ]
    is_data = ~np.isin(layout.body, [row for each in sections for row in each.captions])
    case, section = group_numbers(keys, len(section))[is_data], section[is_data]
    first = pd.Series(section).groupby(case).transform("min").to_numpy()
    sizes = np.bincount(section, minlength=len(sections))
    repeats = np.bincount(section, first < section, len(sections))
    is_plain = len(np.unique(case[section == 0])) > _REPEATED * sizes[0]
    again = np.flatnonzero((repeats >= _REPEATED * sizes) & (repeats >= max(sizes[0] / 2, 2)))
    if keys and is_plain and len(again):
        at = int(again[0])
        raise several_tables("it has the same rows as one above", at + 1, sections[at])


def _most_are_places(captions: pd.Categorical) -> bool:
    """Whether they have codes, or words such as `Provincia`."""
    first_words = [next(iter(vocab.words_of(text)), "") for text in captions.categories]
    return 2 * sum(w in vocab.PLACE_WORDS or w.isdecimal() for w in first_words) >= len(first_words)
