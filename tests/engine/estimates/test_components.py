from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from censal.estimates import estimate_by_components, estimate_separation_factors
from tests.support import censuses, faults_of, table, warning_codes


def by_age(column, counts, **constants):
    return pd.DataFrame({"age": list(counts), column: list(counts.values()), **constants})


def figures(result, name="population", column="population"):
    return result[name][column].tolist()


def totals(column, **counts):
    return pd.DataFrame({"area": list(counts), column: list(counts.values())})


# Males of Puerto Rico (Janer and García de Colón 1958, tables 3 to 6), closed at 10 and over.
BOYS = by_age("population", {"0": 38767, "1-4": 142100, "5-9": 160323, "10+": 1e6}, date=1957)
DEATHS = by_age("deaths", {"0": 2278, "1-4": 516, "5-9": 162, "10+": 5900})
MIGRANTS = by_age("net_migration", {"0-4": 2247, "5-9": -539, "10+": -29711})
BIRTHS = pd.DataFrame({"births": [38158]})


def test_janers_table_6():
    options = {"migration": MIGRANTS, "separation_factor": 0.77, "birth_completeness": 1 / 1.04}
    result = estimate_by_components(BOYS, BIRTHS, DEATHS, 1958, **options)
    assert figures(result)[:3] == pytest.approx([38155, 146164, 163313], abs=1)
    assert figures(result, "components", "deaths")[:3] == pytest.approx([1754, 976, 210], abs=1)
    assert figures(result, "components", "start_population")[:3] == pytest.approx(
        [0, 145342, 163783], abs=1
    )
    assert result.warnings == []


def test_a_month():
    deaths = by_age("deaths", {"5-9": 120})
    result = estimate_by_components(BOYS, BIRTHS / 12, deaths, "1957-08-01")
    expected = [
        38158 / 12 + 38767 * 11 / 12,
        38767 / 12 + 142100 * 47 / 48,
        142100 / 48 + 160323 * 59 / 60 - 119,
        1e6 + 160323 / 60 - 1,
    ]
    assert figures(result) == pytest.approx(expected)


def test_a_chain_keeps_cohorts_apart():
    base = by_age("population", {"0-4": 500, "5-9": 0, "10-14": 90, "15+": 0}, date=2000)
    births = pd.DataFrame({"date": range(2000, 2005), "births": [1, 2, 3, 4, 5]})
    result = estimate_by_components(base, births, pd.DataFrame({"deaths": [0]}), 2005)
    assert result["population"]["date"].unique().tolist() == [f"200{n}-07-01" for n in range(1, 6)]
    assert figures(result)[-4:] == pytest.approx([15, 500, 0, 90])


def test_a_simulation_of_individual_lives_is_followed():
    random, size, census, end = np.random.default_rng(0), 400_000, 2010.25, 2013.5
    born = random.uniform(1980, 2014, size)
    died = np.where(random.random(size) < 0.3, born + random.uniform(0, 40, size), np.inf)

    def tabulate(ages, starts):
        labels = [f"{a}-{b - 1}" for a, b in pairwise(starts)]
        counts = np.histogram(ages, [*starts, 200])[0]
        return dict(zip([*labels, f"{starts[-1]}+"], counts, strict=True))

    def alive(time):
        return tabulate(time - born[(born < time) & (died > time)], [0, 1, 5, 10, 20])

    years = {f"{year}-01-01": year for year in range(2010, 2014)}
    births = pd.DataFrame({"date": list(years), "births": np.histogram(born, range(2010, 2015))[0]})
    deaths = pd.concat(
        by_age("deaths", tabulate((died - born)[np.floor(died) == y], [0, 1, 3, 10, 20]), date=date)
        for date, y in years.items()
    )
    base = by_age("population", alive(census), date="2010-04-01")
    result = estimate_by_components(base, births, deaths, "2013-07-01", separation_factor=0.5)
    # Sampling noise, and the slope of the ages within a group, are each under 1%.
    assert figures(result)[-5:] == pytest.approx(list(alive(end).values()), rel=0.02)


def test_totals_alone_with_completeness_by_area():
    result = estimate_by_components(
        censuses([2020], A=[1000], B=[500]),
        totals("births", A=18, B=8).assign(completeness=[None, 0.5]),
        totals("deaths", A=8, B=4),
        2021,
        migration=totals("immigrants", A=5, B=1).assign(emigrants=[2, 9]),
        birth_completeness=0.9,
        death_completeness=0.8,
    )
    assert figures(result) == pytest.approx([1000 + 20 - 10 + 3, 500 + 16 - 5 - 8])
    assert "age" not in result["population"]


def test_registers_with_less_detail_than_the_census_are_divided():
    base = pd.concat([BOYS.assign(sex="male"), BOYS.assign(sex="female")])
    deaths = by_age("deaths", {"0-4": 900, "5+": 50, "unknown": 50})
    result = estimate_by_components(base, BIRTHS, deaths, 1958, separation_factor=1)
    parts = result["components"]
    assert parts.groupby("sex")["deaths"].sum().tolist() == pytest.approx([500, 500])
    assert parts.groupby("sex")["births"].sum().tolist() == pytest.approx(
        38158 * np.r_[1, 1.05] / 2.05
    )
    assert parts["deaths"][0] > parts["deaths"][1], "Most deaths under five are of infants."
    assert warning_codes(result) == {
        "births_divided_by_sex",
        "events_divided",
        "unknown_age_prorated",
    }


def test_odd_areas_are_marked_and_the_others_go_on():
    result = estimate_by_components(
        censuses([2020], A=[1000], B=[10], C=[101], D=[40]),
        totals("births", A=20, B=0, C=0, D=0, Z=1),
        totals("deaths", A=0, B=21, D=0),
        2021,
    )
    assert figures(result) == pytest.approx([1020, 0, 101 * (1 - 21 / 1050), 40])
    assert figures(result, column="fallback") == [np.nan, "held_at_zero", "pooled_rates", np.nan]
    assert figures(result, "components", "net_adjustment") == pytest.approx([0, 11, 0, 0])
    assert warning_codes(result) == {"more_exits_than_people", "pooled_rates", "unknown_area"}


def test_a_deficit_at_one_age_leaves_the_total_as_the_registers_give_it():
    base = by_age("population", {"0-9": 50, "10-19": 0, "20+": 50}, date=2020)
    result = estimate_by_components(base, BIRTHS * 0, by_age("deaths", {"10-19": 20}), 2021)
    assert figures(result) == pytest.approx([45, 0, 35])
    assert warning_codes(result) == {"age_deficit"}


def test_the_error_of_closure_is_spread_evenly():
    result = estimate_by_components(
        censuses([2010], A=[1000], B=[100]),
        totals("births", A=80, B=0),
        totals("deaths", A=40, B=0),
        next_census=censuses([2014], A=[1060]),
    )
    assert figures(result, "closure", "error_of_closure") == pytest.approx(
        [20, np.nan], nan_ok=True
    )
    assert figures(result, "intercensal") == pytest.approx(
        [1000, 1015, 1030, 1045, 1060] + [100] * 5
    )
    assert figures(result, "intercensal", "fallback")[-1] == "not_closed"


def test_the_intercensal_series_meets_a_census_with_other_age_groups():
    census = by_age("population", {"0-4": 150_000, "5-9": 160_000, "10-59": 9e5, "60+": 2e5})
    result = estimate_by_components(BOYS, BIRTHS, DEATHS, next_census=census.assign(date=1960))
    series = np.reshape(figures(result, "intercensal"), (4, 4))
    assert series[0] == pytest.approx(BOYS["population"].to_numpy())
    assert [series[-1, :2].sum(), *series[-1, 2:]] == pytest.approx([150_000, 160_000, 1.1e6])
    assert figures(result, "closure", "age") == ["0-4", "5-9", "10+"]


def test_undated_registers_are_said_to_run_to_the_next_census():
    result = estimate_by_components(BOYS, BIRTHS, DEATHS, 1958, next_census=BOYS.assign(date=1959))
    assert figures(result, "components", "births")[0] == pytest.approx(38158 / 2)
    assert warning_codes(result) == {"undated_registers"}


def test_an_even_spread_that_would_pass_zero_becomes_a_ratio():
    births = table("date,births\n2010,0\n2011,90")
    base, census = censuses([2010], A=[10]), censuses([2012], A=[25])
    result = estimate_by_components(base, births, totals("deaths", A=0), next_census=census)
    assert figures(result, "intercensal") == pytest.approx([10, 5, 25])
    assert "closure_geometric" in warning_codes(result)


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"births": table("date,births\n1955,5\n1956,5")}, "period_gap"),
        ({"births": table("date,end_date,births\n1957,1957,5")}, "invalid_period"),
        ({"deaths": by_age("deaths", {"0": 1, "0-4": 2})}, "overlapping_ages"),
        ({"population": BOYS[:3]}, "age_gap"),
        ({"population": pd.concat([BOYS, BOYS.assign(date=1950)])}, "several_dates"),
        ({"migration": MIGRANTS[["age"]]}, "missing_column"),
        ({"date": 1957}, "out_of_range"),
        ({"date": None}, "missing"),
    ],
)
def test_faults(changes, code):
    request = {"population": BOYS, "births": BIRTHS, "deaths": DEATHS, "date": 1958}
    assert faults_of(estimate_by_components, **request | changes)[0].code == code


def test_separation_factors_by_their_geometry():
    deaths = table("area,from_day,to_day,deaths\nA,0,360,8\nB,0,30,24\nC,0,30,0")
    result = estimate_separation_factors(deaths, months=[12, 1], days_in_year=360)
    even, early = np.array([1 / 24, 1 / 2]), np.array([1 / 2, 23 / 24])
    expected = [*even, *early, *(even + 3 * early) / 4]
    assert figures(result, "factors", "separation_factor") == pytest.approx(expected)
    assert figures(result, "factors", "fallback")[3:] == [np.nan, "pooled_all", "pooled_all"]
    (fault,) = faults_of(
        estimate_separation_factors, table("from_day,to_day,deaths\n0,7,1\n6,28,1")
    )
    assert (fault.code, fault.row) == ("overlapping_ages", 2)


@pytest.mark.parametrize(
    ("dates", "doubtful"),
    [
        ([2020], True),
        ([2020, 2021, 2023], True),
        ([2020, 2022], False),
        (["2020-07-01", "2021-01-01", "2022-01-01", "2023-01-01", "2024-01-01"], False),
    ],
)
def test_a_period_that_may_hide_missing_years_is_pointed_out(dates, doubtful):
    births, deaths = pd.DataFrame({"date": dates, "births": 20}), pd.DataFrame({"deaths": [0]})
    result = estimate_by_components(censuses([2020], A=[1000]), births, deaths, 2024)
    assert ("long_period" in warning_codes(result)) == doubtful
