"""Correct a count for omission, and smooth its ages."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from censal.ages import smoothers
from censal.ages.tables import BY_AGE, CASE_KEYS, OMISSION, SMOOTHED, read_cases
from censal.constraints.rounding import round_ages
from censal.errors import Fault, Faults, InputError
from censal.numerics.arrays import Floats, Mask, any_by_row, divide
from censal.results import Result
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_optional_table, check_table, labels_of, refuse_cells
from censal.tabular.cube import Cube
from censal.tabular.frames import Columns, age_axis, grid_columns
from censal.tabular.keys import keys_of
from censal.tabular.labels import coded
from censal.tabular.notes import Notes
from censal.tabular.parts import by_kind_of_area
from censal.tabular.reading import read_figures
from censal.vocabulary.age_lists import closed, even_groups, inside, years_shared
from censal.vocabulary.methods import Method, MethodSpec, choose_method


@dataclass(frozen=True, kw_only=True)
class SmoothingMethod(Method):
    family: str = "smoothing"
    needs: str = "Six or more five-year groups, or ages that add up to them."
    kernel: Callable[[Floats], Floats] | None
    groups_needed: int = 6


_ARRIAGA = "Arriaga (1994), Population Analysis with Microcomputers, as described in DemoTools"
_CARRIER_FARRAG = "Carrier and Farrag (1959), as described in DemoTools"
METHODS = (
    SmoothingMethod(
        name="carrier_farrag",
        assumes="Ten-year groups are right, and change geometrically with age.",
        reference=_CARRIER_FARRAG,
        kernel=smoothers.carrier_farrag,
    ),
    SmoothingMethod(
        name="karup_king_newton",
        assumes="Ten-year groups are right, and any three of them lie on a parabola.",
        reference=_CARRIER_FARRAG,
        kernel=smoothers.karup_king_newton,
    ),
    SmoothingMethod(
        name="arriaga",
        assumes="Ten-year groups are right. This light smoothing reaches the first and last too.",
        reference=_ARRIAGA,
        kernel=smoothers.arriaga,
    ),
    SmoothingMethod(
        name="arriaga_strong",
        assumes="Even ten-year groups are misreported, and true ages have no waves.",
        reference=_ARRIAGA,
        kernel=smoothers.arriaga_strong,
    ),
    SmoothingMethod(
        name="united_nations",
        needs="Five or more five-year groups, or ages that add up to them.",
        assumes="Successive five-year groups gain and lose people in turn.",
        reference=_CARRIER_FARRAG,
        kernel=smoothers.united_nations,
        groups_needed=5,
    ),
    SmoothingMethod(
        name="none",
        needs="Any age groups.",
        assumes="Ages are right as reported: only omission is corrected.",
        reference="Arriaga, Métodos de proyección de poblaciones",
        kernel=None,
    ),
)
DEFAULT_METHOD = "arriaga"


@leaving_out_bad_areas
def smooth_ages(
    population: pd.DataFrame,
    method: MethodSpec = DEFAULT_METHOD,
    *,
    omission: pd.DataFrame | None = None,
    round: bool = False,
) -> Result:
    """Add the people that `omission` says were missed, then smooth, keeping each total.

    Smoothing gives five-year groups. Returns the table `population`.
    """
    chosen = choose_method(method, METHODS, "method").method
    with Faults() as faults:
        population = check_table(population, BY_AGE, faults)
        omission = check_optional_table(omission, OMISSION, faults)
    notes = Notes()
    if omission is not None:
        match_omission(omission, population, notes)
    correct = partial(_correct, chosen, omission, round, notes)
    return by_kind_of_area(population, read_cases, correct, [SMOOTHED], notes)


def _correct(
    method: SmoothingMethod, omission: pd.DataFrame | None, round: bool, notes: Notes, counted: Cube
) -> list[Columns]:
    corrected = counted
    if omission is not None:
        corrected = counted.holding(counted.cells / (1 - omission_rates(omission, counted, notes)))

    values, unsmoothed = corrected.cells, np.zeros(corrected.cells.shape, dtype=bool)
    if method.kernel is not None:
        corrected = _in_fives(corrected, method)
        values, unsmoothed = _smooth(corrected, method.kernel)
        if corrected.ages != counted.ages:
            message = "Ages were added up into five-year groups, which is what smoothing takes."
            notes.say("ages_regrouped", message)

    message = "Smoothing would make a group negative or undefined. Marked rows are not smoothed."
    notes.warn(counted.rows.areas[any_by_row(unsmoothed)], "fallback", message)
    columns: Columns = {
        "population": round_ages(values) if round else values,
        "counted": counted.regrouped(corrected.ages).cells,
        "fallback": coded(unsmoothed.astype(np.int8) - 1, ["none"]),
    }
    return [grid_columns([counted.rows.axis, age_axis(corrected.ages)], columns)]


def _in_fives(counts: Cube, method: SmoothingMethod) -> Cube:
    groups = even_groups(counts.ages, 5)
    misfits = [age for age in closed(counts.ages) if age.stop > groups[-1].start + 5]
    if misfits or sum(age.width == 5 for age in groups) < method.groups_needed:
        value = misfits[0].label if misfits else None
        message = f"{method.name} needs: {method.needs} Wider ones can be split first."
        raise InputError(Fault("age_mismatch", message, counts.table, column="age", value=value))
    return counts.regrouped(groups)


def _smooth(counts: Cube, kernel: Callable[[Floats], Floats]) -> tuple[Floats, Mask]:
    """The smoothed counts, and the cells that are left as they were because the kernel failed."""
    fives = sum(age.width == 5 for age in counts.ages)
    groups = counts.cells[:, :fives]
    smoothed = kernel(groups)
    # A failed group takes its whole decade with it, so that the decade's total is kept.
    decade = np.arange(fives) // 2
    same_decade = decade[:, None] == decade
    failed = ~(smoothed >= 0) @ same_decade
    smoothed = np.where(failed, groups, smoothed)

    # Only the groups that traded people with other decades make up for those that failed.
    traded = ~np.isclose(smoothed @ same_decade, groups @ same_decade, rtol=1e-12, atol=0)
    traded &= smoothed != groups
    room, held = ((each * traded).sum(axis=1, keepdims=True) for each in (groups, smoothed))
    failed |= traded & (held <= 1e-9 * room)
    smoothed = np.where(failed, groups, smoothed * np.where(traded, divide(room, held, 0), 1))
    older = counts.cells[:, fives:]
    return np.hstack([smoothed, older]), np.pad(failed, ((0, 0), (0, older.shape[1])))


def match_omission(omission: pd.DataFrame, population: pd.DataFrame, notes: Notes) -> None:
    """Point out the rates that are of no area, and refuse them if none is of any."""
    (stated, _), (cases, _) = keys_of(omission, CASE_KEYS), keys_of(population, CASE_KEYS)
    notes.warn_of_strays(stated.areas, cases.areas, OMISSION.name)
    if (cases.find_in(stated) < 0).all():
        cases.require_in(stated, OMISSION.name)


def omission_rates(omission: pd.DataFrame, counts: Cube, notes: Notes) -> Floats:
    """The rate for each row and age of `counts`: zero where none is stated."""
    stated = read_figures(omission, OMISSION.name, "omission_rate", CASE_KEYS, absent=0)
    covers = inside(counts.ages, stated.ages)
    cuts = (years_shared(counts.ages, stated.ages) > 0) & (covers == 0)
    for own, theirs in np.argwhere(cuts)[:1]:
        group = counts.ages[own].label
        message = f"This cuts through the population's group {group}. Give that one rate."
        cutting = labels_of(omission, "age") == stated.ages[theirs].label
        refuse_cells(omission, OMISSION.name, "age", cutting, "age_mismatch", message)

    rates = stated.aligned(counts.rows).cells @ covers.T
    message = "No omission rate is stated for these areas, or for one of their dates or sexes."
    notes.warn(counts.rows.areas[np.isnan(rates[:, 0])], "not_corrected", message)
    return np.nan_to_num(rates)
