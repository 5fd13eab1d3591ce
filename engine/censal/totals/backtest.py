"""How wrong each method would have been on the user's own past (Granados 1987, II.B)."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Literal, get_args

import numpy as np
import pandas as pd

from censal.constraints.hierarchy import HIERARCHY
from censal.errors import Faults, check_choice
from censal.numerics.arrays import Floats
from censal.numerics.series import Series
from censal.results import DataWarning, Result, warn_of
from censal.tabular.checks import check_optional_table, check_table
from censal.tabular.frames import arrange, grid_frame
from censal.tabular.labels import categories, coded
from censal.tabular.scores import (
    DEFAULT_SIZE_CLASSES,
    Scores,
    check_interval,
    size_classes_of,
    with_errors,
)
from censal.totals.catalogue import (
    DEFAULT_BACKTEST_METHODS,
    DEFAULT_PARENT_METHOD,
    METHODS,
    PARENT_METHODS,
)
from censal.totals.components import read_growth_rates
from censal.totals.intervals.bands import Bands
from censal.totals.launches import Trial, choose_launches, cut_trial
from censal.totals.panel import Panel, read_panel
from censal.totals.paths import FALLBACKS, TotalsChoice, with_model
from censal.totals.pooled import PooledModel, shipped_model
from censal.totals.projection import check_crude_rates
from censal.totals.projector import Projector, project_sibling_groups, sibling_controls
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

    panel, warnings = read_panel(population, hierarchy)
    warnings += panel.boundary_warnings()
    growth_rates = None if crude_rates is None else read_growth_rates(crude_rates, panel.tree)
    launch_dates = choose_launches(panel, launches)
    frames = []
    for position, launch in enumerate(launch_dates):
        trial = cut_trial(panel, launch, targets)
        projector = _projector(trial, control, parent_choice, growth_rates)
        bands = Bands(projector, interval, model, control == "observed") if interval else None
        attempts = _attempts(trial, projector, bands, choices, panel, size_classes)
        frames.append(attempts.assign(launch=coded(np.full(len(attempts), position), launch_dates)))
        doubts = dict.fromkeys([*_coverage_warnings(panel, trial, launch), *projector.warnings])
        warnings += [replace(w, message=f"Launch {launch}: {w.message}") for w in doubts]

    errors = with_errors(pd.concat(frames, ignore_index=True))
    if "area" in errors:
        errors = errors.sort_values("area", kind="stable", ignore_index=True)
    scores = Scores(errors, [key for key in ("area", "launch", "date") if key in errors], interval)
    summaries = [
        scores.summary(*by) for by in ([], ["size_class"], ["parent"], ["launch", "horizon"])
    ]
    return Result(arrange(BACKTEST_TABLES, [errors, *summaries]), warnings)


def _projector(
    trial: Trial,
    control: Control,
    parent_method: TotalsChoice,
    growth_rates: Series | None,
) -> Projector:
    """A projector that knows only the past, and the parents' totals if those are `observed`."""
    known = trial.known
    controls: Floats = np.full((len(known.tree.parents), len(trial.at)), np.nan)
    warnings: list[DataWarning] = []
    if control != "none":
        totals, warnings = project_sibling_groups(known, parent_method, trial.at)
        if control == "observed":
            totals, estimated = trial.observed_totals(totals)
            message = (
                "Not all areas were counted on the same date, so parents' totals are estimated."
            )
            warnings = [DataWarning("estimated_controls", message)] if estimated else []
        tree, controls = sibling_controls(known.tree, totals)
        known = replace(known, tree=tree)
    rates = trial.known_rates(growth_rates)
    return Projector(known, trial.at, controls, parent_method, True, rates, warnings)


def _attempts(
    trial: Trial,
    projector: Projector,
    bands: Bands | None,
    choices: Sequence[TotalsChoice],
    panel: Panel,
    size_classes: Sequence[int],
) -> pd.DataFrame:
    """A row for each hidden count and method."""
    shape = (len(trial.row), len(choices))
    projected, fallback = np.empty(shape), np.empty(shape, np.int8)
    bounds = {name: np.empty(shape) for name in ("lower", "upper") if bands}
    for position, choice in enumerate(choices):
        paths = projector.project(choice)
        if bands:
            for name, bound in zip(bounds, bands.around(paths.values, choice), strict=True):
                bounds[name][:, position] = bound[trial.row, trial.column]
        projected[:, position] = paths.values[trial.row, trial.column]
        fallback[:, position] = paths.fallback[trial.row, trial.column]

    times, area = trial.at[trial.column], trial.areas[trial.row]
    cases = {name: cells.take(area) for name, cells in panel.tree.axis.items()}
    cases["date"] = coded(np.searchsorted(panel.times, times), panel.dates)
    cases["size_class"] = size_classes_of(trial.known.latest[trial.row], size_classes)
    horizon = np.round(times - trial.known.censuses.times[trial.row, -1]).astype(int)
    return grid_frame(
        [cases, {"method": categories(choice.label for choice in choices)}],
        {
            "horizon": np.repeat(horizon, len(choices)),
            "projected": projected,
            **bounds,
            "observed": np.repeat(trial.observed, len(choices)),
            "fallback": coded(fallback, FALLBACKS),
        },
    )


def _coverage_warnings(panel: Panel, trial: Trial, launch: str) -> list[DataWarning]:
    areas = panel.tree.areas
    unscored = np.delete(areas, trial.areas[trial.row])
    message = "These areas lack a census before the launch or one after it, and are not scored."
    warnings = warn_of(unscored, "not_scored", message)
    zero = "These areas were observed at zero. They are left out of every percentage."
    warnings += warn_of(areas[trial.areas[trial.row[trial.observed == 0]]], "observed_zero", zero)
    following = panel.dates[len(trial.known.dates)]
    if launch not in panel.dates and following[:4] == launch[:4]:
        message = f"The census of {following} is just after the launch, so it is hidden."
        warnings.append(DataWarning("launch_before_census", message))
    return warnings
