"""A population by age at a date between two others, or a little outside them.

Interpolating each age leaves a large generation standing while it should move up. Interpolating
each cohort flattens a peak that belongs to an age, such as a town's students. Here the ages are
interpolated, and only their uneven *growth* is put down to the generations that passed through.
A generation that plainly stands out at both dates is set apart, and moved up whole.
"""

import numpy as np

from censal.numerics.arrays import Floats, divide

# The variance of growth that is not due to generations, in years' worth of that which is.
_NOISE_YEARS = 1
# The growth of a cell with this many people counts half. Smaller ones are mostly chance.
_HALF_TRUSTED = 20
# Outside the two dates a total's trend may change it by this factor at most.
_MOST_EXTRAPOLATED = 5
# A generation begins to be set apart at the first of these times the size of those before and
# after it, and is wholly so at the second; but only in cells of so many people.
_PLAIN_GENERATION, _PLAIN_CELL = np.log([1.35, 1.7]), 100
_TIMINGS_AT_ONCE = 200


def between(first: Floats, second: Floats, span: Floats, years: Floats, width: int) -> Floats:
    """Each area (areas, sexes, ages) so many `years` after `first`; `second` is `span` after it.

    Age groups are `width` years wide. A stationary or stable population is reproduced exactly.
    """
    position = divide(years, span, 0)[:, None, None]
    start, end = all_cells(first), all_cells(second)
    early, late, passing = _generations(first, second, span / width, position[:, 0, 0])
    shares = _shares_between(first - early, second - late, span, years, width)
    if passing.any():
        others = _total_between(all_cells(first - early), all_cells(second - late), position)
        shares = (others * shares + passing).clip(0)
    moved = _total_between(start, end, position) * divide(shares, all_cells(shares), 0)
    return np.select([position == 0, position == 1], [first, second], moved)


def _shares_between(
    first: Floats, second: Floats, span: Floats, years: Floats, width: int
) -> Floats:
    inside, start, end = (
        divide(years, span, 0).clip(0, 1)[:, None, None],
        all_cells(first),
        all_cells(second),
    )
    shares = (1 - inside) * divide(first, start, 0) + inside * divide(second, end, 0)
    smaller = np.minimum(first, second)
    growth = _log_ratio(second, first) - _log_ratio(end, start)
    growth *= smaller / (smaller + _HALF_TRUSTED)
    timings, timing = np.unique(np.column_stack([span, years]), axis=0, return_inverse=True)
    by_timing = np.split(np.argsort(timing.ravel()), np.bincount(timing.ravel()).cumsum())
    apart = np.flatnonzero(timings[:, 0] > 0)
    for numbers in np.array_split(apart, 1 + len(apart) // _TIMINGS_AT_ONCE):
        spans, passed = timings[numbers].T[..., None, None]
        every = _wave_weights(spans, passed, width, first.shape[2])
        for number, weights in zip(numbers, every, strict=True):
            areas = by_timing[number]
            shares[areas] *= np.exp((growth[areas] @ weights.T).clip(-3, 3))
    return divide(shares, all_cells(shares), 0)


def _generations(first: Floats, second: Floats, groups: Floats, position: Floats) -> Floats:
    """The people by whom generations stand out: at the first date, the second, and `position`.

    Such a generation takes away as much from the age that it leaves as it brings to the age that
    it reaches, so many `groups` higher. A hollow one has a negative number.
    """
    early, late, passing = found = np.zeros((3, *first.shape))
    # Within a single group there is no age to pass over.
    can_pass = (np.abs(groups - groups.round()) < 0.25) & (position > 0) & (position < 1)
    for apart in np.unique(groups.round()[can_pass & (groups > 1.5)]).astype(int):
        areas = np.flatnonzero(can_pass & (groups.round() == apart))
        before, after = first[areas, :, :-1], second[areas, :, :-1]
        growth = _log_ratio(after, before) - _log_ratio(all_cells(after), all_cells(before))
        growth *= np.minimum(before, after) >= _PLAIN_CELL
        left, brought = -growth[..., :-apart], growth[..., apart:]
        size = np.minimum(np.abs(left), np.abs(brought)) * (left * brought > 0)
        plain = np.interp(size, _PLAIN_GENERATION, [0, 1]) * size * np.sign(left)
        row, sex, age = np.nonzero(plain)
        area, share = areas[row], -np.expm1(-plain[row, sex, age])
        young, old = share * first[area, sex, age], share * second[area, sex, age + apart]
        early[area, sex, age], late[area, sex, age + apart] = young, old
        people = young + (old - young) * position[area]
        whole, part = np.divmod(age + apart * position[area], 1)
        for step, weight in enumerate((1 - part, part)):
            np.add.at(passing, (area, sex, whole.astype(int) + step), people * weight)
    return found


def all_cells(cells: Floats) -> Floats:
    """Each area's total: (areas, 1, 1)."""
    return cells.sum(axis=(1, 2), keepdims=True)


def _wave_weights(span: Floats, years: Floats, width: int, groups: int) -> Floats:
    """How the growth of all ages over `span` moves each age off its line, after `years`.

    An age group grows by the sum of the changes from one birth year to the next, over the birth
    years that pass through it. With those changes independent, two such sums covary by the
    years that they share, which gives the best linear estimate of a part from the wholes.
    Times are (timings, 1, 1), and each has a matrix of weights.
    """
    born = -width * np.arange(groups, dtype=float)
    apart = born - born[:, None]

    def shared(length: Floats) -> Floats:
        low, high = length.clip(None, 0), length.clip(0)
        return np.sign(length) * (np.minimum(high, apart + span) - np.maximum(low, apart)).clip(0)

    whole, on_line = shared(span), np.clip(years / span, 0, 1)
    off_line = shared(years) - on_line * whole
    # The open group holds many generations, so its growth tells little of any one of them.
    noise = _NOISE_YEARS * np.append(np.ones(groups - 1), 100)
    weights = np.linalg.solve(whole + np.diag(noise), off_line.mT).mT
    weights[:, -1] = 0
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
