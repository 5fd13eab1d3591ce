"""Project the total population of areas."""

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from censal.boundaries.breaks import boundary_warnings
from censal.constraints.adjustments import ADJUSTMENTS, MARKS
from censal.constraints.censuses import read_censuses
from censal.constraints.constraints import Constraints
from censal.constraints.controls import CONTROLS
from censal.constraints.hierarchy import HIERARCHY
from censal.constraints.missed_censuses import MissedCensuses
from censal.errors import Fault, Faults
from censal.numerics.arrays import Floats
from censal.numerics.threads import meanwhile
from censal.results import Result
from censal.tabular.checks import check_optional_table, check_table
from censal.tabular.frames import grid_columns
from censal.tabular.labels import categories, coded
from censal.tabular.notes import Notes
from censal.tabular.scores import check_interval
from censal.totals.catalogue import DEFAULT_METHODS, DEFAULT_PARENT_METHOD, METHODS, PARENT_METHODS
from censal.totals.components import read_growth_rates
from censal.totals.intervals.bands import Bands
from censal.totals.parameters import parameters_columns
from censal.totals.paths import FALLBACKS, TotalsChoice, with_model
from censal.totals.pooled import PooledModel, shipped_model
from censal.totals.projector import Projector
from censal.totals.tables import CENSUSES, CRUDE_RATES, PROJECTION_TABLES
from censal.vocabulary.dates import DateLike, check_dates, decimal_years
from censal.vocabulary.methods import MethodSpec, choose_method, choose_methods


def project_totals(
    population: pd.DataFrame,
    dates: Iterable[DateLike],
    methods: Sequence[MethodSpec] = DEFAULT_METHODS,
    *,
    controls: pd.DataFrame | None = None,
    hierarchy: pd.DataFrame | None = None,
    adjustments: pd.DataFrame | None = None,
    crude_rates: pd.DataFrame | None = None,
    parent_method: MethodSpec = DEFAULT_PARENT_METHOD,
    reconcile: bool = True,
    round: bool = False,
    interval: float | None = None,
    pooled_model: PooledModel | None = None,
) -> Result:
    """Project each area to `dates`, which may lie after, between or before its censuses.

    Each method's path is prorated to `controls` (unless `reconcile` is false), then adjusted, then
    rounded. Where there is no control, share methods project the parent by `parent_method`.
    `interval` adds a band of that level, and `pooled_model` replaces the one that ships.
    Returns the tables `population`, `parents` and `parameters`.
    """
    model = pooled_model or shipped_model()
    choices = [with_model(choice, model) for choice in choose_methods(methods, METHODS)]
    parent_choice = choose_method(parent_method, PARENT_METHODS, "parent_method")
    wanted = check_dates(dates, "dates")
    check_interval(interval)
    with Faults() as faults:
        population = check_table(population, CENSUSES, faults)
        controls = check_optional_table(controls, CONTROLS, faults)
        hierarchy = check_optional_table(hierarchy, HIERARCHY, faults)
        adjustments = check_optional_table(adjustments, ADJUSTMENTS, faults)
        crude_rates = check_crude_rates(crude_rates, choices, faults)

    notes, at = Notes(), decimal_years(wanted)
    counted = read_censuses(population, hierarchy, notes)
    tree, censuses = counted.tree, counted.censuses
    breaks = meanwhile(lambda: boundary_warnings(tree, censuses), cells=censuses.values.size)
    read = partial(Constraints.read, counted, controls=controls, reconcile=reconcile)
    constraints = read(at, notes, adjustments=adjustments, round=round)
    projector = Projector(constraints, parent_choice, read_growth_rates(crude_rates, tree))
    missed = MissedCensuses.around(constraints, read)

    shape = (len(tree.areas), len(choices), len(at))
    values, fallback, marks = np.empty(shape), np.empty(shape, np.int8), np.empty(shape, np.int8)
    fits = []
    for position, choice in enumerate(choices):
        paths = projector.project(choice)
        met = projector.without_steps(paths.values, choice, missed)
        adjusted, marks[:, position] = constraints.adjust(met, choice.label)
        values[:, position] = constraints.rounded(adjusted)
        fallback[:, position] = paths.fallback
        fits.append(paths.fits)

    labels = [choice.label for choice in choices]
    axes = [{"method": categories(labels)}, {"date": categories(wanted)}]
    columns: dict[str, np.ndarray | pd.Categorical] = {
        "fallback": coded(fallback, FALLBACKS),
        "adjustment": coded(marks, MARKS),
    }
    if interval:
        bands = Bands(projector, interval, model, controls_are_true=reconcile)
        columns |= _band_columns(bands, values, choices, constraints)
    contents = (
        grid_columns([tree.axis, *axes], {"population": values, **columns}),
        constraints.parents(axes, values),
        parameters_columns(counted, labels, fits),
    )
    notes.take(breaks())
    return notes.result(PROJECTION_TABLES, contents)


def check_crude_rates(
    frame: pd.DataFrame | None, choices: Sequence[TotalsChoice], faults: Faults
) -> pd.DataFrame | None:
    checked = check_optional_table(frame, CRUDE_RATES, faults)
    if checked is None and any(choice.method.name == "crude_components" for choice in choices):
        message = "The method crude_components needs this table of crude birth and death rates."
        faults.add(Fault("missing", message, CRUDE_RATES.name))
    return checked


def _band_columns(
    bands: Bands, values: Floats, choices: Sequence[TotalsChoice], constraints: Constraints
) -> dict[str, np.ndarray]:
    """Bands lie around the final figures (areas, methods, dates), and under any ceiling."""
    lower, upper = np.empty_like(values), np.empty_like(values)
    for position, choice in enumerate(choices):
        lower[:, position], upper[:, position] = bands.around(values[:, position], choice)
    if (judgement := constraints.adjustments) is not None:
        upper = np.minimum(upper, np.maximum(judgement.ceiling[:, None], values))
    if constraints.round:
        lower, upper = lower.round(), upper.round()
    given = np.broadcast_to(bands.given_control[:, None], values.shape)
    return {"lower": lower, "upper": upper, "given_control": given}
