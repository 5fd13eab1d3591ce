"""Child-woman ratios from a census (Morales 1985, 4.2 and 4.3)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from censal.errors import Fault, Faults, InputError
from censal.fertility.groups import DEFAULT_REPRODUCTIVE_AGES, bounds_of, check_span
from censal.fertility.report import Report, as_standard
from censal.fertility.source import Source, shared_ages
from censal.fertility.standardization import expected_births
from censal.fertility.tables import (
    CASE,
    CASE_KEYS,
    FLAGS,
    WOMEN,
    assumption,
    check_own_columns,
    keyed_by,
)
from censal.fertility.women import check_input
from censal.numerics.arrays import Floats, divide
from censal.results import Result
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_table
from censal.tabular.columns import AGE, POPULATION, SEX, Column, Kind, Table, measure_column
from censal.tabular.frames import age_axis
from censal.vocabulary.ages import AgeGroup

CHILDREN = Table(
    "children",
    "Children by age, and perhaps by their mother's. Older persons are ignored.",
    (
        *CASE,
        AGE.meaning("The child's age."),
        Column("mother_age", Kind.AGE, "The mother's age at the census.").optional(),
        SEX.optional(),
        POPULATION,
    ),
    keys=(*CASE_KEYS, "age", "mother_age", "sex"),
)
STANDARD_WOMEN = assumption(WOMEN, "standard_women", "Women by age, to standardize the ratios.")

INDICATORS = Table(
    "indicators",
    "Children per woman.",
    (
        *CASE,
        measure_column("child_woman_ratio", "Children 0-4 per woman of reproductive age."),
        measure_column("child_woman_ratio_5_9", "Children 5-9 per woman five years older."),
        measure_column("standardized_child_woman_ratio", "With the ages of `standard_women`."),
        measure_column("standardized_child_woman_ratio_5_9", "With the ages of `standard_women`."),
        FLAGS,
    ),
)
_BY_AGE_COLUMNS = (
    *CASE,
    AGE.meaning("The mother's age at the census."),
    measure_column("children", "Children, after any prorating and folding."),
    measure_column("women", "Women, with or without children."),
    measure_column("child_woman_ratio", "Children per woman."),
)
BY_AGE = Table("by_age", "Children 0-4 per woman, by the age of their mother.", _BY_AGE_COLUMNS)
BY_AGE_5_9 = Table("by_age_5_9", "The same, for children 5-9.", _BY_AGE_COLUMNS)
RESULTS = (INDICATORS, BY_AGE, BY_AGE_5_9)

_RATIOS = (
    (AgeGroup(0, 5), "child_woman_ratio", BY_AGE),
    (AgeGroup(5, 10), "child_woman_ratio_5_9", BY_AGE_5_9),
)


@leaving_out_bad_areas
@np.errstate(all="ignore")
def measure_child_woman_ratios(
    children: pd.DataFrame,
    women: pd.DataFrame,
    *,
    standard_women: pd.DataFrame | None = None,
    reproductive_ages: str = DEFAULT_REPRODUCTIVE_AGES,
    group_by: Sequence[str] = (),
) -> Result:
    """Relate children 0-4 to women of reproductive age, and those 5-9 to women five years older.

    Returns `indicators` and, if children are given by `mother_age`, `by_age` and `by_age_5_9`.
    """
    span = check_span(reproductive_ages, "reproductive_ages")
    check_own_columns(group_by, (CHILDREN, WOMEN, *RESULTS), "group_by")
    children_table, women_table = keyed_by(CHILDREN, group_by), keyed_by(WOMEN, group_by)
    with Faults() as faults:
        children = check_table(children, children_table, faults)
        exposed = check_input(women, women_table, faults)
        standard_women = check_input(standard_women, STANDARD_WOMEN, faults)
    if exposed is None:
        raise InputError(Fault("empty_table", "Give at least one row.", WOMEN.name))
    report = Report(children, CHILDREN.name, group_by)
    counted = Source(report, children, children_table)
    mothers = Source(report, exposed, women_table)
    standard = None
    if standard_women is not None:
        standard = Source(report, as_standard(standard_women), STANDARD_WOMEN)
    if standard is not None and not ("mother_age" in counted and mothers.ages and standard.ages):
        message = "To standardize, give children by mother_age, and both tables of women by age."
        raise InputError(Fault("missing_column", message, STANDARD_WOMEN.name))

    indicators: dict[str, Floats | None] = {}
    for child_age, name, by_age in _RATIOS:
        if not any(child_age.start <= age.start < child_age.stop for age in counted.ages):
            continue
        older = AgeGroup(span.start + child_age.start, span.stop + child_age.start)
        if indicators and not (counted.can_count(child_age) and mothers.can_count(older)):
            message = f"{name} is left out: it needs children {child_age.label} and women "
            report.warn(True, "ages_too_wide", f"{message}{older.label} apart from other ages.")
            continue
        total, older = counted.persons("population", (child_age,))[:, 0], mothers.narrow(older)
        all_women = mothers.persons("women", (older,))[:, 0]
        report.give_up(all_women == 0, "zero_denominator", "There are no women.", WOMEN.name)
        indicators[name] = divide(total, all_women)
        if "mother_age" in counted and mothers.ages:
            start, _ = bounds_of(children["age"])
            rows = children[(start >= child_age.start) & (start < child_age.stop)]
            own = _by_mothers_age(report, rows, children_table)
            standardized = _add_by_age(by_age, total, own, mothers, standard, older)
            indicators[f"standardized_{name}"] = standardized
    if not indicators:
        message = "Give children aged 0-4 or 5-9."
        raise InputError(Fault("age_mismatch", message, CHILDREN.name, column="age"))
    report.add(INDICATORS, indicators)
    return report.result(RESULTS)


def _by_mothers_age(report: Report, children: pd.DataFrame, table: Table) -> Source:
    swapped = children.rename(columns={"age": "child_age", "mother_age": "age"})
    source = Source(report, swapped, replace(table, keys=(*table.keys, "child_age")))
    source.age_column = "mother_age"
    return source


def _add_by_age(
    table: Table,
    total: Floats,
    own_children: Source,
    mothers: Source,
    standard: Source | None,
    span: AgeGroup,
) -> Floats | None:
    """Add the ratios by age of mother. Return their mean over the standard's women, if any."""
    report = mothers.report
    ages = shared_ages(span, own_children, mothers, *filter(None, [standard]))
    children, women = own_children.events("population", ages), mothers.persons("women", ages)
    # The total also holds a share of the children whose own age is unknown.
    children *= divide(total, children.sum(axis=1), 1)[:, None]
    ratios = report.ratio(children, women, "women")
    columns = {"children": children, "women": women, "child_woman_ratio": ratios}
    report.add(table, columns, age_axis(ages))
    if standard is None:
        return None
    weights = standard.persons("women", ages)
    return report.ratio(expected_births(ratios, weights), weights.sum(axis=1), "standard women")
