"""Kernels that split age groups into single years.

The multipliers are those tabulated in Shryock and Siegel, The Methods and Materials of Demography.
Each row makes one single year from neighbouring five-year groups.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from censal.numerics.arrays import Floats


@dataclass(frozen=True)
class Multipliers:
    """Panels for the youngest groups and for a central one. The oldest mirror the youngest."""

    youngest: Floats
    central: Floats

    @property
    def groups_needed(self) -> int:
        return self.youngest.shape[1]

    def matrix(self, groups: int) -> Floats:
        """The weight of each of so many groups in each single year: (years, groups)."""
        weights = np.zeros((5 * groups, groups))
        years, used = self.youngest.shape
        weights[:years, :used] = self.youngest
        weights[-years:, -used:] = self.youngest[::-1, ::-1]
        reach = years // 5
        for group in range(reach, groups - reach):
            weights[5 * group : 5 * group + 5, group - reach : group + reach + 1] = self.central
        return weights


SPRAGUE = Multipliers(
    np.array(
        [
            [0.3616, -0.2768, 0.1488, -0.0336],
            [0.2640, -0.0960, 0.0400, -0.0080],
            [0.1840, 0.0400, -0.0320, 0.0080],
            [0.1200, 0.1360, -0.0720, 0.0160],
            [0.0704, 0.1968, -0.0848, 0.0176],
            [0.0336, 0.2272, -0.0752, 0.0144],
            [0.0080, 0.2320, -0.0480, 0.0080],
            [-0.0080, 0.2160, -0.0080, 0.0000],
            [-0.0160, 0.1840, 0.0400, -0.0080],
            [-0.0176, 0.1408, 0.0912, -0.0144],
        ]
    ),
    np.array(
        [
            [-0.0128, 0.0848, 0.1504, -0.0240, 0.0016],
            [-0.0016, 0.0144, 0.2224, -0.0416, 0.0064],
            [0.0064, -0.0336, 0.2544, -0.0336, 0.0064],
            [0.0064, -0.0416, 0.2224, 0.0144, -0.0016],
            [0.0016, -0.0240, 0.1504, 0.0848, -0.0128],
        ]
    ),
)
KARUP_KING = Multipliers(
    np.array(
        [
            [0.344, -0.208, 0.064],
            [0.248, -0.056, 0.008],
            [0.176, 0.048, -0.024],
            [0.128, 0.104, -0.032],
            [0.104, 0.112, -0.016],
        ]
    ),
    np.array(
        [
            [0.064, 0.152, -0.016],
            [0.008, 0.224, -0.032],
            [-0.024, 0.248, -0.024],
            [-0.032, 0.224, 0.008],
            [-0.016, 0.152, 0.064],
        ]
    ),
)
# Beers's "ordinary" formula. His "modified" one smooths, and so does not keep the groups.
BEERS = Multipliers(
    np.array(
        [
            [0.3333, -0.1636, -0.0210, 0.0796, -0.0283],
            [0.2595, -0.0780, 0.0130, 0.0100, -0.0045],
            [0.1924, 0.0064, 0.0184, -0.0256, 0.0084],
            [0.1329, 0.0844, 0.0054, -0.0356, 0.0129],
            [0.0819, 0.1508, -0.0158, -0.0284, 0.0115],
            [0.0404, 0.2000, -0.0344, -0.0128, 0.0068],
            [0.0093, 0.2268, -0.0402, 0.0028, 0.0013],
            [-0.0108, 0.2272, -0.0248, 0.0112, -0.0028],
            [-0.0198, 0.1992, 0.0172, 0.0072, -0.0038],
            [-0.0191, 0.1468, 0.0822, -0.0084, -0.0015],
        ]
    ),
    np.array(
        [
            [-0.0117, 0.0804, 0.1570, -0.0284, 0.0027],
            [-0.0020, 0.0160, 0.2200, -0.0400, 0.0060],
            [0.0050, -0.0280, 0.2460, -0.0280, 0.0050],
            [0.0060, -0.0400, 0.2200, 0.0160, -0.0020],
            [0.0027, -0.0284, 0.1570, 0.0804, -0.0117],
        ]
    ),
)


def split_by_multipliers(groups: Floats, multipliers: Multipliers) -> Floats:
    """Single years from five-year groups (cases, groups). Some may come out negative."""
    return groups @ multipliers.matrix(groups.shape[1]).T


def split_monotone(groups: Floats, edges: Floats) -> Floats:
    """Single years from groups of any width, whose bounds are the exact ages `edges`.

    A monotone cubic (Fritsch and Butland's) is passed through the population under each bound.
    Since it never falls, no year is negative.
    """
    under = np.pad(groups.cumsum(axis=1), ((0, 0), (1, 0)))
    with np.errstate(all="ignore"):  # scipy takes the reciprocal of slopes that may be tiny
        curve = PchipInterpolator(edges, under, axis=1)
    return np.diff(curve(np.arange(edges[0], edges[-1] + 1)), axis=1).clip(0)
