import numpy as np
import pandas as pd
import pytest

from censal.totals import backtest_totals, cases, evaluate_projections, project_totals
from censal.vocabulary.dates import date_at
from tests.support import ROOT, censuses, faults_of, read_csv, table, warning_codes
from tests.synthetic import simulated_panel

MERIDA = read_csv(ROOT / "examples/merida.csv")


@pytest.mark.parametrize(
    ("control", "published"),
    [("none", [8231.85, 8.5, 70, 50, 30]), ("observed", [5516.9, 10.76, 70, 40, 70])],
)
def test_granados_tables_8_and_11(control, published):
    summary = backtest_totals(MERIDA, ["linear"], control=control)["summary"].iloc[0]
    measures = summary[["chi_square", "mape", "pct_over_5", "pct_over_10", "pct_positive"]]
    assert measures.tolist() == pytest.approx(published, rel=0.005)


def test_brazil_matches_the_reference_error_of_apportionment(reference):
    brazil = read_csv(reference / "data/totals/brazil-comparable-areas.csv")
    summary = backtest_totals(brazil, ["apportionment"], control="observed")["summary"]
    assert summary["mape"].item() == pytest.approx(7.32, abs=0.005)


def test_by_default_areas_are_prorated_to_the_projected_parent():
    population = censuses([1990, 2000, 2010], A=[100, 150, 1], B=[100, 150, 1])
    errors = backtest_totals(population, ["constant"], parent_method="linear")["errors"]
    assert errors["projected"].tolist() == [200, 200]


@pytest.mark.parametrize(
    ("options", "trials"),
    [
        ({}, [("1971", "1981")]),
        ({"launches": "all"}, [("1961", "1971"), ("1971", "1981")]),
        ({"launches": [1965], "targets": "last"}, [("1965", "1981")]),
        ({"launches": [1965], "targets": "all"}, [("1965", "1971"), ("1965", "1981")]),
    ],
)
def test_launches_and_targets(options, trials):
    errors = backtest_totals(MERIDA, ["linear"], **options)["errors"]
    assert sorted({(row.launch[:4], row.date[:4]) for row in errors.itertuples()}) == trials


def test_a_recount_does_not_move_the_launch_and_a_new_area_counts_in_the_observed_total():
    population = censuses(
        [1990, 2000, 2010, 2015],
        A=[100, 100, 120, None],
        B=[100, 100, 140, None],
        Recounted=[100, 100, 130, 999],
        New=[None, None, 60, None],
    )
    result = backtest_totals(population, ["constant"], control="observed")
    assert result["errors"]["projected"].tolist() == pytest.approx([450 / 3] * 3)
    assert [w.areas for w in result.warnings if w.code == "not_scored"] == [("New",)]


def test_all_launches_cover_parents_with_different_calendars():
    population = pd.concat(
        [censuses([1990, 2000, 2010], A=[1, 2, 3]), censuses([2001, 2011, 2021], B=[1, 2, 3])]
    )
    errors = backtest_totals(population, ["linear"], launches="all", control="none")["errors"]
    assert errors["launch"].tolist() == ["2000-07-01", "2011-07-01"]


def test_areas_counted_on_different_dates_are_each_scored_on_their_own():
    population = pd.concat(
        [censuses([1990, 2000, 2010], A=[10, 20, 30]), censuses([1991, 2001, 2011], B=[10, 30, 50])]
    )
    result = backtest_totals(population, ["linear"], control="observed")
    assert result["errors"]["projected"].tolist() == pytest.approx([30, 50], rel=0.01)
    assert "estimated_controls" in warning_codes(result)


def test_rates_dated_after_the_launch_are_hidden_too():
    rates = table("date,crude_birth_rate,crude_death_rate\n1990,0.01,0.01\n2001,0.05,0.01")
    population = censuses([2000, 2010], A=[100, 150])
    result = backtest_totals(population, ["crude_components"], control="none", crude_rates=rates)
    assert result["errors"]["projected"].item() == 100


def test_a_backtest_needs_something_to_hide():
    assert faults_of(backtest_totals, censuses([2000], A=[1]))[0].code == "too_few_censuses"
    assert faults_of(backtest_totals, MERIDA, launches=[1990])[0].field == "launches"


def test_measures_by_hand():
    observed = table("area,parent,population\na,P,100\nb,P,2000\nc,Q,400\nz,Q,0")
    projected = pd.DataFrame(
        {
            "method": ["one"] * 4 + ["two"] * 4,
            "area": list("abcz") * 2,
            "population": [105, 1800, 480, 10, 95, 2000, 600, 0],
        }
    )
    result = evaluate_projections(projected, observed)

    errors = result["errors"].query("method == 'one'")
    assert errors["grade"].dropna().tolist() == ["good", "acceptable", "poor"]
    assert result["summary"].set_index("method").loc["one"].to_dict() == pytest.approx(
        {
            "count": 4,
            "zero_count": 1,
            "chi_square": 25 / 100 + 200**2 / 2000 + 80**2 / 400,
            "mape": 35 / 3,
            "medape": 10,
            "malpe": 5,
            "rmse": ((25 + 200**2 + 80**2 + 100) / 4) ** 0.5,
            "wmape": 100 * 285 / 2500,
            "pct_over_5": 200 / 3,
            "pct_over_10": 100 / 3,
            "pct_positive": 200 / 3,
            "pct_best": 50,
            "pct_worst": 50,
        }
    )
    assert result["summary_by_parent"]["mape"].tolist() == pytest.approx([7.5, 20, 2.5, 50])
    by_size = result["summary_by_size"].query("method == 'one'")
    assert dict(zip(by_size["size_class"], by_size["mape"], strict=True)) == {
        "0-999": 12.5,
        "1000-4999": 10,
    }


def test_an_evaluation_names_what_it_could_not_match():
    observed = censuses([2010], A=[100], B=[100])
    result = evaluate_projections(censuses([2010, 2020], A=[110, 120], C=[1, 1]), observed)
    assert result["errors"]["percent_error"].tolist() == [10]
    assert [w.areas for w in result.warnings] == [("B", "C")]
    (fault,) = faults_of(evaluate_projections, censuses([2011], A=[1]), observed)
    assert "2011-07-01" in fault.message


@pytest.mark.parametrize("control", ["observed", "none"])
def test_areas_with_dates_of_their_own_are_not_projected_to_each_others(control, monkeypatch):
    population = simulated_panel(300, dates=[1980, 1990, 2000, 2010], spread=0.03)
    shifts = np.random.default_rng(0).uniform(-2, 2, len(population))
    population["date"] = [date_at(time) for time in population["date"].astype(float) + shifts]
    methods = ["auto", "linear", "quadratic", "apportionment"]
    cells, trace = [], cases._trace

    def counting(projector, choice, areas, dates):
        cells.append(len(areas) * len(dates) * (choice.label != "apportionment"))
        return trace(projector, choice, areas, dates)

    monkeypatch.setattr(cases, "_trace", counting)
    sampled = backtest_totals(population, methods, control=control)["errors"]
    assert 0 < sum(cells) < 0.2 * 3 * 300 * sampled["date"].nunique()
    assert sampled["fallback"].notna().any()

    monkeypatch.setattr(cases, "_FEW_DATES", 1000)
    whole = backtest_totals(population, methods, control=control)["errors"]
    pd.testing.assert_frame_equal(sampled, whole, rtol=1e-8)


def test_a_run_s_parents_are_evaluated_as_they_stand():
    population = censuses([2010], A=[100], B=[300]).assign(parent=["North", "South"])
    controls = censuses([2020], X=[800]).drop(columns="area")
    parents = project_totals(population, [2020], controls=controls)["parents"]
    result = evaluate_projections(parents, censuses([2020], North=[250], South=[500]))
    assert result["errors"]["percent_error"].tolist() == pytest.approx([-20, 20])
