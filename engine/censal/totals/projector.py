"""From a panel of censuses to areas that add up: what projections and backtests share."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from censal.constraints.adjustments import Adjustments, adjust
from censal.constraints.controls import prorate
from censal.constraints.hierarchy import Hierarchy
from censal.constraints.rounding import round_areas
from censal.numerics.arrays import Floats, Ints, Mask
from censal.numerics.series import Series
from censal.results import DataWarning
from censal.totals.panel import Panel
from censal.totals.paths import FALLBACKS, Evidence, Paths, TotalsChoice, trace_paths


def project_sibling_groups(
    panel: Panel, parent_method: TotalsChoice, at: Floats
) -> tuple[Floats, list[DataWarning]]:
    """Project the total of each parent's own areas from its own past: (parents, dates)."""
    tree = panel.tree
    series = panel.sibling_series()
    groups = Series(series.times[tree.groups], series.values[tree.groups])
    paths = trace_paths(parent_method, Evidence(groups, tree.groups), at)
    totals = np.zeros((len(tree.parents), len(at)))
    totals[tree.groups] = paths.values
    return totals, paths.warnings(tree.parents[tree.groups], parent_method.label, "parent_fallback")


@dataclass
class Projector:
    """Projects one panel to the times `at`, by any number of methods."""

    panel: Panel
    at: Floats
    controls: Floats  # (parents, dates), NaN where there is none
    parent_method: TotalsChoice
    reconcile: bool = True
    growth_rates: Series | None = None
    warnings: list[DataWarning] = field(default_factory=list)

    @cached_property
    def sibling_targets(self) -> Floats:
        """The total that share methods divide among each parent's own areas: (parents, dates).

        It is the parent's projection by `parent_method`, prorated to whatever controls there are.
        """
        tree = self.panel.tree
        totals, warnings = project_sibling_groups(self.panel, self.parent_method, self.at)
        if np.isnan(self.controls[tree.groups]).any():
            self.warnings += warnings
        sizes = tree.sibling_totals(self.panel.latest)[tree.groups]
        prorated = prorate(totals[tree.groups], self.controls, tree.of_sibling_groups(), sizes)
        self.warnings += prorated.warnings(tree.of_sibling_groups())
        totals[tree.groups] = prorated.values
        return totals

    def project(self, choice: TotalsChoice) -> Paths:
        panel, tree = self.panel, self.panel.tree
        evidence = Evidence(panel.censuses, tree.parent_of_area, growth_rates=self.growth_rates)
        divides_parent = choice.method.needs_parent(choice.options)
        if divides_parent:
            targets = self.sibling_targets[tree.parent_of_area]
            evidence = replace(evidence, parent_values=panel.parent_values, parent_targets=targets)
        paths = trace_paths(choice, evidence, self.at)
        self.warnings += paths.warnings(tree.areas, choice.label)
        paths.values, refilled = self.reconciled(paths.values, divides_parent)
        paths.fallback[refilled] = FALLBACKS.index("constant_share")
        return paths

    def reconciled(self, values: Floats, divides_parent: bool) -> tuple[Floats, Mask]:
        """Prorate areas to the controls, or, for a method that divides up the parent's total, to
        that total. Also returns the cells that had to be filled because all siblings were empty."""
        if not self.reconcile:
            return values, np.zeros(values.shape, dtype=np.bool_)
        tree, controls, held = self.panel.tree, self.controls, None
        if divides_parent:
            # The siblings' total already meets every control above it.
            tree, controls = sibling_controls(tree, self.sibling_targets)
            held = self._counted_figures(values)
        prorated = prorate(values, controls, tree, self.panel.latest, held)
        self.warnings += prorated.warnings(tree)
        return prorated.values, prorated.refilled

    def settled(
        self, values: Floats, label: str, adjustments: Adjustments | None, round: bool
    ) -> tuple[Floats, Ints]:
        """Adjust reconciled areas, then round them. Also returns the marks of the adjustments."""
        tree, marks = self.panel.tree, np.full(values.shape, -1)
        if adjustments is not None:
            adjusted = adjust(values, adjustments, tree, self.controls if self.reconcile else None)
            values, marks = adjusted.values, adjusted.marks
            self.warnings += adjusted.warnings(tree, label)
        return round_areas(values, tree) if round else values, marks

    def _counted_figures(self, values: Floats) -> Mask:
        """The cells that give back a census. Siblings not counted that day make up the rest."""
        held = np.zeros(values.shape, dtype=np.bool_)
        censuses = self.panel.censuses
        area, census = np.nonzero(np.isin(censuses.times, self.at))
        date = np.searchsorted(self.at, censuses.times[area, census])
        held[area, date] = np.isclose(values[area, date], censuses.values[area, census], rtol=1e-10)
        return held


def sibling_controls(tree: Hierarchy, totals: Floats) -> tuple[Hierarchy, Floats]:
    """A tree and its controls, under which each parent's own areas must reach their total."""
    return tree.flattened(), np.vstack([np.full(totals.shape[1], np.nan), totals])
