"""Parts that only sum other parts: both sexes beside each sex, or a country beside its states."""

from dataclasses import replace

import numpy as np

from censal.numerics.arrays import group_sums
from censal.tabular.columns import SEXES
from censal_service.files import vocabulary as vocab
from censal_service.files.checks.runs import CONVINCING_DIGITS, agree, digits
from censal_service.files.parts import Part
from censal_service.files.report import Report


class _Profile:
    def __init__(self, part: Part, dates: list[str]) -> None:
        self.part, self.dates = part, part.labels("date") or {""}
        self.areas, self.sexes = part.labels("area"), part.labels("sex")
        self.parents, self.names = part.labels("parent"), part.labels("name") or self.areas
        self.is_of_a_class = _residence(part) is not None
        at = np.zeros(len(part.frame), dtype=np.intp)
        if "date" in part.frame:
            labels = part.frame["date"].cat
            at = np.append(np.searchsorted(dates, labels.categories.tolist()), len(dates))[
                labels.codes
            ]
        self.totals = group_sums(part.figures, at, len(dates) + 1)


def _residence(part: Part) -> str | None:
    words = {word for name in part.origin.names[:1] for word in vocab.words_of(name)}
    named = {vocab.RESIDENCE[word] for word in words & vocab.RESIDENCE.keys()}
    return named.pop() if len(named) == 1 else None


def add_up_urban_and_rural(parts: list[Part], report: Report) -> list[Part]:
    """Two parts with the same rows, one urban and one rural, are the halves of one population."""
    by_class = {_residence(part): part for part in parts if part.main == "population"}
    if len(parts) != 2 or by_class.keys() != {"urban", "rural"}:
        return parts
    urban, rural = by_class["urban"].frame, by_class["rural"].frame
    if not urban.drop(columns="population").equals(rural.drop(columns="population")):
        return parts
    halves = {"urban": urban["population"], "rural": rural["population"]}
    frame = urban.assign(population=halves["urban"] + halves["rural"], **halves)
    report.warnings = [remark for remark in report.warnings if remark.code != "subgroup"]
    report.note("classes", "`population` is the sum of `urban` and `rural`.")
    return [replace(parts[0], frame=frame)]


def without_summaries(parts: list[Part], report: Report) -> list[Part]:
    if len(parts) < 2:
        return parts
    dates = sorted(set().union(*(part.labels("date") for part in parts)))
    kept = [_Profile(part, dates) for part in parts]
    # Those by sex come last, when they have served to check those of both.
    for each in sorted(kept, key=lambda each: (len(each.sexes), len(each.part.frame))):
        others = [other for other in kept if other is not each and other.dates & each.dates]
        if each.is_of_a_class and any(
            not o.is_of_a_class and o.areas >= each.areas for o in others
        ):
            kept.remove(each)
            report.note("part_left_out", f"{each.part.origin} is within another, and was left out.")
        elif detail := _summed_by(each, [other for other in others if not other.is_of_a_class]):
            kept.remove(each)
            _compare(each, detail, report)
    return [each.part for each in kept]


def _summed_by(whole: _Profile, others: list[_Profile]) -> list[_Profile]:
    """The parts that give the same people in more detail, if there are any."""
    if not whole.dates <= set().union(*(other.dates for other in others)):
        return []
    by_sex = [other for other in others if len(other.sexes) == 1 and other.areas == whole.areas]
    if not whole.sexes and {sex for other in by_sex for sex in other.sexes} == set(SEXES):
        return by_sex
    within = [other for other in others if not other.areas & whole.areas]
    within = [other for other in within if len(whole.sexes) != 1 or other.sexes == whole.sexes]
    parents = set().union(*(other.parents for other in within))
    if within and (whole.areas == {"Total"} or 2 * len(whole.names & parents) > len(whole.names)):
        return within
    if whole.part.main not in vocab.COUNTS or digits(whole.totals) < CONVINCING_DIGITS:
        return []
    finer = [[other] for other in others if len(other.part.frame) > len(whole.part.frame)]
    candidates = [*finer, within] if len(within) > 1 else finer
    return next((parts for parts in candidates if _add_up(whole, parts)), [])


def _add_up(whole: _Profile, parts: list[_Profile]) -> bool:
    return bool(agree(whole.totals, np.sum([part.totals for part in parts], axis=0))[0])


def _compare(whole: _Profile, parts: list[_Profile], report: Report) -> None:
    if whole.part.main not in vocab.COUNTS or _add_up(whole, parts):
        report.note("part_left_out", f"{whole.part.origin} sums other parts, and was left out.")
    else:
        summed = sum(part.totals[whole.totals != 0].sum() for part in parts)
        message = f"{whole.part.origin} was left out as the sum of other parts, but it comes to "
        report.warn(
            "total_mismatch", f"{message}{whole.totals.sum():,.10g} against {summed:,.10g}."
        )
