"""Controls, and whole persons."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

from tests.engine.cohorts.builders import (
    SINGLES,
    assert_publishable,
    cells,
    frame,
    people,
    project,
)
from tests.support import warning_codes

THREE = people(np.linspace(100, 2000, 90).reshape(3, 2, 15), "ABC", parents="NNS")


def by_age(counts, date=2025):
    return people(counts).drop(columns="area").assign(date=date)


def test_a_total_is_met_at_each_step_on_a_line_from_the_base():
    result = project(people(areas="AB"), 2030, controls=frame(date=2030, population=70_000))
    assert_allclose(cells(result).sum(axis=(0, 2, 3)), [60_000, 65_000, 70_000])
    free = project(people(areas="AB"))["totals"]["population"][1]
    assert result["components"]["net_adjustment"][0] == pytest.approx(32_500 - free)
    assert_publishable(result)


def test_the_next_step_starts_from_the_controlled_population_and_runs_free():
    result = project(until=2030, controls=by_age(1100))
    assert_allclose(cells(result)[0, 2], cells(project(people(1100)))[0, 1])
    assert warning_codes(result) == {"controls_ended"}


def test_only_the_controlled_parent_moves():
    result = project(THREE, controls=frame(area="N", date=2025, population=45_000))
    assert cells(result)[:2, 1].sum() == pytest.approx(45_000)
    assert_allclose(cells(result)[2], cells(project(THREE))[2])
    assert result["parents"]["population"][3] == pytest.approx(45_000)


@pytest.mark.parametrize("whole", [False, True])
def test_national_ages_and_state_totals_are_met_together(whole):
    totals = frame(area=["N", "S"], date=2025, population=[44_000, 52_000])
    result = project(THREE, controls=pd.concat([by_age(3200), totals]), round=whole)
    end = cells(result)[:, 1]
    assert_allclose(end.sum(axis=0), 3200)
    assert_allclose([end[:2].sum(), end[2].sum()], [44_000, 52_000])
    assert not result.warnings


def test_controls_that_disagree_are_reported():
    totals = frame(area=["N", "S"], date=2025, population=[44_000, 55_000])
    result = project(THREE, controls=pd.concat([by_age(3200), totals]))
    assert_allclose(cells(result)[:, 1].sum(axis=0), 3200)
    assert warning_codes(result) == {"controls_disagree"}


def test_five_year_controls_bind_single_years():
    mortality = {"life_expectancy": frame(life_expectancy=75)}
    result = project(people(200, ages=SINGLES), 2021, mortality, controls=by_age(990, 2021))
    assert_allclose(np.add.reduceat(cells(result)[0, 1], range(0, 71, 5), axis=1), 990)


@settings(max_examples=12)
@given(
    arrays(float, (3, 2, 15), elements=st.sampled_from([0, 0.4, 7, 350.5])),
    arrays(float, (2, 15), elements=st.integers(0, 900)),
    st.booleans(),
    st.booleans(),
)
def test_controls_are_met_and_components_balance(start, wanted, in_total, whole):
    controls = frame(date=2030, population=wanted.sum()) if in_total else by_age(wanted, 2030)
    migration = {"rates": frame(area=list("ABC"), migration_rate=[-0.45, 0.1, 0]), "fertility": {}}
    population = people(start, "ABC", parents="NNS")
    result = project(population, 2030, migration=migration, controls=controls, round=whole)

    assert_publishable(result)
    reached = cells(result)[:, -1].sum(axis=0)
    assert_allclose(*((reached.sum(), wanted.sum()) if in_total else (reached, wanted)), atol=1e-7)
    assert (cells(result, "migrant_population") <= cells(result) + 1e-9).all()
    if whole:
        for name in ("population", "totals", "components"):
            assert (result[name].select_dtypes("number") % 1 == 0).all(axis=None)


def test_rounding_moves_no_cell_or_total_by_a_person():
    exact, whole = (cells(project(THREE, 2040, round=flag)) for flag in (False, True))
    for axes in ((), (2, 3), (0, 2, 3)):
        assert np.abs((whole - exact).sum(axis=axes)).max() < 1
