"""Bogue's method of vital rates (Janer and García de Colón 1958, method 6).

An area's rate is the parent's current rate times the ratio that the two had at the census, and its
population is its events divided by that rate. That comes to the same as multiplying its share of
the parent's population by the change in its share of the parent's events, as is done here.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from censal.constraints.parts import scale_parts
from censal.errors import Fault, Faults
from censal.estimates.cells import Cells
from censal.estimates.events import COMPLETENESS, Events, corrected, read_events
from censal.estimates.structure import CELL_CONTROLS, Structure, total_controls
from censal.estimates.symptoms import share_ratio
from censal.estimates.tables import AREA_COLUMNS, DETAIL
from censal.numerics.arrays import Floats, Ints, Mask, divide
from censal.results import Result
from censal.structural.fits import grown, log_of
from censal.structural.launch import MODELLED_AREAS, STAND_IN, Launch, Modelled
from censal.tabular.checks import check_optional_table
from censal.tabular.columns import (
    AGE,
    AREA,
    DATE,
    FALLBACK,
    METHOD,
    POPULATION,
    SEX,
    Table,
    count_column,
    measure_column,
)
from censal.tabular.frames import grid_frame
from censal.tabular.labels import coded
from censal.totals.catalogue import DEFAULT_PARENT_METHOD
from censal.totals.tables import CENSUSES, PROJECTED_PARENTS
from censal.vocabulary.ages import AgeGroup
from censal.vocabulary.dates import DateLike, decimal_years
from censal.vocabulary.methods import MethodSpec

_YEAR = DATE.meaning("The year. Rows whose dates fall in one calendar year are added up.")
YEARLY_BIRTHS = Table(
    "births",
    "Births to residents: in the years around the census, and in the year of each estimate.",
    (
        *(AREA.optional(), _YEAR, SEX.meaning("The child's. It is added up.").optional()),
        AGE.meaning("The mother's age group.").optional(),
        *(count_column("births", "Registered births."), COMPLETENESS),
    ),
    keys=CENSUSES.keys,
)
YEARLY_DEATHS = Table(
    "deaths",
    "Deaths of residents: in the years around the census, and in the year of each estimate.",
    (AREA.optional(), _YEAR, *DETAIL, count_column("deaths", "Registered deaths."), COMPLETENESS),
    keys=CENSUSES.keys,
)
VITAL_RATE_TABLES = (
    MODELLED_AREAS,
    PROJECTED_PARENTS,
    Table(
        "estimates",
        "The steps to each estimate, by sex and age if the census has them.",
        (
            *(METHOD, *AREA_COLUMNS, DATE, *DETAIL),
            measure_column("birth_ratio", "The area's birth rate over its parent's."),
            measure_column("death_ratio", "The area's death rate over its parent's."),
            measure_column("from_births", "Births divided by the estimated birth rate."),
            measure_column("from_deaths", "Deaths divided by the estimated death rate."),
            measure_column("mean", "The mean of those of the two that exist."),
            POPULATION.meaning("The mean, prorated to the parent."),
            FALLBACK,
        ),
    ),
)

_LABEL = "vital_rates"
_FALLBACKS = ("births_only", "deaths_only", STAND_IN)


def estimate_by_vital_rates(
    population: pd.DataFrame,
    dates: Iterable[DateLike],
    *,
    births: pd.DataFrame | None = None,
    deaths: pd.DataFrame | None = None,
    average_years: int = 3,
    trend: bool = False,
    birth_completeness: float = 1,
    death_completeness: float = 1,
    controls: pd.DataFrame | None = None,
    hierarchy: pd.DataFrame | None = None,
    adjustments: pd.DataFrame | None = None,
    parent_method: MethodSpec = DEFAULT_PARENT_METHOD,
    reconcile: bool = True,
    round: bool = False,
) -> Result:
    """Estimate each area from its births and from its deaths, and prorate the mean to the parent.

    Returns the tables `population`, `parents` and `estimates`.
    """
    with Faults() as faults:
        births = check_optional_table(births, YEARLY_BIRTHS, faults)
        deaths = check_optional_table(deaths, YEARLY_DEATHS, faults)
        controls = check_optional_table(controls, CELL_CONTROLS, faults)
        if births is None and deaths is None:
            faults.add(Fault("missing", "Give births, deaths or both.", "births"))
        if average_years % 2 == 0:
            message = "Give an odd number, so that the census's year is in the middle."
            faults.add(Fault("out_of_range", message, field="average_years", value=average_years))
    totals = total_controls(controls)
    launch = Launch.read(
        population, dates, totals, hierarchy, adjustments, parent_method, reconcile, round
    )
    structure = Structure.read(launch, controls)
    if controls is None:
        message = "There are no controls, so the parents' totals are projected from their censuses."
        launch.notes.warn(launch.tree.parents[launch.tree.groups], "no_controls", message)
    parent = launch.tree.parent_of_area
    message = (
        "These areas are alone in their parent, so they take its total whatever their events. "
        "If the parent holds more, add the rest of it as one area."
    )
    launch.warn(np.bincount(parent)[parent] == 1, "only_area", message)

    reader = _Reader(launch, structure, average_years, trend)
    from_births = reader.estimate(births, "births", birth_completeness)
    from_deaths = reader.estimate(deaths, "deaths", death_completeness)
    mean, marks = _average(launch, from_births, from_deaths)
    cells = np.where(np.isnan(mean), structure.expected, mean)
    cells = structure.prorate(cells) if reconcile else cells

    used = {name: (marks == at).any(axis=-1) for at, name in enumerate(_FALLBACKS)}
    finished = launch.finish(
        [Modelled(_LABEL, cells.sum(axis=-1), "births", "events", False, used)]
    )
    columns: dict[str, np.ndarray | pd.Categorical] = {
        "birth_ratio": from_births.ratio,
        "death_ratio": from_deaths.ratio,
        "from_births": from_births.population,
        "from_deaths": from_deaths.population,
        "mean": mean,
        "population": scale_parts(cells, finished.values[:, 0], round),
        "fallback": coded(marks, _FALLBACKS),
    }
    steps = grid_frame([*launch.axes(_LABEL), *structure.cells.axes], columns)
    return launch.notes.result(VITAL_RATE_TABLES, (*finished.frames, steps))


def rate_ratio(events: Floats, people: Floats, parent: Ints) -> Floats:
    """Each area's crude rate over its parent's."""
    return share_ratio(people, events, parent)


@dataclass(frozen=True)
class _Estimate:
    """What one register says. The arrays are (areas, dates, cells), NaN where it says nothing."""

    ratio: Floats
    population: Floats
    covers: Mask  # by cell: the register is about it

    @property
    def missed(self) -> Mask:
        return self.covers & np.isnan(self.population)


def _average(launch: Launch, births: _Estimate, deaths: _Estimate) -> tuple[Floats, Ints]:
    """The mean of the estimates that exist, and each cell's position in _FALLBACKS, or -1."""
    both = np.stack([births.population, deaths.population])
    mean = divide(np.nansum(both, axis=0), 1.0 * np.sum(~np.isnan(both), axis=0))
    marks = np.select([np.isnan(mean), births.missed, deaths.missed], [2, 1, 0], -1)
    message = (
        "No area has events both around its last census and in the year of this date. "
        "Add those years."
    )
    with Faults() as faults:
        faults.add_each(
            np.flatnonzero(np.isnan(mean).all(axis=(0, 2))),
            lambda at: Fault("no_estimate", message, field="dates", value=launch.dates[at]),
        )
    message = (
        "These areas, or some of their ages, have no births or no deaths around the census or in "
        f"the year of the estimate. The other register stands alone, or else {STAND_IN} stands in."
    )
    launch.warn(marks >= 0, "fallback", message, _LABEL)
    return mean, marks


@dataclass(frozen=True)
class _Reader:
    launch: Launch
    structure: Structure
    average_years: int
    trend: bool

    def estimate(self, frame: pd.DataFrame | None, table: str, completeness: float) -> _Estimate:
        launch, structure = self.launch, self.structure
        if frame is None:
            nothing = np.full(structure.expected.shape, np.nan)
            return _Estimate(nothing, nothing, np.zeros(1, dtype=np.bool_))
        years, period = np.unique(np.floor(decimal_years(frame["date"])), return_inverse=True)
        counts = corrected(frame, table, completeness)
        events = read_events(frame, table, counts, period, launch.tree, launch.notes)
        inside, yearly = _in_shared_cells(events, structure.cells)
        # Left in, such a year would draw people from all of the area's siblings.
        impossible = yearly.sum(axis=-1) > launch.counted
        yearly[impossible] = np.nan
        message = f"These areas have more {table} in a year than people. That year is left out."
        launch.warn(impossible, "more_events_than_people", message)
        parent = launch.tree.parent_of_area

        base, found = self._around(yearly, years, launch.time)
        message = f"These areas lack {table} for some of the {self.average_years} base years."
        launch.warn((found > 0) & (found < self.average_years), "short_base", message)
        ratio = rate_ratio(base, structure.censuses[:, -1] @ inside, parent)[:, None]
        drift = np.ones((*launch.years.shape, 1))
        if self.trend:
            drift = self._drift(ratio[:, 0], yearly, years, inside, table)

        of_date = pd.Index(years).get_indexer(pd.Index(np.floor(launch.at)))
        current = np.where((of_date >= 0)[:, None], yearly[:, of_date], np.nan)
        change = divide(share_ratio(base[:, None], current, parent), drift)
        change = np.where(change > 0, change, np.nan)
        covers, wider = inside.sum(axis=1) > 0, inside.argmax(axis=1)
        ratio, change = (np.where(covers, n[..., wider], np.nan) for n in (ratio * drift, change))
        return _Estimate(ratio, structure.expected * change, covers)

    def _around(self, yearly: Floats, years: Floats, time: Floats) -> tuple[Floats, Floats]:
        """The mean yearly events around each area's `time`, and the years that it rests on."""
        near = np.abs(years - np.floor(time)) <= self.average_years // 2
        near &= ~np.isnan(yearly[..., 0])
        found = 1.0 * near.sum(axis=1, keepdims=True)
        return divide(np.where(near[..., None], yearly, 0).sum(axis=1), found), found

    def _drift(
        self, ratio: Floats, yearly: Floats, years: Floats, inside: Floats, table: str
    ) -> Floats:
        """The factor by which each ratio has moved since the census, if it goes on changing at
        the rate that it had between the last two (step 8)."""
        launch, then = self.launch, self.structure.times[:, :1]
        events, _ = self._around(yearly, years, then)
        people = self.structure.censuses[:, 0] @ inside
        earlier = rate_ratio(events, people, launch.tree.parent_of_area)
        rate = (log_of(ratio) - log_of(earlier)) / (launch.time - then)
        message = f"These areas lack an earlier census with {table} around it, so no trend is used."
        launch.warn(np.isnan(rate) & (ratio > 0), "no_trend", message)
        return grown(np.ones(1), np.nan_to_num(rate)[:, None] * launch.years[..., None])


def _in_shared_cells(events: Events, cells: Cells) -> tuple[Floats, Floats]:
    """Find the finest cells that neither the events' nor the census's groups straddle.

    Returns which of the census's cells lie in each, and the events (areas, years, shared cells).
    """
    values, theirs = events.values, events.cells
    of_mothers = events.table == YEARLY_BIRTHS.name
    if of_mothers:
        sexes = ("female",) if theirs.by_age and cells.by_age else ("",)
        values, theirs = values.sum(axis=2, keepdims=True), replace(theirs, sexes=sexes)

    def cuts_none(edge: float) -> bool:
        return not any(age.start < edge < age.stop for age in theirs.ages)

    edges = filter(cuts_none, sorted({0, np.inf, *cells.edges}))
    ages = [AgeGroup(int(start), stop) for start, stop in pairwise(edges)]
    ages = [w for w in ages if any(w.start <= age.start < w.stop for age in theirs.ages)]
    shared = Cells(theirs.sexes if cells.by_sex else ("",), tuple(ages))
    yearly = values.reshape(*values.shape[:2], -1) @ theirs.inside(shared)
    return cells.inside(shared), np.where(events.reported[..., None], yearly, np.nan)
