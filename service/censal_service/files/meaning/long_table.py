"""The table while it is being made: a row for each place, date, sex and age."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from censal.numerics.arrays import Floats, Ints, Mask
from censal.tabular.columns import MAX_COUNT
from censal_service.files.grid import run_starts
from censal_service.files.hints import ReadLimits
from censal_service.files.meaning.fields import DIMENSIONS, Field
from censal_service.files.meaning.places import Places
from censal_service.files.meaning.values import Values
from censal_service.files.report import Reason
from censal_service.files.vocabulary import COUNTS

# Working columns, with names that no header is given.
ROW = " row"  # the position in the file
PLACE = " place"
_SPARSE = 16


def group_numbers(columns: Iterable[np.ndarray], length: int) -> Ints:
    """Number the combinations of some codes, in order of first appearance."""
    combined = combine(columns, length)
    # Rows come in runs, and a run is looked up once.
    starts = run_starts(combined[1:] != combined[:-1])[:length]
    runs = combined[starts]
    numbers = np.arange(len(runs)) if (np.diff(runs) > 0).all() else pd.factorize(runs)[0]
    return np.repeat(numbers, np.diff(starts, append=length))


def combine(columns: Iterable[np.ndarray], length: int) -> Ints:
    """One code for each combination of some codes, which start at -1."""
    combined = np.zeros(length, dtype=np.int64)
    for codes in columns:
        size = int(codes.max(initial=0)) + 2
        if int(combined.max(initial=0)) * size > 2**62:
            combined = pd.factorize(combined)[0]
        combined *= size
        combined += codes
        combined += 1
    return combined


def distinct_codes(codes: Ints) -> Ints:
    """`np.unique` for codes from 0, without a sort where they lie close together."""
    if (size := codes.max(initial=0) + 1) > _SPARSE * len(codes):
        return np.unique(codes)
    seen = np.zeros(size, dtype=bool)
    seen[codes] = True
    return np.flatnonzero(seen)


def first_rows(group: Ints) -> Ints:
    """Where each of `group_numbers` first appears."""
    highest = np.maximum.accumulate(group)
    return run_starts(highest[1:] != highest[:-1])[: len(group)]


@dataclass
class LongTable:
    frame: pd.DataFrame
    keys: list[str]  # the columns that tell rows apart
    main: str | None  # the measure that the table is about
    total_places: Sequence[int] = ()  # the places whose names say that they are totals
    left_out: dict[Reason, list[Ints]] = field(default_factory=dict)
    classes: list[str] = field(default_factory=list)  # the keys that are no place, date, sex or age
    adds_up: bool = False  # Its main measure is a count.
    is_a_result: bool = False  # It is more than a table of counts, and each row is meant as it is.
    calendar_years: dict[str, int] = field(default_factory=dict)  # by `date`
    # These have an item for each place: as the file writes it, and then as it is understood.
    place_labels: dict[Field, pd.Categorical] = field(default_factory=dict)
    indent: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    places: Places | None = None

    @cached_property
    def place_texts(self) -> dict[Field, pd.Series]:
        """`place_labels` as plain text, with "" for a blank."""
        blank = pd.Index([""], dtype="str")
        return {
            column: pd.Series(labels.categories.append(blank).take(labels.codes))
            for column, labels in self.place_labels.items()
        }

    @property
    def date_codes(self) -> Ints:
        """A number for each row's date, which is 0 where there is none."""
        if "date" not in self.frame:
            return np.zeros(len(self.frame), dtype=np.intp)
        return self.frame["date"].cat.codes.to_numpy().astype(np.intp) + 1

    @property
    def counts(self) -> Floats:
        """The main measure for checking sums, with zero for a blank."""
        if self.main is None or self.frame[self.main].dtype != float:
            return np.zeros(len(self.frame))
        counts = self.frame[self.main].to_numpy().clip(-MAX_COUNT, MAX_COUNT)
        counts[np.isnan(counts)] = 0
        return counts

    def cases(self, *without: str) -> Ints:
        """A number for the rows that agree on every key but these."""
        columns = (self.frame[key] for key in self.keys if key not in without)
        codes = (c.to_numpy() if c.name == PLACE else c.cat.codes.to_numpy() for c in columns)
        return group_numbers(codes, len(self.frame))

    def drop(self, unwanted: Mask, reason: Reason) -> None:
        """Drop rows, and note the rows of the file of which nothing is then left."""
        if unwanted.any():
            rows = self.frame[ROW].to_numpy()
            gone = np.zeros(rows.max() + 1, dtype=bool)
            gone[rows[unwanted]] = True
            gone[rows[~unwanted]] = False
            self.left_out.setdefault(reason, []).append(np.flatnonzero(gone))
            self.frame = self.frame[~unwanted].reset_index(drop=True)

    def remove(self, name: str) -> None:
        self.frame = self.frame.drop(columns=name)
        self.keys.remove(name)

    def add_up(self, case: Ints) -> None:
        """Merge the rows of each case. Other figures than counts cannot be added, and go blank."""
        figures = self.frame.select_dtypes(float).columns
        sums = self.frame[figures].groupby(case).sum(min_count=1, skipna=False)
        sums[[name for name in figures if name not in (*COUNTS, self.main)]] = np.nan
        self.frame = self.frame.iloc[first_rows(case)].reset_index(drop=True)
        self.frame[figures] = sums


def melt(labels: pd.DataFrame, values: Mapping[Field, Values], limits: ReadLimits) -> pd.DataFrame:
    """Give each row of `labels` a row for each date, sex and age that heads a column of values."""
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
