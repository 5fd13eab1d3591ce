"""Leave out the places that are sums of others, once the file's own totals bear the reading out."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from censal.numerics.arrays import Floats, Mask
from censal.results import MAX_NAMED_AREAS
from censal.vocabulary.spellings import fold
from censal_service.files import vocabulary as vocab
from censal_service.files.checks.aggregates import find_aggregates
from censal_service.files.checks.overlaps import outline_without, outline_without_overlaps
from censal_service.files.checks.sense import refuse_sum_far_above
from censal_service.files.checks.subtotals import Outline, find_subtotals
from censal_service.files.checks.sums import check_subtotals
from censal_service.files.meaning.long_table import PLACE, LongTable
from censal_service.files.meaning.places import Places
from censal_service.files.report import Finding, note, warning

_MAX_DATES = 50


def drop_subtotals(table: LongTable) -> LongTable:
    places, draft = table.places, table.draft
    if places is None or draft.hints.subtotals == "keep" or table.is_a_result:
        return table
    if draft.tidy and (places.label == "").any():  # Such a row holds for all areas.
        return table
    size = len(places.code)
    if table.adds_up:
        outline, findings = _checked_outline(table, places, _counts_by_date(table, size))
        table = table.saying(*findings)
    else:
        outline = find_subtotals(places, None, draft.tidy)
    if (outline.above >= 0).any():
        parent = _parents(places, outline, np.bincount(table.frame[PLACE], minlength=size) > 0)
        table = table.but(places=replace(places, parent=parent))
    if not outline.is_sum.any():
        return table
    return table.dropping(outline.is_sum[table.frame[PLACE].to_numpy()], "subtotal")


def _checked_outline(
    table: LongTable, places: Places, counts: Floats
) -> tuple[Outline, list[Finding]]:
    draft = table.draft
    groups = find_aggregates(table, places, counts) & counts.any(axis=1)
    # Groups that nest neatly are found by their sums, and then serve as parents.
    if groups.any() and not find_subtotals(places, counts, draft.tidy).is_sum[groups].all():
        outline = outline_without(groups, places, counts, draft.tidy)
        names = ", ".join(places.label[groups].head(MAX_NAMED_AREAS))
        message = f"{groups.sum():,} groups of areas were left out: {names}."
        findings = [note("aggregates", f"{message} `subtotals=keep` reads them as areas.")]
        findings += _compare_with_the_world(places, counts, outline, table)
    else:
        outline, findings = outline_without_overlaps(places, counts, draft.tidy)
    findings += check_subtotals(places, counts, outline)
    whole = _grand_total(places, outline)
    if whole is not None and table.main in vocab.COUNTS:
        areas = counts[~outline.is_sum] * (counts[whole] != 0)
        refuse_sum_far_above(
            counts[whole].sum(), areas.sum(), areas.any(axis=1).sum(), "the areas", table
        )
    return outline, findings


def _grand_total(places: Places, outline: Outline) -> int | None:
    """The one place that says that it is the total, and of nothing less than all."""
    sums = np.flatnonzero(outline.is_sum)
    labels = places.label.iloc[sums].tolist()
    found = [
        at
        for at, label in zip(sums, labels, strict=True)
        if vocab.GRAND_TOTAL.fullmatch(fold(label))
    ]
    is_of_a_parent = (
        len(found) == 1 and places.parent.iloc[found[0]] and places.parent.nunique() > 1
    )
    return int(found[0]) if len(found) == 1 and not is_of_a_parent else None


def _compare_with_the_world(
    places: Places, counts: Floats, outline: Outline, table: LongTable
) -> Iterator[Finding]:
    for world in np.flatnonzero(places.label.str.fullmatch("(?i)world|mundo"))[:1]:
        stated = counts[world].sum()
        summed = (counts[~outline.is_sum] * (counts[world] != 0)).sum()
        if summed > 1.01 * stated:
            refuse_sum_far_above(stated, summed, 0, "the countries", table)
            message = (
                f"The countries come to {summed / stated:.1%} of the world. Some may be groups."
            )
            yield warning("subtotal_mismatch", message)


def _counts_by_date(table: LongTable, size: int) -> Floats:
    """A row per place and a column per date. Past fifty dates, some share a column."""
    cell = table.date_codes
    if cell.max(initial=0) >= _MAX_DATES:
        cell %= _MAX_DATES
    width = int(cell.max(initial=0)) + 1
    cell += table.frame[PLACE].to_numpy() * width
    counts = np.bincount(cell, table.counts, size * width)
    return counts.astype(float, copy=False).reshape(size, width)


def _parents(places: Places, outline: Outline, has_rows: Mask) -> pd.Series:
    """The subtotal above an area is its parent, unless a column gives it another."""
    label = places.label.str.replace(r"(?i)^(sub)?total\b\W*((del?|d[oa]) )?", "", regex=True)
    label = label.mask(
        label.str.contains(vocab.TOTAL_PLACE) | label.str.fullmatch("(?i)ge(ne)?ral"), ""
    )
    # A bare `Subtotal` is named by the heading that opens its section.
    heads, first = np.unique(outline.above, return_index=True)
    is_headed = (heads >= 0) & ~has_rows[first] & (label.to_numpy()[heads] == "")
    label.iloc[heads[is_headed]] = label.to_numpy()[first[is_headed]]
    is_parent = np.isin(np.arange(len(label)), outline.above[~outline.is_sum])
    repeated = label.where(is_parent).duplicated(keep=False) & is_parent & (label != "")
    larger = places.code.mask(places.code == "", label.to_numpy()[outline.above])
    label = label.mask(repeated, label + " (" + larger + ")")
    above = pd.Series(np.append(label.to_numpy(), "")[outline.above], dtype="str")
    return places.parent.mask(places.parent == "", above)
