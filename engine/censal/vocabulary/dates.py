"""Dates are ISO text in tables, and decimal years in kernels."""

import calendar
import datetime
import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Literal

import numpy as np
import pandas as pd

from censal.errors import Fault, Faults, InputError, quotable
from censal.numerics.arrays import Floats
from censal.vocabulary.spellings import MAX_LABEL_LENGTH, AmbiguousError, fold

DateLike = str | int | datetime.date
DateOrder = Literal["day_first", "month_first"]

MONTHS = {
    spelling: number
    for number, names in enumerate(
        (
            "january enero janeiro janvier januar januari gennaio",
            "february febrero fevereiro",
            "march marzo marco",
            "april abril",
            "may mayo maio",
            "june junio junho",
            "july julio julho",
            "august agosto",
            "september septiembre setiembre setembro sept",
            "october octubre outubro",
            "november noviembre novembro",
            "december diciembre dezembro decembre dezember dicembre",
        ),
        start=1,
    )
    for name in names.split()
    for spelling in (name, name[:3])
}

_YEAR = re.compile(r"([1-9][0-9]{3})(\.0)?")
# A time of day is dropped: databases and spreadsheets add one to plain dates.
_TIME = r"(?:[t ][0-9]{1,2}(?::[0-9:.]+)?(?: ?[ap]\.? ?m\.?)?(?:z|[+-][0-9:]+)?)?"
_YEAR_FIRST = re.compile(rf"([1-9][0-9]{{3}})[-/.]([0-9]{{1,2}})[-/.]([0-9]{{1,2}}){_TIME}")
_COMPACT = re.compile(r"([12][0-9]{3})([01][0-9])([0-3][0-9])")
_YEAR_LAST = re.compile(rf"([0-9]{{1,2}})[-/.]([0-9]{{1,2}})[-/.]([1-9][0-9]{{3}}){_TIME}")
_SERIAL = re.compile(r"([1-7][0-9]{4})(\.[0-9]+)?")
_MONTH = rf"(?<![a-z])(?:{'|'.join(sorted(MONTHS, key=len, reverse=True))})(?![a-z])\.?"
_DAY = r"(?<![0-9])[0-3]?[0-9](?![0-9])(?:\.?(?:st|nd|rd|th|ro|er|o|°))?"
_GAP = r"[ ,./-]*(?:(?:del?|of) )?"
# A month in words, with its day and year where they are given. For folded text.
DATE_IN_WORDS = re.compile(
    rf"(?:(?P<day>{_DAY}){_GAP})?(?P<month>{_MONTH})(?(day)|(?:{_GAP}(?P<later_day>{_DAY}))?)"
    rf"(?:{_GAP}(?P<year>[1-9][0-9]{{3}})(?![0-9]))?"
)


def parse_date(value: object, order: DateOrder | None = None) -> str:
    """Return the ISO form of a date. A bare year means 1 July, and a bare month its first day."""
    text = fold(value)[:MAX_LABEL_LENGTH]
    if year := _YEAR.fullmatch(text):
        return f"{year[1]}-07-01"
    if parts := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        return iso_date(*map(int, parts.groups()))
    if parts := _YEAR_LAST.fullmatch(text):
        first, second = int(parts[1]), int(parts[2])
        order = order or order_shown([text])
        if order is None and first != second:
            raise AmbiguousError("The day or the month may come first. Write year-month-day.")
        month, day = (first, second) if order == "month_first" else (second, first)
        return iso_date(int(parts[3]), month, day)
    if (words := DATE_IN_WORDS.fullmatch(text)) and words["year"]:
        return iso_date(int(words["year"]), *month_and_day(words))
    raise ValueError("Write a date as 2020-03-15, or as a year, which means 1 July.")


def date_parser(
    column: Iterable[object], order: DateOrder | None = None
) -> Callable[[object], str]:
    """A `parse_date` for the values of one column, which all put the day on the same side.

    It also reads a spreadsheet's count of days, but not among years, where 20100 is a slip.
    """
    texts = [fold(value) for value in column]
    order = order or order_shown(texts)
    among_years = any(map(_YEAR.fullmatch, texts))

    def parse(value: object) -> str:
        if not among_years and (serial := _SERIAL.fullmatch(fold(value))):
            return serial_date(int(serial[1])).isoformat()
        return parse_date(value, order)

    return parse


def order_shown(texts: Iterable[str]) -> DateOrder | None:
    """The order that dates show by having a number above 12, as 15/03/2020 does."""
    for parts in filter(None, map(_YEAR_LAST.fullmatch, texts)):
        if max(int(parts[1]), int(parts[2])) > 12:
            return "day_first" if int(parts[1]) > 12 else "month_first"
    return None


def serial_date(days: int) -> datetime.date:
    """The date that a spreadsheet keeps as this number."""
    return datetime.date(1899, 12, 30) + datetime.timedelta(days)


def month_and_day(words: re.Match[str]) -> tuple[int, int]:
    """The month and the day in a match of DATE_IN_WORDS."""
    day = re.sub("[^0-9]", "", words["day"] or words["later_day"] or "1")
    return MONTHS[words["month"].rstrip(".")], int(day)


def iso_date(year: int, month: int, day: int) -> str:
    try:
        return datetime.date(year, month, day).isoformat()
    except ValueError:
        raise ValueError("The calendar has no such day. Write year-month-day.") from None


def check_dates(values: Iterable[DateLike], field: str) -> list[str]:
    """Return a list of dates in ISO form, in order and without repeats."""
    dates = set()
    with Faults() as faults:
        for position, value in enumerate(values):
            try:
                dates.add(parse_date(value))
            except ValueError as error:
                place = f"{field}.{position}"
                faults.add(Fault("invalid_date", str(error), field=place, value=quotable(value)))
    if not dates:
        raise InputError(Fault("missing", "Give at least one date.", field=field))
    return sorted(dates)


def add_years(iso: str, years: int) -> str:
    """The same day so many years later. 29 February becomes the 28th in a common year."""
    year, day = int(iso[:4]) + years, iso[5:]
    return f"{year:04}-{'02-28' if day == '02-29' and not calendar.isleap(year) else day}"


@lru_cache(maxsize=2**14)
def decimal_year(iso: str) -> float:
    """Time in years. Months count as equal, so that 1 July is .5 in every year."""
    date = datetime.date.fromisoformat(iso)
    days_in_month = calendar.monthrange(date.year, date.month)[1]
    return date.year + (date.month - 1 + (date.day - 1) / days_in_month) / 12


def date_at(time: float) -> str:
    """The date whose `decimal_year` is nearest to a time."""
    year, month = divmod(int(time * 12 + 1e-6), 12)
    days_in_month = calendar.monthrange(year, month + 1)[1]
    days = round((time * 12 - year * 12 - month) * days_in_month)
    return (datetime.date(year, month + 1, 1) + datetime.timedelta(days)).isoformat()


def decimal_years(dates: Iterable[str]) -> Floats:
    """`decimal_year` of each date. A checked column is converted once per distinct date."""
    if isinstance(dates, pd.Series) and isinstance(dates.dtype, pd.CategoricalDtype):
        return np.append(decimal_years(dates.cat.categories), np.nan)[dates.cat.codes.to_numpy()]
    return np.array([decimal_year(date) for date in dates], dtype=np.float64)
