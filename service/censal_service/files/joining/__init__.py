"""Several parts → one table.

Parts are told apart by their names (`naming`), lose those that only sum the others (`summaries`),
and share their areas (`areas`). A later one takes the place of an earlier (`replacing`).
"""

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto
from itertools import combinations

import pandas as pd
from pandas.api.types import union_categoricals

from censal.errors import InputError
from censal_service.files.hints import ReadLimits, doubt
from censal_service.files.joining.areas import Register
from censal_service.files.joining.naming import label_by_names
from censal_service.files.joining.replacing import make_way
from censal_service.files.joining.summaries import add_up_urban_and_rural, without_summaries
from censal_service.files.meaning.labels import blanks, distinct_labels
from censal_service.files.parts import Part, Reading, with_labels_in_order
from censal_service.files.report import PartReading, Remark, Report
from censal_service.files.sources import Origin

_KEYS = ("area", "name", "parent", "date", "start_date", "end_date", "sex", "age")


class Fit(Enum):
    """Whether some parts make one table."""

    PLAIN = auto()
    DOUBTFUL = auto()
    NONE = auto()


def fit_of(parts: Sequence[Part]) -> Fit:
    report = Report(format="csv")
    try:
        kept = _joined([replace(part) for part in parts], None, (), None, report)
    except InputError:
        return Fit.NONE
    # Provinces on one sheet and some of their towns on another are not parts of one table.
    other_levels = any(
        a.stub != b.stub and a.labels("date") == b.labels("date") for a, b in combinations(kept, 2)
    )
    other_columns = len({frozenset(part.frame.columns) - set(_KEYS) for part in kept}) > 1
    doubts = report.replaced or other_levels or other_columns or parts[0].main is None
    return Fit.DOUBTFUL if doubts else Fit.PLAIN


def join(
    parts: list[Part],
    pairs: Sequence[str],
    limits: ReadLimits,
    add_to: Reading | None,
    match_to: pd.DataFrame | None,
) -> Reading:
    report = _report_of(parts)
    if len(parts) == 1 and not pairs and add_to is None and match_to is None:
        return Reading(parts[0].frame, report)
    earlier = _as_part(add_to, parts[0].main) if add_to else None
    kept = _joined(parts, earlier, pairs, match_to, report)
    columns = _columns([part.frame for part in kept])
    limits.check_table(len(columns) * sum(len(part.frame) for part in kept))
    frame = pd.DataFrame({name: _stacked(kept, name) for name in columns}, copy=False)
    return Reading(with_labels_in_order(frame), report)


def _joined(
    parts: list[Part],
    earlier: Part | None,
    pairs: Sequence[str],
    match_to: pd.DataFrame | None,
    report: Report,
) -> list[Part]:
    """The parts that are left, each without the rows that a later one replaces."""
    label_by_names(parts, earlier, report)
    _refuse_misfits([earlier, *parts] if earlier else parts)
    parts = add_up_urban_and_rural(without_summaries(parts, report), report)
    parts = [earlier, *parts] if earlier else parts
    register = Register(parts, match_to, pairs)
    make_way(parts, register, report)
    register.relabel(report)
    return [part for part in parts if len(part.frame)]


def _as_part(reading: Reading, measure: str | None) -> Part:
    frame, report = reading
    # The reports of release 0.1.0 name no measure.
    main = report.measure or (measure if measure in frame else frame.columns[-1])
    file = report.parts[0].file if len(report.parts) == 1 else None
    return Part(frame, report, Origin(file or "", is_part=True), main)


def _refuse_misfits(parts: list[Part]) -> None:
    first = parts[0]
    for part in parts[1:]:
        if part.main not in first.frame and part.main != first.main:
            message = (
                f"One part holds `{first.main}` and another `{part.main}`. Keep each in a dataset "
                f"of its own, or if they count the same thing give `measure={first.main}`."
            )
            raise doubt("measure", message, "parts_differ", value=str(part.origin) or None)
        for key in ("date", "area"):
            if (key in part.frame) != (key in first.frame):
                lacking = first if key in part.frame else part
                message = (
                    f"One part has no {key}, where another has. Send it with the hint `{key}`."
                )
                raise doubt(key, message, "parts_differ", value=str(lacking.origin) or None)


def _columns(frames: list[pd.DataFrame]) -> list[str]:
    names = list(dict.fromkeys(name for frame in frames for name in frame.columns))
    if len(names) == len(frames[0].columns):
        return names
    return [*(key for key in _KEYS if key in names), *(n for n in names if n not in _KEYS)]


def _stacked(parts: list[Part], name: str) -> pd.Series | pd.Categorical:
    """One column of all the parts. It is blank in those that lack it, as a total's `age` is."""
    given = [part.frame[name] for part in parts if name in part.frame]
    if all(cells.dtype == float for cells in given):
        columns = (part.frame.reindex(columns=[name])[name] for part in parts)
        return pd.concat(columns, ignore_index=True)
    return union_categoricals([_as_labels(part.frame, name) for part in parts])


def _as_labels(frame: pd.DataFrame, name: str) -> pd.Categorical:
    if name not in frame:
        return blanks(len(frame))
    if frame[name].dtype == float:  # Another part has words in this column.
        return distinct_labels(pd.Index(frame[name].astype("str").str.removesuffix(".0")))
    labels = pd.Categorical(frame[name])
    return labels.set_categories(labels.categories.astype("str"), rename=True)


def _report_of(parts: list[Part]) -> Report:
    """That of the first part, with a line for each part and the remarks on all."""
    first = parts[0].report
    report = first.model_copy(update={"measure": parts[0].main}, deep=True)
    report.parts = [
        PartReading(
            file=part.origin.file or None,
            sheet=part.report.sheet,
            table=part.origin.block,
            format=part.report.format,
            dates=sorted(part.labels("date"))[:200],
            row_count=len(part.frame),
            columns=part.report.columns if part.report.columns != first.columns else [],
        )
        for part in parts
    ]
    if len(parts) > 1:
        report.notes = _merged([(part, each) for part in parts for each in part.report.notes])
        report.warnings = _merged([(part, each) for part in parts for each in part.report.warnings])
    return report


def _merged(remarks: list[tuple[Part, Remark]]) -> list[Remark]:
    """One remark of each kind, under the names of the parts that it was made of."""
    by_code: dict[str, list[tuple[Part, Remark]]] = {}
    for part, remark in remarks:
        by_code.setdefault(remark.code, []).append((part, remark))
    merged = []
    for code, ((part, remark), *others) in by_code.items():
        names = "; ".join(filter(None, (str(other.origin) for other, _ in others[:10])))
        where = f"{part.origin}: " if str(part.origin) else ""
        likewise = f" Likewise in {names}." if names else ""
        merged.append(Remark(code=code, message=f"{where}{remark.message}{likewise}"))
    return merged
