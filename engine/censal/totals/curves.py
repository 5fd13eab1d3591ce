"""Curves through an area's own past (Granados 1987, I.A and annex I; Janer and García 1958).

Each serves for persons or for shares. In the formulas t is years since the launch.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import elementwise
from scipy.special import expit, logit

from censal.numerics.arrays import Floats, Ints
from censal.numerics.series import Series
from censal.totals.base import Base, Path
from censal.totals.fitting import LOGARITHM, PLAIN, RECIPROCAL, Scale, fit_bend, fit_polynomial

MURPHY_YEARS = 60
DAMPED_BASE_YEARS = 10
_COEFFICIENTS = ("level", "annual_change", "quadratic_term", "cubic_term")


def constant(base: Base) -> Path:
    """P = the launch."""
    return Path(np.broadcast_to(base.launch, base.years.shape), {"level": base.launch})


def polynomial(base: Base, degree: int, fit: str = "exact") -> Path:
    """P = a + bt + ct² + dt³, up to `degree`."""
    coefficients = fit_polynomial(base.times, base.values, degree, fit).T[..., None]
    values = np.polynomial.polynomial.polyval(base.years, coefficients, tensor=False)
    return Path(np.asarray(values), dict(zip(_COEFFICIENTS, coefficients, strict=False)))


def exponential(base: Base, fit: str = "exact", rate: float | None = None) -> Path:
    """P = P₀·e^(rt). The rate is stated, or is fitted to the logarithms."""
    if rate is None:
        log_level, growth = _line(base.times, np.log(base.values), fit)
        level = np.exp(log_level)
    else:
        level, growth = base.launch, np.full_like(base.launch, rate)
    return Path(level * np.exp(growth * base.years), {"level": level, "growth_rate": growth})


def geometric(base: Base, fit: str = "exact", rate: float | None = None) -> Path:
    """P = P₀·(1 + r)^t: the exponential curve, with its rate compounded once a year."""
    path = exponential(base, fit, None if rate is None else np.log1p(rate))
    annual = np.expm1(path.parameters["growth_rate"])
    return Path(path.values, path.parameters | {"growth_rate": annual})


def linear_exponential(base: Base) -> Path:
    """A line for an area that grew, and an exponential, which stays above zero, for one that fell.

    An area that fell to zero has no exponential: it gets there by a line, and stays. Going back
    from the first census, growth is a fall, so the two curves change places.
    """
    earlier, launch, interval = base.values[:, :1], base.launch, -base.times[:, :1]
    change, growth = (launch - earlier) / interval, np.log(launch / earlier) / interval
    curved = (change < 0) & (launch > 0)
    line = launch + change * base.years
    values = np.where(
        curved, launch * np.exp(growth * base.years), np.where(launch > 0, line, line.clip(0))
    )
    if (before := base.years < -interval).any():
        values = np.where(before, Series(base.times, base.values).interpolate(base.years), values)
    parameters = {
        "level": launch,
        "annual_change": np.where(curved, np.nan, change),
        "growth_rate": np.where(curved, growth, np.nan),
    }
    return Path(values, parameters)


def murphy(base: Base) -> Path:
    """The logistic through two censuses whose asymptote is 60 years of growth from the first.

    With R = P₁/P₀ over T years, k = 60/T and u = (t − t₀)/T, the asymptote is K = P₀·R^k and
    P = K / (1 + A·(B/A)^u), where A = R^k − 1 and B = R^(k−1) − 1. Both keep their sign, so
    that a declining area's curve passes through its censuses too.
    """
    earlier, interval = base.values[:, :1], -base.times[:, :1]
    ratio = np.where(base.launch > 0, base.launch / earlier, np.nan)
    k = np.where(interval < MURPHY_YEARS, MURPHY_YEARS / interval, np.nan)
    asymptote = earlier * ratio**k
    a, b = ratio**k - 1, ratio ** (k - 1) - 1
    values = asymptote / (1 + a * (b / a) ** (1 + base.years / interval))
    return Path(np.where(ratio == 1, earlier, values), {"asymptote": asymptote})


def logistic(
    base: Base,
    fit: str = "exact",
    lower: Floats | float = 0,
    upper: float | None = None,
    lower_bound: str = "fixed",
) -> Path:
    """P = lower + (upper − lower) / (1 + e^(a + bt)).

    With `upper` stated, two censuses fix the curve. Without it, three fix the asymptote too
    (Pearl and Reed), which must come out above them. Four fix the lower bound as well.
    """
    if lower_bound == "fitted":
        lower = _lower_bound(base)
        path = logistic(
            replace(base, times=base.times[:, 1:], values=base.values[:, 1:]), fit, lower
        )
        return Path(path.values, path.parameters | {"lower_bound": lower})
    above = np.where(base.values > lower, base.values - lower, np.nan)
    if upper is None:
        bend = fit_bend(base.times, above, RECIPROCAL, fit)
        exists = (bend.asymptote > 0) & (bend.gap > 0)
        height = np.where(exists, 1 / bend.asymptote, np.nan)
        a, b = np.log(bend.gap * height), bend.rate
    else:
        height = np.full_like(base.launch, upper - lower)
        a, b = _line(base.times, -logit(above / height), fit)
    values = lower + height * expit(-(a + b * base.years))
    return Path(values, {"asymptote": lower + height, "a": a, "b": b})


def _lower_bound(base: Base) -> Floats:
    """The floor above which the logistic through the last three censuses meets the first too."""

    def miss(lower: Floats, rows: Ints) -> Floats:
        times, above = base.times[rows], base.values[rows] - lower[:, None]
        bend = fit_bend(times[:, 1:], above[:, 1:], RECIPROCAL, "exact")
        return (bend.at(times[:, :1]) * above[:, :1] - 1)[:, 0]

    least = base.values.min(axis=1)
    # A floor of zero may be missed by a rounding error.
    ends, rows = (-1e-9 * least, (1 - 1e-9) * least), np.arange(len(least))
    found = elementwise.find_root(miss, ends, args=(rows,), tolerances={"fatol": 1e-12})
    return np.where(found.success, found.x, np.nan).clip(0)[:, None]


def modified_exponential(base: Base, fit: str = "exact") -> Path:
    """P = K + a·b^t: each year's change is a fixed fraction of the year before's."""
    return _asymptotic(base, PLAIN, fit)


def gompertz(base: Base, fit: str = "exact") -> Path:
    """P = K·a^(b^t): the modified exponential of the logarithm."""
    return _asymptotic(base, LOGARITHM, fit)


def _asymptotic(base: Base, scale: Scale, fit: str) -> Path:
    bend = fit_bend(base.times, base.values, scale, fit)
    values = bend.at(base.years)
    parameters = {
        "asymptote": scale.back(bend.asymptote),
        "a": scale.back(bend.gap),
        "b": np.where(np.isnan(bend.slope), np.nan, np.exp(bend.rate)),
    }
    if fit != "exact":
        return Path(scale.back(values), parameters)
    swings = _swing(base.times, scale.forward(base.values), base.years)
    oscillates = ~np.isnan(swings)
    return Path(
        scale.back(np.where(oscillates, swings, values)), parameters, oscillates.any(axis=1)
    )


def _swing(times: Floats, values: Floats, years: Floats) -> Floats:
    """K + a·b^n for a trend that turned, which makes b negative.

    It exists only at whole steps n from equally spaced censuses. Granados's tables use it there.
    """
    step = -times[:, 1:2]
    steps = np.round(years / step)
    first, second = np.diff(values, axis=1).T[..., None]
    b = second / first
    exists = (b < 0) & np.isclose(times[:, :1], -2 * step) & np.isclose(steps * step, years)
    return np.where(exists, values[:, -1:] + second * b * (b**steps - 1) / (b - 1), np.nan)


def _line(times: Floats, values: Floats, fit: str) -> Floats:
    """The intercept and the slope, each as a column."""
    coefficients = fit_polynomial(times, values, 1, fit)
    return np.where(np.isfinite(coefficients), coefficients, np.nan).T[..., None]


def damped_trend(base: Base, fade_years: float = 40) -> Path:
    """`linear_exponential` over the last ten years, run on a clock that slows to a stop.

    By year t it has made the change of τ(1 − e^(−t/τ)) years, where τ is `fade_years`.
    """
    start = np.fmax(np.fmin.reduce(base.times, axis=1, keepdims=True), -DAMPED_BASE_YEARS)
    earlier = Series(base.times, base.values).interpolate(start)
    decade = replace(
        base,
        times=np.hstack([start, np.zeros_like(start)]),
        values=np.hstack([np.where(start < 0, earlier, np.nan), base.launch]),
        years=-fade_years * np.expm1(-base.years / fade_years),
    )
    return linear_exponential(decade)
