"""Areas that appear or vanish between dates, and the splits and mergers that would explain them."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from censal.numerics.arrays import Floats, Ints
from censal_service.files.report import MAX_CHANGES, AreaChanges, LikelyChange, Report

_MAX_CELLS = 20_000_000
# The least spread of growth among siblings, and the most that can count as a surprise, in logs.
_LEAST_SPREAD = 0.03
_FARTHEST = 3
# An area that appears is one that vanished, if their sizes are this near.
_SAME_SIZE = 0.15
# Among many siblings that would do as well, the best is seldom the right one, and none is offered.
_LEAST_CHANCE = 1 / 3
_ENOUGH_FOR_A_SLOPE = 15
_MAX_SIBLINGS = 5000


def find_changes(frame: pd.DataFrame, report: Report) -> None:
    areas, dates = (frame[name].cat.categories for name in ("area", "date"))
    if len(dates) < 2 or len(areas) * len(dates) > _MAX_CELLS or frame["area"].isna().any():
        return
    area, date = (frame[name].cat.codes.to_numpy().astype(np.intp) for name in ("area", "date"))
    cell, shape = (date + 1) * len(areas) + area, (len(dates) + 1, len(areas))
    is_there = np.bincount(cell, minlength=shape[0] * shape[1]).reshape(shape)[1:] > 0
    if is_there.all() or frame["population"].dtype != float:
        return
    counts = np.nan_to_num(frame["population"].to_numpy(), posinf=0, neginf=0).clip(0, 1e12)
    persons = np.bincount(cell, counts, shape[0] * shape[1]).reshape(shape)[1:]
    persons[~is_there] = np.nan
    family = _families(frame, area)
    room = MAX_CHANGES
    for before, after in reversed(list(pairwise(range(len(dates))))):
        appeared = np.flatnonzero(is_there[after] & ~is_there[before])
        vanished = np.flatnonzero(is_there[before] & ~is_there[after])
        if len(appeared) + len(vanished) == 0:
            continue
        changes = AreaChanges(
            since=dates[before],
            date=dates[after],
            appeared=areas[appeared[: max(room, 10)]].tolist(),
            vanished=areas[vanished[: max(room, 10)]].tolist(),
            appeared_count=len(appeared),
            vanished_count=len(vanished),
        )
        report.area_changes.insert(0, changes)
        if (room := room - len(appeared) - len(vanished)) >= 0:
            # An area that is only missing at some dates has been neither split nor merged.
            has_a_gap = np.isin(np.arange(len(areas)), [*appeared, *vanished])
            has_a_gap &= np.where(
                is_there[after], is_there[:before].any(axis=0), is_there[after:].any(axis=0)
            )
            pair = np.where(has_a_gap, np.nan, persons[[before, after]])
            report.likely_changes[:0] = [
                LikelyChange(date=dates[after], from_area=areas[old], to_area=areas[new], kind=kind)
                for old, new, kind in _likely(pair[0], pair[1], family)
            ]
    new = sum(each.appeared_count for each in report.area_changes)
    gone = sum(each.vanished_count for each in report.area_changes)
    message = (
        f"Between dates, areas appear ({new:,}) or vanish ({gone:,}). Send the `likely_changes` "
    )
    report.note("areas_change", f"{message}that you accept to `boundaries`, as its `changes`.")


def _families(frame: pd.DataFrame, area: Ints) -> Ints:
    """A number for each area's parent. Without parents, a code begins with that of its state."""
    areas = frame["area"].cat.categories
    family = np.zeros(len(areas), dtype=np.intp)
    if "parent" in frame:
        family[area] = frame["parent"].cat.codes.to_numpy()
    elif areas.str.fullmatch("[0-9]{4,}").all():
        family = pd.factorize(areas.str[:2])[0]
    return family


def _likely(before: Floats, after: Floats, family: Ints) -> Iterator[tuple[int, int, str]]:
    for each in np.unique(family[np.isnan(before) != np.isnan(after)]):
        members = np.flatnonzero(family == each)
        if len(members) <= _MAX_SIBLINGS:
            for old, new, kind in _among_siblings(before[members], after[members]):
                yield members[old], members[new], kind


def _among_siblings(before: Floats, after: Floats) -> Iterator[tuple[int, int, str]]:
    """Seek each new area's people among those that others lost, and the reverse."""
    lasting = (before > 0) & (after > 0)
    usual, spread = _usual_growth(before, after)
    has, due = np.nan_to_num(after), np.nan_to_num(before) * np.exp(usual)
    appeared = [int(at) for at in np.flatnonzero(np.isnan(before) & (has > 0))]
    vanished = [int(at) for at in np.flatnonzero(np.isnan(after) & (due > 0))]
    for new in list(appeared):
        gaps = np.abs(np.log(due[vanished] / has[new]))
        if len(gaps) and gaps.min() < _SAME_SIZE and len(appeared) <= len(vanished):
            appeared.remove(new)
            yield vanished.pop(int(np.argmin(gaps))), new, "new_code"
    # No area both gives and takes, or the next census could not tell the shares.
    may_give, may_take = lasting.copy(), lasting.copy()
    may_give[vanished] = may_take[appeared] = True
    for at in sorted([*appeared, *vanished], key=lambda at: has[at] + due[at]):
        if has[at] and due[at]:  # It has been explained as the other side of a change.
            continue
        ours, theirs = (has, due) if has[at] else (due, has)
        others = np.flatnonzero(may_give if has[at] else may_take)
        best = _likeliest(ours[at], ours[others], theirs[others], max(spread, _LEAST_SPREAD))
        if best is not None:
            other = int(others[best])
            may_give[at] = may_take[at] = (may_take if has[at] else may_give)[other] = False
            ours[other] += ours[at]
            yield (other, at, "split") if has[at] else (at, other, "merger")


def _usual_growth(before: Floats, after: Floats) -> tuple[Floats, float]:
    """In logs: the growth of siblings of each area's size, and how far they stray from it.

    Cities often grow while villages empty, so a city that only kept pace may have lost land.
    """
    lasting = (before > 0) & (after > 0)
    if lasting.sum() <= 3:
        return np.full(len(before), np.log((np.nansum(after) + 1) / (np.nansum(before) + 1))), 0
    size, growth = np.log(np.nan_to_num(before) + 1), np.log(after[lasting] / before[lasting])
    slope = 0.0
    if lasting.sum() >= _ENOUGH_FOR_A_SLOPE:
        small, _, large = np.array_split(np.argsort(size[lasting]), 3)
        rise, run = (
            np.median(each[large]) - np.median(each[small]) for each in (growth, size[lasting])
        )
        slope = rise / max(run, 1)
    rest = growth - slope * size[lasting]
    return np.median(rest) + slope * size, 1.48 * np.median(np.abs(rest - np.median(rest)))


def _likeliest(size: float, found: Floats, expected: Floats, spread: float) -> int | None:
    """The area that falls short by about `size`, if one does.

    Growth follows Student's t with four degrees of freedom, and any share of an area may leave it.
    """

    def density(persons: Floats) -> Floats:
        gap = np.log((persons + 1) / (expected + 1)).clip(-_FARTHEST, _FARTHEST)
        return (1 + (gap / spread) ** 2 / 4) ** -2.5

    gain = density(found + size) / density(found)
    odds = gain * (found + size * (found == 0)) / (found + size) ** 2
    if len(odds) and gain[np.argmax(odds)] > 1 and odds.max() >= _LEAST_CHANCE * odds.sum():
        return int(np.argmax(odds))
    return None
