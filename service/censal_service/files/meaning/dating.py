"""Dates that the cells of a table leave unsaid: from the user's hints, or from its title."""

import re
from collections.abc import Sequence
from contextlib import suppress

import pandas as pd

from censal.vocabulary.dates import DATE_IN_WORDS, iso_date, month_and_day, parse_date
from censal.vocabulary.spellings import fold
from censal_service.files.hints import Hints, doubt
from censal_service.files.meaning.headings import YEAR
from censal_service.files.meaning.labels import constant, recode
from censal_service.files.report import Report

TABLE_NUMBER = re.compile(r"\b(tabela|tabla|table|cuadro|quadro|ley|lei)\W*(no\W*)?[0-9][0-9.]*")
_OF_PUBLICATION = re.compile(
    r"consulta:|fecha de (consulta|elab|public)|actualiza|atualiza|updated|release|extrai|extracted"
    r"|generado|gerado|generated|export|download|descarga|\b(fuente|fonte|source)\b"
)
_REFERENCE_DAY = re.compile(r"\b(al?|em|en|as of|at|on)( el)? $")


def titles_of_subject(titles: Sequence[str]) -> list[str]:
    """Titles, folded, without the numbers and dates that are of their publication."""
    return [TABLE_NUMBER.sub("", t) for t in map(fold, titles) if not _OF_PUBLICATION.search(t)]


class Calendar:
    """Knows the day of each census whose year alone is in the table."""

    def __init__(self, titles: Sequence[str], hints: Hints, report: Report) -> None:
        self._report = report
        self._titles = titles_of_subject(titles)
        self._given = []
        for text in hints.date:
            try:
                self._given.append(parse_date(text, hints.date_order))
            except ValueError as error:
                raise doubt("date", str(error), "invalid_hint", value=text) from error
        days = {
            month_and_day(words)
            for text in self._titles
            for words in DATE_IN_WORDS.finditer(text)
            if words["day"] or words["later_day"]
            if _REFERENCE_DAY.search(text[: words.start()])
        }
        self._day = days.pop() if len(days) == 1 else None

    def complete(self, date: str) -> str:
        """The ISO date for a bare year. Any other label stays as it is."""
        if not date.isdecimal():
            return date
        if given := [iso for iso in self._given if iso.startswith(date)]:
            return given[0]
        with suppress(ValueError):
            if self._day:
                return iso_date(int(date), *self._day)
        return parse_date(date)

    def dates_for(self, frame: pd.DataFrame) -> pd.Categorical | None:
        """The table's `date` column in ISO form, or None if nothing gives it one."""
        if "date" not in frame:
            date = self._only_date()
            return None if date is None else constant(date, len(frame))
        written = frame["date"].cat.categories
        dates = [self.complete(date) for date in written]
        for iso in self._given:
            if iso not in dates:
                message = f"The file has its own dates: {', '.join(sorted(written)[:12])}. "
                message += "Give `date` only to set the day of one of its bare years."
                raise doubt("date", message, "invalid_hint", value=iso)
        if any(year.isdecimal() and self.complete(year) not in self._given for year in written):
            day = "the day that the title gives" if self._day else "1 July"
            message = f"Bare years were read as {day}. The hint `date` gives each its own day."
            self._report.note("bare_years", message)
        return recode(pd.Categorical(frame["date"]), dates)

    def _only_date(self) -> str | None:
        if len(set(self._given)) > 1:
            raise doubt("date", "The file has no dates. Give it one.", "invalid_hint")
        if self._given:
            return self._given[0]
        years = {year for text in self._titles for year in re.findall(YEAR, text)}
        if len(years) != 1:
            return None
        date = self.complete(years.pop())
        message = f"The date {date} was taken from the title. The hint `date` gives another."
        self._report.warn("date_from_title", message)
        return date
