"""A family of model life tables by sex, indexed by life expectancy at birth.

    log mx = level(x, e0) + slope(x, e0) × log(q / the q that is usual at e0)

where q, infant or child mortality, is optional. Each term is a broken line in e0. The corners are
in `family.csv`, fitted to the UN's World Population Prospects 2019 by `fitting.fit_family`.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import resources

import numpy as np
import pandas as pd

from censal.mortality.life_table import Conventions
from censal.mortality.regrouping import regroup
from censal.mortality.separation import DEFAULT_FIRST_AGES
from censal.numerics.arrays import Floats
from censal.vocabulary.age_lists import Ages, abridged_ages

MODEL_AGES = abridged_ages(100)
LEVELS = np.array([30.0, 50, 65, 75, 85])
# Each optional input, and the age before which its deaths fall.
EARLY_MORTALITY = {"infant_mortality": 1, "child_mortality": 5}
TERMS = ("level", *EARLY_MORTALITY)
# Few populations lie further from the usual early mortality, so the slopes say nothing there.
FURTHEST_LOG_RATIO = 1.0

_SEX_OF_CORNER = np.repeat([0.0, 1.0], len(LEVELS))


def level_weights(life_expectancy: Floats) -> Floats:
    """The weight of each of LEVELS in a broken line, carried straight on beyond its ends."""
    upper = np.searchsorted(LEVELS, life_expectancy).clip(1, len(LEVELS) - 1)
    share = ((life_expectancy - LEVELS[upper - 1]) / np.diff(LEVELS)[upper - 1])[:, None]
    corners = np.eye(len(LEVELS))
    return (1 - share) * corners[upper - 1] + share * corners[upper]


@dataclass(frozen=True, eq=False)
class Family:
    """For each of TERMS, a row per sex and level, and a column for each of MODEL_AGES."""

    terms: dict[str, Floats]

    @classmethod
    def of(cls, coefficients: pd.DataFrame) -> "Family":
        rows = coefficients.sort_values(["sex", "life_expectancy"])
        labels = [age.label for age in MODEL_AGES]
        return cls({term: rows[rows["term"] == term][labels].to_numpy() for term in TERMS})

    def rates(self, life_expectancy: Floats, male: Floats, ages: Ages) -> Floats:
        """The usual death rates at each life expectancy, which they give only roughly."""
        return np.exp(_weights(life_expectancy, male) @ _in_groups(self, ages)["level"])

    def excess(self, term: str, dying: Floats, life_expectancy: Floats, male: Floats) -> Floats:
        """The log of infant or child mortality over what is usual at each life expectancy."""
        rates = self.rates(life_expectancy, male, MODEL_AGES)
        usual = Conventions(male, DEFAULT_FIRST_AGES).from_rates(rates, MODEL_AGES)
        ratio = dying / usual.dying_between(0, EARLY_MORTALITY[term])
        return np.log(ratio).clip(-FURTHEST_LOG_RATIO, FURTHEST_LOG_RATIO)

    def tilt(
        self, term: str, dying: Floats, life_expectancy: Floats, male: Floats, ages: Ages
    ) -> Floats:
        """The factor by which this infant or child mortality moves the usual rate at each age."""
        weights = _weights(life_expectancy.clip(LEVELS[0], LEVELS[-1]), male)
        excess = self.excess(term, dying, life_expectancy, male)
        return np.exp(weights @ _in_groups(self, ages)[term] * excess[:, None])


@cache
def shipped_family() -> Family:
    with resources.files("censal.mortality").joinpath("family.csv").open("rb") as text:
        return Family.of(pd.read_csv(text, comment="#"))


def _weights(life_expectancy: Floats, male: Floats) -> Floats:
    weights = level_weights(life_expectancy)
    return np.hstack([weights * (1 - male[:, None]), weights * male[:, None]])


@lru_cache(maxsize=32)
def _in_groups(family: Family, ages: Ages) -> dict[str, Floats]:
    """The terms for other age groups, from the life tables at the corners."""
    conventions = Conventions(_SEX_OF_CORNER, DEFAULT_FIRST_AGES)

    def regrouped(log_rates: Floats) -> Floats:
        table = conventions.from_rates(np.exp(log_rates), MODEL_AGES)
        return np.log(regroup(table, ages, conventions).mx)

    corners = family.terms["level"]
    level = regrouped(corners)
    slopes = {term: regrouped(corners + family.terms[term]) - level for term in EARLY_MORTALITY}
    return {"level": level, **slopes}
