"""Run on a new table the checks that the analyses would run on it."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

from censal.errors import InputError
from censal.numerics.arrays import Ints
from censal.tabular.checks import check_table
from censal.tabular.columns import Table
from censal.tabular.notes import Notes
from censal.tabular.reading import read_counts, read_totals
from censal_service.analyses import all_analyses
from censal_service.files.grouping import combine, distinct_codes
from censal_service.files.report import Obstacle, Readiness, Report

_CASE = ("area", "date", "sex", "age")
# How many censuses it takes to see a trend, or to test one.
_DATES_NEEDED = {
    "projections/totals": 2,
    "projections/cohort-ratio": 2,
    "boundaries": 2,
    "backtests/totals": 3,
    "backtests/cohort-ratio": 3,
}
# Ages are checked in so many rows, which are those of the first areas.
_ROWS_BY_AGE = 50_000


def check_readiness(frame: pd.DataFrame, report: Report) -> None:
    """List the analyses whose table of this name has a place for the figures."""
    inspector = _Inspector(frame, report.measure)
    dates = len(frame["date"].cat.categories) if "date" in frame else 0
    for route, path, table, others in _inputs():
        if not _is_meant_for(table, path, frame, report.measure):
            continue
        reason = inspector.fault_as(table)
        if not reason and path == "population" and dates < _DATES_NEEDED.get(route, 0):
            reason = f"It takes {_DATES_NEEDED[route]} dates or more. Add one with `add=true`."
        if reason:
            report.not_ready_for.append(Obstacle(analysis=route, table=path, reason=reason))
        else:
            report.ready_for.append(Readiness(analysis=route, table=path, needs=others))
    if report.not_ready_for and not report.ready_for:
        reason = report.not_ready_for[-1].reason
        report.note("not_ready", f"No analysis can take the table as it is. {reason}")


@cache
def _inputs() -> list[tuple[str, str, Table, list[str]]]:
    """Each table that an analysis takes, with the others that it cannot do without."""
    found = []
    for route, analysis in all_analyses().items():
        tables, fields = analysis.input_tables(), analysis.request.model_fields
        needed = [n for n, field in fields.items() if field.is_required() and n in tables]
        found += [(route, p, t, [n for n in needed if n != p]) for p, t in tables.items()]
    return found


def _is_meant_for(table: Table, path: str, frame: pd.DataFrame, measure: str | None) -> bool:
    if measure == "population":  # It could also be controls, a standard, and much else.
        return path == "population"
    return (
        measure != "value"
        and measure in frame
        and any(column.name == measure for column in table.columns)
    )


class _Inspector:
    """Checks the few rows that would show any fault, so that many tables cost little more."""

    def __init__(self, frame: pd.DataFrame, measure: str | None) -> None:
        self._frame, self._measure = frame, measure
        self._extremes = np.unique([0, *_extremes(frame)])
        self._telling = cache(self._telling_rows)
        self._counts = cache(self._fault_in_counts)
        self._faults = cache(self._fault_as)

    def fault_as(self, table: Table) -> str | None:
        """Many tables differ only in their descriptions, and in columns that this one lacks."""
        names = set(self._frame)
        used = [c for c in table.columns if c.required or c.name in {*names, "area", "parent"}]
        columns = tuple(c.meaning("") if c.name in names else c for c in used)
        return self._faults(
            Table("", "", columns, tuple(k for k in table.keys if k in self._frame) or table.keys)
        )

    def _fault_as(self, table: Table) -> str | None:
        keys = tuple(key for key in table.keys if key in self._frame)
        try:
            check_table(self._telling(keys), table)
        except InputError as error:
            fault = error.faults[0]
            if fault.code == "duplicate_row":
                return f"Some rows have the same {', '.join(keys) or 'labels'}."
            if fault.code == "missing" and fault.column in ("sex", "age"):
                return (
                    f"Some rows have no `{fault.column}`. Choose the dates that do, with `where`."
                )
            value = "" if fault.value is None else f", value {fault.value!r}"
            return f"Column `{fault.column}`{value}: {fault.message}"
        if self._measure == "population" and {"sex", "age"} & set(keys):
            return self._counts(any(c.name == "age" and c.required for c in table.columns))
        return None

    def _telling_rows(self, keys: tuple[str, ...]) -> pd.DataFrame:
        """As plain values, without the categories of all the other rows."""
        rows = self._frame.iloc[np.union1d(self._extremes, self._first_repeat(keys))]
        return pd.DataFrame(
            {name: [cells.iat[at] for at in range(len(rows))] for name, cells in rows.items()}
        )

    def _first_repeat(self, keys: tuple[str, ...]) -> Ints:
        """Two rows that agree on the keys, or none."""
        columns = (pd.Categorical(self._frame[key], copy=False).codes for key in keys)
        case = combine(columns, len(self._frame))
        if (distinct := len(distinct_codes(case))) == len(case):
            return np.zeros(0, dtype=np.intp)
        case = case[: distinct + 1]  # Two of so many must agree.
        return np.flatnonzero(case == case[np.argmax(pd.Series(case).duplicated())])[:2]

    def _fault_in_counts(self, by_age: bool) -> str | None:
        """Ages that overlap or leave a gap, and people who are given twice."""
        frame = self._frame.filter([*_CASE, "population"])
        if len(frame) > _ROWS_BY_AGE and "area" in frame:
            codes = frame["area"].cat.codes.to_numpy()
            frame = frame[codes <= int(codes.max()) * _ROWS_BY_AGE // len(frame)]
        try:
            if by_age:
                read_counts(frame, "population", "population", _CASE[:3], Notes())
            else:
                read_totals(frame, "population", "population", _CASE[:2], Notes())
        except InputError as error:
            fault = error.faults[0]
            return f"At {fault.value!r}: {fault.message}" if fault.value else fault.message
        return None


def _extremes(frame: pd.DataFrame) -> Iterator[int]:
    """A row with a blank and one without in each column, and its least and greatest figure."""
    for _, cells in frame.items():
        blank = cells.isna().to_numpy()
        yield from (int(np.argmax(blank)), int(np.argmin(blank)))
        if cells.dtype == float and not blank.all():
            yield from (int(cells.argmin()), int(cells.argmax()))
