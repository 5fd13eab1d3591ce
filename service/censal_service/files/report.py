"""The account of how a file was read, by which a user can tell that it was read rightly."""

from collections.abc import Sequence
from typing import Literal

from pydantic import BaseModel, ConfigDict

from censal.errors import quotable
from censal.numerics.arrays import Ints

MAX_LISTED = 50

Format = Literal["csv", "xlsx", "xls", "ods", "parquet", "json"]
Reason = Literal[
    "title",
    "empty",
    "note",
    "repeated_header",
    "no_data",
    "subtotal",
    "unknown_sex",
    "other_measure",
    "other_table",
]


class _Described(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class ColumnReading(_Described):
    """What one column of the file was taken to mean."""

    position: int
    """Its place in the file, from 1."""
    header: str
    """Its header. One of several rows is joined by ` / `."""
    meaning: str
    """The column of the table that it went into, or `ignored`."""
    date: str | None = None
    """The date that its header gives to its cells."""
    sex: str | None = None
    """The sex that its header gives to its cells. A `total` serves as a check."""
    age: str | None = None
    """The age that its header gives to its cells. A `total` serves as a check."""
    decimal: str | None = None
    """Its decimal mark, where its numbers are text with points or commas."""


class RowsLeftOut(_Described):
    """Rows of the file that are not in the table, for one reason."""

    reason: Reason
    """Why they were left out."""
    count: int
    """How many there are."""
    rows: list[int]
    """The first 50, counted from 1 as in a spreadsheet."""
    examples: list[str]
    """How the first few begin."""


class DateTotal(_Described):
    """The sum of a column of counts at one date, to compare with the published total."""

    date: str | None
    """The date, or null if the table has none."""
    column: str
    """The column that was added up."""
    areas: int
    """How many areas have a figure."""
    total: float
    """Their sum."""


class Remark(_Described):
    """Something that was assumed, repaired or found amiss."""

    code: str
    """Its kind, for programs."""
    message: str
    """What it is, and the hint that changes it."""


class Report(_Described):
    """How the file was read."""

    format: Format
    """The kind of file, known by its content. `csv` is any delimited text."""
    encoding: str | None = None
    """The encoding of a text file."""
    separator: str | None = None
    """What separates the cells of a text file."""
    sheet: str | None = None
    """The sheet that was read."""
    sheets: list[str] = []
    """All the sheets of the workbook."""
    header_rows: list[int] = []
    """The rows of the header, from 1."""
    columns: list[ColumnReading] = []
    """Each column's meaning."""
    left_out: list[RowsLeftOut] = []
    """The rows that were left out, and why."""
    row_count: int = 0
    """The rows of the table that was made."""
    areas: int = 0
    """The areas in it."""
    totals: list[DateTotal] = []
    """The total at each date."""
    notes: list[Remark] = []
    """What was assumed or checked, and is probably right."""
    warnings: list[Remark] = []
    """What should be looked at before the table is used."""

    def note(self, code: str, message: str) -> None:
        self.notes.append(Remark(code=code, message=message))

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(Remark(code=code, message=message))

    def leave_out(self, reason: Reason, rows: Ints, examples: Sequence[str] = ()) -> None:
        """Record rows, given by their position from 0."""
        if len(rows):
            listed = (rows[:MAX_LISTED] + 1).tolist()
            quoted = [str(quotable(text)) for text in examples if text]
            self.left_out.append(
                RowsLeftOut(reason=reason, count=len(rows), rows=listed, examples=quoted)
            )
