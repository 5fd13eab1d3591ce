"""Check a user's table against its declaration, a column at a time.

A checked table has only the declared columns. Labels are categories in their natural order,
numbers are float64, and the index numbers the user's rows from 0, so that later checks can
point at them.
"""

import datetime
import re
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api.extensions import ExtensionArray

from censal.errors import Fault, Faults, one_of, quotable
from censal.numerics.arrays import Floats, Ints, Mask
from censal.tabular.columns import Column, Kind, Table
from censal.tabular.frames import frame_of
from censal.tabular.labels import factorize_runs, from_codes, label_type, take_labels
from censal.vocabulary.ages import age_order, age_parser, parse_age
from censal.vocabulary.dates import date_parser, parse_date
from censal.vocabulary.spellings import MAX_TEXT_LENGTH, parse_sex, parse_text, sex_parser

_Parsed = pd.Categorical | Floats

_PLAIN_TEXT = "[!-~¡-ž]([ -~¡-ž]*[!-~¡-ž])?"
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9][0-9]{0,2}\.[0-9]{3}")
_PLAIN_NUMBERS = {"integer", "floating", "mixed-integer-float"}
# With fewer values than this, looking for a short cut costs more than it saves.
_MANY = 256


def check_table(
    frame: pd.DataFrame | None, table: Table, faults: Faults | None = None
) -> pd.DataFrame:
    """Return the checked form of a table that must have rows.

    Faults are raised at once, unless `faults` is given to gather those of several tables.
    """
    if faults is None:
        with Faults() as own:
            return check_table(frame, table, own)
    if frame is None or len(frame) == 0:
        faults.add(Fault("empty_table", "Give at least one row.", table.name))
        return pd.DataFrame()

    frame = _numbered(frame)
    checked: dict[str, _Parsed] = {}
    readable = np.ones(len(frame), dtype=bool)
    for column in table.columns:
        if column.name in frame and (column.required or _has_values(frame[column.name])):
            checked[column.name], bad = _check_column(frame[column.name], column, table, faults)
            if column.name in table.keys:
                readable &= ~bad
        elif column.required:
            faults.add(_missing_column(frame, column, table))
            readable[:] = False
    if "area" not in checked and _has_parent_for_area(frame, table):
        message = "This table names an area, or a parent, in the column `area`. Rename the column."
        faults.add(Fault("missing_column", message, table.name, column="parent"))
    result = frame_of(checked) if checked else pd.DataFrame({}, index=frame.index)
    if not _is_in_strict_order([checked[key] for key in table.keys if key in checked]):
        is_finer = any(key in frame and key not in table.keys for key in ("sex", "age"))
        _check_unique(result if readable.all() else result[readable], table, faults, is_finer)
    return result


def _numbered(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its rows numbered from 0, and the first of any columns of one name."""
    if not frame.columns.is_unique:
        frame = frame.loc[:, ~frame.columns.duplicated()]
    numbers = pd.RangeIndex(len(frame))
    return frame if frame.index.identical(numbers) else frame.set_axis(numbers)


def _has_values(cells: pd.Series) -> bool:
    return not pd.isna(cells.array).all()


def check_optional_table(
    frame: pd.DataFrame | None, table: Table, faults: Faults | None = None
) -> pd.DataFrame | None:
    """As `check_table`, but a table that is absent or has no rows gives None."""
    return None if frame is None or len(frame) == 0 else check_table(frame, table, faults)


def labels_of(frame: pd.DataFrame, name: str) -> pd.Series:
    """A checked label column in which blanks, or all rows if it is absent, read as ""."""
    if name not in frame:
        blank = from_codes(np.zeros(len(frame), dtype=np.int8), label_type([""]))
        return pd.Series(blank, frame.index, name=name)
    cells = frame[name]
    if pd.isna(cells.array).any():
        return cells.cat.set_categories(["", *cells.cat.categories]).fillna("")
    return cells


def refuse_cells(
    frame: pd.DataFrame, table: str, column: str, bad: ArrayLike, code: str, message: str
) -> None:
    """Raise a fault for each `bad` cell of a checked table, which blames the row's area."""
    if np.any(bad):
        with Faults() as faults:
            areas = labels_of(frame, "area")
            faults.add_cells(table, frame[column], bad, code, message, areas=areas)


def _parse_choice(choices: tuple[str, ...], value: object) -> str:
    text = str(value).strip().casefold()
    if text not in choices:
        raise ValueError(one_of(text, choices))
    return text


def _parse_number(value: object) -> float:
    text = str(value).strip()
    if isinstance(value, str) and _THOUSANDS_OR_DECIMALS.fullmatch(text):
        raise ValueError("This point may mark thousands or decimals. Send a number, not text.")
    if not _NUMBER.fullmatch(text):
        raise ValueError("Write a number such as 1234.5, with no separator of thousands.")
    return float(text)


def _parse_boolean(value: object) -> float:
    text = str(value).strip().casefold()
    if text not in ("true", "false", "1", "0", "1.0", "0.0"):
        raise ValueError("Write true or false.")
    return float(text in ("true", "1", "1.0"))


PARSERS: dict[Kind, Callable[[object], str | float]] = {
    Kind.TEXT: parse_text,
    Kind.DATE: parse_date,
    Kind.SEX: parse_sex,
    Kind.AGE: parse_age,
    Kind.NUMBER: _parse_number,
    Kind.INTEGER: _parse_number,
    Kind.BOOLEAN: _parse_boolean,
}


def _check_column(
    cells: pd.Series, column: Column, table: Table, faults: Faults
) -> tuple[_Parsed, Mask]:
    """Return the parsed column, and which of its cells are at fault."""
    parsed: _Parsed | None = _plain_numbers(cells, column)
    problems: dict[str, Mask] = {}
    if parsed is None:
        parsed, problems = _parse_distinct(cells, column)
    bad = np.zeros(len(cells), dtype=bool)
    for message, affected in problems.items():
        faults.add_cells(table.name, cells, affected, f"invalid_{column.kind}", message)
        bad |= affected
    if not column.blanks:
        blank = pd.isna(parsed) & ~bad
        message = "Give a value, or leave the row out. A blank is not read as zero."
        faults.add_cells(
            table.name,
            cells,
            blank,
            "missing",
            "Give a value." if column.kind.is_label else message,
        )
        bad |= blank
    if isinstance(parsed, np.ndarray):
        _check_range(cells, parsed, column, table, faults)
    return parsed, bad


def _plain_numbers(cells: pd.Series, column: Column) -> Floats | None:
    """The usual case, a column that already holds numbers, needs no parsing."""
    if column.kind not in (Kind.NUMBER, Kind.INTEGER):
        return None
    if pd.api.types.infer_dtype(cells) not in _PLAIN_NUMBERS:
        return None
    try:
        return cells.to_numpy(np.float64, copy=True, na_value=np.nan)
    except OverflowError:
        return None


def _parse_distinct(cells: pd.Series, column: Column) -> tuple[_Parsed, dict[str, Mask]]:
    """Parse each distinct value once. Return the column, and the cells behind each complaint."""
    codes, found = _factorize(cells, column.kind)
    is_free_text = column.kind is Kind.TEXT and not column.choices
    if is_free_text and len(found) >= _MANY and (plain := _plain_labels(found)) is not None:
        return take_labels(plain, codes), {}
    distinct = found.tolist()
    parse = _parser_for(column, distinct)
    values: list[str | float | None] = []
    complaints: dict[str, list[int]] = {}
    for code, value in enumerate(distinct):
        try:
            if isinstance(value, _NotAValue):
                raise ValueError(f"Give one {'text' if column.kind.is_label else column.kind}.")
            values.append(None if isinstance(value, str) and not value.strip() else parse(value))
        except ValueError as error:
            values.append(None)
            complaints.setdefault(str(error), []).append(code)
    problems = {message: np.isin(codes, wrong) for message, wrong in complaints.items()}

    if not column.kind.is_label:
        return np.array([*values, None], dtype=np.float64)[codes], problems  # -1 is a blank.
    key = age_order if column.kind is Kind.AGE else None
    texts = sorted({value for value in values if isinstance(value, str)}, key=key)
    ranks: dict[object, int] = {text: rank for rank, text in enumerate(texts)}
    labels = from_codes(np.array([ranks.get(v, -1) for v in values], np.intp), label_type(texts))
    return take_labels(labels, codes), problems


def _factorize(cells: pd.Series, kind: Kind) -> tuple[Ints, ExtensionArray | np.ndarray]:
    """Each cell's position among the distinct values, or -1 for a blank; and those values."""
    if cells.dtype == object:
        objects = cells.to_numpy()
        if pd.api.types.infer_dtype(objects) != "string":
            objects = np.fromiter((_hashable(cell, kind) for cell in objects), dtype=object)
        return pd.factorize(objects)
    values = cells.array
    if cells.dtype != "str" or len(values) < _MANY or values[0] != values[1]:
        return values.factorize()
    return factorize_runs(values)


def _plain_labels(distinct: ExtensionArray | np.ndarray) -> pd.Categorical | None:
    """The values as labels, if `parse_text` would leave each as it is, as with most codes."""
    texts = pd.Index(distinct)
    if isinstance(texts, pd.CategoricalIndex):
        texts = texts.astype(texts.categories.dtype)
    if texts.dtype != "str" or texts.str.len().max() > MAX_TEXT_LENGTH:
        return None
    are_codes = texts.str.isalnum().all() and texts.str.isascii().all()
    if not (are_codes or texts.str.fullmatch(_PLAIN_TEXT).all()):
        return None
    in_order, order = texts.sort_values(return_indexer=True)
    return from_codes(np.argsort(order, kind="stable"), pd.CategoricalDtype(in_order))


def _parser_for(column: Column, distinct: Iterable[object]) -> Callable[[object], str | float]:
    """What `M`, `Over 84` and `01/04/2020` mean depends on the rest of their column."""
    if column.choices:
        return partial(_parse_choice, column.choices)
    if column.kind is Kind.SEX:
        return sex_parser(distinct)
    if column.kind is Kind.AGE:
        return age_parser(distinct)
    return date_parser(distinct) if column.kind is Kind.DATE else PARSERS[column.kind]


class _NotAValue:
    """Stands for a cell such as a list, or `true` where it would pass for the number 1."""


_NOT_A_VALUE = _NotAValue()


def _hashable(cell: object, kind: Kind) -> object:
    if isinstance(cell, bool | np.bool_):
        return cell if kind is Kind.BOOLEAN else _NOT_A_VALUE
    if isinstance(cell, str | datetime.date) or cell is None or pd.api.types.is_scalar(cell):
        return cell
    return _NOT_A_VALUE


def _check_range(
    cells: pd.Series, numbers: np.ndarray, column: Column, table: Table, faults: Faults
) -> None:
    too_low = f"Must be at least {column.minimum:g}. {column.advice}".strip()
    if column.minimum == 0:
        too_low = "Must not be negative."
    too_high = f"Must be at most {column.maximum:g}. {column.advice}".strip()
    faults.add_cells(table.name, cells, numbers < column.minimum, "out_of_range", too_low)
    faults.add_cells(table.name, cells, numbers > column.maximum, "out_of_range", too_high)
    if column.kind is Kind.INTEGER:
        fractional = numbers > np.floor(numbers)
        faults.add_cells(table.name, cells, fractional, "invalid_integer", "Give a whole number.")


def _has_parent_for_area(frame: pd.DataFrame, table: Table) -> bool:
    """Rows meant for one parent would otherwise be taken to hold for all areas."""
    declared = {column.name: column for column in table.columns}
    area_is_optional = "area" in declared and not declared["area"].required
    ignored = "parent" in frame and "parent" not in declared
    return area_is_optional and ignored and bool(frame["parent"].notna().any())


def _missing_column(frame: pd.DataFrame, column: Column, table: Table) -> Fault:
    declared = {other.name for other in table.columns}
    unused = [str(quotable(name)) for name in frame.columns if name not in declared]
    found = f" Columns that were not recognised: {', '.join(unused[:10])}." if unused else ""
    message = f"Add the column {column.name!r}. {column.description}{found}"
    return Fault("missing_column", message, table.name, column=column.name)


def _is_in_strict_order(columns: list[_Parsed]) -> bool:
    """Rows sorted by their labels, as most are, can be told apart without hashing them."""
    if not columns:
        return False
    rises, ties = np.zeros(len(columns[0]) - 1, bool), np.ones(len(columns[0]) - 1, bool)
    for cells in columns:
        if not isinstance(cells, pd.Categorical):
            return False
        rises |= ties & (cells.codes[1:] > cells.codes[:-1])
        ties &= cells.codes[1:] == cells.codes[:-1]
    return bool(rises.all())


def _check_unique(frame: pd.DataFrame, table: Table, faults: Faults, is_finer: bool) -> None:
    """`is_finer` if the rows came with a sex or an age that this table does not take."""
    if not table.keys or len(frame) < 2:
        return
    keys = [key for key in table.keys if key in frame]
    if not keys:
        message = f"Give one row, or tell the rows apart by {' or '.join(table.keys)}."
        faults.add(Fault("duplicate_row", message, table.name, row=2))
        return
    repeated = np.flatnonzero(frame.duplicated(keys))
    if len(repeated) == 0:
        return
    rows = frame.index.to_series()
    first = rows.groupby([frame[key] for key in keys], dropna=False).transform("first")
    advice = "Keep one of the two."
    if is_finer:
        advice = "Combine the sexes or ages that this table does not tell apart."

    def fault_at(position: int) -> Fault:
        row = frame.iloc[position]
        same = " and ".join(f"{key} {quotable(row[key])!r}" for key in keys)
        message = f"Row {first.iloc[position] + 1} already has {same}. {advice}"
        number, value = int(rows.iloc[position]) + 1, quotable(row[keys[0]])
        return Fault("duplicate_row", message, table.name, number, keys[0], value=value)

    faults.add_each(repeated, fault_at)
