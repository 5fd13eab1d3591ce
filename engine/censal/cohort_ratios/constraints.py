"""Fit a projection to its parents' controls and its areas' totals, both at once."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from censal.cohort_ratios.tables import TOTALS
from censal.cohort_ratios.targets import Targets, in_groups
from censal.constraints.controlled_rounding import round_both_ways
from censal.constraints.controls import prorate
from censal.constraints.hierarchy import Hierarchy
from censal.constraints.margins import Margin, proportional_fit
from censal.errors import Fault, Faults, InputError
from censal.numerics.arrays import Floats, Ints, Mask, divide, group_sums
from censal.results import DataWarning, warn_of

# An empty cell is given this share of what it might hold, so that no target is out of reach.
_TRACE = 1e-13
# A target this many times above or below the projection is probably of something else.
_DOUBTFUL_RATIO = 1.5
_DOUBTS = {
    "controls_ended": "Some dates lie after the last control of these parents. Its trend is "
    "carried to the end of that step, and from there on the areas run free.",
    "totals_ended": "Some dates lie after the last total of these areas. Its trend is carried to "
    "the end of that step, and from there on they run free.",
    "controls_disagree": "The controls inside these parents do not fit the parent's own control, "
    "and were prorated to it.",
    "doubtful_controls": "The controls of these parents are far from what their censuses suggest. "
    "Check that the population table has all of their areas, in the same units.",
    "totals_prorated": "The totals of these areas do not quite add up to their controls, from "
    "rounding or between the dates given, and were prorated to them.",
}


@dataclass
class Constraints:
    tree: Hierarchy
    step: int
    controls: Targets | None = None
    totals: Targets | None = None
    _doubted: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))

    def warnings(self) -> list[DataWarning]:
        return [
            w for code, text in _DOUBTS.items() for w in warn_of(self._doubted[code], code, text)
        ]

    def fit(self, population: Floats, time: float, date: str | None = None) -> Floats:
        """Meet whatever holds at `time`. Doubts are noted only for a `date` that is published."""
        if self.controls is None and self.totals is None:
            return population
        doubts: dict[str, np.ndarray] = {}
        seed = _with_traces(population)
        fitted = seed
        if self.controls is not None:
            fitted = self._prorate(seed, self.controls, time, doubts)
        if self.totals is not None:
            fitted = self._fit_totals(fitted, self.totals, time, date, doubts)
        for code, names in doubts.items() if date else ():
            self._doubted[code].update(names)
        return np.where((population == 0) & (fitted < 1e-7), 0, fitted)

    def round(self, population: Floats, time: float) -> Floats:
        """Whole persons that keep each area's total and each control."""
        area, cell = np.indices((len(population), population[0].size)).reshape(2, -1)
        block = self._blocks(time)
        # Areas under no control keep the sums of their own parent.
        block = np.where(block >= 0, block, len(self.tree.parents) + self.tree.parent_of_area)[area]
        group = cell if self.controls is None else self.controls.group[cell]
        columns = [_numbered(block * population[0].size + each) for each in (cell, group)]
        whole = round_both_ways(population.ravel(), [area, _numbered(block)], columns)
        return whole.reshape(population.shape)

    def _blocks(self, time: float) -> Ints:
        """Each area's nearest parent that has a control, or -1."""
        block = np.full(len(self.tree.areas), -1)
        if self.controls is not None:
            holds = np.append(self.controls.hold_at(time, self.step), False)
            for ancestor in self.tree.levels:
                block = np.where(holds[ancestor], ancestor, block)
        return block

    def _prorate(
        self, seed: Floats, controls: Targets, time: float, doubts: dict[str, np.ndarray]
    ) -> Floats:
        tree, wanted = self.tree, controls.at(time, self.step)
        grouped = in_groups(seed, controls.group)
        prorated = prorate(grouped, wanted, tree, grouped.sum(axis=1))
        own, total = tree.totals(grouped.sum(axis=1)), wanted.sum(axis=1)
        is_far = (total > own * _DOUBTFUL_RATIO) | (own > total * _DOUBTFUL_RATIO)
        doubts["doubtful_controls"] = tree.parents[is_far]
        doubts["controls_disagree"] = tree.parents[prorated.overruled]
        doubts["controls_ended"] = tree.parents[time > controls.last]
        factors = (prorated.values / grouped)[:, controls.group].reshape(seed.shape)
        return seed * factors

    def _fit_totals(
        self,
        cells: Floats,
        totals: Targets,
        time: float,
        date: str | None,
        doubts: dict[str, np.ndarray],
    ) -> Floats:
        """`cells` meet their controls already, and must go on doing so."""
        block, sizes = self._blocks(time), cells.sum(axis=(1, 2))
        stated = totals.at(time, self.step)[:, 0]
        doubts["totals_ended"] = self.tree.areas[time > totals.last]
        wanted = np.where(np.isnan(stated), sizes, stated)
        fitted = divide(cells, sizes[:, None, None], 0) * wanted[:, None, None]
        under = block >= 0
        if self.controls is None or not under.any():
            return fitted

        wanted = _within_controls(stated[under], sizes[under], block[under])
        moved = np.abs(wanted - stated[under]) > 1e-6 + 1e-9 * wanted
        doubts["totals_prorated"] = self.tree.areas[under][moved]
        is_firm = totals.are_stated(time)[under] & self.controls.are_stated(time)[block[under]]
        self._refuse_disagreement(
            np.where(is_firm, stated[under], np.nan), wanted, block[under], date
        )

        values = cells[under].ravel()
        area, cell = np.indices((len(wanted), cells[0].size)).reshape(2, -1)
        column = _numbered(block[under][area] * cells[0].size + self.controls.group[cell])
        margins = [Margin(area, wanted), Margin(column, group_sums(values, column))]
        values = proportional_fit(values, margins)
        if margins[0].missed(values).any():
            message = "These totals and the controls are too far apart for both to be met."
            raise InputError(Fault("unreachable", message, TOTALS.name, value=date))
        fitted[under] = values.reshape(-1, *cells.shape[1:])
        return fitted

    def _refuse_disagreement(
        self, firm: Floats, wanted: Floats, block: Ints, date: str | None
    ) -> None:
        """Figures stated for the same date may differ only by their rounding."""
        assert self.controls is not None
        is_firm: Mask = ~np.isnan(firm)
        stated, room = (group_sums(np.where(is_firm, each, 0), block) for each in (firm, wanted))
        slack = (np.bincount(block) + self.controls.group.max() + 1) / 2

        def fault_at(parent: int) -> Fault:
            name = self.tree.parents[parent]
            message = (
                f"On {date} the totals{f' of the areas in {name!r}' if name else ''} add up to "
                f"{stated[parent]:,.0f}, but the controls to {room[parent]:,.0f}. Make them agree, "
                "for instance by projecting the totals under the same controls."
            )
            return Fault("margins_disagree", message, TOTALS.name, column="population")

        with Faults() as faults:
            faults.add_each(np.flatnonzero((np.abs(stated - room) > slack) & bool(date)), fault_at)


def _within_controls(stated: Floats, sizes: Floats, block: Ints) -> Floats:
    """Totals that add up to each block's control. Areas with none (NaN) share what is left."""

    def sums(values: Floats) -> Floats:
        return group_sums(values, block)[block]

    is_free, given = np.isnan(stated), np.nan_to_num(stated)
    control = sums(sizes)
    left = (control - sums(given)).clip(0)
    wanted = given + divide(sizes * is_free, sums(sizes * is_free), 0) * left
    return np.where(sums(wanted) > 0, divide(wanted, sums(wanted), 0) * control, sizes)


def _with_traces(population: Floats) -> Floats:
    of_areas = population.sum(axis=(1, 2), keepdims=True) + 1e-3
    of_cells = population.sum(axis=0) + 1e-3
    return np.maximum(population, _TRACE * of_areas * of_cells / of_cells.sum())


def _numbered(labels: Ints) -> Ints:
    return np.unique(labels, return_inverse=True)[1]
