"""The forecast, and its backtest."""

from typing import Annotated, Any

from pydantic import Field, StrictBool

from censal.cohort_ratios.projector import MAX_YEARS
from censal.constraints.adjustments import ADJUSTMENTS
from censal.forecast import backtest_forecast, forecast_population, inputs, tables
from censal.forecast.backtest import RegistersUntil
from censal.forecast.projection import DEFAULT_INTERVAL
from censal.totals.backtest import Control
from censal_service.analyses.cohort_component import (
    MAX_VARIANTS,
    FertilityChanges,
    MigrationChanges,
    MortalityChanges,
    OwnGroups,
    Variant,
    base_year,
)
from censal_service.analyses.declaration import Analysis, Arguments, Request, distinct
from censal_service.analyses.fields import BacktestRequest, Date, Dates, Nesting, Round
from censal_service.analyses.table_input import TableInput, TableOf

Level = Annotated[float, Field(gt=0, lt=1, strict=True)]
ForecastControls = Annotated[TableInput, TableOf(inputs.CONTROLS)]


class _Evidence(Request):
    population: Annotated[TableInput, TableOf(inputs.CENSUSES)]
    births: Annotated[TableInput, TableOf(inputs.BIRTHS)] | None = None
    deaths: Annotated[TableInput, TableOf(inputs.DEATHS)] | None = None
    net_migration: Annotated[TableInput, TableOf(inputs.NET_MIGRATION)] | None = None
    symptoms: Annotated[TableInput, TableOf(inputs.SYMPTOMS)] | None = None
    housing: Annotated[TableInput, TableOf(inputs.HOUSING)] | None = None
    institutions: Annotated[TableInput, TableOf(inputs.INSTITUTIONS)] | None = None
    hierarchy: Nesting | None = None
    interval: Level | None = DEFAULT_INTERVAL
    """The share of outcomes that `lower` and `upper` should hold. `null` leaves them out."""


class ForecastVariant(Variant):
    controls: ForecastControls | None = None


class ForecastRequest(_Evidence):
    until: Date | None = None
    """The last date. Results are given for the last census, each year after it, and this date."""
    dates: Dates | None = None
    """The dates wanted, instead of those: any, from the first census on."""
    controls: ForecastControls | None = None
    adjustments: Annotated[TableInput, TableOf(ADJUSTMENTS)] | None = None
    mortality: MortalityChanges | None = None
    """Overrides the derived mortality, in the areas that it covers."""
    fertility: FertilityChanges | None = None
    """Overrides the derived fertility, in the areas that it covers."""
    migration: MigrationChanges | None = None
    """Overrides the derived migration, in the areas that it covers. A step is one year."""
    variants: Annotated[dict[str, ForecastVariant], Field(max_length=MAX_VARIANTS)] | None = None
    """The variants to run, by name. `{}` runs one with the assumptions unchanged."""
    age_groups: OwnGroups = None
    """Groups of your own, such as `["6-11", "65+"]`, or by name: `{"primary": "6-11"}`."""
    single_years: StrictBool = False
    """Give single years of age, whatever the groups of the censuses."""
    round: Round = False


class ForecastBacktestRequest(BacktestRequest, _Evidence):
    control: Control = "projected"
    """Give each parent's figures as `observed`; or else leave them to be `projected`."""
    registers_until: RegistersUntil = "launch"
    """See registers, symptoms and housing up to the `launch`, or up to the `target`."""


def _forecast_size(arguments: Arguments) -> int:
    population = arguments["population"]
    last = arguments["until"] or max(arguments["dates"] or ["0"])
    # Every year up to the last date is worked out, whichever are asked for.
    years = min(max(int(last[:4]) - base_year(population), 0), MAX_YEARS)
    cells = 200 if arguments["single_years"] else distinct(population, "sex", "age")
    # Beside its cells, each date has rows of totals, components, indicators and evidence.
    per_date = cells + 2 * len(arguments["age_groups"] or ()) + 10
    dates = max(years, len(arguments["dates"] or ())) + 2
    return distinct(population, "area") * len(arguments["variants"] or [None]) * dates * per_date


def _backtest_size(arguments: Arguments) -> int:
    population, launches = arguments["population"], arguments["launches"]
    dates = distinct(population, "date")
    trials = {"last": 1, "all": dates}[launches] if isinstance(launches, str) else len(launches)
    cells = distinct(population, "area") * (distinct(population, "sex", "age") + 2)
    return cells * trials * (15 if arguments["targets"] == "next" else 15 + 3 * dates)


# Invented areas. The census of 2000 has totals only; the others have women, then men.
_AGES = ("0-14", "15-29", "30-44", "45-59", "60-74", "75+")
_TOTALS = {"Port": 18_400, "Town": 9_900, "Valley": 3_790}
_BY_AGE = {
    ("Port", 2010): ((3010, 2980, 2310, 1520, 800, 290), (3130, 2950, 2240, 1430, 700, 200)),
    ("Port", 2020): ((2960, 3240, 2870, 2030, 1150, 420), (3080, 3230, 2790, 1900, 1010, 290)),
    ("Town", 2010): ((1480, 1370, 1090, 790, 450, 180), (1540, 1340, 1040, 740, 400, 120)),
    ("Town", 2020): ((1340, 1380, 1230, 970, 610, 240), (1390, 1370, 1180, 910, 530, 170)),
    ("Valley", 2010): ((560, 400, 330, 280, 190, 90), (580, 410, 340, 290, 180, 70)),
    ("Valley", 2020): ((450, 380, 330, 300, 220, 110), (470, 390, 340, 300, 210, 90)),
}
_BIRTHS = {"Port": (405, 398, 401, 390), "Town": (176, 171, 165, 166), "Valley": (58, 52, 55, 49)}
_EVIDENCE: dict[str, Any] = {
    "population": [
        *({"area": a, "date": 2000, "population": count} for a, count in _TOTALS.items()),
        *(
            {"area": area, "date": date, "sex": sex, "age": age, "population": count}
            for (area, date), sexes in _BY_AGE.items()
            for sex, counts in zip(("female", "male"), sexes, strict=True)
            for age, count in zip(_AGES, counts, strict=True)
        ),
    ],
    "births": [
        {"area": area, "date": year, "births": count}
        for area, counts in _BIRTHS.items()
        for year, count in enumerate(counts, 2020)
    ],
}

ANALYSES = (
    Analysis(
        route="forecasts",
        summary="Forecast areas from all that is known of them",
        description=(
            "Needs one census, and gets better with more censuses, ages, registers and symptoms. "
            "Gives yearly figures that all agree, with bands and what each source contributed."
        ),
        request=ForecastRequest,
        function=forecast_population,
        tables=tables.FORECAST_TABLES,
        size=_forecast_size,
        example={**_EVIDENCE, "until": 2030, "round": True},
    ),
    Analysis(
        route="backtests/forecast",
        summary="Measure how wrong the forecast has been",
        description="Hides a census, forecasts it, and scores that beside the single methods.",
        request=ForecastBacktestRequest,
        function=backtest_forecast,
        tables=tables.BACKTEST_TABLES,
        size=_backtest_size,
        example={"population": _EVIDENCE["population"], "control": "observed"},
    ),
)
