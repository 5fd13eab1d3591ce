"""What a method for mortality or fertility declares, and the methods that both have."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from censal.numerics.arrays import Floats, Labels
from censal.tabular.notes import Notes
from censal.trends.paths import progress
from censal.trends.record import Future, Record
from censal.vocabulary.methods import Method, Option

DEFAULT_METHODS = ("auto",)

QUANTILE = Option(
    "quantile",
    "The share of outcomes that should lie under the path: 0.1 makes a low variant.",
    0.5,
    minimum=0.005,
    maximum=0.995,
)
BASE_YEARS = Option(
    "base_years", "Use only so many years of the past. Left out, all.", minimum=1, maximum=1000
)
HALF_LIFE = Option(
    "half_life_years",
    "The trend's pace halves in so many years. Left out, it is kept.",
    minimum=1,
    maximum=1000,
)
TARGET_YEAR = Option(
    "target_year",
    "The year on whose 1 July the target is reached.",
    minimum=1000,
    maximum=9999,
    whole=True,
)


@dataclass(frozen=True, kw_only=True)
class TrendMethod(Method):
    """`rule` takes a record, the times wanted, and the options that are its own."""

    rule: Callable[..., Future]
    dates: int = 1  # that a row must have
    by_age: bool = False  # whether it needs past rates

    def conflict(self, options: Mapping[str, Any]) -> str | None:
        return missing_target(options)


def missing_target(options: Mapping[str, Any]) -> str | None:
    if "target_year" in options and None in (options["target"], options["target_year"]):
        return "Give both `target` and `target_year`."
    return None


def warn_of_passed_target(
    options: Mapping[str, Any], launch: Floats, areas: Labels, label: str, notes: Notes
) -> None:
    late = launch >= options.get("target_year", np.inf) + 0.5
    message = "These areas are known past `target_year`, so they jump to the target."
    notes.warn(areas[late], "target_passed", message, label)


def constant(record: Record, at: Floats) -> Future:
    return Future(np.repeat(record.latest(record.level)[:, None], len(at), axis=1))


def toward(
    record: Record, at: Floats, target: Floats, year: int, shape: Callable[[Floats], Floats]
) -> Future:
    """From each row's last level to its target (rows or 1), which is then held."""
    start = record.latest(record.level)[:, None]
    done = shape(progress(record.ahead(at), year + 0.5 - record.times[record.last, None]))
    return Future(start + (target[:, None] - start) * done)
