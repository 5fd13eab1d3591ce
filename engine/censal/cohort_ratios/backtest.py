"""How wrong each cohort-ratio method would have been on the user's own past."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Literal, get_args

import numpy as np
import pandas as pd

from censal.cohort_ratios.catalogue import DEFAULT_BACKTEST_METHODS, METHODS, CohortMethod
from censal.cohort_ratios.censuses import census_at, read_even_censuses
from censal.cohort_ratios.classical import MARKS
from censal.cohort_ratios.cohorts import Cohorts
from censal.cohort_ratios.projection import warn_of_intervals
from censal.cohort_ratios.projector import Projector, times_of_steps
from censal.cohort_ratios.tables import BACKTEST_TABLES, CENSUSES
from censal.constraints.constraints import Constraints
from censal.constraints.controls import control_from_launch
from censal.constraints.counted import Counted
from censal.constraints.hierarchy import HIERARCHY
from censal.errors import Fault, Faults, InputError, check_choice
from censal.numerics.arrays import Floats, Ints, divide
from censal.results import Result
from censal.tabular.checks import check_optional_table, check_table
from censal.tabular.frames import grid_frame
from censal.tabular.keys import Keys
from censal.tabular.labels import categories, coded
from censal.tabular.notes import Notes
from censal.tabular.scores import DEFAULT_SIZE_CLASSES, Scores, size_classes_of, with_errors
from censal.totals.backtest import Control, Targets
from censal.totals.launches import Trial, choose_launches, cut_trial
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
    notes = Notes()
    # Age groups as of the last censuses would carry the hidden ones into the known.
    counted = read_even_censuses(population, hierarchy, notes, as_of_late=False)

    launch_dates = choose_launches(counted, launches)
    of_cells, of_totals = [], []
    for position, launch in enumerate(launch_dates):
        attempt = _Attempt(counted, cut_trial(counted, launch, targets))
        axis = attempt.axis(size_classes)
        axis["launch"] = coded(np.full(len(attempt.trial.row), position), launch_dates)
        cells, totals = attempt.frames(choices, control, axis)
        of_cells.append(cells)
        of_totals.append(totals)
        notes.take(attempt.notes.warnings, prefix=f"Launch {launch}: ")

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
    scores.warn_of_stand_ins(notes)
    return notes.result(BACKTEST_TABLES, [errors, in_total, *summaries])


class _Attempt:
    """One launch. Only `_observed` and the control `observed` look at what came after it."""

    def __init__(self, counted: Counted, trial: Trial) -> None:
        self.trial, self.notes, self._all = trial, Notes(), counted
        self._cohorts = Cohorts(trial.known)
        if not self._cohorts.has_history.any():
            message = "Cohort ratios need two censuses up to the launch, and a third to score."
            raise InputError(
                Fault("too_few_censuses", message, field="launches", value=trial.launch)
            )
        self._date: Ints = np.searchsorted(counted.times, trial.at)

    def axis(self, size_classes: Sequence[int]) -> dict[str, pd.Categorical]:
        """The labels of each hidden census."""
        trial, area = self.trial, self.trial.areas[self.trial.row]
        axis = {name: cells.take(area) for name, cells in self._all.tree.axis.items()}
        axis["date"] = coded(self._date[trial.column], self._all.dates)
        axis["size_class"] = size_classes_of(trial.known.latest[trial.row], size_classes)
        return axis

    def frames(
        self,
        choices: Sequence[Choice[CohortMethod]],
        control: Control,
        axis: dict[str, pd.Categorical],
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Projected beside observed, for each cell and for each total."""
        trial, known = self.trial, self.trial.known
        constraints = self._constraints(control)
        paths = [
            Projector(self._cohorts, c).project(trial.at, constraints, self.notes) for c in choices
        ]
        projected = np.stack([path.values[trial.row, trial.column] for path in paths], axis=1)
        marks = np.stack([path.marks[trial.row, trial.column] for path in paths], axis=1)
        observed = np.broadcast_to(self._observed()[:, None], projected.shape)
        horizon = np.round(trial.at[trial.column] - known.censuses.last_time[trial.row]).astype(int)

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
        self.notes.warn(unscored, "not_scored", message)
        warn_of_intervals(self._cohorts, self.notes)
        by_cell = [*axes, *known.cube.cell_axes]
        return grid_frame(by_cell, cells | {"fallback": coded(marks, MARKS)}), grid_frame(
            axes, totals
        )

    def _observed(self) -> Floats:
        area, times = self.trial.areas[self.trial.row], self.trial.at[self.trial.column]
        later = self._all.censuses.of_rows(area).count_after(times[:, None])[:, 0]
        return self._all.cube.values[self._all.last_row[area] - later]

    def _constraints(self, control: Control) -> Constraints:
        """The cells of each parent's own areas, at every later census date up to the target."""
        known, every = self.trial.known.flattened, self._all
        is_later = (every.times > decimal_year(self.trial.launch)) & (
            every.times <= self.trial.at[-1]
        )
        times, dates = every.times[is_later], np.array(every.dates)[is_later].tolist()
        free = Constraints(known, times_of_steps(self._cohorts, dates), Notes())
        if control == "none":
            return free
        if control == "projected":
            cells = Projector(self._cohorts, _AS_PARENT).project(times, free, Notes()).values
        else:
            cells = self._counted_at(times)
        tree = known.tree
        date = np.tile(np.arange(len(dates)), len(tree.groups))
        values = tree.sibling_totals(cells)[tree.groups].reshape(len(date), *cells.shape[2:])
        stated = replace(
            known.cube, rows=Keys({"date": coded(date, dates)}, len(date)), values=values
        )
        parent = tree.groups.repeat(len(dates))
        met = control_from_launch(stated, parent, known, free.at, self._cohorts.step)
        return replace(free, controls=(met,))

    def _counted_at(self, times: Floats) -> Floats:
        """The known areas as later censuses had them: (areas, times, sexes, ages)."""
        censuses, areas = self._all.censuses, self.trial.areas
        is_estimated = np.isin(censuses.times[areas], times).sum(axis=1) < len(times)
        message = "These areas were not counted on every date, so their parents are estimated."
        self.notes.warn(self._all.tree.areas[areas[is_estimated]], "estimated_controls", message)
        clipped = (np.clip(time, censuses.first_time, censuses.last_time) for time in times)
        return np.stack([census_at(self._all, time)[areas] for time in clipped], axis=1)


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
