"""How far off the part of a total that falls in some ages may be, beyond the total's own error."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from censal.forecast.bands.margins import room_of
from censal.forecast.totals.draft import Draft
from censal.numerics.arrays import Floats, Mask, divide
from censal.totals.intervals.spread import Terms
from censal.vocabulary.ages import AgeGroup

MOBILE_AGES, OLD_AGE = (18, 35), 75
# An open group is taken to be this wide.
_OPEN_YEARS = 15


def age_terms(groups: Sequence[AgeGroup], ahead: Floats) -> Terms:
    """What marks each group `ahead` (dates) years after the census: (dates or 1, 1, groups)."""
    start, stop = np.array(groups, dtype=float).T
    stop = np.where(np.isinf(stop), np.maximum(start + _OPEN_YEARS, 85), stop)

    def part(low: Floats | float, high: Floats | float) -> Floats:
        years = (np.minimum(stop, high) - np.maximum(start, low)).clip(0)
        return np.atleast_2d(years / (stop - start))[:, None]

    return {
        "unborn": part(0, ahead[:, None]),
        "mobile": part(*MOBILE_AGES),
        "old": part(OLD_AGE, np.inf),
        "width": np.log(np.maximum(stop - start, 5) / 5)[None, None],
    }


def size_term(people: Floats) -> Floats:
    return np.log(people.clip(3, 1e6) / 1000)


@dataclass(frozen=True)
class AgeMargins:
    draft: Draft
    at: Floats
    level: float
    is_given: Mask  # (parents, dates): a control by age holds
    years_carried: Floats  # (parents, dates): past the last date of its controls

    @cached_property
    def _years(self) -> Floats:
        """To each area's nearest census by age: (areas, dates, 1, 1)."""
        counted = self.draft.evidence.by_age
        assert counted
        return counted.censuses.years_to_nearest(self.at)[..., None, None]

    def _terms(self, groups: Sequence[AgeGroup]) -> Terms:
        assert self.draft.parents
        return age_terms(groups, (self.at - self.draft.parents.census_times[-1]).clip(0))

    @cached_property
    def _is_free(self) -> Mask:
        """(parents, dates): some of its areas are under no control by age."""
        tree = self.draft.evidence.tree
        loose = np.column_stack([tree.nearest(given) < 0 for given in self.is_given.T])
        return tree.totals(loose.astype(float)) > 0

    def of_parents(self, people: Floats, totals: Floats, groups: Sequence[AgeGroup]) -> Floats:
        # Under a larger parent's control, only a part of the error is left.
        left = np.where(self.is_given | self._is_free, 1, np.sqrt(0.5))[..., None, None]
        years = np.where(self.is_given, self.years_carried, self._years.mean(axis=0)[:, 0, 0])
        terms = {**self._terms(groups), "size": size_term(people)}
        spread = self.draft.model.spreads["parent_ages"]
        margin = spread.margin(terms, years[..., None, None], self.level)
        return margin * left * rest_of(people, totals)

    def of_areas(self, people: Floats, totals: Floats, groups: Sequence[AgeGroup]) -> Floats:
        """`people` are (areas, dates, sexes, groups), and `totals` (areas, dates)."""
        draft, tree = self.draft, self.draft.evidence.tree
        around = draft.siblings.terms["sibling_unrest"][:, None, None, None]
        terms = {**self._terms(groups), "sibling_unrest": around, "size": size_term(people)}
        own = draft.model.spreads["ages"].margin(terms, self._years, self.level)
        own *= room_of(draft)[:, None, None, None] * rest_of(people, totals)
        common = self.of_parents(tree.totals(people), tree.totals(totals), groups)
        return np.hypot(own, common[tree.parent_of_area] * (self._years > 0), out=own)


def rest_of(people: Floats, totals: Floats) -> Floats:
    """A group that is most of its total can differ little from it."""
    return (1 - divide(people, totals[..., None, None] / people.shape[2], 0)).clip(0)
