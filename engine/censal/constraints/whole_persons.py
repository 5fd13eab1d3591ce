"""Round areas by sex and age to whole persons, so that the sums that matter still hold."""

import numpy as np

from censal.constraints.controlled_rounding import round_both_ways
from censal.constraints.hierarchy import Hierarchy
from censal.constraints.rounding import round_areas, round_within
from censal.numerics.arrays import Floats, Ints, Mask, numbered


def round_cells(cells: Floats, tree: Hierarchy, group: Ints) -> Floats:
    """Keep the total of each area (areas, cells), and of each parent in each `group` of cells."""
    if not group.any():
        return round_within(cells, group, round_areas(cells.sum(axis=1, keepdims=True), tree))
    area, cell = np.indices(cells.shape).reshape(2, -1)
    parents = [np.where(up >= 0, up, tree.parent_of_area)[area] for up in reversed(tree.levels)]
    columns = [parent * len(group) + group[cell] for parent in parents]
    return round_both_ways(cells.ravel(), [area, *parents], columns).reshape(cells.shape)


def round_to_parents_cells(cells: Floats, tree: Hierarchy, group: Ints, controlled: Mask) -> Floats:
    """Keep each area's total, and every cell of its nearest `controlled` parent, or of its own."""
    area, cell = np.indices(cells.shape).reshape(2, -1)
    block = tree.nearest(controlled)
    block = np.where(block >= 0, block, len(tree.parents) + tree.parent_of_area)[area]
    columns = [numbered(block * len(group) + each) for each in (cell, group[cell])]
    return round_both_ways(cells.ravel(), [area, numbered(block)], columns).reshape(cells.shape)
