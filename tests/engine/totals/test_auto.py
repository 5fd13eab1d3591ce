"""The method `auto`, and the pooled model behind it."""

import json
import math
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from censal.totals import PooledModel, backtest_totals, fit_pooled_model, project_totals
from censal.totals.auto.learning import least_absolute
from censal.totals.pooled import shipped_model
from tests.support import ROOT, censuses, faults_of, read_csv, warning_codes
from tests.synthetic import simulated_panel

RIO_NEGRO = read_csv(ROOT / "examples/rio-negro.csv")


def paths(population, dates, **options):
    frame = project_totals(population, dates, **options)["population"]
    return frame.pivot(index="area", columns="date", values="population")


def parameters(population, dates=(2030,), **options):
    frame = project_totals(population, dates, **options)["parameters"]
    return frame.pivot(index="area", columns="parameter", values="value")


def test_auto_is_the_default():
    assert set(project_totals(RIO_NEGRO, [1995])["population"]["method"]) == {"auto"}
    assert "auto" in set(backtest_totals(RIO_NEGRO)["summary"]["method"])


def test_two_areas_follow_the_formula_with_the_model_that_is_handed_over():
    model = replace(shipped_model(), weights={"trend_10": 0.5})
    population = censuses([2000, 2010], A=[4000, 6000], B=[6000, 6000])
    controls = pd.DataFrame({"date": [2030], "population": [15_000]})

    result = paths(population, [2030], controls=controls, pooled_model=model)

    a, b = (0.02 * math.asinh(math.log(0.5 / share) / 10 / 0.02) for share in (0.4, 0.6))
    odds = math.exp(0.5 * (a - b) * 25 * (1 - math.exp(-20 / 25)))
    assert result.loc["A"].item() == pytest.approx(15_000 * odds / (1 + odds))


def test_areas_that_grew_alike_keep_their_shares():
    population = censuses([1990, 2000, 2010], A=[100, 120, 150], B=[90_000, 108_000, 135_000])
    result = paths(population, [2060])
    assert result.loc["B"].item() / result.loc["A"].item() == pytest.approx(900)


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ([500, 1000, 1200], 1200 + 20 * 40 * (1 - math.exp(-0.5))),
        ([500, 1000, 800], 800 * 0.8 ** (4 * (1 - math.exp(-0.5)))),
    ],
)
def test_one_area_follows_its_damped_trend(counts, expected):
    result = project_totals(censuses([1990, 2000, 2010], A=counts), [2030])
    assert result["population"]["population"].item() == pytest.approx(expected)
    assert result.warnings == []


@pytest.mark.parametrize(
    ("counts", "expected"), [([500, 1000], [125, 250]), ([1000, 100], [2800, 1900])]
)
def test_before_its_censuses_one_area_neither_vanishes_nor_runs_away(counts, expected):
    population = censuses([1970, 1980], A=counts)
    assert paths(population, [1950, 1960]).loc["A"].tolist() == pytest.approx(expected)
    assert paths(population, [1960]).loc["A"].item() == pytest.approx(expected[1])


def test_the_damped_trend_spans_ten_years_however_close_the_counts():
    population = censuses([2000, 2005, 2009, 2010], A=[1000, 1500, 900, 1200])
    method = {"name": "damped_trend", "fade_years": 10}
    result = paths(population, [2020], methods=[method])
    assert result.loc["A"].item() == pytest.approx(1200 + 20 * 10 * (1 - math.exp(-1)))


def test_paths_leave_the_last_census_smoothly_and_stay_plausible():
    population = censuses(
        [1990, 2000, 2010],
        boom=[50, 1000, 20_000],
        bust=[20_000, 2000, 100],
        odd=[5000, 50_000, 5000],
        city=[10**6, 10**6, 10**6],
    )
    logs = np.log(paths(population, range(2010, 2061)).to_numpy())
    assert np.exp(logs[:, 0]) == pytest.approx([20_000, 100, 10**6, 5000])
    assert np.abs(np.diff(logs, 2)).max() < 0.005
    assert np.abs(logs[:, -1] - logs[:, 0]).max() < math.log(10)


def test_between_censuses_shares_are_interpolated():
    population = censuses([1990, 2000, 2010], A=[100, 400, 100], B=[400, 100, 400])
    assert paths(population, [1995, 2005]).to_numpy() == pytest.approx(250)


def test_a_result_does_not_depend_on_the_other_dates_asked_for():
    alone = paths(RIO_NEGRO, [2000])["2000-07-01"]
    assert paths(RIO_NEGRO, [1970, 2000, 2030])["2000-07-01"].tolist() == alone.tolist()


def test_neither_figures_nor_bands_depend_on_the_codes_of_areas():
    population = simulated_panel(areas=30)
    recoded = population.assign(area=(9999 - population["area"].astype(int)).astype(str))
    first, second = (
        project_totals(each, [2030], interval=0.8)["population"][["population", "lower", "upper"]]
        for each in (population, recoded)
    )
    assert first.to_numpy() == pytest.approx(second.to_numpy()[::-1], rel=1e-9)


def test_an_area_without_a_trend_is_marked_and_leaves_the_others_to_auto():
    population = censuses([2000, 2010], A=[100, 150], B=[100, 90], new=[None, 50], gone=[40, 0])
    result = project_totals(population, [2020])
    fallback = result["population"].set_index("area")["fallback"].dropna()
    assert fallback.to_dict() == {"gone": "constant_share", "new": "constant_share"}
    assert "fallback" in warning_codes(result)


@pytest.mark.parametrize("dates", [[2020], [2020, 2060]])
def test_an_area_that_rose_from_zero_keeps_its_share_whatever_the_dates(dates):
    result = paths(censuses([2000, 2010], A=[0, 500], B=[1000, 1100]), dates)
    assert (result.loc["A"] / result.sum()).to_numpy() == pytest.approx(500 / 1600)


def test_an_area_that_rose_from_zero_is_still_interpolated():
    result = paths(censuses([2000, 2010], A=[0, 500], B=[1000, 500]), [2005])
    # A's share is on a line, and B's on an exponential, before they are prorated.
    assert result.loc["A"].item() == pytest.approx(1000 * 0.25 / (0.25 + 0.5**0.5))


def test_no_path_jumps_at_a_census_that_some_areas_missed():
    population = censuses(
        [1990, 2000, 2010],
        A=[100, 200, None],
        B=[400, 300, None],
        C=[1000, 1000, 1000],
        D=[500, 600, 650],
    )
    result = paths(population, ["2010-06-30", "2010-07-01", "2010-07-02"]).to_numpy()
    assert result[2:, 1] == pytest.approx([1000, 650])
    assert np.abs(np.diff(np.log(result))).max() < 0.1 / 365


@pytest.mark.parametrize(("persistence", "low", "high"), [(0, -0.15, 0.2), (1, 0.9, 1.4)])
def test_it_learns_from_the_request_whether_leads_last(persistence, low, high):
    found = parameters(simulated_panel(areas=300, persistence=persistence))
    assert low < np.polyfit(found["past_lead"], found["lead"], 1)[0] < high


def test_the_local_weight_grows_with_the_evidence():
    def local_weight(areas, dates):
        return parameters(simulated_panel(areas, dates))["local_weight"].iloc[0]

    assert local_weight(200, [2000, 2010]) == 0
    # Five areas and one interval are five cases, against the ten that make the weights even.
    assert local_weight(5, [1990, 2000, 2010]) == pytest.approx(5 / 15)
    assert local_weight(200, [1990, 2000, 2010]) == pytest.approx(200 / 210)


def test_the_parameters_account_for_the_result():
    population = simulated_panel(areas=30)
    found = parameters(population)
    assert (found["pooled_weight"] + found["local_weight"]).to_numpy() == pytest.approx(1)
    blend = sum(found[f"{part}_weight"] * found[f"{part}_lead"] for part in ("pooled", "local"))
    assert found["lead"].to_numpy() == pytest.approx(blend.to_numpy())

    result = paths(population, [2010, 2020])
    shares = result / result.sum()
    growth = np.log(shares["2020-07-01"] / shares["2010-07-01"]) / 10
    assert found["relative_growth_rate"].to_numpy() == pytest.approx(growth.to_numpy())


def test_one_odd_census_misleads_it_less_than_a_true_trend_moves_it():
    dates = [1980, 1990, 2000, 2010]
    population = censuses(
        dates,
        odd=[10_000, 10_000, 8000, 10_000],
        steady=[5120, 6400, 8000, 10_000],
        rest=[10**6] * 4,
    )
    lead = parameters(population)["pooled_lead"]
    assert 0 < lead["odd"] < 0.6 * lead["steady"]


def test_a_yearly_register_is_read_at_intervals_of_four_years():
    yearly = simulated_panel(areas=20, dates=range(1990, 2011))
    thinned = yearly[yearly["date"] % 4 == 2]
    expected = parameters(thinned)["lead"].to_numpy()
    assert parameters(yearly)["lead"].to_numpy() == pytest.approx(expected)


def test_the_median_regression_agrees_with_a_general_optimizer():
    random = np.random.default_rng(1)
    terms = random.normal(size=(2, 500))
    outcomes = np.array([1.0, -2.0]) @ terms + random.standard_t(2, 500)

    def loss(weights):
        return np.abs(outcomes - weights @ terms).mean() + 0.2 * (weights**2).sum() / 2

    expected = minimize(loss, [0, 0], method="Nelder-Mead").x
    found = least_absolute(terms, outcomes, np.full(500, 1 / 500), 0.2)
    assert found == pytest.approx(expected, abs=0.02)


def test_a_refitted_model_knows_its_panels_and_survives_as_text():
    model = fit_pooled_model({"noise": simulated_panel(areas=300, persistence=0)}, ["auto"])
    restored = PooledModel.from_json(model.to_json())
    assert restored.panels == ("noise",)

    population = simulated_panel(areas=50, dates=[2000, 2010], seed=1)
    found = parameters(population, pooled_model=restored)
    assert abs(np.polyfit(found["past_lead"], found["lead"], 1)[0]) < 0.15
    first, second = (
        project_totals(population, [2030], interval=0.8, pooled_model=each)["population"]["upper"]
        for each in (model, restored)
    )
    assert first.to_numpy() == pytest.approx(second.to_numpy(), rel=1e-4)


@pytest.mark.parametrize("panels", [{}, {"short": simulated_panel(5, [2000, 2010])}])
def test_a_model_is_not_fitted_to_nothing(panels):
    assert faults_of(fit_pooled_model, panels)[0].field == "panels"


def test_the_shipped_model_is_small_plain_text():
    text = files("censal.totals").joinpath("pooled.json").read_text("utf-8")
    assert len(text) < 1_000_000
    assert json.loads(text)["panels"]


def test_it_beats_the_best_classical_method_on_a_country_that_it_has_not_seen(reference):
    def panel(name):
        return read_csv(reference / f"data/totals/{name}.csv")

    model = fit_pooled_model({"mexico": panel("mexico-municipios")}, ["auto"])
    brazil = panel("brazil-comparable-areas")
    result = backtest_totals(
        brazil, ["auto", "apportionment"], control="observed", interval=0.8, pooled_model=model
    )
    summary = result["summary"].set_index("method")
    assert summary.loc["auto", "mape"] < summary.loc["apportionment", "mape"]
    assert summary["coverage"].between(70, 90).all()
