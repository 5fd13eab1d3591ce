"""How far countries have strayed from such paths, and the bands that follow."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from censal.numerics.arrays import Floats
from censal.numerics.series import Series
from censal.trends.history import noise_in, yearly
from censal.trends.learned import Form

PROBABILITIES = np.array([0.005, 0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.995])
# Errors are measured this far. Beyond it they grow as a random walk's do.
LONGEST_HORIZON = 40


@dataclass(frozen=True)
class Spread:
    """log(scale) is linear in `error_terms`. Errors are the scale times `multiples`."""

    weights: Floats
    multiples: Floats  # at PROBABILITIES

    def scale(self, form: Form, past: Series, at: Floats) -> Floats:
        """The size of the error at each time, which is 0 up to the last date: (areas, times)."""
        ahead = at - past.times[:, -1:]
        measured = ahead.clip(1, LONGEST_HORIZON)
        terms = error_terms(form, past, measured)
        log_scale = sum(weight * term for weight, term in zip(self.weights, terms, strict=True))
        return np.exp(log_scale) * np.sqrt(ahead.clip(0) / measured)


def error_terms(form: Form, past: Series, ahead: Floats) -> list[Floats]:
    """The level, the horizon, and how sparse and how unsteady the past is."""
    years = yearly(past)
    corners = np.array(form.levels)[[0, len(form.levels) // 2, -1]]
    levels = [np.interp(years[:, -1:], corners, row) for row in np.eye(len(corners))]
    sparse = 1 / past.count_after(past.times[:, -1:] - 12).clip(1, 6)
    unsteady = np.log1p(4 * noise_in(years)[:, None] / form.usual_noise)
    horizon = np.log(ahead / 10)
    doubts = [sparse, sparse**2, unsteady]
    return [*levels, horizon, horizon**2, *doubts, *(doubt * horizon for doubt in doubts)]


@dataclass(frozen=True)
class Outlook:
    """Central paths, with what their bands need."""

    central: Floats
    scale: Floats
    multiples: Floats
    limits: tuple[float, float]

    def quantile(self, probability: float) -> Floats:
        multiple = np.interp(ndtri(probability), ndtri(PROBABILITIES), self.multiples)
        lowest, highest = self.limits
        return np.clip(
            self.central + multiple * self.scale,
            np.minimum(self.central, lowest),
            np.maximum(self.central, highest),
        )

    def band(self, interval: float) -> tuple[Floats, Floats]:
        """The lower and upper ends of the band that holds this share of outcomes."""
        return self.quantile((1 - interval) / 2), self.quantile((1 + interval) / 2)
