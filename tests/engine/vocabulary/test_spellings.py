"""Sex, age and date as offices spell them, in any table."""

import pandas as pd
import pytest

from censal.tabular.checks import check_table
from censal.tabular.columns import AGE, DATE, SEX, Table
from tests.support import faults_of


def read(column, *cells):
    frame = pd.DataFrame({column.name: pd.Series(cells, dtype=object)})
    return check_table(frame, Table("rows", "", (column,)))[column.name].tolist()


AGES = {
    "0-4": ["De 0 a 4 años", "0 a 4 anos", "00-04", "Under 5 years", "0 – 4", "Menores de 5 años"],
    "0": ["Menor de 1", "Menos de 1 ano", "<1", "Menores de un año", "0 años", 0.0],
    "85+": ["85 y más", "85 AÑOS Y MÁS", "85 anos ou mais", "85 years and over", "85 y +", "≥85"],
    "unknown": ["No especificado", "Idade ignorada", "Not stated", "Sem declaração"],
    "1-4": ["04-ene", "1-Apr", "2021-01-04"],
    "5-9": ["05-sep", "9-May", "5/set", "2020-09-05 00:00:00", "09/05/2019", 43960, "5 to 9 years"],
    "10-14": ["oct-14", "14-Oct", "2014-10-01", "10/14/2021", "10_14"],
}


@pytest.mark.parametrize(("label", "spellings"), AGES.items())
def test_ages(label, spellings):
    assert read(AGE, *spellings) == [label] * len(spellings)


@pytest.mark.parametrize("cell", ["3 meses", "Total", "2020-03-15", "Más de 85", "9-5", "<0", -1])
def test_what_is_not_surely_an_age_is_refused(cell):
    assert faults_of(read, AGE, cell)[0].code == "invalid_age"


@pytest.mark.parametrize(
    "pair",
    [("M", "H"), ("F", "M"), ("m", "V"), ("Mujeres", "VARONES"), ("Mujer / Femenino", "Homens")],
)
def test_the_first_is_female_and_the_second_male(pair):
    assert read(SEX, *pair) == ["female", "male"]


@pytest.mark.parametrize("cells", [("M", "M"), ("M", "H", "F"), ("1",), ("Hombres y mujeres",)])
def test_a_sex_that_its_column_does_not_settle_is_refused(cells):
    assert faults_of(read, SEX, *cells)[0].code == "invalid_sex"


def test_dates_in_words_and_as_serials():
    cells = ["1 de abril de 2020", "April 1, 2020", "1º de abril de 2020", "01-abr-2020", 43922]
    assert set(read(DATE, *cells, "2020/4/1", "20200401", "abril 2020")) == {"2020-04-01"}


def test_one_date_settles_the_order_for_its_column():
    assert read(DATE, "01/04/2010", "15/03/2020") == ["2010-04-01", "2020-03-15"]
    assert read(DATE, "01/04/2010", "3/15/2020") == ["2010-01-04", "2020-03-15"]


@pytest.mark.parametrize(
    "cells", [("01/04/2010",), ("15/03/2020", "03/15/2020"), (2000, 20100), ("15/03/20",)]
)
def test_dates_in_doubt_are_refused(cells):
    assert faults_of(read, DATE, *cells)[0].code == "invalid_date"
