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
_QUOTED = r"'[^']*'|\"[^\"]*\""
_NAME_OR_QUOTED = re.compile(rf"({_QUOTED})|[A-Za-z]\w*")
_LABEL_OF_KEY = re.compile(r"\b(sex|age|method|kind) '([a-z_]+)'")
_NAME_OR_HINT = re.compile(r"([a-z][a-z_]*|\w+:[a-z]+)(?:=(.+))?")
_LONGEST_SENTENCE = 1_000
_MOST_CUTS = 5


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
        if " \N{MULTIPLICATION SIGN} " in text:  # a class of size and type
            return re.sub(r"all (types|sizes)", lambda pool: self.term(pool[0]).lower(), text)
        is_name = re.fullmatch(r"[a-z][a-z_]*", text) or text in catalogue(self.code, "terms")
        return self.term(text) if is_name else text

    def description(self, text: str) -> str | None:
        """A description from the API, if it can be given in this language."""
        text = text.replace("\n", " ")
        return text if self.code == "en" else catalogue(self.code, "descriptions").get(text)

    def message(self, code: str, message: str) -> str:
        """A warning or a fault. One with no translation follows what its code means."""
        if self.code != "en" and (said := self._by_sentence(sentences(message))):
            return re.sub(r"`(.*?)`", lambda code: self._code_in_words(code[1]), said)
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

    def _by_sentence(self, parts: Sequence[str]) -> str | None:
        """A name such as `Gral. Roca` cuts a sentence, so a few parts may have to make one."""
        said_from = {len(parts): ""}
        for start in reversed(range(len(parts))):
            for stop in range(start + 1, start + 1 + _MOST_CUTS):
                if stop in said_from and (said := self._translated(" ".join(parts[start:stop]))):
                    said_from[start] = f"{said} {said_from[stop]}".strip()
                    break
        return said_from.get(0)

    def _translated(self, text: str, whole: bool = True) -> str | None:
        """A whole sentence, or a phrase that fills a gap in one."""
        if len(text) > _LONGEST_SENTENCE:
            return None
        for pattern, translation in self._templates[whole]:
            found = pattern.fullmatch(text)
            # A gap at the very start must not swallow what the sentence is about.
            if found and not (whole and pattern.pattern[0] == "(" and ": " in found[1]):
                return self._filled(translation, found.groups())
        described = catalogue(self.code, "descriptions").get(text if whole else f"{text}.")
        if not whole:
            return described and _uncapitalized(described[:-1])
        return described or self._after_its_subject(text)

    def _after_its_subject(self, text: str) -> str | None:
        """A sentence may follow the name of what it is about, such as a file's."""
        about, _, rest = text.partition(": ")
        said = rest and (self._translated(rest) or self._translated(rest[:1].upper() + rest[1:]))
        return f"{self._particular(about)}: {said}" if said else None

    def _filled(self, translation: str, gaps: Sequence[str]) -> str:
        """What stands between backticks is a code, and is put in words as a whole."""
        worded = [self._particular(gap) for gap in gaps]
        parts = enumerate(translation.split("`"))
        return "`".join(part.format(*(gaps if at % 2 else worded)) for at, part in parts)

    def _particular(self, text: str) -> str:
        """A number, some of the API's names, a phrase, or else a user's own text."""
        if re.fullmatch(r"-?\d{1,3}(,\d{3})+(\.\d+)?|-?\d+\.\d+", text):
            return self.number(float(text.replace(",", "")), len(text.partition(".")[2]))
        if "; " in text and not self.description(f"{text}."):
            return "; ".join(map(self._particular, text.split("; ")))
        return self._names_in_words(text) or self._translated(text, whole=False) or text

    def _names_in_words(self, text: str) -> str | None:
        """Nothing but the API's names and quoted values, as in `area 'Sur' and sex 'male'`."""
        terms = catalogue(self.code, "terms")
        names = [found[0] for found in _NAME_OR_QUOTED.finditer(text) if not found[1]]
        if not names or not all(name in terms for name in names):
            return None
        text = _LABEL_OF_KEY.sub(lambda key: f"{key[1]} '{terms.get(key[2], key[2])}'", text)
        if re.fullmatch(r"[a-z][\w.]+", text):  # a path in a request
            text = text.replace(".", ", ")
        return _NAME_OR_QUOTED.sub(lambda name: name[1] or _uncapitalized(terms[name[0]]), text)

    def _code_in_words(self, code: str) -> str:
        """A name, or a hint such as `sex=M:female`, as the forms label it."""
        if not (found := _NAME_OR_HINT.fullmatch(code)):
            return code
        name, value = found.groups()
        before, colon, last = (value or name).rpartition(":")
        worded = before + colon + catalogue(self.code, "terms").get(last, last)
        quoted = "«{}»" if self.code == "es" else "“{}”"
        return quoted.format(f"{self.term(name)}: {worded}" if value else worded)

    def _in_words(self, message: str) -> str:
        names = rf"({_QUOTED})|\b[a-z]+(_[a-z]+)+\b"
        return re.sub(names, lambda n: n[1] or self.term(n[0]).lower(), message).replace("`", "")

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
