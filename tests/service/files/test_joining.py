"""Several parts, one table. The places and figures are invented."""

import pandas as pd
import pytest

from censal.boundaries import harmonize_boundaries
from censal.totals import project_totals
from tests.service.files.support import join, read, records, totals, warned, workbook
from tests.support import faults_of

CODED = (
    "Clave,Municipio,Estado,Población\n01001,Alto,Norte,100\n01002,Río,Norte,210\n02001,Río,Sur,330"
)
LATER = ("2020.csv", CODED)
EARLIER = {
    "lost zeros": "Clave,Población\n1001,90\n1002,200\n2001,300",
    "no prefix": "Clave,Municipio,Estado,Población\n1,Alto,Norte,9\n2,Río,Norte,20\n1,Río,Sur,30",
    "renamed states": CODED.replace("Norte", "Boreal").replace("Alto", "Villa Vieja"),
    "names": "Estado,Municipio,Población\nNORTE,Municipio de ALTO,90\nNORTE,RIO,200\nSUR,RIO,300",
    "parents after commas": 'Area,Population\n"Alto County, Norte",90\n"Río County, Norte",200\n'
    '"Río County, Sur",300',
    "initials": "Município,População\nAlto (NO),90\nRío (NO),200\nRío (SU),300",
}


@pytest.mark.parametrize("text", EARLIER.values(), ids=EARLIER)
@pytest.mark.parametrize("order", [1, -1])
def test_areas_take_the_labels_of_the_latest_date(text, order):
    reading = join(*[("2010.csv", text), LATER][::order])
    areas = [("01001", "Alto", "Norte"), ("01002", "Río", "Norte"), ("02001", "Río", "Sur")]
    assert records(reading, "area name parent") == areas * 2
    assert warned(reading) == set()
    assert reading.report.respelled
    assert len(project_totals(reading.frame, [2030], ["linear"])["population"]) == 3


@pytest.mark.parametrize("codes", [(1001, 1002, 1007), (1, 2, 7)])
def test_an_area_that_vanished_follows_its_siblings_code_and_parent(codes):
    old = "Clave,Municipio,Estado,Población\n{},Alto,Boreal,9\n{},Río,Boreal,20\n{},Paz,Boreal,4"
    reading = join(("2010.csv", old.format(*codes)), LATER)
    assert records(reading, "area name parent")[2] == ("01007", "Paz", "Norte")


def test_a_code_has_one_name_within_a_file_too():
    text = (
        "Clave,Municipio,Estado,Año,Población\n01,B,Sur,2020,2\n01,A,Norte,2010,1\n02,C,Sur,2020,3"
    )
    assert records(read(text), "area name parent")[:2] == [("01", "B", "Sur")] * 2


def test_a_register_without_check_digits():
    census = read("Código,Município,2020\n1100015,Alta,100\n1100023,Baixa,210").frame
    births = "Nascidos vivos\nMunicípio;2020\n110001 ALTA;10\n110002 BAIXA;20\n110000 IGNORADO;1"
    reading = join(("", births), match_to=census)
    assert reading.frame["area"].tolist() == ["1100015", "1100023", "110000"]
    assert warned(reading) == {"unmatched_areas"}


def test_a_near_miss_is_offered_and_not_merged():
    old = ("2010.csv", "Municipio,Población\nZihuatanejo,47\nMar,10")
    new = ("2020.csv", "Municipio,Población\nZihuatanejo de Azueta,52\nMar,11")
    apart = join(old, new)
    assert (apart.report.areas, warned(apart)) == (3, {"near_misses"})
    pair = apart.report.near_misses[0].pair
    for merged in (join(old, new, pair=pair), join(new, add_to=apart, pair=pair)):
        assert set(merged.frame["area"]) == {"Zihuatanejo de Azueta", "Mar"}
        assert totals(merged) == {"2010": 57, "2020": 63}
    assert faults_of(join, old, new, pair="Zihuatanejo:Mar")[0].field == "pair"
    assert "unused_pair" in warned(join(old, new, pair="Lago:Mar"))


def test_each_part_keeps_its_detail_through_a_change_of_boundaries():
    by_age = "Municipio,Edad,Población\nA,0-14,20\nA,15+,50\nB,0-14,10\nB,15+,25"
    reading = join(("1990.csv", "Municipio,Población\nA,100"), ("2010.csv", by_age))
    assert records(reading, "area age population")[:2] == [("A", None, 100), ("A", "0-14", 20)]
    changes = pd.DataFrame([each.model_dump() for each in reading.report.likely_changes])
    restated = harmonize_boundaries(reading.frame, changes, round=True)["population"]
    assert restated["population"][restated["date"] == "1990-07-01"].tolist() == [67, 33]


@pytest.mark.parametrize(
    ("later", "change"),
    [
        ("A,110\nB,220\nC,200\nD,440\nE,550\nN,130", ("C", "N", "split")),
        ("A,110\nC,550\nD,440\nE,550", ("B", "C", "merger")),
        ("A,110\nN,220\nC,330\nD,440\nE,550", ("B", "N", "new_code")),
    ],
)
def test_changes_are_guessed_from_the_figures(later, change):
    old = "area,population\nA,100\nB,200\nC,300\nD,400\nE,500"
    report = join(("2010.csv", old), ("2020.csv", f"area,population\n{later}")).report
    assert [(each.from_area, each.to_area, each.kind) for each in report.likely_changes] == [change]


def test_a_city_that_only_kept_pace_with_villages_is_the_one_that_was_split():
    sizes = [1000] * 7 + [10_000] * 7 + [100_000] * 7
    grown = [1000] * 7 + [11_000] * 7 + [121_000] * 6 + [110_000, 11_000]
    old, new = (
        "area,population\n" + "".join(f"A{at},{count}\n" for at, count in enumerate(counts))
        for counts in (sizes, grown)
    )
    (change,) = join(("2010.csv", old), ("2020.csv", new)).report.likely_changes
    assert (change.from_area, change.to_area) == ("A20", "A21")


def test_no_split_is_guessed_where_many_siblings_would_do_as_well():
    grown = [1100] * 9 + [1050] * 5
    old, new = (
        "area,population\n" + "".join(f"A{at},{count}\n" for at, count in enumerate(counts))
        for counts in ([1000] * 14, [*grown, 50])
    )
    report = join(("2010.csv", old), ("2020.csv", new)).report
    assert (report.area_changes[0].appeared, report.likely_changes) == (["A14"], [])


def test_a_part_replaces_its_date_only_within_its_own_states():
    dataset = join(("2010.csv", CODED), LATER)
    mended = join(
        ("2020.csv", "Clave,Municipio,Estado,Población\n01001,Alto,Norte,7"), add_to=dataset
    )
    assert totals(mended) == {"2010": 640, "2020": 337}
    assert (mended.report.replaced[0].areas_dropped, warned(mended)) == (1, {"replaced"})
    other = join(("2020.csv", "Clave,Municipio,Estado,Población\n03001,Mar,Este,7"), add_to=dataset)
    assert (totals(other)["2020"], warned(other)) == (647, set())


def test_files_are_told_apart_by_their_names():
    text = "Municipio,Población\nA,1\nB,2"
    by_sex = join(("hombres_2020.csv", text), ("mujeres_2020.csv", text))
    assert by_sex.frame["sex"].tolist() == ["male", "male", "female", "female"]
    ages = "Edad,2020\n0-14,{}\n15+,{}".format
    files = {"pob_Salta.csv": (101, 200), "pob_San_Juan.csv": (52, 71), "pob_Todo.csv": (153, 271)}
    by_area = join(*((name, ages(*cells)) for name, cells in files.items()))
    assert (set(by_area.frame["area"]), totals(by_area)) == ({"Salta", "San Juan"}, {"2020": 424})
    local = "Clave,Municipio,2020\n001,{},5\n002,{},7".format
    by_state = join(("Norte.csv", local("Alto", "Bajo")), ("Sur.csv", local("Mar", "Río")))
    assert (by_state.report.areas, set(by_state.frame["parent"])) == (4, {"Norte", "Sur"})


def test_hints_date_each_part():
    text = "Municipio,Población\nA,1"

    def dates(*files, **hints):
        return join(*files, **hints).frame["date"].tolist()

    days = ["2010-06-12", "2020-03-15"]
    assert dates(("a", text), ("b", text), date=days) == days
    assert dates(("c2010.csv", text), ("c2020.csv", text), date=days[::-1]) == days
    assert dates(("c2010.csv", text), ("c2020.csv", text), date=days[1]) == ["2010-07-01", days[1]]
    assert dates(("c2010.csv", text), ("c2024.csv", text, {"date": days[1]}))[1] == days[1]
    undated = join(("c2010.csv", "area,population\nA,1"))
    assert "date" not in undated.frame
    assert dates(("c2020.csv", text), add_to=undated) == ["2010-07-01", "2020-07-01"]


def sheet(header, **areas):
    return [[header, 2020], *areas.items()]


def test_sheets_that_sum_or_divide_the_others_are_left_out():
    states = workbook(
        Resumen=sheet("Estado", Norte=311, Sur=689),
        Norte=sheet("Municipio", A=101, B=210),
        Sur=sheet("Municipio", C=300, D=389),
    )
    assert records(read(states), "area parent")[1:3] == [("B", "Norte"), ("C", "Sur")]
    classes = workbook(Total=sheet("Lugar", A=1000), Urbana=sheet("Lugar", A=600))
    assert totals(read(states)) == totals(read(classes)) == {"2020": 1000}
    levels = workbook(Hoja1=sheet("Provincia", Norte=311), Hoja2=sheet("Ciudad", A=101))
    assert faults_of(read, levels)[0].field == "sheet"


def test_a_table_goes_on_with_older_ages():
    book = workbook(Hoja1=[["Edad", 2020], ["0-14", 5]], Hoja2=[["Edad", 2020], ["15+", 9]])
    assert records(read(book), "age population") == [("0-14", 5), ("15+", 9)]


@pytest.mark.parametrize(
    ("text", "hints"),
    [
        ("Municipio,Nacimientos 2010\nAlto,2", {"measure": "population"}),
        ("Municipio,Población\nAlto,2", {"date": "2010"}),
        ("Año,Población\n2010,2", {"area": "Alto"}),
    ],
)
def test_a_part_of_another_table_is_refused_with_the_hint_that_fits_it_in(text, hints):
    dataset = join(LATER)
    fault = faults_of(join, ("", text), add_to=dataset)[0]
    assert (fault.code, fault.field) == ("parts_differ", *hints)
    assert records(join(("", text), add_to=dataset, **hints), "area population")[-1] == ("01001", 2)


def test_a_fault_names_its_part():
    fault = faults_of(join, LATER, ("2010.csv", "Municipio,Población\nA,1\nB,3O"))[0]
    assert (fault.table, fault.row) == ("2010.csv", 3)
