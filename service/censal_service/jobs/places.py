"""A run's figures for one place: an area's own, or else the sum of the areas in it."""

import json
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
import pyarrow as pa

from censal.errors import quotable, suggest
from censal.tabular.checks import check_table
from censal_service.analyses import all_analyses
from censal_service.analyses.table_input import TableInput
from censal_service.jobs.inputs import stored_table
from censal_service.problems import NotFoundError
from censal_service.queries.answer import Answer
from censal_service.store.database import Scope
from censal_service.store.runs import Runs, tables_of
from censal_service.store.schema import Document, Run
from censal_service.store.tables import TableReader

_SERIES = ("method", "variant")
_BOUNDS = ("lower", "upper")


@dataclass(frozen=True)
class Place:
    code: str | None  # None for all areas together, and for the only one if it has no code
    areas: Sequence[str]  # those of the lowest level that make it up


@dataclass(frozen=True)
class Family:
    """Every area and parent of a run."""

    names: Mapping[str, str]
    parents: Mapping[str, str | None]
    areas: Sequence[str]

    def place(self, code: str | None) -> Place:
        """With no code, the smallest place that holds every area."""
        within: dict[str, list[str]] = {}
        for area in self.areas:
            for holder in self.lineage(area):
                within.setdefault(holder, []).append(area)
        if code is None:
            whole = (holder for holder, own in within.items() if len(own) == len(self.areas))
            return Place(next(whole, None), self.areas)
        if code not in within:
            named = [area for area, name in self.names.items() if name == code]
            if len(named) != 1:
                hint = suggest(code, [*within, *self.names.values()])
                raise NotFoundError(f"The run has no area {quotable(code)!r}.{hint}")
            (code,) = named
        return Place(code, within[code])

    def holding(self, place: Place) -> set[str]:
        """A place's areas, and every parent above them."""
        return {holder for area in place.areas for holder in self.lineage(area)}

    def lineage(self, code: str) -> list[str]:
        """An area, its parent, and so on upwards."""
        line = [code]
        while (parent := self.parents.get(line[-1])) and parent not in line:
            line.append(parent)
        return line


class RunFigures:
    """The tables of a run, for one of its methods and variants: the first, unless it is chosen."""

    def __init__(self, scope: Scope, run: Run, series: Mapping[str, str] | None = None) -> None:
        self.scope, self.run, self._tables = scope, run, tables_of(run)
        self._chosen = series or {}

    def has(self, table: str, *columns: str) -> bool:
        stored = self._tables.get(table)
        return bool(stored and stored.row_count) and set(columns) <= set(self._columns(table))

    @cached_property
    def main_table(self) -> str | None:
        """The table that has each area's total by date."""
        wanted = {"totals": "population", "population": "population"}
        wanted |= {"households": "households", "participants": "participants"}
        return next((name for name, sums in wanted.items() if self.has(name, "date", sums)), None)

    @property
    def has_series(self) -> bool:
        return self._series is not None

    @property
    def series(self) -> dict[str, str]:
        if self._series is None:
            raise NotFoundError("The run has no such method or variant.")
        return self._series

    @cached_property
    def _series(self) -> dict[str, str] | None:
        if not self.main_table:
            return {}
        keys = [key for key in _SERIES if self.has(self.main_table, key)]
        chosen = {key: [self._chosen[key]] for key in keys if key in self._chosen}
        reader = TableReader(self.scope.database, self._tables[self.main_table], chosen)
        first = reader.page(0, 1)[0].to_pylist()
        return {key: first[0][key] for key in keys if first[0][key]} if first else None

    @cached_property
    def family(self) -> Family:
        listings = [self.main_table, "parents"] if self.main_table else list(self._tables)
        tables = [table for table in listings if table != "warnings" and self.has(table, "area")]
        found = [self._listed(table) for table in tables]
        rows = [row for listed in reversed(found) for row in listed]
        names = {row["area"]: row["name"] for row in rows if row.get("name")}
        parents = {row["area"]: row.get("parent") for row in rows}
        areas = {row["area"] for row in found[0]} if found else set()
        return Family(names, parents, sorted(areas))

    @cached_property
    def request(self) -> Document:
        return json.loads(Runs(self.scope).request(self.run.id))

    def rows(self, table: str, **filters: Sequence[str]) -> pd.DataFrame:
        """Rows as they are stored. Filters on columns that the table lacks are ignored."""
        if not self.has(table):
            return pd.DataFrame()
        return plain(self._reader(table, filters).frame())

    def own(self, place: Place, *tables: str) -> pd.DataFrame:
        """The place's own rows, from the first of these tables that has any."""
        for table in tables:
            if len(found := self.rows(table, area=[place.code or ""])):
                return found
        return pd.DataFrame()

    def figures(
        self, place: Place, tables: Sequence[str], keys: Sequence[str], sums: Sequence[str]
    ) -> pd.DataFrame:
        """A row for each combination of `keys`. Bounds do not add up, so a sum has none."""
        tables = [table for table in tables if self.has(table, *keys, sums[0])]
        own = self.own(place, *tables)
        if len(own) and not own.duplicated(keys).any():
            return own.filter([*keys, *sums, *_BOUNDS]).sort_values(list(keys), ignore_index=True)
        if len(own) or not tables:
            return add_up([own], keys, sums)
        return for_all(self.by_area(tables[0], place.areas, keys, sums), place.areas, keys, sums)

    def by_area(
        self,
        table: str,
        areas: Collection[str],
        keys: Sequence[str],
        sums: Sequence[str],
        **filters: Sequence[str],
    ) -> Iterator[pd.DataFrame]:
        """Some areas' rows, a chunk at a time."""
        reader = self._reader(table, {"area": list(areas) or [""], **filters})
        return _frames(reader.batches(), ["area", *keys, *sums])

    def given(self, name: str, areas: Collection[str] = ()) -> Iterator[pd.DataFrame]:
        """A table of the request, a chunk at a time: all of it, or the rows of some areas."""
        if not self.request.get(name):
            return
        for frame in self._read(self._inputs[name], areas):
            yield frame[frame["area"].isin(areas)] if areas and "area" in frame else frame

    def censuses(self, areas: Collection[str] = ()) -> pd.DataFrame:
        """The total of each area at each date of the input `population`."""
        return add_up(self.given("population", areas), ["area", "date"], ["population"])

    def warned_areas(self) -> dict[tuple[str, str], set[str]]:
        """The areas of each warning, by its code and message. One about no area has ""."""
        # Runs that were stored without the table name only the first 50 areas of a warning.
        rows: list[Any] = [
            {**each, "area": a} for each in self.run.warnings for a in each["areas"] or [""]
        ]
        if self.has("warnings"):
            stored = TableReader(self.scope.database, self._tables["warnings"]).frame()
            rows = plain(stored).fillna("").to_dict("records")
        found: dict[tuple[str, str], set[str]] = {}
        for row in rows:
            if not row.get("method") or row["method"] == self.series.get("method", row["method"]):
                found.setdefault((row["code"], row["message"]), set()).add(row["area"])
        return found

    @cached_property
    def _inputs(self) -> dict[str, TableInput]:
        return all_analyses()[self.run.analysis].parse(self.request).tables()

    def _read(self, table: TableInput, areas: Collection[str]) -> Iterator[pd.DataFrame]:
        source = table.source
        if isinstance(source, list):
            return iter([plain(check_table(table.frame, table.table))])
        stored, filters = stored_table(source, self.scope)[0], source.filters()
        # Other areas need not be read, unless they bear on which rows the run was given.
        may_skip = areas and not (source.top or source.adds_up or "area" in filters)
        if may_skip and any(column["name"] == "area" for column in stored.columns):
            filters["area"] = list(areas)
        reader = TableReader(self.scope.database, stored, filters)
        answer = Answer(reader, source, getattr(source, "table", ""))
        return _frames(answer.batches(), list(answer.kinds))

    def _columns(self, table: str) -> list[str]:
        return [column["name"] for column in self._tables[table].columns]

    def _reader(self, table: str, filters: Mapping[str, Sequence[str]]) -> TableReader:
        wanted = {**{key: [value] for key, value in self.series.items()}, **filters}
        known = {key: values for key, values in wanted.items() if key in self._columns(table)}
        return TableReader(self.scope.database, self._tables[table], known)

    def _listed(self, table: str) -> list[Document]:
        keys = [key for key in ("area", "name", "parent") if self.has(table, key)]
        rows: list[Document] = []
        for batch in self._reader(table, {}).batches(keys):
            rows += batch.group_by(keys, use_threads=False).aggregate([]).to_pylist()
        return [row for row in rows if row["area"] is not None]


def plain(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.astype(dict.fromkeys(frame.select_dtypes("category"), "str"))


def _frames(batches: Iterable[pa.Table], columns: Sequence[str]) -> Iterator[pd.DataFrame]:
    for batch in batches:
        yield plain(batch.select([n for n in columns if n in batch.column_names]).to_pandas())


def add_up(
    frames: Iterable[pd.DataFrame], keys: Sequence[str], sums: Sequence[str]
) -> pd.DataFrame:
    """Sum chunks over all but `keys`. A key that is blank, or that the rows lack, is ""."""

    def summed(frame: pd.DataFrame) -> pd.DataFrame:
        labels = [frame.reindex(columns=[key])[key].astype("str").fillna("") for key in keys]
        return frame.filter(list(sums)).groupby(labels).sum(min_count=1).reset_index()

    parts = [summed(frame) for frame in frames if len(frame) and sums[0] in frame]
    if not parts:
        return pd.DataFrame(columns=[*keys, *sums])
    return summed(pd.concat(parts, ignore_index=True)).dropna(subset=sums[0])


def for_all(
    frames: Iterable[pd.DataFrame], areas: Collection[str], keys: Sequence[str], sums: Sequence[str]
) -> pd.DataFrame:
    """As `add_up`, at the dates that all of the areas have. At others the sum would be short."""
    seen: dict[str, set[str]] = {}

    def noted(frame: pd.DataFrame) -> pd.DataFrame:
        for area, date in frame.reindex(columns=["area", "date"]).drop_duplicates().to_numpy():
            seen.setdefault(date, set()).add(area)
        return frame

    total = add_up(map(noted, frames), keys, sums)
    whole = [date for date, found in seen.items() if len(found) >= len(areas)]
    return total[total["date"].isin(whole)].reset_index(drop=True)
