"""A file with a row for each person, or each event, becomes a table by area, sex and age."""

import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from censal.numerics.arrays import Floats, group_sums
from censal.tabular.columns import SEXES
from censal.vocabulary.ages import OLDEST_AGE, UNKNOWN_AGE
from censal.vocabulary.spellings import SEX_WORDS, fold
from censal_service.files import vocabulary as vocab
from censal_service.files.catalogue import known_columns
from censal_service.files.grid import Cells
from censal_service.files.grouping import first_rows, group_numbers
from censal_service.files.hints import doubt
from censal_service.files.meaning.draft import Draft
from censal_service.files.meaning.fields import Field, Role, fields_called, with_role
from censal_service.files.meaning.headings import YEAR
from censal_service.files.meaning.keys import parse_key
from censal_service.files.meaning.labels import distinct_labels
from censal_service.files.meaning.values import read_figures
from censal_service.files.report import Finding, note, warning
from censal_service.files.vocabulary import word_set

_ELSEWHERE = re.compile(r"nac[ei]?m?|nasc\w*|birth|born|ant(erior)?|prev\w*|hace|ago|trab\w*|work")
_OF_A_COUNT = word_set(
    """n freq frequency frecuencia frequencia count casos cases cantidad quantidade valor value
    total numero number"""
)
_OF_A_RECORD = frozenset(
    ["id", "orden", "order", "hogar", "vivienda", "household", "linea", "line", "serial"]
)


def tabulate_persons(draft: Draft) -> Draft:
    if not draft.hints.weight and not _lists_persons(draft):
        return draft
    weight = _weight_column(draft)
    weights = _weights(weight, draft)
    draft = replace(draft, fields=[_as_a_key(column) for column in draft.fields])
    labels, keys = draft.labels, list(draft.labels)
    inner = {
        c.name: _complete(c.name, parse_key(c, draft)) for c in keys if c.name in ("sex", "age")
    }
    case = group_numbers((labels[c].codes for c in keys if c.name not in inner), len(weights))
    shape = (case.max() + 1, *(len(cells.categories) for cells in inner.values()))
    draft.limits.check_table(math.prod(shape) * (len(keys) + 1))
    cell = np.ravel_multi_index([case, *(cells.codes for cells in inner.values())], shape)
    counts = group_sums(weights, cell, math.prod(shape))

    # A sex and age that nobody has is a true zero, but an unknown one needs no row.
    positions = np.unravel_index(np.arange(len(counts)), shape)
    cells = {
        n: c.categories.take(at) for (n, c), at in zip(inner.items(), positions[1:], strict=True)
    }
    is_known = np.all([np.ones(len(counts)), *(c != UNKNOWN_AGE for c in cells.values())], axis=0)
    rows = np.flatnonzero(is_known | (counts > 0))
    table = draft.take(first_rows(case)[positions[0][rows]])
    fields = [
        c.but(labels=pd.Categorical(cells[c.name][rows])) if c.name in cells else c
        for c in table.fields
    ]
    hints = draft.hints.but(subtotals="keep", scale=draft.hints.scale or 1)
    table = replace(table, fields=[*fields, _count_field(counts[rows])], hints=hints, tidy=False)
    return table.saying(_finding(draft, weight, len(weights)))


def _as_a_key(column: Field) -> Field:
    if column.labels is not None and _is_a_key(column):
        return column.but(labels=_known_or_not(column, column.labels))
    return column if column.role is Role.DATE_PART else column.ignored()


def _lists_persons(draft: Draft) -> bool:
    """It has sexes and ages and no counts, and its rows repeat as no table's would."""
    if len(draft.layout.header) != 1 or not (draft.named("sex") and draft.named("age")):
        return False
    figures = [column for column in draft.values if not column.words & vocab.WEIGHT_WORDS]
    if any(map(_may_be_a_count, figures)):
        return False
    keys = [cells.codes for column, cells in draft.labels.items() if _is_a_key(column)]
    sizes = np.bincount(group_numbers(keys, len(draft.rows)))
    is_weighted = len(figures) < len(draft.values)
    if not figures:
        return bool(sizes.max() > 1 or is_weighted) and not (draft.tidy and sizes.max() == 1)
    # A table by other classes has as many rows for each sex and age.
    has_ids = any(column.words & _OF_A_RECORD for column in draft.fields)
    return bool(
        sizes.max() > 1 and (is_weighted or has_ids) and np.mean(sizes == sizes.max()) < 0.5
    )


def _may_be_a_count(column: Field) -> bool:
    if column.words & _OF_A_RECORD:
        return False
    is_headed = column.words & (_OF_A_COUNT | vocab.MEASURES.keys() | SEX_WORDS.keys())
    is_ours = column.name in known_columns() or column.hint
    return bool(is_headed or is_ours or re.fullmatch(rf"\D*{YEAR}", column.title))


def _is_a_key(column: Field) -> bool:
    """Where a person lives, and not the number of the household or a place of birth."""
    if column.role is Role.DIMENSION or column.hint:
        return True
    is_a_level = column.words & vocab.PLACE_WORDS - {"name", "nombre", "nome"}
    is_a_level = is_a_level or column.words & vocab.CODE_WORDS - _OF_A_RECORD - {"cod", "codigo"}
    is_of_now = not any(map(_ELSEWHERE.fullmatch, column.words))
    return column.role is Role.PLACE and bool(column.name == "area" or (is_a_level and is_of_now))


def _weight_column(draft: Draft) -> Field | None:
    if hint := draft.hints.weight:
        is_none = fold(hint) == "none"
        return None if is_none else fields_called(hint, draft.fields, "weight", hint)[0]
    found = [c for c in with_role(draft.fields, Role.VALUE) if c.words & vocab.WEIGHT_WORDS]
    # `Peso` may be what a baby weighs.
    if len(found) > 1 or (found and found[0].words & {"peso"} and len(found[0].words) > 1):
        message = "Each row seems to be a person. Name the column of weights, as in "
        raise doubt("weight", f"{message}`weight={found[0].reference}`, or give `weight=none`.")
    return found[0] if found else None


def _weights(column: Field | None, draft: Draft) -> Floats:
    if column is None:
        return np.ones(len(draft.rows))
    named = column.but(name="weight", hint="weight", role=Role.VALUE)
    weights = np.asarray(read_figures(replace(draft, fields=[named])).fields[0].figures, float)
    if len(bad := np.flatnonzero(~((weights >= 0) & (weights < 1e12)))):
        row, message = int(draft.rows[bad[0]]) + 1, "Give each person a weight of zero or more."
        raise doubt("weight", message, "invalid_number", row=row, column=column.reference)
    return weights


def _known_or_not(column: Field, labels: pd.Categorical) -> pd.Categorical:
    """A blank sex or age is unknown, as is an age of 999. Fractions of a year are dropped."""
    if column.name not in ("sex", "age"):
        return labels

    def completed(text: str) -> str:
        if column.name == "sex" or not (
            years := re.fullmatch(r"(-?[0-9]{1,4})([.,][0-9]+)?", text)
        ):
            return text
        return str(int(years[1])) if 0 <= int(years[1]) <= OLDEST_AGE else UNKNOWN_AGE

    texts = [*map(completed, labels.categories), UNKNOWN_AGE]
    too_old = [text for text in labels.categories if completed(text) == UNKNOWN_AGE]
    if len(too_old) > 1 and labels.isin(too_old).mean() > 0.5:
        return labels  # They are codes, such as 4070 for 70 years, and will be refused.
    return distinct_labels(texts).take(labels.codes)  # A blank, -1, takes the last.


def _complete(name: str, labels: pd.Categorical) -> pd.Categorical:
    """With the single ages that fall between those that somebody has."""
    texts = set(labels.remove_unused_categories().categories)
    if name == "sex":
        return labels.set_categories(sorted(texts, key=lambda sex: (sex not in SEXES, sex)))
    single = [int(text) for text in texts if text.isdecimal()]
    if len(single) > len(texts) / 2:
        texts |= set(map(str, range(min(single), max(single))))
    return labels.set_categories(sorted(texts, key=lambda text: (len(text), text)))


def _count_field(counts: Floats) -> Field:
    texts = pa.array(counts.round(6)).cast(pa.string())
    return Field(-1, ["Total"], Cells(texts, np.ones(len(counts), dtype=bool)), Role.VALUE)


def _finding(draft: Draft, weight: Field | None, persons: int) -> Finding:
    each = f"weighted by {weight.reference!r}" if weight else "each as one"
    message = f"{persons:,} rows were counted as persons or events, {each}."
    if draft.hints.weight:
        return note("tabulated", message)
    return warning("tabulated", f"{message} The hint `weight` names another column, or none.")
