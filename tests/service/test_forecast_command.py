"""From published files to a workbook, with no server."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

from censal.forecast import forecast_population
from censal_service.cli import app, workbook
from tests.engine.forecast.country import simulated_country

COUNTRY = simulated_country(areas=3, parents=1)
CENSUSES = "censo2010.xlsx?date=2010-01-01 censo2020.csv?date=2020-01-01"


@pytest.fixture
def censal(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    COUNTRY.by_age(2010).drop(columns="date").to_excel("censo2010.xlsx", index=False)
    COUNTRY.by_age(2020).drop(columns="date").to_csv("censo2020.csv", index=False)
    births = COUNTRY.register("births", 2015, 2023)
    births.pivot(index="area", columns="date", values="births").to_csv("tabla.csv")
    return lambda line: CliRunner().invoke(app, f"forecast {line}")


def test_the_workbook_has_the_forecast_and_a_long_table_goes_beside_it(censal, monkeypatch):
    monkeypatch.setattr(workbook, "LONGEST_SHEET", 400)

    done = censal(f"{CENSUSES} --births tabla.csv --until 2024")

    assert done.exit_code == 0, done.stderr
    steps = [line.split()[0] for line in done.stderr.splitlines() if line[0] != " "]
    assert steps == ["Reading", "Reading", "Forecasting", "Writing"]
    births = COUNTRY.register("births", 2015, 2023)
    expected = forecast_population(COUNTRY.by_age(2010, 2020), 2024, births=births)
    sheets = pd.read_excel("forecast.xlsx", sheet_name=None, engine="calamine")
    assert_allclose(sheets["totals"]["upper"], expected["totals"]["upper"])
    assert_allclose(sheets["assumptions"]["tfr"], expected["assumptions"]["tfr"])
    assert "until" in sheets["request"]["field"].tolist()
    by_age = pd.read_csv("forecast-population.csv")["population"]
    assert_allclose(by_age, expected["population"]["population"])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (CENSUSES, "--until 2040"),
        ("censo.csv --until 2030", "No such file"),
        (f"{CENSUSES} --until 2030 -o censo2010.xlsx", "would replace an input"),
    ],
)
def test_a_mistake_is_named_without_a_traceback(censal, line, words):
    done = censal(line)
    assert done.exit_code == 1
    assert words in done.stderr
