"""The methods that estimate net migration, and those that project it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from censal.migration import paths
from censal.migration.patterns import PATTERNS
from censal.migration.residuals import DIRECTIONS
from censal.trends.methods import BASE_YEARS, HALF_LIFE, TARGET_YEAR, missing_target
from censal.vocabulary.methods import Method, Option

_DIRECTION = Option("direction", "Which way cohorts are survived.", "mean", DIRECTIONS)

ESTIMATE_METHODS = (
    Method(
        name="auto",
        family="net migration",
        needs="What any of the other methods needs.",
        assumes="Registers are best, then a life table, then the censuses' own survival ratios.",
        reference="Censal's own, described in docs/assumptions.md",
        options=(_DIRECTION,),
    ),
    Method(
        name="vital_statistics",
        family="net migration",
        needs="Two censuses, and the births and deaths between them.",
        assumes="The censuses are equally complete, and the registers miss nothing.",
        reference="United Nations, Manual VI (1970)",
    ),
    Method(
        name="life_table",
        family="net migration",
        needs="Two censuses by age, and mortality or total deaths.",
        assumes="The life table holds for the area, and the censuses are right at each age.",
        reference="United Nations, Manual VI (1970)",
        options=(_DIRECTION,),
    ),
    Method(
        name="census_survival",
        family="net migration",
        needs="Two censuses by age, of all a country's areas or beside its own.",
        assumes="The country is closed, and its mortality and census errors hold in each area.",
        reference="United Nations, Manual VI (1970); Granados, I.C.2",
        options=(_DIRECTION,),
    ),
)


@dataclass(frozen=True, kw_only=True)
class MigrationMethod(Method):
    family: str = "future migration"
    needs: str = "The net migration of one or more periods."
    reference: str = "Arriaga, d; Granados, I.A.2 and I.C.3"
    rule: Callable[..., paths.Course]

    def conflict(self, options: Mapping[str, Any]) -> str | None:
        if options["measure"] == "rates" and abs(options.get("target") or 0) > 0.5:
            return "A target rate is per person per year: write 4 per thousand as 0.004."
        return missing_target(options)


_MEASURE = Option("measure", "Whether counts or rates go on.", "counts", ("counts", "rates"))
_PATTERN = Option("pattern", "How the rates fall by age.", "observed", PATTERNS)
_SHARED = (_MEASURE, _PATTERN)

METHODS = (
    MigrationMethod(
        name="auto",
        assumes="Recent migration fades as it has in countries and counties.",
        reference="Censal's own, described in docs/assumptions.md",
        options=(_MEASURE, replace(_PATTERN, default="shrunk")),
        rule=paths.auto,
    ),
    MigrationMethod(
        name="constant",
        assumes="The last period's migration is held.",
        options=_SHARED,
        rule=paths.constant,
    ),
    MigrationMethod(
        name="average",
        assumes="The mean of the past is held.",
        options=(
            BASE_YEARS,
            *_SHARED,
        ),
        rule=paths.average,
    ),
    MigrationMethod(
        name="fading",
        assumes="The last period's migration fades toward none.",
        options=(
            replace(HALF_LIFE, description="The years in which it halves.", default=10),
            *_SHARED,
        ),
        rule=paths.fading,
    ),
    MigrationMethod(
        name="linear",
        assumes="Migration goes straight from the last period's to a target, and stays there.",
        options=(
            Option("target", "Each area's net migrants in a year, or its rate.", 0, minimum=-1e12),
            TARGET_YEAR,
            *_SHARED,
        ),
        rule=paths.linear,
    ),
)
