"""Life expectancy, as it has gone on in countries with a like level and a like recent past.

The mean of the sexes and the gap between them are projected, so the sexes cannot drift apart.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from censal.mortality.targets import HIGHEST_LIFE_EXPECTANCY, LOWEST_LIFE_EXPECTANCY
from censal.numerics.arrays import Floats
from censal.numerics.series import Series
from censal.trends.fitting import Cases, fit_spread, fit_trend, shipped_numbers
from censal.trends.history import series_of, within
from censal.trends.learned import Form, Trend
from censal.trends.spread import Outlook, Spread

LIMITS = (LOWEST_LIFE_EXPECTANCY, HIGHEST_LIFE_EXPECTANCY)
LEVEL = Form(
    levels=(40, 55, 65, 72, 78, 84),
    limits=(25, 97),
    windows=(7, 20),
    steepest=2,
    usual_noise=0.25,
    usual_error=1.3,
    half_life=20,
    widening=1.1,
    crises=True,
)
GAP = Form(
    levels=(2, 5, 8, 12),
    limits=(0.5, 15),
    windows=(10,),
    steepest=0.5,
    usual_noise=0.15,
    usual_error=0.6,
    half_life=20,
)
# Stands in where only one sex is known.
USUAL_GAP = 5.0
_SIDE = np.array([0.5, -0.5])[:, None]


@dataclass(frozen=True)
class MortalityModel:
    level: Trend
    gap: Trend
    spread: Spread


def future_life_expectancy(
    times: Floats, life_expectancy: Floats, at: Floats, model: MortalityModel | None = None
) -> Outlook:
    """Life expectancy at the times `at`: (areas, female and male, times). One value is enough.

    `life_expectancy` is (areas, female and male, dates), with NaN where unknown, and `times`
    (dates) or (areas, dates), in decimal years. Up to an area's last date its own values are
    interpolated.
    """
    model = model or shipped_model()
    level, gap = level_and_gap(times, life_expectancy)
    central = model.level.project(level, at)[:, None] + _SIDE * model.gap.project(gap, at)[:, None]
    scale = model.spread.scale(LEVEL, level, at)
    return Outlook(central.clip(*LIMITS), scale[:, None], model.spread.multiples, LIMITS)


def level_and_gap(times: Floats, life_expectancy: Floats) -> tuple[Series, Series]:
    """A date that has one sex only takes the gap of the dates around it."""
    female, male = life_expectancy[:, 0], life_expectancy[:, 1]
    gap = within(series_of(times, female - male), np.broadcast_to(times, female.shape))
    gap = np.where(np.isnan(gap), USUAL_GAP, gap)
    level = np.where(np.isnan(female), male + gap / 2, female - gap / 2)
    return series_of(times, level), series_of(times, np.where(np.isnan(level), np.nan, gap))


def fit_model(life_expectancy: Floats) -> MortalityModel:
    """Learn from yearly histories: (countries, female and male, years)."""
    levels = Cases.of(life_expectancy.mean(axis=1))
    gaps = Cases.of(life_expectancy[:, 0] - life_expectancy[:, 1])
    level, gap = fit_trend(LEVEL, levels), fit_trend(GAP, gaps)
    levels, gaps = levels.with_sparse_pasts(), gaps.with_sparse_pasts()
    errors = levels.errors(level) + _SIDE[..., None] * gaps.errors(gap)
    return MortalityModel(level, gap, fit_spread(LEVEL, levels, errors))


@cache
def shipped_model() -> MortalityModel:
    level, gap, spread = (shipped_numbers(__package__, p) for p in ("level", "gap", "spread"))
    return MortalityModel(Trend(LEVEL, **level), Trend(GAP, **gap), Spread(**spread))
