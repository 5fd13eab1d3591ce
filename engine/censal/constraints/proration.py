"""Scale areas to their parents' controls, at every level of a tree."""

from collections.abc import Sequence

import numpy as np

from censal.constraints.hierarchy import Hierarchy
from censal.constraints.margins import Margin, proportional_fit
from censal.numerics.arrays import Floats, Ints, divide, group_sums, numbered

# Rounds of meeting controls of different detail in turn. Those that agree need a few dozen.
_MOST_ROUNDS = 200
# An empty cell is given this share of what it might hold, so that no total is out of reach.
_TRACE = 1e-13


def in_groups(cells: Floats, group: Ints) -> Floats:
    """Add up the last axis by the `group` of each cell."""
    if (group == np.arange(len(group))).all():
        return cells
    return cells @ (group[:, None] == np.arange(group.max() + 1))


def prorate(values: Floats, controls: Floats, tree: Hierarchy, sizes: Floats) -> Floats:
    """Scale areas (areas, columns) to their parents' controls (parents, columns; NaN for none).

    Inner controls are met first, and an outer one is met by the areas that no inner control
    binds. Where that cannot be done, the outer control wins. `sizes` (areas, columns) share out a
    control among areas that are all at zero, and an area whose size is zero takes no part.
    """
    bound = sizes == 0
    for ancestor in reversed(tree.levels):
        controlled = (ancestor >= 0)[:, None] & ~np.isnan(controls)[ancestor] & (sizes > 0)
        if not controlled.any():
            continue
        remainder = controls - tree.sum_level(values * bound, ancestor)
        fits = (tree.sum_level(1.0 * ~bound, ancestor) > 0) & (remainder >= 0)
        moving = controlled & ~(bound & fits[ancestor])
        is_empty = (tree.sum_level(values * moving, ancestor) == 0)[ancestor]
        weights = np.where(is_empty, sizes, values) * moving
        shares = divide(weights, tree.sum_level(weights, ancestor)[ancestor], 0)
        values = np.where(moving, shares * np.where(fits, remainder, controls)[ancestor], values)
        bound = bound | controlled
    return values


def prorate_cells(
    cells: Floats, controls: Sequence[tuple[Ints, Floats]], tree: Hierarchy, sizes: Floats
) -> Floats:
    """Scale (areas, dates, cells) to controls of one or more levels of detail, each in turn.

    A control is the group of each cell, and its values (parents, dates, groups). If controls
    disagree, the last is met. `sizes` are (areas, dates).
    """
    for _ in range(_MOST_ROUNDS):
        change = 0.0
        for group, values in controls:
            now = in_groups(cells, group)
            flat, stated = (each.reshape(len(each), -1) for each in (now, values))
            wanted = prorate(flat, stated, tree, sizes.repeat(now.shape[2], axis=1)).reshape(
                now.shape
            )
            shares = divide(cells, now[..., group])
            cells = np.where(np.isnan(shares), 1 / np.bincount(group)[group], shares)
            cells *= wanted[..., group]
            change = max(change, (np.abs(wanted - now) / (now + 1)).max())
        if len(controls) == 1 or change < 1e-12:
            break
    return cells


def within_blocks(stated: Floats, sizes: Floats, block: Ints) -> Floats:
    """Totals with the sum that `sizes` have in each block. Those not stated share what is left."""

    def sums(values: Floats) -> Floats:
        return group_sums(values, block)[block]

    is_free, given = np.isnan(stated), np.nan_to_num(stated)
    control = sums(sizes)
    left = (control - sums(given)).clip(0)
    wanted = given + divide(sizes * is_free, sums(sizes * is_free), 0) * left
    return np.where(sums(wanted) > 0, divide(wanted, sums(wanted), 0) * control, sizes)


def to_totals(cells: Floats, totals: Floats, block: Ints, group: Ints) -> Floats | None:
    """Bring (areas, cells) to their `totals`, or give None if that cannot be done.

    The areas of one `block` keep their sum in each `group` of cells. Those of block -1 are free.
    """
    of_areas, of_cells = cells.sum(axis=1, keepdims=True) + 1e-3, cells.sum(axis=0) + 1e-3
    seed = np.maximum(cells, _TRACE * of_areas * of_cells / of_cells.sum())
    fitted = seed / seed.sum(axis=1, keepdims=True) * totals[:, None]
    if (under := block >= 0).any() and group.any():
        values = seed[under].ravel()
        area, cell = np.indices(seed[under].shape).reshape(2, -1)
        column = numbered(block[under][area] * len(group) + group[cell])
        margins = [Margin(area, totals[under]), Margin(column, group_sums(values, column))]
        values = proportional_fit(values, margins)
        if margins[0].missed(values).any():
            return None
        fitted[under] = values.reshape(-1, len(group))
    return np.where((cells == 0) & (fitted < 1e-7), 0, fitted)
