"""Peaks that belong to an age, generations that move up, and censuses of unequal detail."""

from itertools import product

import pandas as pd
import pytest

from censal.cohort_ratios import project_cohort_ratios
from tests.support import warning_codes


def fives(open_age=85):
    return [*(f"{age}-{age + 4}" for age in range(0, open_age, 5)), f"{open_age}+"]


def pyramid(date, scale, open_age=85):
    people = [scale * (1000 - 50 * group) for group in range(18)]
    people[open_age // 5 :] = [sum(people[open_age // 5 :])]
    return pd.DataFrame({"date": date, "age": fives(open_age), "population": people})


@pytest.mark.parametrize("method", ["hamilton_perry", "duchesne", "auto", "cohort_differences"])
@pytest.mark.parametrize("years", [(2010, 2020), (2015, 2020)])
@pytest.mark.parametrize("campus", [{"20-24"}, {"15-19", "20-24"}])
def test_a_steady_college_town_stays_as_it_is(method, years, campus):
    population = pd.DataFrame(
        {"area": area, "date": date, "age": age, "population": size + students * (age in campus)}
        for area, size, students in (("Town", 500, 7000), ("Rest", 10000, 0))
        for date, age in product(years, fives())
    )
    result = project_cohort_ratios(population, dates=[2040], methods=[method])
    town = result["population"].query("area == 'Town'")["population"]
    assert town.tolist() == pytest.approx([500 + 7000 * (age in campus) for age in fives()])
    assert "held_apart" in warning_codes(result)


def test_an_old_coarse_census_does_not_close_the_later_ones():
    recent = pd.concat([pyramid(2010, 1), pyramid(2020, 1.1)])
    alone, with_old = (
        project_cohort_ratios(population, 2030, ["hamilton_perry"])["population"].tail(18)
        for population in (recent, pd.concat([pyramid(1990, 0.8, 65), recent]))
    )
    assert with_old["age"].tolist() == fives()
    assert with_old["population"].tolist() == pytest.approx(alone["population"].tolist())


@pytest.mark.parametrize("size", [2000, 500])
def test_a_generation_that_stands_out_moves_up_between_censuses(size):
    population = pd.DataFrame(
        {"date": date, "age": age, "population": size if age == its_age else 1000}
        for date, its_age in ((2010, "40-44"), (2020, "50-54"))
        for age in fives()
    )
    between = project_cohort_ratios(population, dates=[2015])["population"]["population"]
    assert between.tolist() == pytest.approx([size if age == "45-49" else 1000 for age in fives()])


@pytest.mark.parametrize("years", [(2010, 2020), (2015, 2020)])
@pytest.mark.parametrize("residents", [1000, 7000])
def test_a_steady_town_of_care_homes_stays_as_it_is(years, residents):
    population = pd.DataFrame(
        {"area": area, "date": date, "age": age, "population": size + old * (age == "85+")}
        for area, size, old in (("Town", 500, residents), ("Rest", 10000, 0))
        for date, age in product(years, fives())
    )
    town = project_cohort_ratios(population, dates=[2050])["totals"].query("area == 'Town'")
    assert town["population"].item() == pytest.approx(18 * 500 + residents, rel=0.02)
