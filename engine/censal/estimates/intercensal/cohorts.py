"""The cohorts of two censuses, however far apart. Arrays are (areas, sexes, ages at the second)."""

from dataclasses import dataclass

import numpy as np

from censal.errors import Fault, InputError
from censal.estimates.intercensal.censuses import Interval
from censal.mortality.cohorts import AgeCurve, bounds
from censal.numerics.arrays import Floats
from censal.vocabulary.age_lists import Ages, ages_from

# Censuses a few days more or less than a decade apart still match group for group.
_SLACK_YEARS = 0.5


@dataclass(frozen=True)
class Cohorts:
    """A group of the second census holds people who were alive at the first, those born since, or
    both.
    """

    ages: Ages
    years: float
    start: Floats  # at the first census
    end: Floats  # at the second
    end_born: Floats  # those of `end` who were born since the first

    @classmethod
    def of(cls, interval: Interval, ages: Ages = ()) -> "Cohorts":
        """The oldest groups are added up, as far as the first census cannot tell them apart."""
        first, second, years = interval.first.people, interval.second.people, interval.years
        first.require_whole_life()
        if np.isfinite(second.ages[-1].stop):
            second.require_whole_life()
        oldest = first.ages[-1].start + years + _SLACK_YEARS
        ages = ages or ages_from(age.start for age in second.ages if age.start <= oldest)
        if len(ages) < 2 or ages[-1].start < years:
            message = "The censuses are too far apart for their age groups to show any cohort."
            raise InputError(Fault("too_few_ages", message, second.table, column="age"))
        low, high = bounds(ages)
        start = AgeCurve.of(first.values, first.ages).between(low - years, high - years)
        end = second.regrouped(ages).values
        born = AgeCurve.of(second.values, second.ages).between(low, np.minimum(high, years))
        return cls(ages, years, start, end, np.where(high <= years, end, np.minimum(born, end)))

    @property
    def born_between(self) -> tuple[Floats, Floats]:
        """The ages of those in each group who were born since the first census."""
        low, high = bounds(self.ages)
        return np.minimum(low, self.years), np.minimum(high, self.years)

    @property
    def person_years(self) -> Floats:
        """Those born in the interval have lived as many years as their age."""
        mean_age = np.mean(self.born_between, axis=0)
        return self.years * (self.start + self.end - self.end_born) / 2 + mean_age * self.end_born


def exposure_by_age(interval: Interval) -> Floats:
    """Person-years at the ages of the second census's groups."""
    first, second = interval.first.people, interval.second.people
    earlier = AgeCurve.of(first.values, first.ages).between(*bounds(second.ages))
    return interval.years * (earlier + second.values) / 2
