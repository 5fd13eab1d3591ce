import numpy as np
import pytest

from censal.totals import project_totals
from tests.support import censuses, faults_of, table

FITTED = {"name": "logistic", "lower_bound": "fitted"}


@pytest.mark.parametrize(("lower", "rate"), [(5000, 0.08), (5000, -0.08), (0, 0.05)])
def test_four_censuses_at_any_dates_give_back_a_logistic_and_its_lower_bound(lower, rate):
    def curve(years):
        return lower + 20_000 / (1 + np.exp(-rate * (np.array(years) - 2000)))

    dates = [1981, 1990, 2003, 2020]
    population = censuses(dates, A=curve(dates), B=[None, 10, 20, 25])
    result = project_totals(population, [1995, 2040], [FITTED])["population"]
    assert result["population"][:2].tolist() == pytest.approx(curve([1995, 2040]))
    assert result["fallback"].isna().tolist() == [True, True, False, False]
    (fault,) = faults_of(project_totals, population, [2040], [{**FITTED, "upper": 1e6}])
    assert fault.code == "invalid_option"


@pytest.mark.parametrize(("order", "turns"), [("largest_first", "BCA"), ("smallest_first", "ACB")])
def test_the_differential_applied_successively_leaves_the_last_area_the_rest(order, turns):
    counts = {"A": np.array([100, 200]), "B": np.array([900, 700]), "C": np.array([300, 450])}
    left, rest, expected = 2000, sum(counts.values()), {}
    for area in turns[:-1]:
        rest = rest - counts[area]
        then, now = counts[area] / rest
        odds = now * now / then
        expected[area] = left * odds / (1 + odds)
        left -= expected[area]
    expected[turns[-1]] = left
    result = project_totals(
        censuses([2010, 2020], **counts),
        [2030],
        [{"name": "growth_differential", "order": order}],
        controls=table("date,population\n2030,2000"),
        reconcile=False,
    )["population"]
    assert dict(zip(result["area"], result["population"], strict=True)) == pytest.approx(expected)
    assert result["fallback"].isna().all()
