"""Totals over sex, age and other classes are checks. They must not be read as more people."""

import numpy as np

from censal.numerics.arrays import Ints, Mask, group_sums
from censal.vocabulary.spellings import fold
from censal_service.files import vocabulary as vocab
from censal_service.files.catalogue import EVERYDAY_LABELS, known_columns
from censal_service.files.checks.age_groups import ages_overlap
from censal_service.files.checks.runs import agree
from censal_service.files.checks.sense import refuse_sum_far_above
from censal_service.files.meaning.fields import Field
from censal_service.files.meaning.long_table import PLACE, ROW, LongTable
from censal_service.files.report import note, warning
from censal_service.files.vocabulary import (
    COUNTS,
    TOTAL,
    UNKNOWN_SEX,
    residence_of,
)

# Parts that make up less than this share of their totals are a selection, not a breakdown.
_COMPLETE = 0.98


def keep_totals_of_classes(table: LongTable) -> LongTable:
    """Analyses have no use for classes such as urban and rural, so their total is what is kept."""
    for column in table.draft.labels:
        is_ours = column.name in known_columns() and fold(column.title) == column.name
        if column.name not in table.classes or column.hint:
            continue
        if not is_ours or (column.name in EVERYDAY_LABELS and not table.draft.tidy):
            table = _keep_total(table, column)
        elif not table.draft.tidy:
            table = _with_all_classes(table, column)
    return table


def drop_totals(table: LongTable) -> LongTable:
    for name in ("age", "sex", "date"):
        if name in table.frame and TOTAL in table.frame[name].cat.categories:
            table = _prefer_parts(table, name)
    return table


def drop_unknown_sex(table: LongTable) -> LongTable:
    if (
        "sex" not in table.frame
        or not (unknown := (table.frame["sex"] == UNKNOWN_SEX).to_numpy()).any()
    ):
        return table
    if lost := table.counts[unknown].sum():
        message = f"Rows of unknown sex were left out. They hold {lost:,.10g}, subtotals included."
        table = table.saying(warning("unknown_sex", message))
    return table.dropping(unknown, "unknown_sex")


def _keep_total(table: LongTable, column: Field) -> LongTable:
    name, labels = column.name, table.frame[column.name]
    distinct = labels.cat.categories
    if len(distinct) > 500:
        return table
    totals = list(filter(vocab.is_total, distinct))
    # Beside `Total`, `Total labour force` is one of the classes.
    is_total = labels.isin([t for t in totals if fold(t) == TOTAL] or totals).to_numpy()
    residences = {residence_of(label) for label in distinct if not vocab.is_total(label)}
    case = table.cases(name)
    if not is_total.any() and len(table.frame):
        is_total = _unworded_total(table, name, case)
    if is_total.any() and np.isin(case[table.counts != 0], case[is_total]).all():
        table = table.dropping(~is_total, "subtotal")
        message = f"Of the classes in `{name}`, only the total was kept."
    elif table.adds_up and residences == {"urban", "rural"}:
        has_parts = np.bincount(case, ~is_total)[case] > 0
        table = table.dropping(is_total & has_parts, "subtotal")
        table = table.added_up(table.cases(name))
        message = f"The classes in `{name}` were added up."
    else:
        return _with_all_classes(table, column)
    if len(distinct) > 1:
        message += f" With `column={name}:residence` they are all kept."
        table = table.saying(note("classes", message))
    return table.without_key(name)


def _with_all_classes(table: LongTable, column: Field) -> LongTable:
    labels = table.frame[column.name]
    if table.main not in COUNTS or labels.nunique() < 2:
        return table
    message = f"Each label of `{column.name}` has its own rows, and all are in the totals. To keep "
    message += f"one, give `only={column.position + 1}:{labels.cat.categories[0]}`."
    return table.saying(warning("classes_kept", message))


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


def _prefer_parts(table: LongTable, name: str) -> LongTable:
    """Drop the totals over a dimension; or its parts, where they do not stand for the totals."""
    is_total = (table.frame[name] == TOTAL).to_numpy()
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
    overlap = name == "age" and ages_overlap(table) and summed[has_total].sum() > stated.sum()
    incomplete = (
        table.main == "population" and name != "date" and (bare.any() or partial or overlap)
    )
    if is_total.all() or (incomplete and has_total.all()):
        if not is_total.all():
            message = f"The figures by {name} are incomplete, so only their totals were kept."
            advice = "Leave the totals out to keep the detail."
            table = table.saying(warning("totals_only", f"{message} {advice}"))
        return table.dropping(~is_total, "subtotal").without_key(name)
    wrong = has_total & (np.abs(stated - summed) > 1e-6 + _rounding(table, parts))
    if table.main in COUNTS and name != "date" and wrong.any():
        checked = has_total & (stated > 0) & (parts > 0)
        sums = (
            stated[checked].sum(),
            summed[checked].sum(),
            parts[checked].sum() / max(checked.sum(), 1),
        )
        refuse_sum_far_above(*sums, "the ages" if name == "age" else "the sexes", table)
    if table.adds_up and wrong.any():
        first = int(np.argmax(wrong))
        row = table.frame[ROW].to_numpy()[is_total & (case == first)][0] + 1
        message = (
            f"{wrong.sum():,} totals differ from the sums over {name}, which were kept. The first, "
            f"in row {row}, has {stated[first]:,.10g} against {summed[first]:,.10g}."
        )
        table = table.saying(warning("total_mismatch", message))
    elif table.adds_up:
        message = f"{has_total.sum():,} totals equal the sums over {name}, and were left out."
        table = table.saying(note("totals_checked", message))
    return table.dropping(is_total, "subtotal")


def _rounding(table: LongTable, parts: np.ndarray) -> np.ndarray:
    """How far a sum may be from its total because each part was rounded."""
    counts, scale = table.counts, max((column.scale for column in table.draft.values), default=1)
    units = (10**power for power in range(int(np.log10(scale)), 0, -1))
    if unit := next((unit for unit in units if (counts % unit == 0).all()), None):
        return unit * parts / 2
    return np.where(parts > 2, parts / 2, 0) if (counts % 1 == 0).all() else parts / 2
