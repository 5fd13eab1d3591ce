"""The OpenAPI document, which `censal openapi` prints."""

from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from censal_service.analyses import all_analyses
from censal_service.analyses.declaration import Analysis
from censal_service.analyses.schemas import Schema, result_row_schema
from censal_service.api import documents

_REFERENCE = "#/components/schemas/{model}"


def json_request_body(model: type[BaseModel], example: Mapping[str, Any]) -> Schema:
    """Describe a body that its route parses by itself. `describe_api` must be given the model."""
    content = {"schema": _reference(model.__name__), "examples": {"example": {"value": example}}}
    return {"requestBody": {"required": True, "content": {"application/json": content}}}


def analysis_operation(analysis: Analysis) -> Schema:
    """The body and the answer of an analysis's route, with each table's rows typed."""
    tables = {
        table.name: {
            "description": table.description,
            "properties": {
                "rows": {"description": "The rows.", "items": result_row_schema(table)},
            },
        }
        for table in analysis.result_tables
    }
    typed_tables = {"tables": {"description": "The results, by name.", "properties": tables}}
    finished = {"allOf": [_reference("Run"), {"properties": typed_tables}]}
    responses = {
        "201": _run_response("The run, finished.", finished),
        "202": _run_response("The run, queued. Poll its `Location`.", _reference("Run")),
    }
    return json_request_body(analysis.request, analysis.example) | {"responses": responses}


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
        ref_template=_REFERENCE,
        schema_generator=_Schemas,
    )
    document = FastAPI.openapi(app)
    document["components"]["schemas"] |= schemas["$defs"]
    return document


def _reference(name: str) -> Schema:
    return {"$ref": _REFERENCE.format(model=name)}
