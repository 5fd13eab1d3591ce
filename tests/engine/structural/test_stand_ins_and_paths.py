import numpy as np
import pandas as pd
import pytest

from censal.structural import project_by_density, project_by_housing, project_by_regression
from tests.support import censuses, faults_of, table, warning_codes


def dwellings(dates, **counts):
    return censuses(dates, **counts).rename(columns={"population": "dwellings"})


def persons(result):
    return result["population"]["population"].tolist()


@pytest.mark.parametrize("controlled", ["P", "Country", None])
def test_under_any_control_a_stand_in_keeps_its_share_of_its_parent(controlled):
    population = censuses([2020], A=[10_000], B=[20_000], C=[10_000]).assign(parent="P")
    result = project_by_housing(
        population,
        dwellings([2020, 2030], A=[4000, 8000], B=[8000, 8000]),
        [2030],
        controls=pd.DataFrame({"area": [controlled], "date": 2030, "population": 48_000}),
        hierarchy=table("area,parent\nP,Country"),
    )
    assert persons(result) == pytest.approx([18_000, 18_000, 12_000])


def test_a_control_makes_no_step_after_a_census_that_a_sibling_missed():
    population = censuses([2010, 2020], A=[9000, 10_000], B=[10_000, None])
    stock = dwellings([2010, 2020, 2030], A=[3000] * 3, B=[3000] * 3)
    controls = pd.DataFrame({"date": [2020, 2030], "population": 23_000})
    result = project_by_housing(population, stock, [2020, "2020-07-02", 2030], controls=controls)
    # B alone makes up the control on that day and the next. Ten years on, both are prorated.
    expected = [10_000, 10_000, 11_500, 13_000, 13_000, 11_500]
    assert persons(result) == pytest.approx(expected, abs=1)


def test_a_density_path_that_runs_away_gets_a_stand_in_at_those_dates_only():
    sizes = {"A": [1000, 1000], "B": [5000, 6500], "C": [20_000, 36_000], "D": [60_000, 140_000]}
    land = pd.DataFrame({"area": list(sizes), "land_km2": 10})
    result = project_by_density(
        censuses([2010, 2020], **sizes), land, [2025, 2070], parent_method="linear"
    )
    dense = result["population"].query("area == 'D'")
    assert dense["fallback"].isna().tolist() == [True, False]
    # The parent gains 97,500 in a decade.
    assert dense["population"].iloc[1] == pytest.approx(140_000 * (1 + 5 * 97_500 / 183_500))


def test_a_planned_new_town_stands_with_a_warning():
    plan = dwellings([2020, 2030], A=[100, 5000])
    result = project_by_housing(censuses([2020], A=[300]), plan, [2030])
    assert persons(result) == pytest.approx([15_000])
    assert warning_codes(result) == {"runaway"}


def test_a_size_stated_only_ahead_is_reached_from_the_census():
    housing = dwellings([2020, 2040], A=[10_000, 10_000]).assign(household_size=[None, 2.75])
    result = project_by_housing(censuses([2020], A=[30_000]), housing, ["2020-07-02", 2030, 2040])
    assert persons(result) == pytest.approx([30_000, 28_750, 27_500], abs=1)


@pytest.mark.parametrize(
    ("permits", "built"),
    [([10, 20, 30], 40 + 50 + 60 + 70), ([50, 40, 30], 20 + 10 + 10 * 0.5**2 / 2), ([7], 28)],
)
def test_permits_follow_their_trend_until_it_reaches_zero(permits, built):
    construction = pd.DataFrame({"date": range(2020 - len(permits), 2020), "permits": permits})
    result = project_by_housing(
        censuses([2020], A=[3000]),
        dwellings([2020], A=[1000]),
        [2024],
        construction=construction,
        construction_pace="trend",
    )
    assert result["housing"]["dwellings"].tolist() == pytest.approx([1000 + built])


def test_construction_honours_each_areas_own_periods():
    construction = table("""
        area,date,start_date,end_date,permits
        A,2021,2020-07-01,2022-07-01,100
        B,2021,2020-07-01,2021-07-01,100
    """)
    stock = dwellings([2020], A=[1000], B=[1000])
    population = censuses([2020], A=[3000], B=[3000])
    result = project_by_housing(population, stock, [2021], construction=construction)
    assert persons(result) == pytest.approx([3150, 3300])


def test_a_lagged_indicator_explains_the_population_of_later_years():
    jobs = np.array([[100, 150, 210], [400, 380, 300], [50, 90, 95]])
    counted = censuses([2010, 2020], **dict(zip("ABC", 20 + 3 * jobs[:, :2], strict=True)))
    indicators = censuses([2007, 2017, 2027], **dict(zip("ABC", jobs, strict=True)))
    request = {"response": "population", "columns": ["population"]}
    result = project_by_regression(counted, indicators, [2030], lags={"population": 3}, **request)
    assert persons(result) == pytest.approx(20 + 3 * jobs[:, 2])
    (fault,) = faults_of(
        project_by_regression, counted, indicators, [2030], lags={"x": 3}, **request
    )
    assert fault.field == "lags.x"
