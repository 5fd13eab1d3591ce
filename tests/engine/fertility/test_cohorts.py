import numpy as np
import pandas as pd
import pytest

from censal.fertility import measure_cohort_fertility
from tests.engine.fertility.support import by_age
from tests.support import warning_codes


def periods(dates, rate_at, ages=7, width=5, **keys):
    return pd.concat(
        by_age(width=width, date=date, asfr=[rate_at(date, age) for age in range(ages)], **keys)
        for date in dates
    )


def test_the_cohort_of_1930_in_the_united_states():
    """Morales, 5.4. By 30 it had 1.53 children; her 1.6 takes one rate off the diagonal."""
    diagonal = [0.0574, 0.1255, 0.1228, 0.1002, 0.0529, 0.0153, 0.0009]
    rates = periods(
        range(1930, 1965, 5), lambda year, age: diagonal[age] * (year == 1930 + 5 * age)
    )
    result = measure_cohort_fertility(rates)
    assert result["by_age"].cumulative_fertility[2] == pytest.approx(1.53, abs=0.005)
    assert result["cohorts"].completed_fertility[0] == pytest.approx(2.375)
    assert result["cohorts"].period_total_fertility_rate[0] == pytest.approx(5 * 0.1228)


def test_unfinished_cohorts_are_marked_in_each_area():
    rates = pd.concat(
        [
            periods(range(1980, 2020, 5), lambda *_: 0.1, area="A"),
            periods([1980, 1985], lambda *_: 0.2, area="B"),
        ]
    )
    cohorts = measure_cohort_fertility(rates)["cohorts"]
    assert list(cohorts.finished) == [True] * 2 + [False] * 8
    assert list(cohorts.completed_fertility.notna()) == list(cohorts.finished)
    assert list(cohorts.age_reached) == [50, 50, 45, 40, 35, 30, 25, 20, 25, 20]
    assert list(cohorts.cumulative_fertility[-3:]) == pytest.approx([0.5, 2, 1])


def test_single_years_follow_the_diagonal():
    square = np.random.default_rng(2).uniform(0, 0.2, (36, 35))
    rates = periods(range(1950, 1986), lambda year, age: square[year - 1950, age], 35, width=1)
    completed = measure_cohort_fertility(rates)["cohorts"].completed_fertility
    assert list(completed[:2]) == pytest.approx([np.trace(square), np.trace(square, -1)])


def test_rates_ten_years_apart_are_interpolated_and_marked():
    result = measure_cohort_fertility(
        periods(range(1960, 2000, 10), lambda year, _: (2000 - year) / 200)
    )
    assert list(result["by_age"].asfr[:7]) == pytest.approx(0.2 - 0.025 * np.arange(7))
    assert list(result["by_age"].interpolated[:3]) == [False, True, False]
    assert warning_codes(result) == {"rates_interpolated"}


def test_dates_a_few_weeks_off_are_the_same_period():
    result = measure_cohort_fertility(periods(["1970-04-01", "1975-03-15"], lambda *_: 0.1, ages=2))
    assert result["cohorts"].finished[0]
    assert not result["cohorts"].interpolated[0]
