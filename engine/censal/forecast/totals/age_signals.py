"""What an area's ages say of its future share of its parent."""

import numpy as np

from censal.cohort_ratios.cohorts import Cohorts
from censal.constraints.counted import Counted
from censal.forecast.ages.parents import Parents
from censal.forecast.ages.schedules import expected_events, of_both_sexes, vital_rates
from censal.forecast.evidence.known import in_other_groups
from censal.forecast.totals.siblings import Siblings, tempered
from censal.numerics.arrays import Floats, Mask, divide
from censal.totals.auto.learning import faded
from censal.totals.auto.signals import BRISK_RATE, Signals
from censal.vocabulary.age_lists import even_ages, starts

# Persons added to both sides of a ratio, so that chance moves it little.
_STEADYING = 30


def age_signals(counted: Counted, parents: Parents, siblings: Siblings) -> Signals:
    """Each is a change in the log of the share of people: (areas, times)."""
    cells, ages, tree = counted.latest_cells, counted.cube.ages, counted.tree
    group, age = np.searchsorted(tree.groups, tree.parent_of_area), starts(ages)
    size = cells.sum(axis=(1, 2))
    believed = size / (size + 10 * _STEADYING)

    people = of_both_sexes(in_other_groups(cells, ages, even_ages(1, ages[-1].start)))
    now = parents.census_times[-1:]
    levels = parents.levels
    rates = vital_rates(
        levels.life_expectancy_at(now)[group, 0], (levels.tfr_at(now) * levels.pattern)[group]
    )
    births, deaths = (divide(each, size, 0) for each in expected_events(people, rates))

    def over_siblings(counted: Floats, expected: Floats) -> Floats:
        expected = expected * divide(siblings.sums(counted), siblings.sums(expected), 0)
        return np.log((counted + _STEADYING) / (expected + _STEADYING))

    babies, children = (
        cells[..., (low <= age) & (age < low + 5)].sum(axis=(1, 2)) for low in (0, 5)
    )
    leads = {
        # The growth that its ages would give it, at its parent's rates.
        "natural_increase": believed * (births - deaths),
        "fertility": births * over_siblings(babies + children, births * size),
        # More children under 5 than of 5-9 mark a place that has lately drawn young adults.
        "babies": over_siblings(babies, children) / 50,
    }
    has_trend = siblings.history.has_trend
    leads |= {f"{name}_alone": lead * ~has_trend for name, lead in leads.items()}
    leads["families"] = _families(Cohorts(counted))
    return {
        name: siblings.centred(lead)[:, None] * faded(siblings.years)
        for name, lead in leads.items()
    }


def _families(cohorts: Cohorts) -> Floats:
    """How much faster than its other cohorts the area's cohorts of children grew, per year."""
    if not cohorts.has_history.any():
        return np.zeros(len(cohorts.latest))
    past = cohorts.pooled(1)
    expected = past.sources * cohorts.parent_ratios(past)
    age = starts(cohorts.counted.cube.ages) - cohorts.step

    def lead(chosen: Mask) -> Floats:
        counted, usual = (
            (each * chosen).sum(axis=(1, 2)) + _STEADYING for each in (past.cells, expected)
        )
        return tempered(np.log(counted / usual) / cohorts.step, BRISK_RATE)

    return np.subtract(lead((age >= 0) & (age < 10)), lead(age >= 0))
