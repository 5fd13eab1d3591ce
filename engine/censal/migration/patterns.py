"""How net migration falls by age. Arrays are (rows, sexes, ages)."""

from dataclasses import dataclass

import numpy as np

from censal.migration.rogers_castro import fit_rogers_castro, rogers_castro
from censal.mortality.cohorts import AgeCurve, bounds
from censal.numerics.arrays import Floats, divide
from censal.vocabulary.age_lists import Ages, starts

PATTERNS = ("observed", "shrunk", "rogers_castro", "standard")
# A cell with so many person-years keeps half of what is peculiar to it.
_HALF_TRUSTED = 500
# Residuals above this age are more misreported ages than moves.
_OLDEST_FITTED = 75


def middles(ages: Ages) -> Floats:
    low, high = bounds(ages)
    return (low + np.where(np.isinf(high), low + 10, high)) / 2


def at_ages_of_moving(
    rates: Floats, lived: Floats, ages: Ages, years: float
) -> tuple[Floats, Floats]:
    """From cohorts' rates and person-years by their age at the end, those by their age midway.

    That is half the period earlier; or, for those born in it, at half their age.
    """

    def at_end(age: Floats) -> Floats:
        return age + np.minimum(age, years / 2)

    middle, (low, high) = middles(ages), bounds(ages)
    nearness = np.array([np.interp(at_end(middle), middle, unit) for unit in np.eye(len(ages))])
    return rates @ nearness, AgeCurve.of(lived, ages).between(at_end(low), at_end(high))


@dataclass(frozen=True)
class Pattern:
    """Rates by age are the level times `standard`, plus what is kept of `peculiar`.

    Over the area's people, the first has a mean of 1 and the second of 0.
    """

    standard: Floats
    peculiar: Floats
    parameters: Floats | None = None  # of Rogers and Castro: (rows, sexes, parameters)

    @classmethod
    def of(cls, rates: Floats, lived: Floats, ages: Ages, kind: str) -> "Pattern":
        def mean(values: Floats) -> Floats:
            total = lived.sum(axis=(1, 2), keepdims=True)
            return divide((values * lived).sum(axis=(1, 2), keepdims=True), total, 0)

        middle, parameters = middles(ages), None
        schedule = np.broadcast_to(rogers_castro(middle), rates.shape)
        standard = divide(schedule, mean(schedule), 1)
        if kind == "rogers_castro":
            fitted = starts(ages) < _OLDEST_FITTED
            flat = fit_rogers_castro(middle[fitted], rates[..., fitted].reshape(-1, fitted.sum()))
            parameters = flat.reshape(*rates.shape[:2], -1)
            rates = rogers_castro(middle, parameters)
        trust = lived / (lived + _HALF_TRUSTED) if kind == "shrunk" else float(kind != "standard")
        peculiar = trust * (rates - mean(rates) * standard)
        return cls(standard, peculiar - mean(peculiar) * standard, parameters)

    def rates(self, level: Floats, kept: Floats) -> Floats:
        """From arrays (rows, periods), the rates (rows, periods, sexes, ages)."""
        rates = level[..., None, None] * self.standard[:, None]
        rates += kept[..., None, None] * self.peculiar[:, None]
        return rates
