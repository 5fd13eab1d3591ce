"""Controls, around a census that only some of their areas had.

On its date the others make up the control. Prorating all alike on the days around it would put a
step in every path, so each area leans toward that day's division, the more the nearer it is.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from censal.constraints.constraints import Constraints
from censal.constraints.counted import ROUND_YEARS
from censal.numerics.arrays import Floats, Ints, divide, group_sums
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
        censuses, parent = rules.counted.censuses, _controlled_parents(rules)
        sums = partial(_sums_under, parent)
        years = (censuses.years_to_nearest(rules.at) - 2 * _INSTANT).clip(0)
        wanted = _bearing(free, sums(met - free), years, parent)
        trend = censuses.interpolate(rules.at)
        is_credible = np.abs(sums(met.sum(axis=2) - trend)) < _FASTEST_DRIFT * sums(trend * years)
        factors = np.where(is_credible[..., None], divide(wanted, met if of_shares else free, 1), 1)
        return np.where(parent[..., None] < 0, np.nan, factors)


def met_from_last_censuses(rules: Constraints, free: Floats) -> Floats:
    """As `rules.meet`, for a model that runs forward from each area's last census.

    It has no figures for other times, so each date's own difference is what is leant.
    """
    met, last = rules.meet(free), rules.counted.censuses.last_time[:, None]
    if not (rules.controls and rules.reconcile) or np.ptp(last) <= ROUND_YEARS:
        return met
    parent = _controlled_parents(rules)
    sums, times = partial(_sums_under, parent), np.broadcast_to(last, parent.shape)
    latest = np.column_stack(
        [pd.Series(last[:, 0]).groupby(each).transform("max") for each in parent.T]
    )
    is_behind, since = times < latest - ROUND_YEARS, rules.at - latest
    part = np.where(is_behind, 1, since / _LEANING_YEARS).clip(0, 1)
    gap = sums(met - free)
    bearable = _FASTEST_DRIFT * sums(free.sum(axis=2) * (rules.at - times))
    leans = (since > 0) & (sums(1.0 * is_behind) > 0) & (np.abs(gap.sum(axis=2)) < bearable)
    leant = _bearing(free, gap, part, parent)
    return replace(rules, notes=Notes()).meet(np.where(leans[..., None], leant, met))


def _bearing(free: Floats, gap: Floats, weights: Floats, parent: Ints) -> Floats:
    """Share each parent's `gap` among its areas, by their size times their `weights`."""
    room = free * weights[..., None]
    return (free + room * divide(gap, _sums_under(parent, room), 0)).clip(0)


def _controlled_parents(rules: Constraints) -> Ints:
    """Each area's nearest parent that has a control, or -1: (areas, dates)."""
    return np.column_stack([rules.tree.nearest(each) for each in ~np.isnan(rules.control_totals.T)])


def _sums_under(parent: Ints, values: Floats) -> Floats:
    """For each area and date, the sum over the areas that have the same `parent` then."""
    dates = parent.shape[1]
    block = ((parent + 1) * dates + np.arange(dates)).ravel()
    return group_sums(values.reshape(len(block), -1), block)[block].reshape(values.shape)
