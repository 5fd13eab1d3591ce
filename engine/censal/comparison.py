"""Two tables side by side, such as this year's projection and last year's."""

from dataclasses import replace

import pandas as pd

from censal.errors import Fault, Faults, InputError
from censal.numerics.arrays import divide
from censal.results import Result, warn_of
from censal.tabular.checks import check_table, labels_of
from censal.tabular.columns import (
    AGE,
    AREA,
    DATE,
    METHOD,
    NAME,
    SEX,
    Column,
    Kind,
    Table,
    measure_column,
)
from censal.tabular.frames import arrange

_VARIANT = Column("variant", Kind.TEXT, "The variant of the assumptions.")
_KEYS = tuple(column.nullable() for column in (AREA, METHOD, _VARIANT, DATE, SEX, AGE))
_KEY_NAMES = tuple(column.name for column in _KEYS)
_VALUE = measure_column("population", "The figure, unless `column` names another.")

BASELINE = Table("baseline", "The table to compare with.", (*_KEYS, NAME, _VALUE), _KEY_NAMES)
ALTERNATIVE = replace(BASELINE, name="alternative", description="The table to compare.")
DIFFERENCES = Table(
    "differences",
    "Each row of either table, with its figure in both.",
    (
        _KEYS[0],
        NAME,
        *_KEYS[1:],
        measure_column("baseline", "The figure in the baseline; blank if it has no such row."),
        measure_column("alternative", "The figure in the alternative; blank if it has none."),
        measure_column("difference", "alternative − baseline."),
        measure_column("percent_difference", "100 × difference / baseline."),
    ),
)


def compare_tables(
    baseline: pd.DataFrame, alternative: pd.DataFrame, *, column: str = "population"
) -> Result:
    """Match rows on the keys that both tables have, and give the differences in `column`.

    `method` and `variant` are keys only where a table has several, so that two runs of one
    method each can be compared even if the methods differ.
    """
    if column in (*_KEY_NAMES, NAME.name):
        message = "Name a column of numbers."
        raise InputError(Fault("invalid_option", message, field="column", value=column))
    columns = (*_KEYS, NAME, replace(_VALUE, name=column, required=True))
    with Faults() as faults:
        first = check_table(baseline, replace(BASELINE, columns=columns), faults)
        second = check_table(alternative, replace(ALTERNATIVE, columns=columns), faults)
    first, second = _without_lone_labels(first), _without_lone_labels(second)
    keys = [key for key in _KEY_NAMES if key in first and key in second]
    _refuse_ambiguous(first, keys, BASELINE.name)
    _refuse_ambiguous(second, keys, ALTERNATIVE.name)

    if "name" in first:
        second = second.drop(columns="name", errors="ignore")
    pairs = first.rename(columns={column: "baseline"}).merge(
        second.rename(columns={column: "alternative"}),
        how="outer" if keys else "cross",
        on=keys or None,
        indicator=True,
    )
    order = [key for key in _KEY_NAMES if key in pairs]
    pairs = pairs.astype(dict.fromkeys(order, "category")).sort_values(order, ignore_index=True)
    difference = (pairs["alternative"] - pairs["baseline"]).to_numpy()
    percent = 100 * divide(difference, pairs["baseline"].to_numpy())
    table = pairs.assign(difference=difference, percent_difference=percent)
    lone = labels_of(pairs, "area")[pairs["_merge"] != "both"]
    message = "These areas have rows that only one of the tables has."
    return Result(arrange([DIFFERENCES], [table]), warn_of(lone, "unmatched_rows", message))


def _without_lone_labels(frame: pd.DataFrame) -> pd.DataFrame:
    lone = [key for key in ("method", "variant") if key in frame and frame[key].nunique() == 1]
    return frame.drop(columns=lone)


def _refuse_ambiguous(frame: pd.DataFrame, keys: list[str], table: str) -> None:
    for key in ("area", "date", "sex", "age"):
        if key in frame and key not in keys and frame[key].nunique() > 1:
            message = f"The other table has no {key!r}. Keep one {key} here, with `where`."
            raise InputError(Fault("ambiguous_rows", message, table, column=key))
