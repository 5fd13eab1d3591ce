"""A register that would mislead is pointed out."""

import pandas as pd
import pytest

from censal.fertility import project_fertility

AGES = [*(f"{age}-{age + 9}" for age in range(0, 60, 10)), "60+"]
TFR = pd.DataFrame({"date": [2020], "tfr": 2.0})


def people(date=2020, ages=AGES):
    rows = [(area, date, "female", age, 35000 / len(ages)) for area in "ABC" for age in ages]
    return pd.DataFrame(rows, columns=["area", "date", "sex", "age", "population"]).assign(
        parent="P"
    )


BIRTHS = pd.DataFrame(
    {"area": area, "date": year, "births": 1000} for area in "ABC" for year in range(2016, 2021)
)


def scaled(rows, factor):
    return BIRTHS.assign(births=BIRTHS["births"] * factor ** BIRTHS.eval(rows))


@pytest.mark.parametrize(
    ("tables", "warned"),
    [
        ({}, {}),
        ({"births": BIRTHS[:-2]}, {"register_extended": ("C",)}),
        ({"population": people(2010)}, {"stale_population": ("A", "B", "C")}),
        ({"population": people(ages=["0-14", "15-64", "65+"]), "tfr": None}, {"ages_too_wide": ()}),
        ({"births": scaled("date == 2020", 0.3), "tfr": None}, {"short_last_year": ("P",)}),
        ({"births": scaled("area == 'C'", 0), "tfr": None}, {"register_disagrees": ("C",)}),
    ],
)
def test_each_weakness_has_its_warning(tables, warned):
    tables = {"tfr": TFR, "population": people(), "births": BIRTHS} | tables
    warnings = project_fertility(dates=[2030], **tables).warnings
    usual = ("level_from_register", "far_from_census")
    assert {w.code: w.areas for w in warnings if w.code not in usual} == warned
