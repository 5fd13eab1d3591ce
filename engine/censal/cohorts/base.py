"""The base population, and the dates of the steps that follow from its age groups."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from censal.cohorts.inputs import BASE_POPULATION
from censal.constraints.hierarchy import Hierarchy, build_hierarchy
from censal.errors import Fault, Faults, InputError, quotable
from censal.mortality.ages import check_whole_life
from censal.numerics.arrays import Floats
from censal.results import DataWarning
from censal.tabular.by_age import ByAge, read_counts_by_age
from censal.tabular.columns import SEXES
from censal.vocabulary.age_lists import Ages, even_ages, widths
from censal.vocabulary.dates import DateLike, add_years, decimal_years, parse_date

FEMALE, MALE = range(len(SEXES))
MAX_YEARS = 500

_TABLE = BASE_POPULATION.name


@dataclass(frozen=True)
class Base:
    tree: Hierarchy
    ages: Ages
    people: Floats  # (areas, sexes, ages)
    dates: list[str]  # The base date, then the end of each step

    @property
    def step(self) -> int:
        return int(self.ages[0].width)

    @property
    def times(self) -> Floats:
        return decimal_years(self.dates)


def read_base(
    frame: pd.DataFrame, until: DateLike, nesting: pd.DataFrame | None
) -> tuple[Base, list[DataWarning]]:
    """Arrange a checked population. Of several dates, the latest is the base."""
    tree = build_hierarchy(frame, _TABLE, nesting)
    *earlier, date = frame["date"].cat.categories
    warnings = tree.warnings()
    if earlier:
        frame = frame[frame["date"] == date]
        message = f"The population has several dates. The latest, {date}, is the base."
        warnings.append(DataWarning("latest_date_used", message))

    counts, repairs = read_counts_by_age(frame, _TABLE, "population", ("area", "sex"))
    _check_complete(counts, tree, date)
    check_whole_life(counts)
    ages = _step_ages(counts)
    if counts.ages != ages:
        counts = counts.regroup(ages)
    people = counts.values.reshape(len(tree.areas), len(SEXES), len(ages))
    dates = step_dates(date, until, int(ages[0].width))
    return Base(tree, ages, people, dates), warnings + repairs


def step_dates(start: str, until: DateLike, step: int) -> list[str]:
    try:
        last = parse_date(until)
    except ValueError as error:
        fault = Fault("invalid_date", str(error), field="until", value=quotable(until))
        raise InputError(fault) from None
    years = int(last[:4]) - int(start[:4])
    if last <= start or years > MAX_YEARS:
        message = f"Give a date after that of the base, {start}, by up to {MAX_YEARS} years."
        raise InputError(Fault("out_of_range", message, field="until", value=last))
    if years % step or add_years(start, years) != last:
        whole = (years - (add_years(start, years) > last)) // step * step
        nearest = " or ".join(add_years(start, n) for n in (whole, whole + step) if n > 0)
        message = (
            f"The age groups give {step}-year steps from {start}, and this is no whole number of "
            f"them. Use {nearest}."
        )
        raise InputError(Fault("not_whole_steps", message, field="until", value=last))
    return [add_years(start, n) for n in range(0, years + 1, step)]


def _check_complete(counts: ByAge, tree: Hierarchy, date: str) -> None:
    keys = counts.cases.keys
    present = np.zeros((len(tree.areas), len(SEXES)), dtype=bool)
    area = pd.Index(tree.areas).get_indexer(pd.Index(keys["area"])) if "area" in keys else 0
    present[area, np.where(keys["sex"] == "male", MALE, FEMALE)] = True

    def fault_at(position: int) -> Fault:
        name, sex = tree.areas[position // len(SEXES)], SEXES[position % len(SEXES)]
        of = f" of area {name!r}" if name else ""
        message = f"Add the {sex} rows{of} on the base date, {date}, with 0 if need be."
        return Fault("missing_sex", message, _TABLE, column="sex", value=sex)

    with Faults() as faults:
        faults.add_each(np.flatnonzero(~present), fault_at)


def _step_ages(counts: ByAge) -> Ages:
    """Single years if all groups are, and else five-year groups, up to a multiple of five."""
    step = 1 if widths(counts.ages).max() == 1 else 5
    last = counts.ages[-1].start
    odd = [age for age in counts.ages[:-1] if age.start // 5 != (age.stop - 1) // 5]
    if odd or last < 2 * step:
        message = (
            "Give single years, or five-year groups from 0-4 (0 and 1-4 may be apart). "
            "/v1/ages/split divides wider ones."
        )
        value = (odd[0] if odd else counts.ages[-1]).label
        raise InputError(Fault("age_mismatch", message, _TABLE, column="age", value=value))
    return even_ages(step, last - last % step)
