"""Faults in a user's input: where each one is, and what would be right."""

import difflib
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

MAX_FAULTS = 50
MAX_QUOTED_LENGTH = 100
# A fault that comes more often than this is reported once, with this many examples.
MAX_EXAMPLES = 5

Scalar = str | int | float | bool | None


@dataclass(frozen=True)
class Fault:
    """One fault. It points at a table's cell (`row` counts from 1), or at another `field`."""

    code: str
    message: str
    table: str | None = None
    row: int | None = None
    column: str | None = None
    field: str | None = None
    value: Scalar = None

    def __str__(self) -> str:
        place = [
            self.table or self.field,
            None if self.row is None else f"row {self.row}",
            self.column and f"column {self.column}",
            None if self.value is None else f"value {self.value!r}",
        ]
        where = ", ".join(filter(None, place))
        return f"{where}: {self.message}" if where else self.message

    @property
    def kind(self) -> tuple[str | None, ...]:
        """What the repeats of a fault have in common, in whichever row or item of a list."""
        return self.code, self.table, self.column, re.sub(r"\.[0-9]+", "", self.field or "")


@dataclass
class Repeats:
    """The faults of one kind: how many there are, and the first few."""

    count: int
    examples: list[Fault]


class InputError(ValueError):
    """The input cannot be used. `faults` holds the first 50 of `count` faults.

    `repeats` has them all by kind. Where each is the fault of one area, `areas` has those areas,
    under the first fault of each kind.
    """

    def __init__(self, *faults: Fault, count: int = 0) -> None:
        super().__init__(*faults[:MAX_FAULTS])
        self.faults = faults[:MAX_FAULTS]
        self.count = max(count, len(faults))
        self.areas: dict[Fault, set[str]] = {}
        kinds: dict[object, Repeats] = {}
        for fault in faults:
            _count_in(kinds, [fault], 1)
        self.repeats = list(kinds.values())
        if len(self.repeats) == 1:
            self.repeats[0].count = self.count

    def __str__(self) -> str:
        more = f" (and {self.count - 1:,} more)" if self.count > 1 else ""
        return f"{self.faults[0]}{more}"


def _count_in(kinds: dict[object, Repeats], examples: list[Fault], count: int) -> Repeats:
    repeats = kinds.setdefault(examples[0].kind, Repeats(0, []))
    repeats.count += count
    repeats.examples = [*repeats.examples, *examples][:MAX_EXAMPLES]
    return repeats


class Faults:
    """Gathers faults so that the user sees them together; raises them on leaving a `with`."""

    def __init__(self) -> None:
        self._kept: list[Fault] = []
        self._kinds: dict[object, Repeats] = {}
        self._areas: dict[Fault, set[str]] = {}

    def __enter__(self) -> "Faults":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None and self._kept:
            error = InputError(*self._kept, count=sum(r.count for r in self._kinds.values()))
            error.repeats = list(self._kinds.values())
            if not any("" in areas for areas in self._areas.values()):
                error.areas = self._areas
            raise error

    def add(self, fault: Fault) -> None:
        self.add_each(np.zeros(1, dtype=np.intp), lambda _: fault)

    def add_each(
        self,
        positions: NDArray[np.integer],
        fault_at: Callable[[int], Fault],
        areas: ArrayLike | None = None,
    ) -> None:
        """Add a fault for each position, building only those that will be listed.

        `areas` has the area at every position, where the others could go on without it.
        """
        if len(positions) == 0:
            return
        listed = positions[: max(MAX_FAULTS - len(self._kept), MAX_EXAMPLES)]
        faults = [fault_at(int(position)) for position in listed]
        self._kept = [*self._kept, *faults][:MAX_FAULTS]
        first = _count_in(self._kinds, faults, len(positions)).examples[0]
        blamed = [""] if areas is None else np.asarray(areas)[positions]
        self._areas.setdefault(first, set()).update(blamed)

    def add_cells(
        self,
        table: str,
        cells: pd.Series,
        bad: ArrayLike,
        code: str,
        message: str,
        choices: Iterable[str] = (),
        areas: ArrayLike | None = None,
    ) -> None:
        """Add a fault for each `bad` cell of a column whose index numbers the rows from 0.

        The message ends with the nearest of `choices`, if one is near.
        """

        def fault_at(position: int) -> Fault:
            value, row = quotable(cells.iloc[position]), int(cells.index[position]) + 1
            text = message + suggest(str(value), choices)
            return Fault(code, text, table, row, str(cells.name), value=value)

        self.add_each(np.flatnonzero(bad), fault_at, areas)


def quotable(value: object) -> Scalar:
    """Reduce any value to something short that JSON can hold."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return None
    if isinstance(value, int | float) and abs(value) < 1e300:
        return value
    text = str(value).encode(errors="replace").decode()
    return text if len(text) <= MAX_QUOTED_LENGTH else text[:MAX_QUOTED_LENGTH] + "…"


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" for the choice nearest to `word`, or "" if none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word[:MAX_QUOTED_LENGTH].casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""


def check_choice(value: object, choices: Sequence[str], field: str) -> None:
    """Refuse an argument that is not one of `choices`."""
    if value not in choices:
        message = one_of(str(value), choices)
        raise InputError(Fault("invalid_option", message, field=field, value=quotable(value)))


def one_of(word: str, choices: Sequence[str]) -> str:
    """The message for a word that is not among `choices`."""
    return f"Use one of: {', '.join(choices)}.{suggest(word, choices)}"
