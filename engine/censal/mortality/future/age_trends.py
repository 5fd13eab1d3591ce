"""Arriaga's trends (b): each age's death rate, or its survival ratio, goes on as it has."""

import numpy as np

from censal.mortality.future.schedules import life_tables, male_share, without_zeros
from censal.mortality.life_table import person_years_from, survival_ratios
from censal.mortality.regrouping import person_years_in
from censal.mortality.targets import scaled_to
from censal.numerics.arrays import Floats
from censal.trends.paths import fading_years, slopes
from censal.trends.record import Future, Record
from censal.vocabulary.age_lists import even_ages, starts, widths

# No trend takes a rate beyond these, as logs.
LOG_RATE_LIMITS = (np.log(1e-7), np.log(5))


def log_rates(record: Record) -> Floats:
    assert record.rates is not None
    return np.log(without_zeros(record.rates, record.level, male_share(record.rows), record.ages))


def rate_trend(record: Record, at: Floats, half_life_years: float | None) -> Future:
    logs = log_rates(record)
    years = fading_years(record.ahead(at), half_life_years)[..., None]
    moved = record.latest(logs)[:, None] + slopes(record.times, logs)[:, None] * years
    return Future(rates=np.exp(moved.clip(*LOG_RATE_LIMITS)))


def survival_trend(record: Record, at: Floats, half_life_years: float | None) -> Future:
    """Each ratio's hazard, −ln P, changes at a constant rate, so no ratio ever passes 1.

    The ratios give life expectancy. They do not settle the death rates, so each rate moves as the
    ratios around its age do, and then all are scaled to that life expectancy.
    """
    male, logs = male_share(record.rows), log_rates(record)
    step, last = 1 if widths(record.ages).max() == 1 else 5, record.ages[-1].start
    steps = even_ages(step, max(last - last % step, 2 * step))
    table, conventions = life_tables(np.exp(np.nan_to_num(logs, nan=-3)), record.ages, male)
    survival = survival_ratios(person_years_in(table, steps, conventions), step)
    hazards = np.log(-np.log(survival.clip(1e-12, 1 - 1e-12))).reshape(*record.level.shape, -1)
    pace = slopes(record.times, np.where(record.known[..., None], hazards, np.nan))

    years = fading_years(record.ahead(at), half_life_years)[..., None]
    ahead = (record.latest(hazards)[:, None] + pace[:, None] * years).clip(*LOG_RATE_LIMITS)
    level = person_years_from(np.exp(-np.exp(ahead)), step).sum(axis=-1)

    # A ratio into a group is centred on the age at which that group starts.
    middles = starts(record.ages) + np.append(widths(record.ages), step) / 2
    nearness = np.array([np.interp(middles, starts(steps), unit) for unit in np.eye(len(steps))])
    moved = record.latest(logs)[:, None] + (pace @ nearness)[:, None] * years
    table, conventions = life_tables(np.exp(moved.clip(*LOG_RATE_LIMITS)), record.ages, male)
    return Future(level, scaled_to(table, level.ravel(), conventions).mx.reshape(moved.shape))
