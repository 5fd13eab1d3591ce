"""How wrong each cohort-ratio method would have been on the user's own past."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Literal, get_args

import numpy as np
import pandas as pd

from censal.cohort_ratios.catalogue import DEFAULT_BACKTEST_METHODS, METHODS, CohortMethod
from censal.cohort_ratios.censuses import Censuses, read_censuses
from censal.cohort_ratios.classical import MARKS
from censal.cohort_ratios.cohorts import Cohorts
from censal.cohort_ratios.constraints import Constraints
from censal.cohort_ratios.projection import interval_warnings
from censal.cohort_ratios.projector import Projector
from censal.cohort_ratios.tables import BACKTEST_TABLES, CENSUSES
from censal.cohort_ratios.targets import Targets as ControlTargets
from censal.constraints.hierarchy import HIERARCHY
from censal.errors import Fault, Faults, InputError, check_choice
from censal.numerics.arrays import Floats, Ints, divide
from censal.results import DataWarning, Result, warn_of
from censal.tabular.checks import check_optional_table, check_table
from censal.tabular.frames import arrange, grid_frame
from censal.tabular.labels import categories, coded
from censal.tabular.scores import DEFAULT_SIZE_CLASSES, Scores, size_classes_of, with_errors
from censal.totals.backtest import Control, Targets
from censal.totals.launches import Trial, choose_launches, cut_trial
from censal.totals.panel import Panel
from censal.vocabulary.dates import DateLike, decimal_year
from censal.vocabulary.methods import Choice, MethodSpec, choose_method, choose_methods

# With every ratio replaced by the parent's, the areas add up to the parent's own projection.
_AS_PARENT = choose_method({"name": "hamilton_perry", "min_cohort": 1e12}, METHODS, "control")


def backtest_cohort_ratios(
    population: pd.DataFrame,
    methods: Sequence[MethodSpec] = DEFAULT_BACKTEST_METHODS,
    *,
    launches: Literal["last", "all"] | Iterable[DateLike] = "last",
    targets: Targets = "next",
    control: Control = "projected",
    hierarchy: pd.DataFrame | None = None,
    size_classes: Sequence[int] = DEFAULT_SIZE_CLASSES,
) -> Result:
    """Hide the censuses after each launch, project them from the earlier ones, and score.

    `control` is what areas are prorated to: their parent's cells as its own ratios project them,
    as they were observed, or nothing. Returns the errors of cells and of totals, and summaries.
    """
    choices = choose_methods(methods, METHODS)
    check_choice(control, get_args(Control), "control")
    check_choice(targets, get_args(Targets), "targets")
    with Faults() as faults:
        population = check_table(population, CENSUSES, faults)
        hierarchy = check_optional_table(hierarchy, HIERARCHY, faults)
    censuses, panel, warnings = read_censuses(population, hierarchy)

    launch_dates = choose_launches(panel, launches)
    of_cells, of_totals = [], []
    for position, launch in enumerate(launch_dates):
        attempt = _Attempt(censuses, panel, launch, cut_trial(panel, launch, targets))
        axis = attempt.axis(size_classes)
        axis["launch"] = coded(np.full(len(attempt.trial.row), position), launch_dates)
        cells, totals, doubts = attempt.frames(choices, control, axis)
        of_cells.append(cells)
        of_totals.append(totals)
        warnings += [replace(w, message=f"Launch {launch}: {w.message}") for w in doubts]

    errors, in_total = _errors(of_cells), _errors(of_totals)
    scores = _scores(errors)
    summaries = [
        scores.summary().assign(cell_error=_cell_error(errors)),
        *(
            scores.summary(*by)
            for by in (["age"], ["size_class"], ["parent"], ["launch", "horizon"])
        ),
        _scores(in_total).summary(),
    ]
    return Result(arrange(BACKTEST_TABLES, [errors, in_total, *summaries]), warnings)


class _Attempt:
    """One launch. Only `_observed` and the control `observed` look at what came after it."""

    def __init__(self, censuses: Censuses, panel: Panel, launch: str, trial: Trial) -> None:
        self.trial, self._all, self._panel = trial, censuses, panel
        self._launch = decimal_year(launch)
        self._known = censuses.until(self._launch, trial)
        self._cohorts = Cohorts(self._known)
        if not self._cohorts.has_history.any():
            message = "Cohort ratios need two censuses up to the launch, and a third to score."
            raise InputError(Fault("too_few_censuses", message, field="launches", value=launch))
        self._date: Ints = np.searchsorted(panel.times, trial.at)
        self._dates = [panel.dates[position] for position in self._date]

    def axis(self, size_classes: Sequence[int]) -> dict[str, pd.Categorical]:
        """The labels of each hidden census."""
        trial, area = self.trial, self.trial.areas[self.trial.row]
        axis = {name: cells.take(area) for name, cells in self._panel.tree.axis.items()}
        axis["date"] = coded(self._date[trial.column], self._panel.dates)
        axis["size_class"] = size_classes_of(trial.known.latest[trial.row], size_classes)
        return axis

    def frames(
        self,
        choices: Sequence[Choice[CohortMethod]],
        control: Control,
        axis: dict[str, pd.Categorical],
    ) -> tuple[pd.DataFrame, pd.DataFrame, list[DataWarning]]:
        """Projected beside observed, for each cell and for each total."""
        trial, known = self.trial, self._known
        controls, warnings = self._controls(control)
        constraints = Constraints(known.tree.flattened(), self._cohorts.step, controls)
        paths = [Projector(self._cohorts, c).project(self._dates, constraints) for c in choices]
        projected = np.stack([path.values[trial.row, trial.column] for path in paths], axis=1)
        marks = np.stack([path.marks[trial.row, trial.column] for path in paths], axis=1)
        observed = np.broadcast_to(self._observed()[:, None], projected.shape)
        horizon = np.round(trial.at[trial.column] - known.last_time[trial.row]).astype(int)

        axes = [axis, {"method": categories(choice.label for choice in choices)}]
        cells = {
            "projected": projected,
            "observed": observed,
            "horizon": horizon.repeat(projected[0].size),
        }
        totals = {
            "projected": projected.sum(axis=(2, 3)),
            "observed": observed.sum(axis=(2, 3)),
            "horizon": horizon.repeat(len(choices)),
        }
        unscored = np.delete(self._all.tree.areas, trial.areas[trial.row])
        message = "These areas lack a census before the launch or one after it, and are not scored."
        warnings += [*warn_of(unscored, "not_scored", message), *interval_warnings(self._cohorts)]
        return (
            grid_frame([*axes, *known.cell_axes], cells | {"fallback": coded(marks, MARKS)}),
            grid_frame(axes, totals),
            warnings + [warning for path in paths for warning in path.warnings],
        )

    def _observed(self) -> Floats:
        series, area = self._all.series, self.trial.areas[self.trial.row]
        is_hidden = series.times[area] == self.trial.at[self.trial.column, None]
        return self._all.counts[series.values[area][is_hidden].astype(np.intp)]

    def _controls(self, control: Control) -> tuple[ControlTargets | None, list[DataWarning]]:
        """The cells of each parent's own areas, at every later census date up to the target."""
        if control == "none":
            return None, []
        known, panel, tree = self._known, self._panel, self._known.tree.flattened()
        is_later = (panel.times > self._launch) & (panel.times <= self.trial.at[-1])
        times, warnings = panel.times[is_later], []
        if control == "projected":
            dates = [panel.dates[position] for position in np.flatnonzero(is_later)]
            free = Constraints(tree, self._cohorts.step)
            cells = Projector(self._cohorts, _AS_PARENT).project(dates, free).values
        else:
            every = self._all
            clipped = (np.clip(time, every.first_time, every.last_time) for time in times)
            cells = np.stack([every.at(time)[self.trial.areas] for time in clipped], axis=1)
            counted = np.isin(every.series.times[self.trial.areas], times).sum(axis=1)
            message = "These areas were not counted on every date, so their parents are estimated."
            warnings = warn_of(
                known.tree.areas[counted < len(times)], "estimated_controls", message
            )
        values = tree.sibling_totals(cells)[tree.groups].reshape(len(tree.groups) * len(times), -1)
        targets = ControlTargets.of(
            tree.groups.repeat(len(times)),
            np.tile(times, len(tree.groups)),
            values,
            np.arange(values.shape[1]),
            tree.totals(known.latest),
            known.last_time.max(),
        )
        return targets, warnings


def _errors(frames: list[pd.DataFrame]) -> pd.DataFrame:
    errors = with_errors(pd.concat(frames, ignore_index=True))
    return (
        errors.sort_values("area", kind="stable", ignore_index=True) if "area" in errors else errors
    )


def _scores(errors: pd.DataFrame) -> Scores:
    case = ("area", "launch", "date", "sex", "age")
    return Scores(errors, [key for key in case if key in errors])


def _cell_error(errors: pd.DataFrame) -> Floats:
    """100 × Σ |projected − observed| / Σ observed for each method, over all cells."""
    misses = errors[["method", "observed"]].assign(
        miss=(errors["projected"] - errors["observed"]).abs()
    )
    sums = misses.groupby("method").sum()
    return 100 * divide(sums["miss"].to_numpy(), sums["observed"].to_numpy())
