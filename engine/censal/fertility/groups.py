"""Groups of ages, birth orders and parities, all of which are written `3`, `3-4` or `8+`."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from censal.errors import Fault, Faults, InputError, quotable
from censal.numerics.arrays import Ints
from censal.tabular.checks import refuse_cells
from censal.tabular.keys import Keys, keys_of
from censal.tabular.labels import bounds_of, groups_of
from censal.vocabulary.age_lists import Ages, uncut_groups
from censal.vocabulary.ages import UNKNOWN_AGE, AgeGroup, age_order, parse_age

DEFAULT_REPRODUCTIVE_AGES = "15-49"
# Above this, a birth order or parity is a code for "not stated", such as 99.
HIGHEST_RANK = 50
_END_OF_CHILDBEARING = 50


class Classes(NamedTuple):
    """Sorts a cube's rows by something other than age. A row of unknown class has the code -1."""

    column: str
    labels: Sequence[str]
    codes: Ints

    @classmethod
    def of(cls, rows: Keys, column: str, labels: Sequence[str]) -> "Classes":
        return cls(column, labels, rows.positions(column, labels))


def check_span(label: str, field: str, *, may_be_open: bool = False) -> AgeGroup:
    """Read a range of ages given in a request."""
    try:
        span = AgeGroup.of(str(label).strip())
        if may_be_open or math.isfinite(span.stop):
            return span
    except ValueError:
        pass
    message = f"Give a range of ages such as 15-49{' or 50+' if may_be_open else ''}."
    raise InputError(Fault("invalid_age", message, field=field, value=quotable(label)))


def finest_shared(groups: Iterable[AgeGroup], span: AgeGroup) -> Ages:
    """Divide `span` as finely as can be done without splitting any of `groups`."""
    parts = {AgeGroup(max(start, span.start), min(stop, span.stop)) for start, stop in groups}
    edges = {edge for part in parts if part.width > 0 for edge in part}
    return uncut_groups({*span, *edges}, parts)


def as_closed(age: AgeGroup) -> AgeGroup:
    """Among mothers' ages, `45+` is read as `45-49` and `50+` as `50-54`."""
    last = max(_END_OF_CHILDBEARING, age.start + 5)
    return age._replace(stop=last) if math.isinf(age.stop) else age


def refuse_overlaps(frame: pd.DataFrame, table: str, column: str, keys: Sequence[str]) -> None:
    """A subtotal among its parts would be counted twice."""
    if all(one.stop <= other.start for one, other in pairwise(sorted(groups_of(frame[column])))):
        return
    _, alike = keys_of(frame, [key for key in keys if key != column])
    start, stop = bounds_of(frame[column])
    order = np.lexsort((start, alike))
    overlaps = np.zeros(len(frame), dtype=bool)
    overlaps[order[1:]] = (np.diff(alike[order]) == 0) & (start[order[1:]] < stop[order[:-1]])
    code = "overlapping_ages" if column.endswith("age") else "overlapping_groups"
    message = "This group overlaps that of another row. Count everyone once."
    refuse_cells(frame, table, column, overlaps, code, message)


def check_ranks(frame: pd.DataFrame, table: str, column: str, lowest: int) -> pd.DataFrame:
    """Give a checked column of birth orders or parities standard labels, in their order."""
    cells = frame[column]
    standard = [_rank_label(label, lowest) for label in cells.cat.categories]
    labels = pd.Index(sorted({label for label in standard if label}, key=age_order), dtype="str")
    codes = labels.get_indexer(pd.Index(standard, dtype="str"))[cells.cat.codes.to_numpy()]
    with Faults() as faults:
        message = (
            f"Write a whole number from {lowest} to {HIGHEST_RANK}, a group such as 3-4 or 8+, "
            "or unknown."
        )
        faults.add_cells(table, cells, codes < 0, f"invalid_{column}", message)
    return frame.assign(**{column: pd.Categorical.from_codes(codes, labels)})


def _rank_label(text: str, lowest: int) -> str:
    try:
        label = parse_age(text)
    except ValueError:
        return ""
    return (
        label if label == UNKNOWN_AGE or lowest <= AgeGroup.of(label).start <= HIGHEST_RANK else ""
    )


def rank_classes(rows: Keys, column: str, lowest: int) -> Classes:
    """Every birth order or parity up to the highest given, as finely as all rows allow."""
    cells = pd.Series(rows.axis[column])
    given = groups_of(cells) or [AgeGroup(lowest, math.inf)]
    singles = [AgeGroup(rank, rank + 1) for rank in range(lowest, max(given).start)]
    ranks = finest_shared([*given, *singles], AgeGroup(lowest, max(g.stop for g in given)))
    start, _ = bounds_of(cells)
    codes = np.searchsorted([rank.start for rank in ranks], start, "right") - 1
    labels = [rank.label for rank in ranks]
    return Classes(column, labels, np.where(np.isnan(start), -1, codes))
