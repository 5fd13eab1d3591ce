"""Carry cohorts from date to date (Janer and García de Colón 1958, method 8).

People are held by time of birth, in slices so thin that each lies within one age group at every
date. A chain thus never mixes cohorts, as it would if it spread each year's groups evenly again.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from censal.estimates.lexis import cover_deficits
from censal.estimates.registers import Register
from censal.numerics.arrays import Floats, Ints, Mask, check_size, divide
from censal.vocabulary.ages import AgeGroup

SIGNS = {"births": 1, "deaths": -1, "net_migration": 1}
# Times of birth that agree to this many decimals of a year are one.
_DECIMALS = 8
# A deficit smaller than this is float noise.
_NOISE = 1e-6


@dataclass(frozen=True)
class Chain:
    """The steps between dates. Each array is (areas, steps, sexes, ages at the step's end)."""

    start: Floats  # the same cohorts, at the start of the step
    flows: dict[str, Floats]  # by name in SIGNS
    end: Floats
    repaired: Mask  # It had a deficit, or covered another group's.


def carry_forward(
    population: Floats,
    ages: Sequence[AgeGroup],
    times: Floats,
    registers: Mapping[str, Register],
    control: Callable[[Floats, int], Floats],
) -> Chain:
    """Carry a population (areas, sexes, ages) from the first of `times` through the others.

    `control` has the last word on each step's result, before the next step starts from it.
    """
    edges = np.round(times[:, None] - [age.start for age in ages], _DECIMALS)
    births = np.unique(edges)[::-1]
    # The last slice holds all who were in the open group from the start.
    births = np.append(births, births[-1] - 200)
    check_size((*population.shape[:2], len(births)), "population")
    check_size((len(times), *population.shape), "population")
    middles, widths = (births[:-1] + births[1:]) / 2, -np.diff(births)

    def group_at(step: int) -> Ints:
        """The age group of each slice; -1 if it is not yet born."""
        return np.searchsorted(-edges[step], -middles) - 1

    slices = _fit_slices(
        np.zeros((*population.shape[:2], len(widths))), population, group_at(0), widths
    )
    shape = (len(population), len(times) - 1, *population.shape[1:])
    flows = {name: np.zeros(shape) for name in SIGNS}
    chain = Chain(np.zeros(shape), flows, np.zeros(shape), np.zeros(shape, dtype=bool))
    for step in range(len(times) - 1):
        group = group_at(step + 1)
        chain.start[:, step] = _by_group(slices, group)
        for name, register in registers.items():
            events = register.by_cohort(times[step], times[step + 1], births)
            flows[name][:, step] = _by_group(events, group)
            slices += SIGNS[name] * events
        balance = _by_group(slices, group)
        covered = cover_deficits(balance)
        chain.repaired[:, step] = np.abs(covered - balance) > _NOISE
        chain.end[:, step] = control(covered, step)
        slices = _fit_slices(slices.clip(0), chain.end[:, step], group, widths)
    return chain


def _by_group(slices: Floats, group: Ints) -> Floats:
    """Add up slices, which are in order of age, into their groups."""
    return np.add.reduceat(slices, np.searchsorted(group, np.arange(group[-1] + 1)), axis=-1)


def _fit_slices(slices: Floats, totals: Floats, group: Ints, widths: Floats) -> Floats:
    """Scale slices to their groups' totals. A group whose slices are empty is spread evenly."""
    held = _by_group(slices, group)
    evenly = widths / _by_group(widths, group)[group]
    shares = np.where((held > _NOISE)[..., group], divide(slices, held[..., group]), evenly)
    return np.where(group >= 0, shares * totals[..., group], 0)
