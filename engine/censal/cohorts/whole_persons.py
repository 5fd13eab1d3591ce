"""Round a projection to whole persons, so that it still adds up and still balances."""

import numpy as np

from censal.cohorts.controls import Controls
from censal.cohorts.scenario import History
from censal.cohorts.step import total
from censal.constraints.controlled_rounding import round_both_ways
from censal.constraints.hierarchy import Hierarchy
from censal.constraints.rounding import round_areas, round_within
from censal.numerics.arrays import Floats, Ints


def round_history(history: History, tree: Hierarchy, controls: Controls | None) -> None:
    """Round one variant in place. What rounding leaves unbalanced joins the adjustment."""
    for date in range(history.people.shape[1]):
        history.people[:, date] = _round_people(history.people[:, date], tree, controls)
    if history.migrants_apart:
        np.minimum(history.migrants.round(), history.people, out=history.migrants)
    for events in (history.births, history.deaths, history.net_migration):
        events[...] = round_areas(events.reshape(len(events), -1), tree).reshape(events.shape)
    history.capped.round(out=history.capped)
    explained = (history.births - history.deaths).sum(axis=-1) + history.net_migration
    history.adjustment[...] = np.diff(total(history.people), axis=1) - explained


def _round_people(people: Floats, tree: Hierarchy, controls: Controls | None) -> Floats:
    cells = people.reshape(len(people), -1)
    if controls is not None and (column := controls.margins[-1].column).any():
        return _round_by_column(cells, tree, column).reshape(people.shape)
    totals = round_areas(cells.sum(axis=1, keepdims=True), tree)
    return round_within(cells, np.zeros(cells.shape[1], np.intp), totals).reshape(people.shape)


def _round_by_column(cells: Floats, tree: Hierarchy, column: Ints) -> Floats:
    """Keep each area's total, and each parent's both in total and by its controls' columns."""
    area, cell = np.indices(cells.shape).reshape(2, -1)
    parents = [np.where(up >= 0, up, tree.parent_of_area)[area] for up in reversed(tree.levels)]
    columns = [parent * cells.shape[1] + column[cell] for parent in parents]
    return round_both_ways(cells.ravel(), [area, *parents], columns)
