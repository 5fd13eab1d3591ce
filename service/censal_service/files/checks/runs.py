"""Find, from their figures and their order, the rows that are sums of the rows after them."""

import heapq
from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

from censal.numerics.arrays import Floats, Ints, Mask, group_sums
from censal_service.files.grouping import last_where

# Sums that agree in fewer digits than this, all told, could do so by chance.
CONVINCING_DIGITS = 3
# How far a sum may be from its areas, in a table that is all such sums and their areas.
_SLIP = 0.03
_ENDS_TRIED = 20


def agree(stated: Floats, summed: Floats) -> Mask:
    """Whether sums match at every date, but for the rounding of their parts."""
    stated, summed = np.atleast_2d(stated), np.atleast_2d(summed)
    close = np.abs(stated - summed) <= 1e-6 + np.minimum(1e-4 * np.abs(stated), 50)
    return (close | (stated == 0)).all(axis=1) & (stated != 0).any(axis=1)


def nearly(stated: Floats, summed: Floats, share: float) -> Mask:
    close = np.abs(stated - summed) <= share * stated
    return np.asarray(close.all(axis=-1) & stated.any(axis=-1))


def digits(counts: Floats) -> int:
    """Significant digits at one date: areas that grow alike agree at all, if they do at one."""
    return max(len(f"{count:.0f}".strip("0")) for count in counts)


def find_runs(counts: Floats, style: Ints, is_sum: Mask) -> Ints:
    """For each row, the row before it that is the sum of its run, or -1.

    In a long list some row equals the next few by chance, so nearly all rows must be in runs.
    """
    size = len(counts)
    heads = np.full(size, -1)
    ends = _run_ends(counts)
    row = 0
    for head in np.flatnonzero(ends > 0):
        lone = ends[head] == head + 2
        # Of three equal rows, the second is the one that holds the third.
        if head >= row and not (lone and head + 1 < size and ends[head + 1] > 0):
            heads[head + 1 : ends[head]], row = head, ends[head]
    found, lengths = np.unique(heads[heads >= 0], return_counts=True)
    has_runs = lengths.max(initial=0) > 1
    set_apart = not set(style[found]) & set(style[heads >= 0])
    if has_runs and set_apart and lengths.sum() + len(found) > 0.3 * size:
        return _with_like_rows(heads, found, counts, style)
    covered = np.mean((heads >= 0) | (ends > 0))
    if covered < 1 and (counts >= 0).all() and (chain := _chain_of_runs(counts)) is not None:
        return chain
    if not has_runs:
        return np.where(is_sum, heads, -1)
    matched = sum(map(digits, counts[found[lengths > 1][:50]]))
    is_whole = lengths.max() == size - 1 > 2
    convincing = matched >= CONVINCING_DIGITS or is_sum[heads >= 0].all() or lengths.max() > 3
    return heads if (convincing or is_whole) and covered >= 0.7 else np.full(size, -1)


def find_tree(counts: Floats) -> Ints | None:
    """As `find_runs`, where sums lie within sums to uneven depths, as counties among districts.

    One chance match would spoil every sum above it, so a table that comes out whole is believed.
    """
    persons = counts.sum(axis=1).round(3).tolist()
    heads = np.full(len(persons), -1)
    # From the last row up: the rows that are in no sum yet, and the running total below each.
    waiting: list[int] = []
    below = [0.0]
    for row in reversed(range(len(persons))):
        rest = below[-1] - persons[row]
        at = bisect_left(below, rest - 1e-4)
        if persons[row] > 0 and at < len(waiting) and below[at] < rest + 1e-4:
            heads[waiting[at:]] = row
            del waiting[at:], below[at + 1 :]
        waiting.append(row)
        below.append(below[-1] + persons[row])
    found, lengths = np.unique(heads[heads >= 0], return_counts=True)
    is_whole = np.isin(waiting, found).all() and (heads[found] >= 0).any()
    matched = sum(map(digits, counts[found[lengths > 1][:50]]))
    return heads if is_whole and matched >= 2 * CONVINCING_DIGITS else None


def _run_ends(counts: Floats) -> Ints:
    """For each row, the end of the run after it that adds up to it, or 0."""
    before = np.vstack([np.zeros(counts.shape[1]), np.cumsum(counts, axis=0)])
    column = int(np.argmax((counts != 0).sum(axis=0)))
    running, stated = before[:, column], counts[:, column]
    slack = 1e-6 + np.minimum(1e-4 * np.abs(stated), 50)
    ends = np.searchsorted(running, running[1:] + stated + slack, side="right") - 1
    ends = ends.clip(0, len(counts))
    fits = agree(counts, before[ends] - before[1:]) & (ends > np.arange(len(counts)) + 1)
    return np.where(fits, ends, 0)


def _chain_of_runs(counts: Floats) -> Ints | None:
    """As `find_runs`, where sums were rounded apart from their areas or have slips in them.

    Many a row is nearly the sum of the next few. That such runs follow one another from the first
    row to the last is no chance. Of the ways to the end, the one that matches best is taken.
    """
    size, persons = len(counts), counts.sum(axis=1)
    if (np.diff(persons) <= 0).all():  # In order of size, anything fits.
        return None
    before = np.vstack([np.zeros(counts.shape[1]), np.cumsum(counts, axis=0)])
    running = before.sum(axis=1)
    # For each row that a chain reaches: its evidence, the row it came from, and rows passed over.
    reached, waiting = {0: (0.0, 0, 0)}, [0]
    while waiting and (head := heapq.heappop(waiting)) < size - 1:
        evidence, _, passed = reached[head]
        runs = _near_runs(head, counts[head], before, running)
        steps = {end: (evidence + matched, head, 0) for end, matched in runs}
        if passed < 2 and persons[head] >= persons[head + 1]:  # It may be the sum of larger areas.
            steps[head + 1] = (evidence - 0.5, head, passed + 1)
        for end, step in steps.items():
            if end not in reached:
                heapq.heappush(waiting, end)
            reached[end] = max(step, reached.get(end, step))
    if size not in reached or reached[size][0] < CONVINCING_DIGITS:
        return None
    heads, end = np.full(size, -1), size
    while end:
        head = reached[end][1]
        heads[head + 1 : end], end = head, head
    return heads


def _near_runs(
    head: int, stated: Floats, before: Floats, running: Floats
) -> Iterator[tuple[int, float]]:
    """The end of each run that is nearly this row, and its digits that match beyond any run's."""
    nearest = np.searchsorted(running, running[head + 1] + stated.sum())
    ends = np.arange(max(nearest - _ENDS_TRIED, head + 2), min(nearest + _ENDS_TRIED, len(running)))
    for end in ends[nearly(stated, before[ends] - before[head + 1], _SLIP)].tolist():
        slip = abs((running[end] - running[head + 1]) / stated.sum() - 1)
        if end > head + 2:
            yield end, min(-np.log10(slip + 1e-9), digits(stated) + 1) + np.log10(_SLIP)
        elif slip == 0:
            yield end, 0


def _with_like_rows(heads: Ints, found: Ints, counts: Floats, style: Ints) -> Ints:
    """Rows that are written like the sums are sums too, even if their own runs do not add up."""
    is_head = np.isin(style, style[found])
    last_head = last_where(is_head)
    guess = np.where(is_head | ~np.isin(style, style[heads >= 0]), -1, last_head)
    sums = group_sums(counts, guess + 1, len(counts) + 1)[1:].sum(axis=1)
    plausible = np.append(counts.sum(axis=1) >= 0.9 * sums, False)
    return np.where(heads >= 0, heads, np.where(plausible[guess], guess, -1))
