"""Measures of fertility and reproduction."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated

from pydantic import Field, StrictBool, StrictFloat, StrictInt

from censal import fertility
from censal.fertility import (
    brass,
    child_woman,
    cohorts,
    completeness,
    histories,
    parity,
    rate_tables,
    reproduction_tables,
    standardization_tables,
    tables,
)
from censal.fertility.groups import DEFAULT_REPRODUCTIVE_AGES
from censal.fertility.measures import DEFAULT_INTERVAL
from censal.fertility.standardization import DEFAULT_VARIABLES
from censal.fertility.standardization_tables import OWN, STANDARD
from censal.tabular.columns import DEFAULT_RADIX, DEFAULT_SEX_RATIO_AT_BIRTH
from censal.vocabulary.methods import MethodSpec
from censal_service.analyses import fertility_examples as examples
from censal_service.analyses.declaration import Analysis, Arguments, Request, distinct, total_rows
from censal_service.analyses.fields import MethodOf, MethodsOf, Radix, SexRatio
from censal_service.analyses.table_input import TableInput, TableOf

ColumnNames = Annotated[
    Sequence[Annotated[str, Field(min_length=1, max_length=100)]], Field(max_length=5)
]
ReproductiveAges = Annotated[str, Field(description="The ages of childbearing, such as `15-44`.")]
Interval = Annotated[
    StrictFloat, Field(ge=0.5, le=0.9999, description="The level of the confidence intervals.")
]
Women = Annotated[TableInput, TableOf(tables.WOMEN)]
TotalPopulation = Annotated[TableInput, TableOf(tables.TOTAL_POPULATION)]


class _GroupedRequest(Request):
    group_by: ColumnNames = ()
    """Further key columns, such as `schooling`. Each of their values gets its own results."""


class FertilityRatesRequest(_GroupedRequest):
    births: Annotated[TableInput, TableOf(tables.BIRTHS)]
    women: Women | None = None
    total_population: TotalPopulation | None = None
    deaths: Annotated[TableInput, TableOf(rate_tables.DEATHS)] | None = None
    reproductive_ages: ReproductiveAges = DEFAULT_REPRODUCTIVE_AGES
    period_months: Annotated[StrictInt, Field(ge=1, le=1200)] = 12
    """The months over which the births were counted. Rates are always per year."""
    sex_ratio_at_birth: SexRatio = DEFAULT_SEX_RATIO_AT_BIRTH
    shrink: StrictBool = False
    """Pull age-specific rates toward the parent's, the more so the fewer an area's births."""
    interval: Interval = DEFAULT_INTERVAL


class StandardPopulation(Request):
    women: Annotated[TableInput, TableOf(STANDARD["women"])] | None = None
    rates: Annotated[TableInput, TableOf(STANDARD["rates"])] | None = None
    births: Annotated[TableInput, TableOf(STANDARD["births"])] | None = None
    total_population: Annotated[TableInput, TableOf(STANDARD["total_population"])] | None = None


class StandardizationRequest(_GroupedRequest):
    rates: Annotated[TableInput, TableOf(OWN["rates"])] | None = None
    births: Annotated[TableInput, TableOf(OWN["births"])] | None = None
    women: Women | None = None
    total_population: TotalPopulation | None = None
    standard: StandardPopulation | None = None
    """The population to compare with, of any area or date. Left out, it is all of them pooled."""
    method: Annotated[MethodSpec, MethodOf(standardization_tables.METHODS)] | None = None
    """Left out, it is `direct` if the tables allow, else `indirect`."""
    variables: Annotated[ColumnNames, Field(min_length=1)] = DEFAULT_VARIABLES
    """The columns to standardize by, such as `age` and `schooling`."""
    reproductive_ages: ReproductiveAges = DEFAULT_REPRODUCTIVE_AGES
    interval: Interval = DEFAULT_INTERVAL


class ChildWomanRatioRequest(_GroupedRequest):
    children: Annotated[TableInput, TableOf(child_woman.CHILDREN)]
    women: Women
    standard_women: Annotated[TableInput, TableOf(child_woman.STANDARD_WOMEN)] | None = None
    reproductive_ages: ReproductiveAges = DEFAULT_REPRODUCTIVE_AGES


class ParityRequest(_GroupedRequest):
    women: Annotated[TableInput, TableOf(parity.WOMEN)]
    completed_ages: str | None = None
    """The ages that have finished childbearing. Left out: `50+`, or else the oldest from 40 on."""


class BrassRequest(_GroupedRequest):
    women: Annotated[TableInput, TableOf(brass.WOMEN)]
    total_population: TotalPopulation | None = None
    adjustment_ages: str = brass.DEFAULT_ADJUSTMENT_AGES
    """The ages whose P/F ratios are averaged into the adjustment factor."""
    age_recorded: brass.AgeRecorded = "at_survey"
    """Whether last year's births are classed by age `at_survey` or `at_birth`."""


class BirthHistoriesRequest(_GroupedRequest):
    women: Annotated[TableInput, TableOf(histories.WOMEN)]
    births: Annotated[TableInput, TableOf(histories.BIRTHS)]
    months: Annotated[StrictInt, Field(ge=1, le=600)] = histories.DEFAULT_MONTHS
    """The length of the period. The month of the interview never counts."""
    lag_months: Annotated[StrictInt, Field(ge=0, le=600)] = 0
    """Ends the period so many months earlier: 60, with `months` 60, gives 5-9 years before."""
    reproductive_ages: ReproductiveAges = DEFAULT_REPRODUCTIVE_AGES
    age_width: Annotated[StrictInt, Field(ge=1, le=10)] = 5
    """The years in each age group."""
    interval: Interval = DEFAULT_INTERVAL


class CohortFertilityRequest(_GroupedRequest):
    rates: Annotated[TableInput, TableOf(cohorts.RATES)]
    reproductive_ages: ReproductiveAges = DEFAULT_REPRODUCTIVE_AGES


class ReproductionRequest(_GroupedRequest):
    rates: Annotated[TableInput, TableOf(tables.RATES)]
    life_tables: Annotated[TableInput, TableOf(reproduction_tables.LIFE_TABLES)] | None = None
    method: Annotated[MethodSpec, MethodOf(reproduction_tables.METHODS)] = "exact"
    """How to find the intrinsic growth rate."""
    daughters_only: StrictBool = False
    """The rates count only female births."""
    sex_ratio_at_birth: SexRatio = DEFAULT_SEX_RATIO_AT_BIRTH
    radix: Radix = DEFAULT_RADIX
    """The births that the life tables start from, unless they have `lx` at age 0."""


class CompletenessRequest(_GroupedRequest):
    counts: Annotated[TableInput, TableOf(completeness.COUNTS)]
    births: Annotated[TableInput, TableOf(completeness.BIRTHS)] | None = None
    methods: Annotated[Sequence[MethodSpec], MethodsOf(completeness.METHODS)] | None = None
    """Left out, every method that the columns of `counts` allow."""
    interval: Interval = DEFAULT_INTERVAL


def _grid_size(arguments: Arguments, table: str, rank: str) -> int:
    """A table may leave out its empty cells, but the results have every age and `rank`."""
    frame = arguments[table]
    cases = distinct(frame, *tables.CASE_KEYS, *arguments["group_by"])
    ranks = distinct(frame, rank) if rank in frame else 0
    return cases * (1 + distinct(frame, "age")) * (1 + ranks)


def _completeness_size(arguments: Arguments) -> int:
    return total_rows(arguments) * len(arguments["methods"] or completeness.METHODS)


def _reproduction_size(arguments: Arguments) -> int:
    """One life table may serve many schedules, and each gets two populations of both sexes."""
    schedules = distinct(arguments["rates"], *tables.CASE_KEYS, *arguments["group_by"])
    return total_rows(arguments) + 4 * schedules * distinct(arguments["life_tables"], "age")


ANALYSES = (
    Analysis(
        route="fertility/rates",
        summary="Measure fertility from registered births",
        description="Gives crude, general, age-specific and total rates, and more by birth order "
        "and marital status: whatever the given tables allow.",
        request=FertilityRatesRequest,
        function=fertility.measure_fertility,
        tables=rate_tables.RESULTS,
        size=partial(_grid_size, table="births", rank="birth_order"),
        example=examples.RATES,
    ),
    Analysis(
        route="fertility/standardization",
        summary="Compare fertility net of structure",
        description="Standardizes rates directly or indirectly, and splits the difference from "
        "the standard into the effects of rates and of structure.",
        request=StandardizationRequest,
        function=fertility.standardize_fertility,
        tables=standardization_tables.RESULTS,
        methods=standardization_tables.METHODS,
        example=examples.STANDARDIZATION,
    ),
    Analysis(
        route="fertility/child-woman-ratio",
        summary="Measure fertility from a census alone",
        description="Relates children 0-4 and 5-9 to women, in total and by age of mother.",
        request=ChildWomanRatioRequest,
        function=fertility.measure_child_woman_ratios,
        tables=child_woman.RESULTS,
        example=examples.CHILD_WOMAN_RATIO,
    ),
    Analysis(
        route="fertility/parity",
        summary="Measure children ever born",
        description="Gives means, childlessness, completed fertility and progression ratios.",
        request=ParityRequest,
        function=fertility.measure_parity,
        tables=parity.RESULTS,
        size=partial(_grid_size, table="women", rank="parity"),
        example=examples.PARITY,
    ),
    Analysis(
        route="fertility/brass",
        summary="Adjust reported fertility by the P/F ratio",
        description="Takes the age pattern from last year's births, and the level from the "
        "children ever born to young women.",
        request=BrassRequest,
        function=fertility.estimate_by_pf_ratio,
        tables=brass.RESULTS,
        example=examples.BRASS,
    ),
    Analysis(
        route="fertility/birth-histories",
        summary="Measure fertility from a survey's birth rosters",
        description="Gives weighted rates as DHS does, with jackknife standard errors by cluster.",
        request=BirthHistoriesRequest,
        function=fertility.measure_birth_histories,
        tables=histories.RESULTS,
        example=examples.BIRTH_HISTORIES,
    ),
    Analysis(
        route="fertility/cohorts",
        summary="Follow cohorts through period rates",
        description="Gives cumulative and completed cohort fertility, beside the period's.",
        request=CohortFertilityRequest,
        function=fertility.measure_cohort_fertility,
        tables=cohorts.RESULTS,
        example=examples.COHORTS,
    ),
    Analysis(
        route="fertility/reproduction",
        summary="Measure replacement, and find the stable population",
        description="Gives gross and net reproduction, Lotka's intrinsic rates, and the stable "
        "and stationary populations.",
        request=ReproductionRequest,
        function=fertility.measure_reproduction,
        tables=reproduction_tables.RESULTS,
        methods=reproduction_tables.METHODS,
        size=_reproduction_size,
        example=examples.REPRODUCTION,
    ),
    Analysis(
        route="fertility/completeness",
        summary="Estimate the coverage of birth registration",
        description="Compares the register with a census or survey, and corrects its births.",
        request=CompletenessRequest,
        function=fertility.estimate_completeness,
        tables=completeness.RESULTS,
        methods=completeness.METHODS,
        size=_completeness_size,
        example=examples.COMPLETENESS,
    ),
)
