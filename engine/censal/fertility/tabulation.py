"""Add up a table's rows into arrays, with a row for each case of a report.

Tables of births differ from those that `censal.by_age` reads: they leave out empty cells, reach
beyond the reproductive ages, and may be classed by birth order or marital status as well.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from censal.errors import Fault, Faults, InputError
from censal.fertility.groups import (
    Ages,
    Classes,
    bounds_of,
    finest_shared,
    groups_of,
    widths,
    within,
)
from censal.fertility.measures import DOUBTFUL_ASFR
from censal.fertility.report import Report, any_by_row, rows_at
from censal.numerics.arrays import MAX_CELLS, Floats, Ints, Mask, divide, group_sums
from censal.tabular.cases import cases_of
from censal.tabular.columns import Table
from censal.vocabulary.ages import AgeGroup

_GROUPED_KEYS = ("age", "mother_age", "birth_order", "parity")
_END_OF_CHILDBEARING = 50


class Tabulation:
    """A checked table whose rows are matched to the cases of a report."""

    def __init__(
        self,
        report: Report,
        frame: pd.DataFrame,
        table: Table,
        *,
        age: str = "age",
        period: Floats | float | None = None,
    ) -> None:
        self.report, self.name, self._age = report, table.name, age
        keys = [key for key in table.keys if key in frame]
        # Sorted, so that sums do not depend on the order of the user's rows.
        self.frame = frame.sort_values(keys) if keys else frame
        for key in _GROUPED_KEYS:
            if key in keys and key not in report.keys:
                _check_no_overlap(self.frame, table.name, key, keys)
        self._has_detail = not {*keys} <= {*report.keys, age}
        self._cases, self.case = cases_of(self.frame, report.keys)
        self.found = report.match(self._cases, table.name, period)
        report.take_labels(frame, table.name)

    def __contains__(self, column: str) -> bool:
        return column in self.frame

    @property
    def ages(self) -> list[AgeGroup]:
        """The known age groups; none if the table is not by age."""
        return groups_of(self.frame[self._age]) if self._age in self else []

    def covered(self, span: AgeGroup) -> AgeGroup:
        """The part of `span` that the table's ages reach."""
        if self._age not in self:
            return span
        inside = [age for age in self.ages if age.start < span.stop and span.start < age.stop]
        if not inside:
            message = f"Give rows for the ages {span.label}."
            raise InputError(Fault("age_mismatch", message, self.name, column=self._age))
        return AgeGroup(max(span.start, min(inside).start), min(span.stop, max(inside).stop))

    def can_count(self, span: AgeGroup) -> bool:
        """The table has ages within `span`, and no group that lies partly outside it."""
        touching = [age for age in self.ages if age.start < span.stop and span.start < age.stop]
        return bool(touching) and all(within(touching, span))

    def narrow(self, span: AgeGroup) -> AgeGroup:
        """As `covered`, with a warning if that is less than `span`."""
        covered = self.covered(span)
        message = f"{self.name} reaches only the ages {covered.label} of {span.label}, "
        self.report.warn(covered != span, "ages_narrowed", message + "so those were used.")
        return covered

    def total(self, column: str) -> Floats:
        """Each case's sum over all of its rows."""
        sums = group_sums(self.frame[column].to_numpy(), self.case, len(self._cases))
        return rows_at(sums, self.found)

    def persons(self, column: str, ages: Ages, classes: Classes | None = None) -> Floats:
        """Count those of `ages`: (cases, ages), or (cases, ages, classes).

        Other ages are left out, and an age without rows is NaN.
        """
        start, stop = self._bounds(ages)
        slot = np.where((stop <= ages[0].start) | (start >= ages[-1].stop), -1, _slots(start, ages))
        edges = np.array([*(age.start for age in ages), ages[-1].stop])
        if (split := (slot >= 0) & ((start < edges[slot]) | (stop > edges[slot + 1]))).any():
            wanted = ", ".join(age.label for age in ages)
            message = f"This group cannot be split to give {wanted}. Give finer groups."
            with Faults() as faults:
                faults.add_cells(self.name, self.frame[self._age], split, "age_mismatch", message)
        counts = self._prorated(column, slot, np.isnan(start), len(ages), classes)
        missing = self._uncovered(start, stop, ages, None)[..., 0]
        counts[missing] = np.nan
        message = f"Some ages have no rows in {self.name}, so what depends on them is blank."
        self._warn(missing, "missing_ages", message)
        return self._by_case(counts, classes)

    def events(self, column: str, ages: Ages, classes: Classes | None = None) -> Floats:
        """As `persons`, but other ages join the end groups, and an age without rows has none."""
        start, stop = self._bounds(ages)
        self._warn_of_folding(column, start, stop, ages)
        counts = self._prorated(column, _slots(start, ages), np.isnan(start), len(ages), classes)
        message = f"Some ages have no rows in {self.name}, and were taken to have none."
        self._warn(self._uncovered(start, stop, ages, None), "missing_ages", message)
        return self._by_case(counts, classes)

    def rates(self, ages: Ages, classes: Classes | None = None) -> Floats:
        """Arrange `asfr`. Regrouping and folding keep the total fertility rate as it is."""
        start, stop = self._bounds(ages)
        asfr = self.frame["asfr"].to_numpy()
        if np.isnan(start).any():
            with Faults() as faults:
                cells, message = self.frame[self._age], "A rate needs a known age."
                faults.add_cells(self.name, cells, np.isnan(start), "invalid_age", message)
        message = f"In {self.name}, the open group was taken to end at 50, or after five years."
        self._warn_of_rows(np.isinf(stop) & (asfr > 0), "open_age_closed", message)
        message = f"Some of {self.name} are above any on record. Check their units."
        self._warn_of_rows(asfr > DOUBTFUL_ASFR, "doubtful_rate", message)
        stop = closed_stop(start, stop)
        self._warn_of_folding("asfr", start, stop, ages)
        children = self._sums(asfr * (stop - start), _slots(start, ages), len(ages), classes)
        rates = children / widths(ages)[:, None]
        rates[self._uncovered(start, stop, ages, classes)] = np.nan
        return self._by_case(rates if classes is None else rates[..., :-1], classes)

    def _bounds(self, ages: Ages) -> tuple[Floats, Floats]:
        if self._age in self:
            return bounds_of(self.frame[self._age])
        every_row = np.ones(len(self.frame))
        return every_row * ages[0].start, every_row * ages[-1].stop

    def _sums(self, values: Floats, slot: Ints, slots: int, classes: Classes | None) -> Floats:
        """(own cases, slots, classes and the unknown one). A code of -1 is the last of its axis."""
        kinds = 1 if classes is None else len(classes.labels) + 1
        if max(len(self._cases), len(self.report)) * slots * kinds > MAX_CELLS:
            message = "There are too many areas, dates, ages and classes for one run. Split it."
            raise InputError(Fault("too_large", message, self.name))
        shape = len(self._cases), slots, kinds
        kind = np.zeros_like(slot) if classes is None else classes.codes
        cell = np.ravel_multi_index((self.case, slot, kind), shape, mode="wrap")
        return group_sums(values, cell, math.prod(shape)).reshape(shape)

    def _prorated(
        self, column: str, slot: Ints, unknown: Mask, size: int, classes: Classes | None
    ) -> Floats:
        """Spread unknown ages like all known ones, then unknown classes like those of their age."""
        # After the ages wanted come two more slots: unknown ages, then all other ages.
        slot = np.where(unknown, size, slot)
        sums = self._sums(self.frame[column].to_numpy(), slot, size + 2, classes)
        by_age, ageless = sums.sum(axis=2), sums[:, size, None]
        known = by_age[:, :size].sum(axis=1) + by_age[:, -1]
        share = divide(by_age[:, :size], known[:, None])[..., None]
        counts = sums[:, :size] + np.where(ageless > 0, ageless * share, 0)
        self._warn_of_unknown(self._age, by_age[:, size], known)
        if classes is None:
            return counts
        classed, unclassed = counts[..., :-1], counts[..., -1:]
        all_ages = classed.sum(axis=1, keepdims=True)
        pattern = np.where(classed.any(axis=2, keepdims=True), classed, all_ages)
        share = divide(pattern, pattern.sum(axis=2, keepdims=True))
        self._warn_of_unknown(classes.column, unclassed.sum(axis=(1, 2)), all_ages.sum(axis=(1, 2)))
        return classed + np.where(unclassed == 0, 0, unclassed * share)

    def _uncovered(self, start: Floats, stop: Floats, ages: Ages, classes: Classes | None) -> Mask:
        """Where the rows leave out some years of an age group: (own cases, ages, classes)."""
        oldest = min(ages[-1].stop, ages[-1].start + 1000)  # An open group, made finite.
        years = np.nan_to_num(np.minimum(stop, oldest) - np.maximum(start, ages[0].start)).clip(0)
        slot = _slots(start, ages)
        if classes is None and self._has_detail:  # Rows of the same age count once.
            years[pd.Index(self.case * 1000 + np.nan_to_num(start, nan=999)).duplicated()] = 0
        covered = self._sums(years, slot, len(ages), classes)
        return covered < np.diff([*(age.start for age in ages), oldest])[:, None]

    def _by_case(self, values: Floats, classes: Classes | None) -> Floats:
        return rows_at(values[..., 0] if classes is None else values, self.found)

    def _warn(self, which: Mask, code: str, message: str) -> None:
        own = any_by_row(which)
        self.report.warn(own[self.found] & (self.found >= 0), code, message)

    def _warn_of_rows(self, rows: Mask, code: str, message: str) -> None:
        self._warn(np.bincount(self.case[rows], minlength=len(self._cases)) > 0, code, message)

    def _warn_of_folding(self, column: str, start: Floats, stop: Floats, ages: Ages) -> None:
        span = AgeGroup(ages[0].start, ages[-1].stop)
        outside = ((start < span.start) | (stop > span.stop)) & (self.frame[column].to_numpy() > 0)
        message = f"In {self.name}, ages outside {span.label} were folded into the end groups."
        self._warn_of_rows(outside, "ages_folded", message)

    def _warn_of_unknown(self, column: str, unknown: Floats, known: Floats) -> None:
        message = f"In {self.name}, those of unknown {column} were prorated over the known."
        self._warn((unknown > 0) & (known > 0), f"unknown_{column}_prorated", message)
        message = f"In {self.name}, all are of unknown {column}, so measures by it are blank."
        self._warn((unknown > 0) & (known == 0), f"unknown_{column}", message)


def shared_ages(span: AgeGroup, *tables: Tabulation) -> Ages:
    """The finest age groups that all tables can give. One that is not by age allows only `span`."""
    given = {age for table in tables for age in table.ages or [span]}
    ages = finest_shared(given, span)
    if all(table.ages for table in tables):
        finest = {edge for age in given for edge in age if span.start < edge < span.stop}
        message = "Some age groups were added up so that all rows share the same ones."
        tables[0].report.warn(len(finest) >= len(ages), "ages_regrouped", message)
    return ages


def closed_stop(start: Floats, stop: Floats) -> Floats:
    """Where groups of mothers' ages stop, if `45+` is read as `45-49` and `50+` as `50-54`."""
    return np.where(np.isinf(stop), np.maximum(_END_OF_CHILDBEARING, start + 5), stop)


def _slots(start: Floats, ages: Ages) -> Ints:
    """The group in which each row starts, or else the nearest."""
    return np.searchsorted([age.start for age in ages[1:]], start, "right")


def _check_no_overlap(frame: pd.DataFrame, table: str, column: str, keys: Sequence[str]) -> None:
    """A subtotal among its parts would be counted twice."""
    if all(one.stop <= other.start for one, other in pairwise(sorted(groups_of(frame[column])))):
        return
    _, alike = cases_of(frame, [key for key in keys if key != column])
    start, stop = bounds_of(frame[column])
    order = np.lexsort((start, alike))
    overlaps = np.zeros(len(frame), dtype=bool)
    overlaps[order[1:]] = (np.diff(alike[order]) == 0) & (start[order[1:]] < stop[order[:-1]])
    with Faults() as faults:
        message = "This group overlaps that of another row. Count everyone once."
        code = "overlapping_ages" if column.endswith("age") else "overlapping_groups"
        faults.add_cells(table, frame[column], overlaps, code, message)
