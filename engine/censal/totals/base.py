"""What the kernel of a totals method takes and returns.

A kernel works on all areas at once. Where its curve does not exist for an area it returns NaN,
and leaves the choice of a stand-in to its caller.
"""

from dataclasses import dataclass, field

import numpy as np

from censal.numerics.arrays import Floats, Ints, Mask
from censal.numerics.series import Series


@dataclass(frozen=True)
class Base:
    """The censuses that a method may use, and the dates that it is asked for.

    Times are years since the latest of an area's base censuses, its launch. An area with too few
    censuses has NaN on the left.
    """

    times: Floats  # (areas, censuses), none above zero
    values: Floats  # (areas, censuses): persons, or shares of the parent
    years: Floats  # (areas, dates): the times wanted
    launch_year: Floats  # (areas, 1)
    parent: Ints  # (areas,): the same number for siblings
    parent_values: Floats  # (areas, censuses): the parent's total at each census
    parent_targets: Floats  # (areas, dates): the parent's total at each time wanted
    growth_rates: Series | None  # birth − death + migration rate, by period

    @property
    def launch(self) -> Floats:
        """The value at the latest base census: (areas, 1)."""
        return self.values[:, -1:]


@dataclass(frozen=True)
class Path:
    """A method's values (areas, dates), and its fitted constants, one per area."""

    values: Floats
    parameters: dict[str, Floats] = field(default_factory=dict)
    oscillates: Mask | np.bool_ = np.False_
