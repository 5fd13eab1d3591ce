"""Moya's own table 14 is among the published cases."""

import numpy as np
import pandas as pd
import pytest

from censal.ages import split_under_five
from tests.support import faults_of, table, warning_codes

GROUP = table("date,age,population\n2020,0-4,1000")
LATER = pd.DataFrame({"date": "2025", "age": range(5, 10), "population": [10, 20, 20, 20, 40]})
BIRTHS = table("date,births\n2010,1000\n2015,1000\n2020,1000")
SURVIVAL = np.linspace(0.98, 0.89, 10)
LIFE_TABLE = pd.DataFrame({"age": range(10), "person_years": 100_000 * SURVIVAL})
STEADY = [
    "stable",
    *(
        {"name": "lotka", "births": births, "survival": survival}
        for births in ("geometric", "karup_king")
        for survival in ("period", "interpolated")
    ),
]


def persons(result):
    return result["population"]["population"].to_numpy()


@pytest.mark.parametrize("method", STEADY)
def test_steady_births_give_the_ages_of_the_life_table(method):
    result = split_under_five(GROUP, [method], births=BIRTHS, life_tables=LIFE_TABLE)
    assert persons(result) == pytest.approx(1000 * SURVIVAL[:5] / SURVIVAL[:5].sum())


def test_a_stated_growth_rate_needs_no_births_and_no_date():
    method = {"name": "lotka", "growth_rate": 0.02}
    result = split_under_five(GROUP.drop(columns="date"), [method], life_tables=LIFE_TABLE[:5])
    weights = SURVIVAL[:5] / 1.02 ** np.arange(5)
    assert persons(result) == pytest.approx(1000 * weights / weights.sum())


def test_the_growth_of_births_is_found_from_three_periods():
    births = BIRTHS.assign(births=1000 * 1.03 ** np.array([0, 5, 10]))
    result = split_under_five(GROUP, ["stable"], births=births, life_tables=LIFE_TABLE)
    weights = SURVIVAL[:5] * np.exp(-0.03 * np.arange(5))
    assert persons(result) == pytest.approx(1000 * weights / weights.sum())


def test_the_infant_cohort_needs_two_periods_and_one_age():
    population = pd.concat([GROUP, LATER])
    result = split_under_five(
        population, ["infant_cohort"], births=BIRTHS[1:], life_tables=LIFE_TABLE[:1], round=True
    )
    assert persons(result).tolist() == [196, 161, 161, 161, 321]


def test_reverse_survival_splits_the_later_groups_if_it_must():
    ages = ["0-4", "5-9", "10-14", "15-19"]
    population = pd.concat(
        pd.DataFrame({"date": date, "age": ages, "population": 500}) for date in (2020, 2025)
    )
    result = split_under_five(population, ["reverse_survival"], date=2020, life_tables=LIFE_TABLE)
    weights = SURVIVAL[:5] / SURVIVAL[5:]
    assert persons(result) == pytest.approx(500 * weights / weights.sum())


def test_an_area_without_births_does_not_fail_the_others():
    population = pd.concat(GROUP.assign(area=area) for area in "AB")
    births = pd.concat([BIRTHS.assign(area="A"), BIRTHS.assign(area="B", births=0)])
    result = split_under_five(population, births=births, life_tables=LIFE_TABLE)
    assert result["population"].dropna(subset="fallback")["area"].tolist() == ["B"] * 5
    assert persons(result).reshape(2, 5).sum(axis=1) == pytest.approx([1000, 1000])
    assert warning_codes(result) == {"fallback"}


def test_what_is_missing_is_named_with_the_method_that_needs_it():
    (fault,) = faults_of(split_under_five, GROUP, births=BIRTHS[1:], life_tables=LIFE_TABLE)
    assert (fault.table, fault.message) == ("births", "For lotka: Add rows for date '2010-07-01'.")
    assert faults_of(split_under_five, GROUP, births=BIRTHS)[0].table == "life_tables"
    assert "5-9" in faults_of(split_under_five, GROUP, ["sprague"])[0].message


def test_the_infant_cohort_refuses_inputs_on_the_wrong_scale():
    population = pd.concat([GROUP, LATER])
    inputs = {"methods": ["infant_cohort"], "births": BIRTHS, "life_tables": LIFE_TABLE}
    assert faults_of(split_under_five, population, radix=1, **inputs)[0].field == "radix"
    by_sex = pd.concat(population.assign(sex=sex) for sex in ("female", "male"))
    assert faults_of(split_under_five, by_sex, **inputs)[0].column == "sex"


def test_births_with_end_dates_are_added_up_into_five_year_periods():
    children = table("date,age,population\n2020,0-4,1000")
    lives = pd.DataFrame({"age": range(5), "person_years": 99_000})
    yearly = pd.DataFrame({"date": range(2010, 2025), "births": np.repeat([100, 120, 150], 5)})
    yearly["end_date"] = yearly["date"] + 1
    by_fives = table("date,births\n2010,500\n2015,600\n2020,750")
    first, second = (
        split_under_five(children, births=births, life_tables=lives)["population"]["population"]
        for births in (yearly, by_fives)
    )
    assert first.tolist() == pytest.approx(second.tolist())
    faults = faults_of(split_under_five, children, births=yearly[1:], life_tables=lives)
    assert faults[0].code == "missing_rows"
