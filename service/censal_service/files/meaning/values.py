"""Read the columns of values, which agree on what a point and a comma mean."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from censal.errors import Fault, Faults, quotable
from censal.numerics.arrays import Floats, Ints, Mask
from censal.tabular.checks import PARSERS
from censal.tabular.columns import Kind
from censal_service.files.hints import Hints, doubt
from censal_service.files.meaning.fields import Field
from censal_service.files.meaning.labels import parse_labels, text_labels
from censal_service.files.meaning.measures import scale_of
from censal_service.files.numbers import WrittenNumbers
from censal_service.files.report import Report
from censal_service.files.vocabulary import COUNTS

Values = Floats | pd.Categorical

_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_MAX_WHOLE = 2**53


class ValueReader:
    """Reads `fields`. `rows` gives the position in the file of each of their cells."""

    def __init__(
        self,
        fields: Sequence[Field],
        rows: Ints,
        known: Mapping[str, Kind],
        hints: Hints,
        report: Report,
    ) -> None:
        self._fields, self._rows, self._known = fields, rows, known
        self._hints, self._report = hints, report
        numeric = (Kind.NUMBER, Kind.INTEGER)
        self._numbers = {f: WrittenNumbers(f.cells) for f in fields if self._kind(f) in numeric}
        self._shown = {f: numbers.decimal_shown() for f, numbers in self._numbers.items()}
        self._dashes = 0

    def read(self, titles: Sequence[str]) -> dict[Field, Values]:
        """A column that no analysis knows is kept as text if it cannot be read as numbers."""
        with Faults() as faults:
            values = {column: self._read(column, titles, faults) for column in self._fields}
        as_text = {c.name for c, cells in values.items() if isinstance(cells, pd.Categorical)}
        for column in self._numbers:
            if column.name in as_text:
                values[column] = text_labels(column, self._rows)
        if self._dashes and self._hints.dash == "zero":
            message = f"{self._dashes:,} dashes were read as zero."
            self._report.note("dashes", f"{message} With `dash=missing` they mean no data.")
        return values

    def _kind(self, column: Field) -> Kind:
        kind = self._known.get(column.name, Kind.NUMBER)
        return Kind.NUMBER if kind is Kind.TEXT and column.is_numeric else kind

    def _is_needed(self, column: Field) -> bool:
        return column.name in self._known or column.name in COUNTS or bool(column.hint)

    def _read(self, column: Field, titles: Sequence[str], faults: Faults) -> Values:
        kind = self._kind(column)
        if kind is Kind.TEXT:
            return text_labels(column, self._rows)
        if column not in self._numbers:
            labels = parse_labels(column, self._rows, lambda text: str(PARSERS[kind](text)))
            return labels if kind.is_label else np.asarray(labels.astype(float))
        decimal = self._decimal(column)
        if decimal is None:
            return text_labels(column, self._rows)
        dash = 0 if self._hints.dash == "zero" else np.nan
        numbers, bad, dashes = self._numbers[column].read(decimal, dash)
        if kind is Kind.INTEGER:
            bad |= (numbers > np.floor(numbers)) | (np.abs(numbers) > _MAX_WHOLE)
        if bad.any() and not self._is_needed(column):
            return text_labels(column, self._rows)
        self._complain(column, bad, decimal, faults)
        self._dashes += int(dashes.sum())
        if self._numbers[column].has_marks:
            column.decimal = decimal
        column.scale = scale = scale_of(column, titles, self._hints, self._report)
        with np.errstate(over="ignore", invalid="ignore"):
            return numbers if scale == 1 else np.round(numbers * scale, 6)

    def _decimal(self, column: Field) -> str | None:
        """From the hint; else the column itself, its like, any other column, or custom."""
        if self._hints.decimal:
            return _MARKS[self._hints.decimal]
        if self._shown[column]:
            return self._shown[column]
        position = self._numbers[column].first_in_doubt()
        if position is None:
            return "."
        alike = [other for other in self._numbers if other.name == column.name]
        for others in (alike, list(self._numbers)):
            if len(shown := {self._shown[other] for other in others} - {None}) == 1:
                return shown.pop()
        text = column.cells.text[position].as_py()
        facts = ("." if "." in text else ",", column.name in COUNTS, self._report.separator)
        likely = {self._numbers[other].decimal_likely(*facts, len(alike)) for other in alike} - {
            None
        }
        if len(likely) == 1 or not self._is_needed(column):
            return likely.pop() if len(likely) == 1 else None
        message = (
            "This mark may separate thousands or decimals, and no other number tells which. "
            "Name the file's decimal mark: `decimal=point` or `decimal=comma`."
        )
        row = int(self._rows[position]) + 1
        raise doubt("decimal", message, row=row, column=column.reference, value=text)

    def _complain(self, column: Field, bad: Mask, decimal: str, faults: Faults) -> None:
        wanted = "a whole number" if self._kind(column) is Kind.INTEGER else "a number"
        message = (
            f"Write {wanted}, with {decimal!r} as the decimal mark, or leave the cell blank. "
            "The hints `decimal`, `header_rows` and `column` change how the column is read."
        )

        def fault_at(position: int) -> Fault:
            row, value = int(self._rows[position]) + 1, column.cells.text[position].as_py()
            name = str(quotable(column.reference))
            return Fault("invalid_number", message, None, row, name, value=quotable(value))

        faults.add_each(np.flatnonzero(bad), fault_at)
