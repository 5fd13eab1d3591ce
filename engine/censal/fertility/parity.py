"""Children ever born, from a census or a survey (Morales 1985, 4.4)."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import pandas as pd

from censal.errors import Fault, InputError
from censal.fertility import counting
from censal.fertility.groups import check_ranks, check_span, rank_classes
from censal.fertility.report import Report
from censal.fertility.tables import (
    CASE,
    CASE_KEYS,
    CHILDREN_EVER_BORN,
    FLAGS,
    MARITAL_STATUS,
    WOMEN_COUNT,
    check_own_columns,
    keyed_by,
)
from censal.numerics.arrays import Floats, divide
from censal.results import Result
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_table, refuse_cells
from censal.tabular.columns import AGE, Column, Kind, Table, count_column, measure_column
from censal.tabular.cube import Cube
from censal.tabular.frames import age_axis
from censal.tabular.keys import keys_of
from censal.tabular.labels import bounds_of, categories, coded
from censal.vocabulary.age_lists import ALL_AGES, Ages, within
from censal.vocabulary.ages import AgeGroup

DOUBTFUL_MEAN_PARITY = 20
# Weighted counts are rounded, so children may miss women × parity by this factor.
_SLACK = 1.01

_PARITY = Column("parity", Kind.TEXT, "Children that each has borne: `0`, `1`, `8+`, `unknown`.")
WOMEN = Table(
    "women",
    "Women by `parity`, or with the total of their `children_ever_born`, or both.",
    (
        *CASE,
        AGE.optional(),
        _PARITY.optional(),
        MARITAL_STATUS,
        WOMEN_COUNT,
        CHILDREN_EVER_BORN.nullable(),
        count_column("childless_women", "Those with none, if there is no `parity`.").optional(),
        count_column("ever_married_women", "Those who are or have been married.").optional(),
    ),
    keys=(*CASE_KEYS, "age", "parity", "marital_status"),
)

_MEANS = (
    measure_column("women", "Women."),
    measure_column("children_ever_born", "Their children, after any prorating."),
    measure_column("mean_parity", "Children per woman."),
    measure_column("children_per_mother", "Children per woman who has had any."),
    measure_column("children_per_ever_married_woman", "All children, per ever-married woman."),
    measure_column("childless_share", "The share of women who have had none."),
)
_DISTRIBUTION = (
    _PARITY,
    measure_column("women", "Women of this parity."),
    measure_column("share", "Their share of all women."),
    measure_column("parity_progression_ratio", "Of those who reach this parity, who pass it."),
)
INDICATORS = Table(
    "indicators",
    "Measures over all ages given, and of the women who have finished childbearing.",
    (
        *CASE,
        *_MEANS,
        Column("completed_ages", Kind.AGE, "The ages taken to have finished.").optional(),
        measure_column("completed_fertility", "Children per woman at those ages."),
        measure_column("completed_childless_share", "The share with none at those ages."),
        FLAGS,
    ),
)
BY_AGE = Table("by_age", "Cumulative fertility and childlessness by age.", (*CASE, AGE, *_MEANS))
BY_PARITY = Table(
    "by_parity", "Women of each age by parity.", (*CASE, AGE.optional(), *_DISTRIBUTION)
)
COMPLETED = Table("completed", "Women who have finished, by parity.", (*CASE, *_DISTRIBUTION))
RESULTS = (INDICATORS, BY_AGE, BY_PARITY, COMPLETED)

Counts = dict[str, Floats]  # by column, each (cases, ages)


def parity_progression(women: Floats) -> Floats:
    """Of the women who reach each parity, along the last axis, the share who go beyond it."""
    reach = women[..., ::-1].cumsum(axis=-1)[..., ::-1]
    return divide(reach - women, reach)


@leaving_out_bad_areas
@np.errstate(all="ignore")
def measure_parity(
    women: pd.DataFrame, *, completed_ages: str | None = None, group_by: Sequence[str] = ()
) -> Result:
    """Measure lifetime fertility.

    Women of `completed_ages` have finished childbearing: by default those of 50 and over or, if
    there are none, of the last five years of age, from 40 on. Returns `indicators` and, as far
    as the data go, `by_age`, `by_parity` and `completed`.
    """
    check_own_columns(group_by, (WOMEN, *RESULTS), "group_by")
    women = check_table(women, keyed_by(WOMEN, group_by))
    report = Report(women, WOMEN.name, group_by)
    _check_parts(women)
    women = _from_parities(women) if "parity" in women else _from_totals(women)
    if "ever_married_women" in women:
        women = _with_unasked(women, report)
    cubes = report.read(women, WOMEN)
    message = "Women in a group such as 8+ were counted at its least. Give its children_ever_born."
    report.warn(counting.total(report, cubes.pop("understated")) > 0, "open_parity", message)
    ages = counting.shared_ages(report, counting.covered(ALL_AGES, cubes["women"]), cubes["women"])
    counts = _counts(report, cubes, ages)
    empty = np.nansum(counts["stated"], axis=1) == 0
    report.give_up(empty, "zero_denominator", "There are no women of known parity.", WOMEN.name)

    by_age = _means(report, counts)
    message = "The mean parity is above any on record. Give children in total, not per thousand."
    report.warn(by_age["mean_parity"] > DOUBTFUL_MEAN_PARITY, "doubtful_rate", message)
    if "age" in women:
        report.add(BY_AGE, by_age, age_axis(ages))
    indicators: dict[str, Floats | pd.Categorical] = {**_means(report, _summed(counts, ages))}
    if finished := _finished(ages, completed_ages):
        means = _means(report, _summed(counts, ages, finished))
        indicators["completed_ages"] = coded(np.zeros(len(report), np.intp), [finished.label])
        indicators["completed_fertility"] = means["mean_parity"]
        if "childless_share" in means:
            indicators["completed_childless_share"] = means["childless_share"]
    report.add(INDICATORS, indicators)

    if "parity" in women:
        _add_distributions(report, cubes["women"], counts.get("unasked", 0), ages, finished)
    return report.result(RESULTS)


def _check_parts(women: pd.DataFrame) -> None:
    for part in ("childless_women", "ever_married_women"):
        if part in women:
            excess, message = women[part] > women["women"], "Must not be more than `women`."
            refuse_cells(women, WOMEN.name, part, excess, "out_of_range", message)


def _from_totals(women: pd.DataFrame) -> pd.DataFrame:
    """Without `parity`, every row must have its children, and all of its women are `stated`."""
    if "children_ever_born" not in women:
        message = "Add the column 'parity' or 'children_ever_born'."
        raise InputError(Fault("missing_column", message, WOMEN.name, column="parity"))
    blank = women["children_ever_born"].isna()
    refuse_cells(women, WOMEN.name, "children_ever_born", blank, "missing", "Give a value.")
    return women.assign(stated=women["women"], understated=0.0)


def _from_parities(women: pd.DataFrame) -> pd.DataFrame:
    """Work out each row's children and childless women.

    The women whose parity is known are `stated`; those counted at the least of a group such as
    8+ are also `understated`.
    """
    women = check_ranks(women, WOMEN.name, "parity", lowest=0)
    least, stop = bounds_of(women["parity"])
    count, known = women["women"], ~np.isnan(least)
    given = women.get("children_ever_born", pd.Series(np.nan, women.index))
    wrong = (given < least * count / _SLACK) | (given > (stop - 1) * count * _SLACK)
    message = "So many women of this parity cannot have had so many children."
    refuse_cells(women, WOMEN.name, "children_ever_born", wrong, "out_of_range", message)
    women = women.assign(
        stated=count * known,
        understated=count * (given.isna() & (stop - least > 1)),
        children_ever_born=given.fillna(least * count).where(known, 0),
    )
    childless_are_apart = not ((least == 0) & (stop > 1)).any()
    return women.assign(childless_women=count * (least == 0)) if childless_are_apart else women


def _with_unasked(women: pd.DataFrame, report: Report) -> pd.DataFrame:
    """Where only the ever-married have a parity, set the others apart as `unasked` (4.4)."""
    single, (_, case) = women["women"] - women["ever_married_women"], keys_of(women, report.keys)
    answered = np.bincount(case, single * (women["stated"] > 0))
    unasked = single * (answered == 0)[case]
    message = "Only ever-married women have a known parity. The others were taken to be childless."
    report.warn(np.bincount(case, unasked) > 0, "never_married_childless", message)
    return women.assign(women=women["women"] - unasked, unasked=unasked) if unasked.any() else women


def _counts(report: Report, cubes: dict[str, Cube], ages: Ages) -> Counts:
    """Counts by age, where women of unknown parity are like the others of their age."""
    counts = {column: counting.events(report, cube, ages) for column, cube in cubes.items()}
    scale = np.where(counts["women"] == 0, 1, divide(counts["women"], counts["stated"]))
    message = "At some ages no woman's parity is known, so what depends on them is blank."
    report.warn((counts["women"] > 0) & (counts["stated"] == 0), "unknown_parity", message)
    for column in counts.keys() & {"children_ever_born", "childless_women"}:
        counts[column] *= scale
    for column in counts.keys() & {"women", "childless_women"}:
        counts[column] += counts.get("unasked", 0)
    return counts


def _summed(counts: Counts, ages: Ages, span: AgeGroup = ALL_AGES) -> Counts:
    return {name: values[:, within(ages, span)].sum(axis=1) for name, values in counts.items()}


def _means(report: Report, counts: Counts) -> dict[str, Floats]:
    women, children = counts["women"], counts["children_ever_born"]
    means = {"women": women, "children_ever_born": children}
    means["mean_parity"] = report.ratio(children, women, "women")
    if "childless_women" in counts:
        means["childless_share"] = divide(counts["childless_women"], women)
        means["children_per_mother"] = report.ratio(
            children, women - counts["childless_women"], "mothers"
        )
    if "ever_married_women" in counts:
        means["children_per_ever_married_woman"] = report.ratio(
            children, counts["ever_married_women"], "ever-married women"
        )
    return means


def _finished(ages: Ages, wanted: str | None) -> AgeGroup | None:
    """The ages at which childbearing is taken to be over, if the table has any."""
    if wanted is None:
        # Childbearing is over at 50. Failing that, the oldest five years serve if they are past 40.
        end = min(ages[-1].stop, 50)
        starts = [age.start for age in ages if age.start >= 50] or [
            age.start for age in ages if age.start >= 40 and age.stop > end - 5
        ]
        return AgeGroup(starts[0], ages[-1].stop) if starts else None
    span = check_span(wanted, "completed_ages", may_be_open=True)
    inside = list(compress(ages, within(ages, span)))
    if (
        not inside
        or inside[0].start != span.start
        or inside[-1].stop < min(span.stop, ages[-1].stop)
    ):
        message = f"Make it of whole groups among {', '.join(age.label for age in ages)}."
        raise InputError(Fault("age_mismatch", message, field="completed_ages", value=span.label))
    return AgeGroup(span.start, inside[-1].stop)


def _add_distributions(
    report: Report, cube: Cube, unasked: Floats | float, ages: Ages, finished: AgeGroup | None
) -> None:
    parities = rank_classes(cube.rows, "parity", lowest=0)
    women = counting.events(report, cube, ages, parities).swapaxes(1, 2)  # (cases, ages, parities)
    women[..., 0] += unasked
    axis = age_axis(ages) if cube.has_ages else {}
    parity_axis = {"parity": categories(parities.labels)}
    report.add(BY_PARITY, _distribution(women, parities.labels), axis, parity_axis)
    if finished:
        completed = women[:, within(ages, finished)].sum(axis=1)
        report.add(COMPLETED, _distribution(completed, parities.labels), parity_axis)


def _distribution(women: Floats, parities: Sequence[str]) -> dict[str, Floats]:
    progression = parity_progression(women)
    if parities[-1].endswith("+"):
        progression[..., -1] = np.nan
    share = divide(women, women.sum(axis=-1, keepdims=True))
    return {"women": women, "share": share, "parity_progression_ratio": progression}
