"""Life tables from life expectancy: the model family, and a user's own base."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from censal.mortality import build_life_tables
from censal.mortality.family import TERMS, Family, shipped_family
from censal.mortality.fitting import fit_family
from censal.mortality.tables import KEYS, RATES
from censal.tabular.checks import check_table
from censal.tabular.reading import read_rates
from tests.engine.mortality.test_life_tables import exact_rates, lived, rates_with
from tests.support import faults_of, read_csv

TARGETS = pd.DataFrame(
    {"area": f"{level:.1f}", "sex": sex, "life_expectancy": level}
    for level in np.arange(30, 95.1, 2.5)
    for sex in ("female", "male")
)


@pytest.mark.parametrize("base", [None, exact_rates()], ids=["model", "base"])
@pytest.mark.parametrize(
    "shape",
    [{}, {"ages": "single"}, {"open_age": 70}, {"ages": "single", "open_age": 120}],
    ids=str,
)
def test_every_target_is_met(base, shape):
    table = build_life_tables(life_expectancy=TARGETS, base=base, **shape)["life_table"]
    by_table = table.groupby(["area", "sex"])
    assert_allclose(by_table["person_years"].sum() / 100_000, TARGETS["life_expectancy"], atol=1e-3)


def test_the_model_falls_among_the_young_as_life_lengthens_and_rises_with_old_age():
    table = build_life_tables(life_expectancy=TARGETS)["life_table"]
    mx = table["mx"].to_numpy().reshape(-1, 2, 22)
    assert (np.diff(mx[..., :11], axis=0) < 0).all()
    assert (np.diff(mx[..., 9:], axis=2) > 0).all()


@pytest.mark.parametrize("base", [None, exact_rates()], ids=["model", "base"])
def test_infant_and_child_mortality_are_met_where_given(base):
    targets = pd.DataFrame(
        {
            "area": list("abcd"),
            "life_expectancy": [45, 70, 82, 70],
            "infant_mortality": [0.12, None, 0.004, None],
            "child_mortality": [0.2, 0.05, None, None],
        }
    )
    table = build_life_tables(life_expectancy=targets, base=base, radix=1)["life_table"]
    lx = table.pivot(index="area", columns="age", values="lx")
    assert_allclose(1 - lx.loc[["a", "c"], "1-4"], [0.12, 0.004], rtol=1e-6)
    assert_allclose(1 - lx.loc[["a", "b"], "5-9"], [0.2, 0.05], rtol=1e-6)
    assert_allclose(table.groupby("area")["person_years"].sum(), [45, 70, 82, 70], atol=1e-3)


def test_a_base_at_its_own_level_is_unchanged():
    target = pd.DataFrame({"date": [2050], "life_expectancy": lived(0, 140)})
    base = exact_rates().assign(date=2020)
    bent = build_life_tables(life_expectancy=target, base=base)["life_table"]
    assert_allclose(bent["mx"], base["mx"], rtol=2e-3)


def test_a_base_keeps_its_own_hump():
    target = pd.DataFrame({"life_expectancy": [85]})
    bent = build_life_tables(life_expectancy=target, base=rates_with({"20-24": 0.01}))
    mx = bent["life_table"].set_index("age")["mx"]
    assert mx["20-24"] > 5 * mx["25-29"]


def test_targets_that_no_table_has_are_refused():
    targets = pd.DataFrame(
        {"area": ["b", "a"], "life_expectancy": [70, 20], "child_mortality": [0.02, 0.00002]}
    )
    base = rates_with(dict.fromkeys(exact_rates()["age"][2:10], 0))
    (fault,) = faults_of(build_life_tables, life_expectancy=targets[1:], base=base)
    assert (fault.code, fault.row) == ("unreachable", 1)
    result = build_life_tables(life_expectancy=targets, base=base)
    assert result["indicators"]["area"].tolist() == ["b"]
    assert (result.warnings[0].code, result.warnings[0].areas) == ("area_left_out", ("a",))


def test_the_shipped_coefficients_are_those_of_a_refit(reference):
    history = check_table(read_csv(reference / "data/un/wpp2019-mx-history.csv"), RATES)
    rates = read_rates(history, RATES.name, "mx", KEYS)
    refit = Family.of(fit_family(rates.cells, 1.0 * (rates.rows.labels("sex") == "male")))
    for term in TERMS:
        assert_allclose(shipped_family().terms[term], refit.terms[term], atol=2e-4)


def test_tables_solved_in_blocks_each_have_their_own_life_expectancy():
    wanted = np.random.default_rng(0).uniform(50, 85, 3_000)
    areas = [f"{number:04}" for number in range(len(wanted))]
    given = pd.DataFrame({"area": areas, "sex": "female", "life_expectancy": wanted})
    found = build_life_tables(life_expectancy=given, ages="single")["indicators"]
    assert_allclose(found["life_expectancy"], wanted, rtol=1e-8)
