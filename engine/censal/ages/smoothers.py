"""Kernels that smooth five-year groups (cases, groups), as described in DemoTools.

Each takes closed groups, keeps their total, and leaves alone those that its formula cannot reach.
A result may be negative or NaN where the counts are very uneven.
"""

import numpy as np

from censal.numerics.arrays import Floats, divide


def carrier_farrag(groups: Floats) -> Floats:
    """Divide each decade by the fourth root of the ratio between the decades on either side."""
    younger, decade, older = _with_neighbours(_decades(groups))
    upper_half = divide(decade * older**0.25, younger**0.25 + older**0.25)
    has_neighbours = ((younger > 0) & (older > 0)) | (decade == 0)
    return _halve(groups, decade, np.where(has_neighbours, upper_half, np.nan), first=1)


def karup_king_newton(groups: Floats) -> Floats:
    """Divide each decade by a parabola through it and the decades on either side."""
    younger, decade, older = _with_neighbours(_decades(groups))
    return _halve(groups, decade, decade / 2 - (younger - older) / 16, first=1)


def arriaga(groups: Floats) -> Floats:
    """Arriaga's light smoothing, which also divides the first decade and the last."""
    return _divide_as_arriaga(groups, _decades(groups))


def arriaga_strong(groups: Floats) -> Floats:
    """Average each inner decade with its neighbours, 1:2:1, then divide as in `arriaga`."""
    decades = _decades(groups)
    younger, inner, older = _with_neighbours(decades)
    decades[:, 1:-1] = _scaled_to(younger + 2 * inner + older, inner)
    return _divide_as_arriaga(groups, decades)


def united_nations(groups: Floats) -> Floats:
    """The five-term formula (−1, 4, 10, 4, −1) / 16, scaled to the total of the groups it moves."""
    windows = np.lib.stride_tricks.sliding_window_view(groups, 5, axis=1)
    smoothed = groups.copy()
    smoothed[:, 2:-2] = _scaled_to(windows @ np.array([-1, 4, 10, 4, -1]), groups[:, 2:-2])
    return smoothed


def _divide_as_arriaga(groups: Floats, decades: Floats) -> Floats:
    younger, inner, older = _with_neighbours(decades)
    end_weights = np.array([8, 5, -1]) / 24
    upper_halves = np.column_stack(
        [
            decades[:, :3] @ end_weights,
            (-younger + 11 * inner + 2 * older) / 24,
            decades[:, -1] - decades[:, :-4:-1] @ end_weights,
        ]
    )
    return _halve(groups, decades, upper_halves, first=0)


def _decades(groups: Floats) -> Floats:
    return groups[:, :-1:2] + groups[:, 1::2]


def _with_neighbours(decades: Floats) -> tuple[Floats, Floats, Floats]:
    return decades[:, :-2], decades[:, 1:-1], decades[:, 2:]


def _halve(groups: Floats, decades: Floats, upper_halves: Floats, first: int) -> Floats:
    """Replace the groups of successive decades, from decade number `first` on."""
    upper_halves = np.where((decades == 0) & np.isnan(upper_halves), 0, upper_halves)
    halves = np.stack([decades - upper_halves, upper_halves], axis=2).reshape(len(groups), -1)
    smoothed = groups.copy()
    smoothed[:, 2 * first : 2 * first + halves.shape[1]] = halves
    return smoothed


def _scaled_to(values: Floats, original: Floats) -> Floats:
    total, wanted = values.sum(axis=1, keepdims=True), original.sum(axis=1, keepdims=True)
    return (
        np.where(wanted > 0, divide(values, np.where(total > 1e-9 * wanted, total, 0)), 0) * wanted
    )
