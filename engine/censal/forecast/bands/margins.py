"""The size of each kind of error, as the log of the factor by which a figure may be off.

An area's error has two independent parts: that of its share, and that of its parent's total.
Parents' errors are partly common to all of them, and so do not cancel as they are added up.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from censal.forecast.totals.draft import Draft
from censal.forecast.totals.learning import Rehearsal
from censal.numerics.arrays import Floats, Mask, divide
from censal.totals.auto.learning import Weights
from censal.totals.intervals.bands import RECENCY
from censal.totals.intervals.outlook import USUAL_UNREST
from censal.totals.intervals.spread import LEVELS, Misses, Spread, Terms, blend, error_of

# The part of the variance of a parent's error that all parents have in common.
COMMON_PART = 0.5
# A great change between two censuses may have come early or late. At a part p of the way, the
# margin of an 80% band is at least this times p (1 − p) times the log of that change.
TIMING = 0.7
_LEAST_YEARS = 1e-9


def share_terms(draft: Draft) -> Terms:
    """(areas, 1), or (areas, times) for what changes as the registers fall behind."""
    siblings = draft.siblings
    terms = {name: values[:, None] for name, values in siblings.terms.items()}
    informed = np.zeros_like(siblings.years)
    for reading in draft.readings:
        part = divide(
            np.minimum(siblings.years, reading.years_known[:, None] + 1), siblings.years, 0
        )
        informed = np.maximum(informed, part * reading.trust[:, None])
    history = siblings.history
    bends = np.abs(np.diff(history.rates[:, -2:], prepend=np.nan))[:, -1]
    own = {
        "jolt": np.log(
            (np.nan_to_num(bends, nan=USUAL_UNREST).clip(None, 0.1) + 5e-4) / USUAL_UNREST
        ),
        # Restless siblings foretell large errors, but calm ones do not promise small ones.
        "sibling_unrest": siblings.terms["sibling_unrest"].clip(0),
        "spacing": _spacing(draft),
        "no_trend": (~history.has_trend).astype(float),
    }
    return terms | {"informed": informed} | {name: values[:, None] for name, values in own.items()}


def _spacing(draft: Draft) -> Floats:
    """Counts that come often are a register's or an office's estimates, and smoother for it."""
    years = np.diff(draft.siblings.history.times, prepend=np.nan)[:, -1]
    return np.log(np.nan_to_num(years, nan=10).clip(5, 12) / 10)


def parent_size(people: Floats) -> Floats:
    return np.log(people.clip(1e3, 1e7) / 1e6)


def parent_terms(draft: Draft) -> Terms:
    """Of each parent's own areas, taken together: (parents, 1)."""
    counted = draft.evidence.counted
    tree, people = counted.tree, counted.latest + 1e-9

    def mean(values: Floats) -> Floats:
        return divide(tree.sibling_totals(values * people), tree.sibling_totals(people), 0)

    terms = {
        "size": parent_size(tree.sibling_totals(people)),
        "no_trend": mean((counted.censuses.counts < 2).astype(float)),
    }
    return {name: values[:, None] for name, values in terms.items()}


def room_of(draft: Draft) -> Floats:
    """An area that is most of its parent can differ little from it."""
    latest = draft.evidence.counted.latest + 1e-9
    return 1 - latest / draft.siblings.sums(latest)


def open_years(draft: Draft) -> Floats:
    """The years to each area's nearest census, less those that trusted accounts cover."""
    years = draft.evidence.counted.censuses.years_to_nearest(draft.times)
    if accounts := draft.accounts:
        covered = np.minimum(draft.siblings.years, accounts.known_for[:, None])
        years = years - covered * (1 - np.sqrt(1 - accounts.trust))[:, None]
    return years


def share_misses(rehearsal: Rehearsal, weights: Weights) -> Misses:
    """The errors of an earlier launch, had each parent's total been known."""
    draft, trial, kept = rehearsal.draft, rehearsal.trial, rehearsal.is_usable
    *_, people = draft.stages(weights).values()
    errors = error_of(rehearsal.controlled(people), trial.observed, trial.known.latest[trial.row])
    terms = {**share_terms(draft), "horizon": open_years(draft)}
    of_cases = {
        n: rehearsal.of_cases(np.broadcast_to(v, people.shape))[kept] for n, v in terms.items()
    }
    of_cases["horizon"] = np.log(of_cases["horizon"].clip(_LEAST_YEARS))
    row = trial.row[kept]
    # An area's errors from one launch are much alike, so together they count as one.
    return Misses(of_cases, errors[kept] / room_of(draft)[row], 1 / np.bincount(row)[row])


def own_spread(pooled: Spread, misses: Sequence[Misses]) -> tuple[Spread, float]:
    """The pooled errors of shares, moved toward those of the latest launches that had a trend."""
    parts = [
        replace(each, importance=each.importance * recency * (1 - each.terms["no_trend"]))
        for each, recency in zip(misses, RECENCY, strict=False)
    ]
    parts = [each for each in parts if each.importance.any()]
    return blend(pooled, Misses.joined(parts)) if parts else (pooled, 0.0)


@dataclass(frozen=True)
class Margins:
    """Of totals, at some of a draft's times."""

    draft: Draft
    at: Floats
    share: Spread
    level: float
    people: Floats  # (areas, dates)
    is_given: Mask  # (parents, dates): the parent meets a control

    @cached_property
    def _years(self) -> Floats:
        return open_years(self.draft)[:, self.draft.columns(self.at)]

    @cached_property
    def _of_shares(self) -> Floats:
        columns = self.draft.columns(self.at)
        terms = {
            n: v if v.shape[1] == 1 else v[:, columns] for n, v in share_terms(self.draft).items()
        }
        before, after = self.draft.evidence.counted.censuses.neighbours(self.at)
        passed = divide(self.at - before.times, after.times - before.times, 0)
        change = np.abs(np.log1p(after.values) - np.log1p(before.values))
        at_level, at_usual = np.interp([self.level, 0.8], LEVELS, self.share.multiples)
        of_timing = TIMING * change * passed * (1 - passed) * at_level / at_usual
        margin = np.maximum(self.share.margin(terms, self._years, self.level), of_timing)
        return margin * room_of(self.draft)[:, None]

    @cached_property
    def _sizes(self) -> Floats:
        """Of each parent's own areas, taken together."""
        return self.draft.evidence.tree.sibling_totals(self.people)

    @cached_property
    def _of_groups(self) -> Floats:
        """The same, with no controls: (parents, dates)."""
        tree, spread = self.draft.evidence.tree, self.draft.model.spreads["parent"]
        years = divide(tree.sibling_totals(self._years * self.people), self._sizes, 0)
        return spread.margin(parent_terms(self.draft), years, self.level)

    def _of_sums(self, dates: int, of_controls: Floats) -> tuple[Floats, Floats]:
        """At one date, the margins of each parent's own areas, and of all under it."""
        tree = self.draft.evidence.tree
        groups, own = tree.of_sibling_groups(), tree.groups
        size, free = self._sizes[own, dates], self._of_groups[own, dates]
        anchor = groups.nearest(self.is_given[:, dates])
        is_bound, within = anchor >= 0, groups.totals(size)
        # Under a control, only what is a group's own is left, and less the more of it the group is.
        room = np.where(is_bound, 1 - divide(size, within[anchor], 1), 1).clip(0)
        apart = np.sqrt(1 - COMMON_PART) * free * room
        common = np.where(is_bound, of_controls[anchor], np.sqrt(COMMON_PART) * free)
        of_own = np.zeros(len(tree.parents))
        of_own[own] = np.hypot(apart, common)
        variance = groups.totals(size * common) ** 2 + groups.totals((size * apart) ** 2)
        summed = divide(np.sqrt(variance), within, 0)
        return of_own, np.where(self.is_given[:, dates], of_controls, summed)

    def of_totals(self, of_controls: Floats) -> tuple[Floats, Floats]:
        """Of areas, and of parents at every level, from one side's margins of the controls."""
        by_date = [self._of_sums(*each) for each in enumerate(of_controls.T)]
        own, summed = np.array(by_date).transpose(1, 2, 0)
        areas = np.hypot(self._of_shares, own[self.draft.evidence.tree.parent_of_area])
        return np.where(self._years > 0, areas, 0), summed
