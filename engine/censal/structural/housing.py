"""Population from the projected stock of dwellings (Granados 1987, I.D.4)."""

from collections.abc import Iterable
from functools import partial
from typing import Literal, get_args

import numpy as np
import pandas as pd

from censal.errors import check_choice
from censal.numerics.arrays import Floats, any_by_row, divide, group_sums
from censal.numerics.series import SAME_YEAR, Series
from censal.results import Result
from censal.structural.finishing import MODEL_TABLES, Modelled, finish
from censal.structural.inputs import own_rows, read_series
from censal.structural.launch import Launch
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_optional_table, check_table, labels_of, refuse_cells
from censal.tabular.columns import (
    AREA,
    DATE,
    METHOD,
    PLACE,
    Column,
    Kind,
    Table,
    count_column,
    measure_column,
)
from censal.tabular.frames import grid_frame
from censal.tabular.notes import Notes
from censal.tabular.periods import INSTANT, PERIOD_COLUMNS, read_flows
from censal.tabular.reading import read_totals
from censal.tabular.timeline import Timeline
from censal.totals.catalogue import DEFAULT_PARENT_METHOD
from censal.vocabulary.dates import DateLike
from censal.vocabulary.methods import MethodSpec

SizeRule = Literal["ratio", "share_of_change"]
Pace = Literal["mean", "trend"]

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
    *MODEL_TABLES,
    Table(
        "housing",
        "The figures behind the population, before controls.",
        (
            *(METHOD, *PLACE, DATE, _DWELLINGS, _OCCUPANCY),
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


@leaving_out_bad_areas
def project_by_housing(
    population: pd.DataFrame,
    housing: pd.DataFrame,
    dates: Iterable[DateLike],
    *,
    construction: pd.DataFrame | None = None,
    completion_rate: float = 1,
    lag_years: float = 0,
    construction_pace: Pace = "mean",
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
    check_choice(construction_pace, get_args(Pace), "construction_pace")
    launch = Launch.read(
        population, dates, controls, hierarchy, adjustments, parent_method, reconcile, round
    )
    stock, occupancies, sizes, quarters = _read_housing(launch, check_table(housing, HOUSING))
    # The census comes first, as a check of the figures and to give a missing household size.
    times = np.hstack([launch.time, launch.time + launch.years])
    dwellings = np.hstack([stock.nearest(launch.time), stock.between(launch.at)])
    if (construction := check_optional_table(construction, CONSTRUCTION)) is not None:
        construction = own_rows(construction, CONSTRUCTION.name, launch.tree, launch.notes)
        since_stock = partial(_recorded, launch, construction, stock.last_time, construction_pace)
        built = completion_rate * since_stock("permits", times, lag_years)
        if "demolitions" in construction:
            built -= since_stock("demolitions", times, 0)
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

    _, *frames = finish(launch, [Modelled(_LABEL, values[:, 1:], HOUSING.name, _NEEDS)])
    figures = {
        "dwellings": dwellings,
        "occupancy": occupancy,
        "households": households,
        "household_size": size,
        "group_quarters": in_quarters,
    }
    detail = grid_frame(launch.axes(_LABEL), {name: v[:, 1:] for name, v in figures.items()})
    return launch.notes.result(HOUSING_TABLES, (*frames, detail))


def _read_housing(launch: Launch, housing: pd.DataFrame) -> list[Series]:
    housing = own_rows(housing, HOUSING.name, launch.tree, launch.notes, shared=True)
    for name in (_DWELLINGS.name, _QUARTERS.name):
        if name in housing and len(launch.tree.areas) > 1:
            shared = (labels_of(housing, "area") == "") & housing[name].notna()
            message = "A count belongs to one area. Give this row an `area`."
            refuse_cells(housing, HOUSING.name, name, shared, "missing", message)
    columns = (_DWELLINGS, _OCCUPANCY, _SIZE, _QUARTERS)
    return [read_series(housing, column.name, launch.tree) for column in columns]


def _held(series: Series, times: Floats) -> Floats:
    return series.between(times, held_for=np.inf)


def _recorded(
    launch: Launch,
    construction: pd.DataFrame,
    since: Floats,
    rule: Pace,
    column: str,
    times: Floats,
    lag: float,
) -> Floats:
    """The permits or demolitions that take effect between `since` and each time: (areas, times).

    Outside its periods an area keeps its mean yearly pace or, after them, perhaps its trend.
    """
    flows = read_flows(construction, CONSTRUCTION.name, column, ["area"], launch.notes)
    area = flows.series.positions("area", launch.tree.areas).clip(0)
    start, stops = since[area] - lag, times[area] - lag
    spans = [(start[flows.owner], stop[flows.owner]) for stop in stops.T]
    recorded, covered = (
        np.hstack([measure(*span)[..., 0] for span in spans])
        for measure in (flows.total, flows.covered)
    )
    pace = flows.total(-np.inf, np.inf)[..., 0] / flows.covered(-np.inf, np.inf)[..., 0]
    unrecorded = stops - start[:, None] - covered
    amounts = np.full(times.shape, np.nan)
    amounts[area] = recorded + pace * unrecorded
    if rule == "trend":
        end = np.maximum(flows.ends[flows.last], start)[:, None]
        amounts[area] += _along_trend(flows, pace, end, stops) - pace * (stops - end).clip(0)
    extended = any_by_row((unrecorded > INSTANT) & (pace > 0))
    kept = "trend" if rule == "trend" else "mean pace"
    message = f"Construction is not recorded for all the time needed. Its {kept} was carried on."
    launch.notes.warn(launch.tree.areas[area[extended]], "construction_extended", message, _LABEL)
    return amounts


def _along_trend(flows: Timeline, pace: Floats, start: Floats, stop: Floats) -> Floats:
    """The area under each series' least-squares line of yearly pace, as far as it is above zero."""
    years, middle, owner = flows.ends - flows.times, (flows.times + flows.ends) / 2, flows.owner
    centre = group_sums(years * middle, owner) / group_sums(years, owner)
    offset = (middle - centre[owner]).round(9)
    moment, spread = (group_sums(n, owner) for n in (offset * flows.cube.totals, offset**2 * years))
    slope, centre = divide(moment, spread, 0)[:, None], centre[:, None]
    runs_out = np.where(slope < 0, centre - divide(pace, slope), np.inf)
    stop = np.maximum(np.minimum(stop, runs_out), start)
    return (stop - start) * (pace + slope * ((start + stop) / 2 - centre))


def _with_census_size(launch: Launch, sizes: Series, households: Floats, away: Floats) -> Series:
    """Where no size is stated up to the last census, start from the one that it implies."""
    implied = divide(launch.latest - away, households)
    is_stated = sizes.first_time[:, None] <= launch.time + SAME_YEAR
    return sizes.starting_from(launch.time, np.where(~is_stated & (implied > 0), implied, np.nan))


def _follow_parent(
    launch: Launch, table: pd.DataFrame, sizes: Series, times: Floats, held: Floats, rule: SizeRule
) -> Floats:
    """Move each household size with the parent's, from the last date that it is given for.

    An area follows the nearest parent above it that the table has.
    """
    launch.tree.find_parents(table, PARENT_HOUSEHOLDS.name)
    stated = read_totals(table, PARENT_HOUSEHOLDS.name, _SIZE.name, ("area", "date"), Notes())
    # A parent may have the name of an area, so the lineage is of parents alone.
    tree = launch.tree
    above = [np.where(up >= 0, up, tree.parent_of_area) for up in reversed(tree.levels)]
    parent = Timeline.of(stated).inherited(tree.parents[np.transpose(above)], Notes()).points()
    reached = times <= np.fmax(parent.times[:, -1:], sizes.times[:, -1:]) + SAME_YEAR
    message = "parent_households lacks these areas' parent, or ends too soon, so sizes are held."
    launch.warn(~reached, "household_size_held", message, _LABEL)

    last_two = sizes.take(np.array([[-2, -1]]) + sizes.width)
    own = last_two.values
    known = parent.nearest(last_two.times)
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
    missed = np.abs(at_census - launch.latest) > _CENSUS_TOLERANCE * launch.latest
    message = (
        f"At the last census, the housing figures of these areas are over {_CENSUS_TOLERANCE:.0%} "
        "off their population, and the projection inherits that gap."
    )
    launch.warn(missed, "housing_misses_census", message, _LABEL)
    if occupancies.counts.any():
        message = "These areas have no occupancy, unlike the others. It is taken to be 1."
        launch.warn(occupancies.counts == 0, "missing_occupancy", message, _LABEL)
