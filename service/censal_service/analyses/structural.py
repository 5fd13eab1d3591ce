"""Projections from indicators, classes of area, jobs, dwellings and land."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field, StrictBool

from censal import structural
from censal.constraints.adjustments import ADJUSTMENTS
from censal.structural import covariance, density, regression
from censal.structural.employment import (
    CENSUSES_BY_AGE,
    DEFAULT_OLDER_METHOD,
    EMPLOYMENT,
    EMPLOYMENT_TABLES,
    OLDER,
)
from censal.structural.fits import FITTED_TABLES
from censal.structural.housing import (
    CONSTRUCTION,
    HOUSING,
    HOUSING_TABLES,
    PARENT_HOUSEHOLDS,
    Pace,
    SizeRule,
)
from censal.structural.inputs import MAX_VARIABLES
from censal.tabular.scores import DEFAULT_SIZE_CLASSES
from censal.totals.catalogue import DEFAULT_PARENT_METHOD, PARENT_METHODS
from censal.totals.tables import CENSUSES
from censal.vocabulary.methods import MethodSpec
from censal_service.analyses.declaration import Analysis, Arguments, Request, distinct
from censal_service.analyses.fields import (
    Controls,
    Dates,
    MethodOf,
    MethodsOf,
    Nesting,
    Round,
    SizeClasses,
)
from censal_service.analyses.table_input import TableInput, TableOf

Columns = Annotated[
    list[Annotated[str, Field(min_length=1, max_length=200)]], Field(max_length=MAX_VARIABLES)
]
Lags = Annotated[
    dict[str, Annotated[float, Field(strict=True, ge=0, le=50)]], Field(max_length=MAX_VARIABLES)
]
Fraction = Annotated[float, Field(strict=True, ge=0, le=1)]


class ModelRequest(Request):
    """The fields that every model shares with a totals projection."""

    population: Annotated[TableInput, TableOf(CENSUSES)]
    dates: Dates
    """The dates wanted, from the last census on. A bare year means 1 July."""
    controls: Controls | None = None
    hierarchy: Nesting | None = None
    adjustments: Annotated[TableInput, TableOf(ADJUSTMENTS)] | None = None
    parent_method: Annotated[MethodSpec, MethodOf(PARENT_METHODS)] = DEFAULT_PARENT_METHOD
    """Projects a parent that has no control, where its total is needed."""
    reconcile: StrictBool = True
    """Prorate areas to their parent's total, and have them absorb each other's adjustments."""
    round: Round = False


class RegressionRequest(ModelRequest):
    indicators: Annotated[TableInput, TableOf(regression.INDICATORS)]
    columns: Columns | None = None
    """If `indicators` has a column for each indicator, those to use."""
    response: regression.Response = "growth"
    """What is regressed: the yearly rate of `growth`, the `population`, or its logarithm."""
    forms: dict[str, regression.Form] | None = None
    """How each indicator enters: its `level` or `log`; for the response `growth`, also its
    `initial` value, yearly `change` or rate of `growth`. By default, as the population does."""
    lags: Lags | None = None
    """For each indicator named, the years that pass before the population feels it."""
    jump_off: regression.JumpOff = "census"
    """Apply the fitted change in population to the last `census`, or take the `model` as it is."""
    base_censuses: Annotated[int, Field(strict=True, ge=1, le=1000)] | None = None
    """Fit only this many of the latest censuses."""


class CovarianceRequest(ModelRequest):
    types: Annotated[TableInput, TableOf(covariance.TYPES)] | None = None
    earnings: Annotated[TableInput, TableOf(covariance.EARNINGS)] | None = None
    size_classes: SizeClasses = DEFAULT_SIZE_CLASSES
    min_areas: Annotated[int, Field(strict=True, ge=1, le=10**6)] = covariance.DEFAULT_MIN_AREAS
    """A class with fewer areas than this is pooled with others."""


class EmploymentRequest(ModelRequest):
    population: Annotated[TableInput, TableOf(CENSUSES_BY_AGE)]
    employment: Annotated[TableInput, TableOf(EMPLOYMENT)]
    older: Annotated[TableInput, TableOf(OLDER)] | None = None
    older_method: Annotated[MethodSpec, MethodOf(PARENT_METHODS)] = DEFAULT_OLDER_METHOD
    """Projects those aged 65 and over from their censuses, where `older` does not give them."""
    convergence: Fraction = 0
    """The share of the gap to the parent's persons per job that an area closes each year."""


class HousingRequest(ModelRequest):
    housing: Annotated[TableInput, TableOf(HOUSING)]
    construction: Annotated[TableInput, TableOf(CONSTRUCTION)] | None = None
    completion_rate: Fraction = 1
    """The share of permits that become dwellings."""
    lag_years: Annotated[float, Field(strict=True, ge=0, le=20)] = 0
    """Years from a permit to its dwelling."""
    construction_pace: Pace = "mean"
    """After its last period, construction keeps its `mean` yearly pace, or follows its `trend`."""
    parent_households: Annotated[TableInput, TableOf(PARENT_HOUSEHOLDS)] | None = None
    size_rule: SizeRule = "ratio"
    """A household size keeps its `ratio` to the parent's, or its last `share_of_change` in it."""


class DensityRequest(ModelRequest):
    land: Annotated[TableInput, TableOf(density.LAND)]
    methods: Annotated[Sequence[MethodSpec], MethodsOf(density.DENSITY_METHODS)] = (
        density.DEFAULT_DENSITY_METHODS
    )
    """Each is a name, or an object with `name`, options and an optional `label`."""


def model_size(arguments: Arguments) -> int:
    areas = distinct(arguments["population"], "area")
    methods = len(arguments["methods"]) if "methods" in arguments else 1
    return areas * methods * len(arguments["dates"])


def example_rows(column: str, dates: Sequence[int], **by_area: Sequence[float]) -> list[Any]:
    """Invented figures for the examples."""
    return [
        {"area": area, "date": date, column: value}
        for area, values in by_area.items()
        for date, value in zip(dates, values, strict=True)
    ]


EXAMPLE_CENSUSES = example_rows(
    "population",
    [2010, 2020],
    Centro=[90_000, 93_000],
    Norte=[30_000, 36_500],
    Sur=[24_000, 27_000],
    Valle=[8_000, 10_400],
)
_JOBS = {
    "Centro": [41_000, 42_000, 43_500],
    "Norte": [11_000, 14_000, 16_500],
    "Sur": [9_000, 10_500, 11_500],
    "Valle": [2_600, 3_500, 4_400],
}
_EXAMPLE = {
    "population": EXAMPLE_CENSUSES,
    "dates": [2025, 2030],
    "controls": [{"date": 2030, "population": 181_000}],
    "round": True,
}

ANALYSES = (
    Analysis(
        route="projections/regression",
        summary="Project from economic and social indicators",
        description="Regresses the population, or its growth, on indicators that are projected.",
        request=RegressionRequest,
        function=structural.project_by_regression,
        tables=FITTED_TABLES,
        size=model_size,
        example={
            **_EXAMPLE,
            "indicators": [
                {**row, "indicator": "jobs"}
                for row in example_rows("value", [2010, 2020, 2030], **_JOBS)
            ],
        },
    ),
    Analysis(
        route="projections/covariance",
        summary="Project by class of size and economic type",
        description="Berry's method: each class of area keeps its lead over the parent's growth.",
        request=CovarianceRequest,
        function=structural.project_by_covariance,
        tables=covariance.COVARIANCE_TABLES,
        size=model_size,
        example={
            **_EXAMPLE,
            "types": [
                {"area": "Centro", "economic_type": "services"},
                {"area": "Norte", "economic_type": "industry"},
                {"area": "Sur", "economic_type": "services"},
                {"area": "Valle", "economic_type": "industry"},
            ],
            "size_classes": [100_000],
            "min_areas": 2,
        },
    ),
    Analysis(
        route="projections/employment",
        summary="Project from employment",
        description="As in OBERS, ages under 65 follow employment, and the older go apart.",
        request=EmploymentRequest,
        function=structural.project_by_employment,
        tables=EMPLOYMENT_TABLES,
        size=lambda arguments: 2 * model_size(arguments),
        example={
            **_EXAMPLE,
            "population": [
                {**row, "age": age, "population": row["population"] * percent // 100}
                for row in EXAMPLE_CENSUSES
                for age, percent in (("0-64", 88), ("65+", 12))
            ],
            "employment": example_rows("employment", [2010, 2020, 2030], **_JOBS),
        },
    ),
    Analysis(
        route="projections/housing",
        summary="Project from the stock of dwellings",
        description="Dwellings × occupancy × household size, plus group quarters.",
        request=HousingRequest,
        function=structural.project_by_housing,
        tables=HOUSING_TABLES,
        size=model_size,
        example={
            "population": example_rows("population", [2020], Norte=[36_500], Valle=[10_400]),
            "dates": [2025, 2030],
            "housing": [
                {"area": "Norte", "date": 2020, "dwellings": 12_000, "occupancy": 0.92},
                {"area": "Valle", "date": 2020, "dwellings": 3_600, "occupancy": 0.85},
            ],
            "construction": [
                {"area": "Norte", "date": 2020, "permits": 260, "demolitions": 20},
                {"area": "Valle", "date": 2020, "permits": 110, "demolitions": 5},
            ],
            "parent_households": [
                {"date": 2020, "household_size": 3.3},
                {"date": 2030, "household_size": 3.1},
            ],
        },
    ),
    Analysis(
        route="projections/density",
        summary="Project from the density of population",
        description="Genesee's curve of density on distance, and Newling's growth by density.",
        request=DensityRequest,
        function=structural.project_by_density,
        tables=FITTED_TABLES,
        methods=density.DENSITY_METHODS,
        size=model_size,
        example={
            **_EXAMPLE,
            "land": [
                {"area": "Centro", "land_km2": 15, "distance_km": 1},
                {"area": "Norte", "land_km2": 40, "distance_km": 9},
                {"area": "Sur", "land_km2": 18, "distance_km": 6},
                {"area": "Valle", "land_km2": 55, "distance_km": 17},
            ],
            "methods": ["newling", {"name": "genesee", "degree": 1}],
        },
    ),
)
