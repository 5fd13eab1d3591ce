"""Bands around projections, and their scores."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from censal.totals import backtest_totals, evaluate_projections, project_totals
from censal.totals.catalogue import METHODS
from tests.support import ROOT, censuses, faults_of, read_csv, table, warning_codes
from tests.synthetic import simulated_panel

EVERY_METHOD = [method.name for method in METHODS]
RATES = table("crude_birth_rate,crude_death_rate\n0.02,0.01")
RIO_NEGRO = read_csv(ROOT / "examples/rio-negro.csv")
CONTROL = table("date,population\n2040,400000")


def bands(population, dates, methods=("auto",), interval=0.8, **options):
    result = project_totals(
        population, dates, methods, interval=interval, crude_rates=RATES, **options
    )
    frame = result["population"]
    return frame.assign(width=frame["upper"] - frame["lower"])


def test_there_is_no_band_unless_one_is_asked_for():
    assert "lower" not in project_totals(RIO_NEGRO, [2000])["population"]
    assert "coverage" not in backtest_totals(RIO_NEGRO, ["linear"])["summary"]


@pytest.mark.parametrize("controls", [None, CONTROL])
def test_every_band_is_closed_at_a_census_and_widens_with_the_horizon(controls):
    dates = ["1973-10-24", 1980, "1985-10-15", 1986, 1990, 2000, 2015, 2035]
    frame = bands(RIO_NEGRO, dates, EVERY_METHOD, controls=controls)
    width = frame["width"].to_numpy().reshape(-1, len(dates))
    assert (width[:, [0, 2]] == 0).all()
    assert (width[:, 1] > 0).all()
    # Where a stand-in takes over, the band moves to its path, and so do the siblings' shares.
    stood_in = frame["fallback"].astype(str).fillna("").to_numpy().reshape(width.shape)[:, 3:]
    changes = set(frame["method"][:: len(dates)][(stood_in != stood_in[:, :1]).any(axis=1)])
    steady = ~frame["method"][:: len(dates)].isin(changes).to_numpy()
    assert steady.mean() > 0.5
    assert (np.diff(width[steady, 2:]) > 0).all()


def test_the_band_of_a_vanishing_area_widens_too():
    population = censuses([2000, 2010], A=[1000, 500])
    frame = bands(population, range(2010, 2061), ["exponential"])
    assert (np.diff(frame["width"]) > 0).all()


def test_a_band_does_not_depend_on_the_other_dates_asked_for():
    # The control begins at the last census, so it covers only one of these dates.
    together = bands(RIO_NEGRO, [1980, 2000], controls=CONTROL)
    for date, alike in together.groupby("date"):
        alone = bands(RIO_NEGRO, [date], controls=CONTROL)
        for column in ("lower", "upper", "given_control"):
            assert alike[column].tolist() == pytest.approx(alone[column].tolist())


def test_a_later_boom_does_not_stretch_an_earlier_band():
    population = censuses([1970, 1980, 2010], A=[500, 1000, 100_000])
    before, between = bands(population, [1960, 1975]).itertuples()
    assert between.upper * between.lower == pytest.approx(between.population**2)
    # Going back, it is the fall from the first census that may fail to come.
    stretch = before.population / before.lower - 1
    assert before.upper == pytest.approx(before.population + 500 * stretch)


def test_between_censuses_a_band_is_as_wide_as_one_as_far_beyond_them():
    frame = bands(censuses([2000, 2010], A=[1000, 1200]), [2003, 2007, 2013])
    ratio = (frame["lower"] / frame["population"]).to_numpy()
    assert ratio == pytest.approx(ratio[-1])


counts = st.one_of(st.just(0), st.integers(0, 30), st.floats(0.01, 1e7))
histories = st.dictionaries(st.sampled_from([1980, 1990, 1993, 2000, 2010]), counts, min_size=1)


@settings(max_examples=12)
@given(st.lists(histories, min_size=1, max_size=6), st.booleans(), st.booleans(), st.booleans())
def test_bands_are_finite_hold_the_projection_and_ignore_the_order_of_rows(
    areas, controlled, reconcile, whole
):
    population = pd.DataFrame(
        {"area": str(area), "parent": "NS"[area % 2], "date": date, "population": count}
        for area, history in enumerate(areas)
        for date, count in history.items()
    )
    controls = table("area,date,population\nN,2060,5000") if controlled else None
    options = {"controls": controls, "reconcile": reconcile, "round": whole}
    arguments = [1970, 1995, 2020, 2200], ["auto", "linear", "gompertz"]

    frame = bands(population, *arguments, **options)

    assert np.isfinite(frame["upper"]).all()
    assert (frame["lower"] >= 0).all()
    assert frame["population"].between(frame["lower"], frame["upper"]).all()
    assert not whole or (frame[["lower", "upper"]] % 1 == 0).all(axis=None)
    assert frame.equals(bands(population[::-1], *arguments, **options))


def test_a_higher_level_gives_a_wider_band():
    levels = (0.01, 0.5, 0.8, 0.95, 0.99)
    widths = [bands(RIO_NEGRO, [2000], interval=level)["width"] for level in levels]
    assert (np.diff(widths, axis=0) > 0).all()


@pytest.mark.parametrize("level", [0, 1, 80, -0.5, float("nan")])
def test_a_level_lies_between_zero_and_one(level):
    assert faults_of(project_totals, RIO_NEGRO, [2000], interval=level)[0].field == "interval"
    assert faults_of(backtest_totals, RIO_NEGRO, interval=level)[0].field == "interval"


def test_with_no_backtest_a_small_area_gets_a_wider_band_and_a_warning_says_whence():
    population = censuses([2000, 2010], small=[200, 220], large=[200_000, 220_000])
    frame = bands(population, [2020]).set_index("area")
    relative = frame["width"] / frame["population"]
    assert relative["small"] > relative["large"]
    assert "pooled_intervals" in warning_codes(project_totals(population, [2020], interval=0.8))
    assert not project_totals(simulated_panel(100), [2020], interval=0.8).warnings


def test_a_band_says_whether_it_takes_a_control_as_true():
    population = censuses([2000, 2010], A=[100, 120], B=[300, 310], C=[50, 60], D=[80, 90])
    population["parent"] = population["area"].map({"A": "N", "B": "N", "C": "S", "D": "W"})
    controls = table("area,date,population\nN,2030,500\nS,2030,70")

    frame = bands(population, [2030], controls=controls, interval=0.999).set_index("area")

    assert frame["given_control"].to_dict() == {"A": True, "B": True, "C": True, "D": False}
    assert frame.loc["B", "upper"] <= 500
    assert frame.loc["C", ["lower", "upper"]].tolist() == [70, 70]
    assert not bands(population, [2030], controls=controls, reconcile=False)["given_control"].any()


def test_a_band_moves_with_an_adjustment_and_stays_under_a_ceiling():
    population = censuses([2000, 2010], A=[100, 120], B=[300, 310], C=[5000, 5100])
    adjustments = table("""
        area,date,kind,value,reason
        A,2015,add,1000,a new mine
        B,2015,ceiling,320,no land""")
    frame = bands(population, [2030], adjustments=adjustments).set_index("area")
    assert 500 < frame.loc["A", "lower"] < frame.loc["A", "population"]
    assert frame.loc["B", "upper"] == 320


@pytest.mark.parametrize("spread", [0.003, 0.03])
@pytest.mark.parametrize("level", [0.5, 0.8, 0.95])
def test_bands_hold_their_level_in_a_calm_country_and_in_a_wild_one(spread, level):
    population = simulated_panel(1000, spread=spread)
    result = backtest_totals(population, ["auto", "linear"], control="observed", interval=level)
    # Five standard errors of a proportion among 1,000 areas.
    tolerance = 5 * (level * (1 - level) / 1000) ** 0.5
    assert result["summary"]["coverage"].to_numpy() / 100 == pytest.approx(level, abs=tolerance)


@pytest.mark.parametrize("control", ["projected", "observed", "none"])
def test_the_bands_of_a_backtest_are_blind(control):
    population = simulated_panel(40)
    later = population["date"] > 1990
    rotated = population.groupby("date")["population"].transform(np.roll, 1)
    shuffled = population.assign(population=rotated.where(later, population["population"]))
    options = {"launches": [1990], "targets": "all", "control": control, "interval": 0.8}

    first, second = (
        backtest_totals(each, ["auto", "linear"], **options)["errors"][["lower", "upper"]]
        for each in (population, shuffled)
    )
    assert first.to_numpy() == pytest.approx(second.to_numpy(), rel=1e-12)


def test_a_backtest_scores_the_band_that_a_projection_would_have_given():
    past, last = RIO_NEGRO[RIO_NEGRO["date"] < "1985"], RIO_NEGRO[RIO_NEGRO["date"] > "1985"]
    controls = last.groupby("date", as_index=False)["population"].sum()
    projected = bands(past, ["1985-10-15"], ["auto", "linear"], controls=controls)
    errors = backtest_totals(RIO_NEGRO, ["auto", "linear"], control="observed", interval=0.8)
    for bound in ("lower", "upper"):
        assert errors["errors"][bound].to_numpy() == pytest.approx(projected[bound].to_numpy())


PROJECTED = table("""
    area,population,lower,upper
    inside,100,90,110
    edge,100,80,100
    above,150,140,180
    below,60,55,65
    empty,5,1,9""")
OBSERVED = table("area,population\ninside,100\nedge,100\nabove,200\nbelow,50\nempty,0")


def test_coverage_width_and_interval_score():
    summary = evaluate_projections(PROJECTED, OBSERVED, interval=0.8)["summary"].iloc[0]
    # Each band is 20% wide, and two miss by 10%, at a penalty of 2 / 0.2.
    assert summary["coverage"] == 50
    assert summary["width"] == pytest.approx(20)
    assert summary["interval_score"] == pytest.approx(20 + 10 * (10 + 10) / 4)


def test_without_its_level_a_band_has_no_score():
    summary = evaluate_projections(PROJECTED, OBSERVED)["summary"]
    assert "coverage" in summary
    assert "interval_score" not in summary


def test_bounds_come_in_ordered_pairs():
    fault = faults_of(evaluate_projections, PROJECTED.drop(columns="upper"), OBSERVED)[0]
    assert (fault.code, fault.column) == ("missing_column", "upper")
    fault = faults_of(evaluate_projections, PROJECTED.assign(lower=101), OBSERVED)[0]
    assert (fault.row, fault.column, fault.value) == (2, "upper", 100)


def test_bounds_are_not_added_up_over_sex():
    by_sex = pd.concat([PROJECTED.assign(sex="female"), PROJECTED.assign(sex="male")])
    result = evaluate_projections(by_sex, OBSERVED, interval=0.8)
    assert "coverage" not in result["summary"]
    assert "bounds_ignored" in warning_codes(result)


@pytest.mark.parametrize("control", ["none", "projected", "observed"])
def test_a_launch_gets_the_same_bands_alone_as_among_all(control):
    sizes = np.random.default_rng(0).lognormal(0.02, 0.05, (3, 7)).cumprod(axis=1) * 5000
    population = censuses(range(1990, 2025, 5), **dict(zip("ABC", sizes, strict=True)))
    options = {"control": control, "interval": 0.8}
    among = backtest_totals(population, ["auto"], launches="all", **options)["errors"]
    alone = backtest_totals(population[population["date"] <= 2015], ["auto"], **options)["errors"]
    assert among["upper"][among["launch"] == "2010-07-01"].tolist() == pytest.approx(
        [*alone["upper"]]
    )
