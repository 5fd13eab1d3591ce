"""Small populations: stand-ins for the rates that they cannot give, and the error of the rest."""

from functools import cache

import numpy as np

from censal.mortality.family import shipped_family
from censal.mortality.life_table import Conventions, LifeTable
from censal.mortality.separation import DEFAULT_FIRST_AGES
from censal.numerics.arrays import Floats, Mask, divide
from censal.vocabulary.age_lists import Ages, even_ages, widths

# An open group with a lower rate would live for over a thousand years.
LEAST_OPEN_RATE = 0.001
# With fewer, the standard error of life expectancy is some two years or more.
FEWEST_PERSON_YEARS = 5000

_CANDIDATES = np.arange(30, 90.1, 0.5)
_USUAL_LIFE_EXPECTANCY, _USUAL_SPREAD = 75, 10


def unusable(mx: Floats) -> Mask:
    """Rates that are unknown for want of exposure, or that would give an endless life."""
    unknown = np.isnan(mx)
    unknown[:, -1] |= mx[:, -1] < LEAST_OPEN_RATE
    return unknown


@cache
def longest_life(age: int) -> float:
    """Two years more than women have left at this age where they live to 95, as none yet do."""
    ages, women = even_ages(1, max(age, 100)), np.zeros(1)
    mx = shipped_family().rates(np.array([95.0]), women, ages)
    return 2 + float(Conventions(women, DEFAULT_FIRST_AGES).from_rates(mx, ages).ex[0, age])


def standard_errors(table: LifeTable, exposure: Floats, guessed: Mask) -> Floats:
    """Chiang's standard error of ex, with a term for the open group's rate.

    Var ex = Σ (li / lx)² (n − ai + ei+n)² qi² (1 − qi) / Di + (lw / lx)² / (Dw mw²)

    A `guessed` rate counts as if it rested on one death.
    """
    deaths = np.where(guessed, 1, table.mx * exposure)
    effect = table.ax.copy()
    effect[:, :-1] = (widths(table.ages) - table.ax[:, :-1] + table.ex[:, 1:]) * table.qx[:, :-1]
    effect[:, :-1] *= np.sqrt(1 - table.qx[:, :-1])
    terms = divide((table.lx * effect) ** 2, deaths, 0)
    return divide(np.sqrt(np.cumsum(terms[:, ::-1], axis=1)[:, ::-1]), table.lx)


def fill_from_model(mx: Floats, exposure: Floats, ages: Ages, male: Floats) -> Floats:
    """Replace unusable rates by those of the model table that best explains the other deaths.

    Deaths are taken as Poisson counts. A weak prior on the level decides where there are few.
    """
    missing = unusable(mx)
    filled = mx.copy()
    exposure = np.where(missing, 0, exposure)
    deaths = np.where(missing, 0, mx) * exposure
    prior = -0.5 * ((_CANDIDATES - _USUAL_LIFE_EXPECTANCY) / _USUAL_SPREAD) ** 2
    for sex in np.unique(male[missing.any(axis=1)]):
        rows = missing.any(axis=1) & (male == sex)
        model = shipped_family().rates(_CANDIDATES, np.full(len(_CANDIDATES), sex), ages)
        likelihood = deaths[rows] @ np.log(model).T - exposure[rows] @ model.T
        best = model[np.argmax(likelihood + prior, axis=1)]
        filled[rows] = np.where(missing[rows], best, mx[rows])
    return filled
