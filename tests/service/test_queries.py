"""Columns, ranges, sums and order, checked against pandas on the whole table."""

import datetime
import io
from contextlib import closing
from itertools import product

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from censal.errors import InputError
from censal_service.analyses import all_analyses
from censal_service.analyses.question import Question
from censal_service.queries.answer import Answer
from censal_service.queries.sums import why_not_summed
from censal_service.store import chunks
from censal_service.store.database import Database
from censal_service.store.tables import TableReader
from tests.support import censuses, read_csv, rows

AGES = [*(f"{age}-{age + 4}" for age in range(0, 70, 5)), "70+"]
DATES = ["2010-03-15", "2020-03-15"]
PEOPLE = pd.DataFrame(
    product(["a1", "a2", "b1"], DATES, ["female", "male"], AGES),
    columns=["area", "date", "sex", "age"],
).assign(
    parent=lambda f: f["area"].str[0], population=np.random.default_rng(1).permutation(180) + 900.0
)
START = PEOPLE["age"].str.extract(r"(\d+)")[0].astype(int)
KINDS = {name: chunks.Kind(name) for name in ("date", "sex", "age")}
KINDS |= dict.fromkeys(("population", "births"), chunks.Kind.NUMBER)


def stored(database, people, **filters):
    kinds = {name: KINDS.get(name, chunks.Kind.TEXT) for name in people}
    encoded = chunks.encode_table(people, kinds)
    with database.write() as session:
        chunks.insert_tables(session, [encoded])
    return TableReader(database, encoded.record, filters)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """One database for the tests that only ask a table of their own."""
    with closing(Database(f"sqlite:///{tmp_path_factory.mktemp('asked')}/censal.db")) as database:
        database.migrate()
        yield database


def answer(database, text, table="", **question):
    """`text` is CSV, with a space between its lines."""
    people = pd.read_csv(io.StringIO(text.replace(" ", "\n")), dtype=str)
    people = people.astype({name: float for name in ("population", "births") if name in people})
    return Answer(stored(database, people), Question(**question), table)


@pytest.fixture(scope="module")
def ask(client):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(chunks, "CHUNK_ROWS", 25)
        client.post("/v1/datasets/asked", content=PEOPLE.to_csv(index=False)).raise_for_status()
    return lambda question: client.get(f"/v1/datasets/asked/rows?{question}")


@pytest.fixture(scope="module")
def banded(client):
    population = rows(censuses([2000, 2010], A=[100, 120], B=[50, 40]))
    request = {
        "population": population,
        "dates": [2020],
        "methods": ["linear", "constant"],
        "interval": 0.8,
    }
    return client.post("/v1/projections/totals", json=request).json()["tables"]


def test_a_province_by_date_and_broad_ages(ask):
    answer = ask("sum_by=parent,date&age_groups=0-14,15-64,65+").json()["rows"]
    age = pd.cut(START, [0, 15, 65, 99], right=False, labels=["0-14", "15-64", "65+"])
    expected = (
        PEOPLE.assign(age=age)
        .groupby(["parent", "date", "age"], as_index=False)["population"]
        .sum()
    )
    assert answer == rows(expected)
    assert list(answer[0]) == ["parent", "date", "age", "population"]


def test_long_runs_of_rows_add_up_across_chunks_and_a_blank_blanks_its_sum(store, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_ROWS", 80)
    people = PEOPLE.assign(parent=PEOPLE["parent"].mask(PEOPLE["area"] == "a2"))
    people.loc[179, "population"] = np.nan
    sums = Answer(stored(store, people), Question(sum_by=["parent", "date"]), "people").frame()
    expected = people.groupby(["parent", "date"], dropna=False)["population"].sum(skipna=False)
    np.testing.assert_array_equal(sums["population"], expected)
    assert sums["parent"].isna().tolist() == [False] * 4 + [True] * 2


def test_groups_may_overlap_and_keep_the_other_keys(ask):
    answer = ask("age_groups=10-14,5-14&area=b1&sex=male&date=2020").json()["rows"]
    own = PEOPLE["population"][-15:].tolist()
    assert [(r["age"], r["population"]) for r in answer] == [
        ("5-14", own[1] + own[2]),
        ("10-14", own[2]),
    ]


def test_ranges_columns_and_order(ask):
    answer = ask("date_from=2011&age_from=5&age_to=14&columns=population,age&sort=-age,population")
    kept = PEOPLE[(PEOPLE["date"] > "2011") & START.between(5, 10)].assign(start=START)
    expected = kept.sort_values(["start", "population"], ascending=[False, True])
    assert answer.json()["rows"] == rows(expected[["population", "age"]])


@pytest.mark.parametrize("order", ["", "&sort=-population"])
def test_top_holds_in_files_and_across_pages(client, ask, order):
    expected = (PEOPLE["population"].nlargest(30) if order else PEOPLE["population"][:30]).tolist()
    assert (
        read_csv(io.StringIO(ask(f"top=30&format=csv{order}").text))["population"].tolist()
        == expected
    )
    first = ask(f"top=30&limit=20{order}").json()
    second = client.get(first["next"]).json()
    assert [row["population"] for row in first["rows"] + second["rows"]] == expected
    assert second["next"] is None


@pytest.mark.parametrize(
    ("question", "code"),
    [
        ("age_groups=0-17", "age_mismatch"),
        ("age_from=18&format=csv", "age_mismatch"),
        ("age_groups=0-17&format=csv", "age_mismatch"),
        ("sum_by=population", "unknown_column"),
        ("sum_by=date&sort=area", "unknown_column"),
        ("columns=aera", "unknown_column"),
        ("date_to=soon", "invalid_date"),
        ("columns=area,population&format=jsonstat", "invalid_option"),
        ("columns=area,population&format=sdmx", "invalid_option"),
    ],
)
def test_a_question_that_has_no_right_answer_is_refused(ask, question, code):
    assert ask(question).json()["errors"][0]["code"] == code


def test_only_what_adds_up_is_summed(client, banded):
    def get(question, table="population"):
        return client.get(f"{banded[table]['href']}?{question}")

    page = get("sum_by=date&method=linear").json()
    assert page["rows"] == [{"date": "2020-07-01", "population": 170}]
    assert list(page["left_out"]) == ["lower", "upper"]
    assert get("sum_by=method&format=csv").headers["Censal-Left-Out"] == "lower,upper"
    for refused in (
        get("sum_by=date"),
        get("sum_by=method&columns=upper"),
    ):
        assert refused.json()["errors"][0]["code"] == "not_summable"


def test_a_reference_may_ask_too_and_is_repeated_as_it_was(client, ask):
    reference = {"dataset": "asked", "sum_by": ["date"], "where": {"parent": "a"}, "date_to": 2010}
    request = {"population": reference, "dates": [2030], "methods": ["constant"]}
    run = client.post("/v1/projections/totals", json=request).json()
    again = client.post(f"/v1/runs/{run['id']}/repeat").json()
    expected = PEOPLE.query("parent == 'a' and date < '2011'")["population"].sum()
    for each in (run, again):
        assert each["tables"]["population"]["rows"][0]["population"] == expected


def test_a_province_is_read_without_the_chunks_of_others(database, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_ROWS", 60)
    reader = stored(database, PEOPLE, parent=["b"])
    assert reader._chunks_to_read(0) == [120]
    assert len(reader.frame()) == 60


def test_typed_formats_give_dates_as_text_unless_asked(ask):
    stream = pa.ipc.open_stream(ask("format=arrow").content).read_all()
    assert stream.select(list(PEOPLE)).to_pylist() == rows(PEOPLE)
    typed = pa.ipc.open_stream(ask("format=arrow&date_type=date").content).read_all()
    parquet = pd.read_parquet(io.BytesIO(ask("format=parquet&date_type=date").content))
    assert typed["date"][0].as_py() == parquet["date"][0] == datetime.date(2010, 3, 15)


def test_sdmx_has_the_standard_columns_and_codes(ask):
    text = ask("format=sdmx").text
    table = pd.read_csv(io.StringIO(text))
    assert text.startswith("STRUCTURE,STRUCTURE_ID,ACTION,")
    last = table.iloc[-1][["REF_AREA", "SEX", "AGE", "TIME_PERIOD", "OBS_VALUE"]].tolist()
    assert last == ["b1", "M", "Y_GE70", DATES[1], PEOPLE["population"].iloc[-1]]
    assert table["AGE"][1] == "Y5T9"


def test_json_stat_lays_its_values_out_by_its_dimensions(ask):
    cube = ask("format=jsonstat&sort=-population").json()
    labels = [cube["dimension"][name]["category"]["index"] for name in cube["id"]]
    values = pd.Series(cube["value"], pd.MultiIndex.from_product(labels, names=cube["id"]))
    expected = PEOPLE.set_index(cube["id"][:-1])["population"]
    assert values.droplevel(-1).to_dict() == expected.to_dict()
    assert cube["size"] == [*map(len, labels)]
    assert cube["dimension"]["age"]["category"]["index"] == AGES


def test_a_column_named_like_a_parameter_is_still_a_filter(client):
    text = "area,date,lang,population\nA,2020,quechua,5\nA,2020,aymara,7\n"
    client.post("/v1/datasets/tongues", content=text).raise_for_status()
    (row,) = client.get("/v1/datasets/tongues/rows?lang=aymara").json()["rows"]
    assert row["population"] == 7


def test_nobody_is_counted_twice_among_parents_or_age_groups(client):
    request = {
        "population": rows(PEOPLE),
        "hierarchy": [{"area": name, "parent": "north"} for name in "ab"],
        "until": "2025-03-15",
        "mortality": {"life_expectancy": [{"life_expectancy": 75}]},
        "fertility": {"tfr": [{"tfr": 2}]},
        "age_groups": ["0-14", "5-19", "20+"],
    }
    tables = client.post("/v1/projections/cohort-component", json=request).json()["tables"]

    def get(table, question):
        return client.get(f"{tables[table]['href']}?date=2020-03-15&{question}").json()

    everyone = PEOPLE.query("date == '2020-03-15'")["population"].sum()
    for table, question in (
        ("parents", "sum_by=date&parent=north"),
        ("age_groups", "sum_by=date&group=0-14&group=20%2B"),
    ):
        left_out = PEOPLE.query("date == '2020-03-15' and age == '15-19'")["population"].sum()
        expected = everyone - left_out * (table == "age_groups")
        assert [row["population"] for row in get(table, question)["rows"]] == [expected]
    for table, question in (
        ("parents", "sum_by=date"),
        ("parents", "sum_by=parent,date"),
        ("parents", "sum_by=date&area=a&area=north"),
        ("age_groups", "sum_by=date"),
    ):
        assert get(table, question)["errors"][0]["code"] == "not_summable"


def test_a_forecasts_areas_are_not_added_to_their_parents(client):
    population = rows(
        PEOPLE.groupby(["area", "parent", "date"], as_index=False)["population"].sum()
    )
    run = client.post("/v1/forecasts", json={"population": population, "dates": [2025]}).json()
    address = f"{run['tables']['components']['href']}?sum_by=date"
    (first, *_) = client.get(f"{address}&level=area").json()["rows"]
    assert first["start_population"] == PEOPLE["population"][PEOPLE["date"] == first["date"]].sum()
    for refused in (address, f"{address},level"):
        assert client.get(refused).json()["errors"][0]["code"] == "not_summable"


@pytest.mark.parametrize(
    ("text", "table"),
    [
        ("sex,population female,4 male,6 ,10", "indicators"),
        ("sex,age,population female,0+,4 male,0+,6 ,,10", ""),
        ("age,population 0-9,4 5-14,6", ""),
        ("age,population unknown,4 ,6", ""),
        ("group,age,population pupils,6-11,4 children,6-11,4", "age_groups"),
        ("months,population 6,4 12,4", "factors"),
        ("area,parent,population a,north,4 b,north,6 north,,10.2", "households"),
        ("area,parent,population a,,4 b,,6 ,,10", ""),
        ("area,level,population a,area,4 north,parent,9", ""),
    ],
)
def test_a_row_is_not_added_to_those_that_it_holds(store, text, table):
    dated = " ".join(f"{'2020-07-01' if n else 'date'},{x}" for n, x in enumerate(text.split()))
    with pytest.raises(InputError) as refusal:
        answer(store, dated, table, sum_by="date").frame()
    assert refusal.value.faults[0].code == "not_summable"


@pytest.mark.parametrize(
    "text",
    [
        "parent,area,sex,age,population p,a,female,0-9,4 p,a,male,0-14,3 p,b,,,3",
        "parent,age,population p,0+,4 p,unknown,6",
        "parent,level,population p,primary,4 p,secondary,6",
        "parent,area,population p,p,5 p,b,5",  # a capital that is named as its province
    ],
)
def test_rows_that_only_look_nested_add_up(store, text):
    assert [*answer(store, text, sum_by="parent").frame()["population"]] == [10]


@pytest.mark.parametrize("towns", ["q,p,1 a,q,9", "1,3,2 2,3,1 3,2,5 4,1,2"])
def test_a_town_may_be_named_or_numbered_as_another_province(store, towns):
    text = "sex,area,parent,population " + " ".join(f"male,{town}" for town in towns.split())
    assert [*answer(store, text, sum_by="sex").frame()["population"]] == [10]


def test_a_datasets_name_is_not_taken_for_a_results(client):
    text = "area,date,age,population\nA,2020,0-9,5\nA,2020,5-14,7\nA,2020,15+,3\n"
    client.post("/v1/datasets/population", content=text).raise_for_status()
    assert client.get("/v1/datasets/population/rows?sum_by=date").status_code == 422


def test_a_sum_of_people_over_dates_or_activities_has_a_caution(ask, store):
    assert [*ask("sum_by=parent").json()["cautions"]] == ["date"]
    assert ask("sum_by=parent&format=csv").headers["Censal-Cautions"] == "date"
    assert "cautions" not in ask("sum_by=parent&date=2020").json()
    text = "area,activity,population a,school,4 a,work,6"
    assert [*answer(store, text, sum_by="area").cautions] == ["activity"]
    text = "area,date,births a,2020-07-01,4 a,2021-07-01,6"
    assert not answer(store, text, sum_by="area").cautions


def test_a_cells_grade_keeps_ages_apart_only_where_it_is_the_users(store):
    text = "age,grade,population 0-4,good,4 5-9,poor,6"
    for table, expected in (("errors", [10]), ("", [4, 6])):
        assert [*answer(store, text, table, age_groups="0-9").frame()["population"]] == expected


def test_no_rate_or_mean_of_any_result_is_summed():
    summed = {
        (table.name, column.name, column.description)
        for analysis in all_analyses().values()
        for table in analysis.tables
        for column in table.columns
        if not why_not_summed(column.name, table.name)
    }
    assert not [each for each in summed if " per " in each[2] or "share" in each[2]]
    assert not {table for table, _, _ in summed} & {"life_table", "decomposition", "summary"}


def test_classes_are_ordered_by_their_numbers(store):
    text = "size_class,population 20000-99999,2 100000+,3 5000-19999,1"
    for sort in ("size_class", "size_class,-size_class"):
        assert [*answer(store, text, sort=sort).frame()["population"]] == [1, 2, 3]


def test_the_plus_of_an_open_group_may_come_as_a_space(ask):
    assert len(ask("age=70+").json()["rows"]) == (PEOPLE["age"] == "70+").sum()


def test_a_group_that_is_cut_in_a_later_chunk_is_refused_before_any_row(store, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_ROWS", 1)
    found = answer(store, "area,age,population a,5-9,1 b,0-9,2", age_from=5)
    with pytest.raises(InputError, match="would cut"):
        found.batches()
