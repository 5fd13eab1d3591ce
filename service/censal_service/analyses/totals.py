"""Projections, backtests and evaluations of the total population of areas."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field, StrictBool

from censal.constraints.adjustments import ADJUSTMENTS
from censal.tabular.scores import DEFAULT_SIZE_CLASSES
from censal.totals import backtest_totals, evaluate_projections, project_totals, tables
from censal.totals.backtest import Control
from censal.totals.catalogue import (
    DEFAULT_BACKTEST_METHODS,
    DEFAULT_METHODS,
    DEFAULT_PARENT_METHOD,
    METHODS,
    PARENT_METHODS,
)
from censal.vocabulary.methods import MethodSpec
from censal_service.analyses.declaration import Analysis, Arguments, Request, distinct
from censal_service.analyses.fields import (
    BacktestRequest,
    Controls,
    Dates,
    MethodOf,
    MethodsOf,
    Nesting,
    Round,
    SizeClasses,
)
from censal_service.analyses.table_input import TableInput, TableOf

Methods = Annotated[Sequence[MethodSpec], MethodsOf(METHODS)]
Level = Annotated[float, Field(gt=0, lt=1, strict=True)]

# However few the areas, each launch of each method takes as long as about this many cells do.
_CELLS_IN_A_LAUNCH = 500


class _CensusRequest(Request):
    population: Annotated[TableInput, TableOf(tables.CENSUSES)]
    hierarchy: Nesting | None = None
    crude_rates: Annotated[TableInput, TableOf(tables.CRUDE_RATES)] | None = None
    parent_method: Annotated[MethodSpec, MethodOf(PARENT_METHODS)] = DEFAULT_PARENT_METHOD
    """Projects a parent that has no control, where its total is needed."""


class TotalsProjectionRequest(_CensusRequest):
    dates: Dates
    """The dates wanted: after, between or before the censuses. A bare year means 1 July."""
    methods: Methods = DEFAULT_METHODS
    """Each is a name, or an object with `name`, options and an optional `label`."""
    controls: Controls | None = None
    adjustments: Annotated[TableInput, TableOf(ADJUSTMENTS)] | None = None
    reconcile: StrictBool = True
    """Prorate areas to their parent's total, and have them absorb each other's adjustments."""
    round: Round = False
    interval: Level | None = None
    """Add `lower` and `upper`, which should hold this share of outcomes: 80% is 0.8. They take
    any control as true."""


class TotalsBacktestRequest(BacktestRequest, _CensusRequest):
    methods: Methods = DEFAULT_BACKTEST_METHODS
    """Each is a name, or an object with `name`, options and an optional `label`."""
    control: Control = "projected"
    """Prorate areas to their parent as `projected`, as `observed`, or to `none`."""
    interval: Level | None = None
    """Give each projection an interval of this level, such as 0.8, and score those too."""


class EvaluationRequest(Request):
    projected: Annotated[TableInput, TableOf(tables.PROJECTED)]
    observed: Annotated[TableInput, TableOf(tables.OBSERVED)]
    size_classes: SizeClasses = DEFAULT_SIZE_CLASSES
    interval: Level | None = None
    """The level of the projections' `lower` and `upper`, such as 0.8, for `interval_score`."""


def _projection_size(arguments: Arguments) -> int:
    areas = distinct(arguments["population"], "area")
    return areas * len(arguments["methods"]) * len(arguments["dates"])


def _backtest_size(arguments: Arguments) -> int:
    population, launches = arguments["population"], arguments["launches"]
    areas, dates = distinct(population, "area"), distinct(population, "date")
    censuses = len(population) // areas if areas else 0
    trials = {"last": 1, "all": censuses}[launches] if isinstance(launches, str) else len(launches)
    # Where areas have their own dates, each is projected to the dates of all.
    targets = dates if arguments["targets"] == "all" else -(-dates // max(censuses, 1))
    return max(areas * targets, _CELLS_IN_A_LAUNCH) * len(arguments["methods"]) * trials


def _censuses(*dates: str) -> list[dict[str, Any]]:
    """Three districts of Mérida, Venezuela (Granados 1987, table 4)."""
    counts = {
        "Libertador": {"1961-02-26": 69_636, "1971-11-02": 103_621, "1981-10-20": 166_617},
        "Sucre": {"1961-02-26": 20_650, "1971-11-02": 21_659, "1981-10-20": 25_581},
        "Tovar": {"1961-02-26": 56_343, "1971-11-02": 75_182, "1981-10-20": 103_090},
    }
    return [
        {"area": area, "date": date, "population": by_date[date]}
        for area, by_date in counts.items()
        for date in dates
    ]


ANALYSES = (
    Analysis(
        route="projections/totals",
        summary="Project the population of areas",
        description="Projects each area from its censuses, so that areas add up to their parents.",
        request=TotalsProjectionRequest,
        function=project_totals,
        tables=tables.PROJECTION_TABLES,
        methods=METHODS,
        size=_projection_size,
        example={
            "population": _censuses("1971-11-02", "1981-10-20"),
            "dates": [1985, 1990],
            "methods": ["auto", "linear", "apportionment"],
            "controls": [{"date": 1990, "population": 380_000}],
            "round": True,
            "interval": 0.8,
        },
    ),
    Analysis(
        route="backtests/totals",
        summary="Measure how wrong each method has been",
        description="Hides a census, projects it from the earlier ones, and scores each method.",
        request=TotalsBacktestRequest,
        function=backtest_totals,
        tables=tables.BACKTEST_TABLES,
        methods=METHODS,
        size=_backtest_size,
        example={
            "population": _censuses("1961-02-26", "1971-11-02", "1981-10-20"),
            "methods": ["auto", "linear", "exponential", "apportionment"],
            "control": "observed",
            "interval": 0.8,
        },
    ),
    Analysis(
        route="evaluations",
        summary="Score any projection against observed figures",
        description="Gives a backtest's measures for a projection made here or anywhere else.",
        request=EvaluationRequest,
        function=evaluate_projections,
        tables=tables.EVALUATION_TABLES,
        example={
            "projected": [
                {"area": "Libertador", "date": "1981-10-20", "population": 150_127},
                {"area": "Sucre", "date": "1981-10-20", "population": 22_645},
                {"area": "Tovar", "date": "1981-10-20", "population": 98_393},
            ],
            "observed": _censuses("1981-10-20"),
        },
    ),
)
