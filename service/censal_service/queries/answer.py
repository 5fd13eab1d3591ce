"""The answer to a question, worked out by Arrow's engine a chunk at a time."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from censal.errors import Fault, Faults, quotable, suggest
from censal.tabular.columns import Kind
from censal.vocabulary.ages import age_order
from censal_service.analyses.question import Question
from censal_service.arrow_types import plain_schema
from censal_service.queries.overlaps import counted_once, telling_columns
from censal_service.queries.ranges import label_tests, read_groups
from censal_service.queries.sums import summed, why_not_summed
from censal_service.store.chunks import CHUNK_ROWS
from censal_service.store.tables import TableReader


class Answer:
    """Has the `kinds`, `batches`, `page` and `frame` of a reader.

    `left_out` has the figures that could not be added up, each with the reason.
    """

    def __init__(self, reader: TableReader, question: Question, table: str) -> None:
        self._reader, self._question, self._table = reader, question, table
        self.left_out: dict[str, str] = {}
        tests = label_tests(question)
        for name in (*tests, *(["age"] if question.age_groups else [])):
            _require([name], reader.kinds, "age_groups" if name not in tests else f"{name}_from")
        reader.keep(tests)
        self._kinds = self._kinds_of_sums() if question.adds_up else reader.kinds
        self._order = {name.removeprefix("-"): name.startswith("-") for name in question.sort}
        for field, names in (("columns", question.columns), ("sort", self._order)):
            self._refuse_left_out(names, field)
            _require(names, self._kinds, field)
        self.kinds = {name: self._kinds[name] for name in question.columns or self._kinds}
        self._schema = plain_schema(self.kinds)

    def batches(self) -> Iterator[pa.Table]:
        question = self._question
        if question.adds_up or self._order:
            # It is worked out now, so that a refusal comes before the first byte of a file.
            rows = self._whole.select(list(self.kinds))
            return (rows.slice(start, CHUNK_ROWS) for start in range(0, len(rows), CHUNK_ROWS))
        return _first(self._reader.batches(list(self.kinds)), question.top)

    def page(self, start: int, limit: int) -> tuple[pa.Table, int | None]:
        """Up to `limit` rows from position `start` on, and the position of the next, if any."""
        if not (self._question.adds_up or self._order or self._question.top):
            rows, following = self._reader.page(start, limit)
            return rows.select(list(self.kinds)), following
        rows = self._joined(_first(self.batches(), start + limit + 1), self._schema)
        return rows.slice(start, limit), start + limit if len(rows) > start + limit else None

    def frame(self) -> pd.DataFrame:
        return pa.concat_tables([*self.batches()] or [self._schema.empty_table()]).to_pandas()

    @cached_property
    def _whole(self) -> pa.Table:
        question, kinds, order = self._question, self._kinds, self._order
        if question.adds_up:
            keys = {name: kind for name, kind in kinds.items() if kind is not Kind.NUMBER}
            groups = read_groups(question.age_groups) if question.age_groups else []
            read = [*dict.fromkeys([*kinds, *telling_columns(self._table, self._reader.kinds)])]
            parts = counted_once(self._reader.batches(read), self._table, keys)
            rows = summed(parts, keys, [*kinds][len(keys) :], groups)
            order = order | {name: False for name in keys if name not in order}
            return _sorted(rows, order, kinds).slice(0, question.top)
        read = [*dict.fromkeys([*self.kinds, *order])]
        # Only the first rows of each chunk can be among the first of all.
        batches = self._reader.batches(read)
        if question.top:
            batches = (_sorted(rows, order, kinds).slice(0, question.top) for rows in batches)
        rows = self._joined(batches, plain_schema({name: kinds[name] for name in read}))
        return _sorted(rows, order, kinds).slice(0, question.top)

    @staticmethod
    def _joined(batches: Iterable[pa.Table], schema: pa.Schema) -> pa.Table:
        return pa.concat_tables([schema.empty_table(), *(rows.cast(schema) for rows in batches)])

    def _kinds_of_sums(self) -> dict[str, Kind]:
        question, kinds = self._question, self._reader.kinds
        labels = {name: kind for name, kind in kinds.items() if kind is not Kind.NUMBER}
        _require(question.sum_by, labels, "sum_by")
        # The marks of single cells would keep the ages apart.
        usual = [name for name in labels if name not in ("fallback", "adjustment", "flags")]
        keys = [*(question.sum_by or usual), *(["age"] if question.age_groups else [])]
        figures = {n: why_not_summed(n, kind) for n, kind in kinds.items() if kind is Kind.NUMBER}
        self.left_out = {name: reason for name, reason in figures.items() if reason}
        if len(self.left_out) == len(figures):
            self._refuse_left_out(figures, "sum_by")
        counts = [name for name in figures if name not in self.left_out]
        return {name: kinds[name] for name in (*keys, *counts)}

    def _refuse_left_out(self, names: Iterable[str], field: str) -> None:
        with Faults() as faults:
            for name in filter(self.left_out.__contains__, names):
                faults.add(Fault("not_summable", self.left_out[name], field=field, value=name))


def _require(names: Iterable[str], kinds: Mapping[str, Kind], field: str) -> None:
    with Faults() as faults:
        for name in names:
            if name not in kinds:
                message = f"No such column.{suggest(name, kinds)} Use any of: {', '.join(kinds)}."
                faults.add(Fault("unknown_column", message, field=field, value=quotable(name)))


def _first(batches: Iterable[pa.Table], count: int | None) -> Iterator[pa.Table]:
    for rows in batches:
        yield rows.slice(0, count)
        if count is not None and (count := count - len(rows)) <= 0:
            return


def _sorted(rows: pa.Table, is_falling: Mapping[str, bool], kinds: Mapping[str, Kind]) -> pa.Table:
    """Ties keep their order, blanks come last, and 5-9 comes before 10-14."""
    keys = {}
    for name in is_falling:
        keys[name] = rows[name].cast(pa.string()) if kinds[name].is_label else rows[name]
        if kinds[name] is Kind.AGE:
            ages = sorted(pc.unique(keys[name]).drop_null().to_pylist(), key=age_order)
            keys[name] = pc.index_in(keys[name], pa.array(ages, pa.string()))
    order = [(name, "descending" if falls else "ascending") for name, falls in is_falling.items()]
    return rows.take(pc.sort_indices(pa.table(keys), order))
