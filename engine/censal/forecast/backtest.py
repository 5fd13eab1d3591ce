"""How wrong the forecast would have been on the user's own past, beside the single methods."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from censal.cohort_ratios import backtest_cohort_ratios
from censal.constraints.constraints import Constraints
from censal.constraints.controls import Control as Figures
from censal.constraints.counted import ROUND_YEARS
from censal.errors import Faults, InputError, check_choice
from censal.forecast.bands.bounds import control_bounds
from censal.forecast.course import Forecaster
from censal.forecast.evidence.known import Evidence
from censal.forecast.evidence.reading import check_evidence, read_evidence
from censal.forecast.model import ForecastModel, shipped_model
from censal.forecast.projection import DEFAULT_INTERVAL
from censal.forecast.tables import BACKTEST_TABLES, SCORED
from censal.forecast.totals.learning import Past
from censal.numerics.arrays import Floats, Ints, check_size, divide
from censal.results import Result
from censal.tabular.frames import grid_frame
from censal.tabular.labels import categories, coded
from censal.tabular.notes import Notes
from censal.tabular.scores import (
    DEFAULT_SIZE_CLASSES,
    Scores,
    check_interval,
    with_errors,
)
from censal.totals import backtest_totals
from censal.totals.backtest import Control, Targets
from censal.totals.launches import Trial, choose_launches, cut_trial
from censal.vocabulary.dates import DateLike, decimal_year

RegistersUntil = Literal["launch", "target"]
FORECAST = "forecast"
TOTALS_RIVALS = ("auto", "constant_share", "linear", "exponential")
COHORT_RIVALS = ({"name": "auto", "label": "cohort_ratio_auto"}, "hamilton_perry")
_KEPT = (*(column.name for column in SCORED), "sex", "age")
_FIGURES = ("projected", "lower", "upper", "observed")


def backtest_forecast(
    population: pd.DataFrame,
    *,
    births: pd.DataFrame | None = None,
    deaths: pd.DataFrame | None = None,
    net_migration: pd.DataFrame | None = None,
    symptoms: pd.DataFrame | None = None,
    housing: pd.DataFrame | None = None,
    institutions: pd.DataFrame | None = None,
    hierarchy: pd.DataFrame | None = None,
    launches: Literal["last", "all"] | Iterable[DateLike] = "last",
    targets: Targets = "next",
    control: Control = "projected",
    registers_until: RegistersUntil = "launch",
    size_classes: Sequence[int] = DEFAULT_SIZE_CLASSES,
    interval: float | None = DEFAULT_INTERVAL,
    model: ForecastModel | None = None,
) -> Result:
    """Hide the censuses after each launch, forecast them from the earlier ones, and score.

    Registers, symptoms and housing are seen up to the `launch`, or up to each `target`, which
    scores a present-day estimate. With `control` as `observed`, parents' true figures are given.
    """
    check_choice(control, get_args(Control), "control")
    check_choice(targets, get_args(Targets), "targets")
    check_choice(registers_until, get_args(RegistersUntil), "registers_until")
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
    notes, model = Notes(), model or shipped_model()
    evidence = read_evidence(checked, notes, as_of_late=False)
    evidence.warn_of_faults()
    dates = choose_launches(evidence.everyone, launches)

    past, attempts = Past(evidence, model), []
    # From the latest back, so that a launch has been drafted as a rehearsal of those after it.
    for launch in reversed(dates):
        trial, time = cut_trial(evidence.everyone, launch, targets), decimal_year(launch)
        for part in _by_target(trial)[::-1] if registers_until == "target" else [trial]:
            draft = past.draft(time, part.at[-1] if registers_until == "target" else time, part.at)
            attempt = _Attempt(evidence, part, Forecaster(draft, past, part.at))
            attempts.append(attempt.frames(control == "observed", interval, size_classes))
        past.forget_from(time)
    totals = [of_totals for of_totals, _ in attempts[::-1]]
    cells = [of_cells for _, of_cells in attempts[::-1] if of_cells is not None]

    options: dict[str, Any] = {
        "launches": dates,
        "targets": targets,
        "control": control,
        "size_classes": size_classes,
    }
    rivals = backtest_totals(
        population,
        TOTALS_RIVALS,
        hierarchy=hierarchy,
        interval=interval,
        pooled_model=model.trend,
        **options,
    )
    notes.take(w for w in rivals.warnings if w.method is None and w.message.startswith("Launch"))
    totals.append(rivals["errors"])
    if cells and evidence.has_ages.all():
        try:
            by_cohort = backtest_cohort_ratios(
                population, COHORT_RIVALS, hierarchy=hierarchy, **options
            )
        except InputError as error:
            notes.say("not_scored", f"Cohort ratios were not scored. {error.faults[0].message}")
        else:
            totals.append(by_cohort["errors_in_total"])
            cells.append(by_cohort["errors"])
    contents = _summaries(_joined(totals), _joined(cells) if cells else None, interval)
    return notes.result(BACKTEST_TABLES[: len(contents)], contents)


def _by_target(trial: Trial) -> list[Trial]:
    """A trial for each round of hidden censuses, which sees the registers up to its own."""
    rounds = np.cumsum(np.diff(trial.at, prepend=-np.inf) > ROUND_YEARS)
    return [trial.on(np.flatnonzero(rounds == number)) for number in np.unique(rounds)]


@dataclass(frozen=True)
class _Attempt:
    """One launch. Only the observed figures and controls come from `whole`."""

    whole: Evidence
    trial: Trial
    forecaster: Forecaster

    @property
    def _rows(self) -> Ints:
        """Each hidden census's row in the whole evidence."""
        trial, everyone = self.trial, self.whole.everyone
        area = trial.areas[trial.row]
        later = everyone.censuses.of_rows(area).count_after(trial.at[trial.column, None])[:, 0]
        return everyone.last_row[area] - later

    def frames(
        self, is_controlled: bool, level: float | None, size_classes: Sequence[int]
    ) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        """The errors of totals; and of cells, if there are ages on both sides of the launch."""
        trial, forecaster, rows = self.trial, self.forecaster, self._rows
        known = forecaster.draft.evidence
        check_size((len(trial.at), *known.in_detail.latest_cells.shape))
        rules = Constraints(known.in_detail, trial.at, Notes())
        course = forecaster.course(rules)
        if is_controlled:
            rules = replace(rules, controls=self._controls(course.totals))
            course = forecaster.course(rules)
        bands = forecaster.bands(course, rules, level, control_bounds(None, "controls", rules))

        axis = trial.labels(self.whole.everyone, size_classes)
        axis["launch"] = coded(np.zeros(len(rows), dtype=np.intp), [trial.launch])
        horizon = trial.years.round().astype(int)
        method, case = {"method": categories([FORECAST])}, (trial.row, trial.column)

        figures = {"projected": course.totals, **(bands.of_areas() if bands else {})}
        columns = {name: values[case] for name, values in figures.items()}
        columns |= {"observed": trial.observed, "horizon": horizon}
        totals = grid_frame([axis, method], columns)
        scored = self.whole.has_ages[rows]
        if known.cells is None or not scored.any():
            return totals, None
        cube = self.whole.in_detail.cube
        figures = {
            "projected": course.people,
            **(bands.of_ages(course.people, cube.ages) if bands else {}),
        }
        columns = {name: values[case][scored] for name, values in figures.items()}
        horizon = horizon[scored].repeat(cube.cells.shape[1])
        columns |= {"observed": cube.values[rows[scored]], "horizon": horizon}
        axis = {name: labels[scored] for name, labels in axis.items()}
        return totals, grid_frame([axis, method, *cube.cell_axes], columns)

    def _controls(self, free: Floats) -> tuple[Figures, ...]:
        """Each parent's true total; or its true cells, where all its areas have them."""
        trial, tree, rows = self.trial, self.trial.known.tree, self._rows
        own, _ = trial.observed_totals(tree.sibling_totals(free))
        totals = tree.of_sibling_groups().totals(own[tree.groups])
        if self.forecaster.draft.evidence.cells is None:
            return (Figures.exact(totals),)
        cube = self.whole.in_detail.cube
        counted = np.full((*free.shape, cube.cells.shape[1]), np.nan)
        counted[trial.row, trial.column] = np.where(
            self.whole.has_ages[rows, None], cube.cells[rows], np.nan
        )
        cells = tree.totals(counted)
        cells *= divide(totals, cells.sum(axis=2), 1)[..., None]
        in_total = np.where(np.isnan(cells[..., 0]), totals, np.nan)
        return Figures.exact(in_total), Figures.exact(cells)


def _joined(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Labels stay categories, in the order in which they first come."""
    frames = [frame.filter([*_KEPT, *_FIGURES]) for frame in frames]
    types = {}
    for name in frames[0].select_dtypes("category"):
        labels = dict.fromkeys(label for each in frames for label in each[name].cat.categories)
        types[name] = pd.CategoricalDtype(pd.Index([*labels], dtype="str"))
    errors = with_errors(pd.concat([frame.astype(types) for frame in frames], ignore_index=True))
    return (
        errors.sort_values("area", kind="stable", ignore_index=True) if "area" in errors else errors
    )


def _summaries(
    totals: pd.DataFrame, cells: pd.DataFrame | None, level: float | None
) -> list[pd.DataFrame]:
    def scores(errors: pd.DataFrame) -> Scores:
        keys = [key for key in ("area", "launch", "date", "sex", "age") if key in errors]
        return Scores(errors, keys, level)

    of_totals = scores(totals)
    summary, *others = (
        of_totals.summary(*by) for by in ([], ["size_class"], ["parent"], ["launch", "horizon"])
    )
    if cells is None:
        return [totals, summary, *others]
    missed = cells.assign(miss=(cells["projected"] - cells["observed"]).abs())
    sums = missed.groupby("method")[["miss", "observed"]].sum()
    miss, observed = sums.reindex(summary["method"]).to_numpy().T
    summary["cell_error"] = 100 * divide(miss, observed)
    return [totals, summary, *others, cells, scores(cells).summary("age")]
