"""Spread a known total over any attributes (Janer and García de Colón 1958, method 7)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from censal.constraints.hierarchy import build_hierarchy
from censal.constraints.rounding import round_to_totals
from censal.errors import Fault, Faults, InputError
from censal.estimates.tables import AREA_COLUMNS, DETAIL
from censal.numerics.arrays import Floats, group_sums
from censal.numerics.series import Series, take_columns
from censal.results import DataWarning, Result
from censal.tabular.by_age import read_counts_by_age
from censal.tabular.checks import check_table
from censal.tabular.columns import (
    AREA,
    DATE,
    FALLBACK,
    METHOD,
    PARENT,
    POPULATION,
    Column,
    Kind,
    Table,
)
from censal.tabular.frames import age_axis, grid_frame
from censal.tabular.labels import coded
from censal.tabular.notes import Notes
from censal.vocabulary.ages import UNKNOWN_AGE, AgeGroup, age_order
from censal.vocabulary.dates import decimal_years
from censal.vocabulary.methods import Method, MethodSpec, choose_methods

BY_ATTRIBUTE = Table(
    "population",
    "One or more censuses, with a column for each attribute that `dimensions` names.",
    (*AREA_COLUMNS, DATE, *DETAIL, POPULATION),
)
TOTALS = Table(
    "totals",
    "The known totals: of all, of each area, or of each parent. They may have some attributes.",
    (AREA.optional(), PARENT.optional(), DATE, *DETAIL, POPULATION),
)
PRORATED = Table(
    "population",
    "Each total, spread out. There is also a column for each attribute.",
    (
        *(METHOD, *AREA_COLUMNS, DATE, *DETAIL),
        Column("share", Kind.NUMBER, "This row's share of its total."),
        *(POPULATION, FALLBACK),
    ),
)
PRORATION_METHODS = (
    Method(
        name="last_census",
        family="proration",
        needs="One census.",
        assumes="The shares are those of the last census before the date.",
        reference="Janer and García de Colón (1958), method 7",
    ),
    Method(
        name="trend",
        family="proration",
        needs="Two censuses.",
        assumes="A rising share goes on along a line, and a falling one exponentially.",
        reference="Janer and García de Colón (1958), method 7",
    ),
)
DEFAULT_PRORATION_METHODS = ("last_census",)

_FALLBACKS = ("last_census", "pooled_shares", "not_counted")
_RESERVED = {column.name for column in PRORATED.columns} - {"area", "sex", "age"}
# Working columns. No attribute may start with an underscore, so none can take their names.
_ALL, _CELL, _OF_TOTAL, _TOTAL = "_all", "_cell", "_of_total", "_total"
_LONE, _POOLED, _HELD, _TREND = "_lone", "_pooled", "_held", "_trend"
_AGES, _FILLED, _HELD_FILLED = "_ages", "_filled", "_held_filled"


def estimate_by_proration(
    population: pd.DataFrame,
    totals: pd.DataFrame,
    methods: Sequence[MethodSpec] = DEFAULT_PRORATION_METHODS,
    *,
    dimensions: Sequence[str] | None = None,
    round: bool = False,
) -> Result:
    """Spread each total over the areas and the `dimensions` that it does not state itself.

    Those default to `sex` and `age`, if the censuses have them. Returns the table `population`.
    """
    choices = choose_methods(methods, PRORATION_METHODS)
    attributes = _attributes(population, dimensions)
    censuses, known = _check(population, totals, attributes)
    labels = pd.DataFrame(build_hierarchy(censuses, BY_ATTRIBUTE.name).axis)
    notes = Notes()
    counts, warnings = _count(censuses, attributes)
    notes.take(warnings)
    if "parent" in labels and "area" in labels:
        counts["parent"] = _label(counts["area"], labels, "parent").fillna("")
    known, keys = _totals_for(known, counts, attributes)
    if "age" in keys:
        counts[_AGES] = counts["age"].map(_wider_ages(counts["age"], known["age"])).fillna("")
        known = known.rename(columns={"age": _AGES})
        keys[keys.index("age")] = _AGES
    rows = _share_out(counts, known, keys, attributes, notes)

    of_total, total = rows[_OF_TOTAL].to_numpy(), known[[_TOTAL]].to_numpy()
    frames = []
    for choice in choices:
        by_trend = choice.method.name == "trend"
        share = rows[[_TREND if by_trend else _HELD]].to_numpy()
        share = share / group_sums(share, of_total)[of_total]
        people = share * total[of_total]
        people = round_to_totals(people, of_total, total.round()) if round else people
        lone = rows[_LONE].to_numpy() & by_trend
        message = "These areas have one census, and so no trend. Its shares are held."
        notes.warn(_areas(rows[lone]), "fallback", message, choice.label)
        filled = rows[_FILLED if by_trend else _HELD_FILLED].to_numpy()
        message = "These areas miss a census of the others, and are carried to it from their own."
        notes.warn(_areas(rows[filled]), "not_counted", message, choice.label)
        fallback = coded(np.select([rows[_POOLED], filled, lone], [1, 2, 0], -1), _FALLBACKS)
        frames.append(
            rows.assign(method=choice.label, share=share, population=people, fallback=fallback)
        )
    return Result({PRORATED.name: _arrange(pd.concat(frames), labels, attributes)}, notes.warnings)


def _attributes(population: pd.DataFrame, dimensions: Sequence[str] | None) -> list[str]:
    if dimensions is None:
        return [name for name in ("sex", "age") if _has(population, name)]
    with Faults() as faults:
        for position, name in enumerate(dimensions):
            if name in _RESERVED or name.startswith("_"):
                message = "Name a column of attributes, such as sex, age or schooling."
                faults.add(
                    Fault("invalid_column", message, field=f"dimensions.{position}", value=name)
                )
    return [name for name in dict.fromkeys(dimensions) if name != "area"]


def _has(frame: pd.DataFrame, name: str) -> bool:
    return name in frame and bool(frame[name].notna().to_numpy().any())


def _check(
    population: pd.DataFrame, totals: pd.DataFrame, attributes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    declared = {column.name: column for column in BY_ATTRIBUTE.columns}
    named = {n: declared.get(n, Column(n, Kind.TEXT, "An attribute.")) for n in attributes}
    keys = tuple(dict.fromkeys(["area", "date", "sex", "age", *attributes]))
    of_censuses = declared | {n: replace(column, required=True) for n, column in named.items()}
    # Rows that differ only in attributes that are not asked for are added up.
    others = []
    present = [key for key in keys if key in population]
    if present and population[present].astype("str").duplicated().any():
        unused = [name for name in population.columns if name not in of_censuses]
        others = [Column(str(name), Kind.TEXT, "").nullable() for name in unused]
    census_table = replace(
        BY_ATTRIBUTE,
        columns=(*of_censuses.values(), *others),
        keys=(*keys, *(column.name for column in others)),
    )
    own = [column.optional() for name, column in named.items() if name not in declared]
    totals_table = replace(TOTALS, columns=(*TOTALS.columns, *own), keys=(*keys, "parent"))
    with Faults() as faults:
        censuses = check_table(population, census_table, faults)
        return censuses, check_table(totals, totals_table, faults)


def _count(censuses: pd.DataFrame, attributes: list[str]) -> tuple[pd.DataFrame, list[DataWarning]]:
    """The censuses by area, attributes and date, with unknown ages prorated."""
    keys = [key for key in ("area", *attributes, "date") if key in censuses]
    counts = _add_up(censuses, keys)
    warnings: list[DataWarning] = []
    if "age" in attributes:
        others = [key for key in keys if key != "age"]
        by_age, warnings = read_counts_by_age(counts, BY_ATTRIBUTE.name, "population", others)
        counts = grid_frame(
            [by_age.cases.axis, age_axis(by_age.ages)], {"population": by_age.values}
        )
    return counts.astype(dict.fromkeys(keys, "str")).assign(**{_ALL: 0}), warnings


def _add_up(frame: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Each sum keeps the number of one of its rows, so that a fault can point at it."""
    # Floats add up differently in another order, and the order of the rows must not matter.
    frame = frame.sort_values([*keys, "population"])
    sums = frame.groupby(keys)["population"].transform("sum")
    return frame[keys].assign(population=sums).drop_duplicates(keys)


def _totals_for(
    known: pd.DataFrame, counts: pd.DataFrame, attributes: list[str]
) -> tuple[pd.DataFrame, list[str]]:
    """The totals, and the columns that say which cells of the censuses each one covers."""
    if "area" in known and "parent" in counts:
        # As in a table of controls, `area` may name the parents.
        named = known["area"]
        if named.isin(counts["parent"]).all() and not named.isin(counts["area"]).all():
            known = known.drop(columns="parent", errors="ignore").rename(columns={"area": "parent"})
    place = [key for key in ("area", "parent") if key in known][:1]
    if place == ["parent"] and "parent" not in counts:
        message = "The totals are by parent. Add the columns 'area' and 'parent'."
        raise InputError(Fault("missing_column", message, BY_ATTRIBUTE.name, column="parent"))
    keys = [*place, *(name for name in attributes if name in known)]
    known = _add_up(known, [*keys, "date"]).astype(dict.fromkeys([*keys, "date"], "str"))
    known[_ALL], known[_OF_TOTAL] = 0, np.arange(len(known))
    return known.rename(columns={"population": _TOTAL}), [_ALL, *keys]


def _wider_ages(counted: pd.Series, stated: pd.Series) -> dict[str, str]:
    """The age group of the totals that holds each of the censuses'."""
    ages = sorted(map(AgeGroup.of, counted.unique()))
    holder: dict[str, str] = {}
    for label in sorted(set(stated) - {UNKNOWN_AGE}, key=age_order):
        wide = AgeGroup.of(label)
        inside = [age for age in ages if wide.start <= age.start and age.stop <= wide.stop]
        whole = inside and (inside[0].start, inside[-1].stop) == wide
        if whole and not any(age.label in holder for age in inside):
            holder |= {age.label: label for age in inside}
    message = "Use one set of age groups, each made up of whole groups of the censuses."
    with Faults() as faults:
        unfit = ~stated.isin(holder.values())
        faults.add_cells(TOTALS.name, stated, unfit, "age_mismatch", message)
    return holder


def _share_out(
    counts: pd.DataFrame,
    known: pd.DataFrame,
    keys: list[str],
    attributes: list[str],
    notes: Notes,
) -> pd.DataFrame:
    """A row for each cell of each total. An area without people takes the shares of all areas."""
    shared = [key for key in keys if key != "area"]
    by_area = "area" in counts
    rows = _shares(counts, known, keys if by_area else shared).assign(**{_POOLED: False})
    left = known[~known[_OF_TOTAL].isin(rows[_OF_TOTAL])]
    if by_area and "area" in keys and len(left):
        pooled = _shares(
            _add_up(counts, list(dict.fromkeys([*shared, *attributes, "date"]))), left, shared
        )
        message = "The censuses have nobody in these areas, which take the shares of all areas."
        notes.warn(_areas(pooled), "pooled_shares", message)
        rows = pd.concat([rows, pooled.assign(**{_POOLED: True})], ignore_index=True)
    with Faults() as faults:
        message = "The censuses have nobody under this total, so there are no shares to go by."
        unshared = ~known[_OF_TOTAL].isin(rows[_OF_TOTAL])
        faults.add_cells(
            TOTALS.name, known[_TOTAL].rename("population"), unshared, "no_match", message
        )
    if by_area:
        message = "No total covers these areas, so they are left out."
        notes.warn(set(_areas(counts)) - set(_areas(rows)), "no_total", message)
    return rows


def _shares(counts: pd.DataFrame, known: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The shares of the totals that the censuses cover."""
    columns = [name for name in counts.columns if name not in ("date", "population")]
    cells = counts[columns].drop_duplicates(ignore_index=True).rename_axis(_CELL).reset_index()
    dates = counts[[*keys, "date"]].drop_duplicates()
    points = _fill_gaps(cells.merge(dates, on=keys).merge(counts, "left", [*columns, "date"]))
    sums = points.groupby([*keys, "date"])["population"].transform("sum")
    points = points.assign(share=points["population"] / sums)[sums > 0]
    series, filled = (_series(points, column, len(cells)) for column in ("share", _FILLED))

    rows = known.merge(cells[series.counts > 0], on=keys)
    cell, at = rows[_CELL].to_numpy(), _times(rows)[:, None]
    own = Series(series.times[cell], series.values[cell])
    latest = np.maximum(own.width - 1 - own.count_after(at), (own.width - own.counts)[:, None])
    found = {_HELD: own.take(latest).values, _TREND: own.interpolate(at), _LONE: own.counts == 1}
    marks = filled.values[cell]
    marked = {_FILLED: (marks == 1).any(axis=1), _HELD_FILLED: take_columns(marks, latest) == 1}
    return rows.assign(**found, **marked)


def _fill_gaps(points: pd.DataFrame) -> pd.DataFrame:
    """A cell that a census omits is zero, but an area that it omits is carried to its date."""
    census = [key for key in ("area", "date") if key in points]
    absent = points.groupby(census)["population"].transform("count").to_numpy() == 0
    people = points["population"].fillna(0).to_numpy(copy=True)
    points = points.assign(population=people, **{_FILLED: absent})
    if absent.any():
        counted = _series(points[~absent], "population", int(points[_CELL].max()) + 1)
        cell = points[_CELL].to_numpy()[absent]
        own = Series(counted.times[cell], counted.values[cell])
        people[absent] = own.interpolate(_times(points[absent])[:, None])[:, 0]
    return points.assign(population=people)


def _series(points: pd.DataFrame, column: str, cells: int) -> Series:
    values = points[column].to_numpy(np.float64)
    return Series.from_points(points[_CELL].to_numpy(), _times(points), values, cells)


def _times(frame: pd.DataFrame) -> Floats:
    position, dates = pd.factorize(frame["date"])
    return decimal_years(dates)[position]


def _areas(rows: pd.DataFrame) -> list[str]:
    return rows["area"].unique().tolist() if "area" in rows else [""][: len(rows)]


def _label(areas: pd.Series, labels: pd.DataFrame, column: str) -> pd.Series:
    return areas.map(labels.astype("str").set_index("area")[column]).astype("str")


def _arrange(rows: pd.DataFrame, labels: pd.DataFrame, attributes: list[str]) -> pd.DataFrame:
    named = [name for name in ("name", "parent") if name in labels and "area" in labels]
    rows = rows.reset_index(drop=True).drop(columns=named, errors="ignore")
    rows = rows.assign(**{name: _label(rows["area"], labels, name) for name in named})
    keys = [key for key in ("method", "area", "name", "parent", "date", *attributes) if key in rows]
    rows = rows.astype(dict.fromkeys(keys, "category"))
    if "age" in rows:
        rows["age"] = rows["age"].cat.reorder_categories(sorted(set(rows["age"]), key=age_order))
    order = [key for key in ("area", "method", "date", *attributes) if key in rows]
    return rows.sort_values(order, ignore_index=True)[[*keys, "share", "population", "fallback"]]
