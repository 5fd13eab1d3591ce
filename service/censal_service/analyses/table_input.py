"""A table in a request: an array of rows, or a reference to a stored table."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field, GetCoreSchemaHandler, GetJsonSchemaHandler, field_validator
from pydantic.alias_generators import to_snake
from pydantic_core import core_schema

from censal.errors import Fault, Faults, quotable
from censal.tabular.columns import Table
from censal_service.analyses.question import Question
from censal_service.analyses.schemas import SHARED_AS, input_row_schema
from censal_service.analyses.validation import StrictModel, validate

Rows = list[dict[str, Any]]
Label = str | int

_MAX_OTHER_COLUMNS = 200


class Reference(StrictModel, Question):
    where: dict[str, Label | list[Label]] = Field(default_factory=dict)
    """Keep only the rows whose key columns have these values, such as `{"method": "linear"}`."""

    @field_validator("where", mode="before")
    @classmethod
    def _check_where(cls, where: Any) -> Any:
        for wanted in where.values() if isinstance(where, dict) else ():
            labels = wanted if isinstance(wanted, list) else [wanted]
            if not all(type(label) in (str, int) for label in labels):
                raise ValueError("Give each column a text, or a list of texts.")
        return where

    def filters(self) -> dict[str, list[str]]:
        return {
            column: [str(label) for label in (wanted if isinstance(wanted, list) else [wanted])]
            for column, wanted in self.where.items()
        }


class RunReference(Reference):
    """A table of an earlier run."""

    run: str
    """The run's id."""
    table: str
    """The table's name in that run."""


class DatasetReference(Reference):
    """An uploaded dataset."""

    dataset: str
    """The dataset's name."""
    version: int | None = Field(None, ge=1, le=2**31)
    """Its version. Left out, it is the latest, which the stored request then names."""


@dataclass
class TableInput:
    """A table as the request gave it. Its `frame` is filled in when it is resolved."""

    table: Table
    source: Rows | RunReference | DatasetReference
    frame: pd.DataFrame | None = None

    def document(self) -> Rows | dict[str, Any]:
        if isinstance(self.source, list):
            return self.source
        return self.source.model_dump(
            exclude=Question.model_fields.keys() - self.source.model_fields_set
        )


@dataclass(frozen=True)
class TableOf:
    """Declares a table field: `population: Annotated[TableInput, TableOf(CENSUSES)]`.

    Rows are not checked here one by one. The engine checks them by column, which is far faster.
    """

    table: Table

    def __get_pydantic_core_schema__(
        self, _: Any, handler: GetCoreSchemaHandler
    ) -> core_schema.CoreSchema:
        dump = core_schema.plain_serializer_function_ser_schema(TableInput.document)
        return core_schema.no_info_plain_validator_function(self._read, serialization=dump)

    def __get_pydantic_json_schema__(self, _: Any, __: GetJsonSchemaHandler) -> dict[str, Any]:
        rows = {"type": "array", "title": "Rows", "items": input_row_schema(self.table)}
        references = [
            {SHARED_AS: to_snake(model.__name__), **model.model_json_schema()}
            for model in (DatasetReference, RunReference)
        ]
        return {"description": self.table.description, "anyOf": [rows, *references]}

    def _read(self, given: object) -> TableInput:
        if isinstance(given, list):
            return TableInput(self.table, given, _frame_of(given, self.table))
        if isinstance(given, dict) and "run" in given:
            return TableInput(self.table, validate(RunReference, given))
        if isinstance(given, dict) and "dataset" in given:
            return TableInput(self.table, validate(DatasetReference, given))
        raise ValueError(
            'Give an array of row objects, {"dataset": "…"}, or {"run": "…", "table": "…"}.'
        )


def _frame_of(rows: Rows, table: Table) -> pd.DataFrame:
    if set(map(type, rows)) - {dict}:
        message = "A row is an object with a field for each column."
        with Faults() as faults:
            for number, row in enumerate(rows, start=1):
                if not isinstance(row, dict):
                    faults.add(Fault("invalid_row", message, row=number, value=quotable(row)))
    given = set().union(*rows)
    # Other columns come along: an analysis may group by one, or point out that it is misspelt.
    declared = {column.name for column in table.columns}
    names = sorted(given & declared) + sorted(given - declared)[:_MAX_OTHER_COLUMNS]
    cells = np.empty((len(names), len(rows)), dtype=object)
    for position, name in enumerate(names):
        cells[position] = np.fromiter((row.get(name) for row in rows), object, len(rows))
    headings = pd.Index(names, dtype=object)  # Those of the type `str` are slower to look up.
    return pd.DataFrame(cells.T, columns=headings, dtype=object, copy=False)
