"""Rows that count again people who are in other rows, and are no subtotals of the rows around.

Such are `of which: the capital`, and the sums of small localities that close each municipality.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from censal.numerics.arrays import Floats, Mask
from censal.results import MAX_NAMED_AREAS
from censal.vocabulary.spellings import fold
from censal_service.files.checks.runs import CONVINCING_DIGITS, digits
from censal_service.files.checks.subtotals import Outline, find_subtotals
from censal_service.files.checks.sums import mismatched, sums_under
from censal_service.files.meaning.places import Places
from censal_service.files.report import Finding, warning
from censal_service.files.vocabulary import GRAND_TOTAL, OF_WHICH

_MAX_CLOSING_ROWS = 3
_MAX_LAST_ROWS = 10
_MAX_EXCESSES = 20


def outline_without_overlaps(
    places: Places, counts: Floats, tidy: bool
) -> tuple[Outline, list[Finding]]:
    """Rows are believed to overlap only if they say so, or if totals come right without them."""
    overlaps = np.zeros(len(counts), dtype=bool)
    if not tidy:
        overlaps = places.name.str.contains(OF_WHICH).to_numpy() & (np.arange(len(counts)) > 0)
    outline = outline_without(overlaps, places, counts, tidy)
    if not tidy and (wrong := mismatched(places, counts, outline)).any():
        said, fewest = overlaps, wrong.sum() / 2
        for suspects in filter(np.any, _suspects(places, counts, outline, wrong)):
            other = outline_without(said | suspects, places, counts, tidy)
            if (still_wrong := mismatched(places, counts, other).sum()) < fewest:
                outline, overlaps, fewest = other, said | suspects, still_wrong
            if fewest == 0:
                break
    if overlaps.any():
        names = ", ".join(map(repr, places.label[overlaps].drop_duplicates().head(MAX_NAMED_AREAS)))
        message = f"Rows that seem to count people again were left out ({overlaps.sum():,}): "
        message += f"{names}. `subtotals=keep` reads them as areas."
        return outline, [warning("counted_twice", message)]
    return outline, []


def outline_without(overlaps: Mask, places: Places, counts: Floats, tidy: bool) -> Outline:
    """The outline of the other rows, with these marked as sums that need no check."""
    if not overlaps.any():
        return find_subtotals(places, counts, tidy)
    kept = np.flatnonzero(~overlaps)
    inner = find_subtotals(places.take(kept), counts[kept], tidy)
    outline = Outline(overlaps.copy(), np.full(len(counts), -1), overlaps.copy())
    outline.is_sum[kept], outline.listed_apart[kept] = inner.is_sum, inner.listed_apart
    outline.above[kept] = np.append(kept, -1)[inner.above]
    return outline


def _suspects(places: Places, counts: Floats, outline: Outline, wrong: Mask) -> Iterator[Mask]:
    yield from _closing_rows(places.name, outline.is_sum)
    excesses = (sums_under(places, counts, outline) - counts)[wrong]
    if len(excesses) <= _MAX_EXCESSES:
        telling = [excess for excess in excesses if digits(excess) >= CONVINCING_DIGITS]
        areas = np.where(outline.is_sum[:, None], 0, counts)
        # The last rows of the table, or else any one area, may be just what a total is exceeded by.
        from_the_end = np.cumsum(areas[::-1], axis=0)[::-1]
        is_near_the_end = np.arange(len(areas)) >= max(len(areas) - _MAX_LAST_ROWS, len(areas) / 2)
        yield np.logical_or.accumulate(_only_match(from_the_end, telling) & is_near_the_end)
        yield _only_match(areas, telling)
    if GRAND_TOTAL.fullmatch(fold(places.label.iloc[0])):
        yield _after_the_first_listing(counts)


def _after_the_first_listing(counts: Floats) -> Mask:
    """Once the rows under a total come to it, the rest class the same people in other ways."""
    running = np.cumsum(counts[1:], axis=0)
    ends = np.flatnonzero((np.abs(running - counts[0]) < 1e-6).all(axis=1)) + 1
    # A short listing may be the regions, and those after it the areas that are wanted.
    is_longest = len(ends) > 0 and ends[0] >= len(counts) / 2
    is_sure = is_longest and digits(counts[0]) >= CONVINCING_DIGITS
    return np.arange(len(counts)) > (ends[0] if is_sure else len(counts))


def _closing_rows(names: pd.Series, is_sum: Mask) -> Iterator[Mask]:
    """Rows whose name comes several times, and always last before a subtotal; then next to last."""
    name = pd.factorize(names)[0]
    recurs = (np.bincount(name)[name] > 1) & (names != "").to_numpy() & ~is_sum
    closing = np.zeros(len(name), dtype=bool)
    for _ in range(_MAX_CLOSING_ROWS):
        is_last = np.append((is_sum | closing)[1:], True)
        wider = recurs & (np.bincount(name, ~is_last)[name] == 0)
        if (wider == closing).all():
            return
        yield (closing := wider)


def _only_match(counts: Floats, wanted: list[Floats]) -> Mask:
    """The rows that equal one of `wanted`, where no other row does."""
    found = np.zeros(len(counts), dtype=bool)
    for figures in wanted:
        equal = (np.abs(counts - figures) < 1e-6).all(axis=1)
        found |= equal & (equal.sum() == 1)
    return found
