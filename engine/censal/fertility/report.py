"""The cases of a fertility analysis, and the tables and warnings that it gathers about them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from censal.constraints.hierarchy import with_names
from censal.errors import Fault, Faults, InputError, quotable
from censal.fertility.groups import refuse_overlaps
from censal.fertility.tables import CASE_KEYS, FLAGS
from censal.numerics.arrays import Floats, Ints, Mask, any_by_row, divide
from censal.results import Result
from censal.tabular.columns import Table
from censal.tabular.cube import Cube
from censal.tabular.frames import Axis, Columns, grid_frame
from censal.tabular.keys import Keys, keys_of, pairs_with, rows_at
from censal.tabular.labels import coded, take_labels
from censal.tabular.notes import Notes
from censal.tabular.reading import read_as_labelled

# Each case's period: the years from its `date` to its start, and its length.
Period = tuple[Floats | float, Floats | float]

_YEARS_APART = 2**14
_HALF_A_DAY = 0.5 / 365


class Report:
    """A case is a combination of area, date and the user's own groups in the `lead` table."""

    def __init__(self, lead: pd.DataFrame, table: str, group_by: Sequence[str] = ()) -> None:
        self.keys = (*CASE_KEYS, *group_by)
        self.cases, _ = keys_of(lead, self.keys)
        self.axis = dict(self.cases.axis)
        self.notes = Notes()  # of what concerns no single case
        # Of each table that was read: its rows, and where each case is among its own, or -1.
        self.frames: dict[str, pd.DataFrame] = {}
        self.found: dict[str, Ints] = {}
        self._group_by = group_by
        self._warnings: dict[tuple[str, str], Mask] = {}
        self._tables: dict[str, tuple[pd.DataFrame, np.ndarray]] = {}
        self._take_labels(lead, table)

    def __len__(self) -> int:
        return len(self.cases)

    def read(
        self, frame: pd.DataFrame, table: Table, period: Period | None = None
    ) -> dict[str, Cube]:
        """The numbers of a checked table as labelled, with a row for each case and class.

        An age that a row leaves out is NaN. A case that the table lacks has one row, all NaN.
        """
        classes = [key for key in table.keys if key in frame and key not in (*self.keys, "age")]
        keys = [*self.keys, *classes]
        for key in (key for key in classes if key in ("mother_age", "birth_order", "parity")):
            refuse_overlaps(frame, table.name, key, [*keys, "age"])
        columns = frame.select_dtypes("number").columns
        cubes = read_as_labelled(frame, table.name, columns, keys, absent=np.nan)
        own = cubes[columns[0]].rows
        cases, case_of_row = own.grouped(self.keys)
        self.frames.setdefault(table.name, frame)
        self.found[table.name] = self._match(cases, table.name, period)
        self._take_labels(frame, table.name)
        case, row = pairs_with(self.found[table.name], case_of_row)
        of_classes = {key: take_labels(own.axis[key], row) for key in classes}
        rows = Keys({**self.cases.take(case).axis, **of_classes}, len(row))
        return {n: replace(c, rows=rows, values=rows_at(c.values, row)) for n, c in cubes.items()}

    def _take_labels(self, frame: pd.DataFrame, table: str) -> None:
        """Carry the areas' names and parents into the results, from the first table with them."""
        wanted = [name for name in ("name", "parent") if name in frame and name not in self.axis]
        if wanted and "area" in frame and "area" in self.axis:
            labels = with_names(self.cases, frame[frame["area"].notna()], table)
            self.axis |= {name: labels[name] for name in wanted}

    def warn(self, which: Mask | bool, code: str, message: str) -> None:
        """Warn of the cases that are true anywhere in their row of `which`."""
        cases = any_by_row(which)
        if cases.any():
            earlier = self._warnings.get((code, message), np.zeros(len(self), dtype=bool))
            self._warnings[code, message] = earlier | cases

    def give_up(self, which: Mask, code: str, message: str, table: str) -> None:
        """Warn of cases whose results are blank. If that is all of them, refuse the request."""
        if any_by_row(which).all():
            raise InputError(Fault(code, message, table))
        self.warn(which, code, f"{message} What depends on it is blank.")

    def ratio(self, numerator: Floats, denominator: Floats, of: str) -> Floats:
        """Divide, and warn where the denominator, which counts `of`, is zero."""
        message = f"There are no {of} to divide by, so some measures are blank."
        self.warn(denominator == 0, "zero_denominator", message)
        return divide(numerator, denominator)

    def _match(self, other: Keys, table: str, period: Period | None) -> Ints:
        """Find each case among those of another table, or -1.

        Given the `period`, a date near its middle serves where there is none at its start.
        """
        # A key that the cases lack, such as a census's date, matters only if it tells rows apart.
        shared = Keys({k: cells for k, cells in other.axis.items() if k in self.cases}, len(other))
        if len(shared.grouped(self.keys)[0]) == len(other):
            other = shared
        found = self.cases.find_in(other)
        if "area" in self.cases:
            self.notes.warn_of_strays(other.areas, self.cases.areas, table)
        advice = "Give the tables the same areas, dates and groups."
        if period is not None and (found < 0).any() and "date" in self.cases and "date" in other:
            found = np.where(found < 0, _at_mid_period(self.cases, other, period), found)
            advice += " Any date within the period serves, but a bare year starts it on 1 July."
        if (found < 0).all():
            message = f"No rows match {self.cases.describe(0)}; the first is for "
            raise InputError(
                Fault("missing_rows", f"{message}{other.describe(0)}. {advice}", table)
            )
        message = f"{table} has no rows for these, so what depends on it is blank."
        self.warn(found < 0, "missing_rows", message)
        return found

    def add(self, table: Table, columns: Columns, *axes: Axis, keep: Mask | None = None) -> None:
        """Add a result table, with a row for each case and each cell of `axes` that is kept."""
        frame = grid_frame([self.axis, *axes], columns)
        case = np.repeat(np.arange(len(self), dtype=np.int32), len(frame) // len(self))
        if keep is not None:
            frame, case = frame[keep.ravel()].reset_index(drop=True), case[keep.ravel()]
        self._tables[table.name] = frame, case

    def result(self, declared_tables: Sequence[Table]) -> Result:
        """The tables that were added, in their declared order, with the warnings."""
        flags, tables = self._flags(), {}
        for table in (table for table in declared_tables if table.name in self._tables):
            frame, case = self._tables[table.name]
            if FLAGS in table.columns:
                frame[FLAGS.name] = flags[case]
            declared = [column.name for column in table.columns if column.name in frame]
            keys = [name for name in declared if name in self.axis]
            tables[table.name] = frame[list(dict.fromkeys([*keys, *self._group_by, *declared]))]
        notes, areas = self.notes, self.cases.areas
        for (code, message), which in self._warnings.items():
            notes.warn(areas[which], code, message)
        return Result(tables, notes.warnings)

    def _flags(self) -> pd.Categorical:
        codes = sorted({code for code, _ in self._warnings})
        bits = np.zeros(len(self), dtype=np.int64)
        for (code, _), which in self._warnings.items():
            bits[which] |= 1 << codes.index(code)
        sets, position = np.unique(bits, return_inverse=True)
        labels = (" ".join(c for bit, c in enumerate(codes) if each >> bit & 1) for each in sets)
        return coded(position, labels)


def _at_mid_period(cases: Keys, other: Keys, period: Period) -> Ints:
    """Of the dates that `other` has for each case's area and group, the nearest to mid-period.

    It must fall within the period or, for part of a year, within six months of its middle.
    """
    dated = np.flatnonzero(~np.isnan(other.times))
    if len(dated) == 0:
        return np.full(len(cases), -1)
    other, (delay, length) = other.take(dated), period
    all_series, series = other.without("date")
    # All series lie along one axis of years, far apart, so one search serves them all.
    times = series * _YEARS_APART + other.times
    middle = cases.find_in(all_series) * _YEARS_APART + cases.times + delay + length / 2
    order = np.argsort(times)
    nearest = order[np.searchsorted((times[order][:-1] + times[order][1:]) / 2, middle)]
    is_near = np.abs(times[nearest] - middle) < np.maximum(length, 1) / 2 - _HALF_A_DAY
    return np.where(is_near, dated[nearest], -1)


def as_standard(frame: pd.DataFrame) -> pd.DataFrame:
    """A standard that is of one area, or of one date, holds for all of them."""
    lone = [key for key in CASE_KEYS if key in frame and frame[key].nunique(dropna=False) == 1]
    if "date" in lone and "end_date" in frame:  # Its period still needs a start.
        starts = frame.get("start_date", frame["date"]).astype("str").fillna(frame["date"].iloc[0])
        frame = frame.assign(start_date=starts.astype("category"))
    return frame.drop(columns=lone)


def most_detailed(frames: Mapping[str, pd.DataFrame], group_by: Sequence[str]) -> str:
    """Name the first table with the most keys. It sets the cases, and the others hold for many."""
    with Faults() as faults:
        for name in group_by:
            if not any(name in frame for frame in frames.values()):
                message = "No table has this column."
                faults.add(Fault("missing_column", message, field="group_by", value=quotable(name)))
    return max(frames, key=lambda name: sum(key in frames[name] for key in (*CASE_KEYS, *group_by)))
