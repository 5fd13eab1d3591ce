"""A user's table and margins as arrays, and the faults that keep them from fitting."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from censal.balancing.tables import KNOWN_DIMENSIONS, SEED, SEED_VALUE
from censal.constraints.margins import Margin, usable_seed
from censal.errors import Fault, Faults, InputError, quotable, suggest
from censal.numerics.arrays import Floats, Ints, Mask, divide, group_sums
from censal.results import DataWarning
from censal.tabular.cases import Cases, cases_of
from censal.tabular.checks import check_table, labels_of
from censal.tabular.columns import NAME, Column, Kind, Table, count_column

MAX_DIMENSIONS = 20
# What runs add to their rows describes a cell, but does not say which cell it is.
_NOT_DIMENSIONS = ("name", "fallback", "adjustment", "counted", "control", SEED_VALUE.name)
_AGREEMENT = 1e-9


@dataclass(frozen=True)
class StatedMargin(Margin):
    """A margin with what is needed to point at its rows."""

    name: str
    cases: Cases
    rows: Ints  # the user's row for each total, from 0
    column: str

    def fault(self, at: int, code: str, message: str) -> Fault:
        total = quotable(self.totals[at])
        text = f"For {self.cases.describe(at)}: {message}"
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
    stated = Cases(frame[keys].reset_index(drop=True))
    needed, case = cases_of(cells, keys)
    found = _without_blanks(needed).require_in(_without_blanks(stated), name)
    rows = frame.index.to_numpy()
    return StatedMargin(found[case], frame[column].to_numpy(), name, stated, rows, column)


def _without_blanks(cases: Cases) -> Cases:
    """Here a blank is a label like any other, and does not match everything."""
    return Cases(
        cases.keys.assign(**{key: labels_of(cases.keys, key) for key in cases.keys.columns})
    )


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
    margins: Sequence[StatedMargin], labels: pd.DataFrame, prorate: bool
) -> tuple[list[StatedMargin], list[DataWarning]]:
    """Scale each margin to those before it. Unless `prorate`, only float noise may be scaled."""
    agreed: list[StatedMargin] = []
    warnings = []
    with Faults() as faults:
        for margin in margins:
            for earlier in agreed:
                overlap = _Overlap(earlier, margin, labels)
                refused = overlap.differ & ~(prorate & (overlap.sums[1] > 0))
                faults.add_each(np.flatnonzero(refused), overlap.fault)
                if overlap.differ.any():
                    message = f"{margin.name} did not agree with {earlier.name}, and was prorated."
                    warnings.append(DataWarning("margin_prorated", message))
                margin = replace(margin, totals=overlap.prorated())
            agreed.append(margin)
    return agreed, warnings


class _Overlap:
    """The smallest sets of cells whose total two margins both state."""

    def __init__(self, first: StatedMargin, second: StatedMargin, labels: pd.DataFrame) -> None:
        self._first, self._second, self._labels = first, second, labels
        offset, size = len(first.totals), len(first.totals) + len(second.totals)
        links = (np.ones(len(labels)), (first.group, second.group + offset))
        count, part = connected_components(coo_array(links, (size, size)).tocsr(), directed=False)
        self._parts = np.split(part.astype(np.intp), [offset])
        self.sums = [
            group_sums(margin.totals, part, count)
            for margin, part in zip((first, second), self._parts, strict=True)
        ]
        self.differ: Mask = ~np.isclose(self.sums[0], self.sums[1], rtol=_AGREEMENT, atol=0)

    def prorated(self) -> Floats:
        part = self._parts[1]
        return divide(self._second.totals, self.sums[1][part], 0) * self.sums[0][part]

    def fault(self, part: int) -> Fault:
        inside = self._labels[self._parts[0][self._first.group] == part]
        shared = inside.loc[:, (inside.nunique() == 1) & (self._labels.nunique() > 1)]
        where = f" for {Cases(shared).describe(0)}" if shared.size else ""
        message = (
            f"It adds up to {self.sums[1][part]:,.12g}{where}, but {self._first.name} to "
            f"{self.sums[0][part]:,.12g}. Make them agree, or set `prorate_margins`."
        )
        return Fault("margins_disagree", message, self._second.name, column=self._second.column)
