"""One area's unusable rows do not fail a run of thousands."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, ParamSpec

import pandas as pd

from censal.errors import InputError
from censal.results import Result
from censal.tabular.notes import Notes
from censal.vocabulary.spellings import parse_text

_Arguments = ParamSpec("_Arguments")

# Each attempt finds the faults of one stage of reading.
_MOST_ATTEMPTS = 6


def leaving_out_bad_areas(function: Callable[_Arguments, Result]) -> Callable[_Arguments, Result]:
    """Where a table function blames some areas, run it again without them, and warn of them.

    The fault stands if it is of most areas, and so of the table; where they are added up into
    parents, half are too many. It also stands under `controls`, since the other areas would have
    to make up the people of those left out.
    """
    signature = inspect.signature(function)

    @wraps(function)
    def run(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Result:
        try:
            return function(*args, **kwargs)
        except InputError as error:
            arguments = signature.bind(*args, **kwargs).arguments
            if (result := _run_without(function, arguments, error)) is None:
                raise  # Only the first error numbers the rows as the user does.
            return result

    return run


def _run_without(
    function: Callable[..., Result], arguments: dict[str, Any], error: InputError
) -> Result | None:
    if not error.areas or _has_controls(arguments):
        return None
    everyone, left_out, notes = _areas_in(arguments), set(), Notes()
    most = (len(everyone) - ("hierarchy" in inspect.signature(function).parameters)) // 2
    for _ in range(_MOST_ATTEMPTS):
        for fault, areas in error.areas.items():
            place = fault.table or fault.field
            message = f"These areas were left out for a fault in {place}. {fault.message}"
            notes.warn(areas, "area_left_out", message)
            left_out |= areas
        if not error.areas or not left_out <= everyone or len(left_out) > most:
            return None
        try:
            result = function(**_without_areas(arguments, left_out))
        except InputError as later:
            error = later
        else:
            return Result(result.tables, notes.warnings + result.warnings)
    return None


def _has_controls(arguments: Mapping[str, Any]) -> bool:
    return any(
        _has_controls(value) if isinstance(value, Mapping) else name == "controls" and len(value)
        for name, value in arguments.items()
        if value is not None
    )


def _area_labels(frame: pd.DataFrame) -> pd.Series:
    cells = frame["area"].astype(object)
    return cells.map({cell: parse_text(cell) for cell in cells.dropna().unique()})


def _areas_in(arguments: Mapping[str, Any]) -> set[str]:
    """The areas of the first table that has any, and of the `projected` that it may divide."""
    tables = {n: v for n, v in arguments.items() if isinstance(v, pd.DataFrame) and "area" in v}
    main = [*tables][:1] + [name for name in tables if name == "projected"]
    return {area for name in main for area in _area_labels(tables[name]).dropna()}


def _without_areas(value: Any, areas: set[str]) -> Any:
    if isinstance(value, Mapping):
        return {name: _without_areas(inner, areas) for name, inner in value.items()}
    if isinstance(value, pd.DataFrame) and "area" in value:
        return value[~_area_labels(value).isin(areas)]
    return value
