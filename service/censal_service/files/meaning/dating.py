"""Dates that the cells of a table leave unsaid: from the user's hints, its title or its names."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from censal.vocabulary.dates import DATE_IN_WORDS, iso_date, month_and_day, parse_date
from censal.vocabulary.spellings import fold
from censal_service.files.hints import doubt
from censal_service.files.meaning.draft import Draft
from censal_service.files.meaning.headings import YEAR
from censal_service.files.meaning.labels import constant, recode
from censal_service.files.meaning.long_table import LongTable
from censal_service.files.report import Finding, note, warning
from censal_service.files.vocabulary import MEASURES, YEAR_START

TABLE_NUMBER = re.compile(r"\b(tabela|tabla|table|cuadro|quadro|ley|lei)\W*(no\W*)?[0-9][0-9.]*")
_OF_PUBLICATION = re.compile(
    r"consulta:|fecha de (consulta|elab|public)|actualiza|atualiza|updated|release|extrai|extracted"
    r"|generado|gerado|generated|export|download|descarga|\b(fuente|fonte|source)\b"
    r"|copyright|©|last modified|salida de redatam|redatam.*[0-9]/[0-9]"
)
_REFERENCE_DAY = re.compile(r"\b(al?|em|en|as of|at|on|au|am|op|per|den)( el)? $")
_YEAR_END = re.compile(r" 31\.12\.(?![0-9])")
_DATE_IN_A_NAME = re.compile(r"(?<![0-9])(1[89]|2[01])[0-9]{2}(-[01][0-9]-[0-3][0-9])?(?![0-9])")
# A query's `Período: 2021` goes before the years in the name of its database.
_CHOSEN_PERIOD = re.compile(rf"(periodo|period|ano|year) ?[:=] ?{YEAR}")
_VITAL_EVENTS = {"births", "deaths"}
_MOVES = {"net_migration", "immigrants", "emigrants"}
_SPAN = re.compile(rf"{YEAR} ?[-/a] ?[0-9]{{2}}(?![0-9]?[-/][0-9])")
_OTHER_YEARS = re.compile(
    r"year (ending|ended|to)|fiscal|mid.?year|\bmid.[0-9]|popestimate|jul\w* 1|1 de jul"
)


def titles_of_subject(titles: Sequence[str]) -> list[str]:
    """Titles, folded, without the numbers and dates that are of their publication."""
    return [TABLE_NUMBER.sub("", t) for t in map(fold, titles) if not _OF_PUBLICATION.search(t)]


def date_in_names(names: Sequence[str], is_part: bool) -> str | None:
    """The one year or date in the first name that has any. Alone, a date is that of a download."""
    for name in names:
        found = list(_DATE_IN_A_NAME.finditer(TABLE_NUMBER.sub("", name)))
        if len(found) == 1 and (is_part or not found[0][2]):
            with suppress(ValueError):
                parse_date(found[0][0])
                return found[0][0]
    return None


def set_dates(table: LongTable) -> LongTable:
    """Write `date` in ISO form, and see which dates stand for calendar years."""
    calendar = _Calendar(table.draft)
    if "date" in table.frame:
        written = pd.Categorical(table.frame["date"])
        findings = calendar.of_bare_years(written.categories)
    else:
        date, findings = calendar.only_date(table.main)
        if not date:
            return table
        written = constant(date, len(table.frame))
    table = table.assign(date=recode(written, [calendar.complete(d) for d in written.categories]))
    years = [text for text in written.categories if calendar.is_a_whole_year(text)]
    if years and _are_calendar_years(years, table):
        table = table.but(calendar_years={calendar.complete(year): int(year) for year in years})
    headed = {
        column: column.but(heading=replace(column.heading, date=calendar.complete(date)))
        for column in table.draft.fields
        if (date := column.heading.date)
    }
    draft = table.draft.changing(headed).saying(*findings)
    return table.but(draft=draft, keys=list(dict.fromkeys([*table.keys, "date"])))


def _are_calendar_years(years: list[str], table: LongTable) -> bool:
    draft = table.draft
    flows = set(table.frame) & (_VITAL_EVENTS if draft.tidy else _VITAL_EVENTS | _MOVES)
    if not flows or {"start_date", "end_date"} & set(table.frame):
        return False
    dated = [draft.labels[column].categories for column in filter(None, [draft.named("date")])]
    headings = [column.title for column in draft.values]
    texts = [fold(text) for text in (*headings, *(dated[0] if dated else ()))]
    if any(map(_SPAN.search, texts)) or any(
        _OTHER_YEARS.search(fold(text)) for text in (*draft.layout.titles, *headings)
    ):
        return False
    # In Censal's own words, 2020, 2025 and 2030 are where the steps of a projection start.
    is_yearly = len(years) == 1 or any(str(int(year) + 1) in years for year in years)
    return is_yearly or not draft.tidy


def add_periods(table: LongTable) -> LongTable:
    if not table.calendar_years or "date" not in table.frame:
        return table
    dates = pd.Categorical(table.frame["date"])
    years = [table.calendar_years.get(date) for date in dates.categories]
    start, end = (recode(dates, [f"{y + n}-01-01" if y else None for y in years]) for n in (0, 1))
    message = "The events of a bare year are those of the calendar year, as `start_date` and "
    finding = note("calendar_years", f"{message}`end_date` say. `date` is its middle.")
    return table.assign(start_date=start, end_date=end).saying(finding)


def _is_a_reference_day(words: re.Match[str]) -> bool:
    """As in `al 30 de junio` and `Population 31 Dec`, and not in `Barrio 9 de Julio`."""
    before = words.string[: words.start()]
    follows_people = not words["year"] and MEASURES.get(before.strip()) == "population"
    if words["year"] and re.match(rf" ?- ?{YEAR}", words.string[words.end() :]):
        return True  # `1 January 1998-2024`
    return bool(_REFERENCE_DAY.search(before) or follows_people or words[0] == words.string)


class _Calendar:
    """Knows the day of each census whose year alone is in the table."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._titles = titles_of_subject(draft.layout.titles)
        self._given: dict[str, str] = {}  # each hint, as a bare year or in ISO form
        for text in draft.hints.date:
            try:
                iso = parse_date(text, draft.hints.date_order)
            except ValueError as error:
                raise doubt("date", str(error), "invalid_hint", value=text) from error
            self._given[text] = text if re.fullmatch("[0-9]{4}", text) else iso
        # Over rows of years, `Population on 1 January` may also be a heading, or a label in each.
        headings = [column.title for column in draft.values if not column.heading.date]
        texts = titles_of_subject([*draft.captions, *headings])
        self._may_start_the_year = any(YEAR_START in text for text in texts)
        days = {
            month_and_day(words)
            for text in texts
            for words in DATE_IN_WORDS.finditer(_YEAR_END.sub(" 31 december", text))
            if words["day"] or words["later_day"]
            if _is_a_reference_day(words)
            if text in self._titles or not words["year"]
        }
        self._day = days.pop() if len(days) == 1 else None

    def _hint_for(self, year: str) -> str | None:
        return next((date for date in self._given.values() if date.startswith(year)), None)

    def complete(self, date: str) -> str:
        """The ISO date for a bare year. Any other label stays as it is."""
        if not date.isdecimal():
            return date
        if given := self._hint_for(date):
            return parse_date(given)
        with suppress(ValueError):
            if self._day:
                return iso_date(int(date), *self._day)
        return parse_date(date)

    def is_a_whole_year(self, date: str) -> bool:
        return date.isdecimal() and self._hint_for(date) in (None, date) and not self._day

    def of_bare_years(self, written: pd.Index) -> list[Finding]:
        if any(year.isdecimal() and not self._hint_for(year) for year in written):
            if self._may_start_the_year and not self._day:
                message = "This publisher counts on 1 January, but bare years were read as 1 July. "
                return [warning("bare_years", f"{message}The hint `date` gives each its own day.")]
            day = "the day that the title gives" if self._day else "1 July"
            message = f"Bare years were read as {day}. The hint `date` gives each its own day."
            return [note("bare_years", message)]
        return []

    def only_date(self, measure: str | None) -> tuple[str | None, list[Finding]]:
        """The date of a table that has none in its cells."""
        origin, given = self._draft.origin, set(self._given.values())
        said, from_title = self._said(measure)
        if origin.shares_hints and said and self._hint_for(said[:4]):
            return said[:4], []
        if origin.date_in_turn:
            return self._given[origin.date_in_turn], []
        if given and not (origin.shares_hints and said):
            if len(given) > 1 and not origin.shares_hints:
                raise doubt("date", "The file has no dates. Give it one.", "invalid_hint")
            return given.pop() if len(given) == 1 else None, []
        return said, [self._told(said, from_title)] if said else []

    def _said(self, measure: str | None) -> tuple[str | None, bool]:
        """The date in its title or its names, and whether that was the title."""
        origin = self._draft.origin
        titles = list(filter(_CHOSEN_PERIOD.match, self._titles)) or self._titles
        years = {year for text in titles for year in re.findall(YEAR, text)}
        # A title may be that of the whole workbook, but a sheet's name is its own.
        is_a_sheet = origin.is_part and origin.sheet and not origin.block
        if is_a_sheet and (date := date_in_names(origin.names[:1], is_part=True)):
            return date, False
        if len(years) == 1:
            return years.pop(), True
        is_of_a_year = measure in ("population", *_VITAL_EVENTS) and not self._draft.tidy
        may_go_by_name = origin.is_part or is_of_a_year
        return date_in_names(origin.names, origin.is_part) if may_go_by_name else None, False

    def _told(self, date: str, from_title: bool) -> Finding:
        source = "the title" if from_title else "the name of the sheet or file"
        message = f"The date {self.complete(date)} was taken from {source}. "
        message += "The hint `date` gives another."
        if from_title:
            return warning("date_from_title", message)
        return Finding("date_from_name", message, is_warning=not self._draft.origin.is_part)
