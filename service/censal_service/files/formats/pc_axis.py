"""PC-Axis: keywords that describe a cube, and then its figures.

pyaxis reads neither labels that go on over several strings nor files with KEYS.
"""

import codecs
import math
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from censal.numerics.arrays import Ints
from censal_service.files.formats.cubes import Axis, check_size, cube_grid, reference_day, with_unit
from censal_service.files.grid import Grid, named_cells
from censal_service.files.hints import Hints, ReadLimits, unreadable
from censal_service.files.report import Report

_OPENING = re.compile(rb'\s*[A-Z][A-Z-]{2,30}(\[[a-zA-Z-]{2,5}\])? ?= ?("[^"]*"|\w+);\s*[A-Z]')
_STATEMENT = re.compile(
    r'\s*+([A-Z0-9-]++)(?:\[([^\]]*+)\])?(?:\(((?:"[^"]*+"|[^")])*+)\))?\s*='
    r'((?:"[^"]*+"|[^";])*+)(?:;|\Z)'
)
_ITEM = re.compile(r'(?:"[^"]*+"\s*+)++')
_LANGUAGES = ("es", "pt", "en")
_BYTES_PER_WORD = 40

# By keyword, language and variable.
Keywords = dict[tuple[str, str, str], str]


def is_pc_axis(data: bytes) -> bool:
    return _OPENING.match(data[:2000]) is not None


def declared_encoding(data: bytes) -> str | None:
    """The CODEPAGE, unless the file is UTF-8 whatever it says."""
    found = is_pc_axis(data) and re.search(rb'CODEPAGE ?= ?"([\w-]{1,20})"', data[:5000])
    try:
        name = codecs.lookup(found[1].decode()).name if found else ""
    except LookupError:
        return None
    is_utf_8 = bool(name) and data.decode(errors="ignore").encode() == data
    return name if name.startswith(("cp", "iso8859")) and not is_utf_8 else None


def read_pc_axis(data: bytes, hints: Hints, limits: ReadLimits, report: Report) -> list[Grid]:
    report.format = "px"
    limits.check_bytes(data.count(b'"') * _BYTES_PER_WORD)
    keywords = _keywords(data.decode())
    language = _language(keywords)

    def said(keyword: str, variable: str = "") -> list[str]:
        return _items(keywords.get((keyword, language, variable), ""))

    roles = dict.fromkeys(said("CONTVARIABLE"), "metric")
    roles |= {variable: "time" for keyword, _, variable in keywords if keyword == "TIMEVAL"}
    roles |= {variable: "geo" for keyword, _, variable in keywords if keyword == "MAP"}

    def labels(name: str) -> list[str]:
        return [with_unit(label, " ".join(said("UNITS", label))) for label in said("VALUES", name)]

    def total(name: str) -> str:
        return "".join(said("ELIMINATION", name))

    axes = [
        Axis(name, labels(name), said("CODES", name), roles.get(name, ""), total(name))
        for name in (*said("STUB"), *said("HEADING"))
    ]
    if not axes or any(not a.labels or len(a.codes) not in (0, len(a.labels)) for a in axes):
        raise unreadable("The PC-Axis file lacks STUB, HEADING, or a variable's VALUES or CODES.")
    size, figures, cells = check_size(axes, limits), keywords.get(("DATA", "", ""), ""), None
    if any(keyword == "KEYS" for keyword, _, _ in keywords):
        figures, cells = _keyed(figures, axes, len(said("STUB")))
    words = pc.utf8_split_whitespace(re.sub('[",;]', " ", figures).strip()).values
    if len(words) != (wanted := size if cells is None else len(cells)):
        raise unreadable(f"The PC-Axis file has {len(words):,} figures for {wanted:,} cells.")
    # Dots stand for no data, and a point is always a decimal point.
    is_number = pc.match_substring_regex(words, r"^-?[0-9]*\.?[0-9]+$")
    values = named_cells("Number", words.cast(pa.string()), is_number)
    titles = [*said("CONTENTS"), *said("TITLE"), *(f"({unit})" for unit in said("UNITS"))]
    measures = [label for name in said("CONTVARIABLE") for label in said("VALUES", name)]
    periods = [text for measure in ("", *measures) for text in said("REFPERIOD", measure)]
    return [cube_grid(axes, values, [*titles, *reference_day(periods)], cells)]


def _keywords(text: str) -> Keywords:
    keywords, at = {}, 0
    while found := _STATEMENT.match(text, at):
        variable = next(iter(_items(found[3] or "")), "")
        if found[1] == "DATA":  # Some writers end each line of figures with a semicolon.
            keywords["DATA", "", ""] = text[found.start(4) :]
            break
        keywords[found[1], found[2] or "", variable], at = found[4], found.end()
    return keywords


def _items(text: str) -> list[str]:
    """Strings with no comma between them are one."""
    return [re.sub(r'"\s*"', "", item.strip())[1:-1].strip() for item in _ITEM.findall(text)]


def _language(keywords: Keywords) -> str:
    """One that Censal knows. The file's main language goes by no name."""
    if set(_items(keywords.get(("LANGUAGE", "", ""), '"en"'))) & set(_LANGUAGES):
        return ""
    translated = {language for keyword, language, _ in keywords if keyword == "VALUES"}
    return next((language for language in _LANGUAGES if language in translated), "")


def _keyed(text: str, axes: list[Axis], stubs: int) -> tuple[str, Ints]:
    """The figures and their cells, where each line starts with its own labels or codes."""
    lookups = [
        {key: at for keys in (axis.labels, axis.codes) for at, key in enumerate(keys)}
        for axis in axes[:stubs]
    ]
    width = math.prod(len(axis.labels) for axis in axes[stubs:])
    figures, starts = [], []
    for line in filter(str.strip, text.replace(";", "").splitlines()):
        keys = re.findall(r'"([^"]*)"', line)[:stubs]
        try:
            position = [lookup[key.strip()] for lookup, key in zip(lookups, keys, strict=True)]
        except (KeyError, ValueError):
            raise unreadable("A line of the PC-Axis file has keys that it does not list.") from None
        starts.append(np.ravel_multi_index(position, [len(a.labels) for a in axes[:stubs]]) * width)
        figures.append(line.split('"', 2 * stubs)[-1])
    return " ".join(figures), np.add.outer(np.array(starts, np.intp), np.arange(width)).ravel()
