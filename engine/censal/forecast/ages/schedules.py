"""Rates by single year of age, from a life expectancy or a total fertility rate, and back.

People are (areas, sexes, single ages up to an open one).
"""

from functools import cache

import numpy as np

from censal.cohorts.base import FEMALE
from censal.cohorts.step import VitalRates, bear, survive
from censal.fertility.future.patterns import model_in_groups, shipped_patterns
from censal.mortality.future.schedules import life_tables, model_rates
from censal.mortality.life_table import person_years_from, survival_ratios
from censal.numerics.arrays import Floats
from censal.tabular.columns import DEFAULT_SEX_RATIO_AT_BIRTH
from censal.vocabulary.age_lists import add_up, even_ages

LIFE_EXPECTANCIES = np.arange(25.0, 99)
MOTHERS_AGES = np.arange(15, 50)
SEX_SHARES = np.array([1, DEFAULT_SEX_RATIO_AT_BIRTH]) / (1 + DEFAULT_SEX_RATIO_AT_BIRTH)


@cache
def _model_survival(open_age: int) -> Floats:
    """(LIFE_EXPECTANCIES, sexes, ages)."""
    ages, male = even_ages(1, max(open_age, 100)), np.tile([0.0, 1.0], len(LIFE_EXPECTANCIES))
    mx = model_rates(LIFE_EXPECTANCIES.repeat(2)[:, None], male, ages)
    lived = life_tables(mx, ages, male)[0].person_years
    survival = survival_ratios(add_up(lived, ages, even_ages(1, open_age)), 1)
    return survival.reshape(len(LIFE_EXPECTANCIES), 2, -1)


def survival_at(life_expectancy: Floats, ages: int) -> Floats:
    """The model's survival into each age, for life expectancies (areas, sexes)."""
    tables = _model_survival(ages - 1)
    position = (life_expectancy - LIFE_EXPECTANCIES[0]).clip(0, len(tables) - 1.001)
    below, sex = position.astype(np.intp), np.arange(2)
    low, high = tables[below, sex], tables[below + 1, sex]
    return low + (high - low) * (position - below)[..., None]


def fertility_pattern(tfr: Floats, ages: int) -> Floats:
    """Each age's usual share of a total fertility."""
    return model_in_groups(shipped_patterns().usual_at(tfr), even_ages(1, ages - 1))


def vital_rates(life_expectancy: Floats, fertility: Floats) -> VitalRates:
    """For a step of one year, from rates of fertility (areas, ages)."""
    survival = survival_at(life_expectancy, fertility.shape[1])
    return yearly_rates(survival, fertility)


def yearly_rates(
    survival: Floats, fertility: Floats, sex_ratio: Floats | None = None
) -> VitalRates:
    sex_ratio = (
        np.full(len(survival), DEFAULT_SEX_RATIO_AT_BIRTH) if sex_ratio is None else sex_ratio
    )
    return VitalRates(1, survival[None], fertility[None], sex_ratio[None], fertility[None])


def expected_events(people: Floats, rates: VitalRates) -> tuple[Floats, Floats]:
    """The births and the deaths of a year, if nobody moved."""
    alive, deaths = survive(people[None], rates.survival)
    births = (bear(people[None], rates.fertility) + bear(alive, rates.fertility)) / 2
    return births[0], (deaths + births * ((1 - rates.survival[..., 0]) @ SEX_SHARES))[0]


def children_per_tfr(people: Floats, life_expectancy: Floats, pattern: Floats) -> Floats:
    """The children of 0, 1, … 9 that today's women would have, had total fertility been 1."""
    lived = person_years_from(survival_at(life_expectancy, people.shape[2]), 1)
    oldest = people.shape[2] - 2
    born = []
    for age in range(10):
        now = np.minimum(MOTHERS_AGES + age, oldest)
        women = (people[:, FEMALE, now] + people[:, FEMALE, np.minimum(now + 1, oldest)]) / 2
        then = women * lived[:, FEMALE, MOTHERS_AGES] / lived[:, FEMALE, now]
        born.append((then * pattern[:, MOTHERS_AGES]).sum(axis=1))
    return np.column_stack(born) * (SEX_SHARES @ lived[..., :10])


def implied_tfr(people: Floats, life_expectancy: Floats, pattern: Floats) -> Floats:
    """Total fertility 7.5 and 2.5 years before, by reverse survival: (areas, 2)."""
    expected = children_per_tfr(people, life_expectancy, pattern).reshape(-1, 2, 5).sum(axis=2)
    children = people[..., :10].sum(axis=1).reshape(-1, 2, 5).sum(axis=2)
    # A few women of the usual kind are counted in, for areas that have hardly any.
    return ((children + 2 * 2.1) / (expected + 2)).clip(0.6, 9)[:, ::-1]


def of_both_sexes(people: Floats) -> Floats:
    """People who were not counted by sex are taken to be half women."""
    return people if people.shape[-2] == 2 else people.repeat(2, axis=-2) / 2
