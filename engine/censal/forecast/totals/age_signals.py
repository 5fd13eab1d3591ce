"""What an area's ages say of its future share of its parent."""

import numpy as np

from censal.cohort_ratios.censuses import census_at
from censal.cohort_ratios.cohorts import Cohorts
from censal.cohort_ratios.interpolation import all_cells
from censal.constraints.counted import Counted
from censal.forecast.ages.parents import Parents
from censal.forecast.ages.schedules import expected_events, of_both_sexes, vital_rates
from censal.forecast.evidence.known import in_single_years
from censal.forecast.totals.siblings import Siblings, over_siblings
from censal.numerics.arrays import Floats, divide
from censal.totals.auto.learning import faded
from censal.totals.auto.signals import Signals
from censal.vocabulary.age_lists import starts

# Persons added to both sides of a ratio, so that chance moves it little.
_STEADYING = 30


def age_signals(counted: Counted, parents: Parents, siblings: Siblings) -> Signals:
    """Each is a change in the log of the share of people: (areas, times).

    They count for more where siblings have differed more, since all that sets areas apart does.
    """
    cells, age = counted.latest_cells, starts(counted.cube.ages)
    size = all_cells(cells).ravel()

    def excess(low: int, high: int, expected: Floats) -> Floats:
        people = cells[..., (low <= age) & (age < high)].sum(axis=(1, 2))
        return np.log(over_siblings(counted.tree, people, expected, _STEADYING))

    births, deaths = _at_parents_rates(counted, parents)
    natural = (births - deaths) / (size + 10 * _STEADYING)
    cohorts, has_trend = Cohorts(counted), siblings.history.has_trend
    past = _past_momentum(cohorts) if cohorts.has_history.any() else natural
    leads = {
        # The growth that its ages alone would give it lasts better than the rest.
        "momentum": np.where(cohorts.has_history, past, natural) * has_trend,
        "momentum_alone": natural * ~has_trend,
        "fertility": divide(births, size, 0) * excess(0, 10, births),
        # Young women are the first to leave a place that is failing.
        "young_women": young_women(counted) / 30,
        "late_careers": excess(50, 70, size) / 50,
    }
    path = np.exp(siblings.terms["sibling_unrest"] / 2)[:, None] * faded(siblings.years)
    return {name: siblings.centred(lead)[:, None] * path for name, lead in leads.items()}


def young_women(counted: Counted) -> Floats:
    """The log of an area's women per man at 20-39, over its siblings'."""
    age = starts(counted.cube.ages)
    young = counted.latest_cells[..., (age >= 20) & (age < 40)].sum(axis=2)
    return np.log(over_siblings(counted.tree, young[:, 0], young[:, -1], _STEADYING))


def _at_parents_rates(counted: Counted, parents: Parents) -> tuple[Floats, Floats]:
    """The births and deaths of a year."""
    levels, group, now = parents.levels, parents.of_area, parents.census_times[-1:]
    people = in_single_years(counted.latest_cells, counted.cube.ages)
    fertility = levels.tfr_at(now) * levels.pattern
    rates = vital_rates(levels.life_expectancy_at(now)[group, 0], fertility[group])
    return expected_events(of_both_sexes(people), rates)


def _past_momentum(cohorts: Cohorts) -> Floats:
    """The yearly growth that each area would have had in the last step, at its parent's ratios."""
    counted = cohorts.counted
    start = census_at(counted, counted.censuses.last_time - cohorts.step)
    end = cohorts.advance(start, cohorts.parent_ratios(cohorts.pooled(1)))
    size = all_cells(start).ravel()
    growth = np.log((all_cells(end).ravel() + 1) / (size + 1)) / cohorts.step
    usual = np.median(growth)
    return usual + (growth - usual) * size / (size + 10 * _STEADYING)
