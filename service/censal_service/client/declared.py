"""The analyses of a service, as its OpenAPI document declares them."""

from collections.abc import Iterator
from dataclasses import dataclass
from inspect import Parameter, Signature
from typing import Any

Schema = dict[str, Any]


@dataclass(frozen=True)
class Declared:
    address: str
    description: str
    signature: Signature
    tables: frozenset[str]  # the fields that take one, at any depth
    lists_of_tables: frozenset[str]


def declared_analyses(document: Schema) -> dict[str, Declared]:
    """Each under the name of its function, and under its operation's id."""
    schemas = document["components"]["schemas"]
    found: dict[str, Declared] = {}
    for address, routes in document["paths"].items():
        if function := routes.get("post", {}).get("x-function"):
            operation = routes["post"]
            body = operation["requestBody"]["content"]["application/json"]["schema"]
            request = _resolved(body, schemas)
            fields, positional = request["properties"], function["positional"]
            parameters = [
                Parameter(
                    name,
                    Parameter.POSITIONAL_OR_KEYWORD
                    if name in positional
                    else Parameter.KEYWORD_ONLY,
                    default=Parameter.empty
                    if name in request.get("required", ())
                    else fields[name].get("default"),
                )
                for name in dict.fromkeys([*positional, *fields])
            ]
            lines = (f"{name}: {field.get('description', '')}" for name, field in fields.items())
            description = "\n".join([operation["description"], "", *lines])
            tables = frozenset(_tables(request, schemas))
            lists = frozenset(name for name in fields if _lists_tables(fields[name], schemas))
            declared = Declared(address, description, Signature(parameters), tables, lists)
            found |= {function["name"]: declared, operation["operationId"]: declared}
    return found


def _resolved(schema: Schema, schemas: dict[str, Schema]) -> Schema:
    return schemas[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema


def _branches(schema: Schema, schemas: dict[str, Schema]) -> Iterator[Schema]:
    yield (schema := _resolved(schema, schemas))
    for branch in schema.get("anyOf", ()):
        yield from _branches(branch, schemas)


def _is_table(field: Schema, schemas: dict[str, Schema]) -> bool:
    return any(branch.get("title") == "Rows" for branch in _branches(field, schemas))


def _lists_tables(field: Schema, schemas: dict[str, Schema]) -> bool:
    return any(_is_table(branch.get("items", {}), schemas) for branch in _branches(field, schemas))


def _tables(model: Schema, schemas: dict[str, Schema]) -> Iterator[str]:
    for name, field in model.get("properties", {}).items():
        if _is_table(field, schemas):
            yield name
        else:
            for branch in _branches(field, schemas):
                yield from _tables(branch, schemas)
