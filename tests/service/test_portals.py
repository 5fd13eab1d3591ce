"""Which columns of a table make the cube of SDMX-CSV and JSON-stat."""

import io
import json

import pandas as pd
import pyarrow as pa

from censal.tabular.columns import Kind
from censal_service.files.exports.portals import json_stat, sdmx_chunks

KINDS = {str: Kind.TEXT, int: Kind.INTEGER, float: Kind.NUMBER}


def exported(**columns):
    kinds = {name: KINDS[type(cells[0])] for name, cells in columns.items()}
    table = ("table", kinds, lambda: iter([pa.table(columns)]))
    return pd.read_csv(io.BytesIO(b"".join(sdmx_chunks(*table)))), json.loads(json_stat(*table))


def test_a_figures_basis_is_its_status_and_no_dimension():
    _, cube = exported(date=["2020", "2030"], basis=["census", "projection"], population=[1.0, 2.0])
    assert (cube["id"], cube["value"]) == (["date", "measure_name"], [1, 2])
    assert cube["status"] == {"0": "census", "1": "projection"}


def test_a_label_that_tells_rows_apart_is_a_dimension():
    _, cube = exported(area=["a", "a"], name=["A", "A"], grade=["1", "2"], pupils=[1.0, 2.0])
    assert (cube["id"], cube["value"]) == (["area", "grade", "measure_name"], [1, 2])


def test_a_count_of_cases_is_a_figure():
    observations, cube = exported(horizon=[5, 10], count=[3, 4], mape=[1.5, 2.5])
    assert cube["value"] == [3, 1.5, 4, 2.5]
    assert [*observations["OBS_VALUE"]] == [3, 4, 1.5, 2.5]


def test_a_column_does_not_take_the_place_of_a_standard_one():
    observations, _ = exported(measure=["crude"], rate=[0.5], difference=[0.1])
    assert [*observations["MEASURE"]] == ["RATE", "DIFFERENCE"]
    assert [*observations["MEASURE_"]] == ["crude", "crude"]
