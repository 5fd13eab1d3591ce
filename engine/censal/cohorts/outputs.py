"""The tables that a cohort-component projection gives."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from censal.cohorts.base import FEMALE, MALE, Base
from censal.cohorts.scenario import History
from censal.cohorts.structure import dependency_ratios, median_age, people_in
from censal.numerics.arrays import Floats, divide
from censal.numerics.threads import in_blocks
from censal.tabular.columns import (
    AGE,
    AREA,
    DATE,
    PARENT,
    PLACE,
    POPULATION,
    SEX,
    SEXES,
    Column,
    Kind,
    Table,
    count_column,
    measure_column,
)
from censal.tabular.frames import Axis, age_axis, arrange, grid_frame
from censal.tabular.labels import categories
from censal.vocabulary.ages import AgeGroup

_VARIANT = Column("variant", Kind.TEXT, "The variant's name, if there are variants.").optional()
_ROW = (_VARIANT, *PLACE)
_MIGRANTS = count_column(
    "migrant_population",
    "Of them, the foreign-born of the base, those who arrived since, and their descendants.",
).optional()

BY_AGE = Table(
    "population",
    "Each area's population by date, sex and age, from the base on.",
    (*_ROW, DATE, SEX, AGE, POPULATION, _MIGRANTS),
)
TOTALS = Table(
    "totals",
    "Each area's population by date.",
    (
        *(*_ROW, DATE, POPULATION),
        *(count_column(sex, f"The {sex} population.") for sex in SEXES),
        _MIGRANTS,
    ),
)
COMPONENTS = Table(
    "components",
    "For each step: end = start + births − deaths + net migration + net adjustment.",
    (
        *_ROW,
        DATE.meaning("The start of the step."),
        Column("end_date", Kind.DATE, "The end of the step."),
        count_column("start_population", "Persons at the start."),
        count_column("births", "Births over the whole step."),
        count_column("deaths", "Deaths over the whole step."),
        Column("net_migration", Kind.NUMBER, "Arrivals less departures, after any cap."),
        Column("net_adjustment", Kind.NUMBER, "Persons added by the controls, or by rounding."),
        count_column("end_population", "Persons at the end."),
        count_column("capped_emigration", "Emigrants who were assumed, but were not there."),
        count_column("migrant_births", "Of the births, those to migrants kept apart.").optional(),
        count_column("migrant_deaths", "Of the deaths, those of migrants kept apart.").optional(),
    ),
)
INDICATORS = Table(
    "indicators",
    "The age structure at each date, and the rates of the step that starts there.",
    (
        *(*_ROW, DATE),
        measure_column("crude_birth_rate", "Births per person per year."),
        measure_column("crude_death_rate", "Deaths per person per year."),
        measure_column("migration_rate", "Net migrants per person per year."),
        measure_column("growth_rate", "Exponential growth per year."),
        measure_column("total_fertility_rate", "Children per woman, without migrants kept apart."),
        *(
            measure_column(f"{sex}_life_expectancy", "At birth, leaving out migrants kept apart.")
            for sex in SEXES
        ),
        measure_column("median_age", "Half of the people are younger."),
        measure_column("sex_ratio", "Males per female."),
        measure_column("child_dependency_ratio", "Persons under 15 per person aged 15-64."),
        measure_column("old_age_dependency_ratio", "Persons aged 65+ per person aged 15-64."),
        measure_column("dependency_ratio", "The sum of the two."),
    ),
)
PARENTS = Table(
    "parents",
    "The sum of the areas in each parent, at every level. Given if there are several areas.",
    (
        _VARIANT,
        AREA.meaning("The parent; blank for the unnamed one, which holds all areas.").nullable(),
        *(PARENT, DATE, POPULATION),
    ),
)
_OF_PARENT = PARENTS.columns[:3]
PARENTS_BY_AGE = Table(
    "parents_by_age", "The same by sex and age.", (*_OF_PARENT, DATE, SEX, AGE, POPULATION)
)
PARENT_INDICATORS = Table(
    "parent_indicators",
    "The `indicators` of each parent. Its fertility and life expectancy are means of its areas', "
    "weighted by their people.",
    (*_OF_PARENT, *INDICATORS.columns[len(_ROW) :]),
)
OWN_GROUPS = Table(
    "age_groups",
    "The population of the groups in the request's `age_groups`.",
    (*_ROW, DATE, SEX, Column("group", Kind.TEXT, "The group's name."), AGE, POPULATION),
)
RESULT_TABLES = (
    BY_AGE,
    TOTALS,
    COMPONENTS,
    INDICATORS,
    PARENTS,
    PARENTS_BY_AGE,
    PARENT_INDICATORS,
    OWN_GROUPS,
)


def result_frames(
    base: Base, variants: Sequence[str], history: History, groups: dict[str, AgeGroup], whole: bool
) -> dict[str, pd.DataFrame]:
    variant = {"variant": categories(variants)} if any(variants) else {}
    rows: list[Axis] = [base.tree.axis, variant]
    dates, sexes = {"date": categories(base.dates)}, {"sex": categories(SEXES)}
    steps = {"date": categories(base.dates[:-1]), "end_date": categories(base.dates[1:])}

    by_sex = history.people.sum(axis=-1)
    size = by_sex.sum(axis=-1)
    by_age = {"population": history.people}
    totals = {"population": size, "female": by_sex[..., FEMALE], "male": by_sex[..., MALE]}
    if history.migrants_apart:
        by_age["migrant_population"] = history.migrants
        totals["migrant_population"] = history.migrants.sum(axis=(-2, -1))

    frames = {
        BY_AGE: grid_frame([*rows, dates, sexes, age_axis(base.ages)], by_age),
        TOTALS: grid_frame([*rows, dates], totals),
        COMPONENTS: grid_frame([*rows, steps], _components(history, size)),
        INDICATORS: grid_frame([*rows, dates], _indicators(base, history, by_sex)),
    }
    if len(base.tree.areas) > 1:
        summed, axes = _of_parents(base, history, by_sex), [base.tree.parents_axis, variant, dates]
        frames[PARENTS] = grid_frame(axes, {"population": base.tree.totals(size)})
        cells = {"population": summed.people}
        frames[PARENTS_BY_AGE] = grid_frame([*axes, sexes, age_axis(base.ages)], cells)
        frames[PARENT_INDICATORS] = grid_frame(
            axes, _indicators(base, summed, summed.people.sum(axis=-1))
        )
    if groups:
        own = list(groups.values())
        counts = _by_area(lambda people: people_in(own, people, base.ages), history.people)
        labels = {"group": categories(groups), **age_axis(own)}
        columns = {"population": counts.round() if whole else counts}
        frames[OWN_GROUPS] = grid_frame([*rows, dates, sexes, labels], columns)
    return arrange(frames, frames.values())


def _components(history: History, size: Floats) -> dict[str, Floats]:
    columns = {
        "start_population": size[..., :-1],
        "births": history.births.sum(axis=-1),
        "deaths": history.deaths.sum(axis=-1),
        "net_migration": history.net_migration,
        "net_adjustment": history.adjustment,
        "end_population": size[..., 1:],
        "capped_emigration": history.capped,
    }
    if history.migrants_apart:
        columns["migrant_births"] = history.births[..., -1]
        columns["migrant_deaths"] = history.deaths[..., -1]
    return columns


def _indicators(base: Base, history: History, by_sex: Floats) -> dict[str, Floats]:
    size = by_sex.sum(axis=-1)
    start, end = size[..., :-1], size[..., 1:]
    years = np.diff(base.times)
    person_years = years * (start + end) / 2
    log_size = np.log(np.where(size > 0, size, np.nan))
    of_steps = {
        "crude_birth_rate": divide(history.births.sum(axis=-1), person_years),
        "crude_death_rate": divide(history.deaths.sum(axis=-1), person_years),
        "migration_rate": divide(history.net_migration, person_years),
        "growth_rate": np.diff(log_size) / years,
        "total_fertility_rate": history.tfr,
        "female_life_expectancy": history.life_expectancy[..., FEMALE],
        "male_life_expectancy": history.life_expectancy[..., MALE],
    }
    no_step = np.full_like(size[..., :1], np.nan)

    def structure(people: Floats) -> Floats:
        both = people[..., FEMALE, :] + people[..., MALE, :]
        return np.stack([median_age(both, base.ages), *dependency_ratios(both, base.ages)], axis=-1)

    median, young, old = np.moveaxis(_by_area(structure, history.people), -1, 0)
    return {
        **{name: np.concatenate([values, no_step], axis=-1) for name, values in of_steps.items()},
        "median_age": median,
        "sex_ratio": divide(by_sex[..., MALE], by_sex[..., FEMALE]),
        "child_dependency_ratio": young,
        "old_age_dependency_ratio": old,
        "dependency_ratio": young + old,
    }


def _by_area(measure: Callable[[Floats], Floats], people: Floats) -> Floats:
    """Take a few areas at a time, so that no temporary array is as large as the projection."""
    return in_blocks(lambda areas: measure(people[areas]), len(people), people[0].size)


def _of_parents(base: Base, history: History, by_sex: Floats) -> History:
    tree, at_start = base.tree, by_sex[:, :, :-1]

    def totals(values: Floats) -> Floats:
        # The areas, which may fill most of the memory, are passed over only once.
        return tree.of_sibling_groups().totals(tree.sibling_totals(values)[tree.groups])

    def mean(values: Floats, weights: Floats) -> Floats:
        return divide(totals(values * weights), totals(weights))

    counts = ("people", "births", "deaths", "net_migration")
    return replace(
        history,
        **{name: totals(getattr(history, name)) for name in counts},
        tfr=mean(history.tfr, at_start[..., FEMALE]),
        life_expectancy=mean(history.life_expectancy, at_start),
    )
