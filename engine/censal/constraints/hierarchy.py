"""Areas, their parents, and the parents of those."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from censal.errors import Fault, Faults, InputError, suggest
from censal.numerics.arrays import Floats, Ints, Labels, Mask, group_sums
from censal.results import DataWarning, warn_of
from censal.tabular.checks import labels_of
from censal.tabular.columns import AREA, PARENT, Table
from censal.tabular.keys import Keys
from censal.tabular.labels import (
    categories,
    coded,
    from_codes,
    label_type,
    labels_in,
    take_labels,
    used_labels,
)

HIERARCHY = Table(
    "hierarchy",
    "Nests parents in larger parents. It may also give a parent to an area that has none.",
    (AREA.meaning("A parent, or an area."), PARENT),
    keys=("area",),
)

ROOT = 0
MAX_DEPTH = 20


@dataclass(frozen=True)
class Hierarchy:
    """A tree. Its root is the unnamed parent "", which holds everything.

    Areas and parents are each in order of their codes, and are named apart: a municipality may
    have the name of its state.
    """

    area_labels: pd.Categorical  # as results show them: blank for an unnamed area
    names: pd.Categorical | None
    parents: Labels
    parent_of_area: Ints
    parent_of_parent: Ints  # -1 for the root
    unmatched: tuple[str, ...] = ()  # names in the table `hierarchy` that are none of these

    @cached_property
    def areas(self) -> Labels:
        texts = self.area_labels.categories.to_numpy(object)
        return np.append(texts, "").take(self.area_labels.codes)

    @property
    def axis(self) -> dict[str, pd.Categorical]:
        """Each area's `area`, `name` and `parent`, leaving out those that the user did not give."""
        parents = coded(self.parent_of_area, self.parents)
        axis = {"area": self.area_labels, "name": self.names, "parent": parents}
        return {
            k: cells for k, cells in axis.items() if cells is not None and len(cells.categories)
        }

    @property
    def parents_axis(self) -> dict[str, pd.Categorical]:
        """Each parent's `area` and `parent`, the unnamed one first."""
        return {
            "area": categories(self.parents),
            "parent": coded(self.parent_of_parent, self.parents),
        }

    @property
    def lineage(self) -> Labels:
        """Each area and the parents above it, nearest first: whose assumptions it may take."""
        # At a level where an area has no ancestor, its own name stands in again.
        above = [np.where(level >= 0, self.parents[level], self.areas) for level in self.levels]
        return np.column_stack([self.areas, *reversed(above)])

    def nearest(self, chosen: Mask) -> Ints:
        """Each area's nearest ancestor among the `chosen` parents, or -1."""
        nearest = np.full(len(self.parent_of_area), -1)
        for ancestor in self.levels:
            nearest = np.where((ancestor >= 0) & chosen[ancestor], ancestor, nearest)
        return nearest

    def of_areas(self, areas: Ints) -> "Hierarchy":
        """The same parents, with only some of the areas."""
        names = None if self.names is None else take_labels(self.names, areas)
        labels, parents = take_labels(self.area_labels, areas), self.parent_of_area[areas]
        return replace(self, area_labels=labels, names=names, parent_of_area=parents)

    def find_areas(self, frame: pd.DataFrame, table: str, advice: str = "") -> Ints:
        """The position of each row's `area`. A table without one is of the only area."""
        if "area" not in frame and len(self.areas) == 1:
            return np.zeros(len(frame), dtype=np.intp)
        message = f"The population table has no such area. {advice}".strip()
        return _find(frame, table, self.areas, "unknown_area", message)

    def find_parents(self, frame: pd.DataFrame, table: str) -> Ints:
        """The position in `parents` of each row's `area`."""
        some = ", ".join(map(repr, self.parents[1:4]))
        advice = (
            f"Name one, such as {some}, or leave" if some else "No area has a `parent`, so leave"
        )
        message = f"There is no such parent. {advice} `area` out for the total of all."
        return _find(frame, table, self.parents, "unknown_parent", message)

    def warnings(self) -> list[DataWarning]:
        message = "These rows of `hierarchy` name no area and no parent, and were not used."
        if self.unmatched:
            message += suggest(self.unmatched[0], [*self.parents, *self.areas])
        return warn_of(self.unmatched, "unmatched_hierarchy", message)

    @cached_property
    def levels(self) -> list[Ints]:
        """For each depth from the root down, every area's ancestor there, or -1 if it has none."""
        depth = _depths(self.parent_of_parent)
        ancestor = self.parent_of_area
        levels = []
        for level in range(depth.max(), -1, -1):
            here = depth[ancestor] == level
            levels.append(np.where(here, ancestor, -1))
            ancestor = np.where(here, self.parent_of_parent[ancestor], ancestor)
        return levels[::-1]

    def sum_level(self, values: Floats, ancestor: Ints) -> Floats:
        """Add up areas by their ancestor at one level: a row per parent, zero at other levels."""
        return group_sums(values, ancestor + 1, len(self.parents) + 1)[1:]

    def totals(self, values: Floats) -> Floats:
        """Add up areas into every parent, at every level."""
        return np.sum([self.sum_level(values, ancestor) for ancestor in self.levels], axis=0)

    def sibling_totals(self, values: Floats) -> Floats:
        """Add up the areas that lie directly under each parent."""
        return group_sums(values, self.parent_of_area, len(self.parents))

    def with_siblings(self, values: Floats) -> Floats:
        """For each area, the sum over it and its siblings."""
        return self.sibling_totals(values)[self.parent_of_area]

    @cached_property
    def groups(self) -> Ints:
        """The parents that have areas directly under them."""
        return np.flatnonzero(np.bincount(self.parent_of_area))

    def of_sibling_groups(self) -> "Hierarchy":
        """The same tree, with the areas directly under each parent merged into one."""
        groups = self.groups
        labels = categories(self.parents[groups])
        return replace(self, area_labels=labels, names=None, parent_of_area=groups)

    def flattened(self) -> "Hierarchy":
        """The same areas, with every parent directly under a new root, and so one place later."""
        return replace(
            self,
            parents=np.append("", self.parents),
            parent_of_area=self.parent_of_area + 1,
            parent_of_parent=np.append(-1, np.full(len(self.parents), ROOT)),
        )


def build_hierarchy(
    frame: pd.DataFrame, table: str, nesting: pd.DataFrame | None = None
) -> Hierarchy:
    """Read the tree from a checked table's `area`, `name` and `parent`, and a checked HIERARCHY."""
    area = used_labels(labels_of(frame, "area"))
    areas = area.categories
    parent = _stated_parents(frame, area, table)
    above: dict[str, str] = {}
    if nesting is not None:
        parent, above = _apply_nesting(pd.Series(parent, areas).astype("str").fillna(""), nesting)

    stated = parent.categories.tolist()
    used = {"", *stated}
    pending = list(used)
    while pending:
        if (larger := above.get(pending.pop(), "")) not in used:
            used.add(larger)
            pending.append(larger)
    parents = np.array(sorted(used), dtype=object)
    position = {name: number for number, name in enumerate(parents)}
    parent_of_parent = np.array([position[above.get(name, "")] for name in parents])
    parent_of_parent[ROOT] = -1
    if (looping := _depths(parent_of_parent) > MAX_DEPTH).any():
        message = f"The parents above this one form a loop, or more than {MAX_DEPTH} levels."
        value = str(parents[looping][0])
        raise InputError(Fault("hierarchy_loop", message, "hierarchy", column="area", value=value))
    return Hierarchy(
        categories(areas) if areas[0] == "" else from_codes(np.arange(len(areas)), area.dtype),
        _latest_names(frame, area),
        parents,
        np.array([*map(position.get, stated), ROOT])[parent.codes],
        parent_of_parent,
        () if nesting is None else tuple(sorted({*nesting["area"]} - {*areas, *parents})),
    )


def with_names(rows: Keys, frame: pd.DataFrame, table: str) -> dict[str, pd.Categorical]:
    """Rows as the axis of a result, with the `name` and `parent` that `frame` gives their areas."""
    if "area" not in rows or "area" not in frame:
        return dict(rows.axis)
    tree = build_hierarchy(frame, table)
    area = rows.positions("area", tree.areas)
    return {key: take_labels(cells, area) for key, cells in tree.axis.items()} | dict(rows.axis)


def _find(frame: pd.DataFrame, table: str, among: Labels, code: str, message: str) -> Ints:
    named = labels_of(frame, "area")
    position = Keys({"area": labels_in(named)}, len(named)).positions("area", among)
    with Faults() as faults:
        faults.add_cells(table, named, position < 0, code, message, among)
    return position


def _depths(parent_of_parent: Ints) -> Ints:
    depth = np.zeros(len(parent_of_parent), dtype=np.intp)
    above = parent_of_parent
    while (above >= 0).any() and depth.max() <= MAX_DEPTH:
        depth += above >= 0
        above = np.where(above >= 0, parent_of_parent[above], -1)
    return depth


def _stated_parents(frame: pd.DataFrame, area: pd.Categorical, table: str) -> pd.Categorical:
    """Each area's parent, or a blank. It is enough for one of its rows to state it."""
    first = np.full(len(area.categories), -1)
    if "parent" not in frame:
        return from_codes(first, label_type([]))
    stated = used_labels(frame["parent"])
    has_parent = stated.codes >= 0
    known, position = np.unique(area.codes[has_parent], return_index=True)
    first[known] = stated.codes[has_parent][position]
    differs = has_parent & (stated.codes != first[area.codes])

    def fault_at(row: int) -> Fault:
        other = stated.categories[int(first[area.codes[row]])]
        message = (
            f"An earlier row puts area {area[row]!r} under {other!r}. Give an area one "
            "parent; if these are two areas of the same name, give each its own code."
        )
        number, value = int(frame.index[row]) + 1, str(stated[row])
        return Fault("two_parents", message, table, number, "parent", value=value)

    with Faults() as faults:
        faults.add_each(np.flatnonzero(differs), fault_at)
    return from_codes(first, stated.dtype)


def _apply_nesting(
    parent: pd.Series, nesting: pd.DataFrame
) -> tuple[pd.Categorical, dict[str, str]]:
    """Split a hierarchy table into the parents of areas and the parents of parents."""
    inner, outer = nesting["area"].astype("str"), labels_of(nesting, "parent").astype("str")
    is_parent = inner.isin({*parent.unique(), *outer.unique()}) & (inner != outer)
    stated = inner.map(parent)
    of_area = ~is_parent & stated.notna() & (outer != "")
    with Faults() as faults:
        conflict = of_area & (stated != "") & (stated != outer)
        message = "The area's own rows put it under another parent. Give an area one parent."
        faults.add_cells("hierarchy", inner, conflict, "two_parents", message)
        message = "This names both a parent and an area that has none. Give them different codes."
        faults.add_cells("hierarchy", inner, is_parent & (stated == ""), "ambiguous_rows", message)
        message = "A parent cannot be its own parent."
        faults.add_cells("hierarchy", inner, (inner == outer) & ~of_area, "hierarchy_loop", message)
    parent = parent.copy()
    parent.loc[pd.Index(inner[of_area])] = outer[of_area].to_numpy()
    return categories(parent), dict(zip(inner[is_parent], outer[is_parent], strict=True))


def _latest_names(frame: pd.DataFrame, area: pd.Categorical) -> pd.Categorical | None:
    """An area that was renamed goes by its latest name, whatever the order of the rows."""
    if "name" not in frame:
        return None
    names = labels_in(frame["name"])
    name, size = names.codes.astype(np.int64), len(names.categories)
    date = labels_in(labels_of(frame, "date")).codes.astype(np.int64)
    latest = np.full(len(area.categories), -1, dtype=np.int64)
    np.maximum.at(latest, area.codes, np.where(name >= 0, date * size + name, -1))
    codes = np.where(latest >= 0, latest % max(size, 1), -1)
    return from_codes(codes, names.dtype)
