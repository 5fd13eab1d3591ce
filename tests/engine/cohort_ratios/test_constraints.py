import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from censal.cohort_ratios import project_cohort_ratios
from tests.engine.cohort_ratios.populations import METHODS, PYRAMID, by_age, cells, villages
from tests.support import faults_of, table, warning_codes

PARENTS = {"A": "P", "B": "Q", "C": "P", "D": "Q"}


def sums(frame, *by):
    return frame.groupby(list(by), as_index=False, sort=False)["population"].sum()


def with_parents(frame):
    return frame.assign(parent=frame["area"].map(PARENTS))


@settings(max_examples=12)
@given(
    st.integers(0, 10**6), st.sampled_from(METHODS), st.sampled_from([2003, 2010]), st.booleans()
)
def test_both_margins_hold_and_no_cell_is_negative(seed, method, first, whole):
    future = with_parents(villages(seed + 1, [2018, 2030]))
    controls = sums(future, "parent", "date", "sex", "age").rename(columns={"parent": "area"})
    totals = sums(future, "area", "date")
    result = project_cohort_ratios(
        with_parents(villages(seed, [first, 2015])),
        methods=[method],
        dates=[2018, 2030],
        controls=controls,
        totals=totals,
        round=whole,
    )
    found = result["population"]
    by_parent = sums(found, "parent", "date", "sex", "age")["population"].tolist()
    assert by_parent == pytest.approx(controls["population"].tolist(), abs=1e-5)
    assert result["totals"]["population"].tolist() == pytest.approx(
        totals["population"].tolist(), abs=1e-4
    )
    assert (found["population"] >= 0).all()
    assert not whole or (found["population"] % 1 == 0).all()


def test_controls_are_interpolated_from_the_last_census():
    population = villages(0)
    result = project_cohort_ratios(population, 2025, controls=by_age(PYRAMID, date=[2025]))
    counted = population.query("date == 2015")["population"].to_numpy().reshape(4, 2, 18).sum(0)
    assert cells(result)[::2].sum(0) == pytest.approx((counted + PYRAMID) / 2)


def test_controls_may_be_coarser_than_the_censuses():
    controls = table("date,age,population\n2020,0-14,12000\n2020,15+,33000")
    found = cells(project_cohort_ratios(villages(0), 2020, controls=controls))
    assert [found[..., :3].sum(), found[..., 3:].sum()] == pytest.approx([12000, 33000])


def test_an_outer_control_is_met_by_the_areas_under_no_inner_one():
    controls = table("area,date,population\nP,2020,40000\n,2020,45000")
    result = project_cohort_ratios(with_parents(villages(0)), 2020, controls=controls, round=True)
    assert sums(result["totals"], "parent")["population"].tolist() == [40000, 5000]


def test_areas_without_a_total_share_what_is_left():
    result = project_cohort_ratios(
        villages(0),
        2020,
        controls=table("date,population\n2020,45000"),
        totals=table("area,date,population\nA,2020,40000"),
    )
    found = result["totals"]["population"]
    assert [found[0], found.sum()] == pytest.approx([40000, 45000])


def test_totals_alone_are_met_even_by_an_empty_area():
    totals = table("area,date,population\nA,2020,50000\nB,2020,100")
    result = project_cohort_ratios(villages(0, sizes=[1, 0]), 2020, totals=totals)
    assert result["totals"]["population"].tolist() == pytest.approx([50000, 100])
    assert "refilled" in warning_codes(result)


def test_totals_that_disagree_with_the_controls_are_named():
    def project(total):
        return project_cohort_ratios(
            villages(0, sizes=[1, 1]).assign(parent="P"),
            2020,
            controls=table("area,date,population\nP,2020,80000"),
            totals=pd.DataFrame({"area": ["A", "B"], "date": 2020, "population": [40000, total]}),
        )

    (fault,) = faults_of(project, 41000)
    assert "'P' add up to 81,000, but the controls to 80,000" in fault.message
    assert warning_codes(project(40001)) == {"totals_prorated"}


def test_areas_run_free_after_the_last_control():
    population = by_age([PYRAMID] * 2, date=[2010, 2015])
    result = project_cohort_ratios(population, 2030, controls=by_age(1.2 * PYRAMID, date=[2020]))
    assert cells(result) == pytest.approx(np.stack([1.2 * PYRAMID] * 3))
    assert warning_codes(result) == {"controls_ended"}


def test_unknown_parents_and_areas_are_named():
    stray = table("area,date,population\nZ,2020,1")
    assert (
        faults_of(project_cohort_ratios, villages(0), 2020, controls=stray)[0].code
        == "unknown_parent"
    )
    assert (
        faults_of(project_cohort_ratios, villages(0), 2020, totals=stray)[0].code == "unknown_area"
    )


@pytest.mark.parametrize("method", ["hamilton_perry", "duchesne", "auto"])
@pytest.mark.parametrize(("field", "area"), [("controls", None), ("totals", "B")])
def test_targets_leave_no_step_at_a_census_that_an_area_missed(method, field, area):
    sizes = {("A", 2010): 1000, ("A", 2020): 1100, ("B", 2000): 1000, ("B", 2010): 1500}
    population = pd.DataFrame(
        {"area": name, "date": date, "age": age, "population": size}
        for (name, date), size in sizes.items()
        for age in [*(f"{age}-{age + 4}" for age in range(0, 70, 5)), "70+"]
    )
    target = pd.DataFrame({"area": [area], "date": 2030, "population": 55000})
    result = project_cohort_ratios(
        population, None, [method], dates=[2020, "2020-07-02"], **{field: target}
    )
    on_the_day, a_day_later = result["totals"]["population"].to_numpy().reshape(2, 2).T
    assert on_the_day[0] == pytest.approx(15 * 1100)
    assert a_day_later == pytest.approx(on_the_day, rel=1e-3)
