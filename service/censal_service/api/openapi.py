"""The OpenAPI document, which `censal openapi` prints."""

import inspect
import json
from collections import Counter
from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from censal.tabular.columns import Table
from censal_service.analyses import all_analyses
from censal_service.analyses.declaration import Analysis
from censal_service.analyses.schemas import SHARED_AS, Schema, result_row_schema
from censal_service.api import documents
from censal_service.api.shared_schemas import REFERENCE, reference, share_schemas

# The page /docs lists its sections in this order, and then the others.
_FIRST_TAGS = ("forecasts", "datasets", "runs", "projections", "estimates", "backtests")
_MANY_ROUTES = 4


def json_request_body(model: type[BaseModel], example: Mapping[str, Any]) -> Schema:
    """Describe a body that its route parses by itself. `describe_api` must be given the model."""
    content = {"schema": reference(model.__name__), "examples": {"example": {"value": example}}}
    return {"requestBody": {"required": True, "content": {"application/json": content}}}


def analysis_operation(analysis: Analysis) -> Schema:
    """The body and the answer of an analysis's route, with each table's rows typed."""
    responses = {
        "201": _run_response("The run, finished.", reference(_run_name(analysis))),
        "202": _run_response("The run, queued. Poll its `Location`.", reference("Run")),
    }
    # The Python client gives each of its methods the name and the arguments of this function.
    parameters = inspect.signature(analysis.function).parameters.values()
    fields = analysis.request.model_fields
    positional = [p.name for p in parameters if p.kind is not p.KEYWORD_ONLY and p.name in fields]
    function = {"name": analysis.function.__name__, "positional": positional}
    body = json_request_body(analysis.request, analysis.example)
    return body | {"responses": responses, "x-function": function}


def _run_name(analysis: Analysis) -> str:
    return analysis.request.__name__.removesuffix("Request") + "Run"


def _typed_run(analysis: Analysis) -> Schema:
    """A finished run, with the rows of each table typed."""
    tables = {
        table.name: {
            "description": table.description,
            "allOf": [{SHARED_AS: f"{table.name}_table", **_typed_table(table)}],
        }
        for table in analysis.result_tables
    }
    typed = {"type": "object", "description": "The results, by name.", "properties": tables}
    own = {"type": "object", "properties": {"tables": typed}, "required": ["tables"]}
    return {"allOf": [reference("RunFields"), own]}


def _typed_table(table: Table) -> Schema:
    description = "All rows, if there are no more than 1,000."
    rows = {"type": "array", "description": description, "items": result_row_schema(table)}
    return {"allOf": [reference("TableFields"), {"type": "object", "properties": {"rows": rows}}]}


def _without(schema: Schema, field: str, title: str) -> Schema:
    """A copy to build on: generators cannot narrow the type of a field that they inherit."""
    properties = {name: value for name, value in schema["properties"].items() if name != field}
    required = [name for name in schema["required"] if name != field]
    return schema | {"title": title, "properties": properties, "required": required}


def _run_response(description: str, schema: Schema) -> Schema:
    return {
        "description": description,
        "headers": {"Location": {"description": "The run.", "schema": {"type": "string"}}},
        "content": {"application/json": {"schema": schema}},
    }


class _Schemas(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def nullable_schema(self, schema: Any) -> Schema:
        """Keep an optional table's description on its field, where readers look for it."""
        result = super().nullable_schema(schema)
        described = [branch for branch in result.get("anyOf", ()) if "description" in branch]
        if described:
            result["description"] = described[0].pop("description")
        return result


def describe_api(app: FastAPI, *bodies: type[BaseModel]) -> Schema:
    """FastAPI's document, with the models that no route's signature mentions."""
    models: list[type[BaseModel]] = [documents.Problem, *bodies]
    models += [analysis.request for analysis in all_analyses().values()]
    _, schemas = models_json_schema(
        [(model, "validation") for model in models],
        ref_template=REFERENCE,
        schema_generator=_Schemas,
    )
    document = FastAPI.openapi(app)
    named = document["components"]["schemas"]
    named |= schemas["$defs"] | {
        _run_name(each): _typed_run(each) for each in all_analyses().values()
    }
    named["RunFields"] = _without(named["Run"], "tables", "RunFields")
    named["TableFields"] = _without(named["TableSummary"], "rows", "TableFields")
    share_schemas(named)
    operations = [each for path in document["paths"].values() for each in path.values()]
    _share_problems(document, operations)
    _share_parameters(document, operations)
    tags = {tag for operation in operations for tag in operation.get("tags", ())}
    ordered = [*(tag for tag in _FIRST_TAGS if tag in tags), *sorted(tags - {*_FIRST_TAGS})]
    document["tags"] = [{"name": tag} for tag in ordered]
    return document


def _share_parameters(document: Schema, operations: list[Schema]) -> None:
    """Headers and questions that many routes take are described once."""
    lists = [operation.get("parameters", []) for operation in operations]
    uses = Counter(json.dumps(parameter) for each in lists for parameter in each)
    shared: Schema = document["components"].setdefault("parameters", {})
    for parameters in lists:
        for position, parameter in enumerate(parameters):
            is_common = parameter["in"] != "path" and uses[json.dumps(parameter)] >= _MANY_ROUTES
            if is_common and shared.setdefault(parameter["name"], parameter) == parameter:
                parameters[position] = {"$ref": f"#/components/parameters/{parameter['name']}"}


def _share_problems(document: Schema, operations: list[Schema]) -> None:
    """Every route may refuse in the same ways."""
    shared: Schema = document["components"].setdefault("responses", {})
    for operation in operations:
        for status, name in (("4XX", "Refused"), ("503", "Unavailable")):
            response = operation["responses"].get(status)
            if response and shared.setdefault(name, response) == response:
                operation["responses"][status] = {"$ref": f"#/components/responses/{name}"}
