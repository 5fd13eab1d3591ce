"""Tables from which it is easy to read too many people, or too few. The figures are invented."""

import numpy as np
import pytest

from tests.service.files.support import read, records, warned

UNKNOWN_AGES = [
    "Provincia;Total;De 0 a 4 años;5 y más;No especificado\nAlfa;28;10;16;2",
    "UF;0 a 4 anos;5 anos ou mais;Idade ignorada\nRO;10;16;2",
    "Provincia;Hombres 0-4;Hombres 5+;Hombres no especificado\nAlfa;10;16;2",
    "Provincia;0-4;;5+;;N.E.;\n;H;M;H;M;H;M\nAlfa;4;6;8;8;1;1",
    "Provincia;0-4;Más de 4;Sin dato\nAlfa;10;16;2",
    "Provincia;Edad;Población\nAlfa;0-4;10\nAlfa;Más de 5;16\nAlfa;Ignorada;2",
    "Area,Aged 4 years and under,Aged 5 years and over,Not stated\nAlfa,10,16,2",
    "geo,age,pop,year\nA,Y_LT5,10,2020\nA,Y_GE5,16,2020\nA,UNK,2,2020",
    "Age group,Total\n0-4,10\n5+,16\nUnknown,2\nMedian age,38.5",
]


@pytest.mark.parametrize("text", UNKNOWN_AGES)
def test_no_age_is_lost(text):
    reading = read(text, date="2020")
    by_age = reading.frame.groupby("age")["population"].sum()
    assert by_age.to_dict() == {"0-4": 10, "5+": 16, "unknown": 2}
    assert warned(reading) == set()


def test_a_date_over_ages_is_no_age():
    reading = read("Provincia;2020-04-01;;\n;Total;0-4;5+\nAlfa;6;2;4")
    assert records(reading) == [("Alfa", "2020-04-01", "0-4", 2), ("Alfa", "2020-04-01", "5+", 4)]


@pytest.mark.parametrize(
    "text",
    [
        "Año;Sexo;Óbitos\n2020;Masc;5\n2020;Fem;6\n2020;Ign;1\n2021;Masc;\n2021;Fem;",
        "Año;Defunciones;;\n;Hombres;Mujeres;No especificado\n2020;5;6;1",
    ],
)
def test_an_unknown_sex_is_no_area(text):
    reading = read(text)
    assert records(reading, "sex deaths") == [("male", 5), ("female", 6)]
    assert warned(reading) == {"unknown_sex"}


PLACES = {
    "sections with bare subtotals": (
        "Municipio,2020\nNorte,\nA,100\nB,210\nSubtotal,310\nSur,\nC,300\nD,390\nSubtotal,690",
        [("A", "Norte"), ("B", "Norte"), ("C", "Sur"), ("D", "Sur")],
    ),
    "totals in the column of parents": (
        "Departamento;Municipio;2020\nNorte;A;100\nNorte;B;210\nTotal Norte;;310\n"
        "Sur;C;300\nSur;D;390\nTotal Sur;;690\nTotal general;;1000",
        [("A", "Norte"), ("B", "Norte"), ("C", "Sur"), ("D", "Sur")],
    ),
    "states, then their areas": (
        "Lugar;2020\nNorte;311\nSur;689\nA;101\nB;210\nC;300\nD;389",
        [("A", "Norte"), ("B", "Norte"), ("C", "Sur"), ("D", "Sur")],
    ),
    "one province in each department": (
        "ubigeo,distrito,2020\n10000,Uno,310\n10100,Norte,310\n10101,A,100\n10102,B,210\n"
        "150000,Dos,690\n150100,Sur,690\n150101,C,300\n150102,D,390",
        [("010101", "Norte"), ("010102", "Norte"), ("150101", "Sur"), ("150102", "Sur")],
    ),
    "codes that start again": (
        "Entidad,Municipio,2020\n01 Norte,001 ALTO,100\n01 Norte,002 RIO,200\n02 Sur,001 MAR,700",
        [("01001", "Norte"), ("01002", "Norte"), ("02001", "Sur")],
    ),
    "a column of levels": (
        "Code,Name,Geography,Mid-2020\nE12,NORTH,Region,1000\nE061,A,Unitary Authority,389\n"
        "E062,B,Unitary Authority,611",
        [("E061", "NORTH"), ("E062", "NORTH")],
    ),
    "sums to uneven depths": (
        "Name,2020\nLand,1000\nNorth,689\nA,112\nShire,577\nB,196\nC,381\nSouth,311\nD,41\nE,270",
        [("A", "North"), ("B", "Shire"), ("C", "Shire"), ("D", "South"), ("E", "South")],
    ),
    "a province's only town, with its name": (
        "Provincias;Municipios;2020\n02 Alto;;611\n02 Alto;02001 Río;11\n02 Alto;02003 Alto;600\n"
        "28 Bajo;;389\n28 Bajo;28079 Bajo;389",
        [("02001", "Alto"), ("02003", "Alto"), ("28079", "Bajo")],
    ),
    "codes with letters, before a colon": (
        "Local;2020\nPT: País;1000\n11: Norte;311\n1111601: A;101\n1111602: B;210\n"
        "16: Centro;689\n16B1001: C;689",
        [("1111601", "Norte"), ("1111602", "Norte"), ("16B1001", "Centro")],
    ),
    "a country in round numbers": (
        "Departamento,2020\nUruguay,1000\nA,200\nB,300\nC,500",
        [("A", "Uruguay"), ("B", "Uruguay"), ("C", "Uruguay")],
    ),
}


@pytest.mark.parametrize(("text", "expected"), PLACES.values(), ids=PLACES)
def test_each_person_is_counted_once(text, expected):
    reading = read(text)
    assert records(reading, "area parent") == expected
    assert reading.frame["population"].sum() == 1000


OVERLAPS = {
    "of which": "Region,2020\nNorth,611\nof which: Capital,400\nSouth,289\nEast,100",
    "an area and its parts": "Lugar;2020\nTotal;1000\nA;120\nB;613\nB1;401\nB2;212\nC;70\nD;197",
    "parts after the last area": "Lugar;2020\nTotal;1000\nA;379\nB;94\nC;485\nD;42\nC1;374\nC2;111",
    "small localities, summed again": """
        MUN,NOM_MUN,LOC,NOM_LOC,POB2020
        000,Total de la entidad,0000,Total de la entidad,1000
        000,Total de la entidad,9998,De una vivienda,12
        000,Total de la entidad,9999,De dos viviendas,9
        001,Alto,0000,Total del municipio,483
        001,Alto,0001,Alto,466
        001,Alto,0094,Granja,8
        001,Alto,0104,Pozo,9
        001,Alto,9998,De una vivienda,8
        001,Alto,9999,De dos viviendas,9
        002,Bajo,0000,Total del municipio,517
        002,Bajo,0001,Bajo,513
        002,Bajo,0007,Loma,4
        002,Bajo,9998,De una vivienda,4
    """,
}


@pytest.mark.parametrize("text", OVERLAPS.values(), ids=OVERLAPS)
def test_rows_that_overlap_others_are_left_out(text):
    reading = read(text)
    assert (reading.frame["population"].sum(), warned(reading)) == (1000, {"counted_twice"})
    assert read(text, subtotals="keep").frame["population"].sum() > 1000


def test_the_rest_of_each_province_is_no_overlap():
    text = "Lugar;2020\nTotal Norte;311\nA;300\nOtros;11\nTotal Sur;699\nB;600\nOtros;89"
    assert read(text).frame["population"].sum() == 1000


def test_a_country_over_subtotals_with_slips():
    text = "Lugar;2020\nFreedonia;1000\nTotal Norte;309\nA;101\nB;210\nTotal Sur;688\nC;300\nD;389"
    assert read(text).frame["area"].tolist() == list("ABCD")


@pytest.mark.parametrize(
    "text",
    [
        "Concelho;Ano;Sexo;População\nA;2021;HM;10\nA;2021;H;4\nA;2021;M;6",
        "Concelho;2021;;\n;HM;H;M\nA;10;4;6",
        "unit,sex,geo\\TIME_PERIOD\t2021 \nNR,M,A\t4 p\nNR,F,A\t6 \nNR,T,A\t10 \n",
        "ladcode23,laname23,country,sex,population_2021\nA,Alto,E,M,4\nA,Alto,E,F,6",
    ],
)
def test_european_habits(text):
    reading = read(text)
    assert records(reading, "area sex population") == [("A", "male", 4), ("A", "female", 6)]


def test_areas_that_grow_alike_are_not_each_others_sums():
    reading = read("Municipio,2010,2020\nA,100,110\nB,200,220\nC,300,330")
    assert [total.total for total in reading.report.totals] == [600, 660]


def test_subtotals_that_were_rounded_apart_from_their_areas():
    persons = np.random.default_rng(0).lognormal(3, 1, (6, 40))
    lines = ["Lugar,2020", f"Freedonia,{persons.sum():.0f}"]
    for state, areas in zip("abcdef", persons, strict=True):
        lines += [f"S{state},{areas.sum():.0f}"]
        lines += [f"M{state}{'x' * at},{count:.0f}" for at, count in enumerate(areas)]
    reading = read("\n".join(lines))
    assert reading.frame["population"].tolist() == persons.round().ravel().tolist()
    assert warned(reading) == {"subtotal_mismatch"}


@pytest.mark.parametrize(
    "text",
    [
        "Depto;Variable;2020\nA;Población;40\nA;Nacimientos;10\nB;Población;60\nB;Nacimientos;20",
        "Viviendas y población\nMunicipio,Viviendas,Total\nA,3,40\nB,5,60",
        "Cantón,Área,Población\nA,45,40\nB,34,60",
        "Departamento;Urbana;Rural\nA;30;10\nB;40;20",
        "Population\nThousands\nRegion,2020\nA,0.04\nB,0.06",
        "Provincia;Viviendas;Población\n1;2;3\nA;10;40\nB;12;60",
    ],
)
def test_persons_are_told_from_other_figures(text):
    assert records(read(text, date="2020"), "area population") == [("A", 40), ("B", 60)]


def test_a_total_beside_the_sexes_is_a_check_in_our_own_words_too():
    reading = read("area,date,population,male,female\nA,2020,21,10,11")
    assert records(reading, "sex population") == [("male", 10), ("female", 11)]


def test_an_unknown_header_may_be_a_class_or_a_kind_of_area():
    assert list(read("age,schooling,women\n15-19,none,1").frame) == ["age", "schooling", "women"]
    first = read("schooling,age,women\nprimary,15-19,1")
    assert records(first, "area schooling") == [("primary", "primary")]
    assert records(read("oblast,date,population\nA,2020,1"), "area") == [("A",)]
    assert records(read("MUNRES;2020\n110001;10\n110002;11"), "area") == [("110001",), ("110002",)]


def test_years_with_a_separator_of_thousands():
    reading = read("Municipio;Año;Población\nA;1.993;987\nA;2.018;1.993")
    assert records(reading, "date population") == [("1993-07-01", 987), ("2018-07-01", 1993)]


@pytest.mark.parametrize("header", ["2010-09-05;2020-04-01", "5 sep 2010;1 de abril de 2020"])
def test_dates_that_look_like_ages_are_dates_where_there_are_no_ages(header):
    reading = read(f"Provincia;{header}\nA;1;2")
    assert records(reading) == [("A", "2010-09-05", 1), ("A", "2020-04-01", 2)]


@pytest.mark.parametrize(
    ("second_row", "is_doubted"),
    [
        ("Alfa,aprox. 1200", True),
        ("Distrito Norte,pendiente", True),
        ("Municipality,Population", False),
        ("(nombre),Total", False),
        (",Total", False),
    ],
)
def test_an_area_is_not_taken_into_the_header_in_silence(second_row, is_doubted):
    reading = read(f"Municipio,Población\n{second_row}\nBeta,300\nGama,500", date=["2020"])
    assert ("doubtful_header" in warned(reading)) == is_doubted
