"""Bring the parts of an area's population, such as its age groups, to its final total."""

import numpy as np

from censal.constraints.rounding import round_to_totals
from censal.numerics.arrays import Floats, divide


def scale_parts(parts: Floats, totals: Floats, round: bool = False) -> Floats:
    """Scale the last axis of `parts` to `totals`. Parts that are all zero share equally."""
    shares = divide(parts, parts.sum(axis=-1, keepdims=True), 1 / parts.shape[-1])
    scaled = shares * totals[..., None]
    return round_parts(scaled, totals) if round else scaled


def round_parts(parts: Floats, totals: Floats) -> Floats:
    """Round the last axis of `parts` so that it adds up to the whole `totals`."""
    whole = np.repeat(np.arange(totals.size), parts.shape[-1])
    return round_to_totals(parts.reshape(-1, 1), whole, totals.reshape(-1, 1)).reshape(parts.shape)
