import pytest

from censal.tabular.checks import check_table
from censal.tabular.columns import AGE, AREA, DATE, POPULATION, Table
from censal.tabular.keys import keys_of
from censal.tabular.notes import Notes
from censal.tabular.reading import read_counts, read_rates
from censal.vocabulary.ages import AgeGroup
from tests.support import faults_of, table

BY_AGE = Table(
    "population", "", (AREA.nullable(), DATE.nullable(), AGE.optional(), POPULATION.optional())
)


def checked(*lines, header="area,age,population"):
    return check_table(table("\n".join([header, *lines])), BY_AGE)


def test_counts_are_brought_to_shared_groups_and_unknown_ages_are_prorated():
    frame = checked("A,5+,30", "A,0,2", "A,1-4,8", "A,unknown,4", "B,0-4,1", "B,5+,2")
    notes = Notes()
    counts = read_counts(frame, "population", "population", ["area"], notes)
    assert [age.label for age in counts.ages] == ["0-4", "5+"]
    assert counts.values.ravel() == pytest.approx([11, 33, 1, 2])
    assert [(w.code, w.areas) for w in notes.warnings] == [
        ("unknown_age_prorated", ("A",)),
        ("ages_regrouped", ("A",)),
    ]
    assert counts.regrouped([AgeGroup.of("0+")]).values.ravel() == pytest.approx([44, 3])
    assert faults_of(counts.regrouped, [AgeGroup.of("0-9")])[0].code == "age_mismatch"


@pytest.mark.parametrize(
    ("lines", "code", "row"),
    [
        (["A,0-4,1", "A,10+,1"], "age_gap", 2),
        (["A,0-4,1", "A,4+,1"], "overlapping_ages", 2),
        (["A,0-4,1", "A,5+,1", "B,0-4,1"], "age_gap", 3),
        (["A,0+,1", "B,0-4,1", "B,5+,1"], "age_mismatch", 2),
    ],
)
def test_ages_that_do_not_fit_are_pointed_at(lines, code, row):
    fault = faults_of(read_rates, checked(*lines), "rates", "population", ["area"])[0]
    assert (fault.code, fault.row) == (code, row)


def test_an_assumption_without_an_area_holds_where_none_is_stated():
    wanted, _ = keys_of(checked("A,2000", "B,2000", "B,2010", header="area,date"), ["area", "date"])
    given, _ = keys_of(checked("B,2010", ",2000", header="area,date"), ["area", "date"])
    assert wanted.find_in(given).tolist() == [1, 1, 0]
    (fault,) = faults_of(wanted.require_in, keys_of(checked("A,0,1"), ["area"])[0], "rates")[:1]
    assert "area 'B'" in fault.message
