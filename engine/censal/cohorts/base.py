"""The base population, and the dates of the steps that follow from its age groups."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from censal.cohorts.inputs import BASE_POPULATION, FOREIGN_BORN
from censal.constraints.censuses import in_tree, read_cells
from censal.constraints.counted import Counted
from censal.constraints.hierarchy import Hierarchy
from censal.errors import Fault, Faults, InputError
from censal.numerics.arrays import Floats, any_by_row
from censal.tabular.checks import labels_of
from censal.tabular.columns import SEXES
from censal.tabular.cube import Cube
from censal.tabular.notes import Notes
from censal.tabular.reading import read_counts
from censal.vocabulary.age_lists import Ages, even_ages, widths
from censal.vocabulary.dates import DateLike, add_years, check_dates, decimal_years

FEMALE, MALE = range(len(SEXES))
MAX_YEARS = 500

_TABLE = BASE_POPULATION.name


@dataclass(frozen=True)
class Base:
    counted: Counted
    dates: list[str]  # The base date, then the end of each step

    @property
    def tree(self) -> Hierarchy:
        return self.counted.tree

    @property
    def ages(self) -> Ages:
        return self.counted.cube.ages

    @property
    def people(self) -> Floats:
        """(areas, sexes, ages)"""
        return self.counted.cube.values

    @property
    def step(self) -> int:
        return int(self.ages[0].width)

    @property
    def times(self) -> Floats:
        return decimal_years(self.dates)


def read_base(
    population: pd.DataFrame, until: DateLike, nesting: pd.DataFrame | None, notes: Notes
) -> Base:
    """Arrange a checked population. Of several dates, the latest is the base."""
    *earlier, date = population["date"].cat.categories
    if earlier:
        message = f"The population has several dates. The latest, {date}, is the base."
        notes.say("latest_date_used", message)
    _refuse_incomplete(population, date)
    latest = population[population["date"] == date] if earlier else population
    cube = read_cells(latest, _TABLE, notes).by_sex()
    cube.require_whole_life()
    counted = in_tree(cube.regrouped(_step_ages(cube)), population, nesting, notes)
    return Base(counted, _step_dates(date, until, int(counted.cube.ages[0].width)))


def read_foreign_born(frame: pd.DataFrame, base: Base, notes: Notes) -> Floats:
    """The part of the base that is kept apart from the start. Areas without rows have none."""
    name = FOREIGN_BORN.name
    base.tree.find_areas(frame, name)
    if "date" in frame:
        frame = frame[frame["date"] == base.dates[0]]
        if frame.empty:
            message = f"Give rows for the base date, {base.dates[0]}."
            raise InputError(Fault("missing_rows", message, name, column="date"))
    cube = read_counts(frame, name, "population", ("area", "sex"), notes, events=True)
    cube = cube.by_sex(absent=0)
    people, area = np.zeros_like(base.people), cube.rows.positions("area", base.tree.areas).clip(0)
    among = base.counted.cube.take(area)
    people[area] = cube.spread_like(among).values
    too_many = any_by_row(people[area] > among.values + 0.5)
    message = "They are a part of the population, but outnumber it at some age, for {}."
    cube.rows.refuse(too_many, "out_of_range", message, name, "population")
    return np.minimum(people, base.people)


def _step_dates(start: str, until: DateLike, step: int) -> list[str]:
    """Whole steps, to `until` or just past it."""
    (last,) = check_dates([until], "until")
    years = int(last[:4]) - int(start[:4])
    if last <= start or years > MAX_YEARS or int(last[:4]) + step > 9999:
        message = f"Give a date after that of the base, {start}, by up to {MAX_YEARS} years."
        raise InputError(Fault("out_of_range", message, field="until", value=last))
    years += add_years(start, years) < last
    return [add_years(start, n) for n in range(0, years + step, step)]


def _refuse_incomplete(population: pd.DataFrame, date: str) -> None:
    """Every area needs both sexes on the base date."""
    area, rows = labels_of(population, "area"), population["date"] == date
    names = area.cat.categories.to_numpy(object).repeat(len(SEXES))
    lacking = np.zeros((len(area.cat.categories), len(SEXES)), dtype=bool)
    lacking[area.cat.codes] = True
    lacking[area.cat.codes[rows], (population["sex"][rows] == "male").to_numpy(int)] = False

    def fault_at(position: int) -> Fault:
        name, sex = names[position], SEXES[position % len(SEXES)]
        of = f" of area {name!r}" if name else ""
        message = f"Add the {sex} rows{of} on the base date, {date}, with 0 if need be."
        return Fault("missing_sex", message, _TABLE, column="sex", value=sex)

    with Faults() as faults:
        faults.add_each(np.flatnonzero(lacking), fault_at, names)


def _step_ages(counts: Cube) -> Ages:
    """Single years if all groups are, and else five-year groups, up to a multiple of five."""
    step = 1 if widths(counts.ages).max(initial=1) == 1 else 5
    last = counts.ages[-1].start
    odd = [age for age in counts.ages[:-1] if age.start // 5 != (age.stop - 1) // 5]
    if odd or last < max(2 * step, 5):
        message = (
            "Give single years, or five-year groups from 0-4 (0 and 1-4 may be apart). "
            "/v1/ages/split divides wider ones."
        )
        value = (odd[0] if odd else counts.ages[-1]).label
        raise InputError(Fault("age_mismatch", message, _TABLE, column="age", value=value))
    return even_ages(step, last - last % step)
