"""The ages of migrants who were given as a total: a user's pattern, or the standard one."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from censal.cohorts.age_tables import (
    YEARS,
    AgeTable,
    as_counts,
    check_sums,
    is_one,
    read_age_table,
    years_in,
)
from censal.cohorts.assumptions import KEYS, Assumption, Reader
from censal.cohorts.moves import Spread
from censal.cohorts.parts import Part
from censal.mortality.family import shipped_family
from censal.mortality.life_table import Conventions
from censal.mortality.separation import DEFAULT_FIRST_AGES
from censal.numerics.arrays import Floats, divide
from censal.tabular.cases import Cases, cases_of
from censal.tabular.columns import SEXES
from censal.vocabulary.age_lists import Ages, add_up, even_ages, starts

ALL_AGES = range(len(YEARS))
# Arrivals from outside are drawn from the stationary population with this life expectancy.
STANDARD_LIFE_EXPECTANCY = 70.0

_SINGLE_AGES = even_ages(1, int(YEARS[-1]))


def rogers_castro(age: Floats) -> Floats:
    """Migration rates by exact age, with the fundamental parameters of Rogers and Castro (1981)."""
    children = 0.02 * np.exp(-0.1 * age)
    workers = 0.06 * np.exp(-0.1 * (age - 20) - np.exp(-0.4 * (age - 20)))
    return children + workers + 0.003


@dataclass(frozen=True)
class Pattern:
    """Shares by sex and age that sum to 1 in each area; or, for counts `by_sex`, in each sex."""

    shares: Assumption
    standard_rates: Floats | None

    def arriving(self, time: float, by_sex: bool) -> Floats:
        shares = self.shares.at(time)
        if not by_sex:
            return shares
        # A sex that has no share takes the other's ages.
        of_sex = shares.sum(axis=2, keepdims=True)
        return np.where(of_sex > 0, divide(shares, of_sex), shares.sum(axis=1, keepdims=True))

    def leaving(self, time: float, by_sex: bool) -> Spread:
        """The standard is one of rates, so it draws leavers from the people who are there."""
        fixed, rates = self.arriving(time, by_sex), self.standard_rates

        def spread(present: Floats) -> Floats:
            if rates is None:
                return fixed
            expected = np.vecdot(present, rates)[..., None]
            in_all = expected if by_sex else expected.sum(axis=1, keepdims=True)
            shares = present * rates
            shares /= np.where(in_all > 0, in_all, 1)
            return shares if in_all.all() else np.where(in_all > 0, shares, fixed)

        return spread


def read_pattern(migration: Part, reader: Reader) -> Pattern:
    ages, rates = reader.base.ages, None
    if given := migration.tables.get("pattern"):
        table = read_age_table(given, "share", KEYS, ALL_AGES)
        cases, shares = sexes_side_by_side(table.cases, counts_by_step(table, ages))
        by_sex = shares.sum(axis=2)
        sums = by_sex.sum(axis=1)
        check_sums(given.name, cases, sums, is_one(sums) | is_one(by_sex).all(axis=1))
    else:
        at_risk, shares = (add_up(values, _SINGLE_AGES, ages) for values in _standard())
        cases, rates = Cases(pd.DataFrame(index=[0])), shares / at_risk
    shares = np.broadcast_to(shares, (len(cases), len(SEXES), len(ages)))
    shares = shares / shares.sum(axis=(1, 2), keepdims=True)
    name = given.name if given else migration.path
    return Pattern(reader.match(name, cases, shares, by_sex=False), rates)


def counts_by_step(table: AgeTable, ages: Ages) -> Floats:
    """Split a closed group evenly, and an open one as the standard's migrants thin out with age."""
    _, migrants = _standard()
    is_open = np.isinf([label.stop for label in table.labels])[:, None]
    return table.values @ as_counts(years_in(table.labels) * np.where(is_open, migrants, 1), ages)


def sexes_side_by_side(cases: Cases, values: Floats) -> tuple[Cases, Floats]:
    """Turn the key `sex` into the second axis, of length 1 if there is no such key."""
    if "sex" not in cases.keys:
        return cases, values[:, None]
    merged, row = cases_of(cases.keys, [name for name in cases.keys.columns if name != "sex"])
    by_sex = np.zeros((len(merged), len(SEXES), values.shape[1]))
    by_sex[row, (cases.keys["sex"] == "male").to_numpy(int)] = values
    return merged, by_sex


@cache
def _standard() -> tuple[Floats, Floats]:
    """The standard population by single year of age, and its migrants."""
    both_sexes = np.array([0.5])
    mx = shipped_family().rates(np.array([STANDARD_LIFE_EXPECTANCY]), both_sexes, _SINGLE_AGES)
    table = Conventions(both_sexes, DEFAULT_FIRST_AGES).from_rates(mx, _SINGLE_AGES)
    at_risk = table.person_years[0]
    return at_risk, at_risk * rogers_castro(starts(_SINGLE_AGES) + 0.5)
