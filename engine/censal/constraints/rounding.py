"""Whole persons that still add up."""

import numpy as np

from censal.constraints.hierarchy import ROOT, Hierarchy
from censal.numerics.arrays import Floats, Ints, group_sums


def round_to_totals(values: Floats, group: Ints, totals: Floats) -> Floats:
    """Round each value (rows, columns) up or down so that each group of rows has its total.

    The largest remainders are rounded up; among equals, the first row. Each whole total must be
    its group's sum, rounded either way.
    """
    whole = np.floor(values)
    missing = totals - group_sums(whole, group, len(totals))
    order = np.lexsort((whole - values, np.broadcast_to(group[:, None], values.shape)), axis=0)
    rank = np.empty(values.shape, dtype=np.intp)
    np.put_along_axis(rank, order, np.arange(len(values))[:, None], axis=0)
    group_start = np.searchsorted(np.sort(group), group)
    return whole + (rank - group_start[:, None] < missing[group])


def round_areas(values: Floats, tree: Hierarchy) -> Floats:
    """Round areas (areas, dates) so that no area, and no parent at any level, moves by a person."""
    parent_count = len(tree.parents)
    exact = np.concatenate([tree.totals(values), values])
    above = np.concatenate([tree.parent_of_parent, tree.parent_of_area])
    rounded = np.round(exact)
    # From the root down, each parent's whole total is shared among its parents and its areas.
    children = np.flatnonzero(above == ROOT)
    while len(children):
        totals = rounded[:parent_count]
        rounded[children] = round_to_totals(exact[children], above[children], totals)
        children = np.flatnonzero(np.isin(above, children))
    return rounded[parent_count:]


def round_within(values: Floats, group: Ints, totals: Floats) -> Floats:
    """Round ages (cases, ages) so that each group of them has its whole total (cases, groups)."""
    return round_to_totals(values.T, group, totals.T).T


def round_ages(values: Floats) -> Floats:
    """Round ages (cases, ages) so that each case keeps its total, to the nearest person."""
    together = np.zeros(values.shape[1], dtype=np.intp)
    return round_within(values, together, values.sum(axis=1, keepdims=True).round())
