"""The methods for future fertility. A new one is a function that returns a Future, and an entry."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from censal.fertility.future import schedules
from censal.fertility.future.auto import future_tfr
from censal.fertility.future.patterns import DEFAULT_PATTERN_YEARS, PATTERNS
from censal.fertility.future.phases import un_phases
from censal.fertility.future.tables import HIGHEST_TFR
from censal.numerics.arrays import Floats
from censal.trends.methods import (
    BASE_YEARS,
    HALF_LIFE,
    QUANTILE,
    TARGET_YEAR,
    TrendMethod,
    constant,
    toward,
)
from censal.trends.paths import fading_years, s_shaped, slopes
from censal.trends.projection import Component, learnt
from censal.trends.record import Future, Record
from censal.vocabulary.methods import Option

# No population has had a higher rate at any age.
_HIGHEST_RATE = 0.55

FERTILITY = Component(
    level="tfr",
    rate="asfr",
    limits=(0, HIGHEST_TFR),
    outlook=lambda record, at: future_tfr(record.times, record.level, at),
    level_of=lambda _, rates, ages: schedules.tfr_of(rates, ages),
    rates_at=schedules.rates_at,
    in_groups=lambda _, rates, ages, wanted: schedules.rates_in_groups(rates, ages, wanted),
    at_risk=(1, 0),
    pattern_options=("pattern", "pattern_years"),
)


def linear(record: Record, at: Floats, target: float, target_year: int) -> Future:
    return toward(record, at, np.array([target]), target_year, lambda share: share)


def logistic(record: Record, at: Floats, target: float, target_year: int) -> Future:
    return toward(record, at, np.array([target]), target_year, s_shaped)


def rate_trend(record: Record, at: Floats, half_life_years: float | None) -> Future:
    """A falling rate keeps its percentage change and a rising one its step, so none runs away."""
    assert record.rates is not None
    rates, years = record.rates, fading_years(record.ahead(at), half_life_years)[..., None]
    step = slopes(record.times, rates)[:, None]
    decay = slopes(record.times, np.log(np.where(rates > 0, rates, np.nan))).clip(None, 0)[:, None]
    last = record.latest(rates)[:, None]
    risen = np.minimum(last + step * years, np.maximum(last, _HIGHEST_RATE))
    return Future(rates=np.where(step > 0, risen, last * np.exp(decay * years)))


@dataclass(frozen=True, kw_only=True)
class FertilityMethod(TrendMethod):
    family: str = "future fertility"
    needs: str = "One total fertility rate or schedule."


_SHAPE = Option("pattern", "How the ages of mothers change.", "auto", PATTERNS)
_SHAPE_YEARS = Option(
    "pattern_years",
    "The years in which the late pattern is reached.",
    DEFAULT_PATTERN_YEARS,
    minimum=1,
    maximum=1000,
)
_PATTERN = (_SHAPE, _SHAPE_YEARS)
_TARGET = (Option("target", "Children per woman.", maximum=HIGHEST_TFR), TARGET_YEAR, *_PATTERN)

METHODS = (
    FertilityMethod(
        name="auto",
        needs="One total fertility rate or schedule. It gains from a history of a few years.",
        assumes="Fertility goes on as it has in countries with a like level and past.",
        reference="Censal's own, described in docs/assumptions.md",
        options=(QUANTILE, *_PATTERN),
        rule=partial(learnt, FERTILITY),
    ),
    FertilityMethod(
        name="constant",
        assumes="Fertility stays as it is.",
        reference="Arriaga, c",
        options=(replace(_SHAPE, default="constant"), _SHAPE_YEARS),
        rule=constant,
    ),
    FertilityMethod(
        name="linear",
        assumes="Total fertility goes straight to a target, and stays there.",
        reference="Arriaga, c",
        options=_TARGET,
        rule=linear,
    ),
    FertilityMethod(
        name="logistic",
        assumes="Total fertility goes to a target along an S-shaped curve, and stays there.",
        reference="Described in docs/assumptions.md",
        options=_TARGET,
        rule=logistic,
    ),
    FertilityMethod(
        name="rate_trend",
        needs="Fertility rates at two or more dates.",
        assumes="Each age's rate goes on changing as it has.",
        reference="Arriaga, c",
        options=(BASE_YEARS, HALF_LIFE),
        rule=rate_trend,
        dates=2,
        by_age=True,
    ),
    FertilityMethod(
        name="un_phases",
        assumes="Fertility falls as in the world's transitions, and then recovers to a set level.",
        reference="Alkema and others (2011), with one curve of decline for all",
        options=(
            Option("long_run", "The level of the third phase.", 2.1, minimum=0.5, maximum=4),
            Option("pace", "A factor on the falls of the second phase.", 1, maximum=3),
            *_PATTERN,
        ),
        rule=un_phases,
    ),
)
