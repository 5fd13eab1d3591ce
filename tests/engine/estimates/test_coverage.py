import numpy as np
import pandas as pd
import pytest

from censal.ages import redate_population
from censal.errors import InputError
from censal.estimates import estimate_by_stable_population, estimate_coverage
from censal.fertility import estimate_by_reverse_survival, project_fertility
from censal.mortality import build_life_tables
from tests.engine.migration.world import MORTALITY, World
from tests.support import table


@pytest.fixture(scope="module")
def world():
    return World({"Still": 0})


def missing(census, **by_age):
    """The census, less a share of the children at some ages."""
    shares = census["age"].map({"0-4": by_age.get("young", 0), "5-9": by_age.get("old", 0)})
    return census.assign(population=census["population"] * (1 - shares.fillna(0)))


def cells(table):
    return (
        table.astype({"date": str, "sex": str, "age": str})
        .set_index(["date", "sex", "age"])["population"]
        .sort_index()
    )


@pytest.mark.parametrize("source", ["mortality", "deaths"])
def test_births_bring_back_the_children_that_were_missed(world, source):
    true = world.censuses(12)
    given = (
        {"mortality": MORTALITY} if source == "mortality" else {"deaths": world.registers["deaths"]}
    )
    result = estimate_coverage(
        missing(true, young=0.08, old=0.03), births=world.registers["births"], **given
    )
    assert result["coverage"]["omission_rate"].tolist() == pytest.approx(
        [0.08, 0.03] * 2, abs=0.002
    )
    np.testing.assert_allclose(cells(result["population"]), cells(true), rtol=0.002)


def test_a_later_census_corrects_the_earlier_and_lends_itself_the_rate(world):
    true = world.censuses(0, 10)
    result = estimate_coverage(missing(true, young=0.1, old=0.02), mortality=MORTALITY)
    np.testing.assert_allclose(cells(result["population"]), cells(true), rtol=0.006)
    assert "omission_carried" in {w.code for w in result.warnings}


def test_an_incomplete_register_takes_no_child_away(world):
    births = world.registers["births"]
    result = estimate_coverage(
        world.censuses(12), births=births.assign(births=births["births"] * 0.8), mortality=MORTALITY
    )
    assert (result["population"]["population"] == result["population"]["observed_population"]).all()
    assert "more_than_expected" in {w.code for w in result.warnings}


def test_moves_between_siblings_are_not_omission_by_parent():
    world = World({"In": 800, "Out": -800})
    given = {
        "population": world.censuses(12),
        "births": world.registers["births"],
        "mortality": MORTALITY,
    }
    assert estimate_coverage(**given)["coverage"]["omission_rate"].max() > 0.05
    pooled = estimate_coverage(**given, by_parent=True)["coverage"]["omission_rate"]
    people = given["population"].groupby(["date", "sex", "age"], as_index=False)["population"].sum()
    births = given["births"].groupby("date", as_index=False)["births"].sum()
    whole = estimate_coverage(people, births=births, mortality=MORTALITY)["coverage"]
    np.testing.assert_allclose(pooled, np.tile(whole["omission_rate"], 2))


def test_stated_rates_hold_for_their_own_date_sex_and_age(world):
    omission = pd.DataFrame(
        {"date": ["2012-01-01"], "sex": "male", "age": "0-9", "omission_rate": 0.2}
    )
    table = estimate_coverage(world.censuses(0, 12), omission=omission)["population"]
    raised = table[table["population"] != table["observed_population"]]
    assert raised[["date", "sex", "age"]].to_numpy().tolist() == [
        ["2012-01-01", "male", a] for a in ("0-4", "5-9")
    ]
    np.testing.assert_allclose(raised["population"], 1.25 * raised["observed_population"])


def stable(growth=0.02, date="2000-01-01", life_expectancy=55):
    """Women and men by single years, with their death rates, from exp(−r x) Lx."""
    levels = pd.DataFrame(
        {"sex": ["female", "male"], "life_expectancy": life_expectancy + np.r_[2.5, -2.5]}
    )
    table = build_life_tables(life_expectancy=levels, ages="single")["life_table"]
    age = np.tile(np.arange(101), 2)
    people = table["person_years"] * np.exp(-growth * (age + 0.5)) * np.repeat([1, 1.05], 101)
    return table[["sex", "age", "mx"]].assign(date=date, population=people)


@pytest.mark.parametrize(
    "method",
    [
        {"name": "growth_balance", "to_age": 69},
        {"name": "extinct_generations", "coverage": "fitted"},
    ],
)
def test_the_deaths_and_the_people_that_were_missed_are_found(method):
    first = stable()
    second = first.assign(date="2010-01-01", population=first["population"] * np.exp(0.2))
    dead = first["mx"] * first["population"] * np.expm1(0.2) / 0.02
    deaths = first[["sex", "age", "date"]].assign(end_date="2010-01-01", deaths=0.7 * dead)
    censuses = pd.concat([first, second.assign(population=0.95 * second["population"])])
    result = estimate_coverage(censuses, method, deaths=deaths, interval=0.95)
    found = result["coverage"].dropna(subset="death_completeness")
    assert found["death_completeness"].tolist() == pytest.approx([0.7, 0.7], abs=0.02)
    assert found["omission_rate"].tolist() == pytest.approx([0.05, 0.05], abs=0.006)
    assert (found["death_completeness_lower"] < found["death_completeness"]).all()
    np.testing.assert_allclose(
        cells(result["population"]), cells(pd.concat([first, second])), rtol=0.006
    )
    e0 = build_life_tables(deaths=result["deaths"])["indicators"]["life_expectancy"]
    assert e0.tolist() == pytest.approx([57.5, 52.5], abs=0.7)


def test_a_method_without_its_tables_says_what_it_needs(world):
    with pytest.raises(InputError, match="deaths between them by age"):
        estimate_coverage(world.censuses(0, 10), "growth_balance", **world.registers)


@pytest.mark.parametrize("case", range(8))
def test_the_published_completeness_of_south_africa(reference, case):
    table = pd.read_csv(reference / "data/methods/completeness-south-africa.csv")
    published = pd.read_csv(reference / "data/methods/completeness-south-africa-expected.csv").loc[
        case
    ]
    censuses = pd.concat(
        table[["sex", "age"]].assign(date=table[date], population=table[people])
        for date, people in (("date", "start_population"), ("end_date", "end_population"))
    )
    method = {"name": "growth_balance", "line": published["line"]}
    if published["method"] == "seg":
        method = {
            "name": "extinct_generations",
            "open_life_expectancy": published["open_life_expectancy"],
        }
    flows = table.drop(columns="area")
    migrants = flows if published["migration"] else None
    found = estimate_coverage(censuses, method, deaths=flows, net_migration=migrants)[
        "coverage"
    ].iloc[-1]
    # The source counts days over 365, and we count months, so the interval differs by 0.04%.
    assert found["death_completeness"] == pytest.approx(published["completeness"], abs=0.001)
    if published["method"] == "ggb":
        assert found["relative_coverage"] == pytest.approx(published["k1_over_k2"], abs=0.001)


@pytest.mark.parametrize("year", [8, 11])
@pytest.mark.parametrize("others", [(), (0,)])
def test_a_redated_census_is_near_the_population_of_that_date(world, year, others):
    moved = redate_population(
        world.censuses(*others, 10), f"{2000 + year}-01-01", mortality=MORTALITY
    )
    np.testing.assert_allclose(cells(moved["population"]), cells(world.censuses(year)), rtol=0.02)


def test_growth_is_geometric_in_total_or_by_age_and_a_census_comes_back():
    census = pd.DataFrame(
        {
            "date": [2000] * 2 + [2008] * 2,
            "age": ["0-29", "30+"] * 2,
            "population": [100, 100, 400, 100],
        }
    )

    def moved(date, method, **options):
        return redate_population(census, date, method, **options)["population"]["population"]

    assert moved(2012, "growth_by_age").tolist() == pytest.approx([800, 100])
    assert moved(2002, "same_structure").tolist() == pytest.approx([100 * 2.5**0.25] * 2)
    assert moved(2009, "auto", growth_rate=0.02).sum() == pytest.approx(500 * np.exp(0.02))
    assert moved(2008, "auto").tolist() == [400, 100]
    with pytest.raises(InputError, match="Project it instead"):
        moved(2020, "auto")


def test_reverse_survival_gives_back_the_births_of_a_simulation(world):
    found = estimate_by_reverse_survival(world.censuses(12), mortality=MORTALITY)["indicators"]
    true = world.registers["births"]["births"][2:].to_numpy().reshape(2, 5).sum(axis=1)
    np.testing.assert_allclose(found["births"], true, rtol=0.002)
    assert found["tfr"].tolist() == pytest.approx([2.6, 2.6], abs=0.05)
    assert len(project_fertility(found, [2030])["tfr"]) == 1


@pytest.mark.parametrize("given", ["growth_rate", "mortality", "census"])
def test_a_stable_population_gives_its_rates_and_undoes_misreported_ages(given):
    true = stable(0.025)
    heaped = true["population"].to_numpy().reshape(2, -1).copy()
    heaped[:, 40], heaped[:, 41] = heaped[:, 40] + heaped[:, 41], 0
    census, options = true.assign(population=heaped.ravel()), {}
    if given == "census":
        earlier = census.assign(date="1990-01-01", population=census["population"] / np.exp(0.25))
        census = pd.concat([earlier, census])
    else:
        options[given] = 0.025 if given == "growth_rate" else {"rates": true}
    result = estimate_by_stable_population(census, **options)
    rates = result["indicators"].loc[0]
    assert rates["crude_birth_rate"] == pytest.approx(205_000 / true["population"].sum(), rel=0.005)
    assert (rates["growth_rate"], rates["life_expectancy"]) == pytest.approx((0.025, 55), rel=0.005)
    around = true["age"].isin([*map(str, range(30, 50))]).to_numpy()
    np.testing.assert_allclose(
        result["population"]["population"][around], true["population"][around], rtol=0.01
    )


def test_a_stable_population_has_the_mortality_of_its_own_census():
    both = pd.concat(
        [stable(date="1980-01-01").assign(area="A"), stable(date="2000-01-01").assign(area="B")]
    )
    levels = pd.DataFrame({"date": ["1980-01-01", "2000-01-01"], "life_expectancy": [50, 60]})
    result = estimate_by_stable_population(both, mortality={"life_expectancy": levels})
    assert result["indicators"]["life_expectancy"].tolist() == pytest.approx([50, 60], abs=0.01)


def test_stated_rates_may_leave_out_an_area_that_has_another_open_group():
    lines = "area,date,age,population\nA,2020,0+,90\nB,2020,0-14,30\nB,2020,15+,70\nC,2020,0+,45"
    omission = pd.DataFrame({"area": ["A", "C"], "omission_rate": 0.1})
    result = estimate_coverage(table(lines), omission=omission)
    assert result["population"]["population"].tolist() == pytest.approx([100, 30, 70, 50])
    assert [(each.code, each.areas) for each in result.warnings] == [("not_corrected", ("B",))]


def test_the_last_census_takes_the_omission_of_the_groups_that_it_shares():
    children = table("date,age,population\n2000,0,170\n2000,1-4,750\n2010,0-4,900")
    older = pd.DataFrame({"age": ["5-9", "10-14", "15-19", "20+"], "population": 1000})
    both = pd.concat([children, older.assign(date="2000"), older.assign(date="2010")])
    found = estimate_coverage(both)["coverage"]
    assert found["age"].tolist() == ["0", "1-4", "5-9", "0-4", "5-9"]
    assert found["omission_rate"][3] == pytest.approx(1 - 920 / found["expected"][:2].sum())


def test_a_sex_that_a_register_leaves_out_is_warned_of():
    cells = table("sex,age\nfemale,0-4\nfemale,5+\nmale,0-4\nmale,5+")
    births = pd.DataFrame({"date": range(2005, 2010), "sex": "female", "births": 210})
    result = estimate_coverage(cells.assign(date="2010-01-01", population=1000), births=births)
    assert "missing_as_zero" in {each.code for each in result.warnings}
