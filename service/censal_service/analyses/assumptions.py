"""The future of mortality and fertility."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from censal.fertility import project_fertility
from censal.fertility.future import catalogue as fertility
from censal.fertility.future import tables as fertility_tables
from censal.mortality import project_mortality
from censal.mortality.future import catalogue as mortality
from censal.mortality.future import tables as mortality_tables
from censal.trends.assumption import CONVERGENCE_LIMITS, INTERVAL_LIMITS
from censal.trends.dates import MAX_YEARS, STEP_YEARS
from censal.trends.methods import DEFAULT_METHODS
from censal.trends.small_areas import DEFAULT_CONVERGENCE_YEARS
from censal.trends.tables import PEOPLE
from censal.vocabulary.methods import MethodSpec
from censal_service.analyses.declaration import (
    Analysis,
    Arguments,
    Request,
    distinct,
    distinct_values,
    total_rows,
)
from censal_service.analyses.fields import Date, Dates, MethodsOf, Nesting
from censal_service.analyses.table_input import TableInput, TableOf

Interval = Annotated[float, Field(ge=INTERVAL_LIMITS[0], le=INTERVAL_LIMITS[1], strict=True)]
_Years = Annotated[float, Field(ge=CONVERGENCE_LIMITS[0], le=CONVERGENCE_LIMITS[1], strict=True)]


class AssumptionRequest(Request):
    dates: Dates | None = None
    """The dates wanted."""
    until: Date | None = None
    """Instead of `dates`: the last known date, every fifth year after it, and this one."""
    interval: Interval | None = None
    """The share of outcomes that `lower` and `upper` should hold, such as 0.8."""
    hierarchy: Nesting | None = None


class _VitalRequest(AssumptionRequest):
    population: Annotated[TableInput, TableOf(PEOPLE)] | None = None
    convergence_years: _Years = DEFAULT_CONVERGENCE_YEARS
    """The years over which a small area's differential vanishes, in a straight line."""


class MortalityProjectionRequest(_VitalRequest):
    life_expectancy: Annotated[TableInput, TableOf(mortality_tables.LIFE_EXPECTANCY)] | None = None
    rates: Annotated[TableInput, TableOf(mortality_tables.RATES)] | None = None
    deaths: Annotated[TableInput, TableOf(mortality_tables.DEATHS)] | None = None
    methods: Annotated[Sequence[MethodSpec], MethodsOf(mortality.METHODS)] = DEFAULT_METHODS
    """Each is a name, or an object with `name`, options and an optional `label`."""


class FertilityProjectionRequest(_VitalRequest):
    tfr: Annotated[TableInput, TableOf(fertility_tables.TFR)] | None = None
    rates: Annotated[TableInput, TableOf(fertility_tables.RATES)] | None = None
    births: Annotated[TableInput, TableOf(fertility_tables.BIRTHS)] | None = None
    methods: Annotated[Sequence[MethodSpec], MethodsOf(fertility.METHODS)] = DEFAULT_METHODS
    """Each is a name, or an object with `name`, options and an optional `label`."""


def projection_size(arguments: Arguments, tables: Sequence[str], cells: int) -> int:
    """`cells` is the usual number of sexes and ages of a result."""
    frames = [arguments[name] for name in tables if arguments[name] is not None]
    areas = max((distinct(frame, "area") for frame in frames), default=1)
    cells = max(cells, *(distinct(frame, "sex", "age") for frame in frames), 0)
    dates = len(arguments["dates"] or ())
    if arguments["until"]:
        labels = [date for f in frames if "date" in f for date in distinct_values(f["date"])]
        last = max((int(y) for date in labels if (y := str(date)[:4]).isdecimal()), default=0)
        dates = 2 + min(max(int(arguments["until"][:4]) - last, 0), MAX_YEARS) // STEP_YEARS
    return max(areas * cells * dates * len(arguments["methods"]), total_rows(arguments))


ANALYSES = (
    Analysis(
        route="projections/mortality",
        summary="Project mortality",
        description=(
            "Projects life expectancy and death rates from one life table upward. Small areas "
            "need only their total deaths."
        ),
        request=MortalityProjectionRequest,
        function=project_mortality,
        tables=mortality_tables.RESULT_TABLES,
        methods=mortality.METHODS,
        size=lambda given: projection_size(given, ("life_expectancy", "rates", "population"), 44),
        example={
            "life_expectancy": [
                {"date": date, "sex": sex, "life_expectancy": years}
                for date, both in {2010: (76.1, 69.8), 2020: (78.0, 72.1)}.items()
                for sex, years in zip(("female", "male"), both, strict=True)
            ],
            "until": 2040,
            "interval": 0.8,
        },
    ),
    Analysis(
        route="projections/fertility",
        summary="Project fertility",
        description=(
            "Projects total fertility and the rates by age from one value upward. Small areas "
            "need only their total births."
        ),
        request=FertilityProjectionRequest,
        function=project_fertility,
        tables=fertility_tables.RESULT_TABLES,
        methods=fertility.METHODS,
        size=lambda given: projection_size(given, ("tfr", "rates", "population"), 7),
        example={
            "tfr": [{"date": 2010, "tfr": 2.6}, {"date": 2020, "tfr": 2.1}],
            "until": 2040,
            "interval": 0.8,
        },
    ),
)
