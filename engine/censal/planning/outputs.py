"""Rates applied to a projection, and the tables that follow."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from censal.constraints.parts import round_parts
from censal.numerics.arrays import Floats, group_sums
from censal.planning.kernels import effects
from censal.planning.people import Projection, people_in
from censal.tabular.cube import Cube
from censal.tabular.frames import age_axis, grid_frame
from censal.tabular.keys import Keys
from censal.tabular.labels import categories, coded, take_labels
from censal.tabular.notes import Notes


@dataclass(frozen=True)
class Derived:
    """Households or participants. Arrays have a row for each of the projection's."""

    projection: Projection
    rates: Cube
    people: Floats  # in the cells of the rates
    totals: Floats
    band: dict[str, Floats]
    round: bool

    @classmethod
    def of(cls, projection: Projection, rates: Cube, round: bool, notes: Notes) -> "Derived":
        people = people_in(projection.people, rates, notes).cells
        totals, band = (people * rates.cells).sum(axis=1), {}
        for end, cube in projection.band.items():
            known = people_in(cube.holding(np.nan_to_num(cube.values)), rates, notes).cells
            # Interpolation within a group could otherwise put an end on the wrong side.
            side = np.minimum if end == "lower" else np.maximum
            figure = side((known * rates.cells).sum(axis=1), totals)
            band[end] = np.where(np.isnan(cube.totals), np.nan, figure)
        if round:
            totals, band = totals.round(), {end: figure.round() for end, figure in band.items()}
        return cls(projection, rates, people, totals, band, round)

    def by_area(self, columns: Mapping[str, Floats]) -> pd.DataFrame:
        return grid_frame([self._axis], columns)

    @property
    def _axis(self) -> dict[str, pd.Categorical]:
        area, tree = self.projection.area, self.projection.tree
        names = {key: take_labels(cells, area) for key, cells in tree.axis.items()}
        return {**self.projection.rows.axis, **names}

    def by_age(self, count: str, rate: str) -> pd.DataFrame:
        counts = self.people * self.rates.cells
        counts = round_parts(counts, self.totals) if self.round else counts
        axes = [self._axis, self.rates.cell_axes[0], age_axis(self.rates.ages)]
        return grid_frame(axes, {count: counts, rate: self.rates.values})

    def change(self) -> pd.DataFrame:
        first, everyone, rates = (
            self.projection.first,
            self.projection.people.totals,
            self.rates.cells,
        )
        pairs = [(values[first], values) for values in (self.people, everyone, rates)]
        parts, change = np.column_stack(effects(*pairs)), self.totals - self.totals[first]
        if self.round:
            # The rounding of the two ends goes to the largest effect.
            largest = np.arange(len(parts)), np.abs(parts).argmax(axis=1)
            parts = parts.round()
            parts[largest] += change - parts.sum(axis=1)
        names = ("size_effect", "structure_effect", "rate_effect")
        return self.by_area({"change": change, **dict(zip(names, parts.T + 0.0, strict=True))})

    def by_parent(self, columns: Mapping[str, Floats]) -> pd.DataFrame:
        """The sums in each parent, at the dates that all of its areas have."""
        projection, tree = self.projection, self.projection.tree
        levels = np.where(projection.is_sum, -1, tree.levels)
        ancestor = levels[:, projection.area].ravel()
        row, ancestor = (
            np.flatnonzero(ancestor >= 0) % len(projection.rows),
            ancestor[ancestor >= 0],
        )
        axis = {**projection.rows.take(row).axis, "area": coded(ancestor, tree.parents)}
        keys, group = Keys(axis, len(row)).grouped(("method", "variant", "area", "date"))
        parent = keys.positions("area", tree.parents)
        is_whole = np.bincount(group) == tree.totals((~projection.is_sum).astype(float))[parent]
        above = take_labels(categories(tree.parents), tree.parent_of_parent[parent])
        sums = {name: group_sums(values[row], group) for name, values in columns.items()}
        return grid_frame([{**keys.axis, "parent": above}], sums)[is_whole].reset_index(drop=True)
