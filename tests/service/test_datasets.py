import io
from itertools import cycle, product

import pytest
import xlwt
from python_calamine import CalamineWorkbook

from censal_service.analyses import all_analyses
from censal_service.settings import Settings
from tests.service.harness import CSV, REQUEST, TOTALS, serving

LATER = CSV + b"05001,2015,160\n"
FROM_DATASET = REQUEST | {"population": {"dataset": "población"}}
ADDRESS = "/v1/datasets/población"


def sheets(response):
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(response.content))
    return {name: workbook.get_sheet_by_name(name).to_python() for name in workbook.sheet_names}


def to_a_workbooks_digits(row):
    return {k: pytest.approx(v, rel=1e-14) if isinstance(v, float) else v for k, v in row.items()}


def projected(run):
    return run["tables"]["population"]["rows"][0]["population"]


def test_versions_are_made_pinned_and_kept_while_a_run_needs_them(any_url):
    with serving(Settings(database_url=any_url)) as client:
        assert client.post(f"{ADDRESS}?dry_run=true", content=CSV).json()["row_count"] == 2
        assert client.get(ADDRESS).status_code == 404
        first = client.post(ADDRESS, content=CSV)
        again = client.post(ADDRESS, files={"file": ("censo.csv", CSV)})
        assert (first.status_code, again.status_code, again.json()["version"]) == (201, 200, 1)
        run = client.post(TOTALS, json=FROM_DATASET).json()
        assert run["inputs"]["population"]["sha256"] == first.json()["sha256"]

        assert client.post(ADDRESS, content=LATER).json()["version"] == 2
        assert projected(client.post(f"/v1/runs/{run['id']}/repeat").json()) == pytest.approx(200)
        newest = client.post(TOTALS, json=FROM_DATASET).json()
        assert projected(newest) == pytest.approx(170)
        assert client.get(first.json()["original_href"]).content == CSV
        assert len(client.get(first.json()["href"]).json()["rows"]) == 2
        assert client.get(f"{ADDRESS}/rows?date=2015").json()["rows"][0]["area"] == "05001"
        assert [d["version"] for d in client.get("/v1/datasets").json()["datasets"]] == [2]
        page = client.get(f"{ADDRESS}/versions?limit=1").json()
        assert client.get(page["next"]).json()["versions"][0]["version"] == 1

        assert client.delete(ADDRESS).status_code == 409
        client.delete(f"/v1/runs/{newest['id']}")
        assert client.delete(f"{ADDRESS}/versions/2").status_code == 204
        assert client.post(ADDRESS, content=LATER).json()["version"] == 3


def test_pages_stay_with_the_version_that_they_began_in(client):
    client.post("/v1/datasets/paged", content=CSV)
    following = client.get("/v1/datasets/paged/rows?limit=1").json()["next"]
    client.post("/v1/datasets/paged", content=CSV.replace(b"150", b"999"))
    assert client.get(following).json()["rows"][0]["population"] == 150


def test_a_run_downloads_as_one_workbook(client):
    run = client.post(TOTALS, json=REQUEST).json()
    book = sheets(client.get(f"/v1/runs/{run['id']}/workbook"))
    assert list(book) == [
        "population",
        "parents",
        "parameters",
        "assumptions",
        "inputs",
        "warnings",
    ]
    assert book["population"][1][:2] == ["linear", "05001"]


@pytest.mark.parametrize("route", all_analyses())
def test_every_analysis_has_a_template_with_a_sheet_for_each_table_of_its_example(client, route):
    analysis = all_analyses()[route]
    book = sheets(client.get(f"/v1/{route}/template"))
    headers = [rows[0] for rows in book.values()]
    for given in analysis.parse(analysis.example).tables().values():
        assert [column.name for column in given.table.columns] in headers


FORMATS = ["format=csv", "format=xlsx", "format=parquet", "format=csv&dialect=spanish"]


# The analyses share their writers and most columns, so they take the formats in turn.
@pytest.mark.parametrize(
    ("route", "query"),
    sorted(
        {
            *zip(all_analyses(), cycle(FORMATS)),
            *product(["forecasts", "projections/totals"], FORMATS),
        }
    ),
)
def test_every_export_uploads_again_as_the_same_table(client, route, query):
    run = client.post(f"/v1/{route}", json=all_analyses()[route].example).json()
    for name, table in run["tables"].items():
        if table["row_count"]:
            exported = client.get(f"{table['href']}?{query}").content
            uploaded = client.post("/v1/datasets/again", content=exported)
            assert uploaded.is_success, (name, uploaded.text)
            expected = client.get(table["href"]).json()["rows"]
            found = client.get(uploaded.json()["href"]).json()["rows"]
            assert found == list(map(to_a_workbooks_digits, expected)), name


def test_an_upload_over_the_limit(sqlite_url):
    with serving(Settings(database_url=sqlite_url, max_upload_bytes=len(CSV))) as client:
        assert [client.post(ADDRESS, content=data).status_code for data in (CSV, LATER)] == [
            201,
            413,
        ]


def test_an_old_xls_workbook_is_read(client):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Cuadro 1")
    lines = [["Población por municipio"], [], ["Municipio", 2000, 2010], ["Peñol", 100, 150]]
    for row, cells in enumerate(lines):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(file)
    dataset = client.post("/v1/datasets/xls?dry_run=true", content=file.getvalue()).json()
    assert dataset["rows"] == [
        {"area": "Peñol", "date": "2000-07-01", "population": 100},
        {"area": "Peñol", "date": "2010-07-01", "population": 150},
    ]
