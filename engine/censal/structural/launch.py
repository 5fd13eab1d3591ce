"""What every model starts from and ends with: the censuses, and areas that add up.

A model gives a figure for each area and date, or NaN. `Launch.finish` does the rest as a totals
projection does: stand-ins, controls, adjustments, rounding and the result tables.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from censal.boundaries.breaks import boundary_warnings
from censal.constraints.adjustments import ADJUSTMENTS, MARKS
from censal.constraints.censuses import read_censuses
from censal.constraints.constraints import Constraints
from censal.constraints.controls import CONTROLS
from censal.constraints.counted import ROUND_YEARS, Counted
from censal.constraints.hierarchy import HIERARCHY, Hierarchy
from censal.errors import Fault, Faults, InputError
from censal.numerics.arrays import Floats, Mask, divide
from censal.numerics.series import Series
from censal.tabular.checks import check_optional_table, check_table
from censal.tabular.columns import MAX_COUNT
from censal.tabular.frames import Axis, Columns, grid_columns
from censal.tabular.labels import categories, coded
from censal.tabular.notes import Notes
from censal.totals.catalogue import PARENT_METHODS
from censal.totals.projector import Projector
from censal.totals.tables import CENSUSES, PROJECTED_AREAS
from censal.vocabulary.dates import DateLike, check_dates, decimal_years
from censal.vocabulary.methods import MethodSpec, choose_method

STAND_IN = "constant_share"
# The models give no intervals.
MODELLED_AREAS = replace(
    PROJECTED_AREAS,
    columns=tuple(
        column
        for column in PROJECTED_AREAS.columns
        if column.name not in ("lower", "upper", "given_control")
    ),
)


@dataclass(frozen=True)
class Modelled:
    """One model's population by area and date, with NaN where it has none."""

    label: str
    values: Floats
    table: str  # the input that an area without a figure most likely lacks
    needs: str  # what the model needs of an area, to end the sentence "It needs ..."
    shares_parent: bool = False  # It divides up the parent's total, even where that is projected.
    fallbacks: Mapping[str, Mask] = field(default_factory=dict)  # the model's own stand-ins


@dataclass(frozen=True)
class Finished:
    values: Floats  # (areas, models, dates)
    frames: tuple[Columns, Columns]  # `population` and `parents`


@dataclass(frozen=True)
class Launch:
    """Areas at their last census, and the dates that they are wanted at."""

    population: pd.DataFrame  # checked
    dates: list[str]
    projector: Projector

    @classmethod
    def read(
        cls,
        population: pd.DataFrame,
        dates: Iterable[DateLike],
        controls: pd.DataFrame | None,
        hierarchy: pd.DataFrame | None,
        adjustments: pd.DataFrame | None,
        parent_method: MethodSpec,
        reconcile: bool,
        round: bool,
    ) -> "Launch":
        parent_choice = choose_method(parent_method, PARENT_METHODS, "parent_method")
        wanted = check_dates(dates, "dates")
        with Faults() as faults:
            population = check_table(population, CENSUSES, faults)
            controls = check_optional_table(controls, CONTROLS, faults)
            hierarchy = check_optional_table(hierarchy, HIERARCHY, faults)
            adjustments = check_optional_table(adjustments, ADJUSTMENTS, faults)
        notes, at = Notes(), decimal_years(wanted)
        counted = read_censuses(population, hierarchy, notes)
        notes.take(boundary_warnings(counted.tree, counted.censuses))
        if at[0] < counted.censuses.last_time.min():
            message = (
                f"This model runs forward from the last census, of {counted.dates[-1]}. "
                "Give a later date, or leave that census out."
            )
            raise InputError(Fault("out_of_range", message, field="dates", value=wanted[0]))
        constraints = Constraints.read(
            counted,
            at,
            notes,
            controls=controls,
            adjustments=adjustments,
            round=round,
            reconcile=reconcile,
        )
        return cls(population, wanted, Projector(constraints, parent_choice))

    @property
    def constraints(self) -> Constraints:
        return self.projector.constraints

    @property
    def notes(self) -> Notes:
        return self.constraints.notes

    @property
    def panel(self) -> Counted:
        return self.constraints.counted

    @property
    def tree(self) -> Hierarchy:
        return self.panel.tree

    @property
    def at(self) -> Floats:
        return self.constraints.at

    @property
    def time(self) -> Floats:
        """The time of each area's last census: (areas, 1)."""
        return self.panel.censuses.times[:, -1:]

    @property
    def counted(self) -> Floats:
        """Each area's population at its last census: (areas, 1)."""
        return self.panel.censuses.values[:, -1:]

    @property
    def years(self) -> Floats:
        """Years since each area's last census: (areas, dates)."""
        return self.at - self.time

    @cached_property
    def constant_share(self) -> Floats:
        """Each area's population if it grew as its parent does: (areas, dates)."""
        tree = self.tree
        siblings = tree.sibling_totals(self.counted)[tree.parent_of_area]
        targets = self.projector.sibling_targets[tree.parent_of_area]
        return divide(self.counted, siblings, 0) * targets

    def censuses(self, count: int | None = None) -> Series:
        """The last `count` censuses, or all, with NaN where an area was not counted with the
        rest of its parent. Only then can areas be compared column by column."""
        censuses, parent = self.panel.censuses, self.tree.parent_of_area
        usual = pd.DataFrame(censuses.times).groupby(parent).transform("median").to_numpy()
        in_step = np.abs(censuses.times - usual) <= ROUND_YEARS
        times, values = np.where(in_step, [censuses.times, censuses.values], np.nan)
        recent = slice(-(count or censuses.width), None)
        return Series(times[:, recent], values[:, recent])

    def axes(self, *labels: str) -> list[Axis]:
        """The axes of a result table by area, method and date."""
        by_method = {"method": categories(labels)}
        return [self.tree.axis, by_method, {"date": categories(self.dates)}]

    def warn(self, which: Mask, code: str, message: str, label: str | None = None) -> None:
        """Warn of the areas that `which`, with a row per area, marks anywhere."""
        marked = which.reshape(len(which), -1).sum(axis=1) > 0
        self.notes.warn(self.tree.areas[marked], code, message, label)

    def finish(self, models: Sequence[Modelled]) -> Finished:
        """Fill each model's gaps, prorate it to the controls, adjust it and round it."""
        stand_ins = list(dict.fromkeys(name for m in models for name in (*m.fallbacks, STAND_IN)))
        shape = (len(self.tree.areas), len(models), len(self.at))
        values, fallback, marks = np.empty(shape), np.full(shape, -1), np.full(shape, -1)
        for position, model in enumerate(models):
            figures, stood_in = self._fill(model)
            figures, refilled = self.projector.meet(figures, model.shares_parent)
            for name, cells in (*model.fallbacks.items(), (STAND_IN, stood_in | refilled)):
                fallback[:, position][cells & (self.years != 0)] = stand_ins.index(name)
            adjusted, marks[:, position] = self.constraints.adjust(figures, model.label)
            values[:, position] = self.constraints.rounded(adjusted)

        labels = [model.label for model in models]
        columns = {"fallback": coded(fallback, stand_ins), "adjustment": coded(marks, MARKS)}
        areas = grid_columns(self.axes(*labels), {"population": values, **columns})
        return Finished(values, (areas, self.parents(labels, values)))

    def parents(self, labels: Sequence[str], values: Floats) -> Columns:
        """The table `parents`, from the areas' figures (areas, methods, dates)."""
        return self.constraints.parents(self.axes(*labels)[1:], values)

    def _fill(self, model: Modelled) -> tuple[Floats, Mask]:
        """Give a constant share to the areas without a figure, unless no area has one."""
        sound = (model.values >= 0) & (model.values <= MAX_COUNT) & (self.years > 0)
        lacking = ~sound & (self.years != 0)
        with Faults() as faults:
            message = (
                f"At this date, {model.label} gives every area no figure, or a negative or runaway "
                f"one. It needs {model.needs}."
            )
            faults.add_each(
                np.flatnonzero(lacking.all(axis=0)),
                lambda at: Fault("no_estimate", message, model.table, value=self.dates[at]),
            )
        values = np.where(sound, model.values, self.counted)
        if lacking.any():
            values = np.where(lacking, self.constant_share, values)
            message = (
                f"{model.label} gives these areas no figure, or a negative or runaway one, so "
                f"{STAND_IN} stands in. It needs {model.needs}."
            )
            self.warn(lacking, "fallback", message, model.label)
        return values, lacking
