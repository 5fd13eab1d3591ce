"""Survival ratios for each step, from whichever form of mortality was given."""

from collections.abc import Callable
from functools import partial
from typing import get_args

import numpy as np
from scipy import sparse

from censal.cohorts.assumptions import KEYS, Assumption, Reader, column_of, while_unchanged
from censal.cohorts.parts import Given, Part
from censal.errors import Fault, Faults, InputError, check_choice
from censal.mortality.family import MODEL_AGES, shipped_family
from censal.mortality.life_table import Conventions, LifeTable, person_years_from, survival_ratios
from censal.mortality.reading import read_death_rates, read_targets
from censal.mortality.regrouping import person_years_in, regroup
from censal.mortality.separation import DEFAULT_FIRST_AGES, FirstAges
from censal.mortality.targets import UNREACHABLE, Targets, bend, model_table
from censal.numerics.arrays import Floats
from censal.tabular.columns import SEXES
from censal.tabular.cube import Cube
from censal.tabular.keys import keys_of
from censal.tabular.reading import read_rates
from censal.vocabulary.age_lists import Ages, abridged_ages, even_ages, with_open_age
from censal.vocabulary.ages import OLDEST_AGE

# Past so many areas, tables are interpolated on a grid of life expectancies this many years apart.
_MANY_AREAS, _GRID_YEARS = 500, 0.01

# From the time at which a step starts, to its ratios: (areas or 1, sexes, ages).
Survival = Callable[[float], Floats]


def read_survival(mortality: Part, reader: Reader) -> Survival:
    given = mortality.require_level()
    first_ages = mortality.options.get("first_ages", DEFAULT_FIRST_AGES)
    check_choice(first_ages, get_args(FirstAges), f"{mortality.path}.first_ages")
    if mortality.source == "survival_ratios":
        return _from_ratios(given, reader)
    if mortality.source == "rates":
        at = _from_rates(given, reader, first_ages)
    else:
        base = mortality.tables.get("base") or mortality.tables.get("rates")
        at = _from_life_expectancy(given, base, reader, first_ages)
    if reader.both_ends:
        return lambda time: (at(time) + at(time + reader.base.step)) / 2
    return at


def _from_ratios(given: Given, reader: Reader) -> Survival:
    ratios = read_rates(given.frame, given.name, "survival", KEYS)
    ratios.require_whole_life()
    base = reader.base
    if ratios.ages != base.ages:
        width, last = int(min(ratios.ages[0].width, OLDEST_AGE)), ratios.ages[-1].start
        if ratios.ages != even_ages(width, last) or base.step % width or last < base.ages[-1].start:
            message = (
                f"Give ratios for the population's age groups, {base.ages[0].label} to "
                f"{base.ages[-1].label}, or give death rates, which may have any groups."
            )
            raise InputError(Fault("age_mismatch", message, given.name, column="age"))
        lived = ratios.holding(person_years_from(np.minimum(ratios.cells, 1 - 1e-12), width))
        ratios = ratios.holding(
            survival_ratios(lived.regrouped(base.ages).cells, base.step), base.ages
        )
    assumed = reader.rates(ratios)
    return while_unchanged(assumed.at, assumed)


def _from_rates(given: Given, reader: Reader, first_ages: FirstAges) -> Survival:
    rates, ages = _read_rates(given, reader, first_ages)

    def at(time: float) -> Floats:
        mx = rates.at(time)
        conventions = _conventions(len(mx), first_ages)
        table = conventions.from_rates(mx.reshape(-1, len(ages)), ages)
        return _ratios(table, conventions, reader)

    return while_unchanged(at, rates)


def _from_life_expectancy(
    given: Given, base: Given | None, reader: Reader, first_ages: FirstAges
) -> Survival:
    terms = list(read_targets(given.frame, given.name).early)
    _check_early_mortality(given, terms)
    levels = [reader.vital_rates(column_of(given, name)) for name in ("life_expectancy", *terms)]
    rates, ages = (None, MODEL_AGES) if base is None else _read_rates(base, reader, first_ages)
    sources = levels if rates is None else [*levels, rates]
    size = max(len(source.last_time) for source in sources)
    in_groups = partial(even_ages, 1) if reader.base.step == 1 else abridged_ages
    wanted = in_groups(max(ages[-1].start, reader.base.ages[-1].start))

    def by_table(assumption: Assumption, time: float) -> Floats:
        values = assumption.at(time)
        return np.broadcast_to(values, (size, *values.shape[1:])).reshape(-1, values.shape[2])

    def reach(targets: Targets, mx: Floats | None = None) -> Floats:
        e0 = targets.life_expectancy
        conventions = _conventions(len(e0) // len(SEXES), first_ages)
        if mx is None:
            table = model_table(targets, wanted, conventions, shipped_family())
        else:
            own = regroup(conventions.from_rates(mx, ages), wanted, conventions)
            table = bend(own, targets, conventions, shipped_family())
        with Faults() as faults:
            faults.add_each(
                np.flatnonzero(targets.missed_by(table)),
                lambda row: Fault("unreachable", UNREACHABLE, given.name, value=e0[row].item()),
            )
        return _ratios(table, conventions, reader)

    def at(time: float) -> Floats:
        e0, *early = (by_table(level, time)[:, 0] for level in levels)
        targets = Targets(e0, dict(zip(terms, early, strict=True)))
        return reach(targets, None if rates is None else by_table(rates, time))

    if len(sources) == 1 and size > _MANY_AREAS:
        return while_unchanged(_tabulated(levels[0], lambda e0: reach(Targets(e0, {}))), *sources)
    return while_unchanged(at, *sources)


def _tabulated(life_expectancy: Assumption, reach: Callable[[Floats], Floats]) -> Survival:
    """The model's ratios depend on life expectancy alone, so many areas can share a fine grid."""
    line = life_expectancy.inherited
    assert line.picked is not None
    stated = line.cube.values[np.isin(line.owner, line.picked)]
    count = int(np.ptp(stated) / _GRID_YEARS) + 2
    grid = np.linspace(stated.min(), stated.max(), count)
    ratios = reach(grid.repeat(len(SEXES)))
    tables, sexes = ratios.reshape(count * len(SEXES), -1), np.arange(len(SEXES))

    def at(time: float) -> Floats:
        place = np.interp(life_expectancy.by_sex(time), grid, np.arange(count))
        below = place.astype(np.intp).clip(max=count - 2)
        part, lower = (place - below).ravel(), (below * len(SEXES) + sexes).ravel()
        # As a product, each area's two tables are mixed in one pass over memory.
        pairs = np.column_stack([lower, lower + len(SEXES)]).ravel()
        weights = np.column_stack([1 - part, part]).ravel()
        rows = np.arange(len(part)).repeat(2)
        mix = sparse.csr_array((weights, (rows, pairs)), (len(part), len(tables)))
        return (mix @ tables).reshape(*place.shape, -1)

    return at


def _read_rates(given: Given, reader: Reader, first_ages: FirstAges) -> tuple[Assumption, Ages]:
    """Tables that differ in their groups are each brought to the finest, and the longest."""
    readings = read_death_rates(given.frame, given.name, _conventions(1, first_ages), reader.notes)
    for reading in readings:
        reading.require_birth(given.name)
        if (last := reading.table.ages[-1]).start < reader.base.ages[-1].start:
            message = (
                f"{given.name} ends at {last.label}, whose rate was replaced by Kannisto's curve. "
                "Check the life expectancy in `indicators`."
            )
            reader.notes.warn(reading.rows.areas, "rates_extended", message)
    own = [reading.table.ages for reading in readings]
    ages = with_open_age(max(own, key=len), max(each[-1].start for each in own))
    rows, _ = keys_of(given.frame, KEYS)
    mx = np.empty((len(rows), 1, len(ages)))
    for reading in readings:
        mx[reading.rows.find_in(rows), 0] = reading.regrouped(ages).table.mx
    return reader.vital_rates(Cube(given.name, rows, mx, ages)), ages


def _check_early_mortality(given: Given, terms: list[str]) -> None:
    _, series = keys_of(given.frame, ("area", "sex"))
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
