"""JSON Schema for the engine's declarations of tables and methods."""

from typing import Any

from censal.tabular.columns import SEXES, Column, Kind, Table
from censal.vocabulary.methods import Method, Option

Schema = dict[str, Any]

# The name, in snake case, under which the OpenAPI document is to hold a schema only once.
SHARED_AS = "x-shared-as"


def input_row_schema(table: Table) -> Schema:
    def cell(column: Column) -> Schema:
        schema = _cell_schema(column)
        # Labels may be sent as numbers: a year for a date, 7 for an age.
        if column.kind.is_label and column.kind is not Kind.SEX and not column.choices:
            schema["type"].append("integer")
        if column.kind is Kind.NUMBER:
            schema |= {"minimum": column.minimum, "maximum": column.maximum}
        return schema

    return _row_schema(table, "input", {column.name: cell(column) for column in table.columns})


def result_row_schema(table: Table) -> Schema:
    def cell(column: Column) -> Schema:
        schema = _cell_schema(column)
        if column.kind is Kind.SEX and not column.blanks:
            schema["enum"] = list(SEXES)
        return schema | ({"format": "date"} if column.kind is Kind.DATE else {})

    return _row_schema(table, "row", {column.name: cell(column) for column in table.columns})


def _row_schema(table: Table, role: str, properties: dict[str, Schema]) -> Schema:
    required = [column.name for column in table.columns if column.required]
    name = f"{table.name.replace('.', '_')}_{role}"
    return {SHARED_AS: name, "type": "object", "properties": properties, "required": required}


def _cell_schema(column: Column) -> Schema:
    kind = "string" if column.kind.is_label else column.kind.value
    schema: Schema = {"type": [kind, "null"] if column.blanks else [kind]}
    if column.choices:
        schema["enum"] = [*column.choices, *([None] if column.blanks else [])]
    return schema | {"description": column.description}


def option_schema(option: Option) -> Schema:
    schema: Schema = {"description": option.description, "default": option.default}
    if option.choices:
        return schema | {"type": "string", "enum": list(option.choices)}
    kind = "integer" if option.whole else "number"
    return schema | {
        "type": [kind, "null"] if option.default is None else kind,
        "minimum": option.minimum,
        "maximum": option.maximum,
    }


def method_schema(method: Method) -> Schema:
    return {
        "type": "object",
        SHARED_AS: f"{method.name}_method",
        "description": f"{method.assumes} Needs: {method.needs}",
        "properties": {
            "name": {"type": "string", "const": method.name, "description": "The method's name."},
            "label": {"type": "string", "description": "Its text in the column `method`."},
            **{option.name: option_schema(option) for option in method.options},
        },
        "required": ["name"],
        "additionalProperties": False,
    }
