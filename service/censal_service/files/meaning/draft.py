"""A table whose columns have their roles, and whose rows are still those of its file."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from censal.numerics.arrays import Ints, Mask
from censal.vocabulary.spellings import fold
from censal_service.files.hints import Hints, ReadLimits
from censal_service.files.layout.finding import Layout
from censal_service.files.meaning.fields import Field, Role, swapped, with_role
from censal_service.files.report import Finding, Reason
from censal_service.files.sources import Origin

Labels = dict[Field, pd.Categorical]


@dataclass(frozen=True)
class Draft:
    layout: Layout
    fields: list[Field]
    hints: Hints
    origin: Origin
    limits: ReadLimits
    separator: str | None
    # A table that is headed in Censal's own words has no merged cells and no outline.
    tidy: bool = False
    findings: tuple[Finding, ...] = ()

    @cached_property
    def labels(self) -> Labels:
        return {column: column.labels for column in self.fields if column.labels is not None}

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

    def saying(self, *findings: Finding) -> "Draft":
        return replace(self, findings=tuple(dict.fromkeys((*self.findings, *findings))))

    def changing(self, changed: Mapping[Field, Field]) -> "Draft":
        return replace(self, fields=swapped(self.fields, changed))

    def take(self, positions: Ints) -> "Draft":
        """These of its rows, in any order and as often as wanted."""

        def taken(column: Field) -> Field:
            labels = column.labels
            labels = None if labels is None else labels.take(positions).remove_unused_categories()
            return column.but(cells=column.cells.pick(positions), labels=labels)

        fields = [c if c.role is Role.IGNORED else taken(c) for c in self.fields]
        return replace(self, layout=replace(self.layout, body=self.rows[positions]), fields=fields)

    def keep(self, wanted: Mask, reason: Reason) -> "Draft":
        layout = self.layout.leaving_out(reason, self.rows[~wanted])
        return replace(self, layout=layout).take(np.flatnonzero(wanted))

    def with_title(self, title: str) -> "Draft":
        return replace(self, layout=replace(self.layout, titles=[*self.layout.titles, title]))


def see_if_tidy(draft: Draft) -> Draft:
    keys = with_role(draft.fields, Role.PLACE, Role.DIMENSION)
    has_area = any(column.name == "area" for column in keys)
    is_tidy = (
        len(draft.layout.header) == 1
        and all(fold(c.title) == c.name if c.name else has_area for c in keys)
        and not any(column.title.isdecimal() for column in draft.fields)
    )
    return replace(draft, tidy=is_tidy)
