"""Lists of age groups, and which of them can be added up into which."""

from collections.abc import Sequence

from censal.errors import Fault, InputError
from censal.numerics.arrays import Floats
from censal.tabular.by_age import ByAge
from censal.vocabulary.age_lists import can_regroup
from censal.vocabulary.ages import AgeGroup


def shared_ages(tables: Sequence[ByAge]) -> list[AgeGroup]:
    """The finest groups into which all of these tables can be added up."""
    first = tables[0]
    start, stop = first.ages[0].start, first.ages[-1].stop
    for other in tables[1:]:
        if (other.ages[0].start, other.ages[-1].stop) != (start, stop):
            covered = AgeGroup(other.ages[0].start, other.ages[-1].stop).label
            message = (
                f"It covers the ages {covered}, but {first.table} covers "
                f"{AgeGroup(start, stop).label}. Give both the same range of ages."
            )
            raise InputError(Fault("age_mismatch", message, other.table, column="age"))
    starts = sorted(set.intersection(*({age.start for age in table.ages} for table in tables)))
    return [AgeGroup(low, high) for low, high in zip(starts, [*starts[1:], stop], strict=True)]


def select(counts: ByAge, ages: Sequence[AgeGroup]) -> Floats | None:
    """The counts in these groups, or None if the table's own groups cannot make them."""
    return counts.regroup(ages).values if can_regroup(counts.ages, ages) else None
