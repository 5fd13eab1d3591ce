"""Life tables."""

from typing import Annotated

from pydantic import Field, StrictBool

from censal.mortality import build_life_tables, tables
from censal.mortality.life_table import DEFAULT_CLOSING_LAW, ClosingLaw
from censal.mortality.life_tables import YOUNGEST_OPEN_AGE, Grouping
from censal.mortality.separation import DEFAULT_FIRST_AGES, FirstAges
from censal.tabular.columns import DEFAULT_RADIX
from censal.vocabulary.ages import OLDEST_AGE
from censal_service.analyses.declaration import Analysis, Arguments, Request, distinct, total_rows
from censal_service.analyses.fields import Radix
from censal_service.analyses.table_input import TableInput, TableOf


class LifeTablesRequest(Request):
    rates: Annotated[TableInput, TableOf(tables.RATES)] | None = None
    deaths: Annotated[TableInput, TableOf(tables.DEATHS)] | None = None
    population: Annotated[TableInput, TableOf(tables.EXPOSED)] | None = None
    period_years: Annotated[float, Field(ge=0.01, le=100, strict=True)] = 1
    """The years over which `deaths` were counted."""
    probabilities: Annotated[TableInput, TableOf(tables.PROBABILITIES)] | None = None
    life_expectancy: Annotated[TableInput, TableOf(tables.LIFE_EXPECTANCY)] | None = None
    base: Annotated[TableInput, TableOf(tables.BASE)] | None = None
    ages: Grouping | None = None
    """`abridged` (0, 1-4, 5-9...) or `single` years. Left out, the groups stay as given."""
    open_age: Annotated[int, Field(ge=YOUNGEST_OPEN_AGE, le=OLDEST_AGE)] | None = None
    """Close the table at a younger age, or extend it to an older one by the `closing_law`."""
    first_ages: FirstAges = DEFAULT_FIRST_AGES
    """The rule for the years lived by those who die under age 5."""
    radix: Radix = DEFAULT_RADIX
    """The births that each table starts from."""
    closing_law: ClosingLaw = DEFAULT_CLOSING_LAW
    """The law that extends a table, and that closes one which has no rate for an open group."""
    keep_open_rate: StrictBool = True
    """Keep the years of life that the open group's rate gives. If false, the law decides them."""
    interval: Annotated[float, Field(gt=0, lt=1, strict=True)] | None = None
    """With `deaths`: the probability, such as 0.95, of confidence limits for life expectancy."""
    spread_open_group: StrictBool = False
    """Also give `population` with its open group spread over the life table's older ages."""


def _size(arguments: Arguments) -> int:
    sources = (arguments[name] for name in ("rates", "deaths", "probabilities", "life_expectancy"))
    cases = max(distinct(frame, *tables.KEYS) for frame in sources)
    single = arguments["ages"] == "single" or distinct(arguments["base"], "age") > 30
    ages = (arguments["open_age"] or 100) // (1 if single else 5) + 2
    # A row of a life table holds nine numbers, where a row of a projection holds one.
    return 9 * max(cases * ages, total_rows(arguments))


ANALYSES = (
    Analysis(
        route="life-tables",
        summary="Build life tables",
        description=(
            "Builds abridged or single-year life tables and survival ratios from death rates, "
            "deaths and population, probabilities of dying, or life expectancy alone."
        ),
        request=LifeTablesRequest,
        function=build_life_tables,
        tables=tables.RESULT_TABLES,
        size=_size,
        example={
            "life_expectancy": [
                {"sex": "female", "life_expectancy": 79.5, "infant_mortality": 0.011},
                {"sex": "male", "life_expectancy": 73.2, "infant_mortality": 0.014},
            ],
            "open_age": 85,
        },
    ),
)
