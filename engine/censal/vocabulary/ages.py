"""Age labels: `7`, `0-4` and `85+`, in completed years with both ends included."""

import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from censal.errors import Fault, InputError, quotable
from censal.vocabulary.dates import MONTHS, serial_date
from censal.vocabulary.spellings import MAX_LABEL_LENGTH, UNKNOWN, AmbiguousError, fold

UNKNOWN_AGE = "unknown"
OLDEST_AGE = 130

_AGE = re.compile(r"([0-9]{1,3})(?:\.0|\s*-\s*([0-9]{1,3})|\s*(\+))?")
# Words that say nothing of which ages are meant.
_PADDING = re.compile(
    r"(?<![a-z])(?:anos?|years?|yrs?|y(?=[0-9]|_[lg][te]|$)|old|of|aged?|ages|edad|idade|de|desde|from|entre"
    r"|cumplidos|completos)(?![a-z])|[_()]"
)
_RANGE = re.compile(r"([0-9]+)(?: ?(?:-|a|to?|y|e|ate|hasta|through) ?| )([0-9]+)")
_OPEN = re.compile(
    r"([0-9]+) ?(?:(?:y|e|o|ou|and|or|&|en|em) ?)?"
    r"(?:\+|mas|mais|over|older|more|above|up|plus|mayores|adelante|diante)|(?:>=|≥|ge) ?([0-9]+)"
)
_UNDER = re.compile(
    r"(?:menor(?:es)?|menos|under|less than|lt|<) ?(?:que |a )?([0-9]+|uno?|um|one)"
)
_AT_LEAST = re.compile(r"^ma[yi]or(?:es)? ou? igua(?:l|les|is) (?:a|que) (?:([0-9]+)|uno?|um)$")
_UP_TO = re.compile(
    r"([0-9]+) (?:y|o|ou|and|or) (?:menos|under|less)|(?:hasta|ate|<=|le) ?([0-9]+)"
)
_OVER = re.compile(r"(?:mayor(?:es)?|mas|mais|over|>|\+) ?([0-9]+)")
# The groups that a spreadsheet takes for dates, by the two numbers that stay in the date.
_MADE_DATES = {frozenset(pair): f"{pair[0]}-{pair[1]}" for pair in ((1, 4), (5, 9), (10, 14))}


class AgeGroup(NamedTuple):
    """Exact ages from `start` up to, but not including, `stop`, which is infinite when open."""

    start: int
    stop: float

    @classmethod
    def of(cls, label: str) -> "AgeGroup":
        match = _AGE.fullmatch(label)
        if match:
            first, last = int(match[1]), int(match[2] or match[1])
            if first <= last <= OLDEST_AGE:
                return cls(first, math.inf if match[3] else last + 1)
        raise ValueError("Write an age as 7, 0-4, 85+ or unknown.")

    @property
    def width(self) -> float:
        return self.stop - self.start

    @property
    def label(self) -> str:
        if math.isinf(self.stop):
            return f"{self.start}+"
        return str(self.start) if self.width == 1 else f"{self.start}-{int(self.stop) - 1}"


def parse_age(value: object, last_stop: float | None = None) -> str:
    """Return the standard label of an age group, such as `De 0 a 4 años` or `85 y más`."""
    folded = fold(value)[:MAX_LABEL_LENGTH]
    if UNKNOWN.fullmatch(folded):
        return UNKNOWN_AGE
    text = " ".join(_PADDING.sub(" ", folded).split()).rstrip(".")
    text = _AT_LEAST.sub(lambda found: f"{found[1] or 1}+", text)
    if text == "y open" and last_stop is not None:  # SDMX's, which starts where the others end
        text = f"{last_stop}+"
    elif ages := _RANGE.fullmatch(text):
        text = f"{ages[1]}-{ages[2]}"
    elif ages := _OPEN.fullmatch(text):
        text = f"{ages[1] or ages[2]}+"
    elif ages := _UNDER.fullmatch(text):
        text = f"0-{int(ages[1]) - 1}" if ages[1].isdigit() else "0"
    elif ages := _UP_TO.fullmatch(text):
        text = f"0-{ages[1] or ages[2]}"
    elif ages := _OVER.fullmatch(text):
        if last_stop not in (int(ages[1]), int(ages[1]) + 1):
            raise AmbiguousError("This may or may not take in the age that it names. Write 85+.")
        text = f"{last_stop}+"
    return AgeGroup.of(age_behind_date(folded) or text).label


def age_parser(column: Iterable[object]) -> Callable[[object], str]:
    """A `parse_age` for the values of one column, where `Más de 84` starts as the others end."""
    stops = []
    for value in column:
        with suppress(ValueError):
            stops.append(AgeGroup.of(parse_age(value)).stop)
    return partial(parse_age, last_stop=max(filter(math.isfinite, stops), default=None))


def age_behind_date(text: str) -> str | None:
    """The group that a spreadsheet turned into this date: 5-9 for `5-sep` or `2020-05-09`."""
    if re.fullmatch(r"[3-6][0-9]{4}(\.0)?", text):
        text = serial_date(int(text[:5])).isoformat()
    parts = re.split(r"[-/. ]+", re.sub(r"[t ]00:00.*", "", text))
    if len(parts) not in (2, 3) or not all(p.isdecimal() or p in MONTHS for p in parts):
        return None
    numbers = [MONTHS.get(part) or int(part) for part in parts]
    if len(parts) == 2:
        return _MADE_DATES.get(frozenset(numbers)) if MONTHS.keys() & parts else None
    year = numbers.pop(0 if numbers[0] > 31 else 2)
    if year % 100 == 14 and set(numbers) == {1, 10}:  # 10-14 was taken for October 2014.
        return "10-14"
    return _MADE_DATES.get(frozenset(numbers))


def age_order(label: str) -> tuple[float, float]:
    """Sort key for standard labels: youngest first, unknown last."""
    return (math.inf, math.inf) if label == UNKNOWN_AGE else AgeGroup.of(label)


def read_age_group(label: object, field: str) -> AgeGroup:
    """Read an age group that is an argument, not a cell of a table."""
    try:
        return AgeGroup.of(str(label).strip())
    except ValueError:
        message = "Write an age group as 7, 0-4 or 85+."
        raise InputError(
            Fault("invalid_age", message, field=field, value=quotable(label))
        ) from None
