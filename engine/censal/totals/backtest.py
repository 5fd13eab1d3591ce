"""How wrong each method would have been on the user's own past (Granados 1987, II.B)."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Literal, get_args

import numpy as np
import pandas as pd

from censal.boundaries.breaks import boundary_warnings
from censal.constraints.censuses import read_censuses
from censal.constraints.constraints import Constraints
from censal.constraints.counted import Counted
from censal.constraints.hierarchy import HIERARCHY
from censal.errors import Faults, check_choice
from censal.results import Result
from censal.tabular.checks import check_optional_table, check_table
from censal.tabular.frames import grid_frame
from censal.tabular.labels import categories, coded
from censal.tabular.notes import Notes
from censal.tabular.scores import (
    DEFAULT_SIZE_CLASSES,
    Scores,
    check_interval,
    with_errors,
)
from censal.totals.cases import project_cases
from censal.totals.catalogue import (
    DEFAULT_BACKTEST_METHODS,
    DEFAULT_PARENT_METHOD,
    METHODS,
    PARENT_METHODS,
)
from censal.totals.components import read_growth_rates
from censal.totals.intervals.bands import Bands
from censal.totals.intervals.rehearsals import Repertoire
from censal.totals.launches import Trial, choose_launches, cut_trial
from censal.totals.paths import FALLBACKS, TotalsChoice, with_model
from censal.totals.pooled import PooledModel, shipped_model
from censal.totals.projection import check_crude_rates
from censal.totals.projector import Projector, project_sibling_groups
from censal.totals.tables import BACKTEST_TABLES, CENSUSES
from censal.vocabulary.dates import DateLike
from censal.vocabulary.methods import MethodSpec, choose_method, choose_methods

Control = Literal["projected", "observed", "none"]
Targets = Literal["next", "last", "all"]


def backtest_totals(
    population: pd.DataFrame,
    methods: Sequence[MethodSpec] = DEFAULT_BACKTEST_METHODS,
    *,
    launches: Literal["last", "all"] | Iterable[DateLike] = "last",
    targets: Targets = "next",
    control: Control = "projected",
    hierarchy: pd.DataFrame | None = None,
    crude_rates: pd.DataFrame | None = None,
    parent_method: MethodSpec = DEFAULT_PARENT_METHOD,
    size_classes: Sequence[int] = DEFAULT_SIZE_CLASSES,
    interval: float | None = None,
    pooled_model: PooledModel | None = None,
) -> Result:
    """Hide the censuses after each launch, project them from the earlier ones, and score.

    `control` is what areas are prorated to: their parent as `parent_method` projects it, its
    observed total, or nothing. Returns `errors`, `summary`, and the summary by size, by parent
    and by launch. With `interval`, each projection gets a band of that level, which is as blind
    as itself. `pooled_model` replaces the one that ships.
    """
    model = pooled_model or shipped_model()
    choices = [with_model(choice, model) for choice in choose_methods(methods, METHODS)]
    parent_choice = choose_method(parent_method, PARENT_METHODS, "parent_method")
    check_choice(control, get_args(Control), "control")
    check_choice(targets, get_args(Targets), "targets")
    check_interval(interval)
    with Faults() as faults:
        population = check_table(population, CENSUSES, faults)
        hierarchy = check_optional_table(hierarchy, HIERARCHY, faults)
        crude_rates = check_crude_rates(crude_rates, choices, faults)

    notes = Notes()
    counted = read_censuses(population, hierarchy, notes)
    notes.take(boundary_warnings(counted.tree, counted.censuses))
    growth_rates = read_growth_rates(crude_rates, counted.tree)
    launch_dates = choose_launches(counted, launches)
    frames, shared = [], None
    if len(counted.cube.rows) == len(counted.tree.areas) * len(counted.dates):
        shared = Repertoire(counted if control == "none" else counted.flattened)
    for position, launch in enumerate(launch_dates):
        trial, doubts = cut_trial(counted, launch, targets), Notes()
        _warn_of_coverage(counted, trial, doubts)
        constraints = _constraints(trial, control, parent_choice, doubts)
        projector = Projector(constraints, parent_choice, trial.known_rates(growth_rates))
        bands = None
        if interval:
            # The same parents are controlled at every date, so one date serves to learn errors.
            at_end = replace(projector, constraints=constraints.on([-1], quietly=True))
            bands = Bands(at_end, interval, model, control == "observed", shared)
        attempts = _attempts(trial, projector, bands, choices, counted, size_classes)
        frames.append(attempts.assign(launch=coded(np.full(len(attempts), position), launch_dates)))
        notes.take(doubts.warnings, prefix=f"Launch {launch}: ")

    errors = with_errors(pd.concat(frames, ignore_index=True))
    if "area" in errors:
        errors = errors.sort_values("area", kind="stable", ignore_index=True)
    scores = Scores(errors, [key for key in ("area", "launch", "date") if key in errors], interval)
    summaries = [
        scores.summary(*by) for by in ([], ["size_class"], ["parent"], ["launch", "horizon"])
    ]
    scores.warn_of_stand_ins(notes)
    return notes.result(BACKTEST_TABLES, [errors, *summaries])


def _constraints(
    trial: Trial, control: Control, parent_method: TotalsChoice, notes: Notes
) -> Constraints:
    """They know only the past, and the parents' totals if those are `observed`."""
    free = Constraints(trial.known, trial.at, notes)
    if control == "none":
        return free
    doubts = notes if control == "projected" else Notes()
    totals = project_sibling_groups(trial.known, parent_method, trial.at, doubts)
    if control == "observed":
        totals, estimated = trial.observed_totals(totals)
        if estimated:
            message = (
                "Not all areas were counted on the same date, so parents' totals are estimated."
            )
            notes.say("estimated_controls", message)
    return free.of_siblings(totals)


def _attempts(
    trial: Trial,
    projector: Projector,
    bands: Bands | None,
    choices: Sequence[TotalsChoice],
    counted: Counted,
    size_classes: Sequence[int],
) -> pd.DataFrame:
    """A row for each hidden count and method."""
    shape = (len(trial.row), len(choices))
    projected, fallback = np.empty(shape), np.empty(shape, np.int8)
    bounds = {name: np.empty(shape) for name in ("lower", "upper") if bands}
    for position, choice in enumerate(choices):
        values, fallback[:, position] = project_cases(projector, choice, trial.row, trial.column)
        projected[:, position] = values
        if bands:
            around = bands.around_cases(values, choice, projector.constraints, trial)
            bounds["lower"][:, position], bounds["upper"][:, position] = around

    return grid_frame(
        [
            trial.labels(counted, size_classes),
            {"method": categories(choice.label for choice in choices)},
        ],
        {
            "horizon": trial.years.round().astype(int).repeat(len(choices)),
            "projected": projected,
            **bounds,
            "observed": np.repeat(trial.observed, len(choices)),
            "fallback": coded(fallback, FALLBACKS),
        },
    )


def _warn_of_coverage(counted: Counted, trial: Trial, notes: Notes) -> None:
    areas, scored = counted.tree.areas, trial.areas[trial.row]
    message = "These areas lack a census before the launch or one after it, and are not scored."
    notes.warn(np.delete(areas, scored), "not_scored", message)
    message = "These areas were observed at zero. They are left out of every percentage."
    notes.warn(areas[scored[trial.observed == 0]], "observed_zero", message)
    following = counted.dates[len(trial.known.dates)]
    if trial.launch not in counted.dates and following[:4] == trial.launch[:4]:
        message = f"The census of {following} is just after the launch, so it is hidden."
        notes.say("launch_before_census", message)
