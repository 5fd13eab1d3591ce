"""Brass's P/F ratio method, as set out in the United Nations' Manual X (1983, chapter II)."""

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np
import pandas as pd

from censal.errors import Fault, Faults, InputError, check_choice
from censal.fertility import counting
from censal.fertility.groups import check_span
from censal.fertility.measures import mean_age, total_fertility
from censal.fertility.report import Report
from censal.fertility.tables import (
    CASE,
    CASE_KEYS,
    CHILDREN_EVER_BORN,
    FLAGS,
    MEAN_AGE,
    TFR,
    TOTAL_POPULATION,
    WOMEN_COUNT,
    check_own_columns,
    keyed_by,
)
from censal.numerics.arrays import Floats, Mask, divide
from censal.results import Result
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_optional_table, check_table
from censal.tabular.columns import AGE, Table, count_column, measure_column
from censal.tabular.frames import age_axis
from censal.vocabulary.age_lists import ages_between, widths, within

AgeRecorded = Literal["at_survey", "at_birth"]

AGES = ages_between(range(15, 51, 5))
DEFAULT_ADJUSTMENT_AGES = "20-34"
# Ratios that differ by more than this share of their mean do not point to one level.
DOUBTFUL_SPREAD = 0.2

# Coale and Trussell's a, b and c for each age group (Manual X, table 7).
_INTERPOLATION = {
    "at_survey": (
        (2.531, 3.321, 3.265, 3.442, 3.518, 3.862, 3.828),
        (-0.188, -0.754, -0.627, -0.563, -0.763, -2.481, 0.016),
        (0.0024, 0.0161, 0.0145, 0.0029, 0.0006, -0.0001, -0.0002),
    ),
    "at_birth": (
        (2.147, 2.838, 2.760, 2.949, 3.029, 3.419, 3.535),
        (-0.244, -0.758, -0.594, -0.566, -0.823, -2.966, -0.007),
        (0.0034, 0.0162, 0.0133, 0.0025, 0.0006, -0.0001, -0.0002),
    ),
}
# Manual X's x, y and z, for each boundary between two age groups.
_HALF_YEAR_SHIFT = (
    (0.031, 0.068, 0.094, 0.120, 0.162, 0.270),
    (2.287, 0.999, 1.219, 1.139, 1.739, 3.454),
    (0.114, -0.233, -0.977, -1.531, -3.592, -21.497),
)

WOMEN = Table(
    "women",
    "Women aged 15-49, with their children ever born and their births in the past year.",
    (
        *CASE,
        AGE,
        WOMEN_COUNT,
        CHILDREN_EVER_BORN,
        count_column("births_last_year", "Their live births in the twelve months before."),
    ),
    keys=(*CASE_KEYS, "age"),
)
INDICATORS = Table(
    "indicators",
    "The level of fertility, adjusted to the parities of young women.",
    (
        *CASE,
        measure_column("adjustment_factor", "The mean P/F ratio at `adjustment_ages`."),
        TFR.meaning("Children per woman at the adjusted rates."),
        measure_column("observed_total_fertility_rate", "Children per woman, as reported."),
        measure_column("births", "Births in a year at the adjusted rates."),
        measure_column("general_fertility_rate", "Those births per woman aged 15-49."),
        measure_column("crude_birth_rate", "Those births per person."),
        MEAN_AGE,
        FLAGS,
    ),
)
BY_AGE = Table(
    "by_age",
    "The steps of the method. Serves as `fertility.rates` of a cohort-component projection.",
    (
        *CASE,
        AGE,
        measure_column("mean_parity", "P: children ever born per woman."),
        measure_column("observed_asfr", "f: births last year per woman."),
        measure_column("parity_equivalent", "F: the mean parity that the reported rates imply."),
        measure_column("pf_ratio", "P / F."),
        measure_column("asfr", "The adjusted rate, by age of mother at the birth."),
        FLAGS,
    ),
)
RESULTS = (INDICATORS, BY_AGE)


def parity_equivalents(rates: Floats, age_recorded: AgeRecorded) -> Floats:
    """F: the mean parity in each group, had its women always borne children at these rates."""
    a, b, c = np.array(_INTERPOLATION[age_recorded])
    cumulated = 5 * rates.cumsum(axis=1)
    # The next group's rate; the last group takes that of the one before it.
    neighbour = rates[:, [1, 2, 3, 4, 5, 6, 5]]
    return (cumulated - 5 * rates) + a * rates + b * neighbour + c * cumulated[:, -1:]


def shift_half_year(rates: Floats) -> Floats:
    """Turn rates by age at the survey into rates by age at the birth, half a year younger.

    Each group hands a part of its births to the one below, so their sum does not change.
    """
    x, y, z = np.array(_HALF_YEAR_SHIFT)
    shares = divide(rates, 5 * rates.sum(axis=1, keepdims=True), 0)
    # The fitted weight leaves 0 to 1 only for schedules unlike any population's.
    handed_down = (x + y * shares[:, :-1] + z * shares[:, 1:]).clip(0, 1) * rates[:, 1:]
    return rates + np.diff(handed_down, axis=1, prepend=0, append=0)


@leaving_out_bad_areas
@np.errstate(all="ignore")
def estimate_by_pf_ratio(
    women: pd.DataFrame,
    total_population: pd.DataFrame | None = None,
    *,
    adjustment_ages: str = DEFAULT_ADJUSTMENT_AGES,
    age_recorded: AgeRecorded = "at_survey",
    group_by: Sequence[str] = (),
) -> Result:
    """Keep the age pattern of last year's births, and take their level from young women's parity.

    Returns `indicators` and `by_age`.
    """
    trusted = _trusted_groups(adjustment_ages)
    check_choice(age_recorded, get_args(AgeRecorded), "age_recorded")
    check_own_columns(group_by, (WOMEN, TOTAL_POPULATION, *RESULTS), "group_by")
    persons_table = keyed_by(TOTAL_POPULATION, group_by)
    with Faults() as faults:
        women = check_table(women, keyed_by(WOMEN, group_by), faults)
        total_population = check_optional_table(total_population, persons_table, faults)
    report = Report(women, WOMEN.name, group_by)
    counts = report.read(women, WOMEN)
    exposed = counting.persons(report, counts["women"], AGES)
    message = "The method needs women in each of the seven groups from 15-19 to 45-49."
    report.give_up(~(exposed > 0), "zero_denominator", message, WOMEN.name)

    parity = divide(counting.persons(report, counts["children_ever_born"], AGES), exposed)
    reported = divide(counting.events(report, counts["births_last_year"], AGES), exposed)
    equivalents = parity_equivalents(reported, age_recorded)
    ratios = np.where(equivalents > 0, divide(parity, equivalents), np.nan)
    factor = ratios[:, trusted].mean(axis=1)
    _check_ratios(report, reported, equivalents[:, trusted], ratios[:, trusted])
    at_birth = shift_half_year(reported) if age_recorded == "at_survey" else reported
    asfr = factor[:, None] * at_birth

    births = (asfr * exposed).sum(axis=1)
    indicators = {
        "adjustment_factor": factor,
        "total_fertility_rate": total_fertility(asfr, AGES),
        "observed_total_fertility_rate": total_fertility(reported, AGES),
        "births": births,
        "general_fertility_rate": divide(births, exposed.sum(axis=1)),
        "mean_age_at_childbearing": mean_age(at_birth * widths(AGES), AGES),
    }
    if total_population is not None:
        persons = counting.total(report, report.read(total_population, persons_table)["population"])
        indicators["crude_birth_rate"] = report.ratio(births, persons, "persons")
    report.add(INDICATORS, indicators)
    steps = {"mean_parity": parity, "observed_asfr": reported, "parity_equivalent": equivalents}
    report.add(BY_AGE, steps | {"pf_ratio": ratios, "asfr": asfr}, age_axis(AGES))
    return report.result(RESULTS)


def _trusted_groups(adjustment_ages: str) -> Mask:
    span = check_span(adjustment_ages, "adjustment_ages")
    trusted = within(AGES, span)
    if 5 * trusted.sum() != span.width:
        message = "Give whole five-year groups between 15 and 49, such as 20-24 or 20-34."
        raise InputError(Fault("invalid_age", message, field="adjustment_ages", value=span.label))
    return trusted


def _check_ratios(report: Report, reported: Floats, equivalents: Floats, ratios: Floats) -> None:
    message = "Too few births were reported at the adjustment ages to compare with parities."
    report.give_up(equivalents <= 0, "no_births", message, WOMEN.name)
    message = "More births last year than women. Check that the columns are counts."
    report.warn(reported > 1, "doubtful_rate", message)
    message = (
        "The P/F ratios at the adjustment ages are far apart, as when fertility has been "
        "changing or children are left out. The adjusted level is doubtful."
    )
    uneven = np.ptp(ratios, axis=1) > DOUBTFUL_SPREAD * ratios.mean(axis=1)
    report.warn(uneven, "uneven_pf_ratios", message)
