"""What figures count, and the checks that decide it. The figures are invented."""

import pytest

from censal.estimates import estimate_by_components
from tests.service.files.support import read, records, totals, warned

BODY = "\nDistrito;2020\nA;311\nB;689"


@pytest.mark.parametrize(
    ("title", "measure"),
    [
        ("Licencias de conducir expedidas", "value"),
        ("Partos atendidos por distrito", "value"),
        ("Bibliotecas públicas", "value"),
        ("Population density", "value"),
        ("Vehículos por cada cien habitantes", "value"),
        ("Defunciones\nPersonas", "deaths"),
        ("Cuadro 3", "population"),
        ("Buenos Aires por partido", "population"),
        ("Resultados provisionales por distrito", "population"),
        ("Población en edad escolar y alumnos", "population"),
        ("Evolución demográfica de las comarcas por distrito", "population"),
    ],
)
def test_a_title_names_the_subject(title, measure):
    assert read(title + BODY).frame[measure].tolist() == [311, 689]


def test_other_counts_lose_their_subtotals_too():
    text = "Matrimonios\nEntidad,2020\nFreedonia,1234\nA,311\nB,689\nC,234"
    assert read(text).frame["value"].sum() == 1234


@pytest.mark.parametrize(
    ("title", "sex"),
    [
        ("Población femenina", "female"),
        ("Deaths by district (males)", "male"),
        ("Población de Isla Mujeres", None),
        ("Nacimientos de mujeres solteras", None),
        ("Población de hombres y mujeres", None),
    ],
)
def test_a_title_names_the_sex(title, sex):
    assert set(read(title + BODY).frame.get("sex", [None])) == {sex}


@pytest.mark.parametrize("header", ["Edad media", "Average age", "Working age"])
def test_an_indicator_is_not_the_column_of_ages(header):
    frame = read(f"Región,{header},Población\nA,34,100\nB,41,200").frame
    assert "age" not in frame
    assert frame["population"].tolist() == [100, 200]


@pytest.mark.parametrize("stub", ["Día", "Provincia"])
def test_all_days_are_a_total(stub):
    assert totals(read(f"Defunciones\n{stub};2020\nTodos los días;30\nL;10\nM;20")) == {"2020": 30}


def test_groups_of_days_in_a_header_make_the_first_year():
    text = "Óbitos\nUF;0 a 6 dias;7 a 364 dias;1 a 4 anos;5 anos e mais\nAC;3;4;2;90"
    assert records(read(text), "age deaths") == [("0", 7), ("1-4", 2), ("5+", 90)]


def test_ages_astride_the_finest_groups_are_left_out():
    text = "Age,2020\nAll ages,6\n0 to 4,1\n5 to 9,2\n7 and over,4\n10 and over,3"
    assert records(read(text), "age population") == [("0-4", 1), ("5-9", 2), ("10+", 3)]


def test_a_class_that_equals_the_others_is_their_total():
    text = "Municipio,Origen,2020\nA,Yhteensä,30\nA,x,10\nA,y,20\nB,Yhteensä,7\nB,x,3\nB,y,4"
    assert records(read(text), "area population") == [("A", 30), ("B", 7)]


@pytest.mark.parametrize(
    ("text", "hints"),
    [
        ("Tasa bruta de natalidad (por mil habitantes)\nProvincia;2020\nA;7,9\nB;19", {}),
        ("Provincia;2020\nA;7,9\nB;19", {"measure": "crude_birth_rate"}),
        ("Provincia;2020\nA;0,0079\nB;0,019", {"measure": "crude_birth_rate"}),
    ],
)
def test_rates_are_per_person(text, hints):
    assert read(text, **hints).frame["crude_birth_rate"].tolist() == [0.0079, 0.019]


def test_thousands_that_would_exceed_the_world_are_persons():
    reading = read("Población (en miles)\nPaís;2020\nA;126014024\nB;5000000")
    assert (totals(reading), warned(reading)) == ({"2020": 131014024}, {"not_multiplied"})


def test_a_year_of_events_is_the_calendar_year():
    births, deaths = (
        read(f"{title}\nMunicipio,2020,2021\nA,{cells}").frame
        for title, cells in (("Nacimientos", "100,300"), ("Defunciones", "10,30"))
    )
    assert births.iloc[1].tolist() == ["A", "2021-07-01", 300, "2021-01-01", "2022-01-01"]
    census = read("area,date,population\nA,2020-01-01,1000").frame
    estimate = estimate_by_components(census, births, deaths, date="2021-07-01")["population"]
    assert estimate["population"].iloc[-1] == pytest.approx(1000 + 90 + 270 / 2)


@pytest.mark.parametrize(
    "text",
    [
        "area,date,births\nA,2020,1\nA,2025,2",
        "Municipio,Periodo,Nacimientos\nA,2015-2020,1",
        "Municipio,Fecha,Nacimientos\nA,2020-07-01,1",
        "Births, year ending June\nArea;2020;2021\nA;1;2",
    ],
)
def test_other_periods_are_left_as_they_are(text):
    assert "start_date" not in read(text).frame


@pytest.mark.parametrize("months", [("2022M01", "2022M04"), ("2022-Q1", "2022-Q2")])
def test_months_and_quarters(months):
    for text in ("Area,Period,Births\nA,{},1\nA,{},2", "Area,{},{}\nA,1,2"):
        assert read(text.format(*months)).frame["date"].tolist() == ["2022-01-01", "2022-04-01"]


PERSONS = "id,provincia,sexo,edad,ingreso,factor\n"
PERSONS += "1,A,H,3,9,10.5\n2,A,H,3,2,10\n3,A,M,5,1,7\n4,B,M,999,0,2"


@pytest.mark.parametrize(
    ("weight", "counts"), [(None, [7, 20.5, 2]), ("ingreso", [1, 11]), ("none", [1, 2, 1])]
)
def test_a_file_of_persons_is_tabulated(weight, counts):
    frame = read(PERSONS, weight=weight, date="2020").frame
    assert frame["population"][frame["population"] > 0].tolist() == counts
    assert list(frame) == ["area", "date", "sex", "age", "population"]
    assert set(frame["age"]) >= {"3", "4", "5"}


def test_a_table_by_another_class_is_no_file_of_persons():
    rows = [f"{sex},{age},{kind},5" for sex in "HM" for age in range(3) for kind in (1, 2)]
    assert "tabulated" not in warned(read("\n".join(["sexo,edad,etnia,efectivos", *rows])))


def test_areas_over_sexes_in_the_header():
    text = "Año;Salta;;Jujuy;\n;Varones;Mujeres;Varones;Mujeres\n2020;1;2;3;4"
    rows = [("Salta", "male", 1), ("Salta", "female", 2), ("Jujuy", "male", 3)]
    assert records(read(text), "area sex population")[:3] == rows
    assert "area" not in read(text, across="measures").frame
    assert "area" not in read("Edad;Total;Soltero;Casado;Viudo\n15+;6;1;2;3").frame


def test_the_report_says_which_analyses_can_take_the_table():
    def uses(rows):
        report = read("area,date,sex,age,population\n" + rows).report
        reasons = {each.analysis: each.reason for each in report.not_ready_for}
        return {each.analysis for each in report.ready_for}, reasons

    ready, reasons = uses("A,2020,female,0-4,1\nA,2020,female,5+,2")
    assert "ages/split" in ready
    assert "2 dates" in reasons["projections/totals"]
    assert "missing" in uses("A,2020,female,0-4,1\nA,2020,female,10+,2")[1]["ages/split"]
    ready, reasons = uses("A,2010,female,0+,1\nA,2020,female,0+,-2")
    assert not ready
    assert "negative" in reasons["projections/totals"]
