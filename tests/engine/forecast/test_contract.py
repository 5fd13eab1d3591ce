"""What every forecast obeys, whatever it is given."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from censal.forecast import forecast_population
from censal.totals import project_totals
from tests.engine.forecast.country import (
    AGES,
    assert_coherent,
    figures,
    rows_of,
    simulated_country,
    warned,
)
from tests.support import censuses, faults_of, table

COUNTRY = simulated_country()
AGED = COUNTRY.by_age(2000, 2010, 2020)
REGISTERS = COUNTRY.registers(2005, 2023)
NESTING = table("area,parent\nP0,North\nP1,North")


def without(frame, area, year=None):
    return frame[(frame["area"] != area) | (year is not None) & (frame["date"] != f"{year}-01-01")]


def emptied(frame, area, year):
    is_empty = (frame["area"] == area) & (frame["date"] == f"{year}-01-01")
    return frame.assign(population=frame["population"].mask(is_empty, 0))


REQUESTS = {
    "one figure": {"population": table("date,population\n2020,500")},
    "totals and registers": {"population": COUNTRY.totals(2000, 2010, 2020), **REGISTERS},
    "one census by age": {"population": COUNTRY.by_age(2020), **REGISTERS},
    "ages, then totals": {"population": pd.concat([COUNTRY.by_age(2010), COUNTRY.totals(2020)])},
    "no sexes": {
        "population": AGED.groupby(["area", "date", "age"], as_index=False)["population"].sum()
    },
    "single years": {"population": COUNTRY.by_age(2019, 2020, edges=range(91))},
    "uneven groups": {"population": COUNTRY.by_age(2010, 2020, edges=[0, 1, 5, 15, 45, 65])},
    "a missed last census": {"population": without(AGED, "A001", 2020), **REGISTERS},
    "an area without ages": {
        "population": pd.concat([without(AGED, "A001"), rows_of(COUNTRY.totals(2020), area="A001")])
    },
    "empty areas": {"population": emptied(emptied(AGED, "A001", 2020), "A002", 2010), **REGISTERS},
    "everything, in whole persons": {
        "population": AGED,
        **COUNTRY.registers(2005, 2023, ("births", "deaths", "net_migration")),
        "hierarchy": NESTING,
        "controls": COUNTRY.controls(2025, 2030, by=["sex", "age"]),
        "institutions": table("area,date,sex,age,population\nA000,2020,male,20-24,200"),
        "housing": table("area,date,dwellings\nA002,2020,5000\nA002,2026,8000"),
        "adjustments": table("area,date,kind,value,reason\nA004,2024,add,700,A mine"),
        "variants": {"medium": {}, "low": {"fertility": {"tfr": table("tfr\n1.3")}}},
        "age_groups": {"school": "6-11"},
        "single_years": True,
        "round": True,
    },
}


@pytest.mark.parametrize("name", REQUESTS)
def test_everything_agrees_and_censuses_come_back_as_counted(name):
    request = REQUESTS[name]
    counted = request["population"].astype({"date": str}).replace({"date": {"2020": "2020-07-01"}})
    dates = sorted({*counted["date"], "2021-03-01", "2025-01-01", "2030-01-01"})

    result = forecast_population(**request, dates=dates)

    assert_coherent(result, whole=request.get("round", False))
    keys = [key for key in ("area", "date") if key in counted]
    found = result["totals"].astype(dict.fromkeys(keys, str))
    both = counted.groupby(keys, as_index=False)["population"].sum().merge(found, on=keys)
    assert len(both) >= len(counted[keys].drop_duplicates())
    for column in ("population_y", "lower", "upper"):
        assert_allclose(both[column], both["population_x"])
    assert set(both["basis"]) == {"census"}


def test_a_figure_does_not_depend_on_the_other_dates():
    request = {"population": AGED, **REGISTERS, "controls": COUNTRY.controls(2030)}
    alone = forecast_population(**request, dates=["2022-05-17"])
    among = forecast_population(**request, dates=[2003, "2022-05-17", 2060])
    for name in ("totals", "population", "parents"):
        for column in ("population", "lower", "upper"):
            found = figures(among[name], column, date="2022-05-17")
            assert_allclose(found, alone[name][column], rtol=1e-9)


def test_results_are_yearly_from_the_last_census_and_say_what_they_rest_on():
    result = forecast_population(AGED, 2025, **REGISTERS)
    own = rows_of(result["totals"], area="A000")
    assert own["date"].tolist() == [*(f"{year}-01-01" for year in range(2020, 2026)), "2025-07-01"]
    assert own["basis"].tolist() == ["census", *["estimate"] * 4, *["projection"] * 2]
    assert rows_of(result["population"], area="A000")["age"][: len(AGES)].tolist() == AGES
    assert_array_equal(
        figures(result["population"], date="2020-01-01"), figures(AGED, date="2020-01-01")
    )


def test_totals_alone_are_projected_as_by_auto():
    population, dates = COUNTRY.totals(1990, 2000, 2010, 2020), [2005, 2030]
    expected = project_totals(population, dates)["population"]["population"]
    assert_allclose(forecast_population(population, dates=dates)["totals"]["population"], expected)


def test_the_path_has_no_kink_where_the_registers_end():
    totals = forecast_population(AGED, "2030-01-01", **REGISTERS)["totals"]
    growth = np.diff(np.log(totals["population"].to_numpy().reshape(6, -1)))
    assert np.abs(np.diff(growth)).max() < 0.001


def test_controls_are_met_in_every_cell_and_at_every_level():
    controls = COUNTRY.controls(2030, by=["sex", "age"])
    result = forecast_population(AGED, dates=["2030-01-01"], controls=controls, hierarchy=NESTING)
    keys = ["area", "sex", "age"]
    met = controls.merge(result["parents_by_age"].astype(dict.fromkeys(keys, str)), on=keys)
    assert len(met) == len(controls)
    assert_allclose(met["population_x"], met["population_y"])
    assert_allclose(figures(result["parents"], area="North"), controls["population"].sum())


def test_single_years_add_up_to_the_groups():
    options = {"dates": [2027], "round": True}
    groups = forecast_population(AGED, **options)["population"]["population"].to_numpy()
    years = forecast_population(AGED, **options, single_years=True)["population"]["population"]
    summed = np.add.reduceat(years.to_numpy().reshape(-1, 81), range(0, 81, 5), axis=1)
    assert_array_equal(summed.ravel(), groups)


def test_areas_that_lack_a_census_or_ages_are_named():
    result = forecast_population(**REQUESTS["a missed last census"], until=2025)
    assert warned(result, "stale_areas") == {"A001"}
    result = forecast_population(**REQUESTS["an area without ages"], until=2025)
    assert warned(result, "ages_borrowed") == {"A001"}


TOTALS = censuses([2010, 2020], A=[100, 120], B=[200, 210])


@pytest.mark.parametrize(
    ("request_", "code", "place"),
    [
        ({"until": None}, "missing", "until"),
        ({"until": 2300}, "out_of_range", "until"),
        ({"interval": 80}, "out_of_range", "interval"),
        ({"age_groups": ["6-11"]}, "conflict", "age_groups"),
        ({"fertility": {"tfr": table("tfr\n2")}}, "conflict", "fertility"),
        ({"births": table("area,date,births\nZ,2020,5")}, "unknown_area", "births"),
        ({"births": table("date,births\n2020,5")}, "missing_column", "births"),
        ({"controls": table("date,population,lower\n2030,400,500")}, "out_of_range", "controls"),
        ({"population": COUNTRY.by_age(2020, edges=[0, 15, 45])}, "age_mismatch", "population"),
        ({"population": rows_of(AGED, sex="female")}, "missing_sex", "population"),
    ],
)
def test_bad_input_is_refused_with_its_cause(request_, code, place):
    fault, *_ = faults_of(forecast_population, **{"population": TOTALS, "until": 2030, **request_})
    assert (fault.code, fault.table or fault.field) == (code, place)
