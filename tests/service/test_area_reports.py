"""An area's report, and workbooks in a reader's language."""

import html
import io
import re
from zipfile import ZipFile

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from censal_service.analyses import all_analyses
from censal_service.files.area_report.drawings import pyramids
from censal_service.languages import Language
from tests.service.harness import TOTALS
from tests.service.places import CENSUSES, LINEAR


def made(client, request=LINEAR, route=TOTALS):
    return client.post(route, json=request).raise_for_status().json()["id"]


def words(client, run, home="runs", **query):
    page = client.get(f"/v1/{home}/{run}/report", params=query).raise_for_status().text
    return " ".join(html.unescape(re.sub(r"(?s)<style>.*</style>|<.*?>", " ", page)).split())


@pytest.fixture(scope="module")
def run(client):
    return made(client)


def test_an_area_is_given_with_its_change_and_among_its_siblings(client, run):
    text = words(client, run, area="Norte")
    assert (
        "Norte is expected to have 3,000 people in 2020. That is 1,000 more than in 2010." in text
    )
    assert "1 Norte 3,000 +50.0% 2 <b>Sur</b> 200 +33.3%" in text
    assert "Peñol" not in text


def test_a_parent_and_the_whole_are_the_sums_of_their_areas(client, run):
    assert "Costa is expected to have 3,200 people" in words(client, run, area="Costa")
    whole = words(client, run)
    assert "3,250 people in 2020. That is 1,040 more" in whole
    assert "1 Costa 3,200 +48.8% 2 Sierra 50 −16.7%" in whole


@pytest.mark.parametrize(
    ("lang", "expected"),
    [("es", "3.000 habitantes"), ("es-MX", "3,000 habitantes"), ("pt-ZZ", "3.000 habitantes")],
)
def test_numbers_follow_the_region(client, run, lang, expected):
    assert expected in words(client, run, area="02", lang=lang)


def test_a_year_is_listed_once_where_the_last_date_is_not_a_census_s_day(client):
    dates = [*(f"{year}-04-01" for year in range(2011, 2021)), "2020-07-01"]
    page = client.get(f"/v1/runs/{made(client, LINEAR | {'dates': dates})}/report?area=02").text
    assert re.findall(r'<th scope="row">(\d.*?)<', page) == ["2010", "2015", "2020"]


@pytest.mark.parametrize(("persons", "labels"), [(300, "0 100 200 300"), (3e6, "0 3,000,000")])
def test_a_pyramid_has_only_the_labels_that_there_is_room_for(persons, labels):
    cells = pd.DataFrame({"sex": ["female", "male"], "age": "0-4", "population": persons})
    (drawing,) = pyramids([cells], Language())
    assert " ".join(label for _, label in drawing["ticks"] if label) == f"{labels} {labels}"


def test_the_saved_page_refers_to_nothing_and_names_stay_text(client, run):
    answer = client.get(f"/v1/runs/{run}/report?area=01&download=true")
    assert answer.headers["Content-Disposition"].startswith("attachment")
    assert "<b>Sur" not in answer.text
    assert re.findall(r'(?:src|href)="(.*?)"|<script|url\(', answer.text) == ["data:,"]


def test_what_has_no_report_says_why(client, run):
    assert "Norte" in client.get(f"/v1/runs/{run}/report?area=Norrte").json()["detail"]
    assert client.get(f"/v1/runs/{run}/report?method=logistic").status_code == 404
    tables = made(client, all_analyses()["life-tables"].example, "/v1/life-tables")
    assert client.get(f"/v1/runs/{tables}/report").status_code == 409


def test_every_projection_and_estimate_of_people_has_one(client):
    tried = 0
    for route, analysis in all_analyses().items():
        totals = [t for t in analysis.tables if t.name in ("population", "totals")]
        of_people = any(column.name == "population" for t in totals for column in t.columns)
        if of_people and route.startswith(("projections/", "forecasts", "estimates/components")):
            run = client.post(f"/v1/{route}", json=analysis.example).json()
            rows = client.get(f"/v1/runs/{run['id']}/tables/population?limit=1").json()["rows"]
            for query in ({}, {"area": rows[0]["area"]} if rows[0].get("area") else {}):
                text = words(client, run["id"], **query)
                assert "is expected to have" in text, route
                assert not re.search(r"\b(nan|None|inf)\b|[a-z]_[a-z]", text), route
            tried += 1
    assert tried > 8


def test_ages_and_households_are_shown_and_a_publication_has_only_what_was_chosen(client):
    cells = {"0-14": 200, "15-64": 250, "65+": 50}
    censuses = [
        {"date": year, "sex": sex, "age": age, "population": count}
        for year in (2000, 2010)
        for sex in ("female", "male")
        for age, count in cells.items()
    ]
    totals = [{"date": 2020, "population": 2_000}]
    run = made(client, {"population": censuses, "totals": totals}, "/v1/estimates/proration")

    def derive(households):
        projected = {"run": run, "table": "population"}
        request = {"projected": projected, "households": [{"date": 2020, "households": households}]}
        return made(client, request, "/v1/projections/households")

    derived = derive(777)
    text = words(client, run)
    assert "Children (0 to 14) 400 (40%) 800 (40%) +100.0%" in text
    assert "80 children and 20 older people" in text
    assert "Households 777" in text
    assert words(client, derived) == text

    client.put(f"/v1/runs/{run}/publication")
    assert not re.search("2010|777|Sources", re.sub(run, "", words(client, run, "public")))
    assert client.get(f"/v1/public/{run}/censuses").json()["rows"] == []
    client.put(f"/v1/runs/{run}/publication?censuses=true&related=true")
    derive(888)
    assert "Households 777" in words(client, run, "public")
    assert client.get(f"/v1/public/{run}/censuses?last=true").json()["rows"] == [
        {"area": None, "date": "2010-07-01", "population": 1_000}
    ]


def test_an_adjustment_and_a_warning_are_in_their_own_area_alone(client):
    change = {"area": "03", "date": 2020, "kind": "fix", "value": 90, "reason": "A new dam"}
    run = made(client, LINEAR | {"adjustments": [change]})
    assert "A new dam" in words(client, run, area="03")
    assert "No warning" not in words(client, run, area="03")
    other = words(client, run, area="02")
    assert "A new dam" not in other
    assert "No warning concerns this area" in other
    client.put(f"/v1/runs/{run}/publication?censuses=true")
    assert "A new dam" not in words(client, run, "public", area="03")


def test_a_workbook_in_spanish_has_no_names_of_the_api(client):
    request = {"population": CENSUSES, "dates": [2090], "methods": ["constant_share", "linear"]}
    content = client.get(f"/v1/runs/{made(client, request)}/workbook?lang=es&layout=wide").content
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    assert sheets["Población"][0][:3] == ["Método", "Área", "Nombre"]
    assert "Peñol" in [row[1] for row in sheets["Advertencias"]]
    text = " ".join(str(cell) for rows in sheets.values() for row in rows for cell in row)
    assert re.findall(r".{0,30}(?:\w_\w|\b(?:the|of|population|linear|areas)\b).{0,30}", text) == []


def test_a_blank_workbook_shows_spanish_and_keeps_the_names_that_are_read_back(client):
    content = client.get("/v1/projections/households/template?lang=es").content
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    (header,) = book.get_sheet_by_name("Hogares").to_python()
    assert header == ["area", "date", "sex", "age", "households"]
    assert b"General;&quot;Hogares&quot;" in ZipFile(io.BytesIO(content)).read("xl/styles.xml")
    notes = book.get_sheet_by_name("Notas").to_python()
    assert ["Hogares", "Sexo", "Sexo", "No", "«Mujeres» o «Hombres»."] in notes
    assert re.findall(r"\w_\w|\b(?:the|of|population|areas?)\b", str(notes)) == []
