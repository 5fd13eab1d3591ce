"""Turn checked tables of rates, deaths or probabilities into life tables."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from censal.errors import Fault, Faults, InputError
from censal.mortality.ages import check_whole_life
from censal.mortality.family import EARLY_MORTALITY
from censal.mortality.life_table import Conventions, LifeTable
from censal.mortality.regrouping import HIGHEST_PROBABILITY, extend, merge
from censal.mortality.separation import FirstAges
from censal.mortality.small_areas import fill_from_model, unusable
from censal.mortality.tables import DEATHS, EXPOSED, KEYS, MX, PROBABILITIES
from censal.mortality.targets import Targets
from censal.numerics.arrays import Floats, Ints, Mask, divide
from censal.results import DataWarning, warn_of
from censal.tabular.age_lists import shared_ages
from censal.tabular.by_age import ByAge, read_counts_by_age, read_rates_by_age
from censal.tabular.cases import Cases
from censal.tabular.checks import labels_of
from censal.vocabulary.age_lists import starts, widths
from censal.vocabulary.ages import OLDEST_AGE, UNKNOWN_AGE
from censal.vocabulary.dates import decimal_years

# Rates come without their exposure. This many person-years let them outweigh the model's prior.
_NOMINAL_EXPOSURE = 100.0
_HIGHEST_YOUNG_RATE, _YOUNG_UNTIL = 2, 50

_MESSAGES = {
    "model_rates": (
        "Some ages have nobody exposed, or the open group has no deaths. "
        "Their rates are those of the model table that fits the other ages best."
    ),
    "zero_deaths": "Some ages have no deaths, which overstates life expectancy. Pool more years.",
    "extreme_rates": (
        "Some closed age groups have a death rate over 1, or one that nobody would survive. "
        "Their probability of dying is kept under 1."
    ),
    "doubtful_open_rate": (
        f"The open group's death rate is so low that its people would live past {OLDEST_AGE}."
    ),
}


@dataclass(frozen=True)
class Reading:
    """A life table for each case, with the cells that the user's figures did not give."""

    cases: Cases
    table: LifeTable
    modelled: Mask
    extrapolated: Mask
    warnings: list[DataWarning]


def conventions_for(cases: Cases, first_ages: FirstAges) -> Conventions:
    if "sex" not in cases.keys:
        return Conventions(np.full(len(cases), 0.5), first_ages)
    return Conventions(np.where(cases.keys["sex"] == "male", 1.0, 0.0), first_ages)


def choose_source(given: Mapping[str, object], field: str = "") -> str:
    """The name of the one table that is given, of several that exclude each other."""
    named = [name for name, table in given.items() if table is not None]
    if len(named) != 1:
        code, found = ("conflict", f", not {' and '.join(named)}") if named else ("missing", "")
        message = f"Give one of {', '.join(given)}{found}."
        raise InputError(Fault(code, message, field=field or next(iter(named or given))))
    return named[0]


def read_rates(frame: pd.DataFrame, name: str, first_ages: FirstAges) -> Reading:
    rates = read_rates_by_age(frame, name, "mx", KEYS)
    check_whole_life(rates)
    _refuse_per_thousand(frame, rates)
    return _from_rates(rates, np.full_like(rates.values, _NOMINAL_EXPOSURE), first_ages)


def read_deaths(
    deaths: pd.DataFrame, population: pd.DataFrame | None, years: float, first_ages: FirstAges
) -> Reading:
    name = DEATHS.name if population is None else EXPOSED.name
    source = _population_in(deaths) if population is None else population
    dead, warnings = read_counts_by_age(deaths, DEATHS.name, "deaths", KEYS)
    exposed, more = read_counts_by_age(source, name, "population", KEYS)
    check_whole_life(dead)
    check_whole_life(exposed)
    _refuse_shared_exposure(dead.cases, exposed.cases)
    rows = match_cases(dead.cases, DEATHS.name, exposed.cases, name)
    more += _loose_matches(dead.cases, exposed.cases, rows)

    ages = shared_ages([dead, exposed])
    if dead.ages != exposed.ages:
        message = "Deaths and population were added up to the age groups that they share."
        more.append(DataWarning("ages_regrouped", message))
    dead = dead.regroup(ages)
    check_whole_life(dead)
    exposure = years * exposed.regroup(ages).values[rows]
    rates = replace(dead, values=np.minimum(divide(dead.values, exposure), MX.maximum))
    reading = _from_rates(rates, exposure, first_ages)
    return replace(reading, warnings=[*dict.fromkeys(warnings + more), *reading.warnings])


def match_cases(cases: Cases, name: str, other: Cases, other_name: str) -> Ints:
    """The position in `other` of each case. A table of one date serves cases of any date."""
    keys = other.keys
    if "date" in keys and keys["date"].nunique() == 1:
        keys = keys.drop(columns="date")
    with Faults() as faults:
        for key in keys.columns.difference(cases.keys.columns):
            if keys[key].notna().all():
                message = f"The table {other_name} is by {key}. Give this one by {key} too."
                faults.add(Fault("missing_column", message, name, column=key))
    return cases.require_in(Cases(keys), other_name)


def read_probabilities(frame: pd.DataFrame, first_ages: FirstAges) -> Reading:
    given = read_rates_by_age(frame, PROBABILITIES.name, "qx", KEYS)
    check_whole_life(given)
    cases, ages = given.cases, given.ages
    conventions = conventions_for(cases, first_ages)
    qx = np.minimum(given.values[:, :-1], HIGHEST_PROBABILITY)
    stated = np.full(len(cases), np.nan)
    if "mx" in frame:
        stated = read_rates_by_age(frame, PROBABILITIES.name, "mx", KEYS).values[:, -1]

    # The model's open rate is a first guess, which counts only where the curve cannot be fitted.
    rough = np.column_stack([-np.log1p(-qx) / widths(ages), stated])
    guess = fill_from_model(rough, np.full_like(rough, _NOMINAL_EXPOSURE), ages, conventions.male)
    table = conventions.from_probabilities(qx, guess[:, -1], ages)
    missing = unusable(rough)
    curve = merge(extend(table, ages[-1].start + 5, conventions), ages)
    mx, ax = np.where(missing, curve.mx, table.mx), np.where(missing, curve.ax, table.ax)
    table = LifeTable(ages, mx, ax)

    message = "Probabilities give no rate for the open group. It was taken from Kannisto's curve."
    warnings = warn_of(cases.areas(missing[:, -1]), "open_rate_extrapolated", message)
    none = np.zeros_like(missing)
    return Reading(cases, table, none, missing, warnings + _doubts(cases, table, none))


def read_targets(frame: pd.DataFrame, name: str) -> Targets:
    """The targets in each row of a checked table."""
    early = {term: frame[term].to_numpy() for term in EARLY_MORTALITY if term in frame}
    if len(early) == 2:
        with Faults() as faults:
            cells = frame["child_mortality"]
            message = "It includes the deaths of infants, so it must be above infant_mortality."
            too_low = cells <= frame["infant_mortality"]
            faults.add_cells(name, cells, too_low, "out_of_range", message)
    return Targets(frame["life_expectancy"].to_numpy(), early)


def _from_rates(rates: ByAge, exposure: Floats, first_ages: FirstAges) -> Reading:
    conventions = conventions_for(rates.cases, first_ages)
    modelled = unusable(rates.values)
    mx = rates.values
    if modelled.any():
        mx = fill_from_model(mx, exposure, rates.ages, conventions.male)
    table = conventions.from_rates(mx, rates.ages)
    warnings = _doubts(rates.cases, table, modelled)
    return Reading(rates.cases, table, modelled, np.zeros_like(modelled), warnings)


def _doubts(cases: Cases, table: LifeTable, modelled: Mask) -> list[DataWarning]:
    found = {
        "model_rates": modelled.any(axis=1),
        "zero_deaths": (table.mx == 0).any(axis=1),
        "extreme_rates": (table.mx[:, :-1] > 1).any(axis=1) | table.capped.any(axis=1),
        "doubtful_open_rate": table.ages[-1].start + table.ax[:, -1] > OLDEST_AGE,
    }
    return [w for code in found for w in warn_of(cases.areas(found[code]), code, _MESSAGES[code])]


def _refuse_per_thousand(frame: pd.DataFrame, rates: ByAge) -> None:
    """A rate over 1 is real among a few old people, but not among the young or at most ages."""
    young = starts(rates.ages) < _YOUNG_UNTIL
    mostly_high = ((rates.values > 0.5).mean(axis=1) > 0.5).any()
    if mostly_high or (rates.values[:, young] > _HIGHEST_YOUNG_RATE).any():
        is_young = frame["age"].isin([age.label for age in rates.ages if age.start < _YOUNG_UNTIL])
        limit = 0.5 if mostly_high else np.where(is_young, _HIGHEST_YOUNG_RATE, np.inf)
        with Faults() as faults:
            message = f"This is too high for a death rate. {MX.advice}"
            faults.add_cells(rates.table, frame["mx"], frame["mx"] > limit, "out_of_range", message)


def _refuse_shared_exposure(deaths: Cases, exposed: Cases) -> None:
    """One population may serve the deaths of several dates, but not of several areas or sexes."""
    with Faults() as faults:
        for key in deaths.keys.columns.difference([*exposed.keys.columns, "date"]):
            if deaths.keys[key].nunique() > 1:
                message = f"The deaths are by {key}. Give the population by {key} too."
                faults.add(Fault("missing_column", message, EXPOSED.name, column=key))


def _population_in(deaths: pd.DataFrame) -> pd.DataFrame:
    """Deaths of unknown age need no population beside them."""
    if "population" not in deaths:
        message = "Give the population exposed, as this table or as a column of `deaths`."
        raise InputError(Fault("missing", message, EXPOSED.name))
    cells = deaths["population"]
    with Faults() as faults:
        blank = cells.isna() & (deaths["age"] != UNKNOWN_AGE)
        faults.add_cells(DEATHS.name, cells, blank, "missing", "Give a value, or 0 for nobody.")
    return deaths.assign(population=cells.fillna(0))


def _loose_matches(deaths: Cases, exposed: Cases, rows: Ints) -> list[DataWarning]:
    """Warn of deaths over the population of another year, and of areas that have no deaths."""
    unused = set(exposed.areas(np.ones(len(exposed), bool))) - set(labels_of(deaths.keys, "area"))
    message = "These areas have no rows of deaths, and so no life table. Add rows of 0."
    warnings = warn_of(unused - {""}, "no_deaths", message)
    if "date" in deaths.keys and "date" in exposed.keys:
        apart = decimal_years(deaths.keys["date"]) - decimal_years(exposed.keys["date"])[rows]
        message = "The population has one date, which is a year or more from that of some deaths."
        warnings += warn_of(deaths.areas(np.abs(apart) >= 1), "population_reused", message)
    return warnings
