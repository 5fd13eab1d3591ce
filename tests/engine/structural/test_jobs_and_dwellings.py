import numpy as np
import pandas as pd
import pytest

from censal.structural import project_by_employment, project_by_housing
from tests.support import censuses, faults_of, table, warning_codes

BY_AGE = table("""
    area,date,age,population
    A,2010,0-14,300
    A,2010,15-64,500
    A,2010,65+,80
    A,2020,0-14,300
    A,2020,15-64,600
    A,2020,65+,100
    B,2010,0-14,100
    B,2010,15-64,400
    B,2010,65+,50
    B,2020,0-14,100
    B,2020,15-64,400
    B,2020,65+,40
""")
JOBS = table("""
    area,date,sector,employment
    A,2020,farms,100
    A,2020,shops,200
    A,2030,farms,90
    A,2030,shops,270
    B,2020,shops,250
    B,2030,shops,200
""")
COUNTED = censuses([2020], A=[3000], B=[1000])


def figures(result, name="population", column="population"):
    return result[name][column].tolist()


def test_the_young_follow_jobs_and_the_old_their_own_trend():
    result = project_by_employment(BY_AGE, JOBS, [2030])
    assert figures(result, "by_age") == pytest.approx([3 * 360, 120, 2 * 200, 32])
    assert figures(result) == pytest.approx([1200, 432])
    assert result.warnings == []


def test_persons_per_job_converge_on_the_parents():
    result = project_by_employment(BY_AGE, JOBS, [2030], convergence=0.1)
    parent = 1400 / 550
    expected = parent + (np.array([3, 2]) - parent) * 0.9**10
    assert figures(result, "employment", "persons_per_job") == pytest.approx(expected)


def test_a_given_projection_of_the_old_runs_from_the_census():
    older = table("area,date,age,population\nA,2030,0-64,9\nA,2030,65-79,150\nA,2030,80+,50")
    result = project_by_employment(BY_AGE, JOBS, [2025], older=older)
    assert figures(result, "by_age")[1] == pytest.approx(150)
    assert result["population"]["fallback"].tolist() == [np.nan, "older_linear_exponential"]


def test_ages_add_up_to_rounded_and_controlled_totals():
    controls = pd.DataFrame({"date": [2030], "population": 1701})
    result = project_by_employment(BY_AGE, JOBS[:4], [2030], controls=controls, round=True)
    ages = np.reshape(figures(result, "by_age"), (2, 2))
    assert (ages % 1 == 0).all()
    assert ages.sum(axis=1).tolist() == figures(result)
    assert ages.sum() == 1701
    assert result["population"]["fallback"].tolist() == [np.nan, "constant_share"]


def test_ages_must_part_at_65():
    (fault,) = faults_of(
        project_by_employment, BY_AGE.replace({"15-64": "15-59", "65+": "60+"}), JOBS, [2030]
    )
    assert fault.code == "age_mismatch"


def test_the_housing_identity_with_each_column_on_its_own_dates():
    housing = table("""
        area,date,dwellings,occupancy,household_size,group_quarters
        ,2020,,0.9,,
        A,2020,1000,,3.2,120
        A,2030,1400,,3.0,
        B,2020,500,0.8,,
        B,2030,600,,,
    """)
    result = project_by_housing(COUNTED, housing, [2025])
    assert figures(result) == pytest.approx([1200 * 0.9 * 3.1 + 120, 550 * 0.8 * 2.5])
    assert result.warnings == []


STOCK = table("area,date,dwellings\nA,2020,1000\nB,2020,400")
CONSTRUCTION = table("""
    area,date,permits,demolitions
    A,2019,100,0
    A,2020,20,6
    A,2021,60,3
""")


def test_permits_less_demolitions_carry_the_stock_and_then_their_mean_pace_does():
    dates = ["2021-04-01", 2022, 2024]
    result = project_by_housing(COUNTED, STOCK, dates, construction=CONSTRUCTION)
    assert figures(result, "housing", "dwellings")[:3] == pytest.approx(
        [1010.5, 1071, 1071 + 2 * 57]
    )
    assert figures(result)[1] == pytest.approx(3 * 1071)
    assert result["population"]["fallback"].tolist()[3:] == ["constant_share"] * 3
    assert "construction_extended" in warning_codes(result)


def test_permits_are_delayed_and_not_all_built():
    options = {"construction": CONSTRUCTION, "lag_years": 1, "completion_rate": 0.5}
    result = project_by_housing(COUNTED, STOCK, [2022], **options)
    assert figures(result, "housing", "dwellings")[0] == pytest.approx(1000 + 0.5 * 120 - 9)
    assert "construction_extended" not in warning_codes(result)


def test_household_size_follows_the_parents():
    housing = table("""
        area,date,dwellings,household_size
        A,2010,,3.8
        A,2020,1000,3.0
        A,2030,1000,
        B,2020,400,
        B,2030,400,
    """)
    parent = table("date,household_size\n2010,4.4\n2020,4.0\n2030,3.6")

    def sizes(rule):
        options = {"parent_households": parent, "size_rule": rule}
        result = project_by_housing(COUNTED, housing, [2030], **options)
        return figures(result, "housing", "household_size")

    assert sizes("ratio") == pytest.approx([2.7, 2.25])
    assert sizes("share_of_change") == pytest.approx([3.0 - 2 * 0.4, 2.25])


def test_housing_that_misses_the_census_is_pointed_out():
    housing = pd.concat([STOCK, STOCK.assign(date=2030)]).assign(household_size=3)
    (warning,) = project_by_housing(COUNTED, housing, [2030]).warnings
    assert (warning.code, warning.areas) == ("housing_misses_census", ("B",))


def test_each_sector_is_interpolated_between_its_own_dates():
    jobs = pd.concat([JOBS, table("area,date,sector,employment\nA,2025,shops,255")])
    result = project_by_employment(BY_AGE, jobs, [2025])
    assert figures(result, "employment", "employment") == pytest.approx([95 + 255, 225])
    assert result.warnings == []


def test_a_sector_that_ends_early_is_pointed_out():
    result = project_by_employment(BY_AGE, JOBS.drop(index=2), [2030])
    assert figures(result, "employment", "employment") == [270, 200]
    assert [(w.code, w.areas) for w in result.warnings] == [("missing_as_zero", ("A",))]


def test_an_area_that_loses_every_job_keeps_its_people():
    result = project_by_employment(BY_AGE, JOBS.assign(employment=[1, 2, 1, 2, 250, 0]), [2030])
    assert result["population"]["fallback"].dropna().to_dict() == {1: "constant_share"}


def test_a_parents_household_size_that_ends_early_is_pointed_out():
    housing = censuses([2020, 2030], A=[1000, 1000]).rename(columns={"population": "dwellings"})
    sizes = pd.DataFrame({"date": [2020, 2025], "household_size": [4, 3.6]})
    result = project_by_housing(COUNTED[:1], housing, [2030], parent_households=sizes)
    assert figures(result) == pytest.approx([2700])
    assert warning_codes(result) == {"household_size_held"}
