"""The life table and its survival ratios. Arrays are (tables, ages), and the radix is 1."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from censal.mortality.separation import MOST_AX_TIMES_MX, FirstAges, separation_factors
from censal.numerics.arrays import Floats, Mask, divide
from censal.vocabulary.age_lists import Ages, starts, widths

ClosingLaw = Literal["kannisto", "gompertz", "makeham"]
DEFAULT_CLOSING_LAW: ClosingLaw = "kannisto"

# Rounds of finding mx from ax and ax from mx. They settle within a few, but for the oldest ages.
_ROUNDS = 20


@dataclass(frozen=True)
class LifeTable:
    """Death rates and separation factors, and the columns that follow from them."""

    ages: Ages
    mx: Floats
    ax: Floats

    @cached_property
    def qx(self) -> Floats:
        n, m, a = widths(self.ages), self.mx[:, :-1], self.ax[:, :-1]
        qx = np.ones_like(self.mx)
        qx[:, :-1] = np.minimum(n * m / (1 + (n - a) * m), 1)
        return qx

    @cached_property
    def lx(self) -> Floats:
        lx = np.ones_like(self.mx)
        np.cumprod(1 - self.qx[:, :-1], axis=1, out=lx[:, 1:])
        return lx

    @cached_property
    def dx(self) -> Floats:
        return self.lx * self.qx

    @cached_property
    def person_years(self) -> Floats:
        """Lx: survivors live the whole group, and those who die live ax of it."""
        lived = self.ax * self.dx
        lived[:, :-1] += widths(self.ages) * self.lx[:, 1:]
        return lived

    @cached_property
    def person_years_above(self) -> Floats:
        """Tx."""
        return np.cumsum(self.person_years[:, ::-1], axis=1)[:, ::-1]

    @property
    def ex(self) -> Floats:
        return divide(self.person_years_above, self.lx, 0)

    @property
    def life_expectancy(self) -> Floats:
        return self.person_years.sum(axis=1)

    @property
    def capped(self) -> Mask:
        """The closed groups whose rate is so high that ax was lowered to keep qx under 1."""
        capped = self.ax * self.mx >= MOST_AX_TIMES_MX - 1e-12
        capped[:, -1] = False
        return capped

    def dying_between(self, start: int, stop: int) -> Floats:
        """The probability of dying between two exact ages; NaN unless groups start at both."""
        edges = starts(self.ages).tolist()
        if start not in edges or stop not in edges:
            return np.full(len(self.mx), np.nan)
        return 1 - np.prod(1 - self.qx[:, edges.index(start) : edges.index(stop)], axis=1)


@dataclass(frozen=True)
class Conventions:
    """What a life table needs beside its rates: each table's share of males, and some rules."""

    male: Floats
    first_ages: FirstAges
    closing_law: ClosingLaw = DEFAULT_CLOSING_LAW
    keep_open_rate: bool = True  # or else the closing law replaces it

    def from_rates(self, mx: Floats, ages: Ages, own_ax: Floats | None = None) -> LifeTable:
        """In closed groups, `own_ax` takes the place of the rules where it is not NaN."""
        ax = separation_factors(mx, ages, self.male, self.first_ages)
        if own_ax is not None:
            possible = np.minimum(own_ax, divide(np.array(MOST_AX_TIMES_MX), mx, np.inf))
            ax[:, :-1] = np.where(np.isnan(own_ax), ax, possible)[:, :-1]
        return LifeTable(ages, mx, ax)

    def from_probabilities(
        self, qx: Floats, open_rate: Floats, ages: Ages, own_ax: Floats | None = None
    ) -> LifeTable:
        """The table with these qx in its closed groups: mx = qx / (n − (n − ax) qx)."""
        n = widths(ages)
        ax = np.column_stack([np.broadcast_to(n / 2, qx.shape), 1 / open_rate])

        def rates(ax: Floats) -> Floats:
            return np.column_stack([qx / (n - (n - ax[:, :-1]) * qx), open_rate])

        for _ in range(_ROUNDS):
            ax, before = self.from_rates(rates(ax), ages, own_ax).ax, ax
            if np.abs(ax - before).max() < 1e-9:
                break
        return LifeTable(ages, rates(ax), ax)


def survival_ratios(person_years: Floats, width: int) -> Floats:
    """Survival into each of equally wide age groups, from Lx on the last axis (Arriaga, b).

    Into the first group it is from birth, L0 / n. Into the open group it is from that group and
    the one below it together, Tx / Tx−n.
    """
    before = np.empty_like(person_years)
    before[..., 0] = width
    before[..., 1:] = person_years[..., :-1]
    before[..., -1] += person_years[..., -1]
    return np.minimum(divide(person_years, before, 0), 1)


def person_years_from(survival: Floats, width: int) -> Floats:
    """The inverse of `survival_ratios`. An open group in which nobody dies gives NaN."""
    lived = np.cumprod(survival, axis=-1, dtype=np.float64)
    lived *= width
    lived[..., -1] = divide(lived[..., -1], 1 - survival[..., -1])
    return lived
