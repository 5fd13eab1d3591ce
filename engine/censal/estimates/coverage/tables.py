"""The tables and methods of `estimate_coverage`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from censal.estimates.coverage.completeness import LINES
from censal.estimates.intercensal.censuses import CENSUSES
from censal.estimates.tables import OBSERVED
from censal.tabular.columns import (
    AGE,
    DATE,
    METHOD,
    PLACE,
    POPULATION,
    SEX,
    Column,
    Kind,
    Table,
    count_column,
    measure_column,
)
from censal.tabular.periods import END_DATE
from censal.trends.tables import register_table
from censal.vocabulary.methods import Method, Option

BIRTHS = register_table("births", "Registered births of the years before a census.")
DEATHS = register_table(
    "deaths", "Registered deaths, by sex and age to measure their completeness."
)
NET_MIGRATION = register_table(
    "net_migration",
    "Net migrants by age, from a source other than the censuses.",
    Column("net_migration", Kind.NUMBER, "Arrivals less departures over the whole period."),
)

COVERAGE = Table(
    "coverage",
    "What each method found, for each census and the ages that it speaks of.",
    (
        *(METHOD, *PLACE, DATE, SEX.nullable(), AGE),
        measure_column("observed", "The people who were counted."),
        measure_column("expected", "Those that the method expects."),
        measure_column("omission_rate", "1 − observed / expected."),
        measure_column("correction", "The factor that the method put on the count."),
        measure_column("relative_coverage", "Of the census before, over that of this one."),
        measure_column(
            "death_completeness", "Registered over true deaths since the census before."
        ),
        *(
            measure_column(f"{name}_{end}", f"The {end} end of its interval.")
            for name in ("omission_rate", "death_completeness")
            for end in ("lower", "upper")
        ),
    ),
)
CORRECTED = Table(
    "population",
    "The censuses, corrected. It serves as `population` of any analysis.",
    (*CENSUSES.columns, OBSERVED),
)
CORRECTED_DEATHS = Table(
    "deaths",
    "The deaths of each interval over their completeness. It serves as `deaths` of life tables.",
    (
        *(*PLACE, DATE.meaning("The start of the period."), END_DATE.meaning("Its end.")),
        *(SEX.nullable(), AGE, count_column("deaths", "Deaths over the whole period.")),
        POPULATION.meaning("The mean of the two censuses, at equal coverage."),
    ),
)
RESULT_TABLES = (COVERAGE, CORRECTED, CORRECTED_DEATHS)


@dataclass(frozen=True, kw_only=True)
class CoverageMethod(Method):
    family: str = "coverage"
    uses: tuple[str, ...] = ("deaths", "net_migration", "mortality")

    def conflict(self, options: Mapping[str, Any]) -> str | None:
        if "from_age" in options and options["to_age"] - options["from_age"] < 14:
            return "Give `from_age` and `to_age` that span three or more five-year groups."
        return None


def _ages(first: int, last: int) -> tuple[Option, ...]:
    return (
        Option(
            "from_age", "The youngest age that is used.", first, minimum=5, maximum=90, whole=True
        ),
        Option("to_age", "The oldest age that is used.", last, minimum=19, maximum=120, whole=True),
    )


_UNDER_AGE = Option(
    "under_age", "Children under this age are corrected.", 10, minimum=1, maximum=15, whole=True
)
_DEATHS_BY_AGE = "Two censuses by age, and the deaths between them by age."
METHODS = (
    CoverageMethod(
        name="auto",
        needs="What any of the other methods needs.",
        assumes="Stated rates are best. Otherwise children are checked, and deaths if by age.",
        reference="Censal's own, described in docs/coverage.md",
    ),
    CoverageMethod(
        name="stated",
        needs="Rates of omission, as from a post-enumeration survey.",
        assumes="The rates are right.",
        uses=("omission",),
        reference="Arriaga, a",
    ),
    CoverageMethod(
        name="vital_statistics",
        needs="A census by age, and the births of the years before it.",
        assumes="The register of births is complete, and children's migration is known or none.",
        uses=("births", "deaths", "net_migration", "mortality"),
        reference="Arriaga, a; Morales del Valle (1985), 3.1.2",
        options=(_UNDER_AGE,),
    ),
    CoverageMethod(
        name="later_census",
        needs="Two censuses by age.",
        assumes="Older children are all counted, and each census misses as many of the young.",
        reference="Arriaga, a",
        options=(_UNDER_AGE,),
    ),
    CoverageMethod(
        name="growth_balance",
        needs=_DEATHS_BY_AGE,
        assumes="Each source misses a like share at all ages, and migration is known or none.",
        reference="Hill (1987)",
        uses=("deaths", "net_migration"),
        options=(*_ages(5, 84), Option("line", "How the line is fitted.", "sd_ratio", LINES)),
    ),
    CoverageMethod(
        name="extinct_generations",
        needs=_DEATHS_BY_AGE,
        assumes="Each source misses a like share at all ages, and migration is known or none.",
        reference="Bennett and Horiuchi (1981)",
        options=(
            *_ages(25, 64),
            Option("coverage", "The two censuses' coverage.", "equal", ("equal", "fitted")),
            Option(
                "open_life_expectancy",
                "The years left at the open age. Left out, the life table's.",
                minimum=0.5,
                maximum=40,
            ),
        ),
    ),
)
