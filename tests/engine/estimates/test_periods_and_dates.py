import numpy as np
import pandas as pd
import pytest

from censal.estimates import estimate_by_components, estimate_by_proration, estimate_by_vital_rates
from tests.support import censuses, faults_of, table, warning_codes

TWINS = censuses([2020], A=[10_000], B=[10_000])
BASE = [2019, 2020, 2021]
QUARTERS = [f"2024-{month:02}-01" for month in (1, 4, 7, 10)]


def births(dates, **counts):
    return censuses(dates, **counts).rename(columns={"population": "births"})


def persons(result):
    return result["population"]["population"].tolist()


def twins(events):
    controls = table("date,population\n2024,20000")
    return estimate_by_vital_rates(TWINS, [2024], births=events, controls=controls)


@pytest.mark.parametrize(
    ("first", "second"),
    [([240, 200, 160], [None, None, 160]), ([240, 200, None], [None, 200, 160])],
)
def test_twins_that_agree_in_the_base_years_that_both_report_stay_equal(first, second):
    result = twins(births([*BASE, 2024], A=[*first, 150], B=[*second, 150]))
    assert persons(result) == pytest.approx([10_000, 10_000])
    assert "short_base" in warning_codes(result)


@pytest.mark.parametrize(
    "reported", [[50, None, None, None], [None, 50, 50, 50], [200, None, None, None]]
)
def test_an_area_with_fewer_quarters_than_its_twin_stays_equal_to_it(reported):
    result = twins(births([*BASE, *QUARTERS], A=[200] * 3 + [50] * 4, B=[200] * 3 + reported))
    assert persons(result) == pytest.approx([10_000, 10_000])
    assert [w.areas for w in result.warnings if w.code == "part_year"] == [("B",)]


def test_one_quarter_is_told_from_a_year_by_the_areas_own_earlier_quarters():
    earlier = [f"2020-{month:02}-01" for month in (1, 4, 7, 10)]
    quarterly = births([*earlier, QUARTERS[0]], B=[50] * 5)
    result = twins(pd.concat([births([2020, 2024], A=[200, 200]), quarterly]))
    assert persons(result) == pytest.approx([10_000, 10_000])


def test_vital_rates_honour_start_and_end_dates():
    result = twins(
        table("""
            area,date,start_date,end_date,births
            A,2020,2019-01-01,2022-01-01,600
            A,2024,2024-01-01,2024-12-31,300
            B,2020,2018-07-01,2022-07-01,800
            B,2024,2024-01-01,2024-04-01,25
        """)
    )
    assert persons(result) == pytest.approx([15_000, 5_000])


@pytest.mark.parametrize(("day", "part"), [("01-01", 0), ("11-01", 10 / 12)])
def test_with_one_birth_rate_the_estimate_is_true_whatever_the_day_of_the_census(day, part):
    def town(time):
        return 10_000 + 400 * (np.asarray(time) - 2020)

    years, counted = np.array([*BASE, 2024]), town([2010 + part, 2020 + part])
    population = censuses([f"2010-{day}", f"2020-{day}"], A=counted, B=[500_000] * 2)
    request = {
        "births": births(years, A=0.02 * town(years + 0.5), B=[10_000] * 4),
        "controls": pd.DataFrame({"date": [2024], "population": 500_000 + town(2024.5)}),
    }
    assert persons(estimate_by_vital_rates(population, [2024], **request))[0] == pytest.approx(
        11_800
    )
    as_counted = estimate_by_vital_rates(population, [2024], mid_year=False, **request)
    assert persons(as_counted)[0] == pytest.approx(11_800 * counted[1] / 10_200, rel=1e-3)


def test_a_register_to_31_december_is_whole_and_a_gap_is_named():
    census, deaths = table("date,population\n2020-01-01,50000"), table("deaths\n2000")
    whole = table("date,end_date,births\n2020-01-01,2024-12-31,4000")
    assert persons(estimate_by_components(census, whole, deaths, "2025-01-01"))[-1] == 52_000
    short = whole.assign(end_date="2024-12-30")
    (fault,) = faults_of(estimate_by_components, census, short, deaths, "2025-01-01")
    assert "from 2024-12-30 to 2025-01-01" in fault.message


def test_each_area_of_a_register_may_have_its_own_periods():
    events = table("""
        area,date,end_date,births,deaths
        A,2020,2022,400,100
        B,2020,2021,300,50
        B,2021,2022,100,50
    """)
    result = estimate_by_components(TWINS, events, events, 2022)
    assert persons(result) == pytest.approx([10_150, 10_300, 10_250, 10_300])


BY_SEX = table("""
    date,sex,population
    2010-10-01,female,5000
    2010-10-01,male,5000
    2020-10-01,female,10000
    2020-10-01,male,2000
""")


@pytest.mark.parametrize(("date", "females"), [(2020, 10_000), ("2020-03-01", 6000), (2005, 6000)])
def test_the_shares_of_a_census_hold_for_half_a_year_before_it(date, females):
    totals = pd.DataFrame({"date": [date], "population": 12_000})
    assert persons(estimate_by_proration(BY_SEX, totals))[0] == pytest.approx(females)


@pytest.mark.parametrize(
    ("method", "date", "cells"),
    [
        ("arithmetic", "2025-10-01", [12_500, 500]),
        ("arithmetic", "2030-10-01", [15_000, 0]),
        ("arithmetic", "2015-10-01", [7500, 3500]),
        ("geometric", "2030-10-01", [20_000, 800]),
        ("geometric", "2000-10-01", [2500, 12_500]),
    ],
)
def test_janers_progressions_by_cell_are_prorated_to_the_total(method, date, cells):
    totals = pd.DataFrame({"date": [date], "population": 1.1 * sum(cells)})
    result = estimate_by_proration(BY_SEX, totals, [method])
    assert persons(result) == pytest.approx(1.1 * np.array(cells))
