"""Bring areas to their parents' controls, around the figures that are held."""

from dataclasses import dataclass

import numpy as np

from censal.constraints.controls import Control
from censal.constraints.counted import Counted
from censal.constraints.proration import in_groups, prorate_cells
from censal.numerics.arrays import Floats, Mask, any_by_row, divide
from censal.tabular.notes import Notes


@dataclass(frozen=True)
class ToParents:
    """The free areas under one parent are all scaled alike, so the fit is made on their sums."""

    counted: Counted
    controls: tuple[Control, ...]
    held: Mask  # (areas, dates)
    notes: Notes

    def meet(self, cells: Floats) -> Floats:
        """Areas (areas, dates, cells) at the controls."""
        tree, parent = self.counted.tree, self.counted.tree.parent_of_area
        free = cells * ~self.held[..., None] if self.held.any() else cells
        sums = tree.sibling_totals(free)
        taken = np.zeros_like(sums) if free is cells else tree.sibling_totals(cells - free)
        fitted = self.fit(sums, taken)
        met = free * divide(fitted, sums, 0)[parent]

        if (unplaced := np.where(sums == 0, fitted, 0)).any():
            sizes = np.where(sums.sum(axis=2)[parent] > 0, free.sum(axis=2), self._as_counted)
            met += (
                unplaced[parent] * divide(sizes, tree.sibling_totals(sizes)[parent], 0)[..., None]
            )
            message = (
                "A control has people where these areas had none. They were shared out by size, "
                "or as at the last census, or else equally."
            )
            shared = any_by_row(unplaced > 0)[parent]
            self.notes.warn(tree.areas[shared], "control_shared", message)
        if (lost := (fitted.sum(axis=2) == 0) & (sums.sum(axis=2) > 0)).any():
            emptied = any_by_row(lost[parent] & (free.sum(axis=2) > 0))
            message = "The controls leave nobody for these areas."
            self.notes.warn(tree.areas[emptied], "emptied_by_controls", message)
        return met if free is cells else np.where(self.held[..., None], cells, met)

    def fit(self, free: Floats, taken: Floats) -> Floats:
        """Scale the `free` people directly under each parent (parents, dates, cells), so that
        they meet the controls together with those that are held, `taken`."""
        tree = self.counted.tree
        groups, own = tree.of_sibling_groups(), tree.groups
        sizes = free.sum(axis=2)
        if not sizes[own].all():
            sizes = np.where(sizes > 0, sizes, tree.sibling_totals(self._as_counted))
        wanted = []
        for control in self.controls:
            group = control.groups_of(free.shape[2])
            left = control.values - groups.totals(in_groups(taken[own], group))
            wanted.append((group, left.clip(0)))
        fitted = np.zeros_like(free)
        fitted[own] = prorate_cells(free[own], wanted, groups, sizes[own])

        reached, can_move = groups.totals(fitted[own]), groups.totals(sizes[own]) > 0
        for group, values in wanted:
            missed = (np.abs(in_groups(reached, group) - values) > 0.5).any(axis=2) & can_move
            self._warn_of_overruled(missed, ~np.isnan(values[..., 0]))
        return fitted

    @property
    def _as_counted(self) -> Floats:
        """Sizes for free areas that have nobody. The trace lets empty ones share equally."""
        return (self.counted.latest[:, None] + 1e-9) * ~self.held

    def _warn_of_overruled(self, missed: Mask, controlled: Mask) -> None:
        """Name the nearest parent above each missed control whose own was met, if there is one."""
        tree = self.counted.tree
        parent, date = np.nonzero(missed)
        above, winner = parent, np.full(len(parent), -1)
        for _ in tree.levels:
            above = np.where(above >= 0, tree.parent_of_parent[above], -1)
            won = (winner < 0) & (above >= 0) & (controlled & ~missed)[above, date]
            winner = np.where(won, above, winner)
        message = (
            "The controls in these parents do not fit together. Inner ones were prorated to "
            "outer ones, and coarser ones gave way to finer."
        )
        named = tree.parents[np.where(winner >= 0, winner, parent)]
        self.notes.warn(named, "controls_disagree", message)
