"""A user's table and margins as arrays, and the faults that keep them from fitting."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from censal.balancing.tables import KNOWN_DIMENSIONS, SEED, SEED_VALUE
from censal.constraints.margins import Margin, proportional_fit, usable_seed
from censal.errors import Fault, Faults, InputError, quotable, suggest
from censal.numerics.arrays import Floats, Ints, group_sums
from censal.tabular.checks import check_table, labels_of
from censal.tabular.columns import NAME, Column, Kind, Table, count_column
from censal.tabular.keys import Keys, keys_of
from censal.tabular.labels import labels_in
from censal.tabular.notes import Notes

MAX_DIMENSIONS = 20
# What runs add to their rows describes a cell, but does not say which cell it is.
_NOT_DIMENSIONS = ("name", "fallback", "adjustment", "counted", "control", SEED_VALUE.name)
_AGREEMENT = 1e-9


@dataclass(frozen=True)
class StatedMargin(Margin):
    """A margin with what is needed to point at its rows."""

    name: str
    keys: Keys
    rows: Ints  # the user's row for each total, from 0
    column: str

    def fault(self, at: int, code: str, message: str) -> Fault:
        total = quotable(self.totals[at])
        text = f"For {self.keys.describe(at)}: {message}"
        return Fault(code, text, self.name, int(self.rows[at]) + 1, self.column, value=total)


def read_cells(
    table: pd.DataFrame, dimensions: Sequence[str] | None, column: str
) -> tuple[pd.DataFrame, list[str]]:
    """The checked table, in order of its dimensions, and the names of those."""
    names = [str(name) for name in table.columns]
    if column in (SEED_VALUE.name, NAME.name, *(known.name for known in KNOWN_DIMENSIONS)):
        message = "This name has another meaning. Give the column of values a different one."
        raise InputError(Fault("invalid_option", message, field="column", value=column))
    if dimensions is None:
        dimensions = [name for name in names if name not in (column, *_NOT_DIMENSIONS)]
    for name in dimensions:
        if name not in names or name in (column, SEED_VALUE.name):
            message = f"Name a column of the table, other than its values.{suggest(name, names)}"
            fault = Fault("unknown_column", message, field="dimensions", value=quotable(name))
            raise InputError(fault)
    if len(dimensions) > MAX_DIMENSIONS:
        message = f"Name up to {MAX_DIMENSIONS} columns that say which cell a row is."
        raise InputError(Fault("too_large", message, field="dimensions"))

    known = [key.name for key in KNOWN_DIMENSIONS if key.name in dimensions]
    ordered = [*known, *sorted(set(dimensions) - set(known))]
    cells = check_table(table, _declare(SEED.name, ordered, column, NAME))
    ordered = [name for name in ordered if name in cells]
    return cells.sort_values(ordered), ordered


def _declare(name: str, dimensions: Sequence[str], column: str, *others: Column) -> Table:
    known = {key.name: key for key in KNOWN_DIMENSIONS}
    keys = [
        known.get(key) or Column(key, Kind.TEXT, "A dimension.").optional() for key in dimensions
    ]
    labels = [label for label in others if label.name not in dimensions]
    values = count_column(column, "It holds the values, unless `column` names another column.")
    return Table(name, "", (*keys, *labels, values), keys=(*dimensions,) or ("a dimension",))


def read_margin(
    frame: pd.DataFrame, name: str, cells: pd.DataFrame, dimensions: Sequence[str], column: str
) -> StatedMargin:
    """Match a margin's rows to the cells, by the dimensions that it has."""
    frame = check_table(frame, _declare(name, dimensions, column))
    keys = [key for key in dimensions if key in frame]
    frame = frame.sort_values(keys)
    (stated, _), (needed, case) = keys_of(frame, keys), keys_of(cells, keys)
    found = _without_blanks(needed).require_in(_without_blanks(stated), name)
    rows = frame.index.to_numpy()
    return StatedMargin(found[case], frame[column].to_numpy(), name, stated, rows, column)


def _without_blanks(keys: Keys) -> Keys:
    """Here a blank is a label like any other, and does not match everything."""
    frame = pd.DataFrame(keys.axis)
    return Keys({key: labels_in(labels_of(frame, key)) for key in keys.axis}, len(keys))


def refuse_empty_groups(seed: Floats, margins: Sequence[StatedMargin]) -> None:
    usable = usable_seed(seed, margins)
    message = (
        "its cells are all zero, missing from the table, or under another margin's total of "
        "zero, so it cannot be reached. Put a small value in a cell that may have people."
    )
    with Faults() as faults:
        for margin in margins:
            empty = np.flatnonzero((margin.sums(usable) == 0) & (margin.totals > 0))
            faults.add_each(empty, partial(margin.fault, code="unreachable", message=message))


def agree(
    margins: Sequence[StatedMargin], labels: pd.DataFrame, prorate: bool, notes: Notes
) -> list[StatedMargin]:
    """Fit each margin to all those before it. Unless `prorate`, only float noise may be scaled."""
    agreed = [margins[0]]
    with Faults() as faults:
        for margin in margins[1:]:
            overlaps = [_Overlap.of(margin, earlier) for earlier in agreed]
            for overlap in overlaps:
                sums = overlap.sums(margin.totals)
                differ = ~np.isclose(overlap.totals, sums, rtol=_AGREEMENT, atol=0)
                refused = np.flatnonzero(differ & ~(prorate & (sums > 0)))
                faults.add_each(refused, partial(overlap.fault, margin=margin, labels=labels))
                if differ.any():
                    message = f"{margin.name} did not agree with {overlap.name}, and was prorated."
                    notes.say("margin_prorated", message)
            agreed.append(replace(margin, totals=proportional_fit(margin.totals, overlaps)))
    return agreed


@dataclass(frozen=True)
class _Overlap(Margin):
    """What an earlier margin asks of a later one's totals, in the smallest sets that both state."""

    name: str

    @classmethod
    def of(cls, later: StatedMargin, earlier: StatedMargin) -> "_Overlap":
        offset, size = len(earlier.totals), len(earlier.totals) + len(later.totals)
        links = (np.ones(len(later.group)), (earlier.group, later.group + offset))
        count, part = connected_components(coo_array(links, (size, size)).tocsr(), directed=False)
        theirs, own = np.split(part.astype(np.intp), [offset])
        return cls(own, group_sums(earlier.totals, theirs, count), earlier.name)

    def gaps(self, values: Floats) -> Floats:
        """Margins must agree more closely than the table is to meet them."""
        return 100 * super().gaps(values)

    def fault(self, part: int, margin: StatedMargin, labels: pd.DataFrame) -> Fault:
        inside = labels[self.group[margin.group] == part]
        shared = labels.columns[(inside.nunique() == 1) & (labels.nunique() > 1)]
        where = f" for {keys_of(inside, shared)[0].describe(0)}" if len(shared) else ""
        message = (
            f"It adds up to {self.sums(margin.totals)[part]:,.12g}{where}, but {self.name} to "
            f"{self.totals[part]:,.12g}. Make them agree, or set `prorate_margins`."
        )
        return Fault("margins_disagree", message, margin.name, column=margin.column)
