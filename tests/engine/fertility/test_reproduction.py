import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from censal.fertility import measure_reproduction
from tests.engine.fertility.support import RATES_1970, by_age, only, row
from tests.support import faults_of, warning_codes

# Puerto Rico: Morales, tables 12, 14 and 15.
LIVED_1970 = by_age(person_years=[484_063, 482_469, 480_473, 478_040, 474_708, 469_841, 463_222])
DAUGHTERS_1980 = by_age(asfr=[0.03811, 0.08463, 0.07514, 0.04187, 0.01841, 0.00574])
# fmt: off
FEMALES_1980 = by_age(0, sex="female", person_years=[
    492_172, 490_917, 490_409, 489_732, 488_727, 487_385, 485_401, 482_539, 478_994, 474_220,
    466_622, 454_869, 437_187, 409_267, 368_703, 315_353, 247_245, 168_189, 90_212, 37_770, 8945,
])
MALES_1980 = by_age(0, sex="male", person_years=[
    489_477, 487_983, 487_372, 485_530, 481_630, 475_664, 468_669, 461_245, 452_707, 441_246,
    424_907, 402_767, 372_765, 333_026, 281_922, 222_625, 158_323, 94_442, 43_424, 13_679, 2971,
])
# fmt: on
LIVES_1980 = pd.concat([FEMALES_1980, MALES_1980])


def puerto_rico_1980(rates=DAUGHTERS_1980, life_tables=LIVES_1980, **options):
    return measure_reproduction(
        rates, life_tables, daughters_only=True, sex_ratio_at_birth=1.05951, **options
    )


def test_net_reproduction_from_daughters():
    """Morales, table 12."""
    rates = by_age(asfr=[0.0305, 0.0806, 0.0744, 0.0434, 0.0234, 0.0087, 0.0016])
    result = measure_reproduction(rates, LIVED_1970, daughters_only=True)
    assert only(result).net_reproduction_rate == pytest.approx(1.26082, abs=1e-5)
    assert only(result).gross_reproduction_rate == pytest.approx(1.31, abs=0.005)
    assert list(result.tables) == ["indicators", "by_age"]
    assert warning_codes(result) == {"partial_life_table"}


def test_net_reproduction_from_all_births():
    """Morales, table 13."""
    rates = pd.concat([RATES_1970, row(age="45-49", asfr=0.0028)])
    result = measure_reproduction(rates, LIVED_1970, sex_ratio_at_birth=67_438 / 32_918 - 1)
    assert only(result).net_reproduction_rate == pytest.approx(0.48812 * 3.04248, abs=2e-5)


def test_lotkas_approximation_and_the_intrinsic_rates():
    """Morales, tables 14 to 16. Her male column adds up to 53.14, and the doubling time is 72."""
    result = puerto_rico_1980(method="quadratic")
    found = only(result)
    assert result["by_age"].net_maternity[4] == pytest.approx(0.08884, abs=5e-6)
    assert found.variance_of_net_maternity == pytest.approx(36.64, abs=0.005)
    assert found.intrinsic_growth_rate == pytest.approx(0.0096514, abs=5e-7)
    assert found.intrinsic_female_birth_rate == pytest.approx(1 / 54.26844, rel=1e-4)
    assert found.intrinsic_male_birth_rate == pytest.approx(1.05951 / 53.14, rel=1e-3)
    assert found.intrinsic_birth_rate == pytest.approx(2.05951 / (54.26844 + 53.14), rel=1e-3)
    assert found.intrinsic_female_death_rate == pytest.approx(0.018426 - 0.0096514, abs=2e-6)
    assert round(found.doubling_time) == 72
    assert math.isnan(found.halving_time)


def test_the_approximations_by_the_length_of_a_generation():
    by_mean = only(puerto_rico_1980(method="mean_age"))
    assert by_mean.intrinsic_growth_rate == pytest.approx(0.251568 / 26.242271, rel=1e-4)
    # NRR / GRR lies between survival to 27.5 and to 32.5.
    age = 27.5 + 5 * (4.87385 - 5 * 1.28604 / 1.3195) / (4.87385 - 4.85401)
    assert only(puerto_rico_1980(method="survival")).generation_length == pytest.approx(
        age, abs=0.01
    )


@settings(max_examples=10)
@given(st.lists(st.floats(1e-6, 0.5), min_size=7, max_size=7))
def test_the_exact_rate_solves_lotkas_equation(asfr):
    result = puerto_rico_1980(by_age(asfr=asfr))
    found, lived = only(result), FEMALES_1980.person_years[3:10] / 1e5
    discount = np.exp(-found.intrinsic_growth_rate * np.arange(17.5, 50, 5))
    assert (discount * asfr * lived).sum() == pytest.approx(1, abs=1e-12)
    assert result["stable_population"].share.sum() == pytest.approx(1)


def test_a_population_below_replacement_halves():
    # All daughters come at 27.5, and half as many as would replace their mothers.
    found = only(puerto_rico_1980(row(age="25-29", asfr=0.5 / 4.87385)))
    assert (found.halving_time, found.generation_length) == pytest.approx((27.5, 27.5))
    assert math.isnan(found.doubling_time)


def test_at_replacement_the_stable_population_is_the_stationary_one():
    result = puerto_rico_1980(row(age="25-29", asfr=1 / 4.87385))
    assert only(result).generation_length == pytest.approx(27.5)
    assert list(result["stable_population"].share) == pytest.approx(
        list(result["stationary_population"].share)
    )
    years = (FEMALES_1980.person_years.sum() + 1.05951 * MALES_1980.person_years.sum()) / 1e5
    assert only(result).stationary_birth_rate == pytest.approx(2.05951 / years)


def test_single_years_of_fertility_meet_an_abridged_life_table():
    single = by_age(width=1, asfr=np.repeat(DAUGHTERS_1980.asfr.to_numpy(), 5))
    assert only(puerto_rico_1980(single)).net_reproduction_rate == pytest.approx(1.28604, abs=1e-5)


def test_one_schedule_serves_the_life_tables_of_many_areas():
    tables = pd.concat([LIVES_1980.assign(area="A", lx=1e5), LIVES_1980.assign(area="B", lx=2e5)])
    found = puerto_rico_1980(life_tables=tables)["indicators"]
    assert list(found.net_reproduction_rate) == pytest.approx([1.28604, 0.64302], abs=1e-5)


def test_an_area_without_births_is_blank():
    rates = pd.concat([DAUGHTERS_1980.assign(area="A"), DAUGHTERS_1980.assign(area="B", asfr=0)])
    result = puerto_rico_1980(rates)
    assert list(result["indicators"].intrinsic_growth_rate.isna()) == [False, True]
    assert [(w.code, w.areas) for w in result.warnings] == [("no_births", ("B",))]


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"radix": 1}, "wrong_radix"),
        ({"life_tables": LIVES_1980.assign(person_years=4.9)}, "wrong_radix"),
        ({"life_tables": MALES_1980}, "missing_rows"),
        ({"life_tables": FEMALES_1980[:6]}, "age_mismatch"),
        ({"rates": DAUGHTERS_1980.assign(asfr=38.11)}, "out_of_range"),
        ({"rates": DAUGHTERS_1980.assign(asfr=0)}, "no_births"),
    ],
)
def test_bad_input_is_refused(changes, code):
    assert faults_of(puerto_rico_1980, **changes)[0].code == code
