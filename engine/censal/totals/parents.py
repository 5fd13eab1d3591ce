"""The parents of a projection: the controls that they must reach, and the table of their sums."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from censal.constraints.controls import control_totals
from censal.constraints.hierarchy import ROOT, Hierarchy
from censal.numerics.arrays import Floats, divide
from censal.results import DataWarning, warn_of
from censal.tabular.frames import Axis, Columns, grid_columns
from censal.tabular.labels import categories, coded
from censal.totals.panel import Panel

# A control this many times above or below its parent's own trend is probably of another area.
DOUBTFUL_CONTROL_RATIO = 1.5


def read_controls(
    controls: pd.DataFrame | None, panel: Panel, at: Floats
) -> tuple[Floats, list[DataWarning]]:
    """Each parent's control at each time, or NaN, from a checked table."""
    if controls is None:
        return np.full((len(panel.tree.parents), len(at)), np.nan), []
    counted = panel.parent_series()
    targets, warnings = control_totals(controls, panel.tree, counted, at)
    trend = counted.interpolate(at)
    # A control may well level off, so it is in doubt only if far from the last census too.
    latest = counted.values[:, -1:]
    high = divide(targets, np.maximum(trend, latest), np.inf) > DOUBTFUL_CONTROL_RATIO
    low = targets * DOUBTFUL_CONTROL_RATIO < np.minimum(trend, latest)
    message = (
        "The controls of these parents are far from what their censuses suggest. "
        "Check that the population table has all of their areas, in the same units."
    )
    doubtful = panel.tree.parents[((high & (targets > 0)) | low).any(axis=1)]
    return targets, warnings + warn_of(doubtful, "doubtful_controls", message)


def parents_columns(
    tree: Hierarchy, axes: Sequence[Axis], values: Floats, controls: Floats
) -> Columns:
    """Add up `values` (areas, methods, dates) at every level."""
    totals = np.stack([tree.totals(method) for method in values.swapaxes(0, 1)], axis=1)
    # The unnamed parent is listed only if the request has a use for it.
    first = 0 if ROOT in tree.groups or not np.isnan(controls[ROOT]).all() else 1
    parents = {
        "area": categories(tree.parents[first:]),
        "parent": coded(tree.parent_of_parent[first:], tree.parents),
    }
    control = np.broadcast_to(controls[:, None], totals.shape)
    figures = {"population": totals[first:], "control": control[first:]}
    return grid_columns([parents, *axes], figures)
