"""What a user may say about a file, and how large a file may be."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from censal.errors import Fault, InputError, quotable
from censal.tabular.columns import SEXES

_Text = Annotated[str, Field(min_length=1, max_length=500)]
_BYTES_PER_CELL = 16


class Hints(BaseModel):
    """Supplies what a file lacks, or settles a doubt. Most files need none."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    date: list[_Text] = Field(default=[], max_length=200)
    """The date of a file that has none. Where the file has bare years, repeat it to give the day
    of each census: `date=2010-06-12&date=2020-03-15`."""
    sheet: _Text | None = None
    """The sheet of a workbook, by name or by number from 1. `all` joins them all."""
    member: _Text | None = None
    """The file to read in a zip, by name. `all` reads them as parts of one table."""
    filename: _Text | None = None
    """The name of a file that is sent as the body. It may give a date, a sex or an area."""
    area: _Text | None = None
    """The area of a file that names none."""
    parent: _Text | None = None
    """The parent of the areas of a file that names none."""
    pair: list[_Text] = Field(default=[], max_length=2000)
    """Two spellings or codes of one area, as `Old:New`. Repeat it for each area."""
    only: list[_Text] = Field(default=[], max_length=50)
    """Keeps the rows that have a label, as `Header:label`. Repeat it for more labels or columns."""
    weight: _Text | None = None
    """Says that each row is a person, or an event, and names the column of weights, or `none`."""
    across: Literal["areas", "measures"] | None = None
    """What the columns of figures stand for, where they are headed by names."""
    table: Annotated[int, Field(ge=1, le=100_000)] | Literal["all"] | None = None
    """One of the tables that are stacked on a sheet, by number from 1. `all` reads them as one."""
    encoding: _Text | None = None
    """The encoding of a text file, such as `utf-8`, `cp1252` or `cp850`."""
    separator: Literal[",", ";", "|", "tab", "comma", "semicolon"] | None = None
    """What separates the cells of a text file."""
    decimal: Literal[".", ",", "point", "comma"] | None = None
    """The decimal mark of numbers that are written as text. The other mark groups thousands."""
    date_order: Literal["day_first", "month_first"] | None = None
    """How to read a date such as 01/04/2020."""
    header_rows: str | None = Field(default=None, pattern=r"^[0-9]{1,3}(-[0-9]{1,3})?$")
    """The row or rows of the header, counted from 1: `4` or `3-5`. `0` if there is none."""
    column: list[_Text] = Field(default=[], max_length=1000)
    """A column's meaning, as `Header:meaning`, or by position as `3:meaning`. Repeat it for each
    column. The meaning is a column's name, such as `area`, `parent` or `births`; or what a column
    of numbers counts, such as `female 0-4 2020`; or `ignore`."""
    measure: str | None = Field(default=None, pattern=r"^[a-z][a-z0-9_]{0,62}$")
    """What the numbers are, where headers give only years, sexes or ages: `births`, `deaths`..."""
    sex: list[_Text] = Field(default=[], max_length=20)
    """What a code for sex means, as `M:female` or `1:male`. Repeat it for each code. Alone,
    `female` or `male` is the sex of a file that names none."""
    dash: Literal["zero", "missing"] = "zero"
    """What a dash stands for in place of a number."""
    scale: int | None = Field(default=None, ge=1, le=1_000_000)
    """Multiplies counts: 1000 for a table in thousands. Left out, the title and headers decide."""
    code_width: int | None = Field(default=None, ge=1, le=30)
    """Pads the codes of areas with zeros to this many digits. With 1, they stay as they are."""
    subtotals: Literal["detect", "drop", "keep"] = "detect"
    """With `keep`, no area is taken for the sum of others. With `drop`, totals are left out even
    where they are far from their sums."""

    @field_validator("date", "column", "sex", "pair", "only", mode="before")
    @classmethod
    def _one_or_many(cls, given: Any) -> Any:
        several = [given] if isinstance(given, str | int) else given
        if not isinstance(several, list):
            return given
        return [str(each) if isinstance(each, int) else each for each in several]

    @field_validator("sex")
    @classmethod
    def _a_code_or_a_sex(cls, given: list[str]) -> list[str]:
        for hint in given:
            if ":" not in hint and hint not in SEXES:
                raise ValueError(
                    "Write a code, a colon and a sex, as in `M:female`; or a sex alone."
                )
        return given

    def but(self, **changes: object) -> "Hints":
        return self.model_copy(update=changes)


def doubt(
    hint: str,
    message: str,
    code: str = "ambiguous_file",
    *,
    row: int | None = None,
    column: str | None = None,
    value: object = None,
) -> InputError:
    """The error for a file that cannot be read safely. Its `field` is the hint that would help."""
    name = None if column is None else str(quotable(column))
    return InputError(Fault(code, message, row=row, column=name, field=hint, value=quotable(value)))


def unreadable(message: str) -> InputError:
    return InputError(Fault("unreadable_file", message))


class TooLargeError(Exception):
    """The file would unpack to more than the limits allow."""


@dataclass(frozen=True)
class ReadLimits:
    """`cells` holds for workbooks and the like, whose cells take far more memory and time."""

    unpacked_bytes: int = 2**30
    cells: int = 20_000_000

    def check_bytes(self, size: int) -> None:
        if size > self.unpacked_bytes:
            raise TooLargeError(f"The file unpacks to more than {self.unpacked_bytes:,} bytes.")

    def check_workbook(self, cells: int) -> None:
        if cells > self.cells:
            raise TooLargeError(
                f"The file spans more than {self.cells:,} cells. Save the table as CSV."
            )

    def check_table(self, cells: int) -> None:
        self.check_bytes(cells * _BYTES_PER_CELL)
