"""Project small areas by age and sex from their cohort ratios (Granados 1987, I.C.2)."""

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from censal.cohort_ratios.catalogue import DEFAULT_METHODS, METHODS
from censal.cohort_ratios.censuses import read_even_censuses
from censal.cohort_ratios.classical import MARKS
from censal.cohort_ratios.cohorts import Cohorts
from censal.cohort_ratios.projector import MAX_YEARS, Projector, times_of_steps
from censal.cohort_ratios.tables import CENSUSES, CONTROLS, PROJECTION_TABLES, TOTALS
from censal.constraints.constraints import Constraints
from censal.constraints.hierarchy import HIERARCHY
from censal.errors import Fault, Faults, InputError
from censal.results import Result
from censal.tabular.checks import check_optional_table, check_table
from censal.tabular.frames import Axis, grid_frame
from censal.tabular.labels import categories, coded
from censal.tabular.notes import Notes
from censal.vocabulary.dates import DateLike, add_years, check_dates, decimal_year, decimal_years
from censal.vocabulary.methods import MethodSpec, choose_methods

# An interval within this many years of a whole step needs no remark.
_NEAR_STEP = 0.5


def project_cohort_ratios(
    population: pd.DataFrame,
    until: DateLike | None = None,
    methods: Sequence[MethodSpec] = DEFAULT_METHODS,
    *,
    dates: Iterable[DateLike] | None = None,
    controls: pd.DataFrame | None = None,
    totals: pd.DataFrame | None = None,
    hierarchy: pd.DataFrame | None = None,
    round: bool = False,
) -> Result:
    """Project each area by sex and age to `dates`, or every age group's width up to `until`.

    Parents meet their `controls` and areas their `totals`, at every step and at every date.
    Returns the tables `population`, `totals` and `ratios`.
    """
    choices = choose_methods(methods, METHODS)
    with Faults() as faults:
        population = check_table(population, CENSUSES, faults)
        controls = check_optional_table(controls, CONTROLS, faults)
        totals = check_optional_table(totals, TOTALS, faults)
        hierarchy = check_optional_table(hierarchy, HIERARCHY, faults)
    notes = Notes()
    counted = read_even_censuses(population, hierarchy, notes)
    cohorts = Cohorts(counted)
    wanted = choose_dates(until, dates, counted.dates, cohorts.width)
    warn_of_intervals(cohorts, notes)
    at, times = times_of_steps(cohorts, wanted), decimal_years(wanted)
    read = partial(
        Constraints.read,
        counted,
        at,
        notes,
        controls=controls,
        totals=totals,
        round=round,
        step=cohorts.step,
    )
    constraints = read()

    projectors = [Projector(cohorts, choice) for choice in choices]
    # Targets lead up from where each method has brought the areas that missed the last census.
    some_missed = (counted.censuses.last_time < counted.times[-1]).any()
    paths = [
        each.project(times, read(start=each.at_launch) if some_missed else constraints, notes)
        for each in projectors
    ]
    published = constraints.on(np.searchsorted(at, times))
    values = np.stack([published.rounded(p.values, parents_cells=True) for p in paths], axis=1)
    marks = np.stack([path.marks for path in paths], axis=1)
    axes = [counted.tree.axis, {"method": categories(choice.label for choice in choices)}]
    by_date = [*axes, {"date": categories(wanted)}]
    frames = (
        grid_frame(
            [*by_date, *counted.cube.cell_axes],
            {"population": values, "fallback": coded(marks, MARKS)},
        ),
        grid_frame(by_date, {"population": values.sum(axis=(3, 4))}),
        _ratios_frame(projectors, [*axes, *counted.cube.cell_axes], cohorts.step),
    )
    return notes.result(PROJECTION_TABLES, frames)


def warn_of_intervals(cohorts: Cohorts, notes: Notes) -> None:
    censuses = cohorts.counted.censuses
    off_step = np.abs(censuses.times - (censuses.last_time - cohorts.step)[:, None])
    is_moved = cohorts.has_history & (np.fmin.reduce(off_step, axis=1) > _NEAR_STEP)
    message = (
        f"These areas have no census {cohorts.step} years before their last, which is the length "
        "of a step. Their population on that date was estimated from the censuses around it."
    )
    notes.warn(cohorts.counted.tree.areas[is_moved], "census_moved", message)


def choose_dates(
    until: DateLike | None, dates: Iterable[DateLike] | None, censuses: list[str], width: int
) -> list[str]:
    """`dates`; or else every `width` years from the last census, and `until`."""
    if until is None and dates is None:
        raise InputError(Fault("missing", "Give `until`, or a list of `dates`.", field="until"))
    wanted = [] if dates is None else check_dates(dates, "dates")
    if wanted and wanted[0] < censuses[0]:
        message = f"Ask for no date before the first census, of {censuses[0]}."
        raise InputError(Fault("out_of_range", message, field="dates", value=wanted[0]))
    if until is None:
        return wanted

    (end,), launch = check_dates([until], "until"), censuses[-1]
    years = decimal_year(end) - decimal_year(launch)
    if not 0 < years <= MAX_YEARS:
        message = f"Give a date up to {MAX_YEARS} years after the last census, of {launch}."
        raise InputError(Fault("out_of_range", message, field="until", value=end))
    if wanted and wanted[-1] > end:
        message = f"This date is after `until`, {end}. Leave one of them out."
        raise InputError(Fault("out_of_range", message, field="dates", value=wanted[-1]))
    steps = (add_years(launch, ahead) for ahead in range(width, int(years) + 1, width))
    return wanted or sorted({*steps, end})


def _ratios_frame(projectors: Sequence[Projector], axes: list[Axis], step: int) -> pd.DataFrame:
    ratios, marks = zip(*(projector.first_ratios() for projector in projectors), strict=True)
    fallback = coded(np.stack(marks, axis=1), MARKS)
    frame = grid_frame(axes, {"ratio": np.stack(ratios, axis=1), "fallback": fallback})
    return frame.assign(step_years=step)
