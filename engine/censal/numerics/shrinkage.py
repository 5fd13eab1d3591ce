"""Empirical Bayes: pull noisy estimates toward those of their group."""

import numpy as np

from censal.numerics.arrays import Floats, Ints, divide, group_sums


def shrink_effect(
    score: Floats, information: Floats, parent: Ints, lone_variance: float = 0
) -> Floats:
    """Shrink toward 0 the estimates score / information, whose variance is 1 / information.

    The prior's variance is what the estimates in a parent vary by beyond chance, by DerSimonian
    and Laird's moment formula. With observed less expected births as the score, and expected
    births as the information, 1 + the effect is the posterior mean ratio under a gamma prior.
    A parent with one estimate shows no spread, and takes `lone_variance`.
    """
    chi_square = group_sums(divide(score**2, information, 0), parent)
    by_chance = group_sums((information > 0).astype(float), parent) - 1
    size = group_sums(information, parent)
    spread = size - divide(group_sums(information**2, parent), size, 0)
    measured = divide(chi_square - by_chance, spread, 0).clip(0)
    variance = np.where(by_chance > 0, measured, lone_variance)[parent]
    return variance * score / (1 + variance * information)
