"""Bands, and the backtests that measure them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from censal.forecast import (
    ForecastModel,
    backtest_forecast,
    fit_forecast_model,
    forecast_population,
)
from censal.forecast.model import shipped_model
from censal.forecast.totals import learning
from censal.vocabulary.dates import date_at
from tests.engine.forecast.country import figures, rows_of, simulated_country
from tests.synthetic import simulated_panel

COUNTRY = simulated_country()
TARGET = "2030-01-01"


def widths(table, **labels):
    rows = rows_of(table, **labels)
    return ((rows["upper"] - rows["lower"]) / rows["population"]).to_numpy()


@pytest.mark.parametrize("spread", [0.004, 0.02])
def test_a_band_learns_from_the_request_how_smooth_its_counts_are(spread):
    summary = backtest_forecast(simulated_panel(600, spread=spread), control="observed")["summary"]
    assert 72 < figures(summary, "coverage", method="forecast").item() < 90


def test_a_parents_band_is_its_own_and_a_control_takes_its_place():
    population, controls = COUNTRY.by_age(2010, 2020), COUNTRY.controls(2030)
    unsure = controls.assign(lower=0.9 * controls["population"], upper=1.2 * controls["population"])
    free, exact, loose = (
        forecast_population(population, dates=[TARGET], controls=each, age_groups=["0-4", "0-64"])
        for each in (None, controls, unsure)
    )
    areas = rows_of(free["totals"], parent="P0")
    assert (
        0
        < widths(free["parents"], area="P0")
        < (widths(areas) @ areas["population"]) / areas["population"].sum()
    )
    assert_allclose(widths(exact["parents"]), 0, atol=1e-12)
    for side in ("lower", "upper"):
        assert_allclose(loose["parents"][side][1:], unsure[side])
    assert (widths(exact["totals"]) < widths(free["totals"])).all()
    assert (widths(exact["totals"]) < widths(loose["totals"])).all()
    # Those not yet born are less sure than a wide group of the living.
    assert (widths(free["age_groups"], age="0-4") > widths(free["age_groups"], age="0-64")).all()


def test_bands_widen_with_the_years_and_with_their_level():
    population = COUNTRY.totals(2000, 2010, 2020)
    usual, wide = (forecast_population(population, 2040, interval=i)["totals"] for i in (0.8, 0.95))
    assert (np.diff(widths(usual).reshape(6, -1)) > 0).all()
    assert (widths(wide, date=TARGET) > widths(usual, date=TARGET)).all()
    assert "lower" not in forecast_population(population, 2040, interval=None)["totals"]


@pytest.mark.parametrize(("registers_until", "last_year"), [("launch", 2009), ("target", 2019)])
def test_a_backtest_is_the_forecast_that_could_have_been_made(registers_until, last_year):
    registers = COUNTRY.registers(1995, 2029)
    result = backtest_forecast(
        COUNTRY.by_age(1990, 2000, 2010, 2020),
        **registers,
        control="observed",
        registers_until=registers_until,
    )
    then = forecast_population(
        COUNTRY.by_age(1990, 2000, 2010),
        dates=["2020-01-01"],
        **COUNTRY.registers(1995, last_year),
        controls=COUNTRY.controls(2020, by=["sex", "age"]),
    )
    for scored, table in (("errors", "totals"), ("errors_by_age", "population")):
        own = rows_of(result[scored], method="forecast")
        assert_allclose(own["projected"], then[table]["population"])
        assert_allclose(own["upper"], then[table]["upper"])
    summary = result["summary"].set_index("method")
    assert {"forecast", "auto", "hamilton_perry"} <= set(summary.index)
    assert np.isnan(summary.loc["hamilton_perry", "coverage"])  # It has no band.
    missed = (own["projected"] - own["observed"]).abs().sum()
    assert summary.loc["forecast", "cell_error"] == pytest.approx(
        100 * missed / own["observed"].sum()
    )


def test_accuracy_is_a_backtest_of_the_requests_own_past():
    population = pd.concat([COUNTRY.totals(2000), COUNTRY.by_age(2010, 2020)])
    accuracy = forecast_population(population, 2025)["accuracy"]
    expected = rows_of(backtest_forecast(population)["summary_by_size"], method="forecast")
    assert accuracy["size_class"].tolist() == expected["size_class"].tolist()
    assert_allclose(accuracy["mape"], expected["mape"])
    assert "accuracy" not in forecast_population(COUNTRY.totals(2010, 2020), 2025).tables


def test_a_refitted_model_learns_its_panels_and_survives_as_text():
    country = simulated_country(areas=40, parents=4, seed=3)
    population = country.by_age(2000, 2010, 2020)
    model = fit_forecast_model(
        {"made up": {"population": population, **country.registers(2008, 2019)}}
    )
    # With no change in fertility, births follow the people more closely than in any real country.
    assert model.weights["births_change"] > shipped_model().weights["births_change"] / 2
    assert ForecastModel.from_json(model.to_json()).to_json() == model.to_json()
    own, shipped = (forecast_population(population, 2025, model=m)["totals"] for m in (model, None))
    assert not np.allclose(own["upper"], shipped["upper"])


def test_launches_that_share_their_rehearsals_give_what_each_gives_alone():
    evidence = {
        "population": COUNTRY.totals(1990, 2000, 2010, 2020),
        **COUNTRY.registers(1995, 2019),
    }
    every = rows_of(backtest_forecast(**evidence, launches="all")["errors"], method="forecast")
    alone = backtest_forecast(**evidence, launches=["2000-01-01"])["errors"]
    for column in ("projected", "upper"):
        expected = figures(alone, column, method="forecast")
        assert_allclose(figures(every, column, launch="2000-01-01"), expected)


def test_areas_with_dates_of_their_own_lose_nothing_by_monthly_rehearsals(monkeypatch):
    population = simulated_panel(80, dates=[1990, 2000, 2010])
    shifts = np.random.default_rng(0).uniform(-1, 1, len(population))
    population["date"] = [date_at(time) for time in population["date"].astype(float) + shifts]
    monthly = forecast_population(population, dates=[2020])["totals"]
    monkeypatch.setattr(learning, "_MANY_DATES", 1000)
    exact = forecast_population(population, dates=[2020])["totals"]
    assert not monthly["upper"].equals(exact["upper"])
    assert_allclose(monthly["upper"], exact["upper"], rtol=1e-5)
