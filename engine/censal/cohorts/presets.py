"""The usual variants of a projection, after the United Nations' World Population Prospects."""

from dataclasses import replace
from typing import Literal

import numpy as np

from censal.cohorts.base import Base
from censal.cohorts.births import Fertility
from censal.cohorts.scenario import Scenario
from censal.cohorts.survival import Survival
from censal.numerics.arrays import Floats, divide

Preset = Literal[
    "medium", "low", "high", "constant_fertility", "constant_mortality", "no_migration"
]

# Children per woman under or over the medium: in the first five years, the next five, and after.
FERTILITY_GAPS = (0.25, 0.4, 0.5)


def as_preset(medium: Scenario, preset: Preset, base: Base) -> Scenario:
    """Controls are of the medium variant, and would undo the others."""
    free = replace(medium, constraints=replace(medium.constraints, controls=()))
    match preset:
        case "low" | "high":
            sign = 1 if preset == "high" else -1
            return replace(free, fertility=[_shifted(each, sign, base) for each in free.fertility])
        case "constant_fertility":
            return replace(free, fertility=[_held_fertility(each) for each in free.fertility])
        case "constant_mortality":
            return replace(free, survival=[_held_survival(each, base) for each in free.survival])
        case "no_migration":
            return replace(free, migration=replace(free.migration, sources=[]))
    return medium


def _shifted(fertility: Fertility, sign: int, base: Base) -> Fertility:
    def rates(time: float, women: Floats) -> Floats:
        medium = fertility.rates(time, women)
        period = min(round(time - base.times[0]) // 5, len(FERTILITY_GAPS) - 1)
        tfr = base.step * medium.sum(axis=1, keepdims=True)
        return medium * divide(np.maximum(tfr + sign * FERTILITY_GAPS[period], 0), tfr, 1)

    return replace(fertility, rates=rates)


def _held_fertility(fertility: Fertility) -> Fertility:
    first: list[Floats] = []

    def rates(time: float, women: Floats) -> Floats:
        if not first:
            first.append(fertility.rates(time, women))
        return first[0]

    return replace(fertility, rates=rates)


def _held_survival(survival: Survival, base: Base) -> Survival:
    first = survival(base.times[0])
    return lambda _: first
