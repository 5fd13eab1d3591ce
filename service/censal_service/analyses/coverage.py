"""The base of a projection: its coverage and its date; and rates where there are no registers."""

from typing import Annotated, Any

from pydantic import Field, StrictBool

from censal.ages import redate_population, redating
from censal.ages.tables import OMISSION
from censal.estimates import estimate_by_stable_population, estimate_coverage, stable_populations
from censal.estimates.coverage import tables
from censal.fertility import estimate_by_reverse_survival, reverse_survival
from censal.vocabulary.methods import MethodSpec
from censal_service.analyses.assumptions import Interval
from censal_service.analyses.declaration import Analysis, Request
from censal_service.analyses.fields import Date, MethodOf
from censal_service.analyses.migration import TWO_CENSUSES, AssumedMortality, IntercensalRequest
from censal_service.analyses.table_input import TableInput, TableOf

_LOWEST, _HIGHEST = redating.GROWTH_LIMITS
_Growth = Annotated[float, Field(ge=_LOWEST, le=_HIGHEST, strict=True)]
_UnderAge = Annotated[int, Field(ge=1, le=reverse_survival.UNDER_AGE_LIMITS[1], strict=True)]


class CoverageRequest(IntercensalRequest):
    method: Annotated[MethodSpec, MethodOf(tables.METHODS)] = "auto"
    """A name, or an object with `name` and options."""
    omission: Annotated[TableInput, TableOf(OMISSION)] | None = None
    births: Annotated[TableInput, TableOf(tables.BIRTHS)] | None = None
    deaths: Annotated[TableInput, TableOf(tables.DEATHS)] | None = None
    net_migration: Annotated[TableInput, TableOf(tables.NET_MIGRATION)] | None = None
    by_parent: StrictBool = False
    """Measure each parent's areas together, so that moves between them do no harm."""
    interval: Interval | None = None
    """The level of the confidence intervals, such as 0.95."""


class _SurvivalRequest(Request):
    mortality: AssumedMortality | None = None
    """The mortality of those years, in one of three forms."""


class _GrowthRequest(_SurvivalRequest):
    growth_rate: _Growth | None = None
    """The total's continuous yearly growth, such as 0.015. Left out, that between censuses."""


class RedateRequest(_GrowthRequest):
    population: Annotated[TableInput, TableOf(redating.CENSUSES)]
    date: Date
    """The date wanted, within five years of a census. A bare year means 1 July."""
    method: Annotated[MethodSpec, MethodOf(redating.METHODS)] = "auto"
    """A name, or an object with `name` and options."""
    interval: Interval | None = None
    """The share of outcomes that `lower` and `upper` should hold, such as 0.8."""
    growth_error: Annotated[float, Field(ge=0, le=_HIGHEST, strict=True)] = (
        redating.DEFAULT_GROWTH_ERROR
    )
    """For `interval`: the standard error of each group's yearly growth."""


class StablePopulationRequest(_GrowthRequest):
    population: Annotated[TableInput, TableOf(stable_populations.CENSUSES)]


class ReverseSurvivalRequest(_SurvivalRequest):
    population: Annotated[TableInput, TableOf(reverse_survival.CENSUSES)]
    under_age: _UnderAge = reverse_survival.DEFAULT_UNDER_AGE
    """Children under this age are used."""


_LAST_CENSUS = [row for row in TWO_CENSUSES if row["date"] == 2020]
_MORTALITY: dict[str, Any] = {"life_expectancy": [{"life_expectancy": 74}]}

ANALYSES = (
    Analysis(
        route="estimates/coverage",
        summary="Measure and correct the coverage of censuses",
        description="Finds the children that were missed, and how complete registered deaths are.",
        request=CoverageRequest,
        function=estimate_coverage,
        tables=tables.RESULT_TABLES,
        methods=tables.METHODS,
        example={
            "population": _LAST_CENSUS,
            "births": [{"date": "2010-07-01", "end_date": "2020-07-01", "births": 2200}],
            "mortality": _MORTALITY,
        },
    ),
    Analysis(
        route="ages/redate",
        summary="Move a census to a near date",
        description="Gives the population by sex and age at mid-year, or any other near date.",
        request=RedateRequest,
        function=redate_population,
        tables=[redating.REDATED],
        methods=redating.METHODS,
        example={"population": TWO_CENSUSES, "date": "2021-01-01", "mortality": _MORTALITY},
    ),
    Analysis(
        route="fertility/reverse-survival",
        summary="Estimate births from a census's children",
        description="Gives births and fertility for the years before a census, with no register.",
        request=ReverseSurvivalRequest,
        function=estimate_by_reverse_survival,
        tables=[reverse_survival.INDICATORS],
        example={
            "population": [
                row | {"sex": sex} for row in _LAST_CENSUS for sex in ("female", "male")
            ],
            "mortality": _MORTALITY,
        },
    ),
    Analysis(
        route="estimates/stable-population",
        summary="Match a stable population to a census",
        description="Gives vital rates and corrected ages, where rates have long been steady.",
        request=StablePopulationRequest,
        function=estimate_by_stable_population,
        tables=stable_populations.RESULT_TABLES,
        example={"population": _LAST_CENSUS, "mortality": _MORTALITY},
    ),
)
