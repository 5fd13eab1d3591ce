"""The age groups of a life table, which run from birth to an open group."""

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from censal.errors import Fault, Faults
from censal.numerics.arrays import Floats
from censal.tabular.by_age import ByAge
from censal.vocabulary.ages import AgeGroup

Ages = tuple[AgeGroup, ...]


def ages_from(starts: Iterable[int]) -> Ages:
    """The groups that start at these ages. The last is open."""
    return tuple(AgeGroup(int(start), stop) for start, stop in pairwise([*starts, math.inf]))


def even_ages(width: int, open_age: int) -> Ages:
    return ages_from([*range(0, open_age, width), open_age])


def abridged_ages(open_age: int) -> Ages:
    return ages_from([0, 1, *range(5, open_age, 5), open_age])


def with_open_age(ages: Ages, open_age: int) -> Ages:
    """The same groups, cut short or carried on by single years or by fives."""
    last = ages[-1].start
    kept = [age.start for age in ages if age.start < open_age]
    added = [age for age in range(last + 1, open_age) if ages[-2].width == 1 or age % 5 == 0]
    return ages_from([*kept, *added, open_age])


def starts(ages: Ages) -> Floats:
    return np.array([age.start for age in ages], dtype=float)


def widths(ages: Ages) -> Floats:
    """The widths of the closed groups."""
    return np.diff(starts(ages))


def add_up(values: Floats, ages: Ages, wider: Ages) -> Floats:
    """Add up the last axis into wider groups."""
    return np.add.reduceat(values, np.searchsorted(starts(ages), starts(wider)), axis=-1)


def check_whole_life(by_age: ByAge) -> None:
    """Refuse a table that does not run from birth to an open group."""
    first, last = by_age.ages[0], by_age.ages[-1]

    def fault(code: str, message: str, age: AgeGroup) -> Fault:
        return Fault(code, message, by_age.table, column="age", value=age.label)

    with Faults() as faults:
        if first.start > 0:
            faults.add(fault("age_gap", "Start at age 0: add the ages below this one.", first))
        if math.isfinite(last.stop):
            message = f"End with an open group, such as {last.start}+."
            faults.add(fault("no_open_age", message, last))
        elif last.start < 5 or len(by_age.ages) < 3:
            faults.add(fault("too_few_ages", "Give more age groups below the open one.", last))
