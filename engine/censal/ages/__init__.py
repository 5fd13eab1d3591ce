"""Tools for tables by age: single years, quality, smoothing, and the group under five."""

from censal.ages.quality import assess_ages
from censal.ages.redating import redate_population
from censal.ages.smoothing import smooth_ages
from censal.ages.splitting import split_ages
from censal.ages.under_five import split_under_five

__all__ = ["assess_ages", "redate_population", "smooth_ages", "split_ages", "split_under_five"]
