"""Words, numbers and dates in a reader's language. What a catalogue lacks stays in English."""

import datetime
import json
import re
from collections.abc import Mapping, Sequence
from functools import cache, cached_property, lru_cache
from importlib.resources import files

from babel import Locale, UnknownLocaleError
from babel.dates import format_date
from babel.numbers import format_decimal

# A language, perhaps with the region whose numbers are wanted: `es-MX` writes 1,234.5.
LANGUAGE_PATTERN = r"^(en|es|pt)(-[A-Za-z0-9]{2,3})?$"
_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_BETWEEN_SENTENCES = re.compile(r"(?<=[.?])\s+(?=[^a-z])")
_PART_OF_MEASURE = re.compile(r"(.+)_(lower|upper|standard_error)")
_LONGEST_SENTENCE = 1_000


@cache
def catalogue(code: str, part: str) -> Mapping[str, str]:
    """The workbench's scripts read the same files."""
    file = files("censal_service").joinpath("web", "static", "locales", code, f"{part}.json")
    return json.loads(file.read_text("utf-8")) if file.is_file() else {}


def sentences(message: str) -> list[str]:
    return _BETWEEN_SENTENCES.split(message.strip())


def _uncapitalized(label: str) -> str:
    return label[:1].lower() + label[1:]


class Language:
    def __init__(self, tag: str = "en") -> None:
        self.code = tag[:2]
        try:
            self._locale = Locale.parse(tag, sep="-")
        except (UnknownLocaleError, ValueError):
            self._locale = Locale(self.code)

    def t(self, phrase: str, **values: object) -> str:
        """A phrase, with its `{placeholders}` filled."""
        translated = catalogue(self.code, "phrases").get(phrase, phrase)
        return _PLACEHOLDER.sub(lambda name: str(values.get(name[1], name[0])), translated)

    def term(self, name: str) -> str:
        """The label for one of the API's names: a column, field, method or analysis."""
        if known := catalogue(self.code, "terms").get(name):
            return known
        if parts := _PART_OF_MEASURE.fullmatch(name):
            return f"{self.term(parts[1])} ({self.term(parts[2]).lower()})"
        words = name.replace("_", " ")
        return words[:1].upper() + words[1:]

    def term_or_text(self, text: str) -> str:
        """The label for a value, unless it is plainly a user's own text."""
        is_name = re.fullmatch(r"[a-z][a-z_]*", text) or text in catalogue(self.code, "terms")
        return self.term(text) if is_name else text

    def description(self, text: str) -> str | None:
        """A description from the API, if it can be given in this language."""
        text = text.replace("\n", " ")
        return text if self.code == "en" else catalogue(self.code, "descriptions").get(text)

    def message(self, code: str, message: str) -> str:
        """A warning or a fault. One with no translation follows what its code means."""
        parts = [self._translated(sentence) for sentence in sentences(message)]
        if self.code != "en" and all(parts):
            return " ".join(filter(None, parts)).replace("`", "")
        meaning = catalogue(self.code, "codes").get(code)
        return f"{meaning} ({self._in_words(message)})" if meaning else self._in_words(message)

    def number(self, value: float, decimals: int = 0, signed: bool = False) -> str:
        value = round(value, decimals) + 0.0  # never -0
        digits = "#,##0" + ("." + "0" * decimals if decimals else "")
        pattern = f"+{digits};\N{MINUS SIGN}{digits}" if signed and value else digits
        return format_decimal(value, pattern, self._locale)

    def percent(self, value: float, signed: bool = False, decimals: int = 1) -> str:
        return self.number(value, decimals, signed) + ("\u00a0%" if self.code == "es" else "%")

    def date(self, iso: str) -> str:
        pattern = "d MMMM y" if self.code == "en" else "long"
        return format_date(datetime.date.fromisoformat(iso), pattern, self._locale)

    def _translated(self, text: str, whole: bool = True) -> str | None:
        """A whole sentence, or a phrase that fills a gap in one."""
        if len(text) > _LONGEST_SENTENCE:
            return None
        for pattern, translation in self._templates[whole]:
            if found := pattern.fullmatch(text):
                return self._filled(translation, found.groups())
        # A sentence may follow the name of what it is about, such as a file's.
        about, colon, rest = text.partition(": ")
        said = whole and colon and self._translated(rest[:1].upper() + rest[1:])
        return f"{self._particular(about)}: {said}" if said else None

    def _filled(self, translation: str, gaps: Sequence[str]) -> str:
        """What stands between backticks is to be typed, and so stays as it is."""
        worded = [self._particular(gap) for gap in gaps]
        parts = enumerate(translation.split("`"))
        return "`".join(part.format(*(gaps if at % 2 else worded)) for at, part in parts)

    def _particular(self, text: str) -> str:
        """A number, some of the API's names, a phrase, or else a user's own text."""
        if re.fullmatch(r"-?\d{1,3}(,\d{3})+(\.\d+)?|-?\d+\.\d+", text):
            return self.number(float(text.replace(",", "")), len(text.partition(".")[2]))
        if "; " in text:
            return "; ".join(map(self._particular, text.split("; ")))
        terms = catalogue(self.code, "terms")
        if all(name in terms for name in re.split(r",? |\.", text)):
            names = text.replace(".", ", ")
            return re.sub(r"[^, ]+", lambda name: _uncapitalized(terms[name[0]]), names)
        return self._translated(text, whole=False) or text

    def _in_words(self, message: str) -> str:
        names = r"\b[a-z]+(_[a-z]+)+\b"
        return re.sub(names, lambda name: self.term(name[0]).lower(), message).replace("`", "")

    @cached_property
    def _templates(self) -> dict[bool, list[tuple[re.Pattern[str], str]]]:
        """Sentences and phrases apart. The most definite come first, as `Give {0}.` fits much."""
        templates: dict[bool, list[tuple[re.Pattern[str], str]]] = {True: [], False: []}
        for english in sorted(catalogue(self.code, "messages"), key=len, reverse=True):
            pattern = "(.*?)".join(map(re.escape, re.split(r"\{\d\}", english)))
            translation = catalogue(self.code, "messages")[english]
            templates[english.endswith((".", "?"))].append((re.compile(pattern), translation))
        return templates


@lru_cache(maxsize=32)
def language_of(tag: str) -> Language:
    return Language(tag)
