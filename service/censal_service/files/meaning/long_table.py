"""The table while it is being made: a row for each place, date, sex and age."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from censal.numerics.arrays import Floats, Ints, Mask
from censal.tabular.columns import MAX_COUNT
from censal_service.files.grouping import first_rows, group_numbers
from censal_service.files.meaning.draft import Draft, Labels
from censal_service.files.meaning.fields import Field
from censal_service.files.meaning.places import Places
from censal_service.files.report import Finding, Reason
from censal_service.files.vocabulary import COUNTS

# Working columns, with names that no header is given.
ROW = " row"  # the position in the file
PLACE = " place"


@dataclass(frozen=True)
class LongTable:
    draft: Draft  # what it was made from, and what has been found
    frame: pd.DataFrame
    keys: list[str]  # the columns that tell rows apart
    main: str | None  # the measure that the table is about
    total_places: Sequence[int] = ()  # the places whose names say that they are totals
    left_out: tuple[tuple[Reason, Ints], ...] = ()
    classes: list[str] = field(default_factory=list)  # the keys that are no place, date, sex or age
    adds_up: bool = False  # Its main measure is a count.
    is_a_result: bool = False  # It is more than a table of counts, and each row is meant as it is.
    calendar_years: dict[str, int] = field(default_factory=dict)  # by `date`
    # These have an item for each place: as the file writes it, and then as it is understood.
    place_labels: Labels = field(default_factory=dict)
    place_texts: dict[Field, pd.Series] = field(default_factory=dict)  # with "" for a blank
    indent: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    places: Places | None = None

    def but(self, **changes: Any) -> "LongTable":
        return replace(self, **changes)

    def saying(self, *findings: Finding) -> "LongTable":
        return self.but(draft=self.draft.saying(*findings))

    def assign(self, **columns: Any) -> "LongTable":
        return self.but(frame=self.frame.assign(**columns))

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

    def dropping(self, unwanted: Mask, reason: Reason) -> "LongTable":
        """Without some rows. It notes the rows of the file of which nothing is then left."""
        if not unwanted.any():
            return self
        rows = self.frame[ROW].to_numpy()
        gone = np.zeros(rows.max() + 1, dtype=bool)
        gone[rows[unwanted]] = True
        gone[rows[~unwanted]] = False
        left_out = (*self.left_out, (reason, np.flatnonzero(gone)))
        return self.but(frame=self.frame[~unwanted].reset_index(drop=True), left_out=left_out)

    def without_key(self, name: str) -> "LongTable":
        keys = [key for key in self.keys if key != name]
        return self.but(frame=self.frame.drop(columns=name), keys=keys)

    def added_up(self, case: Ints) -> "LongTable":
        """Merge the rows of each case. Other figures than counts cannot be added, and go blank."""
        figures = self.frame.select_dtypes(float).columns
        sums = self.frame[figures].groupby(case).sum(min_count=1, skipna=False)
        sums[[name for name in figures if name not in (*COUNTS, self.main)]] = np.nan
        frame = self.frame.iloc[first_rows(case)].reset_index(drop=True)
        frame[figures] = sums
        return self.but(frame=frame)
