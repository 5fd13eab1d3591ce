"""The completeness of registered deaths, from two censuses. Arrays have five-year groups last.

Hill's (1987) generalized growth balance, and Bennett and Horiuchi's (1981) synthetic extinct
generations. Both also say how the coverage of the first census compares with that of the second.
"""

from dataclasses import dataclass

import numpy as np

from censal.numerics.arrays import Floats, Ints, Mask, divide
from censal.numerics.roots import find_roots

LINES = ("sd_ratio", "least_squares", "orthogonal")
_WIDTH = 5
_MOST_EXTRA_GROWTH = 0.05


@dataclass(frozen=True)
class Accounts:
    """(rows, ages). Deaths and net migrants are of the whole interval."""

    first: Floats
    second: Floats
    deaths: Floats
    migrants: Floats
    years: float


@dataclass(frozen=True)
class Completeness:
    deaths: Floats  # registered over true, by the standard of the more complete census
    error: Floats  # its standard error, from the scatter of the ages
    relative_coverage: Floats  # of the first census to the second


def growth_balance(accounts: Accounts, used: Mask, line: str) -> Completeness:
    """Above each `used` age, entries less growth are a straight line in the death rate.

    Its slope is the inverse of the completeness, and its intercept the growth that is spurious.
    """
    first, second, deaths, migrants = (
        np.cumsum(counts[:, ::-1], axis=1)[:, ::-1]
        for counts in (accounts.first, accounts.second, accounts.deaths, accounts.migrants)
    )
    years = accounts.years
    lived = years * np.sqrt(first * second)
    entries = years * np.sqrt(np.roll(accounts.first, 1, axis=1) * accounts.second) / _WIDTH
    x = divide(deaths, lived)[:, used]
    y = divide(entries - (second - first) + migrants, lived)[:, used]

    dx, dy = (values - values.mean(axis=1, keepdims=True) for values in (x, y))
    xx, xy, yy = np.vecdot(dx, dx), np.vecdot(dx, dy), np.vecdot(dy, dy)
    slope = {
        "sd_ratio": np.sqrt(divide(yy, xx)) * np.sign(xy),
        "least_squares": divide(xy, xx),
        "orthogonal": divide(yy - xx + np.hypot(yy - xx, 2 * xy), 2 * xy),
    }[line]
    spurious = years * (y.mean(axis=1) - slope * x.mean(axis=1))
    completeness = divide(np.exp(-np.abs(spurious) / 2), slope)
    unexplained = (1 - divide(xy**2, xx * yy)).clip(0) / (used.sum() - 2)
    return Completeness(
        completeness, completeness * np.sqrt(unexplained), np.exp(spurious.clip(-9, 9))
    )


def extinct_generations(
    accounts: Accounts, used: Mask, open_life_expectancy: Floats, fit_coverage: bool
) -> Completeness:
    """The deaths above each age, raised by growth, give the people who reach it.

    Completeness is their mean ratio to those counted. With `fit_coverage`, one number is added to
    all the growth rates, so that the ratio has no trend with age.
    """
    mean = np.sqrt(accounts.first * accounts.second)
    with np.errstate(divide="ignore", invalid="ignore"):
        change = np.log(accounts.second / accounts.first) - accounts.migrants / mean
    growth = np.where(mean > 0, change, np.nan) / accounts.years

    def ratios(extra: Floats, rows: Ints) -> Floats:
        rate, deaths = (growth[rows] + extra[:, None]).clip(-1, 1), accounts.deaths[rows]
        left = rate[:, -1] * open_life_expectancy[rows]
        reach = np.empty_like(deaths)
        reach[:, -1] = deaths[:, -1] * (np.exp(left) - left**2 / 6)
        for age in reversed(range(deaths.shape[1] - 1)):
            half = np.exp(_WIDTH / 2 * rate[:, age])
            reach[:, age] = reach[:, age + 1] * half**2 + deaths[:, age] * half
        living = _WIDTH / 2 * (reach + np.roll(reach, -1, axis=1))
        return divide(living, accounts.years * mean[rows])[:, used]

    def trend(extra: Floats, rows: Ints) -> Floats:
        own = ratios(extra, rows)
        ages = np.linspace(-1, 1, own.shape[1])
        return np.nan_to_num(divide(own @ ages, own.sum(axis=1)))

    size = len(mean)
    extra = find_roots(trend, size, _MOST_EXTRA_GROWTH) if fit_coverage else np.zeros(size)
    spurious = extra * accounts.years
    found = ratios(extra, np.arange(size)) * np.exp(-np.abs(spurious) / 2)[:, None]
    error = found.std(axis=1, ddof=1) / np.sqrt(used.sum())
    return Completeness(found.mean(axis=1), error, np.exp(spurious))
