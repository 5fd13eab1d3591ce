"""A table that was read: from one part of an upload, or from all of them."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from censal.numerics.arrays import Floats
from censal.tabular.columns import MAX_COUNT, Kind
from censal.tabular.labels import used_labels
from censal.vocabulary.ages import age_order
from censal_service.files.catalogue import known_columns
from censal_service.files.grid import is_ascending
from censal_service.files.report import Report
from censal_service.files.sources import Origin


class Reading(NamedTuple):
    """A table in Censal's vocabulary, and the account of how it was read."""

    frame: pd.DataFrame
    report: Report

    @property
    def kinds(self) -> dict[str, Kind]:
        return {name: _kind_of(self.frame[name]) for name in self.frame.columns}


@dataclass(eq=False)
class Part:
    """One file, sheet or block; or the version of a dataset that is being added to."""

    frame: pd.DataFrame
    report: Report
    origin: Origin
    main: str | None  # the measure that it is about
    classes: list[str] = field(default_factory=list)  # labels that divide an area's people
    stub: tuple[str, ...] = ()  # the headers over its areas

    def labels(self, name: str) -> set[str]:
        return (
            set(used_labels(self.frame[name]).categories.tolist()) if name in self.frame else set()
        )

    @property
    def figures(self) -> Floats:
        """The main measure, with zero for a blank."""
        if self.main is None or self.frame[self.main].dtype != float:
            return np.zeros(len(self.frame))
        return np.nan_to_num(self.frame[self.main].to_numpy().clip(-MAX_COUNT, MAX_COUNT))


def with_labels_in_order(frame: pd.DataFrame) -> pd.DataFrame:
    """The table with only the labels that it uses, in the order that analyses keep them in."""
    ordered = {}
    for name in frame.select_dtypes("category").columns:
        labels = used_labels(frame[name])
        if name == "age":
            ages = pd.Index(sorted(labels.categories, key=age_order), dtype="str")
            labels = labels.set_categories(ages)
        elif not is_ascending(labels.categories):
            texts, order = labels.categories.sort_values(return_indexer=True)
            rank = np.full(len(order) + 1, -1, dtype=labels.codes.dtype)
            rank[order] = np.arange(len(order))
            labels = pd.Categorical.from_codes(rank[labels.codes], texts, validate=False)
        ordered[name] = labels
    return frame.assign(**ordered)


def _kind_of(cells: pd.Series) -> Kind:
    usual = Kind.TEXT if cells.dtype == "category" else Kind.NUMBER
    kind = known_columns().get(str(cells.name), usual)
    return kind if kind.is_label == usual.is_label else usual
