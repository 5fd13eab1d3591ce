"""Move a census by sex and age to a near date, such as mid-year."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import ndtri

from censal.constraints.censuses import read_censuses_by_age
from censal.constraints.counted import Counted
from censal.constraints.hierarchy import build_hierarchy
from censal.errors import Fault, Faults, InputError
from censal.mortality.assumed import Mortality, Survivors, of_sexes, usual_lived
from censal.mortality.cohorts import AgeCurve, bounds, survival_over
from censal.numerics.arrays import Floats, Ints, divide
from censal.results import Result
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_table
from censal.tabular.columns import (
    AGE,
    DATE,
    PLACE,
    POPULATION,
    SEX,
    Table,
    census_table,
    measure_column,
)
from censal.tabular.cube import Cube
from censal.tabular.frames import Columns, grid_columns
from censal.tabular.labels import categories
from censal.tabular.notes import Notes
from censal.tabular.parts import by_kind_of_area
from censal.trends.assumption import INTERVAL_LIMITS, check_range
from censal.vocabulary.age_lists import Ages
from censal.vocabulary.dates import DateLike, check_dates, decimal_year
from censal.vocabulary.methods import Method, MethodSpec, choose_method

MOST_YEARS = 5
GROWTH_LIMITS = (-0.2, 0.2)
DEFAULT_GROWTH_ERROR = 0.01

CENSUSES = census_table("One or more censuses by age. Each area's nearest is moved.")
REDATED = Table(
    "population",
    "The population on the date. It serves as the base of a projection.",
    (
        *(*PLACE, DATE, SEX.optional(), AGE, POPULATION),
        *(measure_column(end, f"The {end} end of the interval.") for end in ("lower", "upper")),
    ),
)


def _method(name: str, needs: str, assumes: str) -> Method:
    return Method(
        name=name,
        family="redating",
        needs=needs,
        assumes=assumes,
        reference="Arriaga, a; Janer (1958)",
    )


_GROWTH = "Two censuses by age, or one and `growth_rate`."
METHODS = (
    _method("auto", "One census by age.", "Cohorts age, and the total grows at its known rate."),
    _method(
        "cohorts", "One census by age.", "Cohorts age and die, births go on, and nobody moves."
    ),
    _method("same_structure", _GROWTH, "Every sex and age grows as the total does."),
    _method("growth_by_age", "Two censuses by age.", "Each sex and age grows at its own rate."),
)


def aged(people: Floats, ages: Ages, lived: AgeCurve, years: float) -> Floats:
    """People (…, ages) so many years later, or earlier. Births go on as in the last year."""
    curve, (low, high) = AgeCurve.of(people, ages), bounds(ages)
    older = curve.between(low - years, high - years) * survival_over(lived, low, high, years)
    births = curve.single_years[..., :1] / lived.single_years[..., :1]
    return older + births * lived.between(np.minimum(low, years), np.minimum(high, years))


@leaving_out_bad_areas
def redate_population(
    population: pd.DataFrame,
    date: DateLike,
    method: MethodSpec = "auto",
    *,
    growth_rate: float | None = None,
    mortality: Mortality | None = None,
    interval: float | None = None,
    growth_error: float = DEFAULT_GROWTH_ERROR,
) -> Result:
    """Move each area's nearest census to `date`, by up to five years. Returns `population`."""
    name, notes = choose_method(method, METHODS, "method").method.name, Notes()
    (day,) = check_dates([date], "date")
    with Faults() as faults:
        frame = check_table(population, CENSUSES, faults)
        check_range(growth_rate, "growth_rate", GROWTH_LIMITS, faults)
        check_range(interval, "interval", INTERVAL_LIMITS, faults)
        check_range(growth_error, "growth_error", (0, GROWTH_LIMITS[1]), faults)
        if growth_rate is not None and name in ("cohorts", "growth_by_age"):
            faults.add(Fault("conflict", f"{name} does not use it.", field="growth_rate"))
    tree = build_hierarchy(frame, CENSUSES.name)
    survivors = Survivors.read(mortality, tree, notes) if name in ("auto", "cohorts") else None

    def lived(time: float, census: Cube) -> AgeCurve:
        areas = census.rows.positions("area", tree.areas)
        return usual_lived(notes) if survivors is None else survivors.lived(time, areas)

    def redate(counted: Counted) -> list[Columns]:
        people, years = _moved(counted, decimal_year(day), name, growth_rate, lived, notes)
        figures = {"population": people}
        if interval is not None:
            margin = np.exp(ndtri((1 + interval) / 2) * growth_error * np.abs(years))[:, None, None]
            figures |= {"lower": people / margin, "upper": people * margin}
        axes = [counted.tree.axis, {"date": categories([day])}, *counted.cube.cell_axes]
        return [grid_columns(axes, figures)]

    return by_kind_of_area(frame, _read, redate, [REDATED], notes)


def _read(frame: pd.DataFrame, notes: Notes) -> Counted:
    counted = read_censuses_by_age(frame, None, notes)
    counted.cube.require_whole_life()
    if not counted.cube.has_ages:
        raise InputError(Fault("missing_column", "Give it by age.", "population", column="age"))
    return counted


def _moved(
    counted: Counted,
    time: float,
    name: str,
    growth_rate: float | None,
    lived: Callable[[float, Cube], AgeCurve],
    notes: Notes,
) -> tuple[Floats, Floats]:
    """Each area at `time` by the method of this `name`, and the years that it was moved."""
    nearest, other = _nearest_two(counted, time)
    cube, years = counted.cube.take(nearest), time - counted.row_times[nearest]
    message = f"The date is over {MOST_YEARS} years from the census of {{}}. Project it instead."
    cube.rows.refuse(np.abs(years) > MOST_YEARS, "out_of_range", message, "population", "date")

    share = divide(years, counted.row_times[other] - counted.row_times[nearest])
    growth = _geometric(cube.totals, counted.cube.totals[other], share)
    if growth_rate is not None:
        growth = np.exp(growth_rate * years)
    if name in ("same_structure", "growth_by_age"):
        message = "Add a second census beside that of {}."
        cube.rows.refuse(np.isnan(growth), "too_few_censuses", message, "population", "date")
        by_age = _geometric(cube.values, counted.cube.values[other], share[:, None, None])
        people = cube.values * (by_age if name == "growth_by_age" else growth[:, None, None])
    else:
        people = cube.values.copy()
        for span in np.unique(years[years != 0]):
            census = cube.take(years == span)
            survivors = of_sexes(lived(time - span / 2, census), cube.sexes)
            people[years == span] = aged(census.values, cube.ages, survivors, span)
    if name == "auto":
        message = "These areas have one census, so their growth is only natural increase."
        notes.warn(cube.rows.areas[np.isnan(growth) & (years != 0)], "migration_ignored", message)
        scale = divide(growth * cube.totals, people.sum(axis=(1, 2)), 1)
        people *= np.nan_to_num(scale, nan=1)[:, None, None]
    return people, years


def _nearest_two(counted: Counted, time: float) -> tuple[Ints, Ints]:
    """The row of each area's nearest census, and of the next toward `time`, or else away."""
    last = counted.last_row
    first = last - counted.censuses.counts + 1
    nearest = np.lexsort((np.abs(counted.row_times - time), counted.area))[first]
    step = np.where(time > counted.row_times[nearest], 1, -1)
    is_inside = (first <= nearest + step) & (nearest + step <= last)
    return nearest, np.where(is_inside, nearest + step, nearest - step).clip(first, last)


def _geometric(own: Floats, other: Floats, share: Floats) -> Floats:
    """The factor that goes a share of the way to `other`. A count beside a zero is held."""
    ratio = np.where(other > 0, divide(other, own, 1), 1)
    return np.where(np.isnan(share), np.nan, ratio ** np.nan_to_num(share).clip(-5, 5))
