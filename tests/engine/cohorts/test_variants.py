"""Preset variants, the foreign-born, parents, and many areas at once."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.engine.cohorts.builders import FIVES, NO_BIRTHS, NO_DEATHS, cells, frame, people, project
from tests.support import faults_of


def by_variant(result, table, column):
    return result[table].dropna(subset=column).groupby("variant")[column].apply(list)


def test_presets_change_one_assumption_each():
    result = project(
        until=2035,
        mortality={"life_expectancy": frame(date=[2020, 2030], life_expectancy=[70, 80])},
        fertility={"tfr": frame(date=[2020, 2030], tfr=[3, 2])},
        migration={"totals": frame(net_migration=100)},
        presets=[
            "low",
            "medium",
            "high",
            "constant_fertility",
            "constant_mortality",
            "no_migration",
        ],
    )
    tfr = by_variant(result, "indicators", "total_fertility_rate")
    assert tfr["medium"] == pytest.approx([3, 2.5, 2])
    assert tfr["low"] == pytest.approx([2.75, 2.1, 1.5])
    assert tfr["high"] == pytest.approx([3.25, 2.9, 2.5])
    assert tfr["constant_fertility"] == pytest.approx([3, 3, 3])
    lived = by_variant(result, "indicators", "female_life_expectancy")
    assert lived["constant_mortality"] == pytest.approx([lived["medium"][0]] * 3)
    moved = by_variant(result, "components", "net_migration")
    assert (moved["no_migration"], moved["low"]) == ([0, 0, 0], pytest.approx([100] * 3))


def test_the_foreign_born_age_apart_with_their_own_rates():
    foreign = frame(sex="female", age="20-24", population=400)
    own = {"fertility": {"tfr": frame(tfr=1), "pattern": frame(age="20-29", share=1)}}
    result = project(mortality=NO_DEATHS, fertility=NO_BIRTHS, migration=own, foreign_born=foreign)
    migrants = cells(result, "migrant_population")[0]
    assert migrants[1, 0, FIVES.index("25-29")] == 400
    assert migrants[1, :, 0].sum() == pytest.approx(400 * 5 / 10)
    too_many = foreign.assign(population=1001)
    assert faults_of(project, foreign_born=too_many)[0].table == "foreign_born"


def test_a_parent_has_the_ages_and_indicators_of_its_areas_together():
    counts = np.linspace(2000, 100, len(FIVES))
    two = project(people([[counts], [counts[::-1]]], areas="AB"), 2030)
    one = project(people(counts + counts[::-1]), 2030)
    assert_allclose(two["parents_by_age"]["population"], one["population"]["population"])
    measures = one["indicators"].select_dtypes("number")
    assert_allclose(two["parent_indicators"][measures.columns], measures)


def test_an_area_with_an_early_open_group_does_not_close_the_others():
    short = people(areas="C", ages=[*FIVES[:12], "60+"])
    together = project(pd.concat([people(areas="AB"), short]))
    assert_allclose(cells(together)[0], cells(project())[0])


def test_an_area_without_assumptions_is_left_out_of_many():
    result = project(people(areas="ABC"), fertility={"tfr": frame(area=["A", "B"], tfr=2)})
    assert [w.areas for w in result.warnings if w.code == "area_left_out"] == [("C",)]


def test_many_areas_get_the_life_tables_that_each_would_alone():
    areas = [f"{code:03}" for code in range(600)]
    levels = frame(area=areas, life_expectancy=np.linspace(71.003, 73, 600))
    many = project(people(areas=areas), mortality={"life_expectancy": levels})
    alone = project(people(areas=[areas[77]]), mortality={"life_expectancy": levels[77:78]})
    assert_allclose(cells(many)[77], cells(alone)[0], rtol=1e-6)
