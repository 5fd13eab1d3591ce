"""The JSON documents that the API answers with."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from censal.errors import Scalar

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
Row = dict[str, Scalar]


class Document(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True, from_attributes=True)


class Fault(Document):
    """One fault in a request."""

    code: str
    """The kind of fault, for programs."""
    message: str
    """What is wrong, and what would be right."""
    table: str | None = None
    """The table at fault, by its path in the request."""
    row: int | None = None
    """The row at fault, counting from 1."""
    column: str | None = None
    """The column at fault."""
    field: str | None = None
    """The field or parameter at fault, such as `methods.0`, if it is not a table."""
    value: Scalar = None
    """The value at fault, cut short if it is long."""
    count: int = 1
    """How often this kind of fault comes in this column, where it is listed only once."""
    examples: list["Fault"] = Field(default_factory=list)
    """Then, the first five of them."""


class Problem(Document):
    """An RFC 9457 problem document."""

    type: str = "about:blank"
    """Always `about:blank`: the status, and each fault's `code`, tell the kind of problem."""
    title: str
    """The name of the HTTP status."""
    status: int
    """The HTTP status."""
    detail: str
    """What went wrong, in a sentence."""
    errors: list[Fault] = Field(default_factory=list)
    """The first 50 faults in the request. One that comes over five times is listed once."""
    error_count: int = 0
    """How many faults were found."""


class RunWarning(Document):
    """Something that was repaired or is in doubt."""

    code: str
    """The kind of warning, for programs."""
    message: str
    """What happened."""
    count: int
    """How many areas it concerns."""
    areas: list[str]
    """The first 50 of those areas."""
    method: str | None
    """The label of the method that it concerns, if it concerns just one."""


class Input(Document):
    """Where one of a run's tables came from, with any question put to it. Inline rows name none."""

    dataset: str | None = None
    """The dataset's name."""
    version: int | None = None
    """The dataset's version."""
    run: str | None = None
    """The run that holds the table."""
    table: str | None = None
    """The table's name in that run."""
    where: dict[str, Any] | None = None
    """The filter that was applied to it."""
    row_count: int
    """The number of rows used."""
    sha256: str
    """A digest of the inline rows, of the dataset's file, or of the run's table."""


class TableSummary(Document):
    """One of a run's tables."""

    row_count: int
    """The number of rows."""
    columns: list[str]
    """The names of the columns, in order."""
    href: str
    """The address of the rows."""
    rows: list[Row] = Field(default_factory=list)
    """All rows, if there are no more than 1,000. Lists of runs leave them out."""


class Progress(Document):
    """How far a queued run has come."""

    stage: Literal["reading", "computing", "storing"]
    """What the worker is doing."""
    step: int
    """The number of that stage, from 1."""
    steps: int
    """The number of stages."""


class Publication(Document):
    """Something that everyone may read."""

    href: str
    """Its address, which needs no key."""


class Run(Document):
    """One analysis of one request. It never changes once it has finished."""

    id: str
    """The run's id."""
    analysis: str
    """The analysis, such as `projections/totals`."""
    status: Status
    """How far the run has come."""
    progress: Progress | None
    """Its stage, while it is running."""
    published: bool
    """Whether everyone may read it."""
    pinned: bool
    """Whether it is kept, however old it grows."""
    created_at: datetime
    """When the request was accepted."""
    created_by: str | None
    """The id of the key that made it."""
    finished_at: datetime | None
    """When the run ended."""
    engine_version: str
    """The version of Censal that computed it."""
    inputs: dict[str, Input]
    """Where each table of the request came from."""
    warnings: list[RunWarning]
    """All that was repaired or is in doubt."""
    error: Problem | None
    """Why the run failed, if it did."""
    tables: dict[str, TableSummary]
    """The results, by name."""


class Page(Document):
    next: str | None
    """The address of the next page, or null on the last."""


class RunPage(Page):
    """Runs, newest first."""

    runs: list[Run]
    """The runs on this page."""


class RowPage(Page):
    """Rows of a table."""

    rows: list[Row]
    """The rows on this page."""
    left_out: dict[str, str] = Field(default_factory=dict)
    """In a sum, the columns that do not add up, each with the reason."""
    cautions: dict[str, str] = Field(default_factory=dict)
    """In a sum, the keys over which a person may have been counted several times, and why."""
