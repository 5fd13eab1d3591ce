"""Bring each area's cells to a total of its own, without disturbing its parent's controls."""

from dataclasses import dataclass

import numpy as np

from censal.constraints.controls import Control
from censal.constraints.hierarchy import Hierarchy
from censal.constraints.proration import to_totals, within_blocks
from censal.errors import Fault, Faults, InputError
from censal.numerics.arrays import Floats, Ints, Mask, group_sums, numbered
from censal.tabular.notes import Notes
from censal.vocabulary.dates import date_at


def finest_groups(controls: tuple[Control, ...], cells: int) -> Ints:
    """Group the cells that no control tells apart."""
    group = np.zeros(cells, dtype=np.intp)
    for control in controls:
        group = numbered(group * cells + control.groups_of(cells))
    return group


@dataclass(frozen=True)
class AreaTotals:
    """One date. The areas under one nearest control are a *block*, whose sums are kept."""

    tree: Hierarchy
    time: float
    controls: tuple[Control, ...]  # on that date alone
    held: Mask  # by area
    notes: Notes

    @property
    def block(self) -> Ints:
        controlled = np.zeros(len(self.tree.parents), dtype=bool)
        for control in self.controls:
            controlled |= ~np.isnan(control.totals[:, 0])
        return np.where(self.held, -1, self.tree.nearest(controlled))

    def meet(self, cells: Floats, stated: Floats, is_firm: Mask) -> Floats:
        """Areas (areas, cells) at their `stated` totals. Those with NaN share what is left.

        Totals that are `firm` may differ from a control of the same date only by their rounding.
        """
        sizes, block = cells.sum(axis=1), self.block
        message = "On the date of a census, the totals of these areas contradict it. It stands."
        against = self.held & (np.abs(stated - sizes) > 0.5)
        self.notes.warn(self.tree.areas[against], "total_against_census", message)
        stated = np.where(self.held, np.nan, stated)
        if np.isnan(stated).all():
            return cells

        wanted, under = np.where(np.isnan(stated), sizes, stated), block >= 0
        group = finest_groups(self.controls, cells.shape[1])
        if under.any():
            wanted[under] = within_blocks(stated[under], sizes[under], block[under])
            self._refuse_disagreement(np.where(is_firm, stated, np.nan), wanted, group.max() + 1)
            message = (
                "The totals of these areas do not quite add up to their controls, from "
                "rounding or between the dates given, and were prorated to them."
            )
            moved = np.abs(wanted - stated) > 1e-6 + 1e-9 * wanted
            self.notes.warn(self.tree.areas[moved], "totals_prorated", message)
        fitted = to_totals(cells, wanted, block, group)
        if fitted is None:
            message = "These totals and the controls are too far apart for both to be met."
            raise InputError(Fault("unreachable", message, "totals", value=date_at(self.time)))
        return np.where(self.held[:, None], cells, fitted)

    def _refuse_disagreement(self, firm: Floats, wanted: Floats, groups: int) -> None:
        block, size = self.block, len(self.tree.parents)
        is_stated = np.any([control.is_stated[:, 0] for control in self.controls], axis=0)
        counts = (block >= 0) & is_stated[block] & ~np.isnan(firm)
        stated, room = (group_sums(each[counts], block[counts], size) for each in (firm, wanted))
        slack = (np.bincount(block[block >= 0], minlength=size) + groups) / 2

        def fault_at(parent: int) -> Fault:
            name = self.tree.parents[parent]
            message = (
                f"On {date_at(self.time)} the totals{f' of the areas in {name!r}' if name else ''} "
                f"add up to {stated[parent]:,.0f}, but the controls to {room[parent]:,.0f}. Make "
                "them agree, for instance by projecting the totals under the same controls."
            )
            return Fault("margins_disagree", message, "totals", column="population")

        with Faults() as faults:
            faults.add_each(np.flatnonzero(np.abs(stated - room) > slack), fault_at)
