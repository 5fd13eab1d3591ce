"""Turn users' files into one table in Censal's vocabulary: a pure function of bytes and hints."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from censal.errors import Fault, InputError
from censal.vocabulary.dates import parse_date
from censal_service.files.choosing import parts_of
from censal_service.files.hints import Hints, ReadLimits, TooLargeError, doubt
from censal_service.files.joining import join
from censal_service.files.parts import Part, Reading
from censal_service.files.report import Report
from censal_service.files.sources import Origin, Source
from censal_service.files.summary import summarise

__all__ = ["Hints", "ReadLimits", "Reading", "Report", "Source", "TooLargeError", "read_files"]


def read_files(
    sources: Sequence[Source],
    hints: Hints,
    limits: ReadLimits,
    *,
    add_to: Reading | None = None,
    match_to: pd.DataFrame | None = None,
) -> Reading:
    """Read the parts of one table. `add_to` has its earlier parts, and `match_to` its areas."""
    if not sources:
        raise InputError(Fault("missing", "Give at least one file."))
    parts: list[Part] = []
    for at, source in enumerate(sources):
        own = source.hints_over(hints)
        origin = Origin(own.filename or source.name, is_part=add_to is not None).among(len(sources))
        if "date" in source.hints:
            origin = replace(origin, shares_hints=False)
        elif len(hints.date) == len(sources) > 1:
            origin = replace(origin, date_in_turn=hints.date[at])
        found = parts_of(source.data, origin, own, limits)
        if len(sources) == 1 or "date" in source.hints:
            _refuse_unused_dates(found, own)
        parts += found
        limits.check_table(sum(part.frame.size for part in parts))
    if len(sources) > 1:
        _refuse_unused_dates(parts, hints)
    reading = join(parts, hints.pair, limits, add_to, match_to)
    summarise(reading)
    return reading


def _refuse_unused_dates(parts: list[Part], hints: Hints) -> None:
    if not hints.date:
        return
    dates = set().union(*(part.labels("date") for part in parts))
    for text in hints.date:
        is_used = any(d.startswith(text) for d in dates) and text.isdecimal()
        if not is_used and (iso := parse_date(text, hints.date_order)) not in dates:
            message = f"The file has its own dates: {', '.join(sorted(dates)[:12])}. "
            message += "Give `date` only to set the day of one of its bare years."
            raise doubt("date", message, "invalid_hint", value=iso)
