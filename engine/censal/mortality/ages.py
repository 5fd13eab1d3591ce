"""The age groups of a life table, which run from birth to an open group."""

import math

from censal.errors import Fault, Faults
from censal.tabular.by_age import ByAge
from censal.vocabulary.ages import AgeGroup


def check_whole_life(by_age: ByAge) -> None:
    """Refuse a table that does not run from birth to an open group."""
    first, last = by_age.ages[0], by_age.ages[-1]

    def fault(code: str, message: str, age: AgeGroup) -> Fault:
        return Fault(code, message, by_age.table, column="age", value=age.label)

    with Faults() as faults:
        if first.start > 0:
            faults.add(fault("age_gap", "Start at age 0: add the ages below this one.", first))
        if math.isfinite(last.stop):
            message = f"End with an open group, such as {last.start}+."
            faults.add(fault("no_open_age", message, last))
        elif last.start < 5 or len(by_age.ages) < 3:
            faults.add(fault("too_few_ages", "Give more age groups below the open one.", last))
