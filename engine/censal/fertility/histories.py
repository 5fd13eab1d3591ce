"""Fertility rates from women's birth rosters, by the rules of the DHS surveys."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from censal.errors import Faults
from censal.fertility.groups import DEFAULT_REPRODUCTIVE_AGES, check_span
from censal.fertility.measures import (
    DEFAULT_INTERVAL,
    bounded,
    mean_age,
    normal_interval,
    total_fertility,
)
from censal.fertility.report import Report
from censal.fertility.tables import (
    CASE,
    CASE_KEYS,
    FLAGS,
    MEAN_AGE,
    TFR,
    check_own_columns,
    keyed_by,
    with_bounds,
)
from censal.numerics.arrays import Floats, Ints, Mask, divide, group_sums
from censal.results import Result
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_table, refuse_cells
from censal.tabular.columns import AGE, AREA, DATE, Column, Kind, Table, measure_column
from censal.tabular.frames import age_axis
from censal.tabular.keys import keys_of
from censal.vocabulary.age_lists import Ages, ages_between, span_of, widths
from censal.vocabulary.ages import AgeGroup

DEFAULT_MONTHS = 36
# The general fertility rate of these surveys counts women up to this exact age.
GENERAL_RATE_AGE_LIMIT = 45

_ID = Column("id", Kind.TEXT, "Identifies the woman.")


def _month_column(name: str, what: str) -> Column:
    code = "a century-month code: 12 × (year − 1900) + month."
    return Column(
        name, Kind.INTEGER, f"{what}, as {code}", minimum=-1200, maximum=6000, advice=f"Give {code}"
    )


WOMEN = Table(
    "women",
    "A row for each woman interviewed, with or without children.",
    (
        *CASE,
        _ID,
        _month_column("birth_cmc", "The month of her birth"),
        _month_column("interview_cmc", "The month of the interview"),
        Column("weight", Kind.NUMBER, "Her sample weight, on any scale.", minimum=0).optional(),
        Column("cluster", Kind.TEXT, "Her primary sampling unit, unique across strata.").optional(),
        Column(
            "all_women_factor",
            Kind.NUMBER,
            "In a sample of the ever-married: all women per ever-married woman of her age.",
            minimum=1,
            maximum=90,
            advice="Divide a factor that is given per hundred by 100.",
        ).optional(),
    ),
    keys=(*CASE_KEYS, "id"),
)
BIRTHS = Table(
    "births",
    "A row for each live birth; two for twins. Give `area` or `date` if ids repeat between them.",
    (
        AREA.optional(),
        DATE.optional(),
        _ID.meaning("The mother's id."),
        _month_column("birth_cmc", "The month of the child's birth"),
    ),
)


def _estimate_columns(name: str, description: str) -> tuple[Column, ...]:
    error = measure_column(f"{name}_standard_error", "By the jackknife over clusters.")
    return (*with_bounds(name, description), error)


INDICATORS = Table(
    "indicators",
    "The level of fertility in the period before the interviews.",
    (
        *CASE,
        *_estimate_columns(TFR.name, TFR.description),
        *_estimate_columns("general_fertility_rate", "Births per year lived by women under 45."),
        MEAN_AGE,
        Column("respondents", Kind.INTEGER, "Women in the sample, unweighted."),
        Column("clusters", Kind.INTEGER, "Clusters in the sample.").optional(),
        FLAGS,
    ),
)
BY_AGE = Table(
    "by_age",
    "Rates by age of mother. Serves as `fertility.rates` of a cohort-component projection.",
    (
        *CASE,
        AGE,
        measure_column("births", "Weighted births."),
        measure_column("exposure", "Weighted years that the women lived at this age."),
        *_estimate_columns("asfr", "Births per woman per year."),
        FLAGS,
    ),
)
RESULTS = (INDICATORS, BY_AGE)

# Takes births and exposure, each (samples, ages); gives a row for each sample.
Estimator = Callable[[Floats, Floats], Floats]


def months_lived(first: Floats, stop: Floats, age: AgeGroup) -> Floats:
    """How many of the months of age from `first` up to `stop` fall within an age group."""
    return (np.minimum(stop, 12 * age.stop) - np.maximum(first, 12 * age.start)).clip(0)


def jackknife(
    estimator: Estimator, births: Floats, exposure: Floats, case: Ints
) -> tuple[Floats, Floats]:
    """An estimate for each case, and its standard error from leaving out each cluster in turn.

    `births` and `exposure` have a row per cluster. With k clusters, the variance is
    (k − 1)/k × Σ (estimate without the cluster − estimate)².
    """
    all_births, all_exposure = group_sums(births, case), group_sums(exposure, case)
    estimate = estimator(all_births, all_exposure)
    without = estimator(all_births[case] - births, all_exposure[case] - exposure)
    squares, clusters = group_sums((without - estimate[case]) ** 2, case), np.bincount(case)
    return estimate, np.sqrt(squares.T * np.where(clusters > 1, 1 - 1 / clusters, np.nan)).T


@leaving_out_bad_areas
@np.errstate(all="ignore")
def measure_birth_histories(
    women: pd.DataFrame,
    births: pd.DataFrame,
    *,
    months: int = DEFAULT_MONTHS,
    lag_months: int = 0,
    reproductive_ages: str = DEFAULT_REPRODUCTIVE_AGES,
    age_width: int = 5,
    group_by: Sequence[str] = (),
    interval: float = DEFAULT_INTERVAL,
) -> Result:
    """Compute weighted rates for the `months` that end `lag_months` before each interview.

    The month of the interview is incomplete, and never counts. Returns `indicators` and `by_age`.
    """
    span = check_span(reproductive_ages, "reproductive_ages")
    ages = ages_between([*range(span.start, int(span.stop), age_width), span.stop])
    check_own_columns(group_by, (WOMEN, *RESULTS), "group_by")
    women, births = _check_rosters(women, births, group_by)
    report = Report(women, WOMEN.name, group_by)
    _add_estimates(report, _tally(report, women, births, ages, months, lag_months), ages, interval)
    return report.result(RESULTS)


@dataclass(frozen=True)
class _Clusters:
    """Weighted totals, a row per cluster. A case without `cluster` is all one."""

    case: Ints
    births: Floats  # (clusters, ages)
    exposure: Floats  # (clusters, ages)
    young_exposure: Floats  # (clusters, 1), for the general rate
    sample: dict[str, Ints]  # sizes, a row per case


def _tally(
    report: Report, women: pd.DataFrame, births: pd.DataFrame, ages: Ages, months: int, lag: int
) -> _Clusters:
    _, case = keys_of(women, report.keys)
    _, cluster = keys_of(women, (*report.keys, "cluster"))
    weight = women["weight"].to_numpy() if "weight" in women else np.ones(len(women))
    stands_for = weight * np.asarray(women.get("all_women_factor", 1))
    # Each woman's period, in months of her own age.
    stop = (women["interview_cmc"] - women["birth_cmc"]).to_numpy() - lag
    first = stop - months

    def years_lived(*groups: AgeGroup) -> Floats:
        by_woman = (stands_for * months_lived(first, stop, group) / 12 for group in groups)
        return np.stack([group_sums(years, cluster) for years in by_woman], axis=1)

    span, exposure = span_of(ages), years_lived(*ages)
    mother, age = _mothers(report, women, births, case)
    in_period = (age >= first[mother]) & (age < stop[mother])
    counted = in_period & (age >= 12 * span.start) & (age < 12 * span.stop)
    message = f"Births to mothers outside the ages {span.label} were left out, as in DHS rates."
    report.warn(_cases_with(report, case[mother[in_period & ~counted]]), "ages_left_out", message)
    cell = cluster[mother] * len(ages) + np.searchsorted([12 * a.stop for a in ages], age, "right")
    born = group_sums(weight[mother[counted]], cell[counted], exposure.size).reshape(exposure.shape)

    cluster_case = case[np.unique(cluster, return_index=True)[1]]
    sample = {"respondents": np.bincount(case)}
    if "cluster" in women:
        sample["clusters"] = np.bincount(cluster_case)
    young = AgeGroup(span.start, min(span.stop, GENERAL_RATE_AGE_LIMIT))
    return _Clusters(cluster_case, born, exposure, years_lived(young), sample)


def _add_estimates(report: Report, clusters: _Clusters, ages: Ages, confidence: float) -> None:
    births, exposure, case = clusters.births, clusters.exposure, clusters.case

    def estimated(name: str, estimator: Estimator, over: Floats) -> dict[str, Floats]:
        estimate, error = jackknife(estimator, births, over, case)
        message = "Standard errors need two or more values of `cluster` with women of each age."
        report.warn(np.isnan(error) & ~np.isnan(estimate), "no_standard_error", message)
        interval = normal_interval(estimate, error, confidence)
        return bounded(name, estimate, interval) | {f"{name}_standard_error": error}

    def total(births: Floats, exposure: Floats) -> Floats:
        return total_fertility(divide(births, exposure), ages)

    def general(births: Floats, exposure: Floats) -> Floats:
        return divide(births.sum(axis=1), exposure[:, 0])

    by_age = {"births": group_sums(births, case), "exposure": group_sums(exposure, case)}
    unexposed = by_age["exposure"] == 0
    message = "No woman with any weight was of reproductive age in the period."
    report.give_up(unexposed.all(axis=1), "zero_denominator", message, WOMEN.name)
    message = "No woman was of some ages in the period. Their rates, and the total, are blank."
    report.warn(unexposed, "zero_denominator", message)
    by_age |= estimated("asfr", divide, exposure)
    report.add(BY_AGE, by_age, age_axis(ages))
    indicators = {
        **estimated("total_fertility_rate", total, exposure),
        **estimated("general_fertility_rate", general, clusters.young_exposure),
        "mean_age_at_childbearing": mean_age(by_age["asfr"] * widths(ages), ages),
    }
    report.add(INDICATORS, {**indicators, **clusters.sample})


def _check_rosters(
    women: pd.DataFrame, births: pd.DataFrame, group_by: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Women come back sorted, so that sums do not depend on the order of the user's rows."""
    with Faults() as faults:
        births = check_table(births, BIRTHS, faults)
        # A birth must point at one woman, by the keys that its own table has.
        keys = (*(key for key in CASE_KEYS if key in births), "id")
        women = check_table(women, replace(keyed_by(WOMEN, group_by), keys=keys), faults)
    unborn = women["birth_cmc"] >= women["interview_cmc"]
    message = "A woman must be born before her interview."
    refuse_cells(women, WOMEN.name, "birth_cmc", unborn, "invalid_date", message)
    return women.sort_values([key for key in keys if key in women]), births


def _mothers(
    report: Report, women: pd.DataFrame, births: pd.DataFrame, case: Ints
) -> tuple[Ints, Floats]:
    """For each usable birth, in order of mother: her position, and her age then in months."""
    keys = [key for key in WOMEN.keys if key in births and key in women]
    roster = pd.MultiIndex.from_frame(women[keys])
    mother = roster.get_indexer(pd.MultiIndex.from_frame(births[keys]))
    month = births["birth_cmc"].to_numpy()
    age, orphan = month - women["birth_cmc"].to_numpy()[mother], mother < 0
    late = ~orphan & (month > women["interview_cmc"].to_numpy()[mother])
    early = ~orphan & (age <= 0)
    problems = (
        (orphan, "id", "unknown_mother", "to a woman who is not in women"),
        (late, "birth_cmc", "birth_after_interview", "dated after the interview"),
        (early, "birth_cmc", "birth_before_mother", "dated before the mother's own"),
    )
    usable = np.flatnonzero(~(orphan | late | early))
    with Faults() as faults:
        for bad, column, code, what in problems:
            if len(usable) == 0:
                faults.add_cells(BIRTHS.name, births[column], bad, code, f"This birth is {what}.")
            rows = ", ".join(map(str, np.flatnonzero(bad)[:10] + 1))
            message = f"Births {what} were left out: {bad.sum():,}, starting with rows {rows}."
            affected = bool(bad.any()) if bad is orphan else _cases_with(report, case[mother[bad]])
            report.warn(affected, code, message)
    usable = usable[np.argsort(mother[usable], kind="stable")]
    return mother[usable], age[usable]


def _cases_with(report: Report, cases: Ints) -> Mask:
    return np.bincount(cases, minlength=len(report)) > 0
