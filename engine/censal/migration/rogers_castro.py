"""Rogers and Castro's (1981) schedule of migration by age, and its fit to many areas at once.

m(x) = a1 exp(−alpha1 x) + a2 exp(−alpha2 (x − mu2) − exp(−lambda2 (x − mu2))) + c
"""

from itertools import product

import numpy as np

from censal.numerics.arrays import Floats, solve_each

PARAMETERS = ("a1", "a2", "c", "alpha1", "mu2", "alpha2", "lambda2")
FUNDAMENTAL = np.array([0.02, 0.06, 0.003, 0.1, 20, 0.1, 0.4])

# The sizes a1, a2 and c may have either sign, as net rates do. The shape stays within these.
_LOWEST, _HIGHEST = np.array([0.02, 12, 0.03, 0.08]), np.array([0.4, 35, 0.5, 1.5])
_SHAPES = np.array(
    [*product((0.05, 0.1, 0.2), range(14, 31, 2), (0.06, 0.1, 0.2), (0.2, 0.4, 0.8))]
)
_ROUNDS = 25


def rogers_castro(age: Floats, parameters: Floats = FUNDAMENTAL) -> Floats:
    """The rate at each exact age, for PARAMETERS on the last axis."""
    return np.vecdot(_curves(age, parameters[..., 3:]), parameters[..., None, :3])


def fit_rogers_castro(age: Floats, rates: Floats) -> Floats:
    """Least squares for rates (rows, ages): the best of some shapes, then Marquardt's steps."""
    bases = _curves(age, _SHAPES)
    explained = [np.square(rates @ np.linalg.qr(basis)[0]).sum(axis=1) for basis in bases]
    best = np.argmax(explained, axis=0)
    sizes = np.vecdot(np.linalg.pinv(bases)[best], rates[:, None])
    fitted, damping = np.hstack([sizes, _SHAPES[best]]), np.full(len(rates), 0.01)
    misses = rates - rogers_castro(age, fitted)
    for _ in range(_ROUNDS):
        slopes = _slopes(age, fitted)
        normal = slopes.mT @ slopes
        normal += np.eye(len(PARAMETERS)) * (damping[:, None, None] * normal + 1e-18)
        tried = fitted + np.nan_to_num(solve_each(normal, np.vecdot(slopes.mT, misses[:, None])))
        tried[:, 3:] = tried[:, 3:].clip(_LOWEST, _HIGHEST)
        missed = rates - rogers_castro(age, tried)
        better = np.vecdot(missed, missed) < np.vecdot(misses, misses)
        fitted[better], misses[better] = tried[better], missed[better]
        damping *= np.where(better, 0.25, 4)
    return fitted


def _curves(age: Floats, shape: Floats) -> Floats:
    """Those of children, of workers and of everyone: (…, ages, 3)."""
    alpha1, mu2, alpha2, lambda2 = np.moveaxis(shape, -1, 0)[..., None]
    workers = np.exp(-alpha2 * (age - mu2) - np.exp(-lambda2 * (age - mu2)))
    return np.stack([np.exp(-alpha1 * age), workers, np.ones_like(workers)], axis=-1)


def _slopes(age: Floats, parameters: Floats) -> Floats:
    """The derivative of each age's rate by each parameter."""
    a1, a2, _, _, mu2, alpha2, lambda2 = parameters.T[..., None]
    curves = _curves(age, parameters[:, 3:])
    children, workers = a1 * curves[..., 0], a2 * curves[..., 1]
    past_peak = age - mu2
    ascent = np.exp(-lambda2 * past_peak)
    of_shape = [
        -age * children,
        (alpha2 - lambda2 * ascent) * workers,
        -past_peak * workers,
        past_peak * ascent * workers,
    ]
    return np.concatenate([curves, np.stack(of_shape, axis=-1)], axis=-1)
