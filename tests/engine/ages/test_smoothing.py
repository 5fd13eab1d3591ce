import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from censal.ages import smooth_ages
from tests.support import faults_of, table, warning_codes

# The example of the US Census Bureau's spreadsheet AGESMTH, as DemoTools quotes it.
MALES = [642367, 515520, 357831, 275542, 268336, 278601, 242515, 198231, 165937]
MALES += [122756, 96775, 59307, 63467, 32377, 29796, 16183, 34729]
PUBLISHED = {
    "carrier_farrag": {2: 346290, 3: 287083, 12: 55187, 13: 40657, 14: 29796},
    "karup_king_newton": {2: 354871, 3: 278502, 12: 54803, 13: 41041, 0: 642367},
    "arriaga": {0: 662761, 1: 495126, 6: 237469, 14: 28790, 15: 17189, 16: 34729},
    "arriaga_strong": {0: 646617, 2: 386889, 7: 188297, 14: 27887, 15: 18092},
}


def fives(counts):
    ages = [f"{5 * n}-{5 * n + 4}" for n in range(len(counts) - 1)] + [f"{5 * len(counts) - 5}+"]
    return pd.DataFrame({"age": ages, "population": counts})


def persons(result):
    return result["population"]["population"].to_numpy()


@pytest.mark.parametrize("method", PUBLISHED)
def test_the_census_bureaus_example(method):
    values = persons(smooth_ages(fives(MALES), method))
    assert {at: values[at] for at in PUBLISHED[method]} == pytest.approx(PUBLISHED[method], abs=1)


def test_the_five_term_formula_is_the_published_one_scaled_to_the_total():
    published = [364491, 279123, 268724, 272228, 243638, 200923, 162752, 126304, 91662, 67432]
    published = np.array([*published, 54677, 38833])
    values = persons(smooth_ages(fives(MALES), "united_nations"))
    assert values[2:14] == pytest.approx(published * sum(MALES[2:14]) / published.sum(), abs=1)
    assert values[[0, 1, 14, 15, 16]] == pytest.approx([*MALES[:2], *MALES[14:]])


@given(
    st.lists(st.integers(0, 10**6) | st.sampled_from([0, 1]), min_size=7, max_size=12),
    st.sampled_from([*PUBLISHED, "united_nations"]),
    st.booleans(),
)
def test_totals_are_kept_and_no_group_is_negative(counts, method, whole):
    values = persons(smooth_ages(fives(counts), method, round=whole))
    assert values.sum() == pytest.approx(sum(counts), rel=1e-12)
    assert values[-1] == counts[-1]
    assert (values >= 0).all()
    assert not whole or (values % 1 == 0).all()


@pytest.mark.parametrize("camp", range(3, 11))
def test_groups_that_fail_beside_a_camp_do_not_move_the_ends(camp):
    counts = np.linspace(400, 120, 15)
    counts[camp] = 9000
    five_term, strong = (
        persons(smooth_ages(fives(counts), method))
        for method in ("united_nations", "arriaga_strong")
    )
    assert five_term[[0, 1, 12, 13, 14]] == pytest.approx(counts[[0, 1, 12, 13, 14]])
    assert strong[:2].sum() == pytest.approx(counts[:2].sum())
    assert [five_term.sum(), strong.sum()] == pytest.approx([counts.sum()] * 2)


def test_an_area_with_a_gap_in_its_ages_is_left_out():
    population = pd.concat(fives(MALES).assign(area=area) for area in "ABC")
    result = smooth_ages(population[(population["area"] != "B") | (population["age"] != "20-24")])
    assert [(w.code, w.areas) for w in result.warnings] == [("area_left_out", ("B",))]
    assert persons(result) == pytest.approx(np.tile(persons(smooth_ages(fives(MALES))), 2))


def test_a_decade_that_would_be_negative_is_left_and_marked():
    result = smooth_ages(fives([9000, 9000, 3, 4, 10, 10, 5]), "karup_king_newton")
    assert result["population"].dropna(subset="fallback")["population"].tolist() == [3, 4]
    assert warning_codes(result) == {"fallback"}


def test_omission_is_a_share_of_the_true_population():
    population = pd.concat(fives([90, 90, 90]).assign(sex=sex) for sex in ("female", "male"))
    omission = table("sex,age,omission_rate\nfemale,0-9,0.1\nmale,0-9,0.25")
    result = smooth_ages(population, "none", omission=omission)
    assert persons(result) == pytest.approx([100, 100, 90, 120, 120, 90])
    assert result["population"]["counted"].tolist() == [90] * 6


def test_each_sex_may_list_its_own_ages_and_skip_some():
    population = pd.concat(fives([90, 90, 90]).assign(sex=sex) for sex in ("female", "male"))
    omission = table("sex,age,omission_rate\nmale,10+,0.25\nfemale,0-9,0.1\nmale,0-4,0.5")
    result = smooth_ages(population, "none", omission=omission)
    assert persons(result) == pytest.approx([100, 100, 90, 180, 90, 120])


def test_an_age_with_two_omission_rates_is_refused():
    omission = table("age,omission_rate\n0-9,0.1\n20-24,0.1\n5-14,0.2")
    faults = faults_of(smooth_ages, fives(MALES), omission=omission)
    assert [(f.code, f.row) for f in faults] == [("overlapping_ages", 3)]


def test_smoothing_keeps_the_corrected_total():
    result = smooth_ages(fives(MALES), omission=table("omission_rate\n0.2"))
    assert persons(result).sum() == pytest.approx(sum(MALES) / 0.8)


def test_ages_that_do_not_suit_are_named():
    decades = table("age,population\n0-4,1\n5-14,1\n15-24,1\n25+,1")
    assert faults_of(smooth_ages, decades)[0].value == "5-14"
    infants = table("age,omission_rate\n0,0.1")
    assert "0-4" in faults_of(smooth_ages, fives(MALES), omission=infants)[0].message


def test_each_area_keeps_its_own_groups_and_is_warned_of_its_own_omission():
    shorter = [*MALES[:12], sum(MALES[12:])]
    areas = {"A": MALES, "B": shorter, "C": MALES}
    population = pd.concat(fives(counts).assign(area=area) for area, counts in areas.items())
    result = smooth_ages(population, "none", omission=table("area,omission_rate\nA,0.2"))
    expected = [*(np.array(MALES) / 0.8), *shorter, *MALES]
    assert result["population"]["population"].tolist() == pytest.approx(expected)
    assert [(each.code, each.areas) for each in result.warnings] == [("not_corrected", ("B", "C"))]


def test_an_area_whose_groups_cannot_be_smoothed_is_left_out():
    decade = pd.DataFrame({"age": ["0-9"], "population": sum(MALES[:2])})
    areas = {"A": fives(MALES), "B": pd.concat([decade, fives(MALES)[2:]]), "C": fives(MALES)}
    result = smooth_ages(pd.concat(rows.assign(area=area) for area, rows in areas.items()))
    assert result["population"]["population"][0] == pytest.approx(PUBLISHED["arriaga"][0], abs=1)
    assert [(each.code, each.areas) for each in result.warnings] == [("area_left_out", ("B",))]
