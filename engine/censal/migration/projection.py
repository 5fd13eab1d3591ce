"""Project net migration (Arriaga, d; Granados, I.A.2 and I.C.3)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd

from censal.constraints.hierarchy import HIERARCHY
from censal.errors import Fault, Faults, InputError, check_choice
from censal.migration import tables
from censal.migration.catalogue import METHODS, MigrationMethod
from censal.migration.future import Steps, carry_forward
from censal.migration.past import Past
from censal.migration.paths import Course, margin
from censal.migration.patterns import Pattern
from censal.migration.rogers_castro import PARAMETERS
from censal.numerics.arrays import Floats, check_size, divide
from censal.results import Result
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_optional_table
from censal.tabular.frames import Axis
from censal.tabular.labels import categories
from censal.tabular.notes import Notes
from censal.tabular.parts import joined_parts, part
from censal.tabular.periods import read_flows
from censal.tabular.timeline import Timeline
from censal.trends.assumption import INTERVAL_LIMITS, check_range
from censal.trends.dates import wanted_dates
from censal.trends.methods import DEFAULT_METHODS, warn_of_passed_target
from censal.vocabulary.dates import DateLike, add_years, date_at, decimal_year, decimal_years
from censal.vocabulary.methods import Choice, MethodSpec, choose_methods

AgeAt = Literal["end", "move"]
# Fewer groups than this cannot settle the seven parameters.
_FEWEST_FITTED_AGES = 9


@leaving_out_bad_areas
def project_migration(
    totals: pd.DataFrame | None = None,
    dates: Iterable[DateLike] | None = None,
    methods: Sequence[MethodSpec] = DEFAULT_METHODS,
    *,
    by_age: pd.DataFrame | None = None,
    age_at: AgeAt = "end",
    until: DateLike | None = None,
    population: pd.DataFrame | None = None,
    controls: pd.DataFrame | None = None,
    hierarchy: pd.DataFrame | None = None,
    interval: float | None = None,
) -> Result:
    """Project net migration for the periods that start on `dates`, or that end by `until`.

    Returns the tables `totals`, `rates`, `parents` and `parameters`.
    """
    choices, notes = choose_methods(methods, METHODS), Notes()
    check_choice(age_at, get_args(AgeAt), "age_at")
    with Faults() as faults:
        totals = check_optional_table(totals, tables.PAST_TOTALS, faults)
        by_age = check_optional_table(by_age, tables.PAST_BY_AGE, faults)
        population = check_optional_table(population, tables.PEOPLE, faults)
        controls = check_optional_table(controls, tables.CONTROLS, faults)
        hierarchy = check_optional_table(hierarchy, HIERARCHY, faults)
        check_range(interval, "interval", INTERVAL_LIMITS, faults)
        if totals is None and by_age is None:
            faults.add(Fault("missing", "Give totals, by_age or both.", field="totals"))
    past = Past.read(totals, by_age, population, hierarchy, age_at == "end", notes)
    if np.isnan(past.size).all():
        _do_without_sizes(choices, interval, notes)
    edges = _period_edges(date_at(past.totals.launch.max()), dates, until)
    stated = None if controls is None else _read_controls(controls, past, notes)
    projector = _Projector(past, edges, stated, interval, notes)
    parts = zip(tables.PROJECTION_TABLES, *map(projector.tables, choices), strict=True)
    joined = [joined_parts(table, [f for f in frames if f is not None]) for table, *frames in parts]
    return notes.result(tables.PROJECTION_TABLES, joined)


def _do_without_sizes(
    choices: Sequence[Choice[MigrationMethod]], interval: float | None, notes: Notes
) -> None:
    if interval is not None or any(choice.options["measure"] == "rates" for choice in choices):
        message = "Rates and intervals need the areas' sizes. Give it, or `person_years` in totals."
        raise InputError(Fault("missing", message, field="population"))
    message = (
        "Without `population` or `person_years` there are no rates, and nothing keeps an area "
        "from emptying."
    )
    notes.say("sizes_unknown", message)


def _period_edges(
    launch: str, dates: Iterable[DateLike] | None, until: DateLike | None
) -> list[str]:
    """The last of `dates` starts a period as long as the one before it, or else of a year."""
    edges = wanted_dates(launch, dates, until)
    if dates is None:
        return edges
    length = decimal_year(edges[-1]) - decimal_year(edges[-2]) if len(edges) > 1 else 1
    if length > 500 or edges[-1] > "9000":
        raise InputError(Fault("out_of_range", "Give dates that are nearer.", field="dates"))
    is_whole = abs(length - round(length)) < 1e-9
    end = (
        add_years(edges[-1], round(length))
        if is_whole
        else date_at(decimal_year(edges[-1]) + length)
    )
    return [*edges, end]


def _read_controls(frame: pd.DataFrame, past: Past, notes: Notes) -> Timeline:
    past.tree.find_parents(frame, tables.CONTROLS.name)
    flows = read_flows(frame, "controls", "net_migration", ["area"], notes, calendar_years=True)
    return flows.inherited(past.tree.parents[:, None], notes)


@dataclass(frozen=True)
class _Projector:
    past: Past
    edges: list[str]
    controls: Timeline | None
    interval: float | None
    notes: Notes

    @property
    def periods(self) -> Axis:
        return {"date": categories(self.edges[:-1]), "end_date": categories(self.edges[1:])}

    def tables(self, choice: Choice[MigrationMethod]) -> list[pd.DataFrame | None]:
        past, options, label = self.past, dict(choice.options), {"method": choice.label}
        tree, launch, times = past.tree, past.totals.launch, decimal_years(self.edges)
        as_rates, kind = options.pop("measure") == "rates", options.pop("pattern")
        course = choice.method.rule(launch, **options)
        warn_of_passed_target(options, launch, tree.areas, choice.label, self.notes)
        counts, people = (values[:, 0, 0] for values in past.totals.yearly(course))
        people = np.where(np.isnan(people), past.size, people)
        yearly = divide(counts, people, 0) * past.size if as_rates else counts
        steps = carry_forward(
            course, yearly, launch, past.size, tree, times[-1], as_rates, self.controls
        )
        self._warn_of_tapers(steps, times[-1], choice.label)

        start, stop = times[:-1], times[1:]
        check_size((len(launch), len(start)))
        before = (np.minimum(stop, launch[:, None]) - start).clip(0)
        net = steps.total(steps.net, start, stop) + self._known(counts, start, stop, before)
        begun = steps.edges[:-1] >= launch[:, None]
        lived = steps.total(steps.size * begun, start, stop) + before * past.size[:, None]
        ahead = ((start + stop) / 2 - launch[:, None]).clip(0)
        figures = {"net_migration": net}
        if self.interval is not None:
            half = margin(divide(counts, people, 0)[:, None], ahead, self.interval)
            half *= past.size[:, None] * (stop - start - before)
            figures |= {"lower": net - half, "upper": net + half}

        rates = parameters = None
        if not np.isnan(past.size).all():
            room = divide(steps.total(steps.room * begun, start, stop) + before, stop - start)
            kept = (course.pattern_kept or course.kept)(ahead.T).T * room
            rates, parameters = self._by_age(divide(net, lived, 0), kept, course, kind, label)
        parents = part(
            tree.parents_axis, label, [self.periods], {"net_migration": tree.totals(net)}
        )
        return [part(tree.axis, label, [self.periods], figures), rates, parents, parameters]

    def _known(self, yearly: Floats, start: Floats, stop: Floats, before: Floats) -> Floats:
        """What falls before each launch is as it was. Years without a figure take the usual one."""
        flows, known = self.past.totals.net, np.zeros_like(before)
        for period in np.flatnonzero(before.any(axis=0)):
            span = start[period], stop[period]
            missing = before[:, period] - flows.covered(*span)[:, 0, 0]
            known[:, period] = flows.total(*span)[:, 0, 0] + missing * yearly
            message = "Some periods lie in a past that has no figure, and take the later mean."
            self.notes.warn(self.past.tree.areas[missing > 0.01], "before_first_date", message)
        return known

    def _warn_of_tapers(self, steps: Steps, until: float, label: str) -> None:
        message = (
            "Migration would nearly empty these areas, or treble them, so it was tapered off. "
            "Over so long a time, give a projection `rates` rather than `totals`."
        )
        tapered = (steps.room[:, steps.edges[:-1] < until] < 1).any(axis=1)
        self.notes.warn(self.past.tree.areas[tapered], "migration_tapered", message, label)

    def _by_age(
        self, level: Floats, kept: Floats, course: Course, kind: str, label: dict[str, str]
    ) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        """Without ages, one rate holds for all. With the population's alone, the standard's do."""
        past, limits = self.past, (-tables.HIGHEST_RATE, tables.HIGHEST_RATE)
        areas, cells = past.tree.axis, past.by_age.net.cube if past.by_age else past.people
        is_fitted = kind == "rogers_castro"
        if is_fitted and (
            past.by_age is None or len(past.by_age.net.cube.ages) < _FEWEST_FITTED_AGES
        ):
            message = f"To fit a schedule, give it in {_FEWEST_FITTED_AGES} or more age groups."
            raise InputError(Fault("too_few_ages", message, field="by_age"))
        if cells is None:
            return part(areas, label, [self.periods], {"migration_rate": level.clip(*limits)}), None

        series = past.totals.net.series
        if past.by_age is None:
            lived = cells.values[series.require_in(cells.rows, "population")]
            net = np.zeros_like(lived)
        else:
            rows = series.require_in(past.by_age.net.series, "by_age")
            net, lived = (values[rows] for values in past.by_age.yearly(course))
        years = np.diff([past.totals.net.times[past.totals.net.last], past.totals.launch], axis=0)
        pattern = Pattern.of(divide(net, lived, 0), lived * years.T[..., None], cells.ages, kind)
        check_size((*level.shape, *lived.shape[1:]))
        by_age = {"migration_rate": pattern.rates(level, kept).clip(*limits)}
        rates = part(areas, label, [self.periods, *cells.cell_axes], by_age)
        if pattern.parameters is None:
            return rates, None
        fitted = dict(zip(PARAMETERS, np.moveaxis(pattern.parameters, -1, 0), strict=True))
        return rates, part(areas, label, cells.cell_axes[:1], fitted)
