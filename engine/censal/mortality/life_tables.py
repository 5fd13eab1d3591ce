"""Build life tables from whatever is known of mortality."""

from collections.abc import Callable
from functools import partial
from typing import Literal, get_args

import numpy as np
import pandas as pd

from censal.errors import Fault, Faults, InputError, check_choice
from censal.mortality import tables
from censal.mortality.family import EARLY_MORTALITY, MODEL_AGES, shipped_family
from censal.mortality.life_table import DEFAULT_CLOSING_LAW, ClosingLaw, Conventions
from censal.mortality.outputs import life_table_frames, spread_population
from censal.mortality.reading import (
    Reading,
    conventions_for,
    pair_up,
    read_death_rates,
    read_deaths,
    read_population,
    read_probabilities,
    read_targets,
)
from censal.mortality.separation import DEFAULT_FIRST_AGES, FirstAges
from censal.mortality.targets import UNREACHABLE, Targets, bend, model_table
from censal.results import Result
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_optional_table, check_table, refuse_cells
from censal.tabular.columns import DEFAULT_RADIX, Table
from censal.tabular.keys import keys_of
from censal.tabular.notes import Notes
from censal.vocabulary.age_lists import (
    Ages,
    abridged_ages,
    ages_from,
    even_ages,
    starts,
    with_open_age,
)
from censal.vocabulary.ages import OLDEST_AGE

Grouping = Literal["abridged", "single"]
YOUNGEST_OPEN_AGE = 10
# The share by which extending a table may move the life left in its open group without a warning.
NOTABLE_CHANGE = 0.02


@leaving_out_bad_areas
def build_life_tables(
    rates: pd.DataFrame | None = None,
    *,
    deaths: pd.DataFrame | None = None,
    population: pd.DataFrame | None = None,
    period_years: float = 1,
    probabilities: pd.DataFrame | None = None,
    life_expectancy: pd.DataFrame | None = None,
    base: pd.DataFrame | None = None,
    ages: Grouping | None = None,
    open_age: int | None = None,
    first_ages: FirstAges = DEFAULT_FIRST_AGES,
    radix: float = DEFAULT_RADIX,
    closing_law: ClosingLaw = DEFAULT_CLOSING_LAW,
    keep_open_rate: bool = True,
    interval: float | None = None,
    spread_open_group: bool = False,
) -> Result:
    """Build a life table for each area, date and sex.

    Give `rates`; or `deaths` over `period_years`, with their `population`; or `probabilities`; or
    `life_expectancy`, to which the model family or a `base` table is bent. The tables keep the age
    groups given, unless `ages` or `open_age` ask for others. Returns the tables `life_table`,
    `survival_ratios` and `indicators`; and `population`, given `spread_open_group`.
    """
    check_choice(first_ages, get_args(FirstAges), "first_ages")
    check_choice(closing_law, get_args(ClosingLaw), "closing_law")
    _check_options(ages, open_age, radix, period_years, interval)
    sources = {
        tables.RATES: rates,
        tables.DEATHS: deaths,
        tables.PROBABILITIES: probabilities,
        tables.LIFE_EXPECTANCY: life_expectancy,
    }
    source = _only_one(sources)
    with Faults() as faults:
        frame = check_table(sources[source], source, faults)
        population = check_optional_table(population, tables.EXPOSED, faults)
        base = check_optional_table(base, tables.BASE, faults)
        for field, given, needs in (
            ("population", None if spread_open_group else population, "deaths"),
            ("period_years", None if period_years == 1 else period_years, "deaths"),
            ("interval", interval, "deaths"),
            ("base", base, "life_expectancy"),
        ):
            if given is not None and source.name != needs:
                faults.add(Fault("conflict", f"Give it only with {needs}.", field=field))

    notes, rules = Notes(), Conventions(np.empty(0), first_ages, closing_law, keep_open_rate)
    wanted = partial(_wanted_ages, grouping=ages, open_age=open_age)
    counted = source is tables.DEATHS
    people = read_population(population, frame, notes) if counted or spread_open_group else []
    if counted:
        readings = read_deaths(frame, people, period_years, rules, notes)
        readings = [each.with_errors() if interval else each for each in readings]
    elif source is tables.RATES:
        readings = read_death_rates(frame, source.name, rules, notes)
    elif source is tables.PROBABILITIES:
        readings = read_probabilities(frame, rules, notes)
    else:
        readings = _meet_targets(frame, base, partial(wanted, closing=False), rules, notes)
    readings = [_regrouped(each, wanted, notes) for each in readings]

    frames = life_table_frames(readings, frame, source.name, radix, interval)
    if spread_open_group:
        named = frame if population is None else population
        frames.append(spread_population(people, named, readings, source.name, notes))
    return notes.result(tables.RESULT_TABLES[: len(frames)], frames)


def _only_one(sources: dict[Table, pd.DataFrame | None]) -> Table:
    given = [table for table, frame in sources.items() if frame is not None]
    if len(given) != 1:
        names, named = ([table.name for table in each] for each in (sources, given))
        code, found = ("conflict", f", not {' and '.join(named)}") if named else ("missing", "")
        message = f"Give one of {', '.join(names)}{found}."
        raise InputError(Fault(code, message, field=(named or names)[0]))
    return given[0]


def _check_options(
    ages: Grouping | None, open_age: int | None, radix: float, years: float, interval: float | None
) -> None:
    if ages is not None:
        check_choice(ages, get_args(Grouping), "ages")
    with Faults() as faults:
        if open_age is not None and not YOUNGEST_OPEN_AGE <= open_age <= OLDEST_AGE:
            message = f"Give an age from {YOUNGEST_OPEN_AGE} to {OLDEST_AGE}."
            faults.add(Fault("out_of_range", message, field="open_age", value=open_age))
        if interval is not None and not 0 < interval < 1:
            message = "Give a probability, such as 0.95."
            faults.add(Fault("out_of_range", message, field="interval", value=interval))
        for field, value in {"radix": radix, "period_years": years}.items():
            if not value > 0:
                faults.add(Fault("out_of_range", "Must be above 0.", field=field, value=value))


def _wanted_ages(
    given: Ages,
    first_age: int = 0,
    *,
    grouping: Grouping | None,
    open_age: int | None,
    closing: bool = True,
) -> Ages:
    if not closing and (open_age or 0) <= given[-1].start:
        open_age = None
    last = open_age or given[-1].start
    if grouping == "single":
        wanted = even_ages(1, last)
    elif grouping == "abridged":
        wanted = abridged_ages(open_age or last - last % 5)
    else:
        wanted = with_open_age(given, last)
    if open_age and open_age % 5 and grouping != "single" and (grouping or given[-2].width > 1):
        message = 'Give a multiple of 5, or set `ages` to "single".'
        raise InputError(Fault("invalid_option", message, field="open_age", value=open_age))
    if len(wanted) < 3 or wanted[-1].start <= first_age:
        message = "Give an older age, which leaves more groups below it."
        raise InputError(Fault("too_few_ages", message, field="open_age", value=open_age))
    return ages_from(sorted({first_age, *(age.start for age in wanted)}))


def _regrouped(reading: Reading, wanted: Callable[..., Ages], notes: Notes) -> Reading:
    given = reading.table
    regrouped = reading.regrouped(wanted(given.ages, reading.first_age))
    last, table = given.ages[-1], regrouped.table
    if table.ages[-1].start > last.start:
        left = table.person_years[:, starts(table.ages) >= last.start].sum(axis=1)
        moved = ~np.isclose(left, given.person_years[:, -1], rtol=NOTABLE_CHANGE)
        message = (
            f"The rate given for {last.label} is too far from what the younger ages lead to, and "
            "could not be kept at the older ages. Life expectancy moved."
        )
        notes.warn(reading.rows.areas[moved], "life_expectancy_changed", message)
    return regrouped


def _meet_targets(
    frame: pd.DataFrame,
    base: pd.DataFrame | None,
    wanted: Callable[..., Ages],
    rules: Conventions,
    notes: Notes,
) -> list[Reading]:
    """Targets are met in the final age groups, but before closing, which keeps life expectancy."""
    name, (rows, row) = tables.LIFE_EXPECTANCY.name, keys_of(frame, tables.KEYS)
    frame, family = frame.iloc[np.argsort(row)], shipped_family()
    targets = read_targets(frame, name)
    readings, missed = [], np.zeros(len(frame), dtype=bool)
    if base is None:
        conventions = conventions_for(rows, rules)
        table = model_table(targets, wanted(MODEL_AGES), conventions, family)
        missed, none = targets.missed_by(table), np.zeros(table.mx.shape, dtype=bool)
        readings.append(Reading(rows, table, conventions, none, none))
    else:
        bases = read_death_rates(base, tables.BASE.name, rules, notes)
        for which, own, theirs in pair_up(rows, name, [b.rows for b in bases], tables.BASE.name):
            bases[which].require_birth(tables.BASE.name)
            start = bases[which].regrouped(wanted(bases[which].table.ages))
            conventions, aims = conventions_for(rows.take(own), rules), targets.take(own)
            _check_early_ages(aims, start.table.ages)
            table = conventions.from_rates(start.table.mx[theirs], start.table.ages)
            table = bend(table, aims, conventions, family)
            missed[own] = aims.missed_by(table)
            marks = start.modelled[theirs], start.extrapolated[theirs]
            readings.append(Reading(rows.take(own), table, conventions, *marks))
    refuse_cells(frame, name, "life_expectancy", missed, "unreachable", UNREACHABLE)
    return readings


def _check_early_ages(targets: Targets, ages: Ages) -> None:
    for term, dying in targets.early.items():
        if EARLY_MORTALITY[term] not in starts(ages) and not np.isnan(dying).all():
            message = (
                f"To meet {term}, an age group must start at {EARLY_MORTALITY[term]}. "
                'Set `ages` to "abridged" or "single".'
            )
            raise InputError(Fault("age_mismatch", message, tables.BASE.name, column="age"))
