"""The columns of a file, and the part that each plays in the table."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any

import pandas as pd

from censal.errors import suggest
from censal.numerics.arrays import Floats
from censal.tabular.columns import Kind
from censal.vocabulary.spellings import fold
from censal_service.files import vocabulary as vocab
from censal_service.files.grid import Cells
from censal_service.files.hints import doubt
from censal_service.files.meaning.headings import Heading
from censal_service.files.numbers import is_marker, is_number
from censal_service.files.report import ColumnReading

DIMENSIONS = {"date": Kind.DATE, "sex": Kind.SEX, "age": Kind.AGE}
PLACE_NAMES = ("area", "name", "parent")

Values = Floats | pd.Categorical


class Role(Enum):
    PLACE = auto()  # a code or a name of an area, at any level
    DIMENSION = auto()  # date, sex or age
    DATE_PART = auto()  # the month or the day, beside a column of years
    LABEL = auto()  # any other label
    VALUE = auto()
    IGNORED = auto()


@dataclass(frozen=True, eq=False)
class Field:
    """A column of the file. `name` is the column of the table that it goes into, once known."""

    position: int
    header: list[str]
    cells: Cells
    role: Role = Role.IGNORED
    name: str = ""
    hint: str = ""
    heading: Heading = field(default_factory=Heading)
    labels: pd.Categorical | None = None  # its cells once read, if they are no figures
    figures: Values | None = None  # and if they are
    decimal: str | None = None
    scale: int = 1

    def but(self, **changes: Any) -> "Field":
        return replace(self, **changes)

    def called(self, name: str, kind: Kind) -> "Field":
        """With a name that an analysis knows, and the role that goes with it."""
        role = Role.LABEL if kind.is_label else Role.VALUE
        role = Role.PLACE if name in PLACE_NAMES else Role.DIMENSION if name in DIMENSIONS else role
        return self.but(name=name, role=role)

    def ignored(self) -> "Field":
        return self.but(role=Role.IGNORED, labels=None)

    @cached_property
    def title(self) -> str:
        return " / ".join(dict.fromkeys(filter(None, self.header)))

    @property
    def reference(self) -> str:
        """What to call it in a message or a hint."""
        return self.title or str(self.position + 1)

    @cached_property
    def words(self) -> frozenset[str]:
        """Those of `CensusYear` are censusyear, census and year."""
        apart = re.sub("(?<=[a-z]{2})(?=[A-Z][a-z])", " ", self.title)
        return frozenset(vocab.words_of(f"{self.title} {apart}"))

    @property
    def sample(self) -> list[str]:
        return self.cells.sample

    def share(self, test: Callable[[str], object]) -> float:
        """The share of its cells that pass a test, leaving totals aside."""
        tally = self.cells.tally
        return sum(n for cell, n in tally.items() if test(cell)) / max(tally.total(), 1)

    @cached_property
    def is_numeric(self) -> bool:
        numbers, markers = self.share(is_number), self.share(is_marker)
        return numbers + markers > 0 and numbers >= (1 - markers) / 2 - 1e-9

    def account(self) -> ColumnReading:
        used = self.role is not Role.IGNORED
        heading = self.heading if used else Heading()
        return ColumnReading(
            position=self.position + 1,
            header=self.title,
            meaning="date" if self.role is Role.DATE_PART else self.name if used else "ignored",
            date=heading.date,
            sex=heading.sex,
            age=heading.age,
            decimal=self.decimal,
        )


def with_role(fields: Sequence[Field], *roles: Role) -> list[Field]:
    return [column for column in fields if column.role in roles]


def swapped(fields: Sequence[Field], changed: Mapping[Field, Field]) -> list[Field]:
    return [changed.get(column, column) for column in fields]


def one_by_one(fields: Sequence[Field], rule: Callable[[Field, list[Field]], Field]) -> list[Field]:
    """Apply a rule to each column, which sees what it made of the columns before."""
    made = list(fields)
    for at, column in enumerate(fields):
        made[at] = rule(column, made)
    return made


def fields_called(
    header: str, fields: list[Field], hint: str, value: str, then: str = ""
) -> list[Field]:
    """The columns that a hint means by a header or a position. `then` is what follows its colon."""
    named = [c for c in fields if fold(header) in (fold(c.title), fold(c.cells.alias))]
    named = named or [c for c in fields if fold(header) in map(fold, c.header)]
    named = named or [c for c in fields if header == vocab.slug(c.title) and not header.isdecimal()]
    named = named or [c for c in fields if header.lstrip("#") == str(c.position + 1)]
    if not (header and named):
        form = f"Write `Header:{then}`, with" if then else "Give"
        message = f"{form} a header of the file or a position from 1."
        message += suggest(header, [column.title for column in fields])
        raise doubt(hint, message, "invalid_hint", value=value)
    return named
