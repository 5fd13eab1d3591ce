"""Population from the projected stock of dwellings (Granados 1987, I.D.4)."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal, get_args

import numpy as np
import pandas as pd

from censal.errors import Faults, check_choice
from censal.numerics.arrays import Floats, divide, group_sums
from censal.numerics.series import Series
from censal.results import Result
from censal.structural.dated import (
    EVERY_AREA,
    SAME_YEAR,
    at_censuses,
    between,
    find_areas,
    find_own_areas,
    series_of,
)
from censal.structural.launch import MODELLED_AREAS, Launch, Modelled
from censal.tabular.checks import check_optional_table, check_table
from censal.tabular.columns import (
    AREA,
    DATE,
    METHOD,
    NAME,
    PARENT,
    Column,
    Kind,
    Table,
    count_column,
    measure_column,
)
from censal.tabular.frames import grid_frame
from censal.tabular.notes import Notes
from censal.tabular.periods import INSTANT, PERIOD_COLUMNS, over_periods, period_bounds
from censal.tabular.reading import read_totals
from censal.totals.catalogue import DEFAULT_PARENT_METHOD
from censal.totals.tables import PROJECTED_PARENTS
from censal.vocabulary.dates import DateLike
from censal.vocabulary.methods import MethodSpec

SizeRule = Literal["ratio", "share_of_change"]

_DWELLINGS = count_column("dwellings", "Private dwellings, occupied or not.").nullable()
_OCCUPANCY = Column(
    "occupancy",
    Kind.NUMBER,
    "Households per dwelling, from 0 to 1.",
    minimum=0,
    maximum=1,
    advice="Write 92% as 0.92.",
).nullable()
_SIZE = Column("household_size", Kind.NUMBER, "Persons per household.", minimum=1, maximum=100)
_QUARTERS = count_column("group_quarters", "Persons in barracks, prisons, homes and the like.")

HOUSING = Table(
    "housing",
    "What is known or assumed of each area's housing. Each column has its own dates, and is "
    "interpolated between them.",
    (
        AREA.meaning("Left out, the row's rates hold for every area without its own.").nullable(),
        *(DATE, _DWELLINGS, _OCCUPANCY, _SIZE.nullable(), _QUARTERS.nullable()),
    ),
    keys=("area", "date"),
)
CONSTRUCTION = Table(
    "construction",
    "Permits and demolitions by period. They carry the dwellings on from their last date.",
    (
        AREA.optional(),
        *PERIOD_COLUMNS,
        count_column("permits", "Dwellings authorized."),
        count_column("demolitions", "Dwellings lost.").optional(),
    ),
    keys=("area", "date"),
)
PARENT_HOUSEHOLDS = Table(
    "parent_households",
    "The parents' household size, past and projected. Each area's follows it from its last date.",
    (AREA.meaning("The parent. Left out, the row holds for all.").nullable(), DATE, _SIZE),
    keys=("area", "date"),
)
HOUSING_TABLES = (
    MODELLED_AREAS,
    PROJECTED_PARENTS,
    Table(
        "housing",
        "The figures behind the population, before controls.",
        (
            *(METHOD, AREA.optional(), NAME, PARENT, DATE, _DWELLINGS, _OCCUPANCY),
            measure_column("households", "Dwellings × occupancy."),
            *(_SIZE.nullable(), _QUARTERS),
        ),
    ),
)

_LABEL = "housing"
_NEEDS = (
    "dwellings up to each date, or else construction since their last date; and a household "
    "size, or else dwellings at the last census to work it out from"
)
# Housing figures that miss the census by more than this fraction are probably in error.
_CENSUS_TOLERANCE = 0.1


def project_by_housing(
    population: pd.DataFrame,
    housing: pd.DataFrame,
    dates: Iterable[DateLike],
    *,
    construction: pd.DataFrame | None = None,
    completion_rate: float = 1,
    lag_years: float = 0,
    parent_households: pd.DataFrame | None = None,
    size_rule: SizeRule = "ratio",
    controls: pd.DataFrame | None = None,
    hierarchy: pd.DataFrame | None = None,
    adjustments: pd.DataFrame | None = None,
    parent_method: MethodSpec = DEFAULT_PARENT_METHOD,
    reconcile: bool = True,
    round: bool = False,
) -> Result:
    """Project dwellings × occupancy × household size + group quarters.

    Returns the tables `population`, `parents` and `housing`.
    """
    check_choice(size_rule, get_args(SizeRule), "size_rule")
    launch = Launch.read(
        population, dates, controls, hierarchy, adjustments, parent_method, reconcile, round
    )
    stock, occupancies, sizes, quarters = _read_housing(launch, check_table(housing, HOUSING))
    # The census comes first, as a check of the figures and to give a missing household size.
    times = np.hstack([launch.time, launch.time + launch.years])
    dwellings = np.hstack([at_censuses(stock, launch.time), between(stock, launch.at)])
    if (construction := check_optional_table(construction, CONSTRUCTION)) is not None:
        built = _built_since(launch, construction, stock, times, completion_rate, lag_years)
        carried = (times > stock.times[:, -1:]) & ~np.isnan(built)
        dwellings = np.where(carried, stock.values[:, -1:] + built, dwellings)
    message = "More dwellings are demolished than these areas have."
    launch.warn(dwellings < 0, "negative_dwellings", message, _LABEL)
    dwellings = np.where(dwellings < 0, np.nan, dwellings)
    occupancy = np.nan_to_num(_held(occupancies, times), nan=1)
    in_quarters = np.nan_to_num(_held(quarters, times))
    households = dwellings * occupancy

    sizes = _with_census_size(launch, sizes, households[:, :1], in_quarters[:, :1])
    size = _held(sizes, times)
    if (followed := check_optional_table(parent_households, PARENT_HOUSEHOLDS)) is not None:
        size = _follow_parent(launch, followed, sizes, times, size, size_rule)
    values = households * size + in_quarters
    _warn_of_doubts(launch, values[:, :1], occupancies)

    finished = launch.finish([Modelled(_LABEL, values[:, 1:], HOUSING.name, _NEEDS)])
    figures = {
        "dwellings": dwellings,
        "occupancy": occupancy,
        "households": households,
        "household_size": size,
        "group_quarters": in_quarters,
    }
    detail = grid_frame(launch.axes(_LABEL), {name: v[:, 1:] for name, v in figures.items()})
    return launch.notes.result(HOUSING_TABLES, (*finished.frames, detail))


def _read_housing(launch: Launch, housing: pd.DataFrame) -> list[Series]:
    area = find_areas(housing, HOUSING.name, launch.tree, launch.notes)
    with Faults() as faults:
        for name in (_DWELLINGS.name, _QUARTERS.name):
            if name in housing and len(launch.tree.areas) > 1:
                shared = (area == EVERY_AREA) & housing[name].notna()
                message = "A count belongs to one area. Give this row an `area`."
                faults.add_cells(HOUSING.name, housing[name], shared, "missing", message)
    columns = (_DWELLINGS, _OCCUPANCY, _SIZE, _QUARTERS)
    return [series_of(housing, column.name, area, len(launch.tree.areas)) for column in columns]


def _held(series: Series, times: Floats) -> Floats:
    return between(series, times, held_for=np.inf)


def _built_since(
    launch: Launch,
    construction: pd.DataFrame,
    stock: Series,
    times: Floats,
    completion_rate: float,
    lag_years: float,
) -> Floats:
    """Dwellings finished less those demolished, from the stock's last date to each time.

    Outside its recorded periods, an area builds and demolishes at its mean yearly pace.
    """
    notes = Notes()
    start, stop = bounds = period_bounds(construction, CONSTRUCTION.name, notes)
    permits = read_totals(construction, CONSTRUCTION.name, "permits", CONSTRUCTION.keys, notes)
    over_periods(permits, construction, bounds)
    launch.notes.take(notes.warnings)
    since = stock.times[:, -1:]
    area = find_own_areas(construction, CONSTRUCTION.name, launch.tree, launch.notes)
    construction = construction.assign(demolitions=construction.get("demolitions", 0.0))
    rows = np.flatnonzero(area >= 0)
    rows = rows[np.lexsort((start[rows], area[rows]))]

    def accumulated(amounts: Floats, lag: float) -> Floats:
        """What each area's periods hold between `since` and each time, each delayed by `lag`."""
        after = pd.Series(amounts[rows]).groupby(area[rows]).cumsum().to_numpy(np.float64)
        ends = np.append(stop[rows], start[rows])
        totals: Floats = np.concatenate([after, after - amounts[rows]])
        curve = Series.from_points(np.tile(area[rows], 2), ends + lag, totals, len(times))
        return _held(curve, times) - _held(curve, since)

    recorded_years = group_sums((stop - start)[rows], area[rows], len(times))
    built, unrecorded = np.zeros(times.shape), np.zeros(times.shape)
    flows = (("permits", completion_rate, lag_years), ("demolitions", -1, 0))
    for column, weight, lag in flows:
        amounts = construction[column].to_numpy()
        pace = divide(group_sums(amounts[rows], area[rows], len(times)), recorded_years)[:, None]
        gap = times - since - accumulated(stop - start, lag)
        built += weight * (accumulated(amounts, lag) + pace * gap)
        unrecorded = np.maximum(unrecorded, np.where(pace > 0, gap, 0))
    message = "Construction is not recorded for all the time needed. Its mean pace was carried on."
    launch.warn(unrecorded > INSTANT, "construction_extended", message, _LABEL)
    return built


def _with_census_size(launch: Launch, sizes: Series, households: Floats, away: Floats) -> Series:
    """Give the areas without a household size the one that their last census implies."""
    implied = divide(launch.counted - away, households)
    lacking = np.zeros(sizes.times.shape, dtype=bool)
    lacking[:, -1] = (sizes.counts == 0) & (implied[:, 0] > 0)
    times = np.where(lacking, launch.time, sizes.times)
    return replace(sizes, times=times, values=np.where(lacking, implied, sizes.values))


def _follow_parent(
    launch: Launch, table: pd.DataFrame, sizes: Series, times: Floats, held: Floats, rule: SizeRule
) -> Floats:
    """Move each household size with the parent's, from the last date that it is given for.

    An area follows the nearest parent above it that the table has.
    """
    tree = launch.tree
    named = tree.find_parents(table, PARENT_HOUSEHOLDS.name)
    of_parents = series_of(table, _SIZE.name, named, len(tree.parents))
    followed = tree.parent_of_area
    for ancestor in tree.levels:
        followed = np.where((ancestor >= 0) & np.isin(ancestor, named), ancestor, followed)
    parent = Series(of_parents.times[followed], of_parents.values[followed])
    reached = times <= np.fmax(parent.times[:, -1:], sizes.times[:, -1:]) + SAME_YEAR
    message = "parent_households lacks these areas' parent, or ends too soon, so sizes are held."
    launch.warn(~reached, "household_size_held", message, _LABEL)

    last_two = sizes.take(np.array([[-2, -1]]) + sizes.width)
    own = last_two.values
    known = at_censuses(parent, last_two.times)
    then, ahead = (
        np.where(np.isnan(known), _held(parent, last_two.times), known),
        _held(parent, times),
    )
    size = own[:, 1:] * ahead / then[:, 1:]
    if rule == "share_of_change":
        share = divide(np.diff(own, axis=1), np.diff(known, axis=1))
        shared = own[:, 1:] + share * (ahead - then[:, 1:])
        sound = ((share >= 0) & (shared >= 1)).all(axis=1, keepdims=True)
        size = np.where(sound, shared, size)
        message = (
            "These areas lack two household sizes that moved as the parent's did, or would fall "
            "below one person. They keep their ratio to the parent's size."
        )
        launch.warn(~sound & ~np.isnan(size), "size_rule_fallback", message, _LABEL)
    return np.where((times > last_two.times[:, 1:]) & ~np.isnan(size), size, held)


def _warn_of_doubts(launch: Launch, at_census: Floats, occupancies: Series) -> None:
    missed = np.abs(at_census - launch.counted) > _CENSUS_TOLERANCE * launch.counted
    message = (
        f"At the last census, the housing figures of these areas are over {_CENSUS_TOLERANCE:.0%} "
        "off their population, and the projection inherits that gap."
    )
    launch.warn(missed, "housing_misses_census", message, _LABEL)
    if occupancies.counts.any():
        message = "These areas have no occupancy, unlike the others. It is taken to be 1."
        launch.warn(occupancies.counts == 0, "missing_occupancy", message, _LABEL)
