"""A population's life expectancy and total fertility over time, from its censuses and registers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from censal.cohorts.step import VitalRates
from censal.fertility.future.auto import future_tfr
from censal.forecast.ages.schedules import fertility_pattern, implied_tfr, vital_rates
from censal.mortality.future.auto import USUAL_GAP, future_life_expectancy
from censal.numerics.arrays import Floats

SEX_GAP = np.array([0.5, -0.5]) * USUAL_GAP
# Before the first date that tells of it, life expectancy is taken to have risen at this pace.
PAST_GAIN = 0.25
LIFE_EXPECTANCY_RANGE = (40, 84)


def on_lines(values: Floats, times: Floats, at: Floats) -> Floats:
    """Values whose second axis has ordered `times`, on straight lines and held beyond them."""
    position = np.interp(at, times, np.arange(len(times)))
    before = position.astype(np.intp)
    after = np.minimum(before + 1, len(times) - 1)
    share = (position - before).reshape(-1, *[1] * (values.ndim - 2))
    found = values[:, before]
    return found + (values[:, after] - found) * share if share.any() else found


@dataclass(frozen=True)
class Levels:
    """What is known at some `times`, with NaN elsewhere. Beyond, they go as countries' have."""

    times: Floats
    tfr: Floats  # (areas, times)
    life_expectancy: Floats  # (areas, times), the mean of the sexes
    ages: int
    until: float

    @cached_property
    def _paths(self) -> tuple[Floats, Floats, Floats]:
        """Times near enough together for straight lines, and both levels at them."""
        last = self.times.max()
        at = np.union1d(self.times, [self.times.min() - 60, *np.arange(last, self.until + 2)])
        by_sex = self.life_expectancy[:, None] + SEX_GAP[:, None]
        first = np.where(np.isnan(self.life_expectancy), np.inf, self.times).min(axis=1)
        earlier = PAST_GAIN * (first[:, None] - at).clip(0)
        central = future_life_expectancy(self.times, by_sex, at).central.swapaxes(1, 2)
        return at, future_tfr(self.times, self.tfr, at).central, central - earlier[..., None]

    @cached_property
    def pattern(self) -> Floats:
        latest = self.times[~np.isnan(self.tfr).all(axis=0)].max(keepdims=True)
        return fertility_pattern(self.tfr_at(latest)[:, 0], self.ages)

    def tfr_at(self, at: Floats) -> Floats:
        return on_lines(self._paths[1], self._paths[0], at)

    def life_expectancy_at(self, at: Floats) -> Floats:
        """(areas, times, sexes)."""
        return on_lines(self._paths[2], self._paths[0], at)

    def rates(self, starts: Floats) -> list[VitalRates]:
        """For the year that begins at each of `starts`."""
        tfr, life_expectancy = self.tfr_at(starts + 0.5), self.life_expectancy_at(starts + 0.5)
        return [
            vital_rates(life_expectancy[:, year], tfr[:, [year]] * self.pattern)
            for year in range(len(starts))
        ]


def structure_terms(people: Floats, time: Floats | float) -> Floats:
    """What a pyramid and its date say of mortality: (areas, terms)."""
    by_age = people.sum(axis=1) + 1e-3
    children, parents, old = (by_age[:, ages].sum(axis=1) for ages in np.s_[:10, 20:45, 50:])
    terms = [np.log(children / parents).clip(-1.3, 0.5), np.log(old / parents).clip(-1.5, 0.3)]
    ones = np.ones(len(people))
    return np.column_stack(
        [ones, *terms, terms[0] ** 2, ones * (np.clip(time, 1950, 2030) - 2000) / 10]
    )


def census_levels(
    pyramids: Floats, times: Floats, until: float, mortality_weights: Floats
) -> Levels:
    """From pyramids (areas, times, sexes, ages) alone.

    Life expectancy is that of countries with a like pyramid at the last date. Fertility is what
    bore each pyramid's children under 5; a lone pyramid's children of 5-9 give it a trend.
    """
    ages = pyramids.shape[3]
    latest = structure_terms(pyramids[:, -1], times[-1]) @ mortality_weights
    latest = latest.clip(*LIFE_EXPECTANCY_RANGE)
    tfr = []
    for people, time in zip(pyramids.swapaxes(0, 1), times, strict=True):
        life_expectancy = (latest - PAST_GAIN * min(times[-1] - time + 2.5, 60))[:, None] + SEX_GAP
        rough = implied_tfr(
            people, life_expectancy, fertility_pattern(np.full(len(people), 2.1), ages)
        )
        tfr.append(implied_tfr(people, life_expectancy, fertility_pattern(rough[:, 1], ages)))
    known, born = np.column_stack([each[:, 1] for each in tfr]), times - 2.5
    if len(times) == 1:
        known, born = tfr[0], times - [7.5, 2.5]
    life_expectancy = np.full_like(known, np.nan)
    life_expectancy[:, -1] = latest - 2.5 * PAST_GAIN
    return Levels(born, known, life_expectancy, ages, until)
