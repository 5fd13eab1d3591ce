"""The lower and upper ends of every figure's band."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from censal.constraints.constraints import Constraints
from censal.constraints.controls import read_controls
from censal.errors import Faults
from censal.forecast.bands.ages import AgeMargins
from censal.forecast.bands.margins import Margins, parent_size
from censal.forecast.totals.draft import Draft
from censal.numerics.arrays import Floats, divide
from censal.tabular.notes import Notes
from censal.totals.intervals.outlook import outer_counts
from censal.totals.intervals.spread import GREATEST_ERROR, Spread, bounds_of
from censal.vocabulary.ages import AgeGroup
from censal.vocabulary.dates import decimal_years

Bounds = dict[str, Floats]  # `lower` and `upper`


@dataclass(frozen=True)
class Bands:
    draft: Draft
    share: Spread
    level: float
    rules: Constraints
    stated: Floats  # the `control_bounds`
    people: Floats  # (areas, dates)

    @cached_property
    def _margins(self) -> list[tuple[Floats, Floats]]:
        """Below and above: of areas, and of parents."""
        draft, controls, (*bounds, years) = self.draft, self.rules.control_totals, self.stated
        # A control that is carried on past its last date errs like any projection from there.
        size = {"size": parent_size(np.nan_to_num(controls))}
        carried = draft.model.spreads["parent"].margin(size, years, self.level)
        margins = Margins(
            draft, self.rules.at, self.share, self.level, self.people, ~np.isnan(controls)
        )
        own = np.nan_to_num(np.log(divide(np.array(bounds), controls).clip(1e-3)))
        return [margins.of_totals(np.hypot(side, carried)) for side in own]

    def of_areas(self) -> Bounds:
        (below, _), (above, _) = self._margins
        rules, people = self.rules, self.people
        lower = bounds_of(people, below, people)[0]
        upper = bounds_of(people, above, outer_counts(rules.counted.censuses, rules.at))[1]
        if rules.adjustments is not None:
            upper = np.minimum(upper, np.maximum(rules.adjustments.ceiling, people))
        # No area can pass its parent.
        upper = np.minimum(upper, self.of_parents()["upper"][rules.tree.parent_of_area])
        return self._finished(lower, np.maximum(upper, people))

    def of_parents(self) -> Bounds:
        (_, below), (_, above) = self._margins
        return self._around(self.rules.tree.totals(self.people), below, above)

    @cached_property
    def _ages(self) -> AgeMargins:
        is_given = np.zeros_like(self.rules.control_totals, dtype=bool)
        cells = self.rules.counted.cube.values.shape[1:]
        for control in self.rules.controls:
            if np.ptp(control.groups_of(int(np.prod(cells))).reshape(cells), axis=1).any():
                is_given |= ~np.isnan(control.totals)
        return AgeMargins(self.draft, self.rules.at, self.level, is_given, self.stated[2])

    def of_ages(
        self, people: Floats, groups: Sequence[AgeGroup], *, parents: bool = False
    ) -> Bounds:
        """Around the people (areas or parents, dates, sexes, groups) in any groups of ages."""
        if parents:
            own = self._ages.of_parents(people, self.rules.tree.totals(self.people), groups)
        else:
            own = self._ages.of_areas(people, self.people, groups)
        below, above = (np.hypot(own, side[parents][..., None, None]) for side in self._margins)
        return self._around(people, below, above)

    def _around(self, people: Floats, below: Floats, above: Floats) -> Bounds:
        lower = people * np.exp(-below.clip(None, GREATEST_ERROR))
        return self._finished(lower, people * np.exp(above.clip(None, GREATEST_ERROR)))

    def _finished(self, lower: Floats, upper: Floats) -> Bounds:
        whole = self.rules.round
        return {
            "lower": lower.round() if whole else lower,
            "upper": upper.round() if whole else upper,
        }


def control_bounds(controls: pd.DataFrame | None, table: str, rules: Constraints) -> Floats:
    """Checked controls' `lower`, `upper`, and years past their last date: (3, parents, dates).

    The bounds of cells are added up, as if all of a control's errors went together.
    """
    found = np.array([rules.control_totals] * 2 + [np.zeros_like(rules.control_totals)])
    if controls is None:
        return found
    for position, (side, is_wrong) in enumerate((("lower", np.greater), ("upper", np.less))):
        if side in controls:
            with Faults() as faults:
                message = "A control lies between its `lower` and its `upper`."
                wrong = is_wrong(controls[side], controls["population"])
                faults.add_cells(table, controls[side], wrong, "out_of_range", message)
            shifted = controls.assign(population=controls[side].fillna(controls["population"]))
            stated = read_controls(shifted, table, rules.counted, rules.at, None, Notes())
            found[position] = replace(rules, controls=tuple(stated)).control_totals
    last = np.full(len(rules.tree.parents), rules.counted.times[-1])
    np.maximum.at(last, rules.tree.find_parents(controls, table), decimal_years(controls["date"]))
    found[2] = (rules.at - last[:, None]).clip(0)
    return found
