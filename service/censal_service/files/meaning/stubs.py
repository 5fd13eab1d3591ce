"""The labels at the left of a printed table, where a row takes some of them from the rows above."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from censal.numerics.arrays import Ints, Mask
from censal.tabular.labels import categories
from censal.vocabulary.ages import UNKNOWN_AGE
from censal.vocabulary.spellings import SEX_WORDS, AmbiguousError, fold
from censal_service.files.grouping import last_where, start_of_run
from censal_service.files.meaning.dimensions import is_sex
from censal_service.files.meaning.draft import Draft, Labels
from censal_service.files.meaning.fields import DIMENSIONS, Field, Role, with_role
from censal_service.files.meaning.labels import bare_year, text_labels
from censal_service.files.meaning.spellings import file_age_parser
from censal_service.files.vocabulary import AGE_WORDS, TOTAL, TOTAL_WORDS, is_total, residence_of

# Spares most names of places a closer look.
_STARTS = "|".join(sorted({word[:3].replace("man", "m.n") for word in (*SEX_WORDS, *TOTAL_WORDS)}))
_MAY_BE_NO_PLACE = (
    rf"(?i)[0-9]|^\W*(?:{_STARTS}|ign|unk|s[ie][nm] |n[oaã][ot]? |cabecera|resto|desc)"
    r"|urba|rural|ignor"
)
_MOST_CLASSES = 2000
_NUMBERED_PLACE = r"[0-9]{5}|[0-9].*\pL|\pL.*[0-9]"
# Unlike a code before a name, as in `02 Albacete`.
_LIKE_A_NUMBER = r"[<>+]|[0-9]+(?:$|[^0-9 ]| +(?:\P{Lu}|[AY] |A[NÑnñ][OoSs]+\b))"
_MAY_BE_AN_AGE = (
    r"(?i)^\W*(?:[0-9]{1,3}\b|de |men|ma[yi]|m[aá]s |under|less|over|hasta|at[eé] |entre|age|cens)"
)


def read_labels(draft: Draft) -> Draft:
    columns = with_role(draft.fields, Role.PLACE, Role.DIMENSION, Role.DATE_PART, Role.LABEL)
    return draft.changing({c: c.but(labels=text_labels(c, draft.rows)) for c in columns})


def _stub(draft: Draft) -> Labels:
    first_value = min((column.position for column in draft.values), default=0)
    return {
        c: cells for c, cells in draft.labels.items() if c.position < first_value and not draft.tidy
    }


def fill_merged(draft: Draft) -> Draft:
    """Repeat a label that is written once for the rows under it, as in a merged cell."""
    columns = _stub(draft)
    order = list(columns)
    for at, column in enumerate(order[:-1]):
        codes = columns[column].codes
        blank = codes < 0
        repeats = (codes[1:] == codes[:-1]) & ~blank[1:]
        if blank.mean() < 1 / 3 or repeats.any():
            continue
        if column.role is Role.DATE_PART and all(left.name != "date" for left in order[:at]):
            continue  # A month does not span the years beside it.
        starts = ~blank
        for left in order[:at]:
            starts[1:] |= np.diff(columns[left].codes) != 0
        right = [columns[other].codes >= 0 for other in order[at + 1 :]]
        is_code = column.is_numeric and column.name != "date"
        if is_code and order[at + 1].role is Role.PLACE and right[0].mean() > 0.9:
            is_name = not order[at + 1].is_numeric
            if is_name and right[0][~blank].all():
                continue  # A name without a code is not of the code above it.
        filled = np.where(np.any(right, axis=0), codes[last_where(starts, 0)], codes)
        columns[column] = pd.Categorical.from_codes(filled, dtype=columns[column].dtype)
    return draft.changing({column: column.but(labels=cells) for column, cells in columns.items()})


def split_mixed(draft: Draft) -> Draft:
    """A column that mixes areas, sexes and ages gives way to a column for each."""
    # Where each column is an area, none is yet known to hold figures.
    ages = [] if draft.tidy or draft.values else filter(None, [draft.named("age")])
    for column in [*_stub(draft), *ages]:
        if column.position >= 0 and _may_be_mixed(column):
            current = next(c for c in draft.labels if c.position == column.position)
            draft = _split(current, draft)
    return draft


def _may_be_mixed(column: Field) -> bool:
    return not column.is_numeric or column.name == "age" or has_years_under_names(column)


def has_years_under_names(column: Field) -> bool:
    names = sum(cell[0].isalpha() and not bare_year(cell) for cell in column.cells.tally)
    return names > 1 and column.share(bare_year) > 0.5


def _split(column: Field, draft: Draft) -> Draft:
    parts = _parts_of(column, draft.labels[column])
    if not parts or parts.keys() & {other.name for other in draft.labels if other is not column}:
        return draft
    if "area" in parts:  # A code stands beside its area's name, and not beside what follows.
        source = start_of_run(parts["area"])
        others = (c for c in with_role(draft.fields, Role.PLACE) if c is not column)
        draft = draft.changing({c: c.but(labels=draft.labels[c].take(source)) for c in others})
    roles = dict.fromkeys(DIMENSIONS, Role.DIMENSION) | {"area": Role.PLACE}
    made = [
        column.but(
            role=roles.get(name, Role.LABEL),
            name="" if name == "area" else name,
            hint="",
            labels=cells,
        )
        for name, cells in parts.items()
    ]
    at = draft.fields.index(column)
    return replace(draft, fields=[*draft.fields[:at], *made, *draft.fields[at + 1 :]])


def _parts_of(column: Field, labels: pd.Categorical) -> dict[str, pd.Categorical]:
    """Split a column in which areas, sexes and ages follow each other, each under the last.

    Give a column for each of them, or nothing if it holds only one.
    """
    classes = _classes(column, labels)
    if len(set(classes) - {TOTAL, ""}) < 2:
        return {}
    classes = classes[labels.codes]
    names, counts = np.unique(classes[(classes != TOTAL) & (classes != "")], return_counts=True)
    first_row = {name: int(np.argmax(classes == name)) for name in names}
    # What is outermost is written least often.
    nesting = [
        str(name) for _, _, name in sorted(zip(counts, first_row.values(), names, strict=True))
    ]
    if len(nesting) < 2 or not _is_nested(labels, classes, nesting):
        return {}
    level = _with_totals(pd.Index(nesting).get_indexer(pd.Index(classes)), classes == TOTAL)
    texts = np.where(classes == TOTAL, "Total", np.asarray(labels, dtype=object))
    return {
        name: categories(np.where(level[last] == depth, texts[last], "Total"))
        for depth, name in enumerate(nesting)
        for last in [last_where((level >= 0) & (level <= depth), 0)]
    }


def _classes(column: Field, labels: pd.Categorical) -> np.ndarray:
    """What each category is. A blank, with the code -1, comes last."""
    texts = labels.categories
    classes = np.array(["area"] * len(texts) + [""], dtype="U9")
    suspects = texts.str.contains(_MAY_BE_NO_PLACE)
    if suspects.sum() > _MOST_CLASSES:  # Then most are places with a number in their name or code.
        suspects &= ~texts.str.contains(_NUMBERED_PLACE) | texts.str.contains(_MAY_BE_AN_AGE)
    if column.role is Role.DIMENSION and len(texts) <= _MOST_CLASSES:
        suspects |= np.array([is_total(text) for text in texts], dtype=bool)
    for code in np.flatnonzero(suspects):
        classes[code] = _class_of(texts[int(code)].lstrip(". "))
    has_ages = bool(column.words & AGE_WORDS) or np.count_nonzero(classes == "age") > 1
    if column.name == "sex" and not has_ages:
        classes[classes == UNKNOWN_AGE] = "sex"
    classes[np.isin(classes, ("number", UNKNOWN_AGE))] = "age" if has_ages else "area"
    for name in ("sex", "age", "residence"):
        if np.count_nonzero(classes == name) == 1:  # A town may be called Rural.
            classes[classes == name] = column.name if column.name in ("sex", "age") else "area"
    return classes


def _class_of(text: str) -> str:
    if is_total(text) and not re.match("tod[oa]s (os |los )?santos", fold(text)):
        return TOTAL
    if bare_year(text):
        return "date"
    if text.isdecimal():
        return "number" if len(text) <= 3 else "area"
    if len(text) > 1 and is_sex(text):
        return "sex"
    try:
        return UNKNOWN_AGE if file_age_parser(())(text) == UNKNOWN_AGE else "age"
    except AmbiguousError:
        return "age"
    except ValueError:
        return "residence" if residence_of(text) else "area"


def _is_nested(labels: pd.Categorical, classes: np.ndarray, nesting: list[str]) -> bool:
    """Tell a true nesting from a column of ages with a slip in it, or of codes like years."""
    if "area" not in nesting:
        return True
    areas, innermost = classes == "area", classes == nesting[-1]
    if pd.Series(labels[areas]).astype("str").str.match(_LIKE_A_NUMBER).mean() > 0.5:
        return False
    if nesting[-1] == "area":
        return len(set(labels[areas])) < areas.sum() and "age" not in nesting
    comes_first = bool(np.argmax(areas) < np.argmax(innermost))
    # `Otro`, after each pair of sexes, is no area: it comes again, or has nothing under it.
    is_a_class = areas[-1] or len(set(labels[areas])) == 1 < areas.sum()
    return comes_first or (not is_a_class and len(set(labels[innermost])) < innermost.sum())


def _with_totals(level: Ints, says_total: Mask) -> Ints:
    """Give each `Total` the level of the rows that it sums."""
    labelled = np.flatnonzero(level >= 0)
    following = np.searchsorted(labelled, np.arange(len(level)))
    around = np.concatenate([[-1], level[labelled], [-1]])
    before, after = around[following], around[following + 1]
    # Between two runs of ages, it heads the second: it is the total of the level above.
    summed = np.where(before == after, np.maximum(after - 1, 0), np.maximum(before, after))
    return np.where(says_total, summed, level)
