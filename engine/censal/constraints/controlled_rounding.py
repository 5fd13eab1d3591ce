"""Round a table to whole persons so that its rows and its columns both still add up.

A table is a flow: from a source, through its rows, its cells and its columns, to a sink. Every
flow can be rounded, each edge up or down, so that what enters a node still leaves it. So such a
rounding always exists for two margins, and a maximum-flow search finds it.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array, vstack
from scipy.sparse.csgraph import maximum_flow

from censal.constraints.margins import Margin
from censal.constraints.rounding import round_to_totals
from censal.numerics.arrays import Floats, Ints, Mask, group_sums

# Edges whose fractions are this near to a half are tried first, since they cost least to turn.
_REACHES = (0.03, 0.1, 0.25, 0.5)
# Three margins need an integer program, which is quick only for small tables.
MAX_PROGRAM_CELLS = 1_000


def round_both_ways(values: Floats, rows: Sequence[Ints], columns: Sequence[Ints]) -> Floats:
    """Round each cell, and each total of cells, up or down. A whole total stays as it is.

    `rows` and `columns` each list one or more groupings of the cells, from the finest to the
    coarsest, of which each lies within the next.
    """
    # Cells that share both a row and a column travel as one edge, and are shared out afterwards.
    _, pair = np.unique(rows[0] * (columns[0].max() + 1) + columns[0], return_inverse=True)
    everything = np.zeros(len(values), dtype=np.intp)
    layers = [everything, *rows[::-1], *columns, everything]
    edge_of_cell = [*rows[::-1], pair, *columns, everything]
    first_node = np.cumsum([0, *(layer.max() + 1 for layer in layers)])
    nodes = [layer + first for layer, first in zip(layers, first_node[:-1], strict=True)]

    tails, heads, flows = [], [], []
    for edge, tail, head in zip(edge_of_cell, nodes, [*nodes[1:], nodes[0]], strict=True):
        used, a_cell = np.unique(edge, return_index=True)
        tails.append(tail[a_cell])
        heads.append(head[a_cell])
        flows.append(group_sums(values, edge)[used])
    is_total = np.concatenate([np.full(len(f), at != len(rows)) for at, f in enumerate(flows)])
    tail, head, flow = map(np.concatenate, (tails, heads, flows))
    whole = _round_flow(tail, head, flow, is_total)
    return round_to_totals(values[:, None], pair, whole[~is_total, None])[:, 0]


def _round_flow(tail: Ints, head: Ints, flow: Floats, is_total: Mask) -> Floats:
    """Round each edge to the nearest, then turn a few the other way until every node balances."""
    size = max(tail.max(), head.max()) + 1
    source, sink = size, size + 1
    whole = flow.round()
    # What a fit leaves over is not a fraction.
    is_free = np.abs(flow - whole) > np.where(is_total, (1e-6 + 1e-9 * flow).clip(None, 0.01), 0)
    nearness = np.abs(flow % 1 - 0.5)
    # Totals are turned only if cells alone will not do.
    for may_turn in (*(~is_total & (nearness <= reach) for reach in _REACHES), is_free):
        surplus = group_sums(whole, head, size) - group_sums(whole, tail, size)
        if not surplus.any():
            break
        edge = np.flatnonzero(may_turn & is_free)
        can_rise = whole[edge] < flow[edge]
        start, end = np.where(can_rise, [tail[edge], head[edge]], [head[edge], tail[edge]])
        node = np.flatnonzero(surplus)
        starts = np.concatenate([start, np.where(surplus[node] > 0, source, node)])
        ends = np.concatenate([end, np.where(surplus[node] > 0, node, sink)])
        capacities = np.concatenate([np.ones(len(edge)), np.abs(surplus[node])]).astype(np.int32)
        network = csr_array((capacities, (starts, ends)), shape=(size + 2, size + 2))
        if len(edge):
            is_turned = maximum_flow(network, source, sink).flow[start, end] > 0
            whole[edge] += np.where(can_rise, 1, -1) * is_turned
    return whole


def round_many_ways(values: Floats, margins: Sequence[Margin]) -> Floats | None:
    """Round so that three or more margins hold, or give None if no way is found."""
    if len(values) > MAX_PROGRAM_CELLS:
        return None
    floor, sums = np.floor(values), vstack([margin.matrix for margin in margins])
    missing = np.concatenate([m.totals - m.sums(floor) for m in margins]).round(6)
    solution = milp(
        0.5 - (values - floor),
        integrality=np.ones(len(values), dtype=int),
        bounds=Bounds(0, np.ceil(values) - floor),
        constraints=LinearConstraint(sums, np.floor(missing), np.ceil(missing)),
        options={"node_limit": 100, "mip_rel_gap": 0.1},
    )
    return None if solution.x is None else floor + solution.x.round()
