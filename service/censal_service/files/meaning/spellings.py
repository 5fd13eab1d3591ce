"""Ages and dates that only files have: in other languages, in days, in months and in quarters."""

import re
from collections.abc import Callable, Iterable

from censal.vocabulary.ages import age_parser
from censal.vocabulary.spellings import fold

_INFANCY = "0: "
_SHORT_AGE = re.compile(
    r"(?:(?:de|menos|menor(?:es)?|under|less than|<) ?){0,2}"
    r"(?:[0-9]+ ?(?:\w+ )?(?:a|to|-) ?)?([0-9]+|un|um|one) ?"
    r"(?:(horas?|hours?|dias?|days?)|(semanas?|weeks?)|(mes|meses|months?))"
)
# What is left of TabNet's first year, once its days are listed.
_REST_OF_INFANCY = re.compile(r"(menor|<) ?(de )?1 ?(ano)? ?\(?ign\w*\)?")
# To keep them in order, groups may be numbered: `1.Menor de 15`, `2.15 a 19`.
_NUMBERED = re.compile(r"^[0-9]{1,2}[.)] ?(?=[0-9]+ ?(a |-|y )|[a-z]+ )")
# Ages in other languages of Europe. A range to `unter 10` or `tot 10` stops short of that age.
_SHORT_OF = re.compile(r"([0-9]+) (?:\w+ )?(?:bis unter|tot|a moins de) ([0-9]+)")
_ONE_ENDED = re.compile(r"- ?([0-9]{1,2})|([0-9]{1,3}) ?-")
_IN_ENGLISH = {
    r"-?\b(?:jahr(?:en?|ige)?|jaar|ans?|ann[io]|ar[as]?)\b": " ",
    r"^a 1\. ari$": "0",
    r"^y(?=[lg][te][0-9])": "",
    r"(?<=[a-z]) ?/ ?(?:[0-9]+ )?(?:years|and over|and more|or more)$": "",  # in two languages
    r"\b(?:e[tdn]?|und|of|eller|och|og) (?:plus|oltre|piu|mehr|alter|ouder|[ae]ldre|me+r)": "+",
    r"^(?:unter|moins de|meno di|jonger dan|minder dan)": "under",
    r"^less[ _](?=[0-9])": "under ",
    r"[ _]mm$": "+",
    r"^(?:van|von|da) ": "",
    r"^fino a": "<=",
    r"\bbis\b": "-",
}
_MONTH_OR_QUARTER = re.compile(r"((?:1[89]|2[01])[0-9]{2}) ?(?:-?m(0[1-9]|1[0-2])|-?[qtk]([1-4]))")
_QUARTER_FIRST = re.compile(r"^(?:[qt]([1-4])|([1-4])\W?\w{0,2} trimestre(?: de)?) ([0-9]{4})$")
_CODE_BEFORE = (
    r"^([A-Z_][A-Z0-9_-]{0,15}: ?(?=\S)|[0-9]{1,5}: (?=\S)|[0-9]{2}_(?=[0-9]+ |[A-Z][a-z]|[A-Z]+ ))"
)
# The ILO and Statistics Canada start each label with the name of its list.
_NAME_OF_LIST = r"^(SEX_(?=[TMF]$)|AGE_[0-9A-Z]+_(?=Y|TOTAL)|Age (of|at) [a-z ]+, )"
_YEAR_AND_MONTH = re.compile(r"([12][0-9]{3})[-/](0[1-9]|1[0-2])")


def file_age_parser(column: Iterable[str]) -> Callable[[object], str]:
    """An `age_parser` that gives each group of days or months a label of its own, for a while."""
    texts = list(column)
    starts = {int(found[0]) for text in texts if (found := re.search("[0-9]{1,3}", text))}
    parse = age_parser(_plainly(text, starts) for text in texts)

    def parse_with_infants(value: object) -> str:
        text = fold(value)[:80].removeprefix(_INFANCY)
        if found := _SHORT_AGE.fullmatch(text):
            number = int(found[1]) if found[1].isdecimal() else 1
            is_below = text.startswith(("men", "under", "less", "<"))
            if number - is_below <= (365 if found[2] else 52 if found[3] else 11):
                return _INFANCY + text
        return (
            _INFANCY + text if _REST_OF_INFANCY.fullmatch(text) else parse(_plainly(value, starts))
        )

    return parse_with_infants


def _plainly(age: object, starts: set[int]) -> str:
    """`starts` are where the column's groups start. Before 65, `18 tot 64` takes in 64."""
    text = fold(age)[:80]
    if text.isdecimal():
        return text
    text = _NUMBERED.sub("", text)
    if (ages := _ONE_ENDED.fullmatch(text)) and len(starts) > 2:
        return _with_both_ends(ages, starts)
    if ages := _SHORT_OF.search(text):
        end = int(ages[2])
        last = end if end + 1 in starts and end not in starts else end - 1
        text = text.replace(ages[0], f"{ages[1]}-{last}")
    for words, english in _IN_ENGLISH.items():
        text = re.sub(words, english, text)
    return text


def _with_both_ends(ages: re.Match[str], starts: set[int]) -> str:
    """`- 14` opens a column and `65 -` closes it. The youngest mothers, `12-`, count as 12."""
    number = int(ages[1] or ages[2])
    if ages[1]:
        return f"0-{number}" if number == min(starts) and number + 1 in starts else ages[0]
    return f"{number}+" if number == max(starts) else ages[2] if number == min(starts) else ages[0]


def is_part_of_infancy(label: str) -> bool:
    return label.startswith(_INFANCY)


def start_of_period(folded: str) -> str | None:
    """The first day of `2022M04`, `2022-Q2` or `Q2 2022`."""
    if not (found := _MONTH_OR_QUARTER.fullmatch(_QUARTER_FIRST.sub(r"\3q\1\2", folded))):
        return None
    return f"{found[1]}-{int(found[2]) if found[2] else 3 * int(found[3]) - 2:02}-01"


def first_days(texts: Iterable[str]) -> dict[str, str]:
    """For months such as `2022-04`, unless all may be pairs of years, as `2010-11` is."""
    months = [found for text in texts if (found := _YEAR_AND_MONTH.fullmatch(text))]
    if all(int(found[2]) == (int(found[1]) + 1) % 100 for found in months):
        return {}
    return {found[0]: f"{found[1]}-{found[2]}-01" for found in months}


def without_code(label: str) -> str:
    """SDMX may write a code before its label, as in `Y_LT5: Less than 5 years`."""
    if label.startswith(("Y_OPEN", "Open-ended age")):  # Its label does not say where it starts.
        return "Y_OPEN"
    return re.sub(_NAME_OF_LIST, "", re.sub(_CODE_BEFORE, "", label))
