"""The shared checks of tables, dates and methods."""

import unicodedata

import numpy as np
import pandas as pd
import pytest

from censal.tabular.checks import check_table
from censal.tabular.columns import AREA, POPULATION, Table
from censal.tabular.frames import frame_of
from censal.totals import project_totals
from censal.totals.catalogue import METHODS
from censal.totals.tables import CENSUSES
from censal.vocabulary.dates import decimal_year
from censal.vocabulary.methods import choose_methods
from tests.support import faults_of

GOOD = {"area": "A", "parent": "P", "date": 2000, "population": 1}


def frame(*changes):
    return pd.DataFrame([GOOD | change for change in changes], dtype=object)


def test_time_in_years():
    assert decimal_year("2023-07-01") == 2023.5
    assert decimal_year("2024-07-01") == 2024.5
    assert decimal_year("2024-02-15") == pytest.approx(2024 + (1 + 14 / 29) / 12)


def test_labels_are_text_in_one_spelling():
    areas = [{"area": area} for area in ("05001", 5001, 7.0, " Pen\u0303ol ")]
    checked = check_table(frame(*areas), CENSUSES)
    assert checked["area"].tolist() == ["05001", "5001", "7", "Peñol"]
    assert set(checked["date"]) == {"2000-07-01"}


@pytest.mark.parametrize(
    ("column", "value", "code"),
    [
        ("population", -1, "out_of_range"),
        ("population", 1e308, "out_of_range"),
        ("population", 10**400, "out_of_range"),
        ("population", "many", "invalid_number"),
        ("population", "1,234", "invalid_number"),
        ("population", "1.234", "invalid_number"),
        ("population", True, "invalid_number"),
        ("population", [1], "invalid_number"),
        ("population", None, "missing"),
        ("date", "2020-02-30", "invalid_date"),
        ("area", " ", "missing"),
        ("area", "a\0b", "invalid_text"),
        ("date", "2000-07-01", "duplicate_row"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_a_bad_cell_is_pointed_at(column, value, code):
    (fault,) = faults_of(check_table, frame({}, {"date": 2010, column: value}), CENSUSES)
    assert (fault.code, fault.table, fault.row) == (code, "population", 2)
    assert fault.column == column or code == "duplicate_row"


def test_rows_that_differ_in_a_sex_that_is_not_taken_are_not_to_be_dropped():
    by_area = Table("totals", "", (AREA, POPULATION), keys=("area",))
    by_sex = pd.DataFrame({"area": "A", "sex": ["female", "male"], "population": 5})
    (fault,) = faults_of(check_table, by_sex, by_area)
    assert fault.code == "duplicate_row"
    assert "Combine the sexes" in fault.message


def test_the_first_fifty_faults_are_listed_and_all_are_counted():
    bad = frame(*({"area": number, "population": -1} for number in range(80)))
    with pytest.raises(ValueError, match="and 79 more") as caught:
        check_table(bad, CENSUSES)
    assert [fault.row for fault in caught.value.faults] == list(range(1, 51))


def test_a_missing_column_names_those_that_were_not_recognised():
    (fault,) = faults_of(check_table, frame({}).rename(columns={"population": "pob"}), CENSUSES)
    assert (fault.code, fault.column) == ("missing_column", "population")
    assert "pob" in fault.message


def test_an_area_under_two_parents():
    (fault,) = faults_of(project_totals, frame({}, {"date": 2010, "parent": "Q"}), [2020])
    assert (fault.code, fault.row, fault.column, fault.value) == ("two_parents", 2, "parent", "Q")


@pytest.mark.parametrize(
    ("methods", "field", "advice"),
    [
        (["linear", "gompers"], "methods.1", "Did you mean 'gompertz'?"),
        ([{"name": "linear", "base_year": 5}], "methods.0.base_year", "'base_years'"),
        ([{"name": "linear", "fit": "least squares"}], "methods.0.fit", "'least_squares'"),
        ([{"name": "geometric", "rate": 2}], "methods.0.rate", "2% is 0.02"),
        ([{"name": "logistic", "lower": 5, "upper": 1}], "methods.0", "above"),
        (["linear", {"name": "linear", "on": "share"}], "methods.1", "label"),
    ],
)
def test_a_bad_method_gets_advice(methods, field, advice):
    (fault,) = faults_of(choose_methods, methods, METHODS)
    assert fault.field == field
    assert advice in fault.message


@pytest.mark.parametrize("odd", ["ZZ", "Bogotá D.C.", " 007 ", "Pen\u0303ol", "\u212b"])
@pytest.mark.parametrize("dtype", ["str", "string", "category", object])
def test_a_long_column_reads_as_each_of_its_cells_would(odd, dtype):
    areas = [area for area in [*(f"{n:03}" for n in range(400, 0, -1)), odd] for _ in range(2)]
    parents = [None if row % 7 == 6 else f"P{row // 2}" for row in range(len(areas))]
    labels = pd.DataFrame({"area": areas, "parent": parents}, dtype=dtype)

    checked = check_table(labels.assign(date=range(1000, 1802), population=1), CENSUSES)

    expected = [unicodedata.normalize("NFC", area.strip()) for area in areas]
    assert checked["area"].tolist() == expected
    assert checked["area"].cat.categories.tolist() == sorted(set(expected))
    assert [None if pd.isna(parent) else parent for parent in checked["parent"]] == parents


def test_the_checked_table_shares_no_memory_with_the_users():
    given = pd.DataFrame({"date": [2000], "population": [1.0]})
    checked = check_table(given, CENSUSES)
    given.loc[0, "population"] = 2.0
    assert checked["population"].tolist() == [1.0]


@pytest.mark.parametrize("other", [np.array([True, False]), np.array(["a", None]), 7], ids=str)
def test_a_frame_is_made_as_pandas_makes_it_and_shares_no_headings(other):
    columns = {"area": pd.Categorical(["b", None]), "population": np.array([1.5, 2]), "x": other}
    changed = frame_of(columns)
    changed.columns.name, changed["more"] = "changed", 1
    pd.testing.assert_frame_equal(frame_of(columns), pd.DataFrame(columns))
