"""Point out series that suggest a change of boundaries which nobody declared."""

from typing import NamedTuple

import numpy as np

from censal.constraints.hierarchy import Hierarchy
from censal.numerics.arrays import Floats, Ints, Mask
from censal.numerics.series import Series
from censal.results import DataWarning, warn_of

# Departures from the trend in an interval of up to ten years, as logarithms of ratios.
_LOSS, _GAIN = np.log(0.75), np.log(1.75)
# Less is enough where a sibling appears or disappears at the same census.
_LOSS_TO_A_NEW_AREA, _GAIN_FROM_A_LOST_AREA = np.log(0.9), np.log(1.15)
# A village can halve or double with no change of boundaries.
_FEWEST_PERSONS = 500
# Median absolute deviations from the siblings' median: six are about four standard deviations.
_DEVIATIONS = 6
_FEWEST_FOR_A_MEDIAN, _FEWEST_FOR_A_SPREAD = 3, 10


class _Changes(NamedTuple):
    """Some intervals between an area's censuses."""

    area: Ints
    interval: Ints
    years: Floats
    rate: Floats
    rate_before: Floats
    rate_after: Floats

    def departure(self, rate_of_siblings: Floats | float = np.nan) -> Floats:
        """A fall is measured from the lowest of the three trends, and a rise from the highest."""
        lowest = np.fmin(np.fmin(self.rate_before, self.rate_after), rate_of_siblings)
        highest = np.fmax(np.fmax(self.rate_before, self.rate_after), rate_of_siblings)
        trend = np.where(self.rate < 0, lowest, highest)
        return (self.rate - trend) * self.years / np.sqrt(np.maximum(self.years / 10, 1))


class _Siblings(NamedTuple):
    """For each change, what the area's siblings did up to the same census."""

    census: Ints  # the same number for changes under one parent that end in one year
    rate: Floats
    spread: Floats
    one_appears: Mask
    one_disappears: Mask


def boundary_warnings(tree: Hierarchy, censuses: Series) -> list[DataWarning]:
    message = (
        "These areas lose or gain people between two censuses far beyond their own trend and their "
        "siblings'. If their boundaries changed, restate the censuses with /v1/boundaries first."
    )
    suspects = tree.areas[find_breaks(censuses, tree.parent_of_area)]
    return warn_of(suspects, "possible_boundary_change", message)


def find_breaks(censuses: Series, parent: Ints) -> Ints:
    """The areas whose growth in some interval departs from both their own and their siblings'."""
    rates = np.diff(np.log(np.maximum(censuses.values, 1))) / np.diff(censuses.times)
    changes = _sudden_changes(censuses, rates)
    if len(changes.area) == 0:
        return changes.area
    siblings = _compare_siblings(changes, censuses, rates, parent)
    departure = changes.departure(siblings.rate)
    # Where siblings differ widely, as on a frontier, a departure must be larger to mean anything.
    is_unusual = np.abs(changes.rate - siblings.rate) > _DEVIATIONS * siblings.spread
    loses = (changes.rate < 0) & np.where(
        siblings.one_appears, departure < _LOSS_TO_A_NEW_AREA, is_unusual & (departure < _LOSS)
    )
    gains = (changes.rate > 0) & np.where(
        siblings.one_disappears,
        departure > _GAIN_FROM_A_LOST_AREA,
        is_unusual & (departure > _GAIN),
    )
    # A boom at the start of a series, at no sibling's cost, is taken for new settlement.
    has_a_source = siblings.one_disappears | np.isin(siblings.census, siblings.census[loses])
    return changes.area[loses | (gains & (has_a_source | ~np.isnan(changes.rate_before)))]


def _sudden_changes(censuses: Series, rates: Floats) -> _Changes:
    """The few changes that an area's own trend does not explain. Only they need its siblings."""
    interval, area = np.nonzero(np.abs(np.diff(censuses.values)).T >= _FEWEST_PERSONS)
    last = rates.shape[1] - 1
    changes = _Changes(
        area,
        interval,
        years=censuses.times[area, interval + 1] - censuses.times[area, interval],
        rate=rates[area, interval],
        rate_before=np.where(interval > 0, rates[area, interval - 1], np.nan),
        rate_after=np.where(interval < last, rates[area, np.minimum(interval + 1, last)], np.nan),
    )
    departure = changes.departure()
    explained = np.where(
        changes.rate < 0, departure >= _LOSS_TO_A_NEW_AREA, departure <= _GAIN_FROM_A_LOST_AREA
    )
    return _Changes(*(field[~explained] for field in changes))


def _compare_siblings(
    changes: _Changes, censuses: Series, rates: Floats, parent: Ints
) -> _Siblings:
    def census(parents: Ints, times: Floats) -> Ints:
        return parents * 10_000 + np.fmax(times, 0).round().astype(np.intp)  # 0 for NaN

    own_parent = parent[changes.area]
    start = census(own_parent, censuses.times[changes.area, changes.interval])
    end = census(own_parent, censuses.times[changes.area, changes.interval + 1])
    appears = np.isin(end, census(parent, np.fmin.reduce(censuses.times, axis=1)))
    disappears = np.isin(start, census(parent, censuses.times[:, -1]))

    median, spread = np.zeros((2, len(end)))
    end_years = censuses.times[:, 1:].round()
    for group in np.unique(own_parent):
        members = np.flatnonzero(parent == group)
        their_rates, their_years = (cells.T.take(members, axis=1) for cells in (rates, end_years))
        for number in np.unique(end[own_parent == group]):
            same = end == number
            median[same], spread[same] = _typical(their_rates[their_years == number % 10_000])
    return _Siblings(end, median, spread, appears, disappears)


def _typical(rates: Floats) -> tuple[float, float]:
    """The median and the median absolute deviation. Each is zero among too few areas."""
    rates = rates[~np.isnan(rates)]
    median = _median(rates) if len(rates) >= _FEWEST_FOR_A_MEDIAN else 0
    return median, _median(np.abs(rates - median)) if len(rates) >= _FEWEST_FOR_A_SPREAD else 0


def _median(values: Floats) -> float:
    """`np.median` at less cost: one partition, in place, and no search for NaN."""
    middle = len(values) // 2
    values.partition(middle)
    return float(values[middle] + values[: len(values) - middle].max()) / 2
