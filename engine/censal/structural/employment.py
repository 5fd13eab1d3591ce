"""The population step of the OBERS model (Granados 1987, I.D.3)."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from censal.constraints.censuses import read_censuses
from censal.constraints.counted import Counted
from censal.numerics.arrays import Floats, Ints, Mask, check_size, divide, group_sums
from censal.numerics.series import Series
from censal.results import Result
from censal.structural.finishing import MODEL_TABLES, Modelled, finish
from censal.structural.inputs import by_area, own_rows
from censal.structural.launch import Launch
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_optional_table, check_table
from censal.tabular.columns import (
    AGE,
    AREA,
    CELL_KEYS,
    DATE,
    DETAIL,
    METHOD,
    PLACE,
    POPULATION,
    SEX,
    Column,
    Kind,
    Table,
    census_table,
    count_column,
    measure_column,
)
from censal.tabular.cube import Cube
from censal.tabular.frames import age_axis, grid_columns
from censal.tabular.notes import Notes
from censal.tabular.reading import read_counts, read_totals
from censal.tabular.timeline import Timeline
from censal.totals.catalogue import DEFAULT_PARENT_METHOD, PARENT_METHODS
from censal.totals.paths import FALLBACKS, Evidence, trace_paths
from censal.vocabulary.ages import AgeGroup
from censal.vocabulary.dates import DateLike
from censal.vocabulary.methods import MethodSpec, choose_method

CENSUSES_BY_AGE = census_table(
    "Each area's population by age at each census. One age group must start at 65.",
    (SEX.optional(), AGE),
)
EMPLOYMENT = Table(
    "employment",
    "Jobs at the last census, and as projected. They are interpolated between their dates.",
    (
        AREA.optional(),
        DATE,
        Column("sector", Kind.TEXT, "The branch of activity. Sectors are added up.").optional(),
        count_column("employment", "Persons employed."),
    ),
    keys=("area", "date", "sector"),
)
OLDER = Table(
    "older",
    "Those aged 65 and over, as a cohort projection gives them. Younger rows are ignored.",
    (AREA.optional(), DATE, *DETAIL, POPULATION),
    keys=CELL_KEYS,
)
_AREA_AND_DATE = (METHOD, *PLACE, DATE)
EMPLOYMENT_TABLES = (
    *MODEL_TABLES,
    Table(
        "by_age", "The population under 65, and 65 and over.", (*_AREA_AND_DATE, AGE, POPULATION)
    ),
    Table(
        "employment",
        "The figures behind the population under 65, before controls.",
        (
            *_AREA_AND_DATE,
            measure_column("employment", "Persons employed."),
            measure_column("persons_per_job", "Persons under 65 for each one employed."),
        ),
    ),
)

DEFAULT_OLDER_METHOD = "linear_exponential"
_LABEL = "employment"
_AGES = (AgeGroup.of("0-64"), AgeGroup.of("65+"))


@leaving_out_bad_areas
def project_by_employment(
    population: pd.DataFrame,
    employment: pd.DataFrame,
    dates: Iterable[DateLike],
    *,
    older: pd.DataFrame | None = None,
    older_method: MethodSpec = DEFAULT_OLDER_METHOD,
    convergence: float = 0,
    controls: pd.DataFrame | None = None,
    hierarchy: pd.DataFrame | None = None,
    adjustments: pd.DataFrame | None = None,
    parent_method: MethodSpec = DEFAULT_PARENT_METHOD,
    reconcile: bool = True,
    round: bool = False,
) -> Result:
    """Let the population under 65 follow projected employment, and project the older apart.

    Returns the tables `population`, `parents`, `by_age` and `employment`.
    """
    check_table(population, CENSUSES_BY_AGE)
    launch = Launch.read(
        population, dates, controls, hierarchy, adjustments, parent_method, reconcile, round, _read
    )
    tree = launch.tree
    employment = own_rows(check_table(employment, EMPLOYMENT), EMPLOYMENT.name, tree, launch.notes)
    by_sector = read_totals(
        employment, EMPLOYMENT.name, "employment", EMPLOYMENT.keys, launch.notes
    )
    jobs = _add_up_parts(by_sector, "sector", launch)
    jobs_then, jobs_ahead = jobs.nearest(launch.time), jobs.between(launch.at)
    younger = launch.counted.latest_cells[..., 0]
    ratio = persons_per_job(younger, jobs_then, tree.parent_of_area, launch.years, convergence)
    older_ahead, fallbacks = _project_older(launch, older, older_method)
    parts = np.stack([np.where(jobs_ahead > 0, ratio * jobs_ahead, np.nan), older_ahead], axis=-1)

    needs = "employment above zero at the last census and at each date"
    model = Modelled(_LABEL, parts, EMPLOYMENT.name, needs, fallbacks=fallbacks)
    people, *frames = finish(launch, [model])
    axes = launch.axes(_LABEL)
    by_age = grid_columns([*axes, age_axis(_AGES)], {"population": people})
    steps = grid_columns(axes, {"employment": jobs_ahead, "persons_per_job": ratio})
    return launch.notes.result(EMPLOYMENT_TABLES, [*frames, by_age, steps])


def persons_per_job(
    persons: Floats, jobs: Floats, parent: Ints, years: Floats, convergence: float
) -> Floats:
    """The ratio at the census, whose gap to the parent's closes by `convergence` each year."""
    known = jobs > 0
    own = np.where(known, divide(persons, jobs), np.nan)
    all_persons, all_jobs = (group_sums(np.where(known, n, 0), parent) for n in (persons, jobs))
    parents = divide(all_persons, all_jobs)[parent]
    return parents + (own - parents) * (1 - convergence) ** years.clip(0)


def _read(population: pd.DataFrame, nesting: pd.DataFrame | None, notes: Notes) -> Counted:
    """The censuses of both sexes, in the two _AGES."""
    counted = read_censuses(population, nesting, notes)
    notes.drop("summed")
    cube = read_counts(population, "population", "population", ("area", "date", "sex"), notes)
    return replace(counted, cube=cube.regrouped(_AGES).summed_by(("area", "date")))


def _project_older(
    launch: Launch, given: pd.DataFrame | None, method: MethodSpec
) -> tuple[Floats, dict[str, Mask]]:
    """Take the user's projection where it reaches, and the trend of the censuses elsewhere."""
    choice = replace(choose_method(method, PARENT_METHODS, "older_method"), label="older_method")
    counted = replace(launch.counted, cube=launch.counted.cube.regrouped(_AGES[1:])).censuses
    trend = trace_paths(choice, Evidence(counted, launch.tree.parent_of_area), launch.at)
    values = np.full(trend.values.shape, np.nan)
    fallbacks = {}
    if (given := check_optional_table(given, OLDER)) is not None:
        given = own_rows(given, OLDER.name, launch.tree, launch.notes)
        cube = read_counts(given, OLDER.name, "population", OLDER.keys[:-1], launch.notes)
        stated = _add_up_parts(cube.regrouped(_AGES[1:]) if "age" in given else cube, "sex", launch)
        values = stated.starting_from(launch.time, counted.values[:, -1:]).between(launch.at)
        fallbacks[f"older_{choice.method.name}"] = np.isnan(values)
        message = "The table older lacks these areas at some date, so older_method stands in."
        launch.warn(np.isnan(values), "missing_older", message, _LABEL)

    by_trend = np.isnan(values)
    for position, name in enumerate(FALLBACKS):
        mark = f"older_{name}"
        fallbacks[mark] = fallbacks.get(mark, False) | (by_trend & (trend.fallback == position))
    trend.reason[~by_trend.any(axis=1)] = -1
    trend.warn(launch.notes, launch.tree.areas, choice.label, "older_fallback")
    return np.where(by_trend, trend.values, values), fallbacks


def _add_up_parts(cube: Cube, part: str, launch: Launch) -> Series:
    """Add up each area's sectors or sexes, each interpolated to the dates of the others."""
    totals = by_area(Timeline.of(cube.summed_by(("area", "date"))), launch.tree).points()
    if part not in cube.rows:
        return totals
    parts = Timeline.of(cube)
    owner = parts.series.positions("area", launch.tree.areas).clip(0)
    check_size((len(owner), totals.width), cube.table)
    values, dated = parts.points().between(totals.times[owner]), ~np.isnan(totals.times)
    sums = group_sums(np.nan_to_num(values), owner, len(dated))
    lacking = group_sums(1.0 * np.isnan(values), owner, len(dated))
    message = (
        f"In {cube.table}, a {part} of these areas starts late or ends early, and is 0 beyond that."
    )
    launch.warn((lacking > 0) & dated, "missing_as_zero", message, _LABEL)
    return Series(totals.times, np.where(dated, sums, np.nan))
