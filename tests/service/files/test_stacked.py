"""Several tables on one sheet, and dates in several columns. The figures are invented."""

import pytest

from tests.service.files.support import read, records, warned, workbook
from tests.support import faults_of


def stacked(*captions, header="Municipio;2020", rows=("A;30\nB;50", "A;14\nB;24", "A;16\nB;26")):
    return "\n\n".join(f"{c}\n{header}\n{body}" for c, body in zip(captions, rows, strict=False))


def test_captions_give_dates():
    text = stacked(
        "Cuadro 1. Censo 2010", "Fuente: INE\nCuadro 2. Censo 2020", header="Lugar;Total"
    )
    totals = [(total.date, total.total) for total in read(text).report.totals]
    assert totals == [("2010-07-01", 80), ("2020-07-01", 38)]


@pytest.mark.parametrize(
    "text",
    [
        stacked("Población total", "Población masculina", "Población femenina"),
        "Municipio;2020\n;Ambos sexos\nA;30\nB;50\n;Hombres\nA;14\nB;24\n;Mujeres\nA;16\nB;26",
    ],
)
def test_captions_give_sexes(text):
    expected = [("A", "male", 14), ("B", "male", 24), ("A", "female", 16), ("B", "female", 26)]
    assert records(read(text), "area sex population") == expected


def test_an_urban_table_is_part_of_the_total():
    reading = read(stacked("Cuadro 1. Población total", "Cuadro 2. Población urbana"))
    assert records(reading, "area population") == [("A", 30), ("B", 50)]


def test_captions_give_areas():
    sexes = [f"Hombre;{men}\nMujer;{women}" for men, women in [(240, 260), (50, 61), (290, 321)]]
    text = stacked(
        "AREA # 0101;ALTO", "AREA # 0102;BAJO", "RESUMEN", header="\nSexo;Casos", rows=sexes
    )
    reading = read(text, date="2010")
    assert reading.frame.groupby("area")["population"].sum().to_dict() == {"0101": 500, "0102": 111}
    assert warned(reading) == set()


def test_captions_give_parents():
    reading = read(stacked("Provincia Norte", "Provincia Sur"))
    assert records(reading, "name parent")[1:3] == [
        ("B", "Provincia Norte"),
        ("A", "Provincia Sur"),
    ]


def test_pages_are_one_table():
    text = "Municipio;2020\nA;30\nContinúa...\nCuadro 1 (continuación)\nMUNICIPIO;2020\nB;14\nC;1"
    assert records(read(text)) == [
        (a, "2020-07-01", n) for a, n in [("A", 30), ("B", 14), ("C", 1)]
    ]


@pytest.mark.parametrize(
    "text",
    [
        stacked("Población total", "Población indígena"),
        stacked("Todos", "Extranjeros"),
        stacked("Población", "Nacimientos"),
        "Municipio;2020\nA;30\nB;50\nPorcentajes;\nA;14\nB;24",
        "Municipio;2020\nA;30\nB;50\nExtranjeros;\nA;14\nB;24",
        "Municipio;2020\nA;30\nB;50\n\nEdad;2020\n0-14;14\n15+;24",
    ],
)
def test_tables_that_cannot_be_joined_are_chosen_by_hint(text):
    fault = faults_of(read, text)[0]
    assert (fault.code, fault.field) == ("several_tables", "table")
    first, second = (read(text, table=number) for number in (1, 2))
    assert first.frame["population"].tolist() == [30, 50]
    assert second.frame[second.report.measure].tolist() == [14, 24]
    assert "other_table" in {rows.reason for rows in first.report.left_out}
    assert faults_of(read, text, table=3)[0].code == "invalid_hint"


def test_tables_are_joined_on_request():
    assert read(stacked("Nativos", "Extranjeros"), table="all").frame["population"].sum() == 118


def test_each_city_may_have_the_same_districts():
    text = "Lugar;2020\nCiudad Alta;\nNorte;10\nSur;21\nCiudad Baja;\nNorte;12\nSur;25"
    assert read(text).frame["population"].tolist() == [10, 21, 12, 25]


def test_a_cover_is_no_table():
    cover = [["Estimates"], ["Published 2023", "ONS"], ["Tables", 4]]
    book = workbook(**{"Cover sheet": cover, "Persons": [["Name", "Mid-2022"], ["A", 10]]})
    assert records(read(book), "area population") == [("A", 10)]


@pytest.mark.parametrize(
    ("text", "dates"),
    [
        ("Año;Mes;Día;Población\n2010.0;6.0;12;1\n2 020;03;15;2", ["2010-06-12", "2020-03-15"]),
        (
            "area,day,month,year,population\nA,1,Apr,2010,1\nA,,,2020,2",
            ["2010-04-01", "2020-07-01"],
        ),
        (
            "Ano;Mês;Nascimentos\n2020;Janeiro;1\n;Março;2\n2021;Maio;3",
            ["2020-01-01", "2020-03-01", "2021-05-01"],
        ),
        ("Año;Mes;Nacimientos\n2020;Enero;1\n2020;Febrero;2\n2020;Total;3", ["2020-07-01"]),
    ],
)
def test_a_date_in_several_columns(text, dates):
    frame = read(text).frame
    assert frame["date"].tolist() == dates
    assert set(frame) <= {"area", "date", "population", "births", "start_date", "end_date"}


def test_a_day_that_its_month_lacks_is_refused():
    fault = faults_of(read, "Año;Mes;Día;Población\n2010;2;30;1")[0]
    assert (fault.code, fault.row) == ("invalid_date", 2)
