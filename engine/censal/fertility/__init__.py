"""Fertility and reproduction, from registers, censuses and surveys."""

from censal.fertility.brass import estimate_by_pf_ratio
from censal.fertility.child_woman import measure_child_woman_ratios
from censal.fertility.cohorts import measure_cohort_fertility
from censal.fertility.completeness import estimate_completeness
from censal.fertility.future.projection import project_fertility
from censal.fertility.histories import measure_birth_histories
from censal.fertility.parity import measure_parity
from censal.fertility.rates import measure_fertility
from censal.fertility.reproduction import measure_reproduction
from censal.fertility.reverse_survival import estimate_by_reverse_survival
from censal.fertility.standardization import standardize_fertility

__all__ = [
    "estimate_by_pf_ratio",
    "estimate_by_reverse_survival",
    "estimate_completeness",
    "measure_birth_histories",
    "measure_child_woman_ratios",
    "measure_cohort_fertility",
    "measure_fertility",
    "measure_parity",
    "measure_reproduction",
    "project_fertility",
    "standardize_fertility",
]
