"""Survival ratios for each step, from whichever form of mortality was given."""

from collections.abc import Callable
from functools import partial
from typing import get_args

import numpy as np
import pandas as pd

from censal.cohorts.assumptions import KEYS, Assumption, Reader, while_unchanged
from censal.cohorts.parts import Given, Part
from censal.errors import Fault, Faults, InputError, check_choice
from censal.mortality.ages import check_whole_life
from censal.mortality.family import MODEL_AGES, shipped_family
from censal.mortality.life_table import Conventions, LifeTable, person_years_from, survival_ratios
from censal.mortality.reading import read_death_rates, read_targets
from censal.mortality.regrouping import person_years_in, regroup
from censal.mortality.separation import DEFAULT_FIRST_AGES, FirstAges
from censal.mortality.targets import UNREACHABLE, Targets, bend, model_table
from censal.numerics.arrays import Floats
from censal.results import DataWarning
from censal.tabular.by_age import read_rates_by_age
from censal.tabular.cases import Cases, cases_of
from censal.tabular.columns import SEXES
from censal.tabular.notes import Notes
from censal.vocabulary.age_lists import Ages, abridged_ages, add_up, even_ages

# From the time at which a step starts, to its ratios: (areas or 1, sexes, ages).
Survival = Callable[[float], Floats]


def read_survival(mortality: Part, reader: Reader) -> Survival:
    given = mortality.require_level()
    first_ages = mortality.options.get("first_ages", DEFAULT_FIRST_AGES)
    check_choice(first_ages, get_args(FirstAges), f"{mortality.path}.first_ages")
    if mortality.source == "survival_ratios":
        return _from_ratios(given, reader)
    if mortality.source == "rates":
        return _from_rates(given, reader, first_ages)
    base = mortality.tables.get("base") or mortality.tables.get("rates")
    return _from_life_expectancy(given, base, reader, first_ages)


def _from_ratios(given: Given, reader: Reader) -> Survival:
    ratios = read_rates_by_age(given.frame, given.name, "survival", KEYS)
    check_whole_life(ratios)
    base, values = reader.base, ratios.values
    if ratios.ages != base.ages:
        width, last = int(ratios.ages[0].width), ratios.ages[-1].start
        if ratios.ages != even_ages(width, last) or base.step % width or last < base.ages[-1].start:
            message = (
                f"Give ratios for the population's age groups, {base.ages[0].label} to "
                f"{base.ages[-1].label}, or give death rates, which may have any groups."
            )
            raise InputError(Fault("age_mismatch", message, given.name, column="age"))
        lived = person_years_from(np.minimum(values, 1 - 1e-12), width)
        values = survival_ratios(add_up(lived, ratios.ages, base.ages), base.step)
    assumed = reader.match(given.name, ratios.cases, values, by_sex=True)
    return while_unchanged(assumed.at, assumed.dated)


def _from_rates(given: Given, reader: Reader, first_ages: FirstAges) -> Survival:
    rates, ages = _read_rates(given, reader, first_ages)

    def at(time: float) -> Floats:
        mx = rates.at(time)
        conventions = _conventions(len(mx), first_ages)
        table = conventions.from_rates(mx.reshape(-1, len(ages)), ages)
        return _ratios(table, conventions, reader)

    return while_unchanged(at, rates.dated)


def _from_life_expectancy(
    given: Given, base: Given | None, reader: Reader, first_ages: FirstAges
) -> Survival:
    terms = list(read_targets(given.frame, given.name).early)
    _check_early_mortality(given, terms)
    levels = [reader.column(given, name, by_sex=True) for name in ("life_expectancy", *terms)]
    rates, ages = (None, MODEL_AGES) if base is None else _read_rates(base, reader, first_ages)
    sources = levels if rates is None else [*levels, rates]
    size = max(len(source.series) for source in sources)
    conventions = _conventions(size, first_ages)
    in_groups = partial(even_ages, 1) if reader.base.step == 1 else abridged_ages
    wanted = in_groups(max(ages[-1].start, reader.base.ages[-1].start))

    def by_table(assumption: Assumption, time: float) -> Floats:
        values = assumption.at(time)
        return np.broadcast_to(values, (size, *values.shape[1:])).reshape(-1, *values.shape[2:])

    def at(time: float) -> Floats:
        e0, *early = (by_table(level, time) for level in levels)
        targets = Targets(e0, dict(zip(terms, early, strict=True)))
        if rates is None:
            table = model_table(targets, wanted, conventions, shipped_family())
        else:
            own = regroup(conventions.from_rates(by_table(rates, time), ages), wanted, conventions)
            table = bend(own, targets, conventions, shipped_family())
        with Faults() as faults:
            faults.add_each(
                np.flatnonzero(targets.missed_by(table)),
                lambda row: Fault("unreachable", UNREACHABLE, given.name, value=e0[row].item()),
            )
        return _ratios(table, conventions, reader)

    return while_unchanged(at, *(source.dated for source in sources))


def _read_rates(given: Given, reader: Reader, first_ages: FirstAges) -> tuple[Assumption, Ages]:
    check_whole_life(read_rates_by_age(given.frame, given.name, "mx", KEYS))
    notes = Notes()
    (reading,) = read_death_rates(given.frame, given.name, _conventions(1, first_ages), notes)
    cases = Cases(pd.DataFrame(reading.rows.axis, index=range(len(reading.rows))))
    ages = reading.table.ages
    reader.pass_on(notes.warnings)
    if ages[-1].start < reader.base.ages[-1].start:
        message = (
            f"{given.name} ends at {ages[-1].label}, whose rate was replaced by Kannisto's curve. "
            "Check the life expectancy in `indicators`."
        )
        reader.pass_on([DataWarning("rates_extended", message)])
    return reader.match(given.name, cases, reading.table.mx, by_sex=True), ages


def _check_early_mortality(given: Given, terms: list[str]) -> None:
    _, series = cases_of(given.frame, ("area", "sex"))
    message = "Other dates of this area and sex have a value. Give it at every date, or at none."
    with Faults() as faults:
        for term in terms:
            cells = given.frame[term]
            partly = cells.isna() & (np.bincount(series, cells.notna())[series] > 0)
            faults.add_cells(given.name, cells, partly, "missing", message)


def _conventions(areas: int, first_ages: FirstAges) -> Conventions:
    return Conventions(np.tile([0.0, 1.0], areas), first_ages)


def _ratios(table: LifeTable, conventions: Conventions, reader: Reader) -> Floats:
    ages = reader.base.ages
    ratios = survival_ratios(person_years_in(table, ages, conventions), reader.base.step)
    return ratios.reshape(-1, len(SEXES), len(ages))
