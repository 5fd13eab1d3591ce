"""Our own Python client, and one generated from the OpenAPI document."""

import importlib
import inspect
import json
import subprocess
import sys
from pathlib import Path

import httpx
import pandas as pd
import pytest

from censal_service.analyses import all_analyses
from censal_service.analyses.question import Question
from censal_service.client import Client, ServiceError, ServiceWarning, connection, runs
from censal_service.client import client as client_module
from tests.service.harness import Processes
from tests.support import ROOT, censuses

GENERATOR = Path(sys.prefix, "generator/bin/openapi-python-client")
TOWNS = censuses([2000, 2010], A=[100, 120], B=[50, 40])


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with Processes(f"sqlite:///{tmp_path_factory.mktemp('clients')}/censal.db") as processes:
        yield str(processes.serve()[1].base_url)


@pytest.fixture(scope="module")
def censal(url):
    with Client(url) as client:
        yield client


def test_importing_the_client_loads_nothing_of_the_server():
    code = "import sys, censal_service.client; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    own = {name.split(".")[1] for name in loaded if name.startswith("censal_service.")}
    assert own == {"client"}
    assert not {"fastapi", "sqlalchemy", "scipy", "plotly"} & {*loaded}


def test_every_analysis_is_a_method_with_its_fields(censal):
    for analysis in all_analyses().values():
        method = getattr(censal, analysis.function.__name__)
        assert inspect.signature(method).parameters.keys() == analysis.request.model_fields.keys()


@pytest.mark.parametrize("form", ["frame", "long frame", "file"])
def test_a_table_goes_in_and_comes_out(censal, form, tmp_path, monkeypatch):
    monkeypatch.setattr(client_module, "MOST_INLINE_ROWS", 1 if form == "long frame" else 10)
    TOWNS.to_csv(tmp_path / "towns.csv", index=False)
    table = str(tmp_path / "towns.csv") if form == "file" else TOWNS
    run = censal.project_totals(table, [pd.Timestamp("2020-07-01")], ["linear"])
    assert run["population"]["population"].tolist() == [140, 30]
    assert run.table("population", sum_by="date")["population"].tolist() == [170]
    assert ("dataset" in run.document["inputs"]["population"]) == (form != "frame")


def test_a_queued_run_is_waited_for_and_feeds_another(censal):
    queued = censal.project_totals(TOWNS, [2020, 2030], ["linear"], wait=False)
    assert queued.document["status"] == "queued"
    later = censal.project_totals(
        queued.wait().reference("population", area="A"), [2040], ["linear"]
    )
    assert [*later.plot().data[0].y] == [180]
    assert "<td>180.0</td>" in later._repr_html_()
    assert [run.id for run in censal.runs(limit=1)][:2] == [later.id, queued.id]


@pytest.mark.parametrize("wait", [True, False])
def test_a_refusal_and_a_failed_run_raise_the_same_error(censal, wait):
    with pytest.raises(ServiceError, match="population, row") as caught:
        censal.project_totals(pd.concat([TOWNS, TOWNS[:1]]), [2020], wait=wait).wait()
    assert (caught.value.status, caught.value.faults[0].table) == (422, "population")


def test_a_lost_answer_is_asked_for_again_and_makes_no_second_run(url, censal, monkeypatch):
    monkeypatch.setattr(connection.time, "sleep", lambda _: None)
    posts = []

    def lose_the_first(response):
        if response.request.method == "POST":
            posts.append(response)
            if len(posts) == 1:
                raise httpx.ReadError("lost")

    before = len([*censal.runs()])
    with Client(
        http=httpx.Client(base_url=url, event_hooks={"response": [lose_the_first]})
    ) as shaky:
        shaky.project_totals(TOWNS, [2020])
    assert (len(posts), len([*censal.runs()])) == (2, before + 1)


@pytest.mark.skipif(not GENERATOR.exists(), reason="`make test` installs the generator")
def test_a_generated_client_has_every_route_and_typed_rows(url, tmp_path, monkeypatch):
    document = ROOT / "openapi/openapi.json"
    (tmp_path / "config.yaml").write_text("post_hooks: []")
    options = ["--path", document, "--config", "config.yaml", "--output-path", "generated"]
    command = [GENERATOR, "generate", "--meta", "none", "--fail-on-warning", *options]
    subprocess.run(command, cwd=tmp_path, check=True)
    paths = json.loads(document.read_text("utf-8"))["paths"].values()
    modules = {module.stem for module in (tmp_path / "generated/api").glob("*/*.py")}
    assert {route["operationId"] for path in paths for route in path.values()} <= modules

    monkeypatch.syspath_prepend(tmp_path)
    route = importlib.import_module("generated.api.forecasts.forecasts")
    request = importlib.import_module("generated.models").ForecastRequest.from_dict(
        {"population": TOWNS.to_dict("records"), "until": 2020}
    )
    with importlib.import_module("generated").Client(url) as client:
        rows = route.sync(client=client, body=request).tables.totals.rows
    (row,) = (row for row in rows if (row.area, row.date.year) == ("A", 2020))
    assert 120 < row.population < row.upper


def test_a_field_may_be_a_list_of_tables_and_one_called_table_a_reference(censal, tmp_path):
    table = pd.DataFrame({"area": ["A", "B"], "sex": "male", "population": [10, 30]})
    margin = pd.DataFrame({"sex": ["male"], "population": [80]})
    balance = getattr(censal, all_analyses()["balancing"].function.__name__)
    run = balance(table, [margin])
    assert run["table"]["population"].tolist() == pytest.approx([20, 60])

    (tmp_path / "margin.csv").write_text("area,population\nA,5\nB,7\n")
    again = balance(run.reference("table"), [tmp_path / "margin.csv"])
    assert again["table"]["population"].tolist() == pytest.approx([5, 7])
    with pytest.raises(TypeError, match="reference"):
        balance(run, [margin])


@pytest.mark.parametrize("most_inline", [1, 10])
def test_a_frame_keeps_its_index_and_its_codes_however_long(censal, monkeypatch, most_inline):
    monkeypatch.setattr(client_module, "MOST_INLINE_ROWS", most_inline)
    towns = pd.DataFrame(
        {"area": [5001, 11001], "date": [2010, "2010-07-01"], "population": [1, 2]}
    )
    run = censal.project_totals(
        towns.set_index(["area", "date"])["population"], [2020], ["constant"]
    )
    assert run["population"].set_index("area")["population"].to_dict() == {"5001": 1, "11001": 2}


def test_a_file_takes_hints_and_doubts_about_it_are_raised(censal, tmp_path):
    path = tmp_path / "censo_2010.csv"
    path.write_text("Municipio,Población\nAlto,100\nBajo,50\n", "utf-8")
    with pytest.warns(ServiceWarning, match="2010"):
        censal.project_totals(path, [2020], ["constant"])
    run = censal.project_totals(f"{path}?date=2011-03-15", [2020], ["constant"])
    assert {*censal.dataset(run.document["inputs"]["population"]["dataset"])["date"]} == {
        "2011-03-15"
    }


def test_a_question_takes_pandas_values_and_waits_for_its_run(censal):
    run = censal.project_totals(TOWNS, [2020, 2030], ["linear"], wait=False)
    found = run.table("population", area=TOWNS["area"].unique(), date=pd.Timestamp("2020-07-01"))
    assert found["population"].tolist() == [140, 30]
    with pytest.warns(ServiceWarning, match="each date"):
        run.table("population", sum_by="area", top=None)
    with pytest.raises(ValueError, match="area"):
        run.table("population", area=[])
    whole = censal.project_totals(run.reference("population", sum_by="date"), [2040], ["linear"])
    assert whole["population"]["population"].tolist() == [2 * 180 - 170]
    assert Question.model_fields.keys() == runs.OPTIONS


def test_an_address_that_is_not_the_services_is_a_clear_error():
    page = httpx.MockTransport(lambda _: httpx.Response(200, html="<p>Welcome"))
    with pytest.raises(ServiceError, match="service's address"):
        Client(http=httpx.Client(base_url="http://localhost", transport=page)).run("1")
