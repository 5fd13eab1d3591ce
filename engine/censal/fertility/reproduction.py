"""Replacement, and the stable population that given rates imply (Morales 1985, 6.3 and 6.4)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from censal.errors import Fault, Faults, InputError
from censal.fertility import counting, stable
from censal.fertility import reproduction_tables as tables
from censal.fertility.groups import as_closed
from censal.fertility.measures import total_fertility
from censal.fertility.report import Report, most_detailed
from censal.fertility.tables import RATES, check_own_columns, keyed_by
from censal.numerics.arrays import Floats, any_by_row, divide
from censal.results import Result
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_optional_table, check_table, refuse_cells
from censal.tabular.columns import DEFAULT_RADIX, DEFAULT_SEX_RATIO_AT_BIRTH, SEXES
from censal.tabular.frames import age_axis
from censal.tabular.labels import bounds_of, categories, groups_of
from censal.vocabulary.age_lists import ALL_AGES, Ages, closed, midpoints, widths, years_shared
from censal.vocabulary.ages import AgeGroup
from censal.vocabulary.methods import MethodSpec, choose_method

# A closed life table that stops before this age leaves out too many people to stand for all.
WHOLE_LIFE = 90
# Less than this share of births alive in a table's first group means a wrong radix.
LEAST_SURVIVAL = 0.15

Measures = dict[str, Floats]

_GROWTH_RATES = {
    "exact": stable.exact_rate,
    "quadratic": stable.quadratic_rate,
    "mean_age": stable.mean_age_rate,
}


@leaving_out_bad_areas
@np.errstate(all="ignore")
def measure_reproduction(
    rates: pd.DataFrame,
    life_tables: pd.DataFrame | None = None,
    method: MethodSpec = "exact",
    *,
    daughters_only: bool = False,
    sex_ratio_at_birth: float = DEFAULT_SEX_RATIO_AT_BIRTH,
    radix: float = DEFAULT_RADIX,
    group_by: Sequence[str] = (),
) -> Result:
    """Compute reproduction rates and Lotka's intrinsic rates, from rates at all the ages given.

    Returns `indicators`; with life tables `by_age`; and if those cover all ages,
    `stable_population` and `stationary_population`.
    """
    choice = choose_method(method, tables.METHODS, "method")
    check_own_columns(group_by, (RATES, tables.LIFE_TABLES, *tables.RESULTS), "group_by")
    rates_table, life_table = (
        keyed_by(table, group_by, required=False) for table in (RATES, tables.LIFE_TABLES)
    )
    with Faults() as faults:
        frames = {RATES.name: check_table(rates, rates_table, faults)}
        if (life_tables := check_optional_table(life_tables, life_table, faults)) is not None:
            frames[life_table.name] = life_tables
    lead = most_detailed(frames, group_by)
    report = Report(frames[lead], lead, group_by)

    asfr, ages = _read_rates(report, frames[RATES.name])
    daughters = asfr if daughters_only else asfr / (1 + sex_ratio_at_birth)
    gross = total_fertility(daughters, ages)
    report.give_up(np.isnan(gross), "missing_rates", "Some ages have no rate.", RATES.name)
    measures = {
        "total_fertility_rate": gross * (1 + sex_ratio_at_birth),
        "gross_reproduction_rate": gross,
    }
    if life_tables is None:
        report.add(tables.INDICATORS, measures)
        return report.result(tables.RESULTS)

    lives = _read_life_tables(report, life_tables, radix)
    lived = lives.female_years(ages)
    columns = {"daughter_rate": daughters, "years_lived": lived, "net_maternity": daughters * lived}
    report.add(tables.BY_AGE, columns, age_axis(ages))
    measures |= _replacement(report, daughters, lived, ages, choice.method.name)
    if lives.are_whole:
        growth = measures["intrinsic_growth_rate"]
        measures |= _add_populations(report, lives, growth, sex_ratio_at_birth)
    else:
        message = (
            f"The stable population needs life tables from age 0 to {WHOLE_LIFE} or an open group."
        )
        report.warn(True, "partial_life_table", message)
    report.add(tables.INDICATORS, measures, {"method": categories([choice.label])})
    return report.result(tables.RESULTS)


@dataclass(frozen=True)
class _LifeTables:
    sexes: tuple[str, ...]  # females first
    ages: Ages
    person_years: Floats  # (cases, sexes, ages), with a radix of 1

    @property
    def are_whole(self) -> bool:
        return self.ages[0].start == 0 and self.ages[-1].stop >= WHOLE_LIFE

    def female_years(self, wanted: Ages) -> Floats:
        """Years lived in other age groups. Those of a group that is split are spread evenly."""
        own = closed(self.ages)
        shared = years_shared(own, wanted)
        if (short := shared.sum(axis=0) < widths(wanted)).any():
            message = f"Give closed age groups that cover {wanted[short.argmax()].label}."
            raise InputError(Fault("age_mismatch", message, tables.LIFE_TABLES.name, column="age"))
        used = np.flatnonzero(shared.any(axis=1))
        return self.person_years[:, 0, used] @ (shared / widths(own)[:, None])[used]


def _read_rates(report: Report, frame: pd.DataFrame) -> tuple[Floats, Ages]:
    """The rates from the youngest to the oldest age at which any is not zero."""
    asfr = counting.read_asfr(report, frame, RATES)
    if (frame["asfr"] == 0).all():
        raise InputError(Fault("no_births", "All rates are zero.", RATES.name, column="asfr"))
    # With no known age, any span leads on to the fault that says so.
    fertile = [as_closed(age) for age in groups_of(frame["age"][frame["asfr"] != 0]) or [ALL_AGES]]
    ages = counting.shared_ages(
        report, AgeGroup(min(fertile).start, max(a.stop for a in fertile)), asfr
    )
    return counting.rates(report, asfr, ages), ages


def _read_life_tables(report: Report, frame: pd.DataFrame, radix: float) -> _LifeTables:
    table, (start, _) = tables.LIFE_TABLES, bounds_of(frame["age"])
    refuse_cells(frame, table.name, "age", np.isnan(start), "invalid_age", "Give a known age.")
    if "sex" in frame and "female" not in frame["sex"].array:
        message = "Give a life table of females."
        raise InputError(Fault("missing_rows", message, table.name, column="sex"))
    frame = frame.assign(radix=np.where(start == 0, np.nan_to_num(frame.get("lx", 0)), 0))
    lived, births = {}, {}
    for sex, rows in frame.groupby("sex") if "sex" in frame else [("female", frame)]:
        cubes = report.read(rows, table, period=(0, 1))
        stated = counting.total(report, cubes["radix"])[:, None]
        lived[str(sex)], births[sex] = cubes["person_years"], np.where(stated > 0, stated, radix)
    ages = counting.shared_ages(
        report, counting.covered(ALL_AGES, lived["female"]), *lived.values()
    )
    person_years = [counting.persons(report, lived[sex], ages) / births[sex] for sex in lived]
    lives = _LifeTables(tuple(lived), ages, np.stack(person_years, axis=1))
    _check_radix(lives, report)
    return lives


def _check_radix(lives: _LifeTables, report: Report) -> None:
    alive = lives.person_years / [age.width for age in lives.ages]
    wrong = any_by_row(alive > 1.001) | any_by_row(alive[..., 0] < LEAST_SURVIVAL)
    message = (
        "The person_years in life_tables do not fit this radix. Give the number of births "
        "that the tables start from, such as 1 or 100000, and Lx for the whole age group."
    )
    with Faults() as faults:
        areas, fault = (
            np.unique(report.cases.areas[wrong]),
            Fault("wrong_radix", message, field="radix"),
        )
        faults.add_each(np.arange(len(areas)), lambda _: fault, areas)


def _replacement(
    report: Report, daughters: Floats, lived: Floats, ages: Ages, method: str
) -> Measures:
    maternity, age = daughters * lived, midpoints(ages)
    net = maternity.sum(axis=1)
    survival_ratio = divide(net, total_fertility(daughters, ages))
    mean, variance = stable.mean_and_variance(maternity, age)
    if method == "survival":
        growth = np.log(net) / stable.age_at_survival(lived / widths(ages), age, survival_ratio)
    else:
        growth = _GROWTH_RATES[method](maternity, age)
    report.warn(net == 0, "no_births", "With no births there is no stable population.")
    message = f"The method {method} has no solution here. Use the exact one."
    report.warn((net > 0) & np.isnan(growth), "no_solution", message)
    # At replacement ln R0 / r is 0 / 0, and its limit is the mean age.
    steady = np.abs(growth) < 1e-10
    years_to_double = np.where(steady, np.nan, np.log(2) / growth)
    return {
        "net_reproduction_rate": net,
        "reproductive_survival_ratio": survival_ratio,
        "mean_age_at_net_maternity": mean,
        "variance_of_net_maternity": variance,
        "generation_length": np.where(steady, mean, np.log(net) / growth),
        "intrinsic_growth_rate": growth,
        "doubling_time": np.where(growth > 0, years_to_double, np.nan),
        "halving_time": np.where(growth < 0, -years_to_double, np.nan),
    }


def _add_populations(
    report: Report, lives: _LifeTables, growth: Floats, sex_ratio: float
) -> Measures:
    """Add the stable and stationary populations, and return their birth and death rates."""
    births = np.array([1, sex_ratio])[: len(lives.sexes)]
    stationary = lives.person_years * births[:, None]
    age = stable.mean_ages_lived(lives.person_years, lives.ages)
    persons = stable.stable_population(stationary, age, growth)
    for table, counts in ((tables.STABLE, persons), (tables.STATIONARY, stationary)):
        share = counts / counts.sum(axis=(1, 2), keepdims=True)
        report.add(table, {"share": share}, {"sex": categories(lives.sexes)}, age_axis(lives.ages))

    birth_rates = dict(
        zip((f"{sex}_" for sex in lives.sexes), (births / persons.sum(axis=2)).T, strict=True)
    )
    measures = {}
    if lives.sexes == SEXES:
        birth_rates[""] = births.sum() / persons.sum(axis=(1, 2))
        measures["stationary_birth_rate"] = births.sum() / stationary.sum(axis=(1, 2))
    for sex, rate in birth_rates.items():
        measures |= {
            f"intrinsic_{sex}birth_rate": rate,
            f"intrinsic_{sex}death_rate": rate - growth,
        }
    return measures
