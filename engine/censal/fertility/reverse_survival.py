"""Births where there is no register: a census's children, revived (Morales 1985, 3.1.2 and 4.2)."""

from itertools import product

import numpy as np
import pandas as pd

from censal.constraints.censuses import read_censuses_by_age
from censal.constraints.counted import Counted
from censal.errors import Fault, Faults, InputError
from censal.fertility.future.patterns import MODEL_AGES
from censal.fertility.future.schedules import tfr_from_births
from censal.mortality.assumed import Mortality, Survivors, of_sexes, usual_lived
from censal.mortality.cohorts import AgeCurve, bounds, survival_from_birth, survival_over
from censal.numerics.arrays import Floats, divide
from censal.results import Result
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_table
from censal.tabular.columns import (
    AGE,
    DATE,
    PLACE,
    SEX,
    SEXES,
    Table,
    census_table,
    count_column,
    measure_column,
)
from censal.tabular.cube import Cube
from censal.tabular.notes import Notes
from censal.tabular.parts import joined_parts, part
from censal.tabular.periods import END_DATE
from censal.trends.assumption import check_range
from censal.vocabulary.ages import AgeGroup
from censal.vocabulary.dates import add_years, decimal_year

DEFAULT_UNDER_AGE = 10
UNDER_AGE_LIMITS = (1, 15)

CENSUSES = census_table("One or more censuses by sex and age.", (SEX, AGE))
INDICATORS = Table(
    "indicators",
    "For the years in which each group of children was born. It serves as `births`, and as `tfr`.",
    (
        *(*PLACE, DATE.meaning("The start of the period."), END_DATE.meaning("Its end.")),
        count_column("children", "Those counted in the next census."),
        count_column("births", "The births of the whole period."),
        measure_column("crude_birth_rate", "Births per person per year."),
        measure_column("general_fertility_rate", "Births per woman aged 15-49 per year."),
        measure_column("tfr", "Children per woman, with the usual age pattern."),
    ),
)


def revived(people: Cube, lived: AgeCurve, age: AgeGroup) -> dict[str, Floats]:
    """The births that left the children of one group, over the people of those years."""
    low, high = bounds((age,))
    children, curve = people.regrouped([age]).values, AgeCurve.of(people.values, people.ages)
    births = (children / survival_from_birth(lived, low, high)).sum(axis=(1, 2))
    back = (age.start + age.stop) / 2

    def then(low: Floats, high: Floats) -> Floats:
        return curve.between(low + back, high + back) * survival_over(lived, low, high, -back)

    everyone, women = then(*bounds(people.ages)).sum(axis=(1, 2)), then(*bounds(MODEL_AGES))[:, 0]
    yearly, has_women = births / age.width, women.any(axis=1)
    return {
        "children": children.sum(axis=(1, 2)),
        "births": births,
        "crude_birth_rate": divide(yearly, everyone),
        "general_fertility_rate": divide(yearly, women.sum(axis=1)),
        "tfr": np.where(has_women, tfr_from_births(yearly, women, MODEL_AGES), np.nan),
    }


@leaving_out_bad_areas
def estimate_by_reverse_survival(
    population: pd.DataFrame,
    *,
    mortality: Mortality | None = None,
    under_age: int = DEFAULT_UNDER_AGE,
) -> Result:
    """Give the births and fertility of the years before each census. Returns `indicators`.

    A census speaks only for the years since the one before it.
    """
    notes = Notes()
    with Faults() as faults:
        frame = check_table(population, CENSUSES, faults)
        check_range(under_age, "under_age", UNDER_AGE_LIMITS, faults)
    counted = read_censuses_by_age(frame, None, notes)
    cube, survivors = counted.cube.of_sexes(SEXES), Survivors.read(mortality, counted.tree, notes)
    cube.require_whole_life()
    groups = [age for age in cube.ages if age.stop <= under_age]
    if not groups:
        message = f"Give it at least as high as the end of the first group, {cube.ages[0].label}."
        raise InputError(Fault("too_few_ages", message, field="under_age", value=under_age))

    parts, since = [], _years_since_previous(counted)
    for date, age in product(counted.dates, groups):
        time = decimal_year(date)
        rows = np.flatnonzero((counted.row_times == time) & (since >= age.stop - 1e-9))
        if len(rows):
            areas, middle = counted.area[rows], time - (age.start + age.stop) / 4
            lived = usual_lived(notes) if survivors is None else survivors.lived(middle, areas)
            start, end = add_years(date, -int(age.stop)), add_years(date, -age.start)
            figures = revived(cube.take(rows), of_sexes(lived, SEXES), age)
            axis = counted.tree.of_areas(areas).axis
            parts.append(part(axis, {"date": start, "end_date": end}, [], figures))
    return notes.result([INDICATORS], [joined_parts(INDICATORS, parts)])


def _years_since_previous(counted: Counted) -> Floats:
    is_first = np.diff(counted.area, prepend=-1) > 0
    return np.where(is_first, np.inf, np.diff(counted.row_times, prepend=0))
