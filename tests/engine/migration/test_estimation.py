import numpy as np
import pandas as pd
import pytest

from censal.errors import InputError
from censal.migration import estimate_net_migration
from tests.engine.migration.world import MORTALITY, World
from tests.support import warning_codes


@pytest.fixture(scope="module")
def world():
    return World({"In": 400, "Out": -400, "Still": 0})


@pytest.mark.parametrize("years", [5, 10, 12])
@pytest.mark.parametrize("method", ["vital_statistics", "life_table", "census_survival"])
@pytest.mark.parametrize("with_births", [True, False])
def test_each_method_finds_the_migrants_of_a_simulation(world, method, years, with_births):
    has_births = with_births or method == "vital_statistics"
    registers = world.registers if has_births else {}
    result = estimate_net_migration(
        world.censuses(0, years), method, mortality=MORTALITY, **registers
    )
    totals = result["totals"]["net_migration"]
    # Without births, children are a guess from the women.
    margin = 1e-6 if method == "vital_statistics" else 10 if has_births else 40
    assert (totals / years).tolist() == pytest.approx([400, -400, 0], abs=margin)
    np.testing.assert_allclose(
        result["by_age"].groupby("area")["net_migration"].sum(), totals, atol=1e-6
    )
    if method == "census_survival":
        np.testing.assert_allclose(
            result["by_age"].groupby("age")["net_migration"].sum(), 0, atol=1e-6
        )


def test_deaths_by_age_are_shared_between_the_cohorts_that_pass_through_it():
    ages = ["0-9", "10-19", "20-29", "30+"]
    census = pd.concat(
        pd.DataFrame({"date": d, "age": ages, "population": 100}) for d in (2000, 2010)
    )
    period = {"date": [2000], "end_date": [2010]}
    births, deaths = (
        pd.DataFrame(period | {"births": 100}),
        pd.DataFrame(period | {"age": "10-19", "deaths": 20}),
    )
    net = estimate_net_migration(census, births=births, deaths=deaths)["by_age"]["net_migration"]
    assert net.tolist() == pytest.approx([0, 10, 10, -100])


def test_each_interval_has_its_own_detail_and_a_lone_census_is_left_out(world):
    totals_only = world.censuses(0).groupby(["area", "date"], as_index=False)["population"].sum()
    lone = totals_only[:1].assign(area="New")
    result = estimate_net_migration(
        pd.concat([totals_only, world.censuses(3, 12), lone]), **world.registers
    )
    assert result["totals"]["net_migration"][:2].tolist() == pytest.approx([1200, 3600])
    assert set(result["by_age"]["date"]) == {"2003-01-01"}
    assert [w.areas for w in result.warnings if w.code == "area_left_out"] == [("New",)]


def test_a_short_register_is_extended_with_a_warning_and_a_very_short_one_refused():
    census = pd.DataFrame({"date": ["2000-01-01", "2010-01-01"], "population": [1000, 1500]})

    def run(years):
        events = pd.DataFrame({"date": range(2000, 2000 + years), "births": 30, "deaths": 10})
        return estimate_net_migration(census, births=events, deaths=events, interval=0.95)

    totals = run(8)["totals"].loc[0]
    assert (totals["net_migration"], totals["migration_rate"]) == pytest.approx((300, 0.024))
    assert totals["upper"] - 300 == pytest.approx(1.96 * np.hypot(10, 15), rel=1e-4)
    assert {w.code for w in run(8).warnings} == {"register_extended"}
    with pytest.raises(InputError, match="most are missing"):
        run(4)


def test_what_is_lacking_is_named(world):
    with pytest.raises(InputError, match="give births and deaths; or"):
        estimate_net_migration(world.censuses(0, 10).query("area == 'In'"))


def two_censuses(table, prefix, sex):
    first = table.dropna(subset="start_age")
    columns = [(1960, first["start_age"], first[f"{prefix}start_population"])]
    columns.append((1970, table["age"], table[f"{prefix}end_population"]))
    return pd.concat(
        pd.DataFrame({"date": d, "sex": sex, "age": a, "population": n}) for d, a, n in columns
    )


@pytest.mark.parametrize("direction", ["forward", "reverse", "mean"])
@pytest.mark.parametrize("city", ["bombay", "manila"])
def test_the_published_cities(reference, city, direction):
    table = pd.read_csv(reference / f"data/methods/survival-ratio-{city}.csv")
    if city == "bombay":
        sex, given = "male", {"survival": table[["age", "survival"]]}
    else:
        sex, given = "female", {"reference": two_censuses(table, "national_", "female")}
    method = {"name": "auto", "direction": direction}
    by_age = estimate_net_migration(two_censuses(table, "", sex), method, **given)["by_age"]
    assert by_age["age"].tolist() == table["age"].tolist()
    published = table["average" if direction == "mean" else direction]
    np.testing.assert_allclose(by_age["net_migration"], published, atol=0.01)


def test_a_table_that_the_method_cannot_use_is_named(world):
    result = estimate_net_migration(world.censuses(0, 10), "census_survival", **world.registers)
    (unused,) = (w.message for w in result.warnings if w.code == "unused_table")
    assert "deaths" in unused


def test_areas_are_not_taken_for_a_closed_country_in_silence(world):
    censuses = world.censuses(0, 10)
    assert "taken_as_closed" in warning_codes(estimate_net_migration(censuses))
    assert "taken_as_closed" not in warning_codes(
        estimate_net_migration(censuses, "census_survival")
    )
