"""The censuses and the projection of an urban-rural split, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from censal.balancing.residence import Trend
from censal.balancing.tables import CENSUSES, PROJECTED
from censal.errors import Fault, InputError
from censal.numerics.arrays import Floats, group_sums
from censal.numerics.series import Series
from censal.results import DataWarning, warn_of
from censal.tabular.age_lists import shared_ages
from censal.tabular.by_age import ByAge, read_counts_by_age
from censal.tabular.cases import Cases, cases_of
from censal.tabular.checks import labels_of
from censal.tabular.frames import Axis, age_axis
from censal.tabular.labels import categories
from censal.totals.panel import add_up_detail
from censal.vocabulary.ages import UNKNOWN_AGE, AgeGroup
from censal.vocabulary.dates import decimal_years

_ALL_AGES = AgeGroup(0, np.inf)


@dataclass(frozen=True)
class Detail:
    """A projection by case (area and date), with the last census in the same cells."""

    cases: Cases
    cell_axes: list[Axis]
    projected: Floats  # (cases, sexes, ages)
    urban: Floats
    rural: Floats


def read_detail(
    population: pd.DataFrame, projection: pd.DataFrame
) -> tuple[Detail, list[DataWarning]]:
    """Arrange both tables by the sexes and ages that they share."""
    by_area = labels_of(population, "area")
    times = pd.Series(decimal_years(population["date"]), population.index)
    last = population[times == times.groupby(by_area).transform("max")]
    shared = [key for key in ("sex", "age") if _has(last, key) and _has(projection, key)]
    projected, warnings = _read(projection, PROJECTED.name, ["area", "date"], shared)
    counted, doubts = _read(last, CENSUSES.name, ["area", "residence"], shared)
    ages = shared_ages([projected, counted])
    warnings += doubts
    if ages != list(projected.ages):
        message = "The projection's ages were added up into the groups that the census has too."
        warnings.append(DataWarning("ages_regrouped", message))
    for key in ("sex", "age"):
        if _has(projection, key) and key not in shared:
            message = f"The last census is not by {key}, so the projection was added up over it."
            warnings.append(DataWarning("summed", message))

    cases, _ = cases_of(projected.cases.keys, ["area", "date"])
    sexes = list(projected.cases.keys["sex"].cat.categories) if "sex" in shared else []
    _require_areas(cases, counted.cases)
    counted = counted.regroup(ages)
    urban, rural = (
        _by_sex(counted, Cases(cases.keys.assign(residence=residence)), sexes)
        for residence in ("urban", "rural")
    )
    axes: list[Axis] = [
        {"sex": categories(sexes)} if sexes else {},
        age_axis(ages) if "age" in shared else {},
    ]
    cells = _by_sex(projected.regroup(ages), cases, sexes)
    return Detail(cases, axes, cells, urban, rural), warnings


def _has(frame: pd.DataFrame, key: str) -> bool:
    return key in frame and bool((frame[key] != UNKNOWN_AGE).any())


def _read(
    frame: pd.DataFrame, table: str, keys: Sequence[str], detail: Sequence[str]
) -> tuple[ByAge, list[DataWarning]]:
    kept = [key for key in (*keys, *detail) if key in frame]
    frame, _ = add_up_detail(frame, kept, table)
    if "age" not in frame:
        frame = frame.assign(age=pd.Series(_ALL_AGES.label, frame.index, dtype="category"))
    return read_counts_by_age(frame, table, "population", [*keys, "sex"])


def _require_areas(projected: Cases, counted: Cases) -> None:
    if "area" in counted.keys and "area" not in projected.keys:
        message = "The censuses are by area. Give the projection an `area` too."
        raise InputError(Fault("missing_column", message, PROJECTED.name, column="area"))
    areas, _ = cases_of(projected.keys, ["area"])
    areas.require_in(cases_of(counted.keys, ["area"])[0], CENSUSES.name)


def _by_sex(counts: ByAge, cases: Cases, sexes: Sequence[str]) -> Floats:
    """(cases, sexes, ages). A residence that an area does not list has nobody."""
    listed = cases.find_in(cases_of(counts.cases.keys, ["area", "date", "residence"])[0]) >= 0
    values = np.zeros((len(cases), len(sexes) or 1, len(counts.ages)))
    keys = cases.keys[listed]
    for position, wanted in enumerate([keys.assign(sex=sex) for sex in sexes] or [keys]):
        if len(wanted):
            values[listed, position] = counts.values[
                Cases(wanted).require_in(counts.cases, counts.table)
            ]
    return values


def read_trend(
    population: pd.DataFrame, figures: Cases, totals: Floats
) -> tuple[Trend, list[DataWarning]]:
    """For each figure, the two censuses around its date, or else the two nearest."""
    places = [key for key in ("area", "sex") if key in population and key in figures.keys]
    counts, _ = add_up_detail(population, [*places, "date", "residence"], CENSUSES.name)
    censuses, census = cases_of(counts, [*places, "date"])
    is_urban, persons = (counts["residence"] == "urban").to_numpy(), counts["population"].to_numpy()
    place_cases, place = cases_of(censuses.keys, places)
    times = decimal_years(censuses.keys["date"])
    of_figure = figures.require_in(place_cases, CENSUSES.name)
    at = decimal_years(figures.keys["date"])

    def pair(values: Floats) -> Series:
        series = Series.from_points(place, times, values, len(place_cases))
        series = Series(series.times[of_figure], series.values[of_figure])
        after = series.count_after(at[:, None] - 1e-9).clip(1, (series.counts - 1).clip(1)[:, None])
        return series.take(series.width - after + np.array([-1, 0]))

    urban = pair(group_sums(persons * is_urban, census))
    rural = pair(group_sums(persons * ~is_urban, census))
    earlier, later = urban.times.T
    one_sided = censuses.areas(np.bincount(census) == 1)
    message = "At some census these areas list only one residence. The other is taken as 0."
    warnings = warn_of(one_sided, "missing_as_zero", message)
    return Trend(urban.values.T, rural.values.T, later - earlier, at - later, totals), warnings
