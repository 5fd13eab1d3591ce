"""Totals over sex, age and other classes are checks. They must not be read as more people."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from censal.numerics.arrays import Mask, group_sums
from censal.vocabulary.ages import UNKNOWN_AGE, AgeGroup
from censal.vocabulary.spellings import fold
from censal_service.files.hints import doubt
from censal_service.files.meaning.headings import measure_named_in
from censal_service.files.meaning.long_table import PLACE, ROW, LongTable
from censal_service.files.report import Report
from censal_service.files.vocabulary import (
    DERIVED,
    TOTAL,
    TOTAL_LABEL,
    UNKNOWN_SEX,
    residence_of,
    words_of,
)

# Parts that make up less than this share of their totals are a selection, not a breakdown.
_COMPLETE = 0.98


def settle_totals(table: LongTable, classes: Sequence[str], tidy: bool, report: Report) -> None:
    """Leave one row for each person. `classes` are label columns such as urban or rural."""
    for name in classes:
        _keep_totals_of_class(table, name, report)
    for name in ("age", "sex", "date"):
        if name in table.frame and TOTAL in table.frame[name].cat.categories:
            is_total = (table.frame[name] == TOTAL).to_numpy()
            if name == "age" and table.adds_up:
                is_total = is_total[_drop_wider_groups(table, report)]
            _prefer_parts(table, name, is_total, report)
        elif name == "age" and name in table.frame and table.adds_up and not tidy:
            _drop_wider_groups(table, report)
    if "sex" in table.frame and (unknown := (table.frame["sex"] == UNKNOWN_SEX).to_numpy()).any():
        if lost := table.counts[unknown].sum():
            message = (
                f"Rows of unknown sex were left out. They hold {lost:,.10g}, subtotals included."
            )
            report.warn("unknown_sex", message)
        table.drop(unknown, "unknown_sex")


def _keep_totals_of_class(table: LongTable, name: str, report: Report) -> None:
    """Analyses have no use for classes such as urban and rural, so their total is what is kept."""
    labels = table.frame[name]
    distinct = labels.cat.categories
    if len(distinct) > 500:
        return
    if _keep_one_measure(table, name, report):
        return
    is_total = labels.isin([t for t in distinct if TOTAL_LABEL.fullmatch(fold(t))]).to_numpy()
    case = table.cases(name)
    if is_total.any() and np.isin(case[table.counts != 0], case[is_total]).all():
        table.drop(~is_total, "subtotal")
        message = f"Of the classes in `{name}`, only the total was kept."
    elif table.adds_up and set(map(residence_of, distinct)) == {"urban", "rural"}:
        table.add_up(case)
        message = f"The classes in `{name}` were added up."
    else:
        return
    table.remove(name)
    if len(distinct) > 1:
        report.note("classes", f"{message} With `column={name}:residence` they are all kept.")


def _keep_one_measure(table: LongTable, name: str, report: Report) -> bool:
    """Persons, dwellings and rates may share a column of figures, with a label to tell which."""
    subjects = {
        label: "value" if DERIVED.intersection(words_of(label)) else measure_named_in([label])
        for label in table.frame[name].cat.categories
    }
    if not table.adds_up or len(set(subjects.values()) - {None}) < 2:
        return False
    wanted = [label for label, subject in subjects.items() if subject == table.main]
    wanted = [label for label in wanted if TOTAL_LABEL.fullmatch(fold(label))] or wanted
    if len(wanted) != 1:
        message = f"Its rows count different things, and no one label stands for `{table.main}`. "
        message += "Say which is wanted with `measure`, or remove the other rows."
        raise doubt("measure", message, column=name)
    table.drop((table.frame[name] != wanted[0]).to_numpy(), "other_measure")
    table.remove(name)
    message = f"The rows count different things. Only {wanted[0]!r} was kept, as `{table.main}`."
    report.warn("several_measures", f"{message} The hint `measure` chooses another.")
    return True


def _prefer_parts(table: LongTable, name: str, is_total: Mask, report: Report) -> None:
    """Drop the totals over a dimension; or its parts, where they do not stand for the totals."""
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
    incomplete = table.main == "population" and name != "date" and (bare.any() or partial)
    if is_total.all() or (incomplete and has_total.all()):
        if not is_total.all():
            message = f"The figures by {name} are incomplete, so only their totals were kept."
            report.warn("totals_only", f"{message} Leave the totals out to keep the detail.")
        table.drop(~is_total, "subtotal")
        table.remove(name)
        return
    wrong = has_total & (np.abs(stated - summed) > 1e-6 + _rounding(counts, parts))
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
    if wider.any():
        dropped = ", ".join(pd.unique(age[wider])[:20])
        report.note("wider_age_groups", f"Finer groups cover {dropped}, which were left out.")
        table.drop(wider, "subtotal")
    return ~wider


def _holds(group: AgeGroup, other: AgeGroup) -> bool:
    return group != other and group.start <= other.start and other.stop <= group.stop
