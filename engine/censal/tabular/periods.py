"""The periods that the rows of a table of flows cover, such as births or building permits."""

import datetime
from collections.abc import Sequence

import numpy as np
import pandas as pd

from censal.errors import Faults
from censal.numerics.arrays import Floats, Mask
from censal.tabular.checks import labels_of
from censal.tabular.columns import DATE, Column, Kind
from censal.tabular.cube import Cube
from censal.tabular.keys import keys_of
from censal.tabular.labels import labels_in
from censal.tabular.notes import Notes
from censal.tabular.reading import read_counts, read_totals
from censal.tabular.timeline import Timeline
from censal.vocabulary.dates import decimal_year, decimal_years

# Less than a day, in years.
INSTANT = 1e-4
# A period this many times as long as the usual one may hide a missing one.
_LONG = 1.5

START_DATE = Column(
    "start_date", Kind.DATE, "The first day of the period, where that is not `date`."
).nullable()
END_DATE = Column(
    "end_date",
    Kind.DATE,
    "The first day after the period. Left out, a period lasts until the table's next one, "
    "and the last is as long as the one before it.",
).nullable()
PERIOD_COLUMNS = (
    DATE.meaning("The start of the period, unless `start_date` says. A bare year means 1 July."),
    START_DATE,
    END_DATE,
)

Interval = tuple[float, float]


def read_flows(
    frame: pd.DataFrame,
    table: str,
    column: str,
    keys: Sequence[str],
    notes: Notes,
    *,
    by_age: bool = False,
    calendar_years: bool = False,
    interval: Interval | None = None,
) -> Timeline:
    """One column of a checked table of flows, as a series for each combination of `keys`.

    Rows are added up over `sex` unless it is a key, and over `age` unless `by_age`. The other
    options are those of `period_bounds`.
    """
    keys = [*(key for key in keys if key != "date"), "date"]
    if by_age:
        cube = read_counts(frame, table, column, [*keys, "sex"], notes, events=True).summed_by(keys)
    else:
        cube = read_totals(frame, table, column, keys, notes)
    bounds = period_bounds(frame, table, notes, calendar_years=calendar_years, interval=interval)
    return over_periods(cube, frame, bounds)


def over_periods(cube: Cube, frame: pd.DataFrame, bounds: tuple[Floats, Floats]) -> Timeline:
    """A cube that was read from `frame`, over the `period_bounds` of the frame's rows.

    Each series may have periods of its own, but they must not overlap.
    """
    _, row = keys_of(frame, cube.rows.axis)
    periods = np.empty((2, len(cube.rows)))
    periods[:, row[::-1]] = np.array(bounds)[:, ::-1]
    message = "Other rows of this area and `date` have another period. Give them all the same."
    _refuse(frame, cube.table, (periods[:, row] != bounds).any(axis=0), message)

    start, stop = periods
    _, owner = cube.rows.without("date")
    order = np.lexsort((start, owner))
    earlier, later = order[:-1], order[1:]
    overlaps = np.zeros(len(start), dtype=bool)
    overlaps[earlier] = (owner[earlier] == owner[later]) & (stop[earlier] > start[later] + INSTANT)
    _refuse(frame, cube.table, overlaps[row], "A period must end no later than the next starts.")
    return Timeline.of(cube, (start, stop))


def period_bounds(
    frame: pd.DataFrame,
    table: str,
    notes: Notes,
    *,
    calendar_years: bool = False,
    interval: Interval | None = None,
) -> tuple[Floats, Floats]:
    """The start and the stop of each row of a checked table, from its PERIOD_COLUMNS.

    With `calendar_years`, a bare year is the year from 1 January, and not from 1 July. `interval`
    is the time that the analysis spans. A table without dates covers it, as does one whose only
    period starts it and has no end. Any other lone period lasts a year.
    """
    if "date" not in frame:
        assert interval is not None
        return np.full(len(frame), interval[0]), np.full(len(frame), interval[1])
    date, start, stop = (_times(frame, column.name) for column in PERIOD_COLUMNS)
    if calendar_years:
        bare = _bare_years(date, np.isnan(start) & np.isnan(stop))
        start, stop = np.where(bare, date - 0.5, start), np.where(bare, date + 0.5, stop)
    start = np.where(np.isnan(start), date, start)
    _refuse(frame, table, stop <= start, "A period must end after it starts.")
    if END_DATE.name in frame:
        stop = _with_last_days(frame, table, notes, start, stop, interval)
    if np.isnan(stop).any():
        stop = _until_the_next(frame, table, notes, start, stop, interval)
    return start, stop


def _times(frame: pd.DataFrame, column: str) -> Floats:
    return decimal_years(frame[column]) if column in frame else np.full(len(frame), np.nan)


def _bare_years(date: Floats, unstated: Mask) -> Mask:
    """A checked table holds a bare year as 1 July. So does a month, but beside other months."""
    divided = np.floor(date[unstated & (date % 1 != 0.5)])
    return unstated & ~np.isin(np.floor(date), np.unique(divided))


def _with_last_days(
    frame: pd.DataFrame,
    table: str,
    notes: Notes,
    start: Floats,
    stop: Floats,
    interval: Interval | None,
) -> Floats:
    """A period "to 31 December" includes that day, unless something else starts or ends on it."""
    ends = labels_in(frame[END_DATE.name])
    days = [datetime.date.fromisoformat(end) for end in ends.categories]
    after = [day + datetime.timedelta(day < datetime.date.max) for day in days]
    next_month = [decimal_year(day.isoformat()) if day.day == 1 else np.nan for day in after]
    moved = np.array([*next_month, np.nan])[ends.codes]
    starts_late = start * 12 % 1 > 0.95  # on the last day of a month too
    included = ~np.isnan(moved) & ~np.isin(stop, [*np.unique(start), *(interval or ())])
    included &= ~starts_late
    message = f"In {table}, an `end_date` on the last day of a month was taken to be in its period."
    notes.warn(labels_of(frame, "area")[included].unique(), "last_day_included", message)
    return np.where(included, moved, stop)


def _until_the_next(
    frame: pd.DataFrame,
    table: str,
    notes: Notes,
    start: Floats,
    stop: Floats,
    interval: Interval | None,
) -> Floats:
    """End the periods that have no end where the table's next one starts."""
    starts, period = np.unique(start, return_inverse=True)
    gaps = np.diff(starts)
    lone = interval[1] - interval[0] if interval and interval[0] == starts[0] else 1
    following = np.append(starts[1:], starts[-1] + (gaps[-1] if len(gaps) else lone))[period]
    years = np.where(np.isnan(stop), following - start, 0)
    if years.max() > _LONG * (np.quantile(gaps, 0.5, method="lower") if len(gaps) else 1):
        first = frame["date"][years == years.max()].astype("str").min()
        message = (
            f"The period of {table} that starts on {first} is taken to last {years.max():.3g} "
            "years. If periods are missing, add them. If not, give `end_date`."
        )
        notes.say("long_period", message)
    return np.where(np.isnan(stop), following, stop)


def _refuse(frame: pd.DataFrame, table: str, bad: Mask, message: str) -> None:
    if bad.any():
        cells = frame[END_DATE.name if END_DATE.name in frame else "date"]
        with Faults() as faults:
            areas = labels_of(frame, "area")
            faults.add_cells(table, cells, bad, "invalid_period", message, areas=areas)
