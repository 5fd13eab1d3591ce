"""Correct a count for omission, and smooth its ages."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from censal.ages import smoothers
from censal.ages.tables import BY_AGE, CASE_KEYS, OMISSION, SMOOTHED
from censal.constraints.rounding import round_ages
from censal.errors import Fault, Faults, InputError
from censal.numerics.arrays import Floats, Mask, group_sums
from censal.results import DataWarning, Result, warn_of
from censal.tabular.by_age import ByAge, read_counts_by_age
from censal.tabular.cases import cases_of, labelled_axis, marked_areas
from censal.tabular.checks import check_optional_table, check_table
from censal.tabular.frames import age_axis, arrange, grid_frame
from censal.tabular.labels import coded
from censal.vocabulary.age_lists import closed, even_groups
from censal.vocabulary.ages import UNKNOWN_AGE, AgeGroup
from censal.vocabulary.methods import Method, MethodSpec, choose_method


@dataclass(frozen=True, kw_only=True)
class SmoothingMethod(Method):
    family: str = "smoothing"
    needs: str = "Six or more five-year groups, or ages that add up to them."
    kernel: Callable[[Floats], Floats] | None
    groups_needed: int = 6
    keeps_decades: bool = True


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
        keeps_decades=False,
    ),
    SmoothingMethod(
        name="united_nations",
        needs="Five or more five-year groups, or ages that add up to them.",
        assumes="Successive five-year groups gain and lose people in turn.",
        reference=_CARRIER_FARRAG,
        kernel=smoothers.united_nations,
        groups_needed=5,
        keeps_decades=False,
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
    counted, warnings = read_counts_by_age(population, BY_AGE.name, "population", CASE_KEYS)

    corrected = counted
    if omission is not None:
        rates, doubts = _omission_rates(omission, counted)
        corrected, warnings = (
            replace(counted, values=counted.values / (1 - rates)),
            warnings + doubts,
        )

    values, unsmoothed = corrected.values, np.zeros(corrected.values.shape, dtype=bool)
    if chosen.kernel is not None:
        corrected = _in_fives(corrected, chosen)
        values, unsmoothed = _smooth(corrected, chosen.kernel, chosen.keeps_decades)
        if corrected.ages != counted.ages:
            message = "Ages were added up into five-year groups, which is what smoothing takes."
            warnings.append(DataWarning("ages_regrouped", message))

    message = "Smoothing would make a group negative or undefined. Marked rows are not smoothed."
    warnings += warn_of(marked_areas(counted.cases, unsmoothed), "fallback", message)
    frame = grid_frame(
        [labelled_axis(counted.cases, population, BY_AGE.name), age_axis(corrected.ages)],
        {
            "population": round_ages(values) if round else values,
            "counted": counted.regroup(corrected.ages).values,
            "fallback": coded(unsmoothed.astype(np.int8) - 1, ["none"]),
        },
    )
    return Result(arrange([SMOOTHED], [frame]), warnings)


def _in_fives(counts: ByAge, method: SmoothingMethod) -> ByAge:
    groups = even_groups(counts.ages, 5)
    misfits = [age for age in closed(counts.ages) if age.stop > groups[-1].start + 5]
    if misfits or sum(age.width == 5 for age in groups) < method.groups_needed:
        value = misfits[0].label if misfits else None
        message = f"{method.name} needs: {method.needs} Wider ones can be split first."
        raise InputError(Fault("age_mismatch", message, counts.table, column="age", value=value))
    return counts.regroup(groups)


def _smooth(
    counts: ByAge, kernel: Callable[[Floats], Floats], keeps_decades: bool
) -> tuple[Floats, Mask]:
    """The smoothed counts, and the cells that are left as they were because the kernel failed."""
    fives = sum(age.width == 5 for age in counts.ages)
    groups = counts.values[:, :fives]
    smoothed = kernel(groups)
    # A failed group takes its whole decade with it, so that the decade's total is kept.
    decade = np.arange(fives) // 2
    failed = ~(smoothed >= 0) @ (decade[:, None] == decade)
    if not keeps_decades:
        # The groups that were smoothed must make up the total between them.
        room = (groups * ~failed).sum(axis=1, keepdims=True)
        held = np.where(failed, 0, smoothed).sum(axis=1, keepdims=True)
        failed |= failed.any(axis=1, keepdims=True) & (held <= 1e-9 * room)
        smoothed = smoothed / np.where(held > 1e-9 * room, held, 1) * room
    values, unsmoothed = counts.values.copy(), np.zeros(counts.values.shape, dtype=bool)
    values[:, :fives], unsmoothed[:, :fives] = np.where(failed, groups, smoothed), failed
    return values, unsmoothed


def _omission_rates(omission: pd.DataFrame, counts: ByAge) -> tuple[Floats, list[DataWarning]]:
    """The rate for each case and age of `counts`: zero where none is stated."""
    if "age" not in omission:
        omission = omission.assign(age=pd.Series("0+", omission.index, dtype="category"))
    labels = omission["age"]
    stated, case_of_row = cases_of(omission, CASE_KEYS)
    covers = _ages_covered(labels, counts.ages)
    listed_twice = group_sums(covers.astype(float), case_of_row)[case_of_row] > 1
    with Faults() as faults:
        message = "This age group overlaps another. Give each age one rate."
        overlaps = np.count_nonzero(covers & listed_twice, axis=1) > 0
        faults.add_cells(OMISSION.name, labels, overlaps, "overlapping_ages", message)
    rates = group_sums(covers * omission[["omission_rate"]].to_numpy(), case_of_row)

    case = counts.cases.find_in(stated)
    if (case < 0).all():
        counts.cases.require_in(stated, OMISSION.name)
    message = "No omission rate is stated for these areas, or for one of their dates or sexes."
    warnings = warn_of(counts.cases.areas(case < 0), "not_corrected", message)
    return rates[case] * (case >= 0)[:, None], warnings


def _ages_covered(labels: pd.Series, ages: Sequence[AgeGroup]) -> Mask:
    """Which of the population's `ages` each row of omission rates covers: (rows, ages)."""
    with Faults() as faults:
        unknown = labels == UNKNOWN_AGE
        faults.add_cells(OMISSION.name, labels, unknown, "invalid_age", "Give a known age.")
    labels = labels.cat.remove_unused_categories()
    bounds = np.array([AgeGroup.of(label) for label in labels.cat.categories], dtype=float)
    low, high = bounds[labels.cat.codes].T[:, :, None]
    start, stop = np.array(ages, dtype=float).T
    covers = (low <= start) & (stop <= high)
    cuts = (low < stop) & (start < high) & ~covers
    with Faults() as faults:
        for age, rows in zip(ages, cuts.T, strict=True):
            message = f"This cuts through the population's group {age.label}. Give that one rate."
            faults.add_cells(OMISSION.name, labels, rows, "age_mismatch", message)
    return covers
