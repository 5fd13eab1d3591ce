"""Small imitations of the ways in which offices lay out their tables. The figures are invented."""

import datetime

import pytest

from censal.totals import project_totals
from tests.service.files.support import read, records, warned, workbook
from tests.support import faults_of

Y2010, Y2020 = "2010-07-01", "2020-07-01"


@pytest.mark.parametrize(
    ("name", "date", "areas", "persons"),
    [
        ("inegi_2020.csv", "2020-03-15", 2469, 126_014_024),
        ("ipeadata_pop.csv", "1970-07-01", 3952, 93_134_846),
        ("ibge_sidra_tabela4709.csv", "2022-07-01", 224, 3_271_199),
        ("ibge_sidra_tabela1378.xlsx", Y2010, 5565, 190_755_799),
        ("uscensus_prm-est2020int-pop-72.xlsx", "2020-04-01", 78, 3_285_874),
    ],
)
def test_published_files_give_the_published_totals(reference, name, date, areas, persons):
    data = (reference / "data/as-published" / name).read_bytes()
    reading = read(data, date=[date] if name.startswith("inegi") else [])
    rows = reading.frame[reading.frame["date"] == date]
    assert (rows["area"].nunique(), rows["population"].sum()) == (areas, persons)
    assert (areas, persons) in [(total.areas, total.total) for total in reading.report.totals]
    assert warned(reading) == set()


def test_titles_sexes_and_subtotals():
    reading = read(
        """
        Población total
        ,,Total,Hombres,Mujeres
        ,Total,"3,600","1,700","1,900"
        "=CONCATENAR(0,01)",Norte,"2,600","1,200","1,400"
        01 001,Norte,"2,000",900,"1,100"
        01 002,Río,600,300,300
        02,Sur,"1,000",500,500
        02 001,Río,"1,000",500,500

        FUENTE: Censo, 2020
        """,
        date="2020-03-15",
    )
    assert records(reading)[:2] == [
        ("01001", "Norte", "Norte", "2020-03-15", "male", 900),
        ("01001", "Norte", "Norte", "2020-03-15", "female", 1100),
    ]
    left_out = {rows.reason: rows.rows for rows in reading.report.left_out}
    assert left_out == {"title": [1], "subtotal": [3, 4, 7], "empty": [9], "note": [10]}
    projected = project_totals(reading.frame, [2020], ["constant"])["population"]
    assert projected["population"].tolist() == pytest.approx([2000, 600, 1000])


AREAS = {
    "codes padded with zeros": (
        """
        UBIGEO;DEPARTAMENTO Y DISTRITO;2020
        0000;PAÍS;9 000
        0100;NORTE;7 000
        0101;ALTO 1/;4 000
        0102;BAJO;3 000
        0700;SUR;2 000
        0701;SUR;2 000
        """,
        [("0101", "NORTE", 4000), ("0102", "NORTE", 3000), ("0701", "SUR", 2000)],
    ),
    "codes in two columns": (
        """
        SUMLEV,STATE,COUNTY,STNAME,CTYNAME,POPESTIMATE2020
        040,01,000,East,East,30
        050,01,001,East,Lake,10
        050,01,003,East,Hill,20
        040,02,000,West,West,7
        050,02,001,West,Lake,7
        """,
        [("01001", "East", 10), ("01003", "East", 20), ("02001", "West", 7)],
    ),
    "lost zeros and classes with a total": (
        """
        DP,DPNOM,DPMP,MPIO,AÑO,ÁREA GEOGRÁFICA,Población
        5,Norte,5001,Alto,2020,Cabecera Municipal,60
        5,Norte,5001,Alto,2020,Centros Poblados y Rural Disperso,40
        5,Norte,5001,Alto,2020,Total,100
        11,Centro,11001,Capital,2020,Cabecera Municipal,9
        11,Centro,11001,Capital,2020,Total,9
        """,
        [("05001", "Norte", 100), ("11001", "Centro", 9)],
    ),
    "sums known only by their place": (
        """
        Entidad y municipio;2020
        La República;9.579
        Norte;4.321
        Norte;3.000
        San Pedro;1.321
        Sur;5.258
        San Pedro;2.258
        Villa;3.000
        """,
        [
            ("Norte", "Norte", 3000),
            ("San Pedro (Norte)", "Norte", 1321),
            ("San Pedro (Sur)", "Sur", 2258),
            ("Villa", "Sur", 3000),
        ],
    ),
    "merged cells and totals below": (
        """
        Departamento;Municipio;Población 2020
        Norte;Alto;1234
        ;Bajo;2345
        ;Total Norte;3579
        Sur;Villa;400
        ;Total;400
        Total nacional;;3979
        """,
        [("Alto", "Norte", 1234), ("Bajo", "Norte", 2345), ("Villa", "Sur", 400)],
    ),
    "headings without figures": (
        "Municipio;2020\nNORTE;\nAlto;12\nBajo;11\nSUR;\nVilla;40",
        [("Alto", "NORTE", 12), ("Bajo", "NORTE", 11), ("Villa", "SUR", 40)],
    ),
    "no codes and no heading over the names": (
        ",2020\nNorte,4321\nAlto,3000\nBajo,1321\nSur,758\nVilla,258\nRío,500",
        [
            ("Alto", "Norte", 3000),
            ("Bajo", "Norte", 1321),
            ("Villa", "Sur", 258),
            ("Río", "Sur", 500),
        ],
    ),
    "leading dots": (
        "Geographic Area,2020\nIsland,30\n.Bay,10\n.Cape,20",
        [("Bay", "Island", 10), ("Cape", "Island", 20)],
    ),
    "code and name in one cell": (
        "Municipios;Periodo;Pob\n44 Sur;2020;1.076\n44001 Alto;2020;76\n44002 Bajo;2020;1.000",
        [("44001", "Sur", 76), ("44002", "Sur", 1000)],
    ),
    "NA as a code": (
        "Country Name,Country Code,Region,2020\nNamibia,NA,Africa,25\nChad,TD,Africa,160",
        [("NA", "Africa", 25), ("TD", "Africa", 160)],
    ),
}


@pytest.mark.parametrize(("text", "expected"), AREAS.values(), ids=AREAS)
def test_areas_and_their_parents(text, expected):
    reading = read(text)
    assert records(reading, "area parent population") == expected
    assert set(reading.frame["date"]) == {Y2020}
    assert warned(reading) == set()


def test_of_several_listings_the_finest_is_kept():
    text = "Nome;2020\nBrasil;21987\nNorte;9876\nSul;12111\nA;4000\nB;5876\nC;6000\nD;6111"
    assert read(text).frame["area"].tolist() == list("ABCD")


def test_an_area_that_equals_its_neighbours_by_chance_is_kept():
    rows = [1517, 2213, 5432, 3211, 2221, 907, 4001, 12, 733, 8190]
    text = "Municipio,2020\n" + "\n".join(f"Villa {chr(65 + i)},{n}" for i, n in enumerate(rows))
    assert read(text).frame["population"].tolist() == rows


def test_totals_that_do_not_match_are_pointed_out():
    reading = read(
        "Comuna;Año;Total;H;M\nA;2020;10;4;6\nB;2020;1001;500;500\nTotal;2020;1000;500;500"
    )
    assert reading.frame["population"].sum() == 1010
    assert warned(reading) == {"total_mismatch", "subtotal_mismatch"}


def test_incomplete_detail_gives_way_to_its_total():
    reading = read("Comuna,Año,Población total,Población de 18 años y más\nA,2020,100,70")
    assert (records(reading), warned(reading)) == ([("A", Y2020, 100)], {"totals_only"})


def test_sexes_and_ages_in_one_column_with_wider_groups_among_them():
    reading = read("""
        Sexo y edad;2020
        Ambos sexos;100
        Varones;45
        0 a 1;15
        Menor de 1;7
        1;8
        2 y más;30
        Mujeres;55
        Menor de 1;10
        1;15
        2 y más;30
    """)
    by_age = [("0", 7), ("1", 8), ("2+", 30), ("0", 10), ("1", 15), ("2+", 30)]
    assert records(reading, "age population") == by_age
    assert reading.frame["sex"].tolist() == ["male"] * 3 + ["female"] * 3


def test_a_header_of_several_rows_among_other_figures():
    reading = read("""
        Provincia;Censo 2010;;;Censo 2020;;;Superficie
        ;Hombres;Mujeres;%;Hombres;Mujeres;%;
        A;1.000;1.100;40,0;1.200;1.300;44,5;12,5
    """)
    assert records(reading, "date sex population") == [
        (Y2010, "male", 1000),
        (Y2010, "female", 1100),
        (Y2020, "male", 1200),
        (Y2020, "female", 1300),
    ]


def test_the_title_says_what_is_counted_and_when():
    reading = read("""
        Nacidos vivos por edad de la madre, 2020
        Municipio;Total;Menor de 20;20 y más;Ignorada
        A;100;-;99;1
    """)
    assert records(reading, "date age births") == [
        (Y2020, "0-19", 0),
        (Y2020, "20+", 99),
        (Y2020, "unknown", 1),
    ]
    in_thousands = read("Población al 30 de junio (en miles)\nProvincia;2010;2020\nA;1,5;2")
    assert records(in_thousands) == [("A", "2010-06-30", 1500), ("A", "2020-06-30", 2000)]


def test_markers_and_blanks():
    text = "Municipio;2010;2020\nA;...;12.345(1)\nB;;-\nC;///;X\nD;1995;2010"
    assert records(read(text)) == [
        ("A", Y2020, 12345),
        ("B", Y2020, 0),
        ("D", Y2010, 1995),
        ("D", Y2020, 2010),
    ]
    assert "B" not in set(read(text, dash="missing").frame["area"])


def test_a_workbook_with_notes_and_what_a_spreadsheet_made_of_ages():
    rows = [
        ["Código", "Fecha", "Edad", "Población"],
        [5001, 43922, datetime.date(2021, 9, 5), 1.234],
        [11001, 43922, datetime.date(2014, 10, 1), 7],
    ]
    reading = read(workbook("C4", Notas=[["Símbolo", "Valor"], ["-", 0]], Datos=rows))
    assert records(reading) == [
        ("05001", "2020-04-01", "5-9", 1.234),
        ("11001", "2020-04-01", "10-14", 7),
    ]
    assert (reading.report.sheet, reading.report.header_rows) == ("Datos", [4])
    assert [column.position for column in reading.report.columns][-1] == 6


def test_a_slip_in_the_last_row_is_no_footnote():
    fault = faults_of(read, "Censo\nMunicipio,Población\nA,10\nB,20\nC,3O")[0]
    assert (fault.code, fault.row, fault.value) == ("invalid_number", 5, "3O")


def test_a_date_that_contradicts_the_file_is_refused():
    text = "Municipio,2010,2020\nA,1,2"
    assert faults_of(read, text, date="2015-01-01")[0].field == "date"
    assert read(text, date="2020-03-15").frame["date"].tolist() == [Y2010, "2020-03-15"]
