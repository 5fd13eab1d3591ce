"""Child-woman ratios, children ever born, and the P/F ratio."""

import numpy as np
import pandas as pd
import pytest

from censal.fertility import estimate_by_pf_ratio, measure_child_woman_ratios, measure_parity
from tests.engine.fertility.support import WOMEN_1960, by_age, only, row
from tests.support import faults_of, table, warning_codes


def test_the_child_woman_ratio_of_puerto_rico_in_1960():
    """Morales, table 9, whose figures give 735.7 and not her 736.7."""
    result = measure_child_woman_ratios(row(age="0-4", population=354_402), WOMEN_1960)
    assert only(result).child_woman_ratio == pytest.approx(0.7357, abs=5e-5)


def test_older_children_are_set_against_older_women():
    females = by_age(0, sex="female", population=[300, 440, *[100] * 8, 800, 5])
    census = pd.concat([females, females.assign(sex="male", population=400)])
    found = only(measure_child_woman_ratios(census, census))
    assert (found.child_woman_ratio, found.child_woman_ratio_5_9) == pytest.approx((1, 0.6))


def test_ratios_by_age_of_mother_and_their_standardization():
    children = table("""
        age,mother_age,population
        0-4,15-29,60
        0-4,30-49,20
        0-4,unknown,20
    """)
    women = table("age,women\n15-29,100\n30-49,250")
    result = measure_child_woman_ratios(children, women, standard_women=women.assign(women=1))
    assert list(result["by_age"].child_woman_ratio) == pytest.approx([0.75, 0.1])
    assert only(result).standardized_child_woman_ratio == pytest.approx(0.425)


@pytest.mark.parametrize(
    ("older_children", "women"),
    [
        ("5-14", by_age(women=[100] * 7)),
        ("5-9", row(women=700)),
        ("5-9", row(age="15-49", women=700)),
        ("5-9", pd.concat([by_age(women=[100] * 7), row(age="50+", women=300)])),
    ],
)
def test_wide_groups_still_give_the_first_ratio(older_children, women):
    children = pd.DataFrame({"age": ["0-4", older_children], "population": 350})
    result = measure_child_woman_ratios(children, women)
    assert only(result).child_woman_ratio == 0.5
    assert "child_woman_ratio_5_9" not in result["indicators"]
    assert warning_codes(result) == {"ages_too_wide"}


def test_children_of_no_useful_age_are_refused():
    (fault,) = faults_of(measure_child_woman_ratios, row(age="10-14", population=5), WOMEN_1960)
    assert fault.code == "age_mismatch"


PARITIES = table("""
    age,parity,women
    45-49,0,10
    45-49,2,10
    50+,0,20
    50+,1,20
    50+,2,40
    50+,4,20
    50+,unknown,25
""")


def test_measures_from_a_distribution_by_parity():
    result = measure_parity(PARITIES)
    ages = result["by_age"]
    assert list(ages.mean_parity) == pytest.approx([1, 1.8])
    assert list(ages.children_per_mother) == pytest.approx([2, 2.25])
    assert list(ages.childless_share) == pytest.approx([0.5, 0.2])
    assert (only(result).completed_ages, only(result).completed_fertility) == (
        "50+",
        pytest.approx(1.8),
    )
    completed = result["completed"]
    assert list(completed.share) == pytest.approx([0.2, 0.2, 0.4, 0, 0.2])
    assert list(completed.parity_progression_ratio) == pytest.approx([0.8, 0.75, 1 / 3, 1, 0])
    assert warning_codes(result) == {"unknown_parity_prorated"}


def test_the_ages_that_have_finished():
    assert only(measure_parity(PARITIES[:2])).completed_fertility == 1
    assert only(
        measure_parity(PARITIES, completed_ages="45+")
    ).completed_fertility == pytest.approx(245 / 145)
    assert (
        "completed_fertility" not in measure_parity(PARITIES[:2].assign(age="20-24"))["indicators"]
    )
    assert faults_of(measure_parity, PARITIES, completed_ages="47+")[0].field == "completed_ages"


@pytest.mark.parametrize("width", [1, 5])
def test_the_oldest_five_years_have_finished(width):
    women = by_age(40, width, women=10, children_ever_born=np.repeat([20, 30], 5 // width))
    found = only(measure_parity(women))
    assert (found.completed_ages, found.completed_fertility) == ("45-49", 3)


def test_a_code_for_not_stated_is_no_parity():
    assert faults_of(measure_parity, row(parity=99, women=3))[0].code == "invalid_parity"


def test_an_open_parity_needs_its_children():
    women = table("parity,women\n0,10\n1-2,0\n3+,10")
    rough = measure_parity(women)
    assert (only(rough).mean_parity, warning_codes(rough)) == (1.5, {"open_parity"})
    assert np.isnan(rough["by_parity"].parity_progression_ratio.iloc[-1])
    exact = measure_parity(women.assign(children_ever_born=[None, None, 44]))
    assert (only(exact).mean_parity, exact.warnings) == (2.2, [])
    (fault,) = faults_of(measure_parity, women.assign(children_ever_born=[0, 0, 20]))
    assert (fault.row, fault.column) == (3, "children_ever_born")


def test_children_per_ever_married_woman():
    """Morales, table 10: Puerto Rico in 1970."""
    women = by_age(
        width=10, women=2000, ever_married_women=1000, children_ever_born=[1469, 2975, 4077]
    )
    found = measure_parity(women)["by_age"].children_per_ever_married_woman
    assert list(found) == pytest.approx([1.469, 2.975, 4.077])


def reported(share_reported, years_younger):
    """A census under constant fertility, in which only a share of recent births is reported.

    Also the true rates. The schedule is Brass's polynomial, starting at 15.
    """
    age = np.arange(0, 50, 0.01) + 0.005
    rate = np.where((age > 15) & (age < 48), (age - 15) * (48 - age) ** 2, 0)
    rate *= 6 / (rate.sum() * 0.01)

    def by_group(values):
        return values[1500:].reshape(7, -1).mean(axis=1)

    recent = by_group(np.interp(age - years_younger, age, rate))
    births, children = 1000 * share_reported * recent, 1000 * by_group(rate.cumsum() * 0.01)
    return by_age(women=1000, births_last_year=births, children_ever_born=children), by_group(rate)


@pytest.mark.parametrize(("age_recorded", "years_younger"), [("at_survey", 0.5), ("at_birth", 0)])
def test_the_pf_ratio_recovers_births_that_were_left_out(age_recorded, years_younger):
    women, true_rates = reported(0.8, years_younger)
    result = estimate_by_pf_ratio(women, row(population=30_000), age_recorded=age_recorded)
    assert only(result).adjustment_factor == pytest.approx(1.25, rel=0.02)
    assert list(result["by_age"].asfr) == pytest.approx(true_rates, abs=0.006)
    assert only(result).crude_birth_rate == pytest.approx(
        1000 * true_rates.sum() / 30_000, rel=0.02
    )


def test_the_pf_ratio_needs_births_and_all_seven_groups():
    women, _ = reported(1, 0.5)
    assert faults_of(estimate_by_pf_ratio, women.assign(births_last_year=0))[0].code == "no_births"
    assert faults_of(estimate_by_pf_ratio, women[:6])[0].code == "zero_denominator"
    assert (
        faults_of(estimate_by_pf_ratio, women, adjustment_ages="20-31")[0].field
        == "adjustment_ages"
    )
    two = pd.concat([women.assign(area="A"), women.assign(area="B", births_last_year=0)])
    assert list(estimate_by_pf_ratio(two)["indicators"].total_fertility_rate.isna()) == [
        False,
        True,
    ]


def test_uneven_pf_ratios_are_warned_of():
    women, _ = reported(1, 0.5)
    assert estimate_by_pf_ratio(women).warnings == []
    women.loc[3, "children_ever_born"] *= 1.4
    assert warning_codes(estimate_by_pf_ratio(women)) == {"uneven_pf_ratios"}
