"""An analysis runs once per case: each combination of `area`, `date`, `sex`... that is present."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from censal.constraints.hierarchy import build_hierarchy
from censal.errors import Fault, Faults
from censal.numerics.arrays import Ints, Labels, Mask


@dataclass(frozen=True)
class Cases:
    """Distinct combinations of key columns, sorted. With no keys there is one case."""

    keys: pd.DataFrame  # a row per case

    def __len__(self) -> int:
        return len(self.keys)

    @property
    def axis(self) -> dict[str, pd.Categorical]:
        """The keys as an axis of `frames.grid_frame`."""
        return {name: pd.Categorical(self.keys[name]) for name in self.keys.columns}

    def areas(self, which: Mask) -> NDArray[np.object_]:
        """The areas of some cases, for a warning."""
        if "area" not in self.keys:
            return np.full(np.count_nonzero(which), "", dtype=object)
        return self.keys["area"][which].to_numpy(object, na_value="")

    def describe(self, case: int) -> str:
        """Name a case in a message: "area 'Sucre', date '1981-10-20'"."""
        named = self.keys.iloc[case].dropna()
        return ", ".join(f"{key} {value!r}" for key, value in named.items()) or "the request"

    def find_in(self, other: "Cases") -> Ints:
        """For each case, the position of the one in `other` that holds for it, or -1.

        A key that `other` lacks or leaves blank matches anything; a stated one is preferred.
        """
        found = np.full(len(self), -1)
        stated = other.keys.notna().to_numpy()
        for pattern in sorted({tuple(row) for row in np.unique(stated, axis=0)} or {()}):
            names = list(other.keys.columns[list(pattern)])
            candidates = np.flatnonzero((stated == pattern).all(axis=1))
            if not names:
                found[:] = candidates[0]
            elif set(names) <= set(self.keys.columns):
                index = pd.MultiIndex.from_frame(other.keys[names].iloc[candidates])
                position = index.get_indexer(pd.MultiIndex.from_frame(self.keys[names]))
                found = np.where(position >= 0, candidates[position], found)
        return found

    def require_in(self, other: "Cases", table: str) -> Ints:
        """As `find_in`, but a case that `other`, read from `table`, does not cover is a fault."""
        found = self.find_in(other)
        with Faults() as faults:
            faults.add_each(
                np.flatnonzero(found < 0),
                lambda case: Fault("missing_rows", f"Add rows for {self.describe(case)}.", table),
            )
        return found


def cases_of(frame: pd.DataFrame, keys: Sequence[str]) -> tuple[Cases, Ints]:
    """The cases of a checked table, by those of `keys` that it has, and the case of each row."""
    present = [key for key in keys if key in frame]
    if not present:
        return Cases(pd.DataFrame(index=pd.RangeIndex(1))), np.zeros(len(frame), dtype=np.intp)
    case = frame.groupby(present, dropna=False).ngroup().to_numpy().astype(np.intp)
    a_row = np.empty(case.max() + 1, dtype=np.intp)
    a_row[case] = np.arange(len(frame))
    return Cases(frame[present].iloc[a_row].reset_index(drop=True)), case


def labelled_axis(cases: Cases, frame: pd.DataFrame, table: str) -> dict[str, pd.Categorical]:
    """The cases as an axis, with the `name` and `parent` that `frame` gives their areas."""
    if "area" not in cases.keys:
        return cases.axis
    tree = build_hierarchy(frame, table)
    area = pd.Index(tree.areas).get_indexer(pd.Index(cases.keys["area"].astype("str")))
    return cases.axis | {name: cells.take(area) for name, cells in tree.axis.items()}


def marked_areas(cases: Cases, marks: Mask) -> Labels:
    """The areas with a mark at some age (cases, ages), for a warning."""
    return cases.areas(np.count_nonzero(marks, axis=1) > 0)
