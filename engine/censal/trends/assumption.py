"""From a record, and perhaps the register of its small areas, to the tables of an assumption."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from censal.constraints.hierarchy import HIERARCHY
from censal.errors import Fault, Faults, quotable
from censal.numerics.arrays import Floats, Ints, check_size, divide
from censal.results import Result
from censal.tabular.checks import check_optional_table
from censal.tabular.columns import SEXES, Table
from censal.tabular.cube import Cube
from censal.tabular.frames import Axis, Columns, age_axis, grid_columns
from censal.tabular.keys import Keys
from censal.tabular.labels import categories, coded, take_labels
from censal.tabular.notes import Notes
from censal.tabular.timeline import Timeline
from censal.trends.dates import wanted_dates
from censal.trends.methods import TrendMethod
from censal.trends.projection import Component, Projection, project
from censal.trends.record import Record
from censal.trends.registers import Register
from censal.trends.small_areas import Differentials
from censal.trends.tables import PEOPLE
from censal.vocabulary.age_lists import Ages
from censal.vocabulary.dates import DateLike, date_at, decimal_years
from censal.vocabulary.methods import Choice

# Bands are measured no further into the tails than this.
INTERVAL_LIMITS = (0.01, 0.99)
CONVERGENCE_LIMITS = (1, 10_000)


def check_range(
    value: float | None, field: str, limits: tuple[float, float], faults: Faults
) -> None:
    if value is not None and not limits[0] <= value <= limits[1]:
        message = "Give a number from {:g} to {:g}.".format(*limits)
        faults.add(Fault("out_of_range", message, field=field, value=quotable(value)))


@dataclass(frozen=True)
class Wanted:
    """What a request asks for, beside its tables."""

    choices: Sequence[Choice[TrendMethod]]
    dates: Iterable[DateLike] | None
    until: DateLike | None
    interval: float | None
    convergence_years: float

    def __post_init__(self) -> None:
        with Faults() as faults:
            check_range(self.interval, "interval", INTERVAL_LIMITS, faults)
            check_range(self.convergence_years, "convergence_years", CONVERGENCE_LIMITS, faults)


def read_sources(
    given: Mapping[Table, pd.DataFrame | None],
    population: pd.DataFrame | None,
    hierarchy: pd.DataFrame | None,
    notes: Notes,
) -> tuple[pd.DataFrame | None, pd.DataFrame | None, Register | None]:
    """Check the tables of levels, rates and events, and read the last as a register."""
    level, _, name = (table.name for table in given)
    with Faults() as faults:
        levels, rates, events, people, nesting = (
            check_optional_table(frame, table, faults)
            for table, frame in {**given, PEOPLE: population, HIERARCHY: hierarchy}.items()
        )
        if levels is None and rates is None and events is None:
            message = f"Give {level} or rates; or {name} with population."
            faults.add(Fault("missing", message, field=level))
        elif (events is None) != (people is None):
            message = f"Give {name} and population together, or neither."
            faults.add(Fault("missing", message, field=name if events is None else PEOPLE.name))
        elif nesting is not None and people is None:
            faults.add(Fault("conflict", "Give it only with population.", field=HIERARCHY.name))
    if events is None or people is None:
        return levels, rates, None
    return levels, rates, Register.read(events, name, people, nesting, notes)


@dataclass(frozen=True)
class SmallAreas:
    """Areas that take the rows of a record, each with its differential."""

    rows: Keys  # area, and sex if the record has it
    source: Ints  # each one's row in the record
    differentials: Differentials

    @classmethod
    def of(
        cls,
        component: Component,
        record: Record,
        register: Register,
        convergence_years: float,
        notes: Notes,
    ) -> "SmallAreas":
        tree, at = register.tree, np.array([np.mean(register.pooled)])
        keys = {key: c for key, c in record.rows.axis.items() if key in ("area", "sex")}
        numbers = Cube(
            component.level,
            Keys(keys, len(record)),
            np.arange(len(record), dtype=float)[:, None, None],
        )
        inherited = Timeline.of(numbers).inherited(tree.lineage, notes).required(tree.areas)
        source = inherited.at(0)[..., 0].astype(np.intp)
        source = np.broadcast_to(source, (len(tree.areas), source.shape[1]))

        level = component.outlook(record, at).central
        rates = component.rates_at(record, at, level)[:, 0]
        rates = component.in_groups(record.rows, rates, record.ages, register.ages)
        has_own = (record.rows.areas[source[:, 0]] == tree.areas) & ~np.isin(
            tree.areas, tree.parents
        )
        series = np.where(has_own, -1, source[:, 0])
        by_sex = rates[source] * np.array(component.at_risk)[:, None]
        differentials = register.differentials(by_sex, series, convergence_years, notes)

        area, sex = np.divmod(np.arange(source.size), source.shape[1])
        axis = {key: take_labels(cells, area) for key, cells in tree.axis.items()}
        axis |= {"sex": coded(sex, SEXES)} if "sex" in record.rows else {}
        return cls(Keys(axis, source.size), source.ravel(), differentials)

    def taking(
        self, parents: Projection, component: Component, ages: Ages, at: Floats
    ) -> Projection:
        check_size((len(self.rows), len(at), len(ages)))
        factors = self.differentials.at(at)
        rates = parents.rates[self.source]
        rates *= factors.repeat(len(self.rows) // len(factors), axis=0)[..., None]
        level = component.level_of(self.rows, rates, ages).clip(*component.limits)
        ends = level + (parents.ends - parents.level)[:, self.source]
        return Projection(
            level, rates, ends.clip(*component.limits), parents.fell_back[self.source]
        )


def project_assumption(
    component: Component,
    record: Record,
    register: Register | None,
    wanted: Wanted,
    tables: Sequence[Table],
    notes: Notes,
) -> Result:
    """With a register, the results are for its areas, and `until` counts from their last date."""
    launch = record.dates[-1] if register is None else date_at(register.people.times.max())
    dates = wanted_dates(launch, wanted.dates, wanted.until)
    at = decimal_years(dates)
    message = "Some dates come before these areas' first, whose figures were given for them."
    early = record.times[record.known.argmax(axis=1)] > at[0] + 1
    notes.warn(record.rows.areas[early], "before_first_date", message)
    projections = [
        project(component, record, c, at, wanted.interval, notes) for c in wanted.choices
    ]

    rows, extra = record.rows, []
    if register is not None:
        areas = SmallAreas.of(component, record, register, wanted.convergence_years, notes)
        projections = [areas.taking(each, component, record.ages, at) for each in projections]
        rows, extra = areas.rows, [_differentials(register.tree.axis, areas.differentials)]
    labels = [choice.label for choice in wanted.choices]
    contents = [*_columns(component, rows, labels, dates, record.ages, projections), *extra]
    return notes.result(tables[: len(contents)], contents)


def _columns(
    component: Component,
    rows: Keys,
    labels: Sequence[str],
    dates: Sequence[str],
    ages: Ages,
    projections: Sequence[Projection],
) -> tuple[Columns, Columns]:
    """Rows come in order of area, method, date and sex."""
    _, area = rows.grouped(["area"])
    rows = Keys({key: c for key, c in rows.axis.items() if (c.codes >= 0).any()}, len(rows))
    shape = (len(rows), len(labels), len(dates))
    row, method, date = np.indices(shape).reshape(3, -1)
    order = np.argsort((area[row] * len(labels) + method) * len(dates) + date, kind="stable")
    row, method, date = row[order], method[order], date[order]
    axis = {key: take_labels(cells, row) for key, cells in rows.axis.items()}
    axis |= {"method": coded(method, labels), "date": take_labels(categories(dates), date)}

    def cells(arrays: list[Floats]) -> Floats:
        return (arrays[0][None] if len(arrays) == 1 else np.stack(arrays))[method, row, date]

    levels = {component.level: cells([each.level for each in projections])}
    for end, name in enumerate(("lower", "upper")[: len(projections[0].ends)]):
        levels[name] = cells([each.ends[end] for each in projections])
    fell_back = np.stack([each.fell_back for each in projections])[method, row]
    fallback = {"fallback": coded(fell_back - 1, ["auto"])}
    rates = {component.rate: cells([each.rates for each in projections])}
    return grid_columns([axis], {**levels, **fallback}), grid_columns([axis, age_axis(ages)], rates)


def _differentials(areas: Axis, found: Differentials) -> Columns:
    figures = {
        "observed": found.observed,
        "expected": found.expected,
        "observed_differential": divide(found.observed, found.expected),
        "differential": found.shrunk,
    }
    return grid_columns([areas], figures)
