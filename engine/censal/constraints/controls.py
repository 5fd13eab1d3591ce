"""Controls: the totals that parents must reach, and proration to them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from censal.constraints.hierarchy import Hierarchy
from censal.numerics.arrays import Floats, Mask, divide
from censal.numerics.series import Series
from censal.results import DataWarning, warn_of
from censal.tabular.columns import AREA, DATE, POPULATION, Table
from censal.vocabulary.dates import decimal_years

CONTROLS = Table(
    "controls",
    "Totals that parents must reach. They are interpolated linearly between their dates.",
    (
        AREA.meaning("The parent. Left out, the row is the total of all areas.").nullable(),
        DATE,
        POPULATION,
    ),
    keys=("area", "date"),
)


def control_totals(
    controls: pd.DataFrame, tree: Hierarchy, counted: Series, at: Floats
) -> tuple[Floats, list[DataWarning]]:
    """Each parent's control at each time, or NaN where it has none.

    `counted` holds the parents' totals at their censuses. Outside its own dates a control runs to
    the nearest census, and ends there; with no census on that side, its trend is carried on.
    """
    size = len(tree.parents)
    parent = tree.find_parents(controls, CONTROLS.name)
    times, values = decimal_years(controls["date"]), controls["population"].to_numpy()
    stated = Series.from_points(parent, times, values, size)
    first, last = np.fmin.reduce(stated.times, axis=1, keepdims=True), stated.times[:, -1:]

    before = np.fmax.reduce(np.where(counted.times < first, counted.times, np.nan), axis=1)[:, None]
    after = np.fmin.reduce(np.where(counted.times > last, counted.times, np.nan), axis=1)[:, None]
    anchors = (counted.times == before) | (counted.times == after)
    anchored = Series.from_points(
        np.concatenate([parent, np.nonzero(anchors)[0]]),
        np.concatenate([times, counted.times[anchors]]),
        np.concatenate([values, counted.values[anchors]]),
        size,
    )
    totals = np.where((at <= before) | (at >= after), np.nan, anchored.interpolate(at))

    extended = ((at > last) & np.isnan(after)) | ((at < first) & np.isnan(before))
    message = "Some dates lie beyond the controls of these parents, whose trend was carried on."
    ended = "These parents' controls end before a census, so dates from it on have no control."
    return totals, [
        *warn_of(tree.parents[extended.any(axis=1)], "controls_extended", message),
        *warn_of(tree.parents[(at >= after).any(axis=1)], "controls_ended", ended),
    ]


@dataclass(frozen=True)
class Prorated:
    """Areas that meet their controls, and the parents for which that took more than scaling."""

    values: Floats
    overruled: Mask  # The controls inside this parent did not fit its own.
    refilled: Mask  # By area and date: its parent had nobody to scale.
    emptied: Mask  # By area: at some date the controls left it nobody.

    def warnings(self, tree: Hierarchy, method: str | None = None) -> list[DataWarning]:
        overruled = (
            "The controls inside these parents do not fit the parent's own control, "
            "and were prorated to it."
        )
        refilled = (
            "These areas were all projected at zero under a control above zero, "
            "which was shared out as at their last census, or else equally."
        )
        emptied = "The controls leave nobody for these areas."
        return [
            *warn_of(tree.areas[self.emptied], "emptied_by_controls", emptied, method),
            *warn_of(tree.parents[self.overruled], "controls_disagree", overruled, method),
            *warn_of(tree.areas[self.refilled.any(axis=1)], "control_shared", refilled, method),
        ]


def prorate(
    values: Floats, controls: Floats, tree: Hierarchy, sizes: Floats, held: Mask | None = None
) -> Prorated:
    """Scale areas (areas, dates) to their parents' controls (parents, dates; NaN for none).

    Inner controls are met first, and an outer one is met by the areas that no inner control
    binds. Where that cannot be done, the outer control wins. `sizes` shares out a control among
    areas that are all at zero. Cells that are `held` move only if the others cannot.
    """
    peopled = values > 0
    bound = np.zeros(values.shape, dtype=bool) if held is None else held.copy()
    refilled = np.zeros(values.shape, dtype=bool)
    overruled = np.zeros(len(tree.parents), dtype=bool)
    for ancestor in reversed(tree.levels):
        controlled = (ancestor >= 0)[:, None] & ~np.isnan(controls)[ancestor]
        if not controlled.any():
            continue
        remainder = controls - tree.sum_level(values * bound, ancestor)
        has_free = tree.sum_level((~bound).astype(float), ancestor) > 0
        fits = has_free & (remainder >= 0)
        here = np.isin(np.arange(len(controls)), ancestor)
        overruled |= here & (~fits & (np.abs(remainder) > 0.5)).any(axis=1)

        moving = controlled & ~(bound & fits[ancestor])
        target = np.where(fits, remainder, controls)[ancestor]
        weights = values * moving
        for stand_in in (sizes[:, None], 1.0):
            empty = moving & (tree.sum_level(weights, ancestor) == 0)[ancestor] & (target > 0)
            if not empty.any():
                break
            weights = np.where(empty, stand_in, weights)
            refilled |= empty
        shares = divide(weights, tree.sum_level(weights, ancestor)[ancestor], 0)
        values = np.where(moving, shares * target, values)
        bound |= controlled
    return Prorated(values, overruled, refilled, (peopled & (values == 0)).any(axis=1))
