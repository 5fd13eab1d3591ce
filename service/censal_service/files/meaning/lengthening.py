"""From a draft to the long table, which has a row for each figure."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from censal_service.files import vocabulary as vocab
from censal_service.files.catalogue import known_columns
from censal_service.files.hints import ReadLimits
from censal_service.files.meaning.draft import Draft, Labels
from censal_service.files.meaning.fields import DIMENSIONS, Field, Values
from censal_service.files.meaning.keys import read_keys
from censal_service.files.meaning.long_table import PLACE, ROW, LongTable
from censal_service.files.meaning.places import says_total
from censal_service.files.meaning.slots import main_measure
from censal_service.files.meaning.subjects import UNKNOWN_MEASURE


def lengthen(draft: Draft) -> LongTable:
    """A row for each place, date, sex and age, with totals still among them."""
    keys = read_keys(draft)
    labels = pd.DataFrame({ROW: draft.rows, PLACE: keys.place, **keys.others}, copy=False)
    frame, main = _melt(labels, draft.values, draft.limits), main_measure(draft.values)
    blank = pd.Index([""], dtype="str")
    return LongTable(
        draft,
        frame,
        [PLACE, *(name for name in DIMENSIONS if name in frame), *keys.classes],
        main,
        total_places=_total_places(keys.places) if "sex" in frame or "age" in frame else (),
        classes=keys.classes,
        adds_up=main in vocab.COUNTS or (not draft.tidy and _adds_up(frame, main, draft.captions)),
        place_labels=keys.places,
        place_texts={
            column: pd.Series(cells.categories.append(blank).take(cells.codes))
            for column, cells in keys.places.items()
        },
        indent=keys.indent,
    )


def _melt(labels: pd.DataFrame, columns: list[Field], limits: ReadLimits) -> pd.DataFrame:
    """Give each row of `labels` a row for each date, sex and age that heads a column of values."""
    values = {column: column.figures for column in columns if column.figures is not None}
    slots = list(dict.fromkeys(c.heading.slot for c in values if any(c.heading.slot)))
    if not slots:
        return labels.assign(**{column.name: cells for column, cells in values.items()})
    measures: dict[str, dict[object, Values]] = {}
    for column, cells in values.items():
        measures.setdefault(column.name, {})[column.heading.slot] = cells
    limits.check_table(len(labels) * len(slots) * (len(measures) + len(labels.columns)))
    long = labels.take(np.repeat(np.arange(len(labels)), len(slots))).reset_index(drop=True)
    added: dict[str, Values] = {}
    for name, headings in zip(DIMENSIONS, zip(*slots, strict=True), strict=True):
        if any(headings):
            cycle = pd.Categorical(pd.Series(headings, dtype="str"))
            added[name] = cycle.take(np.tile(np.arange(len(slots)), len(labels)))
    for name, by_slot in measures.items():
        everywhere = by_slot.get((None, None, None))
        added[name] = _interleave([by_slot.get(slot, everywhere) for slot in slots])
    return pd.concat([long, pd.DataFrame(added, copy=False)], axis=1)


def _interleave(columns: Sequence[Values | None]) -> Values:
    """The first cell of each column, then the second of each, and so on. None is all blank."""
    given = next(cells for cells in columns if cells is not None)
    if not isinstance(given, pd.Categorical):
        blank = np.full(len(given), np.nan)
        return np.column_stack([blank if cells is None else cells for cells in columns]).ravel()
    unlabelled = pd.Categorical.from_codes(np.full(len(given), -1), dtype=given.dtype)
    stacked = union_categoricals(
        [cells if isinstance(cells, pd.Categorical) else unlabelled for cells in columns]
    )
    return stacked.take(np.arange(len(stacked)).reshape(len(columns), -1).T.ravel())


def _adds_up(frame: pd.DataFrame, measure: str | None, titles: Sequence[str]) -> bool:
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


def _total_places(labels: Labels) -> list[int]:
    says = [np.append(says_total(c.categories), False)[c.codes] for c in labels.values()]
    return np.flatnonzero(np.any(says, axis=0)).tolist() if says else []
