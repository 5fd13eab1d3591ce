"""What is known of a level and its rates by age, and what is made of their future."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from censal.constraints.hierarchy import with_names
from censal.numerics.arrays import Floats, Ints, Mask, check_size, divide
from censal.tabular.columns import SEXES
from censal.tabular.cube import Cube
from censal.tabular.keys import Keys
from censal.tabular.notes import Notes
from censal.tabular.timeline import Timeline
from censal.trends.history import series_of
from censal.vocabulary.age_lists import Ages
from censal.vocabulary.dates import decimal_years


@dataclass(frozen=True)
class Record:
    """A row for each area, and each sex if there are sexes. NaN marks the dates that it lacks."""

    rows: Keys
    dates: list[str]
    level: Floats  # (rows, dates)
    ages: Ages
    rates: Floats | None = None  # (rows, dates, ages)
    pattern: Floats | None = None  # (rows, ages): the rates whose shape the future starts from
    people: Floats | None = None  # (rows, dates, ages), where the rates came with them

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def times(self) -> Floats:
        return decimal_years(self.dates)

    @cached_property
    def known(self) -> Mask:
        return ~np.isnan(self.level)

    @cached_property
    def last(self) -> Ints:
        """The position of each row's last date."""
        return len(self.dates) - 1 - self.known[:, ::-1].argmax(axis=1)

    def latest(self, values: Floats) -> Floats:
        """From an array (rows, dates, …), each row's last."""
        return values[np.arange(len(self)), self.last]

    def ahead(self, at: Floats) -> Floats:
        """The years from each row's last date to each time, or 0: (rows, times)."""
        return (at - self.times[self.last, None]).clip(0)

    def take(self, rows: Ints | Mask) -> "Record":
        arrays = {"rates": self.rates, "pattern": self.pattern, "people": self.people}
        rates, pattern, people = (None if a is None else a[rows] for a in arrays.values())
        level = self.level[rows]
        return Record(self.rows.take(rows), self.dates, level, self.ages, rates, pattern, people)

    def recent(self, years: float | None) -> "Record":
        """Without the dates that lie more than so many years before each row's last."""
        if years is None:
            return self
        old = self.times < self.times[self.last, None] - years - 0.01
        rates = None if self.rates is None else np.where(old[..., None], np.nan, self.rates)
        return replace(self, level=np.where(old, np.nan, self.level), rates=rates)

    def between(self, values: Floats, at: Floats) -> Floats:
        """Values (rows, dates, ages) on straight lines between each row's dates, and held."""
        positions = series_of(self.times, np.where(self.known, np.arange(len(self.dates)), np.nan))
        before, after = positions.neighbours(at)
        share = divide(at - before.times, after.times - before.times, 0)[..., None]
        row = np.arange(len(self))[:, None]
        start, end = (values[row, side.values.astype(np.intp)] for side in (before, after))
        return start + share * (end - start)


@dataclass(frozen=True)
class Future:
    """A method gives the level, the rates, or both. The rest follows from the record."""

    level: Floats | None = None  # (rows, times)
    rates: Floats | None = None  # (rows, times, ages)
    # From a probability to that quantile of the level, where the method knows its own errors.
    quantile: Callable[[float], Floats] | None = None


def by_date(cube: Cube) -> tuple[Keys, list[str], Floats]:
    """Turn the key `date` into an axis: the other keys, the dates, and (rows, dates, ages)."""
    rows, row = cube.rows.without("date")
    dates, date = cube.rows.grouped(["date"])
    check_size(shape := (len(rows), len(dates), len(cube.ages)), cube.table)
    values = np.full(shape, np.nan)
    values[row, date] = cube.cells
    return rows, dates.labels("date").tolist(), values


def named(rows: Keys, frame: pd.DataFrame, table: str) -> Keys:
    """The rows with the `name` and `parent` that a checked table gives their areas."""
    return Keys(with_names(rows, frame, table), len(rows))


def latest_for(rows: Keys, rates: Cube, notes: Notes) -> Floats:
    """For each of `rows`, the last rates of its area, else of its parent, else of all areas."""
    lineage = np.column_stack([rows.areas, rows.labels("parent"), np.full(len(rows), "")])
    by_sex = Timeline.of(rates).inherited(lineage, notes).at(np.inf)
    sex = rows.positions("sex", SEXES) % by_sex.shape[1]
    latest = by_sex[np.arange(len(rows)), sex] if "sex" in rows else by_sex.mean(axis=1)
    rows.refuse(np.isnan(latest).any(axis=1), "missing_rows", "Add rows for {}.", rates.table)
    return latest
