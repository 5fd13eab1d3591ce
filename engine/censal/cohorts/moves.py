"""Kernels of migration, which move people in place. Nobody leaves who is not there."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from censal.cohorts.step import Moved, everyone, resize, total
from censal.numerics.arrays import Floats, Ints, divide, group_sums

# So many areas' rates of staying fit in the processor's cache.
_BLOCK_AREAS = 256

# From the people present, to the share of a count of leavers that each sex and age gives.
Spread = Callable[[Floats], Floats]


@dataclass(frozen=True)
class NetCounts:
    """Net migrants: (areas or 1, sexes, ages)."""

    counts: Floats

    @cached_property
    def _by_area(self) -> Floats:
        return total(self.counts)

    def __call__(self, people: Floats) -> Moved:
        if len(people) == 1:
            people += self.counts
            capped = _raise_to_zero(people[0])
        else:
            stayers = everyone(people) + np.minimum(self.counts, 0)
            capped = _raise_to_zero(stayers)
            _settle(people, stayers, np.maximum(self.counts, 0))
        return Moved(self._by_area + capped, capped)


@dataclass(frozen=True)
class NetShares:
    """Net migrants as a share of the people present: (areas or 1, sexes, ages)."""

    shares: Floats

    def __call__(self, people: Floats) -> Moved:
        return NetCounts(self.shares * everyone(people))(people)


@dataclass(frozen=True)
class NetTotals:
    """Net migrants of no stated age. Those who leave are drawn from the people present."""

    totals: Floats  # (areas or 1, sexes): each sex's own if `by_sex`, or else that of both
    by_sex: bool
    arriving: Floats  # The share of a total that arrives at each sex and age
    leaving_rates: Floats  # by age, at any level

    @cached_property
    def _arrivals(self) -> Floats:
        return np.maximum(self.totals, 0)[..., None] * self.arriving

    @cached_property
    def _net(self) -> Floats:
        return self.totals * self.arriving.sum(axis=-1)

    def __call__(self, people: Floats) -> Moved:
        present = everyone(people)
        expected = np.vecdot(present, self.leaving_rates)
        if not self.by_sex:
            expected = _both_sexes(expected)[:, None]
        level = divide(np.maximum(-self.totals, 0), expected, 0)

        capped = _both_sexes(np.where(expected > 0, 0, np.maximum(-self._net, 0)))
        short = np.unique(np.nonzero(level * self.leaving_rates.max() > 1)[0])
        excess = np.maximum(level[short, :, None] * self.leaving_rates - 1, 0)
        capped[short] += (present[short] * excess).sum(axis=(1, 2))

        for start in range(0, len(present), _BLOCK_AREAS):
            block = slice(start, start + _BLOCK_AREAS)
            staying = np.einsum("as,x->asx", -level[block], self.leaving_rates)
            staying += 1
            people[:, block] *= np.maximum(staying, 0) if len(short) else staying
        people[-1] += self._arrivals
        return Moved(_both_sexes(self._net) + capped, capped)


@dataclass(frozen=True)
class Flows:
    """Moves between pairs of areas. Where an origin runs short, its destinations all get less."""

    origin: Ints
    destination: Ints
    counts: Floats  # (pairs, sexes or 1, ages or 1)
    leaving: Spread  # over the axes that the counts lack

    def __call__(self, people: Floats) -> Moved:
        present = everyone(people)
        shares = self.leaving(present)
        wanted = group_sums(self.counts, self.origin, len(present)) * shares
        wanted = np.broadcast_to(wanted, present.shape)
        departures = np.minimum(wanted, present)
        arrivals = self._deliver(shares * divide(departures, wanted, 0))
        _settle(people, present - departures, arrivals)
        return Moved(total(arrivals) - total(departures), total(wanted - departures))

    def _deliver(self, per_count: Floats) -> Floats:
        areas, sexes, _ = per_count.shape
        if self.counts.shape[-1] > 1:
            return group_sums(self.counts * per_count[self.origin], self.destination, areas)
        # A sparse product spares an array of every pair by every age.
        by_sex = np.broadcast_to(self.counts[..., 0], (len(self.counts), sexes)).T
        pairs = (self.destination, self.origin)
        matrices = [sparse.coo_array((counts, pairs), shape=(areas, areas)) for counts in by_sex]
        delivered = [matrix.tocsr() @ per_count[:, sex] for sex, matrix in enumerate(matrices)]
        return np.stack(delivered, axis=1)


def _both_sexes(by_sex: Floats) -> Floats:
    return by_sex[:, 0] + by_sex[:, 1]


def _raise_to_zero(people: Floats) -> Floats:
    """Raise negative cells to zero, and return what that adds to each area."""
    cells = np.flatnonzero(people < 0)
    lacking = -people.take(cells)
    people.put(cells, 0)
    return group_sums(lacking, cells // people[0].size, len(people))


def _settle(people: Floats, stayers: Floats, arrivals: Floats) -> None:
    """Natives and earlier migrants leave alike. Arrivals join the migrants."""
    resize(people, stayers)
    people[-1] += arrivals
