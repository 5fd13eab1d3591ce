"""The columns of a file, and the part that each plays in the table."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property

from censal.errors import suggest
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


class Role(Enum):
    PLACE = auto()  # a code or a name of an area, at any level
    DIMENSION = auto()  # date, sex or age
    DATE_PART = auto()  # the month or the day, beside a column of years
    LABEL = auto()  # any other label
    VALUE = auto()
    IGNORED = auto()


@dataclass(eq=False)
class Field:
    """A column of the file. `name` is the column of the table that it goes into, once known."""

    position: int
    header: list[str]
    cells: Cells
    role: Role = Role.IGNORED
    name: str = ""
    hint: str = ""
    heading: Heading = field(default_factory=Heading)
    decimal: str | None = None
    scale: int = 1

    @property
    def title(self) -> str:
        return " / ".join(dict.fromkeys(filter(None, self.header)))

    @property
    def reference(self) -> str:
        """What to call it in a message or a hint."""
        return self.title or str(self.position + 1)

    @cached_property
    def words(self) -> frozenset[str]:
        return frozenset(vocab.words_of(self.title))

    @cached_property
    def sample(self) -> list[str]:
        return self.cells.sample()

    def share(self, test: Callable[[str], object]) -> float:
        """The share of its cells that pass a test, leaving totals aside."""
        tally = self._tally
        return sum(n for cell, n in tally.items() if test(cell)) / max(tally.total(), 1)

    @cached_property
    def _tally(self) -> Counter[str]:
        return Counter(c for c in self.sample if not vocab.TOTAL_LABEL.fullmatch(fold(c)))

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


def fields_called(
    header: str, fields: list[Field], hint: str, value: str, then: str = ""
) -> list[Field]:
    """The columns that a hint means by a header or a position. `then` is what follows its colon."""
    named = [c for c in fields if fold(header) in (fold(c.title), fold(c.cells.alias))]
    named = named or [c for c in fields if fold(header) in map(fold, c.header)]
    named = named or [c for c in fields if header.lstrip("#") == str(c.position + 1)]
    if not (header and named):
        form = f"Write `Header:{then}`, with" if then else "Give"
        message = f"{form} a header of the file or a position from 1."
        message += suggest(header, [column.title for column in fields])
        raise doubt(hint, message, "invalid_hint", value=value)
    return named
