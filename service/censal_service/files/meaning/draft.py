"""A table whose columns have their roles, and whose rows are still those of its file."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from censal.numerics.arrays import Ints
from censal.vocabulary.spellings import fold
from censal_service.files.hints import Hints, ReadLimits
from censal_service.files.layout.finding import Layout
from censal_service.files.meaning.fields import Field, Role, with_role
from censal_service.files.report import Reason, Report
from censal_service.files.sources import Origin

Labels = dict[Field, pd.Categorical]


@dataclass(frozen=True)
class Draft:
    layout: Layout
    fields: list[Field]
    hints: Hints
    origin: Origin
    limits: ReadLimits
    report: Report
    # A table that is headed in Censal's own words has no merged cells and no outline.
    tidy: bool
    labels: Labels = field(default_factory=dict)  # the cells of the columns that are no figures

    @property
    def rows(self) -> Ints:
        """The position of each row in the file."""
        return self.layout.body

    @property
    def values(self) -> list[Field]:
        return with_role(self.fields, Role.VALUE)

    @property
    def captions(self) -> list[str]:
        """Its titles, and the labels that are the same in every row, as an indicator's name is."""
        constants = [
            cells.categories[0]
            for column, cells in self.labels.items()
            if column.role is Role.LABEL and len(cells.categories) == 1
            if not (self.tidy and column.name)
        ]
        return [*self.layout.inherited, *self.layout.titles, *constants]

    def named(self, name: str) -> Field | None:
        return next((column for column in self.labels if column.name == name), None)

    def take(self, positions: Ints) -> "Draft":
        """These of its rows, in any order and as often as wanted."""
        fields = {
            c: replace(c, cells=c.cells.pick(positions))
            for c in self.fields
            if c in self.labels or c.role is not Role.IGNORED
        }
        labels = {
            fields[column]: cells.take(positions).remove_unused_categories()
            for column, cells in self.labels.items()
        }
        layout = replace(self.layout, body=self.rows[positions])
        return replace(
            self, layout=layout, fields=[fields.get(c, c) for c in self.fields], labels=labels
        )

    def keep(self, wanted: np.ndarray, reason: Reason) -> "Draft":
        left_out = self.layout.left_out
        gone = np.union1d(left_out.get(reason, self.rows[:0]), self.rows[~wanted])
        draft = self.take(np.flatnonzero(wanted))
        return replace(draft, layout=replace(draft.layout, left_out=left_out | {reason: gone}))

    def with_title(self, title: str) -> "Draft":
        return replace(self, layout=replace(self.layout, titles=[*self.layout.titles, title]))


def is_tidy(fields: list[Field], layout: Layout) -> bool:
    keys = with_role(fields, Role.PLACE, Role.DIMENSION)
    has_area = any(column.name == "area" for column in keys)
    return (
        len(layout.header) == 1
        and all(fold(c.title) == c.name if c.name else has_area for c in keys)
        and not any(column.title.isdecimal() for column in fields)
    )
