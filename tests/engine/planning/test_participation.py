import pandas as pd
import pytest

from censal.errors import InputError
from censal.planning import project_participation
from tests.engine.planning.support import BASE, FUTURE, people
from tests.support import faults_of, table, warning_codes

RATES = table("""
    activity,age,rate
    work,20-39,0.8
    work,40-64,0.7
    pension,65+,0.5""")


def participants(result, activity):
    return result["participants"].query("activity == @activity")["participants"].tolist()


def test_each_activity_has_its_own_ages_and_units():
    per_unit = table("activity,unit,participants\npension,clerks,300")
    result = project_participation(people(FUTURE), RATES, per_unit=per_unit, round=True)
    assert result["participants"]["participants"].tolist() == [500, 3800, 1000, 4500]
    assert result["participants"]["eligible"].tolist() == [1000, 5000, 2000, 6000]
    assert result["units"]["units"].tolist() == [2, 4]
    assert result.warnings == []


def test_school_ages_are_cut_from_wider_groups():
    ages = ("0-4", "5-9", "10-14", "15+")
    projected = people({2020: (500, 500, 500, 9000), 2030: (400, 400, 400, 9000)}, ages)
    counts = table("activity,date,age,participants\nprimary,2020,6-11,630")
    result = project_participation(projected, counts=counts)
    assert participants(result, "primary") == pytest.approx([630, 504])
    assert result["by_age"]["rate"].tolist() == pytest.approx([1.05] * 2)
    assert warning_codes(result) == {"age_groups_interpolated", "rate_over_one"}


@pytest.mark.parametrize(
    ("counts", "others"),
    [
        ("activity,date,participants\nBásica,2020,450\nMedia,2020,9\nTotal,2020,459", ["Media"]),
        ("date,basica,media,total\n2020,450,9,459", ["Media"]),
        ("date,participants\n2020,450", []),
    ],
)
def test_a_level_follows_its_usual_ages_however_it_is_laid_out(counts, others):
    projected = people({2020: (500, 500, 9000), 2030: (300, 400, 9900)}, ("0-4", "5-9", "10+"))
    levels = {"Básica": "5-9", **dict.fromkeys(others)}
    result = project_participation(projected, counts=table(counts), levels=levels)
    assert set(result["participants"]["activity"]) == set(levels)
    assert participants(result, "Básica") == pytest.approx([450, 360])
    for level in others:  # With no ages, it follows the whole population.
        assert participants(result, level) == pytest.approx([9, 9.54])


def test_an_area_with_a_blank_for_a_level_has_none_of_it_and_is_named():
    projected = pd.concat(people(BASE, area=area) for area in "AB")
    counts = table("area,date,primary,secondary\nA,2020,50,\nB,2020,70,30")
    result = project_participation(
        projected, counts=counts, levels={"primary": "0-19", "secondary": "0-19"}
    )
    assert participants(result, "primary") == pytest.approx([50, 70])
    assert participants(result, "secondary") == pytest.approx([30])
    assert [(w.code, list(w.areas)) for w in result.warnings] == [("area_left_out", ["A"])]


@pytest.mark.parametrize(
    ("counts", "levels", "field"),
    [
        ("activity,date,participants\nprimary,2020,5", {"primery": "6-11"}, "levels"),
        ("date,primary\n2020,5", {"secondary": "12-17"}, "levels"),
        ("date,primary\n2020,5", {"primary": "young"}, "levels.primary"),
        ("date,age,primary\n2020,7,5", {"primary": "6-11"}, "levels.primary"),
    ],
)
def test_a_level_that_does_not_fit_the_counts_is_refused(counts, levels, field):
    with pytest.raises(InputError) as refusal:
        project_participation(people(FUTURE), counts=table(counts), levels=levels)
    assert [fault.field for fault in refusal.value.faults] == [field]


def test_a_cut_open_group_loses_nobody():
    rates = table("activity,age,rate\nall,0-79,1\nall,80+,1\nold,80+,1")
    result = project_participation(people(BASE), rates)
    assert participants(result, "all") == pytest.approx([10_000])
    assert 100 < participants(result, "old")[0] < 400


def test_a_rate_without_a_sex_or_an_area_holds_where_there_is_no_other():
    projected = pd.concat(people(BASE, area=a, sex=s) for a in "AB" for s in ("female", "male"))
    rates = table("""
        activity,area,sex,age,rate
        work,,,20-64,0.8
        work,,female,20-39,0.5
        work,B,,20-64,0.1
        pension,,,65+,1""")
    result = project_participation(projected, rates)
    assert participants(result, "work") == pytest.approx([4000 + 1500 + 1600, 1000])
    assert result["parents"]["participants"].tolist() == pytest.approx([4000, 8100])


def test_a_target_is_reached_in_a_line_and_leaves_other_ages_alone():
    projected = people(dict.fromkeys((2020, 2025, 2030, 2040), BASE[2020]))
    targets = table("activity,date,age,rate\nwork,2030,40-64,0.9\nwork,2025,65+,0.1")
    result = project_participation(projected, RATES, targets=targets)
    assert participants(result, "work") == pytest.approx([3800, 4100, 4300, 4300])
    effects = result["change"].query("activity == 'work'")["rate_effect"]
    assert effects.tolist() == pytest.approx([0, 300, 500, 500])


def test_counts_after_the_census_are_divided_by_the_projection():
    counts = table("activity,date,age,participants\npension,2020,65+,500\npension,2025,65+,900")
    result = project_participation(people(FUTURE), counts=counts, population=people(BASE))
    assert participants(result, "pension") == pytest.approx([500, 0.6 * 2000])


def test_a_trend_stays_within_its_bounds():
    rates = table("activity,date,age,rate\nwork,2019,20+,0.1\nwork,2020,20+,0.7")
    method = {"name": "rate_trend", "ceiling": 0.75}
    assert participants(project_participation(people(FUTURE), rates, method), "work") == (
        pytest.approx([0.7 * 6000, 0.75 * 8000])
    )


def test_pupils_move_up_a_grade_each_year():
    ages = ("0-5", "6", "7", "8", "9+")
    children = {2019: 100, 2020: 100, 2021: 200, 2022: 300, 2023: 300}
    projected = people({year: (600, n, 100, 100, 5000) for year, n in children.items()}, ages)
    counts = people({2019: (100, 50, 40), 2020: (80, 90, 25)}, ages[1:4], "participants")
    counts["activity"] = counts["age"].map({"6": "first", "7": "second", "8": "last"})
    result = project_participation(projected, None, "grade_progression", counts=counts)
    assert participants(result, "first") == pytest.approx([100, 80, 180, 270, 270])
    assert participants(result, "second") == pytest.approx([50, 90, 72, 162, 243])
    assert participants(result, "last") == pytest.approx([40, 25, 45, 36, 81])

    late, census = projected[projected["date"] == 2022], projected[projected["date"] <= 2020]
    alone = project_participation(late, None, "grade_progression", counts=counts, population=census)
    assert alone["participants"]["participants"].tolist() == pytest.approx([270, 162, 36])
    one_year = counts[counts["date"] == 2020]
    faults = faults_of(project_participation, projected, None, "grade_progression", counts=one_year)
    assert faults[0].code == "too_few_observations"


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ({}, "missing"),
        ({"rates": RATES.assign(rate=80)}, "out_of_range"),
        ({"rates": RATES.assign(activity="work").drop(index=1)}, "age_gap"),
        ({"rates": RATES, "per_unit": table("activity,unit,participants\nwrok,a,1")}, "no_match"),
        ({"rates": RATES, "counts": RATES.assign(date=2020, participants=1)}, "ambiguous_rows"),
        ({"rates": RATES, "method": "grade_progression"}, "invalid_option"),
    ],
)
def test_what_cannot_be_used_is_refused(arguments, code):
    assert faults_of(project_participation, people(FUTURE), **arguments)[0].code == code


def test_a_target_with_no_age_is_of_the_ages_that_take_part():
    rates = table("activity,age,rate\nschool,0-19,0.5")
    targets = table("activity,date,rate\nschool,2030,0.9")
    result = project_participation(people(FUTURE), rates, targets=targets)
    assert participants(result, "school") == pytest.approx([0.5 * 4000, 0.9 * 3000])
