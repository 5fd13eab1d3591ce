"""From a model's figures to its tables: find stand-ins, and leave the rest to `Constraints`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from censal.constraints.adjustments import MARKS
from censal.constraints.missed_censuses import met_from_last_censuses
from censal.constraints.parts import scale_parts
from censal.errors import Fault, Faults
from censal.numerics.arrays import Floats, Mask, divide
from censal.structural.launch import Launch
from censal.tabular.columns import MAX_COUNT
from censal.tabular.frames import Columns, grid_columns
from censal.tabular.labels import coded
from censal.totals.paths import EXPLOSION_FACTOR, EXPLOSION_RATE
from censal.totals.tables import PROJECTED_AREAS, PROJECTED_PARENTS

STAND_IN = "constant_share"
# The models give no intervals.
_MODELLED_AREAS = replace(
    PROJECTED_AREAS,
    columns=tuple(
        column
        for column in PROJECTED_AREAS.columns
        if column.name not in ("lower", "upper", "given_control")
    ),
)
MODEL_TABLES = (_MODELLED_AREAS, PROJECTED_PARENTS)


@dataclass(frozen=True)
class Modelled:
    """One model's population, with NaN where it has none."""

    label: str
    values: Floats  # (areas, dates), or (areas, dates, cells) as the censuses were read
    table: str  # the input that an area without a figure most likely lacks
    needs: str  # what the model needs of an area, to end the sentence "It needs ..."
    shares_parent: bool = False  # It divides up the parent's total, even where that is projected.
    fallbacks: Mapping[str, Mask] = field(default_factory=dict)  # the model's own stand-ins
    is_trend: bool = False  # It is told nothing of the future, so a runaway is its own doing.


def finish(launch: Launch, models: Sequence[Modelled]) -> tuple[Floats, Columns, Columns]:
    """Fill each model's gaps, prorate it to the controls, adjust it and round it.

    Gives the figures (areas, models, dates, cells), and the tables `population` and `parents`.
    """
    stand_ins = list(dict.fromkeys(name for m in models for name in (*m.fallbacks, STAND_IN)))
    shape = (len(launch.tree.areas), len(models), len(launch.at))
    people, fallback, marks = [], np.full(shape, -1), np.full(shape, -1)
    for position, model in enumerate(models):
        free, stood_in = _fill(launch, model)
        rules = launch.constraints
        if model.shares_parent:
            rules = rules.of_siblings(_parents_of(launch, launch.expected))
        met = met_from_last_censuses(rules, free)
        stood_in |= rules.refilled(free, met)
        for name, cells in (*model.fallbacks.items(), (STAND_IN, stood_in)):
            fallback[:, position][cells & (launch.years != 0)] = stand_ins.index(name)
        adjusted, marks[:, position] = launch.constraints.adjust(met, model.label)
        people.append(_rounded(launch, adjusted))

    values, axes = np.stack(people, axis=1), launch.axes(*(model.label for model in models))
    totals = values.sum(axis=3)
    columns = {"fallback": coded(fallback, stand_ins), "adjustment": coded(marks, MARKS)}
    areas = grid_columns(axes, {"population": totals, **columns})
    return values, areas, launch.constraints.parents(axes[1:], totals)


def _rounded(launch: Launch, cells: Floats) -> Floats:
    rules = launch.constraints
    if launch.has_cell_controls or not rules.round:
        return rules.rounded(cells, parents_cells=True)
    return scale_parts(cells, rules.rounded(cells.sum(axis=2)), round=True)


def _parents_of(launch: Launch, cells: Floats) -> Floats:
    """The sum of each parent's own areas: in total, unless controls are by sex or age."""
    return launch.tree.sibling_totals(
        cells if launch.has_cell_controls else cells.sum(2, keepdims=True)
    )


def _fill(launch: Launch, model: Modelled) -> tuple[Floats, Mask]:
    """Give a constant share to the areas without a figure, unless no area has one."""
    values = np.atleast_3d(model.values)
    totals = values.sum(axis=2)
    largest = np.fmax.reduce(launch.counted.censuses.values, axis=1, keepdims=True)
    runs_away = totals > largest * EXPLOSION_FACTOR * EXPLOSION_RATE**launch.years
    sound = (totals >= 0) & (totals <= MAX_COUNT) & (launch.years > 0)
    sound &= ~(runs_away & model.is_trend)
    lacking = ~sound & (launch.years != 0)
    with Faults() as faults:
        message = (
            f"At this date, {model.label} gives every area no figure, or a negative or runaway "
            f"one. It needs {model.needs}."
        )
        faults.add_each(
            np.flatnonzero(lacking.all(axis=0)),
            lambda at: Fault("no_estimate", message, model.table, value=launch.dates[at]),
        )
    message = f"These areas grow as almost none has. Check their rows in {model.table}."
    launch.warn(runs_away & sound, "runaway", message, model.label)
    values = np.where(sound[..., None], values, 0)  # `Constraints` puts the censuses back.
    if not lacking.any():
        return values, lacking
    message = (
        f"{model.label} gives these areas no figure, or a negative or runaway one, so "
        f"{STAND_IN} stands in. It needs {model.needs}."
    )
    launch.warn(lacking, "fallback", message, model.label)
    stand_in = launch.expected * _lead_of_served(launch, values, sound, model.shares_parent)
    return np.where(lacking[..., None], stand_in, values), lacking


def _lead_of_served(launch: Launch, values: Floats, served: Mask, shares_parent: bool) -> Floats:
    """Where siblings will be prorated, a stand-in keeps its share only if it starts as far
    from that share as the `served` areas do from theirs."""
    tree, rules = launch.tree, launch.constraints
    controlled = ~np.isnan(rules.control_totals)
    is_bound = np.any([controlled[up] & (up >= 0)[:, None] for up in tree.levels], axis=0)
    due = _parents_of(launch, launch.expected * served[..., None])
    lead = divide(_parents_of(launch, values), due)
    lead = np.where(lead > 0, lead, 1)[tree.parent_of_area]
    return np.where(((is_bound | shares_parent) & rules.reconcile)[..., None], lead, 1)
