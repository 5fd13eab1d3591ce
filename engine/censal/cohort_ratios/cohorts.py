"""How cohorts move in one step, and how they moved in the past.

Populations are arrays (areas, sexes, ages). Every cell has a *source*: the same cohort a step
earlier, or, for those born during the step, the women who may be their mothers. A *ratio* is a
cell over its source, so cohort-change ratios and child-woman ratios are handled alike.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from censal.cohort_ratios.censuses import census_at
from censal.constraints.counted import Counted
from censal.errors import Fault, InputError
from censal.numerics.arrays import Floats, Mask, divide

MOTHERS_AGES = (15, 50)
# In a longer step, some of those born in it would be mothers by its end.
LONGEST_STEP = MOTHERS_AGES[0]
SHORTEST_HISTORY = 0.9  # years
# A source of fewer people than this gives no ratio of its own.
SMALLEST_SOURCE = 10
LARGEST_RATIO = 5
# A peak of fewer people than this may be chance, even at two censuses.
SMALLEST_PEAK = 50
# The most people that an empty source is taken to have, so that it can fill again.
EMPTY_SOURCE = 0.5
# Children of one sex and one year of age for each woman, where nothing else is known.
_USUAL_CHILDREN = 0.03


@dataclass(frozen=True)
class Interval:
    """One past step: each cell at its end, and its source. Both are zero for areas without it."""

    sources: Floats
    cells: Floats
    is_known: Mask  # by area


@dataclass(frozen=True)
class Cohorts:
    counted: Counted  # in age groups of one width

    @property
    def width(self) -> int:
        return int(self.counted.cube.ages[0].width)

    @property
    def latest(self) -> Floats:
        return self.counted.latest_cells

    @cached_property
    def born(self) -> int:
        """How many age groups are born in a step: as many as fit the last interval most nearly."""
        series, width = self.counted.censuses, self.width
        if not self.has_history.any():
            message = "Cohort ratios need some area to have two censuses, a year or more apart."
            raise InputError(Fault("too_few_censuses", message, "population", column="date"))
        interval = np.median(np.diff(series.times[self.has_history, -2:]))
        most = min(LONGEST_STEP // width, len(self.counted.cube.ages) - 1)
        return int(np.clip(np.floor(interval / width + 0.5), 1, most))

    @property
    def step(self) -> int:
        """Years."""
        return self.born * self.width

    @cached_property
    def has_history(self) -> Mask:
        return (
            self.counted.censuses.last_time - self.counted.censuses.first_time >= SHORTEST_HISTORY
        )

    @cached_property
    def _mothers(self) -> Floats:
        """The part of each age group that may have borne each young group: (ages, born).

        These are the women of 15-49 for the children of 0-4, of 20-54 for those of 5-9, and so on.
        """
        start, stop = np.array(self.counted.cube.ages, dtype=float).T[:, :, None]
        low, high = (age + start[: self.born, 0] for age in MOTHERS_AGES)
        overlap = (np.minimum(stop, high) - np.maximum(start, low)).clip(0)
        return (overlap / self.width).clip(None, 1)

    def aged(self, population: Floats) -> Floats:
        """Everyone a step older, with nobody born, dead or moved."""
        older = np.zeros_like(population)
        older[..., self.born :] = population[..., : -self.born]
        older[..., -1] += population[..., -self.born :].sum(axis=-1)
        return older

    def sources(self, start: Floats, end: Floats) -> Floats:
        """The source of each cell of `end`. Without sexes, all adults stand for the mothers."""
        sources = self.aged(start)
        sources[..., : self.born] = end[:, :1] @ self._mothers
        return sources

    def with_children(self, adults: Floats, ratios: Floats) -> Floats:
        """Fill the groups born during the step from the mothers at its end."""
        children = (adults[:, :1] @ self._mothers) * ratios[..., : self.born]
        return np.concatenate([children, adults[..., self.born :]], axis=2)

    def advance(self, population: Floats, ratios: Floats) -> Floats:
        """One step of Hamilton and Perry's method."""
        return self.with_children(self.aged(population) * ratios, ratios)

    def of_parent(self, values: Floats) -> Floats:
        """For each area, the sum over it and its siblings."""
        tree = self.counted.tree
        return tree.sibling_totals(values)[tree.parent_of_area]

    def refilled(self, population: Floats) -> Floats:
        """Give each empty cell what the parent's ages suggest, up to half a person."""
        totals = population.sum(axis=(1, 2), keepdims=True)
        suggested = self.of_parent(population) * divide(totals, self.of_parent(totals), 0)
        return np.where(population > 0, population, suggested.clip(None, EMPTY_SOURCE))

    def intervals(self, most: int) -> Iterator[Interval]:
        """The latest past steps, newest first. Censuses are moved to fit them exactly."""
        censuses, end = self.counted.censuses, self.latest
        for number in range(1, most + 1):
            times = censuses.last_time - number * self.step
            covered = times >= censuses.first_time - self.step / 4
            if number > 1 and not covered.any():
                return
            start = census_at(self.counted, times)
            # An area that had nobody tells nothing of how its cohorts change.
            is_known = self.has_history & (covered | (number == 1)) & (start.sum(axis=(1, 2)) > 0)
            known = is_known[:, None, None]
            yield Interval(self.sources(start, end) * known, end * known, is_known)
            end = start

    def pooled(self, intervals: int) -> Interval:
        """The mean of the latest past steps."""
        sources, cells = np.zeros((2, *self.latest.shape))
        count = np.zeros((len(cells), 1, 1))
        for interval in self.intervals(intervals):
            sources += interval.sources
            cells += interval.cells
            count[interval.is_known] += 1
        return Interval(divide(sources, count, 0), divide(cells, count, 0), count.ravel() > 0)

    def standing_peaks(self, max_ratio: float) -> Floats:
        """The people of colleges and barracks, who belong to an age and not to a cohort.

        They show as a cell that is over `max_ratio` times its source, at both ends of a step.
        """
        start = census_at(self.counted, self.counted.censuses.last_time - self.step)
        standing, peaks = np.minimum(start, self.latest), np.zeros_like(start)
        for age in range(self.born, start.shape[2] - 1):
            source = start[..., age - self.born] - peaks[..., age - self.born]
            excess = standing[..., age] - source
            is_peak = (standing[..., age] > max_ratio * source) & (excess >= SMALLEST_PEAK)
            peaks[..., age] = excess * is_peak * self.has_history[:, None]
        return peaks

    def without(self, people: Floats) -> "Cohorts":
        """The same past, less these people (areas, sexes, ages) at every census."""
        cube = self.counted.cube
        left = (cube.values - people[self.counted.area]).clip(0)
        return Cohorts(replace(self.counted, cube=cube.holding(left)))

    def parent_ratios(self, past: Interval) -> Floats:
        """For each area, the ratios of its parent; where those are too thin, of all areas."""
        sources, cells = past.sources.sum(axis=0), past.cells.sum(axis=0)
        # Where even all areas are too few, one more person of the usual kind is counted in.
        usual = np.full(cells.shape, _USUAL_CHILDREN * self.width)
        usual[:, self.born :] = (cells[:, self.born :].sum() + 1) / (
            sources[:, self.born :].sum() + 1
        )
        of_all = own_ratios(sources, cells, (cells + usual) / (sources + 1))
        ratios = own_ratios(self.of_parent(past.sources), self.of_parent(past.cells), of_all)
        return ratios.clip(None, LARGEST_RATIO)


def is_thin(sources: Floats, cells: Floats, smallest: float = SMALLEST_SOURCE) -> Mask:
    """Where a ratio would be undefined, erratic, or zero for ever."""
    return (sources < max(smallest, 1e-9)) | (cells == 0)


def own_ratios(
    sources: Floats, cells: Floats, otherwise: Floats, smallest: float = SMALLEST_SOURCE
) -> Floats:
    return np.where(is_thin(sources, cells, smallest), otherwise, divide(cells, sources))
