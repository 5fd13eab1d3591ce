"""Forecast areas from all that is known of them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from censal.cohort_ratios.projection import choose_dates
from censal.cohort_ratios.projector import times_within_reach
from censal.cohorts.parts import Fields, read_scenarios
from censal.cohorts.structure import OwnGroups, cuts_groups, read_own_groups
from censal.constraints.adjustments import ADJUSTMENTS
from censal.constraints.constraints import Constraints
from censal.constraints.counted import Counted
from censal.constraints.missed_censuses import MissedCensuses
from censal.errors import Fault, Faults, InputError
from censal.forecast.accuracy import own_accuracy
from censal.forecast.ages.overrides import covered_by, overridden_parts
from censal.forecast.bands.bounds import control_bounds
from censal.forecast.course import Forecaster
from censal.forecast.doubts import warn_of_bands, warn_of_evidence
from censal.forecast.evidence.known import Evidence
from censal.forecast.evidence.reading import check_evidence, read_evidence
from censal.forecast.inputs import CONTROLS
from censal.forecast.model import ForecastModel, shipped_model
from censal.forecast.outputs import Layout, Outputs, Sheet
from censal.forecast.tables import ACCURACY, SOURCES
from censal.forecast.totals.draft import Draft
from censal.forecast.totals.learning import Past
from censal.numerics.arrays import Floats, Ints, check_size
from censal.results import Result
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_optional_table
from censal.tabular.columns import Table
from censal.tabular.frames import Columns, grid_columns
from censal.tabular.labels import categories, coded
from censal.tabular.notes import Notes
from censal.tabular.scores import check_interval
from censal.vocabulary.ages import AgeGroup
from censal.vocabulary.dates import DateLike, decimal_years

DEFAULT_INTERVAL = 0.8


@leaving_out_bad_areas
def forecast_population(
    population: pd.DataFrame,
    until: DateLike | None = None,
    *,
    dates: Iterable[DateLike] | None = None,
    births: pd.DataFrame | None = None,
    deaths: pd.DataFrame | None = None,
    net_migration: pd.DataFrame | None = None,
    symptoms: pd.DataFrame | None = None,
    housing: pd.DataFrame | None = None,
    institutions: pd.DataFrame | None = None,
    controls: pd.DataFrame | None = None,
    hierarchy: pd.DataFrame | None = None,
    adjustments: pd.DataFrame | None = None,
    mortality: Fields | None = None,
    fertility: Fields | None = None,
    migration: Fields | None = None,
    variants: Mapping[str, Fields] | None = None,
    interval: float | None = DEFAULT_INTERVAL,
    age_groups: OwnGroups | None = None,
    single_years: bool = False,
    round: bool = False,
    model: ForecastModel | None = None,
) -> Result:
    """Forecast each area to `dates`, or yearly from the last census to `until`.

    Every table but `population` is optional, and each that is given is used as far as it can be
    believed. `mortality`, `fertility`, `migration` and `variants` are as for `project_cohorts`,
    with steps of a year, and override what is derived. `model` replaces the one that ships.
    """
    check_interval(interval)
    given = {
        "population": population,
        "births": births,
        "deaths": deaths,
        "net_migration": net_migration,
        "symptoms": symptoms,
        "housing": housing,
        "institutions": institutions,
        "hierarchy": hierarchy,
    }
    with Faults() as faults:
        checked = check_evidence(given, faults)
        adjustments = check_optional_table(adjustments, ADJUSTMENTS, faults)
        parts = {"mortality": mortality, "fertility": fertility, "migration": migration}
        scenarios = read_scenarios({**parts, "controls": controls}, variants, faults, CONTROLS)

    notes = Notes()
    evidence = read_evidence(checked, notes)
    layout = _layout(evidence, until, dates, age_groups, single_years, notes)
    at = times_within_reach(evidence.everyone, layout.dates)
    layout = replace(layout, reasons=_reasons(adjustments, evidence.everyone, at))
    stated = [each.tables.get("controls") or (CONTROLS.name, None) for each in scenarios.values()]
    constraints = []
    for name, frame in stated:
        read = partial(Constraints.read, evidence.in_detail, controls=frame, table=name)
        rules = read(at, notes, adjustments=adjustments, round=round)
        constraints.append((rules, MissedCensuses.around(rules, read)))
    wanted = np.concatenate([at, *(missed.times for _, missed in constraints if missed)])
    draft = Draft(evidence, np.unique(wanted), model or shipped_model())
    forecaster = Forecaster(draft, Past(evidence, draft.model), draft.times)
    cube = evidence.in_detail.cube
    ages = cube.ages[-1].start + 1 if single_years else len(cube.ages)
    areas = len(evidence.tree.areas)
    check_size((areas, len(draft.times), len(cube.sexes), ages, len(scenarios)))

    runs, is_derived = [], np.zeros(areas, dtype=bool)
    for scenario, (name, frame), (rules, missed) in zip(
        scenarios.values(), stated, constraints, strict=True
    ):
        own = overridden_parts(scenario)
        is_derived |= ~covered_by(own["mortality"], evidence.tree) if "mortality" in own else True
        course = forecaster.course(rules, own, missed)
        bands = forecaster.bands(course, rules, interval, control_bounds(frame, name, rules))
        runs.append(Outputs(evidence, rules, course, bands, layout))
    sources = [s for s in SOURCES if any(s in each.course.stages for each in runs)]
    sheets = [each.sheets(sources) for each in runs]
    contents: dict[Table, pd.DataFrame | Columns] = {
        table: _side_by_side([each[table] for each in sheets], list(scenarios))
        for table in sheets[0]
    }
    is_controlled = any(each.rules.controls for each in runs)
    if (accuracy := own_accuracy(forecaster, is_controlled)) is not None:
        contents[ACCURACY] = accuracy
    warn_of_evidence(draft, is_derived)
    if interval:
        warn_of_bands(forecaster, interval, is_controlled)
    return notes.result(contents, contents.values())


def _layout(
    evidence: Evidence,
    until: DateLike | None,
    dates: Iterable[DateLike] | None,
    age_groups: OwnGroups | None,
    single_years: bool,
    notes: Notes,
) -> Layout:
    censuses, ages = evidence.everyone.dates, evidence.in_detail.cube.ages
    wanted = choose_dates(until, dates, censuses, 1)
    starts_later = wanted[0] > censuses[-1]
    shown = slice(int(starts_later and dates is not None), None)
    for field, is_asked in (("age_groups", age_groups), ("single_years", single_years)):
        if is_asked and evidence.cells is None:
            message = "No census has ages. Give one by age, or leave this out."
            raise InputError(Fault("conflict", message, field=field))
    groups: dict[str, AgeGroup] = read_own_groups(age_groups or (), ages)
    if cuts_groups(list(groups.values()), ages):
        message = "Some of `age_groups` cut those of the censuses, whose people were interpolated."
        notes.say("age_groups_interpolated", message)
    return Layout([censuses[-1]] * starts_later + wanted, shown, groups, single_years, None)


def _reasons(
    adjustments: pd.DataFrame | None, counted: Counted, at: Floats
) -> tuple[Ints, list[str]] | None:
    """For each area and date, the reasons of the adjustments that hold."""
    if adjustments is None:
        return None
    area = counted.tree.find_areas(adjustments, ADJUSTMENTS.name)
    codes = np.full((len(counted.tree.areas), len(at)), -1)
    texts: dict[str, int] = {}
    so_far: dict[int, dict[str, None]] = {}
    for row, time, reason in sorted(
        zip(area, decimal_years(adjustments["date"]), adjustments["reason"], strict=True)
    ):
        so_far.setdefault(row, {})[reason] = None
        codes[row, at >= time] = texts.setdefault("; ".join(so_far[row]), len(texts))
    return codes, list(texts)


def _side_by_side(sheets: Sequence[Sheet], variants: Sequence[str]) -> Columns:
    """One table of all variants, in order of area."""

    def stacked(arrays: list[np.ndarray]) -> np.ndarray:
        return arrays[0] if len(arrays) == 1 else np.stack(arrays, axis=1)

    first = sheets[0]
    columns: dict[str, np.ndarray | pd.Categorical] = {
        name: stacked([each.figures[name] for each in sheets]) for name in first.figures
    }
    for name, (_, texts) in first.labels.items():
        columns[name] = coded(stacked([each.labels[name][0] for each in sheets]), texts)
    variant = {"variant": categories(variants)} if any(variants) else {}
    return grid_columns([first.rows, variant, *first.axes], columns)
