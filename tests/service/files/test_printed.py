"""Tables that are laid out for people to read. The figures are invented."""

import pytest

from tests.service.files.support import read, records, warned, workbook
from tests.support import faults_of


def test_panels_side_by_side_are_one_list():
    reading = read("Municipio;Población;;Municipio;Población\nA;10;;C;35\nB;21;;;", date="2020")
    assert records(reading, "area population") == [("A", 10), ("B", 21), ("C", 35)]


def test_panels_of_the_same_areas_need_a_caption_each():
    table = "Municipio;Total;;Municipio;Total\nA;10;;A;11\nB;21;;B;22\nC;35;;C;36"
    assert faults_of(lambda: read(table))[0].field == "column"
    reading = read(f"Censo 2010;;;Censo 2020;\n{table}")
    assert records(reading)[:2] == [("A", "2010-07-01", 10), ("A", "2020-07-01", 11)]


def test_the_left_of_a_pyramid_loses_its_minus():
    reading = read("Edad;Hombres;Mujeres\n0-4;-10;11\n5 y más;-20;22", date="2020")
    assert reading.frame["population"].tolist() == [10, 11, 20, 22]
    assert warned(reading) == {"pyramid"}


def test_areas_with_their_urban_and_rural_rows():
    thirds = {"A": 5, "B": 7, "C": 20}
    rows = (f"{name};{3 * n}\nUrbana;{2 * n}\nRural;{n}" for name, n in thirds.items())
    reading = read(
        "Departamento y área;Población\nTotal;96\nUrbana;64\nRural;32\n" + "\n".join(rows)
    )
    assert records(reading) == [("A", 15), ("B", 21), ("C", 60)]


def test_an_unknown_age_under_a_heading_of_ages():
    header = "Nacimientos\nProvincia;Edad de la madre;;\n;15 a 19;20 y más;Sin especificar"
    reading = read(f"{header}\nA;5;7;1")
    assert records(reading, "age births") == [("15-19", 5), ("20+", 7), ("unknown", 1)]


@pytest.mark.parametrize("label", ["NSA :", "No Aplica :", "Ignorado :"])
def test_records_that_redatam_left_out_of_its_table(label):
    reading = read(f"Edad;Casos\n0-4;10\n5 y más / and over;21\nTotal;31\n;\n{label};4")
    assert records(reading) == [("0-4", 10), ("5+", 21)]


def test_coded_areas_under_each_sex():
    reading = read(";2020\nHombres;\n02 Alba;10\n03 Soto;21\nMujeres;\n02 Alba;11\n03 Soto;23")
    assert records(reading, "area sex population")[1:3] == [
        ("03", "male", 21),
        ("02", "female", 11),
    ]


def test_the_period_of_a_query_goes_before_that_of_its_database():
    reading = read(
        "Estimativas 2000-2021\nPeríodo:2015\nMunicípio;População\nA......;10\nB S.A.;21"
    )
    assert records(reading) == [("A", "2015-07-01", 10), ("B S.A.", "2015-07-01", 21)]


def test_a_heading_is_no_namesake_of_the_total_under_it():
    rows = (f"{name};\nTotal;{3 * n}\n0-4;{n}\n5+;{2 * n}" for name, n in (("A", 5), ("B", 7)))
    reading = read("Área y edad;2020\n" + "\n".join(rows))
    assert reading.frame["population"].tolist() == [5, 10, 7, 14]
    assert warned(reading) == set()


def test_estimates_beside_their_margins():
    areas = (f"{n} County!!Estimate;{n} County!!Margin of Error" for n in ("Ash", "Elm"))
    ages = [*((f"{n} years", 1) for n in range(9)), ("9 years and over", 2)]
    body = [("Total:", 22), ("Male:", 11), *ages, ("Female:", 11), *ages]
    lines = (f"{label};{n};±9;{2 * n};±9" for label, n in body)
    reading = read("\n".join([";".join(["Label (Grouping)", *areas]), *lines]))
    assert reading.frame["population"].sum() == 66
    assert records(reading, "area sex age")[-1] == ("Elm County", "female", "9+")


def test_headings_broken_over_two_rows():
    reading = read("Provincia;Hom-;Muje-\n;bres;res\nA;5;7")
    assert records(reading) == [("A", "male", 5), ("A", "female", 7)]
    reading = read("Provincia;De 0 a;De 5 a;10 años\n;4 años;9 años;y más\nA;5;7;9")
    assert records(reading, "age population") == [("0-4", 5), ("5-9", 7), ("10+", 9)]


def test_percentages_under_each_row():
    text = "Provincia;;Población\nA;N;30\n;%;60\nB;N;20\n;%;40"
    assert records(read(text)) == [("A", 30), ("B", 20)]


def test_years_under_each_area():
    reading = read("Provincia y censo;Población\nA;\n2010;5\n2020;6\nB;\n2010;8\n2020;9")
    assert records(reading)[1:3] == [("A", "2020-07-01", 6), ("B", "2010-07-01", 8)]


def test_a_total_that_names_the_sex_of_its_table():
    reading = read("Population, Males\nArea name;0-4;5 and over;Total males\nA;5;7;12")
    assert records(reading, "sex age population") == [("male", "0-4", 5), ("male", "5+", 7)]


@pytest.mark.parametrize(
    "text",
    [
        "Provincia;;2010;;;2020;\n;Total;Hombres;Mujeres;Total;Hombres;Mujeres\n"
        "A;3;1;2;7;3;4\nB;11;5;6;15;7;8",
        "Provincia;Hombres;Mujeres\n;2010;\nA;1;2\nB;5;6\n;2020;\nA;3;4\nB;7;8",
    ],
    ids=["over its columns", "over its rows"],
)
def test_a_centred_year(text):
    rows = sorted(records(read(text), "population area date sex"))
    assert rows[2:5] == [
        (3, "A", "2020-07-01", "male"),
        (4, "A", "2020-07-01", "female"),
        (5, "B", "2010-07-01", "male"),
    ]


def test_columns_that_go_on_below():
    first = "Cuadro 4\nProvincia;Total;0-4\nA;6;1\nB;15;4"
    reading = read(f"{first}\nCuadro 4 (conclusión)\nProvincia;5-9;10+\nA;2;3\nB;5;6")
    assert records(reading)[1:4] == [("A", "5-9", 2), ("A", "10+", 3), ("B", "0-4", 4)]


def test_those_counted_and_those_missed():
    reading = read("Provincia;Población censada;Población omitida;Población total\nA;90;10;100")
    assert records(reading, "population censada") == [(100, 90)]


def test_an_urban_sheet_and_a_rural_one():
    urban, rural = ([["Municipio", 2020], ["A", n], ["B", 2 * n]] for n in (10, 3))
    reading = read(workbook(Urbana=urban, Rural=rural))
    assert records(reading, "area population urban") == [("A", 13, 10), ("B", 26, 20)]


def test_calls_to_notes_in_square_brackets():
    ages = "Aged 4 years and under [note 12];Aged 5 years and over [note 12]"
    reading = read(f"Area name;All persons;{ages}\nA [note 3];12;5;7")
    assert records(reading) == [("A", "0-4", 5), ("A", "5+", 7)]


AREAS = "A;1001\nB;2002\nC;3010\nD;4100\nE;1300\nF;1022\nG;520"


def test_other_listings_after_the_areas():
    others = "Región;\nCosta;7000\nSierra;5955\nLlano;0\nCapitales;9000"
    reading = read(f"Departamento;2020\nTotal;12955\n{AREAS}\n{others}")
    assert reading.frame["area"].tolist() == list("ABCDEFG")


def test_a_first_row_that_sums_the_next_is_pointed_out():
    others = "\n".join(f"Grupo {name};9{n}00" for n, name in enumerate("PQRSTU"))
    assert "possible_subtotal" in warned(read(f"Lugar;2020\nRío;12955\n{AREAS}\n{others}"))
