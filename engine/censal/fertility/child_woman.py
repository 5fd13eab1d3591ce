"""Child-woman ratios from a census (Morales 1985, 4.2 and 4.3)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from censal.errors import Fault, Faults, InputError
from censal.fertility import counting
from censal.fertility.groups import DEFAULT_REPRODUCTIVE_AGES, check_span
from censal.fertility.report import Report, as_standard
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
from censal.tabular.cube import Cube
from censal.tabular.frames import age_axis
from censal.tabular.labels import bounds_of
from censal.vocabulary.age_lists import Ages, within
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
    with Faults() as faults:
        children = check_table(children, keyed_by(CHILDREN, group_by), faults)
        exposed = check_input(women, keyed_by(WOMEN, group_by), faults)
        standard_women = check_input(standard_women, STANDARD_WOMEN, faults)
    if exposed is None:
        raise InputError(Fault("empty_table", "Give at least one row.", WOMEN.name))
    report = Report(children, CHILDREN.name, group_by)
    counted = report.read(children, CHILDREN)["population"]
    mothers = report.read(exposed, WOMEN)["women"]
    by_mothers_age = "mother_age" in children and counting.known_ages(mothers)
    standard = None
    if standard_women is not None:
        standard = report.read(as_standard(standard_women), STANDARD_WOMEN)["women"]
    if standard is not None and not (by_mothers_age and counting.known_ages(standard)):
        message = "To standardize, give children by mother_age, and both tables of women by age."
        raise InputError(Fault("missing_column", message, STANDARD_WOMEN.name))

    indicators: dict[str, Floats] = {}
    youngest, _ = bounds_of(children["age"])
    for child_age, name, by_age in _RATIOS:
        is_of_age = (youngest >= child_age.start) & (youngest < child_age.stop)
        if not is_of_age.any():
            continue
        older = AgeGroup(span.start + child_age.start, span.stop + child_age.start)
        if indicators and not (_can_count(child_age, counted) and _can_count(older, mothers)):
            message = f"{name} is left out: it needs children {child_age.label} and women "
            report.warn(True, "ages_too_wide", f"{message}{older.label} apart from other ages.")
            continue
        total = counting.persons(report, counted, (child_age,))[:, 0]
        older = counting.narrowed(report, older, mothers)
        all_women = counting.persons(report, mothers, (older,))[:, 0]
        report.give_up(all_women == 0, "zero_denominator", "There are no women.", WOMEN.name)
        indicators[name] = divide(total, all_women)
        if by_mothers_age:
            own = _by_mothers_age(report, children[is_of_age])
            ages = counting.shared_ages(report, older, *filter(None, [own, mothers, standard]))
            ratios = _add_by_age(report, by_age, total, own, mothers, ages)
            if standard is not None:
                weights = counting.persons(report, standard, ages)
                indicators[f"standardized_{name}"] = report.ratio(
                    expected_births(ratios, weights), weights.sum(axis=1), "standard women"
                )
    if not indicators:
        message = "Give children aged 0-4 or 5-9."
        raise InputError(Fault("age_mismatch", message, CHILDREN.name, column="age"))
    report.add(INDICATORS, indicators)
    return report.result(RESULTS)


def _can_count(span: AgeGroup, cube: Cube) -> bool:
    """It has ages within `span`, and no group that lies partly outside it."""
    return bool(ages := counting.ages_in(span, cube)) and all(within(ages, span))


def _by_mothers_age(report: Report, children: pd.DataFrame) -> Cube:
    swapped = children.rename(columns={"age": "child_age", "mother_age": "age"})
    return report.read(swapped, replace(CHILDREN, keys=(*CHILDREN.keys, "child_age")))["population"]


def _add_by_age(
    report: Report, table: Table, total: Floats, own_children: Cube, mothers: Cube, ages: Ages
) -> Floats:
    """Add the ratios by age of mother to the report, and return them."""
    children = counting.events(report, own_children, ages, column="mother_age")
    women = counting.persons(report, mothers, ages)
    # The total also holds a share of the children whose own age is unknown.
    children *= divide(total, children.sum(axis=1), 1)[:, None]
    ratios = report.ratio(children, women, "women")
    columns = {"children": children, "women": women, "child_woman_ratio": ratios}
    report.add(table, columns, age_axis(ages))
    return ratios
