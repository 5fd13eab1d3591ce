"""A counted figure comes back as counted, and the days around it are close to it."""

import numpy as np
import pandas as pd
import pytest

from censal.totals import project_totals
from tests.support import censuses, warning_codes

YEARS = [2000, 2010, 2020]
A, C = [10000, 12000, 14000], [5000, 5200, 5400]
SHARES = ["auto", "constant_share", "csp_vsg", "ratio_trend", "growth_differential"]


def of_area(result, area):
    frame = result["population"]
    return frame["population"][frame["area"] == area].tolist()


def control(total):
    return pd.DataFrame({"date": [2020], "population": [total]})


@pytest.mark.parametrize("method", [*SHARES, "census_bureau_ratio", "apportionment"])
@pytest.mark.parametrize("sibling", [[10000, 20000, None], [None, 20000, None]])
def test_a_sibling_that_missed_a_census_makes_no_step_at_it(method, sibling):
    population = censuses(YEARS, A=A, B=sibling, C=C)
    counted, next_day = of_area(project_totals(population, [2020, "2020-07-02"], [method]), "A")
    assert counted == 14000
    assert next_day == pytest.approx(14000, rel=0.001)


def test_auto_leads_up_to_a_census_that_a_sibling_missed():
    result = project_totals(censuses(YEARS, A=A, B=[None, 20000, None], C=C), ["2020-06-30"])
    assert of_area(result, "A") == pytest.approx([14000], rel=0.001)


def test_an_area_that_was_not_counted_makes_up_the_control():
    population = censuses(YEARS, A=[None, 10000, 12000], B=[8000, 8000, None])
    result = project_totals(population, [2020], ["linear"], controls=control(22000))
    assert result["population"]["population"].tolist() == pytest.approx([12000, 10000])


def test_a_control_that_contradicts_a_census_gives_way():
    population = censuses(YEARS[1:], A=[10000, 12000], B=[8000, 8000])
    result = project_totals(population, [2020], controls=control(22000))
    assert result["population"]["population"].tolist() == [12000, 8000]
    assert "control_against_census" in warning_codes(result)


def test_an_adjustment_does_not_change_a_census():
    added = pd.DataFrame([{"area": "A", "date": 2015, "kind": "add", "value": 9, "reason": "Dam"}])
    result = project_totals(censuses(YEARS, A=A, C=C), [2020], adjustments=added)
    assert of_area(result, "A") == [14000]
    assert "adjustment_against_census" in warning_codes(result)


@pytest.mark.parametrize("siblings", [{}, {"C": C}])
@pytest.mark.parametrize("controls", [{2030: 60000}, {2020: 52000, 2030: 60000}])
def test_controls_make_no_step_at_a_census_that_a_sibling_missed(siblings, controls):
    population = censuses(YEARS, A=A, B=[10000, 20000, None], **siblings)
    stated = pd.DataFrame(controls.items(), columns=["date", "population"])
    methods = ["exponential", "murphy", "auto", "csp_vsg", "ratio_trend", "apportionment"]
    dates = ["2020-06-30", 2020, "2020-07-02", 2030]
    result = project_totals(population, dates, methods, controls=stated)
    figures = result["population"]["population"].to_numpy().reshape(-1, len(methods), len(dates))
    assert figures[0, :, :3] == pytest.approx(14000, rel=0.001)
    assert figures[1, :, :3] / figures[1, :, 1:2] == pytest.approx(1, rel=0.001)
    assert [each.areas for each in result.warnings if each.code == "stale_areas"] == [("B",)]

    # Ten years on, all are prorated alike again.
    free = np.array([14000**2 / 12000, 80000, *[5400**2 / 5200] * len(siblings)])
    assert figures[:, 0, 3] == pytest.approx(60000 * free / free.sum())


def test_a_province_that_missed_the_census_makes_no_step_in_another():
    population = censuses(YEARS, A=A, B=[10000, 20000, None])
    population["parent"] = population["area"].map({"A": "North", "B": "South"})
    controls = pd.DataFrame({"date": [2020, 2030], "population": [48000, 60000]})
    result = project_totals(population, ["2020-07-02"], ["linear", "auto"], controls=controls)
    assert of_area(result, "A") == pytest.approx([14000, 14000], rel=0.001)


def test_a_control_above_the_census_is_not_heaped_on_a_hamlet_that_missed_it():
    population = censuses(YEARS, A=[10000] * 3, B=[100, 100, None])
    controls = pd.DataFrame({"date": [2020, 2030], "population": 1.05 * 10100})
    assert of_area(project_totals(population, [2021], controls=controls), "B") == pytest.approx(
        [105]
    )


def test_a_line_holds_until_the_date_at_which_it_fails():
    result = project_totals(censuses(YEARS[1:], A=[10000, 7000]), [2025, 2043, 2060], ["linear"])
    assert of_area(result, "A") == pytest.approx([5500, 100, 7000 * 0.7**4])
    assert result["population"]["fallback"].isna().tolist() == [True, True, False]
