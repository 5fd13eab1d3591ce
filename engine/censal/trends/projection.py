"""Carry a record forward by any method. Mortality and fertility differ in their `Component`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from censal.errors import Fault, InputError
from censal.numerics.arrays import Floats, Mask, check_size
from censal.tabular.keys import Keys
from censal.tabular.notes import Notes
from censal.trends.methods import TrendMethod, warn_of_passed_target
from censal.trends.record import Future, Record
from censal.trends.spread import Outlook
from censal.vocabulary.age_lists import Ages
from censal.vocabulary.methods import Choice


@dataclass(frozen=True, kw_only=True)
class Component:
    """Levels are (rows, times), and rates (rows, times, ages)."""

    level: str  # the names of the two columns
    rate: str
    limits: tuple[float, float]  # of the level
    outlook: Callable[[Record, Floats], Outlook]  # the path that is learnt from countries
    level_of: Callable[[Keys, Floats, Ages], Floats]
    rates_at: Callable[..., Floats]  # from a record, times, levels and `pattern_options`
    in_groups: Callable[[Keys, Floats, Ages, Ages], Floats]  # rates (rows, ages) in other groups
    at_risk: tuple[float, float] = (1, 1)  # of females and males
    pattern_options: tuple[str, ...] = ()


@dataclass(frozen=True)
class Projection:
    level: Floats
    rates: Floats
    ends: Floats  # (lower and upper, or none; rows, times)
    fell_back: Mask  # (rows)


def project(
    component: Component,
    record: Record,
    choice: Choice[TrendMethod],
    at: Floats,
    interval: float | None,
    notes: Notes,
) -> Projection:
    """A row with too few dates for the method takes the learnt path. What was known comes back."""
    check_size((len(record), len(at), len(record.ages)))
    method, options = choice.method, dict(choice.options)
    if method.by_age and record.rates is None:
        message = f"It needs past rates by age. Give `rates`, without `{component.level}`."
        raise InputError(Fault("missing", message, field="methods", value=method.name))
    pattern = {name: options.pop(name) for name in component.pattern_options if name in options}
    base = record.recent(options.pop("base_years", None))
    unable = base.known.sum(axis=1) < method.dates
    message = f"These areas have fewer than {method.dates} dates, so `auto` stood in."
    notes.warn(record.rows.areas[unable], "fallback", message, choice.label)
    warn_of_passed_target(
        options, record.times[record.last], record.rows.areas, choice.label, notes
    )

    level, rates = (
        np.empty((len(record), len(at))),
        np.empty((len(record), len(at), len(record.ages))),
    )
    probabilities = [] if interval is None else [(1 - interval) / 2, (1 + interval) / 2]
    ends = np.empty((len(probabilities), *level.shape))
    for rows in filter(np.any, (~unable, unable)):
        own = base if rows.all() else base.take(rows)
        is_learnt = rows is unable
        future = learnt(component, own, at) if is_learnt else method.rule(own, at, **options)
        whole = record if rows.all() else record.take(rows)
        level[rows], rates[rows] = _completed(component, whole, at, future, pattern, notes)
        for end, probability in zip(ends, probabilities, strict=True):
            end[rows] = _quantile(component, whole, at, future, level[rows], probability)
    return Projection(level, rates, ends, unable)


def learnt(component: Component, record: Record, at: Floats, quantile: float = 0.5) -> Future:
    return Future(component.outlook(record, at).quantile(quantile))


def _completed(
    component: Component,
    record: Record,
    at: Floats,
    future: Future,
    pattern: Mapping[str, Any],
    notes: Notes,
) -> tuple[Floats, Floats]:
    """The level and the rates, within the limits, and as they were up to each row's last date."""
    is_past, rates = record.ahead(at) == 0, future.rates
    level = future.level
    if level is None:
        assert rates is not None
        level = component.level_of(record.rows, rates, record.ages)
    beyond = (level != level.clip(*component.limits)) & ~is_past
    message = "The path of {} passes {:g} to {:g} in these areas, and was held there."
    message = message.format(component.level, *component.limits)
    notes.warn(record.rows.areas[beyond.any(axis=1)], "held_at_limit", message)

    level, past = level.clip(*component.limits), np.flatnonzero(is_past.any(axis=0))
    known = record.between(record.level[..., None], at[past])[..., 0]
    level[:, past] = np.where(is_past[:, past], known, level[:, past])
    if rates is None or beyond.any():
        shaped = component.rates_at(record, at, level, **pattern)
        rates = shaped if rates is None else np.where(beyond[..., None], shaped, rates)
    if record.rates is not None and len(past):
        given = record.between(record.rates, at[past])
        rates[:, past] = np.where(is_past[:, past, None], given, rates[:, past])
        known = component.level_of(record.rows, given, record.ages)
        level[:, past] = np.where(is_past[:, past], known, level[:, past])
    return level, rates


def _quantile(
    component: Component,
    record: Record,
    at: Floats,
    future: Future,
    level: Floats,
    probability: float,
) -> Floats:
    """A method that has no errors of its own borrows those of the learnt path."""
    if future.quantile is None:
        return replace(component.outlook(record, at), central=level).quantile(probability)
    return np.where(record.ahead(at) > 0, future.quantile(probability), level)
