"""Ranges of dates and ages, and wider age groups, as tests on a table's labels."""

import math
import re
from collections.abc import Callable, Sequence

from censal.errors import Fault, InputError, quotable
from censal.vocabulary.ages import UNKNOWN_AGE, AgeGroup, read_age_group
from censal.vocabulary.dates import parse_date
from censal_service.analyses.question import Question

LabelTest = Callable[[str], bool]


def label_tests(question: Question) -> dict[str, LabelTest]:
    """For `date` and `age`, if the question bounds them, whether a label is within."""
    tests: dict[str, LabelTest] = {}
    if question.date_from or question.date_to:
        first = _date(question.date_from or "0001", "01-01", "date_from")
        last = _date(question.date_to or "9999", "12-31", "date_to")
        tests["date"] = lambda date: first <= date <= last
    if question.age_from is not None or question.age_to is not None:
        stop = math.inf if question.age_to is None else question.age_to + 1
        ages = AgeGroup(question.age_from or 0, stop)

        def is_in_range(age: str) -> bool:
            field = "age_from" if AgeGroup.of(age).start < ages.start else "age_to"
            return _is_in(age, ages, field)

        tests["age"] = lambda age: age != UNKNOWN_AGE and is_in_range(age)
    return tests


def read_groups(labels: Sequence[str]) -> list[AgeGroup]:
    return list(dict.fromkeys(read_age_group(label, "age_groups") for label in labels))


def groups_holding(age: str | None, groups: Sequence[AgeGroup]) -> list[str | None]:
    """People of no known age belong to no group, and keep a row of their own."""
    if age is None or age == UNKNOWN_AGE:
        return [age]
    return [group.label for group in groups if _is_in(age, group, "age_groups")]


def _is_in(label: str, wider: AgeGroup, field: str) -> bool:
    age = AgeGroup.of(label)
    is_in = wider.start <= age.start and age.stop <= wider.stop
    if not is_in and age.start < wider.stop and wider.start < age.stop:
        message = f"This would cut the table's group {label}. Start and end where its groups do."
        raise InputError(Fault("age_mismatch", message, field=field, value=quotable(label)))
    return is_in


def _date(given: str, day: str, field: str) -> str:
    try:
        return f"{given}-{day}" if re.fullmatch(r"[0-9]{4}", given) else parse_date(given)
    except ValueError as error:
        fault = Fault("invalid_date", str(error), field=field, value=quotable(given))
        raise InputError(fault) from None
