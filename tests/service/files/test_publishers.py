"""Whole files with the habits of publishers. Their places and figures are invented."""

import contextlib
import gzip
import tomllib
from pathlib import Path

import pytest

from censal.errors import InputError
from censal_service.files import read_table
from censal_service.files.reading import ReadLimits, TooLargeError
from tests.service.files.support import join, read, records, totals, warned, zipped
from tests.support import faults_of

FOLDER = Path(__file__).parent / "publishers"


def test_each_file_gives_what_it_holds(reference, subtests):
    expected = tomllib.loads((reference / "trials/files/expected.toml").read_text("utf-8"))
    for case in expected["file"] + expected["set"]:
        with subtests.test(case["name"]):
            assert_read_as_expected(case)


def assert_read_as_expected(case):
    paths = [f"{FOLDER / file['name']}?{file['hints']}" for file in case.get("files", [case])]
    if "refusal" in case:
        assert case["refusal"] in str(faults_of(read_table, paths)[0])
        return
    frame = read_table(paths).frame
    for check in case.get("checks", [case]):
        rows = frame[frame["date"] == check["date"]]
        for column, label in check.get("where", {}).items():
            rows = rows[rows[column] == label]
        assert rows[check["column"]].sum() == pytest.approx(check["total"])
        assert (rows["area"].nunique() if "area" in rows else 1) == check["areas"]
        assert check.get("lacks") not in frame


NEW_FORMATS = ["cube.px", "cube.json", "map_table.dbf", "value_labels.sav", "value_labels.dta"]
NEW_FORMATS += ["data_and_metadata.zip", "aligned_text.txt"]


@pytest.mark.parametrize("name", NEW_FORMATS)
def test_the_limits_hold_for_each_format(name):
    with pytest.raises(TooLargeError):
        read((FOLDER / name).read_bytes(), ReadLimits(unpacked_bytes=150, cells=10))


@pytest.mark.parametrize("name", NEW_FORMATS[:-1])
def test_a_file_that_was_cut_short_is_refused(name):
    data = (FOLDER / name).read_bytes()
    assert faults_of(read, data[: len(data) * 6 // 10])[0].code == "unreadable_file"
    with contextlib.suppress(InputError):
        read(data[:70])


def test_archives_are_measured_as_they_unpack():
    table = "area,population\n" + "".join(f"A{n},1\n" for n in range(10)) + " " * 2000
    small = ReadLimits(unpacked_bytes=3000)
    assert read(gzip.compress(table.encode()), small).report.archive == "gzip"
    packed = gzip.compress(table.encode())
    for data in (
        gzip.compress(table.encode() * 2),
        zipped(a=table, b=table),
        zipped(a=packed, b=packed),
    ):
        with pytest.raises(TooLargeError):
            read(data, small)
    assert faults_of(read, zipped(inner=zipped(a=table)))[0].code == "unreadable_file"


PAGE = """<html><body><h2>Población</h2><table>
<tr><th rowspan=2>Municipio<th colspan=2>2020<tr><th>Hombres<th>Mujeres
<tr><td>Peñol<sup>1</sup><td>1.234<td>987</table></body></html>"""
EXCEL_2003 = """<?xml version="1.0"?><Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"
xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet"><Worksheet ss:Name="A"><Table>
<Row><Cell><Data>Municipio</Data></Cell><Cell ss:MergeAcross="1"><Data>2020</Data></Cell></Row>
<Row><Cell ss:Index="2"><Data>Hombres</Data></Cell><Cell><Data>Mujeres</Data></Cell></Row>
<Row><Cell><Data>Peñol</Data></Cell><Cell><Data ss:Type="Number">1234</Data></Cell>
<Cell><Data ss:Type="Number">987</Data></Cell></Row></Table></Worksheet></Workbook>"""
KEYED_CUBE = """CHARSET="ANSI"; LANGUAGE="sv"; LANGUAGES="sv","en";
TITLE[en]="Population"; STUB="kommun","kön"; STUB[en]="municipality","sex";
HEADING="år"; HEADING[en]="year"; VALUES("kommun")="Peñol","B"; VALUES("kön")="män","kvinnor";
VALUES("år")="2020"; VALUES[en]("municipality")="Peñol","B"; VALUES[en]("sex")="men","women";
VALUES[en]("year")="2020"; CODES[en]("sex")="1","2"; KEYS("kommun")=VALUES; KEYS("kön")=CODES;
DATA=
"Peñol","1",1234
"Peñol","2",987
"B","1",".."
;"""
SDMX = """STRUCTURE,STRUCTURE_ID,REF_AREA,SEX,Sex,TIME_PERIOD,OBS_VALUE,UNIT_MULT
DATAFLOW,X:POP(1.0),Peñol,M: Males,Males,2020,1.2340,3
DATAFLOW,X:POP(1.0),Peñol,F: Females,Females,2020,0.987,3"""
PROSPECTS = """LocID,LocTypeName,Location,VarID,Variant,Time,PopMale,PopFemale,PopTotal
Peñol,Country/Area,Peñol,2,Medium,2020,1.234,0.987,2.221"""


@pytest.mark.parametrize("text", [PAGE, EXCEL_2003, KEYED_CUBE, SDMX, PROSPECTS])
def test_one_table_in_other_forms(text):
    rows = [("Peñol", "2020-07-01", "male", 1234), ("Peñol", "2020-07-01", "female", 987)]
    assert records(read(text), "area date sex population") == rows


@pytest.mark.parametrize("text", [PAGE, EXCEL_2003])
def test_a_page_is_held_to_the_limit_on_cells(text):
    with pytest.raises(TooLargeError):
        read(text, ReadLimits(cells=5))


GROUPS = {
    "by their names": "Entity,2020\nAfrica,90\nChad,16\nHigh-income countries,7\nSouth Africa,59",
    "in Spanish": "País,2020\nAmérica Latina,99\nChile,16\nEl Caribe,7\nPerú,59\nMundo,900",
    "under TIME": "TIME,2020,\nGEO (Labels),,\nEuro area – 20 countries,70,p\nChad,16,\nPeru,59,b",
}


@pytest.mark.parametrize("text", GROUPS.values(), ids=GROUPS)
def test_groups_of_countries_are_left_out(text):
    assert read(text).frame["population"].tolist() == [16, 59]


def test_a_town_may_be_called_america():
    assert len(read("Partido,2020\nAmérica,16\nAsia,59\nIda County,7").frame) == 3
    assert len(read("Zona,2020\nEA01,16\nEA12,59\nEA19,7").frame) == 3


def test_a_zip_of_censuses_leaves_its_notes_aside():
    census = "Municipio,Población\nA,{}".format
    members = {"censo_2010.csv": census(10), "censo_2020.csv": census(12), "leeme.txt": "Hola"}
    reading = join(("", zipped(**members)))
    assert (totals(reading), warned(reading)) == ({"2010": 10, "2020": 12}, set())
    assert [part.file for part in reading.report.parts] == list(members)[:2]
