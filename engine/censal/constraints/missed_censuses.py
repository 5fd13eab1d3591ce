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

# So long after the last census, or before the first, all areas are prorated alike.
_LEANING_YEARS = 10
# A control that moves the uncounted off their trends by more than this for each year since they
# were counted is at odds with the census itself, and is not heaped on them.
_FASTEST_DRIFT = 0.05
_INSTANT = 1e-9


@dataclass(frozen=True)
class MissedCensuses:
    times: Floats  # of the censuses next to the dates wanted
    beside: Constraints  # an instant before and an instant after each of those
    nearness: Floats  # (those instants, dates)

    @classmethod
    def around(
        cls, rules: Constraints, read: Callable[[Floats, Notes], Constraints]
    ) -> "MissedCensuses | None":
        """`read` lays out the same controls at other times. None where there is nothing to do."""
        counted, times = rules.counted, rules.counted.times
        if not (rules.controls and rules.reconcile) or counted.censuses.counts.min() == len(times):
            return None
        ends = np.r_[times[0] - _LEANING_YEARS, times, times[-1] + _LEANING_YEARS]
        place = np.interp(rules.at, ends, np.arange(-1, len(times) + 1))
        near = np.intersect1d(np.arange(len(times)), [np.floor(place), np.ceil(place)]).astype(int)
        if not len(near):
            return None
        beside = read((times[near, None] + [-_INSTANT, _INSTANT]).ravel(), Notes())
        since = (place - near[:, None]).repeat(2, axis=0)
        is_after = np.arange(len(since))[:, None] % 2 == 1
        return cls(times[near], beside, (1 - np.abs(since)).clip(0) * ((since >= 0) == is_after))

    def without_steps(
        self, rules: Constraints, people: Floats, free: Floats, met: Floats, of_shares: bool = False
    ) -> Floats:
        """Figures `people`, which meet the `rules` before and after.

        The same method gives `free` and `met` at the instants `beside`, without and with controls.
        It is `of_shares` if it divides up the control, and is not prorated to it.
        """
        free, met = (each.reshape(*each.shape[:2], -1) for each in (free, met))
        if not any(control.group.any() for control in rules.controls):
            free, met = (each.sum(axis=2, keepdims=True) for each in (free, met))
        factors = self._factors(free, met, of_shares)
        # Controls begin and end at censuses, so one side of a census may have none.
        other_side = factors[:, np.arange(factors.shape[1]) ^ 1]
        factors = np.nan_to_num(np.where(np.isnan(factors), other_side, factors), nan=1)
        leant = people.reshape(*people.shape[:2], -1) * (1 + self.nearness.T @ (factors - 1))
        return replace(rules, notes=Notes()).meet(leant.reshape(people.shape))

    def _factors(self, free: Floats, met: Floats, of_shares: bool) -> Floats:
        """What makes the areas that were not counted bear a control alone; NaN under none."""
        rules = self.beside
        censuses, is_controlled = rules.counted.censuses, ~np.isnan(rules.control_totals)
        parent = np.column_stack([rules.tree.nearest(each) for each in is_controlled.T])
        block = ((parent + 1) * len(rules.at) + np.arange(len(rules.at))).ravel()

        def sums(values: Floats) -> Floats:
            return group_sums(values.reshape(len(block), -1), block)[block].reshape(values.shape)

        years = (censuses.years_to_nearest(rules.at) - 2 * _INSTANT).clip(0)
        room = free * years[..., None]
        wanted = (free + room * divide(sums(met - free), sums(room), 0)).clip(0)
        trend = censuses.interpolate(rules.at)
        is_credible = np.abs(sums(met.sum(axis=2) - trend)) < _FASTEST_DRIFT * sums(trend * years)
        factors = np.where(is_credible[..., None], divide(wanted, met if of_shares else free, 1), 1)
        return np.where(parent[..., None] < 0, np.nan, factors)
