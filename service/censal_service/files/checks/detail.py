"""Totals over sex, age and other classes are checks. They must not be read as more people."""

import math
from itertools import pairwise

import numpy as np
import pandas as pd

from censal.numerics.arrays import Ints, Mask, group_sums
from censal.vocabulary.ages import UNKNOWN_AGE, AgeGroup
from censal.vocabulary.spellings import fold
from censal_service.files.catalogue import known_columns
from censal_service.files.checks.runs import agree
from censal_service.files.checks.sense import refuse_sum_far_above
from censal_service.files.meaning.draft import Draft
from censal_service.files.meaning.fields import Field
from censal_service.files.meaning.long_table import PLACE, ROW, LongTable
from censal_service.files.report import Report
from censal_service.files.vocabulary import (
    COUNTS,
    TOTAL,
    TOTAL_LABEL,
    UNKNOWN_SEX,
    residence_of,
)

# Parts that make up less than this share of their totals are a selection, not a breakdown.
_COMPLETE = 0.98


def settle_totals(table: LongTable, draft: Draft) -> None:
    """Leave one row for each person."""
    tidy, report = draft.tidy, draft.report
    for column in draft.labels:
        is_ours = column.hint or (
            column.name in known_columns() and fold(column.title) == column.name
        )
        if column.name in table.classes and not is_ours:
            _keep_totals_of_class(table, column, report)
    for name in ("age", "sex", "date"):
        if name in table.frame and TOTAL in table.frame[name].cat.categories:
            is_total = (table.frame[name] == TOTAL).to_numpy()
            if name == "age" and table.adds_up:
                is_total = is_total[_drop_wider_groups(table, report)]
            _prefer_parts(table, name, is_total, draft)
        elif name == "age" and name in table.frame and table.adds_up and not tidy:
            _drop_wider_groups(table, report)
    if "sex" in table.frame and (unknown := (table.frame["sex"] == UNKNOWN_SEX).to_numpy()).any():
        if lost := table.counts[unknown].sum():
            message = (
                f"Rows of unknown sex were left out. They hold {lost:,.10g}, subtotals included."
            )
            report.warn("unknown_sex", message)
        table.drop(unknown, "unknown_sex")


def _keep_totals_of_class(table: LongTable, column: Field, report: Report) -> None:
    """Analyses have no use for classes such as urban and rural, so their total is what is kept."""
    name, labels = column.name, table.frame[column.name]
    distinct = labels.cat.categories
    if len(distinct) > 500:
        return
    is_total = labels.isin([t for t in distinct if TOTAL_LABEL.fullmatch(fold(t))]).to_numpy()
    case = table.cases(name)
    if not is_total.any() and len(table.frame):
        is_total = _unworded_total(table, name, case)
    if is_total.any() and np.isin(case[table.counts != 0], case[is_total]).all():
        table.drop(~is_total, "subtotal")
        message = f"Of the classes in `{name}`, only the total was kept."
    elif table.adds_up and set(map(residence_of, distinct)) == {"urban", "rural"}:
        table.add_up(case)
        message = f"The classes in `{name}` were added up."
    else:
        if table.main in COUNTS and labels.nunique() > 1:
            message = (
                f"Each label of `{name}` has its own rows, and all are in the totals. To keep "
            )
            report.warn(
                "classes_kept", f"{message}one, give `only={column.position + 1}:{distinct[0]}`."
            )
        return
    table.remove(name)
    if len(distinct) > 1:
        report.note("classes", f"{message} With `column={name}:residence` they are all kept.")


def _unworded_total(table: LongTable, name: str, case: Ints) -> Mask:
    """The rows of a class that equals the others together, whatever it is called."""
    codes, counts = table.frame[name].cat.codes.to_numpy(), table.counts
    sizes = np.bincount(codes.astype(np.intp) + 1, counts)
    is_largest = codes == np.argmax(sizes) - 1
    stated, summed = (group_sums(counts * rows, case) for rows in (is_largest, ~is_largest))
    is_their_sum = (
        np.count_nonzero(sizes) > 2
        and np.mean(agree(stated[:, None], summed[:, None])[stated != 0]) > 0.9
    )
    return is_largest & (table.adds_up and is_their_sum)


def _prefer_parts(table: LongTable, name: str, is_total: Mask, draft: Draft) -> None:
    """Drop the totals over a dimension; or its parts, where they do not stand for the totals."""
    report = draft.report
    case, counts = table.cases(name), table.counts
    stated = group_sums(counts * is_total, case)
    summed = group_sums(counts * ~is_total, case)
    has_total, parts = np.bincount(case, is_total) > 0, np.bincount(case, ~is_total)
    # `Both sexes` may have no ages under it, when each sex has.
    others = [key for key in ("sex", "date") if key != name and key in table.frame]
    twice_total = np.bincount(case, (table.frame[others] == TOTAL).any(axis=1)) > 0
    whole = table.cases(name, *(key for key in others if TOTAL in table.frame[key].cat.categories))
    divided = np.bincount(case, np.bincount(whole, ~is_total)[whole]) > 0
    # Nor need the row of a total of areas have any.
    of_areas = np.bincount(case, np.isin(table.frame[PLACE], table.total_places)) > 0
    stated[((twice_total & divided) | of_areas) & (parts == 0)] = 0
    bare = has_total & (parts == 0) & (stated != 0)
    partial = summed[has_total].sum() < _COMPLETE * stated.sum()
    overlap = name == "age" and _ages_overlap(table) and summed[has_total].sum() > stated.sum()
    incomplete = (
        table.main == "population" and name != "date" and (bare.any() or partial or overlap)
    )
    if is_total.all() or (incomplete and has_total.all()):
        if not is_total.all():
            message = f"The figures by {name} are incomplete, so only their totals were kept."
            report.warn("totals_only", f"{message} Leave the totals out to keep the detail.")
        table.drop(~is_total, "subtotal")
        table.remove(name)
        return
    wrong = has_total & (np.abs(stated - summed) > 1e-6 + _rounding(counts, parts))
    if table.main in COUNTS and name != "date" and wrong.any():
        checked = has_total & (stated > 0) & (parts > 0)
        sums = (
            stated[checked].sum(),
            summed[checked].sum(),
            parts[checked].sum() / max(checked.sum(), 1),
        )
        refuse_sum_far_above(*sums, "the ages" if name == "age" else "the sexes", table, draft)
    if table.adds_up and wrong.any():
        first = int(np.argmax(wrong))
        row = table.frame[ROW].to_numpy()[is_total & (case == first)][0] + 1
        message = (
            f"{wrong.sum():,} totals differ from the sums over {name}, which were kept. The first, "
            f"in row {row}, has {stated[first]:,.10g} against {summed[first]:,.10g}."
        )
        report.warn("total_mismatch", message)
    elif table.adds_up:
        message = f"{has_total.sum():,} totals equal the sums over {name}, and were left out."
        report.note("totals_checked", message)
    table.drop(is_total, "subtotal")


def _ages_overlap(table: LongTable) -> bool:
    """As `3 y más` and `18 y más` do."""
    labels = table.frame["age"].unique()
    groups = sorted(
        AgeGroup.of(label)
        for label in labels
        if label not in (TOTAL, UNKNOWN_AGE) and pd.notna(label)
    )
    return any(younger.stop > older.start for younger, older in pairwise(groups))


def _rounding(counts: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """How far a sum may be from its total because each part was rounded."""
    return np.where(parts > 2, parts / 2, 0) if (counts % 1 == 0).all() else parts / 2


def _drop_wider_groups(table: LongTable, report: Report) -> Mask:
    """Drop groups such as `0-14` and `65+` where finer ones cover them. Return the rows kept."""
    age = table.frame["age"]
    groups = {t: AgeGroup.of(t) for t in age.cat.categories if t not in (TOTAL, UNKNOWN_AGE)}
    start, stop = (
        age.map({text: group[end] for text, group in groups.items()}).to_numpy(float)
        for end in (0, 1)
    )
    stop = np.minimum(stop, 200)
    wider = np.zeros(len(age), dtype=bool)
    overlapping = [g for g in groups.values() if any(_holds(g, other) for other in groups.values())]
    case = table.cases("age") if overlapping else np.zeros(0, dtype=np.intp)
    for group in sorted(overlapping, key=lambda group: (group.width, -group.start)):
        end = min(group.stop, 200)
        same = (start == group.start) & (stop == end)
        inside = (start >= group.start) & (stop <= end) & ~same & ~wider
        covered = group_sums(np.where(inside, stop - start, 0), case) >= end - group.start
        if math.isinf(group.stop):  # The finer groups may stop at the oldest person.
            covered |= np.bincount(case, inside & (start == group.start)) > 0
        wider |= same & covered[case]
    if overlapping and len(tiling := _finest_tiling(list(groups.values()))) > 1:
        # What is left astride the finest groups, as `18 and over` is among fives.
        is_tile = age.isin([group.label for group in tiling]).to_numpy()
        has_all = np.bincount(case, is_tile) == len(tiling)
        wider |= has_all[case] & ~is_tile & ~np.isnan(start)
    if wider.any():
        dropped = ", ".join(pd.unique(age[wider])[:20])
        report.note("wider_age_groups", f"Finer groups cover {dropped}, which were left out.")
        table.drop(wider, "subtotal")
    return ~wider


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
