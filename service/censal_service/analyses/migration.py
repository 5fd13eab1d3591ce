"""Net migration, past and future."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field

from censal.estimates.intercensal.censuses import CENSUSES
from censal.migration import estimate_net_migration, project_migration, tables
from censal.migration.catalogue import ESTIMATE_METHODS, METHODS
from censal.migration.estimation import CENSUS_ERROR_LIMITS, DEFAULT_CENSUS_ERROR
from censal.migration.projection import AgeAt
from censal.mortality import assumed
from censal.trends.methods import DEFAULT_METHODS
from censal.vocabulary.methods import MethodSpec
from censal_service.analyses.assumptions import AssumptionRequest, Interval, projection_size
from censal_service.analyses.declaration import Analysis, Request
from censal_service.analyses.fields import Date, Dates, MethodOf, MethodsOf
from censal_service.analyses.table_input import TableInput, TableOf


class AssumedMortality(Request):
    """One of `life_expectancy`, `rates` and `survival_ratios`."""

    life_expectancy: Annotated[TableInput, TableOf(assumed.LIFE_EXPECTANCY)] | None = None
    rates: Annotated[TableInput, TableOf(assumed.RATES)] | None = None
    survival_ratios: Annotated[TableInput, TableOf(assumed.SURVIVAL_RATIOS)] | None = None


class IntercensalRequest(Request):
    population: Annotated[TableInput, TableOf(CENSUSES)]
    mortality: AssumedMortality | None = None
    """The mortality of those years, in one of three forms."""


class NetMigrationRequest(IntercensalRequest):
    method: Annotated[MethodSpec, MethodOf(ESTIMATE_METHODS)] = "auto"
    """A name, or an object with `name` and options."""
    births: Annotated[TableInput, TableOf(tables.BIRTHS)] | None = None
    deaths: Annotated[TableInput, TableOf(tables.DEATHS)] | None = None
    survival: Annotated[TableInput, TableOf(tables.SURVIVAL)] | None = None
    reference: Annotated[TableInput, TableOf(tables.REFERENCE)] | None = None
    interval: Interval | None = None
    """The share of outcomes that `lower` and `upper` should hold, such as 0.8."""
    census_error: Annotated[float, Field(ge=0, le=CENSUS_ERROR_LIMITS[1], strict=True)] = (
        DEFAULT_CENSUS_ERROR
    )
    """For `interval`: the standard error of each count, as a share of it."""


class MigrationProjectionRequest(AssumptionRequest):
    totals: Annotated[TableInput, TableOf(tables.PAST_TOTALS)] | None = None
    by_age: Annotated[TableInput, TableOf(tables.PAST_BY_AGE)] | None = None
    age_at: AgeAt = "end"
    """Whether `by_age` has the ages at the `end` of each period, or at the `move`."""
    dates: Dates | None = None
    """The start of each period. The last lasts as long as the one before it, or a year."""
    until: Date | None = None
    """Instead of `dates`: periods of five years, from the end of the past up to this date."""
    methods: Annotated[Sequence[MethodSpec], MethodsOf(METHODS)] = DEFAULT_METHODS
    """Each is a name, or an object with `name`, options and an optional `label`."""
    population: Annotated[TableInput, TableOf(tables.PEOPLE)] | None = None
    controls: Annotated[TableInput, TableOf(tables.CONTROLS)] | None = None


_COUNTS = {
    2010: (2150, 2230, 2240, 1880, 1440, 1040, 1120),
    2020: (2060, 2250, 2510, 2300, 1850, 1370, 1630),
}
TWO_CENSUSES: list[dict[str, Any]] = [
    {"date": date, "age": f"{10 * n}-{10 * n + 9}" if n < 6 else "60+", "population": count}
    for date, counts in _COUNTS.items()
    for n, count in enumerate(counts)
]

ANALYSES = (
    Analysis(
        route="estimates/net-migration",
        summary="Estimate net migration between censuses",
        description="By the residual of vital statistics, or by survival ratios, by sex and age.",
        request=NetMigrationRequest,
        function=estimate_net_migration,
        tables=tables.ESTIMATE_TABLES,
        methods=ESTIMATE_METHODS,
        example={
            "population": TWO_CENSUSES,
            "births": [{"date": "2010-07-01", "end_date": "2020-07-01", "births": 2030}],
            "deaths": [{"date": "2010-07-01", "end_date": "2020-07-01", "deaths": 760}],
        },
    ),
    Analysis(
        route="projections/migration",
        summary="Project net migration",
        description="Gives counts and rates by age, which add up to parents' and stay in bounds.",
        request=MigrationProjectionRequest,
        function=project_migration,
        tables=tables.PROJECTION_TABLES,
        methods=METHODS,
        size=lambda given: projection_size(given, ("totals", "by_age", "population"), 1),
        example={
            "totals": [
                {
                    "date": 2010,
                    "end_date": 2020,
                    "net_migration": 600,
                    "person_years": 130_000,
                }
            ],
            "until": 2040,
            "interval": 0.8,
        },
    ),
)
