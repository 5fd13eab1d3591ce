"""Lay a table out with a column for each date."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from censal.errors import Fault, InputError
from censal.tabular.columns import Kind
from censal_service.arrow_types import plain_schema
from censal_service.files.exports.xlsx_export import MAX_COLUMNS

Batches = Callable[[], Iterator[pa.Table]]

_ALWAYS_KEYS = ("area", "name", "parent", "sex", "age")
_MAX_BLOCK_CELLS = 50_000_000


def widen(kinds: Mapping[str, Kind], stored: Batches) -> tuple[dict[str, Kind], Batches]:
    """The columns and rows of the wide layout.

    Headers read `births 2030-07-01`, or just the date where there is only `population`.
    """

    def batches() -> Iterator[pa.Table]:
        return (batch.cast(plain_schema(kinds)) for batch in stored())

    if kinds.get("date") is not Kind.DATE:
        raise _refusal("This table has no dates to make columns of.")
    survey = _survey(kinds, batches)
    if "date" in survey.with_blanks:
        raise _refusal("Some rows of this table have no date.")
    # A label that is blank in some rows, such as `fallback`, is a remark on a figure.
    remarks = survey.with_blanks - set(_ALWAYS_KEYS)
    spread = [n for n in kinds if n in survey.filled and (n in remarks or not kinds[n].is_label)]
    keys = [name for name in kinds if name != "date" and name not in spread]
    if survey.dates and not spread:
        raise _refusal("This table has no figures to put under its dates.")
    width = len(keys) + len(spread) * len(survey.dates)
    if width > MAX_COLUMNS or survey.largest_block * len(kinds) > _MAX_BLOCK_CELLS:
        raise _refusal("This table is too large to lay out by date. Filter it by date or area.")
    headers = {
        (name, date): date if spread == ["population"] else f"{name} {date}"
        for name in spread
        for date in survey.dates
    }

    def wide_batches() -> Iterator[pa.Table]:
        for block in _blocks(batches(), survey.in_order):
            yield from _pivot(block, keys, headers)

    spread_kinds = {header: kinds[name] for (name, _), header in headers.items()}
    return {name: kinds[name] for name in keys} | spread_kinds, wide_batches


def _refusal(message: str) -> InputError:
    advice = " Use the long layout."
    return InputError(Fault("invalid_layout", message + advice, field="layout", value="wide"))


@dataclass(frozen=True)
class _Survey:
    dates: list[str]
    filled: set[str]  # columns with some value
    with_blanks: set[str]
    in_order: bool  # of area, so that a few areas can be laid out at a time
    largest_block: int


def _survey(kinds: Mapping[str, Kind], batches: Batches) -> _Survey:
    dates: set[str] = set()
    filled: set[str] = set()
    with_blanks: set[str] = set()
    in_order, last_area, sizes = "area" in kinds, "", [0]
    for batch in filter(len, batches()):
        sizes.append(len(batch))
        dates.update(pc.unique(batch["date"]).drop_null().to_pylist())
        filled.update(name for name in kinds if batch[name].null_count < len(batch))
        with_blanks.update(name for name in kinds if batch[name].null_count)
        if in_order:
            areas = pa.chunked_array([[last_area], *pc.fill_null(batch["area"], "").chunks])
            in_order = pc.all(pc.less_equal(areas[:-1], areas[1:])).as_py()
            last_area = areas[-1].as_py()
    largest_block = max(sizes) if in_order else sum(sizes)
    return _Survey(sorted(dates), filled, with_blanks, in_order, largest_block)


def _blocks(batches: Iterator[pa.Table], in_order: bool) -> Iterator[pa.Table]:
    """Regroup batches so that no area is split between two."""
    held: list[pa.Table] = []
    for batch in filter(len, batches):
        if in_order:
            areas = pc.fill_null(batch["area"], "")
            if last_starts := pc.index(areas, areas[-1]).as_py():
                yield pa.concat_tables([*held, batch[:last_starts]])
                held, batch = [], batch[last_starts:]
        held.append(batch)
    if held:
        yield pa.concat_tables(held)


def _pivot(
    block: pa.Table, keys: list[str], headers: Mapping[tuple[str, str], str]
) -> Iterator[pa.Table]:
    labels = block.select([*keys, "date"]).to_pandas(strings_to_categorical=True)
    # Rows that agree on every label, and on the date too, each keep a line of their own.
    repeat = labels.groupby([*keys, "date"], dropna=False, sort=False).cumcount()
    by = [*(labels[key] for key in keys), repeat]
    line = labels.groupby(by, dropna=False, sort=False).ngroup().to_numpy()
    first_rows = np.unique(line, return_index=True)[1]
    rows_at = labels.groupby("date").indices
    step = max(1, 2_000_000 // len(headers))
    for start in range(0, len(first_rows), step):
        first = first_rows[start : start + step]
        columns = {key: block[key].take(first) for key in keys}
        for (name, date), header in headers.items():
            rows = np.asarray(rows_at.get(date, []), dtype=np.intp)
            rows = rows[(line[rows] >= start) & (line[rows] < start + step)]
            source = np.full(len(first), -1)
            source[line[rows] - start] = rows
            columns[header] = block[name].take(pa.array(source, mask=source < 0))
        yield pa.table(columns)
