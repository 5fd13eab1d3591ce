"""Methods that divide a parent's projection among its areas (Granados 1987, I.B)."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from censal.numerics.arrays import Floats, Ints, divide, group_sums
from censal.totals.base import Base, Path
from censal.totals.curves import linear_exponential

CENSUS_BUREAU_YEARS = 50
# Below this ratio of a parent's net change to its areas' gross change, shares of growth would
# magnify the areas' past changes more than twentyfold.
STEADY_PARENT = 0.05


def census_bureau_ratio(base: Base, convention: str = "text") -> Path:
    """Compound a cautious rate of change of the share, which falls linearly to zero in 50 years.

    The rate is the smallest of those over the last one, two and three intervals, as far back as
    the share kept its direction. If it has just turned, it is half of the last interval's.

    Granados's own program takes exponential rates, counts a last part-year whole, and mirrors
    growth for a falling share: `convention="granados"`.
    """
    directions = np.sign(np.diff(base.values, axis=1))[:, ::-1]
    kept_direction = np.logical_and.accumulate(directions == directions[:, :1], axis=1)
    rates = (np.log(base.launch / base.values[:, :-1]) / -base.times[:, :-1])[:, ::-1]
    if convention == "text":
        rates = np.expm1(rates)
    smallest = np.where(kept_direction, np.abs(rates), np.inf).min(axis=1, keepdims=True)
    turned = directions[:, 1:2] * directions[:, :1] < 0
    rate = directions[:, :1] * np.where(turned, smallest / 2, smallest)
    rate = np.where(np.isfinite(rates[:, :1]), rate, np.nan)

    years = base.years.clip(0, CENSUS_BUREAU_YEARS)
    whole = np.floor(years + 1e-9)
    part = (years - whole).clip(0)
    if convention == "text":
        factor = _compound(rate, whole) * (1 + rate * _damping(whole + 1)) ** part
    else:
        last_year = np.where(part > 1e-9, 1 + np.abs(rate) * _damping(years), 1)
        growth = _compound(np.abs(rate), whole) * last_year
        factor = np.where(rate < 0, 2 - growth, growth)
    return Path(base.launch * np.where(np.isnan(rate), np.nan, factor), {"share_growth_rate": rate})


def _damping(years: Floats) -> Floats:
    return 1 - years / CENSUS_BUREAU_YEARS


def _compound(rate: Floats, whole_years: Floats) -> Floats:
    yearly = 1 + rate * _damping(np.arange(whole_years.max() + 1))
    yearly[:, 0] = 1
    return np.take_along_axis(yearly.cumprod(axis=1), whole_years.astype(np.intp), axis=1)


def ratio_trend(base: Base) -> Path:
    """Pickard's trend in the logarithm of the share, with weights 1, 2, ... toward the present.

    A rising share would overshoot, so its complement is projected instead.
    """
    rising = base.launch > base.values[:, -2:-1]
    logs = np.log(np.where(rising, 1 - base.values, base.values))
    present = ~np.isnan(base.times[:, :-1])
    rates = np.where(present, np.diff(logs, axis=1) / np.diff(base.times, axis=1), 0)
    weights = present.cumsum(axis=1)
    rate = (weights * rates).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
    trend = np.exp(logs[:, -1:] + np.where(np.isfinite(rate), rate, np.nan) * base.years)
    parameters = {
        "share_growth_rate": np.where(rising, np.nan, rate),
        "complement_growth_rate": np.where(rising, rate, np.nan),
    }
    return Path(np.where(rising, 1 - trend, trend), parameters)


def growth_differential(
    base: Base, future_factor: float = 1, transition_years: float = 0, order: str = "separate"
) -> Path:
    """The United Nations method: an area's growth rate keeps its lead over the rest of its parent.

    That makes the logit of its share a line. From the launch on, the lead moves to
    `future_factor` times its past value: at once, or linearly over `transition_years`.
    """
    if order != "separate":
        rule = partial(
            growth_differential, future_factor=future_factor, transition_years=transition_years
        )
        return _successively(rule, base, order == "largest_first")
    logits = logit(base.values)
    differential = (logits[:, -1:] - logits[:, :1]) / -base.times[:, :1]
    differential = np.where(np.isfinite(differential), differential, np.nan)
    ahead = base.years.clip(0)
    in_transition = ahead.clip(None, transition_years)
    changed_years = ahead - in_transition + in_transition**2 / (2 * transition_years or 1)
    lead = differential * (base.years + (future_factor - 1) * changed_years)
    return Path(expit(logits[:, -1:] + lead), {"differential": differential})


def _successively(rule: Callable[[Base], Path], base: Base, largest_first: bool) -> Path:
    """Set each area against the siblings that follow it. The last takes what is left."""
    usable = (base.values > 0).all(axis=1, keepdims=True)
    turn = np.argsort(base.launch[:, 0] * (-1 if largest_first else 1), kind="stable")

    def running_sums(values: Floats, order: Ints) -> Floats:
        by_parent = pd.DataFrame(np.where(usable, values, 0)[order]).groupby(base.parent[order])
        return by_parent.cumsum().to_numpy()[np.argsort(order)]

    of_rest = np.where(usable, base.values / running_sums(base.values, turn[::-1]), np.nan)
    path = rule(replace(base, values=of_rest))
    taken = np.where(of_rest[:, -1:] == 1, 1, path.values)
    passed_on = np.log(np.fmax(1 - taken, 1e-300))  # Logarithms, kept finite, so that sums serve.
    left = np.exp(running_sums(passed_on, turn) - passed_on)
    return replace(path, values=_sibling_sums(base.launch * usable, base) * left * taken)


def apportionment(base: Base, declining: str = "keep") -> Path:
    """Give each area the share of its parent's growth that it took in the base period.

    Pickard's apportionment, known in Brazil as AiBi. With `declining="zero"`, areas that lost
    people take no share, and the parent must grow. It does not exist where the parent barely
    changed.
    """
    interval = -base.times[:, :1]
    growth = (base.launch - base.values[:, :1]) / interval
    to_share = base.parent_targets - base.parent_values[:, -1:]
    if declining == "zero":
        share = divide(growth.clip(0), _sibling_sums(growth.clip(0), base))
        # A loss would fall on the very areas that grew.
        to_share = np.where(to_share < -1e-6, np.nan, to_share)
    else:
        parent_growth = (base.parent_values[:, -1:] - base.parent_values[:, :1]) / interval
        steady = np.abs(parent_growth) <= STEADY_PARENT * _sibling_sums(np.abs(growth), base)
        share = np.where(steady, np.nan, growth / parent_growth)
    return Path(base.launch + share * to_share, {"share_of_growth": share})


def csp_vsg(base: Base) -> Path:
    """Wilson's mean of a constant share of population and a variable share of growth.

    For the second, each area's own linear or exponential change is brought to the parent's by the
    plus-minus rule: the gap is shared in proportion to the size of the changes, gains or losses.
    """
    share = base.launch / base.parent_values[:, -1:]
    constant_share = share * base.parent_targets
    trend = linear_exponential(base)
    change = trend.values - base.launch
    # A sibling without a trend will keep its share, so the others need not make up its part.
    kept = base.launch * (base.parent_targets / _parent_at_launch(base) - 1)
    expected = np.where(np.isnan(change), kept, change)
    gap = base.parent_targets - _sibling_sums(base.launch + expected, base)
    gross = _sibling_sums(np.abs(change), base)
    variable_share = base.launch + change + gap * np.where(gross > 0, np.abs(change) / gross, share)
    values = np.where(variable_share < 0, np.nan, (constant_share + variable_share) / 2)
    return Path(values, {"share": share, **trend.parameters})


def _parent_at_launch(base: Base) -> Floats:
    """For each area, its parent's total at the latest census of any sibling."""
    order = np.lexsort((base.launch_year[:, 0], base.parent))
    latest = order[np.searchsorted(base.parent[order], base.parent, "right") - 1]
    return base.parent_values[latest, -1:]


def _sibling_sums(values: Floats, base: Base) -> Floats:
    """For each area, the sum over its parent's areas that have a value."""
    return group_sums(np.nan_to_num(values), base.parent)[base.parent]
