"""Tables that cover only some ages, in groups that need not be those of the projection."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from censal.cohorts.parts import Given
from censal.errors import Fault, Faults, InputError
from censal.numerics.arrays import MAX_CELLS, Floats, Ints, Mask
from censal.tabular.cases import Cases, cases_of
from censal.vocabulary.age_lists import Ages, starts
from censal.vocabulary.ages import OLDEST_AGE, UNKNOWN_AGE, AgeGroup

YEARS = np.arange(OLDEST_AGE + 1)
# Published shares are rounded. Within this of 1, their sum is made exact.
SHARE_TOLERANCE = 0.005


@dataclass(frozen=True)
class AgeTable:
    """Values by case and age label. An age that a case leaves out has 0."""

    cases: Cases
    labels: tuple[AgeGroup, ...]
    values: Floats  # (cases, labels)


def years_in(groups: Sequence[AgeGroup]) -> Floats:
    """1 for each single year of age that each group holds: (groups, YEARS)."""
    return np.array([(group.start <= YEARS) & (group.stop > YEARS) for group in groups], float)


def as_counts(years: Floats, ages: Ages) -> Floats:
    """The share of each label's count that falls in each age group, from its weight by year."""
    return years / years.sum(axis=1, keepdims=True) @ years_in(ages).T


def as_rates(years: Floats, ages: Ages) -> Floats:
    """The weight of each label's rate in each age group's. The open group counts as one step."""
    step = ages[0].width
    return years @ years_in([AgeGroup(int(start), start + step) for start in starts(ages)]).T / step


def read_age_table(given: Given, column: str, keys: Sequence[str], gapless: range) -> AgeTable:
    """Refuse overlaps, and gaps within the `gapless` ages between a case's first and last."""
    name, frame = given
    with Faults() as faults:
        unknown = frame["age"] == UNKNOWN_AGE
        faults.add_cells(name, frame["age"], unknown, "invalid_age", "Give a known age.")
    cases, case = cases_of(frame, keys)
    labels = tuple(AgeGroup.of(label) for label in frame["age"].cat.categories)
    if len(cases) * max(len(labels), len(YEARS)) > MAX_CELLS:
        message = "The table has too many combinations of keys and ages for one run."
        raise InputError(Fault("too_large", message, name))
    label = frame["age"].cat.codes.to_numpy().astype(np.intp)
    overlaps, gaps = _overlaps_and_gaps(case, label, labels, gapless)
    with Faults() as faults:
        message = "This age group overlaps the one before it. Give each age once."
        faults.add_cells(name, frame["age"], overlaps, "overlapping_ages", message)
        message = "The ages just below this group are missing. Add them, with 0 if need be."
        faults.add_cells(name, frame["age"], gaps, "age_gap", message)
    values = np.zeros((len(cases), len(labels)))
    values[case, label] = frame[column].fillna(0)
    return AgeTable(cases, labels, values)


def check_sums(name: str, cases: Cases, sums: Floats, right: Mask) -> None:
    """Refuse the patterns whose sums are not `right`."""

    def fault_at(case: int) -> Fault:
        message = f"The shares for {cases.describe(case)} sum to {sums[case]:.4g}. Make it 1."
        return Fault(
            "pattern_sum", message, name, column="share", value=round(sums[case].item(), 6)
        )

    with Faults() as faults:
        faults.add_each(np.flatnonzero(~right), fault_at)


def is_one(sums: Floats) -> Mask:
    return np.abs(sums - 1) <= SHARE_TOLERANCE


def _overlaps_and_gaps(
    case: Ints, label: Ints, labels: Sequence[AgeGroup], gapless: range
) -> tuple[Mask, Mask]:
    order = np.argsort(case * len(labels) + label, kind="stable")
    start, stop = np.array(labels, dtype=float)[label[order]].T
    follows, reached = np.diff(case[order], prepend=-1) == 0, np.roll(stop, 1)
    overlaps, gaps = np.empty((2, len(case)), dtype=bool)
    overlaps[order] = follows & (start < reached)
    gaps[order] = follows & (np.minimum(start, gapless.stop) > np.maximum(reached, gapless.start))
    return overlaps, gaps
