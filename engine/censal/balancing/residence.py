"""Kernels that divide a population into urban and rural, and their entries in the catalogue."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from censal.numerics.arrays import Floats, divide
from censal.vocabulary.methods import Method, Option

_HALVINGS = 60


@dataclass(frozen=True)
class Trend:
    """For each figure to be split: two censuses, and its own time and total.

    `urban` and `rural` have the earlier census in row 0 (NaN if none) and the later in row 1.
    """

    urban: Floats
    rural: Floats
    interval: Floats  # years between the two censuses
    years: Floats  # years since the later one
    total: Floats

    def pace(self, measured: Floats, stated: Floats | float | None) -> Floats:
        """A stated pace holds from the last census on, so that the path still meets the others."""
        if stated is not None:
            measured = np.where((self.years < 0) & (self.interval > 0), measured, stated)
        return np.where(np.isfinite(measured), measured, np.nan)

    @property
    def rural_share(self) -> Floats:
        """On a line between the censuses that have people, and held beyond them."""
        shares = divide(self.rural, self.urban + self.rural)
        earlier, later = np.where(np.isnan(shares), shares[::-1], shares)
        return later + (earlier - later) * np.nan_to_num(-self.years / self.interval).clip(0, 1)


def growth_differential(
    trend: Trend, differential: float | None, future_factor: float, transition_years: float
) -> Floats:
    """Rural persons if the urban growth rate keeps its lead over the rural (Granados I.B.3).

    The log of the urban-rural ratio then moves in a line. After the last census the lead moves to
    `future_factor` times its value: at once, or linearly over `transition_years`.
    """
    log_ratio = np.log(trend.urban) - np.log(trend.rural)
    lead = trend.pace((log_ratio[1] - log_ratio[0]) / trend.interval, differential)
    ahead = trend.years.clip(0)
    in_transition = ahead.clip(None, transition_years)
    changed_years = ahead - in_transition + in_transition**2 / (2 * transition_years or 1)
    return trend.total * expit(
        -log_ratio[1] - lead * (trend.years + (future_factor - 1) * changed_years)
    )


def rural_trend(trend: Trend, curve: str, rate: float | None) -> Floats:
    """Rural persons if they keep their own growth. The rest are urban (Arriaga)."""
    earlier, later = trend.rural
    if curve == "linear":
        stated = None if rate is None else rate * later
        return later + trend.pace((later - earlier) / trend.interval, stated) * trend.years
    return later * np.exp(trend.pace(np.log(later / earlier) / trend.interval, rate) * trend.years)


def square_table(urban: Floats, rural: Floats, cells: Floats, urban_total: Floats) -> Floats:
    """The urban part of `cells` (cases, cells) that proportional fitting gives.

    With two rows, fitting multiplies the odds of being urban by one factor in every cell, so that
    factor is sought directly. `urban` and `rural` are the census, with no zeros.
    """
    log_odds = np.log(urban) - np.log(rural)
    return _reach(lambda shift: cells * expit(log_odds + shift), urban_total)


def dichotomous(urban: Floats, rural: Floats, cells: Floats, urban_total: Floats) -> Floats:
    """The urban part of `cells` with the least chi-square from the census (Bocaz, in Arriaga).

    Each cell keeps its urban share, plus a part of what is then missing, in proportion to
    urban × rural / (urban + rural). No cell may pass zero or its total.
    """
    share = urban / (urban + rural)
    kept, weight = cells * share, rural * share
    return _reach(lambda shift: (kept + np.sinh(shift) * weight).clip(0, cells), urban_total)


def _reach(cells_at: Callable[[Floats], Floats], totals: Floats) -> Floats:
    """Bisect for each case's shift at which cells, which rise with it, add up to its total."""
    shift, step = np.zeros((len(totals), 1)), 64.0
    for _ in range(_HALVINGS):
        shift += step * np.sign(totals - cells_at(shift).sum(axis=1))[:, None]
        step /= 2
    return cells_at(shift)


@dataclass(frozen=True, kw_only=True)
class ResidenceMethod(Method):
    family: str = "urban and rural"
    reference: str = "Arriaga, Métodos de proyección de poblaciones"
    kernel: Callable[..., Floats]


METHODS = (
    ResidenceMethod(
        name="growth_differential",
        needs="Two censuses by residence, or one and a stated differential.",
        assumes="The gap between the urban and the rural growth rate persists.",
        reference="United Nations Manual VIII, in Granados (1987), I.B.3",
        options=(
            Option(
                "differential",
                "The urban growth rate less the rural, instead of the measured one: 2% is 0.02.",
                minimum=-0.5,
                maximum=0.5,
            ),
            Option(
                "future_factor",
                "The differential after the last census, as a multiple: 0 closes the gap.",
                1,
                minimum=-10,
                maximum=10,
            ),
            Option("transition_years", "Years over which that change comes.", 0, maximum=1000),
        ),
        kernel=growth_differential,
    ),
    ResidenceMethod(
        name="rural_trend",
        needs="Two censuses by residence, or one and a stated rate.",
        assumes="The rural population keeps its own trend, and the rest is urban.",
        options=(
            Option("curve", "The shape of that trend.", "exponential", ("exponential", "linear")),
            Option(
                "rate",
                "The rural growth rate per year, instead of the measured one: −1% is -0.01.",
                minimum=-0.5,
                maximum=0.5,
            ),
        ),
        kernel=rural_trend,
    ),
)
_AGES_BY_RESIDENCE = "The last census by residence and age, and a projection by age."
AGE_METHODS = (
    ResidenceMethod(
        name="square_table",
        needs=_AGES_BY_RESIDENCE,
        assumes="The odds of being urban change by the same factor at every age.",
        kernel=square_table,
    ),
    ResidenceMethod(
        name="dichotomous",
        needs=_AGES_BY_RESIDENCE,
        assumes="Urban and rural ages stay as near to the census as they can, by chi-square.",
        kernel=dichotomous,
    ),
)
