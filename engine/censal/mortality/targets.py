"""Life tables that have a given life expectancy, and perhaps a given infant or child mortality."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from censal.mortality.family import EARLY_MORTALITY, Family
from censal.mortality.life_table import Conventions, LifeTable
from censal.numerics.arrays import Floats, Ints, Mask
from censal.numerics.roots import find_roots
from censal.numerics.threads import in_blocks
from censal.vocabulary.age_lists import Ages, starts

LOWEST_LIFE_EXPECTANCY, HIGHEST_LIFE_EXPECTANCY = 20, 100
UNREACHABLE = (
    "No life table has this life expectancy together with the infant or child mortality, or the "
    "base table, that goes with it. Change one of them."
)
# Rates are scaled by at most e to this power, either way.
_FURTHEST_SHIFT = 7.0


@dataclass(frozen=True)
class Targets:
    """A value per table. `early` has some of EARLY_MORTALITY, with NaN where one is not given."""

    life_expectancy: Floats
    early: dict[str, Floats]

    def take(self, rows: Ints) -> "Targets":
        return Targets(self.life_expectancy[rows], {k: v[rows] for k, v in self.early.items()})

    def missed_by(self, table: LifeTable) -> Mask:
        missed = np.abs(table.life_expectancy - self.life_expectancy) > 1e-4
        for term, dying in self.early.items():
            met = np.isclose(table.dying_between(0, EARLY_MORTALITY[term]), dying, rtol=1e-4)
            missed |= ~met & ~np.isnan(dying)
        return missed


def model_table(
    targets: Targets, ages: Ages, conventions: Conventions, family: Family
) -> LifeTable:
    """The family's table for each target. Child mortality tells more of its shape than infant."""
    e0, male = targets.life_expectancy, conventions.male
    tilt = np.ones((len(e0), 1))
    for term, dying in targets.early.items():
        tilt = np.where(np.isnan(dying)[:, None], tilt, family.tilt(term, dying, e0, male, ages))
    return _meet(family.rates(e0, male, ages) * tilt, targets, ages, conventions)


def bend(base: LifeTable, targets: Targets, conventions: Conventions, family: Family) -> LifeTable:
    """Move each rate of `base` as the family's moves between the two life expectancies.

    So the base keeps what is peculiar to it, and child mortality falls faster than that of the old.
    """
    own = base.life_expectancy.clip(LOWEST_LIFE_EXPECTANCY, HIGHEST_LIFE_EXPECTANCY)
    usual = partial(family.rates, male=conventions.male, ages=base.ages)
    moved = base.mx * usual(targets.life_expectancy) / usual(own)
    return _meet(moved, targets, base.ages, conventions)


def scaled_to(table: LifeTable, life_expectancy: Floats, conventions: Conventions) -> LifeTable:
    """Multiply all of a table's rates by the one factor that gives this life expectancy."""
    return _meet(table.mx, Targets(life_expectancy, {}), table.ages, conventions)


def _meet(mx: Floats, targets: Targets, ages: Ages, conventions: Conventions) -> LifeTable:
    """Meet each target in turn, youngest first, by the ages that no earlier target has settled."""
    free = np.ones(mx.shape, dtype=bool)
    for term, dying in targets.early.items():
        stop = EARLY_MORTALITY[term]
        young = ~np.isnan(dying)[:, None] & (starts(ages) < stop)
        measure = partial(LifeTable.dying_between, start=0, stop=stop)
        mx = _scale(mx, free & young, measure, dying, ages, conventions)
        free &= ~young
    e0 = targets.life_expectancy
    mx = _scale(mx, free, lambda table: table.life_expectancy, e0, ages, conventions)
    return conventions.from_rates(mx, ages)


def _scale(
    mx: Floats,
    free: Mask,
    measure: Callable[[LifeTable], Floats],
    target: Floats,
    ages: Ages,
    conventions: Conventions,
) -> Floats:
    """Scale each table's free rates until `measure` is on target, or as near as it can be."""

    def solved(block: slice) -> Floats:
        rates, moves, male, wanted = mx[block], free[block], conventions.male[block], target[block]

        def scaled(shift: Floats, rows: Ints) -> Floats:
            return rates[rows] * np.where(moves[rows], np.exp(shift)[:, None], 1)

        def miss(shift: Floats, rows: Ints) -> Floats:
            table = replace(conventions, male=male[rows]).from_rates(scaled(shift, rows), ages)
            return np.nan_to_num(measure(table) / wanted[rows] - 1)

        return scaled(find_roots(miss, len(rates), _FURTHEST_SHIFT), np.arange(len(rates)))

    return in_blocks(solved, len(mx), len(ages))
