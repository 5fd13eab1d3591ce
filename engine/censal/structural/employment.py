"""The population step of the OBERS model (Granados 1987, I.D.3)."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from censal.constraints.parts import scale_parts
from censal.numerics.arrays import Floats, Ints, Mask, divide, group_sums
from censal.numerics.series import Series
from censal.results import Result
from censal.structural.dated import at_censuses, between, check_size, find_own_areas, series_of
from censal.structural.launch import MODELLED_AREAS, Launch, Modelled
from censal.tabular.by_age import read_counts_by_age
from censal.tabular.checks import check_optional_table, check_table
from censal.tabular.columns import (
    AGE,
    AREA,
    DATE,
    METHOD,
    NAME,
    PARENT,
    POPULATION,
    SEX,
    Column,
    Kind,
    Table,
    count_column,
    measure_column,
)
from censal.tabular.frames import age_axis, grid_frame
from censal.totals.catalogue import DEFAULT_PARENT_METHOD, PARENT_METHODS
from censal.totals.paths import FALLBACKS, Evidence, trace_paths
from censal.totals.tables import CENSUSES, PROJECTED_PARENTS
from censal.vocabulary.ages import AgeGroup
from censal.vocabulary.dates import DateLike
from censal.vocabulary.methods import MethodSpec, choose_method

CENSUSES_BY_AGE = Table(
    "population",
    "Each area's population by age at each census. One age group must start at 65.",
    (AREA.optional(), NAME, PARENT, DATE, SEX.optional(), AGE, POPULATION),
    keys=CENSUSES.keys,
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
    (AREA.optional(), DATE, SEX.optional(), AGE.optional(), POPULATION),
    keys=CENSUSES.keys,
)
_AREA_AND_DATE = (METHOD, AREA.optional(), NAME, PARENT, DATE)
EMPLOYMENT_TABLES = (
    MODELLED_AREAS,
    PROJECTED_PARENTS,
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
        population, dates, controls, hierarchy, adjustments, parent_method, reconcile, round
    )
    launch.notes.drop("summed")
    counted_older = _older_at_censuses(launch)
    older_then = counted_older.values[:, -1:]
    younger_then = (launch.counted - older_then).clip(0)

    employment = check_table(employment, EMPLOYMENT)
    jobs = _add_up_parts(employment, EMPLOYMENT.name, "employment", "sector", launch)
    jobs_then, jobs_ahead = at_censuses(jobs, launch.time), between(jobs, launch.at)
    ratio = persons_per_job(
        younger_then, jobs_then, launch.tree.parent_of_area, launch.years, convergence
    )
    older_ahead, fallbacks = _project_older(launch, counted_older, older, older_method)
    parts = np.stack([np.where(jobs_ahead > 0, ratio * jobs_ahead, np.nan), older_ahead], axis=-1)

    needs = "employment above zero at the last census and at each date"
    finished = launch.finish(
        [Modelled(_LABEL, parts.sum(axis=-1), EMPLOYMENT.name, needs, fallbacks=fallbacks)]
    )
    as_counted = (np.isnan(parts[..., 0]) | (launch.years <= 0))[..., None]
    parts = np.where(as_counted, np.stack([younger_then, older_then], axis=-1), parts)
    parts = scale_parts(parts, finished.values[:, 0], round)
    axes = launch.axes(_LABEL)
    frames = (
        *finished.frames,
        grid_frame([*axes, age_axis(_AGES)], {"population": parts}),
        grid_frame(axes, {"employment": jobs_ahead, "persons_per_job": ratio}),
    )
    return launch.notes.result(EMPLOYMENT_TABLES, frames)


def persons_per_job(
    persons: Floats, jobs: Floats, parent: Ints, years: Floats, convergence: float
) -> Floats:
    """The ratio at the census, whose gap to the parent's closes by `convergence` each year."""
    known = jobs > 0
    own = np.where(known, divide(persons, jobs), np.nan)
    all_persons, all_jobs = (group_sums(np.where(known, n, 0), parent) for n in (persons, jobs))
    parents = divide(all_persons, all_jobs)[parent]
    return parents + (own - parents) * (1 - convergence) ** years.clip(0)


def _older_at_censuses(launch: Launch) -> Series:
    keys = ("area", "date", "sex")
    by_age, warnings = read_counts_by_age(launch.population, "population", "population", keys)
    launch.notes.take(warnings)
    counts = by_age.cases.keys.assign(population=by_age.regroup(_AGES).values[:, 1])
    return _totals_by_date(counts, "population", "population", launch)


def _project_older(
    launch: Launch, counted: Series, given: pd.DataFrame | None, method: MethodSpec
) -> tuple[Floats, dict[str, Mask]]:
    """Take the user's projection where it reaches, and the trend of the censuses elsewhere."""
    choice = replace(choose_method(method, PARENT_METHODS, "older_method"), label="older_method")
    trend = trace_paths(choice, Evidence(counted, launch.tree.parent_of_area), launch.at)
    values = np.full(trend.values.shape, np.nan)
    fallbacks = {}
    if (given := check_optional_table(given, OLDER)) is not None:
        stated = _older_as_given(launch, given)
        # Before its first date, the projection runs from the census.
        earlier = np.where(stated.times > launch.time, stated.times, np.nan)
        row, column = np.nonzero(~np.isnan(times := np.hstack([launch.time, earlier])))
        points = np.hstack([counted.values[:, -1:], stated.values])[row, column]
        values = between(Series.from_points(row, times[row, column], points, len(times)), launch.at)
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


def _older_as_given(launch: Launch, given: pd.DataFrame) -> Series:
    if "age" in given:
        by_age, warnings = read_counts_by_age(given, OLDER.name, "population", OLDER.keys[:-1])
        launch.notes.take(warnings)
        given = by_age.cases.keys.assign(population=by_age.regroup(_AGES[1:]).values[:, 0])
    return _add_up_parts(given, OLDER.name, "population", "sex", launch)


def _add_up_parts(
    frame: pd.DataFrame, table: str, column: str, part: str, launch: Launch
) -> Series:
    """Add up each area's sectors or sexes, each interpolated to the dates of the others."""
    totals = _totals_by_date(frame, table, column, launch)
    if part not in frame:
        return totals
    area = find_own_areas(frame, table, launch.tree, launch.notes)
    frame, area = frame[area >= 0], area[area >= 0]
    kinds = len(frame[part].cat.categories)
    pairs, pair = np.unique(area * kinds + frame[part].cat.codes.to_numpy(), return_inverse=True)
    check_size((len(pairs), totals.width), table)

    owner = pairs // kinds
    values = between(series_of(frame, column, pair, len(pairs)), totals.times[owner])
    lacking = group_sums(1.0 * np.isnan(values), owner, len(totals.times)) > 0
    dated = ~np.isnan(totals.times)
    message = (
        f"In {table}, a {part} of these areas starts late or ends early, and is 0 beyond that."
    )
    launch.warn(lacking & dated, "missing_as_zero", message, _LABEL)
    sums = group_sums(np.nan_to_num(values), owner, len(totals.times))
    return Series(totals.times, np.where(dated, sums, np.nan))


def _totals_by_date(frame: pd.DataFrame, table: str, column: str, launch: Launch) -> Series:
    """Add up a checked table's rows for each area and date."""
    keys = [key for key in ("area", "date") if key in frame]
    # Floats add up differently in another order, and the order of the rows must not matter.
    totals = frame.sort_values(column).groupby(keys, as_index=False)[[column]].sum()
    area = find_own_areas(totals, table, launch.tree, launch.notes)
    return series_of(totals, column, area, len(launch.tree.areas))
