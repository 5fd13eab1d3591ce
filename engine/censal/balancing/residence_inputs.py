"""The censuses and the projection of an urban-rural split, as arrays."""

import numpy as np
import pandas as pd

from censal.balancing.residence import Trend
from censal.balancing.tables import CENSUSES, PROJECTED, RESIDENCES
from censal.errors import Fault, InputError
from censal.numerics.arrays import Floats
from censal.numerics.series import Series
from censal.tabular.checks import labels_of
from censal.tabular.cube import Cube, shared_ages
from censal.tabular.keys import Keys
from censal.tabular.notes import Notes
from censal.tabular.reading import detail_of, read_people, read_totals


def read_cells(
    population: pd.DataFrame, projection: pd.DataFrame, notes: Notes
) -> tuple[Cube, Floats]:
    """The projection by area and date, in the sexes and ages that it shares with the last census;
    and that census, as (residences, the projection's rows, sexes, ages)."""
    if "area" in population and "area" not in projection:
        message = "The censuses are by area. Give the projection an `area` too."
        raise InputError(Fault("missing_column", message, PROJECTED.name, column="area"))
    date = population["date"].cat.codes
    last = population[date == date.groupby(labels_of(population, "area")).transform("max")]
    shared = [key for key in detail_of(projection) if key in detail_of(last)]
    for key in set(detail_of(projection)) - set(shared):
        notes.say(
            "summed", f"The last census is not by {key}, so the projection was added up over it."
        )
    projected = read_people(projection, PROJECTED.name, ["area", "date"], notes, shared)
    counted = read_people(last, CENSUSES.name, ["area", "residence"], notes, shared)
    if (ages := shared_ages(projected, counted)) != projected.ages:
        message = "The projection's ages were added up into the groups that the census has too."
        notes.say("ages_regrouped", message)
    counted = counted.regrouped(ages).of_sexes(projected.sexes)

    areas, census = _by_residence(counted)
    wanted, row = projected.rows.grouped(["area"])
    return projected.regrouped(ages), census[:, wanted.require_in(areas, CENSUSES.name)[row]]


def _by_residence(counts: Cube) -> tuple[Keys, Floats]:
    """The other keys, and (residences, those, sexes, ages). One that is not listed has nobody."""
    rows, row = counts.rows.without("residence")
    values = np.zeros((len(RESIDENCES), len(rows), *counts.values.shape[1:]))
    values[counts.rows.positions("residence", RESIDENCES), row] = counts.values
    return rows, values


def read_trend(population: pd.DataFrame, figures: Keys, totals: Floats, notes: Notes) -> Trend:
    """For each figure, the two censuses around its date, or else the two nearest."""
    keys = [key for key in ("area", "sex") if key in figures]
    counts = read_totals(
        population, CENSUSES.name, "population", [*keys, "date", "residence"], Notes()
    )
    censuses, people = _by_residence(counts)
    one_sided = np.bincount(counts.rows.without("residence")[1]) == 1
    message = "At some census these areas list only one residence. The other is taken as 0."
    notes.warn(censuses.areas[one_sided], "missing_as_zero", message)

    places, place = censuses.without("date")
    of_figure, at = figures.require_in(places, CENSUSES.name), figures.times

    def pair(values: Floats) -> Series:
        series = Series.from_points(place, censuses.times, values, len(places)).of_rows(of_figure)
        after = series.count_after(at[:, None] - 1e-9).clip(1, (series.counts - 1).clip(1)[:, None])
        return series.take(series.width - after + np.array([-1, 0]))

    urban, rural = map(pair, people[..., 0, 0])
    earlier, later = urban.times.T
    return Trend(urban.values.T, rural.values.T, later - earlier, at - later, totals)
