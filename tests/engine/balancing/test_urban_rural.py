import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from censal.balancing import balance_table, project_urban_rural
from tests.support import faults_of, table, warning_codes

# Granados's example (I.B.3), with her "rest" as the urban part.
CENSUSES = table("""
    date,residence,population
    1960,urban,2500
    1960,rural,150
    1970,urban,2800
    1970,rural,160
""")
PROJECTION = table("date,population\n1980,3300")
AGES = ["0-14", "15-64", "65+"]


def by_age(counts, **axes):
    axes |= {"sex": ["female", "male"], "age": AGES}
    cells = pd.MultiIndex.from_product(axes.values(), names=list(axes)).to_frame(index=False)
    return cells.assign(population=np.ravel(counts))


def detailed(random, least=1):
    counts = random.integers(least, least + 30, (2, 2, 2, 3))
    census = by_age(counts, date=[2010, 2020], residence=["urban", "rural"])
    return census, by_age(random.integers(0, 90, (2, 3)), date=[2030])


def rural(*args, **options):
    return project_urban_rural(*args, **options)["totals"]["rural"].tolist()


def test_the_growth_differential_gives_granadoss_share():
    totals = project_urban_rural(CENSUSES, PROJECTION)["totals"]
    assert totals["urban_share"][0] == pytest.approx(0.9484, abs=5e-5)


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("rural_trend", 160 * 160 / 150),
        ({"name": "rural_trend", "curve": "linear"}, 170),
        ({"name": "rural_trend", "rate": -0.01}, 160 * np.exp(-0.1)),
        ({"name": "growth_differential", "future_factor": 0}, 3300 * 160 / 2960),
        ({"name": "growth_differential", "differential": 0.02}, 3300 / (1 + 17.5 * np.exp(0.2))),
        (
            {"name": "growth_differential", "differential": 0.02}
            | {"future_factor": 0, "transition_years": 10},
            3300 / (1 + 17.5 * np.exp(0.1)),
        ),
    ],
)
def test_each_option_follows_its_formula(method, expected):
    assert rural(CENSUSES, PROJECTION, method) == pytest.approx([expected])


def test_the_path_passes_through_every_census():
    censuses = pd.concat(
        [CENSUSES, table("date,residence,population\n1950,urban,9\n1950,rural,91")]
    )
    totals = table("date,population\n1950,100\n1960,2650\n1970,2960")
    assert rural(censuses, totals) == pytest.approx([91, 150, 160])


@pytest.mark.parametrize(
    ("age_method", "fit"),
    [("square_table", "iterative_proportional_fitting"), ("dichotomous", "minimum_chi_square")],
)
def test_ages_are_those_of_the_general_fit(age_method, fit):
    census, projection = detailed(np.random.default_rng(2))
    result = project_urban_rural(census, projection, age_method=age_method)
    totals = result["totals"].melt(
        value_vars=["urban", "rural"], var_name="residence", value_name="population"
    )
    seed = census.query("date == 2020").drop(columns="date")
    expected = balance_table(seed, [totals, projection], fit)["table"]
    both = result["population"].merge(expected, on=["residence", "sex", "age"])
    assert both["population_x"].tolist() == pytest.approx(both["population_y"].tolist(), abs=1e-6)


@settings(max_examples=10)
@given(
    st.integers(0, 10**6),
    st.sampled_from(["growth_differential", "rural_trend"]),
    st.sampled_from(["square_table", "dichotomous"]),
    st.booleans(),
    st.booleans(),
)
def test_both_margins_hold_whatever_is_empty(seed, method, age_method, by_sex, whole):
    census, projection = detailed(np.random.default_rng(seed), least=-12)
    census["population"] = census["population"].clip(0) + (census["age"] == "65+") * (
        census["residence"] == "rural"
    )
    options = {"age_method": age_method, "by_sex": by_sex, "round": whole}
    cells = project_urban_rural(census, projection, method, **options)["population"]
    values = cells["population"].to_numpy().reshape(2, 6)
    keys = ["date", "sex"] if by_sex else ["date"]
    sums = (
        frame.groupby([*keys, *more], as_index=False)["population"].sum()
        for frame, more in ((census, ["residence"]), (projection, []))
    )
    expected = sum(rural(*sums, method, by_sex=by_sex))
    assert values[1].sum() == pytest.approx(expected, abs=1 + by_sex if whole else 1e-6)
    assert values.sum(axis=0) == pytest.approx(projection["population"])
    assert (values >= 0).all()
    assert not whole or (values % 1 == 0).all()


def test_earlier_censuses_need_no_ages_and_finer_ages_are_added_up():
    census, projection = detailed(np.random.default_rng(3))
    earlier = census.query("date == 2010").groupby(["date", "residence", "sex"], as_index=False)
    last = census.query("date == 2020")
    mixed = pd.concat([earlier["population"].sum().assign(age="unknown"), last])
    oldest = table("date,sex,age,population\n2030,female,80+,0\n2030,male,80+,0")
    finer = pd.concat([projection.replace({"65+": "65-79"}), oldest.astype({"date": int})])
    assert rural(mixed, finer) == pytest.approx(rural(census, projection))
    assert "ages_regrouped" in warning_codes(project_urban_rural(mixed, finer))


def test_odd_areas_are_marked_and_do_not_fail_the_run():
    censuses = pd.concat(
        [
            CENSUSES.assign(area="usual"),
            CENSUSES[2:].assign(area="new"),
            CENSUSES[::2].assign(area="city"),
            CENSUSES.assign(area="boom", population=[10, 10, 10, 1000]),
        ]
    )
    projection = pd.concat(PROJECTION.assign(area=area) for area in censuses["area"].unique())
    totals = project_urban_rural(censuses, projection, "rural_trend")["totals"].set_index("area")
    assert totals["rural"].to_dict() == pytest.approx(
        {"boom": 3300, "city": 0, "new": 3300 * 160 / 2960, "usual": 160 * 160 / 150}
    )
    assert totals["fallback"].dropna().to_dict() == {
        "boom": "capped",
        "city": "constant_share",
        "new": "constant_share",
    }


def test_an_area_without_a_census_is_named():
    (fault,) = faults_of(
        project_urban_rural, CENSUSES.assign(area="A"), PROJECTION.assign(area="B")
    )
    assert fault.message == "Add rows for area 'B'."


@pytest.mark.parametrize(
    "method",
    [
        "growth_differential",
        {"name": "growth_differential", "differential": 0.02},
        {"name": "rural_trend", "rate": -0.01},
        {"name": "rural_trend", "rate": -0.01, "curve": "linear"},
    ],
)
@pytest.mark.parametrize("urban", [0, 2500])
def test_each_census_is_divided_as_counted_whatever_the_trend(method, urban):
    censuses = CENSUSES.assign(population=[urban, 5000 - urban, 3000, 4000])
    totals = table("date,population\n1960,5000\n1960-07-02,5000\n1970,7000")
    assert rural(censuses, totals, method) == pytest.approx([5000 - urban] * 2 + [4000], abs=1)


def test_an_earlier_census_may_leave_sex_and_age_blank():
    census, projection = detailed(np.random.default_rng(3))
    earlier = census.query("date == 2010").groupby(["date", "residence"], as_index=False)
    joined = pd.concat([earlier["population"].sum(), census.query("date == 2020")])
    expected = project_urban_rural(census, projection)["population"]
    pd.testing.assert_frame_equal(project_urban_rural(joined, projection)["population"], expected)


def test_an_area_without_a_census_is_left_out_from_among_others():
    censuses = pd.concat(CENSUSES.assign(area=area) for area in "AB")
    result = project_urban_rural(censuses, pd.concat(PROJECTION.assign(area=a) for a in "ABC"))
    assert result["totals"]["area"].tolist() == ["A", "B"]
    assert [(each.code, each.areas) for each in result.warnings] == [("area_left_out", ("C",))]
