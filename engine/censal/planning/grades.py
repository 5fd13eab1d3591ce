"""Pupils by grade, from grade-progression ratios."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from censal.errors import Fault, InputError
from censal.numerics.arrays import Floats, divide, group_sums
from censal.planning.kernels import next_grades
from censal.planning.people import Denominators, Projection, each_at, people_in
from censal.planning.rates import KEYS, History, with_people
from censal.tabular.checks import labels_of
from censal.tabular.cube import Cube
from censal.tabular.notes import Notes
from censal.tabular.reading import read_figures
from censal.tabular.timeline import Timeline
from censal.vocabulary.ages import UNKNOWN_AGE, AgeGroup

# School years need not be counted on the same day.
_SLACK = 0.3


def progress_grades(
    counts: pd.DataFrame, projection: Projection, people: Denominators, years: int, notes: Notes
) -> tuple[Projection, dict[str, Cube]]:
    """Each grade's pupils, as a rate of the people of its usual age. Each activity is a grade."""
    names = _grades_in_order(counts)
    pupils = read_figures(counts, "counts", "participants", (*KEYS, "sex")).summed_by(KEYS)
    message = "Give every grade, with 0 if need be, for {}."
    pupils.rows.refuse(np.isnan(pupils.totals), "missing_rows", message, "counts")
    pupils, children = with_people(pupils, people.of(pupils, notes), notes)
    observed = divide(pupils.values, children, 0)
    history = History.of(pupils.holding(observed), projection, notes, "pupils")
    projection, rates = history.projection, history.held()

    # Rows are in order of area and date, as those of the history's timeline are.
    timeline, last = history.timeline, history.timeline.last
    entry, ratios = _ratios(timeline, pupils.cells, children[:, 0, 0], years, notes)
    future = people_in(projection.people, pupils, notes)
    path, first = Timeline.of(future), np.unique(projection.first)
    series, start = history.series[first], history.last_time[first]
    # An area that takes its parent's counts takes a share of its pupils.
    is_own = timeline.series.areas[series] == projection.rows.areas[first]
    own = each_at(path, np.arange(len(first)), start)[:, 0]
    at_start = np.where(is_own[:, None], children[last[series], 0], own)
    enrolled = np.where(
        is_own[:, None], pupils.cells[last[series]], observed[last[series], 0] * own
    )

    ahead, row = projection.rows.times - history.last_time, projection.series
    gap = projection.rows.times[first] - start
    figures = np.zeros(rates.cells.shape)
    for year in range(int(np.ceil(ahead.max())) + 1):
        if year:
            projected = each_at(path, np.arange(len(first)), start + year)[:, 0, 0]
            # Until the projection starts, entrants move towards its first figure.
            share = divide(np.minimum(year, gap), gap, 1)
            entrants = at_start[:, 0] + share * (projected - at_start[:, 0])
            enrolled = next_grades(enrolled, entry[series] * entrants, ratios[series])
        figures += (1 - np.abs(ahead - year)).clip(0)[:, None] * enrolled[row]
    values = np.where(ahead[:, None] > 0, divide(figures, future.cells, 0), rates.cells)
    return projection, {
        name: replace(rates, values=values[:, None, [grade]], ages=(rates.ages[grade],))
        for grade, name in enumerate(names)
    }


def _grades_in_order(counts: pd.DataFrame) -> list[str]:
    pairs = set(zip(labels_of(counts, "age"), counts["activity"], strict=True))
    grades = sorted((AgeGroup.of(age), name) for age, name in pairs if age not in ("", UNKNOWN_AGE))
    ages, names = [age for age, _ in grades], [name for _, name in grades]
    is_ladder = all(a.stop == b.start for a, b in pairwise(ages)) and all(
        a.width == 1 for a in ages
    )
    if not is_ladder or len(set(names)) < len(pairs):
        message = "Make each activity one grade, with its usual age: 6, 7, 8 and so on."
        raise InputError(Fault("invalid_age", message, "counts", column="age"))
    return names


def _ratios(
    timeline: Timeline, pupils: Floats, entry_age: Floats, years: int, notes: Notes
) -> tuple[Floats, Floats]:
    """Each series' rate of entry, and its ratio for each move up, pooled over the last years."""
    owner, times, size = timeline.owner, timeline.times, len(timeline.series)
    is_recent = times[timeline.last][owner] - times < years - _SLACK
    follows = (np.diff(owner, prepend=-1) == 0) & (np.abs(np.diff(times, prepend=0) - 1) < _SLACK)
    moved = np.flatnonzero(is_recent & follows)
    message = "Give the pupils of two years running, up to the last, for {}."
    lacking = np.bincount(owner[moved], minlength=size) == 0
    timeline.series.refuse(lacking, "too_few_observations", message, "counts", "date")
    before = group_sums(pupils[moved - 1, :-1], owner[moved], size)
    after = group_sums(pupils[moved, 1:], owner[moved], size)
    message = "Some grades had no pupils. All who reach them are taken to go on to the next."
    notes.warn(timeline.series.areas[(before == 0).any(axis=1)], "empty_grade", message)
    entered = group_sums(pupils[:, 0] * is_recent, owner)
    return divide(entered, group_sums(entry_age * is_recent, owner), 0), divide(after, before, 1)
