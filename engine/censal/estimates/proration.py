"""Spread a known total over any attributes (Janer and García de Colón 1958, method 7)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from censal.constraints.hierarchy import with_names
from censal.constraints.rounding import round_to_totals
from censal.errors import Fault, Faults, InputError
from censal.estimates.shares import LAST_CENSUS, METHODS, History, ProrationMethod, held
from censal.numerics.arrays import Ints, Mask, any_by_row, group_sums
from censal.results import Result
from censal.tabular.checks import check_table
from censal.tabular.columns import (
    AREA,
    DATE,
    DETAIL,
    FALLBACK,
    METHOD,
    PARENT,
    PLACE,
    POPULATION,
    Column,
    Kind,
    Table,
)
from censal.tabular.cube import Cube
from censal.tabular.frames import Columns, age_axis, grid_frame
from censal.tabular.keys import Keys, keys_of, pairs_with
from censal.tabular.labels import coded
from censal.tabular.notes import Notes
from censal.tabular.reading import read_counts, read_totals
from censal.vocabulary.age_lists import can_regroup
from censal.vocabulary.ages import UNKNOWN_AGE, AgeGroup
from censal.vocabulary.methods import Choice, MethodSpec, choose_methods

BY_ATTRIBUTE = Table(
    "population",
    "One or more censuses, with a column for each attribute that `dimensions` names.",
    (*PLACE, DATE, *DETAIL, POPULATION),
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
        *(METHOD, *PLACE, DATE, *DETAIL),
        Column("share", Kind.NUMBER, "This row's share of its total."),
        *(POPULATION, FALLBACK),
    ),
)
DEFAULT_PRORATION_METHODS = ("last_census",)

_FALLBACKS = ("last_census", "pooled_shares", "not_counted")
_RESERVED = {column.name for column in PRORATED.columns} - {"area", "sex", "age"}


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
    choices = choose_methods(methods, METHODS)
    attributes = _attributes(population, dimensions)
    censuses, known = _check(population, totals, attributes)
    notes = Notes()
    counts = _count(censuses, attributes, notes)
    known, stated_keys = _placed(known, censuses, attributes)
    stated = _add_up(known, TOTALS.name, [*stated_keys, "date"])
    parts = _parts_of(counts, stated.rows, partial(_cover, censuses, known, stated_keys), notes)
    with Faults() as faults:
        served = np.concatenate([each.total for each in parts])
        unserved = ~np.isin(keys_of(known, stated.rows.axis)[1], served)
        message = "The censuses have nobody under this total, so there are no shares to go by."
        faults.add_cells(TOTALS.name, known["population"], unserved, "no_match", message)

    frames = [_prorated(each, stated, choice, round, notes) for choice in choices for each in parts]
    table = pd.concat(frames, ignore_index=True).astype({"method": "category"})
    rows, row = keys_of(table, ("area", "method", "date", *attributes))
    if "area" in censuses:
        message = "No total covers these areas, so they are left out."
        notes.warn(set(counts.rows.areas) - set(rows.areas), "no_total", message)
    labels = with_names(rows, censuses, BY_ATTRIBUTE.name)
    figures = table[["share", "population", "fallback"]].iloc[np.argsort(row)]
    table = pd.DataFrame({"method": labels["method"], **labels, **figures.reset_index(drop=True)})
    return Result({PRORATED.name: table}, notes.warnings)


@dataclass(frozen=True)
class _Parts:
    """A row for each cell of each total."""

    total: Ints
    cells: Keys
    history: History
    is_pooled: bool = False

    @classmethod
    def of(cls, counts: Cube, cover: Keys, totals: Keys, wanted: Mask | bool = True) -> "_Parts":
        """`cover` has, for each row of `counts`, the keys of the totals that it lies under."""
        is_covered = np.all([cells.codes >= 0 for cells in cover.axis.values()], axis=0)
        is_covered = np.broadcast_to(is_covered, len(cover))
        counts = counts.take(is_covered)
        cells, cell = counts.rows.without("date")
        groups, of_row = cover.take(is_covered).grouped(cover.axis)
        group = np.empty(len(cells), dtype=np.intp)
        group[cell] = of_row
        history = History.of(counts, group)
        found = np.where(wanted, totals.find_in(groups), -1)
        total, cell = pairs_with(found, np.where(history.people.counts > 0, group, len(groups)))
        total, cell = total[cell >= 0], cell[cell >= 0]
        return cls(total, cells.take(cell), history.of_rows(cell))


def _parts_of(
    counts: Cube, totals: Keys, cover: Callable[[Keys], Keys], notes: Notes
) -> list[_Parts]:
    """The totals of areas without people are divided as all areas together are."""
    own = _Parts.of(counts, cover(counts.rows), totals)
    left = ~np.isin(np.arange(len(totals)), own.total)
    if not (left.any() and "area" in totals and "area" in counts.rows):
        return [own]
    everyone = counts.summed_by(key for key in counts.rows.axis if key != "area")
    pooled = _Parts.of(everyone, cover(everyone.rows), totals, left)
    message = "The censuses have nobody in these areas, which take the shares of all areas."
    notes.warn(totals.areas[pooled.total], "pooled_shares", message)
    return [own, replace(pooled, is_pooled=True)]


def _prorated(
    parts: _Parts, stated: Cube, choice: Choice[ProrationMethod], round: bool, notes: Notes
) -> pd.DataFrame:
    history, total, of_totals = parts.history, parts.total, stated.rows.take(parts.total)
    at, holds = of_totals.times[:, None], choice.method is LAST_CENSUS
    weights = choice.method.weights(history, at)
    # Lines may all have reached zero.
    vanished = group_sums(weights, total)[total] == 0
    weights = np.where(vanished, held(history.shares, at), weights)
    share = weights / group_sums(weights, total)[total]
    people = share * stated.cells[total]
    people = round_to_totals(people, total, stated.cells.round()) if round else people

    place = {key: cells for key, cells in of_totals.axis.items() if key in ("area", "date")}
    rows = Keys({**parts.cells.axis, **place}, len(total))
    lone = ((history.people.counts == 1) | vanished[:, 0]) & (not holds)
    message = "These areas have one census, or no trend that leaves anybody. Their shares are held."
    notes.warn(rows.areas[lone], "fallback", message, choice.label)
    filled = any_by_row((held(history.is_filled, at) if holds else history.is_filled.values) == 1)
    message = "These areas miss a census of the others, and are carried to it from their own."
    notes.warn(rows.areas[filled], "not_counted", message, choice.label)
    marks = np.where(parts.is_pooled, 1, np.select([filled, lone], [2, 0], -1))
    columns: Columns = {"share": share, "population": people, "fallback": coded(marks, _FALLBACKS)}
    return grid_frame([rows.axis], columns).assign(method=choice.label)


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


def _count(censuses: pd.DataFrame, attributes: list[str], notes: Notes) -> Cube:
    """The censuses with a row for each area, cell and date. Unknown ages are prorated."""
    keys = ["area", *(name for name in attributes if name != "age")]
    if "age" in attributes:
        cells = [key for key in (*keys, "date", "age") if key in censuses]
        ordered = censuses.sort_values("population")
        sums = ordered.groupby(cells)["population"].transform("sum")
        censuses = censuses[cells].assign(population=sums).drop_duplicates(cells)
        cube = read_counts(censuses, BY_ATTRIBUTE.name, "population", [*keys, "date"], notes)
        censuses = grid_frame([cube.rows.axis, age_axis(cube.ages)], {"population": cube.values})
        keys.append("age")
    return _add_up(censuses, BY_ATTRIBUTE.name, [*keys, "date"])


def _add_up(frame: pd.DataFrame, table: str, keys: Sequence[str]) -> Cube:
    # Floats add up differently in another order, and the order of the rows must not matter.
    frame = frame.filter([*keys, "population"]).sort_values("population")
    return read_totals(frame, table, "population", keys, Notes())


def _placed(
    known: pd.DataFrame, censuses: pd.DataFrame, attributes: list[str]
) -> tuple[pd.DataFrame, list[str]]:
    """The totals, and the columns that say which cells of the censuses each one covers."""
    has_parents = "area" in censuses and "parent" in censuses
    if "area" in known and has_parents:
        # As in a table of controls, `area` may name the parents.
        named = known["area"].cat.categories
        if (
            named.isin(censuses["parent"].cat.categories).all()
            and not named.isin(censuses["area"].cat.categories).all()
        ):
            known = known.drop(columns="parent", errors="ignore").rename(columns={"area": "parent"})
    place = [key for key in ("area", "parent") if key in known][:1]
    if place == ["parent"] and not has_parents:
        message = "The totals are by parent. Add the columns 'area' and 'parent'."
        raise InputError(Fault("missing_column", message, BY_ATTRIBUTE.name, column="parent"))
    return known, [*place, *(name for name in attributes if name in known)]


def _cover(censuses: pd.DataFrame, known: pd.DataFrame, keys: list[str], rows: Keys) -> Keys:
    """Rows of the censuses as the totals name them: by parent, say, and in wider age groups."""
    labels = with_names(rows, censuses, BY_ATTRIBUTE.name) if "parent" in keys else dict(rows.axis)
    if "age" in keys:
        ages = [AgeGroup.of(label) for label in labels["age"].categories]
        wider = dict.fromkeys(ages, "")
        for label in known["age"].cat.categories.drop(UNKNOWN_AGE, errors="ignore"):
            wide = AgeGroup.of(label)
            parts = [age for age in ages if wide.start <= age.start < wide.stop]
            if can_regroup(ages, [wide]) and not any(wider[age] for age in parts):
                wider |= dict.fromkeys(parts, label)
        with Faults() as faults:
            message = "Use one set of age groups, each made up of whole groups of the censuses."
            unfit = ~known["age"].isin(wider.values())
            faults.add_cells(TOTALS.name, known["age"], unfit, "age_mismatch", message)
        labels["age"] = coded(labels["age"].codes, wider.values())
    return Keys({key: labels[key] for key in keys if key in labels}, len(rows))
