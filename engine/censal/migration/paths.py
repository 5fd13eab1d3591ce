"""The level of future net migration, for all the areas of a tree at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from censal.constraints.hierarchy import Hierarchy
from censal.numerics.arrays import Floats, divide
from censal.trends.paths import progress

# Gains taper off between these multiples of an area's size at the launch.
GAINS_TAPER = (3, 4)
# No area loses in a year more than this share of the least that it may still hold.
FASTEST_LOSS = 0.05
# Those who leave are young. For each tenth of its people that an area has lost, a natural
# decrease of 2% a year is allowed for.
_DECREASE_PER_SHARE_LOST = 0.2

# Chosen on the UN's countries and on the counties of the United States.
_MEMORY_HALF_LIFE, _FIRST_KEPT, _LEVEL_HALF_LIFE = 3, 0.85, 20
# Students and the retired go on moving, whatever the balance is.
_PATTERN_HALF_LIFE = 40
# Half the width of an 80% band, as a yearly rate: a floor, a share of the past rate, and the
# years in which it doubles.
_LEAST_ERROR, _ERROR_PER_RATE, _ERROR_DOUBLES = 0.004, 0.5, 30


@dataclass(frozen=True)
class Course:
    """A method. Times are in years from each area's launch, and those of the past are negative."""

    weight: Callable[[Floats, Floats], Floats]  # of a past period, from its start and its stop
    kept: Callable[[Floats], Floats]  # the share of the past level that is left
    target: float = 0  # which takes its place
    pattern_kept: Callable[[Floats], Floats] | None = None  # if it is not as the level


def _last(_: Floats, stop: Floats) -> Floats:
    return 1.0 * (stop == 0)


def auto(_: Floats) -> Course:
    return Course(
        lambda start, stop: 2 ** (stop / _MEMORY_HALF_LIFE) - 2 ** (start / _MEMORY_HALF_LIFE),
        lambda ahead: _FIRST_KEPT * 0.5 ** (ahead / _LEVEL_HALF_LIFE),
        pattern_kept=lambda ahead: _FIRST_KEPT * 0.5 ** (ahead / _PATTERN_HALF_LIFE),
    )


def constant(_: Floats) -> Course:
    return Course(_last, np.ones_like)


def average(_: Floats, base_years: float | None) -> Course:
    first = -(base_years or np.inf)
    return Course(lambda start, stop: (stop - np.maximum(start, first)).clip(0), np.ones_like)


def fading(_: Floats, half_life_years: float) -> Course:
    return Course(_last, lambda ahead: 0.5 ** (ahead / half_life_years))


def linear(launch: Floats, target: float, target_year: int) -> Course:
    return Course(_last, lambda ahead: 1 - progress(ahead, target_year + 0.5 - launch), target)


@dataclass(frozen=True)
class Sizes:
    """Each area's people, or NaN: at the launch; now, counting migration alone; and at the least,
    if deaths outnumber births too.
    """

    first: Floats
    now: Floats
    least: Floats

    def after(self, net: Floats, years: Floats) -> "Sizes":
        lost = (1 - divide(self.now, self.first, 1)).clip(0)
        left = self.least * np.exp(-_DECREASE_PER_SHARE_LOST * lost * years)
        return Sizes(self.first, (self.now + net * years).clip(0), (left + net * years).clip(0))

    def of_parents(self, tree: Hierarchy) -> "Sizes":
        return Sizes(*tree.totals(np.column_stack([self.first, self.now, self.least])).T)

    def flow(self, yearly: Floats, as_rates: bool) -> tuple[Floats, Floats]:
        """A year's net migrants, of which there would be `yearly` at the first size; and the share
        of them that the bounds leave, which is 1 where sizes are not known.
        """
        growth = divide(self.now, self.first, 0)
        flow = yearly * growth if as_rates else yearly
        losing = np.minimum(divide(FASTEST_LOSS * self.least, -flow, 1), 1)
        room = np.nan_to_num(
            np.where(flow < 0, losing, np.interp(growth, GAINS_TAPER, (1, 0))), nan=1
        )
        return flow * room, room


def balanced(
    net: Floats, wanted: Floats, stated: Floats, weights: Floats, tree: Hierarchy
) -> Floats:
    """Make the areas add up to each parent, from the smallest parents to the largest.

    The gap to a `stated` figure is shared out by `weights`, among the areas that no other has
    settled. A parent without one (NaN) has the figure `wanted` for it. That gap is closed only by
    cutting gains, or losses, so that it pushes no area further than it would have gone.
    """
    settled, is_stated = np.zeros(len(net)), ~np.isnan(stated)
    for ancestor in reversed(tree.levels):
        inside, total = ancestor >= 0, tree.sum_level(net, ancestor)
        gap = np.where(tree.sum_level(settled, ancestor) == 0, wanted - total, 0)
        excess = (-net * np.sign(gap[ancestor])).clip(0) * inside
        cut = divide(gap, tree.sum_level(excess, ancestor), 0).clip(-1, 1)[ancestor] * excess
        free = weights * (1 - settled) * inside
        share = divide(stated - total, tree.sum_level(free, ancestor), 0)[ancestor] * free
        net = net + np.where(inside & is_stated[ancestor], share, cut)
        settled = np.where(inside & is_stated[ancestor], 1, settled)
    return net


def margin(past_rate: Floats, ahead: Floats, interval: float) -> Floats:
    """Half the width of a band, as a yearly rate. Errors have about Laplace's distribution."""
    usual = (_LEAST_ERROR + _ERROR_PER_RATE * np.abs(past_rate)) * (1 + ahead / _ERROR_DOUBLES)
    return usual * np.log(1 - interval) / np.log(1 - 0.8)
