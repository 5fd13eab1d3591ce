"""Censuses by sex and age, in groups of one width so that cohorts can be followed."""

from dataclasses import replace

import numpy as np
import pandas as pd

from censal.boundaries.breaks import boundary_warnings
from censal.cohort_ratios.interpolation import between
from censal.constraints.censuses import read_censuses_by_age
from censal.constraints.counted import Counted
from censal.errors import Fault, InputError
from censal.numerics.arrays import Floats
from censal.tabular.cube import Cube
from censal.tabular.notes import Notes
from censal.vocabulary.age_lists import closed, even_groups
from censal.vocabulary.ages import AgeGroup

WIDEST_GROUP = 10
# Groups must be even up to this age, unless the table's own open group starts earlier.
EVEN_UP_TO = 50


def read_even_censuses(
    population: pd.DataFrame, nesting: pd.DataFrame | None, notes: Notes, *, as_of_late: bool = True
) -> Counted:
    """Read a checked table. `as_of_late` is that of `read_censuses_by_age`."""
    counted = read_censuses_by_age(population, nesting, notes, as_of_late=as_of_late)
    even = counted.cube.regrouped(_even_ages(counted.cube))
    if even.ages != counted.cube.ages:
        width, top = int(even.ages[0].width), even.ages[-1].label
        message = f"Cohorts need groups of one width. Ages were added up by {width}, to {top}."
        notes.say("ages_regrouped", message)
    # A ratio to less than this much of a person means nothing, and could overflow.
    counted = replace(counted, cube=even.holding(np.where(even.values < 1e-9, 0, even.values)))
    notes.take(boundary_warnings(counted.tree, counted.censuses))
    return counted


def census_at(counted: Counted, times: Floats) -> Floats:
    """Each area at a time of its own, up to its last census: (areas, sexes, ages).

    Before its first census, the trend from the first to the last is carried back.
    """
    censuses, last = counted.censuses, counted.last_row
    first = last + 1 - censuses.counts
    earlier = (last - censuses.count_after(times[:, None])[:, 0]).clip(first)
    later = np.where(times < censuses.first_time, last, np.minimum(earlier + 1, last))
    start, end, counts = counted.row_times[earlier], counted.row_times[later], counted.cube.values
    width = int(counted.cube.ages[0].width)
    return between(counts[earlier], counts[later], end - start, times - start, width)


def _even_ages(counts: Cube) -> tuple[AgeGroup, ...]:
    """The narrowest groups of one width that reach old age, under one open group."""
    ages = counts.ages

    def refuse(message: str, age: AgeGroup) -> InputError:
        return InputError(
            Fault("age_mismatch", message, counts.table, column="age", value=age.label)
        )

    if ages[0].start > 0:
        raise refuse("Cohorts start at birth. Add the younger ages.", ages[0])
    if len(closed(ages)) == len(ages):
        message = f"The last group must be open. Write it as {ages[-1].start}+, or add the older."
        raise refuse(message, ages[-1])
    options = [even_groups(ages, width) for width in range(1, WIDEST_GROUP + 1)]
    best = max(options, key=lambda groups: (groups[-1].start, len(groups)))
    if best[-1].start < min(EVEN_UP_TO, max(ages[-1].start, 1)):
        message = (
            "The groups that all rows share cannot be added up into groups of one width, of "
            f"{WIDEST_GROUP} years or less. Split this one first, with ages/split."
        )
        in_fives = even_groups(ages, 5)[-1]
        raise refuse(
            message, next(age for age in ages if age.stop > min(in_fives.start + 5, ages[-1].start))
        )
    return best
