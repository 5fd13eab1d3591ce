"""Each form of migration, its cap, and migrants kept apart."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy.integrate import quad

from censal.cohorts.moves import NetTotals
from tests.engine.cohorts.builders import (
    FIVES,
    NO_BIRTHS,
    NO_DEATHS,
    SEXES,
    SINGLES,
    SURVIVAL,
    assert_publishable,
    cells,
    frame,
    people,
    project,
)
from tests.support import warning_codes


def effect(migration, population=None, **options):
    """What migration adds to each cell after one step."""
    moved = project(population, migration=migration, **options)
    return (cells(moved) - cells(project(population, **options)))[:, 1]


@settings(max_examples=12)
@given(
    arrays(float, (2, 15), elements=st.floats(100, 1e6)),
    arrays(float, 15, elements=st.floats(-50, 1e4)),
)
def test_each_cohort_balances(start, net):
    result = project(people(start), migration={"net": frame(age=FIVES, net_migration=2 * net)})
    exposed = start + net / 2
    exposed[:, -2] += exposed[:, -1]
    assert_allclose(cells(result)[0, 1, :, 1:], exposed[:, :-1] * SURVIVAL[1:] + net[1:] / 2)
    assert_publishable(result)


@pytest.mark.parametrize(("bear", "babies"), [(False, 0), (True, 5 * 0.15 * 50 * 0.95)])
def test_migrants_at_the_end_bear_children_only_if_asked(bear, babies):
    net = frame(sex=SEXES, age="20-24", net_migration=[100, 0])
    gained = effect({"net": net, "timing": "end", "late_arrivals_bear_children": bear})
    assert gained[0, 0, 4] == pytest.approx(100)
    assert gained[0, :, 0].sum() == pytest.approx(babies)


def test_a_rate_applies_to_those_present():
    migration = {"rates": frame(migration_rate=0.01), "timing": "end"}
    assert_allclose(effect(migration), 0.05 * cells(project())[:, 1])


def test_totals_follow_rogers_and_castro_by_default():
    migration = {"totals": frame(net_migration=1000), "timing": "end"}
    options = {"until": 2021, "mortality": {"life_expectancy": frame(life_expectancy=75)}}
    by_age = effect(migration, people(ages=SINGLES), **options)[0].sum(axis=0)
    assert by_age.sum() == pytest.approx(1000)
    # With the fundamental parameters the low point is near 15, and the peak near 23.4.
    assert by_age[:20].argmin() == 15
    assert by_age[:-1].argmax() == 23


def test_by_default_emigrants_come_from_the_people_present():
    migration = {"totals": frame(net_migration=-100), "timing": "end"}
    start = people([[0, 0, 0, 1000, *[0] * 8, 1000, 0, 0], [0] * 15])
    lost = -effect(migration, start, mortality=NO_DEATHS, fertility=NO_BIRTHS)[0, 0]

    def rate(x):
        return 0.02 * np.exp(-x / 10) + 0.06 * np.exp(2 - x / 10 - np.exp(8 - 0.4 * x)) + 0.003

    young, old = (quad(rate, age, age + 5)[0] for age in (20, 65))
    assert_allclose(lost[[4, 13]], 100 * np.array([young, old]) / (young + old), rtol=0.01)
    assert lost.sum() == pytest.approx(100)


@pytest.mark.parametrize(
    ("totals", "expected"),
    [
        (frame(net_migration=100), [[10, 10], [20, 60]]),
        (frame(sex=SEXES, net_migration=[100, 40]), [[50, 50], [10, 30]]),
    ],
)
def test_totals_follow_a_pattern(totals, expected):
    pattern = frame(sex=np.repeat(SEXES, 2), age=FIVES[4:6] * 2, share=[0.1, 0.1, 0.2, 0.6])
    gained = effect({"totals": totals, "pattern": pattern, "timing": "end"})
    assert_allclose(gained[0, :, 4:6], expected)


def test_emigration_is_capped_at_those_present():
    migration = {"net": frame(age="20-24", net_migration=-2600), "timing": "end"}
    result = project(None, 2025, NO_DEATHS, NO_BIRTHS, migration=migration)
    assert cells(result)[0, 1, :, 4].tolist() == [0, 0]
    assert result["components"].loc[0, ["net_migration", "capped_emigration"]].tolist() == [
        -2000,
        600,
    ]
    assert warning_codes(result) == {"emigration_capped"}


def test_an_origin_that_runs_short_sends_less_to_each_destination():
    flows = frame(
        origin="A", destination=["B", "C"], sex="male", age="20-24", migrants=[3000, 1000]
    )
    gained = effect({"flows": flows, "timing": "end"}, people(areas="ABC"), mortality=NO_DEATHS)
    assert_allclose(gained[:, 1, 4], [-1000, 750, 250])
    assert np.count_nonzero(gained) == 3


@settings(max_examples=12)
@given(
    arrays(float, (3, 2, 15), elements=st.integers(0, 300)),
    arrays(float, 4, elements=st.floats(0, 2e4)),
    st.sampled_from([{}, {"sex": "male"}, {"age": "15-29"}, {"sex": "female", "age": "60+"}]),
    st.sampled_from(["even", "end"]),
    st.sampled_from([{}, {"mortality": {}}]),
)
def test_closed_flows_conserve_people(start, migrants, detail, timing, apart):
    flows = frame(origin=list("AABC"), destination=list("BCAB"), migrants=migrants, **detail)
    migration = {"flows": flows, "timing": timing, **apart}
    result = project(people(start, "ABC"), 2035, NO_DEATHS, NO_BIRTHS, migration=migration)
    assert_publishable(result)
    assert_allclose(cells(result).sum(axis=(0, 2, 3)), start.sum())
    assert_allclose(result["components"].groupby("date")["net_migration"].sum(), 0, atol=1e-8)


def test_flows_may_go_with_migration_from_outside():
    migration = {
        "flows": frame(origin="A", destination="B", migrants=300),
        "totals": frame(area=["A", "B"], net_migration=[50, 20]),
    }
    result = project(people(areas="AB"), migration=migration)
    assert_allclose(result["components"]["net_migration"], [-250, 320])


def test_a_count_for_no_area_in_particular_is_pointed_out():
    result = project(people(areas="AB"), migration={"totals": frame(net_migration=10)})
    assert warning_codes(result) == {"counts_repeated"}


def test_migrants_with_their_own_rates_are_a_population_of_their_own():
    own = {
        "mortality": {"life_expectancy": frame(life_expectancy=60)},
        "fertility": {"rates": frame(age=["20-24", "25-29"], asfr=0.3)},
    }
    arrivals = {"totals": frame(net_migration=900)}
    mixed = project(until=2060, migration=arrivals | own)
    natives, migrants = project(until=2060), project(people(0), 2060, migration=arrivals, **own)

    assert_allclose(cells(mixed, "migrant_population"), cells(migrants))
    assert_allclose(cells(mixed), cells(natives) + cells(migrants))
    for event in ("births", "deaths"):
        assert_allclose(mixed["components"][f"migrant_{event}"], migrants["components"][event])


def test_keeping_migrants_apart_with_the_same_rates_changes_nothing():
    net = pd.concat(
        frame(date=date, age=FIVES, net_migration=count)
        for date, count in ((2020, 500), (2030, -1500))
    )
    apart = project(until=2045, migration={"net": net, "fertility": {}})
    assert_allclose(cells(apart), cells(project(until=2045, migration={"net": net})), atol=1e-9)
    assert_publishable(apart)


def test_reporting_migrants_apart_leaves_a_count_of_births_as_it_is():
    options = {"until": 2040, "fertility": {"births": frame(date=[2020, 2040], births=400)}}
    migration = {"totals": frame(net_migration=3000)}
    apart = project(migration=migration | {"fertility": {}}, **options)
    assert_allclose(cells(apart), cells(project(migration=migration, **options)))


@pytest.mark.parametrize("ages", [{}, {"age": "20-24"}])
def test_the_diagonal_of_a_matrix_of_flows_is_left_out(ages):
    flows = frame(origin=[*"AABB"], destination=[*"ABAB"], migrants=[1e6, 70, 20, 0], **ages)
    result = project(people(areas="AB"), migration={"flows": flows})
    assert_allclose(result["components"]["net_migration"], [-50, 50])
    assert [(warning.code, warning.areas) for warning in result.warnings] == [("same_area", ("A",))]


def test_small_migration_rates_per_thousand_are_doubted():
    rates = frame(area=[*"AB"], migration_rate=[0.004, 0.4])
    (warning,) = project(people(areas="AB"), migration={"rates": rates}).warnings
    assert (warning.code, warning.areas) == ("doubtful_rate", ("B",))
    students = frame(age="20-24", migration_rate=0.2)
    assert not project(migration={"rates": students}).warnings


def test_a_parents_subtotal_beside_all_its_areas_is_passed_over():
    totals = frame(area=[*"ABN"], net_migration=[10, 20, 30])
    result = project(people(areas="AB", parents="NN"), migration={"totals": totals})
    assert_allclose(result["components"]["net_migration"], [10, 20])
    assert [(w.code, w.areas) for w in result.warnings] == [("unknown_area", ("N",))]


@pytest.mark.parametrize("origins", [1, 2])
@pytest.mark.parametrize("by_sex", [False, True])
def test_totals_move_people_as_they_would_one_area_at_a_time(by_sex, origins):
    generator = np.random.default_rng(0)
    people = generator.uniform(0, 10, (origins, 600, 2, 4))
    people[:, ::50] = 0
    totals = np.broadcast_to(generator.normal(0, 30, (600, 1 + by_sex)), (600, 2))
    rates = np.array([0.02, 0.08, 0.03, 0.01])
    arriving = np.full((1, 2, 4), 1 / 4 if by_sex else 1 / 8)
    before = people.sum(axis=0)

    moved = NetTotals(totals, by_sex, arriving, rates)(people)

    assert 0 < np.count_nonzero(moved.capped) < 600
    for area, present in enumerate(before):
        at_risk = present * rates
        in_all = at_risk.sum(axis=1 if by_sex else None, keepdims=True)
        leaving = at_risk / in_all if present.any() else arriving[0]
        net = totals[area, :, None]
        wanted = present + net * np.where(net > 0, arriving[0], leaving)
        assert_allclose(people[:, area].sum(axis=0), wanted.clip(0), atol=1e-12)
        assert moved.capped[area] == pytest.approx(-wanted.clip(None, 0).sum())
        assert moved.net[area] == pytest.approx((wanted.clip(0) - present).sum(), abs=1e-12)
