"""Households, pupils and workers, derived from a projection."""

from typing import Annotated

from pydantic import Field

from censal.planning import catalogue, project_households, project_participation, tables
from censal.planning.households import DEFAULT_REPLACEMENT_RATE, DEFAULT_VACANCY_RATE
from censal.vocabulary.methods import MethodSpec
from censal_service.analyses.declaration import Analysis, Arguments, Request, distinct, total_rows
from censal_service.analyses.fields import MethodOf, Round
from censal_service.analyses.table_input import TableInput, TableOf

Projected = Annotated[TableInput, TableOf(tables.PROJECTED)]
Censuses = Annotated[TableInput, TableOf(tables.CENSUSES)]


class HouseholdsRequest(Request):
    projected: Projected
    population: Censuses | None = None
    households: Annotated[TableInput, TableOf(tables.HOUSEHOLD_COUNTS)] | None = None
    method: Annotated[MethodSpec, MethodOf(catalogue.HOUSEHOLD_METHODS)] = catalogue.DEFAULT_METHOD
    """How the rates go on after their last date."""
    rates: Annotated[TableInput, TableOf(tables.HOUSEHOLD_RATES)] | None = None
    institutions: Annotated[TableInput, TableOf(tables.INSTITUTIONS)] | None = None
    vacancy_rate: float = Field(DEFAULT_VACANCY_RATE, ge=0, le=tables.MAX_VACANCY, strict=True)
    """The share of dwellings in which no household lives."""
    replacement_rate: float = Field(
        DEFAULT_REPLACEMENT_RATE, ge=0, le=tables.MAX_REPLACEMENT, strict=True
    )
    """The share of dwellings that are lost each year."""
    dwelling_rates: Annotated[TableInput, TableOf(tables.DWELLING_RATES)] | None = None
    round: Round = False


class ParticipationRequest(Request):
    projected: Projected
    rates: Annotated[TableInput, TableOf(tables.PARTICIPATION_RATES)] | None = None
    method: Annotated[MethodSpec, MethodOf(catalogue.PARTICIPATION_METHODS)] = (
        catalogue.DEFAULT_METHOD
    )
    """How the rates go on after their last date."""
    counts: Annotated[TableInput, TableOf(tables.PARTICIPANT_COUNTS)] | None = None
    levels: dict[str, str | None] | None = None
    """The levels to take from the counts, each with its usual ages, such as 6-11, if the counts
    have none. A level is an activity, or else a column."""
    population: Censuses | None = None
    targets: Annotated[TableInput, TableOf(tables.TARGETS)] | None = None
    per_unit: Annotated[TableInput, TableOf(tables.PER_UNIT)] | None = None
    round: Round = False


def _size(arguments: Arguments) -> int:
    """Each area and date gets a row for every cell of the rates, and a few more."""
    rows = distinct(arguments["projected"], "method", "variant", "area", "date")
    cells = sum(
        distinct(arguments.get(table), "activity", "sex", "age", "unit")
        + 3 * distinct(arguments.get(table), "activity")
        for table in ("rates", "counts", "households", "targets", "per_unit")
        if arguments.get(table) is not None
    )
    return total_rows(arguments) + rows * cells * max(1, len(arguments.get("levels") or ()))


_AGES = ("0-14", "15-29", "30-64", "65+")
_PEOPLE = {2020: (3_000, 2_600, 3_600, 800), 2030: (2_700, 2_900, 4_300, 1_200)}
_PROJECTED = [
    {"date": date, "age": age, "population": count}
    for date, counts in _PEOPLE.items()
    for age, count in zip(_AGES, counts, strict=True)
]

ANALYSES = (
    Analysis(
        route="projections/households",
        summary="Project households and dwellings",
        description="Applies headship rates to a projection, and gives the new homes needed.",
        request=HouseholdsRequest,
        function=project_households,
        tables=tables.HOUSEHOLD_TABLES,
        methods=catalogue.HOUSEHOLD_METHODS,
        size=_size,
        example={
            "projected": _PROJECTED,
            "population": _PROJECTED[: len(_AGES)],
            "households": [
                {"date": 2020, "age": age, "households": count}
                for age, count in zip(_AGES[1:], (520, 1_800, 480), strict=True)
            ],
        },
    ),
    Analysis(
        route="projections/participation",
        summary="Project pupils, workers or any other group",
        description="Applies rates by age to a projection, and gives the classrooms or beds too.",
        request=ParticipationRequest,
        function=project_participation,
        tables=(*tables.PARTICIPATION_TABLES, tables.UNITS),
        methods=catalogue.PARTICIPATION_METHODS,
        size=_size,
        example={
            "projected": _PROJECTED,
            "rates": [
                {"activity": "school", "age": "0-14", "rate": 0.6},
                {"activity": "labour force", "age": "15-29", "rate": 0.55},
                {"activity": "labour force", "age": "30-64", "rate": 0.75},
            ],
            "per_unit": [{"activity": "school", "unit": "classrooms", "participants": 30}],
        },
    ),
)
