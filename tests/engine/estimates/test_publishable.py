"""On rough data, every estimate and model gives figures that can be published, or a fault."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

from censal import estimates, structural
from censal.errors import InputError

AREAS = [*"ABCDEFGH"]
SEXES, AGES = ["female", "male"], ["0", "1-14", "15-64", "65+"]
DATES = ["2011-02-10", "2013-07-01"]
CONTROLS = pd.DataFrame({"area": ["north", "south"], "date": 2013, "population": [9001, 77]})


class Rough:
    """Tables with zeros, sizes far apart, and now and then an area left out."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)

    def table(self, *columns, whole=False, **keys):
        index = pd.MultiIndex.from_product([AREAS, *keys.values()], names=["area", *keys])
        frame = index.to_frame(index=False)
        for column in columns:
            scale = self.random.choice([0, 3, 300, 3e4], len(frame), p=[0.1, 0.3, 0.5, 0.1])
            frame[column] = scale * self.random.random(len(frame))
        return frame if whole else frame[frame["area"] != self.random.choice([*AREAS, "", ""])]

    def censuses(self, dates=(2000, 2010), **keys):
        frame = self.table("population", whole=True, date=dates, **keys)
        return frame.assign(parent=np.where(frame["area"] < "F", "north", "south"))

    def registers(self):
        keys = {"date": [2010, 2011, 2012, 2013], "sex": SEXES}
        deaths = self.table("deaths", **keys, age=["0-4", "5-49", "50+", "unknown"])
        return {"births": self.table("births", **keys), "deaths": deaths}


SERIES = [2000, 2010, 2013]
REQUESTS = {
    estimates.estimate_by_vital_rates: lambda r: {
        "population": r.censuses(sex=SEXES, age=AGES),
        "trend": True,
        **r.registers(),
    },
    estimates.estimate_by_symptoms: lambda r: {
        "symptoms": r.table("value", date=SERIES),
        "methods": ["ratio_correlation", "censal_ratio"],
    },
    structural.project_by_regression: lambda r: {
        "indicators": r.table("value", date=SERIES),
        "response": r.random.choice(["growth", "population", "log_population"]).item(),
    },
    structural.project_by_covariance: lambda r: {
        "earnings": r.table("earnings", sector=["farms", "mines"]),
        "min_areas": 2,
    },
    structural.project_by_employment: lambda r: {
        "population": r.censuses(age=AGES),
        "employment": r.table("employment", date=SERIES),
        "older": r.table("population", date=[2013]),
    },
    structural.project_by_housing: lambda r: {
        "housing": r.table("dwellings", "group_quarters", date=[2010]),
        "construction": r.table("permits", date=[2010, 2011]).assign(demolitions=2),
    },
    structural.project_by_density: lambda r: {
        "land": r.table("land_km2").assign(distance_km=lambda f: f.index * 3.0),
        "methods": ["newling", {"name": "genesee", "degree": 2}],
    },
}


def run_in_both_orders(function, request):
    def backward(value):
        return value[::-1] if isinstance(value, pd.DataFrame) else value

    result = function(**request)
    again = function(**{name: backward(value) for name, value in request.items()})
    for name, frame in result.tables.items():
        pd.testing.assert_frame_equal(frame, again[name], check_exact=True)
    return result


def check_population(rows, rounded):
    people = rows["population"]
    assert np.isfinite(people).all()
    assert (people >= 0).all()
    assert not rounded or (people % 1 == 0).all()
    sums = rows[rows["date"] == "2013-07-01"].groupby(["method", "parent"])["population"].sum()
    assert sums.tolist() == pytest.approx([9001, 77] * rows["method"].nunique())


@pytest.mark.parametrize("function", REQUESTS, ids=lambda function: function.__name__)
@settings(max_examples=4)
@given(seed=st.integers(0, 10**6), rounded=st.booleans())
def test_models(function, seed, rounded):
    rough = Rough(seed)
    request = {"population": rough.censuses(), "dates": DATES, **REQUESTS[function](rough)}
    try:
        result = run_in_both_orders(function, request | {"controls": CONTROLS, "round": rounded})
    except InputError as error:
        if error.faults[0].code != "too_few_observations":
            raise
        reject()
    for name in {"population", "ages", "estimates"} & result.tables.keys():
        check_population(result[name], rounded)
    assert result["population"]["fallback"].isna().all() or result.warnings


@settings(max_examples=6)
@given(seed=st.integers(0, 10**6), rounded=st.booleans())
def test_components_balance_and_chain(seed, rounded):
    rough = Rough(seed)
    migration = rough.table("immigrants", "emigrants", age=["0-9", "10+"])
    census = rough.censuses([2013], age=["0-14", "15+"])
    request = {
        "population": rough.censuses(["2010-09-15"], sex=SEXES, age=AGES),
        "migration": migration,
        "next_census": census,
        "step_months": 7,
        "controls": CONTROLS,
        "round": rounded,
        **rough.registers(),
    }
    result = run_in_both_orders(estimates.estimate_by_components, request)

    check_population(result["population"], rounded)
    parts = result["components"]
    change = parts["births"] - parts["deaths"] + parts["net_migration"] + parts["net_adjustment"]
    assert (parts["start_population"] + change).to_numpy() == pytest.approx(
        parts["end_population"].to_numpy(), abs=1e-6
    )
    assert (parts[["start_population", "births", "deaths"]] >= 0).all(axis=None)
    start, end = (
        parts.groupby(["area", "date"])[c].sum().to_numpy()
        for c in ("start_population", "end_population")
    )
    assert start.reshape(8, -1)[:, 1:] == pytest.approx(end.reshape(8, -1)[:, :-1], abs=1e-6)
    series = result["intercensal"]
    assert (series["population"] >= 0).all()
    closed = series[series["date"] == "2013-07-01"].groupby("area")["population"].sum()
    counted = census.groupby("area")["population"].sum()
    assert closed.tolist() == pytest.approx(counted.tolist(), abs=1 if rounded else 1e-6)
