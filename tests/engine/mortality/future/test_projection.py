import numpy as np
import pandas as pd
import pytest

from censal.cohorts import project_cohorts
from censal.errors import InputError
from censal.mortality import build_life_tables, project_mortality
from censal.mortality.future.catalogue import METHODS
from censal.mortality.future.lee_carter import LeeCarter, RandomWalk
from censal.mortality.future.levels import five_year_gain

AGES = ["0", "1-4", *(f"{a}-{a + 4}" for a in range(5, 85, 5)), "85+"]
BASE = np.r_[0.03, 0.002, 0.0004 + 0.00006 * np.exp(0.09 * np.arange(7.5, 95, 5)[:17])]
PACE = np.linspace(0.03, 0.008, len(AGES))
OPTIONS = {"linear": {"target": 85, "target_year": 2060}}


def rates(years=(1990, 2000, 2010, 2020), area="A", paces=(1, 1)):
    """Each log rate falls on a straight line."""
    return pd.concat(
        pd.DataFrame({"area": area, "date": year, "sex": sex, "age": AGES}).assign(
            mx=level * BASE * np.exp(-pace * PACE * (year - 1990))
        )
        for year in years
        for sex, level, pace in zip(("female", "male"), (1, 1.4), paces, strict=True)
    )


def levels(female, male, year=2020):
    return pd.DataFrame(
        {"date": year, "sex": ["female", "male"], "life_expectancy": [female, male]}
    )


def people(sizes, parent="P"):
    ages = ["0-4", *AGES[2:]]
    return pd.concat(
        pd.DataFrame(
            {"area": area, "parent": parent, "date": 2020, "sex": sex, "age": ages}
        ).assign(population=size / 36)
        for area, size in sizes.items()
        for sex in ("female", "male")
    )


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.mark.parametrize("name", [method.name for method in METHODS])
def test_every_method_gives_back_the_past_and_rates_that_have_its_level(name):
    methods = [{"name": name, **OPTIONS.get(name, {})}]
    result = project_mortality(None, [2010, 2020, 2045, 2120], methods, rates=rates(), interval=0.8)
    level = result["life_expectancy"]
    np.testing.assert_allclose(result["rates"]["mx"][: 4 * len(AGES)], rates([2010, 2020])["mx"])
    tables = build_life_tables(result["rates"])["indicators"]
    np.testing.assert_allclose(level["life_expectancy"], tables["life_expectancy"], atol=1e-3)
    assert level["life_expectancy"].between(level["lower"], level["upper"]).all()
    alone = project_mortality(None, [2045], methods, rates=rates())["life_expectancy"]
    np.testing.assert_allclose(alone["life_expectancy"], level["life_expectancy"][4:6])


@pytest.mark.parametrize("name", ["rate_trend", "lee_carter", "lee_miller", "li_lee"])
def test_straight_log_rates_go_straight_on_from_uneven_dates(name):
    result = project_mortality(None, [2050], [name], rates=rates((1990, 1993, 2011, 2020)))
    np.testing.assert_allclose(result["rates"]["mx"], rates([2050])["mx"], rtol=1e-6)


def test_survival_ratios_close_on_one_at_their_past_pace():
    past = build_life_tables(rates((2000, 2020)))["survival_ratios"]["survival"].to_numpy()
    first, second = -np.log(past.reshape(2, -1))
    result = project_mortality(None, [2040], ["survival_trend"], rates=rates((2000, 2020)))
    ratios = build_life_tables(result["rates"])["survival_ratios"]["survival"]
    np.testing.assert_allclose(ratios, np.exp(-(second**2) / first), atol=0.002)


def test_li_lee_holds_together_the_sexes_that_lee_carter_lets_part():
    past = rates(paces=(1.2, 0.4))
    result = project_mortality(None, [2020, 2060], ["lee_carter", "li_lee"], rates=past)
    mx = result["rates"].query("age == '20-24'")["mx"].to_numpy().reshape(2, 2, 2)
    (_, apart), (now, coherent) = mx[..., 1] / mx[..., 0]
    assert apart == pytest.approx(now * np.exp(0.8 * PACE[5] * 40))
    assert coherent <= now * 1.001


def test_the_un_gains_the_same_each_five_years_as_its_curve():
    # At the middle of its fall, the male curve is about halfway from its peak to its last pace.
    assert five_year_gain(np.r_[66.85, 200], np.ones(2)) == pytest.approx([1.56, 0.401], abs=0.01)
    path = project_mortality(levels(70, 66.85), [2025], ["un_gains"])["life_expectancy"]
    assert path["life_expectancy"][1] == pytest.approx(66.85 + 1.56, abs=0.01)


def test_a_logistic_is_carried_on_and_a_lone_date_falls_back():
    def curve(year):
        return 25 + 67 / (1 + np.exp(-0.02 * (year - 1960)))

    past = pd.DataFrame({"area": ["A", "A", "B"], "date": [2000, 2020, 2020]})
    result = project_mortality(
        past.assign(life_expectancy=curve(past["date"])), [2070], ["logistic"]
    )
    assert result["life_expectancy"]["life_expectancy"][0] == pytest.approx(curve(2070))
    assert result["life_expectancy"]["fallback"].isna().tolist() == [True, False]
    assert "sex" not in result["rates"]


def test_a_target_is_for_the_mean_of_the_sexes():
    method = {"name": "linear", "target": 80, "target_year": 2040}
    path = project_mortality(levels(78, 72), [2030, 2060], [method])["life_expectancy"]
    assert path["life_expectancy"].tolist() == [80.5, 74.5, 83, 77]


def test_rates_lend_their_pattern_to_a_history_of_levels():
    table = rates([2020]).drop(columns="area")
    e0 = build_life_tables(table)["indicators"]["life_expectancy"]
    result = project_mortality(levels(*e0), [2020], rates=table)
    np.testing.assert_allclose(result["rates"]["mx"], table["mx"], rtol=1e-6)


def test_an_age_without_deaths_does_not_stay_deathless():
    table = rates([2020])
    result = project_mortality(
        rates=table.assign(mx=table["mx"] * (table["age"] != "5-9")), until=2025
    )
    mx = result["rates"].query("age == '5-9'")["mx"]
    assert (mx > 0).tolist() == [False, False, True, True]
    assert "zero_rates_replaced" in codes(result)


def test_a_bad_area_is_left_out_and_other_age_groups_are_regrouped():
    short = build_life_tables(rates(area="B"), open_age=70)["life_table"]
    bad = rates(area="C").query("age != '30-34'")
    result = project_mortality(rates=pd.concat([rates(), rates(area="D"), short, bad]), until=2030)
    assert set(result["rates"]["area"]) == {"A", "B", "D"}
    assert list(result["rates"]["age"].unique()) == AGES
    assert {"area_left_out", "ages_regrouped"} <= codes(result)


def small_areas(factor=1, **options):
    sizes = {"high": 1e6, "low": 1e6, "mid": 1e6, "tiny": 36}
    deaths = pd.DataFrame({"area": list(sizes), "date": 2020, "deaths": [3e4, 2e4, 2.5e4, 0]})
    return project_mortality(
        levels(78, 72).assign(area="P"),
        population=people(sizes),
        deaths=deaths.assign(deaths=deaths["deaths"] * factor),
        **options,
    )


def test_differentials_are_shrunk_by_size_and_converge():
    result = small_areas(dates=[2020, 2030, 2040], convergence_years=20)
    found = result["differentials"]["differential"]
    assert found.tolist() == pytest.approx([1.2, 0.8, 1, 0.97], abs=0.01)
    mx = result["rates"]["mx"].to_numpy().reshape(4, 3, -1)
    ratio = np.array([1.5, 1.1 / 0.9, 1])[:, None] * np.ones(mx.shape[-1])
    np.testing.assert_allclose(mx[0] / mx[1], ratio, atol=0.002)


def test_a_register_that_misses_half_everywhere_gives_the_same_differentials():
    whole, half = (small_areas(factor, dates=[2030]) for factor in (1, 0.5))
    np.testing.assert_allclose(
        *(r["differentials"]["differential"][:3] for r in (whole, half)), 1e-3
    )
    assert "register_disagrees" in codes(half)


@pytest.mark.parametrize("table", ["life_expectancy", "rates"])
def test_total_deaths_set_a_level_at_which_a_projection_has_as_many(table):
    single = pd.DataFrame(
        {"age": [*map(str, range(90)), "90+"], "population": np.linspace(900, 20, 91)}
    )
    census = pd.concat(single.assign(date="2020-01-01", sex=sex) for sex in ("female", "male"))
    deaths = pd.DataFrame({"date": [2020], "deaths": [800]})
    result = project_mortality(None, [2020], population=census, deaths=deaths)
    fertility = {"tfr": pd.DataFrame({"tfr": [2.8]})}
    run = project_cohorts(
        census, until="2021-01-01", mortality={table: result[table]}, fertility=fertility
    )
    assert run["components"]["deaths"][0] == pytest.approx(800, rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"dates": [2030]}, "Give life_expectancy or rates"),
        ({"life_expectancy": levels(78, 72)}, "one of dates and until"),
        ({"life_expectancy": levels(78, 72), "until": 2010}, "after the last known"),
        ({"life_expectancy": levels(78, 72), "until": 2030, "methods": ["li_lee"]}, "rates by age"),
        ({"rates": rates(), "until": 2030, "methods": ["linear"]}, "both `target`"),
        ({"rates": rates(), "until": 2030, "population": people({"A": 9})}, "together"),
        ({"rates": rates(), "until": 2030, "interval": 80}, "from 0.01"),
    ],
)
def test_faults_name_their_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        project_mortality(**arguments)


@pytest.fixture(scope="module")
def france(reference):
    names = ("mx", "ages", "kt", "drift", "forecast")
    return {n: pd.read_csv(reference / f"data/methods/lee-carter-france-{n}.csv") for n in names}


def test_lee_carter_finds_the_published_parameters_of_france(france):
    model = LeeCarter.fit(np.log(france["mx"]["mx"].to_numpy()).reshape(1, -1, 101))
    np.testing.assert_allclose(model.ax[0], france["ages"]["ax"], rtol=1e-8)
    np.testing.assert_allclose(model.bx[0], france["ages"]["bx"], rtol=1e-7)
    walk = RandomWalk.fit(np.arange(1950.0, 2007), model.kt)
    published = france["drift"].loc[0, ["drift", "sigma"]].tolist()
    assert [walk.drift.item(), walk.sigma.item()] == pytest.approx(published)


@pytest.mark.parametrize("jump_off", ["fit", "actual"])
@pytest.mark.parametrize("adjust", ["none", "deaths", "life_expectancy"])
def test_lee_carter_gives_the_published_forecast_of_france(france, adjust, jump_off):
    published = france["forecast"].query("adjust == @adjust and jump_off == @jump_off")
    method = {"name": "lee_carter", "adjust": adjust, "jump_off": jump_off}
    result = project_mortality(None, published["date"], [method], rates=france["mx"], interval=0.8)
    columns = ["life_expectancy", "lower", "upper"]
    # The source's life table has deaths at the middle of each year of age, and ours Greville's.
    np.testing.assert_allclose(result["life_expectancy"][columns], published[columns], atol=0.02)


@pytest.mark.parametrize("later", [(2005, 2015, 2020), (2013, 2016, 2020)])
def test_li_lee_finds_the_pace_of_areas_with_dates_of_their_own(later):
    past = pd.concat([rates((1990, 2000, 2010)), rates(later, "B")])
    result = project_mortality(None, [2050], ["li_lee"], rates=past)
    np.testing.assert_allclose(result["rates"]["mx"], np.tile(rates([2050])["mx"], 2), rtol=1e-6)
