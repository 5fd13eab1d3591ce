"""Rates for periods shorter or longer than a year (Morales 1985, 3.3.1)."""

import calendar
import datetime

import numpy as np
import pandas as pd

from censal.fertility.report import Report
from censal.numerics.arrays import Floats, Ints, Mask, divide
from censal.tabular.checks import labels_of, refuse_cells
from censal.tabular.keys import Keys, keys_of, rows_at
from censal.tabular.notes import Notes
from censal.tabular.periods import END_DATE, START_DATE, period_bounds
from censal.vocabulary.dates import date_at, decimal_years


def periods_of(report: Report, table: str, months: int | None = None) -> tuple[Floats, Floats]:
    """For each case, the years from its date to the start of its period, and the period's length.

    Part of a year is its days over the days of that year. A period whose end is not stated lasts
    so many `months`; without them, its length is NaN.
    """
    frame, found = report.frames[table], report.found[table]
    cases, case = keys_of(frame, report.keys)
    start, stop, days = _stated(frame, table, case, report.notes)
    start = np.where(np.isnan(start), cases.times, start)
    # As complex numbers, pairs of times can be told apart at once.
    pairs = np.nan_to_num(start) + 1j * np.nan_to_num(stop)
    distinct, period = np.unique(pairs, return_inverse=True)
    lengths = [_length(pair.real, pair.imag, months or 0) for pair in distinct]
    years, year_length = np.array(lengths)[period].T
    years = np.where(days > 0, days / np.where(days > 366, 365.25, year_length), years)
    if months is None:
        years[np.isnan(stop)] = np.nan
    return rows_at(np.nan_to_num(start - cases.times), found), rows_at(years, found)


def _length(start: float, stop: float, months: int) -> tuple[float, int]:
    """A period in years, and the days of the year that it starts in. A time of 0 is not stated."""
    if not start:
        return months / 12, 365
    whole, part = divmod(round(stop - start, 9) if stop else months / 12, 1)
    # A length in months counts from the first day of the month.
    first = start if stop else np.floor(start * 12 + 1e-6) / 12
    begins, ends = (datetime.date.fromisoformat(date_at(time)) for time in (first, first + part))
    year_length = 365 + calendar.isleap(begins.year)
    return whole + (ends - begins).days / year_length, year_length


def _stated(frame: pd.DataFrame, table: str, case: Ints, notes: Notes) -> Floats:
    """The start, the stop and the `days` that each case's rows state, or NaN: (3, cases)."""
    rows = np.full((3, len(case)), np.nan)
    if START_DATE.name in frame:
        rows[0] = decimal_years(frame[START_DATE.name])
    starts = frame.get("date", frame.get(START_DATE.name))
    if END_DATE.name in frame and starts is not None:
        ends = frame[END_DATE.name].notna() & starts.notna()
        ended = frame.assign(date=starts)[ends]
        rows[1, ends] = period_bounds(ended, table, notes)[1]
    if END_DATE.name in frame:
        unused = frame[END_DATE.name].notna() & np.isnan(rows[1])
        message = f"In {table}, an `end_date` with no start was not used. Give `start_date` too."
        notes.warn(labels_of(frame, "area")[unused], "period_overridden", message)
    rows[2] = frame.get("days", np.nan)
    cases = np.full((3, case.max() + 1), np.nan)
    message = "Another row of this area and date has another period. Give them all the same."
    for at, column in enumerate((START_DATE.name, END_DATE.name, "days")):
        if column in frame:
            np.fmax.at(cases[at], case, rows[at])
            differs = rows[at] < cases[at, case]
            refuse_cells(frame, table, column, differs, "invalid_period", message)
    return cases


def three_year_rates(
    cases: Keys, births: Floats, population: Floats, years: Floats
) -> tuple[dict[str, Floats], Mask]:
    """Morales's three forms of the crude birth rate, and the years that have both neighbours."""
    window = np.stack([cases.years_later(shift).find_in(cases) for shift in (-1, 0, 1)], axis=1)
    births, populations = rows_at(births, window), rows_at(population, window)
    rates = {
        "crude_birth_rate": divide(births.mean(axis=1), population),
        "mean_crude_birth_rate": divide(births, populations).mean(axis=1),
        "pooled_crude_birth_rate": divide(births.sum(axis=1), populations.sum(axis=1)),
    }
    return rates, (rows_at(years, window) == 1).all(axis=1)
