import numpy as np
import pandas as pd
import pytest

from censal.fertility import measure_birth_histories
from tests.engine.fertility.support import only, row
from tests.support import faults_of, read_csv, warning_codes


@pytest.fixture(scope="module")
def survey():
    random = np.random.default_rng(5)
    women = pd.DataFrame(
        {
            "id": range(200),
            "interview_cmc": random.integers(1400, 1404, 200),
            "birth_cmc": random.integers(805, 1220, 200),
            "weight": random.uniform(0.5, 2, 200),
            "cluster": random.integers(0, 4, 200),
        }
    )
    births = pd.DataFrame(
        {"id": random.integers(0, 200, 300), "birth_cmc": random.integers(1330, 1401, 300)}
    )
    return women, births


def month_by_month(women, births, months, lag):
    """Rates from a tally of every month that every woman lived."""
    events, exposure = np.zeros(11), np.zeros(11)
    children = births.groupby(["id", "birth_cmc"]).size().to_dict()
    for woman in women.itertuples():
        for month in range(woman.interview_cmc - lag - months, woman.interview_cmc - lag):
            group = (month - woman.birth_cmc) // 60
            exposure[group] += woman.weight / 12
            events[group] += woman.weight * children.get((woman.id, month), 0)
    return events[3:10] / exposure[3:10]


@pytest.mark.parametrize(("months", "lag"), [(36, 0), (70, 0), (12, 24)])
def test_rates_agree_with_a_tally_of_months(survey, months, lag):
    result = measure_birth_histories(*survey, months=months, lag_months=lag)
    assert list(result["by_age"].asfr) == pytest.approx(month_by_month(*survey, months, lag))


def test_the_standard_error_agrees_with_pseudo_values(survey):
    women, births = survey
    whole = 5 * month_by_month(women, births, 36, 0).sum()
    without = [5 * month_by_month(women[women.cluster != c], births, 36, 0).sum() for c in range(4)]
    pseudo = 4 * whole - 3 * np.array(without)
    expected = np.sqrt(((pseudo - whole) ** 2).sum() / (4 * 3))
    assert only(
        measure_birth_histories(*survey)
    ).total_fertility_rate_standard_error == pytest.approx(expected)


def test_the_published_standard_error(reference):
    women, births = (
        read_csv(reference / f"data/fertility/survey-{n}.csv") for n in ("women", "births")
    )
    found = only(measure_birth_histories(women, births))
    assert found.total_fertility_rate == pytest.approx(4.011, abs=5e-4)
    assert found.total_fertility_rate_standard_error == pytest.approx(0.142, abs=5e-4)


def test_each_group_is_a_survey_of_its_own(survey):
    women, births = survey
    women = women.assign(residence=np.where(women.id % 2, "urban", "rural"))
    rates = measure_birth_histories(women, births, group_by=["residence"])["by_age"]
    expected = month_by_month(women[women.residence == "urban"], births, 36, 0)
    assert list(rates.asfr[rates.residence == "urban"]) == pytest.approx(expected)


def test_an_all_women_factor_scales_only_exposure(survey):
    women, births = survey
    rates = measure_birth_histories(women.assign(all_women_factor=2), births)["by_age"]
    assert list(rates.asfr) == pytest.approx(month_by_month(women, births, 36, 0) / 2)


@pytest.mark.parametrize(
    ("birth", "code"),
    [
        (row(id=1, birth_cmc=1500), "birth_after_interview"),
        (row(id=1, birth_cmc=700), "birth_before_mother"),
        (row(id=999, birth_cmc=1390), "unknown_mother"),
    ],
)
def test_an_impossible_birth_is_left_out_or_if_alone_refused(survey, birth, code):
    women, births = survey
    result = measure_birth_histories(women, pd.concat([births, birth]))
    assert list(result["by_age"].asfr) == pytest.approx(month_by_month(women, births, 36, 0))
    assert "301" in next(warning.message for warning in result.warnings if warning.code == code)
    (fault,) = faults_of(measure_birth_histories, women, birth)
    assert (fault.code, fault.table, fault.row) == (code, "births", 1)


def test_without_clusters_there_is_no_standard_error(survey):
    women, births = survey
    result = measure_birth_histories(women.drop(columns="cluster"), births)
    assert np.isnan(only(result).total_fertility_rate_standard_error)
    assert "no_standard_error" in warning_codes(result)
