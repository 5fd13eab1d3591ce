"""The one array model. Counts and rates travel in it, from a user's table to a result."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from censal.errors import Fault, Faults, InputError
from censal.numerics.arrays import Floats, Ints, Mask, group_sums
from censal.tabular.columns import SEXES
from censal.tabular.frames import Axis, age_axis
from censal.tabular.keys import Keys, rows_at
from censal.tabular.labels import categories
from censal.vocabulary.age_lists import (
    ALL_AGES,
    SURVIVORS,
    Ages,
    can_regroup,
    inside,
    position_in,
    shared_groups,
    span_of,
    years_in,
)
from censal.vocabulary.ages import AgeGroup

ANY_SEX = ("",)


@dataclass(frozen=True)
class Cube:
    """Figures with three labelled axes: rows, sexes and ages.

    Real tables are ragged, since areas have dates of their own, so the rows are the combinations
    of keys that occur. An axis that the table lacks has length 1, as has `sex` while it is a key.
    """

    table: str  # that it was read from, and at which its faults point
    rows: Keys
    values: Floats
    ages: Ages = (ALL_AGES,)
    sexes: tuple[str, ...] = ANY_SEX

    @property
    def cells(self) -> Floats:
        """The values with sexes and ages as one axis: (rows, cells)."""
        return self.values.reshape(len(self.rows), len(self.sexes) * len(self.ages))

    @property
    def totals(self) -> Floats:
        return self.cells.sum(axis=1)

    @property
    def has_sexes(self) -> bool:
        return self.sexes != ANY_SEX

    @property
    def has_ages(self) -> bool:
        return self.ages != (ALL_AGES,)

    @property
    def cell_axes(self) -> list[Axis]:
        """The last two axes of a result table."""
        sexes = {"sex": categories(self.sexes)} if self.has_sexes else {}
        return [sexes, age_axis(self.ages) if self.has_ages else {}]

    def holding(self, values: Floats, ages: Sequence[AgeGroup] | None = None) -> "Cube":
        """Other figures for the same rows and sexes, perhaps at other ages."""
        ages = tuple(self.ages if ages is None else ages)
        shape = (len(self.rows), len(self.sexes), len(ages))
        return replace(self, values=values.reshape(shape), ages=ages)

    def take(self, rows: Ints | Mask) -> "Cube":
        return replace(self, rows=self.rows.take(rows), values=self.values[rows])

    def aligned(self, rows: Keys) -> "Cube":
        """The figures that hold for other rows, as `Keys.find_in` finds them; NaN where none do."""
        return replace(self, rows=rows, values=rows_at(self.values, rows.find_in(self.rows)))

    def summed_by(self, keys: Iterable[str]) -> "Cube":
        """Add up the rows that agree on these keys."""
        rows, row = self.rows.grouped(keys)
        return replace(self, rows=rows, values=group_sums(self.values, row, len(rows)))

    def by_sex(self, absent: float | None = None, code: str = "missing_sex") -> "Cube":
        """Turn the key `sex`, if there is one, into the second axis.

        A row that lacks one of the table's sexes is a fault. Given a value for `absent`, it gets
        that instead, and the axis has both sexes.
        """
        if "sex" not in self.rows:
            return self
        sexes = SEXES if absent is not None else tuple(sorted(set(self.rows.labels("sex"))))
        rows, row = self.rows.without("sex")
        if absent is None:
            lacking = np.bincount(row) < len(sexes)
            message = "Give both sexes for {}, with 0 if need be."
            rows.refuse(lacking, code, message, self.table, "sex")
        values = np.full((len(rows), len(sexes), len(self.ages)), absent or 0.0)
        values[row, self.rows.positions("sex", sexes)] = self.values[:, 0]
        return replace(self, rows=rows, values=values, sexes=sexes)

    def of_sexes(self, sexes: tuple[str, ...]) -> "Cube":
        """Only these sexes, which it must have; or, for ANY_SEX, their sum."""
        if sexes == ANY_SEX:
            return self.without_sexes()
        if lacking := sorted(set(sexes) - set(self.sexes)):
            message = f"Add rows for the sex {lacking[0]}, with 0 if need be."
            raise InputError(Fault("missing_rows", message, self.table, column="sex"))
        return replace(self, values=self.values[:, [*map(self.sexes.index, sexes)]], sexes=sexes)

    def without_sexes(self) -> "Cube":
        return replace(self, values=self.values.sum(axis=1, keepdims=True), sexes=ANY_SEX)

    def regrouped(self, ages: Sequence[AgeGroup]) -> "Cube":
        """Add counts up into wider groups. Ages that lie outside all of them are dropped."""
        if tuple(ages) == self.ages:
            return self
        for age in ages:
            if not can_regroup(self.ages, [age]):
                message = f"Its age groups cannot be added up to make {age.label}."
                raise InputError(Fault("age_mismatch", message, self.table, column="age"))
        return self._through(inside(self.ages, ages), ages)

    def spread_over(self, ages: Sequence[AgeGroup], weights: Floats | float = 1) -> "Cube":
        """Counts in any other groups. Each is divided by `weights`: (its ages or 1, YEARS)."""
        years = years_in(self.ages) * weights
        return self._through(years / years.sum(axis=1, keepdims=True) @ years_in(ages).T, ages)

    def spread_like(self, people: "Cube") -> "Cube":
        """Counts of some of these `people`, in their age groups: the same rows and sexes.

        Each count takes an equal share of all who are of its ages.
        """
        years = years_in(people.ages)
        years[-1] *= SURVIVORS
        within = years / years.sum(axis=1, keepdims=True) @ years_in(self.ages).T
        present = people.values + 1e-9  # A count among nobody is spread by the years of its ages.
        return people.holding(present * (self.values / (present @ within) @ within.T))

    def averaged_over(self, ages: Sequence[AgeGroup]) -> "Cube":
        """Rates in any other groups: the mean over their years of age."""
        years = years_in(ages)
        return self._through(years_in(self.ages) @ (years.T / years.sum(axis=1)), ages)

    def _through(self, weights: Floats, ages: Sequence[AgeGroup]) -> "Cube":
        return self.holding(self.values.reshape(-1, len(self.ages)) @ weights, ages)

    def shared_with(self, other: "Cube") -> "Cube":
        """Add counts up to the finest sexes and ages that `other` has too."""
        regrouped = self.regrouped(shared_ages(other, self))
        return regrouped if other.has_sexes else regrouped.without_sexes()

    def columns_in(self, wider: "Cube") -> Ints:
        """For each of its cells, the one of `wider` that holds it."""
        sex = np.arange(len(self.sexes)) % len(wider.sexes)
        return (sex[:, None] * len(wider.ages) + position_in(wider.ages, self.ages)).ravel()

    def require_whole_life(self) -> None:
        """Refuse a table that does not run from birth to an open group."""
        first, last = self.ages[0], self.ages[-1]

        def fault(code: str, message: str, age: AgeGroup) -> Fault:
            return Fault(code, message, self.table, column="age", value=age.label)

        with Faults() as faults:
            if first.start > 0:
                faults.add(fault("age_gap", "Start at age 0: add the ages below this one.", first))
            if math.isfinite(last.stop):
                message = f"End with an open group, such as {last.start}+."
                faults.add(fault("no_open_age", message, last))


def shared_ages(first: Cube, *others: Cube) -> Ages:
    """The finest groups into which all of these tables can be added up, leaving out no age."""
    span = span_of(first.ages)
    for other in others:
        if (covered := span_of(other.ages)) != span:
            message = (
                f"It covers the ages {covered.label}, but {first.table} covers {span.label}. "
                "Give both the same range of ages."
            )
            raise InputError(Fault("age_mismatch", message, other.table, column="age"))
    return shared_groups(first.ages, *(other.ages for other in others))
