"""Each curve against a publication, or against data made from its own formula."""

import numpy as np
import pytest
from scipy.optimize import curve_fit

from censal.totals import project_totals
from tests.support import censuses, table, warning_codes

TEXTBOOK = censuses(["1950-06-30", "1960-06-30", "1970-06-30"], X=[18_540, 25_420, 30_580])
UNEVEN_YEARS = np.array([1951, 1964, 1973, 1985, 1993, 2005, 2018])
FORMULAS = {
    "linear": lambda t: 5_000 + 130 * t,
    "exponential": lambda t: 5_000 * np.exp(0.02 * t),
    "geometric": lambda t: 5_000 * 0.99**t,
    "quadratic": lambda t: 5_000 + 130 * t - 0.4 * t**2,
    "cubic": lambda t: 5_000 + 130 * t - 2 * t**2 + 0.02 * t**3,
    "modified_exponential": lambda t: 40_000 - 30_000 * 0.97**t,
    "gompertz": lambda t: 40_000 * 0.2 ** (0.96**t),
    "logistic": lambda t: 40_000 / (1 + np.exp(1.5 - 0.05 * t)),
}


def project(population, dates, method):
    return project_totals(population, dates, [method])["population"]["population"].tolist()


def constants(population, method):
    table = project_totals(population, [2100], [method])["parameters"]
    return dict(zip(table["parameter"], table["value"], strict=True))


@pytest.mark.parametrize(
    ("method", "published"),
    [
        ("linear", 35_740),
        ("geometric", 36_787),
        ("exponential", 36_787),
        ("murphy", 36_056),
        ("gompertz", 34_075),
        ("modified_exponential", 34_450),
        ("quadratic", 34_020),
        ({"name": "linear", "fit": "least_squares"}, 36_887),
    ],
)
def test_granados_worked_examples(method, published):
    assert project(TEXTBOOK, ["1980-06-30"], method) == [pytest.approx(published, abs=1)]


def test_granados_published_constants():
    assert constants(TEXTBOOK, "gompertz")["asymptote"] == pytest.approx(39_705, abs=1)
    assert constants(TEXTBOOK, "modified_exponential")["asymptote"] == pytest.approx(46_060)
    assert constants(TEXTBOOK, "modified_exponential")["b"] ** 10 == pytest.approx(0.75)
    assert constants(TEXTBOOK, "geometric")["growth_rate"] == pytest.approx(0.01865, abs=5e-6)
    assert constants(TEXTBOOK, "exponential")["growth_rate"] == pytest.approx(0.01848, abs=5e-6)


def test_janer_country_x_before_between_and_after():
    population = censuses(["1940-01-01", "1950-04-01"], X=[410_000, 492_000])
    dates = ["1938-01-01", "1946-07-01", "1958-01-01"]
    assert project(population, dates, "linear") == pytest.approx([394_000, 462_000, 554_000])


@pytest.mark.parametrize("fit", ["exact", "least_squares", "group_sums"])
@pytest.mark.parametrize("name", FORMULAS)
def test_a_curve_is_recovered_from_unequally_spaced_censuses(name, fit):
    wanted = np.array([1945, 1958, 1990, 2010, 2030])
    population = censuses(UNEVEN_YEARS, X=FORMULAS[name](UNEVEN_YEARS - 1950))
    projected = project(population, wanted.tolist(), {"name": name, "fit": fit})
    assert projected == pytest.approx(FORMULAS[name](wanted - 1950), rel=1e-7)


@pytest.mark.parametrize(
    ("name", "curve", "start"),
    [
        ("logistic", lambda t, k, a, b: k / (1 + np.exp(a + b * t)), (4e4, 1.5, -0.05)),
        ("gompertz", lambda t, k, a, b: k * a ** (b**t), (4e4, 0.2, 0.96)),
        ("modified_exponential", lambda t, k, a, b: k + a * b**t, (4e4, -3e4, 0.97)),
    ],
)
def test_least_squares_agrees_with_scipy_on_noisy_censuses(name, curve, start):
    t = UNEVEN_YEARS - 1950
    counts = FORMULAS[name](t) * np.array([1.02, 0.97, 1.01, 1.03, 0.98, 1.0, 1.01])
    fitted, _ = curve_fit(curve, t, counts, start)
    projected = project(
        censuses(UNEVEN_YEARS, X=counts), [2030], {"name": name, "fit": "least_squares"}
    )
    assert projected == [pytest.approx(curve(80, *fitted), rel=1e-6)]


def test_group_sums_follow_the_annex():
    counts = np.array([100, 150, 185, 230, 250, 275.0])
    first, second, third = np.log(counts).reshape(3, 2).sum(axis=1)
    b = ((third - second) / (second - first)) ** (1 / 2)
    log_a = (second - first) * (b - 1) / (b**2 - 1) ** 2
    log_k = (first - (b**2 - 1) / (b - 1) * log_a) / 2
    population = censuses(range(1950, 2001, 10), X=counts)
    projected = project(population, [2010], {"name": "gompertz", "fit": "group_sums"})
    assert projected == [pytest.approx(np.exp(log_k + log_a * b**6))]


def test_a_date_between_censuses_uses_the_two_around_it():
    population = censuses([1990, 2000, 2010], X=[100, 200, 210])
    assert project(population, [1995, 2005], "linear") == pytest.approx([150, 205])


def test_a_stated_rate_needs_one_census():
    population = censuses([2000], X=[1_000])
    assert project(population, [2010], {"name": "geometric", "rate": 0.02}) == [
        pytest.approx(1_000 * 1.02**10)
    ]
    assert project(population, [2010], {"name": "exponential", "rate": 0.02}) == [
        pytest.approx(1_000 * np.exp(0.2))
    ]


def test_a_bounded_logistic_doubles_its_odds_each_interval():
    # Between the bounds 100 and 400, 200 has odds of 1:2 and 250 has 1:1, so 2:1 follows.
    method = {"name": "logistic", "lower": 100, "upper": 400}
    assert project(censuses([2000, 2010], X=[200, 250]), [2020], method) == [pytest.approx(300)]


def test_murphy_passes_through_the_censuses_of_a_declining_area_toward_its_asymptote():
    projected = project(censuses([2000, 2010], X=[1_000, 900]), [2000, 2010, 4000], "murphy")
    assert projected == pytest.approx([1_000, 900, 1_000 * 0.9**6])


def test_linear_exponential_is_a_line_up_and_an_exponential_down():
    population = censuses([2000, 2010], Down=[200, 100], Up=[100, 200])
    assert project(population, [2030], "linear_exponential") == pytest.approx([25, 400])


def test_base_years_and_base_intervals_choose_the_history():
    population = censuses([1980, 1990, 2000, 2010], X=[900, 100, 150, 300])
    fitted = {"name": "linear", "fit": "least_squares", "base_years": 20}
    line = np.polyfit([1990, 2000, 2010], [100, 150, 300], 1)
    assert project(population, [2020], fitted) == [pytest.approx(np.polyval(line, 2020))]
    assert project(population, [2020], {"name": "linear", "base_intervals": 2}) == [
        pytest.approx(400)
    ]


@pytest.mark.parametrize(
    ("method", "counts", "stand_in", "expected"),
    [
        ("exponential", [None, 0, 50], "linear_exponential", 110),
        ("gompertz", [100, 150, 120], "linear_exponential", 120 * 0.8**1.2),
        ("cubic", [100, 150, 200], "linear_exponential", 260),
        ("logistic", [100, 150, 400], "linear_exponential", 700),
        ("gompertz", [100, 101, 200], "linear_exponential", 318.8),
        ("linear", [None, 100, 25], "linear_exponential", 25 * 0.25**1.2),
        ("linear", [None, None, 70], "constant", 70),
    ],
    ids=["zero", "turn", "too few", "no asymptote", "explosion", "negative", "one census"],
)
def test_a_simpler_method_stands_in_and_says_so(method, counts, stand_in, expected):
    result = project_totals(censuses([1990, 2000, 2010], X=counts), [2022], [method])
    (row,) = result["population"].itertuples()
    assert (row.fallback, row.population) == (stand_in, pytest.approx(expected))
    (warning,) = (warning for warning in result.warnings if warning.code == "fallback")
    assert (warning.count, warning.areas, warning.method) == (1, ("X",), method)


def test_a_turned_trend_swings_at_whole_steps_as_in_granados_table_a2():
    population = censuses([1951, 1961, 1971], Rivas=[15_600, 15_308, 16_096])
    result = project_totals(population, [1981], ["modified_exponential"])
    assert result["population"]["population"].item() == pytest.approx(13_965, rel=1e-3)
    assert warning_codes(result) == {"oscillating_curve"}


def test_crude_components_compound_each_period_and_prefer_an_areas_own_rates():
    rates = table("""
        area,date,crude_birth_rate,crude_death_rate,migration_rate
        ,2000,0.03,0.01,0
        ,2015,0.02,0.01,-0.005
        B,2012,0.01,0.02,0
    """)
    population = censuses([2010], A=[1_000], B=[1_000])
    result = project_totals(population, [2013, 2025], ["crude_components"], crude_rates=rates)
    growth = [0.06, 5 * 0.02 + 10 * 0.005, -0.03, -0.15]
    assert result["population"]["population"].tolist() == pytest.approx(1_000 * np.exp(growth))
