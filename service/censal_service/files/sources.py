"""A file as it was given, and what is known of a table from outside its cells."""

import re
from dataclasses import dataclass, field, replace
from typing import Any
from urllib.parse import parse_qs

from censal.errors import quotable
from censal.vocabulary.spellings import fold
from censal_service.analyses.validation import validate
from censal_service.files.hints import Hints

_EXTENSIONS = re.compile(r"(\.[A-Za-z][A-Za-z0-9]{1,6}){1,2}$")


@dataclass(frozen=True)
class Source:
    """`hints` are its own, and go before those that hold for all the files."""

    data: bytes
    name: str = ""
    hints: dict[str, Any] = field(default_factory=dict)

    def hints_over(self, shared: Hints) -> Hints:
        return validate(Hints, shared.model_dump(exclude_defaults=True) | self.hints)


def hints_in(query: str) -> dict[str, Any]:
    """Hints that are written as in an address: `date=2010&sheet=2`."""
    return {name: v[0] if len(v) == 1 else v for name, v in parse_qs(query).items()}


@dataclass(frozen=True)
class Origin:
    """Where a table was found. As one part among others, it may go by its names."""

    file: str = ""
    sheet: str = ""
    block: int | None = None
    is_part: bool = False
    shares_hints: bool = False  # They hold for other parts too, and so cannot date this one alone.
    # The hint `date` that falls to it, where there is one for each file.
    date_in_turn: str | None = None
    # Codes that the metadata beside it show to be groups of areas.
    aggregates: frozenset[str] = frozenset()

    def among(self, parts: int) -> "Origin":
        return replace(self, is_part=True, shares_hints=True) if parts > 1 else self

    @property
    def stem(self) -> str:
        return _EXTENSIONS.sub("", self.file.rpartition("/")[2])

    @property
    def names(self) -> list[str]:
        """Of its sheet and its file, folded, with spaces between the words."""
        return [fold(name.replace("_", " ")) for name in (self.sheet, self.stem) if name]

    def __str__(self) -> str:
        block = self.block and f"table {self.block}"
        return ", ".join(str(quotable(name)) for name in (self.file, self.sheet, block) if name)
