"""What portals give to machines. The places and figures are invented."""

import json

import pytest

from tests.service.files.support import join, read, records, warned
from tests.support import faults_of

SDMX = "DATAFLOW,REF_AREA,SEX,AGE,TIME_PERIOD,OBS_VALUE\n"
GENESIS = (
    "statistics_code;statistics_label;time_code;time_label;time;1_variable_code;1_variable_label;"
    "1_variable_attribute_code;1_variable_attribute_label;value;value_unit;value_variable_code;"
    "value_variable_label\n"
)


def sdmx(flow, *rows):
    return SDMX + "".join(f"{flow}(1.0),XA,{row}\n" for row in rows)


def px(title, keywords, figures):
    return f'CHARSET="ANSI";\nTITLE="{title}";\n{keywords}\nDATA={figures};'


READINGS = {
    "an agency's numbers for sex": (
        sdmx("IT1:POPRES", "9,TOTAL,2022,11", "1,TOTAL,2022,5", "2,TOTAL,2022,6"),
        "sex population",
        [("male", 5), ("female", 6)],
    ),
    "codes that name their list": (
        sdmx("ILO:POP", "SEX_F,AGE_5YRBANDS_Y00-04,2022,5", "SEX_M,AGE_5YRBANDS_YGE5,2022,6"),
        "sex age",
        [("female", "0-4"), ("male", "5+")],
    ),
    "coded indicators": (
        "freq,indic_de,geo\\TIME_PERIOD\t2021\nA,DEATH,XA\t7\nA,JAN,XA\t900\nA,GROW,XA\t2",
        "date population",
        [("2021-07-01", 900)],
    ),
    "percentages beside persons": (
        "REF_AREA,UNIT_MEASURE,Unit of measure,TIME_PERIOD,OBS_VALUE\n"
        "XA,PS,Persons,2022,900\nXA,PT_POP,Percentage of population,2022,100",
        "population",
        [(900,)],
    ),
    "a city within its district": (
        GENESIS
        + "".join(
            f"1;Stand;STAG;Stichtag;2024-12-31;KREISE;Kreise;{row};Anzahl;B;Bevölkerungsstand\n"
            for row in (
                "01001;Au;70",
                "01002;Berg;500",
                "01002001;Bergstadt;200",
                "01003;See;/",
                "01001;Au;70",
            )
        ),
        "area population",
        [("01001", 70), ("01002", 500)],
    ),
    "Dutch codes": (
        "ID;Geslacht;Leeftijd;RegioS;Perioden;BevolkingOp1Januari_1\n"
        "0;3000;10010;GM01;2022JJ00;5\n1;4000;11200;GM01;2022JJ00;6",
        "date sex age population",
        [("2022-01-01", "male", "0", 5), ("2022-01-01", "female", "12", 6)],
    ),
    "Danish totals": (
        "OMRÅDE;ALDER;TID;INDHOLD\nAby;Alder i alt;2024K1;11\nAby;0 år;2024K1;5\nAby;1 år;2024K1;6",
        "area age population",
        [("Aby", "0", 5), ("Aby", "1", 6)],
    ),
    "ages with one end, at the year's end": (
        px(
            "Väestö 31.12.",
            'STUB="Ikä";VALUES("Ikä")="Kaikki","- 14","15 - 64","65 -";'
            'ELIMINATION("Ikä")="Kaikki";HEADING="Vuosi";VALUES("Vuosi")="2022";',
            "18 5 6 7",
        ),
        "date age",
        [("2022-12-31", "0-14"), ("2022-12-31", "15-64"), ("2022-12-31", "65+")],
    ),
    "a cube's day of reference": (
        px("Folkmängd", 'STUB="år";VALUES("år")="2022";REFPERIOD="31 december varje år";', "5"),
        "date population",
        [("2022-12-31", 5)],
    ),
    "ages among other words of a heading": (
        "Entity,Year,Deaths - Sex: all - Age: 5+ - Variant: estimates,"
        "Deaths - Sex: all - Age: 0-4 - Variant: estimates\nAlto,2022,5,6",
        "age deaths",
        [("5+", 5), ("0-4", 6)],
    ),
    "a title over the name of its survey": (
        px(
            "Defunciones por año",
            'CONTENTS="Movimiento Natural de la Población";UNITS="personas";'
            'STUB="año";VALUES("año")="2022";',
            "5",
        ),
        "deaths",
        [(5,)],
    ),
    "migrants in persons": (
        px("Immigration by year", 'UNITS="persons";STUB="year";VALUES("year")="2022";', "5"),
        "immigrants",
        [(5,)],
    ),
    "net immigration": (
        px("Net immigration by year", 'STUB="year";VALUES("year")="2022";', "-5"),
        "net_migration",
        [(-5,)],
    ),
    "boys and girls": (
        "Kanton,Sexe,Naissances\nAu,Garçon,5\nAu,Fille,6",
        "sex births",
        [("male", 5), ("female", 6)],
    ),
    "a class that names another subject": (
        "Region,Status,Number\nAu,Total,18\nAu,Inactive people,5\nAu,People in employment,6\n"
        "Au,Employment unknown,7\nAu,Total labour force,13",
        "population",
        [(18,)],
    ),
    "a stock at the start of its period": (
        "ID;RegioS;Perioden;BevolkingAanHetBeginVanDePeriode_1\n0;GM01;2022JJ00;5",
        "date population",
        [("2022-01-01", 5)],
    ),
    "a register of births": (
        "CODMUNNASC;IDADEMAE;CODMUNRES;DTNASC;SEXO;PESO\n"
        "110002;20;110001;01022021;2;3100\n110003;20;110001;31122021;2;2900",
        "area births",
        [("110001", 2)],
    ),
    "another subject in persons": (
        "REF_DATE,GEO,Characteristics,UOM,VECTOR,VALUE\n2022,Alto,Unemployment,Persons,v1,5",
        "value",
        [(5,)],
    ),
    "an open age in words": (
        sdmx("XSTAT:POP", "Females,Less than 1 year,2022,5", "Females,Open-ended age class,2022,6"),
        "age",
        [("0",), ("1+",)],
    ),
    "rates with three decimals": (
        "Alto, total fertility rates\nLast modified: 2023\nYear   TFR\n2019   1.271\n2020   1.243",
        "tfr",
        [(1.271,), (1.243,)],
    ),
    "a register's coded ages": (
        "TIPOBITO;DTOBITO;IDADE;SEXO;CODMUNRES;CODMUNOCOR\n"
        "2;01022021;305;2;110001;110002\n2;31122021;212;2;110001;110003\n"
        "2;05052021;401;1;110001;110002",
        "area sex age deaths",
        [
            ("110001", "female", "0", 2),
            ("110001", "female", "1", 0),
            ("110001", "male", "0", 0),
            ("110001", "male", "1", 1),
        ],
    ),
}


@pytest.mark.parametrize(("text", "columns", "rows"), READINGS.values(), ids=READINGS)
def test_an_export_gives_what_it_holds(text, columns, rows):
    assert sorted(records(read(text), columns)) == sorted(rows)


def test_the_name_of_a_file_of_counties_explains_its_years():
    text = "STNAME,CTYNAME,YEAR,AGEGRP,TOT_POP\nA,B,3,0,11\nA,B,3,1,5\nA,B,3,18,6"
    assert records(join(("cc-est2023-alldata.csv", text)), "date age population") == [
        ("2021-07-01", "0-4", 5),
        ("2021-07-01", "85+", 6),
    ]


def test_a_dataflow_that_names_no_subject_gets_a_warning():
    text = sdmx("XSTAT:TPS_17", "F,TOTAL,2022,5", "M,TOTAL,2022,6")
    assert warned(read(text)) == {"measure_assumed"}
    assert warned(read(text, measure="population")) == set()
    assert warned(read("Provincias;Periodo;Total\n02 Alto;2022;5")) == {"measure_assumed"}


def world_bank(indicator, pages=1):
    row = {"country": {"id": "XA", "value": "Alto"}, "countryiso3code": "XAA", "date": "2022"}
    rows = [row | {"indicator": {"value": indicator}, "value": 900}]
    return json.dumps([{"pages": pages, "per_page": 50}, rows])


def test_the_world_bank_s_answer_is_read_only_if_it_is_whole():
    assert records(read(world_bank("Population, total")), "area population") == [("XAA", 900)]
    assert "one page" in str(faults_of(read, world_bank("Population, total", pages=2))[0])


def test_an_indicator_of_some_ages_or_per_head_is_not_everyone():
    assert "subgroup" in warned(read(world_bank("Population ages 65 and above, total")))
    assert "population" not in read(world_bank("Patients per 100 000 inhabitants")).frame


def test_coded_ages_are_not_added_up_as_people():
    text = "municipio,sexo,edad\nAlto,Mujer,4070\nAlto,Mujer,4070\nAlto,Hombre,3002"
    assert faults_of(read, text)[0].code == "invalid_age"


@pytest.mark.parametrize(
    "text",
    [
        sdmx("ESTAT:DEMO_PJAN", "F,TOTAL,2022,5", "M,TOTAL,2022,6"),
        "freq,indic_de,geo\\TIME_PERIOD\t2022\nA,JAN,XA\t900\nA,JAN,XB\t20",
        "Alto, Population size (1-year)\tLast modified: 15 Jan 2024\n\n"
        "  Year   Age   Female    Male    Total\n  2022    0    41.00   52.00    93.00\n"
        "  2022   1+   410.00  520.00   930.00",
    ],
    ids=["dataflow", "indicator", "mortality database"],
)
def test_a_day_that_the_file_does_not_state_is_offered_and_not_assumed(text):
    assumed, told = read(text), read(text, date=["2022-01-01"])
    assert (set(assumed.frame["date"]), warned(assumed)) == ({"2022-07-01"}, {"bare_years"})
    assert (set(told.frame["date"]), warned(told)) == ({"2022-01-01"}, set())
    assert "population" in told.frame
