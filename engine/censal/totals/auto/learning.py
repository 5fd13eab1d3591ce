"""Fit weights to signals, so that they would have foretold past changes of share."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from censal.numerics.arrays import Floats, group_sums
from censal.totals.auto.signals import History, Signals, read_signals

# An area's lead over its parent dies away with this time constant, τ.
FADE_YEARS = 25
LONGEST_HORIZON = 33
# Misses are measured against the typical one, which is taken to be no less than this.
_LEAST_MISS = 0.002
_REWEIGHTINGS = 25


Weights = Mapping[str, float]  # by signal


def lead_of(signals: Signals, weights: Weights) -> Floats:
    """How much faster than its parent each area grows at the launch: Σ weight × signal."""
    return np.sum([weight * signals[name] for name, weight in weights.items()], axis=0)


def faded(years: Floats) -> Floats:
    """The years at the full lead that `years` of a fading one are worth: τ(1 − e^(−t/τ))."""
    return -FADE_YEARS * np.expm1(-years / FADE_YEARS)


@dataclass(frozen=True)
class Lesson:
    """What was known of some areas at one past census, and how their shares then changed."""

    signals: Signals
    years: Floats
    change: Floats  # in the log of the share
    age: float  # years from the later census to the last one
    intervals: int  # between the two censuses


def lessons_of(history: History, launches: int, intervals: int) -> Iterator[Lesson]:
    """Look ahead up to `intervals` censuses from each of the latest `launches` that can teach."""
    times, logs = history.times, history.log_shares
    last = times.shape[1] - 1
    teaching = range(max(last - launches, 1), last)
    if not teaching:
        return
    known = history.as_known_at(teaching)
    every_signal = read_signals(known)
    has_siblings = group_sums(known.has_trend.astype(float), known.parent)[known.parent] > 1
    for position, launch in enumerate(teaching):
        own = slice(position * len(times), (position + 1) * len(times))
        signals = {name: values[own] for name, values in every_signal.items()}
        can_teach = known.has_trend[own] & has_siblings[own]
        for target in range(launch + 1, min(launch + intervals, last) + 1):
            years, change = times[:, target] - times[:, launch], logs[:, target] - logs[:, launch]
            rows = can_teach & ~np.isnan(change) & (years < LONGEST_HORIZON)
            if rows.any():
                age = float(np.median(times[rows, last] - times[rows, target]))
                of_rows = {name: values[rows] for name, values in signals.items()}
                yield Lesson(of_rows, years[rows], change[rows], age, target - launch)


def fit_weights(
    lessons: Sequence[Lesson], importance: Sequence[float], names: Sequence[str], penalty: float
) -> Weights:
    """Minimize Σ importance × mean |miss| / typical miss + penalty × Σ weight² / 2.

    A lesson counts by its importance alone, however many areas it has and however wild its times.
    """
    terms, outcomes, shares = [], [], []
    for lesson, share in zip(lessons, importance, strict=True):
        typical = max(np.abs(lesson.change).mean(), _LEAST_MISS)
        terms.append([lesson.signals[name] * faded(lesson.years) / typical for name in names])
        outcomes.append(lesson.change / typical)
        shares.append(np.full(len(lesson.change), share / len(lesson.change)))
    weights = least_absolute(np.hstack(terms), np.hstack(outcomes), np.hstack(shares), penalty)
    return dict(zip(names, weights.tolist(), strict=True))


def least_absolute(terms: Floats, outcomes: Floats, shares: Floats, penalty: float) -> Floats:
    """Ridge-penalized median regression on `terms` (weights, cases), by reweighted least squares.

    Misses under 0.05 count as squares, which makes the answer unique and smooth in the data.
    """
    weights: Floats = np.zeros(len(terms))
    for _ in range(_REWEIGHTINGS):
        weighted = terms * (shares / np.maximum(np.abs(outcomes - weights @ terms), 0.05))
        normal = weighted @ terms.T + penalty * np.eye(len(terms))
        weights = np.linalg.solve(normal, weighted @ outcomes).astype(float)
    return weights
