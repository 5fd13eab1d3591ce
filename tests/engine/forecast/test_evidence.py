"""What each source of evidence does, in a country whose truth is known."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from censal.forecast import forecast_population
from tests.engine.forecast.country import TFR, figures, rows_of, simulated_country, warned
from tests.support import table

SMALL, LARGE = simulated_country(), simulated_country(areas=150, parents=3)
TARGET = "2030-01-01"
FLOWS = ("births", "deaths", "net_migration")


def error_with(**evidence):
    population, controls = LARGE.totals(2000, 2010, 2020), LARGE.controls(2030)
    result = forecast_population(
        population, dates=[TARGET], controls=controls, interval=None, **evidence
    )
    return LARGE.error(result, 2030)


@cache
def error_of_the_trend():
    return error_with()


def test_births_and_deaths_halve_the_error():
    assert error_with(**LARGE.registers(2005, 2029)) < 0.6 * error_of_the_trend()


@pytest.mark.parametrize("first", [2005, 2019])
def test_a_register_that_improves_unevenly_does_no_harm(first):
    births = LARGE.register("births", first, 2029)
    missed = np.random.default_rng(1).uniform(0, 0.6, 150).repeat(2030 - first)
    births["births"] *= 1 - missed * (2030 - births["date"]).clip(0, 10) / 10
    assert error_with(births=births) < error_of_the_trend()


def test_a_symptom_is_followed_only_if_it_followed_past_censuses():
    voters = LARGE.totals(2010, 2020, 2029).rename(columns={"population": "value"})
    assert error_with(symptoms=voters) < 0.3 * error_of_the_trend()
    noise = np.random.default_rng(2).lognormal(0, 0.4, len(voters))
    assert error_with(symptoms=voters.assign(value=1e4 * noise)) < 1.05 * error_of_the_trend()


def test_whole_accounts_give_the_balancing_equation():
    population, registers = SMALL.totals(2010, 2020), SMALL.registers(2010, 2026, FLOWS)
    result = forecast_population(population, "2030-01-01", **registers)
    assert SMALL.error(result, 2023) < 1e-6
    assert SMALL.error(result, 2027) < 1e-6
    for name, register in registers.items():
        found = figures(result["components"], name, level="area", date="2024-01-01")
        assert_allclose(found, figures(register, name, date=2024), atol=1e-3)


def test_accounts_that_missed_a_census_are_doubted():
    registers = SMALL.registers(2010, 2026, FLOWS)
    flows = registers["net_migration"]
    flows.loc[flows["area"] == "A000", "net_migration"] += 1000
    result = forecast_population(SMALL.totals(2010, 2020), dates=["2027-01-01"], **registers)
    assert warned(result, "census_disagrees") == {"A000"}
    truth = figures(SMALL.totals(2027), area="A000")
    assert abs(figures(result["totals"], area="A000") - truth) < 0.2 * 7000


def test_derived_assumptions_are_near_the_true_ones():
    result = forecast_population(SMALL.by_age(2010, 2020), "2021-01-01")
    assert_allclose(result["assumptions"]["tfr"], TFR, rtol=0.12)
    for name, tolerance in (("births", 0.06), ("deaths", 0.15)):
        found = figures(result["components"], name, level="area").sum()
        assert found == pytest.approx(SMALL.register(name, 2020, 2020)[name].sum(), rel=tolerance)


def test_a_fall_in_registered_births_lowers_fertility_and_the_children():
    population, births = SMALL.by_age(2010, 2020), SMALL.register("births", 2012, 2024)
    fallen = births.assign(births=births["births"] * np.where(births["date"] < 2020, 1, 0.75))
    usual, low = (forecast_population(population, "2025-01-01", births=b) for b in (births, fallen))
    children = (figures(r["parents_by_age"], date="2025-01-01", age="0-4") for r in (low, usual))
    assert_allclose(np.divide(*children), 0.75, atol=0.04)
    tfr = (figures(r["assumptions"], "tfr", date="2024-01-01") for r in (low, usual))
    assert_allclose(np.divide(*tfr), 0.75, atol=0.04)


def test_faults_of_a_register_are_named_and_the_rest_goes_on():
    births = SMALL.register("births", 2008, 2024).astype({"births": float})
    births.loc[births.eval("area == 'A001' and date == 2022"), "births"] = 3
    births.loc[births["area"] == "A002", "births"] *= 0.4
    births = births[~births.eval("area == 'A003' and date == 2021")]
    births = pd.concat([births, table("area,date,births\nZ,2020,10")])

    result = forecast_population(SMALL.by_age(2010, 2020), "2025-01-01", births=births)

    assert warned(result, "register_break") == {"A001"}
    assert warned(result, "register_incomplete") == {"A002"}
    assert warned(result, "register_gap") == {"A003"}
    assert warned(result, "unknown_area") == {"Z"}
    for area, year in (("A001", 2022), ("A002", 2023), ("A003", 2021)):
        found = figures(result["components"], "births", area=area, date=f"{year}-01-01")
        assert_allclose(
            found, figures(SMALL.register("births", year, year), "births", area=area), rtol=0.2
        )


def test_a_year_that_every_area_lacks_is_a_gap_and_not_a_long_period():
    births = SMALL.register("births", 2018, 2023).query("date != 2021")
    dated = births.assign(date=births["date"].astype(str) + "-01-01")
    result = forecast_population(SMALL.totals(2010, 2020), "2024-01-01", births=dated)
    assert len(warned(result, "register_gap")) == 6
    found = figures(result["components"], "births", level="area", date="2020-01-01")
    assert_allclose(found, figures(births, "births", date=2020))


def test_a_census_that_the_registers_contradict_is_named():
    population = LARGE.totals(2000, 2010, 2020).astype({"population": float})
    population.loc[population.eval("area == 'A007' and date == '2020-01-01'"), "population"] *= 0.6
    result = forecast_population(population, 2025, **LARGE.registers(2005, 2023), interval=None)
    assert warned(result, "census_disagrees") == {"A007"}


def test_planned_housing_moves_growth_toward_its_area():
    population = SMALL.totals(2010, 2020)
    housing = table("area,date,dwellings\nA000,2020,6000\nA000,2026,9000\nA004,2026,100")
    usual, built = (
        forecast_population(population, dates=[2030], housing=h) for h in (None, housing)
    )
    gains = figures(built["evidence"], "contribution", source="housing")
    assert gains[0] > 0.1 * usual["totals"]["population"][0]
    assert (gains[1:3] < 0).all()
    assert_allclose(gains[3:], 0, atol=1e-6)
    assert_allclose(built["parents"]["population"], usual["parents"]["population"])
    assert warned(built, "evidence_unused") == {"A004"}


def test_institutions_keep_their_ages_and_are_not_scaled_to_a_control():
    plain = SMALL.by_age(2020)
    prison = table("area,date,sex,age,population\nA000,2020-01-01,male,20-24,3000")
    is_prison = plain.eval("area == 'A000' and sex == 'male' and age == '20-24'")
    population = plain.assign(population=plain["population"] + 3000 * is_prison)
    controls = SMALL.controls(2030)
    more = controls.assign(population=controls["population"] + [3000, 0])

    usual = forecast_population(plain, dates=[TARGET], controls=controls)
    apart = forecast_population(population, dates=[TARGET], controls=more, institutions=prison)

    gains = apart["population"]["population"] - usual["population"]["population"]
    assert_allclose(gains, 3000 * is_prison, atol=1e-6)


def test_evidence_adds_up_to_the_change_and_gives_an_adjustments_reason():
    population = SMALL.by_age(2010, 2020)
    mine = table("area,date,kind,value,reason\nA000,2024,add,700,A mine opens")
    result = forecast_population(
        population,
        dates=[2022, TARGET],
        **SMALL.registers(2015, 2023),
        controls=SMALL.controls(2030),
        adjustments=mine,
    )
    own = rows_of(result["evidence"], area="A000", date=TARGET)
    assert own["source"].tolist() == ["trend", "cohorts", "registers", "control", "adjustment"]
    change = figures(result["totals"], area="A000", date=TARGET) - figures(SMALL.totals(2020))[0]
    assert_allclose(own["contribution"].sum(), change)
    assert own["contribution"].iloc[-1] == pytest.approx(700)
    assert result["evidence"]["reason"].dropna().tolist() == ["A mine opens"]
