"""One step of the cohort-component method, for all areas at once (Arriaga, e).

People are arrays (origins, areas, sexes, ages). There is one origin, or two where migrants and
their descendants are kept apart, last. Rates have the same axes, of length 1 where they are shared.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from censal.cohorts.base import FEMALE
from censal.numerics.arrays import Floats, divide


@dataclass(frozen=True)
class VitalRates:
    years: int
    survival: Floats  # into each age group
    fertility: Floats  # (origins, areas, ages)
    sex_ratio: Floats  # (origins, areas)
    fertility_at_end: Floats


class Moved(NamedTuple):
    """By area: the net gain, and the emigrants who were assumed but were not there."""

    net: Floats | float = 0
    capped: Floats | float = 0

    def then(self, later: "Moved") -> "Moved":
        return Moved(self.net + later.net, self.capped + later.capped)


# Moves people in place: a step's time goes in passes over memory, and a copy would be one more.
Migrate = Callable[[Floats], Moved]


def nobody_moves(_: Floats) -> Moved:
    return Moved()


@dataclass(frozen=True)
class Step:
    people: Floats
    births: Floats  # (origins, areas)
    deaths: Floats
    moved: Moved


def advance(
    people: Floats,
    rates: VitalRates,
    migrate_early: Migrate,
    migrate_late: Migrate,
    late_arrivals_bear_children: bool,
) -> Step:
    """Age each cohort by one step, add the survivors of its births, and let people migrate.

    Early migration is done in `people` itself.
    """
    moved = migrate_early(people)
    alive, deaths = survive(people, rates.survival)

    at_end = alive
    if late_arrivals_bear_children:
        migrate_late(at_end := alive.copy())
    births = (
        rates.years * (bear(people, rates.fertility) + bear(at_end, rates.fertility_at_end)) / 2
    )
    girls = births / (1 + rates.sex_ratio)
    for sex, born in enumerate((girls, births - girls)):
        alive[..., sex, 0] = born * rates.survival[..., sex, 0]
        deaths += born * (1 - rates.survival[..., sex, 0])

    return Step(alive, births, deaths, moved.then(migrate_late(alive)))


def survive(people: Floats, survival: Floats) -> tuple[Floats, Floats]:
    """The survivors, one age group older, and the deaths. The first group is left empty."""
    onward = np.concatenate([survival[..., 1:], survival[..., -1:]], axis=-1)
    # Two views of one buffer, a cell apart, move every cohort up an age without copying it.
    buffer = np.empty(people.size + 1)
    by_new_age, by_old_age = buffer[:-1].reshape(people.shape), buffer[1:].reshape(people.shape)
    np.multiply(people, onward, out=by_old_age)
    by_new_age[..., -1] += by_old_age[..., -1]  # The open group keeps its own.
    by_new_age[..., 0] = 0
    dying = np.subtract(1, onward, out=onward)
    return by_new_age, np.vecdot(_cells(people), _cells(dying))


def bear(people: Floats, fertility: Floats) -> Floats:
    """The births that these women would have in a year."""
    ages = np.flatnonzero(fertility.any(axis=(0, 1)))
    fertile = slice(ages.min(initial=people.shape[-1]), ages.max(initial=0) + 1)
    return np.vecdot(people[..., FEMALE, fertile], fertility[..., fertile])


def total(people: Floats) -> Floats:
    return _cells(people).sum(axis=-1)


def everyone(people: Floats) -> Floats:
    """Add up the origins, without a copy if there is only one."""
    return people[0] if len(people) == 1 else people.sum(axis=0)


def resize(people: Floats, wanted: Floats) -> None:
    """Bring each cell to the size wanted, with the same mix of origins. Empty ones gain natives."""
    if len(people) == 1:
        people[0] = wanted
    else:
        people[-1] = wanted * divide(people[-1], everyone(people), 0)
        people[0] = wanted - people[-1]


def _cells(people: Floats) -> Floats:
    """Sexes and ages as one axis."""
    return people.reshape(*people.shape[:-2], -1)
