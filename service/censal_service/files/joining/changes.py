"""Areas that appear or vanish between dates, and the splits and mergers that would explain them."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from censal.numerics.arrays import Floats, Ints
from censal_service.files.report import MAX_CHANGES, AreaChanges, LikelyChange, Report

_MAX_CELLS = 20_000_000
# A neighbour's loss explains a new area if it is at least this share of it...
_ENOUGH = 0.5
# ...and stands out from its siblings' growth by so many median absolute deviations.
_UNUSUAL = 2
_SAME_SIZE = 0.3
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
            report.likely_changes[:0] = [
                LikelyChange(date=dates[after], from_area=areas[old], to_area=areas[new], kind=kind)
                for old, new, kind in _likely(persons[before], persons[after], family)
            ]
    new = sum(each.appeared_count for each in report.area_changes)
    gone = sum(each.vanished_count for each in report.area_changes)
    message = f"Between dates, {new:,} areas appear and {gone:,} vanish. Send the `likely_changes` "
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
    growth = np.log(after[lasting] / before[lasting])
    is_enough = len(growth) > 3
    usual = (
        np.median(growth) if is_enough else np.log((np.nansum(after) + 1) / (np.nansum(before) + 1))
    )
    spread = np.median(np.abs(growth - usual)) if is_enough else 0
    expected = before * np.exp(usual)
    appeared = [at for at in np.argsort(-after) if np.isnan(before[at]) and after[at] > 0]
    vanished = [at for at in np.argsort(-before) if np.isnan(after[at]) and before[at] > 0]
    for new in list(appeared):
        gaps = np.abs(np.log(expected[vanished] / after[new]))
        if len(gaps) and gaps.min() < _SAME_SIZE / 2 and len(appeared) <= len(vanished):
            appeared.remove(new)
            yield vanished.pop(int(np.argmin(gaps))), new, "new_code"
    # What each area has beyond the usual growth. A new one has all, and one that is gone lacks all.
    surplus = np.nan_to_num(after) - np.nan_to_num(expected)
    noise = np.where(lasting, _UNUSUAL * spread * expected, 0)
    is_open = lasting.copy()
    is_open[[*appeared, *vanished]] = True
    sizes = {at: abs(surplus[at]) for at in (*appeared, *vanished)}
    for at in sorted(sizes, key=sizes.__getitem__):
        if not is_open[at] or abs(surplus[at]) < _SAME_SIZE * sizes[at]:
            continue
        is_new, size = surplus[at] > 0, abs(surplus[at])
        offered = np.where(is_open, -surplus * np.sign(surplus[at]), 0)
        able = np.flatnonzero((offered >= _ENOUGH * size) & (offered > noise))
        if len(able):
            # How much less of a surprise the other's growth is, once these people are counted in.
            scale = np.maximum(noise[able], 0.1 * size)
            relief = np.log1p((offered[able] / scale) ** 2)
            relief -= np.log1p(((offered[able] - size) / scale) ** 2)
            other = int(able[np.argmax(relief)])
            surplus[other] += surplus[at]
            is_open[at] = False
            yield (other, at, "split") if is_new else (at, other, "merger")
