"""The ages of migrants who were given as a total: a user's pattern, or the standard one."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from censal.cohorts.assumptions import KEYS, Assumption, Reader, as_shares, is_one
from censal.cohorts.moves import Spread
from censal.cohorts.parts import Given, Part
from censal.migration.rogers_castro import rogers_castro
from censal.mortality.family import shipped_family
from censal.mortality.life_table import Conventions
from censal.mortality.separation import DEFAULT_FIRST_AGES
from censal.numerics.arrays import Floats, any_by_row, divide
from censal.tabular.columns import SEXES
from censal.tabular.cube import Cube
from censal.tabular.keys import Keys
from censal.tabular.reading import EVERY_AGE, read_figures
from censal.vocabulary.age_lists import YEARS, Ages, add_up, even_ages, starts

# Arrivals from outside are drawn from the stationary population with this life expectancy.
STANDARD_LIFE_EXPECTANCY = 70.0

_SINGLE_AGES = even_ages(1, int(YEARS[-1]))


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
        counts = counts_by_step(given, "share", KEYS, ages).by_sex(absent=0)
        pattern = as_shares(counts, ~any_by_row(~is_one(counts.values.sum(axis=2))))
    else:
        at_risk, migrants = (add_up(values, _SINGLE_AGES, ages) for values in _standard())
        pattern = Cube(migration.path, Keys({}, 1), migrants[None, None] / migrants.sum(), ages)
        rates = migrants / at_risk
    if not pattern.has_sexes:
        pattern = pattern.holding(pattern.values / len(SEXES))
    return Pattern(reader.rates(pattern), rates)


def counts_by_step(
    given: Given, column: str, keys: tuple[str, ...], ages: Ages, gapless: range = EVERY_AGE
) -> Cube:
    """Split a closed group evenly, and an open one as the standard's migrants thin out with age."""
    counts = read_figures(given.frame, given.name, column, keys, gapless=gapless, absent=0)
    _, migrants = _standard()
    is_open = np.isinf([age.stop for age in counts.ages])[:, None]
    return counts.spread_over(ages, np.where(is_open, migrants, 1))


@cache
def _standard() -> tuple[Floats, Floats]:
    """The standard population by single year of age, and its migrants."""
    both_sexes = np.array([0.5])
    mx = shipped_family().rates(np.array([STANDARD_LIFE_EXPECTANCY]), both_sexes, _SINGLE_AGES)
    table = Conventions(both_sexes, DEFAULT_FIRST_AGES).from_rates(mx, _SINGLE_AGES)
    at_risk = table.person_years[0]
    return at_risk, at_risk * rogers_castro(starts(_SINGLE_AGES) + 0.5)
