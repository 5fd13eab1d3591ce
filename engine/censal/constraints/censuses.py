"""Read a checked table of censuses, in total or by sex and age."""

import numpy as np
import pandas as pd

from censal.constraints.counted import ROUND_YEARS, Counted
from censal.constraints.hierarchy import build_hierarchy
from censal.errors import Faults
from censal.tabular.cube import Cube
from censal.tabular.keys import keys_of
from censal.tabular.notes import Notes
from censal.tabular.reading import read_counts, read_totals
from censal.vocabulary.ages import UNKNOWN_AGE, AgeGroup

_KEYS = ("area", "date", "sex")


def read_censuses(
    population: pd.DataFrame, nesting: pd.DataFrame | None, notes: Notes, table: str = "population"
) -> Counted:
    """Each area's totals. Rows by sex and age are added up."""
    cube = read_totals(population, table, "population", _KEYS[:2], notes)
    return in_tree(cube, population, nesting, notes)


def read_censuses_by_age(
    population: pd.DataFrame,
    nesting: pd.DataFrame | None,
    notes: Notes,
    table: str = "population",
    *,
    as_of_late: bool = True,
) -> Counted:
    """The censuses that are by age, and by sex if any of those is.

    `as_of_late` keeps the age groups of the last two censuses, and divides older and coarser ones
    to match. Otherwise all are added up into the groups that they share.
    """
    cube = read_cells(_in_detail(population, table, notes), table, notes, as_of_late=as_of_late)
    return in_tree(cube.by_sex(code="missing_rows"), population, nesting, notes)


def read_cells(frame: pd.DataFrame, table: str, notes: Notes, *, as_of_late: bool = True) -> Cube:
    """Censuses that all have ages, with a row for each area, date and sex."""
    doubts = Notes()
    cube = read_counts(frame, table, "population", _KEYS, doubts)
    if any(each.code == "ages_regrouped" for each in doubts.warnings):
        ages = _usual_ages(frame, table, as_of_late)
        return read_counts(frame, table, "population", _KEYS, notes, ages=ages)
    notes.take(doubts.warnings)
    return cube


def in_tree(
    cube: Cube, population: pd.DataFrame, nesting: pd.DataFrame | None, notes: Notes
) -> Counted:
    # Both are in order of the areas' codes, and the cube has rows for every area.
    tree = build_hierarchy(population, cube.table, nesting)
    counted = Counted(tree, cube, cube.rows.grouped(["area"])[1])
    _refuse_subtotals(counted, population, cube.table)
    notes.take(counted.tree.warnings())
    _warn_of_gaps(counted, notes)
    return counted


def _in_detail(population: pd.DataFrame, table: str, notes: Notes) -> pd.DataFrame:
    """Leave out the censuses that lack the age, and then the sex, that others have."""
    for key in ("age", "sex"):
        if key not in population or not (blank := population[key].isna().to_numpy()).any():
            continue
        if blank.all():
            population = population.drop(columns=key)
            continue
        censuses, census = keys_of(population, _KEYS[:2])
        areas, area = censuses.grouped(["area"])
        has_detail = np.bincount(census, ~blank) > 0
        with Faults() as faults:
            message = f"Other rows of this area and date have one. Give the {key}, or drop the row."
            mixed = blank & has_detail[census]
            faults.add_cells(table, population[key], mixed, "missing_value", message)
        lacking = np.bincount(area, has_detail) == 0
        areas.refuse(lacking, "missing_value", f"Give a census by {key} for {{}}.", table, key)
        message = f"Some censuses of these areas are not by {key}, and tell nothing of cohorts."
        notes.warn(censuses.areas[~has_detail], "census_without_detail", message)
        population = population[~blank]
    return population


def _usual_ages(population: pd.DataFrame, table: str, as_of_late: bool) -> tuple[AgeGroup, ...]:
    """The groups shared by all censuses, or by each area's last two, up to the usual open age."""
    censuses, census = keys_of(population, _KEYS[:2])
    _, area = censuses.grouped(["area"])
    is_late = (np.append(area, [-1, -1])[2:] != area) | (not as_of_late)
    late = population[is_late[census]]
    known = late["age"] != UNKNOWN_AGE
    oldest = late["age"].cat.codes[known].groupby(census[is_late[census]][known]).max()
    reached = oldest.groupby(area[oldest.index]).min().mode().max()
    open_age = AgeGroup.of(late["age"].cat.categories[reached]).start
    return read_counts(late, table, "population", _KEYS, Notes(), open_age=open_age).ages


def _refuse_subtotals(counted: Counted, population: pd.DataFrame, table: str) -> None:
    """An area that has a parent's name and its population is that parent, listed again."""
    tree = counted.tree
    if len(tree.parents) == 1 or set(tree.parents[1:]).isdisjoint(tree.areas):
        return
    namesake = pd.Index(tree.parents).get_indexer(pd.Index(tree.areas))
    suspect = namesake > 0
    totals = tree.totals(counted.latest * ~suspect)[namesake]
    others = tree.totals((~suspect).astype(float))[namesake]
    # A capital may have its state's name, and by chance about as many people as the rest of it.
    equal = np.where(
        tree.parent_of_area == namesake,
        (others > 1) & (np.abs(counted.latest - totals) < 0.5),
        np.isclose(counted.latest, totals, rtol=1e-3),
    )
    repeated = suspect & (totals > 0) & equal
    message = (
        "This area is also the parent of others and equals their sum, so its people would be "
        "counted twice. Leave its rows out, and nest parents with `hierarchy`."
    )
    area = population["area"]
    with Faults() as faults:
        faults.add_cells(table, area, area.isin(tree.areas[repeated]), "subtotal_row", message)


def _warn_of_gaps(counted: Counted, notes: Notes) -> None:
    """Point out areas that missed their siblings' last round of counting, or all before it."""
    tree, censuses = counted.tree, counted.censuses
    if (censuses.times == censuses.times[0]).all():
        return
    last = pd.Series(censuses.times[:, -1])
    # A special census of under a fifth of the siblings is no round that the others missed.
    usual_last = last.groupby(tree.parent_of_area).transform("quantile", 0.8, "higher").to_numpy()
    most_censuses = pd.Series(censuses.counts).groupby(tree.parent_of_area).transform("max")
    new = (censuses.counts == 1) & (most_censuses.to_numpy() > 1)
    stale = (
        "These areas are missing from their siblings' last census, and are projected from an "
        "earlier one. Leave out any that no longer exists."
    )
    lone = (
        "These areas have one census. If they were cut from others, those others show a loss "
        "that is not real: restate the earlier censuses on today's boundaries."
    )
    notes.warn(tree.areas[usual_last - last.to_numpy() > ROUND_YEARS], "stale_areas", stale)
    notes.warn(tree.areas[new], "new_areas", lone)
