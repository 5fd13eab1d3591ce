"""What every model starts from and ends with: the censuses, and areas that add up.

A model gives a figure for each area and date, or NaN. `Launch.finish` finds stand-ins, and leaves
the rest to `Constraints`.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from censal.boundaries.breaks import boundary_warnings
from censal.constraints.adjustments import ADJUSTMENTS, MARKS
from censal.constraints.censuses import read_censuses, read_censuses_by_age
from censal.constraints.constraints import Constraints
from censal.constraints.controls import CONTROLS
from censal.constraints.counted import ROUND_YEARS, Counted
from censal.constraints.hierarchy import HIERARCHY, Hierarchy
from censal.constraints.parts import scale_parts
from censal.errors import Fault, Faults, InputError
from censal.numerics.arrays import Floats, Mask, any_by_row, divide
from censal.numerics.series import Series
from censal.tabular.checks import check_optional_table, check_table
from censal.tabular.columns import MAX_COUNT, Table
from censal.tabular.frames import Axis, Columns, grid_columns
from censal.tabular.labels import categories, coded
from censal.tabular.notes import Notes
from censal.totals.catalogue import PARENT_METHODS
from censal.totals.paths import EXPLOSION_FACTOR, EXPLOSION_RATE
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


# Reads the checked tables `population` and `hierarchy`.
CensusReader = Callable[[pd.DataFrame, pd.DataFrame | None, Notes], Counted]
BY_CELL: CensusReader = partial(read_censuses_by_age, as_of_late=False)


@dataclass(frozen=True)
class Modelled:
    """One model's population, with NaN where it has none."""

    label: str
    values: Floats  # (areas, dates), or (areas, dates, cells) as the censuses were read
    table: str  # the input that an area without a figure most likely lacks
    needs: str  # what the model needs of an area, to end the sentence "It needs ..."
    shares_parent: bool = False  # It divides up the parent's total, even where that is projected.
    fallbacks: Mapping[str, Mask] = field(default_factory=dict)  # the model's own stand-ins
    is_trend: bool = False  # It is told nothing of the future, so a runaway is its own doing.


@dataclass(frozen=True)
class Launch:
    """Areas at their last census, and the dates that they are wanted at."""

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
        reader: CensusReader = read_censuses,
        controls_table: Table = CONTROLS,
    ) -> "Launch":
        parent_choice = choose_method(parent_method, PARENT_METHODS, "parent_method")
        wanted = check_dates(dates, "dates")
        with Faults() as faults:
            population = check_table(population, CENSUSES, faults)
            controls = check_optional_table(controls, controls_table, faults)
            hierarchy = check_optional_table(hierarchy, HIERARCHY, faults)
            adjustments = check_optional_table(adjustments, ADJUSTMENTS, faults)
        notes, at = Notes(), decimal_years(wanted)
        counted = reader(population, hierarchy, notes)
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
        return cls(wanted, Projector(constraints, parent_choice))

    @property
    def constraints(self) -> Constraints:
        return self.projector.constraints

    @property
    def notes(self) -> Notes:
        return self.constraints.notes

    @property
    def counted(self) -> Counted:
        return self.constraints.counted

    @property
    def tree(self) -> Hierarchy:
        return self.counted.tree

    @property
    def at(self) -> Floats:
        return self.constraints.at

    @property
    def time(self) -> Floats:
        """The time of each area's last census: (areas, 1)."""
        return self.counted.censuses.times[:, -1:]

    @property
    def latest(self) -> Floats:
        """Each area's population at its last census: (areas, 1)."""
        return self.counted.censuses.values[:, -1:]

    @property
    def years(self) -> Floats:
        """Years since each area's last census: (areas, dates)."""
        return self.at - self.time

    @cached_property
    def constant_share(self) -> Floats:
        """Each area's population if it grew as its parent does: (areas, dates)."""
        tree = self.tree
        siblings = tree.sibling_totals(self.latest)[tree.parent_of_area]
        targets = self.projector.sibling_targets[tree.parent_of_area]
        return divide(self.latest, siblings, 0) * targets

    @cached_property
    def expected(self) -> Floats:
        """The same by sex and age, as at the census or in the controls: (areas, dates, cells)."""
        shares = divide(self.counted.cube.cells[self.counted.last_row], self.latest, 0)
        cells = self.constant_share[..., None] * shares[:, None]
        return replace(self.constraints, reconcile=True).meet(cells) if self._by_cell else cells

    def censuses(self, count: int | None = None) -> Series:
        """The last `count` censuses, or all, with NaN where an area was not counted with the
        rest of its parent. Only then can areas be compared column by column."""
        censuses, parent = self.counted.censuses, self.tree.parent_of_area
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
        self.notes.warn(self.tree.areas[any_by_row(which)], code, message, label)

    def finish(self, models: Sequence[Modelled]) -> tuple[Floats, Columns, Columns]:
        """Fill each model's gaps, prorate it to the controls, adjust it and round it.

        Gives the figures (areas, models, dates, cells), and the tables `population` and `parents`.
        """
        stand_ins = list(dict.fromkeys(name for m in models for name in (*m.fallbacks, STAND_IN)))
        shape = (len(self.tree.areas), len(models), len(self.at))
        people, fallback, marks = [], np.full(shape, -1), np.full(shape, -1)
        for position, model in enumerate(models):
            free, stood_in = self._fill(model)
            rules = self.constraints
            if model.shares_parent:
                rules = rules.of_siblings(self._parents_of(self.expected))
            met = rules.meet(free)
            stood_in |= rules.refilled(free, met)
            for name, cells in (*model.fallbacks.items(), (STAND_IN, stood_in)):
                fallback[:, position][cells & (self.years != 0)] = stand_ins.index(name)
            adjusted, marks[:, position] = self.constraints.adjust(met, model.label)
            people.append(self._rounded(adjusted))

        values, axes = np.stack(people, axis=1), self.axes(*(model.label for model in models))
        totals = values.sum(axis=3)
        columns = {"fallback": coded(fallback, stand_ins), "adjustment": coded(marks, MARKS)}
        areas = grid_columns(axes, {"population": totals, **columns})
        return values, areas, self.constraints.parents(axes[1:], totals)

    @property
    def _by_cell(self) -> bool:
        return any(control.group.any() for control in self.constraints.controls)

    def _rounded(self, cells: Floats) -> Floats:
        rules = self.constraints
        if self._by_cell or not rules.round:
            return rules.rounded(cells, parents_cells=True)
        return scale_parts(cells, rules.rounded(cells.sum(axis=2)), round=True)

    def _parents_of(self, cells: Floats) -> Floats:
        """The sum of each parent's own areas: in total, unless controls are by sex or age."""
        return self.tree.sibling_totals(cells if self._by_cell else cells.sum(2, keepdims=True))

    def _fill(self, model: Modelled) -> tuple[Floats, Mask]:
        """Give a constant share to the areas without a figure, unless no area has one."""
        values = np.atleast_3d(model.values)
        totals = values.sum(axis=2)
        largest = np.fmax.reduce(self.counted.censuses.values, axis=1, keepdims=True)
        runs_away = totals > largest * EXPLOSION_FACTOR * EXPLOSION_RATE**self.years
        sound = (totals >= 0) & (totals <= MAX_COUNT) & (self.years > 0)
        sound &= ~(runs_away & model.is_trend)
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
        message = f"These areas grow as almost none has. Check their rows in {model.table}."
        self.warn(runs_away & sound, "runaway", message, model.label)
        values = np.where(sound[..., None], values, 0)  # `Constraints` puts the censuses back.
        if not lacking.any():
            return values, lacking
        message = (
            f"{model.label} gives these areas no figure, or a negative or runaway one, so "
            f"{STAND_IN} stands in. It needs {model.needs}."
        )
        self.warn(lacking, "fallback", message, model.label)
        stand_in = self.expected * self._lead_of_served(values, sound, model.shares_parent)
        return np.where(lacking[..., None], stand_in, values), lacking

    def _lead_of_served(self, values: Floats, served: Mask, shares_parent: bool) -> Floats:
        """Where siblings will be prorated, a stand-in keeps its share only if it starts as far
        from that share as the `served` areas do from theirs."""
        tree, rules = self.tree, self.constraints
        controlled = ~np.isnan(rules.control_totals)
        is_bound = np.any([controlled[up] & (up >= 0)[:, None] for up in tree.levels], axis=0)
        lead = divide(self._parents_of(values), self._parents_of(self.expected * served[..., None]))
        lead = np.where(lead > 0, lead, 1)[tree.parent_of_area]
        return np.where(((is_bound | shares_parent) & rules.reconcile)[..., None], lead, 1)
