"""Where each mark of the report's charts goes. The templates turn them into SVG."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from censal.numerics.arrays import Floats
from censal.vocabulary.ages import AgeGroup
from censal.vocabulary.dates import decimal_years
from censal_service.languages import Language

Drawing = dict[str, Any]

WIDTH, HEIGHT = 360, 220
_TOP, _BOTTOM = 10, HEIGHT - 24
_LETTER = 6.2  # the width of a digit


@dataclass(frozen=True)
class Scale:
    least: float
    most: float
    start: float
    end: float

    def __call__(self, values: Any) -> Any:
        share = (np.asarray(values, float) - self.least) / (self.most - self.least or 1)
        return np.round(self.start + share * (self.end - self.start), 1)


def round_steps(least: float, most: float, count: int = 4) -> Floats:
    """Round whole numbers, in about `count` steps, that reach from `least` to `most`."""
    rough = max((most - least) / count, 1)
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    first = math.floor(least / step)
    return step * np.arange(first, max(math.ceil(most / step), first + 1) + 1, dtype=float)


def _points(x: Floats, y: Floats) -> str:
    return " ".join(f"{a:g},{b:g}" for a, b in zip(x, y, strict=True))


def _frame(years: Floats, values: Floats, language: Language) -> tuple[Scale, Scale, Drawing]:
    """Axes of years and persons. Persons start at nought, so that a small change looks small."""
    levels = round_steps(min(values.min(), 0), max(values.max(), 0))
    labels = [language.number(level, signed=level < 0) for level in levels]
    left = 8 + _LETTER * max(map(len, labels))
    first, last = math.floor(years.min()), math.ceil(years.max())
    x = Scale(first, last, left + 8, WIDTH - 16)
    y = Scale(levels[0], levels[-1], _BOTTOM, _TOP)
    ticks = [year for year in round_steps(first, last, 6) if first <= year <= last]
    axes = {
        "left": left,
        "levels": list(zip(y(levels), labels, strict=True)),
        "years": [(x(year), int(year)) for year in ticks],
    }
    return x, y, axes


def over_time(censuses: pd.DataFrame, path: pd.DataFrame, language: Language) -> Drawing:
    """`path` begins at the census that it grows from, and has `lower` and `upper`."""
    counted, projected = decimal_years(censuses["date"]), decimal_years(path["date"])
    values = np.concatenate([censuses["population"].to_numpy(float), path["upper"]])
    x, y, axes = _frame(np.concatenate([counted, projected]), values, language)
    outline = np.concatenate([path["upper"], path["lower"].to_numpy()[::-1]])
    return axes | {
        "band": _points(x(np.concatenate([projected, projected[::-1]])), y(outline)),
        "line": _points(x(projected), y(path["population"])),
        "past": _points(x(counted), y(censuses["population"])),
        "censuses": list(zip(x(counted), y(censuses["population"]), strict=True)),
        "end": (x(projected[-1]), y(path["population"].iloc[-1])),
    }


def flows(components: pd.DataFrame, columns: Sequence[str], language: Language) -> Drawing:
    """Each period's figures by the year, so that a short period does not pass for a fall."""
    starts, ends = decimal_years(components["date"]), decimal_years(components["end_date"])
    yearly = components[list(columns)].to_numpy(float) / (ends - starts)[:, None]
    edges = np.column_stack([starts, ends]).ravel()
    x, y, axes = _frame(edges, yearly, language)
    lines = [_points(x(edges), y(np.repeat(values, 2))) for values in yearly.T]
    return axes | {"lines": dict(zip(columns, lines, strict=True)), "nought": y(0)}


def _bars(cells: pd.DataFrame) -> pd.DataFrame:
    """Persons in each five years of age, by sex. An open group is drawn five years wide."""
    groups = [AgeGroup.of(age) for age in cells["age"]]
    starts = np.array([group.start for group in groups])
    stops = np.array(
        [group.stop if group.width < math.inf else group.start + 5 for group in groups]
    )
    narrow = starts // 5 == (stops - 1) // 5
    bars = cells.assign(
        start=np.where(narrow, starts // 5 * 5, starts),
        stop=np.where(narrow, starts // 5 * 5 + 5, stops),
    )
    bars = bars.groupby(["sex", "start", "stop"])["population"].sum().reset_index()
    return bars.assign(length=5 * bars["population"] / (bars["stop"] - bars["start"]))


def pyramids(populations: Sequence[pd.DataFrame], language: Language) -> list[Drawing]:
    """A pyramid for each population, all on one scale."""
    each = [_bars(cells) for cells in populations]
    steps = round_steps(0, max(bars["length"].max() for bars in each), 3)
    top = max(bars["stop"].max() for bars in each)
    y, middle, gap = Scale(0, top, _BOTTOM, _TOP), WIDTH / 2, 13
    sides = {
        "male": Scale(0, steps[-1], middle - gap, 32),
        "female": Scale(0, steps[-1], middle + gap, WIDTH - 32),
    }
    labels = [language.number(step) for step in steps]
    if _LETTER * (len(labels[-1]) + 2) > sides["female"](steps[1]) - sides["female"](0):
        labels[1:-1] = [""] * (len(labels) - 2)  # They would run into each other.
    axes = {
        "ticks": [tick for x in sides.values() for tick in zip(x(steps), labels, strict=True)],
        "ages": [(y(age), age) for age in range(0, int(top), 20)],
    }

    def box(sex: str, start: int, stop: int, length: float) -> tuple[object, ...]:
        left, right = sorted(sides[sex]([0, length]))
        return sex, left, y(stop), round(right - left, 1), round(y(start) - y(stop) - 0.8, 1)

    columns = ["sex", "start", "stop", "length"]
    return [axes | {"boxes": [box(*bar) for bar in bars[columns].to_numpy()]} for bars in each]


def ranking(changes: Floats) -> list[tuple[float, float]]:
    """The left edge and the width of a bar from nought to each change, in hundredths."""
    x = Scale(min(changes.min(), 0), max(changes.max(), 0), 0, 100)
    edges = [sorted(x([0, change])) for change in changes]
    return [(left, round(right - left, 1)) for left, right in edges]
