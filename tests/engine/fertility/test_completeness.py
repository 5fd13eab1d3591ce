import numpy as np
import pandas as pd
import pytest

from censal.fertility import estimate_completeness
from tests.engine.fertility.support import by_age, only, row
from tests.support import faults_of, table, warning_codes

STRATA = table("""
    stratum,registered_births,enumerated,matched
    urban,900,800,720
    rural,500,600,300
""")


def by_method(result):
    return result["indicators"].set_index("method")


def test_moraless_example_of_matching():
    found = only(estimate_completeness(row(registered_births=16_500, enumerated=17_624)))
    assert found.completeness == pytest.approx(0.936, abs=5e-4)


def test_strata_recover_the_births_that_pooling_misses():
    """Each stratum has 1,000 births, which the two sources miss independently."""
    found = by_method(estimate_completeness(STRATA))
    assert found.corrected_births["chandrasekar_deming"] == pytest.approx(2000)
    assert found.completeness["matching"] == pytest.approx(1020 / 1400)
    expected = 1000 * (0.1 * 0.2) / (0.9 * 0.8) + 1000 * (0.5 * 0.4) / (0.5 * 0.6)
    assert found.variance["chandrasekar_deming"] == pytest.approx(expected)


def test_the_interval_covers_the_true_births_as_often_as_it_says():
    both, register, census, _ = (
        np.random.default_rng(3).multinomial(2000, [0.56, 0.24, 0.14, 0.06], 2000).T
    )
    counts = pd.DataFrame(
        {
            "area": range(2000),
            "registered_births": both + register,
            "enumerated": both + census,
            "matched": both,
        }
    )
    found = estimate_completeness(counts, methods=["chandrasekar_deming"])["indicators"]
    covered = (found.corrected_births_lower < 2000) & (found.corrected_births_upper > 2000)
    assert covered.mean() == pytest.approx(0.95, abs=0.015)


def test_methods_by_expected_population_find_the_true_births():
    """Of 1,000 births, 900 were registered and 50 died; 30 children moved in."""
    counts = row(registered_births=900, enumerated=980, deaths=50, net_migration=30, survival=0.95)
    found = by_method(estimate_completeness(counts))
    assert list(found.index) == ["components", "forward_survival", "reverse_survival"]
    assert list(found.corrected_births) == pytest.approx([1000] * 3)
    assert list(found.expected_population[:2]) == pytest.approx([880, 885])
    assert found.percent_difference["components"] == pytest.approx(100 * (880 - 980) / 980)


def test_births_are_corrected_by_their_own_areas_completeness():
    counts = table("area,registered_births,enumerated\nA,80,100\nB,50,100")
    births = pd.concat(by_age(area=area, date=2020, births=[8, 16]) for area in "BA")
    corrected = estimate_completeness(counts, births)["births"]
    assert list(corrected.births) == pytest.approx([10, 20, 16, 32])


def test_no_matches_blank_one_area_and_refuse_a_request_with_no_other():
    none = row(area="B", stratum="all", registered_births=5, enumerated=4, matched=0)
    result = estimate_completeness(pd.concat([STRATA.assign(area="A"), none]))
    assert list(result["indicators"].completeness.isna()) == [False, False, True, True]
    assert {(w.code, w.areas) for w in result.warnings} == {("no_matches", ("B",))}
    assert faults_of(estimate_completeness, none)[0].code == "no_matches"


def test_completeness_over_one_is_kept_and_warned_of():
    result = estimate_completeness(row(registered_births=110, enumerated=100))
    assert only(result).completeness == pytest.approx(1.1)
    assert warning_codes(result) == {"completeness_over_one"}


@pytest.mark.parametrize(
    ("changes", "column"),
    [({"counts": STRATA.assign(matched=700)}, "matched"), ({"methods": ["components"]}, "deaths")],
)
def test_bad_input_is_refused(changes, column):
    assert faults_of(estimate_completeness, **{"counts": STRATA} | changes)[0].column == column
