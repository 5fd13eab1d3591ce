"""The table of a run's warnings, which has every area that they concern."""

from collections.abc import Iterable

import pandas as pd

from censal.results import Result
from censal.tabular.columns import AREA, METHOD, NAME, Column, Kind, Table

WARNINGS = Table(
    "warnings",
    "A row for each warning and each area that it concerns. A run with no warning lacks it.",
    (
        AREA.meaning("The area or parent, if the warning names any.").nullable(),
        NAME,
        Column("code", Kind.TEXT, "The kind of warning, for programs."),
        METHOD.meaning("The method that it concerns, if only one.").nullable(),
        Column("message", Kind.TEXT, "What was repaired or is in doubt."),
    ),
)


def with_warnings_table(result: Result, inputs: Iterable[pd.DataFrame]) -> Result:
    """Areas take their names from the results, or from the `inputs` if they were left out."""
    if not result.warnings:
        return result
    rows = pd.DataFrame(
        [(w.all_areas or w.areas or ("",), w.code, w.method, w.message) for w in result.warnings],
        columns=["area", "code", "method", "message"],
    )
    # Each text is held once, however many areas it is said of.
    rows = rows.astype(dict.fromkeys(("code", "method", "message"), "str"))
    rows = rows.astype(dict.fromkeys(("code", "method", "message"), "category")).explode("area")
    rows = rows.sort_values("area", kind="stable", ignore_index=True)
    smallest_named = sorted((t for t in result.tables.values() if "name" in t), key=len)[:1]
    names = _names({*rows["area"]} - {""}, [*smallest_named, *inputs])
    area = rows["area"].where(rows["area"] != "")
    rows["area"] = area.astype("str").astype("category")
    rows.insert(1, "name", area.map(names).astype("str").astype("category"))
    return Result({**result.tables, WARNINGS.name: rows}, result.warnings)


def _names(areas: set[str], frames: Iterable[pd.DataFrame]) -> dict[str, str]:
    names: dict[str, str] = {}
    for frame in frames:
        if areas <= names.keys():
            break
        if "area" in frame and "name" in frame:
            pairs = frame[["area", "name"]].dropna().astype("str").drop_duplicates()
            names = dict(pairs.to_numpy().tolist()) | names
    return names
