"""The cells of a sheet or a text file, before any meaning is given to them."""

import datetime
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, zip_longest

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from censal.numerics.arrays import Ints, Mask
from censal.tabular.labels import factorize_runs, from_codes
from censal_service.files.vocabulary import is_total

_ROWS_AT_A_TIME = 8192
_DIGITS_IN_A_TABLE = 7
_SAMPLE_SIZE = 100

Row = list[str]


@dataclass(frozen=True)
class Cells:
    """A column as text, with "" for a blank."""

    raw: pa.Array
    # The cells that the file holds as numbers, whose point is therefore a decimal point.
    typed: Mask
    # The file marks them all as text, so no spreadsheet has dropped their leading zeros.
    marked_as_text: bool = False
    from_csv: bool = False
    alias: str = ""  # another name for the column, by which a hint may call it

    @cached_property
    def text(self) -> pa.Array:
        if bytes_of(self.raw).min(initial=127) > ord(" "):  # ASCII without spaces, as most are
            return self.raw
        return pc.utf8_trim_whitespace(self.raw)

    @cached_property
    def filled(self) -> Mask:
        return pc.binary_length(self.text).to_numpy() > 0

    def take(self, rows: Ints) -> "Cells":
        """The given rows, which are in order."""
        if len(rows) and rows[-1] - rows[0] + 1 == len(rows):
            run = slice(rows[0], rows[-1] + 1)
            return replace(self, raw=self.raw[run], typed=self.typed[run])
        return self.pick(rows)

    def pick(self, rows: Ints) -> "Cells":
        """The given rows, in any order."""
        return replace(self, raw=self.raw.take(rows), typed=self.typed[rows])

    @cached_property
    def sample(self) -> list[str]:
        """Some cells that are not blank, from all along the column."""
        rows = np.flatnonzero(self.filled)
        if len(rows) > _SAMPLE_SIZE:  # An even step could fall on the same age of every area.
            rows = rows[np.unique(np.random.default_rng(0).integers(len(rows), size=_SAMPLE_SIZE))]
        return self.text.take(rows).to_pylist()

    @cached_property
    def tally(self) -> Counter[str]:
        """Of the sample, leaving totals aside."""
        return Counter(cell for cell in self.sample if not is_total(cell))

    def labels(self) -> pd.Categorical:
        """The cells as categories."""
        start = self.text[:_ROWS_AT_A_TIME]
        is_shuffled = len(self.text) > len(start) and not is_ascending(start.unique())
        if is_shuffled and 2 * pc.sum(pc.not_equal(start[1:], start[:-1])).as_py() > len(start):
            codes, texts = _number_short_codes(self.text) or _number_by_hashing(self.text)
            return from_codes(codes, pd.CategoricalDtype(pd.Index(texts.to_pandas())))
        codes, distinct = factorize_runs(pd.array(self.text, dtype="str"))
        return from_codes(codes, pd.CategoricalDtype(pd.Index(distinct)))


def end_to_end(columns: list[Cells]) -> Cells:
    raw = pa.concat_arrays([cells.raw for cells in columns])
    typed = np.concatenate([cells.typed for cells in columns])
    return Cells(raw, typed, from_csv=columns[0].from_csv)


def _number_by_hashing(texts: pa.Array) -> tuple[Ints, pa.Array]:
    encoded = texts.dictionary_encode()
    return encoded.indices.to_numpy(), encoded.dictionary


def _number_short_codes(texts: pa.Array) -> tuple[Ints, pa.Array] | None:
    """Codes of equally many digits are their own positions in a table, which puts them in order."""
    width = pc.min_max(pc.binary_length(texts)).as_py()
    if not 0 < width["min"] == width["max"] <= _DIGITS_IN_A_TABLE:
        return None
    if not pc.all(pc.ascii_is_decimal(texts)).as_py():
        return None
    numbers = texts.cast(pa.int32()).to_numpy()
    row = np.full(numbers.max() + 1, -1, dtype=np.int32)
    row[numbers] = np.arange(len(numbers), dtype=np.int32)
    used = np.flatnonzero(row >= 0)
    distinct = texts.take(row[used])
    row[used] = np.arange(len(used))
    return row[numbers], distinct


@dataclass(frozen=True)
class Grid:
    columns: list[Cells]
    name: str | None = None  # of the sheet
    has_schema: bool = False  # The first row names the columns, and all the others are data.
    titles: tuple[str, ...] = ()  # those that its file keeps outside the cells

    @property
    def height(self) -> int:
        return len(self.columns[0].raw) if self.columns else 0

    def rows(self, positions: Sequence[int] | Ints) -> list[Row]:
        wanted = pa.array(positions, pa.int64())
        columns = (column.text.take(wanted).to_pylist() for column in self.columns)
        return [list(row) for row in zip(*columns, strict=True)]

    def quote(self, positions: Ints) -> list[str]:
        """The first few of these rows, each as one text."""
        return [" | ".join(filter(None, row)) for row in self.rows(positions[:5])]


def text_cells(texts: pa.Array) -> Cells:
    return Cells(texts, np.zeros(len(texts), dtype=bool))


def named_cells(
    name: str, texts: pa.Array, typed: pa.Array | None = None, alias: str = ""
) -> Cells:
    """A column under its header. Unless `typed` marks its numbers, it is all text."""
    numbers = np.zeros(len(texts), dtype=bool) if typed is None else to_mask(typed)
    raw = pa.concat_arrays([pa.array([name]), texts])
    return Cells(raw, np.append(False, numbers), typed is None, alias=alias)


def to_mask(flags: pa.Array) -> Mask:
    return flags.to_numpy(zero_copy_only=False)


def bytes_of(texts: pa.Array) -> np.ndarray:
    """The bytes of some texts, end to end. Signed."""
    _, offsets, data = texts.buffers()
    if not data or not len(texts):
        return np.zeros(0, dtype=np.int8)
    starts = np.frombuffer(offsets, np.int64 if texts.type == pa.large_string() else np.int32)
    return np.frombuffer(data, np.int8)[starts[texts.offset] : starts[texts.offset + len(texts)]]


def is_ascending(texts: pa.Array | pd.Series | pd.Index) -> bool:
    """Whether texts are in order, with no repeats. Most codes are, and need no hashing or sort."""
    texts = pa.array(texts)
    return not pc.any(pc.greater_equal(texts[:-1], texts[1:])).as_py()


def matches(texts: pa.Array, pattern: str) -> Mask:
    return to_mask(pc.match_substring_regex(texts, pattern))


def columns_of(rows: Iterable[Sequence[object]]) -> list[Cells]:
    """Columns from rows of Python values. The rows are equally long."""
    remaining, blocks = iter(rows), []
    while block := list(islice(remaining, _ROWS_AT_A_TIME)):
        blocks.append([_cells_of(values) for values in zip_longest(*block)])
    columns = []
    for parts in zip(*blocks, strict=True):
        typed = np.concatenate([part.typed for part in parts])
        raw = pa.concat_arrays([part.raw for part in parts])
        columns.append(Cells(raw, typed, marked_as_text=not typed[1:].any()))
    return columns


def _cells_of(values: Sequence[object]) -> Cells:
    typed = np.array([type(value) in (int, float) for value in values])
    return Cells(pa.array([_text_of(value) for value in values], pa.string()), typed)


def _text_of(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(value).removesuffix(".0")
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)
