"""Columns of labels, held as categories so that millions of rows hold each text once."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.extensions import ExtensionArray

from censal.numerics.arrays import Floats, Ints
from censal.vocabulary.ages import UNKNOWN_AGE, AgeGroup

_FEW_LABELS = 128
_BLANK = np.array([-1], dtype=np.int8)


def categories(labels: Iterable[str]) -> pd.Categorical:
    """Labels as categories in the order given. The unnamed "" becomes a blank."""
    texts = list(labels)
    distinct = [text for text in dict.fromkeys(texts) if isinstance(text, str) and text]
    code = {text: position for position, text in enumerate(distinct)}
    return from_codes(np.array([code.get(t, -1) for t in texts], np.intp), label_type(distinct))


def coded(codes: NDArray[np.integer], labels: Iterable[str]) -> pd.Categorical:
    """The label at each position in `codes`, flattened; -1 gives a blank."""
    return take_labels(categories(labels), codes)


def label_type(texts: Sequence[str]) -> pd.CategoricalDtype:
    """The type of a column whose categories are these distinct texts, in this order."""
    return _recurring_type(tuple(texts)) if len(texts) <= _FEW_LABELS else _new_type(texts)


@lru_cache(maxsize=256)
def _recurring_type(texts: tuple[str, ...]) -> pd.CategoricalDtype:
    """Making a type costs more than a small run's arithmetic, and dates, sexes and ages recur."""
    return _new_type(texts)


def _new_type(texts: Sequence[str]) -> pd.CategoricalDtype:
    return pd.CategoricalDtype(pd.Index(list(texts), dtype="str"))


def take_labels(labels: pd.Categorical, positions: NDArray[np.integer]) -> pd.Categorical:
    """The label at each position, flattened; -1 gives a blank."""
    lookup = np.concatenate([labels.codes, _BLANK])
    return from_codes(lookup[positions.ravel()], labels.dtype)


def from_codes(codes: NDArray[np.integer], dtype: pd.CategoricalDtype) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, dtype=dtype, validate=False)


def factorize_runs(values: ExtensionArray) -> tuple[Ints, ExtensionArray]:
    """As `values.factorize()`, but faster where equal values come together, or are in order.

    An area's rows usually do, and comparing neighbours is faster than hashing.
    """
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    has_runs = 2 * len(starts) <= len(values)
    heads = values.take(starts) if has_runs else values
    # Rising values are distinct, and none is blank.
    in_order = len(heads) > 1 and np.all(heads[1:] > heads[:-1])  # type: ignore[operator]
    codes, distinct = (np.arange(len(heads)), heads) if in_order else heads.factorize()
    return codes.repeat(np.diff(starts, append=len(values))) if has_runs else codes, distinct


def labels_in(cells: pd.Series) -> pd.Categorical:
    """The array behind a checked column. Its `codes` cost less than those of `cells.cat`."""
    labels = cells.array
    assert isinstance(labels, pd.Categorical)
    return labels


def used_labels(cells: pd.Series) -> pd.Categorical:
    """A column without the categories that no row has, as after rows were left out."""
    labels = labels_in(cells)
    used = np.zeros(len(labels.categories) + 1, dtype=np.bool_)  # The last place is for blanks.
    used[labels.codes.astype(np.intp)] = True
    return labels if used[:-1].all() else labels.remove_unused_categories()


def groups_of(cells: pd.Series) -> list[AgeGroup]:
    """The known groups in a checked column of ages."""
    return [AgeGroup.of(label) for label in cells.unique() if label != UNKNOWN_AGE]


def bounds_of(cells: pd.Series) -> tuple[Floats, Floats]:
    """Where each row's group starts and stops; NaN if it is unknown."""
    bounds = [
        (np.nan, np.nan) if label == UNKNOWN_AGE else AgeGroup.of(label)
        for label in cells.cat.categories
    ]
    start, stop = np.array(bounds, dtype=float).T[:, cells.cat.codes.to_numpy()]
    return start, stop
