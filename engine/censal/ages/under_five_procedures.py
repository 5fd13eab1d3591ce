"""Moya's five procedures for the ages 0 to 4, and their entries in the catalogue.

Each gives weights (cases, 5), by which the group is shared out. Periods are five years long, and
period 0 is the one that ends on the date of the group.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from censal.ages.under_five_inputs import AGES, Inputs
from censal.numerics.arrays import Floats, divide
from censal.numerics.graduation import KARUP_KING, SPRAGUE
from censal.vocabulary.methods import Method, Option

# The weight of periods -1, 0 and 1 in the year in which each age was born: linear interpolation
# between the middles of the periods.
_YEAR_OF_BIRTH = np.array([[0, 0, 0, 0.2, 0.4], [0.6, 0.8, 1, 0.8, 0.6], [0.4, 0.2, 0, 0, 0]])
_AROUND = (-1, 0, 1)


def lotka(inputs: Inputs, births: str, survival: str, growth_rate: float | None) -> Floats:
    """Procedure I: each age is the births of its year, times their survival."""
    if births == "geometric":
        yearly = (1 + _growth_of_births(inputs, growth_rate)) ** -AGES
    else:
        periods = np.column_stack([inputs.births(period) for period in _AROUND])
        yearly = periods @ KARUP_KING.central[::-1].T
    if survival == "period":
        return yearly * inputs.person_years(0, AGES)
    infancy = np.hstack([inputs.person_years(period, AGES[:1]) for period in _AROUND])
    latest = _in_last_year(inputs.person_years(0, AGES), inputs.person_years(1, AGES))
    return yearly * (infancy @ _YEAR_OF_BIRTH) * divide(latest, latest[:, :1])


def infant_cohort(inputs: Inputs) -> Floats:
    """Procedure II: infants from the last year's births; the rest as they are five years on."""
    births = _in_last_year(inputs.own_births(0), inputs.own_births(1)) / 5
    infants = births * _in_last_year(inputs.infant_survival(0), inputs.infant_survival(1))
    later = inputs.five_years_on[:, 1:]
    shares = divide(later, later.sum(axis=1, keepdims=True))
    return np.column_stack([infants, (inputs.group - infants)[:, None] * shares])


def stable(inputs: Inputs, growth_rate: float | None) -> Floats:
    """Procedure III: the ages of a stable population that grows as the births do."""
    growth = _growth_of_births(inputs, growth_rate)
    return np.exp(-growth * (AGES + 0.5)) * inputs.person_years(0, AGES)


def reverse_survival(inputs: Inputs) -> Floats:
    """Procedure IV: those aged 5 to 9 five years on, with their dead restored."""
    survival = divide(inputs.person_years(1, AGES + 5), inputs.person_years(1, AGES))
    return divide(inputs.five_years_on, survival)


def sprague(inputs: Inputs) -> Floats:
    """Procedure V: Sprague's first panel, on the groups from 0-4 to 15-19."""
    return inputs.youngest_groups(SPRAGUE.groups_needed) @ SPRAGUE.youngest[:5].T


def _in_last_year(current: Floats, following: Floats) -> Floats:
    return 0.6 * current + 0.4 * following


def _growth_of_births(inputs: Inputs, stated: float | None) -> Floats:
    """The mean of the yearly rates into period 0 and out of it, as a column (Moya's 4 to 6)."""
    if stated is not None:
        return np.full((len(inputs.group), 1), stated)
    before, during, after = (inputs.births(period) for period in _AROUND)
    return ((divide(during, before) ** 0.2 + divide(after, during) ** 0.2) / 2 - 1)[:, None]


@dataclass(frozen=True, kw_only=True)
class Procedure(Method):
    family: str = "under five"
    weights: Callable[..., Floats]


_MOYA = "Moya (CELADE), Descomposición del grupo de menores de 5 años, procedure"
_GROWTH_RATE = Option(
    "growth_rate",
    "Yearly growth of births: 1% is 0.01. Left out, it comes from the births of three periods.",
    minimum=-0.5,
    maximum=0.5,
)
METHODS = (
    Procedure(
        name="lotka",
        needs="Births in three periods, or their growth rate; Lx at ages 0 to 4.",
        assumes="Each age is the survivors of one year's births.",
        reference=f"{_MOYA} I",
        options=(
            Option(
                "births",
                "Yearly births grow at a `geometric` rate, or are split by `karup_king`.",
                "geometric",
                ("geometric", "karup_king"),
            ),
            Option(
                "survival",
                "Use the life table of the `period`, or one `interpolated` among three periods.",
                "period",
                ("period", "interpolated"),
            ),
            _GROWTH_RATE,
        ),
        weights=lotka,
    ),
    Procedure(
        name="infant_cohort",
        needs="Births and L0 in the periods before and after; ages 5 to 9 five years on.",
        assumes="Infants come from the last year's births; ages 1 to 4 keep their proportions.",
        reference=f"{_MOYA} II",
        weights=infant_cohort,
    ),
    Procedure(
        name="stable",
        needs="Births in three periods, or their growth rate; Lx at ages 0 to 4.",
        assumes="The group has the ages of a stable population.",
        reference=f"{_MOYA} III",
        options=(_GROWTH_RATE,),
        weights=stable,
    ),
    Procedure(
        name="reverse_survival",
        needs="Ages 5 to 9 five years on; Lx at ages 0 to 9 for the period in between.",
        assumes="Migration does not change the proportions among the five cohorts.",
        reference=f"{_MOYA} IV",
        weights=reverse_survival,
    ),
    Procedure(
        name="sprague",
        needs="The groups from 0-4 to 15-19.",
        assumes="Ages are smooth from birth on. Moya finds this the least reliable.",
        reference=f"{_MOYA} V",
        weights=sprague,
    ),
)
