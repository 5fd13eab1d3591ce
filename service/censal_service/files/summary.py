"""What the report says of the finished table: its size, its totals, and what it can serve for."""

import numpy as np
import pandas as pd

from censal.tabular.columns import MAX_COUNT
from censal_service.files.catalogue import known_columns
from censal_service.files.checks.readiness import check_readiness
from censal_service.files.grouping import distinct_codes
from censal_service.files.joining.changes import find_changes
from censal_service.files.parts import Reading
from censal_service.files.report import DateTotal, Report
from censal_service.files.vocabulary import COUNTS

_MAX_TOTALS = 1000


def summarise(reading: Reading) -> None:
    frame, report = reading
    report.row_count = len(frame)
    report.areas = len(frame["area"].cat.categories) if "area" in frame else 0
    _add_totals(frame, report)
    figures = frame.select_dtypes(float).columns
    is_said = any(remark.code == "unknown_measure" for remark in report.warnings)
    if report.measure and not is_said and not any(name in known_columns() for name in figures):
        message = "No column of numbers has a name that an analysis takes. Give `measure`"
        report.warn("unknown_measure", f"{message}, or `column=Header:population`.")
    if report.measure == "population" and "date" not in frame:
        report.warn("no_date", "The file has no date. Give it one with the hint `date`.")
    if report.measure == "population" and {"area", "date"} <= set(frame):
        find_changes(frame, report)
    check_readiness(frame, report)


def _add_totals(frame: pd.DataFrame, report: Report) -> None:
    date, area = (
        frame[name].cat.codes.to_numpy() if name in frame else np.full(len(frame), -1)
        for name in ("date", "area")
    )
    dates = [None, *(frame["date"].cat.categories if "date" in frame else ())]
    for name in frame.select_dtypes(float).columns.intersection(list(COUNTS), sort=False):
        blank = frame[name].isna().to_numpy()
        given = ~blank if blank.any() else slice(None)
        at, counts = date[given].astype(np.intp) + 1, frame[name].to_numpy()[given]
        totals = np.bincount(at, counts.clip(-MAX_COUNT, MAX_COUNT))
        pairs = distinct_codes(at * (report.areas + 1) + area[given] + 1)
        areas = np.bincount(pairs // (report.areas + 1))
        report.totals += [
            DateTotal(date=dates[day], column=name, areas=areas[day], total=round(totals[day], 6))
            for day in np.flatnonzero(areas)[:_MAX_TOTALS]
        ]
