"""Arrange one column of a checked table as a Cube.

Each reader takes the `keys` that tell the cube's rows apart, of which the table may lack any. They
usually include `sex`, which `Cube.by_sex` then turns into an axis.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from censal.errors import Fault, Faults, InputError
from censal.numerics.arrays import Floats, Mask, any_by_row, check_size, divide, group_sums
from censal.tabular.checks import labels_of, refuse_cells
from censal.tabular.cube import Cube
from censal.tabular.keys import keys_of
from censal.tabular.labels import labels_in
from censal.tabular.notes import Notes
from censal.vocabulary.age_lists import (
    ALL_AGES,
    UNKNOWN_AGES,
    Ages,
    inside,
    position_in,
    uncut_groups,
    years_in,
    years_shared,
)
from censal.vocabulary.ages import UNKNOWN_AGE, AgeGroup

EVERY_AGE = range(1000)


def read_figures(
    frame: pd.DataFrame,
    table: str,
    column: str,
    keys: Sequence[str],
    *,
    gapless: range = range(0),
    absent: float = np.nan,
) -> Cube:
    """Figures under the labels that they were given, whose groups may differ from row to row.

    Blanks and ages that a row leaves out are `absent`. Gaps within the `gapless` ages are faults.
    """
    layout = _Layout(frame, table, keys)
    layout.refuse(layout.unknown, "invalid_age", "Give a known age.")
    layout.refuse_gaps(gapless)
    return layout.cube(frame[column].to_numpy(), absent)


def read_as_labelled(
    frame: pd.DataFrame,
    table: str,
    columns: Iterable[str],
    keys: Sequence[str],
    *,
    absent: float = 0,
) -> dict[str, Cube]:
    """As `read_figures`, for registers. A table by age ends in one more group, UNKNOWN_AGES."""
    layout, cubes = _Layout(frame, table, keys), {}
    ages = (*layout.ages, UNKNOWN_AGES) if "age" in frame else layout.ages
    for column in columns:
        values = np.full((len(layout.rows), 1, len(ages)), absent, dtype=np.float64)
        values[..., -1] = 0
        values[layout.row, 0, layout.label] = frame[column].to_numpy()
        cubes[column] = Cube(table, layout.rows, values, ages)
    return cubes


def prorate_unknown(known: Floats, unknown: Floats, like: Floats) -> tuple[Floats, Floats]:
    """Add the `unknown` (..., 1) to the last axis of the `known`, in the proportions of `like`.

    Also gives those that are left over, where there are no proportions to go by.
    """
    total = like.sum(axis=-1, keepdims=True)
    return known + like * divide(unknown, total, 0), unknown * (total == 0)


def read_rates(frame: pd.DataFrame, table: str, column: str, keys: Sequence[str]) -> Cube:
    """Figures that cannot be added up, and so need the same age groups in every row."""
    layout = _Layout(frame, table, keys)
    layout.refuse(layout.unknown, "invalid_age", "Give a known age.")
    layout.refuse_unless_whole()
    finer = ~np.isin(layout.start * 1000 + layout.stop, [a * 1000 + b for a, b in layout.shared()])
    message = "Other rows have a wider group here. Use the same age groups throughout."
    with Faults() as faults:
        faults.add_cells(table, labels_of(frame, "age"), finer, "age_mismatch", message)
    return layout.cube(frame[column].to_numpy(), np.nan)


def read_counts(
    frame: pd.DataFrame,
    table: str,
    column: str,
    keys: Sequence[str],
    notes: Notes,
    *,
    open_age: int | None = None,
    ages: Ages = (),
    events: bool = False,
) -> Cube:
    """Counts in the finest age groups that all rows share. Unknown ages are prorated.

    An open group that starts before `open_age` is spread over the older ages, where it would
    otherwise close every row. So is any group that lies across the `ages` asked for. Among
    `events`, an age that a row leaves out had none.
    """
    layout = _Layout(frame, table, keys)
    rows, counts = layout.rows, frame[column].to_numpy()
    if not layout.ages:
        raise InputError(Fault("unknown_age", "Give some known ages.", table, column="age"))
    if not events:
        layout.refuse_unless_whole()
    labelled = layout.cube(counts, 0)
    ages = ages or layout.shared(open_age)
    is_cut = inside(layout.ages, ages).sum(axis=1) == 0
    position = position_in(ages, layout.ages)
    values = labelled.cells @ ((position[:, None] == np.arange(len(ages))) & ~is_cut[:, None])
    if is_cut.any():
        values += _spread_wide_groups(labelled, values, is_cut, ages, notes)

    unknown = group_sums(counts[layout.unknown], layout.row[layout.unknown], len(rows))
    if unknown.any():
        values, left = prorate_unknown(values, unknown[:, None], like=values)
        message = "All are of unknown age, so there is nothing to prorate them by, for {}."
        rows.refuse(left[:, 0] > 0, "unknown_age", message, table, "age")
        message = f"In {table}, those of unknown age were prorated over the known ages."
        notes.warn(rows.areas[unknown > 0], "unknown_age_prorated", message)
    merged = np.array([age not in ages for age in layout.ages]) & ~is_cut
    if merged.any():
        message = f"In {table}, some age groups were added up so that all rows share the same ones."
        affected = layout.row[np.append(merged, False)[layout.label]]
        notes.warn(rows.areas[np.unique(affected)], "ages_regrouped", message)
    return labelled.holding(values, ages)


def read_totals(
    frame: pd.DataFrame, table: str, column: str, keys: Sequence[str], notes: Notes
) -> Cube:
    """Counts added up over the `sex` and `age` that are not among `keys`, which may be blank."""
    detail = [name for name in ("sex", "age") if name in frame and name not in keys]
    if not detail:
        rows, row = keys_of(frame, keys)
        return Cube(table, rows, group_sums(frame[column].to_numpy(), row)[:, None, None])
    layout = _Layout(
        frame if "age" in detail else frame.drop(columns="age", errors="ignore"),
        table,
        [*keys, "sex"],
    )
    counts = frame[column].to_numpy()
    # Floats add up differently in another order, and the order of the rows must not matter.
    sums = group_sums(counts[layout.order], layout.row[layout.order])
    totals = Cube(table, layout.rows, sums[:, None, None]).summed_by(keys)

    owner = layout.rows.grouped(keys)[1]
    sexes = np.where(layout.rows.labels("sex") == "", 2, 1)
    twice = (np.bincount(owner, sexes == 2)[owner] > 0) & (np.bincount(owner)[owner] > 1)
    message = "Other rows give these people by sex, so they would be counted twice."
    layout.refuse((twice & (sexes == 2))[layout.row], "subtotal_row", message, "sex")

    years = np.nan_to_num(np.minimum(layout.stop, 200) - layout.start) * sexes[layout.row]
    covered = group_sums(years, owner[layout.row])
    areas = totals.rows.areas
    notes.warn(areas, "summed", f"The rows of {table} were added up over {' and '.join(detail)}.")
    message = f"In {table}, these areas lack a sex or some ages that other rows have."
    notes.warn(areas[covered < covered.max()], "incomplete_detail", message)
    return totals


def detail_of(frame: pd.DataFrame) -> list[str]:
    """Those of `sex` and `age` that no row of a checked table leaves blank, and some row knows."""
    stated = [key for key in ("sex", "age") if key in frame and frame[key].notna().all()]
    return [key for key in stated if (frame[key] != UNKNOWN_AGE).any()]


def read_people(
    frame: pd.DataFrame,
    table: str,
    keys: Sequence[str],
    notes: Notes,
    detail: Sequence[str] | None = None,
) -> Cube:
    """The `population` by the `detail` of sex and age that is wanted, or else by all it has."""
    if detail is None:
        detail = detail_of(frame)
        blank = frame.filter(["sex", "age"]).isna().any(axis=1)
        message = f"These areas leave sex or age blank, so all of {table} was added up over it."
        notes.warn(labels_of(frame, "area")[blank].unique(), "summed", message)
    keys = [*keys, *(["sex"] if "sex" in detail else [])]
    if "age" not in detail:
        return read_totals(frame, table, "population", keys, Notes()).by_sex()
    if "sex" in frame and "sex" not in detail:
        read_totals(frame, table, "population", keys, Notes())  # It refuses people counted twice.
        cells = [key for key in (*keys, "age") if key in frame]
        both_sexes = frame.groupby(cells, dropna=False)["population"].transform("sum")
        frame = frame.assign(population=both_sexes).drop_duplicates(cells)
    return read_counts(frame, table, "population", keys, notes).by_sex()


def split_by_ages(frame: pd.DataFrame, keys: Sequence[str]) -> list[pd.DataFrame]:
    """Divide a checked table into parts whose rows end in the same open group.

    Where each row is an analysis of its own, one's groups must not decide another's result.
    """
    _, row = keys_of(frame, keys)
    known = frame["age"] != UNKNOWN_AGE
    last = frame["age"].cat.codes.where(known, -1).groupby(row).transform("max")
    return [part for _, part in frame.groupby(last)]


def split_by_groups(frame: pd.DataFrame, table: str, keys: Sequence[str]) -> list[pd.DataFrame]:
    """As `split_by_labels`, but gaps between the groups are faults."""
    _Layout(frame, table, keys).refuse_gaps(EVERY_AGE)
    return split_by_labels(frame, keys)


def split_by_labels(frame: pd.DataFrame, keys: Sequence[str]) -> list[pd.DataFrame]:
    """As `split_by_ages`, but the rows of a part list all the same known ages."""
    (rows, row), age = keys_of(frame, keys), labels_in(labels_of(frame, "age"))
    listed = np.zeros((len(rows), len(age.categories)), dtype=bool)
    listed[row, age.codes] = True
    listed[:, age.categories == UNKNOWN_AGE] = True
    if (listed == listed[0]).all():
        return [frame]
    kind = np.unique(np.packbits(listed, axis=1), axis=0, return_inverse=True)[1].ravel()
    return [part for _, part in frame.groupby(kind[row])]


def _spread_wide_groups(
    labelled: Cube, values: Floats, is_cut: Mask, ages: Ages, notes: Notes
) -> Floats:
    """Divide the groups that are cut as the other rows of the same sex are divided."""
    rows, spread = labelled.rows, np.zeros_like(values)
    _, sex = rows.grouped(["sex"])
    has_cut = any_by_row(labelled.cells[:, is_cut] > 0)
    whole = values * ~has_cut[:, None]
    _, census = rows.grouped(["date", "sex"])
    # Other dates lend their pattern only where none of the same date has one.
    pattern = group_sums(whole, census)[census]
    pattern = np.where(pattern.any(axis=1, keepdims=True), pattern, group_sums(whole, sex)[sex])
    pattern += 1e-9  # The shares stay defined where the other rows have nobody.
    overlap = years_shared(labelled.ages, ages) / years_in(ages).sum(axis=1)
    for label in np.flatnonzero(is_cut):
        within = pattern * overlap[label]
        spread += labelled.cells[:, [label]] * within / within.sum(axis=1, keepdims=True)
    message = (
        f"In {labelled.table}, these areas have an open group, or another, that is wider than in "
        "the other rows. Its people were spread over its ages as in those."
    )
    notes.warn(rows.areas[has_cut], "open_group_spread", message)
    return spread


class _Layout:
    """Where each row of a checked table lies in its cube. A blank age is all ages."""

    def __init__(self, frame: pd.DataFrame, table: str, keys: Sequence[str]) -> None:
        self._frame, self._table = frame, table
        self.rows, self.row = keys_of(frame, keys)
        cells = labels_in(labels_of(frame, "age"))
        used = np.bincount(cells.codes, minlength=len(cells.categories)) > 0
        groups = [
            None if label == UNKNOWN_AGE or not is_used else AgeGroup.of(label or ALL_AGES.label)
            for label, is_used in zip(cells.categories, used, strict=True)
        ]
        self.ages: Ages = tuple(sorted(set(filter(None, groups))))
        check_size((len(self.rows), len(self.ages)), table)
        positions = [self.ages.index(group) if group else len(self.ages) for group in groups]
        self.label = np.array(positions).take(cells.codes)
        self.unknown: Mask = self.label == len(self.ages)
        self.start, self.stop = np.array([*self.ages, (np.nan, np.nan)]).T.take(self.label, axis=1)
        self._cell = self.row * (len(self.ages) + 1) + self.label
        is_sorted = (self._cell[1:] >= self._cell[:-1]).all()
        self.order = order = slice(None) if is_sorted else np.argsort(self._cell, kind="stable")

        # Where the group before each one stops, or NaN for the first of its row.
        self._reached = np.empty(len(frame))
        before = np.roll(self.stop[order], 1)
        before[np.diff(self.row[order], prepend=-1) > 0] = np.nan
        self._reached[order] = before
        message = "This age group overlaps the one before it. Give each age once."
        self.refuse(self.start < self._reached, "overlapping_ages", message)

    def refuse(self, bad: Mask, code: str, message: str, column: str = "age") -> None:
        refuse_cells(self._frame, self._table, column, bad, code, message)

    def refuse_gaps(self, ages: range, youngest: float = np.nan) -> None:
        reached = np.where(np.isnan(self._reached), youngest, self._reached)
        gaps = np.minimum(self.start, ages.stop) > np.maximum(reached, ages.start)
        message = "The ages just below this group are missing. Add them, with 0 if need be."
        self.refuse(gaps, "age_gap", message)

    def refuse_unless_whole(self) -> None:
        """Every row must cover the same ages."""
        self.refuse_gaps(EVERY_AGE, self.ages[0].start)
        oldest = np.full(len(self.rows), -1.0)
        np.fmax.at(oldest, self.row, self.stop)
        self.rows.refuse(oldest < 0, "unknown_age", "Give known ages for {}.", self._table)
        short = (self.stop == oldest[self.row]) & (self.stop < oldest.max())
        self.refuse(
            short, "age_gap", "Other rows go on to older ages. Add them, with 0 if need be."
        )

    def shared(self, open_age: int | None = None) -> Ages:
        """The finest groups that cut no label, but for open ones that start before `open_age`."""
        whole = [
            age for age in self.ages if math.isfinite(age.stop) or age.start >= (open_age or 0)
        ]
        return uncut_groups({edge for age in self.ages for edge in age}, whole)

    def cube(self, figures: Floats, absent: float) -> Cube:
        values = np.full((len(self.rows), len(self.ages) + 1), absent, dtype=np.float64)
        values.ravel()[self._cell] = np.where(np.isnan(figures), absent, figures)
        return Cube(self._table, self.rows, values[:, None, :-1], self.ages)
