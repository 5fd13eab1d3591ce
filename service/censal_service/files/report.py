"""The account of how a file was read, by which a user can tell that it was read rightly."""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from pydantic import BaseModel, ConfigDict

from censal.errors import quotable
from censal.numerics.arrays import Ints

MAX_LISTED = 50
MAX_CHANGES = 2000

Format = Literal[
    "csv",
    "xlsx",
    "xls",
    "ods",
    "parquet",
    "json",
    "json-stat",
    "px",
    "html",
    "xml",
    "dbf",
    "sav",
    "dta",
]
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


class Finding(NamedTuple):
    """A remark on its way to the report."""

    code: str
    message: str
    is_warning: bool


def note(code: str, message: str) -> Finding:
    return Finding(code, message, is_warning=False)


def warning(code: str, message: str) -> Finding:
    return Finding(code, message, is_warning=True)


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


class PartReading(_Described):
    """One file, sheet or block of this upload."""

    file: str | None
    """The name of its file, where that is known."""
    sheet: str | None
    """Its sheet."""
    table: int | None
    """Its number among the tables on its sheet, where each was read by itself."""
    format: Format
    """The kind of file."""
    dates: list[str]
    """Its dates."""
    row_count: int
    """The rows that it gave."""
    columns: list[ColumnReading]
    """Each column's meaning, where that is not as in the first part."""


class Replacement(_Described):
    """Earlier rows of one date, whose place a later part took."""

    date: str | None
    """The date."""
    row_count: int
    """How many rows there were."""
    areas_dropped: int
    """How many of their areas the later part lacks."""


class Respelling(_Described):
    """A code, name or parent that parts write differently."""

    column: str
    """`area`, `name` or `parent`."""
    was: str
    """As one part has it."""
    now: str
    """As the table has it."""


class NearMiss(_Described):
    """Two areas that were kept apart, and may be the same."""

    area: str
    """The area of the later part."""
    like: str
    """The earlier area whose name is much like it."""
    name: str | None = None
    """The name of `area`, where that is a code."""
    like_name: str | None = None
    """The name of `like`, likewise."""
    pair: str
    """The value of the hint `pair` that makes them one."""


class AreaChanges(_Described):
    """The areas that are at only one of two dates in a row. Long lists are cut."""

    since: str
    """The earlier date."""
    date: str
    """The later date."""
    appeared: list[str]
    """Those at only the later date."""
    vanished: list[str]
    """Those at only the earlier date."""
    appeared_count: int
    """How many appeared."""
    vanished_count: int
    """How many vanished."""


class LikelyChange(_Described):
    """A guess from the figures alone. It is a row of `changes`, for `POST /v1/boundaries`."""

    date: str
    """The first date on the new areas."""
    from_area: str
    """The area as it was before."""
    to_area: str
    """The area that took some or all of its people."""
    kind: str
    """`split`, `merger` or `new_code`."""


class _Use(_Described):
    analysis: str
    """Its route, after `/v1/`."""
    table: str
    """The field of its request that would hold this table."""


class Readiness(_Use):
    """An analysis whose checks the table passes."""

    needs: list[str]
    """The other tables that it must be given."""


class Obstacle(_Use):
    """An analysis that would refuse the table."""

    reason: str
    """The first fault that it would find."""


class Report(_Described):
    """How the file was read. Of several parts, the format, header and columns are the first's."""

    format: Format
    """The kind of file, known by its content. `csv` is any delimited text."""
    archive: Literal["zip", "gzip"] | None = None
    """What the original is packed in. Several files in one request are kept as a zip."""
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
    measure: str | None = None
    """The column of figures that the table is about."""
    added_to: int | None = None
    """The version that this upload was added to. It has the originals of the earlier parts."""
    parts: list[PartReading] = []
    """The files, sheets and blocks of this upload."""
    replaced: list[Replacement] = []
    """The dates at which a later part took the place of an earlier."""
    respelled: list[Respelling] = []
    """The other spellings of its areas and parents."""
    near_misses: list[NearMiss] = []
    """Areas with nearly the same name, which were not merged."""
    area_changes: list[AreaChanges] = []
    """The areas that appear or vanish between dates."""
    likely_changes: list[LikelyChange] = []
    """The splits and mergers that would explain those."""
    ready_for: list[Readiness] = []
    """The analyses that can take the table."""
    not_ready_for: list[Obstacle] = []
    """Those that take such figures, but not these."""
    notes: list[Remark] = []
    """What was assumed or checked, and is probably right."""
    warnings: list[Remark] = []
    """What should be looked at before the table is used."""

    def note(self, code: str, message: str) -> None:
        self.notes.append(Remark(code=code, message=message))

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(Remark(code=code, message=message))

    def record(self, findings: Iterable[Finding]) -> None:
        for code, message, is_warning in findings:
            (self.warn if is_warning else self.note)(code, message)

    def leave_out(self, reason: Reason, rows: Ints, examples: Sequence[str] = ()) -> None:
        """Record rows, given by their position from 0."""
        if len(rows):
            listed = (rows[:MAX_LISTED] + 1).tolist()
            quoted = [str(quotable(text)) for text in examples if text]
            self.left_out.append(
                RowsLeftOut(reason=reason, count=len(rows), rows=listed, examples=quoted)
            )
