"""Lee and Carter's model, ln m(x, t) = a(x) + b(x) k(t), and Li and Lee's coherent form of it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from censal.errors import Fault, InputError
from censal.mortality.future.age_trends import LOG_RATE_LIMITS, log_rates
from censal.mortality.future.schedules import life_expectancy_of, male_share
from censal.numerics.arrays import Floats, Ints, divide, group_sums
from censal.numerics.roots import find_roots
from censal.trends.record import Future, Record

# The most that k is moved to meet a year's deaths or life expectancy, for each age group.
_FURTHEST_SHIFT = 3.0
# A population's own factor keeps at most this share of itself from one year to the next.
_MOST_PERSISTENCE = 0.98


@dataclass(frozen=True)
class LeeCarter:
    ax: Floats  # (populations, ages)
    bx: Floats  # which sum to 1
    kt: Floats  # (populations, dates), NaN where the rates are

    @classmethod
    def fit(cls, logs: Floats) -> "LeeCarter":
        """By the first singular vectors of log rates (populations, dates, ages)."""
        ax = np.nanmean(logs, axis=1)
        centred = np.nan_to_num(
            logs - ax[:, None]
        )  # A row of zeros leaves the vectors as they are.
        left, sizes, right = np.linalg.svd(centred, full_matrices=False)
        total = right[:, 0].sum(axis=1, keepdims=True)
        total = np.where(np.abs(total) > 1e-6, total, 1)
        kt = np.where(np.isnan(logs[..., 0]), np.nan, left[..., 0] * sizes[:, :1] * total)
        return cls(ax, right[:, 0] / total, kt)

    def log_rates(self, kt: Floats) -> Floats:
        return self.ax[:, None] + self.bx[:, None] * kt[..., None]


@dataclass(frozen=True)
class RandomWalk:
    """With drift, at dates that need not be evenly spaced (Li, Lee and Tuljapurkar 2004)."""

    drift: Floats  # each (populations, 1)
    sigma: Floats
    span: Floats

    @classmethod
    def fit(cls, times: Floats, kt: Floats) -> "RandomWalk":
        years, changes = (_steps(values) for values in (times + 0 * kt, kt))
        span = years.sum(axis=1, keepdims=True)
        drift = divide(changes.sum(axis=1, keepdims=True), span, 0)
        squares = ((changes - drift * years) ** 2).sum(axis=1, keepdims=True)
        freedom = span - divide((years**2).sum(axis=1, keepdims=True), span, 0)
        return cls(drift, np.sqrt(divide(squares, freedom.round(9), 0)), span)

    def change(self, ahead: Floats, probability: float = 0.5) -> Floats:
        """A quantile of the change, whose variance holds that of the drift too."""
        deviation = self.sigma * np.sqrt(ahead + divide(ahead**2, self.span, 0))
        return self.drift * ahead + ndtri(probability) * deviation


def _steps(values: Floats) -> Floats:
    """Each known value less the known one before it; 0 elsewhere."""
    seen = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(values.shape[1])), axis=1)
    return np.nan_to_num(np.diff(np.take_along_axis(values, seen, axis=1)))


def refitted(model: LeeCarter, record: Record, adjust: str) -> LeeCarter:
    """Find each date's k anew, so that the model gives its deaths or its life expectancy."""
    if adjust == "none":
        return model
    if adjust == "deaths" and record.people is None:
        message = "To adjust to deaths, add the column 'population'."
        raise InputError(Fault("missing_column", message, "rates", column="population"))
    row, date = np.nonzero(record.known)
    male, ages = male_share(record.rows), len(record.ages)

    def miss(shift: Floats, cells: Ints) -> Floats:
        own, at = row[cells], (row[cells], date[cells])
        mx = _rates(model.ax[own] + model.bx[own] * (model.kt[at] + ages * shift)[:, None])
        if adjust == "life_expectancy":
            return life_expectancy_of(mx, record.ages, male[own]) / record.level[at] - 1
        assert record.people is not None
        assert record.rates is not None
        people = record.people[at]
        return divide(np.vecdot(mx, people), np.vecdot(record.rates[at], people), 1) - 1

    kt = model.kt.copy()
    kt[row, date] += ages * find_roots(miss, len(row), _FURTHEST_SHIFT)
    return replace(model, kt=kt)


def lee_carter(record: Record, at: Floats, adjust: str, jump_off: str) -> Future:
    logs = log_rates(record)
    model = refitted(LeeCarter.fit(logs), record, adjust)
    start = record.latest(logs if jump_off == "actual" else model.log_rates(model.kt))
    return _future(record, at, start[:, None], model.bx, RandomWalk.fit(record.times, model.kt))


def li_lee(record: Record, at: Floats) -> Future:
    """The rows of a parent, of both sexes, share one factor B(x) K(t).

    What a row departs from it by has a factor of its own, which fades as a first-order
    autoregression. So the ratios between their rates settle.
    """
    _, group = record.rows.grouped(["parent"])
    logs = log_rates(record)
    common = LeeCarter.fit(_pooled(record, logs, group))
    shared = common.bx[group, None] * common.kt[group, :, None]
    own = LeeCarter.fit(logs - shared)

    years, last = _steps(record.times + 0 * own.kt), record.latest(own.kt)[:, None]
    later = np.where(years > 0, own.kt[:, 1:], 0)
    earlier = later - _steps(own.kt)
    per_step = divide(np.vecdot(earlier, later), np.vecdot(earlier, earlier), 0).clip(0, 1)
    persistence = np.minimum(
        per_step ** ((years > 0).sum(axis=1) / years.sum(axis=1)), _MOST_PERSISTENCE
    )
    faded = last * (persistence[:, None] ** record.ahead(at) - 1)

    start = record.latest(logs)[:, None] + own.bx[:, None] * faded[..., None]
    walk = RandomWalk.fit(record.times, common.kt[group])
    # The error of K alone would give far too narrow a band for any one row.
    return replace(_future(record, at, start, common.bx[group], walk), quantile=None)


def _pooled(record: Record, logs: Floats, group: Ints) -> Floats:
    """The mean of a group's log rates, weighted by its people if they are known.

    It is chained from the changes between dates, of the rows that span them, so a row that joins
    late makes no jump. Where none does, it goes on at its mean pace.
    """
    size = np.ones(len(logs)) if record.people is None else np.nanmean(record.people, (1, 2)) + 1e-9
    begun, to_come = record.known.cumsum(axis=1) > 0, record.times < record.times[record.last, None]
    weights = (size[:, None] * (begun & to_come)[:, :-1])[..., None]
    changes = np.diff(record.between(logs, record.times), axis=1)
    changes = divide(group_sums(weights * changes, group), group_sums(weights, group))
    years = np.diff(record.times)[:, None]
    pace = np.nansum(changes, axis=1) / (years * ~np.isnan(changes)).sum(axis=1)
    changes = np.where(np.isnan(changes), pace[:, None] * years, changes)
    chained = np.pad(changes, ((0, 0), (1, 0), (0, 0))).cumsum(axis=1)
    return np.where(group_sums(record.known.astype(float), group)[..., None] > 0, chained, np.nan)


def _future(record: Record, at: Floats, start: Floats, bx: Floats, walk: RandomWalk) -> Future:
    ahead, male = record.ahead(at), male_share(record.rows)

    def rates(probability: float) -> Floats:
        return _rates(start + bx[:, None] * walk.change(ahead, probability)[..., None])

    def quantile(probability: float) -> Floats:
        """Life expectancy usually falls as k rises, but not where b(x) has both signs."""
        chances = (probability, 0.5, 1 - probability)
        levels = [life_expectancy_of(rates(chance), record.ages, male) for chance in chances]
        return np.min(levels, axis=0) if probability < 0.5 else np.max(levels, axis=0)

    return Future(rates=rates(0.5), quantile=quantile)


def _rates(logs: Floats) -> Floats:
    return np.exp(logs.clip(*LOG_RATE_LIMITS))
