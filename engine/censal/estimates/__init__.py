"""Estimates of the present population, from registers (Janer and García de Colón 1958)."""

from censal.estimates.components import estimate_by_components
from censal.estimates.coverage.estimation import estimate_coverage
from censal.estimates.proration import estimate_by_proration
from censal.estimates.separation import estimate_separation_factors
from censal.estimates.stable_populations import estimate_by_stable_population
from censal.estimates.symptoms import estimate_by_symptoms
from censal.estimates.vital_rates import estimate_by_vital_rates

__all__ = [
    "estimate_by_components",
    "estimate_by_proration",
    "estimate_by_stable_population",
    "estimate_by_symptoms",
    "estimate_by_vital_rates",
    "estimate_coverage",
    "estimate_separation_factors",
]
