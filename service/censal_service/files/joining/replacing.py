"""A part for a date that is already there takes its place."""

import numpy as np
import pandas as pd

from censal.numerics.arrays import Mask
from censal.vocabulary.ages import UNKNOWN_AGE, AgeGroup
from censal_service.files.joining.areas import Register
from censal_service.files.parts import Part
from censal_service.files.report import Replacement, Report


def make_way(parts: list[Part], register: Register, report: Report) -> None:
    """Drop from each part the rows that a later one gives anew."""
    dates = {part: part.labels("date") or {""} for part in parts}
    for at, new in enumerate(parts):
        for old in parts[:at]:
            may_clash = dates[old] & dates[new] and register.share_an_area(old, new)
            if may_clash and (gone := _displaced(old, new, register)).any():
                _record(old, new, gone, register, report)
                old.frame = old.frame[~gone].reset_index(drop=True)
    if report.replaced:
        days = ", ".join(dict.fromkeys(each.date or "no date" for each in report.replaced[:12]))
        rows = sum(each.row_count for each in report.replaced)
        message = f"A later part took the place of {rows:,} rows, at {days}."
        if lost := sum(each.areas_dropped for each in report.replaced):
            message += f" It lacks {lost:,} of their areas, which now have no figure there."
        report.warn("replaced", message)


def _displaced(old: Part, new: Part, register: Register) -> Mask:
    """The old rows of the new part's dates, but not those of another sex, class or state."""
    alike = np.ones(len(old.frame), dtype=bool)
    for key in ("date", "sex", *new.classes):
        if key in old.frame and key in new.frame and new.frame[key].notna().all():
            alike &= (old.frame[key].isin(new.labels(key)) | old.frame[key].isna()).to_numpy()
    if not _share_ages(old.frame[alike], new.frame):
        return np.zeros(len(alike), dtype=bool)
    if "area" not in old.frame:
        return alike
    given = np.isin(register.ids(old), register.ids(new))
    if "date" in old.frame:
        alike &= old.frame["date"].isin(old.frame["date"][alike & given].unique()).to_numpy()
    larger = register.larger_areas(old)
    return alike & np.isin(larger, np.unique(larger[alike & given]))


def _share_ages(old: pd.DataFrame, new: pd.DataFrame) -> bool:
    """A table may go on with the older ages on another sheet."""
    if not all("age" in frame and frame["age"].notna().all() for frame in (old, new)):
        return True
    before, after = (
        [AgeGroup.of(age) for age in frame["age"].unique() if age != UNKNOWN_AGE]
        for frame in (old, new)
    )
    return any(a.start < b.stop and b.start < a.stop for a in before for b in after)


def _record(old: Part, new: Part, gone: Mask, register: Register, report: Report) -> None:
    areas = register.ids(old)[gone]
    rows = pd.DataFrame({"area": areas, "lost": ~np.isin(areas, register.ids(new))})
    rows["date"] = old.frame["date"][gone].array if "date" in old.frame else ""
    report.replaced += [
        Replacement(
            date=str(date) or None,
            row_count=len(group),
            areas_dropped=group["area"][group["lost"]].nunique(),
        )
        for date, group in rows.groupby("date")
    ]
