"""The first axis of every array: the combinations of `area`, `date` and other keys that occur."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from censal.errors import Fault, Faults
from censal.numerics.arrays import Floats, Ints, Labels, Mask
from censal.tabular.labels import coded, from_codes, label_type, labels_in
from censal.vocabulary.dates import add_years, decimal_years

# Codes are combined into one integer, which is numbered anew before it could overflow.
_MOST_COMBINATIONS = 2**40


@dataclass(frozen=True)
class Keys:
    """A column of labels for each key. With no keys there is one row."""

    axis: Mapping[str, pd.Categorical]
    size: int

    def __len__(self) -> int:
        return self.size

    def __contains__(self, key: str) -> bool:
        return key in self.axis

    def labels(self, key: str) -> Labels:
        """One key as text, in which blanks, or all rows if it is absent, read as ""."""
        cells = self._column(key)
        return np.append(cells.categories.to_numpy(object), "").take(cells.codes)

    def positions(self, key: str, among: Iterable[str]) -> Ints:
        """Where each row's label is `among` some distinct ones, or -1. A blank is ""."""
        cells = self._column(key)
        own, wanted = (
            cells.categories.tolist(),
            among.tolist() if isinstance(among, np.ndarray) else list(among),
        )
        if own == wanted and "" not in own:  # The usual case needs no hashing.
            return cells.codes.astype(np.intp)
        labels = pd.Index([*own, ""], dtype=object)
        return pd.Index(wanted, dtype=object).get_indexer(labels).take(cells.codes)

    @property
    def areas(self) -> Labels:
        return self.labels("area")

    @property
    def times(self) -> Floats:
        """Each row's date in decimal years; NaN if it has none."""
        dates = self._column("date")
        return np.append(decimal_years(dates.categories), np.nan).take(dates.codes)

    def _column(self, key: str) -> pd.Categorical:
        blank = key not in self.axis
        return from_codes(np.full(self.size, -1), label_type([])) if blank else self.axis[key]

    def take(self, rows: Ints | Mask) -> "Keys":
        rows = np.arange(self.size)[rows]
        axis = {key: from_codes(c.codes.take(rows), c.dtype) for key, c in self.axis.items()}
        return Keys(axis, len(rows))

    def years_later(self, years: int) -> "Keys":
        dates = self.axis["date"]
        later = coded(dates.codes, (add_years(date, years) for date in dates.categories))
        return Keys({**self.axis, "date": later}, self.size)

    def grouped(self, keys: Iterable[str]) -> tuple["Keys", Ints]:
        """The distinct combinations of some keys, in order with blanks last; and each row's."""
        kept = Keys({key: self.axis[key] for key in keys if key in self.axis}, self.size)
        number = np.zeros(self.size, dtype=np.intp)
        for cells in kept.axis.values():
            if number.max(initial=0) > _MOST_COMBINATIONS:
                number = np.unique(number, return_inverse=True)[1]
            count = len(cells.categories) + 1
            number *= count
            number += cells.codes
            number[cells.codes < 0] += count
        steps = np.diff(number, prepend=-1)
        if (steps > 0).all():
            return kept, np.arange(self.size)
        if (steps >= 0).all():  # Most tables come in order, and need no sorting.
            return kept.take(steps > 0), np.cumsum(steps > 0) - 1
        _, first, group = np.unique(number, return_index=True, return_inverse=True)
        return kept.take(first), group

    def without(self, *keys: str) -> tuple["Keys", Ints]:
        """As `grouped`, by all the other keys."""
        return self.grouped(key for key in self.axis if key not in keys)

    def describe(self, row: int) -> str:
        """Name a row in a message: "area 'Sucre', date '1981-10-20'"."""
        named = [(key, cells[row]) for key, cells in self.axis.items() if cells.codes[row] >= 0]
        return ", ".join(f"{key} {label!r}" for key, label in named) or "the request"

    def find_in(self, other: "Keys") -> Ints:
        """For each row, the position of the one in `other` that holds for it, or -1.

        A key that `other` lacks or leaves blank matches anything; a stated one is preferred.
        """
        found = np.full(self.size, -1)
        stated = np.array([cells.codes >= 0 for cells in other.axis.values()], dtype=bool)
        stated = stated.reshape(len(other.axis), other.size).T
        for pattern in sorted({tuple(row) for row in np.unique(stated, axis=0)} or {()}):
            keys = [key for key, is_stated in zip(other.axis, pattern, strict=True) if is_stated]
            candidates = np.flatnonzero((stated == pattern).all(axis=1))
            if not keys:
                found[:] = candidates[0]
            elif all(key in self for key in keys):
                index = pd.MultiIndex.from_arrays([other.axis[key][candidates] for key in keys])
                own = pd.MultiIndex.from_arrays([self.axis[key] for key in keys])
                position = index.get_indexer(own)
                found = np.where(position >= 0, candidates[position], found)
        return found

    def require_in(self, other: "Keys", table: str) -> Ints:
        """As `find_in`, but a row that `other`, read from `table`, does not cover is a fault."""
        found = self.find_in(other)
        self.refuse(found < 0, "missing_rows", "Add rows for {}.", table)
        return found

    def refuse(
        self, bad: Mask, code: str, message: str, table: str, column: str | None = None
    ) -> None:
        """Raise a fault for each `bad` row, which is described in place of `{}` in `message`."""
        if not bad.any():
            return

        def fault_at(row: int) -> Fault:
            return Fault(code, message.replace("{}", self.describe(row), 1), table, column=column)

        with Faults() as faults:
            faults.add_each(np.flatnonzero(bad), fault_at, self.areas)


def rows_at(values: Floats, found: Ints) -> Floats:
    """Pick rows by position, as `Keys.find_in` gives it: -1 gives NaN."""
    picked = values[found]
    picked[found < 0] = np.nan
    return picked


def pairs_with(wanted: Ints, group: Ints) -> tuple[Ints, Ints]:
    """Pair each position in `wanted` with every row of that `group`, or else with the row -1."""
    order = np.argsort(group, kind="stable")
    first, stop = (np.searchsorted(group[order], wanted, side) for side in ("left", "right"))
    position = np.repeat(np.arange(len(wanted)), np.maximum(stop - first, 1))
    row = first[position] + np.arange(len(position)) - np.searchsorted(position, position)
    return position, np.append(order, -1)[np.where(row < stop[position], row, -1)]


def joined(parts: Sequence[Keys]) -> Keys:
    """The rows of several parts of one table, one after another."""
    axis = {
        key: from_codes(np.concatenate([part.axis[key].codes for part in parts]), cells.dtype)
        for key, cells in parts[0].axis.items()
    }
    return Keys(axis, sum(map(len, parts)))


def keys_of(frame: pd.DataFrame, keys: Iterable[str]) -> tuple[Keys, Ints]:
    """The combinations of those `keys` that a checked table has, and each row's."""
    axis = {key: labels_in(frame[key]) for key in keys if key in frame}
    return Keys(axis, len(frame)).grouped(axis)
