"""The habits of offices beyond Latin America, and of their users. The figures are invented."""

import json

import pytest

from censal_service.files import tidying
from tests.service.files.support import join, read, records, warned, workbook
from tests.support import faults_of

AGES = {
    "German": "Alter;männlich;weiblich\nunter 5 Jahre;1;2\n5 bis unter 10;3;4\n10 und mehr;5;6",
    "French": "Âge;Hommes;Femmes\nMoins de 5 ans;1;2\n5 à 9 ans;3;4\n10 ans et plus;5;6",
    "Dutch": "Leeftijd;Mannen;Vrouwen\n0 tot 5 jaar;1;2\n5 tot 10 jaar;3;4\n10 jaar of ouder;5;6",
    "Flemish": "Leeftijd;Mannen;Vrouwen\n0 tot 4;1;2\nVan 5 tot 9;3;4\n10 jaar en meer;5;6",
    "Swedish": "ålder;män;kvinnor\n0-4 år;1;2\n5-9 år;3;4\n10+ år;5;6",
    "numbered": "Edad;Hombres;Mujeres\n1.Menor de 5;1;2\n2.5 a 9;3;4\n3.De 10 y más;5;6",
    "codes": "AGE;Men;Women\nLESS_5;1;2\n5-9;3;4\n10_OVER;5;6",
    "999 for all": "Età;Maschi;Femmine\n0-4;1;2\n5-9;3;4\n10 e più;5;6\n999;9;12",
}


@pytest.mark.parametrize("text", AGES.values(), ids=AGES)
def test_sexes_and_ages(text):
    reading = read(text.encode("cp1252"), date="2020")
    assert records(reading, "sex age population")[1::2] == [
        ("female", "0-4", 2),
        ("female", "5-9", 4),
        ("female", "10+", 6),
    ]
    assert warned(reading) == set()


def test_an_age_of_999_that_is_no_total_is_unknown():
    reading = read("Edad,Población\n0,10\n1,11\n999,2")
    assert records(reading) == [("0", 10), ("1", 11), ("unknown", 2)]


BY_SEX = {
    "Norwegian": "region;kjønn;2020\nA;Menn;4\nA;Kvinner;6\nA;Begge kjønn;10",
    "among percentages": "Distrito;Hombres;%;Mujeres;%;Total;Año\nA;4;40;6;60;10;2020",
    "codes before labels": "REGION,SEX,2020\nA,1: Males,4\nA,2: Females,6\nA,3: Persons,10",
    "the US Census": "NAME,SEX,AGE,POPESTIMATE2020\nA,0,999,10\nA,1,999,4\nA,2,999,6",
    "humanitarian": "ADM0_PCODE,ADM1_EN,F_TL,M_TL,T_TL\nXX,A,6,4,10",
}


@pytest.mark.parametrize("text", BY_SEX.values(), ids=BY_SEX)
def test_both_sexes_are_a_check(text):
    assert sorted(records(read(text), "sex population")) == [("female", 6), ("male", 4)]


PLACES = {
    "a place of birth": "Provincia;País de nacimiento;2020\nA;Total;40\nA;Perú;9\nB;Total;60",
    "marital status": "Provincia;Estado civil;2020\nA;Total;40\nA;Solteros;9\nB;Total;60",
    "the numbers of the rows": ",id_municipio,ano,populacao\n0,1101,2020,40\n6,1102,2020,60",
    "one region": "Country,Code,2020\nChile,CHL,40\nLatin America & Caribbean,LCN,900\nPeru,PER,60",
    "groups by their codes": "Country Code,2020\nCHL,40\nAFE,900\nPER,60",
    "numbered areas": "AUT;Año;Población\n1;2020;40\n2;2020;60",
    "a key to flags": "geo,2019,2020\nA,1,40\nB,1,60\n\nFlags\np,provisional",
    "a total sorted in": "Provincia,Partido,2020\nP,Azul,40\nP,TOTAL,100\nP,Zárate,60",
}


@pytest.mark.parametrize("text", PLACES.values(), ids=PLACES)
def test_two_areas_among_other_rows(text):
    reading = read(text)
    assert reading.frame.query("date == '2020-07-01'")["population"].tolist() == [40, 60]
    assert warned(reading) == set()


def test_an_only_child_whose_code_ends_in_zero_is_an_area():
    text = "geo,2020\nX1,100\nX11,40\nX110,40\nX12,60\nX121,10\nX122,20\nX123,30"
    assert read(text).frame["area"].tolist() == ["X110", "X121", "X122", "X123"]


def test_a_slip_in_a_parent_makes_no_other():
    text = "UF,Município,2020\nMG,A,1\nmg.,B,20\nMG,C,3\nSP,D,40\nSP,E,5"
    assert read(text).frame["parent"].tolist() == ["MG", "MG", "MG", "SP", "SP"]


def test_everyday_headers_keep_their_names():
    reading = read("Municipio,Año,Unit,Población\nA,2020,Total,3\nA,2020,Homes,2")
    assert records(reading, "population") == [(3,)]
    assert list(read("Municipio,Unit,Población\nA,Number,3").frame) == [
        "area",
        "unit",
        "population",
    ]


def test_codes_of_sexes_are_no_areas():
    rows = [f"{a};{code};{sex};5" for a in "ABC" for code, sex in (("G1", "H"), ("G2", "M"))]
    assert read("\n".join(["Kreis;Code;Sexo;2020", *rows])).report.areas == 3


@pytest.mark.parametrize(
    ("name", "stub", "measure"),
    [
        ("defunciones.csv", "Provincia", "deaths"),
        ("demo_r_magec3.csv", "Provincia", "deaths"),
        ("6506.csv", "Provincia de la madre", "births"),
        ("licencias.csv", "Provincia", "value"),
    ],
)
def test_what_nothing_names_is_guessed_aloud(name, stub, measure):
    reading = join((name, f"{stub};Periodo;Total\nA;2020;5"))
    assert (reading.report.measure, "measure_from_name" in warned(reading)) == (measure, True)
    assert join((name, f"{stub};Periodo;Población\nA;2020;5")).report.measure == "population"


@pytest.mark.parametrize(
    ("text", "dates"),
    [
        ("Regio;Perioden;Bevolking op 1 januari\nA;2020;5", ["2020-01-01"]),
        ("Población\n30 de junio 2020\nCantón,Total\nA,5", ["2020-06-30"]),
        ("County,CensusYear,Persons\nA,2020,5", ["2020-07-01"]),
        ("State,2010/11,2011/12\nA,5,6", ["2010-07-01", "2011-07-01"]),
        ("Geography,Q1 2020,Q2 2020\nA,5,6", ["2020-01-01", "2020-04-01"]),
        ("Copyright, on 21 April 2023\nDate:,2020\n\nDistrict,Persons\nA,5", ["2020-07-01"]),
        ('"April 1, 2020",,Estimate,Area\n,2019,2018,\n7,6,5,A', ["2020-04-01", "2019-07-01"]),
    ],
)
def test_dates(text, dates):
    assert read(text).frame["date"].tolist()[:2] == dates


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("Población de 15 años y más\nDepartamento,2020\nA,5", "subgroup"),
        ("Defunciones fetales\nDepartamento,2020\nA,5", "subgroup"),
        ("Región,Variant,2020\nA,Low,5\nA,High,6", "classes_kept"),
        ("Región,Semana,2020\nA,1,5\nA,2,6", "classes_kept"),
        ("Bevölkerung in 1000\nLand;2020\nA;5", "thousands"),
        ("State,Population,Year\nA,277.4,2011\nB,334.1,2011", "small_figures"),
        ("State,Total (1000 persons),Year\nA,5,2011", "thousands"),
        ("Población urbana y rural\nDepartamento,2020\nA,5", None),
    ],
)
def test_totals_that_may_mislead_are_pointed_out(text, code):
    assert warned(read(text)) == {code} - {None}


def test_urban_and_rural_under_a_total_that_has_no_sexes():
    rows = ["Total;Total;10", "Urbano;H;1", "Urbano;M;2", "Rural;H;3", "Rural;M;4"]
    text = "\n".join(["Lugar;Zona;Sexo;2020", *(f"A;{row}" for row in rows)])
    assert records(read(text), "sex population") == [("male", 4), ("female", 6)]


def test_a_cube_in_thousands_with_two_axes_of_places():
    def axis(label, **labels):
        return {"label": label, "category": {"index": list(labels), "label": labels}}

    measure = axis("concept", P="population", S="share")
    measure["category"]["unit"] = {"P": {"label": "thousands of persons"}, "S": {"label": "%"}}
    axes = {"birth": axis("place of birth", T="total", F="abroad")}
    axes |= {"home": axis("province", **{"15": "A", "27": "B"}), "concept": measure}
    cube = {"id": list(axes), "size": [2, 2, 2], "dimension": axes, "value": [1.5, 3, 2, 4] * 2}
    cube["role"] = {"geo": ["home", "birth"], "metric": ["concept"]}
    assert records(read(json.dumps(cube)), "area population") == [("15", 1500), ("27", 2000)]


def test_totals_in_thousands_are_checked_as_roughly_as_they_are_written():
    text = "Población en miles\nLugar;Año;Total;Hombres;Mujeres\nA;2020;31,1;15,5;15,5"
    assert warned(read(text)) == {"thousands"}


@pytest.mark.parametrize("header", ["area,date,births", "Código,Año,Nacimientos"])
def test_codes_that_a_spreadsheet_took_for_numbers(header):
    def codes(*written):
        return "\n".join([header, *(f"{code},2020,1" for code in written)])

    for text in (codes("9.9001E+04", "9.9E+04"), codes("99001.0", "99000.0")):
        assert read(text).frame["area"].tolist() == ["99001", "99000"]
    assert faults_of(read, codes("1.10E+06"))[0].value == "1.10E+06"


def test_codes_with_a_separator_of_thousands_are_pointed_out():
    assert warned(read('area,date,births\n"99,001",2020,1')) == {"codes_as_numbers"}


def test_a_register_is_the_same_with_its_columns_reversed():
    assert read("deaths,births,date,area\n1,2,2020,A").report.measure == "births"


def test_no_step_changes_the_table_that_it_is_given(monkeypatch):
    def watched(step):
        def run(table):
            before = table.frame.copy()
            after = step(table)
            assert table.frame.equals(before), step.__name__
            return after

        return run

    monkeypatch.setattr(tidying, "_STEPS", list(map(watched, tidying._STEPS)))
    rows = [["Defunciones"], ["Código", "Edad", "Año", "Total", "Hombres", "Mujeres"]]
    ages = ("Total", "0 a 6 días", "7 a 364 días")
    rows += [[5001, age, 2020, 2 * n, n, n] for age, n in zip(ages, (3, 1, 2), strict=True)]
    assert records(read(workbook(Hoja=rows)), "age deaths") == [("0", 3), ("0", 3)]
