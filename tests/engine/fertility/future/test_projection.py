import numpy as np
import pandas as pd
import pytest

from censal.cohorts import project_cohorts
from censal.errors import InputError
from censal.fertility import project_fertility
from censal.fertility.future.catalogue import METHODS
from censal.fertility.future.patterns import gompertz_drift, shipped_patterns

AGES = [f"{a}-{a + 4}" for a in range(15, 50, 5)]
PAST = {
    2000: [0.09, 0.16, 0.15, 0.10, 0.05, 0.02, 0.002],
    2010: [0.07, 0.13, 0.13, 0.10, 0.055, 0.015, 0],
}
RATES = pd.concat(pd.DataFrame({"date": y, "age": AGES, "asfr": r}) for y, r in PAST.items())
TARGET = {"target": 1.5, "target_year": 2030}


def tfr(**by_year):
    return pd.DataFrame({"date": [int(y[1:]) for y in by_year], "tfr": list(by_year.values())})


def path(table, dates, method):
    return project_fertility(table, dates, [method])["tfr"]["tfr"].to_numpy()


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
def test_every_method_gives_back_the_past_and_rates_that_add_up(method):
    spec = {"name": method.name} | (TARGET if method.name in ("linear", "logistic") else {})
    result = project_fertility(None, [2005, 2010, 2030, 2200], [spec], rates=RATES, interval=0.8)
    level, asfr = result["tfr"], result["rates"]["asfr"].to_numpy().reshape(4, -1)
    np.testing.assert_allclose(asfr[:2], [np.mean(list(PAST.values()), axis=0), PAST[2010]])
    np.testing.assert_allclose(5 * asfr.sum(axis=1), level["tfr"])
    assert (asfr >= 0).all()
    assert (level["lower"] < level["tfr"]).tolist() == [False, False, True, True]


def test_both_paths_reach_the_target_on_its_date_and_the_logistic_starts_slowly():
    dates = [2015, 2020, 2030, 2050]
    assert path(tfr(y2010=2.5), dates, {"name": "linear", **TARGET}).tolist() == [2.25, 2, 1.5, 1.5]
    early, *rest = path(tfr(y2010=2.5), dates, {"name": "logistic", **TARGET})
    assert 2.25 < early < 2.5
    assert rest == pytest.approx([2, 1.5, 1.5])


def test_a_falling_rate_keeps_its_ratio_and_a_rising_one_its_step():
    asfr = project_fertility(None, [2020], ["rate_trend"], rates=RATES)["rates"]["asfr"]
    assert asfr[[0, 3, 4, 6]].tolist() == pytest.approx([0.07**2 / 0.09, 0.1, 0.06, 0])


def test_the_three_phases_fall_and_then_recover():
    recovering = tfr(y2010=1.6, y2015=1.7, y2020=1.8)
    assert path(recovering, [2030], "un_phases") == pytest.approx(2.1 - 0.3 * 0.906**2)
    whole = path(tfr(y2020=7.5), range(2020, 2500, 5), "un_phases")
    assert whole[1] < 7.3
    assert whole.min() < 1.6 < whole[-1]


def test_quantiles_of_auto_are_the_ends_of_its_band():
    methods = [{"name": "auto", "label": str(q), "quantile": q} for q in (0.1, 0.5, 0.9)]
    table = project_fertility(tfr(y2020=2), [2040], methods, interval=0.8)["tfr"]
    assert table["tfr"].tolist() == pytest.approx(table.loc[1, ["lower", "tfr", "upper"]].tolist())


def test_a_shift_in_gompits_goes_on_at_a_halving_pace():
    standard = np.r_[-1, -0.2, 0.5, 1.3, 2.4, 4.0]

    def shares(shift):
        return np.diff(np.exp(-np.exp(-standard - shift)), prepend=0, append=1)

    past = np.array([[shares(0.2), shares(0)]])
    moved = gompertz_drift(np.r_[2010.0, 2020], past, past[:, -1], np.array([[10.0]]))
    np.testing.assert_allclose(moved[0, 0], shares(-0.02 * 5 / np.log(2)))


def test_single_ages_converge_on_the_late_pattern():
    single = pd.DataFrame({"date": 2020, "age": range(12, 52), "asfr": 0.05})
    method = {"name": "constant", "pattern": "late", "pattern_years": 20}
    asfr = project_fertility(None, [2040], [method], rates=single)["rates"]["asfr"].to_numpy()
    late = shipped_patterns().late
    np.testing.assert_allclose(asfr[3:-2].reshape(7, 5).sum(axis=1), 2 * late / late.sum())


@pytest.mark.parametrize("table", ["tfr", "rates"])
def test_total_births_set_rates_at_which_each_area_has_as_many(table):
    ages = [*map(str, range(80)), "80+"]
    census = pd.concat(
        pd.DataFrame({"area": area, "date": "2020-01-01", "sex": sex, "age": ages, "population": n})
        for area in "AB"
        for sex, n in (("female", 1e4), ("male", 3e4))
    )
    births = pd.DataFrame({"area": ["A", "B"], "date": 2020, "births": [15_000, 25_000]})
    result = project_fertility(None, [2020], population=census, births=births)
    assert result["tfr"]["tfr"].tolist() == pytest.approx([1.5, 2.5], abs=0.001)
    mortality = {"life_expectancy": pd.DataFrame({"life_expectancy": [90]})}
    run = project_cohorts(
        census, until="2021-01-01", mortality=mortality, fertility={table: result[table]}
    )
    assert run["components"]["births"].tolist() == pytest.approx([15_000, 25_000], rel=0.001)


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        (RATES.assign(asfr=RATES["asfr"] * 10), "over 15 children"),
        (RATES.query("age != '25-29'"), "just below this group"),
        (RATES.query("age > '25'"), "all the fertile ages"),
    ],
)
def test_faults_name_their_cause(rates, message):
    with pytest.raises(InputError, match=message):
        project_fertility(rates=rates, until=2030)


def test_blank_rates_are_filled_and_rates_cut_short_are_pointed_out():
    whole = RATES.query("date == 2010")
    blank = whole.assign(asfr=whole["asfr"].mask(whole["age"] == "25-29"))
    tables = {"A": whole, "B": blank, "C": whole.assign(asfr=np.nan), "D": whole[:3]}
    rates = pd.concat(table.assign(area=area) for area, table in tables.items())
    result = project_fertility(None, [2030], ["constant"], rates=rates)
    assert result["tfr"]["tfr"].tolist() == pytest.approx([2.5, 2.5, 2.5, 5 * 0.33])
    warned = {warning.code: warning.areas for warning in result.warnings}
    assert (warned["rates_filled"], warned["fertility_cut_short"]) == (("B", "C"), ("D",))
