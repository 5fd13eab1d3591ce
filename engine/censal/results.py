"""What a table function returns."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from censal import display

MAX_NAMED_AREAS = 50


@dataclass(frozen=True)
class DataWarning:
    """Something that was repaired or is in doubt. `areas` names the first 50 of `count`.

    `all_areas` has every one, in which an unnamed area is "".
    """

    code: str
    message: str
    count: int = 1
    areas: tuple[str, ...] = ()
    method: str | None = None
    all_areas: tuple[str, ...] = field(default=(), repr=False, compare=False)

    def summary(self) -> dict[str, object]:
        """The warning as a run's document gives it."""
        return {name: value for name, value in vars(self).items() if name != "all_areas"}


@dataclass(frozen=True)
class Result:
    """Named tables, with warnings. `result["population"]` is one table."""

    tables: dict[str, pd.DataFrame]
    warnings: list[DataWarning] = field(default_factory=list)

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.tables[name]

    def plot(self, area: str | None = None) -> Any:
        """The main chart, as a plotly figure: of an area or a parent, or of the few largest."""
        return display.main_chart(self.tables, area)

    def _repr_html_(self) -> str:
        sizes = {name: len(table) for name, table in self.tables.items()}
        return display.as_html(self.tables, sizes, self.warnings)


def warn_of(
    areas: Iterable[str], code: str, message: str, method: str | None = None
) -> list[DataWarning]:
    """Return one warning about `areas`, or none if there are none. An unnamed area is ""."""
    distinct = tuple(sorted(set(areas)))
    named = tuple(area for area in distinct[:MAX_NAMED_AREAS] if area)
    return [DataWarning(code, message, len(distinct), named, method, distinct)] if distinct else []
