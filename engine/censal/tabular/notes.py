"""The warnings of one run, gathered as it goes."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from censal.results import DataWarning, Result, warn_of
from censal.tabular.columns import Table
from censal.tabular.frames import Columns, arrange


@dataclass
class Notes:
    """A warning is given once, however many steps, dates or variants meet its cause."""

    _areas: dict[tuple[str, str, str | None], set[str]] = field(default_factory=dict)

    def warn(
        self, areas: Iterable[str], code: str, message: str, method: str | None = None
    ) -> None:
        """Warn of some areas, or of nothing if there are none. An unnamed area is ""."""
        if distinct := set(areas):
            self._areas.setdefault((code, message, method), set()).update(distinct)

    def say(self, code: str, message: str, method: str | None = None) -> None:
        """Warn of something that concerns no area in particular."""
        self.warn([""], code, message, method)

    def warn_of_strays(self, named: Iterable[str], known: Iterable[str], table: str) -> None:
        """Point out the areas that `table` has `named`, but that the request is not about."""
        message = f"These names in {table} match no area of the population, and were not used."
        self.warn(set(named) - {"", *known}, "unknown_area", message)

    def say_unused(self, given: Mapping[str, object], used: Container[str]) -> None:
        """Name the tables that were given, and that the methods have no use for."""
        for name, table in given.items():
            if table is not None and name not in used:
                self.say("unused_table", f"The method has no use for {name}, which was ignored.")

    def take(self, warnings: Iterable[DataWarning], prefix: str = "") -> None:
        """Pass on the warnings of another run, or of a part of this one."""
        for each in warnings:
            self.warn(each.all_areas or [""], each.code, prefix + each.message, each.method)

    def drop(self, *codes: str) -> None:
        self._areas = {key: areas for key, areas in self._areas.items() if key[0] not in codes}

    @property
    def warnings(self) -> list[DataWarning]:
        return [each for key, areas in self._areas.items() for each in warn_of(areas, *key)]

    def result(self, tables: Iterable[Table], contents: Iterable[pd.DataFrame | Columns]) -> Result:
        """Lay out each table as it is declared, beside the warnings."""
        return Result(arrange(tables, contents), self.warnings)
