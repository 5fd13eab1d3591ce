"""Bogue's method of vital rates (Janer and García de Colón 1958, method 6).

An area's rate is the parent's current rate times the ratio that the two had at the census, and its
population is its events divided by that rate. That comes to the same as multiplying its share of
the parent's population by the change in its share of the parent's events, as is done here.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from censal.constraints.controls import CONTROLS
from censal.errors import Fault, Faults
from censal.estimates.events import COMPLETENESS, corrected
from censal.estimates.symptoms import share_ratio
from censal.estimates.yearly import Yearly, read_yearly
from censal.numerics.arrays import Floats, Ints, Mask, check_size, divide
from censal.results import Result
from censal.structural.finishing import MODEL_TABLES, STAND_IN, Modelled, finish
from censal.structural.fits import grown, log_of
from censal.structural.launch import BY_CELL, Launch
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_optional_table
from censal.tabular.columns import (
    AGE,
    AREA,
    CELL_KEYS,
    DATE,
    DETAIL,
    FALLBACK,
    METHOD,
    PLACE,
    POPULATION,
    SEX,
    Table,
    count_column,
    measure_column,
)
from censal.tabular.frames import grid_columns
from censal.tabular.labels import coded
from censal.tabular.periods import END_DATE, START_DATE
from censal.totals.catalogue import DEFAULT_PARENT_METHOD
from censal.vocabulary.dates import DateLike
from censal.vocabulary.methods import MethodSpec

_PERIOD = (
    DATE.meaning("The year. Rows whose dates fall in one calendar year are added up."),
    START_DATE,
    END_DATE,
)
CELL_CONTROLS = Table(
    CONTROLS.name,
    f"{CONTROLS.description} They may be by sex and age.",
    (*CONTROLS.columns[:2], *DETAIL, POPULATION),
    keys=CELL_KEYS,
)
YEARLY_BIRTHS = Table(
    "births",
    "Births to residents: in the years around the census, and in the year of each estimate.",
    (
        *(AREA.optional(), *_PERIOD, SEX.meaning("The child's. It is added up.").optional()),
        AGE.meaning("The mother's age group.").optional(),
        *(count_column("births", "Registered births."), COMPLETENESS),
    ),
    keys=CELL_KEYS,
)
YEARLY_DEATHS = Table(
    "deaths",
    "Deaths of residents: in the years around the census, and in the year of each estimate.",
    (
        AREA.optional(),
        *_PERIOD,
        *DETAIL,
        count_column("deaths", "Registered deaths."),
        COMPLETENESS,
    ),
    keys=CELL_KEYS,
)
VITAL_RATE_TABLES = (
    *MODEL_TABLES,
    Table(
        "estimates",
        "The steps to each estimate, by sex and age if the census has them.",
        (
            *(METHOD, *PLACE, DATE, *DETAIL),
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


@leaving_out_bad_areas
def estimate_by_vital_rates(
    population: pd.DataFrame,
    dates: Iterable[DateLike],
    *,
    births: pd.DataFrame | None = None,
    deaths: pd.DataFrame | None = None,
    average_years: int = 3,
    trend: bool = False,
    mid_year: bool = True,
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
        if births is None and deaths is None:
            faults.add(Fault("missing", "Give births, deaths or both.", "births"))
        if average_years % 2 == 0:
            message = "Give an odd number, so that the census's year is in the middle."
            faults.add(Fault("out_of_range", message, field="average_years", value=average_years))
    rules = (controls, hierarchy, adjustments, parent_method, reconcile, round)
    launch = Launch.read(population, dates, *rules, BY_CELL, CELL_CONTROLS)
    check_size((*launch.years.shape, launch.counted.cube.cells.shape[1]), "population")
    if not launch.constraints.controls:
        message = "There are no controls, so the parents' totals are projected from their censuses."
        launch.notes.warn(launch.tree.parents[launch.tree.groups], "no_controls", message)
    parent = launch.tree.parent_of_area
    message = (
        "These areas are alone in their parent, so they take its total whatever their events. "
        "If the parent holds more, add the rest of it as one area."
    )
    launch.warn(np.bincount(parent)[parent] == 1, "only_area", message)

    reader = _Reader(launch, average_years, trend, mid_year)
    from_births = reader.estimate(births, "births", birth_completeness)
    from_deaths = reader.estimate(deaths, "deaths", death_completeness)
    mean, marks = _average(launch, from_births, from_deaths)
    # A cell without events keeps its share here. An area without any is left to the launch.
    cells = np.where(np.isnan(mean) & ~np.isnan(mean).all(2, keepdims=True), launch.expected, mean)
    used = {name: (marks == at).any(axis=-1) for at, name in enumerate(_FALLBACKS)}
    needs = "births or deaths around the census and in the year of the estimate"
    people, *frames = finish(launch, [Modelled(_LABEL, cells, "births", needs, True, used)])
    columns: dict[str, np.ndarray | pd.Categorical] = {
        "birth_ratio": from_births.ratio,
        "death_ratio": from_deaths.ratio,
        "from_births": from_births.population,
        "from_deaths": from_deaths.population,
        "mean": mean,
        "population": people,
        "fallback": coded(marks, _FALLBACKS),
    }
    steps = grid_columns([*launch.axes(_LABEL), *launch.counted.cube.cell_axes], columns)
    return launch.notes.result(VITAL_RATE_TABLES, (*frames, steps))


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
    average_years: int
    trend: bool
    mid_year: bool

    def estimate(self, frame: pd.DataFrame | None, table: str, completeness: float) -> _Estimate:
        launch, parent = self.launch, self.launch.tree.parent_of_area
        if frame is None:
            nothing = np.full(launch.expected.shape, np.nan)
            return _Estimate(nothing, nothing, np.zeros(1, dtype=np.bool_))
        yearly = read_yearly(corrected(frame, table, completeness), table, launch, self._years)
        base, found = yearly.around(launch.time, self.average_years, parent)
        message = f"These areas lack {table} for some of the {self.average_years} base years."
        launch.warn((found > 0) & (found < self.average_years), "short_base", message)
        counted, people = (cells @ yearly.holds for cells in self._census(0))
        ratio = share_ratio(people, base, parent)[:, None]
        drift = self._drift(ratio[:, 0], yearly, table) if self.trend else np.ones(1)
        drift = np.broadcast_to(drift, (*launch.years.shape, ratio.shape[2]))

        change = divide(share_ratio(base[:, None], yearly.during(launch.at), parent), drift)
        change *= np.nan_to_num(share_ratio(counted, people, parent), nan=1)[:, None]
        change = np.where(change > 0, change, np.nan)
        covers, wider = yearly.holds.sum(axis=1) > 0, yearly.holds.argmax(axis=1)
        ratio, change = (np.where(covers, n[..., wider], np.nan) for n in (ratio * drift, change))
        return _Estimate(ratio, launch.expected * change, covers)

    @property
    def _years(self) -> Floats:
        """Those of the estimates, and those around the censuses that are used."""
        times = self.launch.counted.censuses.times[:, -2 if self.trend else -1 :]
        around = np.arange(self.average_years) - self.average_years // 2
        base = np.unique(np.floor(times[~np.isnan(times)]))[:, None] + around
        return np.union1d(base, np.floor(self.launch.at))

    def _time(self, back: int) -> Floats:
        """The time of each area's census so many before its last, or NaN: (areas, 1)."""
        censuses = self.launch.counted.censuses
        return censuses.take(np.array([[censuses.width - 1 - back]])).times

    def _census(self, back: int) -> tuple[Floats, Floats]:
        """That census (areas, cells): as counted, and moved to the middle of its year (step 4)."""
        counted, time = self.launch.counted, self._time(back)
        cells = np.where(np.isnan(time), np.nan, counted.cube.cells[counted.last_row - back])
        moved = counted.censuses.interpolate(np.floor(time) + 0.5)
        factor = divide(moved, cells.sum(axis=1, keepdims=True), 1) if self.mid_year else 1
        return cells, cells * factor

    def _drift(self, ratio: Floats, yearly: Yearly, table: str) -> Floats:
        """The factor by which each ratio has moved since the census, if it goes on changing at
        the rate that it had between the last two (step 8)."""
        launch, then, parent = self.launch, self._time(1), self.launch.tree.parent_of_area
        events, _ = yearly.around(then, self.average_years, parent)
        earlier = share_ratio(self._census(1)[1] @ yearly.holds, events, parent)
        rate = (log_of(ratio) - log_of(earlier)) / (launch.time - then)
        message = f"These areas lack an earlier census with {table} around it, so no trend is used."
        launch.warn(np.isnan(rate) & (ratio > 0), "no_trend", message)
        return grown(np.ones(1), np.nan_to_num(rate)[:, None] * launch.years[..., None])
