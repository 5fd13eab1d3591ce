"""Measures of a population's age structure. Ages are the last axis, in equally wide groups."""

from collections.abc import Mapping, Sequence

import numpy as np

from censal.errors import Fault, InputError, quotable
from censal.numerics.arrays import Floats, divide
from censal.numerics.graduation import split_monotone
from censal.vocabulary.age_lists import Ages, even_ages, starts
from censal.vocabulary.ages import AgeGroup, read_age_group
from censal.vocabulary.spellings import parse_text

WORKING_AGES = AgeGroup(15, 65)

# Labels such as "6-11", alone or each under a name.
OwnGroups = Sequence[str] | Mapping[str, str]


def median_age(people: Floats, ages: Ages) -> Floats:
    """By a straight line within its group. NaN if that is the open one, or if there is nobody."""
    up_to = np.cumsum(people, axis=-1)
    half = up_to[..., -1:] / 2
    group = np.argmax(up_to >= half, axis=-1, keepdims=True)
    within = np.take_along_axis(people, group, axis=-1)
    share = divide(half - np.take_along_axis(up_to, group, axis=-1) + within, within)
    return np.where(group < len(ages) - 1, ages[0].width * (group + share), np.nan)[..., 0]


def dependency_ratios(people: Floats, ages: Ages) -> tuple[Floats, Floats]:
    """Children, and the old, per person of working age. NaN if the open group hides the old."""
    if ages[-1].start < WORKING_AGES.stop:
        return np.full(people.shape[:-1], np.nan), np.full(people.shape[:-1], np.nan)
    edges = np.searchsorted(starts(ages), [0, *WORKING_AGES])
    young, working, old = np.moveaxis(np.add.reduceat(people, edges, axis=-1), -1, 0)
    return divide(young, working), divide(old, working)


def cuts_groups(groups: Sequence[AgeGroup], ages: Ages) -> bool:
    return not {edge for group in groups for edge in group} <= {np.inf, *starts(ages)}


def people_in(groups: Sequence[AgeGroup], people: Floats, ages: Ages) -> Floats:
    """The people in any groups. A five-year group is cut by a monotone cubic through the sums."""
    if cuts_groups(groups, ages):
        closed = people[..., :-1].reshape(-1, len(ages) - 1)
        single = split_monotone(closed, starts(ages)).reshape(*people.shape[:-1], -1)
        people = np.concatenate([single, people[..., -1:]], axis=-1)
        ages = even_ages(1, ages[-1].start)
    inside = [[group.start <= age.start < group.stop for group in groups] for age in ages]
    return people @ np.array(inside, dtype=float)


def read_own_groups(given: OwnGroups, ages: Ages) -> dict[str, AgeGroup]:
    """Groups by name. They may overlap, but may not divide the open group."""
    named = given.items() if isinstance(given, Mapping) else [(None, label) for label in given]
    last, groups = ages[-1], {}
    for name, label in named:
        group = read_age_group(label, "age_groups")
        try:
            if any(last.start < edge < np.inf for edge in group):
                raise ValueError(f"It would divide the open group, {last.label}. End it sooner.")
            groups[parse_text(name or "") or group.label] = group
        except ValueError as error:
            fault = Fault("invalid_age", str(error), field="age_groups", value=quotable(label))
            raise InputError(fault) from None
    return groups
