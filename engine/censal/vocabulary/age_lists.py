"""Lists of age groups, youngest first, and which of them can be added up into which."""

import math
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise

import numpy as np

from censal.numerics.arrays import Floats, Ints, Mask
from censal.vocabulary.ages import OLDEST_AGE, AgeGroup

Ages = tuple[AgeGroup, ...]

ALL_AGES = AgeGroup(0, math.inf)
# Holds no year of age, and comes after every other group.
UNKNOWN_AGES = AgeGroup(OLDEST_AGE + 1, OLDEST_AGE + 1)
YEARS = np.arange(OLDEST_AGE + 1)
# Gompertz survivors, with a modal age at death of 83: the shape given to an open group.
SURVIVORS = np.exp(-np.exp((YEARS + 0.5 - 83) / 10))


def ages_between(edges: Iterable[float]) -> Ages:
    return tuple(AgeGroup(int(start), stop) for start, stop in pairwise(edges))


def ages_from(starts: Iterable[int]) -> Ages:
    """The groups that start at these ages. The last is open."""
    return ages_between([*starts, math.inf])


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


def even_groups(ages: Sequence[AgeGroup], width: int) -> Ages:
    """The groups of one width that can be added up from `ages`, from the youngest on.

    Whatever is left at the top makes one last group of another width.
    """
    stops, edges = {age.stop for age in ages}, [ages[0].start]
    while edges[-1] + width in stops:
        edges.append(edges[-1] + width)
    return ages_between(sorted({*edges, ages[-1].stop}))


def shared_groups(*lists: Sequence[AgeGroup]) -> Ages:
    """The finest groups that each list adds up to. They may cover fewer ages than a list does."""
    edges = ({edge for age in ages for edge in age} for ages in lists)
    return ages_between(sorted(set.intersection(*edges)))


def finest_ages(*lists: Sequence[AgeGroup]) -> Ages:
    """The groups between every two edges of any of these."""
    return ages_between(sorted({edge for ages in lists for age in ages for edge in age}))


def uncut_groups(edges: Iterable[float], groups: Collection[AgeGroup]) -> Ages:
    """The groups between those of `edges` that cut through none of `groups`."""
    return ages_between(sorted({e for e in edges if not any(a < e < b for a, b in groups)}))


def span_of(ages: Sequence[AgeGroup]) -> AgeGroup:
    return AgeGroup(ages[0].start, ages[-1].stop)


def closed(ages: Sequence[AgeGroup]) -> Ages:
    return tuple(age for age in ages if math.isfinite(age.stop))


def starts(ages: Sequence[AgeGroup]) -> Floats:
    return np.array([age.start for age in ages], dtype=float)


def widths(ages: Sequence[AgeGroup]) -> Floats:
    """The widths of the closed groups."""
    return np.array([stop - start for start, stop in ages if stop != math.inf], dtype=float)


def midpoints(ages: Sequence[AgeGroup]) -> Floats:
    return np.array([age.start + age.width / 2 for age in ages])


def position_in(wider: Sequence[AgeGroup], ages: Sequence[AgeGroup]) -> Ints:
    """For each of `ages`, the position of the `wider` group in which it starts; -1 before all."""
    return np.searchsorted(starts(wider), starts(ages), "right") - 1


def can_regroup(ages: Sequence[AgeGroup], wider: Sequence[AgeGroup]) -> bool:
    firsts, stops = {age.start for age in ages}, {age.stop for age in ages}
    return all(age.start in firsts and age.stop in stops for age in wider)


def within(ages: Sequence[AgeGroup], span: AgeGroup) -> Mask:
    return np.array([span.start <= age.start and age.stop <= span.stop for age in ages], bool)


def inside(ages: Sequence[AgeGroup], wider: Sequence[AgeGroup]) -> Floats:
    """1 where a group lies in a wider one, and else 0: (ages, wider)."""
    (start, stop), (first, last) = _edges(ages)[..., None], _edges(wider)
    return ((first <= start) & (stop <= last)).astype(float)


def years_in(ages: Sequence[AgeGroup]) -> Floats:
    """1 for each single year of age that each group holds: (ages, YEARS)."""
    start, stop = _edges(ages)[..., None]
    return ((start <= YEARS) & (stop > YEARS)).astype(float)


def years_shared(ages: Sequence[AgeGroup], others: Sequence[AgeGroup]) -> Floats:
    """How many years of age each pair of groups has in common: (ages, others)."""
    return years_in(ages) @ years_in(others).T


def _edges(ages: Sequence[AgeGroup]) -> Floats:
    return np.array([[age.start for age in ages], [age.stop for age in ages]], dtype=float)


def add_up(values: Floats, ages: Ages, wider: Ages) -> Floats:
    """Add up the last axis into wider groups, which cover the same ages."""
    return np.add.reduceat(values, np.searchsorted(starts(ages), starts(wider)), axis=-1)
