"""A small area's rates: its parent's, times a differential that is shrunk and then converges."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from censal.numerics.arrays import Floats, Ints, divide, group_sums
from censal.numerics.shrinkage import shrink_effect
from censal.trends.paths import progress

DEFAULT_CONVERGENCE_YEARS = 40
# What a differential is taken to vary by, where no sibling shows how much.
_LONE_VARIANCE = 0.15**2
# A register that lacks an area's events does not mean that it has none.
DIFFERENTIAL_LIMITS = (0.25, 4)


def shrunk_differentials(observed: Floats, expected: Floats, nests: Sequence[Ints]) -> Floats:
    """Each area's observed over expected events, less what chance explains.

    `nests` number the groups that hold each area, from the widest, whose rates gave `expected`, to
    the narrowest. Each group's ratio is shrunk toward that of the one around it. Ratios are taken
    relative to the widest group's, so a register that misses a like share everywhere does no harm.
    """
    area = np.arange(len(observed))
    _, widest = np.unique(nests[0], return_inverse=True)
    has_siblings = np.bincount(widest, expected > 0)[widest] > 1
    overall = divide(group_sums(observed, widest), group_sums(expected, widest), 0)[widest]
    expected = expected * np.where(has_siblings, overall, 1)

    differential, outer = np.ones(len(area)), widest
    for nest in (*nests[1:], area):
        _, first, inner = np.unique(outer * (nest.max() + 1) + nest, True, True)
        due = group_sums(expected * differential, inner)
        lone = _LONE_VARIANCE if nest is area else 0
        effect = shrink_effect(group_sums(observed, inner) - due, due, outer[first], lone)
        differential, outer = differential * (1 + effect[inner]), inner
    differential = differential.clip(*DIFFERENTIAL_LIMITS)
    # Shrinking the small areas more than the large would otherwise move the parent's total.
    mean = divide(group_sums(expected * differential, widest), group_sums(expected, widest), 1)
    return np.where(has_siblings & (expected > 0), differential / mean[widest], differential)


@dataclass(frozen=True)
class Differentials:
    observed: Floats  # by area
    expected: Floats
    shrunk: Floats
    measured_at: float
    convergence_years: float

    def at(self, times: Floats) -> Floats:
        """The factor on the parent's rates, which goes to 1 in a straight line: (areas, times)."""
        left = 1 - progress(times - self.measured_at, self.convergence_years)
        return 1 + (self.shrunk[:, None] - 1) * left
