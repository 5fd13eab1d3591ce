import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import poisson

from benchmarks.fertility_shrinkage import thinned_errors
from censal.fertility import measure_fertility
from tests.engine.fertility.support import RATES_1970, by_age, only, row
from tests.support import faults_of, read_csv, table, warning_codes

WOMEN = by_age(women=[1000] * 7)
BIRTHS = by_age(births=[50, 100, 150, 100, 50, 40, 10])


def test_crude_and_general_rates_of_puerto_rico_in_1970():
    """Morales, 3.3.1 and 3.3.2."""
    result = measure_fertility(row(births=67_438), row(women=528_641), row(population=2_716_000))
    assert only(result).crude_birth_rate == pytest.approx(0.0248, abs=5e-5)
    assert only(result).general_fertility_rate == pytest.approx(0.1276, abs=5e-5)
    assert list(result.tables) == ["indicators"]
    assert "total_fertility_rate" not in result["indicators"]


def test_total_and_gross_rates_of_puerto_rico_in_1970():
    """Morales, table 8 and 3.3.6."""
    births = RATES_1970.assign(births=RATES_1970.asfr * 1000)
    result = measure_fertility(births, WOMEN[:6], sex_ratio_at_birth=1 / 0.48812 - 1)
    assert only(result).total_fertility_rate == pytest.approx(3.1545)
    assert only(result).gross_reproduction_rate == pytest.approx(3.1545 * 0.48812)
    assert warning_codes(result) == {"ages_narrowed"}


@pytest.mark.parametrize(("days", "months"), [(None, 1), (30, 12)])
def test_the_rate_of_june_1965(days, months):
    """Morales, 3.3.1: 69,776 births a year."""
    births = row(date="1965-06-01", births=5735, days=days)
    result = measure_fertility(births, None, row(population=3_152_400), period_months=months)
    assert only(result).crude_birth_rate == pytest.approx(69_776 / 3_152_400, rel=1e-5)


def test_a_period_counts_its_own_days():
    births = row(date="2023-12-01", births=91)  # December, January, and a February of 29 days
    result = measure_fertility(births, None, row(population=36_500), period_months=3)
    assert only(result).crude_birth_rate == pytest.approx(0.01)
    result = measure_fertility(row(births=90), None, row(population=1000), period_months=36)
    assert only(result).crude_birth_rate == pytest.approx(0.03)


def test_three_year_rates_in_each_form():
    years = pd.DataFrame({"date": [2000, 2001, 2002, 2004], "births": [20, 30, 70, 9]})
    result = measure_fertility(years, None, years.assign(population=[1000, 1250, 2000, 900]))
    middle = only(result, "three_year")
    assert middle.date == "2001-07-01"
    assert middle.crude_birth_rate == pytest.approx(40 / 1250)
    assert middle.mean_crude_birth_rate == pytest.approx((0.02 + 0.024 + 0.035) / 3)
    assert middle.pooled_crude_birth_rate == pytest.approx(120 / 4250)


def test_a_calendar_year_takes_its_mid_year_population():
    population = pd.DataFrame({"date": [2019, 2020, 2021], "population": [500, 1000, 2000]})
    result = measure_fertility(row(date="2020-01-01", births=20), None, population)
    assert only(result).crude_birth_rate == pytest.approx(0.02)


def test_each_area_takes_its_own_date_within_the_period():
    births = pd.DataFrame({"area": list("ABC"), "date": "2020-01-01", "births": 10})
    persons = pd.DataFrame(
        {
            "area": list("AABC"),
            "date": ["2020-02-01", "2020-04-01", "2020-07-01", "2021-01-01"],
            "population": [400, 500, 1000, 2000],
        }
    )
    rates = measure_fertility(births, total_population=persons)["indicators"].crude_birth_rate
    assert list(rates) == pytest.approx([0.02, 0.01, np.nan], nan_ok=True)


def test_every_month_takes_the_mid_year_population():
    births = pd.DataFrame({"date": ["2021-01-01", "2021-12-01"], "births": 31})
    persons = pd.DataFrame({"date": [2021, 2022], "population": [36_500, 99_000]})
    result = measure_fertility(births, total_population=persons, period_months=1)
    assert list(result["indicators"].crude_birth_rate) == pytest.approx([0.01, 0.01])
    assert warning_codes(result) == {"shared_denominator"}


def test_births_without_a_date_take_the_only_census():
    census = row(area="A", date="2020-04-01", population=1000)
    assert only(measure_fertility(row(births=20), total_population=census)).crude_birth_rate == 0.02


def test_a_young_mother_is_not_folded_into_a_wide_gap():
    births = pd.DataFrame({"age": ["14", "30"], "births": 1})
    assert only(measure_fertility(births)).mean_age_of_mothers == (15.5 + 30.5) / 2


def test_natural_increase_and_the_vital_index():
    """Morales, table 16: 22.8 less 6.4 per thousand."""
    found = only(measure_fertility(row(births=228), None, row(population=10_000), row(deaths=64)))
    assert found.natural_increase == 164
    assert found.natural_increase_rate == pytest.approx(0.0164)
    assert found.vital_index == pytest.approx(356.25)


def test_mean_and_median_ages_of_the_schedule_and_of_the_mothers():
    found = only(measure_fertility(by_age(20, births=[10, 30]), by_age(20, women=[100, 300])))
    assert (found.mean_age_at_childbearing, found.median_age_at_childbearing) == pytest.approx(
        (25, 25)
    )
    assert found.mean_age_of_mothers == pytest.approx(26.25)
    assert found.median_age_of_mothers == pytest.approx(25 + 5 / 3)


def test_intervals_are_exact():
    rates = measure_fertility(by_age(births=[0, 10]), WOMEN[:2], interval=0.9)["by_age"]
    assert rates.asfr_lower[0] == 0
    assert rates.asfr_upper[0] == pytest.approx(-math.log(0.05) / 1000)
    assert poisson.sf(9, 1000 * rates.asfr_lower[1]) == pytest.approx(0.05)
    assert poisson.cdf(10, 1000 * rates.asfr_upper[1]) == pytest.approx(0.05)


def test_with_equal_exposure_the_interval_of_the_total_is_exact():
    found = only(measure_fertility(BIRTHS, WOMEN))
    assert poisson.sf(499, found.total_fertility_rate_lower * 200) == pytest.approx(0.025)
    assert poisson.cdf(500, found.total_fertility_rate_upper * 200) == pytest.approx(0.025)


def test_unknown_ages_are_prorated_and_outer_ages_folded():
    others = pd.DataFrame({"age": ["10-14", "50+", "unknown"], "births": [15, 5, 52]})
    result = measure_fertility(pd.concat([BIRTHS, others]), WOMEN)
    assert list(result["by_age"].births) == pytest.approx(
        1.1 * np.array([65, 100, 150, 100, 50, 40, 15])
    )
    assert warning_codes(result) == {"unknown_age_prorated", "ages_folded"}
    assert only(result)["flags"] == "ages_folded unknown_age_prorated"


def test_single_years_meet_groups_and_a_whole_census_serves_as_women():
    census = pd.concat([by_age(0, women=[1000] * 17), row(age="85+", women=300)])
    result = measure_fertility(by_age(width=1, births=[10] * 35), census)
    assert list(result["by_age"].asfr) == pytest.approx([0.05] * 7)
    assert only(result).women == 7000
    assert warning_codes(result) == {"ages_regrouped"}


def test_daughters_give_the_gross_rate():
    """Morales, table 12, whose rates add up to 1.31 and not to her 2.7."""
    daughters = by_age(births=[5208, 11_870, 8709, 4227, 2071, 682, 112], sex="female")
    women = by_age(women=[170_780, 147_220, 117_060, 97_360, 88_380, 78_240, 71_630])
    result = measure_fertility(pd.concat([daughters, BIRTHS.assign(sex="male")]), women)
    assert only(result).gross_reproduction_rate == pytest.approx(1.31, abs=0.005)


def test_the_distribution_by_order_of_puerto_rico_in_1973():
    """Morales, table 3."""
    percent = [35.1, 24.4, 15.8, 8.7, 5.0, 3.2, 2.2, 5.6]
    births = pd.DataFrame(
        {"birth_order": [*range(1, 8), "8+"], "births": np.multiply(percent, 700)}
    )
    orders = measure_fertility(births)["by_order"]
    assert list(orders.birth_order) == [*"1234567", "8+"]
    assert list(100 * orders.share) == pytest.approx(percent)


def test_rates_and_median_ages_by_order():
    births = table("""
        age,birth_order,births
        20-24,1,30
        20-24,2,10
        20-24,unknown,8
        25-29,2,48
    """)
    result = measure_fertility(births, by_age(20, women=[400, 800]))
    assert list(result["by_order_and_age"].asfr) == pytest.approx([0.09, 0, 0.03, 0.06])
    orders = result["by_order"]
    assert list(orders.general_fertility_rate) == pytest.approx([0.03, 0.05])
    assert list(orders.median_age_at_childbearing) == pytest.approx([22.5, 26.25])
    assert orders.years_since_previous[1] == pytest.approx(3.75)
    assert "unknown_birth_order_prorated" in warning_codes(result)


def test_marital_measures():
    statuses = pd.DataFrame({"marital_status": ["married", "unmarried"]})
    found = only(
        measure_fertility(statuses.assign(births=[90, 30]), statuses.assign(women=[600, 400]))
    )
    assert found.marital_fertility_rate == pytest.approx(0.2)
    assert found.legitimate_fertility_rate == pytest.approx(0.15)
    assert found.non_marital_fertility_rate == pytest.approx(0.075)
    assert (found.legitimate_ratio, found.non_marital_ratio) == pytest.approx((0.75, 0.25))


def test_grouping_by_a_column_of_the_users_own():
    births = pd.concat([BIRTHS.assign(schooling="low"), BIRTHS.assign(schooling="high")])
    women = pd.concat([WOMEN.assign(schooling="low"), WOMEN.assign(schooling="high", women=2000)])
    found = measure_fertility(births, women, group_by=["schooling"])["indicators"]
    assert dict(zip(found.schooling, found.total_fertility_rate, strict=True)) == pytest.approx(
        {"low": 2.5, "high": 1.25}
    )
    shared = measure_fertility(births, WOMEN, group_by=["schooling"])
    assert warning_codes(shared) == {"shared_denominator"}


def test_odd_areas_are_blank_and_the_others_go_on():
    births = pd.concat(BIRTHS.assign(area=area, name=area.lower()) for area in "ABCD")
    women = pd.concat(
        [
            WOMEN.assign(area="A"),
            WOMEN.assign(area="B", women=[0, *[1000] * 6]),
            WOMEN[1:].assign(area="D"),
        ]
    )
    result = measure_fertility(births, women)
    found = result["indicators"]
    assert list(found.name) == list("abcd")
    assert list(found.total_fertility_rate) == pytest.approx(
        [2.5, np.nan, np.nan, np.nan], nan_ok=True
    )
    assert {warning.code: warning.areas for warning in result.warnings} == {
        "zero_denominator": ("B",),
        "missing_rows": ("C",),
        "missing_ages": ("D",),
    }


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"births": row(births=5), "women": None}, "missing"),
        ({"women": WOMEN.assign(women=0)}, "zero_denominator"),
        ({"women": pd.concat([WOMEN.assign(area=area) for area in "AB"])}, "missing_rows"),
        ({"women": row(sex="female", population=9000)}, "missing_column"),
        ({"births": BIRTHS.assign(birth_order=99)}, "invalid_birth_order"),
        ({"women": pd.concat([WOMEN[:6], row(age="45+", women=9)])}, "age_mismatch"),
        ({"births": pd.concat([BIRTHS, row(age="15-49", births=500)])}, "overlapping_ages"),
        ({"births": BIRTHS.assign(birth_order=0)}, "invalid_birth_order"),
        ({"births": BIRTHS.assign(days=[30, *[31] * 6])}, "invalid_period"),
        ({"births": row(births=5), "shrink": True}, "invalid_option"),
        ({"group_by": ["age"]}, "invalid_column"),
        ({"group_by": ["schooling"]}, "missing_column"),
        ({"reproductive_ages": "15+"}, "invalid_age"),
    ],
)
def test_bad_input_is_refused(changes, code):
    assert (
        faults_of(measure_fertility, **{"births": BIRTHS, "women": WOMEN} | changes)[0].code == code
    )


counts = st.lists(st.floats(0.5, 500), min_size=24, max_size=24)


@settings(max_examples=10)
@given(counts, st.randoms())
def test_parts_add_up_whatever_the_order_of_rows(values, random):
    keys = [list("AB"), ["10-14", "15-29", "30-49", "unknown"], ["1", "2+", "unknown"]]
    births = pd.MultiIndex.from_product(keys, names=["area", "age", "birth_order"]).to_frame(False)
    births["births"] = values
    women = pd.DataFrame({"age": ["15-29", "30-49"], "women": [9000, 7000]})
    result = measure_fertility(births, women)

    assert result["by_age"].births.sum() == pytest.approx(sum(values))
    by_age_of_orders = result["by_order_and_age"].groupby(["area", "age"]).asfr.sum()
    assert list(by_age_of_orders) == pytest.approx(list(result["by_age"].asfr))
    shuffled = measure_fertility(births.iloc[random.sample(range(24), 24)], women)
    assert all(frame.equals(shuffled[name]) for name, frame in result.tables.items())


def areas(**births_and_women):
    return pd.concat(
        by_age(20, area=area, parent=area[0], births=births, women=women)
        for area, (births, women) in births_and_women.items()
    )


def test_shrinkage_moves_the_small_area_and_keeps_the_parents_births():
    counts = areas(
        N1=([1000, 2000], [10_000] * 2),
        N2=([2000, 3000], [10_000] * 2),
        N3=([0, 0], [2, 0]),
        S1=([7, 9], [100] * 2),
    )
    result = measure_fertility(counts, counts, shrink=True)
    rates = result["by_age"].set_index("area")
    assert list(rates.asfr["N1"]) == pytest.approx([0.1, 0.2], rel=0.02)
    assert list(rates.asfr["N3"]) == pytest.approx([0.15, 0.25], rel=0.05)
    assert list(rates.asfr["S1"]) == pytest.approx([0.07, 0.09])
    assert list((rates.asfr * rates.women).groupby(rates.age).sum()) == pytest.approx([3007, 5009])
    assert [w.areas for w in result.warnings if w.code == "not_shrunk"] == [("S1",)]


def test_shrinkage_makes_up_no_rates_for_an_area_without_data():
    counts = areas(N1=([10, 20], [100] * 2), N2=([10, 20], [100] * 2), N3=([9, 9], [0, 0]))
    result = measure_fertility(counts, counts[counts.area != "N3"], shrink=True)
    found = list(result["indicators"].total_fertility_rate)
    assert found == pytest.approx([1.5, 1.5, np.nan], nan_ok=True)


def test_shrinkage_lowers_the_error_in_thinned_korean_regions(reference):
    regions = read_csv(reference / "data/fertility/korea-regions.csv")
    observed, shrunk = thinned_errors(regions, 0.01, np.random.default_rng(1))
    assert (shrunk < observed).all()
