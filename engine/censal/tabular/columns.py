"""How tables are declared, and the columns that all analyses share.

One declaration serves to check a user's table, to describe it in the API, and to type results.
"""

from dataclasses import dataclass, replace
from enum import StrEnum

# Far above any population, and low enough for sums of whole persons to be exact in a float.
MAX_COUNT = 1e12
SEXES = ("female", "male")
DEFAULT_RADIX = 100_000  # the births that a life table starts from
DEFAULT_SEX_RATIO_AT_BIRTH = 1.05  # boys per girl
SHARES_AT_BIRTH = tuple(
    n / (1 + DEFAULT_SEX_RATIO_AT_BIRTH) for n in (1, DEFAULT_SEX_RATIO_AT_BIRTH)
)


class Kind(StrEnum):
    TEXT = "text"
    DATE = "date"
    SEX = "sex"
    AGE = "age"
    NUMBER = "number"
    INTEGER = "integer"
    BOOLEAN = "boolean"

    @property
    def is_label(self) -> bool:
        """Labels are held as categories of text."""
        return self in (Kind.TEXT, Kind.DATE, Kind.SEX, Kind.AGE)


@dataclass(frozen=True)
class Column:
    """A column. `advice` ends the message for a number outside `minimum` to `maximum`."""

    name: str
    kind: Kind
    description: str
    required: bool = True
    blanks: bool = False
    minimum: float = -MAX_COUNT
    maximum: float = MAX_COUNT
    advice: str = ""
    choices: tuple[str, ...] = ()

    def optional(self) -> "Column":
        """The column may be left out; if it is there, every row has a value."""
        return replace(self, required=False)

    def nullable(self) -> "Column":
        """The column may be left out, or be blank in some rows."""
        return replace(self, required=False, blanks=True)

    def meaning(self, description: str) -> "Column":
        return replace(self, description=description)


@dataclass(frozen=True)
class Table:
    """A table. No two rows may agree on all of the `keys` that it has."""

    name: str
    description: str
    columns: tuple[Column, ...]
    keys: tuple[str, ...] = ()


def count_column(name: str, description: str) -> Column:
    """Persons or events: may be fractional or zero."""
    return Column(name, Kind.NUMBER, description, minimum=0)


def rate_column(name: str, description: str, minimum: float = 0, maximum: float = 1) -> Column:
    advice = "Rates are per person per year: write 25 per thousand as 0.025."
    return Column(name, Kind.NUMBER, description, minimum=minimum, maximum=maximum, advice=advice)


def measure_column(name: str, description: str) -> Column:
    """A computed figure, which is blank where it is undefined."""
    return Column(name, Kind.NUMBER, description).nullable()


AREA = Column("area", Kind.TEXT, "Code or name of the area. Always text: `05001` keeps its zero.")
NAME = Column("name", Kind.TEXT, "Label of the area.").nullable()
PARENT = Column("parent", Kind.TEXT, "The larger area that holds this one.").nullable()
DATE = Column("date", Kind.DATE, "ISO date. A bare year means 1 July.")
SEX = Column("sex", Kind.SEX, "`female` or `male`.")
AGE = Column("age", Kind.AGE, "Completed years, both ends included: `7`, `0-4`, `85+`, `unknown`.")
POPULATION = count_column("population", "Persons.")
METHOD = Column("method", Kind.TEXT, "The method's label, which is its name unless one was given.")
FALLBACK = Column(
    "fallback", Kind.TEXT, "The simpler method that stood in for this row, if one did."
).nullable()

PLACE = (AREA.optional(), NAME, PARENT)
DETAIL = (SEX.optional(), AGE.optional())
ANY_AREA = AREA.meaning(
    "Left out, the row holds for every area with no rows of its own."
).nullable()
CELL_KEYS = ("area", "date", "sex", "age")


def census_table(description: str, detail: tuple[Column, Column] | None = None) -> Table:
    """The table `population`. Without a `detail`, any row may leave out its sex or age."""
    sex_and_age = detail or (SEX.nullable(), AGE.nullable())
    return Table("population", description, (*PLACE, DATE, *sex_and_age, POPULATION), CELL_KEYS)
