"""Columns that are aligned with spaces, as in the Human Mortality Database."""

import re
from collections import Counter
from dataclasses import replace

from censal_service.files.formats.delimited import read_delimited
from censal_service.files.grid import Grid, matches
from censal_service.files.hints import Hints, ReadLimits
from censal_service.files.report import Report
from censal_service.files.vocabulary import YEAR_START

_SAMPLE_BYTES = 2**14
_GAP = re.compile(rb" {2,}")
_SEPARATOR = re.compile(rb"[\t;|]|,(?![0-9])|(?<![0-9]),")
_OF_PUBLICATION = re.compile(r"\s*(Last modified|Methods Protocol).*")
# Only capitals tell these from `lx`.
_LIFE_TABLE = {b" Lx ": b" person_years ", b" Tx ": b" person_years_above "}


def is_aligned(data: bytes) -> bool:
    lines = [line for line in data[:_SAMPLE_BYTES].splitlines() if line.strip()]
    return sum(map(_is_a_row, lines)) >= max(0.6 * len(lines), 2)


def _is_a_row(line: bytes) -> bool:
    return _GAP.search(line.strip()) is not None and not _SEPARATOR.search(line)


def read_aligned(data: bytes, hints: Hints, limits: ReadLimits, report: Report) -> list[Grid]:
    lines = data[:_SAMPLE_BYTES].splitlines()
    start = next(at for at, line in enumerate(lines) if _is_a_row(line))
    titles = [_OF_PUBLICATION.sub("", line.decode()).strip(" ,\t") for line in lines[:start]]
    rows = [line for line in lines[start:-1] if line.strip()]
    # One space parts two cells only where no cell has a space in it.
    gap = rb" +" if len(Counter(len(row.split()) for row in rows)) == 1 else _GAP.pattern
    body = re.sub(rb"\r\n?", b"\n", data).split(b"\n", start)[-1]
    for written, name in _LIFE_TABLE.items():
        body = body.replace(written, name, 1)
    # Where its territory changed, a year comes twice: `1959-` before, and `1959+` after.
    body = re.sub(rb"(?m)^ *([0-9]{4})\+ ", rb"\1  ", re.sub(rb"(?m)^ *[0-9]{4}- .*", b"", body))
    cells = re.sub(gap, b"\t", re.sub(rb"(?m)^ +|(?<! ) +$", b"", body))
    grid = read_delimited(b"\n" * start + cells, hints.but(separator="tab"), limits, report)
    report.separator = " "
    if any(_OF_PUBLICATION.search(line.decode()) for line in lines[:start]):
        # The mortality and fertility databases write decimal points, and count on 1 January.
        typed = [replace(c, typed=matches(c.text, r"^[0-9]+\.[0-9]+$")) for c in grid.columns]
        grid = replace(grid, columns=typed)
        titles += [YEAR_START for title in titles if "Population size" in title]
    return [replace(grid, titles=tuple(filter(None, titles)))]
