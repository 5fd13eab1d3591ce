"""A table of births, women or rates, matched to the cases of a report.

Such tables leave out empty cells, reach beyond the reproductive ages, and may be classed by birth
order or marital status as well. Results are (cases, ages), or (cases, ages, classes).
"""

from itertools import pairwise

import numpy as np
import pandas as pd

from censal.errors import Fault, InputError
from censal.fertility.groups import Classes, bounds_of, finest_shared, groups_of, widths, within
from censal.fertility.measures import DOUBTFUL_ASFR
from censal.fertility.report import Period, Report, rows_at
from censal.numerics.arrays import Floats, Mask, any_by_row, check_size, divide, group_sums
from censal.tabular.checks import refuse_cells
from censal.tabular.columns import Table
from censal.tabular.keys import keys_of
from censal.tabular.reading import read_as_labelled
from censal.vocabulary.age_lists import YEARS, Ages, inside, position_in, years_in
from censal.vocabulary.ages import UNKNOWN_AGE, AgeGroup

_END_OF_CHILDBEARING = 50
_LISTED = ""  # a column of ones, by which a zero is told from a row that is left out


class Source:
    """A cube for each column of numbers, with a row for each case and class."""

    age_column = "age"  # as warnings name it

    def __init__(
        self, report: Report, frame: pd.DataFrame, table: Table, period: Period | None = None
    ) -> None:
        self.report, self.frame, self.name = report, frame, table.name
        keys = [key for key in dict.fromkeys([*report.keys, *table.keys]) if key in frame]
        for key in ("mother_age", "birth_order", "parity"):
            if key in keys and key not in report.keys:
                _refuse_overlaps(frame, table.name, key, keys)
        columns = [*frame.select_dtypes("number"), _LISTED]
        keys = [key for key in keys if key != "age"]
        self._cubes = read_as_labelled(frame.assign(**{_LISTED: 1.0}), table.name, columns, keys)
        self.rows, self._ages = self._cubes[_LISTED].rows, self._cubes[_LISTED].ages[:-1]
        self._cases, self._case = self.rows.grouped(report.keys)
        self.found = report.match(self._cases, table.name, period)
        report.take_labels(frame, table.name)

    def __contains__(self, column: str) -> bool:
        return column in self.frame

    @property
    def ages(self) -> Ages:
        """The known age groups; none if the table is not by age."""
        return self._ages if "age" in self else ()

    def covered(self, span: AgeGroup) -> AgeGroup:
        """The part of `span` that the table's ages reach."""
        if not (touching := self._touching(span)):
            message = f"Give rows for the ages {span.label}."
            raise InputError(Fault("age_mismatch", message, self.name, column="age"))
        return AgeGroup(max(span.start, touching[0].start), min(span.stop, touching[-1].stop))

    def can_count(self, span: AgeGroup) -> bool:
        """The table has ages within `span`, and no group that lies partly outside it."""
        return bool(touching := self._touching(span)) and all(within(touching, span))

    def narrow(self, span: AgeGroup) -> AgeGroup:
        """As `covered`, with a warning if that is less than `span`."""
        covered = self.covered(span)
        message = f"{self.name} reaches only the ages {covered.label} of {span.label}, "
        self.report.warn(covered != span, "ages_narrowed", message + "so those were used.")
        return covered

    def total(self, column: str) -> Floats:
        return rows_at(group_sums(self._cubes[column].totals, self._case), self.found)

    def persons(self, column: str, ages: Ages, classes: Classes | None = None) -> Floats:
        """Count those of `ages`. Other ages are left out, and an age without rows is NaN."""
        own = self._own_ages(ages)
        held = inside(own, ages).reshape(len(own), len(ages))
        if (is_cut := _years(own, ages).any(axis=1) & ~held.any(axis=1)).any():
            wanted = ", ".join(age.label for age in ages)
            message = f"This group cannot be split to give {wanted}. Give finer groups."
            cut = self.frame["age"].isin([own[at].label for at in np.flatnonzero(is_cut)])
            refuse_cells(self.frame, self.name, "age", cut, "age_mismatch", message)
        counts, missing = self._prorated(column, held, classes), self._gaps(own, ages)[..., 0]
        counts[missing] = np.nan
        message = f"Some ages have no rows in {self.name}, so what depends on them is blank."
        self._warn(missing, "missing_ages", message)
        return self._by_case(counts, classes)

    def events(self, column: str, ages: Ages, classes: Classes | None = None) -> Floats:
        """As `persons`, but other ages join the end groups, and an age without rows has none."""
        own = self._own_ages(ages)
        counts = self._prorated(column, self._folding(column, own, ages), classes)
        message = f"Some ages have no rows in {self.name}, and were taken to have none."
        self._warn(self._gaps(own, ages), "missing_ages", message)
        return self._by_case(counts, classes)

    def rates(self, ages: Ages, classes: Classes | None = None) -> Floats:
        """Arrange `asfr`. Regrouping and folding keep the total fertility rate as it is."""
        if "age" in self:
            unknown, message = self.frame["age"] == UNKNOWN_AGE, "A rate needs a known age."
            refuse_cells(self.frame, self.name, "age", unknown, "invalid_age", message)
        asfr, own = self._sums("asfr", classes)[:, :-1], self._own_ages(ages)
        message = f"In {self.name}, the open group was taken to end at 50, or after five years."
        self._warn(asfr[:, np.isinf(widths(own))] > 0, "open_age_closed", message)
        message = f"Some of {self.name} are above any on record. Check their units."
        self._warn(asfr > DOUBTFUL_ASFR, "doubtful_rate", message)
        own = tuple(map(as_closed, own))
        folding = self._folding("asfr", own, ages)
        rates = _through(np.nan_to_num(asfr), folding * widths(own)[:, None] / widths(ages))
        rates[(_through(1.0 * np.isnan(asfr), folding) > 0) | self._gaps(own, ages, classes)] = (
            np.nan
        )
        return self._by_case(rates if classes is None else rates[..., :-1], classes)

    def _touching(self, span: AgeGroup) -> list[AgeGroup]:
        return [age for age in self._ages if age.start < span.stop and span.start < age.stop]

    def _own_ages(self, ages: Ages) -> Ages:
        """A table that is not by age is of just the `ages` wanted."""
        return self._ages if "age" in self else (AgeGroup(ages[0].start, ages[-1].stop),)

    def _sums(self, column: str, classes: Classes | None = None) -> Floats:
        """(own cases, own ages, classes). The unknown come last on both axes."""
        cells, kinds = self._cubes[column].cells, len(classes.labels) + 1 if classes else 1
        check_size((max(len(self._cases), len(self.report)), cells.shape[1], kinds), self.name)
        row = self._case * kinds + (classes.codes % kinds if classes else 0)
        sums = group_sums(cells, row, len(self._cases) * kinds)
        return sums.reshape(len(self._cases), kinds, -1).swapaxes(1, 2)

    def _folding(self, column: str, own: Ages, ages: Ages) -> Floats:
        """1 for the group in which each own one starts, or else the nearest: (own, ages)."""
        span = AgeGroup(ages[0].start, ages[-1].stop)
        outside = self._cubes[column].cells[:, :-1][:, ~np.array(within(own, span), dtype=bool)]
        folded = np.bincount(self._case, any_by_row(outside > 0)) > 0
        message = f"In {self.name}, ages outside {span.label} were folded into the end groups."
        self._warn(folded, "ages_folded", message)
        return np.eye(len(ages))[position_in(ages, own).clip(0)]

    def _prorated(self, column: str, into: Floats, classes: Classes | None) -> Floats:
        """Spread unknown ages like all known ones, then unknown classes like those of their age."""
        sums = self._sums(column, classes)
        counts, ageless, known = (
            _through(sums[:, :-1], into),
            sums[:, -1:],
            sums[:, :-1].sum((1, 2)),
        )
        share = divide(counts.sum(axis=2), known[:, None])[..., None]
        counts = counts + np.where(ageless > 0, ageless * share, 0)
        self._warn_of_unknown(self.age_column, ageless.sum(axis=(1, 2)), known)
        if classes is None:
            return counts
        classed, unclassed = counts[..., :-1], counts[..., -1:]
        all_ages = classed.sum(axis=1, keepdims=True)
        pattern = np.where(classed.any(axis=2, keepdims=True), classed, all_ages)
        share = divide(pattern, pattern.sum(axis=2, keepdims=True))
        self._warn_of_unknown(classes.column, unclassed.sum(axis=(1, 2)), all_ages.sum(axis=(1, 2)))
        return classed + np.where(unclassed == 0, 0, unclassed * share)

    def _gaps(self, own: Ages, ages: Ages, classes: Classes | None = None) -> Mask:
        """Where the rows leave out some years of an age group: (own cases, ages, classes)."""
        listed = np.sign(self._sums(_LISTED, classes)[:, :-1])
        return _through(listed, _years(own, ages)) < years_in(ages).sum(axis=1)[:, None]

    def _by_case(self, values: Floats, classes: Classes | None) -> Floats:
        return rows_at(values[..., 0] if classes is None else values, self.found)

    def _warn(self, which: Mask, code: str, message: str) -> None:
        self.report.warn(any_by_row(which)[self.found] & (self.found >= 0), code, message)

    def _warn_of_unknown(self, column: str, unknown: Floats, known: Floats) -> None:
        message = f"In {self.name}, those of unknown {column} were prorated over the known."
        self._warn((unknown > 0) & (known > 0), f"unknown_{column}_prorated", message)
        message = f"In {self.name}, all are of unknown {column}, so measures by it are blank."
        self._warn((unknown > 0) & (known == 0), f"unknown_{column}", message)


def shared_ages(span: AgeGroup, *tables: Source) -> Ages:
    """The finest age groups that all tables can give. One that is not by age allows only `span`."""
    given = {age for table in tables for age in table.ages or [span]}
    ages = finest_shared(given, span)
    if all(table.ages for table in tables):
        finest = {edge for age in given for edge in age if span.start < edge < span.stop}
        message = "Some age groups were added up so that all rows share the same ones."
        tables[0].report.warn(len(finest) >= len(ages), "ages_regrouped", message)
    return ages


def as_closed(age: AgeGroup) -> AgeGroup:
    """Among mothers' ages, `45+` is read as `45-49` and `50+` as `50-54`."""
    last = max(_END_OF_CHILDBEARING, age.start + 5)
    return age._replace(stop=last) if np.isinf(age.stop) else age


def _years(own: Ages, ages: Ages) -> Floats:
    """The years of age that each pair of groups has in common."""
    return years_in(own).reshape(len(own), len(YEARS)) @ years_in(ages).T


def _through(values: Floats, weights: Floats) -> Floats:
    """From (cases, own ages, classes) to other ages."""
    return np.tensordot(values, weights, (1, 0)).swapaxes(1, 2)


def _refuse_overlaps(frame: pd.DataFrame, table: str, column: str, keys: list[str]) -> None:
    """A subtotal among its parts would be counted twice."""
    if all(one.stop <= other.start for one, other in pairwise(sorted(groups_of(frame[column])))):
        return
    _, alike = keys_of(frame, [key for key in keys if key != column])
    start, stop = bounds_of(frame[column])
    order = np.lexsort((start, alike))
    overlaps = np.zeros(len(frame), dtype=bool)
    overlaps[order[1:]] = (np.diff(alike[order]) == 0) & (start[order[1:]] < stop[order[:-1]])
    code = "overlapping_ages" if column.endswith("age") else "overlapping_groups"
    message = "This group overlaps that of another row. Count everyone once."
    refuse_cells(frame, table, column, overlaps, code, message)
