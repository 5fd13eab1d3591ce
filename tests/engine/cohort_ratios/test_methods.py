import numpy as np
import pandas as pd
import pytest

from censal.cohort_ratios import project_cohort_ratios
from censal.vocabulary.dates import decimal_year
from tests.engine.cohort_ratios.populations import AGES, METHODS, PYRAMID, by_age, cells, villages
from tests.support import faults_of, warning_codes

UNEVEN = PYRAMID * np.random.default_rng(0).uniform(0.8, 1.2, (4, *PYRAMID.shape))


def one_step(first, second, groups, change=lambda now, new, old: now * new / old):
    """Hamilton and Perry's method, cell by cell."""
    future = np.zeros_like(second)
    for age in range(groups, 17):
        future[:, age] = change(second[:, age - groups], second[:, age], first[:, age - groups])
    oldest = np.s_[:, 17 - groups :]
    future[:, 17] = change(second[oldest].sum(1), second[:, 17], first[oldest].sum(1))
    for age in range(groups):
        mothers = np.s_[0, 3 + age : 10 + age]
        future[:, age] = second[:, age] / second[mothers].sum() * future[mothers].sum()
    return future


@pytest.mark.parametrize("years", [5, 10])
def test_hamilton_perry_follows_its_formula(years):
    population = by_age(UNEVEN[:2], date=[2010, 2010 + years])
    result = project_cohort_ratios(population, 2010 + 2 * years, ["hamilton_perry"])
    assert cells(result)[-1] == pytest.approx(one_step(*UNEVEN[:2], years // 5))
    assert result["ratios"]["ratio"][5] == pytest.approx(
        UNEVEN[1, 0, 5] / UNEVEN[0, 0, 5 - years // 5]
    )
    assert not result.warnings


def test_cohort_differences_follow_their_formula():
    result = project_cohort_ratios(
        by_age(UNEVEN[:2], date=[2010, 2015]), 2020, ["cohort_differences"]
    )
    expected = one_step(*UNEVEN[:2], 1, lambda now, new, old: now + new - old)
    assert cells(result)[0] == pytest.approx(expected)


def test_a_difference_that_would_go_negative_gives_way_to_the_ratio():
    counts = np.stack([PYRAMID, PYRAMID * 0.4])
    result = project_cohort_ratios(by_age(counts, date=[2010, 2015]), 2020, ["cohort_differences"])
    assert cells(result)[0] == pytest.approx(PYRAMID * 0.16)
    assert "cohort_ratio" in warning_codes(result)


def test_duchesne_applies_each_differential_to_the_parents_projected_ratio():
    first, second = UNEVEN[::2, :, 4:6], UNEVEN[1::2, :, 4:6]
    control = 2.2 * PYRAMID
    differential = second[..., 1] / first[..., 0] / (second[..., 1].sum(0) / first[..., 0].sum(0))
    projected = second[..., 0] * control[:, 5] / second[..., 0].sum(0) * differential
    result = project_cohort_ratios(
        by_age(UNEVEN, area=["A", "B"], date=[2010, 2015]),
        2020,
        ["duchesne", {"name": "duchesne", "label": "alike", "convergence_years": 1}],
        controls=by_age(control, date=[2020]),
    )
    for found, weights in ((cells(result)[::2], projected), (cells(result)[1::2], second[..., 0])):
        assert found[..., 5] == pytest.approx(weights / weights.sum(0) * control[:, 5])


@pytest.mark.parametrize("method", ["auto", "duchesne"])
def test_without_controls_areas_add_up_to_the_parents_own_projection(method):
    result = project_cohort_ratios(
        by_age(UNEVEN, area=["A", "B"], date=[2010, 2015]), 2020, [method]
    )
    expected = one_step(UNEVEN[::2].sum(0), UNEVEN[1::2].sum(0), 1)
    assert cells(result).sum(0) == pytest.approx(expected)


@pytest.mark.parametrize("method", ["auto", "hamilton_perry", "duchesne"])
@pytest.mark.parametrize(
    "first", ["2017-08-01", "2014-08-01", "2010-04-12", "2021-08-01", "1995-01-01"]
)
def test_a_stable_population_stays_so_at_any_interval_and_date(method, first):
    def growth(dates):
        return np.exp([0.02 * (decimal_year(date) - 2020) for date in dates])

    censuses, dates = (
        [first, "2022-08-01"],
        ["2022-01-01", "2025-07-01", "2032-08-01", "2047-02-11"],
    )
    counts = np.multiply.outer(np.outer([1, 3], growth(censuses)), PYRAMID)
    result = project_cohort_ratios(
        by_age(counts, area=["A", "B"], date=censuses), None, [method], dates=dates
    )
    assert cells(result)[:4] == pytest.approx(np.multiply.outer(growth(dates), PYRAMID))


def test_a_large_generation_moves_up_through_an_awkward_interval():
    def truth(time):
        age = np.arange(0.05, 110, 0.1)
        persons = (
            100 * (1 + 0.4 * np.exp(-(((time - age - 1995) / 7) ** 2))) * np.exp(-((age / 80) ** 5))
        )
        return np.tile(np.add.reduceat(persons, np.arange(0, 900, 50)), (2, 1))

    dates = ["2010-04-12", "2022-08-01"]
    first, second = (truth(decimal_year(date)) for date in dates)
    population = by_age([first, second], date=dates)
    result = project_cohort_ratios(population, None, ["hamilton_perry"], dates=["2032-08-01"])
    # The usual remedy moves the first census age by age, which leaves the generation behind.
    usual = one_step(first + (second - first) * 2.3 / 12.3, second, 2)
    # Children are left out: a child-woman ratio cannot know that births are back to their level.
    ours, theirs = np.abs([cells(result)[0], usual] - truth(2032.58))[..., 2:].sum(axis=(1, 2))
    assert ours < theirs / 2
    assert warning_codes(result) == {"census_moved"}


@pytest.mark.parametrize("method", METHODS)
def test_a_college_keeps_its_students(method):
    college = PYRAMID * np.where(np.arange(18) == 4, 3, 1)
    population = by_age(
        [college, college, 50 * PYRAMID, 50 * PYRAMID], area=["A", "B"], date=[2010, 2020]
    )
    assert cells(project_cohort_ratios(population, 2030, [method]))[:2] == pytest.approx(
        np.stack([college] * 2), rel=0.05
    )


@pytest.mark.parametrize("method", METHODS)
def test_tiny_cells_neither_explode_nor_stay_empty(method):
    first, second = np.full((2, 2, 18), 4.0)
    first[0, 4], second[0, 5], second[0, 4] = 1, 9, 9  # a ratio of 9, ahead of a large cohort
    second[1, 8] = 0  # a ratio of 0, and an empty cohort
    population = by_age([first, second, PYRAMID, PYRAMID], area=["A", "B"], date=[2010, 2015])
    hamlet = cells(project_cohort_ratios(population, 2045, [method]))[:6]
    assert hamlet.min() > 0
    assert hamlet.max() < 35


def test_pooling_adds_up_the_cohorts_of_several_intervals():
    method = {"name": "hamilton_perry", "base_intervals": 5}
    ratios = project_cohort_ratios(by_age(UNEVEN[:3], date=[2005, 2010, 2015]), 2020, [method])
    assert ratios["ratios"]["ratio"][5] == pytest.approx(
        UNEVEN[1:3, 0, 5].sum() / UNEVEN[:2, 0, 4].sum()
    )


@pytest.mark.parametrize("method", METHODS)
def test_new_late_and_empty_areas_do_not_fail_the_run(method):
    population = pd.concat(
        [
            by_age([PYRAMID] * 2, area=["usual"], date=[2010, 2020]),
            by_age([PYRAMID], area=["new"], date=[2020]),
            by_age([PYRAMID] * 2, area=["stale"], date=[1998, 2008]),
            by_age([0 * PYRAMID] * 2, area=["void"], date=[2010, 2020]),
        ]
    )
    result = project_cohort_ratios(population, None, [method], dates=[2030])
    assert cells(result) == pytest.approx(np.multiply.outer([1, 1, 1, 0], PYRAMID))
    assert warning_codes(result) == {"new_areas", "stale_areas", "parent_ratio"}


def test_results_come_every_five_years_and_on_the_last_date():
    dates = project_cohort_ratios(villages(0, ["2010-04-01", "2020-04-01"]), 2032)["totals"]["date"]
    assert dates.unique().tolist() == ["2025-04-01", "2030-04-01", "2032-07-01"]


def test_censuses_with_different_ages_are_regrouped_where_that_is_exact():
    population = by_age(UNEVEN[:2], date=[2010, 2015])
    infants = population.query("date == 2010 and age == '0-4'").eval("population = population / 2")
    finer = pd.concat(
        [population.drop(infants.index), infants.assign(age="0"), infants.assign(age="1-4")]
    )
    result = project_cohort_ratios(finer, 2020, ["hamilton_perry"])
    assert cells(result)[0] == pytest.approx(one_step(*UNEVEN[:2], 1))
    assert warning_codes(result) == {"ages_regrouped"}


@pytest.mark.parametrize(
    ("ages", "named"),
    [
        (["0-4", "5-14", "15-64", "65+"], "5-14"),
        (["0-4", "5-9"], "5-9"),
        (["0+"], "0+"),
        (["5-9", "10+"], "5-9"),
    ],
)
def test_ages_that_cannot_make_cohorts_are_named(ages, named):
    population = pd.concat(
        pd.DataFrame({"date": d, "age": ages, "population": 9}) for d in (2010, 2020)
    )
    (fault,) = faults_of(project_cohort_ratios, population, 2030)
    assert (fault.code, fault.value) == ("age_mismatch", named)


def test_other_faults():
    population = villages(0)
    assert faults_of(project_cohort_ratios, population)[0].field == "until"
    assert faults_of(project_cohort_ratios, population, 2012)[0].field == "until"
    assert faults_of(project_cohort_ratios, villages(0, [2010]), 2020)[0].code == "too_few_censuses"
    (fault,) = faults_of(project_cohort_ratios, population[len(AGES) :], 2020)
    assert fault.code == "missing_rows"
    assert "both sexes for area 'A', date '2010-07-01'" in fault.message


def test_auto_fades_a_lead_by_its_size():
    leads = np.array([0, 0.01, 0.3])
    first = np.multiply.outer([1e8, 1e3, 1e3], PYRAMID)
    counts = np.stack([first, first * np.exp(leads)[:, None, None]], axis=1)
    result = project_cohort_ratios(by_age(counts, area=list("ABC"), date=[2010, 2020]), 2030)
    gains = np.log(cells(result)[1::2, :, 8] / counts[:, 1, :, 8])[:, 0]
    assert gains == pytest.approx(0.07 * np.arcsinh(leads / 0.07), abs=1e-4)


def test_auto_keeps_a_lone_college_and_drops_chance():
    counts = np.tile(PYRAMID, (30, 2, 1, 1))
    counts[0, :, :, 4] *= 3
    counts[1, 1, 0, 10] *= 1.01
    result = project_cohort_ratios(by_age(counts, area=range(10, 40), date=[2010, 2020]), 2030)
    projected = cells(result)[1::2] / PYRAMID
    assert projected[0, :, 4] == pytest.approx(3, rel=0.05)
    assert projected[1, 0, 10] == pytest.approx(projected[2, 0, 10], rel=0.002)
