"""Refuse a sum whose rows hold the same people twice."""

from collections.abc import Collection, Iterable, Iterator
from itertools import pairwise

import pyarrow as pa
import pyarrow.compute as pc

from censal.errors import Fault, InputError
from censal.vocabulary.ages import AgeGroup

# Keys whose rows are rival figures for the same people.
_RIVALS = ("method", "variant", "launch", "level", "unit")


def telling_columns(table: str, columns: Collection[str]) -> list[str]:
    """The columns that `counted_once` must see."""
    telling = [*_RIVALS]
    if _has_parents(table, columns):
        telling += ["area", "parent"]
    if table == "age_groups":
        telling += ["group", "age"]
    return [name for name in telling if name in columns]


def counted_once(
    batches: Iterable[pa.Table], table: str, keys: Collection[str]
) -> Iterator[pa.Table]:
    """Pass on the rows, unless adding them up by `keys` would count someone twice."""
    rivals: dict[str, set[object]] = {name: set() for name in _RIVALS if name not in keys}
    parents: set[tuple[str, ...]] = set()
    groups: set[tuple[str, ...]] = set()
    for rows in batches:
        columns = rows.column_names
        for name in rivals.keys() & {*columns}:
            rivals[name].update(pc.unique(rows[name]).to_pylist())
            _refuse_several(name, rivals[name])
        if _has_parents(table, columns) and "area" in columns and "area" not in keys:
            own = rows.filter(pc.field("level") == "parent") if "level" in columns else rows
            parents |= _distinct(own, "area", "parent")
        if table == "age_groups" and "group" in columns and "group" not in keys:
            groups |= _distinct(rows, "age", "group")
        yield rows
    _refuse_nested(parents, by_parent="parent" in keys)
    ages = sorted(AgeGroup.of(age) for age, _ in groups)
    if any(younger.stop > older.start for younger, older in pairwise(ages)):
        _refuse_several("group", {*groups})


def _has_parents(table: str, columns: Collection[str]) -> bool:
    return table.startswith("parent") or "level" in columns


def _distinct(rows: pa.Table, *names: str) -> set[tuple[str, ...]]:
    """A blank, or a column that the table lacks, gives ""."""
    found = rows.group_by([name for name in names if name in rows.column_names]).aggregate([])
    return {tuple(row.get(name) or "" for name in names) for row in found.to_pylist()}


def _refuse_nested(parents: set[tuple[str, ...]], *, by_parent: bool) -> None:
    """The unnamed parent holds all others, and has a blank `parent` as the topmost of them do."""
    names = {name for name, _ in parents}
    holders = {above for name, above in parents if name and not (by_parent and above)}
    if names & holders or ("" in names and len(names) > 1 and not by_parent):
        message = "This table has parents inside parents. Add up the table of areas instead."
        raise InputError(Fault("not_summable", message, field="sum_by"))


def _refuse_several(name: str, values: set[object]) -> None:
    if len(values) > 1:
        message = (
            f"The rows have more than one {name}, so the same people would be counted twice. "
            f"Add {name} to sum_by, or keep one with a filter."
        )
        raise InputError(Fault("not_summable", message, field="sum_by"))
