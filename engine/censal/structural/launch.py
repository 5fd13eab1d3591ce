"""What every model starts from: the censuses, and the constraints at the dates wanted."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from censal.boundaries.breaks import boundary_warnings
from censal.constraints.adjustments import ADJUSTMENTS
from censal.constraints.censuses import read_censuses, read_censuses_by_age
from censal.constraints.constraints import Constraints
from censal.constraints.controls import CONTROLS
from censal.constraints.counted import ROUND_YEARS, Counted
from censal.constraints.hierarchy import HIERARCHY, Hierarchy
from censal.errors import Fault, Faults, InputError
from censal.numerics.arrays import Floats, Mask, any_by_row, divide
from censal.numerics.series import Series
from censal.tabular.checks import check_optional_table, check_table
from censal.tabular.columns import Table
from censal.tabular.cube import Cube
from censal.tabular.frames import Axis
from censal.tabular.labels import categories
from censal.tabular.notes import Notes
from censal.tabular.reading import read_totals
from censal.totals.catalogue import PARENT_METHODS
from censal.totals.projector import Projector
from censal.totals.tables import CENSUSES
from censal.vocabulary.dates import DateLike, check_dates, decimal_years
from censal.vocabulary.methods import MethodSpec, choose_method

# Reads the checked tables `population` and `hierarchy`.
CensusReader = Callable[[pd.DataFrame, pd.DataFrame | None, Notes], Counted]
BY_CELL: CensusReader = partial(read_censuses_by_age, as_of_late=False)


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
        if controls is not None and "sex" in controls:
            _check_sexes(controls, counted.cube)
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
        siblings = tree.with_siblings(self.latest)
        targets = self.projector.sibling_targets[tree.parent_of_area]
        return divide(self.latest, siblings, 0) * targets

    @cached_property
    def expected(self) -> Floats:
        """The same by sex and age, as at the census or in the controls: (areas, dates, cells)."""
        shares = divide(self.counted.cube.cells[self.counted.last_row], self.latest, 0)
        cells = self.constant_share[..., None] * shares[:, None]
        return (
            replace(self.constraints, reconcile=True).meet(cells)
            if self.has_cell_controls
            else cells
        )

    def censuses(self, count: int | None = None) -> Series:
        """The last `count` censuses, or all, with NaN where an area was not counted with the
        rest of its parent. Only then can areas be compared column by column."""
        censuses, parent = self.counted.censuses, self.tree.parent_of_area
        usual = censuses.times
        if (usual != usual[0]).any():
            usual = pd.DataFrame(usual).groupby(parent).transform("median").to_numpy()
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

    @property
    def has_cell_controls(self) -> bool:
        return any(control.group.any() for control in self.constraints.controls)


def _check_sexes(controls: pd.DataFrame, census: Cube) -> None:
    """`Constraints` would refuse these too, but under the codes of the cohort projections."""
    totals = read_totals(controls, CONTROLS.name, "population", ("area", "date", "sex"), Notes())
    if totals.by_sex(code="missing_rows").sexes != census.sexes and census.has_sexes:
        message = "Give the same sexes as the population table has."
        raise InputError(Fault("age_mismatch", message, CONTROLS.name, column="sex"))
