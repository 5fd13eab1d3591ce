"""The method `auto`: Duchesne's differentials, kept only as far as they are likely to last.

An area's past difference from its parent is split into a *lead*, common to all its cohorts, and a
*pattern* by sex and age. The lead fades. The pattern stays, once chance is taken out of it.
docs/cohort-ratios.md says how the constants were chosen.
"""

import math

import numpy as np

from censal.cohort_ratios.classical import CAPPED, PARENT_RATIO, UNMARKED, Step, share_out
from censal.cohort_ratios.cohorts import LARGEST_RATIO, SMALLEST_PEAK, SMALLEST_SOURCE, Cohorts
from censal.cohort_ratios.interpolation import all_cells
from censal.numerics.arrays import Floats, Ints, Mask, divide

# Past intervals are pooled over this many years, and lose half their weight in this many.
POOLED_YEARS, HALF_LIFE = 15, 2
# A lead runs almost in full until it has gained an area about this much on its parent.
EASY_GAIN = 0.07
# An open group counts for ever less in the lead between these multiples of its usual size.
OUTSIZED_OPEN_GROUP = (1.5, 2)
# By chance alone, the logarithm of a ratio of n persons is taken to have the variance CHANCE / n.
CHANCE = 2
# The weight of an area's present age structure: in its smallest cells, and in its children. It is
# half as much in a cell of MIDDLING_CELL persons.
STRUCTURE_WEIGHT, CHILDREN_STRUCTURE_WEIGHT, MIDDLING_CELL = 0.5, 0.75, 1000


def auto(cohorts: Cohorts) -> Step:
    """Project by shrunken differentials, then lean towards the area's present age structure."""
    latest = cohorts.pooled(1)
    of_parent = cohorts.parent_ratios(latest)
    observed, expected = _past_cells(cohorts)
    is_adult = np.arange(observed.shape[2]) >= cohorts.born
    tells = _telling_of_lead(cohorts, is_adult)
    lead = np.log((all_cells(observed * tells) + 1) / (all_cells(expected * tells) + 1))
    pattern = _shrunk(cohorts, observed, expected * np.exp(lead * is_adult))
    lacks_history = np.broadcast_to(~latest.is_known[:, None, None], pattern.shape)
    marks = np.select([lacks_history, pattern > LARGEST_RATIO], [PARENT_RATIO, CAPPED], UNMARKED)
    ratios = of_parent * pattern.clip(None, LARGEST_RATIO)

    def step(population: Floats, number: int) -> tuple[Floats, Ints]:
        gain = _faded(lead * (number + 1)) - _faded(lead * number)
        parent = cohorts.advance(population, of_parent)
        by_cohort = cohorts.advance(population, ratios * np.exp(gain * is_adult))
        by_cohort = share_out(cohorts, by_cohort, parent)

        # In small cells, who lives at an age says more of the next to reach it than their count.
        by_age = share_out(cohorts, population, parent)
        by_age = divide(by_age, all_cells(by_age), 0) * all_cells(by_cohort)
        weight = _structure_weight(by_age, is_adult, cohorts.step)
        return share_out(cohorts, (1 - weight) * by_cohort + weight * by_age, parent), marks

    return step


def _telling_of_lead(cohorts: Cohorts, is_adult: Mask) -> Floats:
    """The weight of each cell in the lead. An open group is part of its own source, so an outsized
    one, as of care homes, has a high ratio even in a steady town.
    """
    oldest = all_cells(cohorts.latest[..., -1:])
    entering = all_cells(cohorts.aged(cohorts.latest)[..., -1:]) - oldest
    usual = entering * divide(cohorts.of_parent(oldest), cohorts.of_parent(entering), 0)
    weight = np.interp(oldest / (usual + SMALLEST_PEAK), OUTSIZED_OPEN_GROUP, (1, 0))
    return np.where(np.arange(len(is_adult)) == len(is_adult) - 1, weight, is_adult)


def _structure_weight(cells: Floats, is_adult: Mask, step: int) -> Floats:
    """The constants are for a step of five years."""
    # A longer interval has more true change in its ratios, beside the same chance.
    adults = STRUCTURE_WEIGHT * MIDDLING_CELL / (MIDDLING_CELL + cells) * min(5 / step, 1)
    weight = np.where(is_adult, adults, CHILDREN_STRUCTURE_WEIGHT)
    # Shorter steps add up to as much in five years.
    return 1 - (1 - weight) ** min(step / 5, 1)


def _past_cells(cohorts: Cohorts) -> tuple[Floats, Floats]:
    """The cells at the end of past steps: as observed, and as the parent's ratios had them."""
    observed, expected = np.zeros((2, *cohorts.latest.shape))
    for number, past in enumerate(cohorts.intervals(math.ceil(POOLED_YEARS / cohorts.step))):
        weight = 0.5 ** (number * cohorts.step / HALF_LIFE)
        observed += weight * past.cells
        expected += weight * cohorts.refilled(past.sources) * cohorts.parent_ratios(past)
    return observed, expected


def _shrunk(cohorts: Cohorts, observed: Floats, expected: Floats) -> Floats:
    """observed / expected, drawn to 1 by adding the same persons to both (empirical Bayes).

    Few are added at ages where a parent's areas differ much, such as those of leaving home. Half
    of that spread is the cell's own, so that a lone college or prison is not taken for chance.
    """
    own = np.log((observed + 1) / (expected + 1)) ** 2
    squares, persons = (
        cohorts.of_parent(cells).sum(axis=1, keepdims=True) for cells in (own * expected, expected)
    )
    spread = (own + divide(squares, persons, 0)) / 2
    added = SMALLEST_SOURCE + CHANCE / (spread + 1e-9)
    return (observed + added) / (expected + added)


def _faded(gain: Floats) -> Floats:
    """What is expected of a gain on the parent, in logarithms: all of a small one, less of more."""
    return EASY_GAIN * np.arcsinh(gain / EASY_GAIN)
