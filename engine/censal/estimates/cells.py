"""A population by area, sex and age group as one array, whichever of those it has."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from censal.errors import Fault, Faults, InputError
from censal.numerics.arrays import Floats, Ints
from censal.tabular.by_age import ByAge, read_counts_by_age
from censal.tabular.checks import labels_of
from censal.tabular.frames import Axis, age_axis
from censal.tabular.labels import categories
from censal.tabular.notes import Notes
from censal.vocabulary.ages import AgeGroup

ALL_AGES = AgeGroup.of("0+")


@dataclass(frozen=True)
class Cells:
    """The sexes and age groups of a table. One without `sex` has the single sex ""."""

    sexes: tuple[str, ...]
    ages: tuple[AgeGroup, ...]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.sexes), len(self.ages)

    @property
    def by_sex(self) -> bool:
        return self.sexes != ("",)

    @property
    def by_age(self) -> bool:
        return self.ages != (ALL_AGES,)

    @property
    def edges(self) -> set[float]:
        """The ages at which groups start or stop."""
        return {edge for age in self.ages for edge in age}

    @property
    def axes(self) -> list[Axis]:
        """The last axes of a result table."""
        sexes = {"sex": categories(self.sexes)} if self.by_sex else {}
        return [sexes, age_axis(self.ages) if self.by_age else {}]

    def shared_with(self, other: "Cells") -> "Cells":
        """The finest cells that both add up to. Their ages may cover less than either does."""
        edges = sorted(self.edges & other.edges)
        ages = tuple(AgeGroup(int(start), stop) for start, stop in pairwise(edges))
        return Cells(self.sexes if other.by_sex else ("",), ages)

    def inside(self, wider: "Cells") -> Floats:
        """1 where a cell lies in a wider one, else 0: (cells, wider cells), sex by sex."""
        sexes = [[wide in ("", sex) for wide in wider.sexes] for sex in self.sexes]
        ages = [[w.start <= a.start and a.stop <= w.stop for w in wider.ages] for a in self.ages]
        return np.kron(np.array(sexes, dtype=float), np.array(ages, dtype=float))


@dataclass(frozen=True)
class Counts:
    """A table of counts, with a row for each combination of its keys."""

    keys: pd.DataFrame
    cells: Cells
    values: Floats  # (rows, cells), sex by sex


def read_counts(frame: pd.DataFrame, table: str, keys: Sequence[str], notes: Notes) -> Counts:
    """Arrange the `population` of a checked table, in which every row of keys has every cell."""
    if "age" not in frame:
        frame = frame.assign(age=pd.Categorical([ALL_AGES.label]).repeat(len(frame)))
    by_age, more = read_counts_by_age(frame, table, "population", [*keys, "sex"])
    notes.take(more)
    sexes = tuple(sorted(set(labels_of(by_age.cases.keys, "sex"))))
    _require_both_sexes(by_age, [key for key in keys if key in frame], len(sexes))
    rows = by_age.cases.keys.iloc[:: len(sexes)].drop(columns="sex", errors="ignore")
    values = by_age.values.reshape(len(rows), -1)
    return Counts(rows.reset_index(drop=True), Cells(sexes, by_age.ages), values)


def require_all_ages(cells: Cells, table: str) -> None:
    if cells.ages[0].start > 0 or np.isfinite(cells.ages[-1].stop):
        message = "Give all ages: from 0, up to an open group such as 85+."
        raise InputError(Fault("age_gap", message, table, column="age"))


def place_rows(values: Floats, row: Ints, size: int) -> Floats:
    """Put rows at the given positions among `size`, leaving out -1. The other rows are NaN."""
    placed = np.full((size, *values.shape[1:]), np.nan)
    placed[row[row >= 0]] = values[row >= 0]
    return placed


def _require_both_sexes(by_age: ByAge, keys: list[str], sexes: int) -> None:
    if sexes == 1 or not keys:
        return
    lone = ~by_age.cases.keys.duplicated(keys, keep=False)

    def fault_at(case: int) -> Fault:
        message = f"Add the other sex beside {by_age.cases.describe(case)}, with 0 if need be."
        return Fault("missing_rows", message, by_age.table, column="sex")

    with Faults() as faults:
        faults.add_each(np.flatnonzero(lone), fault_at)
