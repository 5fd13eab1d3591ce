"""Read the columns of values, which agree on what a point and a comma mean."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from censal.errors import Fault, Faults, quotable
from censal.numerics.arrays import Mask
from censal.tabular.checks import PARSERS
from censal.tabular.columns import Kind
from censal.vocabulary.spellings import fold
from censal_service.files import vocabulary as vocab
from censal_service.files.catalogue import known_columns
from censal_service.files.hints import doubt
from censal_service.files.meaning.draft import Draft
from censal_service.files.meaning.fields import Field
from censal_service.files.meaning.labels import parse_labels, text_labels
from censal_service.files.numbers import WrittenNumbers
from censal_service.files.report import note, warning
from censal_service.files.vocabulary import COUNTS

_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_MAX_WHOLE = 2**53
UNITS = {"thousands": (vocab.IN_THOUSANDS, 1000), "millions": (vocab.IN_MILLIONS, 1_000_000)}


def read_figures(draft: Draft) -> Draft:
    """A column that no analysis knows is kept as text if it cannot be read as numbers."""
    reader = _Reader(draft)
    with Faults() as faults:
        read = {column: reader.read(column, faults) for column in draft.values}
    changed = {column: made for column, (made, _) in read.items()}
    as_text = {c.name for c in changed.values() if isinstance(c.figures, pd.Categorical)}
    for column, made in changed.items():
        if column.name in as_text and not isinstance(made.figures, pd.Categorical):
            changed[column] = made.but(figures=text_labels(column, draft.rows))
    if (dashes := sum(count for _, count in read.values())) and draft.hints.dash == "zero":
        message = f"{dashes:,} dashes were read as zero."
        draft = draft.saying(note("dashes", f"{message} With `dash=missing` they mean no data."))
    return draft.changing(changed)


def multiply_counts(draft: Draft) -> Draft:
    """By the hint `scale`, or by the thousands or millions that a title or a header speaks of."""
    in_titles = _units_in(draft.captions)
    changed, findings = {}, []
    for column in draft.values:
        if column.name not in COUNTS or not isinstance(column.figures, np.ndarray):
            continue
        scale, said = draft.hints.scale, in_titles | _units_in([column.title])
        if not scale and (unit := next((unit for unit in UNITS if unit in said), None)):
            scale = UNITS[unit][1]
            message = f"The file says that it is in {unit}, so counts were multiplied by"
            findings += [
                warning(unit, f"{message} {scale:,}. With `scale=1` they stay as they are.")
            ]
        if scale and scale != 1:
            with np.errstate(over="ignore", invalid="ignore"):
                changed[column] = column.but(figures=(column.figures * scale).round(6), scale=scale)
    return draft.changing(changed).saying(*findings)


def _units_in(texts: Sequence[str]) -> set[str]:
    return {unit for unit, (words, _) in UNITS.items() if any(words.search(fold(t)) for t in texts)}


class _Reader:
    def __init__(self, draft: Draft) -> None:
        self._rows, self._hints, self._separator = draft.rows, draft.hints, draft.separator
        self._known, numeric = known_columns(), (Kind.NUMBER, Kind.INTEGER)
        self._numbers = {
            c: WrittenNumbers(c.cells) for c in draft.values if self._kind(c) in numeric
        }
        self._shown = {c: numbers.decimal_shown() for c, numbers in self._numbers.items()}

    def _kind(self, column: Field) -> Kind:
        kind = self._known.get(column.name, Kind.NUMBER)
        return Kind.NUMBER if kind is Kind.TEXT and column.is_numeric else kind

    def _is_needed(self, column: Field) -> bool:
        return column.name in self._known or column.name in COUNTS or bool(column.hint)

    def read(self, column: Field, faults: Faults) -> tuple[Field, int]:
        """The column with its figures, and how many of them were dashes."""
        kind = self._kind(column)
        if kind is not Kind.TEXT and column not in self._numbers:
            labels = parse_labels(column, self._rows, lambda text: str(PARSERS[kind](text)))
            return column.but(
                figures=labels if kind.is_label else np.asarray(labels.astype(float))
            ), 0
        if kind is not Kind.TEXT and (decimal := self._decimal(column)):
            dash = 0 if self._hints.dash == "zero" else np.nan
            numbers, bad, dashes = self._numbers[column].read(decimal, dash)
            if kind is Kind.INTEGER:
                bad |= (numbers > np.floor(numbers)) | (np.abs(numbers) > _MAX_WHOLE)
            if self._is_needed(column) or not bad.any():
                self._complain(column, bad, decimal, faults)
                shown = decimal if self._numbers[column].has_marks else None
                return column.but(figures=numbers, decimal=shown), int(dashes.sum())
        return column.but(figures=text_labels(column, self._rows)), 0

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
        facts = ("." if "." in text else ",", column.name in COUNTS, self._separator)
        likely = {self._numbers[other].decimal_likely(*facts, len(alike)) for other in alike}
        likely.discard(None)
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
