"""A table by age as an array: a row per case, and a column per age group."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from censal.errors import Fault, Faults, InputError
from censal.numerics.arrays import Floats, Ints, divide, group_sums
from censal.results import DataWarning, warn_of
from censal.tabular.cases import Cases, cases_of
from censal.tabular.labels import categories
from censal.vocabulary.ages import UNKNOWN_AGE, AgeGroup


@dataclass(frozen=True)
class ByAge:
    """Values for consecutive age groups, read from the user's `table`."""

    table: str
    cases: Cases
    ages: tuple[AgeGroup, ...]
    values: Floats  # (cases, ages)

    def regroup(self, ages: Sequence[AgeGroup]) -> "ByAge":
        """Add counts up into wider groups. Ages that lie outside all of them are dropped."""
        starts, stops = {age.start for age in self.ages}, {age.stop for age in self.ages}
        for age in ages:
            if age.start not in starts or age.stop not in stops:
                message = f"Its age groups cannot be added up to make {age.label}."
                raise InputError(Fault("age_mismatch", message, self.table, column="age"))
        inside = [[w.start <= age.start and age.stop <= w.stop for w in ages] for age in self.ages]
        return replace(self, ages=tuple(ages), values=self.values @ np.array(inside, dtype=float))


def age_axis(ages: Sequence[AgeGroup]) -> dict[str, pd.Categorical]:
    """Age groups as an axis of `frames.grid_frame`."""
    return {"age": categories(age.label for age in ages)}


def read_counts_by_age(
    frame: pd.DataFrame, table: str, column: str, keys: Sequence[str]
) -> tuple[ByAge, list[DataWarning]]:
    """Arrange a checked table of counts. Unknown ages are prorated.

    Where cases have different age groups, all are added up to the finest that they share.
    """
    cases, case = cases_of(frame, keys)
    known = (frame["age"] != UNKNOWN_AGE).to_numpy()
    counts = frame[column].to_numpy()
    rows = _AgeRows(frame["age"][known], case[known], cases, table)
    ages = rows.shared_groups()
    cell = rows.case * len(ages) + np.searchsorted([a.start for a in ages], rows.start, "right") - 1
    values = group_sums(counts[known][rows.order], cell, len(cases) * len(ages))
    values = values.reshape(len(cases), len(ages))

    unknown, total = group_sums(counts[~known], case[~known], len(cases)), values.sum(axis=1)
    message = "All are of unknown age, so there is nothing to prorate them by, for "
    with Faults() as faults:
        faults.add_each(
            np.flatnonzero((unknown > 0) & (total == 0)),
            lambda at: Fault("unknown_age", f"{message}{cases.describe(at)}.", table, column="age"),
        )
    values *= 1 + divide(unknown, total, 0)[:, None]

    regrouped = np.bincount(rows.case, minlength=len(cases)) > len(ages)
    prorated = f"In {table}, those of unknown age were prorated over the known ages."
    merged = f"In {table}, some age groups were added up so that all rows share the same ones."
    warnings = [
        *warn_of(cases.areas(unknown > 0), "unknown_age_prorated", prorated),
        *warn_of(cases.areas(regrouped), "ages_regrouped", merged),
    ]
    return ByAge(table, cases, ages, values), warnings


def read_rates_by_age(frame: pd.DataFrame, table: str, column: str, keys: Sequence[str]) -> ByAge:
    """Arrange a checked table of values that cannot be added up. All cases need the same ages."""
    cases, case = cases_of(frame, keys)
    with Faults() as faults:
        unknown = frame["age"] == UNKNOWN_AGE
        faults.add_cells(table, frame["age"], unknown, "invalid_age", "Give a known age.")
    rows = _AgeRows(frame["age"], case, cases, table)
    ages = rows.shared_groups()
    with Faults() as faults:
        finer = ~rows.labels.isin([age.label for age in ages])
        message = "Other rows have a wider group here. Use the same age groups throughout."
        faults.add_cells(table, rows.labels, finer, "age_mismatch", message)
    return ByAge(table, cases, ages, frame[column].to_numpy()[rows.order].reshape(len(cases), -1))


class _AgeRows:
    """Rows of known age, sorted by case and then by age."""

    def __init__(self, labels: pd.Series, case: Ints, cases: Cases, table: str) -> None:
        if labels.empty:
            raise InputError(Fault("unknown_age", "Give some known ages.", table, column="age"))
        labels = labels.cat.remove_unused_categories()
        codes = labels.cat.codes.to_numpy()
        bounds = np.array([AgeGroup.of(label) for label in labels.cat.categories], dtype=float)
        self.order = np.argsort(case * len(bounds) + codes, kind="stable")
        self.labels, self.case = labels.iloc[self.order], case[self.order]
        self.start, self.stop = bounds[codes[self.order]].T
        self._cases, self._table = cases, table

    def shared_groups(self) -> tuple[AgeGroup, ...]:
        """Check that each case covers the same ages once; return the finest groups of them all."""
        youngest, oldest = self.start.min(), self.stop.max()
        first = np.diff(self.case, prepend=-1) > 0
        expected = np.where(first, youngest, np.roll(self.stop, 1))
        last = np.roll(first, -1)
        table, labels = self._table, self.labels
        with Faults() as faults:
            message = "This age group overlaps the one before it. Give each age once."
            faults.add_cells(table, labels, self.start < expected, "overlapping_ages", message)
            message = "The ages just below this group are missing. Add them, with 0 if need be."
            faults.add_cells(table, labels, self.start > expected, "age_gap", message)
            message = "Other rows go on to older ages. Add them, with 0 if need be."
            faults.add_cells(table, labels, last & (self.stop < oldest), "age_gap", message)
            describe = self._cases.describe
            faults.add_each(
                np.setdiff1d(np.arange(len(self._cases)), self.case[first]),
                lambda at: Fault("unknown_age", f"Give known ages for {describe(at)}.", table),
            )
        uses = np.bincount(self.start.astype(np.intp))
        edges = [*np.flatnonzero(uses == len(self._cases)).tolist(), float(oldest)]
        return tuple(AgeGroup(int(start), stop) for start, stop in pairwise(edges))
