"""Households and dwellings, by the headship rate method."""

import numpy as np
import pandas as pd

from censal.errors import Faults
from censal.numerics.arrays import Floats, divide
from censal.planning import tables
from censal.planning.catalogue import (
    CONSTANT_RATES,
    DEFAULT_METHOD,
    HOUSEHOLD_METHODS,
    MEAN_SIZE_TREND,
)
from censal.planning.headship import households_per_person, known_headship
from censal.planning.kernels import dwellings_to_build
from censal.planning.outputs import Derived
from censal.planning.people import Denominators, Projection
from censal.planning.rates import KEYS, History
from censal.results import Result
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_optional_table, check_table
from censal.tabular.cube import Cube
from censal.tabular.notes import Notes
from censal.tabular.reading import read_counts, read_totals
from censal.tabular.timeline import Timeline
from censal.trends.assumption import check_range
from censal.vocabulary.methods import MethodSpec, choose_method

DEFAULT_VACANCY_RATE = 0.05
DEFAULT_REPLACEMENT_RATE = 0.002
_LARGEST_MEAN_SIZE = 15


@leaving_out_bad_areas
def project_households(
    projected: pd.DataFrame,
    population: pd.DataFrame | None = None,
    households: pd.DataFrame | None = None,
    method: MethodSpec = DEFAULT_METHOD,
    *,
    rates: pd.DataFrame | None = None,
    institutions: pd.DataFrame | None = None,
    vacancy_rate: float = DEFAULT_VACANCY_RATE,
    replacement_rate: float = DEFAULT_REPLACEMENT_RATE,
    dwelling_rates: pd.DataFrame | None = None,
    round: bool = False,
) -> Result:
    """Give the households that a projected population forms, and the dwellings that they need."""
    choice, notes = choose_method(method, HOUSEHOLD_METHODS, "method"), Notes()
    with Faults() as faults:
        frame = check_table(projected, tables.PROJECTED, faults)
        census = check_optional_table(population, tables.CENSUSES, faults)
        counts = check_optional_table(households, tables.HOUSEHOLD_COUNTS, faults)
        stated = check_optional_table(rates, tables.HOUSEHOLD_RATES, faults)
        apart = check_optional_table(institutions, tables.INSTITUTIONS, faults)
        own = check_optional_table(dwelling_rates, tables.DWELLING_RATES, faults)
        check_range(vacancy_rate, "vacancy_rate", (0, tables.MAX_VACANCY), faults)
        check_range(replacement_rate, "replacement_rate", (0, tables.MAX_REPLACEMENT), faults)

    projection, inmates = Projection.read(frame, notes), None
    if apart is not None:
        inmates = _read_institutions(apart, projection, notes)
        projection = projection.less(inmates, notes)
    people = Denominators.read(census, projection, notes, inmates)

    known = None
    if choice.method is not MEAN_SIZE_TREND:
        known = known_headship(counts, stated, people, notes)
    if known is None:
        if choice.method is not MEAN_SIZE_TREND:
            message = "There are no ages both at the counts and after, so mean size was used."
            notes.say("fallback", message, MEAN_SIZE_TREND.name)
        if choice.method is CONSTANT_RATES:
            choice = choose_method(MEAN_SIZE_TREND.name, HOUSEHOLD_METHODS, "method")
        known = households_per_person(counts, stated, people, notes)
    history = History.of(known, projection, notes, "households")
    is_held = choice.method is CONSTANT_RATES
    headship = history.held() if is_held else history.trended(choice.options, notes)

    derived = Derived.of(history.projection, headship, round, notes)
    vacancy = _own_rates(own, "vacancy_rate", vacancy_rate, derived.projection, notes)
    replacement = _own_rates(own, "replacement_rate", replacement_rate, derived.projection, notes)
    return _result(derived, vacancy, replacement, notes)


def _read_institutions(frame: pd.DataFrame, projection: Projection, notes: Notes) -> Cube:
    areas = projection.tree.areas
    if "area" not in frame:
        area = np.array(areas[projection.tree.find_areas(frame, "institutions")])
        frame = frame.assign(area=pd.Categorical(area))
    cube = read_counts(frame, "institutions", "population", (*KEYS, "sex"), notes, events=True)
    notes.warn_of_strays(cube.rows.areas, areas, "institutions")
    return cube.by_sex(0)


def _own_rates(
    frame: pd.DataFrame | None, column: str, default: float, projection: Projection, notes: Notes
) -> Floats:
    """For each row, the rate of its area or its nearest parent that has one, or the default."""
    if frame is None or column not in frame:
        return np.full(len(projection.rows), default)
    cube = read_totals(frame.dropna(subset=column), "dwelling_rates", column, ["area"], notes)
    rates = Timeline.of(cube).inherited(projection.tree.lineage, notes).at(0)
    return np.nan_to_num(rates[projection.area, 0, 0], nan=default)


def _result(derived: Derived, vacancy: Floats, replacement: Floats, notes: Notes) -> Result:
    projection, count = derived.projection, derived.totals
    people, rows = projection.people.totals, projection.rows
    figures = {"households": count, **derived.band}
    figures["household_population"] = people.round() if derived.round else people
    areas, parents = (
        frame.assign(
            mean_size=divide(
                frame["household_population"].to_numpy(), frame["households"].to_numpy()
            )
        )
        for frame in (derived.by_area(figures), derived.by_parent(figures))
    )
    is_odd = (count > people + 1) | (people > _LARGEST_MEAN_SIZE * (count + 1))
    message = f"These areas' households have a mean size under 1 or over {_LARGEST_MEAN_SIZE}."
    notes.warn(rows.areas[is_odd], "odd_household_size", message)

    needed = (count / (1 - vacancy)).round() if derived.round else count / (1 - vacancy)
    is_first = projection.first == np.arange(len(rows))
    lost, built = dwellings_to_build(needed, np.diff(rows.times, prepend=0), replacement, is_first)
    if derived.round:
        lost, built = lost.round(), built.round()
    dwellings = derived.by_area({"dwellings": needed, "replaced": lost, "new_dwellings": built})
    by_age = derived.by_age("households", "headship_rate")
    return notes.result(
        tables.HOUSEHOLD_TABLES, [areas, dwellings, by_age, derived.change(), parents]
    )
