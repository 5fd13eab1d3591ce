"""From the evidence to figures that obey their constraints, for forecasts and backtests."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from censal.cohorts.parts import Part
from censal.constraints.constraints import Constraints
from censal.constraints.counted import Counted
from censal.constraints.proration import in_groups
from censal.errors import Fault, InputError
from censal.forecast.ages.levels import on_lines
from censal.forecast.ages.overrides import override
from censal.forecast.ages.shapes import shape_ages
from censal.forecast.ages.vitals import Vitals, crude_vitals, vitals_by_age
from censal.forecast.bands.bounds import Bands
from censal.forecast.bands.margins import own_spread, share_misses
from censal.forecast.evidence.known import in_other_groups
from censal.forecast.totals.draft import Draft, Stages
from censal.forecast.totals.learning import Past, Rehearsal, learn_weights
from censal.numerics.arrays import Floats, Ints, Mask
from censal.totals.auto.learning import Weights
from censal.totals.intervals.spread import Spread


@dataclass(frozen=True)
class Course:
    """One variant, at the times that are wanted."""

    people: Floats  # (areas, dates, sexes, ages)
    marks: Ints  # of adjustments
    stages: Stages  # (areas, dates); the last is the total of `people`, before rounding
    free: Floats  # (areas, dates): before controls and adjustments
    vitals: Callable[[], Vitals]  # of the free path

    @cached_property
    def totals(self) -> Floats:
        return self.people.sum(axis=(2, 3))


@dataclass(frozen=True)
class Forecaster:
    draft: Draft
    past: Past
    times: Floats  # those of the draft's at which ages are worked out; vitals need its grid

    @cached_property
    def rehearsals(self) -> list[Rehearsal]:
        evidence = self.draft.evidence
        return self.past.rehearsals(evidence, evidence.years_ahead)

    @cached_property
    def weights(self) -> Weights:
        return learn_weights(self.rehearsals if self.draft.signals else [], self.draft.model)

    @cached_property
    def share_spread(self) -> tuple[Spread, float]:
        """The errors of shares, and the weight that the request's own have in them."""
        model = self.draft.model
        misses = [share_misses(each, model.weights) for each in self.rehearsals]
        return own_spread(model.spreads["share"], misses)

    @cached_property
    def stages(self) -> Stages:
        return self.draft.stages(self.weights)

    @cached_property
    def _cells(self) -> Floats:
        """Free of constraints, at all `times`."""
        draft, (*_, totals) = self.draft, self.stages.values()
        totals = totals[:, draft.columns(self.times)]
        if draft.parents is None:
            return totals[..., None, None]
        return shape_ages(draft.parents, totals, self.times)

    def _cells_at(self, times: Floats) -> Floats:
        return self._cells[:, np.searchsorted(self.times, times - 1e-7)]

    @cached_property
    def vitals(self) -> Vitals:
        draft, cells = self.draft, self._cells_at(self.draft.grid)
        if draft.parents:
            return vitals_by_age(draft.parents, cells, draft.grid)
        return crude_vitals(draft.evidence, cells[..., 0, 0], draft.grid)

    def course(self, rules: Constraints, parts: dict[str, Part] | None = None) -> Course:
        """`rules` are on the evidence `in_detail`, and `parts` override what is derived."""
        draft, evidence = self.draft, self.draft.evidence
        columns = draft.columns(rules.at)
        stages = {source: people[:, columns] for source, people in self.stages.items()}
        cells, own_vitals = self._cells_at(rules.at), None
        if parts:
            cells, own_vitals = self._overridden(cells, rules.at, parts)
            stages["assumptions"] = cells.sum(axis=(2, 3))
        if evidence.by_age:
            cells = in_other_groups(cells, evidence.by_age.cube.ages, evidence.in_detail.cube.ages)
        rules = _with_own_cells(rules, evidence.has_ages, cells)
        free = cells.sum(axis=(2, 3))

        if evidence.institutions is None:
            met = rules.meet(cells)
        else:
            apart = evidence.held_apart(rules.at)
            counted = evidence.households
            at_launch = (evidence.everyone.latest - evidence.counted.latest)[:, None]
            stages = {source: people + at_launch for source, people in stages.items()}
            free = stages["institutions"] = free + apart.sum(axis=(2, 3))
            met = _beside(rules, apart, counted).meet(cells) + apart
            met = replace(rules, controls=()).meet(met)
        if rules.controls:
            stages["control"] = met.sum(axis=(2, 3))
        adjusted, marks = rules.adjust(met)
        if rules.adjustments:
            stages["adjustment"] = adjusted.sum(axis=(2, 3))
        return Course(
            rules.rounded(adjusted), marks, stages, free, lambda: own_vitals or self.vitals
        )

    def bands(
        self, course: Course, rules: Constraints, level: float | None, of_controls: Floats
    ) -> Bands | None:
        if not level:
            return None
        return Bands(self.draft, self.share_spread[0], level, rules, of_controls, course.totals)

    def _overridden(
        self, cells: Floats, at: Floats, parts: dict[str, Part]
    ) -> tuple[Floats, Vitals]:
        draft = self.draft
        if draft.parents is None:
            message = "Assumptions act on cohorts. Give a census by age, or leave them out."
            raise InputError(Fault("conflict", message, field=next(iter(parts.values())).path))
        on_grid, vitals = override(parts, draft.parents, self._cells_at(draft.grid), self.vitals)
        is_later = (at > draft.evidence.launch)[:, None, None]
        return np.where(is_later, on_lines(on_grid, draft.grid, at), cells), vitals


def _with_own_cells(rules: Constraints, has_ages: Mask, cells: Floats) -> Constraints:
    """A census of totals alone binds the total, and leaves its ages to the forecast."""
    counted = rules.counted
    rows, date = counted.rows_on(rules.at)
    rows, date = rows[~has_ages[rows]], date[~has_ages[rows]]
    own, values = cells[counted.area[rows], date] + 1e-12, counted.cube.values.copy()
    values[rows] = own / own.sum(axis=(1, 2), keepdims=True) * counted.cube.totals[rows, None, None]
    return replace(rules, counted=replace(counted, cube=counted.cube.holding(values)))


def _beside(rules: Constraints, apart: Floats, households: Counted) -> Constraints:
    """The same controls, less the people in institutions, who are not scaled to them."""
    cells = rules.tree.totals(apart.reshape(*apart.shape[:2], -1))
    controls = tuple(
        replace(
            each, values=(each.values - in_groups(cells, each.groups_of(cells.shape[2]))).clip(0)
        )
        for each in rules.controls
    )
    return replace(rules, counted=households, controls=controls)
