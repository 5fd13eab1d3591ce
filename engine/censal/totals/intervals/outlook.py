"""What is known at the launch about how far off each area's projection may be."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from censal.constraints.counted import Counted
from censal.numerics.arrays import Floats, Ints, Mask, divide, group_sums
from censal.numerics.series import Series
from censal.totals.auto.signals import MIDDLING_SIZE, History
from censal.totals.intervals.spread import Terms

# Rates per year. No area is taken to be calmer than the first; one with no past gets the second.
LEAST_UNREST, USUAL_UNREST = 0.002, 0.01


@dataclass(frozen=True)
class Outlook:
    """Censuses, and the parents whose future totals are taken as true."""

    counted: Counted
    given: Mask  # by parent

    @cached_property
    def anchor(self) -> Ints:
        """Each area's nearest ancestor whose total is given, or -1."""
        return self.counted.tree.nearest(self.given)

    @cached_property
    def only_shares_err(self) -> bool:
        """Whether the total of each area and its siblings is given."""
        tree = self.counted.tree
        ones = np.ones(len(tree.areas))
        siblings = tree.sibling_totals(ones)[tree.parent_of_area]
        return bool(((self.anchor >= 0) & (tree.totals(ones)[self.anchor] == siblings)).all())

    @cached_property
    def room(self) -> Floats:
        """1 − the area's share of a given total: an area that is most of one can err little."""
        latest = self.counted.latest
        share = divide(latest, self.counted.tree.totals(latest)[self.anchor], 0)
        return np.where(self.anchor >= 0, 1 - share, 1).clip(0)

    @cached_property
    def terms(self) -> Terms:
        """Each area's size, how fast it and its siblings have changed, and if its past is short."""
        counted, parent = self.counted, self.counted.tree.parent_of_area
        whole = (
            counted.parent_values if self.only_shares_err else np.ones_like(counted.parent_values)
        )
        history = History.of(counted.censuses, whole, parent)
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


def outer_counts(censuses: Series, at: Floats) -> Floats:
    """The census that each time is projected from: the last or the first. Zero between them."""
    first = censuses.take((censuses.width - censuses.counts)[:, None])
    before = np.where(at < first.times, first.values, 0)
    return np.where(at > censuses.times[:, -1:], censuses.values[:, -1:], before)


def _log_unrest(rates: Floats) -> Floats:
    return np.log((rates + LEAST_UNREST) / USUAL_UNREST)
