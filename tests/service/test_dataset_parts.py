"""Several files, one dataset, over HTTP and from the command line. The figures are invented."""

import io
import zipfile

import pytest

from censal_service.cli import offline
from censal_service.files import read_table
from censal_service.files.reading import Hints, Source
from censal_service.jobs import uploads
from censal_service.settings import Settings
from censal_service.store.database import Scope
from censal_service.store.keys import Keys
from tests.service.harness import serving

FIRST = b"CODIGO;MUNICIPIO;POBLACION\n4001;ALTO;11790\n4002;BAJO;6015\n4003;CANADAS;16840"
SECOND = "Clave,Municipio,Población\n04001,Alto,12400\n04002,Bajo,6300\n04003,Cañadas,14600\n"
SECOND = (SECOND + "04004,Fuentes,3000").encode()


def rows(client, answer):
    return client.get(answer["href"]).json()["rows"]


def totals(answer):
    return {total["date"]: total["total"] for total in answer["reading"]["totals"]}


def test_a_part_is_added_and_each_original_is_kept(any_url):
    with serving(Settings(database_url=any_url)) as client:
        first = client.post("/v1/datasets/c?date=2010&add=true", content=FIRST).json()
        address = "/v1/datasets/c?date=2020&add=true"
        tried = client.post(f"{address}&dry_run=true", content=SECOND).json()
        second = client.post(address, content=SECOND).json()
        assert totals(tried) == totals(second) == {"2010-07-01": 34645, "2020-07-01": 36300}
        assert (second["version"], second["reading"]["added_to"]) == (2, 1)
        assert client.post(address, content=SECOND).status_code == 200
        originals = [client.get(each["original_href"]).content for each in (first, second)]
        assert originals == [FIRST, SECOND]

        third = client.post(address, content=SECOND.replace(b"3000", b"3001")).json()
        assert totals(third) == {"2010-07-01": 34645, "2020-07-01": 36301}
        replaced = {"date": "2020-07-01", "row_count": 4, "areas_dropped": 0}
        assert third["reading"]["replaced"] == [replaced]


def test_the_same_bytes_under_a_name_of_another_year_are_read_again(client):
    def send(name):
        return client.post("/v1/datasets/renamed", files={"file": (name, FIRST)})

    assert totals(send("censo_2001.csv").json()) == {"2001-07-01": 34645}
    assert totals(send("censo_2010.csv").json()) == {"2010-07-01": 34645}
    assert send("censo_2010.csv").status_code == 200


def test_several_files_in_one_form_lead_to_comparable_censuses(client):
    form = [
        ("file", ("censo_2010.csv", FIRST)),
        ("file", ("nuevo.csv", SECOND)),
    ]
    body = client.build_request("POST", "/", files=[*form, ("hints", (None, "date=2020-03-15"))])
    dataset = client.post("/v1/datasets/form", content=body.read(), headers=body.headers).json()
    assert totals(dataset) == {"2010-07-01": 34645, "2020-03-15": 36300}
    original = zipfile.ZipFile(io.BytesIO(client.get(dataset["original_href"]).content))
    assert [original.read(name) for name in original.namelist()] == [FIRST, SECOND]

    reading = dataset["reading"]
    assert reading["area_changes"][0]["appeared"] == ["04004"]
    request = {"population": {"dataset": "form"}, "changes": reading["likely_changes"]}
    run = client.post("/v1/boundaries", json=request).json()
    went = run["tables"]["correspondence"]["rows"]
    assert {(row["from_area"], row["to_area"]) for row in went} >= {("04003", "04004")}
    assert "projections/totals" in {each["analysis"] for each in reading["ready_for"]}


def test_a_register_takes_the_codes_of_a_census(client):
    client.post("/v1/datasets/census?date=2020", content=SECOND)
    births = "Municipio,Nacimientos 2021\nMunicipio de ALTO,200\nCanadas,210\nFuente,40"
    dataset = client.post("/v1/datasets/births?match_to=census", content=births).json()
    assert [row["area"] for row in rows(client, dataset)] == ["04001", "04003", "Fuente"]
    pair = dataset["reading"]["near_misses"][0]["pair"]
    query = {"match_to": "census", "pair": pair}
    dataset = client.post("/v1/datasets/births", params=query, content=births).json()
    assert [row["area"] for row in rows(client, dataset)] == ["04001", "04003", "04004"]
    assert client.post("/v1/datasets/births?match_to=none", content=births).status_code == 404


def test_a_part_that_arrives_while_another_is_read_is_not_lost(client, monkeypatch):
    database, read = client.app.state.database, uploads.read_upload
    scope = Scope(database, Keys(database).organization_id(None))

    def add(data, date):
        delivery = uploads.Delivery("race", [Source(data)], Hints(date=date), add=True)
        return uploads.store_upload(delivery, scope, Settings())[0]

    def read_slowly(*arguments):
        monkeypatch.setattr(uploads, "read_upload", read)
        add(FIRST, "2010")
        return read(*arguments)

    monkeypatch.setattr(uploads, "read_upload", read_slowly)
    assert list(totals({"reading": add(SECOND, "2020").report})) == ["2010-07-01", "2020-07-01"]


@pytest.mark.parametrize("fields", [{"date": "2020"}, {"hints": "date=2020"}])
def test_a_form_takes_only_hints_that_follow_a_file(client, fields):
    answer = client.post("/v1/datasets/bad", data=fields, files={"file": FIRST})
    assert answer.json()["errors"][0]["code"] == "invalid_form"


def test_a_notebook_and_a_command_read_what_the_service_does(tmp_path):
    old, new = tmp_path / "censo_2010.csv", tmp_path / "nuevo.csv"
    old.write_bytes(FIRST)
    new.write_bytes(SECOND)
    frame, report = read_table([old, f"{new}?date=2020"])
    sources = [Source(FIRST, old.name), Source(SECOND, new.name, {"date": "2020"})]
    served = uploads.read_upload(sources, Hints(), Settings())
    assert frame.equals(served.frame)
    assert report == served.report
    assert frame.groupby("date")["population"].sum().tolist() == [34645, 36300]

    options = [f"population={old}", f"population={new}?date=2020"]
    analysis = offline.find_analysis("projections/totals")
    request = offline.read_request(analysis, b'{"dates": [2030]}', options, None)
    assert request.population.frame.equals(frame)
