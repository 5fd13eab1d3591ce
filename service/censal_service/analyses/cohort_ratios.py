"""Projections of small areas by age and sex from their cohort ratios, and their backtest."""

from collections.abc import Sequence
from typing import Annotated, Any

import pandas as pd

from censal.cohort_ratios import backtest_cohort_ratios, project_cohort_ratios, tables
from censal.cohort_ratios.catalogue import DEFAULT_BACKTEST_METHODS, DEFAULT_METHODS, METHODS
from censal.cohort_ratios.projector import MAX_YEARS
from censal.totals.backtest import Control
from censal.vocabulary.methods import MethodSpec
from censal_service.analyses.declaration import Analysis, Arguments, Request, distinct
from censal_service.analyses.fields import (
    BacktestRequest,
    Date,
    Dates,
    MethodsOf,
    Nesting,
    Round,
)
from censal_service.analyses.table_input import TableInput, TableOf

Methods = Annotated[Sequence[MethodSpec], MethodsOf(METHODS)]


class _CohortsRequest(Request):
    population: Annotated[TableInput, TableOf(tables.CENSUSES)]
    hierarchy: Nesting | None = None


class CohortRatioRequest(_CohortsRequest):
    until: Date | None = None
    """The last date. Five-year groups get results every five years up to it, and on it."""
    dates: Dates | None = None
    """The dates wanted, instead of those: any, from the first census on."""
    methods: Methods = DEFAULT_METHODS
    """Each is a name, or an object with `name`, options and an optional `label`."""
    controls: Annotated[TableInput, TableOf(tables.CONTROLS)] | None = None
    totals: Annotated[TableInput, TableOf(tables.TOTALS)] | None = None
    round: Round = False


class CohortRatioBacktestRequest(BacktestRequest, _CohortsRequest):
    methods: Methods = DEFAULT_BACKTEST_METHODS
    """Each is a name, or an object with `name`, options and an optional `label`."""
    control: Control = "projected"
    """Prorate each sex and age to the parent's as `projected`, as `observed`, or to `none`."""


def _projection_size(arguments: Arguments) -> int:
    population = arguments["population"]
    cells = distinct(population, "area") * distinct(population, "sex", "age")
    dates = len(arguments["dates"] or ()) or _dates_until(population, arguments["until"])
    return cells * len(arguments["methods"]) * (dates + 1)


def _dates_until(population: pd.DataFrame, until: str | None) -> int:
    if until is None or "date" not in population:
        return 1
    years = pd.to_numeric(population["date"].astype("str").str[:4], errors="coerce")
    ahead = int(until[:4]) - years.clip(0, 9999).fillna(0).to_numpy().max(initial=0)
    width = 1 if distinct(population, "age") > 40 else 5
    return 1 + int(min(max(ahead, 0), MAX_YEARS)) // width


def _backtest_size(arguments: Arguments) -> int:
    population, launches = arguments["population"], arguments["launches"]
    cells = distinct(population, "area") * distinct(population, "sex", "age")
    dates = distinct(population, "date")
    trials = {"last": 1, "all": dates}[launches] if isinstance(launches, str) else len(launches)
    # Where areas have their own dates, each is projected to the dates of all.
    per_round = -(-dates * cells // max(len(population), 1))
    targets = per_round if arguments["targets"] == "next" else dates
    return cells * len(arguments["methods"]) * trials * targets


_AGES = ("0-9", "10-19", "20-29", "30-39", "40-49", "50-59", "60+")
_CENSUSES = {
    ("Town", 2000): (2100, 1950, 1800, 1450, 1100, 700, 800),
    ("Town", 2010): (2150, 2230, 2240, 1880, 1440, 1040, 1120),
    ("Town", 2020): (2060, 2250, 2510, 2300, 1850, 1370, 1630),
    ("Valley", 2000): (900, 820, 540, 460, 390, 300, 380),
    ("Valley", 2010): (740, 800, 560, 480, 420, 360, 490),
    ("Valley", 2020): (610, 670, 570, 500, 450, 390, 620),
}
_POPULATION: list[dict[str, Any]] = [
    {"area": area, "date": date, "age": age, "population": count}
    for (area, date), counts in _CENSUSES.items()
    for age, count in zip(_AGES, counts, strict=True)
]

ANALYSES = (
    Analysis(
        route="projections/cohort-ratio",
        summary="Project small areas by age and sex",
        description="Needs only two censuses. Meets parents' controls and areas' totals at once.",
        request=CohortRatioRequest,
        function=project_cohort_ratios,
        tables=tables.PROJECTION_TABLES,
        methods=METHODS,
        size=_projection_size,
        example={
            "population": _POPULATION,
            "until": 2030,
            "controls": [
                {"date": 2030, "age": age, "population": count}
                for age, count in zip(
                    _AGES, (2500, 2700, 3000, 3050, 2700, 2200, 3050), strict=True
                )
            ],
            "totals": [
                {"area": "Town", "date": 2030, "population": 15_450},
                {"area": "Valley", "date": 2030, "population": 3_750},
            ],
            "round": True,
        },
    ),
    Analysis(
        route="backtests/cohort-ratio",
        summary="Measure how wrong each cohort-ratio method has been",
        description="Hides a census, projects it, and scores by cell, by age and in total.",
        request=CohortRatioBacktestRequest,
        function=backtest_cohort_ratios,
        tables=tables.BACKTEST_TABLES,
        methods=METHODS,
        size=_backtest_size,
        example={"population": _POPULATION, "control": "observed"},
    ),
)
