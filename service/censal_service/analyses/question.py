"""What may be asked of a table, wherever its rows are served and in a reference."""

import re
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


def _split(given: Any) -> Any:
    """`a,b` is the same as the list of `a` and `b`."""
    items = given if isinstance(given, list) else [given]
    if not all(isinstance(item, str) for item in items):
        return given
    # In an address, the + of 65+ is read as a space.
    parts = re.sub(r"(?<![^,])([0-9]+) (?![^,])", r"\1+", ",".join(items)).split(",")
    return list(dict.fromkeys(map(str.strip, parts))) if items else []


Names = Annotated[list[str], BeforeValidator(_split), Field(max_length=200)]
Label = Annotated[str, BeforeValidator(lambda given: str(given) if type(given) is int else given)]
Age = Annotated[int, Field(ge=0, le=200)]


class Question(BaseModel):
    """Rows are filtered, then added up, then sorted, then cut short."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    columns: Names = Field(default_factory=list)
    """Give only these columns, in this order."""
    date_from: Label | None = None
    """Keep the dates from this one on. A bare year starts on 1 January."""
    date_to: Label | None = None
    """Keep the dates up to this one. A bare year ends on 31 December."""
    age_from: Age | None = None
    """Keep the ages from this one on."""
    age_to: Age | None = None
    """Keep the ages up to this one, which is included."""
    sum_by: Names = Field(default_factory=list)
    """Add up the counts over every key but these, such as `parent,date`."""
    age_groups: Names = Field(default_factory=list)
    """Add up the ages into these groups, such as `0-14,15-64,65+`."""
    sort: Names = Field(default_factory=list)
    """Order by these columns. `-population` puts the largest first."""
    top: int | None = Field(None, ge=1, le=2**31)
    """Give only the first so many rows, in any format."""

    @property
    def adds_up(self) -> bool:
        return bool(self.sum_by or self.age_groups)
