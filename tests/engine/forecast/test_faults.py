"""Evidence that is faulty or odd: it is named, and does not bend the figures."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from censal.forecast import backtest_forecast, forecast_population
from tests.engine.forecast.country import figures, rows_of, simulated_country, warned
from tests.support import censuses, table

COUNTRY = simulated_country()
AREAS = set(COUNTRY.labels["area"])
TOTALS, AGED = COUNTRY.totals(2010, 2020), COUNTRY.by_age(2010, 2020)
BIRTHS, DEATHS = COUNTRY.registers(2010, 2023).values()
TARGET = "2030-01-01"


def times(frame, factor, where="date == date"):
    column = next(name for name in ("births", "deaths", "population") if name in frame)
    return frame.assign(**{column: frame[column] * np.where(frame.eval(where), factor, 1)})


def forecast(population=TOTALS, dates=(TARGET,), interval=None, **evidence):
    return forecast_population(population, dates=dates, interval=interval, **evidence)


def in_all(result, column):
    steps = result["components"]
    return steps[steps["area"].isna()][column].to_numpy()


@pytest.mark.parametrize(
    ("factor", "where", "areas"),
    [(0.6, "date == 2023", AREAS), (0, "area == 'A001' and date > 2014", {"A001"})],
)
def test_an_unfinished_last_year_and_zeros_for_blanks_are_gaps(factor, where, areas):
    faulty = forecast(births=times(BIRTHS, factor, where))
    assert warned(faulty, "register_break") == areas
    without = forecast(births=BIRTHS[~BIRTHS.eval(where)])
    assert_allclose(faulty["totals"]["population"], without["totals"]["population"])


@pytest.mark.parametrize(("factor", "areas"), [(0.96, AREAS), (1.005, set())])
def test_an_estimate_that_contradicts_the_census_of_its_year_is_named(factor, areas):
    estimate = times(COUNTRY.totals(2020), factor).assign(date="2020-04-01")
    assert warned(forecast(pd.concat([TOTALS, estimate])), "rival_counts") == areas


def test_part_years_and_events_by_place_of_occurrence_are_named():
    ends = (BIRTHS["date"] + 1).astype(str) + "-01-01"
    births = times(BIRTHS, 4, "area == 'A004'").assign(
        date=BIRTHS["date"].astype(str) + "-01-01",
        end_date=ends.mask(BIRTHS.eval("area == 'A001' and date == 2023"), "2023-04-01"),
    )
    result = forecast(AGED, births=births)
    assert warned(result, "register_extended") == {"A001"}
    assert warned(result, "register_disagrees") == {"A004"}


def test_an_epidemics_deaths_are_taken_once_and_not_carried_on():
    usual, crisis = (
        forecast(dates=[2050], births=BIRTHS, deaths=times(DEATHS, factor, "date == 2022"))
        for factor in (1, 1.6)
    )
    lost = in_all(usual, "end_population") - in_all(crisis, "end_population")
    grown = in_all(usual, "end_population") / in_all(usual, "start_population")
    assert_allclose(lost, 0.6 * figures(DEATHS, "deaths", date=2022).sum() * grown, rtol=0.25)


def test_births_and_deaths_go_on_from_where_their_registers_end():
    population = COUNTRY.by_age(2020, edges=range(0, 66, 5))
    dates = [f"{year}-01-01" for year in (2023, 2024, 2025)]
    result = forecast(population, dates, births=times(BIRTHS, 0.84), deaths=DEATHS)
    assert warned(result, "register_incomplete") == AREAS
    for name in ("births", "deaths"):
        registered, modelled = in_all(result, name)[-2:]
        assert modelled == pytest.approx(registered, rel=0.04)


def test_a_census_outranks_a_register_that_ended_long_before_it():
    population = times(AGED, 0.7, "date == '2020-01-01' and age == '0-4'")
    alone, beside = (
        forecast(population, ["2021-01-01"], births=births)
        for births in (None, BIRTHS.query("date < 2013"))
    )
    assert_allclose(in_all(beside, "births"), in_all(alone, "births"), rtol=0.03)


def test_life_expectancy_is_said_to_be_a_guess_where_nothing_tells_of_it():
    mortality = {"life_expectancy": table("area,life_expectancy\nA003,75")}
    result = forecast(AGED, deaths=DEATHS.query("area < 'A003'"), mortality=mortality)
    assert warned(result, "mortality_assumed") == {"A004", "A005"}


def test_whole_accounts_are_followed_between_censuses():
    registers = COUNTRY.registers(2000, 2019, ("births", "deaths", "net_migration"))
    result = forecast(COUNTRY.totals(2000, 2020), ["2008-01-01"], **registers)
    assert COUNTRY.error(result, 2008) < 1e-6


def test_an_area_that_missed_a_census_does_not_jump_after_it():
    population = COUNTRY.totals(2000, 2010, 2020).query("area != 'A001' or date < '2020'")
    births = BIRTHS.assign(
        births=BIRTHS["births"] * 1.04 ** BIRTHS.eval("(date - 2010) * (area == 'A001')")
    )
    totals = forecast(population, ["2020-01-01", "2020-01-02"], births=births)["totals"]
    assert_allclose(*totals["population"].to_numpy().reshape(-1, 2).T, rtol=1e-3)


@pytest.mark.parametrize("recounted", ["area == 'A004'", "parent == 'P1'"])
def test_a_later_census_of_some_areas_does_not_stop_the_others_from_ageing(recounted):
    population = times(COUNTRY.by_age(2010, 2020, 2025), 0.1, "area == 'A004'")
    # A large generation shows whether the years have passed.
    cohort = {"2010-01-01": "30-34", "2020-01-01": "40-44", "2025-01-01": "45-49"}
    population["population"] *= 1 + (population["age"] == population["date"].map(cohort))
    population = population.query(f"date < '2025' or {recounted}")
    cells = rows_of(forecast(population)["parents_by_age"], area="P0", sex="female")
    assert cells.set_index("age")["population"].idxmax() == "50-54"


@pytest.mark.parametrize("cell", ["sex == 'male' and age == '30-34'", "age == '20-24'"])
def test_a_prison_or_a_college_is_named_until_it_is_given(cell):
    country = simulated_country(areas=12, parents=1).by_age(2020)
    inside = country.query(f"area == 'A001' and {cell}").assign(population=3000)
    population = country.assign(
        population=country["population"].add(inside["population"], fill_value=0)
    )
    assert warned(forecast(population), "possible_institution") == {"A001"}
    assert not warned(forecast(population, institutions=inside), "possible_institution")


def test_institutions_never_pass_a_census():
    prison = table(
        "area,date,sex,age,population\nA000,2010,male,20-24,9000\nA000,2020,male,20-24,9"
    )
    result = forecast(AGED, ["2010-01-01", "2010-01-02"], institutions=prison)
    assert warned(result, "institutions_capped") == {"A000"}
    assert_allclose(*figures(result["totals"], area="A000"), rtol=1e-3)


def test_a_new_town_is_named_and_its_past_is_unsure():
    population = censuses([2010, 2020], City=[90_000, 99_000], New=[100, 10_000], Next=[240, 250])
    housing = table("area,date,dwellings\nNext,2020,100\nNext,2028,5000")
    result = forecast(population, [2015, 2030], 0.8, housing=housing)
    assert warned(result, "evidence_unused") == {"Next"}
    lower, upper = (figures(result["totals"], side, area="New")[0] for side in ("lower", "upper"))
    assert upper > 2 * lower


def test_a_control_is_sure_only_as_far_as_it_goes():
    controls = COUNTRY.controls(2025, by=["sex", "age"])
    result = forecast(AGED, ["2025-01-01", TARGET], 0.8, controls=controls)
    for name in ("parents", "parents_by_age"):
        rows = rows_of(result[name], area="P0")
        assert ((rows["upper"] > rows["lower"]) == (rows["date"] == TARGET)).all()


def test_a_parent_that_left_its_band_before_is_named():
    turned = censuses([1990, 2000, 2010], A=[5000, 5500, 4800], B=[7000, 7700, 6700])
    steady = censuses([1990, 2000, 2010], A=[5000, 5500, 5950], B=[7000, 7700, 8350])
    for population, expected in ((turned, {"P"}), (steady, set())):
        result = forecast(population.assign(parent="P"), interval=0.8)
        assert warned(result, "parents_missed") == expected


def test_a_backtest_judges_its_evidence_by_nothing_later():
    # Only the years after the launch would show the first two to be odd.
    births = times(COUNTRY.register("births", 2008, 2019), 0.3, "area == 'A001' and date < 2010")
    voters = COUNTRY.totals(2000, 2010).rename(columns={"population": "value"})
    later = voters.query("date > '2005'").assign(date="2010-06-01", value=np.arange(1, 7) * 9000)
    known = {"births": births.query("date < 2010"), "symptoms": voters}
    every = {"births": births, "symptoms": pd.concat([voters, later])}
    # The ages of institutions that are given in total must not come from the hidden census.
    institutions = table("area,date,population\nA000,2010,4000")

    errors = backtest_forecast(
        COUNTRY.by_age(2000, 2010, 2020), **every, institutions=institutions, interval=None
    )["errors_by_age"]

    then = forecast(COUNTRY.by_age(2000, 2010), ["2020-01-01"], **known, institutions=institutions)
    assert_allclose(figures(errors, "projected", method="forecast"), figures(then["population"]))


MANY = simulated_country(areas=8, parents=1)
SPECIAL_DAYS = ["2023-12-31", "2024-01-01", "2024-01-02"]
PRISON = table("area,date,sex,age,population\nA001,2020,male,20-24,200")


def with_special_census(kind):
    """A small area is counted again, and found 4% larger than it is."""
    return pd.concat([kind(2010, 2020), times(rows_of(kind(2024), area="A001"), 1.04)])


@pytest.mark.parametrize(
    ("population", "by", "institutions"),
    [
        (with_special_census(MANY.totals), [], None),
        (with_special_census(MANY.by_age), ["sex", "age"], None),
        (pd.concat([MANY.by_age(2020), rows_of(MANY.totals(2024), area="A001")]), ["sex"], PRISON),
    ],
)
def test_nothing_steps_at_a_special_census_under_controls(population, by, institutions):
    controls = times(MANY.controls(2024, 2030, by=by), 1.03)
    result = forecast(population, SPECIAL_DAYS, controls=controls, institutions=institutions)
    people = figures(result["population" if by else "totals"]).reshape(8, 3, -1)
    # No group changes by a third in a year, which is a thousandth in a day.
    assert_allclose(people[:, 1:], people[:, :-1], rtol=1e-3)
    counted, controlled = (
        figures(each, date="2024-01-01").sum() for each in (population, controls)
    )
    assert_allclose([people[1, 1].sum(), people[:, 1].sum()], [counted, controlled])


def test_a_special_census_delays_assumptions_in_its_own_area_alone():
    population, dates = with_special_census(MANY.by_age), ["2022-01-01", "2024-01-01", "2026-01-01"]
    closed = {"totals": table("net_migration\n0")}
    result = forecast(population, dates, fertility={"tfr": table("tfr\n1.2")}, migration=closed)
    tfr, moved = (figures(result["assumptions"], c).reshape(8, 2) for c in ("tfr", "net_migration"))
    is_assumed = np.arange(16).reshape(8, 2) != 2
    assert (np.isclose(tfr, 1.2) == is_assumed).all()
    assert (np.isclose(moved, 0, atol=1e-6) == is_assumed).all()


def test_institutions_on_1_july_do_not_displace_those_of_that_years_census():
    dates = ["2020-01-01", "2020-07-01"]
    prison = pd.DataFrame({"area": "A001", "date": dates, "population": [200, 500]})
    gains = forecast(dates=dates, institutions=prison)["evidence"]
    assert_allclose(figures(gains, "contribution", area="A001", source="institutions"), [0, 300])
