"""What parents or areas must reach, at the dates that a projection asks for."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from censal.constraints.counted import Counted
from censal.constraints.proration import in_groups
from censal.errors import Fault, InputError
from censal.numerics.arrays import Floats, Ints, Mask, any_by_row, check_size, divide
from censal.numerics.series import Series
from censal.tabular.columns import AREA, DATE, POPULATION, Table
from censal.tabular.cube import Cube
from censal.tabular.notes import Notes
from censal.tabular.reading import read_counts

# A control this many times above or below its parent's own trend is probably of another area.
DOUBTFUL_RATIO = 1.5
_INSTANT = 1e-9

CONTROLS = Table(
    "controls",
    "Totals that parents must reach. They are interpolated linearly between their dates.",
    (
        AREA.meaning("The parent. Left out, the row is the total of all areas.").nullable(),
        DATE,
        POPULATION,
    ),
    keys=("area", "date"),
)


@dataclass(frozen=True)
class Control:
    """Figures at one level of detail, for parents or for areas."""

    group: Ints  # the group that each cell of sex and age counts toward
    values: Floats  # (rows, dates, groups), NaN where nothing holds
    is_stated: Mask  # (rows, dates): given for that very date, and not interpolated
    is_over: Mask  # (rows, dates): after the row's last date

    @classmethod
    def exact(cls, values: Floats) -> "Control":
        """Totals (rows, dates) or cells (rows, dates, cells) that need no interpolating."""
        values = np.atleast_3d(values)
        never = np.zeros(values.shape[:2], dtype=bool)
        return cls(np.arange(values.shape[2]), values, never, never)

    @property
    def totals(self) -> Floats:
        return self.values.sum(axis=2)

    def groups_of(self, cells: int) -> Ints:
        """A control of totals holds for figures of any detail."""
        return self.group if self.group.any() else np.zeros(cells, dtype=np.intp)

    def on(self, dates: Ints) -> "Control":
        stated, over = self.is_stated[:, dates], self.is_over[:, dates]
        return Control(self.group, self.values[:, dates], stated, over)


def read_controls(
    frame: pd.DataFrame,
    table: str,
    counted: Counted,
    at: Floats,
    step: float | None,
    notes: Notes,
    start: Floats | None = None,
) -> list[Control]:
    """A control for each level of detail that the rows of a checked table have, coarsest first."""
    counted.tree.find_parents(frame, table)
    has = frame.reindex(columns=["age", "sex"]).notna()
    parts = [frame] if (has == has.iloc[0]).all(axis=None) else []
    controls = []
    for rows in parts or [rows for _, rows in frame.groupby([has["age"], has["sex"]])]:
        blank = [key for key in ("age", "sex") if key in rows and rows[key].isna().all()]
        stated = _in_shared_cells(rows.drop(columns=blank), table, counted.cube, notes)
        parent = stated.rows.positions("area", counted.tree.parents)
        if step is None:
            controls.append(_between_censuses(stated, parent, counted, at, notes))
        else:
            controls.append(control_from_launch(stated, parent, counted, at, step, start))
    return controls


def control_from_launch(
    stated: Cube,
    parent: Ints,
    counted: Counted,
    at: Floats,
    step: float,
    start: Floats | None = None,
) -> Control:
    """The figures `stated` for each row's `parent`, leading up from the areas at the `start`."""
    people = counted.latest_cells if start is None else start
    start = counted.tree.totals(people.reshape(len(people), -1))
    return _from_launch(stated, parent, counted.cube.columns_in(stated), start, counted, at, step)


def read_area_totals(
    frame: pd.DataFrame,
    table: str,
    counted: Counted,
    at: Floats,
    step: float,
    start: Floats | None = None,
) -> Control:
    counted.tree.find_areas(frame, table, "A parent's total belongs in `controls`.")
    stated = read_counts(frame, table, "population", ("area", "date"), Notes())
    area = stated.rows.positions("area", counted.tree.areas).clip(0)
    group = np.zeros(1, dtype=np.intp)
    sizes = counted.latest if start is None else start.sum(axis=(1, 2))
    return _from_launch(stated, area, group, sizes[:, None], counted, at, step)


def _in_shared_cells(frame: pd.DataFrame, table: str, own: Cube, notes: Notes) -> Cube:
    """Controls may have other age groups than the censuses, or no age, or no sex."""
    stated = read_counts(frame, table, "population", ("area", "date", "sex"), notes).by_sex()
    if stated.has_sexes and own.has_sexes and stated.sexes != own.sexes:
        message = f"Give controls for both sexes, or the population's one: {', '.join(own.sexes)}."
        raise InputError(Fault("missing_rows", message, table, column="sex"))
    if not stated.has_ages:
        stated = stated.holding(stated.values, [own.ages[0]._replace(stop=own.ages[-1].stop)])
    shared = stated.shared_with(own)
    if shared.ages not in (stated.ages, own.ages):
        labels = ", ".join(age.label for age in shared.ages)
        message = f"The controls are met in the groups that the censuses have too: {labels}."
        notes.say("ages_regrouped", message)
    return shared


def _between_censuses(
    stated: Cube, parent: Ints, counted: Counted, at: Floats, notes: Notes
) -> Control:
    """Outside its own dates a control runs to the nearest census, and ends there.

    With no census on that side, its trend is carried on.
    """
    tree, censuses = counted.tree, counted.parent_series()
    group = counted.cube.columns_in(stated)
    first, last = _span(stated, parent, len(tree.parents))
    before = np.fmax.reduce(np.where(censuses.times < first, censuses.times, np.nan), axis=1)
    after = np.fmin.reduce(np.where(censuses.times > last, censuses.times, np.nan), axis=1)
    before, after = before[:, None], after[:, None]
    is_anchor = (censuses.times == before) | (censuses.times == after)
    anchored = np.nonzero(is_anchor)[0]
    cells = in_groups(tree.totals(counted.cube.cells[counted.last_row]), group)
    shares = divide(cells, cells.sum(axis=1, keepdims=True), 1 / cells.shape[1])[anchored]
    anchors = anchored, censuses.times[is_anchor], censuses.values[is_anchor][:, None] * shares
    control = _interpolated(stated, parent, group, anchors, at, ~((at <= before) | (at >= after)))

    extended = ((at > last) & np.isnan(after)) | ((at < first) & np.isnan(before))
    message = "Some dates lie beyond the controls of these parents, whose trend was carried on."
    notes.warn(tree.parents[any_by_row(extended)], "controls_extended", message)
    message = "These parents' controls end before a census, so dates from it on have no control."
    notes.warn(tree.parents[any_by_row(at >= after)], "controls_ended", message)
    # A control may well level off, so it is in doubt only if far from the last census too.
    trend, latest, totals = censuses.interpolate(at), censuses.values[:, -1:], control.totals
    high = (totals > DOUBTFUL_RATIO * np.maximum(trend, latest)) & (totals > 0)
    low = totals * DOUBTFUL_RATIO < np.minimum(trend, latest)
    warn_of_doubtful(tree.parents[any_by_row(high | low)], notes)
    return control


def warn_of_doubtful(parents: np.ndarray, notes: Notes) -> None:
    message = (
        "The controls of these parents are far from what their censuses suggest. "
        "Check that the population table has all of their areas, in the same units."
    )
    notes.warn(parents, "doubtful_controls", message)


def _from_launch(
    stated: Cube, row: Ints, group: Ints, start: Floats, counted: Counted, at: Floats, step: float
) -> Control:
    """A control leads up from the last census, and holds to the end of the step in which it stops.

    That leaves no break in a path that is made step by step. With a step of 0 it ends at once.
    """
    launch = counted.times[-1]
    first, last = _span(stated, row, len(start))
    end = launch + step * np.ceil((last - launch) / step - _INSTANT) if step else last
    holds = ((at >= first) | (at > launch)) & (at <= np.where(last > launch, end, last) + _INSTANT)
    anchored = np.flatnonzero(first > launch)
    anchors = anchored, np.full(len(anchored), launch), in_groups(start[anchored], group)
    return replace(_interpolated(stated, row, group, anchors, at, holds), is_over=at > last)


def _span(stated: Cube, row: Ints, size: int) -> tuple[Floats, Floats]:
    """Each row's first and last stated time, or NaN: (rows, 1)."""
    series = Series.from_points(row, stated.rows.times, stated.totals, size)
    return series.first_time[:, None], series.last_time[:, None]


def _interpolated(
    stated: Cube,
    row: Ints,
    group: Ints,
    anchors: tuple[Ints, Floats, Floats],
    at: Floats,
    holds: Mask,
) -> Control:
    """Lines through the stated figures and the `anchors`: further rows, times and figures."""
    size, groups, own_times = len(holds), stated.cells.shape[1], stated.rows.times
    check_size((size, len(at), groups), stated.table)
    rows, times = np.append(row, anchors[0]), np.append(own_times, anchors[1])
    values = np.vstack([stated.cells, anchors[2]])
    line = (rows[:, None] * groups + np.arange(groups)).ravel()
    lines = Series.from_points(line, times.repeat(groups), values.ravel(), size * groups)
    values = lines.interpolate(at).reshape(size, groups, len(at)).swapaxes(1, 2)
    is_stated, is_asked = np.zeros(holds.shape, dtype=bool), np.isin(own_times, at)
    is_stated[row[is_asked], np.searchsorted(at, own_times[is_asked])] = True
    values = np.where(holds[..., None], values, np.nan)
    return Control(group, values, is_stated, np.zeros_like(is_stated))
