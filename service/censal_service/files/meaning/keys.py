"""The labels that tell rows apart: places, dates, sexes, ages and other classes."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from censal.numerics.arrays import Ints
from censal.tabular.checks import PARSERS
from censal.tabular.columns import Kind
from censal.vocabulary.ages import UNKNOWN_AGE
from censal.vocabulary.spellings import fold
from censal_service.files import vocabulary as vocab
from censal_service.files.catalogue import EVERYDAY_LABELS, known_columns
from censal_service.files.grouping import first_rows, group_numbers, start_of_run
from censal_service.files.hints import doubt
from censal_service.files.meaning.draft import Draft, Labels
from censal_service.files.meaning.fields import DIMENSIONS, PLACE_NAMES, Field, Role, with_role
from censal_service.files.meaning.labels import dimension_parser, parse_labels, recode
from censal_service.files.meaning.places import names_levels
from censal_service.files.vocabulary import NO_AGE


class Keys(NamedTuple):
    place: Ints  # of each row
    others: dict[str, pd.Categorical]  # each row's date, sex, age and other labels
    classes: list[str]  # those of the others that divide a place's people
    places: Labels  # with an item for each place
    indent: Ints  # likewise


def read_keys(draft: Draft) -> Keys:
    places = {c: cells for c, cells in draft.labels.items() if c.role is Role.PLACE}
    others = {c.name: parse_key(c, draft) for c in draft.labels if c not in places}
    if not draft.tidy:
        places = _with_one_spelling(places)
    indent = _indent(places, draft)
    place, first = _places_of_areas(places, draft) or _number_places(places, indent, others, draft)
    places = {column: cells.take(first) for column, cells in places.items()}
    return Keys(place, others, _classes(others, place), places, indent[first])


def name_labels(draft: Draft) -> Draft:
    return draft.changing(under_own_names(with_role(draft.fields, Role.LABEL), draft.fields))


def under_own_names(columns: list[Field], fields: list[Field]) -> dict[Field, Field]:
    """Columns that mean nothing to Censal keep their headers, as far as those are free."""
    for name in {*PLACE_NAMES, *DIMENSIONS}:
        if len(named := [column for column in fields if column.name == name]) > 1:
            message = f"Two columns would be `{name}`. Give one of them another meaning."
            raise doubt("column", message, column=named[1].reference)
    taken = {column.name for column in fields} | {*PLACE_NAMES, *DIMENSIONS}
    changed = {}
    for column in columns:
        if not column.name:
            name = vocab.slug(column.hint or column.title) or "column"
            is_reserved = name in known_columns() and name not in EVERYDAY_LABELS
            free = name not in taken and not is_reserved and name != "column"
            changed[column] = column.but(name=name if free else f"{name}_{column.position + 1}")
            taken.add(changed[column].name)
    return changed


def parse_key(column: Field, draft: Draft) -> pd.Categorical:
    labels, kind = draft.labels[column], known_columns().get(column.name, Kind.TEXT)
    if column.role is Role.DIMENSION:
        parse = dimension_parser(column.name, column.title, labels.categories.tolist(), draft.hints)
        is_ours = draft.tidy and column.title == "age"
        if column.name == "age" and NO_AGE in labels.categories and not is_ours:
            labels = recode(labels, [UNKNOWN_AGE if t == NO_AGE else t for t in labels.categories])
        parsed = parse_labels(column, draft.rows, parse, labels)
        if draft.tidy or not parsed.isna().any():
            return parsed
        # Among rows by date, sex or age, one that names none is their total.
        return parsed.set_categories(parsed.categories.union([vocab.TOTAL])).fillna(vocab.TOTAL)
    if kind is Kind.TEXT or not kind.is_label:
        return labels
    return parse_labels(column, draft.rows, lambda text: str(PARSERS[kind](text)), labels)


def _with_one_spelling(places: Labels) -> Labels:
    """Beside one code, `Alto Rio` and `Alto Río` are one name: the last."""
    codes = [cells.codes for column, cells in places.items() if column.is_numeric]
    for column, cells in places.items():
        if column.is_numeric or not codes or (cells.codes < 0).all():
            continue
        code = group_numbers(codes, len(cells))
        if group_numbers([code, cells.codes], len(cells)).max() > code.max():
            folded = recode(cells, [fold(text) for text in cells.categories.tolist()])
            same = group_numbers([code, folded.codes], len(cells))
            last = np.zeros(same.max() + 1, dtype=np.intp)
            last[same] = np.arange(len(same))
            places = places | {column: cells.take(last[same])}
    return places


def _indent(places: Labels, draft: Draft) -> Ints:
    """How far each row's name is set in, by spaces or by dots."""
    names = [column for column in places if not column.is_numeric]
    if draft.tidy or not names:
        return np.zeros(len(draft.rows), dtype=np.intp)
    raw = names[-1].cells.raw
    depth = pc.subtract(pc.utf8_length(raw), pc.utf8_length(pc.utf8_ltrim(raw, " .\xa0\t")))
    if not pc.max(depth).as_py():
        return np.zeros(len(draft.rows), dtype=np.intp)
    is_own = names[-1].cells.labels().codes.max() == places[names[-1]].codes.max()
    rows = slice(None) if is_own else start_of_run(places[names[-1]])
    return depth.to_numpy().astype(np.intp)[rows]


def _places_of_areas(places: Labels, draft: Draft) -> tuple[Ints, Ints] | None:
    """As `_number_places`, where each `area` has one name and parent, and so is a place."""
    area = next((cells for column, cells in places.items() if column.name == "area"), None)
    if not draft.tidy or area is None or area.codes.min() < 0:
        return None
    place = area.codes.astype(np.intp)
    row = np.full(len(area.categories), -1)
    row[place] = np.arange(len(place))
    others = (cells.codes for cells in places.values() if cells is not area)
    is_so = row.min() >= 0 and all((codes[row][place] == codes).all() for codes in others)
    return (place, row) if is_so else None


def _number_places(
    places: Labels, indent: Ints, others: dict[str, pd.Categorical], draft: Draft
) -> tuple[Ints, Ints]:
    """Each row's place, and each place's first row.

    A name that comes twice with the same other labels is taken for two places.
    """
    length = len(draft.rows)
    # The `Total` of the regions is not the `Total` of the provinces.
    levels = [cells for cells in others.values() if places and names_levels(cells.categories)]
    place = group_numbers(
        [*([indent] if indent.any() else []), *(c.codes for c in (*places.values(), *levels))],
        length,
    )
    if places and not draft.tidy:
        case = group_numbers([place, *(cells.codes for cells in others.values())], length)
        if case.max() + 1 < length:
            # An area's heading, which has no figures, is no namesake of the `Total` under it.
            counted = np.any([column.cells.filled for column in draft.values], axis=0)
            counted = counted | np.full(length, not {"sex", "age"} & others.keys())
            repeat = (pd.Series(counted).groupby(case).cumsum().to_numpy() - 1).clip(0)
            place = group_numbers([place, repeat], length)
    return place, first_rows(place)


def _classes(others: dict[str, pd.Categorical], place: Ints) -> list[str]:
    """The labels that divide a place's people, as against those that describe the place.

    Of a class that is given twice, as a code and in words, the one that shows its total is taken.
    """
    labels = {name: cells for name, cells in others.items() if name not in DIMENSIONS}
    if not labels:
        return []
    dimensions = [place, *(others[name].codes for name in DIMENSIONS if name in others)]
    cases = group_numbers(dimensions, len(place))
    classes: list[str] = []
    for name in sorted(labels, key=lambda name: not _has_a_total(labels[name])):
        texts = labels[name].categories
        finer = group_numbers([cases, labels[name].codes], len(place))
        if finer.max() > cases.max() or (len(texts) == 1 and fold(texts[0]) == vocab.TOTAL):
            cases, classes = finer, [*classes, name]
    return [name for name in labels if name in classes]


def _has_a_total(labels: pd.Categorical) -> bool:
    return any(map(vocab.is_total, labels.categories[:500]))
