"""The step, the forms of mortality and fertility, and what is reported."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

from censal.mortality import build_life_tables
from tests.engine.cohorts.builders import (
    ASFR,
    FIVES,
    NO_BIRTHS,
    SINGLES,
    SURVIVAL,
    assert_publishable,
    cells,
    frame,
    people,
    project,
)
from tests.support import warning_codes

LEVELS = frame(sex=["female", "male"], life_expectancy=[78, 71])


def test_one_step_by_arriagas_rules():
    start = np.linspace(1500, 100, 15)
    result = project(people(start))

    end = np.append(0, start[:-1] * SURVIVAL[1:])
    end[-1] += start[-1] * SURVIVAL[-1]
    births = 5 * (ASFR @ start + ASFR @ end) / 2
    assert_allclose(cells(result)[0, 1, :, 1:], [end[1:], end[1:]])
    assert_allclose(cells(result)[0, 1, :, 0], births * 0.95 * np.array([1, 1.05]) / 2.05)
    assert_allclose(result["components"]["births"], births)
    assert_publishable(result)


@settings(max_examples=12)
@given(
    arrays(float, 15, elements=st.floats(0.7, 1)), arrays(float, 6, elements=st.floats(0.03, 0.3))
)
def test_constant_rates_converge_to_the_leslie_matrix(survival, rates):
    survival[-1] = 0.3  # An open group that outlasts the rest would set the growth itself.
    asfr = np.pad(rates, (3, 6))
    leslie = np.diag(survival[1:], -1)
    leslie[-1, -1] = survival[-1]
    leslie[0] = survival[0] / 2.05 * 2.5 * (asfr + np.append(asfr[1:] * survival[1:], 0))
    expected = np.log(np.abs(np.linalg.eigvals(leslie)).max()) / 5

    mortality = {"survival_ratios": frame(age=FIVES, survival=survival)}
    result = project(None, 2520, mortality, {"rates": frame(age=FIVES, asfr=asfr)})
    assert result["indicators"]["growth_rate"].iloc[-2] == pytest.approx(expected, abs=1e-5)


def test_a_base_with_infants_apart_and_unknown_ages():
    ages = ["0", "1-4", *FIVES[1:], "unknown"]
    result = project(people([100, 400, *[500] * 14, 7500], ages=ages))
    assert_allclose(cells(result), cells(project(people(1000))))
    assert warning_codes(result) == {"unknown_age_prorated"}


def test_of_several_dates_the_latest_is_the_base():
    result = project(pd.concat([people(1).assign(date=2010), people()]))
    assert_allclose(cells(result), cells(project()))
    assert warning_codes(result) == {"latest_date_used"}


@pytest.mark.parametrize(("ages", "grouping"), [(FIVES, "abridged"), (SINGLES, "single")])
def test_the_three_forms_of_mortality_agree(ages, grouping):
    tables = build_life_tables(life_expectancy=LEVELS, ages=grouping)
    forms = {
        "life_expectancy": LEVELS,
        "rates": tables["life_table"],
        "survival_ratios": tables["survival_ratios"],
    }
    first, *others = (project(people(ages=ages), 2030, {k: v}) for k, v in forms.items())
    for other in others:
        assert_allclose(cells(other), cells(first), rtol=1e-7)
    assert_allclose(first["indicators"]["male_life_expectancy"][:-1], 71)


def test_abridged_rates_that_end_early_serve_single_years():
    rates = build_life_tables(life_expectancy=LEVELS, open_age=65)["life_table"]
    result = project(people(ages=SINGLES), 2025, {"rates": rates})
    survivors = rates.set_index(["sex", "age"])["person_years"]["male"]
    expected = 5000 * survivors["35-39"] / survivors["30-34"]
    assert cells(result)[0, 5, 1, 35:40].sum() == pytest.approx(expected, rel=1e-4)
    assert warning_codes(result) == {"rates_extended"}


def test_assumptions_are_interpolated_then_held():
    mortality = {"life_expectancy": frame(date=[2025, 2035], life_expectancy=[70, 80])}
    fertility = {"tfr": frame(date=[2020, 2035], tfr=[2.4, 1.8])}
    indicators = project(None, 2045, mortality, fertility)["indicators"]
    assert_allclose(indicators["total_fertility_rate"], [2.4, 2.2, 2.0, 1.8, 1.8, np.nan])
    assert_allclose(indicators["female_life_expectancy"], [70, 70, 75, 80, 80, np.nan])


def test_an_area_takes_its_own_rows_then_its_parents_then_the_general_ones():
    tfr = frame(area=["A", "N", None, "Z"], tfr=[1, 2, 3, 4])
    result = project(people(areas="ABC", parents="NNS"), fertility={"tfr": tfr})
    assert_allclose(result["indicators"]["total_fertility_rate"].dropna(), [1, 2, 3])
    assert [(w.code, w.areas) for w in result.warnings] == [("unknown_area", ("Z",))]


def test_an_area_is_projected_alike_alone_or_among_others():
    levels = frame(area=["A", "B", "B"], date=[2020, 2020, 2030], life_expectancy=[60, 70, 80])
    counts = np.arange(60.0).reshape(2, 2, 15)
    together = project(people(counts, "AB"), 2035, {"life_expectancy": levels})
    alone = project(people(counts[1], "B"), 2035, {"life_expectancy": levels[1:]})
    assert_allclose(cells(together)[1], cells(alone)[0])


def test_tfr_with_a_pattern_is_the_same_as_rates():
    pattern = frame(age=FIVES[3:9], share=ASFR[3:9] / ASFR.sum())
    result = project(fertility={"tfr": frame(tfr=5 * ASFR.sum()), "pattern": pattern})
    assert_allclose(cells(result), cells(project()))


def test_births_are_split_as_arriaga_does_and_their_rates_held():
    women = np.linspace(1500, 100, 15)
    rates = frame(age=FIVES[3:9], asfr=np.array([10, 70, 70, 60, 40, 10]) / women[3:9])
    result = project(people(women), 2040, fertility={"births": frame(date=2020, births=260)})
    assert_allclose(cells(result), cells(project(people(women), 2040, fertility={"rates": rates})))


def test_births_without_women_are_capped():
    result = project(people(0), fertility={"births": frame(births=26)})
    assert warning_codes(result) == {"fertility_capped"}
    assert not cells(result).any()


def test_a_variant_is_the_run_with_its_overrides():
    emigration = {"totals": frame(net_migration=-500), "timing": "end"}
    variants = {
        "medium": {},
        "high": {"fertility": {"tfr": frame(tfr=10 * ASFR.sum())}},
        "closed": {"migration": {"totals": pd.DataFrame()}},
    }
    table = project(until=2030, migration=emigration, variants=variants)["population"]
    doubled = {"rates": frame(age=FIVES, asfr=2 * ASFR)}
    expected = {
        "medium": project(until=2030, migration=emigration),
        "high": project(until=2030, fertility=doubled, migration=emigration),
        "closed": project(until=2030),
    }
    for name, alone in expected.items():
        assert_allclose(table["population"][table["variant"] == name], cells(alone).ravel())


def test_indicators_of_an_even_population():
    result = project(people([[1000], [900]]))
    first, parts = result["indicators"].iloc[0], result["components"].iloc[0]
    assert first["median_age"] == pytest.approx(37.5)
    assert first["sex_ratio"] == pytest.approx(0.9)
    ratios = first[["child_dependency_ratio", "old_age_dependency_ratio", "dependency_ratio"]]
    assert ratios.tolist() == pytest.approx([0.3, 0.2, 0.5])
    person_years = 2.5 * (28_500 + parts["end_population"])
    assert first["crude_birth_rate"] == pytest.approx(parts["births"] / person_years)
    assert first["crude_death_rate"] == pytest.approx(parts["deaths"] / person_years)


def test_own_age_groups_may_cut_five_year_groups():
    result = project(fertility=NO_BIRTHS, age_groups={"primary": "6-11", "old": "62+"})
    first = result["age_groups"].iloc[:2]
    assert first[["group", "age"]].to_numpy().tolist() == [["primary", "6-11"], ["old", "62+"]]
    assert_allclose(first["population"], [1200, 2600])
    assert warning_codes(result) == {"age_groups_interpolated"}


def test_an_open_age_between_fives_joins_the_group_below():
    result = project(people(ages=[*FIVES[:-1], "70-72", "73+"]))
    assert_allclose(cells(result)[0, 0, 0], [*[1000] * 14, 2000])


def test_a_misspelt_name_in_the_hierarchy_is_reported():
    result = project(people(parents=["North"]), hierarchy=frame(area="Nort", parent="All"))
    assert [(w.code, w.areas) for w in result.warnings] == [("unmatched_hierarchy", ("Nort",))]
