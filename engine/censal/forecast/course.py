"""From the evidence to figures that obey their constraints, for forecasts and backtests."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from censal.cohorts.parts import Part
from censal.constraints.constraints import Constraints
from censal.constraints.missed_censuses import MissedCensuses
from censal.constraints.proration import in_groups
from censal.errors import Fault, InputError
from censal.forecast.ages.levels import on_lines
from censal.forecast.ages.overrides import override
from censal.forecast.ages.shapes import shape_ages
from censal.forecast.ages.vitals import Vitals, crude_vitals, vitals_by_age
from censal.forecast.bands.bounds import Bands
from censal.forecast.bands.margins import own_spread, share_misses
from censal.forecast.evidence.known import Evidence, in_other_groups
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

    def course(
        self,
        rules: Constraints,
        parts: dict[str, Part] | None = None,
        missed: MissedCensuses | None = None,
    ) -> Course:
        """`rules` are on the evidence `in_detail`, and `parts` override what is derived.

        The times of the censuses that were `missed` must be among `times`.
        """
        draft, evidence = self.draft, self.draft.evidence
        columns = draft.columns(rules.at)
        stages = {source: people[:, columns] for source, people in self.stages.items()}
        assumed, own_vitals = self._overridden(parts) if parts else (None, None)
        cells = self._free(rules.at, assumed)
        if parts:
            stages["assumptions"] = cells.sum(axis=(2, 3))
        free = cells.sum(axis=(2, 3))

        of_households = _with_own_cells(_of_households(rules, evidence), evidence.has_ages, cells)
        met = of_households.meet(cells)
        if missed:
            missed = replace(missed, beside=_of_households(missed.beside, evidence))
            then = self._free(missed.times, assumed).repeat(2, axis=1)
            met = missed.without_steps(of_households, met, then, missed.beside.meet(then))
        if evidence.institutions:
            apart = evidence.held_apart(rules.at)
            at_launch = (evidence.everyone.latest - evidence.counted.latest)[:, None]
            stages = {source: people + at_launch for source, people in stages.items()}
            free = stages["institutions"] = free + apart.sum(axis=(2, 3))
            rules = _with_own_cells(rules, evidence.has_ages, met + apart)
            met = replace(rules, controls=()).meet(met + apart)
        else:
            rules = of_households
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

    def _free(self, at: Floats, assumed: Floats | None) -> Floats:
        """In the cells of the results. After the launch they are those `assumed`, if any are."""
        evidence, cells = self.draft.evidence, self._cells_at(at)
        if assumed is not None:
            is_later = (at > evidence.launch)[:, None, None]
            cells = np.where(is_later, on_lines(assumed, self.draft.grid, at), cells)
        if evidence.by_age is None:
            return cells
        return in_other_groups(cells, evidence.by_age.cube.ages, evidence.in_detail.cube.ages)

    def _overridden(self, parts: dict[str, Part]) -> tuple[Floats, Vitals]:
        """The cells on the grid, and their vitals."""
        draft = self.draft
        if draft.parents is None:
            message = "Assumptions act on cohorts. Give a census by age, or leave them out."
            raise InputError(Fault("conflict", message, field=next(iter(parts.values())).path))
        return override(parts, draft.parents, self._cells_at(draft.grid), self.vitals)


def _with_own_cells(rules: Constraints, has_ages: Mask, cells: Floats) -> Constraints:
    """A census of totals alone binds the total, and leaves its ages to the forecast."""
    counted = rules.counted
    rows, date = counted.rows_on(rules.at)
    rows, date = rows[~has_ages[rows]], date[~has_ages[rows]]
    own, values = cells[counted.area[rows], date] + 1e-12, counted.cube.values.copy()
    values[rows] = own / own.sum(axis=(1, 2), keepdims=True) * counted.cube.totals[rows, None, None]
    return replace(rules, counted=replace(counted, cube=counted.cube.holding(values)))


def _of_households(rules: Constraints, evidence: Evidence) -> Constraints:
    """The same controls, less the people in institutions, who are not scaled to them."""
    if evidence.institutions is None:
        return rules
    apart = evidence.held_apart(rules.at)
    cells = rules.tree.totals(apart.reshape(*apart.shape[:2], -1))
    controls = tuple(
        replace(
            each, values=(each.values - in_groups(cells, each.groups_of(cells.shape[2]))).clip(0)
        )
        for each in rules.controls
    )
    return replace(rules, counted=evidence.households, controls=controls)
