"""Where each area is an analysis of its own, another's age groups must not coarsen it."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec

import pandas as pd

from censal.results import Result
from censal.tabular.bad_areas import area_labels, without_areas
from censal.tabular.notes import Notes

_Arguments = ParamSpec("_Arguments")

# With more kinds of table than this, all are added up into the groups that they share.
_MOST_KINDS = 30


def in_own_age_groups(function: Callable[_Arguments, Result]) -> Callable[_Arguments, Result]:
    """Where areas' groups had to be added up, run a table function for each kind of area apart."""
    signature = inspect.signature(function)

    @wraps(function)
    def run(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Result:
        whole, arguments = function(*args, **kwargs), signature.bind(*args, **kwargs).arguments
        population = arguments["population"]
        if "area" not in population or all(w.code != "ages_regrouped" for w in whole.warnings):
            return whole
        kind = population["age"].astype("str").groupby(area_labels(population)).agg(frozenset)
        if not 1 < kind.nunique() <= _MOST_KINDS:
            return whole
        others = ({*kind.index} - {*alike.index} for _, alike in kind.groupby(kind.factorize()[0]))
        again: Callable[..., Result] = function
        return _joined([again(**without_areas(arguments, areas)) for areas in others])

    return run


def _joined(parts: list[Result]) -> Result:
    notes, tables = Notes(), {}
    for part in parts:
        notes.take(part.warnings)
    for name in dict.fromkeys(name for part in parts for name in part.tables):
        table = pd.concat([part[name] for part in parts if name in part.tables])
        labels = table.select_dtypes(exclude=["number", "bool"]).columns
        table = table.sort_values("area", kind="stable", ignore_index=True)
        tables[name] = table.astype(dict.fromkeys(labels, "category"))
    return Result(tables, notes.warnings)
