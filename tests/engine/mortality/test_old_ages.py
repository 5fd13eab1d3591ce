"""Open groups, closing laws, and tables whose ages differ or are incomplete."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

from censal.mortality import build_life_tables
from tests.engine.mortality.test_life_tables import (
    ABRIDGED,
    SINGLE,
    STARTS,
    assert_valid,
    exact_rates,
    life_table,
    lived,
    rates_with,
    survivors,
)
from tests.support import faults_of, warning_codes


def closed_at(age):
    kept = np.searchsorted(STARTS, age)
    return exact_rates([*ABRIDGED[:kept], f"{age}+"], STARTS[: kept + 1])


def counted(rates, size=20_000):
    population = size * 0.97 ** np.arange(0, 5 * len(rates), 5)
    return rates.assign(population=population, deaths=population * rates["mx"]).drop(columns="mx")


def test_an_open_group_that_outlives_every_population_is_doubted():
    assert warning_codes(build_life_tables(rates_with({"85+": 1 / 44}))) == {"doubtful_open_rate"}
    assert warning_codes(build_life_tables(rates_with({"85+": 1 / 16}))) == {"doubtful_open_rate"}
    assert not build_life_tables(rates_with({"85+": 1 / 10})).warnings


@pytest.mark.parametrize("source", ["rates", "deaths"])
def test_each_area_keeps_its_own_age_groups(source):
    own = {"A": closed_at(85), "B": closed_at(65), "C": exact_rates(SINGLE, np.arange(101))}
    own = {a: (t if source == "rates" else counted(t)).assign(area=a) for a, t in own.items()}
    together = build_life_tables(**{source: pd.concat(own.values())[::-1]})
    for name, table in together.tables.items():
        alone = pd.concat(build_life_tables(**{source: each})[name] for each in own.values())
        assert_allclose(table.select_dtypes("number"), alone.select_dtypes("number"))
        assert table["area"].tolist() == alone["area"].tolist()


def test_an_age_with_people_and_no_row_of_deaths_had_none():
    whole = pd.concat(counted(exact_rates()).assign(area=area) for area in "AB").reset_index()
    whole.loc[[0, 2, 3, 21, 36, 37], "deaths"] = 0
    listed = whole[whole["deaths"] > 0].drop(columns="population")
    expected = life_table(deaths=whole)
    pd.testing.assert_frame_equal(life_table(deaths=listed, population=whole), expected)
    assert (
        faults_of(life_table, deaths=listed[:9], population=whole[5:19])[0].code == "age_mismatch"
    )


def test_the_dates_of_a_period_give_its_length():
    deaths = counted(exact_rates()).assign(start_date="2019-01-01", end_date="2021-12-31")
    assert_allclose(life_table(deaths=deaths)["mx"], exact_rates()["mx"] / 3)


@pytest.mark.parametrize("slope", [0.08, 0.11, 0.13])
def test_five_year_rates_split_into_those_of_gompertzs_law(slope):
    def alive(age):
        return np.exp(-0.1 / slope * np.exp(slope * (age - 85)))

    def rates(edges):
        pairs = zip(edges, [*edges[1:], 130], strict=True)
        return [(alive(start) - alive(stop)) / quad(alive, start, stop)[0] for start, stop in pairs]

    table = life_table(pd.DataFrame({"age": ABRIDGED, "mx": rates(STARTS)}), ages="single")
    assert_allclose(table["mx"][60:], rates(np.arange(60, 86)), rtol=0.02)


@pytest.mark.parametrize("law", ["kannisto", "gompertz", "makeham"])
@pytest.mark.parametrize("ages", [None, "single"])
def test_an_extension_keeps_the_years_left_in_the_open_group(law, ages):
    table = life_table(rates_with({"85+": 0.23}), ages=ages, open_age=100, closing_law=law)
    assert_valid(table)
    assert table["ex"]["85" if ages else "85-89"] == pytest.approx(1 / 0.23)
    assert table["fallback"]["100+"] == law


@pytest.mark.parametrize(("law", "constant"), [("gompertz", 0), ("makeham", 0.001)])
def test_a_law_carries_on_its_own_rates(law, constant):
    mx = constant + 0.00003 * np.exp(0.095 * (np.arange(100) + 0.5))
    rates = pd.DataFrame({"age": SINGLE[:80], "mx": mx[:80]})
    assert_allclose(life_table(rates, open_age=100, closing_law=law)["mx"][:-1], mx, rtol=0.01)


def test_a_table_that_ends_in_a_closed_group_is_closed_by_the_law():
    result = build_life_tables(exact_rates()[:-1], closing_law="makeham")
    assert result["life_table"]["age"].tolist() == ABRIDGED
    assert result["indicators"]["life_expectancy"][0] == pytest.approx(lived(0, 140), abs=0.05)
    assert warning_codes(result) == {"open_rate_extrapolated"}
    assert warning_codes(build_life_tables(exact_rates()[:5])) == {"model_rates"}


@pytest.mark.parametrize("source", ["rates", "probabilities", "deaths"])
def test_a_table_may_start_above_age_zero(source):
    qx = 1 - survivors(np.append(STARTS[1:], 200)) / survivors(STARTS)
    given = counted(exact_rates()).assign(mx=exact_rates()["mx"], qx=qx)[4:]
    result = build_life_tables(**{source: given})
    table, indicators = result["life_table"], result["indicators"].iloc[0]
    assert_valid(table)
    assert_allclose(table["ex"], [lived(x, 140) / survivors(x) for x in STARTS[4:]], atol=0.01)
    assert result["survival_ratios"]["age"][0] == "20-24"
    assert indicators.dropna().to_dict() == {
        "adult_mortality": pytest.approx(1 - survivors(60) / survivors(15), rel=1e-3)
    }
    assert not result.warnings


def test_a_tables_own_separation_factors_are_used_where_given():
    rates = exact_rates().assign(ax=[0.3, None, *[2.0] * 16, None])
    table, mx = life_table(rates), rates["mx"]
    assert table["qx"]["0"] == pytest.approx(mx[0] / (1 + 0.7 * mx[0]))
    assert table["qx"]["80-84"] == pytest.approx(5 * mx[17] / (1 + 3 * mx[17]))
    assert table["ax"]["1-4"] == life_table(exact_rates())["ax"]["1-4"]
    assert_allclose(life_table(probabilities=table[["qx", "ax"]].reset_index())["mx"], mx)


def test_confidence_limits_hold_the_true_life_expectancy_as_often_as_they_say():
    people = 600 * np.array([lived(*pair) for pair in zip(STARTS, [*STARTS[1:], 140], strict=True)])
    deaths = np.random.default_rng(0).poisson(people * exact_rates()["mx"], (2000, len(people)))
    index = pd.MultiIndex.from_product([range(2000), ABRIDGED], names=["area", "age"])
    counts = pd.DataFrame({"deaths": deaths.ravel(), "population": np.tile(people, 2000)}, index)
    result = build_life_tables(deaths=counts.reset_index(), interval=0.9, ages="single")
    for rows, age in ((result["indicators"], 0), (result["life_table"].query("age == '65'"), 65)):
        true = lived(age, 140) / survivors(age)
        held = (rows["lower"] < true) & (true < rows["upper"])
        assert held.mean() == pytest.approx(0.9, abs=0.02)


def test_an_open_group_is_spread_as_in_a_stable_population():
    edges = zip(range(0, 101, 5), [*range(5, 101, 5), 140], strict=True)
    stable = [quad(lambda x: 1000 * np.exp(-0.02 * x) * survivors(x), *pair)[0] for pair in edges]
    ages = [*(f"{age}-{age + 4}" for age in range(0, 70, 5)), "70+"]
    census = pd.DataFrame(
        {"date": 2020, "age": ages, "population": [*stable[:14], sum(stable[14:])]}
    )
    rates = exact_rates(SINGLE, np.arange(101))
    spread = build_life_tables(rates, population=census, spread_open_group=True)["population"]
    assert_allclose(spread["population"], stable, rtol=0.02)
    assert spread["population"].sum() == pytest.approx(sum(stable))
    assert spread.iloc[-1][["date", "age"]].tolist() == ["2020-07-01", "100+"]
