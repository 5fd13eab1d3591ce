"""Lists of age groups, and which of them can be added up into which."""

import math
from collections.abc import Sequence

import numpy as np

from censal.errors import Fault, InputError
from censal.numerics.arrays import Floats, Ints
from censal.tabular.by_age import ByAge
from censal.vocabulary.ages import AgeGroup


def closed(ages: Sequence[AgeGroup]) -> list[AgeGroup]:
    return [age for age in ages if math.isfinite(age.stop)]


def even_groups(ages: Sequence[AgeGroup], width: int) -> list[AgeGroup]:
    """The groups of one width that can be added up from `ages`, from the youngest on.

    Whatever is left at the top makes one last group of another width.
    """
    edges = {age.stop for age in ages}
    start, groups = ages[0].start, []
    while start + width in edges:
        groups.append(AgeGroup(start, start + width))
        start += width
    return groups if start == ages[-1].stop else [*groups, AgeGroup(start, ages[-1].stop)]


def position_in(wider: Sequence[AgeGroup], ages: Sequence[AgeGroup]) -> Ints:
    """For each of `ages`, the position of the `wider` group in which it starts; -1 before all."""
    return np.searchsorted([w.start for w in wider], [age.start for age in ages], "right") - 1


def can_regroup(ages: Sequence[AgeGroup], wider: Sequence[AgeGroup]) -> bool:
    starts, stops = {age.start for age in ages}, {age.stop for age in ages}
    return all(age.start in starts and age.stop in stops for age in wider)


def shared_ages(tables: Sequence[ByAge]) -> list[AgeGroup]:
    """The finest groups into which all of these tables can be added up."""
    first = tables[0]
    start, stop = first.ages[0].start, first.ages[-1].stop
    for other in tables[1:]:
        if (other.ages[0].start, other.ages[-1].stop) != (start, stop):
            covered = AgeGroup(other.ages[0].start, other.ages[-1].stop).label
            message = (
                f"It covers the ages {covered}, but {first.table} covers "
                f"{AgeGroup(start, stop).label}. Give both the same range of ages."
            )
            raise InputError(Fault("age_mismatch", message, other.table, column="age"))
    starts = sorted(set.intersection(*({age.start for age in table.ages} for table in tables)))
    return [AgeGroup(low, high) for low, high in zip(starts, [*starts[1:], stop], strict=True)]


def select(counts: ByAge, ages: Sequence[AgeGroup]) -> Floats | None:
    """The counts in these groups, or None if the table's own groups cannot make them."""
    return counts.regroup(ages).values if can_regroup(counts.ages, ages) else None
