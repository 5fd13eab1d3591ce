import numpy as np
import pandas as pd
import pytest

from censal.estimates import estimate_by_proration, estimate_by_vital_rates
from tests.support import censuses, faults_of, table, warning_codes

PEOPLE = np.array([10_000, 4_000, 300])
CENSUS = censuses(["2010-04-01"], A=[10_000], B=[4_000], C=[300])
CONTROL = pd.DataFrame({"date": [2015], "population": 15_000})
YEARS = [2009, 2010, 2011, 2015]
BIRTHS = np.array([[200, 210, 190, 220], [90, 100, 95, 120], [5, 7, 6, 0]])
DEATHS = np.array([[80, 85, 90, 88], [30, 28, 35, 36], [3, 2, 4, 4]])


def register(column, counts, years=YEARS):
    frame = censuses(years, **dict(zip("ABC", counts, strict=False)))
    return frame.rename(columns={"population": column})


def janers_steps(events, drift=1):
    """Steps 5 to 12, as the source lists them."""
    base = events[:, :3].mean(axis=1)
    ratio = (base / PEOPLE) / (base.sum() / PEOPLE.sum()) * drift
    return events[:, 3] / (ratio * events[:, 3].sum() / 15_000)


def test_janers_fourteen_steps():
    births = register("births", BIRTHS)
    births["completeness"] = np.where((births.area == "B") & (births.date < 2015), 0.8, None)
    whole = BIRTHS / [[1, 1, 1, 1], [0.8, 0.8, 0.8, 1], [1, 1, 1, 1]]
    deaths = register("deaths", DEATHS)

    result = estimate_by_vital_rates(CENSUS, [2015], births=births, deaths=deaths, controls=CONTROL)

    steps, from_births, from_deaths = result["estimates"], janers_steps(whole), janers_steps(DEATHS)
    mean = np.append((from_births + from_deaths)[:2] / 2, from_deaths[2])
    assert steps["from_births"].tolist() == pytest.approx([*from_births[:2], np.nan], nan_ok=True)
    assert steps["from_deaths"].tolist() == pytest.approx(from_deaths)
    assert steps["mean"].tolist() == pytest.approx(mean)
    assert result["population"]["population"].tolist() == pytest.approx(mean / mean.sum() * 15_000)
    assert result["population"]["fallback"].tolist() == [np.nan, np.nan, "deaths_only"]


def test_the_trend_of_the_ratios():
    earlier = np.array([[70], [40], [3]])
    deaths = register("deaths", np.hstack([earlier, DEATHS]), [2000, *YEARS])
    population = pd.concat([CENSUS, CENSUS.assign(date="2000-04-01")])
    result = estimate_by_vital_rates(
        population, [2015], deaths=deaths, controls=CONTROL, trend=True
    )
    base = DEATHS[:, :3].sum(axis=1)
    drift = ((base / base.sum()) / (earlier[:, 0] / earlier.sum())) ** (5.25 / 10)
    assert result["estimates"]["from_deaths"].tolist() == pytest.approx(janers_steps(DEATHS, drift))


def test_by_sex_and_age_with_the_mothers_ages():
    cells = [(sex, age) for sex in ("female", "male") for age in ("0-14", "15-49", "50+")]

    def detailed(frame):
        return pd.concat(frame.assign(sex=sex, age=age) for sex, age in cells)

    deaths = detailed(register("deaths", DEATHS))
    deaths.loc[deaths.age == "50+", "deaths"] = np.tile(DEATHS[::-1].ravel(), 2)
    births = pd.concat(register("births", BIRTHS + 1).assign(age=a) for a in ("15-29", "30-49"))
    controls = detailed(CONTROL)
    controls.loc[controls.sex == "male", "population"] = 18_000
    options = {"births": births, "deaths": deaths, "controls": controls, "round": True}

    result = estimate_by_vital_rates(detailed(CENSUS), [2015], **options)

    steps = result["estimates"].set_index(["sex", "age"]).sort_index()
    mothers = steps.loc["female", "15-49"]
    assert mothers["from_births"].tolist() == pytest.approx(janers_steps(BIRTHS + 1))
    assert mothers["from_deaths"].tolist() == pytest.approx(janers_steps(DEATHS))
    assert steps.loc["male", "50+"]["mean"].tolist() == pytest.approx(
        1.2 * janers_steps(DEATHS[::-1])
    )
    assert steps.groupby(["sex", "age"])["population"].sum().tolist() == [15e3] * 3 + [18e3] * 3
    assert result.warnings == []


def test_a_missing_area_keeps_its_share_and_a_missing_year_is_named():
    deaths = register("deaths", DEATHS[:2])
    result = estimate_by_vital_rates(CENSUS, [2015], deaths=deaths[1:], controls=CONTROL)
    assert result["estimates"]["fallback"].tolist() == [np.nan, np.nan, "constant_share"]
    assert warning_codes(result) == {"fallback", "short_base"}
    (fault,) = faults_of(estimate_by_vital_rates, CENSUS, [2014], deaths=deaths)
    assert (fault.code, fault.value) == ("no_estimate", "2014-07-01")


SCHOOLING = table("""
    area,parent,date,sex,schooling,population
    A,P,2000,female,none,60
    A,P,2000,male,some,40
    A,P,2010,female,none,50
    A,P,2010,female,some,30
    A,P,2010,male,some,120
    B,P,2010,female,none,150
    B,P,2010,male,some,50
""")


def test_proration_by_the_last_census_and_by_the_trend():
    totals = table("area,date,population\nA,2020,1000\nB,2020,100\nNew,2020,10")
    result = estimate_by_proration(
        SCHOOLING, totals, ["last_census", "trend"], dimensions=["schooling"]
    )
    rows = result["population"]
    trend = np.array([0.25**2 / 0.6, 0.75 + 0.35])
    expected = [250, 750, *(1000 * trend / trend.sum()), 75, 25, 75, 25, 5, 5]
    assert rows["population"].tolist()[:10] == pytest.approx(expected)
    marks = [np.nan] * 6 + ["last_census"] * 2 + ["pooled_shares"] * 4
    assert rows["fallback"].tolist() == marks


def test_totals_of_a_parent_by_sex_are_spread_over_its_areas():
    totals = table("area,date,sex,population\nP,2012,female,460\nP,2012,male,341")
    rows = estimate_by_proration(SCHOOLING, totals, round=True)["population"]
    assert rows["population"].tolist() == [160, 241, 300, 100]
    assert rows.columns.tolist()[:5] == ["method", "area", "parent", "date", "sex"]


def test_proration_of_unknown_ages_and_its_faults():
    census = table("date,age,population\n2010,10+,60\n2010,5-9,10\n2010,0-4,10\n2010,unknown,20")
    result = estimate_by_proration(census, CONTROL)
    assert result["population"]["age"].tolist() == ["0-4", "5-9", "10+"]
    assert result["population"]["share"].tolist() == pytest.approx([0.125, 0.125, 0.75])
    assert (
        faults_of(estimate_by_proration, census, CONTROL, dimensions=["race"])[0].column == "race"
    )
    twice = pd.concat([census, census])
    assert faults_of(estimate_by_proration, twice, CONTROL)[0].code == "duplicate_row"
    nobody = census.assign(population=0)
    assert faults_of(estimate_by_proration, nobody, CONTROL)[0].code == "no_match"


def test_more_deaths_than_people_take_nobody_from_the_other_areas():
    deaths = register("deaths", [[80] * 4, [30] * 4, [3, 3, 3, 900]])
    result = estimate_by_vital_rates(CENSUS, [2015], deaths=deaths, controls=CONTROL)
    assert result["population"]["population"].tolist() == pytest.approx(PEOPLE * 15_000 / 14_300)
    assert result["population"]["fallback"].dropna().to_dict() == {2: "constant_share"}
    assert "more_events_than_people" in warning_codes(result)


def test_a_lone_area_is_told_that_its_events_do_not_count():
    births = register("births", BIRTHS[:1])
    result = estimate_by_vital_rates(CENSUS[:1], [2015], births=births, controls=CONTROL)
    assert "only_area" in warning_codes(result)


@pytest.mark.parametrize("method", ["last_census", "trend"])
def test_an_area_that_misses_a_census_is_not_prorated_to_zero(method):
    past = censuses([2000, 2010, 2020], A=[100, 200, 300], B=[50, 100, None])
    totals = pd.DataFrame({"date": [2024], "population": 600})
    result = estimate_by_proration(past, totals, [method])
    assert result["population"]["population"].tolist() == pytest.approx([400, 200])
    assert result["population"]["fallback"].dropna().to_dict() == {1: "not_counted"}
    assert warning_codes(result) == {"not_counted"}


def test_proration_names_the_areas_that_no_total_covers():
    (warning,) = estimate_by_proration(CENSUS, CONTROL.assign(area="A")).warnings
    assert (warning.code, warning.areas) == ("no_total", ("B", "C"))


def test_totals_may_have_wider_ages_than_the_census():
    census = pd.DataFrame(
        {"area": "A", "date": 2020, "age": ["0-14", "15-64", "65+"], "population": [10, 30, 5]}
    )
    totals = table("""
        area,date,age,population
        A,2024,0-64,80
        A,2024,65+,7
        New,2024,0-64,8
    """)
    result = estimate_by_proration(census, totals)["population"]
    assert result["population"].tolist() == pytest.approx([20, 60, 7, 2, 6])
    assert result["age"].tolist() == ["0-14", "15-64", "65+", "0-14", "15-64"]

    (fault,) = faults_of(estimate_by_proration, census, totals.replace("65+", "70+"))
    assert (fault.code, fault.row, fault.value) == ("age_mismatch", 2, "70+")


@pytest.mark.parametrize(("rows", "code"), [([0], "age_mismatch"), ([0, 1, 2], "missing_rows")])
def test_controls_that_lack_a_sex_keep_their_released_codes(rows, code):
    sexes = pd.DataFrame({"sex": ["female", "male"]})
    controls = pd.DataFrame({"date": [2015, 2016], "population": 15_000}).merge(sexes, how="cross")
    (fault,) = faults_of(
        estimate_by_vital_rates,
        CENSUS.merge(sexes, how="cross"),
        [2015],
        deaths=register("deaths", DEATHS),
        controls=controls.iloc[rows],
    )
    assert (fault.code, fault.table) == (code, "controls")
