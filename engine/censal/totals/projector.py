"""From censuses to areas that add up, by any method: what projections and backtests share."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from censal.constraints.constraints import Constraints
from censal.constraints.counted import Counted
from censal.constraints.missed_censuses import MissedCensuses
from censal.numerics.arrays import Floats, Mask
from censal.numerics.series import Series
from censal.tabular.notes import Notes
from censal.totals.own_dates import joined_to_censuses
from censal.totals.paths import FALLBACKS, Evidence, Paths, TotalsChoice, is_exact, trace_paths


def project_sibling_groups(
    counted: Counted, parent_method: TotalsChoice, at: Floats, notes: Notes
) -> Floats:
    """Project the total of each parent's own areas from its own past: (parents, dates)."""
    tree = counted.tree
    groups = counted.sibling_series().of_rows(tree.groups)
    paths = trace_paths(parent_method, Evidence(groups, tree.groups), at)
    paths.warn(notes, tree.parents[tree.groups], parent_method.label, "parent_fallback")
    totals = np.zeros((len(tree.parents), len(at)))
    totals[tree.groups] = paths.values
    return totals


@dataclass(frozen=True)
class Projector:
    """Projects the censuses of some `constraints` to their dates."""

    constraints: Constraints
    parent_method: TotalsChoice
    growth_rates: Series | None = None

    @cached_property
    def sibling_targets(self) -> Floats:
        """The total that share methods divide among each parent's own areas: (parents, dates).

        It is the parent's projection by `parent_method`, prorated to whatever controls there are.
        """
        rules = self.constraints
        is_used = np.isnan(rules.control_totals[rules.tree.groups]).any()
        notes = rules.notes if is_used else Notes()
        totals = project_sibling_groups(rules.counted, self.parent_method, rules.at, notes)
        return rules.meet_as_parents(totals)

    def project(self, choice: TotalsChoice) -> Paths:
        """A method's paths, brought to the controls but not yet adjusted or rounded."""
        rules, counted = self.constraints, self.constraints.counted
        parent = counted.tree.parent_of_area
        evidence = Evidence(counted.censuses, parent, growth_rates=self.growth_rates)
        divides_parent = choice.method.needs_parent(choice.options)
        if divides_parent:
            targets = self.sibling_targets[parent]
            evidence = replace(
                evidence, parent_values=counted.parent_values, parent_targets=targets
            )
        paths = trace_paths(choice, evidence, rules.at)
        paths.warn(rules.notes, counted.tree.areas, choice.label)
        if divides_parent and is_exact(choice) and rules.reconcile:
            paths.values = joined_to_censuses(paths, choice, evidence, rules.at)
        paths.values, refilled = self.meet(paths.values, divides_parent, is_exact(choice))
        paths.fallback[refilled] = FALLBACKS.index("constant_share")
        return paths

    def without_steps(
        self, values: Floats, choice: TotalsChoice, missed: MissedCensuses | None
    ) -> Floats:
        """The values of `project`, with no step at a census that some areas missed."""
        if missed is None or not is_exact(choice):
            return values
        free, met = (
            replace(self, constraints=rules).project(choice).values
            for rules in (replace(missed.beside, controls=()), missed.beside)
        )
        of_shares = choice.method.needs_parent(choice.options)
        return missed.without_steps(self.constraints, values, free, met, of_shares)

    def meet(
        self, values: Floats, divides_parent: bool, keeps_censuses: bool = True
    ) -> tuple[Floats, Mask]:
        """Bring areas to the controls, or, for a method that divides up the parent's total, to
        that total. Also gives the figures that were filled because all siblings were empty."""
        rules = replace(self.constraints, keeps_censuses=keeps_censuses)
        if divides_parent:
            # The siblings' total already meets every control above it.
            rules = rules.of_siblings(self.sibling_targets)
        met = rules.meet(values)
        return met, rules.refilled(values, met)
