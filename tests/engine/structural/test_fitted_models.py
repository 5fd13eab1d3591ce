"""Each model is given data that it generated, and must find its coefficients again."""

import numpy as np
import pandas as pd
import pytest

from censal.estimates import estimate_by_symptoms
from censal.structural import project_by_covariance, project_by_density, project_by_regression
from censal.totals import evaluate_projections
from tests.support import censuses, faults_of, warning_codes

SIZE = 24
AREAS = [f"{n:02}" for n in range(SIZE)]
YEARS = [2000, 2010, 2020]


def uniform(seed, low, high, *shape):
    return np.random.default_rng(seed).uniform(low, high, (*shape, SIZE))


def dated(column, values, years=YEARS, **constants):
    """Rows from an array of (dates, areas)."""
    return pd.concat(
        pd.DataFrame({"area": AREAS, "date": year, column: row, **constants})
        for year, row in zip(years, values, strict=False)
    )


def coefficients(result, **where):
    frame = result["coefficients"]
    for column, value in where.items():
        frame = frame[frame[column] == value]
    return dict(zip(frame["term"], frame["coefficient"], strict=True))


def figures(result):
    return result["population"]["population"].to_numpy()


def marked(result):
    rows = result["population"].dropna(subset="fallback")
    return dict(zip(rows["area"], rows["fallback"], strict=True))


JOBS = uniform(1, 1_000, 9_000) * uniform(2, 0.9, 1.3, 3).cumprod(axis=0)
OWNERS = uniform(3, 0.3, 0.8, 3)
INDICATORS = pd.concat(
    [dated("value", JOBS, indicator="jobs"), dated("value", OWNERS, indicator="owners")]
)


@pytest.mark.parametrize(
    ("form", "term"),
    [
        ("level", (OWNERS[1:] + OWNERS[:-1]) / 2),
        ("log", np.log(OWNERS[1:] * OWNERS[:-1]) / 2),
        ("initial", OWNERS[:-1]),
        ("change", np.diff(OWNERS, axis=0) / 10),
    ],
)
def test_regression_of_growth(form, term):
    rates = 0.002 + 0.6 * np.log(JOBS[1:] / JOBS[:-1]) / 10 - 0.01 * term
    people = 2 * JOBS[0] * np.exp(10 * np.vstack([np.zeros(SIZE), rates]).cumsum(axis=0))
    past = dated("population", people[:2])

    result = project_by_regression(past, INDICATORS, [2020], forms={"owners": form})

    assert coefficients(result) == pytest.approx({"intercept": 0.002, "jobs": 0.6, "owners": -0.01})
    assert figures(result) == pytest.approx(people[2])
    scores = evaluate_projections(result["population"], dated("population", people))
    assert scores["summary"]["mape"].item() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("jump_off", ["census", "model"])
@pytest.mark.parametrize(
    ("response", "people", "expected"),
    [
        ("population", 50 + 2.5 * JOBS + 900 * OWNERS, [50, 2.5, 900]),
        ("log_population", np.e * JOBS**0.9 * OWNERS**0.2, [1, 0.9, 0.2]),
    ],
)
def test_regression_of_levels_from_a_wide_table(response, people, expected, jump_off):
    wide = dated("jobs", JOBS).assign(owners=OWNERS.ravel(), note="unused")
    options = {"columns": ["owners", "jobs"], "response": response, "jump_off": jump_off}
    result = project_by_regression(dated("population", people[:2]), wide, [2020], **options)
    assert list(coefficients(result).values()) == pytest.approx(expected)
    assert figures(result) == pytest.approx(people[2])


def test_the_cross_validated_error_is_that_of_leaving_each_area_out():
    people = JOBS * uniform(4, 2, 3, 3)
    result = project_by_regression(dated("population", people[:2]), dated("value", JOBS), [2020])
    x, y = (np.log(n[1] / n[0]) / 10 for n in (JOBS, people))
    lines = [np.polyfit(np.delete(x, i), np.delete(y, i), 1) for i in range(SIZE)]
    rates = np.array([np.polyval(line, at) for line, at in zip(lines, x, strict=True)])
    percent = 100 * np.abs(people[0] * np.exp(10 * rates) / people[1] - 1)
    assert result["fit"]["cv_mape"].item() == pytest.approx(percent.mean())
    assert result["fit"]["cv_rmse"].item() == pytest.approx(np.sqrt(np.mean((rates - y) ** 2)))


def test_regression_goes_on_past_odd_areas_and_collinear_indicators():
    jobs = JOBS.copy()
    jobs[2, 5] *= 3
    both = pd.concat(dated("value", jobs * n, indicator=f"jobs{n}") for n in (1, 2))
    result = project_by_regression(dated("population", JOBS[:2]), both[both.area != "03"], [2020])

    assert marked(result) == {"03": "constant_share"}
    assert np.isnan(coefficients(result)["jobs2"])
    warnings = {warning.code: warning for warning in result.warnings}
    assert "jobs2" in warnings["collinear_terms"].message
    assert "05" in warnings["outside_fitted_range"].areas


def test_regression_names_what_it_lacks():
    past = dated("population", JOBS[:2])
    (few,) = faults_of(project_by_regression, past[past.area < "02"], INDICATORS, [2020])
    assert "fewer observations (2) than coefficients (3)" in few.message
    (late,) = faults_of(project_by_regression, past, INDICATORS, [2020, 2030])
    assert (late.code, late.table, late.value) == ("no_estimate", "indicators", "2030-07-01")
    (early,) = faults_of(project_by_regression, past, INDICATORS, [2005])
    assert early.field == "dates"
    (form,) = faults_of(project_by_regression, past, INDICATORS, [2020], forms={"job": "log"})
    assert "Did you mean 'jobs'?" in form.message


def test_berrys_differentials_are_found_and_applied():
    start = np.repeat([1_000.0, 50_000.0], 12) * uniform(5, 1, 2)
    kinds = np.tile(["farms", "mines"], 12)
    rates = np.where(start > 10_000, 0.02, 0) + np.where(kinds == "mines", 0.01, -0.005)
    people = start * np.exp(np.outer([0, 10, 20], rates))
    options = {
        "types": pd.DataFrame({"area": AREAS, "economic_type": kinds}),
        "controls": pd.DataFrame({"date": [2020], "population": people[2].sum()}),
        "size_classes": [10_000],
    }

    result = project_by_covariance(dated("population", people[:2]), [2020], **options)

    parent = np.log(people[1].sum() / people[0].sum()) / 10
    assert result["classes"]["differential"].to_numpy() == pytest.approx(rates - parent)
    assert coefficients(result)["10000+ × mines"] == pytest.approx(0.03 - parent)
    assert figures(result) == pytest.approx(people[2])
    assert result.warnings == []


def test_thin_classes_are_pooled_and_types_come_from_earnings():
    past = censuses([2000, 2010], A=[100, 110], B=[100, 130], C=[100, 90], D=[5000, 6000])
    earnings = pd.DataFrame({"area": [*"AABBCCDD"], "sector": ["farms", "mines"] * 4}).assign(
        earnings=[9, 1, 8, 1, 6, 4, 90, 10]
    )

    result = project_by_covariance(past, [2020], earnings=earnings, min_areas=2)

    leads = np.log(np.array([1.1, 1.3, 0.9, 1.2]) / (6330 / 5300)) / 10
    pools = [leads[:2], leads[:2], leads[:3], leads[[0, 1, 3]]]
    assert result["classes"]["economic_type"].tolist() == ["farms", "farms", "mines", "farms"]
    assert result["classes"]["differential"].tolist() == pytest.approx([p.mean() for p in pools])
    assert marked(result) == {"C": "pooled_by_size", "D": "pooled_by_type"}
    assert "pooled_classes" in warning_codes(result)


LAND = pd.DataFrame(
    {"area": AREAS, "land_km2": uniform(6, 5, 50), "distance_km": uniform(7, 0, 40)}
)


@pytest.mark.parametrize("jump_off", ["census", "model"])
def test_genesees_polynomial_and_its_trend(jump_off):
    first = np.array([9, -0.3, 0.01, -2e-4, 1e-6, 2e-8, -3e-10])
    curves = first + np.outer(range(4), [-0.1, 0.01, 1e-4, 0, 0, 0, 1e-11])
    log_density = curves @ np.vander(LAND["distance_km"], 7, increasing=True).T
    people = LAND["land_km2"].to_numpy() * np.exp(log_density)
    method = {"name": "genesee", "jump_off": jump_off}

    result = project_by_density(dated("population", people), LAND, [2030], [method])

    assert list(coefficients(result, date="2000-07-01").values()) == pytest.approx(curves[0])
    assert list(coefficients(result, date="2030-07-01").values()) == pytest.approx(curves[3])
    assert figures(result) == pytest.approx(people[3])


def newling_censuses(intercept, slope):
    people = [uniform(8, 100, 90_000)]
    for _ in range(3):
        density = people[-1] / LAND["land_km2"].to_numpy()
        people.append(people[-1] * np.exp(10 * (intercept + slope * np.log(density))))
    return np.array(people)


def test_newlings_rule_is_found_for_each_zone_and_applied_interval_by_interval():
    inner = np.arange(SIZE) < 10
    people = newling_censuses(np.where(inner, 0.09, 0.03), np.where(inner, -0.01, 0.002))
    land = LAND.assign(zone=np.where(inner, "inner", "outer"))

    result = project_by_density(dated("population", people[:2]), land, [2020, 2030])

    expected = {"intercept": 0.09, "log_density": -0.01, "critical_density": np.exp(9)}
    assert coefficients(result, zone="inner") == pytest.approx(expected)
    assert coefficients(result, zone="outer") == pytest.approx(
        {"intercept": 0.03, "log_density": 0.002}
    )
    assert figures(result) == pytest.approx(people[2:].T.ravel())
    assert "no_critical_density" in warning_codes(result)


def test_greenbergs_control_prorates_newlings_figures():
    people = newling_censuses(0.09, -0.01)
    controls = pd.DataFrame({"date": [2020], "population": 1.1 * people[2].sum()})
    result = project_by_density(dated("population", people[:2]), LAND, [2020], controls=controls)
    assert figures(result) == pytest.approx(1.1 * people[2])


def test_areas_without_land_or_a_zone_to_fit_fall_back():
    past = dated("population", newling_censuses(0.09, -0.01)[:2])
    land = LAND.assign(zone=["alone"] + ["rest"] * (SIZE - 1)).drop(index=2)
    land.loc[1, "land_km2"] = 0
    result = project_by_density(past, land, [2020], ["newling", "genesee"])
    assert marked(result) == dict.fromkeys(["00", "01", "02"], "constant_share")
    (fault,) = faults_of(project_by_density, past, LAND[:5], [2020], ["genesee"])
    assert "fewer observations (5) than coefficients (7)" in fault.message


def test_ratio_correlation():
    voters = JOBS * uniform(9, 1, 1.4, 3)
    jobs_ratio, voters_ratio = (
        (shares := n / n.sum(axis=1, keepdims=True))[1:] / shares[:-1] for n in (JOBS, voters)
    )
    ratios = 0.1 + 0.6 * jobs_ratio + 0.3 * voters_ratio
    # Shares must add up to one, which scales each interval's ratios.
    first = JOBS[0] / JOBS[0].sum()
    scale = first @ ratios[0]
    second = first * ratios[0] / scale
    symptoms = dated("jobs", JOBS).assign(voters=voters.ravel())
    controls = pd.DataFrame({"date": [2020], "population": 1.3e6})

    past = dated("population", [1e6 * first, 1.2e6 * second])
    result = estimate_by_symptoms(
        past, symptoms, [2020], columns=["jobs", "voters"], controls=controls
    )

    assert list(coefficients(result).values()) == pytest.approx(np.array([0.1, 0.6, 0.3]) / scale)
    assert figures(result) == pytest.approx(1.3e6 * second * ratios[1] / (second @ ratios[1]))


def test_the_censal_ratio_pairs_an_april_census_with_its_years_symptom():
    past = censuses(["2010-04-01"], A=[1000], B=[500], C=[80])
    pupils = censuses([2009, 2010, 2015], A=[150, 200, 220], B=[90, 100, 90], C=[9, 9, 0])
    pupils = pupils.rename(columns={"population": "value"})
    result = estimate_by_symptoms(past, pupils, [2015], ["censal_ratio"])
    assert figures(result) == pytest.approx([1100, 450, 80])
    assert marked(result) == {"C": "constant_share"}


@pytest.mark.parametrize("village", [[10, 0, 0], [0, 10, 11]], ids=["closed", "opened"])
def test_a_school_that_closes_or_opens_is_left_out_of_the_fit(village):
    past = censuses(YEARS[:2], A=[1000, 1100], B=[2000, 2600], C=[3000, 2900], V=[100, 98])
    pupils = censuses(YEARS, A=[100, 110, 115], B=[200, 260, 280], C=[300, 290, 290], V=village)
    result = estimate_by_symptoms(past, pupils.rename(columns={"population": "value"}), [2020])
    assert list(coefficients(result).values()) == pytest.approx([0, 1], abs=1e-9)
