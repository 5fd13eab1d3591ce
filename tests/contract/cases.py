"""Seeded requests for any declared analysis: its example, with as many areas as are wanted."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from censal.errors import InputError
from censal.vocabulary.dates import parse_date
from censal_service.analyses import all_analyses
from censal_service.analyses.declaration import Analysis
from censal_service.queries.sums import COUNTS
from tests.contract.needs import NEEDS

_AREA_COLUMNS = ("area", "from_area", "to_area", "origin", "destination")


@dataclass(frozen=True)
class Case:
    analysis: Analysis
    fields: dict
    tables: dict  # by their path in the request

    @classmethod
    def of(cls, analysis, copies=4, **fields):
        """Each of the example's areas comes `copies` times, in different sizes."""
        fields = {**analysis.example, **fields}
        given = analysis.parse(fields).tables()
        frames = {path: _typed(table.frame) for path, table in given.items()}
        sizes = np.random.default_rng(0).integers(1, 6, copies)
        by_area = any("area" in frame for frame in frames.values())
        for path, frame in frames.items():
            declared = {column.name for column in given[path].table.columns}
            if not by_area and "area" in declared and not path.startswith(("standard", "controls")):
                frame = frame.assign(area="A")
            has_areas = len(frame.filter(_AREA_COLUMNS).columns) and path != "controls"
            frames[path] = _copies(frame, sizes) if has_areas else _times(frame, sizes.sum())
        return cls(analysis, fields, frames)

    @property
    def main(self):
        """The path of the table that holds the areas."""
        if "population" in self.tables:
            return "population"
        return next(
            path for path in self.analysis.input_tables() | self.tables if path in self.tables
        )

    def takes(self, field):
        return field in self.analysis.request.model_fields

    def asking(self, **fields):
        return replace(
            self,
            fields=self.fields | fields,
            tables={p: t for p, t in self.tables.items() if p not in fields},
        )

    def having(self, tables):
        return replace(self, tables=self.tables | tables)

    def run(self):
        request = self.analysis.parse(self.fields)
        for path, table in request.tables().items():
            table.frame = self.tables.get(path, table.frame)
        return self.analysis.compute(request)

    def run_or_refusal(self):
        """The result, or None if the request is refused for a cause that the user can mend."""
        with suppress(InputError):
            return self.run()


def examples():
    """Each analysis's route with no fields, and with those that some of its methods need."""
    for route in all_analyses():
        for fields in [{}, *NEEDS.get(route, ())]:
            yield route, fields


def other_methods():
    """The same for the methods that the example serves: all at once, where a request may."""
    for route, analysis in all_analyses().items():
        served = {name for fields in NEEDS.get(route, ()) for name in methods_in(fields)}
        names = [method.name for method in analysis.methods if method.name not in served]
        if "methods" in analysis.request.model_fields:
            yield route, {"methods": names}
        else:
            yield from ((route, {"method": name}) for name in names)


def methods_in(fields):
    specs = fields.get("methods") or [spec for field, spec in fields.items() if "method" in field]
    return [spec if isinstance(spec, str) else spec["name"] for spec in specs]


def _typed(frame):
    frame = frame.infer_objects()
    dates = frame.filter(["date", "end_date"]).map(parse_date, na_action="ignore")
    return frame.assign(**dates, **frame.filter(COUNTS).astype(float))


def _times(frame, factor):
    return frame.assign(
        **frame.filter([*COUNTS, "person_years"] if "net_migration" in frame else COUNTS) * factor
    )


def _copies(frame, sizes):
    copy = np.arange(len(sizes)).repeat(len(frame))
    copies = pd.concat([frame] * len(sizes), ignore_index=True)
    codes = {
        name: cells.astype(str) + "-" + copy.astype(str)
        for name, cells in copies.filter(_AREA_COLUMNS).items()
    }
    return _times(copies, sizes[copy, None]).assign(**codes)
