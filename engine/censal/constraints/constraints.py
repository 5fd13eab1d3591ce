"""The one way to add up. A family brings its free figures, and takes back ones to publish.

Figures are (areas, dates), or (areas, dates, ...) with the cells of the censuses after them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from censal.constraints.adjustments import Adjustments, adjust, read_adjustments
from censal.constraints.area_totals import AreaTotals, finest_groups
from censal.constraints.controls import (
    DOUBTFUL_RATIO,
    Control,
    read_area_totals,
    read_controls,
    warn_of_doubtful,
)
from censal.constraints.counted import Counted
from censal.constraints.hierarchy import ROOT, Hierarchy
from censal.constraints.parts import scale_parts
from censal.constraints.proration import in_groups
from censal.constraints.rounding import round_areas
from censal.constraints.to_parents import ToParents
from censal.constraints.whole_persons import round_cells, round_to_parents_cells
from censal.numerics.arrays import Floats, Ints, Mask, any_by_row, divide
from censal.tabular.frames import Axis, Columns, grid_columns
from censal.tabular.labels import take_labels
from censal.tabular.notes import Notes

# A control that moves its parent by more than this in one step is probably of another area.
_DOUBTFUL_STEP = 0.2


@dataclass(frozen=True)
class Finished:
    values: Floats
    marks: Ints  # (areas, dates): a position in the adjustments' MARKS, or -1
    refilled: Mask  # (areas, dates): a control put people where its areas had none


@dataclass(frozen=True)
class Constraints:
    """All that figures must obey at the ordered times `at`. A census outranks the rest."""

    counted: Counted
    at: Floats
    notes: Notes
    controls: tuple[Control, ...] = ()  # of parents, the coarsest first
    totals: Control | None = None  # of areas
    adjustments: Adjustments | None = None
    round: bool = False
    reconcile: bool = True  # If not, controls are shown but not met.
    keeps_censuses: bool = True  # If not, as for a least-squares curve, they are like any figure.
    by_steps: bool = False  # Each figure starts from the one met a step before.
    is_published: bool = True

    @classmethod
    def read(
        cls,
        counted: Counted,
        at: Floats,
        notes: Notes,
        *,
        controls: pd.DataFrame | None = None,
        totals: pd.DataFrame | None = None,
        adjustments: pd.DataFrame | None = None,
        round: bool = False,
        reconcile: bool = True,
        step: float | None = None,
        start: Floats | None = None,
        table: str = "controls",
    ) -> "Constraints":
        """Lay out checked tables.

        Controls run from census to census, and on along their trend. Given a `step` in years, they
        run from the last census to the end of the step in which they stop; or, if it is 0, to their
        last date. `start` has the areas by sex and age at that census, if some of them missed it.
        """
        read = cls(counted, at, notes, round=round, reconcile=reconcile, by_steps=step is not None)
        if controls is not None:
            stated = read_controls(controls, table, counted, at, step, notes, start)
            read = replace(read, controls=tuple(map(read._short_of_censuses, stated)))
        if totals is not None:
            own = read_area_totals(totals, "totals", counted, at, step or 0, start)
            read = replace(read, totals=own)
        if adjustments is not None:
            read = replace(read, adjustments=read_adjustments(adjustments, counted.tree, at))
        return read

    @property
    def tree(self) -> Hierarchy:
        return self.counted.tree

    @cached_property
    def control_totals(self) -> Floats:
        """Each parent's control (parents, dates), or NaN."""
        totals = np.full((len(self.tree.parents), len(self.at)), np.nan)
        for control in self.controls:
            totals = np.where(np.isnan(control.totals), totals, control.totals)
        return totals

    @cached_property
    def held(self) -> Mask:
        """The figures (areas, dates) that are censuses."""
        held = np.zeros((len(self.tree.areas), len(self.at)), dtype=bool)
        rows, date = self.counted.rows_on(self.at)
        held[self.counted.area[rows], date] = self.keeps_censuses
        return held

    def on(self, dates: Ints | Sequence[int], *, quietly: bool = False) -> "Constraints":
        """The same at some positions in `at`. `quietly` is for steps that are not published."""
        dates = np.asarray(dates)
        return replace(
            self,
            at=self.at[dates],
            notes=Notes() if quietly else self.notes,
            is_published=not quietly,
            controls=tuple(control.on(dates) for control in self.controls),
            totals=self.totals and self.totals.on(dates),
            adjustments=self.adjustments and self.adjustments.on(dates),
        )

    def of_siblings(self, totals: Floats) -> "Constraints":
        """Instead of the controls, the areas directly under each parent must reach its `totals`."""
        controls = Control.exact(np.concatenate([np.full_like(totals[:1], np.nan), totals]))
        return replace(self, counted=self.counted.flattened, controls=(controls,))

    def finish(self, people: Floats, method: str | None = None) -> Finished:
        """Meet the controls and totals, then adjust, then round."""
        met = self.meet(people)
        adjusted, marks = self.adjust(met, method)
        return Finished(self.rounded(adjusted), marks, self.refilled(people, met))

    def meet(self, people: Floats) -> Floats:
        """Put back the censuses, and bring the other figures to the controls and totals."""
        cells = free = self._with_censuses(_cells(people))
        if self._binding:
            cells = self._to_parents.meet(cells)
        if self.reconcile and self.totals:
            firm = self.totals.is_stated & self.is_published
            cells = self._to_totals(cells, self.totals.totals, firm, self.notes)
        if self.by_steps:
            self._warn_of_steps(free, cells)
        return cells.reshape(people.shape)

    def refilled(self, free: Floats, met: Floats) -> Mask:
        """Where (areas, dates) a control put people in an area that had none."""
        return (_cells(free).sum(axis=2) == 0) & (_cells(met).sum(axis=2) > 0) & ~self.held

    def meet_as_parents(self, totals: Floats) -> Floats:
        """Bring the total of each parent's own areas (parents, dates) to the controls above it."""
        if not self.controls:
            return totals
        counts = self._with_censuses(np.zeros((*self.held.shape, 1)))
        taken = self.tree.sibling_totals(counts)
        has_free = self.tree.sibling_totals((~self.held).astype(float)) > 0
        free = (totals[..., None] - taken).clip(0) * has_free[..., None]
        in_total = replace(self._to_parents, controls=(Control.exact(self.control_totals),))
        return (in_total.fit(free, taken) + taken)[..., 0]

    def adjust(self, people: Floats, method: str | None = None) -> tuple[Floats, Ints]:
        """Lay the adjustments over figures that have met their controls. Also gives the marks."""
        if self.adjustments is None:
            return people, np.full(people.shape[:2], -1)
        cells, controls = _cells(people), self.control_totals if self.reconcile else None
        totals, marks = adjust(
            cells.sum(axis=2), self.adjustments, self.tree, controls, self.held, self.notes, method
        )
        if cells.shape[2] > 1:
            totals = self._to_totals(cells, totals, np.zeros_like(self.held), Notes())
        return totals.reshape(people.shape), marks

    def rounded(self, people: Floats, *, parents_cells: bool = False) -> Floats:
        """With `round`, whole persons that keep all totals, and the controls' groups of cells.

        `parents_cells` keeps every cell of each area's nearest controlled parent, or else its own.
        """
        cells = _cells(people)
        if not self.round:
            return people
        if cells.shape[2] == 1 and not parents_cells:
            return round_areas(cells[..., 0], self.tree).reshape(people.shape)
        group, whole = finest_groups(self._binding, cells.shape[2]), np.empty_like(cells)
        for date, controlled in enumerate(~np.isnan(self.control_totals.T)):
            if parents_cells:
                whole[:, date] = round_to_parents_cells(
                    cells[:, date], self.tree, group, controlled
                )
            else:
                whole[:, date] = round_cells(cells[:, date], self.tree, group)
        return whole.reshape(people.shape)

    def parents(self, axes: Sequence[Axis], values: Floats) -> Columns:
        """The table `parents`: `values` (areas, methods, dates) added up at every level."""
        tree, controls = self.tree, self.control_totals
        # The unnamed parent is listed only if the request has a use for it.
        is_used = ROOT in tree.groups or not np.isnan(controls[ROOT]).all()
        listed = np.arange(0 if is_used else 1, len(tree.parents))
        labels = {key: take_labels(cells, listed) for key, cells in tree.parents_axis.items()}
        totals = tree.totals(values)[listed]
        control = np.broadcast_to(controls[listed, None], totals.shape)
        return grid_columns([labels, *axes], {"population": totals, "control": control})

    @property
    def _binding(self) -> tuple[Control, ...]:
        return self.controls if self.reconcile else ()

    @property
    def _to_parents(self) -> ToParents:
        return ToParents(self.counted, self.controls, self.held, self.notes)

    def _to_totals(self, cells: Floats, totals: Floats, is_firm: Mask, notes: Notes) -> Floats:
        met = np.empty_like(cells)
        for date, time in enumerate(self.at):
            controls = tuple(control.on(np.array([date])) for control in self._binding)
            then = AreaTotals(self.tree, time, controls, self.held[:, date], notes)
            met[:, date] = then.meet(cells[:, date], totals[:, date], is_firm[:, date])
        return met

    def _with_censuses(self, cells: Floats) -> Floats:
        if not self.held.any():
            return cells
        rows, date = self.counted.rows_on(self.at)
        area, counts, cells = self.counted.area[rows], self.counted.cube.cells[rows], cells.copy()
        same_cells = counts.shape[1] == cells.shape[2]
        cells[area, date] = counts if same_cells else scale_parts(cells[area, date], counts.sum(1))
        return cells

    def _short_of_censuses(self, control: Control) -> Control:
        """Drop a control on the dates where it could be met only by changing a census, or by
        heaping the whole difference on a few areas that were not counted that day."""
        if not (self.held.any() and self.reconcile):
            return control
        tree, dates = self.tree, np.flatnonzero(self.held.any(axis=0))
        then = self.on(dates)
        counts = then._with_censuses(np.zeros((*then.held.shape, self.counted.cube.cells.shape[1])))
        stated = control.values[:, dates]
        left = stated - tree.totals(in_groups(counts, control.group))
        free = tree.totals(self.counted.censuses.interpolate(then.at) * ~then.held)
        whole = free + tree.totals(counts.sum(axis=2))
        heaped = divide(left.sum(axis=2) * whole, stated.sum(axis=2) * free, 1)
        is_against = np.where(
            tree.totals((~then.held).astype(float)) > 0,
            (left < -0.5).any(axis=2) | (heaped > DOUBTFUL_RATIO) | (heaped < 1 / DOUBTFUL_RATIO),
            (np.abs(left) > 0.5).any(axis=2),
        )
        message = (
            "On the date of a census, the controls of these parents contradict it. The census "
            "stands. To start from the controls instead, correct the census to them first."
        )
        self.notes.warn(tree.parents[any_by_row(is_against)], "control_against_census", message)
        values = control.values.copy()
        values[:, dates] = np.where(is_against[..., None], np.nan, stated)
        return replace(control, values=values)

    def _warn_of_steps(self, before: Floats, after: Floats) -> None:
        """Point out controls and totals that have ended, or that pull a step far off its course."""
        tree, ended = self.tree, "From the next step on,"
        if self.totals:
            message = f"Some dates lie after the last total of these areas. {ended} they run free."
            self.notes.warn(tree.areas[any_by_row(self.totals.is_over)], "totals_ended", message)
        if not self.controls:
            return
        is_over = np.any([control.is_over for control in self.controls], axis=0)
        is_running = np.any([~c.is_over & ~np.isnan(c.totals) for c in self.controls], axis=0)
        message = f"Some dates lie after the last control of these parents. {ended} they run free."
        self.notes.warn(tree.parents[any_by_row(is_over & ~is_running)], "controls_ended", message)
        free, met = (tree.totals(cells.sum(axis=2)) for cells in (before, after))
        is_far = ~np.isnan(self.control_totals) & (np.abs(met - free) > _DOUBTFUL_STEP * free)
        warn_of_doubtful(tree.parents[any_by_row(is_far)], self.notes)


def _cells(people: Floats) -> Floats:
    return people.reshape(*people.shape[:2], -1)
