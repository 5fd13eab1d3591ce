"""What must hold for every declared analysis."""

import inspect
import json
import re

import jsonschema
import pytest

from censal_service.analyses import all_analyses
from tests.support import ROOT

every_analysis = pytest.mark.parametrize("analysis", all_analyses().values(), ids=all_analyses())


@pytest.fixture(scope="module")
def openapi(client):
    return client.get("/openapi.json").json()


def check_against(openapi, schema, document):
    jsonschema.Draft202012Validator({**schema, "components": openapi["components"]}).validate(
        document
    )


@every_analysis
def test_the_published_example_runs_and_fits_the_schemas(client, openapi, analysis):
    operation = openapi["paths"][f"/v1/{analysis.route}"]["post"]
    body = operation["requestBody"]["content"]["application/json"]
    example = body["examples"]["example"]["value"]
    check_against(openapi, body["schema"], example)

    response = client.post(f"/v1/{analysis.route}", json=example)

    assert response.status_code == 201, response.text
    run = response.json()
    check_against(
        openapi, operation["responses"]["201"]["content"]["application/json"]["schema"], run
    )
    assert any(table["row_count"] for table in run["tables"].values())
    # The answer is made from memory, and must be what the store gives back.
    assert client.get(response.headers["Location"]).text == response.text


@every_analysis
def test_the_stored_request_repeats_the_run(client, analysis):
    first = client.post(f"/v1/{analysis.route}", json=analysis.example).json()
    request = client.get(f"/v1/runs/{first['id']}/request").json()
    assert request.keys() == analysis.request.model_fields.keys()

    second = client.post(f"/v1/{analysis.route}", json=request).json()

    for name, table in first["tables"].items():
        assert (
            client.get(table["href"]).json()["rows"]
            == (client.get(second["tables"][name]["href"]).json()["rows"])
        )


@every_analysis
def test_the_order_of_rows_changes_no_result(analysis):
    request = analysis.parse(analysis.example)
    expected = analysis.compute(request)
    for table in request.tables().values():
        table.frame = table.frame[::-1]

    for name, frame in analysis.compute(request).tables.items():
        assert frame.to_csv() == expected[name].to_csv()


@every_analysis
def test_the_request_and_the_function_have_the_same_defaults(analysis):
    parameters = inspect.signature(analysis.function).parameters
    for name, field in analysis.request.model_fields.items():
        default = inspect.Parameter.empty if field.is_required() else field.default
        assert parameters[name].default == default, name


@every_analysis
def test_options_are_keyword_only_and_methods_are_not(analysis):
    parameters = inspect.signature(analysis.function).parameters.values()
    positional = {p.name for p in parameters if p.kind is not p.KEYWORD_ONLY}
    tables = {path.split(".")[0] for path in analysis.input_tables()}
    methods = {"method", "methods"} & analysis.request.model_fields.keys()
    assert positional <= {*tables, "date", "dates", "until", *methods}
    assert methods <= positional or not positional


def test_the_catalogue_has_every_method_that_a_request_takes(client, openapi):
    def choices(schema):
        if "$ref" in schema:
            return choices(openapi["components"]["schemas"][schema["$ref"].rpartition("/")[2]])
        branches = [*schema.get("anyOf", []), *filter(None, [schema.get("items")])]
        return {*schema.get("enum", [])}.union(*map(choices, branches))

    catalogue = client.get("/v1/methods").json()["methods"]
    for route, analysis in all_analyses().items():
        fields = openapi["components"]["schemas"][analysis.request.__name__]["properties"]
        for name in filter(re.compile(r"(\w+_)?methods?").fullmatch, fields):
            # Such a field as `parent_method` borrows the methods of another analysis.
            listed = {m["name"] for m in catalogue if route in m["analyses"] or "_" in name}
            assert set() < choices(fields[name]) <= listed, (route, name)


@every_analysis
def test_a_wrong_value_anywhere_is_refused_or_accepted_but_never_crashes(client, analysis):
    for field, given in analysis.example.items():
        wrong = [None, "x", -1, 1e308, [], {}, [{}], [[1]]]
        if isinstance(given, list) and isinstance(given[0], dict):
            wrong.append(given[:1])
            for column in given[0]:
                wrong += [[given[0] | {column: cell}, *given[1:]] for cell in (0, None, [1])]
        for value in wrong:
            response = client.post(f"/v1/{analysis.route}", json={**analysis.example, field: value})
            assert response.status_code in (201, 422), (field, value)


def test_every_field_is_described(openapi):
    def undescribed(node, path):
        if isinstance(node, list):
            node = dict(enumerate(node))
        if isinstance(node, dict):
            # A model may have a field that is itself called `properties`.
            fields = {} if path.endswith(".properties") else node.get("properties", {})
            for name, field in fields.items():
                if not field.get("description"):
                    yield f"{path}.{name}"
            if node.get("in") and not node.get("description"):
                yield f"{path}.{node['name']}"
            for key, child in node.items():
                if key != "examples":
                    yield from undescribed(child, f"{path}.{key}")

    assert list(undescribed(openapi, "")) == []


def test_the_committed_document_is_current(openapi):
    committed = json.loads((ROOT / "openapi/openapi.json").read_text(encoding="utf-8"))
    assert (committed == openapi) is True, "Run `make openapi`."
