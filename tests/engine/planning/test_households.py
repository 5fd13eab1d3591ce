import math

import numpy as np
import pandas as pd
import pytest

from censal.planning import project_households
from tests.engine.planning.support import AGES, BASE, FUTURE, people
from tests.support import faults_of, read_csv, table, warning_codes


def heads(counts, **labels):
    return people(counts, AGES[1:], "households", **labels)


HEADS = {2020: (900, 1000, 600)}  # rates of 0.3, 0.5 and 0.6
UNDAMPED = {"half_life_years": 1e6}


def households(result):
    return result["households"]["households"].tolist()


def test_held_rates_give_back_the_census_and_follow_the_ages():
    result = project_households(people(FUTURE), people(BASE), heads(HEADS))
    assert households(result) == pytest.approx([2500, 900 + 1500 + 1200])
    assert result["households"]["mean_size"].tolist() == pytest.approx([4, 11000 / 3600])
    assert result.warnings == []
    # Size at the mean of the two crude rates, 0.25 and 3600/11000; the rest is structure.
    size = 1000 * (0.25 + 3600 / 11000) / 2
    change = result["change"].iloc[1, 1:].tolist()
    assert change == pytest.approx([1100, size, 1100 - size, 0])


def test_a_trend_closes_the_same_share_of_the_gap_to_its_bound():
    census = people({2010: BASE[2020]} | BASE)
    counts = heads({2010: (1200, 1000, 500)} | HEADS)
    result = project_households(people(FUTURE), census, counts, {"name": "rate_trend"} | UNDAMPED)
    expected = [0.3 * 0.3 / 0.4, 0.5, 1 - 0.4 * 0.4 / 0.5]
    assert result["by_age"]["headship_rate"].tolist()[3:] == pytest.approx(expected, rel=1e-5)
    damped = project_households(people(FUTURE), census, counts, "rate_trend")
    periods = 2 * (1 - 2**-0.5) / math.log(2)
    assert damped["by_age"]["headship_rate"][3] == pytest.approx(0.3 * 0.75**periods)
    effects = damped["change"].filter(like="effect").sum(axis=1)
    assert effects.tolist() == pytest.approx(damped["change"]["change"].tolist())


def test_a_total_scales_the_standard_or_the_schedule_that_is_given():
    total = table("date,households\n2020,5000")
    standard = project_households(people(FUTURE), people(BASE), total.assign(households=2500))
    assert households(standard)[0] == pytest.approx(2500)
    assert households(standard)[1] > 2500 * 1.1 * 1.15  # The town ages.
    assert warning_codes(standard) == {"standard_headship"}
    rates = pd.DataFrame({"age": AGES[1:], "headship_rate": [0.15, 0.25, 0.3]})
    own = project_households(people(FUTURE), None, total.assign(households=2500), rates=rates)
    assert households(own) == pytest.approx([2500, 3600])


def test_a_later_total_scales_the_heads_of_an_earlier_census():
    census = people({2010: BASE[2020]} | BASE)
    counts = pd.concat([heads({2010: HEADS[2020]}), table("date,households\n2020,2750")])
    assert households(project_households(people(FUTURE), census, counts)) == pytest.approx(
        [2750, 3960]
    )


def test_without_ages_mean_size_follows_its_trend():
    census = table("date,population\n2010,1000\n2020,1000")
    counts = table("date,households\n2010,200\n2020,250")
    future = table("date,population\n2030,2000")
    result = project_households(future, census, counts, {"name": "mean_size_trend"} | UNDAMPED)
    assert households(result) == pytest.approx([2000 * (1 - 0.75**2 / 0.8)], rel=1e-5)
    for projected in (future, people({2030: (500,) * 4})):
        by_default = project_households(projected, census, counts)
        assert 500 < households(by_default)[0] < households(result)[0]
        assert warning_codes(by_default) == {"fallback"}


def test_members_make_a_fraction_of_a_household_each():
    rates = table("""
        age,household_size,membership_rate
        0-19,4,1
        20+,1,0.2
        20+,4,0.8""")
    result = project_households(people(BASE), rates=rates)
    assert households(result) == pytest.approx([1000 + 1200 + 1200])
    assert result.warnings == []


def test_people_in_institutions_form_no_households():
    barracks = table("age,population\n20-24,1000")
    result = project_households(
        people(BASE | {2030: (4000, 5000, 2000, 1000)}, area="A"),
        people(BASE, area="A"),
        heads(HEADS, area="A"),
        institutions=barracks.assign(age="20-39"),
    )
    assert households(result) == pytest.approx([2500, 2500 + 900])
    assert result["households"]["household_population"].tolist() == [9000, 11000]


def test_a_surplus_of_dwellings_is_used_before_any_are_built():
    future = table("date,population\n2020,1800\n2021,900\n2022,1800")
    rates = table("headship_rate\n0.5")
    result = project_households(future, rates=rates, vacancy_rate=0.1, replacement_rate=0.1)
    np.testing.assert_allclose(
        result["dwellings"].iloc[:, 1:], [[1000, np.nan, np.nan], [500, 100, 0], [1000, 90, 190]]
    )
    own = project_households(future, rates=rates, dwelling_rates=table("vacancy_rate\n0.5"))
    assert own["dwellings"]["dwellings"][0] == 1800


def test_variants_bands_and_parents_are_carried_and_rounded_figures_add_up():
    areas = pd.concat(people(FUTURE, area=a, name=a.lower(), parent="P") for a in "AB")
    high = areas.assign(variant="high", population=areas["population"] * 1.0007)
    high = high.assign(lower=high["population"] * 0.9, upper=high["population"] * 1.2)
    projected = pd.concat([areas.assign(variant="low"), high])
    counts = heads({2020: (1800, 2000, 1200)}, area="P")
    result = project_households(projected, areas[areas["date"] == 2020], counts, round=True)
    first = result["households"]
    assert first["households"].tolist() == [2502, 3603] * 2 + [2500, 3600] * 2
    assert first["upper"][1] == round(3600 * 1.0007 * 1.2)
    assert first["lower"][4:].isna().all()
    assert first["name"].tolist()[:4] == ["a", "a", "b", "b"]
    by_age = result["by_age"].groupby(["variant", "area", "date"])["households"].sum()
    assert by_age.tolist() == first["households"].tolist()
    assert result["parents"].query("area == 'P'")["households"].tolist() == [5004, 7206, 5000, 7200]


def test_an_area_without_counts_is_left_out_and_so_is_its_parents_sum():
    projected = pd.concat(people(FUTURE, area=area) for area in "ABC")
    result = project_households(projected, None, pd.concat(heads(HEADS, area=a) for a in "AB"))
    assert households(result) == pytest.approx([2500, 3600] * 2)
    assert [(w.code, w.areas) for w in result.warnings] == [("area_left_out", ("C",))]
    assert result["parents"].empty


def test_censuses_that_have_only_totals_at_some_dates_serve():
    census = pd.concat([table("date,population\n2000,8000"), people(BASE)])
    counts = table("date,households\n2000,1600\n2020,2500")
    result = project_households(people(FUTURE), census, counts)
    assert households(result)[0] == pytest.approx(2500)
    assert "no_population" in warning_codes(result)


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ({}, "missing"),
        ({"households": heads({1990: HEADS[2020]})}, "missing_rows"),
        ({"rates": table("age,headship_rate\n20+,45")}, "out_of_range"),
        ({"rates": table("age,membership_rate\n20+,1")}, "missing_column"),
        ({"rates": table("sex,headship_rate\nmale,0.5")}, "missing_sex"),
        ({"households": heads(HEADS), "vacancy_rate": 5}, "out_of_range"),
    ],
)
def test_what_cannot_be_used_is_refused(arguments, code):
    assert faults_of(project_households, people(FUTURE), **arguments)[0].code == code


@pytest.fixture
def chicago(reference):
    return read_csv(reference / "data/methods/headship-chicago.csv")


def test_chicagos_households_are_reproduced(chicago):
    apart = chicago.assign(population=chicago["population"] - chicago["household_population"])
    published = chicago.groupby(["area", "date"])["households"].sum().tolist()
    result = project_households(chicago, rates=chicago, institutions=apart)
    assert households(result) == pytest.approx(published, abs=7.5)  # 15 rounded rows each
    base = chicago[chicago["date"] == "2020-07-01"]
    counted = project_households(chicago, base, base, institutions=apart)
    assert households(counted) == pytest.approx(published, rel=1e-4)


def test_the_standard_comes_near_chicagos_own_rates(chicago):
    published = chicago.groupby(["area", "date"], as_index=False)["households"].sum()
    result = project_households(chicago, None, published[published["date"] == "2010-07-01"])
    assert households(result) == pytest.approx(published["households"].tolist(), rel=0.02)


def test_students_are_taken_from_their_own_ages_and_not_from_children():
    """Ages 18-24 hold 400 of the 4,000 aged 0-19, and 750 of the 3,000 aged 20-39."""
    rates, students = table("age,headship_rate\n20+,0.5"), table("age,population\n18-24,575")
    result = project_households(people(BASE, area="A"), rates=rates, institutions=students)
    assert households(result) == pytest.approx([0.5 * (6000 - 375)])


@pytest.mark.parametrize("top", [None, "Region"])
def test_a_run_s_parents_are_projected_and_not_counted_twice(top):
    doubled = {date: [2 * count for count in row] for date, row in FUTURE.items()}
    parts = [people(FUTURE, area=area, parent="Region") for area in "AB"]
    parts += [people(doubled, area=area) for area in {top, "Region"}]
    of_all = heads({2020: [2 * count for count in HEADS[2020]]})
    result = project_households(pd.concat(parts), households=of_all)

    each = 0.3 * 3000 + 0.5 * 3000 + 0.6 * 2000
    areas, parents = (result[n].query("date == '2030-07-01'") for n in ("households", "parents"))
    assert areas["households"].tolist() == pytest.approx([each, each, *[2 * each] * len(parts[2:])])
    assert parents["households"].tolist() == pytest.approx([2 * each, 2 * each])


def test_parents_of_parents_pass_their_rates_down():
    nesting = {"A": "Region", "Region": "Country", "Country": None, None: None}
    projected = pd.concat(people(BASE, area=area, parent=above) for area, above in nesting.items())
    rates = table("area,age,headship_rate\nCountry,20+,0.5\n,20+,0.4")
    assert households(project_households(projected, rates=rates)) == [3000, 3000, 3000, 2400]


def test_a_capital_with_the_name_of_its_state_is_part_of_it():
    projected = pd.concat(people(BASE, area=area, parent="Sucre") for area in ("Sucre", "Yotala"))
    result = project_households(projected, households=heads(HEADS, area="Sucre"))
    assert result["parents"]["households"].tolist() == pytest.approx([5000, 5000])
