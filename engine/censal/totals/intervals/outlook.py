"""What is known at the launch about how far off each area's projection may be."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from censal.numerics.arrays import Floats, Ints, Mask, divide, group_sums
from censal.numerics.series import Series
from censal.totals.auto.signals import MIDDLING_SIZE, History
from censal.totals.intervals.spread import Terms
from censal.totals.panel import Panel

# Rates per year. No area is taken to be calmer than the first; one with no past gets the second.
LEAST_UNREST, USUAL_UNREST = 0.002, 0.01


@dataclass(frozen=True)
class Outlook:
    """A panel, and the parents whose future totals are taken as true."""

    panel: Panel
    given: Mask  # by parent

    @cached_property
    def anchor(self) -> Ints:
        """Each area's nearest ancestor whose total is given, or -1."""
        nearest = np.full(len(self.panel.tree.areas), -1)
        for ancestor in self.panel.tree.levels:
            nearest = np.where((ancestor >= 0) & self.given[ancestor], ancestor, nearest)
        return nearest

    @cached_property
    def only_shares_err(self) -> bool:
        """Whether the total of each area and its siblings is given."""
        tree = self.panel.tree
        ones = np.ones(len(tree.areas))
        siblings = tree.sibling_totals(ones)[tree.parent_of_area]
        return bool(((self.anchor >= 0) & (tree.totals(ones)[self.anchor] == siblings)).all())

    @cached_property
    def room(self) -> Floats:
        """1 − the area's share of a given total: an area that is most of one can err little."""
        latest = self.panel.latest
        share = divide(latest, self.panel.tree.totals(latest)[self.anchor], 0)
        return np.where(self.anchor >= 0, 1 - share, 1).clip(0)

    @cached_property
    def terms(self) -> Terms:
        """Each area's size, how fast it and its siblings have changed, and if its past is short."""
        panel, parent = self.panel, self.panel.tree.parent_of_area
        whole = panel.parent_values if self.only_shares_err else np.ones_like(panel.parent_values)
        history = History.of(panel.censuses, whole, parent)
        recent = np.abs(history.rates[:, -2:]).clip(None, 0.1)
        unrest = divide(np.nansum(recent, axis=1), np.sum(~np.isnan(recent), axis=1))
        # A parent with few areas leans on the usual figure, as if it had one more area.
        last = np.nan_to_num(recent[:, -1])
        counts = group_sums(history.has_trend.astype(float), parent)
        around = ((group_sums(last, parent) + USUAL_UNREST) / (counts + 1))[parent]
        return {
            "size": np.clip(history.log_size - np.log(MIDDLING_SIZE), -6, 4),
            "unrest": _log_unrest(np.where(np.isnan(unrest), 2 * around, unrest)),
            "sibling_unrest": _log_unrest(around),
            "short_history": (np.sum(~np.isnan(history.rates), axis=1) < 2).astype(float),
        }


def years_from_counts(censuses: Series, at: Floats) -> Floats:
    """The horizon of each time: the years to the area's nearest census."""
    later = censuses.width - censuses.count_after(at)
    since = at - censuses.take(later - 1).times
    until = censuses.take(np.where(later < censuses.width, later, -1)).times - at
    return np.fmin(since, until)


def outer_counts(censuses: Series, at: Floats) -> Floats:
    """The census that each time is projected from: the last or the first. Zero between them."""
    first = censuses.take((censuses.width - censuses.counts)[:, None])
    before = np.where(at < first.times, first.values, 0)
    return np.where(at > censuses.times[:, -1:], censuses.values[:, -1:], before)


def _log_unrest(rates: Floats) -> Floats:
    return np.log((rates + LEAST_UNREST) / USUAL_UNREST)
