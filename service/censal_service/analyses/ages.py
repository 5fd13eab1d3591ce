"""The age tools: the group under five, single years, quality and smoothing."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, WithJsonSchema

from censal.ages import (
    assess_ages,
    quality,
    smooth_ages,
    smoothing,
    split_ages,
    split_under_five,
    splitting,
    tables,
    under_five,
    under_five_procedures,
)
from censal.tabular.columns import DEFAULT_RADIX
from censal.vocabulary.ages import OLDEST_AGE, parse_age
from censal.vocabulary.methods import MethodSpec
from censal_service.analyses.declaration import Analysis, Arguments, Request, distinct
from censal_service.analyses.fields import Date, MethodOf, MethodsOf, Radix, Round
from censal_service.analyses.table_input import TableInput, TableOf

Ages = Annotated[
    str,
    BeforeValidator(parse_age),
    WithJsonSchema({"type": ["string", "integer"], "examples": ["6-11", "65+", 7]}),
]


class _ByAgeRequest(Request):
    population: Annotated[TableInput, TableOf(tables.BY_AGE)]


class SplitRequest(_ByAgeRequest):
    method: Annotated[MethodSpec, MethodOf(splitting.METHODS)] = splitting.DEFAULT_METHOD
    """How groups are split."""
    ages: Annotated[list[Ages], Field(min_length=1, max_length=OLDEST_AGE + 1)] | None = None
    """The groups wanted, such as `["0-5", "6-11", "12+"]`. Left out, single years."""
    round: Round = False


class QualityRequest(_ByAgeRequest):
    whipple_ages: Ages = quality.WHIPPLE_AGES
    """The ages that Whipple's index covers: a multiple of five years."""
    myers_ages: Ages = quality.MYERS_AGES
    """The ages that Myers's index covers: two or more whole decades."""
    accuracy_ages: Ages = quality.ACCURACY_AGES
    """The ages that the age-sex accuracy index covers: three or more five-year groups."""


class SmoothRequest(_ByAgeRequest):
    method: Annotated[MethodSpec, MethodOf(smoothing.METHODS)] = smoothing.DEFAULT_METHOD
    """How ages are smoothed. With `none`, they are only corrected for omission."""
    omission: Annotated[TableInput, TableOf(tables.OMISSION)] | None = None
    round: Round = False


class UnderFiveRequest(Request):
    population: Annotated[TableInput, TableOf(tables.CHILDREN)]
    methods: Annotated[Sequence[MethodSpec], MethodsOf(under_five_procedures.METHODS)] = (
        under_five.DEFAULT_METHODS
    )
    """Each is a name, or an object with `name`, options and an optional `label`."""
    date: Date | None = None
    """The date of the group to split. Left out, every date that has the group."""
    births: Annotated[TableInput, TableOf(tables.BIRTHS)] | None = None
    life_tables: Annotated[TableInput, TableOf(tables.LIFE_TABLES)] | None = None
    radix: Radix = DEFAULT_RADIX
    """The births that the life tables start from."""
    round: Round = False


def _split_size(arguments: Arguments) -> int:
    # Whatever groups are wanted, single years are worked out on the way.
    return distinct(arguments["population"], *tables.CASE_KEYS) * 100


def _under_five_size(arguments: Arguments) -> int:
    return distinct(arguments["population"], *tables.CASE_KEYS) * len(arguments["methods"]) * 5


def _groups(*counts: int, **keys: str) -> list[dict[str, Any]]:
    """Five-year groups from birth, of which the last is open."""
    ages = [f"{5 * n}-{5 * n + 4}" for n in range(len(counts) - 1)] + [f"{5 * len(counts) - 5}+"]
    return [{**keys, "age": age, "population": n} for age, n in zip(ages, counts, strict=True)]


_FEMALES = _groups(5210, 5080, 4420, 4390, 3610, 3540, 2650, 2580, 9120, sex="female")
_MALES = _groups(5390, 5260, 4610, 4280, 3350, 3410, 2420, 2490, 8240, sex="male")

ANALYSES = (
    Analysis(
        route="ages/under-five",
        summary="Split the group 0-4 into single years",
        description="Moya's five procedures, which use births and survival where multipliers fail.",
        request=UnderFiveRequest,
        function=split_under_five,
        tables=[tables.UNDER_FIVE],
        methods=under_five_procedures.METHODS,
        size=_under_five_size,
        example={
            "population": [{"date": 2020, "age": "0-4", "population": 48_900}],
            "methods": [{"name": "lotka", "births": "karup_king"}, "stable"],
            "births": [
                {"date": 2010, "births": 52_400},
                {"date": 2015, "births": 49_800},
                {"date": 2020, "births": 45_100},
            ],
            "life_tables": [
                {"date": 2015, "age": age, "person_years": years}
                for age, years in enumerate([98_700, 98_420, 98_350, 98_300, 98_260])
            ],
            "round": True,
        },
    ),
    Analysis(
        route="ages/split",
        summary="Split age groups into single years, or regroup them",
        description="Keeps each group's total and the open group, and gives no negative age.",
        request=SplitRequest,
        function=split_ages,
        tables=[tables.SPLIT],
        methods=splitting.METHODS,
        size=_split_size,
        example={"population": _FEMALES, "ages": ["0-5", "6-11", "12-17", "18+"], "round": True},
    ),
    Analysis(
        route="ages/quality",
        summary="Measure how well ages were reported",
        description="Whipple, Myers, the UN age-sex accuracy index, and age and sex ratios.",
        request=QualityRequest,
        function=assess_ages,
        tables=tables.QUALITY_TABLES,
        example={"population": _FEMALES + _MALES, "accuracy_ages": "0-39"},
    ),
    Analysis(
        route="ages/smooth",
        summary="Correct a count for omission, and smooth its ages",
        description="Adds the people that the count missed, then smooths, keeping the total.",
        request=SmoothRequest,
        function=smooth_ages,
        tables=[tables.SMOOTHED],
        methods=smoothing.METHODS,
        example={
            "population": _MALES,
            "method": "carrier_farrag",
            "omission": [{"age": "0-4", "omission_rate": 0.05}],
        },
    ),
)
