"""Bring births, women and rates, as `Report.read` gives them, to the ages of an analysis.

Such tables leave out empty cells, reach beyond the reproductive ages, and may be classed by birth
order or marital status as well. Results are (cases, ages), or (cases, classes, ages).
"""

from itertools import compress

import numpy as np
import pandas as pd

from censal.errors import Fault, InputError
from censal.fertility.groups import Classes, as_closed, finest_shared
from censal.fertility.measures import DOUBTFUL_ASFR
from censal.fertility.report import Report
from censal.numerics.arrays import Floats, Mask, any_by_row, check_size, group_sums
from censal.tabular.checks import labels_of, refuse_cells
from censal.tabular.columns import Table
from censal.tabular.cube import Cube
from censal.tabular.reading import prorate_unknown
from censal.vocabulary.age_lists import (
    Ages,
    inside,
    position_in,
    span_of,
    widths,
    within,
    years_in,
    years_shared,
)
from censal.vocabulary.ages import UNKNOWN_AGE, AgeGroup

# Stands for a blank rate, which leaves the total unknown even at an age that could be left out.
_BLANK = -1


def known_ages(cube: Cube) -> Ages:
    """There are none if its table is not by age."""
    return cube.ages[:-1]


def ages_in(span: AgeGroup, cube: Cube) -> list[AgeGroup]:
    """Its groups that lie in `span`, wholly or in part."""
    return list(compress(cube.ages, years_shared(cube.ages, [span])[:, 0]))


def covered(span: AgeGroup, cube: Cube) -> AgeGroup:
    """The part of `span` that its ages reach."""
    if not (ages := ages_in(span, cube)):
        message = f"Give rows for the ages {span.label}."
        raise InputError(Fault("age_mismatch", message, cube.table, column="age"))
    return AgeGroup(max(span.start, ages[0].start), min(span.stop, ages[-1].stop))


def narrowed(report: Report, span: AgeGroup, cube: Cube) -> AgeGroup:
    """As `covered`, with a warning if that is less than `span`."""
    reached = covered(span, cube)
    message = f"{cube.table} reaches only the ages {reached.label} of {span.label}, "
    report.warn(reached != span, "ages_narrowed", message + "so those were used.")
    return reached


def shared_ages(report: Report, span: AgeGroup, *cubes: Cube) -> Ages:
    """The finest age groups that all can give. One that is not by age allows only `span`."""
    given = {age for cube in cubes for age in known_ages(cube) or [span]}
    ages = finest_shared(given, span)
    if all(map(known_ages, cubes)):
        finest = {edge for age in given for edge in age if span.start < edge < span.stop}
        message = "Some age groups were added up so that all rows share the same ones."
        report.warn(len(finest) >= len(ages), "ages_regrouped", message)
    return ages


def total(report: Report, cube: Cube) -> Floats:
    return _by_case(report, cube, cube.cells).sum(axis=(1, 2))


def persons(report: Report, cube: Cube, ages: Ages, classes: Classes | None = None) -> Floats:
    """Those of `ages`. Other ages are left out, and an age without rows is NaN."""
    own = _own_ages(cube, ages)
    held = inside(own, ages)
    is_cut = any_by_row(years_shared(own, ages) > 0) & ~any_by_row(held > 0)
    wanted = ", ".join(age.label for age in ages)
    message = f"This group cannot be split to give {wanted}. Give finer groups."
    _refuse(report, cube, [age.label for age in compress(own, is_cut)], "age_mismatch", message)
    counts, missing = _prorated(report, cube, held, classes), _unlisted(report, cube, own, ages)
    message = f"Some ages have no rows in {cube.table}, so what depends on them is blank."
    report.warn(missing, "missing_ages", message)
    counts = np.where(missing, np.nan, counts)
    return counts if classes else counts[:, 0]


def events(
    report: Report, cube: Cube, ages: Ages, classes: Classes | None = None, column: str = "age"
) -> Floats:
    """As `persons`, but other ages join the end groups, and an age without rows has none."""
    own = _own_ages(cube, ages)
    counts = _prorated(report, cube, _folding(report, cube, own, ages), classes, column)
    message = f"Some ages have no rows in {cube.table}, and were taken to have none."
    report.warn(_unlisted(report, cube, own, ages), "missing_ages", message)
    return counts if classes else counts[:, 0]


def read_asfr(report: Report, frame: pd.DataFrame, table: Table) -> Cube:
    return report.read(frame.fillna({"asfr": _BLANK}), table)["asfr"]


def rates(report: Report, cube: Cube, ages: Ages, classes: Classes | None = None) -> Floats:
    """Regroup and fold the rates of `read_asfr`, keeping the total fertility rate as it is."""
    _refuse(report, cube, [UNKNOWN_AGE], "invalid_age", "A rate needs a known age.")
    given = _own_ages(cube, ages)
    own, cells = tuple(map(as_closed, given)), cube.cells[:, : len(given)]
    asfr, blank = (_by_case(report, cube, v, classes) for v in (cells, 1.0 * (cells == _BLANK)))
    message = f"In {cube.table}, the open group was taken to end at 50, or after five years."
    report.warn(asfr[..., np.isinf([age.stop for age in given])] > 0, "open_age_closed", message)
    message = f"Some of {cube.table} are above any on record. Check their units."
    report.warn(asfr > DOUBTFUL_ASFR, "doubtful_rate", message)
    folding = _folding(report, cube, own, ages)
    folded = asfr @ (folding * widths(own)[:, None] / widths(ages))
    folded[(blank @ folding > 0) | _unlisted(report, cube, own, ages, classes)] = np.nan
    return folded[:, :-1] if classes else folded[:, 0]


def _own_ages(cube: Cube, ages: Ages) -> Ages:
    """A table that is not by age is of just the `ages` wanted."""
    return known_ages(cube) if cube.has_ages else (span_of(ages),)


def _refuse(report: Report, cube: Cube, ages: list[str], code: str, message: str) -> None:
    if ages:
        frame = report.frames[cube.table]
        refuse_cells(frame, cube.table, "age", labels_of(frame, "age").isin(ages), code, message)


def _by_case(report: Report, cube: Cube, cells: Floats, classes: Classes | None = None) -> Floats:
    """Add up the figures of its rows: (cases, classes, ages). The unknown class comes last."""
    kinds = len(classes.labels) + 1 if classes else 1
    check_size(shape := (len(report), kinds, cells.shape[1]), cube.table)
    _, case = cube.rows.grouped(report.keys)
    row = case * kinds + (classes.codes % kinds if classes else 0)
    sums = group_sums(np.fmax(cells, 0), row, len(report) * kinds).reshape(shape)
    sums[case[np.isnan(cube.cells[:, -1])]] = np.nan  # The table lacks these cases.
    return sums


def _folding(report: Report, cube: Cube, own: Ages, ages: Ages) -> Floats:
    """1 for the group in which each own one starts, or else the nearest: (own, ages)."""
    span = span_of(ages)
    outside = cube.cells[:, np.flatnonzero(~within(own, span))]
    message = f"In {cube.table}, ages outside {span.label} were folded into the end groups."
    report.warn(_by_case(report, cube, outside) > 0, "ages_folded", message)
    return np.eye(len(ages))[position_in(ages, own).clip(0)]


def _prorated(
    report: Report, cube: Cube, into: Floats, classes: Classes | None, column: str = "age"
) -> Floats:
    """Spread unknown ages like all known ones, then unknown classes like those of their age."""

    def spread(known: Floats, unknown: Floats, like: Floats, name: str) -> tuple[Floats, Mask]:
        some_unknown, all_known = unknown.sum(axis=(1, 2)) > 0, known.sum(axis=(1, 2))
        message = f"In {cube.table}, those of unknown {name} were prorated over the known."
        report.warn(some_unknown & (all_known > 0), f"unknown_{name}_prorated", message)
        message = f"In {cube.table}, all are of unknown {name}, so measures by it are blank."
        report.warn(some_unknown & (all_known == 0), f"unknown_{name}", message)
        counts, left = prorate_unknown(known, unknown, like)
        return counts, left != 0

    known, unknown = np.split(_by_case(report, cube, cube.cells, classes), [len(into)], axis=2)
    unknown = unknown.sum(axis=2, keepdims=True)
    counts, is_blank = spread(known, unknown, known.sum(axis=1, keepdims=True), column)
    counts = np.where(is_blank, np.nan, counts @ into)
    if classes is None:
        return counts
    known, unknown = np.split(counts.swapaxes(1, 2), [-1], axis=2)
    like = np.where(known.any(axis=2, keepdims=True), known, known.sum(axis=1, keepdims=True))
    counts, is_blank = spread(known, unknown, like, classes.column)
    return np.where(is_blank, np.nan, counts).swapaxes(1, 2)


def _unlisted(
    report: Report, cube: Cube, own: Ages, ages: Ages, classes: Classes | None = None
) -> Mask:
    """Where the rows leave out some years of an age group: (cases, classes, ages)."""
    rows = _by_case(report, cube, 1.0 * ~np.isnan(cube.cells[:, : len(own)]), classes)
    return np.sign(rows) @ years_shared(own, ages) < years_in(ages).sum(axis=1)
