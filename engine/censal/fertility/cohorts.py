"""Cohort fertility from a series of period rates (Morales 1985, chapter 5)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from censal.fertility import counting, tables
from censal.fertility.groups import DEFAULT_REPRODUCTIVE_AGES, check_span
from censal.fertility.measures import mean_age, total_fertility
from censal.fertility.report import Report
from censal.fertility.tables import ASFR, CASE, FLAGS, MEAN_AGE, TFR, check_own_columns, keyed_by
from censal.numerics.arrays import Floats, Ints, Mask
from censal.results import Result
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_table
from censal.tabular.columns import AGE, DATE, Column, Kind, Table, measure_column
from censal.tabular.frames import age_axis
from censal.vocabulary.age_lists import starts, widths

# Morales sets a cohort beside the period in which it reaches this age.
PEAK_AGE = 25
# Censuses and estimates seldom fall on the same day, so a date this near, in years, is the same.
SAME_PERIOD = 0.5

# Twelve months of 31 days, so that no two dates share a number.
_DAYS = 372

_COHORT = (*CASE[:-1], DATE.meaning("The period in which the cohort was in the first age group."))
_INTERPOLATED = Column("interpolated", Kind.BOOLEAN, "It uses rates from between two periods.")

RATES = Table(
    "rates",
    "Age-specific fertility rates for a series of periods.",
    (*CASE[:-1], DATE, AGE, ASFR),
    tables.RATES.keys,
)
COHORTS = Table(
    "cohorts",
    "Each cohort's fertility, as far as the periods follow it.",
    (
        *_COHORT,
        Column("finished", Kind.BOOLEAN, "The periods follow it to the last age."),
        Column("age_reached", Kind.INTEGER, "The exact age to which they follow it."),
        measure_column("cumulative_fertility", "Children per woman by that age."),
        measure_column("completed_fertility", "Children per woman; blank if unfinished."),
        MEAN_AGE.meaning("The cohort's mean age at childbearing; blank if unfinished."),
        measure_column("period_total_fertility_rate", "Of the period in which it reached 25."),
        _INTERPOLATED,
        FLAGS,
    ),
)
BY_AGE = Table(
    "by_age",
    "Each cohort at each age that it has reached.",
    (
        *_COHORT,
        AGE,
        measure_column("asfr", "Births per woman per year."),
        measure_column("cumulative_fertility", "Children per woman by the end of this age."),
        _INTERPOLATED,
    ),
)
PERIODS = Table("periods", "The fertility of each period.", (*CASE, TFR, MEAN_AGE, FLAGS))
RESULTS = (COHORTS, BY_AGE, PERIODS)


class Diagonals:
    """Where each period's cohort stands in its own series of periods, so many years `later`."""

    def __init__(self, series: Ints, times: Floats, later: Floats) -> None:
        # All series lie along one axis of whole days, far apart, so one search serves them all.
        days = series * 10**7 + np.round(times * _DAYS)
        order = np.argsort(days)
        wanted = days[:, None] + later * _DAYS
        last = np.zeros(len(days))
        np.maximum.at(last, series, days)
        self.reached: Mask = wanted < last[series, None] + SAME_PERIOD * _DAYS
        wanted = np.minimum(wanted, last[series, None])
        self._after = order[np.searchsorted(days[order], wanted)]
        self._before = order[np.searchsorted(days[order], wanted, "right") - 1]
        behind, ahead = wanted - days[self._before], days[self._after] - wanted
        self.interpolated: Mask = np.minimum(behind, ahead) >= SAME_PERIOD * _DAYS
        nearest = np.where(behind <= ahead, self._before, self._after)
        self._before = np.where(self.interpolated, self._before, nearest)
        self._after = np.where(self.interpolated, self._after, nearest)
        self._position = behind / np.maximum(behind + ahead, 1)

    def read(self, periods: Floats) -> Floats:
        """Read (periods, ages) along the diagonals, on a straight line between two periods."""
        before = np.take_along_axis(periods, self._before, axis=0)
        after = np.take_along_axis(periods, self._after, axis=0)
        return np.where(self.reached, before + self._position * (after - before), np.nan)


@leaving_out_bad_areas
@np.errstate(all="ignore")
def measure_cohort_fertility(
    rates: pd.DataFrame,
    *,
    reproductive_ages: str = DEFAULT_REPRODUCTIVE_AGES,
    group_by: Sequence[str] = (),
) -> Result:
    """Follow the women who begin childbearing in each period through the later ones.

    Returns `cohorts`, `by_age` and `periods`. Nothing is carried beyond the last period.
    """
    span = check_span(reproductive_ages, "reproductive_ages")
    check_own_columns(group_by, (RATES, *RESULTS), "group_by")
    rates = check_table(rates, keyed_by(RATES, group_by))
    report = Report(rates, RATES.name, group_by)
    given = counting.read_asfr(report, rates, RATES)
    ages = counting.shared_ages(report, counting.narrowed(report, span, given), given)
    period_rates = counting.rates(report, given, ages)
    period_tfr = total_fertility(period_rates, ages)
    report.give_up(np.isnan(period_tfr), "missing_rates", "Some ages have no rate.", RATES.name)
    period_mean_age = mean_age(period_rates * widths(ages), ages)
    report.add(PERIODS, {TFR.name: period_tfr, MEAN_AGE.name: period_mean_age})

    _, series = report.cases.without("date")
    path = Diagonals(series, report.cases.times, starts(ages) - ages[0].start)
    asfr = path.read(period_rates)
    cumulative = (asfr * widths(ages)).cumsum(axis=1)
    message = "Where the periods skip a step of a cohort's life, rates were interpolated."
    report.warn(path.interpolated, "rates_interpolated", message)
    by_age = {"asfr": asfr, "cumulative_fertility": cumulative, "interpolated": path.interpolated}
    report.add(BY_AGE, by_age, age_axis(ages), keep=path.reached)

    last = path.reached.sum(axis=1) - 1
    peak = np.searchsorted(starts(ages)[1:], PEAK_AGE, "right")
    cohorts = {
        "finished": path.reached[:, -1],
        "age_reached": np.array([age.stop for age in ages], dtype=np.intp)[last],
        "cumulative_fertility": cumulative[np.arange(len(last)), last],
        "completed_fertility": cumulative[:, -1],
        "mean_age_at_childbearing": mean_age(asfr * widths(ages), ages),
        "period_total_fertility_rate": path.read(period_tfr[:, None])[:, peak],
        "interpolated": path.interpolated.any(axis=1),
    }
    report.add(COHORTS, cohorts)
    return report.result(RESULTS)
