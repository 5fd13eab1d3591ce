"""How an analysis is declared. Its route, OpenAPI entry and command all follow from this."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, get_args, get_origin

import pandas as pd
from pandas.api.types import is_numeric_dtype
from pydantic import BaseModel

from censal.results import Result
from censal.tabular.columns import Kind, Table
from censal.vocabulary.methods import Method
from censal_service.analyses.table_input import TableInput, TableOf
from censal_service.analyses.validation import StrictModel, validate
from censal_service.analyses.warnings import WARNINGS, with_warnings_table

Arguments = dict[str, Any]


class Request(StrictModel):
    """A request, or a part of one. Its fields are the arguments of the engine's function."""

    def tables(self) -> dict[str, TableInput]:
        """The tables in this request, by their path in it, such as `mortality.rates`."""
        return dict(_find_tables(self, ()))

    def arguments(self) -> Arguments:
        """The fields as plain values: a DataFrame for each table, a dict for each nested part."""
        return _plain(self)


def total_rows(arguments: Any) -> int:
    """The size of an analysis whose results are about as large as its input."""
    if isinstance(arguments, dict):
        return sum(map(total_rows, arguments.values()))
    if isinstance(arguments, list):
        return sum(map(total_rows, arguments))
    return len(arguments) if isinstance(arguments, pd.DataFrame) else 0


@dataclass(frozen=True, kw_only=True)
class Analysis:
    route: str  # after /v1/
    summary: str
    description: str
    request: type[Request]
    function: Callable[..., Result]  # takes the request's fields by name
    tables: Sequence[Table]  # those that the function may give
    example: Mapping[str, Any]
    methods: Sequence[Method] = ()
    # Estimates the rows of the results from the unchecked arguments, before any work is done.
    size: Callable[[Arguments], int] = total_rows

    @property
    def result_tables(self) -> tuple[Table, ...]:
        return (*self.tables, WARNINGS)

    def parse(self, document: object) -> Request:
        return validate(self.request, document)

    def input_tables(self) -> dict[str, Table]:
        """The tables that a request may have, by their path in it."""
        return dict(_declared_tables(self.request, ()))

    def compute(self, request: Request) -> Result:
        """Run the engine on a request whose tables have all been resolved."""
        return self.function(**request.arguments())

    def run(self, request: Request) -> Result:
        """The same, with the table of its warnings."""
        inputs = (table.frame for table in request.tables().values() if table.frame is not None)
        return with_warnings_table(self.compute(request), inputs)

    def kinds(self, name: str, frame: pd.DataFrame) -> dict[str, Kind]:
        """The kind of each column of a result table. Some, such as a user's own, are undeclared."""
        (table,) = (table for table in self.result_tables if table.name == name)
        declared = {column.name: column.kind for column in table.columns}
        return {
            column: declared.get(column)
            or (Kind.NUMBER if is_numeric_dtype(frame[column]) else Kind.TEXT)
            for column in frame.columns.tolist()
        }


def distinct(frame: pd.DataFrame | None, *columns: str) -> int:
    """For `Analysis.size`: how many combinations of these columns an unchecked table has."""
    present = [name for name in columns if frame is not None and name in frame]
    if frame is None or not present:
        return 1
    if len(present) == 1:
        return len(distinct_values(frame[present[0]]))
    try:
        return int(frame.groupby(present, dropna=False, sort=False).ngroups)
    except TypeError:  # A cell holds a list or an object, which the engine will refuse.
        return 1


def distinct_values(cells: pd.Series) -> list[object]:
    try:
        return pd.unique(cells.to_numpy() if cells.dtype == object else cells).tolist()
    except TypeError:  # A cell holds a list or an object, which the engine will refuse.
        return cells.astype("str").unique().tolist()


def _children(node: object) -> Iterator[tuple[object, object]]:
    if isinstance(node, BaseModel):
        yield from node
    elif isinstance(node, dict):
        yield from node.items()
    elif isinstance(node, list):
        yield from enumerate(node)


def _find_tables(node: object, path: tuple[object, ...]) -> Iterator[tuple[str, TableInput]]:
    if isinstance(node, TableInput):
        yield ".".join(map(str, path)), node
    for key, child in _children(node):
        yield from _find_tables(child, (*path, key))


def _declared_tables(annotation: object, path: tuple[str, ...]) -> Iterator[tuple[str, Table]]:
    if isinstance(annotation, TableOf):
        yield ".".join(path), annotation.table
    elif isinstance(annotation, type) and issubclass(annotation, Request):
        for name, field in annotation.model_fields.items():
            yield from _declared_tables(field.rebuild_annotation(), (*path, name))
    # A dict of parts, such as variants, repeats tables that are declared elsewhere.
    elif get_origin(annotation) is not dict:
        for argument in get_args(annotation):
            yield from _declared_tables(argument, path)


def _plain(node: object) -> Any:
    if isinstance(node, TableInput):
        return node.frame
    if isinstance(node, list):
        return [_plain(item) for item in node]
    if isinstance(node, BaseModel | dict):
        return {key: _plain(child) for key, child in _children(node)}
    return node
