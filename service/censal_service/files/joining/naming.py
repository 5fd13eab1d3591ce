"""What the names of files and sheets say of the parts that they hold: a sex, an area, a date."""

import re
from collections import Counter

import pandas as pd

from censal.vocabulary.dates import parse_date
from censal.vocabulary.spellings import SEX_WORDS, fold
from censal_service.files import vocabulary as vocab
from censal_service.files.meaning.dating import date_in_names
from censal_service.files.meaning.labels import constant
from censal_service.files.meaning.subjects import sex_named_in
from censal_service.files.parts import Part
from censal_service.files.report import Report
from censal_service.files.vocabulary import word_set

_NO_PLACE = vocab.FILLER.union(
    vocab.MEASURES,
    vocab.RESIDENCE,
    SEX_WORDS,
    word_set(
        """hoja sheet folha planilha plan tabla tabela table cuadro quadro c parte part pagina page
    datos dados file archivo arquivo output salida export copia copy final v csv"""
    ),
) - {"la", "el", "los", "las", "a", "o"}
_SUMMARIES = {"total", "nacional", "national", "pais", "resumen", "resumo", "summary"}


def label_by_names(parts: list[Part], earlier: Part | None, report: Report) -> None:
    lacks_a_date = earlier and "date" not in earlier.frame and "date" in parts[0].frame
    if earlier and lacks_a_date and (date := date_in_names(earlier.origin.names, is_part=True)):
        _give(earlier, "date", parse_date(date), report)
    for part in parts if earlier or len(parts) > 1 else ():
        if "sex" not in part.frame and (sex := sex_named_in(part.origin.names, part.main)):
            _give(part, "sex", sex, report)
    places, slots = _places_in_names(parts), {part: _slot(part) for part in parts}
    peers = Counter(slots.values())
    names = Counter((slots[part], places[part]) for part in parts)
    has_areas = any("area" in part.frame for part in (*parts, earlier) if part)
    are_apart = len(parts) > 1 and _have_other_areas(parts)
    for part in parts:
        is_told_apart = peers[slots[part]] > 1 and names[slots[part], places[part]] == 1
        if places[part] and "area" not in part.frame and (is_told_apart or has_areas):
            _give(part, "area", places[part], report)
        is_a_name = places[part] != "Total" and re.search(r"[^\W\d]{3}", places[part])
        if is_a_name and is_told_apart and are_apart and part.stub and "parent" not in part.frame:
            _give(part, "parent", places[part], report)


def _give(part: Part, column: str, label: str, report: Report) -> None:
    keys = [name for name in ("area", "name", "parent", "date", "sex") if name in part.frame]
    before = {"area": (), "parent": ("area", "name"), "date": ("area", "name", "parent")}
    position = len([key for key in keys if key in before.get(column, keys)])
    part.frame = part.frame.copy(deep=False)
    part.frame.insert(position, column, pd.Series(constant(label, len(part.frame))))
    message = f"The `{column}` of a part was taken from its name: {label!r} for {part.origin}."
    if not any(each.message.startswith(message[:20]) for each in report.notes + report.warnings):
        if column == "area":
            report.warn("area_from_name", f"{message} The hint `area` gives another.")
        else:
            report.note("label_from_name", message)


def _slot(part: Part) -> tuple[frozenset[str], ...]:
    return tuple(frozenset(part.labels(key)) for key in ("date", "sex"))


def _have_other_areas(parts: list[Part]) -> bool:
    """Whether parts of the same date list different areas, as a sheet for each state does."""
    seen: dict[object, set[str]] = {}
    listed = 0
    for part in parts:
        areas = part.labels("name") or part.labels("area")
        seen.setdefault(_slot(part), set()).update(areas)
        listed += len(areas)
    return sum(map(len, seen.values())) > 0.7 * listed


def _places_in_names(parts: list[Part]) -> dict[Part, str]:
    sheets = Counter(part.origin.file for part in parts)
    pieces = {
        part: re.split(r"_| - ", origin.sheet if sheets[origin.file] > 1 else origin.stem)
        for part in parts
        for origin in [part.origin]
    }
    shared = set.intersection(*map(set, pieces.values())) if len(parts) > 1 else set()
    return {part: _place([p for p in own if p not in shared]) for part, own in pieces.items()}


def _place(pieces: list[str]) -> str:
    """What is left of a name without its year, and without words such as `censo` or `Hoja 2`."""
    words = re.sub(r"(?<![0-9])(1[89]|2[01])[0-9]{2}(?![0-9])", " ", " ".join(pieces)).split()
    if _SUMMARIES.intersection(map(fold, words)) and len(words) <= 3:
        return "Total"

    def is_padding(word: str) -> bool:
        own = vocab.words_of(word)
        return all(each in _NO_PLACE or (each.isdecimal() and len(each) < 2) for each in own) or (
            own[0] in _NO_PLACE and own[-1].isdecimal()
        )

    had_padding = bool(words) and is_padding(words[0])
    for end in (0, -1):
        while words and is_padding(words[end]):
            words.pop(end)
    text = " ".join(words).strip("-. ")
    return "" if had_padding and text.isdecimal() and len(text) < 4 else text
