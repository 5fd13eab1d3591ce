"""Build life tables from whatever is known of mortality."""

from dataclasses import replace
from typing import Literal, get_args

import numpy as np
import pandas as pd

from censal.errors import Fault, Faults, InputError, check_choice
from censal.mortality import tables
from censal.mortality.family import EARLY_MORTALITY, MODEL_AGES, shipped_family
from censal.mortality.life_table import Conventions, LifeTable, survival_ratios
from censal.mortality.reading import (
    Reading,
    choose_source,
    conventions_for,
    match_cases,
    read_deaths,
    read_probabilities,
    read_rates,
    read_targets,
)
from censal.mortality.regrouping import person_years_in, regroup
from censal.mortality.separation import DEFAULT_FIRST_AGES, FirstAges
from censal.mortality.targets import UNREACHABLE, Targets, bend, model_table
from censal.results import DataWarning, Result, warn_of
from censal.tabular.cases import cases_of, labelled_axis
from censal.tabular.checks import check_optional_table, check_table
from censal.tabular.columns import DEFAULT_RADIX
from censal.tabular.frames import age_axis, arrange, grid_frame
from censal.tabular.labels import coded
from censal.vocabulary.age_lists import (
    Ages,
    abridged_ages,
    even_ages,
    starts,
    widths,
    with_open_age,
)
from censal.vocabulary.ages import OLDEST_AGE

Grouping = Literal["abridged", "single"]
YOUNGEST_OPEN_AGE = 10
# Years by which extending a table may move its life expectancy without a warning.
NOTABLE_CHANGE = 0.5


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
) -> Result:
    """Build a life table for each area, date and sex.

    Give `rates`; or `deaths` over `period_years`, with their `population`; or `probabilities`; or
    `life_expectancy`, to which the model family or a `base` table is bent. The tables keep the age
    groups given, unless `ages` or `open_age` ask for others. Returns the tables `life_table`,
    `survival_ratios` and `indicators`.
    """
    _check_options(ages, open_age, first_ages, radix, period_years)
    sources = {
        tables.RATES: rates,
        tables.DEATHS: deaths,
        tables.PROBABILITIES: probabilities,
        tables.LIFE_EXPECTANCY: life_expectancy,
    }
    name = choose_source({table.name: frame for table, frame in sources.items()})
    source = next(table for table in sources if table.name == name)
    with Faults() as faults:
        frame = check_table(sources[source], source, faults)
        population = check_optional_table(population, tables.EXPOSED, faults)
        base = check_optional_table(base, tables.BASE, faults)
        for field, given, needs in (
            ("population", population, "deaths"),
            ("period_years", None if period_years == 1 else period_years, "deaths"),
            ("base", base, "life_expectancy"),
        ):
            if given is not None and name != needs:
                faults.add(Fault("conflict", f"Give it only with {needs}.", field=field))

    if source is tables.RATES:
        reading = read_rates(frame, name, first_ages)
    elif source is tables.DEATHS:
        reading = read_deaths(frame, population, period_years, first_ages)
    elif source is tables.PROBABILITIES:
        reading = read_probabilities(frame, first_ages)
    else:
        reading = _meet_targets(frame, base, ages, open_age, first_ages)

    conventions = conventions_for(reading.cases, first_ages)
    as_given = reading.table
    reading = _regrouped(reading, _wanted_ages(as_given.ages, ages, open_age), conventions)
    warnings = reading.warnings + _warn_of_extension(reading, as_given)
    labelled = "name" in frame or "parent" in frame
    axis = labelled_axis(reading.cases, frame, name) if labelled else reading.cases.axis
    frames = _frames(reading, axis, conventions, radix)
    return Result(arrange(tables.RESULT_TABLES, frames), warnings)


def _check_options(
    ages: Grouping | None,
    open_age: int | None,
    first_ages: FirstAges,
    radix: float,
    period_years: float,
) -> None:
    check_choice(first_ages, get_args(FirstAges), "first_ages")
    if ages is not None:
        check_choice(ages, get_args(Grouping), "ages")
    with Faults() as faults:
        if open_age is not None and not YOUNGEST_OPEN_AGE <= open_age <= OLDEST_AGE:
            message = f"Give an age from {YOUNGEST_OPEN_AGE} to {OLDEST_AGE}."
            faults.add(Fault("out_of_range", message, field="open_age", value=open_age))
        for field, value in {"radix": radix, "period_years": period_years}.items():
            if not value > 0:
                faults.add(Fault("out_of_range", "Must be above 0.", field=field, value=value))


def _wanted_ages(given: Ages, grouping: Grouping | None, open_age: int | None) -> Ages:
    last = open_age or given[-1].start
    if grouping == "single":
        return even_ages(1, last)
    if grouping == "abridged":
        wanted = abridged_ages(open_age or last - last % 5)
    else:
        wanted = with_open_age(given, last)
    if open_age and open_age % 5 and (grouping == "abridged" or given[-2].width > 1):
        message = 'Give a multiple of 5, or set `ages` to "single".'
        raise InputError(Fault("invalid_option", message, field="open_age", value=open_age))
    if len(wanted) < 3:
        message = "Give an older age, which leaves more groups below it."
        raise InputError(Fault("too_few_ages", message, field="open_age", value=open_age))
    return wanted


def _meet_targets(
    frame: pd.DataFrame,
    base: pd.DataFrame | None,
    grouping: Grouping | None,
    open_age: int | None,
    first_ages: FirstAges,
) -> Reading:
    """Targets are met in the final age groups, but before closing, which keeps life expectancy."""
    cases, case = cases_of(frame, tables.KEYS)
    frame = frame.iloc[np.argsort(case)]
    targets = read_targets(frame, tables.LIFE_EXPECTANCY.name)
    conventions = conventions_for(cases, first_ages)

    def unclosed(given: Ages) -> Ages:
        return _wanted_ages(
            given, grouping, open_age if (open_age or 0) > given[-1].start else None
        )

    if base is None:
        table = model_table(targets, unclosed(MODEL_AGES), conventions, shipped_family())
        none = np.zeros(table.mx.shape, dtype=bool)
        reading = Reading(cases, table, none, none, [])
    else:
        own = read_rates(base, tables.BASE.name, first_ages)
        own = _regrouped(own, unclosed(own.table.ages), conventions_for(own.cases, first_ages))
        _check_early_ages(targets, own.table.ages)
        rows = match_cases(cases, tables.LIFE_EXPECTANCY.name, own.cases, tables.BASE.name)
        start = conventions.from_rates(own.table.mx[rows], own.table.ages)
        table = bend(start, targets, conventions, shipped_family())
        reading = Reading(cases, table, own.modelled[rows], own.extrapolated[rows], own.warnings)

    with Faults() as faults:
        name, missed = tables.LIFE_EXPECTANCY.name, targets.missed_by(table)
        faults.add_cells(name, frame["life_expectancy"], missed, "unreachable", UNREACHABLE)
    return reading


def _check_early_ages(targets: Targets, ages: Ages) -> None:
    for term, dying in targets.early.items():
        if EARLY_MORTALITY[term] not in starts(ages) and not np.isnan(dying).all():
            message = (
                f"To meet {term}, an age group must start at {EARLY_MORTALITY[term]}. "
                'Set `ages` to "abridged" or "single".'
            )
            raise InputError(Fault("age_mismatch", message, tables.BASE.name, column="age"))


def _regrouped(reading: Reading, ages: Ages, conventions: Conventions) -> Reading:
    """Regroup the tables. A new group is marked if any of the old ones that it overlaps was."""
    given = reading.table.ages
    if ages == given:
        return reading
    overlaps = np.array([[a.start < b.stop and b.start < a.stop for b in ages] for a in given])
    extrapolated = reading.extrapolated @ overlaps
    if ages[-1].start > given[-1].start:
        extrapolated |= overlaps[-1]
    table = regroup(reading.table, ages, conventions)
    return replace(
        reading, table=table, modelled=reading.modelled @ overlaps, extrapolated=extrapolated
    )


def _warn_of_extension(reading: Reading, as_given: LifeTable) -> list[DataWarning]:
    moved = np.abs(reading.table.life_expectancy - as_given.life_expectancy) > NOTABLE_CHANGE
    message = (
        f"Kannisto's curve disagrees with the rate given for {as_given.ages[-1].label}, which it "
        f"replaces. Life expectancy moved by over {NOTABLE_CHANGE} years."
    )
    return warn_of(reading.cases.areas(moved), "life_expectancy_changed", message)


def _frames(
    reading: Reading, axis: dict[str, pd.Categorical], conventions: Conventions, radix: float
) -> list[pd.DataFrame]:
    table = reading.table
    marks = np.select([reading.extrapolated, reading.modelled, table.capped], [1, 0, 2], -1)
    columns = {"mx": table.mx, "ax": table.ax, "qx": table.qx, "px": 1 - table.qx, "ex": table.ex}
    counts = {
        "lx": radix * table.lx,
        "dx": radix * table.dx,
        "person_years": radix * table.person_years,
        "person_years_above": radix * table.person_years_above,
    }
    fallback = {"fallback": coded(marks, tables.FALLBACKS)}

    step = 1 if widths(table.ages).max() == 1 else 5
    last = table.ages[-1].start
    steps = even_ages(step, last - last % step)
    survival = survival_ratios(person_years_in(table, steps, conventions), step)
    indicators = {
        "life_expectancy": table.life_expectancy,
        "infant_mortality": table.dying_between(0, 1),
        "child_mortality": table.dying_between(0, 5),
        "adult_mortality": table.dying_between(15, 60),
    }
    return [
        grid_frame([axis, age_axis(table.ages)], {**columns, **counts, **fallback}),
        grid_frame([axis, age_axis(steps)], {"survival": survival}),
        grid_frame([axis], indicators),
    ]
