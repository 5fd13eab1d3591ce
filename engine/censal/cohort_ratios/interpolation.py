"""A population by age at a date between two others, or a little outside them.

Interpolating each age leaves a large generation standing while it should move up. Interpolating
each cohort flattens a peak that belongs to an age, such as a town's students. Here the ages are
interpolated, and only their uneven *growth* is put down to the generations that passed through.
"""

import numpy as np

from censal.numerics.arrays import Floats, divide

# The variance of growth that is not due to generations, in years' worth of that which is.
_NOISE_YEARS = 1
# The growth of a cell with this many people counts half. Smaller ones are mostly chance.
_HALF_TRUSTED = 20
# Outside the two dates a total's trend may change it by this factor at most.
_MOST_EXTRAPOLATED = 5


def between(first: Floats, second: Floats, span: Floats, years: Floats, width: int) -> Floats:
    """Each area (areas, sexes, ages) so many `years` after `first`; `second` is `span` after it.

    Age groups are `width` years wide. A stationary or stable population is reproduced exactly.
    """
    position = divide(years, span, 0)[:, None, None]
    inside = position.clip(0, 1)
    start, end = (cells.sum(axis=(1, 2), keepdims=True) for cells in (first, second))
    shares = (1 - inside) * divide(first, start, 0) + inside * divide(second, end, 0)

    smaller = np.minimum(first, second)
    growth = _log_ratio(second, first) - _log_ratio(end, start)
    growth *= smaller / (smaller + _HALF_TRUSTED)
    timings, timing = np.unique(np.column_stack([span, years]), axis=0, return_inverse=True)
    for number, (its_span, its_years) in enumerate(timings):
        if its_span > 0:
            areas = timing.ravel() == number
            weights = _wave_weights(its_span, its_years, width, first.shape[2])
            shares[areas] *= np.exp((growth[areas] @ weights.T).clip(-3, 3))

    total = _total_between(start, end, position)
    moved = total * divide(shares, shares.sum(axis=(1, 2), keepdims=True), 0)
    return np.select([position == 0, position == 1], [first, second], moved)


def _wave_weights(span: float, years: float, width: int, groups: int) -> Floats:
    """How the growth of all ages over `span` moves each age off its line, after `years`.

    An age group grows by the sum of the changes from one birth year to the next, over the birth
    years that pass through it. With those changes independent, two such sums covary by the
    years that they share, which gives the best linear estimate of a part from the wholes.
    """
    born = -width * np.arange(groups, dtype=float)
    apart = born - born[:, None]

    def shared(length: float) -> Floats:
        low, high = sorted((0.0, length))
        return np.sign(length) * (np.minimum(high, apart + span) - np.maximum(low, apart)).clip(0)

    whole, on_line = shared(span), np.clip(years / span, 0, 1)
    off_line = shared(years) - on_line * whole
    # The open group holds many generations, so its growth tells little of any one of them.
    noise = _NOISE_YEARS * np.append(np.ones(groups - 1), 100)
    weights = np.linalg.solve(whole + np.diag(noise), off_line.T).T
    weights[-1] = 0
    return weights


def _total_between(start: Floats, end: Floats, position: Floats) -> Floats:
    """Geometric, or linear where either end is empty."""
    inside, growth = position.clip(0, 1), _log_ratio(end, start)
    beyond = ((position - inside) * growth).clip(
        *np.log([1 / _MOST_EXTRAPOLATED, _MOST_EXTRAPOLATED])
    )
    geometric = start ** (1 - inside) * end**inside * np.exp(beyond)
    return np.where((start > 0) & (end > 0), geometric, (1 - inside) * start + inside * end)


def _log_ratio(later: Floats, earlier: Floats) -> Floats:
    both = (later > 0) & (earlier > 0)
    return np.log(np.where(both, later, 1)) - np.log(np.where(both, earlier, 1))
