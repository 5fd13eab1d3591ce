"""Stand-ins for the death rates that a small population cannot give."""

import numpy as np

from censal.mortality.family import shipped_family
from censal.numerics.arrays import Floats, Mask
from censal.vocabulary.age_lists import Ages

# An open group with a lower rate would live for over a thousand years.
LEAST_OPEN_RATE = 0.001

_CANDIDATES = np.arange(30, 90.1, 0.5)
_USUAL_LIFE_EXPECTANCY, _USUAL_SPREAD = 75, 10


def unusable(mx: Floats) -> Mask:
    """Rates that are unknown for want of exposure, or that would give an endless life."""
    unknown = np.isnan(mx)
    unknown[:, -1] |= mx[:, -1] < LEAST_OPEN_RATE
    return unknown


def fill_from_model(mx: Floats, exposure: Floats, ages: Ages, male: Floats) -> Floats:
    """Replace unusable rates by those of the model table that best explains the other deaths.

    Deaths are taken as Poisson counts. A weak prior on the level decides where there are few.
    """
    missing = unusable(mx)
    filled = mx.copy()
    exposure = np.where(missing, 0, exposure)
    deaths = np.where(missing, 0, mx) * exposure
    prior = -0.5 * ((_CANDIDATES - _USUAL_LIFE_EXPECTANCY) / _USUAL_SPREAD) ** 2
    for sex in np.unique(male[missing.any(axis=1)]):
        rows = missing.any(axis=1) & (male == sex)
        model = shipped_family().rates(_CANDIDATES, np.full(len(_CANDIDATES), sex), ages)
        likelihood = deaths[rows] @ np.log(model).T - exposure[rows] @ model.T
        best = model[np.argmax(likelihood + prior, axis=1)]
        filled[rows] = np.where(missing[rows], best, mx[rows])
    return filled
