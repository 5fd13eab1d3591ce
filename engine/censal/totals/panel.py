"""A table of censuses as arrays: each area's series, and each parent's."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from censal.boundaries.breaks import boundary_warnings
from censal.constraints.hierarchy import Hierarchy, build_hierarchy
from censal.errors import Faults
from censal.numerics.arrays import Floats, Ints, Mask
from censal.numerics.series import Series
from censal.results import DataWarning, warn_of
from censal.tabular.checks import labels_of
from censal.tabular.labels import used_labels
from censal.vocabulary.ages import UNKNOWN_AGE, AgeGroup
from censal.vocabulary.dates import decimal_years

# Areas are brought to their siblings' census dates in blocks of this many cells.
_BLOCK_CELLS = 2_000_000
# Censuses closer than this many years are taken for one round of counting.
ROUND_YEARS = 2.5


@dataclass(frozen=True)
class Panel:
    tree: Hierarchy
    censuses: Series
    dates: list[str]  # every date on which some area was counted, in order

    @cached_property
    def times(self) -> Floats:
        return decimal_years(self.dates)

    @cached_property
    def date_positions(self) -> Ints:
        """The position in `dates` of each cell of `censuses`; `len(dates)` for padding."""
        return np.searchsorted(self.times, self.censuses.times)

    @property
    def latest(self) -> Floats:
        return self.censuses.values[:, -1]

    @cached_property
    def _sums(self) -> tuple[Floats, Floats]:
        """Each parent's own areas at each date: their population, and how many were counted.

        An area that was not counted on a date is interpolated to it, so that shares add up to one.
        """
        size = len(self.tree.areas)
        totals, counted = [], []
        for block in np.array_split(self.times, 1 + size * len(self.times) // _BLOCK_CELLS):
            totals.append(self.tree.sibling_totals(self.censuses.interpolate(block)))
            counted.append(self.tree.sibling_totals(self._counted_on(block).astype(float)))
        return np.hstack(totals), np.hstack(counted)

    def _counted_on(self, times: Floats) -> Mask:
        return self.censuses.count_after(times - 1e-6) > self.censuses.count_after(times)

    @cached_property
    def parent_values(self) -> Floats:
        """The total of each area and its siblings, at each of the area's censuses."""
        padded = np.pad(self._sums[0], ((0, 0), (0, 1)), constant_values=np.nan)
        return padded[self.tree.parent_of_area[:, None], self.date_positions]

    def boundary_warnings(self) -> list[DataWarning]:
        return boundary_warnings(self.tree, self.censuses)

    def sibling_series(self) -> Series:
        """The censuses of each parent's own areas, taken together."""
        return self._series(*self._sums)

    def parent_series(self) -> Series:
        """Each parent with all under it, on the dates when most of its areas were counted."""
        groups = self.tree.of_sibling_groups()
        totals, counted = (groups.totals(sums[self.tree.groups]) for sums in self._sums)
        return self._series(totals, counted * (2 * counted > counted.max(axis=1, keepdims=True)))

    def _series(self, totals: Floats, counted: Floats) -> Series:
        parent, date = np.nonzero(counted)
        return Series.from_points(parent, self.times[date], totals[parent, date], len(totals))


def read_panel(
    population: pd.DataFrame, nesting: pd.DataFrame | None = None, table: str = "population"
) -> tuple[Panel, list[DataWarning]]:
    """Arrange a checked table of censuses, adding up any rows by sex and age."""
    tree = build_hierarchy(population, table, nesting)
    keys = [key for key in ("area", "date") if key in population]
    totals, warnings = add_up_detail(population, keys, table)
    area, date = used_labels(labels_of(totals, "area")), used_labels(totals["date"])
    dates = date.categories.tolist()
    times, values = decimal_years(dates).take(date.codes), totals["population"].to_numpy()
    censuses = Series.from_points(area.codes.astype(np.intp), times, values, len(tree.areas))
    panel = Panel(tree, censuses, dates)
    _refuse_subtotals(panel, population, table)
    return panel, warnings + tree.warnings() + _coverage_warnings(panel)


def add_up_detail(
    frame: pd.DataFrame, keys: list[str], table: str
) -> tuple[pd.DataFrame, list[DataWarning]]:
    """Add up `population` over the `sex` and `age` that are not among `keys`."""
    detail = [name for name in ("sex", "age") if name in frame and name not in keys]
    if not detail:
        return frame, []
    # Floats add up differently in another order, and the order of the rows must not matter.
    frame = frame.sort_values([*keys, *detail])
    by = [frame[key] for key in keys] or [labels_of(frame, "")]
    covered = pd.Series(1.0, frame.index)
    if "age" in detail:
        covered = _years_of_age(frame, [*by, labels_of(frame, "sex")], table)
    coverage = covered.groupby(by).transform("sum")
    areas = labels_of(frame, "area")
    summed = f"The rows of {table} were added up over {' and '.join(detail)}."
    partial = f"In {table}, these areas lack a sex or some ages that other rows have."
    warnings = [
        *warn_of(areas.unique(), "summed", summed),
        *warn_of(areas[coverage < coverage.max()].unique(), "incomplete_detail", partial),
    ]
    totals = frame.assign(population=frame["population"].groupby(by).transform("sum"))
    totals = totals.drop_duplicates(keys) if keys else totals.head(1)
    return totals.drop(columns=detail), warnings


def _years_of_age(frame: pd.DataFrame, by: list[pd.Series], table: str) -> pd.Series:
    """The width of each row's age group. Groups that overlap would count people twice."""
    age = frame["age"]
    groups = [
        (0, 0) if label == UNKNOWN_AGE else AgeGroup.of(label) for label in age.cat.categories
    ]
    bounds = np.minimum(np.array(groups, dtype=float), 200)[age.cat.codes.to_numpy()]
    start, stop = (pd.Series(column, frame.index) for column in bounds.T)
    overlaps = (start < stop.groupby(by).shift()) & (age != UNKNOWN_AGE)
    with Faults() as faults:
        message = "This age group overlaps another, so its people would be counted twice."
        faults.add_cells(table, age, overlaps, "overlapping_ages", message)
    return stop - start


def _refuse_subtotals(panel: Panel, population: pd.DataFrame, table: str) -> None:
    """An area that has a parent's name and its population is that parent, listed again."""
    tree = panel.tree
    if len(tree.parents) == 1 or set(tree.parents[1:]).isdisjoint(tree.areas):
        return
    namesake = pd.Index(tree.parents).get_indexer(pd.Index(tree.areas))
    suspect = namesake > 0
    totals = tree.totals(panel.latest * ~suspect)[namesake]
    others = tree.totals((~suspect).astype(float))[namesake]
    # A capital may have its state's name, and by chance about as many people as the rest of it.
    equal = np.where(
        tree.parent_of_area == namesake,
        (others > 1) & (np.abs(panel.latest - totals) < 0.5),
        np.isclose(panel.latest, totals, rtol=1e-3),
    )
    repeated = suspect & (totals > 0) & equal
    message = (
        "This area is also the parent of others and equals their sum, so its people would be "
        "counted twice. Leave its rows out, and nest parents with `hierarchy`."
    )
    area = population["area"]
    with Faults() as faults:
        faults.add_cells(table, area, area.isin(tree.areas[repeated]), "subtotal_row", message)


def _coverage_warnings(panel: Panel) -> list[DataWarning]:
    """Point out areas that missed their siblings' last round of counting, or all before it."""
    tree, censuses = panel.tree, panel.censuses
    if (censuses.times == censuses.times[0]).all():
        return []
    last = pd.Series(censuses.times[:, -1])
    usual_last = last.groupby(tree.parent_of_area).transform("quantile", 0.8, "lower").to_numpy()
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
    return [
        *warn_of(tree.areas[usual_last - last.to_numpy() > ROUND_YEARS], "stale_areas", stale),
        *warn_of(tree.areas[new], "new_areas", lone),
    ]
