"""Life tables from rates, counts and probabilities."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad

from censal.mortality import build_life_tables
from tests.support import faults_of, warning_codes

ABRIDGED = ["0", "1-4", *(f"{age}-{age + 4}" for age in range(5, 85, 5)), "85+"]
STARTS = np.array([0, 1, *range(5, 90, 5)])
SINGLE = [*map(str, range(100)), "100+"]


def survivors(age):
    """A Gompertz-Makeham law, whose life table is known by integration."""
    return np.exp(-0.001 * age - 0.00003 / 0.095 * np.expm1(0.095 * age))


def lived(start, stop):
    return quad(survivors, start, stop)[0]


def exact_rates(labels=ABRIDGED, starts=STARTS):
    edges = list(zip(starts, [*starts[1:], 140], strict=True))
    mx = [(survivors(start) - survivors(stop)) / lived(start, stop) for start, stop in edges]
    return pd.DataFrame({"age": labels, "mx": mx})


def rates_with(changes):
    rates = exact_rates()
    return rates.assign(mx=rates["age"].map(changes).fillna(rates["mx"]))


def life_table(*args, **kwargs):
    return build_life_tables(*args, **kwargs)["life_table"].set_index("age")


def assert_valid(table, radix=100_000):
    numbers = table.select_dtypes("number")
    assert np.isfinite(numbers).all(axis=None)
    assert (numbers >= 0).all(axis=None)
    assert (table["qx"] <= 1).all()
    assert_allclose(table["dx"].sum(), radix)
    assert_allclose(table["dx"], table["mx"] * table["person_years"], atol=1e-6)


@pytest.mark.parametrize(("labels", "starts"), [(ABRIDGED, STARTS), (SINGLE, np.arange(101))])
def test_a_known_law_is_recovered(labels, starts):
    table = life_table(exact_rates(labels, starts), radix=1)
    assert_valid(table, 1)
    assert_allclose(table["lx"], survivors(starts), atol=3e-4)
    assert_allclose(table["ex"], [lived(x, 140) / survivors(x) for x in starts], atol=0.01)


@pytest.mark.parametrize(
    ("rule", "sex", "m0", "a0", "a1"),
    [
        ("coale_demeny", "female", 0.02, 0.053 + 2.8 * 0.02, 1.522 - 1.518 * 0.02),
        ("coale_demeny", "male", 0.02, 0.045 + 2.684 * 0.02, 1.651 - 2.816 * 0.02),
        ("coale_demeny", "male", 0.15, 0.33, 1.352),
        ("andreev_kingkade", "female", 0.004, 0.14903 - 2.05527 * 0.004, 1.522 - 1.518 * 0.004),
        ("andreev_kingkade", "male", 0.03, 0.02832 + 3.26021 * 0.03, 1.651 - 2.816 * 0.03),
        ("midpoint", "male", 0.02, 0.5, 2),
    ],
)
def test_the_rules_for_the_first_ages(rule, sex, m0, a0, a1):
    table = life_table(rates_with({"0": m0}).assign(sex=sex), first_ages=rule)
    assert_allclose(table["ax"][:2], [a0, a1], atol=1e-5)


def test_survival_ratios_run_from_birth_into_the_open_group():
    ratios = build_life_tables(exact_rates())["survival_ratios"].set_index("age")["survival"]
    expected = [lived(0, 5) / 5, lived(40, 45) / lived(35, 40), lived(85, 140) / lived(80, 140)]
    assert_allclose(ratios[["0-4", "40-44", "85+"]], expected, rtol=5e-4)


def test_deaths_over_several_years_give_their_rates():
    rates = exact_rates()
    deaths = rates.assign(deaths=3 * 5000 * rates["mx"])
    apart = life_table(deaths=deaths, population=rates.assign(population=5000), period_years=3)
    together = life_table(deaths=deaths.assign(population=15_000))
    assert_allclose(apart["mx"], rates["mx"])
    assert_allclose(together["mx"], rates["mx"])


@pytest.mark.parametrize(("end", "warns"), [("2022-01-01", False), ("2020-01-01", True)])
def test_period_years_that_contradict_the_dates_are_pointed_out(end, warns):
    rates = exact_rates()
    deaths = rates.assign(
        deaths=3 * 5000 * rates["mx"], population=5000, date="2019-01-01", end_date=end
    )
    result = build_life_tables(deaths=deaths, period_years=3)
    assert_allclose(result["life_table"]["mx"], rates["mx"])
    assert ("period_overridden" in warning_codes(result)) == warns


def test_probabilities_are_kept_and_give_back_the_law():
    qx = 1 - survivors(np.append(STARTS[1:], 200)) / survivors(STARTS)
    result = build_life_tables(probabilities=pd.DataFrame({"age": ABRIDGED, "qx": qx}))
    table = result["life_table"]
    assert_allclose(table["qx"], qx)
    assert_allclose(table["mx"][:-1], exact_rates()["mx"][:-1], rtol=2e-3)
    assert table["ex"][0] == pytest.approx(lived(0, 140), abs=0.1)
    assert table["fallback"].iloc[-1] == "kannisto"
    assert warning_codes(result) == {"open_rate_extrapolated"}


def test_closing_keeps_life_expectancy():
    whole, closed = life_table(exact_rates()), life_table(exact_rates(), open_age=65)
    assert_valid(closed)
    assert closed.index[-1] == "65+"
    assert_allclose(closed["ex"], whole["ex"][: len(closed)])


def test_extension_follows_a_logistic_curve():
    def logistic(age):
        return 1 / (1 + np.exp(11 - 0.11 * age))

    rates = pd.DataFrame({"age": [*SINGLE[:85], "85+"], "mx": logistic(np.arange(86) + 0.5)})
    table = life_table(rates, open_age=110, keep_open_rate=False)
    assert_valid(table)
    assert_allclose(table["mx"][:-1], logistic(np.arange(110) + 0.5))
    assert (table["fallback"] == "kannisto").tolist() == [False] * 85 + [True] * 26


def test_splitting_keeps_survivors_and_follows_the_law():
    single, abridged = life_table(exact_rates(), ages="single"), life_table(exact_rates())
    assert_allclose(single["lx"].iloc[STARTS], abridged["lx"])
    assert_allclose(
        single["mx"], exact_rates([*SINGLE[:85], "85+"], np.arange(86))["mx"], rtol=0.08
    )


def test_names_are_carried():
    both = [exact_rates().assign(area=area, name=name) for area, name in (("2", "B"), ("1", "A"))]
    indicators = build_life_tables(pd.concat(both))["indicators"]
    assert indicators[["area", "name"]].to_numpy().tolist() == [["1", "A"], ["2", "B"]]


def test_a_small_area_gets_a_valid_table_with_warnings_and_marks():
    counts = exact_rates().assign(population=40.0, deaths=lambda t: (40 * t["mx"]).round())
    counts = counts.set_index("age")
    counts.loc[["75-79", "80-84", "85+"], ["population", "deaths"]] = [[0, 0], [1, 3], [2, 0]]
    result = build_life_tables(deaths=counts.reset_index())
    table = result["life_table"].set_index("age")
    assert_valid(table)
    assert warning_codes(result) == {
        "model_rates",
        "zero_deaths",
        "extreme_rates",
        "small_population",
    }
    marks = table["fallback"].dropna().to_dict()
    assert marks == {"75-79": "model", "80-84": "capped", "85+": "model"}


@given(
    st.lists(st.tuples(st.integers(0, 4), st.integers(0, 6)), min_size=19, max_size=19),
    st.sampled_from([None, "single"]),
    st.sampled_from([None, 50, 110]),
)
def test_any_small_counts_give_a_valid_table(counts, ages, open_age):
    deaths = pd.DataFrame(counts, columns=["deaths", "population"]).assign(age=ABRIDGED)
    result = build_life_tables(deaths=deaths, ages=ages, open_age=open_age)
    assert_valid(result["life_table"])
    assert result["survival_ratios"]["survival"].between(0, 1).all()


@given(st.lists(st.sampled_from([0, 1e-300, 0.01, 0.5, 0.97, 1]), min_size=19, max_size=19))
def test_any_probabilities_give_a_valid_table(qx):
    assert_valid(life_table(probabilities=pd.DataFrame({"age": ABRIDGED, "qx": qx})))


@pytest.mark.parametrize(
    ("arguments", "code", "advice"),
    [
        ({"rates": exact_rates().eval("mx = 1000 * mx")}, "out_of_range", "per thousand"),
        ({"rates": rates_with({"0": 12.5})}, "out_of_range", "per thousand"),
        ({"rates": exact_rates().drop(5)}, "age_gap", "missing"),
        ({"rates": exact_rates().assign(ax=2.5)}, "out_of_range", "its width"),
        ({"rates": exact_rates(), "interval": 0.95}, "conflict", "only with deaths"),
        ({"rates": exact_rates()[14:], "open_age": 60}, "too_few_ages", "older age"),
        ({"rates": exact_rates(), "open_age": 92}, "invalid_option", "multiple of 5"),
        ({"rates": exact_rates(), "deaths": exact_rates()}, "conflict", "not rates and deaths"),
        ({"deaths": exact_rates().assign(deaths=1)}, "missing", "population"),
        ({}, "missing", "life_expectancy"),
    ],
)
def test_bad_input_says_what_to_change(arguments, code, advice):
    fault = faults_of(build_life_tables, **arguments)[0]
    assert fault.code == code
    assert advice in fault.message


def counts(column, value, **keys):
    return pd.DataFrame({"age": ABRIDGED, column: value, **keys})


def test_a_population_of_one_date_serves_deaths_of_any():
    deaths = pd.concat([counts("deaths", 120, date=2020), counts("deaths", 150, date=2023)])
    population = counts("population", 1000, date="2020-03-15")
    result = build_life_tables(deaths=deaths, population=population)
    assert_allclose(result["life_table"]["mx"], np.repeat([0.12, 0.15], len(ABRIDGED)))
    assert [warning.code for warning in result.warnings] == ["population_reused"]
    assert not build_life_tables(deaths=deaths[: len(ABRIDGED)], population=population).warnings


def test_an_area_with_no_rows_of_deaths_is_named():
    population = pd.concat([counts("population", 1000, area=area) for area in "AB"])
    result = build_life_tables(deaths=counts("deaths", 120, area="A"), population=population)
    assert [(warning.code, warning.areas) for warning in result.warnings] == [("no_deaths", ("B",))]


def test_only_deaths_of_unknown_age_may_lack_a_population():
    unknown = pd.DataFrame({"age": ["unknown"], "deaths": 3 * len(ABRIDGED)})
    deaths = pd.concat([counts("deaths", 30, population=1000), unknown], ignore_index=True)
    assert_allclose(life_table(deaths=deaths)["mx"], 0.033)
    deaths.loc[2, "population"] = np.nan
    assert [(f.row, f.column) for f in faults_of(life_table, deaths=deaths)] == [(3, "population")]


def test_an_extension_that_moves_life_expectancy_is_reported():
    assert not build_life_tables(exact_rates(), open_age=100).warnings
    result = build_life_tables(rates_with({"85+": 0.05}), open_age=100)
    assert warning_codes(result) == {"doubtful_open_rate", "life_expectancy_changed"}


def test_a_base_that_cannot_serve_says_what_to_change():
    target = pd.DataFrame({"life_expectancy": [70], "infant_mortality": 0.02})
    by_sex = exact_rates().assign(sex="male")
    assert "by sex" in faults_of(life_table, life_expectancy=target, base=by_sex)[0].message
    fives = exact_rates(["0-4", *ABRIDGED[2:]], np.delete(STARTS, 1))
    assert "Set `ages`" in faults_of(life_table, life_expectancy=target, base=fives)[0].message
    split = life_table(life_expectancy=target, base=fives, ages="abridged")
    assert split["qx"]["0"] == pytest.approx(0.02)


def test_years_go_only_with_deaths():
    assert faults_of(life_table, exact_rates(), period_years=3)[0].field == "period_years"


def test_a_sex_with_no_rows_of_deaths_is_reported():
    men = pd.DataFrame({"sex": "male", "age": ["0-4", "5-59", "60+"], "population": 10000})
    deaths = men.drop(columns="population").assign(deaths=[20, 30, 600])
    for population, is_reported in (
        (men, False),
        (pd.concat([men, men.assign(sex="female")]), True),
    ):
        result = build_life_tables(deaths=deaths, population=population)
        assert any(each.code == "no_deaths" for each in result.warnings) == is_reported
