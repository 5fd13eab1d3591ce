"""Rates for periods shorter or longer than a year (Morales 1985, 3.3.1)."""

import calendar

import numpy as np

from censal.errors import Faults
from censal.fertility.report import rows_at
from censal.fertility.tabulation import Tabulation
from censal.numerics.arrays import Floats, Ints, Mask, divide
from censal.tabular.cases import Cases
from censal.vocabulary.dates import add_years


def period_years(births: Tabulation, months: int) -> Floats:
    """The length of each case's period. Part of a year is its days over the days of that year."""
    keys = births.report.cases.keys
    years, year_length = np.full(len(keys), months / 12), np.full(len(keys), 365.0)
    if "date" in keys:
        starts = [(int(iso[:4]), int(iso[5:7])) for iso in keys["date"].cat.categories]
        date = keys["date"].cat.codes.to_numpy()
        year_length += np.array([calendar.isleap(year) for year, _ in starts])[date]
        part = np.array([_days_in(year, month, months % 12) for year, month in starts])[date]
        years = months // 12 + part / year_length
    if "days" not in births:
        return years
    days = _stated_days(births)
    return np.where(days > 0, days / np.where(days > 366, 365.25, year_length), years)


def _days_in(year: int, first_month: int, months: int) -> int:
    later = (divmod(first_month - 1 + step, 12) for step in range(months))
    return sum(calendar.monthrange(year + years, month + 1)[1] for years, month in later)


def _stated_days(births: Tabulation) -> Floats:
    cells = births.frame["days"]
    days = np.zeros(len(births.report))
    np.fmax.at(days, births.case, cells.to_numpy())
    with Faults() as faults:
        message = "Another row of this area and date has a longer period. Give them all the same."
        faults.add_cells(births.name, cells, cells < days[births.case], "invalid_period", message)
    return days


def three_year_rates(
    cases: Cases, births: Floats, population: Floats, years: Floats
) -> tuple[dict[str, Floats], Mask]:
    """Morales's three forms of the crude birth rate, and the years that have both neighbours."""
    window = np.stack([_years_later(cases, shift) for shift in (-1, 0, 1)], axis=1)
    births, populations = rows_at(births, window), rows_at(population, window)
    rates = {
        "crude_birth_rate": divide(births.mean(axis=1), population),
        "mean_crude_birth_rate": divide(births, populations).mean(axis=1),
        "pooled_crude_birth_rate": divide(births.sum(axis=1), populations.sum(axis=1)),
    }
    return rates, (rows_at(years, window) == 1).all(axis=1)


def _years_later(cases: Cases, years: int) -> Ints:
    dates = cases.keys["date"].map(lambda iso: add_years(iso, years))
    return Cases(cases.keys.assign(date=dates)).find_in(cases)
