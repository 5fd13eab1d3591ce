"""The methods for cohort ratios. A new one is a function that returns a Step, and an entry here."""

from collections.abc import Callable
from dataclasses import dataclass

from censal.cohort_ratios import classical
from censal.cohort_ratios.auto import auto
from censal.cohort_ratios.cohorts import LARGEST_RATIO, SMALLEST_SOURCE
from censal.vocabulary.methods import Method, Option


@dataclass(frozen=True, kw_only=True)
class CohortMethod(Method):
    family: str = "cohort ratios"
    needs: str = "Two censuses by age."
    rule: Callable[..., classical.Step]


_OPTIONS = (
    Option("base_intervals", "Pool this many past steps.", 1, minimum=1, maximum=20, whole=True),
    Option("min_cohort", "A cohort of fewer persons takes its parent's ratio.", SMALLEST_SOURCE),
    Option("max_ratio", "No ratio may be larger.", LARGEST_RATIO, minimum=1, maximum=1000),
)
METHODS = (
    CohortMethod(
        name="auto",
        needs="Two censuses by age. It gains from more, and from several areas in each parent.",
        assumes="An area's lead over its parent fades, and its pattern by age lasts where it is "
        "more than chance.",
        reference="Censal's own, described in docs/cohort-ratios.md",
        rule=auto,
    ),
    CohortMethod(
        name="hamilton_perry",
        assumes="Cohort-change ratios and child-woman ratios stay as they were.",
        reference="Hamilton and Perry (1962); the migration-survival method of Granados, I.C.2",
        options=_OPTIONS,
        rule=classical.hamilton_perry,
    ),
    CohortMethod(
        name="cohort_differences",
        assumes="Each cohort gains or loses as many persons as the one before it did.",
        reference="A variant of Hamilton and Perry (1962), described in docs/cohort-ratios.md",
        options=_OPTIONS,
        rule=classical.cohort_differences,
    ),
    CohortMethod(
        name="duchesne",
        needs="Two censuses by age, and best of all the parent's projection as `controls`.",
        assumes="Each area keeps its differential against its parent's projected ratios.",
        reference="After Duchesne (1984), CELADE's relación de cohortes; cited in Granados, I.C.2",
        options=(
            *_OPTIONS,
            Option(
                "convergence_years",
                "Differentials vanish linearly over this many years. Left out, they stay.",
                minimum=1,
                maximum=1000,
            ),
        ),
        rule=classical.duchesne,
    ),
)
DEFAULT_METHODS = ("auto",)
DEFAULT_BACKTEST_METHODS = tuple(method.name for method in METHODS)
