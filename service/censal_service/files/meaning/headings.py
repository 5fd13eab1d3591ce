"""What the heading over a column of numbers says: what they count, and their date, sex and age."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from censal.vocabulary.ages import UNKNOWN_AGE, age_behind_date
from censal.vocabulary.dates import (
    DATE_IN_WORDS,
    DateOrder,
    iso_date,
    month_and_day,
    order_shown,
    parse_date,
    serial_date,
)
from censal.vocabulary.spellings import (
    SEX_LETTERS,
    SEX_WORDS,
    UNKNOWN,
    AmbiguousError,
    fold,
    sex_parser,
)
from censal_service.files.hints import Hints, doubt
from censal_service.files.meaning.spellings import file_age_parser, start_of_period
from censal_service.files.numbers import FOOTNOTE
from censal_service.files.vocabulary import (
    AGE_WORDS,
    DERIVED,
    FILLER,
    MEASURES,
    OTHER_SUBJECTS,
    RESIDENCE,
    TOTAL_WORDS,
    UNKNOWN_SEX,
    words_of,
)

YEAR = r"(?<![0-9])(?:1[6-9]|2[0-2])[0-9]{2}(?![0-9])"
# A spreadsheet may give years a separator of thousands.
GROUPED_YEAR = r"^(?:1[.,\s]9|2[.,\s]0)[0-9]{2}$"
_NUMERIC_DATE = re.compile(
    r"[0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}([t ]00:00:00)?|([0-9]{1,2}[-/.]){2}[0-9]{4}"
)
_PERIOD = re.compile(rf"({YEAR})(?: ?[-/a] ?{YEAR}|[-/]([0-9]{{2}}))")
_ASIDE = re.compile(rf"{FOOTNOTE}|\(1[ .,]?000 (pe|hab)\w+\)")
_SERIAL = re.compile(r"[1-6][0-9]{4}")
_OF_AGE = AGE_WORDS | {"ano", "anos", "year", "years"} | SEX_WORDS.keys()
_NOT_OF_AGE = (FILLER - {"a", "y", "e", "o", "and"}) | MEASURES.keys()
DATE_ORDER_ADVICE = (
    "The day or the month may come first. Give `date_order=day_first` or `date_order=month_first`."
)
_COMPOUNDS = {
    "pobfem": ("pob", "fem"),
    "pobmas": ("pob", "masc"),
    "ymas": ("y", "mas"),
    "hm": ("total",),
}


@dataclass(frozen=True)
class Heading:
    """`date` is ISO text, or a bare year while its day is not known."""

    measure: str | None = None
    date: str | None = None
    sex: str | None = None
    age: str | None = None
    words: tuple[str, ...] = ()  # of the lowest row, that were not understood
    upper_words: tuple[str, ...] = ()  # likewise, of the rows above it

    @property
    def slot(self) -> tuple[str | None, str | None, str | None]:
        return self.date, self.sex, self.age


class HeadingReader:
    """Reads the headings of one table, which agree on the order of dates and the meaning of M."""

    def __init__(self, texts: Sequence[str], hints: Hints) -> None:
        folded = [fold(text) for text in texts]
        dates = [found[0] for text in folded if (found := _NUMERIC_DATE.search(text))]
        self._order: DateOrder | None = hints.date_order or order_shown(dates)
        words = {word for text in folded if not start_of_period(text) for word in words_of(text)}
        self._sex = sex_parser(words)
        is_lettered = "m" in words or {"h", "f"} <= words
        self._letters = {"m", *SEX_LETTERS} if is_lettered else set()
        # A lone number is an age among its like, and not in `Población (1)` or `P1_001N`.
        numbers = {word for word in words if word.isdecimal() and len(word) <= 2}
        self._has_single_ages = len(numbers) > 2
        undated = {DATE_IN_WORDS.sub(" ", _NUMERIC_DATE.sub(" ", text[:300])) for text in folded}
        of_ages = {_words_of_age(words_of(re.sub(YEAR, " ", text))) for text in undated}
        self._age = file_age_parser(of_ages)
        groups = {attempt(self._age, text) for text in of_ages if not text.isdecimal()}
        self._has_ages = bool(groups - {None, UNKNOWN_AGE}) or {"0", "1", "2"} <= of_ages
        self._has_five_year_ages = bool(groups & {"0-4", "15-19"})
        self._has_sexes = any(map(self._is_sex, words))

    def read(self, cells: Sequence[str]) -> Heading:
        heading, day = Heading(), None
        for cell in filter(None, cells):
            text = _ASIDE.sub(" ", fold(re.sub("[¹³]", "", cell))[:300]).strip()
            # Over a row of ages, 01/04/2020 is a date.
            age = age_behind_date(text) if self._has_five_year_ages else None
            if age and not self._names_an_age(cells):
                heading = replace(heading, age=age)
            elif UNKNOWN.fullmatch(text) and (unknown := self._with_unknown(cells, heading)):
                above = heading.upper_words + heading.words
                heading = replace(unknown, upper_words=above, words=())
            else:
                text, date, day_here = self._take_date(text, cell)
                # The day of one year's census is not that of another year under it.
                is_another_year = date and heading.date and date != heading.date
                day = day_here or (None if is_another_year else day)
                above = heading.upper_words + heading.words
                heading = replace(heading, date=date or heading.date, upper_words=above)
                heading = self._with_words(words_of(text), heading)
        if day and heading.date and len(heading.date) == 4:
            with suppress(ValueError):
                return replace(heading, date=iso_date(int(heading.date), *day))
        return heading

    def _names_an_age(self, cells: Sequence[str]) -> bool:
        """Whether a column's heading has an age, or the total that stands for all ages."""
        plain = [fold(cell) for cell in cells if not age_behind_date(fold(cell))]
        ages = {attempt(self._age, text) for text in plain} - {None, UNKNOWN_AGE}
        return bool(ages) or (len(cells) > 1 and fold(cells[-1]) in TOTAL_WORDS)

    def _with_unknown(self, cells: Sequence[str], heading: Heading) -> Heading | None:
        """`No especificado` is an age among ages, unless its column has one, and else a sex."""
        if self._has_ages and not self._names_an_age(cells) and not heading.age:
            return replace(heading, age=UNKNOWN_AGE)
        return replace(heading, sex=UNKNOWN_SEX) if self._has_sexes and not heading.sex else None

    def _take_date(self, text: str, cell: str) -> tuple[str, str | None, tuple[int, int] | None]:
        """The text without its date; the date or year; and a month and day in words."""
        if start := start_of_period(text):
            return "", start, None
        if _SERIAL.fullmatch(text):
            return "", serial_date(int(text)).isoformat(), None
        if found := _NUMERIC_DATE.search(text):
            try:
                return text.replace(found[0], " "), parse_date(found[0], self._order), None
            except AmbiguousError as error:
                raise doubt("date_order", DATE_ORDER_ADVICE, column=cell, value=cell) from error
            except ValueError:
                return text, None, None
        day = None
        words = DATE_IN_WORDS.search(text)
        if words and (words["day"] or words["later_day"] or words["year"]):
            day, text = month_and_day(words), text.replace(words[0], f" {words['year'] or ''} ")
        if (span := _PERIOD.fullmatch(text)) and span[2] in (None, f"{int(span[1]) + 1}"[2:]):
            text = span[1]
        years = list(set(re.findall(YEAR, text)))
        if len(years) != 1:
            return text, None, day
        return re.sub(rf"{YEAR}(\.0\b| ?[per]\b)?", " ", text), years[0], day

    def _with_words(self, words: list[str], heading: Heading) -> Heading:
        """With the measure, sex and age that these words give, and the words that are left."""
        words = [part for word in words for part in _COMPOUNDS.get(word, (word,))]
        sexes = {word: attempt(self._sex, word) for word in words if self._is_sex(word)}
        if len(found := set(sexes.values())) == 1 and None not in found:
            heading = replace(heading, sex=found.pop())
        words = [word for word in words if not sexes.get(word)]
        measure = next((MEASURES[w] for w in words if w in MEASURES), heading.measure)
        of_age = _words_of_age(words)
        is_said = self._has_single_ages or bool(_OF_AGE.intersection(words))
        is_a_code = re.search(r"\b0[0-9]{2}", of_age) or (of_age.isdecimal() and not is_said)
        is_a_code = is_a_code or (of_age == UNKNOWN_AGE and not self._has_ages)  # NE is a region.
        if not is_a_code and (age := attempt(self._age, of_age)):
            return replace(heading, measure=measure, age=age, words=())
        left = tuple(w for w in words if w.isalnum() and w not in FILLER and w not in MEASURES)
        return replace(heading, measure=measure, words=left)

    def _is_sex(self, word: str) -> bool:
        return word in SEX_WORDS or word in self._letters


def _words_of_age(words: list[str]) -> str:
    """What may be an age in a heading such as `Hombres de 0 a 4 años`."""
    for start in range(len(words)):
        if UNKNOWN.fullmatch(" ".join(words[start:])):
            return UNKNOWN_AGE
        if words[start] not in FILLER and words[start] not in MEASURES:
            break
    kept = [w for w in words if w not in _NOT_OF_AGE and w not in SEX_WORDS]
    return re.sub(r"^((a|y|e|-) )+| -$", "", " ".join(kept).replace("> ", ">"))


def attempt(parse: Callable[[object], str], text: str) -> str | None:
    try:
        return parse(text)
    except ValueError:
        return None


def changes_the_measure(words: Sequence[str]) -> bool:
    return any(word in DERIVED or word in RESIDENCE or word in OTHER_SUBJECTS for word in words)
