"""An analyst's judgement, laid over a projection: the graphical method of Granados (I.A.1)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from censal.constraints.hierarchy import Hierarchy
from censal.errors import Fault, Faults, InputError
from censal.numerics.arrays import Floats, Ints, Mask, any_by_row, divide
from censal.tabular.columns import AREA, DATE, Column, Kind, Table
from censal.tabular.notes import Notes
from censal.vocabulary.dates import decimal_years

KINDS = ("fix", "add", "ceiling")  # The order in which those of one date apply.
MARKS = (*KINDS, "absorbed")
_FIX, _ADD, _CEILING, _ABSORBED = range(len(MARKS))

ADJUSTMENTS = Table(
    "adjustments",
    "An analyst's changes to single areas. The other areas absorb the difference.",
    (
        AREA.optional(),
        DATE.meaning("The adjustment holds from this date on."),
        Column(
            "kind",
            Kind.TEXT,
            "`add` persons (or take them away), `fix` the population, or set a `ceiling`.",
            choices=KINDS,
        ),
        Column("value", Kind.NUMBER, "Persons. Only `add` may be negative."),
        Column("reason", Kind.TEXT, "Why. It is kept with the run's request."),
    ),
    keys=("area", "date", "kind"),
)
ADJUSTMENT = Column(
    "adjustment",
    Kind.TEXT,
    "The kind of adjustment that set this row, or `absorbed` if it gave way to another area's.",
    choices=MARKS,
).nullable()


@dataclass(frozen=True)
class Adjustments:
    """What holds for each area at each date."""

    fixed: Floats  # NaN where nothing is fixed
    added: Floats
    ceiling: Floats

    def on(self, dates: Ints) -> "Adjustments":
        return Adjustments(self.fixed[:, dates], self.added[:, dates], self.ceiling[:, dates])


def read_adjustments(frame: pd.DataFrame, tree: Hierarchy, at: Floats) -> Adjustments:
    """Lay out a checked table. Additions pile up; a `fix` replaces all but the ceiling."""
    area = tree.find_areas(frame, ADJUSTMENTS.name)
    with Faults() as faults:
        negative = (frame["value"] < 0) & (frame["kind"] != "add")
        message = "Only `add` may be negative."
        faults.add_cells(ADJUSTMENTS.name, frame["value"], negative, "out_of_range", message)

    shape = (len(tree.areas), len(at))
    laid = Adjustments(np.full(shape, np.nan), np.zeros(shape), np.full(shape, np.inf))
    kinds = [KINDS.index(kind) for kind in frame["kind"]]
    rows = zip(decimal_years(frame["date"]), kinds, area, frame["value"], strict=True)
    for start, kind, row, value in sorted(rows):
        cells = row, at >= start
        if kind == _FIX:
            laid.fixed[cells], laid.added[cells] = value, 0
        elif kind == _ADD:
            laid.added[cells] += value
        else:
            laid.ceiling[cells] = value
    return laid


def adjust(
    values: Floats,
    adjustments: Adjustments,
    tree: Hierarchy,
    controls: Floats | None,
    held: Mask,
    notes: Notes,
    method: str | None = None,
) -> tuple[Floats, Ints]:
    """Apply adjustments to areas (areas, dates), keeping their parents' totals.

    An area's siblings absorb the difference in proportion to their size. What they cannot absorb
    passes to the next parent up, unless a control forbids it. With `controls` None, nothing is
    absorbed. Also gives each figure's position in MARKS, or -1.
    """
    is_fixed, is_added = ~np.isnan(adjustments.fixed), adjustments.added != 0
    wanted = np.where(is_fixed, adjustments.fixed, values) + adjustments.added
    message = "On the date of a census these areas are as counted, whatever their adjustments."
    overruled = held & _differ(wanted.clip(0, adjustments.ceiling), values)
    notes.warn(tree.areas[any_by_row(overruled)], "adjustment_against_census", message)
    wanted, ceiling = np.where(held, values, wanted), np.where(held, np.inf, adjustments.ceiling)
    adjusted = wanted.clip(0, ceiling)
    pinned = is_fixed | is_added | (wanted > ceiling) | held

    if controls is not None:
        free = ~pinned
        for ancestor in reversed(tree.levels):
            totals = tree.sum_level(values, ancestor)
            adjusted = _absorb(adjusted, free, ceiling, totals, ancestor, tree)
            missed = _differ(tree.sum_level(adjusted, ancestor), totals) & ~np.isnan(controls)
            if missed.any():
                message = (
                    "The adjustments leave no way to meet this parent's control: they exceed it, "
                    "or no other area is free to absorb the difference."
                )
                parent = tree.parents[missed.any(axis=1)][0] or None
                raise InputError(Fault("unreachable", message, ADJUSTMENTS.name, value=parent))
            # Areas under a control cannot make up for anything outside it.
            free = free & ((ancestor < 0)[:, None] | np.isnan(controls)[ancestor])

    moved = _differ(adjusted, values)
    capped = (adjusted >= ceiling) & (moved | (wanted > ceiling))
    kinds = [held, capped, is_fixed, is_added, moved]
    marks = np.select(kinds, [-1, _CEILING, _FIX, _ADD, _ABSORBED], -1)
    message = "These areas were adjusted. The column `adjustment` marks every row that moved."
    is_adjusted = any_by_row((marks >= 0) & (marks != _ABSORBED))
    notes.warn(tree.areas[is_adjusted], "adjusted", message, method)
    emptied = (wanted < 0) | (~pinned & (values > 0) & (adjusted == 0))
    message = "The adjustments leave nobody in these areas."
    notes.warn(tree.areas[any_by_row(emptied)], "adjustment_capped", message, method)
    return adjusted, marks


def _absorb(
    values: Floats, free: Mask, ceiling: Floats, totals: Floats, ancestor: Ints, tree: Hierarchy
) -> Floats:
    """Scale the free areas to one level's totals, again whenever one of them hits its ceiling."""
    off_total = _differ(tree.sum_level(values, ancestor), totals)
    free = free & (ancestor >= 0)[:, None] & off_total[ancestor]
    while True:
        room = (totals - tree.sum_level(values * ~free, ancestor))[ancestor]
        share = divide(values, tree.sum_level(values * free, ancestor)[ancestor], 0)
        scaled = np.where(free & (room > -1e-6), share * np.maximum(room, 0), values)
        over = scaled > ceiling
        values = np.minimum(scaled, ceiling)
        if not over.any():
            return values
        free = free & ~over


def _differ(first: Floats, second: Floats) -> Mask:
    return ~np.isclose(first, second, rtol=1e-12, atol=1e-6)
