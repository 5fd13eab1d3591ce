"""Compare each subtotal with the areas under it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from censal.numerics.arrays import Floats, Mask, group_sums
from censal.results import MAX_NAMED_AREAS
from censal.vocabulary.spellings import fold
from censal_service.files.checks.runs import (
    agree,
    digits,
)
from censal_service.files.checks.subtotals import Outline
from censal_service.files.meaning.places import Places
from censal_service.files.report import Finding, note, warning
from censal_service.files.vocabulary import GRAND_TOTAL

_DIGITS_BEYOND_CHANCE = 5


def sums_under(places: Places, counts: Floats, outline: Outline) -> Floats:
    """For each sum, what its areas add up to."""
    areas = np.where(outline.is_sum[:, None], 0, counts)
    group = pd.factorize(places.parent)[0]
    sums = outline.sums(counts)
    # A row that only says that it is a total may be that of its parent, or of all.
    childless = ~sums.any(axis=1)
    of_parent = childless & (places.parent != "").to_numpy()
    sums[of_parent] = group_sums(areas, group)[group[of_parent]]
    of_all = childless & (~sums.any(axis=1) | agree(counts, areas.sum(axis=0)))
    # One that opens the table is of all, even if it equals only the rows that come first.
    is_grand = GRAND_TOTAL.fullmatch(fold(places.name.iloc[0])) and not places.parent.iloc[0]
    of_all[0] |= bool(is_grand) and (places.name == places.name.iloc[0]).sum() == 1
    sums[of_all] = areas.sum(axis=0)
    return sums


def mismatched(places: Places, counts: Floats, outline: Outline) -> Mask:
    """The sums that differ from their areas."""
    checked = outline.is_sum & ~outline.listed_apart
    if not checked.any():
        return checked
    return checked & counts.any(axis=1) & ~agree(counts, sums_under(places, counts, outline))


def check_subtotals(places: Places, counts: Floats, outline: Outline) -> Iterator[Finding]:
    """Compare each sum with its areas, and say what was found."""
    wrong = mismatched(places, counts, outline)
    # A capital may outweigh its province. The total above them both shows that it is no sum.
    vouched_for = np.append(counts.any(axis=1) & ~wrong, False)[outline.above]
    yield from _of_a_giant(places, np.where(outline.is_sum[:, None], 0, counts), vouched_for)
    yield from _of_a_first_row(places, counts, outline)
    if right := int((outline.is_sum & counts.any(axis=1) & ~wrong).sum()):
        yield note("subtotals_checked", f"{right:,} subtotals equal the sums of their areas.")
    if wrong.any():
        first, sums = int(np.argmax(wrong)), sums_under(places, counts, outline)
        date = np.argmax(np.abs(counts[first] - sums[first]) * (counts[first] != 0))
        message = (
            f"{wrong.sum():,} subtotals differ from the sums of their areas: "
            f"{', '.join(places.label[wrong].head(MAX_NAMED_AREAS))}. The first has "
            f"{counts[first, date]:,.10g}, and its areas {sums[first, date]:,.10g}. They were "
            "left out all the same; `subtotals=keep` reads them as areas."
        )
        yield warning("subtotal_mismatch", message)


def _of_a_first_row(places: Places, counts: Floats, outline: Outline) -> Iterator[Finding]:
    """A state may open its municipalities, with other groups of them listed at the end."""
    if outline.is_sum[1:].any() or digits(counts[0]) < _DIGITS_BEYOND_CHANCE:
        return
    running = np.cumsum(counts[1:].sum(axis=1))
    ends = np.flatnonzero(running == counts[0].sum()) + 1
    if ends.size and ends[0] > 3 and running[-1] > counts[0].sum():
        message = f"{places.label.iloc[0]!r} equals the {ends[0]:,} areas after it together. "
        message += "If the rows after those group the same people again, remove them."
        yield warning("possible_subtotal", message)


def _of_a_giant(places: Places, areas: Floats, vouched_for: Mask) -> Iterator[Finding]:
    size = areas.sum(axis=1)
    listed = np.flatnonzero(size)
    giant = int(np.argmax(size))
    others = size.sum() - size[giant]
    is_near = len(listed) > 4 or (len(listed) > 3 and size[giant] <= 1.04 * others)
    is_half = size[giant] == others or (is_near and size[giant] >= 0.96 * others)
    if len(listed) > 2 and giant in (listed[0], listed[-1]) and is_half and not vouched_for[giant]:
        message = f"{places.label.iloc[giant]!r} is as large as all the other areas together. "
        yield warning("possible_subtotal", f"{message}If it is their total, remove its row.")
