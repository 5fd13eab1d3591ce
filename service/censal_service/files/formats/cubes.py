"""A cube of figures, as PC-Axis and JSON-stat hold one, laid out with a row for each cell."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from censal.numerics.arrays import Ints
from censal.vocabulary.dates import DATE_IN_WORDS
from censal.vocabulary.spellings import fold
from censal_service.files import vocabulary as vocab
from censal_service.files.grid import Cells, Grid, named_cells
from censal_service.files.hints import ReadLimits


@dataclass(frozen=True)
class Axis:
    """`role` is `geo`, `time` or `metric`, where the file says so."""

    name: str
    labels: list[str]
    codes: list[str]
    role: str = ""
    total: str = ""  # the label that stands for all the others, where the file says so

    @property
    def is_of_places(self) -> bool:
        words = set(vocab.words_of(self.name))
        is_of_people = words & (vocab.ELSEWHERE | vocab.OF_A_PERSON)
        return bool(self.role == "geo" or words & vocab.PLACE_WORDS) and not is_of_people


def with_unit(label: str, unit: str) -> str:
    """Where each measure has a unit of its own, one that multiplies it must not be lost."""
    said = f"({fold(unit)})"
    is_a_multiple = vocab.IN_THOUSANDS.search(said) or vocab.IN_MILLIONS.search(said)
    return f"{label} ({unit})" if is_a_multiple else label


def reference_day(periods: Sequence[str]) -> list[str]:
    """As a title, the day of the year on which all of a cube's measures were counted."""
    found = (DATE_IN_WORDS.search(fold(period)[:200]) for period in periods)
    days = {words[0] if words and not words["year"] else "" for words in found}
    return [f"at {day}" for day in days if day and len(days) == 1]


def check_size(axes: Sequence[Axis], limits: ReadLimits) -> int:
    """The cells of a cube, if it fits once each has its labels written out."""
    size = math.prod(len(axis.labels) for axis in axes)
    limits.check_table(size * (len(axes) + 2))
    for axis in axes:
        written = sum(map(len, (*axis.labels, *axis.codes)))
        limits.check_bytes(written * size // max(len(axis.labels), 1))
    return size


def cube_grid(
    axes: Sequence[Axis], values: Cells, titles: Sequence[str], cells: Ints | None = None
) -> Grid:
    """`values` are headed, and those of `cells`, or else of all, with the last axis fastest."""
    cells = np.arange(len(values.raw) - 1) if cells is None else cells
    positions = np.unravel_index(cells, [len(axis.labels) for axis in axes])
    columns = []
    for axis, position in zip(axes, positions, strict=True):
        if axis.role == "metric" and len(axis.labels) == 1:
            titles = [*titles, *axis.labels]
            continue
        for header, texts in _columns_for(axis).items():
            columns.append(named_cells(header, pa.array(texts, pa.string()).take(position)))
    return Grid([*columns, values], has_schema=True, titles=tuple(filter(None, titles)))


def _columns_for(axis: Axis) -> dict[str, list[str]]:
    if axis.role in ("time", "metric"):
        return {"period" if axis.role == "time" else "indicator": axis.labels}
    if not axis.is_of_places:
        return {axis.name: _with_a_plain_total(axis)}
    if not axis.codes or axis.codes == axis.labels:
        return {"place": _indented(axis.labels)}
    names = [
        label.removeprefix(code).lstrip(" :-") if label.startswith(f"{code} ") else label
        for code, label in zip(axis.codes, axis.labels, strict=True)
    ]
    return {"Area": axis.codes, "Name of area": _indented(names)}


def _with_a_plain_total(axis: Axis) -> list[str]:
    """Switzerland writes `Zivilstand - Total`."""
    totals = [t for t in axis.labels if t == axis.total or t.lower().endswith(" - total")]
    if len(totals) != 1 or len(axis.labels) < 3 or any(map(vocab.is_total, axis.labels)):
        return axis.labels
    return ["Total" if label == totals[0] else label for label in axis.labels]


def _indented(names: list[str]) -> list[str]:
    """Switzerland marks cantons, districts and communes with `-`, `>>` and dots."""
    if not any(name.startswith((">> ", "......")) for name in names):
        return names
    return [
        re.sub("^- ", "  ", re.sub("^>> ", "    ", re.sub(r"^\.{6}", " " * 6, n))) for n in names
    ]
