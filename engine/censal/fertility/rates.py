"""Measures of fertility from registered births (Morales 1985, 3.3 and 6.2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from censal.errors import Fault, Faults, InputError
from censal.fertility import counting, rate_tables
from censal.fertility.groups import (
    DEFAULT_REPRODUCTIVE_AGES,
    Classes,
    check_ranks,
    check_span,
    finest_shared,
    rank_classes,
)
from censal.fertility.measures import (
    DEFAULT_INTERVAL,
    DOUBTFUL_ASFR,
    bounded,
    mean_age,
    median_age,
    poisson_rate,
    total_fertility,
    weighted_poisson_interval,
)
from censal.fertility.periods import periods_of, three_year_rates
from censal.fertility.report import Period, Report
from censal.fertility.shrinkage import shrink_rates
from censal.fertility.tables import (
    BIRTHS,
    MARITAL_STATUSES,
    TOTAL_POPULATION,
    WOMEN,
    check_own_columns,
    keyed_by,
)
from censal.fertility.women import check_input
from censal.numerics.arrays import Floats, divide
from censal.results import Result
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_table
from censal.tabular.columns import DEFAULT_SEX_RATIO_AT_BIRTH, SEXES, Table
from censal.tabular.cube import Cube
from censal.tabular.frames import age_axis
from censal.tabular.keys import Keys
from censal.tabular.labels import categories
from censal.vocabulary.age_lists import Ages, midpoints, widths
from censal.vocabulary.ages import AgeGroup

# No population is known to have passed about 0.06 births per person in a year.
DOUBTFUL_CRUDE_BIRTH_RATE = 0.1

_INPUTS = (BIRTHS, WOMEN, TOTAL_POPULATION, rate_tables.DEATHS)

Measures = dict[str, Floats]


@leaving_out_bad_areas
@np.errstate(all="ignore")
def measure_fertility(
    births: pd.DataFrame,
    women: pd.DataFrame | None = None,
    total_population: pd.DataFrame | None = None,
    deaths: pd.DataFrame | None = None,
    *,
    reproductive_ages: str = DEFAULT_REPRODUCTIVE_AGES,
    group_by: Sequence[str] = (),
    period_months: int = 12,
    sex_ratio_at_birth: float = DEFAULT_SEX_RATIO_AT_BIRTH,
    shrink: bool = False,
    interval: float = DEFAULT_INTERVAL,
) -> Result:
    """Compute every period measure that the given tables allow.

    Returns `indicators` and, as far as the data go, `by_age`, `by_order`, `by_order_and_age` and
    `three_year`. With `shrink`, age-specific rates are empirical-Bayes estimates.
    """
    span = check_span(reproductive_ages, "reproductive_ages")
    check_own_columns(group_by, (*_INPUTS, *rate_tables.RESULTS), "group_by")
    with Faults() as faults:
        births = check_table(births, keyed_by(BIRTHS, group_by), faults)
        women, total_population, deaths = (
            check_input(frame, keyed_by(table, group_by, required=False), faults)
            for frame, table in zip((women, total_population, deaths), _INPUTS[1:], strict=True)
        )
    if "birth_order" in births:
        births = check_ranks(births, BIRTHS.name, "birth_order", lowest=1)

    report = Report(births, BIRTHS.name, group_by)
    born = report.read(births, BIRTHS)["births"]
    _, years = period = periods_of(report, BIRTHS.name, period_months)
    exposed = _denominator(report, women, WOMEN, period)
    persons = _denominator(report, total_population, TOTAL_POPULATION, period)
    dead = _denominator(report, deaths, rate_tables.DEATHS, None)
    span = span if exposed is None else counting.narrowed(report, span, exposed)
    ages = counting.shared_ages(report, span, *filter(None, [born, exposed]))
    register = _Register(report, born, exposed, ages, years, interval)
    if shrink and not register.has_schedule:
        message = "Shrinkage needs both births and women by age."
        raise InputError(Fault("invalid_option", message, field="shrink", value=True))

    indicators = _crude_measures(register, persons, dead) | _ages_of_mothers(report, born, span)
    marital, marital_by_age = _marital_measures(register)
    indicators |= marital
    if exposed is not None:
        indicators |= _general_measures(
            register, exposed, sex_ratio_at_birth, shrink, marital_by_age
        )
    elif indicators.keys() == {"births"} and "birth_order" not in births:
        message = "Births alone give no rate. Add women, total_population or deaths."
        raise InputError(Fault("missing", message, WOMEN.name))
    else:
        message = "There is no table of women, so there are no fertility rates."
        report.warn("age" in births, "no_women", message)
    if "birth_order" in births:
        _add_birth_orders(register)
    report.add(rate_tables.INDICATORS, indicators)
    return report.result(rate_tables.RESULTS)


@dataclass(frozen=True)
class _Register:
    """Births, and the women who were exposed to them for so many `years`."""

    report: Report
    births: Cube
    women: Cube | None
    ages: Ages
    years: Floats
    confidence: float

    @cached_property
    def all_births(self) -> Floats:
        return counting.total(self.report, self.births)

    @property
    def has_schedule(self) -> bool:
        """One wide group of ages is not a schedule."""
        return self.women is not None and (len(self.ages) > 1 or self.ages[0].width <= 5)

    def rate(self, name: str, events: Floats, persons: Floats, of: str) -> Measures:
        """Events per person per year, with the exact interval. `of` says who the persons are."""
        exposure = (persons.T * self.years).T
        return poisson_rate(name, events, exposure, self.confidence) | {
            name: self.report.ratio(events, exposure, of)
        }


def _denominator(
    report: Report, frame: pd.DataFrame | None, table: Table, period: Period | None
) -> Cube | None:
    """Read a table, and warn where it does not line up with the births, one case to one."""
    if frame is None:
        return None
    (cube,) = report.read(frame, table, period).values()
    found = report.found[table.name]
    is_shared = (np.bincount(found + 1)[found + 1] > 1) & (found >= 0)
    message = f"Several areas, dates or groups of births share the same rows of {table.name}."
    report.warn(is_shared, "shared_denominator", message)
    return cube


def _crude_measures(register: _Register, persons: Cube | None, dead: Cube | None) -> Measures:
    report, births = register.report, register.all_births
    measures = {"births": births}
    if dead is not None:
        # They are of the births' period, unless they state their own.
        scale = np.nan_to_num(register.years / periods_of(report, dead.table)[1], nan=1)
        deaths = counting.total(report, dead) * scale
        measures["natural_increase"] = births - deaths
        measures["vital_index"] = 100 * report.ratio(births, deaths, "deaths")
    if persons is None:
        return measures
    population = counting.total(report, persons)
    if register.women is None and dead is None:
        report.give_up(population == 0, "zero_denominator", "The population is 0.", persons.table)
    measures |= register.rate("crude_birth_rate", births, population, "persons")
    message = "The crude birth rate is above any on record. Check the units and the period."
    report.warn(measures["crude_birth_rate"] > DOUBTFUL_CRUDE_BIRTH_RATE, "doubtful_rate", message)
    if dead is not None:
        measures |= register.rate("crude_death_rate", deaths, population, "persons")
        measures["natural_increase_rate"] = divide(births - deaths, population * register.years)
    if "date" in report.axis:
        rates, whole = three_year_rates(report.cases, births, population, register.years)
        if whole.any():
            report.add(rate_tables.THREE_YEAR, rates, keep=whole)
    return measures


def _ages_of_mothers(report: Report, births: Cube, span: AgeGroup) -> Measures:
    # Single years fill the ages without rows, so that nothing is folded into a wide gap.
    years = (AgeGroup(age, age + 1) for age in range(span.start, int(span.stop)))
    if (
        not (own := counting.known_ages(births))
        or len(ages := finest_shared([*own, *years], span)) == 1
    ):
        return {}
    counts = counting.events(report, births, ages)
    message = "There were no births, so mean and median ages are blank."
    report.warn(counts.sum(axis=1) == 0, "no_births", message)
    return {
        "mean_age_of_mothers": mean_age(counts, ages),
        "median_age_of_mothers": median_age(counts, ages),
    }


def _general_measures(
    register: _Register, exposed: Cube, sex_ratio: float, shrink: bool, further: Measures
) -> Measures:
    """Measures that need women. Adds `by_age`, with the `further` columns, if there are ages."""
    report, ages = register.report, register.ages
    women = counting.persons(report, exposed, ages)
    all_women = women.sum(axis=1)
    if not (women > 0).any():
        message = "There are no women of reproductive age to divide the births by."
        raise InputError(Fault("zero_denominator", message, exposed.table, column="women"))
    measures = {"women": all_women} | register.rate(
        "general_fertility_rate", register.all_births, all_women, "women"
    )
    if not register.has_schedule:
        return measures

    births, exposure = (
        counting.events(report, register.births, ages),
        women * register.years[:, None],
    )
    rates = register.rate("asfr", births, women, "women")
    asfr = rates["asfr"]
    message = "Some rates are above any on record. Check the units and the period, or shrink."
    report.warn(asfr > DOUBTFUL_ASFR, "doubtful_rate", message)
    interval = weighted_poisson_interval(
        births, divide(widths(ages), exposure), register.confidence
    )
    total = bounded("total_fertility_rate", total_fertility(asfr, ages), interval)
    if shrink:
        asfr = _shrunk(report, births, exposure, ages)
        rates, total = _as_observed(rates) | {"asfr": asfr}, _as_observed(total)
    report.add(
        rate_tables.BY_AGE, {"births": births, "women": women} | rates | further, age_axis(ages)
    )
    daughters = _share_of_daughters(register, births, sex_ratio)
    return {
        **measures,
        **total,
        "total_fertility_rate": total_fertility(asfr, ages),
        "gross_reproduction_rate": total_fertility(asfr * daughters, ages),
        "mean_age_at_childbearing": mean_age(asfr * widths(ages), ages),
        "median_age_at_childbearing": median_age(asfr * widths(ages), ages),
    }


def _as_observed(measures: Measures) -> Measures:
    return {f"observed_{name}": values for name, values in measures.items()}


def _shrunk(report: Report, births: Floats, exposure: Floats, ages: Ages) -> Floats:
    """An area borrows from those of the same parent, date and group."""
    _, parent = Keys(report.axis, len(report)).without("area", "name")
    message = "These have no other area in their parent to borrow from, and were not shrunk."
    report.warn(np.bincount(parent)[parent] == 1, "not_shrunk", message)
    return shrink_rates(births, exposure, midpoints(ages), parent)


def _share_of_daughters(register: _Register, births: Floats, sex_ratio: float) -> Floats | float:
    assumed = 1 / (1 + sex_ratio)
    if "sex" not in register.births.rows:
        return assumed
    sexes = Classes.of(register.births.rows, "sex", SEXES)
    by_sex = counting.events(register.report, register.births, register.ages, sexes)
    return divide(by_sex[:, 0], births, assumed)


def _marital_measures(register: _Register) -> tuple[Measures, Measures]:
    """The measures by marital status, over all ages and by age."""

    report, ages, total = register.report, register.ages, register.all_births

    def statuses(cube: Cube) -> Classes | None:
        if "marital_status" not in cube.rows or "marital_status" in report.keys:
            return None
        return Classes.of(cube.rows, "marital_status", MARITAL_STATUSES)

    measures: Measures = {}
    by_age: Measures = {}
    births = None
    if classes := statuses(register.births):
        births = counting.events(report, register.births, ages, classes)
        shares = report.ratio(births.sum(axis=2), total[:, None], "births")
        measures["legitimate_ratio"], measures["non_marital_ratio"] = shares.T
    if register.women is not None and (classes := statuses(register.women)):
        women = counting.persons(report, register.women, ages, classes)
        wives = women[:, 0].sum(axis=1)
        measures |= register.rate("marital_fertility_rate", total, wives, "married women")
        for status, kind in enumerate(("legitimate", "non_marital")):
            if births is not None:
                events, persons = births[:, status], women[:, status]
                who = f"{MARITAL_STATUSES[status]} women"
                by_age |= register.rate(f"{kind}_asfr", events, persons, who)
                measures |= register.rate(
                    f"{kind}_fertility_rate", events.sum(axis=1), persons.sum(axis=1), who
                )
    return measures, by_age


def _add_birth_orders(register: _Register) -> None:
    report, ages = register.report, register.ages
    orders = rank_classes(register.births.rows, "birth_order", lowest=1)
    axis = {"birth_order": categories(orders.labels)}
    births = counting.events(report, register.births, ages, orders)  # (cases, orders, ages)
    totals = births.sum(axis=2)
    columns = {
        "births": totals,
        "share": report.ratio(totals, totals.sum(axis=1)[:, None], "births"),
    }
    if len(ages) > 1:
        columns["median_age_of_mothers"] = median_age(births, ages)
    if register.women is not None:
        women = counting.persons(report, register.women, ages)[:, None]
        columns |= register.rate("general_fertility_rate", totals, women.sum(axis=2), "women")
        if register.has_schedule:
            rates = register.rate("asfr", births, women, "women")
            report.add(
                rate_tables.BY_ORDER_AND_AGE, {"births": births} | rates, axis, age_axis(ages)
            )
            children = rates["asfr"] * widths(ages)
            median = median_age(children, ages)
            columns |= {
                "total_fertility_rate": children.sum(axis=2),
                "mean_age_at_childbearing": mean_age(children, ages),
                "median_age_at_childbearing": median,
                "years_since_previous": np.diff(median, axis=1, prepend=np.nan),
            }
    report.add(rate_tables.BY_ORDER, columns, axis)
