"""The answer to a question, worked out by Arrow's engine a chunk at a time."""

import math
import re
from collections import deque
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
from censal_service.queries.overlaps import Overlaps
from censal_service.queries.ranges import label_tests, read_groups
from censal_service.queries.sums import summed, why_not_summed
from censal_service.store.chunks import CHUNK_ROWS
from censal_service.store.tables import TableReader

# Labels of single cells, which would keep the ages of a group apart. A user's `grade` is a key.
_MARKS = ("fallback", "adjustment", "flags")
_MARKS_OF_RESULTS = (*_MARKS, "grade", "restated", "age_ratio_reading", "sex_ratio_reading")
# Labels that are ordered by the number that they start with.
_NUMBERED = ("size_class", "parity", "birth_order", "group")


class Answer:
    """Has the `kinds`, `batches`, `page` and `frame` of a reader.

    `table` is the name of a run's table, or "" for a dataset. `left_out` has the figures that could
    not be added up, each with the reason.
    """

    def __init__(self, reader: TableReader, question: Question, table: str) -> None:
        self._reader, self._question, self._table = reader, question, table
        self.left_out: dict[str, str] = {}
        tests = label_tests(question)
        self._may_cut_ages = "age" in tests
        for name in (*tests, *(["age"] if question.age_groups else [])):
            end = "to" if getattr(question, f"{name}_from") is None else "from"
            _require([name], reader.kinds, f"{name}_{end}" if name in tests else "age_groups")
        reader.keep(tests)
        self._kinds = self._kinds_of_sums() if question.adds_up else reader.kinds
        self._order: dict[str, bool] = {}
        for name in question.sort:
            self._order.setdefault(name.removeprefix("-"), name.startswith("-"))
        for field, names in (("columns", question.columns), ("sort", self._order)):
            self._refuse_left_out(names, field)
            _require(names, self._kinds, field)
        self.kinds = {name: self._kinds[name] for name in question.columns or self._kinds}
        self._schema = plain_schema(self.kinds)

    @property
    def cautions(self) -> dict[str, str]:
        """The keys over which a sum may count a person several times, each with a sentence."""
        return self._sums[1] if self._question.adds_up else {}

    def batches(self) -> Iterator[pa.Table]:
        question = self._question
        if question.adds_up or self._order:
            # It is worked out now, so that a refusal comes before the first byte of a file.
            rows = self._whole.select(list(self.kinds))
            return (rows.slice(start, CHUNK_ROWS) for start in range(0, len(rows), CHUNK_ROWS))
        if self._may_cut_ages:  # Later areas and dates may have other groups than the first.
            deque(_first(self._reader.batches(["age"]), question.top), maxlen=0)
            self._may_cut_ages = False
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
            rows, keys = self._sums[0], _labels(kinds)
            order = order | {name: False for name in keys if name not in order}
            return _sorted(rows, order, kinds).slice(0, question.top)
        read = [*dict.fromkeys([*self.kinds, *order])]
        # Only the first rows of each chunk can be among the first of all.
        batches = self._reader.batches(read)
        if question.top:
            batches = (_sorted(rows, order, kinds).slice(0, question.top) for rows in batches)
        rows = self._joined(batches, plain_schema({name: kinds[name] for name in read}))
        return _sorted(rows, order, kinds).slice(0, question.top)

    @cached_property
    def _sums(self) -> tuple[pa.Table, dict[str, str]]:
        keys, groups = _labels(self._kinds), read_groups(self._question.age_groups)
        counts = [name for name in self._kinds if name not in keys]
        overlaps = Overlaps(self._reader, self._table, keys, counts)
        rows = summed(overlaps.batches(), keys, counts, groups)
        overlaps.refuse_sums_beside_their_parts(regroups_ages=bool(groups))
        return rows, overlaps.cautions()

    @staticmethod
    def _joined(batches: Iterable[pa.Table], schema: pa.Schema) -> pa.Table:
        return pa.concat_tables([schema.empty_table(), *(rows.cast(schema) for rows in batches)])

    def _kinds_of_sums(self) -> dict[str, Kind]:
        question, kinds = self._question, self._reader.kinds
        labels = _labels(kinds)
        _require(question.sum_by, labels, "sum_by")
        marks = {*(_MARKS_OF_RESULTS if self._table else _MARKS)}
        if self._table == "errors" and "launch" not in kinds:  # Each cell has a size of its own.
            marks.add("size_class")
        usual = [name for name in labels if name not in marks]
        keys = [*(question.sum_by or usual), *(["age"] if question.age_groups else [])]
        figures = {name: why_not_summed(name, self._table) for name in kinds if name not in labels}
        self.left_out = {name: reason for name, reason in figures.items() if reason}
        if len(self.left_out) == len(figures):
            self._refuse_left_out(figures, "sum_by")
        counts = [name for name in figures if name not in self.left_out]
        return {name: kinds[name] for name in (*keys, *counts)}

    def _refuse_left_out(self, names: Iterable[str], field: str) -> None:
        with Faults() as faults:
            for name in filter(self.left_out.__contains__, names):
                faults.add(Fault("not_summable", self.left_out[name], field=field, value=name))


def _labels(kinds: Mapping[str, Kind]) -> dict[str, Kind]:
    return {name: kind for name, kind in kinds.items() if kind is not Kind.NUMBER}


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
        if kinds[name] is Kind.AGE or (kinds[name] is Kind.TEXT and name in _NUMBERED):
            labels = pc.unique(keys[name]).drop_null().to_pylist()
            labels.sort(key=age_order if kinds[name] is Kind.AGE else _number_order)
            keys[name] = pc.index_in(keys[name], pa.array(labels, pa.string()))
    order = [(name, "descending" if falls else "ascending") for name, falls in is_falling.items()]
    return rows.take(pc.sort_indices(pa.table(keys), order))


def _number_order(label: str) -> tuple[float, str]:
    number = re.match(r"[0-9]{1,15}", label)
    return (int(number[0]) if number else math.inf, label)
