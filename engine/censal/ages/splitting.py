"""Split age groups into single years, and add them up into other groups."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from censal.ages.tables import BY_AGE, SPLIT, read_cases
from censal.constraints.proration import in_groups
from censal.constraints.rounding import round_ages, round_within
from censal.errors import Fault, InputError
from censal.numerics import graduation
from censal.numerics.arrays import Floats, Mask, any_by_row, divide
from censal.results import Result
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_table
from censal.tabular.cube import Cube
from censal.tabular.frames import Columns, age_axis, grid_columns
from censal.tabular.labels import coded
from censal.tabular.notes import Notes
from censal.tabular.parts import by_kind_of_area
from censal.vocabulary.age_lists import can_regroup, closed, even_groups, inside, position_in
from censal.vocabulary.ages import AgeGroup, read_age_group
from censal.vocabulary.methods import Method, MethodSpec, choose_method


@dataclass(frozen=True, kw_only=True)
class SplitMethod(Method):
    family: str = "single years"
    reference: str = "Shryock and Siegel, The Methods and Materials of Demography"
    multipliers: graduation.Multipliers | None = None


METHODS = (
    SplitMethod(
        name="sprague",
        needs="Four or more five-year groups.",
        assumes="A fifth-difference osculatory curve runs through the cumulated groups.",
        multipliers=graduation.SPRAGUE,
    ),
    SplitMethod(
        name="karup_king",
        needs="Three or more five-year groups.",
        assumes="A third-difference osculatory curve runs through the cumulated groups.",
        multipliers=graduation.KARUP_KING,
    ),
    SplitMethod(
        name="beers",
        needs="Five or more five-year groups.",
        assumes="The curve through the cumulated groups has the least fifth differences.",
        multipliers=graduation.BEERS,
    ),
    SplitMethod(
        name="monotone",
        needs="Groups of any width.",
        assumes="A cubic spline that never falls runs through the cumulated groups.",
        reference="Fritsch and Butland (1984), as described in SciPy's PchipInterpolator",
    ),
)
DEFAULT_METHOD = "sprague"


@leaving_out_bad_areas
def split_ages(
    population: pd.DataFrame,
    method: MethodSpec = DEFAULT_METHOD,
    *,
    ages: Sequence[str | int] | None = None,
    round: bool = False,
) -> Result:
    """Split groups into single years, keeping each group's total and the open group.

    With `ages`, give those groups instead: by adding up where that is exact, and through single
    years where it is not. Returns the table `population`.
    """
    multipliers = choose_method(method, METHODS, "method").method.multipliers
    population, notes = check_table(population, BY_AGE), Notes()
    split = partial(_split, multipliers, ages, round, notes)
    return by_kind_of_area(population, read_cases, split, [SPLIT], notes)


def _split(
    multipliers: graduation.Multipliers | None,
    ages: Sequence[str | int] | None,
    round: bool,
    notes: Notes,
    counts: Cube,
) -> list[Columns]:
    years, stood_in = single_years(counts, multipliers)
    if round:
        group = position_in(counts.ages, years.ages)
        years = years.holding(round_within(years.cells, group, round_ages(counts.cells)))

    if ages is not None:
        wanted = _read_wanted(ages, years)
        # A group that the table already had, or can add up, owes nothing to any method.
        is_estimated = [not can_regroup(counts.ages, [age]) for age in wanted]
        stood_in = (stood_in @ inside(years.ages, wanted) > 0) & is_estimated
        lost = years.cells @ (1 - inside(years.ages, wanted).sum(axis=1)) > 0
        message = "The groups in `ages` leave out some people, so the result falls short."
        notes.warn(years.rows.areas[lost], "ages_left_out", message)
        years = years.regrouped(wanted)
        if not round and not any(is_estimated):
            years = counts.regrouped(wanted)

    message = (
        "The multipliers gave a negative age, or do not suit the width or number of the groups. "
        "The monotone spline stood in for the rows marked in `fallback`."
    )
    notes.warn(counts.rows.areas[any_by_row(stood_in)], "fallback", message)
    fallback = coded(stood_in.astype(np.int8) - 1, ["monotone"])
    columns: Columns = {"population": years.cells, "fallback": fallback}
    return [grid_columns([counts.rows.axis, age_axis(years.ages)], columns)]


def single_years(counts: Cube, multipliers: graduation.Multipliers | None) -> tuple[Cube, Mask]:
    """The table in single years, and the cells where the spline stood in for the multipliers."""
    ages = closed(counts.ages)
    if not ages:
        return counts, np.zeros(counts.cells.shape, dtype=bool)
    groups, open_group = counts.cells[:, : len(ages)], counts.cells[:, len(ages) :]
    years = [AgeGroup(age, age + 1) for age in range(ages[0].start, int(ages[-1].stop))]
    group = position_in(ages, years)

    values = graduation.split_monotone(groups, np.array([ages[0].start, *(a.stop for a in ages)]))
    stood_in = np.zeros(values.shape, dtype=bool)
    if multipliers is not None:
        multiplied = _multiplied(counts, multipliers, len(years))
        is_split = np.array([age.width > 1 for age in ages])
        fails = (in_groups(np.where(multiplied >= 0, 0.0, 1.0), group) > 0) & is_split
        stood_in = fails[:, group]
        values = np.where(stood_in | ~is_split[group], values, multiplied)

    # Scaling keeps groups that are narrower than the multipliers' own, such as 0 and 1-4.
    values = np.where(in_groups(values, group)[:, group] > 0, values, 1.0)
    values = divide(values, in_groups(values, group)[:, group]) * groups[:, group]
    split = counts.holding(np.hstack([values, open_group]), (*years, *counts.ages[len(ages) :]))
    return split, np.pad(stood_in, ((0, 0), (0, open_group.shape[1])))


def _multiplied(counts: Cube, multipliers: graduation.Multipliers, years: int) -> Floats:
    """Single years as far up as the table has five-year groups, and NaN from there on."""
    fives = [age for age in even_groups(counts.ages, 5) if age.width == 5]
    values = np.full((len(counts.rows), years), np.nan)
    if len(fives) >= multipliers.groups_needed:
        groups = counts.regrouped(fives).cells
        values[:, : 5 * len(fives)] = graduation.split_by_multipliers(groups, multipliers)
    return values


def _read_wanted(labels: Sequence[str | int], years: Cube) -> list[AgeGroup]:
    if isinstance(labels, str) or not labels:
        raise InputError(Fault("missing", "Give a list of one or more age groups.", field="ages"))
    wanted = sorted(read_age_group(label, f"ages.{at}") for at, label in enumerate(labels))
    for younger, older in pairwise(wanted):
        if older.start < younger.stop:
            message = f"This group overlaps {younger.label}. Ask for each age once."
            raise InputError(Fault("overlapping_ages", message, field="ages", value=older.label))
    for age in wanted:
        if not can_regroup(years.ages, [age]):
            message = (
                f"The table runs from age {years.ages[0].start} to {years.ages[-1].label}, "
                "and an open group is not split. Ask for groups that fit within that."
            )
            raise InputError(Fault("age_mismatch", message, field="ages", value=age.label))
    return wanted
