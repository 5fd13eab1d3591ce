"""Fit the pooled model to panels of censuses."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from censal.constraints.censuses import read_censuses
from censal.constraints.constraints import Constraints
from censal.constraints.controls import Control
from censal.constraints.counted import Counted
from censal.errors import Fault, Faults, InputError
from censal.tabular.checks import check_table, labels_of
from censal.tabular.notes import Notes
from censal.totals.auto.learning import Weights, fit_weights, lessons_of
from censal.totals.auto.signals import History
from censal.totals.catalogue import (
    DEFAULT_BACKTEST_METHODS,
    DEFAULT_PARENT_METHOD,
    METHODS,
    PARENT_METHODS,
)
from censal.totals.intervals.rehearsals import Rehearsal, rehearse
from censal.totals.intervals.spread import Misses, Spread, fit_spread
from censal.totals.paths import TotalsChoice, with_model
from censal.totals.pooled import TYPICAL_METHOD, PooledModel
from censal.totals.projector import Projector
from censal.totals.tables import CENSUSES
from censal.vocabulary.methods import choose_method, choose_methods

POOLED_PENALTY = 0.05
# Large panels count the same. One with this many areas counts half as much.
HALF_WEIGHT_AREAS = 150
# Errors are measured on no more than about this many areas of a panel.
SAMPLE_AREAS = 4_000


def fit_pooled_model(
    panels: Mapping[str, pd.DataFrame], methods: Sequence[str] = DEFAULT_BACKTEST_METHODS
) -> PooledModel:
    """Learn from tables of censuses, by name. Each needs sibling areas with three censuses.

    The errors of `methods` are measured for their intervals. Other methods get typical ones.
    """
    choices = choose_methods(list(dict.fromkeys([*methods, TYPICAL_METHOD])), METHODS)
    if not panels:
        raise InputError(Fault("missing", "Give one or more tables of censuses.", field="panels"))
    with Faults() as faults:
        tables = {name: check_table(panels[name], CENSUSES, faults) for name in sorted(panels)}
    weights = _fit_auto(
        {name: read_censuses(table, None, Notes()) for name, table in tables.items()}
    )
    model = PooledModel(tuple(tables), weights, {}, {})
    choices = [with_model(choice, model) for choice in choices]
    samples = [read_censuses(_sample(table), None, Notes()) for table in tables.values()]
    return replace(
        model,
        controlled=_fit_spreads(samples, choices, controlled=True),
        uncontrolled=_fit_spreads(samples, choices, controlled=False),
    )


def _sample(population: pd.DataFrame) -> pd.DataFrame:
    """Every nth parent of a large panel, or every nth area if it has few parents."""
    area, parent = labels_of(population, "area"), labels_of(population, "parent")
    step = math.ceil(area.nunique() / SAMPLE_AREAS)
    unit = parent if parent.nunique() >= 5 * step else area
    return population[unit.cat.codes % step == 0]


def _importance(panel: Counted) -> float:
    return len(panel.tree.areas) / (len(panel.tree.areas) + HALF_WEIGHT_AREAS)


def _fit_auto(panels: Mapping[str, Counted]) -> Weights:
    lessons, importance = [], []
    total = sum(map(_importance, panels.values()))
    for name, panel in panels.items():
        history = History.of(panel.censuses, panel.parent_values, panel.tree.parent_of_area)
        own = list(lessons_of(history, launches=len(panel.dates), intervals=len(panel.dates)))
        if not own:
            message = "To learn from a panel, it needs sibling areas with three censuses or more."
            raise InputError(Fault("too_few_censuses", message, field="panels", value=name))
        lessons += own
        importance += [_importance(panel) / total / len(own)] * len(own)
    return fit_weights(lessons, importance, list(lessons[0].signals), POOLED_PENALTY)


def _fit_spreads(
    panels: Sequence[Counted], choices: Sequence[TotalsChoice], controlled: bool
) -> dict[str, Spread]:
    rehearsals = [(panel, _every_launch(panel, controlled)) for panel in panels]
    spreads = {}
    for choice in choices:
        parts = [part for panel, each in rehearsals for part in _misses(panel, each, choice)]
        if parts:
            spreads[choice.method.name] = fit_spread(Misses.joined(parts))
    if TYPICAL_METHOD not in spreads:
        message = "To measure errors, a panel needs three censuses, the last two some years apart."
        raise InputError(Fault("too_few_censuses", message, field="panels"))
    return spreads


def _every_launch(panel: Counted, controlled: bool) -> list[Rehearsal]:
    """With each parent's true total as its control, or with no controls."""
    given = np.isin(np.arange(len(panel.tree.parents)), panel.tree.groups) & controlled
    controls = np.where(given, panel.tree.totals(panel.latest), np.nan)[:, None]
    parent_method = choose_method(DEFAULT_PARENT_METHOD, PARENT_METHODS, "parent_method")
    constraints = Constraints(panel, panel.times[-1:], Notes(), (Control.exact(controls),))
    return rehearse(Projector(constraints, parent_method), given, launches=len(panel.dates))


def _misses(panel: Counted, rehearsals: Sequence[Rehearsal], choice: TotalsChoice) -> list[Misses]:
    """A method's errors at each launch, which together have the panel's importance."""
    parts = [part for each in rehearsals if len((part := each.misses(choice)).errors)]
    total = sum(part.importance.sum() for part in parts)
    return [
        replace(part, importance=part.importance * _importance(panel) / total) for part in parts
    ]
