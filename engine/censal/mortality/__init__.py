"""Mortality: life tables from rates, counts, probabilities or life expectancy, and their future."""

from censal.mortality.future.projection import project_mortality
from censal.mortality.life_tables import build_life_tables

__all__ = ["build_life_tables", "project_mortality"]
