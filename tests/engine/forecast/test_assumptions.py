"""A user's own mortality, fertility and migration."""

from numpy.testing import assert_allclose

from censal.cohorts import project_cohorts
from censal.forecast import forecast_population
from tests.engine.forecast.country import assert_coherent, figures, rows_of, simulated_country
from tests.support import table

COUNTRY = simulated_country()
UNTIL = "2030-01-01"
ASSUMED = {
    "mortality": {"life_expectancy": table("sex,life_expectancy\nfemale,80\nmale,74")},
    "fertility": {"tfr": table("date,tfr\n2020,2.0\n2030,1.5")},
    "migration": {"totals": table("net_migration\n-40")},
}


def test_with_all_three_given_it_is_the_cohort_component_method():
    population = COUNTRY.by_age(2020, edges=range(91))
    expected = project_cohorts(population, UNTIL, **ASSUMED)
    result = forecast_population(population, UNTIL, **ASSUMED)
    assert_allclose(
        result["population"]["population"], expected["population"]["population"], atol=1e-6
    )
    for name in ("births", "deaths", "net_migration"):
        assert_allclose(
            figures(result["components"], name, level="area"), expected["components"][name]
        )
    assert_allclose(result["assumptions"]["life_expectancy_male"], 74, atol=1e-3)


def test_an_override_holds_only_in_the_areas_that_it_names():
    variants = {
        "derived": {},
        "own": {
            "fertility": {"tfr": table("area,tfr\nP0,1.2")},
            "migration": {"totals": table("area,net_migration\nA001,250")},
        },
    }
    result = forecast_population(COUNTRY.by_age(2010, 2020), UNTIL, variants=variants)

    assert_coherent(result)
    derived, own = (rows_of(result["population"], variant=name) for name in variants)
    assert_allclose(figures(own, parent="P1"), figures(derived, parent="P1"))
    assert_allclose(
        figures(own, area="A000", age="40-44"), figures(derived, area="A000", age="40-44")
    )
    assumed = rows_of(result["assumptions"], variant="own")
    assert_allclose(figures(assumed, "tfr", parent="P0"), 1.2)
    assert_allclose(figures(assumed, "net_migration", area="A001"), 250)


def test_an_override_leaves_the_registered_years_alone():
    request = {
        "population": COUNTRY.by_age(2010, 2020),
        "until": UNTIL,
        **COUNTRY.registers(2015, 2023),
    }
    derived = forecast_population(**request)["totals"]
    low = forecast_population(**request, fertility={"tfr": table("tfr\n1")})["totals"]
    assert_allclose(figures(low, date="2024-01-01"), figures(derived, date="2024-01-01"))
    assert (figures(low, date="2025-01-01") < figures(derived, date="2025-01-01")).all()
