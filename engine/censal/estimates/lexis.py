"""The geometry of the Lexis diagram (Janer and García de Colón 1958, method 8).

Registers count events in rectangles of age and time, and people move along diagonals. These
kernels say what share of a rectangle lies on each side of a diagonal.
"""

import numpy as np

from censal.numerics.arrays import Floats, divide

# The usual share of a year's infant deaths that are of children born in it.
DEFAULT_SEPARATION_FACTOR = 0.8


def share_born_after(
    born: Floats,
    start: Floats | float,
    stop: Floats | float,
    youngest: Floats,
    width: Floats,
    power: Floats | float = 1.0,
) -> Floats:
    """Of the events from `start` to `stop`, at ages from `youngest` over `width` years, the share
    that befell people who were born after the time `born`. The arguments broadcast.

    Events are even in time. A fraction u of the way through the ages, u^power of them have
    happened, so that 1 spreads them evenly. Births are events at age 0 of no width.
    """

    def swept(time: Floats | float) -> Floats:
        """The integral, up to `time`, of the share of events below the diagonal's age."""
        age = time - born - youngest
        through = divide(age, width, 1).clip(0, 1)
        return width * through ** (power + 1) / (power + 1) + (age - width).clip(0)

    return ((swept(stop) - swept(start)) / (stop - start)).clip(0, 1)


def infant_power(separation_factor: float = DEFAULT_SEPARATION_FACTOR) -> float:
    """The `power` at which that share of a year's infant deaths are of children born in it."""
    return (1 - separation_factor) / separation_factor


def cover_deficits(counts: Floats) -> Floats:
    """Lift negative age groups (the last axis) to zero, at the cost of the next older ones.

    What the oldest cannot cover falls on the next younger. A total below zero becomes zero.
    """
    running = np.cumsum(counts, axis=-1)
    covered = np.maximum.accumulate(running, axis=-1).clip(0, running[..., -1:].clip(0))
    has_deficit = (counts < 0).any(axis=-1, keepdims=True)
    return np.where(has_deficit, np.diff(covered, axis=-1, prepend=0), counts)
