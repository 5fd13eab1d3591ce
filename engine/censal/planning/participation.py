"""Pupils, workers, pensioners or any other group, as a share of each sex and age."""

from collections.abc import Iterable, Sized
from dataclasses import replace

import numpy as np
import pandas as pd

from censal.errors import Fault, Faults, InputError
from censal.numerics.arrays import divide
from censal.planning import tables
from censal.planning.catalogue import (
    DEFAULT_METHOD,
    GRADE_PROGRESSION,
    PARTICIPATION_METHODS,
    RATE_TREND,
)
from censal.planning.grades import progress_grades
from censal.planning.levels import Levels, counts_by_level
from censal.planning.outputs import Derived
from censal.planning.people import Denominators, Projection
from censal.planning.rates import (
    KEYS,
    History,
    none_where_blank,
    observed_rates,
    read_counted,
    read_stated,
    refined,
)
from censal.results import Result
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_optional_table, check_table, labels_of
from censal.tabular.columns import SEXES
from censal.tabular.cube import Cube
from censal.tabular.notes import Notes
from censal.tabular.timeline import Timeline
from censal.vocabulary.age_lists import finest_ages
from censal.vocabulary.dates import decimal_years
from censal.vocabulary.methods import MethodSpec, choose_method

MAX_ACTIVITIES = 100
_ORDER = ("method", "variant", "area", "date")


@leaving_out_bad_areas
def project_participation(
    projected: pd.DataFrame,
    rates: pd.DataFrame | None = None,
    method: MethodSpec = DEFAULT_METHOD,
    *,
    counts: pd.DataFrame | None = None,
    levels: Levels | None = None,
    population: pd.DataFrame | None = None,
    targets: pd.DataFrame | None = None,
    per_unit: pd.DataFrame | None = None,
    round: bool = False,
) -> Result:
    """Give the people of a projection who take part in each activity, and what they need."""
    choice, notes = choose_method(method, PARTICIPATION_METHODS, "method"), Notes()
    if levels:
        _check_count(levels, "levels")
        counts = counts_by_level(counts, levels)
    with Faults() as faults:
        frame = check_table(projected, tables.PROJECTED, faults)
        stated = check_optional_table(rates, tables.PARTICIPATION_RATES, faults)
        counted = check_optional_table(counts, tables.PARTICIPANT_COUNTS, faults)
        census = check_optional_table(population, tables.CENSUSES, faults)
        aims = check_optional_table(targets, tables.TARGETS, faults)
        sizes = check_optional_table(per_unit, tables.PER_UNIT, faults)
    _check_activities(stated, counted, {"targets": aims, "per_unit": sizes})

    projection = Projection.read(frame, notes)
    known = {
        name: none_where_blank(read_stated(rows, "rates", "rate", KEYS), notes)
        for name, rows in _by_activity(stated).items()
    }
    derived = {}
    people = Denominators.read(census, projection, notes)
    if choice.method is GRADE_PROGRESSION:
        if counted is None or stated is not None or aims is not None:
            message = "Grades follow from `counts` alone. Give those, and no rates or targets."
            raise InputError(Fault("invalid_option", message, field="method"))
        schooled, grades = progress_grades(
            counted, projection, people, choice.options["base_years"], notes
        )
        derived = {name: Derived.of(schooled, cube, round, notes) for name, cube in grades.items()}
    else:
        for name, rows in _by_activity(counted).items():
            cube = read_counted(rows, "counts", "participants", people, notes)
            known[name] = observed_rates(cube, people, notes)

    aims_of = _by_activity(aims)
    for name, cube in sorted(known.items()):
        history = History.of(cube, projection, notes, f"rows for {name!r}")
        is_trend = choice.method is RATE_TREND
        path = history.trended(choice.options, notes) if is_trend else history.held()
        if name in aims_of:
            path = _towards(aims_of[name], path, history, notes)
        derived[name] = Derived.of(history.projection, path, round, notes)
    return _result(derived, sizes, notes)


def _by_activity(frame: pd.DataFrame | None) -> dict[str, pd.DataFrame]:
    return {} if frame is None else {str(name): rows for name, rows in frame.groupby("activity")}


def _check_count(activities: Sized, field: str) -> None:
    if len(activities) > MAX_ACTIVITIES:
        message = f"Give up to {MAX_ACTIVITIES} activities in one run."
        raise InputError(Fault("too_large", message, field=field))


def _check_activities(
    rates: pd.DataFrame | None, counts: pd.DataFrame | None, others: dict[str, pd.DataFrame | None]
) -> None:
    stated, counted = (set() if f is None else set(f["activity"].unique()) for f in (rates, counts))
    names = sorted(stated | counted)
    _check_count(names, "rates" if stated else "counts")
    with Faults() as faults:
        if not names:
            faults.add(Fault("missing", "Give `rates`, or `counts` to derive them.", field="rates"))
        if counts is not None:
            cells = counts["activity"]
            message = "This activity has rates too. Keep one of the two; for an aim, use `targets`."
            faults.add_cells("counts", cells, cells.isin(stated), "ambiguous_rows", message)
        for table, frame in others.items():
            if frame is not None and names:
                cells, message = frame["activity"], "No rates or counts are of this activity."
                faults.add_cells(table, cells, ~cells.isin(names), "no_match", message, names)


def _towards(frame: pd.DataFrame, path: Cube, history: History, notes: Notes) -> Cube:
    """Lead the cells that have a target from their last known rate to it."""
    is_ageless = (labels_of(frame, "age") == "").astype(float)
    frame = frame.assign(time=decimal_years(frame["date"]), ageless=is_ageless)
    aim, *beside = (
        read_stated(frame, "targets", column, ("area",), range(0))
        for column in ("rate", "time", "ageless")
    )
    ages, projection = finest_ages(path.ages, aim.ages), history.projection
    rate, due, ageless = (
        Timeline.of(refined(cube, ages))
        .inherited(projection.tree.lineage, notes)
        .at(0)[projection.area]
        for cube in (aim, *beside)
    )
    now, last = path.rows.times[:, None, None], history.last_time[:, None, None]
    message = "These areas' targets are dated no later than their last rates, and were not used."
    notes.warn(path.rows.areas[(due <= last).any(axis=(1, 2))], "target_passed", message)
    start, own = (np.nan_to_num(refined(cube, ages).values) for cube in (history.held(), path))
    aimed = start + (rate - start) * divide(now - last, due - last).clip(0, 1)
    # A target that names no age is of those who take part, and not of everyone.
    values = np.where((due > last) & ~((ageless > 0) & (start == 0)), aimed, own)
    return replace(path, values=values, ages=ages, sexes=SEXES if aim.has_sexes else path.sexes)


def _result(derived: dict[str, Derived], sizes: pd.DataFrame | None, notes: Notes) -> Result:
    parts: dict[str, list[pd.DataFrame]] = {}
    for name, each in derived.items():
        eligible = (each.people * (each.rates.cells > 0)).sum(axis=1)
        figures = {"participants": each.totals, **each.band}
        figures["eligible"] = eligible.round() if each.round else eligible
        areas, parents = (
            frame.assign(
                rate=divide(frame["participants"].to_numpy(), frame["eligible"].to_numpy())
            )
            for frame in (each.by_area(figures), each.by_parent(figures))
        )
        parts[name] = [areas, each.by_age("participants", "rate"), each.change(), parents]
    contents = [
        _stacked(frame.assign(activity=name) for name, frame in zip(parts, frames, strict=True))
        for frames in zip(*parts.values(), strict=True)
    ]
    if sizes is None:
        return notes.result(tables.PARTICIPATION_TABLES, contents)

    units = []
    for name, unit, size in sorted(
        zip(sizes["activity"], sizes["unit"], sizes["participants"], strict=True)
    ):
        each = derived[name]
        needed = {key: n / size for key, n in {"units": each.totals, **each.band}.items()}
        if each.round:  # Half a classroom is a classroom.
            needed = {key: np.ceil(figure.round(9)) for key, figure in needed.items()}
        units.append(each.by_area(needed).assign(activity=name, unit=unit))
    return notes.result((*tables.PARTICIPATION_TABLES, tables.UNITS), [*contents, _stacked(units)])


def _stacked(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """The activities' rows together, in order of area and date."""
    frame = pd.concat(frames, ignore_index=True)
    labels = [key for key in ("activity", "unit", "sex", "age") if key in frame]
    frame = frame.assign(
        **{k: pd.Categorical(frame[k], frame[k].dropna().unique()) for k in labels}
    )
    return frame.sort_values(
        [key for key in _ORDER if key in frame], kind="stable", ignore_index=True
    )
