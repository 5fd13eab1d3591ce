"""Estimates of the present population, from registers and symptoms."""

from collections.abc import Sequence
from typing import Annotated

import pandas as pd
from pydantic import Field, StrictBool

from censal import estimates
from censal.estimates import components, proration, separation, shares, tables, vital_rates
from censal.estimates.events import MAX_COMPLETENESS, MIN_COMPLETENESS
from censal.estimates.lexis import DEFAULT_SEPARATION_FACTOR
from censal.estimates.symptoms import DEFAULT_SYMPTOM_METHODS, SYMPTOM_METHODS, SYMPTOMS
from censal.structural.fits import FITTED_TABLES
from censal.tabular.columns import DEFAULT_SEX_RATIO_AT_BIRTH
from censal.vocabulary.dates import decimal_year, parse_date
from censal.vocabulary.methods import MethodSpec
from censal_service.analyses.declaration import Analysis, Arguments, Request, distinct, total_rows
from censal_service.analyses.fields import Controls, Date, MethodsOf, Nesting, Round, SexRatio
from censal_service.analyses.structural import (
    EXAMPLE_CENSUSES,
    Columns,
    Lags,
    ModelRequest,
    example_rows,
    model_size,
)
from censal_service.analyses.table_input import TableInput, TableOf

Completeness = Annotated[
    float,
    Field(
        strict=True,
        ge=MIN_COMPLETENESS,
        le=MAX_COMPLETENESS,
        description="The share of events that are registered, in rows that do not give their own.",
    ),
]


class ComponentsRequest(Request):
    population: Annotated[TableInput, TableOf(tables.BASE_POPULATION)]
    births: Annotated[TableInput, TableOf(tables.BIRTHS)]
    deaths: Annotated[TableInput, TableOf(tables.DEATHS)]
    migration: Annotated[TableInput, TableOf(tables.MIGRATION)] | None = None
    date: Date | None = None
    """The date of the estimate. It may be left out if `next_census` is given."""
    step_months: Annotated[int, Field(strict=True, ge=1, le=1200)] = 12
    """The population is also given at each step of this many months back from `date`."""
    next_census: Annotated[TableInput, TableOf(tables.NEXT_CENSUS)] | None = None
    separation_factor: Annotated[float, Field(strict=True, ge=0.01, le=1)] = (
        DEFAULT_SEPARATION_FACTOR
    )
    """The share of a year's infant deaths that are of children born in that year. Give the
    factor for 12 months whatever the interval: those for other lengths follow from it."""
    birth_completeness: Completeness = 1
    death_completeness: Completeness = 1
    sex_ratio_at_birth: SexRatio = DEFAULT_SEX_RATIO_AT_BIRTH
    """Boys for each girl. It divides births that are not given by sex."""
    controls: Controls | None = None
    hierarchy: Nesting | None = None
    round: Round = False


class SeparationRequest(Request):
    deaths: Annotated[TableInput, TableOf(separation.INFANT_DEATHS)]
    months: Annotated[
        Sequence[Annotated[int, Field(strict=True, ge=1, le=12)]],
        Field(min_length=1, max_length=12),
    ] = (12,)
    """The lengths of interval wanted."""
    days_in_year: Annotated[float, Field(strict=True, ge=360, le=366)] = 365
    """Use 360 if the table's months of age are of 30 days."""


class VitalRatesRequest(ModelRequest):
    births: Annotated[TableInput, TableOf(vital_rates.YEARLY_BIRTHS)] | None = None
    deaths: Annotated[TableInput, TableOf(vital_rates.YEARLY_DEATHS)] | None = None
    controls: Annotated[TableInput, TableOf(vital_rates.CELL_CONTROLS)] | None = None
    average_years: Annotated[int, Field(strict=True, ge=1, le=9)] = 3
    """The years of events that are averaged around the census: an odd number."""
    trend: StrictBool = False
    """Let each area's ratios to its parent's rates change as between the last two censuses."""
    mid_year: StrictBool = True
    """Move each census to the middle of its year, along the area's trend, to find its rates."""
    birth_completeness: Completeness = 1
    death_completeness: Completeness = 1


class ProrationRequest(Request):
    population: Annotated[TableInput, TableOf(proration.BY_ATTRIBUTE)]
    totals: Annotated[TableInput, TableOf(proration.TOTALS)]
    dimensions: Columns | None = None
    """The columns of `population` to spread the totals over. By default, `sex` and `age`."""
    methods: Annotated[Sequence[MethodSpec], MethodsOf(shares.METHODS)] = (
        proration.DEFAULT_PRORATION_METHODS
    )
    """Each is a name, or an object with `name` and a `label`."""
    round: Round = False


class SymptomsRequest(ModelRequest):
    symptoms: Annotated[TableInput, TableOf(SYMPTOMS)]
    columns: Columns | None = None
    """If `symptoms` has a column for each symptom, those to use."""
    lags: Lags | None = None
    """For each symptom named, the years by which it runs ahead of the population."""
    methods: Annotated[Sequence[MethodSpec], MethodsOf(SYMPTOM_METHODS)] = DEFAULT_SYMPTOM_METHODS
    """Each is a name, or an object with `name`, options and an optional `label`."""


def _first_time(frame: pd.DataFrame | None) -> float | None:
    """The time of an unchecked table's first row, if it has a readable one."""
    try:
        return None if frame is None else decimal_year(parse_date(frame["date"].iloc[0]))
    except (LookupError, ValueError):
        return None


def _components_size(arguments: Arguments) -> int:
    start, date = _first_time(arguments["population"]), arguments["date"]
    stop = _first_time(arguments["next_census"]) or (date and decimal_year(date))
    years = min(max(stop - start, 0), components.MAX_YEARS) if start and stop else 0
    steps = int(12 * years) // arguments["step_months"] + 1
    return max(len(arguments["population"]) * steps, total_rows(arguments))


def _vital_rates_size(arguments: Arguments) -> int:
    cells = distinct(arguments["population"], "area", "sex", "age")
    return max(cells * len(arguments["dates"]), total_rows(arguments))


def _proration_size(arguments: Arguments) -> int:
    population, totals = arguments["population"], arguments["totals"]
    columns = dict.fromkeys(["area", *(arguments["dimensions"] or ("sex", "age"))])
    # At each date the totals cover each cell once, or once for each area that has none of its own.
    copies = distinct(totals, "date") if "area" in population else distinct(totals, "area", "date")
    return distinct(population, *columns) * copies * len(arguments["methods"])


def _symptoms_size(arguments: Arguments) -> int:
    each = len(arguments["columns"] or ()) or distinct(arguments["symptoms"], "symptom")
    return model_size(arguments) * each


def _by_age(column: str, counts: dict[str, int]) -> list[dict[str, object]]:
    return [{"age": age, column: count} for age, count in counts.items()]


_YEARS = [2019, 2020, 2021, 2024]
_CONTROL = [{"date": 2024, "population": 173_000}]

ANALYSES = (
    Analysis(
        route="estimates/components",
        summary="Carry a population forward with its registers",
        description="Adds births and migrants and takes away deaths, cohort by cohort.",
        request=ComponentsRequest,
        function=estimates.estimate_by_components,
        tables=tables.COMPONENT_TABLES,
        size=_components_size,
        example={
            "population": [
                {"date": 2020, **row}
                for row in _by_age(
                    "population", {"0": 800, "1-14": 11_000, "15-64": 30_000, "65+": 4_000}
                )
            ],
            "date": 2021,
            "births": [{"births": 790}],
            "deaths": _by_age("deaths", {"0": 10, "1-14": 4, "15-64": 90, "65+": 180}),
            "migration": _by_age("net_migration", {"0-14": 30, "15-64": -140, "65+": 10}),
            "birth_completeness": 0.97,
            "round": True,
        },
    ),
    Analysis(
        route="estimates/separation-factor",
        summary="Find the separation factor of infant deaths",
        description="The share of an interval's infant deaths that are of children born in it.",
        request=SeparationRequest,
        function=estimates.estimate_separation_factors,
        tables=(separation.FACTORS,),
        size=lambda arguments: len(arguments["deaths"]) * len(arguments["months"]),
        example={
            "deaths": [
                {"from_day": 0, "to_day": 7, "deaths": 52},
                {"from_day": 7, "to_day": 28, "deaths": 17},
                {"from_day": 28, "to_day": 365, "deaths": 34},
            ],
            "months": [6, 12],
        },
    ),
    Analysis(
        route="estimates/vital-rates",
        summary="Estimate from births and deaths",
        description="Bogue's method: each area's vital rates keep their ratio to its parent's.",
        request=VitalRatesRequest,
        function=estimates.estimate_by_vital_rates,
        tables=vital_rates.VITAL_RATE_TABLES,
        size=_vital_rates_size,
        example={
            "population": example_rows("population", [2020], Centro=[93_000], Norte=[73_900]),
            "dates": [2024],
            "births": example_rows(
                "births", _YEARS, Centro=[1290, 1270, 1240, 1180], Norte=[1330, 1350, 1320, 1370]
            ),
            "deaths": example_rows(
                "deaths", _YEARS, Centro=[700, 760, 750, 720], Norte=[400, 440, 435, 450]
            ),
            "controls": _CONTROL,
            "round": True,
        },
    ),
    Analysis(
        route="estimates/proration",
        summary="Spread a known total over any attributes",
        description="Divides each total by the shares of the last census, or by their trend.",
        request=ProrationRequest,
        function=estimates.estimate_by_proration,
        tables=(proration.PRORATED,),
        methods=shares.METHODS,
        size=_proration_size,
        example={
            "population": [
                {"date": 2010, "residence": "urban", "population": 106_000},
                {"date": 2010, "residence": "rural", "population": 46_000},
                {"date": 2020, "residence": "urban", "population": 125_000},
                {"date": 2020, "residence": "rural", "population": 41_900},
            ],
            "totals": _CONTROL,
            "dimensions": ["residence"],
            "methods": ["last_census", "trend"],
            "round": True,
        },
    ),
    Analysis(
        route="estimates/ratio-correlation",
        summary="Estimate from symptoms such as enrolment or meters",
        description="Regresses change in shares of population on change in shares of symptoms.",
        request=SymptomsRequest,
        function=estimates.estimate_by_symptoms,
        tables=FITTED_TABLES,
        methods=SYMPTOM_METHODS,
        size=_symptoms_size,
        example={
            "population": EXAMPLE_CENSUSES,
            "dates": [2024],
            "symptoms": example_rows(
                "meters",
                [2010, 2020, 2024],
                Centro=[30_000, 33_500, 34_700],
                Norte=[8_800, 11_900, 13_100],
                Sur=[7_100, 8_600, 9_200],
                Valle=[2_200, 3_200, 3_650],
            ),
            "columns": ["meters"],
            "methods": ["ratio_correlation", "censal_ratio"],
            "controls": _CONTROL,
        },
    ),
)
