"""Groups of ages that hold others, as `0-14` and `65+` do among groups of five years."""

import math
from itertools import pairwise

import numpy as np
import pandas as pd

from censal.numerics.arrays import group_sums
from censal.vocabulary.ages import UNKNOWN_AGE, AgeGroup
from censal_service.files.meaning.labels import recode
from censal_service.files.meaning.long_table import LongTable
from censal_service.files.report import note
from censal_service.files.vocabulary import (
    NO_AGE,
    TOTAL,
)


def settle_the_code_for_no_age(table: LongTable) -> LongTable:
    """It was read as unknown, and is the total if it is never less than all the ages together."""
    column = table.draft.named("age")
    if not column or NO_AGE not in table.draft.labels[column].categories:
        return table
    ages, case = pd.Categorical(table.frame["age"]), table.cases("age")
    coded = group_sums(table.counts * (ages == UNKNOWN_AGE), case)
    if TOTAL in ages.categories or (2 * coded < 0.99 * group_sums(table.counts, case)).any():
        return table.saying(note("age_code", "The age 999 was read as unknown."))
    return table.assign(
        age=recode(ages, [TOTAL if t == UNKNOWN_AGE else t for t in ages.categories])
    )


def drop_wider_groups(table: LongTable) -> LongTable:
    """Where finer ones cover them."""
    if "age" not in table.frame or not table.adds_up:
        return table
    age = table.frame["age"]
    groups = {t: AgeGroup.of(t) for t in age.cat.categories if t not in (TOTAL, UNKNOWN_AGE)}
    overlapping = [g for g in groups.values() if any(_holds(g, other) for other in groups.values())]
    if not overlapping or (table.draft.tidy and TOTAL not in age.cat.categories):
        return table
    start, stop = (
        age.map({text: group[end] for text, group in groups.items()}).to_numpy(float)
        for end in (0, 1)
    )
    stop = np.minimum(stop, 200)
    wider = np.zeros(len(age), dtype=bool)
    case = table.cases("age")
    for group in sorted(overlapping, key=lambda group: (group.width, -group.start)):
        end = min(group.stop, 200)
        same = (start == group.start) & (stop == end)
        inside = (start >= group.start) & (stop <= end) & ~same & ~wider
        covered = group_sums(np.where(inside, stop - start, 0), case) >= end - group.start
        if math.isinf(group.stop):  # The finer groups may stop at the oldest person.
            covered |= np.bincount(case, inside & (start == group.start)) > 0
        wider |= same & covered[case]
    if len(tiling := _finest_tiling(list(groups.values()))) > 1:
        # What is left astride the finest groups, as `18 and over` is among fives.
        is_tile = age.isin([group.label for group in tiling]).to_numpy()
        has_all = np.bincount(case, is_tile) == len(tiling)
        wider |= has_all[case] & ~is_tile & ~np.isnan(start)
    if not wider.any():
        return table
    dropped = ", ".join(pd.unique(age[wider])[:20])
    finding = note("wider_age_groups", f"Finer groups cover {dropped}, which were left out.")
    return table.dropping(wider, "subtotal").saying(finding)


def ages_overlap(table: LongTable) -> bool:
    """As `3 y más` and `18 y más` do."""
    labels = table.frame["age"].unique()
    groups = sorted(
        AgeGroup.of(label)
        for label in labels
        if label not in (TOTAL, UNKNOWN_AGE) and pd.notna(label)
    )
    return any(younger.stop > older.start for younger, older in pairwise(groups))


def _finest_tiling(groups: list[AgeGroup]) -> list[AgeGroup]:
    """The most groups that follow one another from the youngest age to the oldest, if any do."""
    reaching: dict[float, list[AgeGroup]] = {min(groups).start: []}
    for group in sorted(groups):
        if group.start in reaching and len(reaching[group.start]) >= len(
            reaching.get(group.stop, [])
        ):
            reaching[group.stop] = [*reaching[group.start], group]
    return reaching.get(max(group.stop for group in groups), [])


def _holds(group: AgeGroup, other: AgeGroup) -> bool:
    return group != other and group.start <= other.start and other.stop <= group.stop
