"""The numbers people can publish, for every method."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from censal.totals import backtest_totals, project_totals
from censal.totals.catalogue import FIT, METHODS, ON
from tests.support import ROOT, read_csv, table

EXACT = [
    *(method.name for method in METHODS),
    *(
        {"name": m.name, "on": "share", "label": f"{m.name} share"}
        for m in METHODS
        if ON in m.options
    ),
]
EVERY_METHOD = EXACT + [
    {"name": method.name, "fit": fit, "label": f"{method.name} {fit}"}
    for method in METHODS
    for fit in ("least_squares", "group_sums")
    if FIT in method.options
]
RATES = table("crude_birth_rate,crude_death_rate\n0.02,0.01")
COUNTRY = table("area,parent\nNorth,Country\nSouth,Country")
RIO_NEGRO = read_csv(ROOT / "examples/rio-negro.csv")

counts = st.one_of(st.just(0), st.integers(0, 30), st.floats(0.01, 1e7))
histories = st.dictionaries(st.sampled_from([1980, 1990, 1993, 2000, 2010]), counts, min_size=1)


@st.composite
def panels(draw):
    return pd.DataFrame(
        {"area": f"{parent}{number}", "parent": parent, "date": date, "population": count}
        for parent in ("North", "South")
        for number, history in enumerate(draw(st.lists(histories, min_size=1, max_size=4)))
        for date, count in history.items()
    )


@settings(max_examples=8)
@given(panels(), st.integers(0, 10**7), st.integers(0, 10**7), st.booleans(), st.randoms())
def test_results_are_sound_add_up_and_ignore_the_order_of_rows(
    population, north, south, whole, random
):
    controls = pd.DataFrame(
        {"area": ["North", "Country"], "date": 2060, "population": [north, north + south]}
    )
    options = {"controls": controls, "hierarchy": COUNTRY, "crude_rates": RATES, "round": whole}
    dates = [1970, 1995, 2020, 2060]
    result = project_totals(population, dates, EVERY_METHOD, **options)

    areas = result["population"]
    assert np.isfinite(areas["population"]).all()
    assert (areas["population"] >= 0).all()
    assert not whole or (areas["population"] % 1 == 0).all()
    sums = areas[areas["date"] == "2060-07-01"].pivot_table("population", "method", "parent", "sum")
    assert np.allclose(sums, [north, south], rtol=0, atol=0 if whole else 1e-6)
    warned = {w.method for w in result.warnings if w.code in ("fallback", "control_shared")}
    assert None in warned or set(areas.dropna(subset="fallback")["method"]) <= warned

    shuffled = population.sample(frac=1, random_state=random.randrange(2**32))
    pd.testing.assert_frame_equal(
        project_totals(shuffled, dates, EVERY_METHOD, **options)["population"],
        areas,
        check_exact=True,
    )


def test_every_exact_method_passes_through_the_censuses():
    result = project_totals(RIO_NEGRO, RIO_NEGRO["date"].unique(), EXACT, crude_rates=RATES)
    both = result["population"].merge(RIO_NEGRO, on=["area", "date"])
    assert len(both) == len(RIO_NEGRO) * len(EXACT)
    assert np.allclose(both["population_x"], both["population_y"], rtol=1e-9)


@pytest.mark.parametrize("control", ["projected", "observed", "none"])
@pytest.mark.parametrize("launch", ["1964-07-15", "1973-10-24"])
def test_a_backtest_is_blind_to_all_that_follows_its_launch(control, launch):
    population = RIO_NEGRO.assign(parent=np.where(RIO_NEGRO["area"] < "M", "North", "South"))
    rotated = population.groupby(["parent", "date"])["population"].transform(np.roll, 1)
    shuffled = population.assign(
        population=rotated.where(population["date"] > launch, population["population"])
    )
    options = {"launches": [launch], "targets": "all", "control": control, "crude_rates": RATES}

    first = backtest_totals(population, EVERY_METHOD, **options)["errors"]
    second = backtest_totals(shuffled, EVERY_METHOD, **options)["errors"]

    assert (first["observed"] != second["observed"]).all()
    assert first["projected"].tolist() == second["projected"].tolist()
