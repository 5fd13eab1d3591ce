import numpy as np
import pandas as pd
import pytest

from censal.cohorts import project_cohorts
from censal.errors import InputError
from censal.migration import estimate_net_migration, project_migration
from censal.migration.rogers_castro import fit_rogers_castro, rogers_castro
from tests.engine.migration.world import FERTILITY, MORTALITY, World
from tests.support import warning_codes

PAST = pd.DataFrame(
    {
        "date": [2000, 2010],
        "end_date": [2010, 2020],
        "net_migration": [3000, 1000],
        "person_years": 1e6,
    }
)


def areas(**yearly):
    rows = [(area, area[0], 10 * net) for area, net in yearly.items()]
    table = pd.DataFrame(rows, columns=["area", "parent", "net_migration"])
    return table.assign(date=2010, end_date=2020, person_years=1e5)


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("constant", [1000, 1000]),
        ("average", [2000, 2000]),
        ({"name": "average", "base_years": 15}, [5000 / 3] * 2),
        ("fading", [500 / np.log(2), 250 / np.log(2)]),
        ({"name": "linear", "target": -100, "target_year": 2030}, [0, -1000]),
        ({"name": "constant", "measure": "rates"}, np.diff(1e5 * 1.001 ** np.r_[0, 10, 20])),
    ],
)
def test_the_level_of_each_method(method, expected):
    totals = project_migration(PAST, [2020, 2030], [method])["totals"]
    assert totals["net_migration"].tolist() == pytest.approx(list(expected), rel=1e-3, abs=1e-9)
    assert totals["end_date"].tolist() == ["2030-07-01", "2040-07-01"]


def test_periods_add_up_however_they_are_cut_and_the_past_comes_back():
    whole = project_migration(PAST, [2010, 2020], interval=0.8)["totals"]
    parts = project_migration(PAST, ["2020-07-01", "2023-02-11", 2030])["totals"]
    assert whole["net_migration"].tolist() == pytest.approx(
        [1000, parts["net_migration"][:2].sum()]
    )
    assert (whole["upper"] > whole["net_migration"]).tolist() == [False, True]


@pytest.mark.parametrize("measure", ["counts", "rates"])
def test_moves_within_a_parent_cancel_and_no_area_empties_or_explodes(measure):
    past = areas(A1=-600, A2=100, A3=500, B1=900, C1=-900)
    result = project_migration(past, None, [{"name": "constant", "measure": measure}], until=2120)
    parents = result["parents"]
    np.testing.assert_allclose(parents["net_migration"][parents["area"].isna()], 0, atol=1e-6)
    size = 1e4 + result["totals"].groupby("area")["net_migration"].sum()
    assert size.between(500, 4e4).all()
    assert "migration_tapered" in {w.code for w in result.warnings}


def test_controls_are_met_at_two_levels_by_shares_of_the_people():
    controls = pd.DataFrame(
        {"area": ["A", None], "date": 2020, "end_date": 2025, "net_migration": [200, 0]}
    )
    totals = project_migration(
        areas(A1=-50, A2=50, B1=30), None, ["constant"], until=2030, controls=controls
    )
    net = totals["totals"]["net_migration"].to_numpy().reshape(3, 2)
    assert (net[:2, 0].sum(), net[2, 0]) == pytest.approx((200, -200))
    assert net[0, 0] == pytest.approx(-150, abs=3)
    assert net[:, 1].tolist() == pytest.approx([-250, 250, 150])


def test_counts_without_sizes_give_no_rates():
    years = pd.DataFrame({"date": [2018, 2019], "net_migration": [10, 30]})
    result = project_migration(years, None, ["average"], until="2023-01-01")
    assert (result["totals"]["net_migration"].tolist(), len(result["rates"])) == ([60], 0)
    with pytest.raises(InputError, match="need the areas' sizes"):
        project_migration(years, until=2030, interval=0.8)
    population = pd.DataFrame({"date": [2019], "population": [1000]})
    rates = project_migration(years, [2020], ["average"], population=population)["rates"]
    assert rates["migration_rate"].item() == pytest.approx(20 / 1020, rel=0.01)


def test_the_fit_finds_the_parameters_of_a_schedule_of_either_sign():
    true = np.array(
        [[0.015, 0.07, 0.002, 0.13, 21.3, 0.12, 0.33], [-0.01, -0.09, 0.001, 0.08, 17, 0.2, 0.6]]
    )
    age = np.arange(0.5, 75)
    np.testing.assert_allclose(fit_rogers_castro(age, rogers_castro(age, true)), true, rtol=1e-4)


@pytest.fixture(scope="module")
def estimated():
    world = World({"In": 400, "Out": -400})
    return world.censuses(10), estimate_net_migration(world.censuses(0, 10), **world.registers)


@pytest.mark.parametrize("pattern", ["observed", "shrunk", "rogers_castro", "standard"])
def test_an_estimate_leads_to_rates_that_move_as_many_at_the_right_ages(estimated, pattern):
    census, past = estimated
    method = {"name": "constant", "pattern": pattern}
    result = project_migration(
        past["totals"], None, [method], by_age=past["by_age"], until="2015-01-01"
    )
    rates = (
        result["rates"].query("area == 'Out' and sex == 'male'").set_index("age")["migration_rate"]
    )
    # Those who left did so at the standard's rates. At the census they are five years older.
    age = np.arange(2.5, 60, 5)
    true = np.average(np.arange(0.5, 60), weights=rogers_castro(np.arange(0.5, 60)))
    assert np.average(age, weights=rates[:12]) == pytest.approx(true, abs=1)
    assert len(result["parameters"]) == 4 * (pattern == "rogers_castro")
    for table in ("rates", "totals"):
        run = project_cohorts(
            census,
            until="2015-01-01",
            mortality=MORTALITY,
            fertility=FERTILITY,
            migration={table: result[table]},
        )
        assert run["components"]["net_migration"].tolist() == pytest.approx([2000, -2000], rel=0.06)


@pytest.mark.parametrize(
    ("columns", "method", "code"),
    [
        ({"date": [2005, 2010, 2015]}, "auto", "single_years"),
        ({"date": [2018, 2019], "migration_rate": 3.2}, "auto", "doubtful_rate"),
        ({"date": [2019]}, {"name": "linear", "target_year": 2015}, "target_passed"),
    ],
)
def test_a_likely_misreading_is_pointed_out(columns, method, code):
    doubtful = pd.DataFrame({**columns, "net_migration": 500})
    assert code in warning_codes(project_migration(doubtful, None, [method], until=2030))
    assert not project_migration(PAST, until=2030).warnings


def test_a_year_without_migrants_has_the_people_of_the_other_years():
    past = pd.DataFrame(
        {"date": [2018, 2019], "net_migration": [50, 0], "migration_rate": [0.005, 0]}
    )
    result = project_migration(past, ["2020-01-01"], ["average"])
    assert result["rates"]["migration_rate"].item() == pytest.approx(25 / (10000 + 25 / 2))
