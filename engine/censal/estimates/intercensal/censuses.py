"""Censuses as they were published, each in its own age groups, and the intervals between them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from censal.constraints.hierarchy import Hierarchy, build_hierarchy
from censal.numerics.arrays import Ints, Mask
from censal.tabular.checks import labels_of
from censal.tabular.columns import census_table
from censal.tabular.cube import Cube
from censal.tabular.frames import Axis
from censal.tabular.keys import Keys, keys_of
from censal.tabular.labels import coded
from censal.tabular.notes import Notes
from censal.tabular.reading import read_people
from censal.vocabulary.ages import UNKNOWN_AGE
from censal.vocabulary.dates import decimal_year

CENSUSES = census_table("The censuses, by sex and age where they have them.")
_DETAIL = ("sex", "age")


@dataclass(frozen=True)
class Census:
    """The areas that were counted on one date, in like detail."""

    date: str
    rows: Ints  # in `Censuses.rows`
    areas: Ints  # in the tree
    people: Cube

    @property
    def time(self) -> float:
        return decimal_year(self.date)

    def cells_as_rows(self) -> Keys:
        """A row for each area and sex, with the date: the keys by which other tables are found."""
        people = self.people
        row, sex = np.divmod(np.arange(len(people.rows) * len(people.sexes)), len(people.sexes))
        axis = {**people.rows.take(row).axis, "date": coded(0 * row, [self.date])}
        return Keys(
            axis | ({"sex": coded(sex, people.sexes)} if people.has_sexes else {}), len(row)
        )

    def take(self, which: Mask) -> "Census":
        return Census(self.date, self.rows[which], self.areas[which], self.people.take(which))


@dataclass(frozen=True)
class Interval:
    """Two censuses that follow each other, of the same areas and sexes."""

    first: Census
    second: Census

    @property
    def years(self) -> float:
        return self.second.time - self.first.time

    def of_sexes(self, sexes: tuple[str, ...]) -> "Interval":
        first, second = (
            replace(c, people=c.people.of_sexes(sexes)) for c in (self.first, self.second)
        )
        return Interval(first, second)


@dataclass(frozen=True)
class Censuses:
    frame: pd.DataFrame
    table: str
    tree: Hierarchy
    rows: Keys  # area and date
    row: Ints  # of each row of the frame
    notes: Notes

    @classmethod
    def read(
        cls,
        frame: pd.DataFrame,
        nesting: pd.DataFrame | None,
        notes: Notes,
        table: str = "population",
    ) -> "Censuses":
        tree = build_hierarchy(frame, table, nesting)
        notes.take(tree.warnings())
        return cls(frame, table, tree, *keys_of(frame, ("area", "date")), notes)

    @cached_property
    def area(self) -> Ints:
        return self.rows.positions("area", self.tree.areas)

    @cached_property
    def _kinds(self) -> pd.DataFrame:
        """Each census's date and last age group, and whether all its rows have sex, and age."""
        stated = self.frame.reindex(columns=_DETAIL).notna().groupby(self.row).all()
        age = labels_of(self.frame, "age")
        oldest = age.cat.codes.where(age != UNKNOWN_AGE, -1).groupby(self.row).max()
        return stated.assign(date=self.rows.labels("date"), oldest=oldest)

    def each(self) -> Iterator[Census]:
        for _, kind in self._kinds.groupby(["date", "oldest", *_DETAIL]):
            yield self._census(kind.index.to_numpy(), [key for key in _DETAIL if kind[key].all()])

    def intervals(self) -> Iterator[Interval]:
        """In order of time. Each has the sex and age that both its censuses have."""
        first = np.flatnonzero(np.diff(self.area) == 0)
        before, after = (self._kinds.iloc[rows].set_axis(first) for rows in (first, first + 1))
        pairs = (before[[*_DETAIL]] & after[[*_DETAIL]]).assign(start=before.date, end=after.date)
        for _, pair in pairs.groupby(["start", "end", before.oldest, after.oldest, *_DETAIL]):
            rows, detail = pair.index.to_numpy(), [key for key in _DETAIL if pair[key].all()]
            earlier, later = (self._census(own, detail) for own in (rows, rows + 1))
            yield Interval(earlier, later).of_sexes(
                max(earlier.people.sexes, later.people.sexes, key=len)
            )

    def require_two(self) -> None:
        lone = np.bincount(self.area)[self.area] < 2
        message = "Add a second census beside that of {}."
        self.rows.refuse(lone, "too_few_censuses", message, self.table, "date")

    def axis(self, census: Census) -> Axis:
        """The `area`, `name` and `parent` of a census's rows."""
        return self.tree.of_areas(census.areas).axis

    def _census(self, rows: Ints, detail: list[str]) -> Census:
        part = self.frame[np.isin(self.row, rows)]
        part = part.drop(columns=[k for k in _DETAIL if k in part and part[k].isna().all()])
        people = read_people(part, self.table, ["area"], self.notes, detail)
        return Census(self.rows.take(rows[:1]).labels("date")[0], rows, self.area[rows], people)
