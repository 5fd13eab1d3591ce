"""Controls, around a census that only some of their areas had.

On its date the others make up the control. Prorating all alike on the days around it would put a
step in every path, so each area leans toward that day's division, the more the nearer it is.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from censal.constraints.constraints import Constraints
from censal.numerics.arrays import Floats, divide, group_sums
from censal.tabular.notes import Notes
from censal.totals.paths import TotalsChoice, is_exact
from censal.totals.projector import Projector

# So long after the last census, or before the first, all areas are prorated alike.
_LEANING_YEARS = 10
# A control that moves the uncounted off their trends by more than this for each year since they
# were counted is at odds with the census itself, and is not heaped on them.
_FASTEST_DRIFT = 0.05
_INSTANT = 1e-9


@dataclass(frozen=True)
class MissedCensuses:
    constraints: Constraints  # at the dates wanted
    beside: Projector  # an instant before and an instant after each census next to those dates
    nearness: Floats  # (those instants, dates)

    @classmethod
    def around(
        cls, projector: Projector, read: Callable[[Floats, Notes], Constraints]
    ) -> "MissedCensuses | None":
        """`read` lays out the same controls at other times. None where there is nothing to do."""
        rules, counted = projector.constraints, projector.constraints.counted
        times = counted.times
        if not (rules.controls and rules.reconcile) or counted.censuses.counts.min() == len(times):
            return None
        ends = np.r_[times[0] - _LEANING_YEARS, times, times[-1] + _LEANING_YEARS]
        place = np.interp(rules.at, ends, np.arange(-1, len(times) + 1))
        near = np.intersect1d(np.arange(len(times)), [np.floor(place), np.ceil(place)]).astype(int)
        if not len(near):
            return None
        sides = read((times[near, None] + [-_INSTANT, _INSTANT]).ravel(), Notes())
        since = (place - near[:, None]).repeat(2, axis=0)
        is_after = np.arange(len(since))[:, None] % 2 == 1
        nearness = (1 - np.abs(since)).clip(0) * ((since >= 0) == is_after)
        return cls(replace(rules, notes=Notes()), replace(projector, constraints=sides), nearness)

    def without_steps(self, met: Floats, choice: TotalsChoice) -> Floats:
        """A method's figures (areas, dates), which meet the controls before and after."""
        if not is_exact(choice):
            return met
        factors = self._factors(choice)
        # Controls begin and end at censuses, so one side of a census may have none.
        other_side = factors[:, np.arange(factors.shape[1]) ^ 1]
        factors = np.nan_to_num(np.where(np.isnan(factors), other_side, factors), nan=1)
        return self.constraints.meet(met * (1 + (factors - 1) @ self.nearness))

    def _factors(self, choice: TotalsChoice) -> Floats:
        """What makes the areas that were not counted bear a control alone; NaN under none."""
        rules = self.beside.constraints
        censuses, is_controlled = rules.counted.censuses, ~np.isnan(rules.control_totals)
        parent = np.column_stack([rules.tree.nearest(each) for each in is_controlled.T])
        block = ((parent + 1) * len(rules.at) + np.arange(len(rules.at))).ravel()

        def sums(values: Floats) -> Floats:
            return group_sums(values.ravel(), block)[block].reshape(values.shape)

        met = self.beside.project(choice).values
        free = replace(self.beside, constraints=replace(rules, controls=())).project(choice).values
        years = (censuses.years_to_nearest(rules.at) - 2 * _INSTANT).clip(0)
        wanted = (free * (1 + years * divide(sums(met - free), sums(free * years), 0))).clip(0)
        factors = divide(wanted, met if choice.method.needs_parent(choice.options) else free, 1)
        trend = censuses.interpolate(rules.at)
        is_credible = np.abs(sums(met - trend)) < _FASTEST_DRIFT * sums(trend * years)
        return np.where(parent < 0, np.nan, np.where(is_credible, factors, 1))
