"""The formulas of derived projections."""

import numpy as np

from censal.numerics.arrays import Floats, Mask, divide

YOUNGEST_HEAD = 15


def standard_headship(age: Floats) -> Floats:
    """The share who head a household at each exact age: a logistic rise to a sloping line.

    Its constants are fitted to the mean rates of four counties on Puget Sound, at the United
    States censuses of 2000, 2010 and 2020.
    """
    rate = (0.368 + 0.00386 * np.minimum(age, 90)) / (1 + np.exp((22.15 - age) / 1.96))
    return np.where(age >= YOUNGEST_HEAD, rate, 0)


def bounded_trend(
    earlier: Floats, last: Floats, periods: Floats, floor: float, ceiling: float
) -> Floats:
    """The modified exponential: in each period, the gap to the bound shrinks by the same ratio.

    A rate that has already passed the bound towards which it moves is held.
    """
    bound = np.where(last > earlier, np.maximum(ceiling, last), np.minimum(floor, last))
    shrinkage = divide(bound - last, bound - earlier, 1)
    return bound - (bound - last) * shrinkage**periods


def effects(
    people: tuple[Floats, Floats], totals: tuple[Floats, Floats], rates: tuple[Floats, Floats]
) -> tuple[Floats, Floats, Floats]:
    """Divide the change in Σ people × rate among size, structure and rates.

    Each argument is (before, after), with cells last. A factor's effect is its mean over the
    orders in which the three can be changed, so nothing is left over.
    """
    shares = [divide(part, total[:, None]) for part, total in zip(people, totals, strict=True)]
    # With nobody at one date, the change is all of size.
    shares = [np.nan_to_num(np.where(np.isnan(a), b, a)) for a, b in (shares, shares[::-1])]
    product = np.array([[[n * (s * r).sum(axis=1) for r in rates] for s in shares] for n in totals])
    weights = np.array([[2, 1], [1, 2]])[..., None] / 6
    size, structure, rate = (
        (np.diff(product, axis=factor).squeeze(factor) * weights).sum(axis=(0, 1))
        for factor in range(3)
    )
    return size, structure, rate


def dwellings_to_build(
    needed: Floats, years: Floats, replacement_rate: Floats, is_first: Mask
) -> tuple[Floats, Floats]:
    """Dwellings lost, and dwellings built, since the row before. Rows are series in order of time.

    The stock starts at what is needed. A surplus is used up before any more are built.
    """
    stock, lost, built = needed.copy(), *np.full((2, len(needed)), np.nan)
    follows = np.append(~is_first, False)
    rows = np.flatnonzero(is_first)
    while len(rows := rows[follows[rows + 1]] + 1):
        standing = stock[rows - 1] * (1 - replacement_rate[rows]) ** years[rows]
        stock[rows] = np.maximum(standing, needed[rows])
        lost[rows], built[rows] = stock[rows - 1] - standing, stock[rows] - standing
    return lost, built


def next_grades(pupils: Floats, entrants: Floats, ratios: Floats) -> Floats:
    """A year later (areas, grades): the entrants, and each grade's share of the one below it."""
    return np.column_stack([entrants, pupils[:, :-1] * ratios])
