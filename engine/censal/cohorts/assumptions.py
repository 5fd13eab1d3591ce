"""Assumptions: values at any dates, for all areas, by parent or by area."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TypeVar

import numpy as np
import pandas as pd

from censal.cohorts.base import Base
from censal.cohorts.parts import Given
from censal.errors import Fault, Faults
from censal.numerics.arrays import Floats, Ints, divide
from censal.results import DataWarning, warn_of
from censal.tabular.cases import Cases, cases_of
from censal.tabular.checks import labels_of
from censal.tabular.columns import SEXES
from censal.vocabulary.dates import decimal_years

KEYS = ("area", "date", "sex")

_T = TypeVar("_T")


@dataclass(frozen=True)
class Dated:
    """Series of arrays, each with its own dates. Rows are in order of series, then of time."""

    series: Cases
    first: Ints
    last: Ints
    times: Floats
    values: Floats

    @classmethod
    def of(cls, cases: Cases, values: Floats) -> "Dated":
        """From a row of values for each case. Every key but `date` tells the series apart."""
        keys = cases.keys
        series, owner = cases_of(keys, [name for name in keys.columns if name != "date"])
        times = decimal_years(keys["date"]) if "date" in keys else np.zeros(len(keys))
        order = np.lexsort((times, owner))
        counts = np.bincount(owner)
        ends = np.cumsum(counts)
        return cls(series, ends - counts, ends - 1, times[order], values[order])

    def at(self, time: float) -> Floats:
        """Each series on a straight line between its dates, and held beyond them."""
        passed = np.add.reduceat(self.times <= time, self.first, dtype=np.intp)
        before = np.maximum(self.first + passed - 1, self.first)
        after = np.minimum(self.first + passed, self.last)
        share = divide(time - self.times[before], self.times[after] - self.times[before], 0)
        values = self.values[before]
        if share.any():
            values += (self.values[after] - values) * share.reshape(-1, *[1] * (values.ndim - 1))
        return values


@dataclass(frozen=True)
class Assumption:
    """Dated values, and the series that holds for each area (and sex).

    If all areas share their series there is one row, which numpy broadcasts.
    """

    dated: Dated
    series: Ints

    def at(self, time: float) -> Floats:
        return self.dated.at(time)[self.series]


def while_unchanged(compute: Callable[[float], _T], *sources: Dated) -> Callable[[float], _T]:
    """Reuse what was computed for the last step, once its sources are past their last date."""
    remembered = lru_cache(maxsize=1)(compute)
    settled = max((source.times.max() for source in sources), default=0)
    return lambda time: remembered(min(time, settled))


@dataclass(frozen=True)
class Reader:
    """Matches the rows of assumptions to the areas of a base, and gathers the warnings."""

    base: Base
    _passed_on: list[DataWarning] = field(default_factory=list)
    _areas: dict[tuple[str, str], set[str]] = field(default_factory=dict)

    def warn(self, areas: Iterable[str], code: str, message: str) -> None:
        """Add areas to a warning, which is given once for all steps and variants."""
        self._areas.setdefault((code, message), set()).update(areas)

    def pass_on(self, warnings: Iterable[DataWarning]) -> None:
        self._passed_on.extend(warnings)

    def warnings(self) -> list[DataWarning]:
        own = [warning for key, areas in self._areas.items() for warning in warn_of(areas, *key)]
        return [*dict.fromkeys(self._passed_on), *own]

    def match(
        self, name: str, cases: Cases, values: Floats, *, by_sex: bool, counts: bool = False
    ) -> Assumption:
        """An area takes its own rows, else its nearest parent's, else those that name no area.

        A parent's count would be repeated in each of its areas, so `counts` pass parents by.
        """
        tree, dated = self.base.tree, Dated.of(cases, values)
        owner = labels_of(dated.series.keys, "area").astype("str")
        owners = pd.Index(owner.unique())
        # The extra row, of -1, is found by a name that has no rows.
        lookup = np.full((len(owners) + 1, len(SEXES) if by_sex else 1), -1)
        row, series = owners.get_indexer(pd.Index(owner)), np.arange(len(owner))
        if "sex" in dated.series.keys:
            lookup[row, (dated.series.keys["sex"] == "male").to_numpy(int)] = series
        else:
            lookup[row] = series[:, None]

        found = lookup[owners.get_indexer(pd.Index(tree.areas))]
        inherits = (found < 0).any(axis=1)
        if counts and inherits.any():
            self._refuse_parents(name, owners)
        of_parents = lookup[owners.get_indexer(pd.Index(tree.parents))]
        for ancestor in tree.levels[:1] if counts else reversed(tree.levels):
            found = np.where((found < 0) & (ancestor >= 0)[:, None], of_parents[ancestor], found)
        self._require_all(name, found)

        known = {"", *tree.areas, *(() if counts else tree.parents)}
        message = f"These names in {name} match no area of the population, and were not used."
        self.warn(set(owners) - known, "unknown_area", message)
        if counts and inherits.sum() > 1 and values[labels_of(cases.keys, "area") == ""].any():
            message = f"A count in {name} names no area, so each of these areas has all of it."
            self.warn(tree.areas[inherits], "counts_repeated", message)
        if (found == found[0]).all():
            found = found[:1]
        return Assumption(dated, found if by_sex else found[:, 0])

    def column(
        self, given: Given, column: str, *, by_sex: bool = False, counts: bool = False
    ) -> Assumption:
        """The assumption in a table that has no ages."""
        cases, case = cases_of(given.frame, KEYS)
        values = given.frame[column].to_numpy()[np.argsort(case)]
        return self.match(given.name, cases, values, by_sex=by_sex, counts=counts)

    def _refuse_parents(self, name: str, owners: pd.Index) -> None:
        tree = self.base.tree
        message = "This is a parent, whose count is not shared out. Give a count for each area."
        parents = sorted({*owners} & {*tree.parents} - {"", *tree.areas})
        with Faults() as faults:
            faults.add_each(
                np.arange(len(parents)),
                lambda at: Fault("unknown_area", message, name, column="area", value=parents[at]),
            )

    def _require_all(self, name: str, found: Ints) -> None:
        lacking = found < 0

        def fault_at(position: int) -> Fault:
            area = self.base.tree.areas[position]
            if not lacking[position].all():
                sex, of = SEXES[lacking[position].argmax()], f" for area {area!r}" if area else ""
                return Fault("missing_sex", f"Add {sex} rows{of}.", name, column="sex", value=sex)
            message = (
                f"Add rows for area {area!r}, or rows without `area`, which hold for all others."
                if area
                else "The population names no area. Name it there, or leave `area` out here."
            )
            return Fault("missing_rows", message, name, column="area", value=area or None)

        with Faults() as faults:
            faults.add_each(np.flatnonzero(lacking.any(axis=1)), fault_at)
