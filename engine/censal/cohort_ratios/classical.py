"""The classical methods. Each reads the past, and returns the rule for one step."""

from collections.abc import Callable

import numpy as np

from censal.cohort_ratios.cohorts import Cohorts, Interval, is_thin, own_ratios
from censal.numerics.arrays import Floats, Ints, divide

# Takes the population and how many steps came before. Gives it a step later, and each cell's mark.
Step = Callable[[Floats, int], tuple[Floats, Ints]]

MARKS = {
    "parent_ratio": "Some cells of these areas were empty, tiny or not counted twice, and take "
    "their parent's ratio.",
    "capped": "Some ratios of these areas are extreme, and were capped.",
    "cohort_ratio": "A difference would have emptied some cohorts of these areas. Their ratio "
    "was used instead.",
    "refilled": "Some cells of these areas were empty, and were seeded so that they can fill.",
    "held_apart": "These areas had a peak at the same age at both censuses, as of a college or "
    "barracks. Its people keep their age and their number.",
}
PARENT_RATIO, CAPPED, COHORT_RATIO, REFILLED, HELD_APART = range(len(MARKS))
UNMARKED = -1


def hamilton_perry(
    cohorts: Cohorts, base_intervals: int, min_cohort: float, max_ratio: float
) -> Step:
    """Each cohort changes by the ratio, and each woman has the children, of the last interval.

    Hamilton and Perry (1962), the migration-survival method of Granados (I.C.2).
    """
    ratios, marks = _guarded_ratios(cohorts, cohorts.pooled(base_intervals), min_cohort, max_ratio)
    return lambda population, _: (cohorts.advance(population, ratios), marks)


def cohort_differences(
    cohorts: Cohorts, base_intervals: int, min_cohort: float, max_ratio: float
) -> Step:
    """Each cohort gains or loses the persons that it did in the last interval.

    Growth is then linear, not compound. Children come from child-woman ratios.
    """
    past = cohorts.pooled(base_intervals)
    ratios, ratio_marks = _guarded_ratios(cohorts, past, min_cohort, max_ratio)
    is_child = np.arange(ratios.shape[2]) < cohorts.born
    lacks_difference = is_child | ~past.is_known[:, None, None]

    def step(population: Floats, _: int) -> tuple[Floats, Ints]:
        aged = cohorts.aged(population)
        changed = aged + (past.cells - past.sources)
        emptied = changed <= 0
        adults = np.where(lacks_difference | emptied, aged * ratios, changed)
        marks = np.select([lacks_difference, emptied], [ratio_marks, COHORT_RATIO], UNMARKED)
        return cohorts.with_children(adults, ratios), marks

    return step


def duchesne(
    cohorts: Cohorts,
    base_intervals: int,
    min_cohort: float,
    max_ratio: float,
    convergence_years: float | None,
) -> Step:
    """Each ratio is the parent's projected ratio times the area's past differential, K.

    CELADE's relación de cohortes, after Duchesne. Proration to the parent's cells brings in its
    projected ratios: those of its controls, or else those of its own past.
    """
    past = cohorts.pooled(base_intervals)
    of_parent = cohorts.parent_ratios(past)
    ratios, marks = _guarded_ratios(cohorts, past, min_cohort, max_ratio)
    differential = divide(ratios, of_parent, 1)

    def step(population: Floats, number: int) -> tuple[Floats, Ints]:
        midpoint = (number + 0.5) * cohorts.step
        kept = 1 if convergence_years is None else max(1 - midpoint / convergence_years, 0)
        projected = cohorts.advance(population, of_parent * (1 + kept * (differential - 1)))
        return share_out(cohorts, projected, cohorts.advance(population, of_parent)), marks

    return step


def share_out(cohorts: Cohorts, weights: Floats, population: Floats) -> Floats:
    """Share each of the parent's cells in `population` among its areas, by `weights`."""
    return divide(weights, cohorts.of_parent(weights), 0) * cohorts.of_parent(population)


def _guarded_ratios(
    cohorts: Cohorts, past: Interval, min_cohort: float, max_ratio: float
) -> tuple[Floats, Ints]:
    ratios = own_ratios(past.sources, past.cells, cohorts.parent_ratios(past), min_cohort)
    thin = is_thin(past.sources, past.cells, min_cohort)
    marks = np.select([ratios > max_ratio, thin], [CAPPED, PARENT_RATIO], UNMARKED)
    return ratios.clip(None, max_ratio), marks
