"""Cohort-component projections."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import pandas as pd
from pydantic import BeforeValidator, Field, StrictBool, TypeAdapter
from pydantic_core import core_schema

from censal.cohorts import inputs, project_cohorts
from censal.cohorts.base import MAX_YEARS
from censal.cohorts.migration import DEFAULT_TIMING, Timing
from censal.cohorts.outputs import RESULT_TABLES
from censal.cohorts.presets import Preset
from censal.cohorts.projection import RatesAt
from censal.mortality.separation import DEFAULT_FIRST_AGES, FirstAges
from censal.tabular.columns import DEFAULT_SEX_RATIO_AT_BIRTH, Table
from censal.vocabulary.dates import parse_date
from censal_service.analyses.declaration import Analysis, Arguments, Request, distinct
from censal_service.analyses.fields import Date, Nesting, Round
from censal_service.analyses.table_input import TableInput, TableOf

MAX_VARIANTS = 20
MAX_AGE_GROUPS = 50


@dataclass(frozen=True)
class NumberOrTableOf:
    """Declares a field that takes a table, or one number for all of its rows."""

    table: Table

    def __get_pydantic_core_schema__(self, *_: Any) -> core_schema.CoreSchema:
        tables: TypeAdapter[Any] = TypeAdapter(Annotated[TableInput, TableOf(self.table)])

        def read(given: object) -> object:
            return given if type(given) in (int, float) else tables.validate_python(given)

        def write(value: object) -> object:
            return value.document() if isinstance(value, TableInput) else value

        dump = core_schema.plain_serializer_function_ser_schema(write)
        return core_schema.no_info_plain_validator_function(read, serialization=dump)

    def __get_pydantic_json_schema__(self, *arguments: Any) -> dict[str, Any]:
        schema = TableOf(self.table).__get_pydantic_json_schema__(*arguments)
        value = self.table.columns[-1]
        number = {"type": "number", "minimum": value.minimum, "maximum": value.maximum}
        return schema | {"anyOf": [number, *schema["anyOf"]]}


def _one_fault_for_age_groups(given: Any) -> Any:
    """A union would report a fault for each of its branches."""
    labels = list(given.values()) if isinstance(given, dict) else given
    fit = isinstance(labels, list) and all(isinstance(label, str) for label in labels)
    if given is not None and not (fit and len(labels) <= MAX_AGE_GROUPS):
        raise ValueError(f'Give up to {MAX_AGE_GROUPS} texts such as "6-11", listed or named.')
    return given


OwnGroups = Annotated[list[str] | dict[str, str] | None, BeforeValidator(_one_fault_for_age_groups)]
SexRatio = Annotated[TableInput | float, NumberOrTableOf(inputs.SEX_RATIO)]
CohortControls = Annotated[TableInput, TableOf(inputs.CONTROLS)]


class MortalityChanges(Request):
    """What is left out stays as in the request's own `mortality`."""

    rates: Annotated[TableInput, TableOf(inputs.DEATH_RATES)] | None = None
    survival_ratios: Annotated[TableInput, TableOf(inputs.SURVIVAL_RATIOS)] | None = None
    life_expectancy: Annotated[TableInput, TableOf(inputs.LIFE_EXPECTANCY)] | None = None
    base: Annotated[TableInput, TableOf(inputs.BASE_RATES)] | None = None
    first_ages: FirstAges | None = None
    """The rule for the years lived by those who die under age 5."""


class Mortality(MortalityChanges):
    """One of `rates`, `survival_ratios` and `life_expectancy`."""

    first_ages: FirstAges = DEFAULT_FIRST_AGES
    """The rule for the years lived by those who die under age 5."""


class MigrantFertility(Request):
    """What is left out is as for the natives."""

    rates: Annotated[TableInput, TableOf(inputs.FERTILITY_RATES)] | None = None
    tfr: Annotated[TableInput, TableOf(inputs.TFR)] | None = None
    pattern: Annotated[TableInput, TableOf(inputs.FERTILITY_PATTERN)] | None = None
    sex_ratio_at_birth: SexRatio | None = None


class FertilityChanges(MigrantFertility):
    """What is left out stays as in the request's own `fertility`."""

    births: Annotated[TableInput, TableOf(inputs.BIRTHS)] | None = None


class Fertility(FertilityChanges):
    """One of `rates`, `tfr` and `births`."""

    sex_ratio_at_birth: SexRatio = DEFAULT_SEX_RATIO_AT_BIRTH


class MigrationChanges(Request):
    """What is left out stays as in the request's own `migration`. `[]` switches a table off."""

    net: Annotated[TableInput, TableOf(inputs.NET_MIGRATION)] | None = None
    rates: Annotated[TableInput, TableOf(inputs.MIGRATION_RATES)] | None = None
    totals: Annotated[TableInput, TableOf(inputs.MIGRATION_TOTALS)] | None = None
    flows: Annotated[TableInput, TableOf(inputs.FLOWS)] | None = None
    pattern: Annotated[TableInput, TableOf(inputs.MIGRATION_PATTERN)] | None = None
    timing: Timing | None = None
    """When migrants move."""
    late_arrivals_bear_children: StrictBool | None = None
    """Whether those who move at the end of a step count among its mothers."""
    mortality: MortalityChanges | None = None
    """The migrants' own mortality. With it, even as `{}`, their effect is reported apart."""
    fertility: MigrantFertility | None = None
    """The migrants' own fertility. With it, even as `{}`, their effect is reported apart."""


class Migration(MigrationChanges):
    """One of `net`, `rates` and `totals`; or `flows`, alone or with one of those."""

    timing: Timing = DEFAULT_TIMING
    """Half of the migrants move at each end of the step (`even`), or all at its `end`."""
    late_arrivals_bear_children: StrictBool = False
    """Count those who move at the end of a step among the women who are there at its end."""


class Variant(Request):
    mortality: MortalityChanges | None = None
    """Overrides fields of `mortality`."""
    fertility: FertilityChanges | None = None
    """Overrides fields of `fertility`."""
    migration: MigrationChanges | None = None
    """Overrides fields of `migration`."""
    controls: CohortControls | None = None


class CohortComponentRequest(Request):
    population: Annotated[TableInput, TableOf(inputs.BASE_POPULATION)]
    until: Date
    """The last date. A bare year means 1 July."""
    mortality: Mortality | None = None
    """Needed unless every variant gives its own."""
    fertility: Fertility | None = None
    """Needed unless every variant gives its own."""
    migration: Migration | None = None
    """Left out, nobody migrates."""
    variants: Annotated[dict[str, Variant], Field(max_length=MAX_VARIANTS)] | None = None
    """The variants to run, by name. `{}` runs one with the assumptions unchanged."""
    presets: Annotated[Sequence[Preset], Field(max_length=MAX_VARIANTS)] = ()
    """The usual variants, made from the assumptions given, which are the `medium`."""
    controls: CohortControls | None = None
    hierarchy: Nesting | None = None
    foreign_born: Annotated[TableInput, TableOf(inputs.FOREIGN_BORN)] | None = None
    rates_at: RatesAt = "start"
    """A step has the fertility and mortality of its `start`, or of `both_ends`, as Arriaga's."""
    yearly: StrictBool = False
    """Give every year, also where the steps are of five."""
    age_groups: OwnGroups = None
    """Groups of your own, such as `["6-11", "65+"]`, or by name: `{"primary": "6-11"}`."""
    round: Round = False


def _size(arguments: Arguments) -> int:
    population = arguments["population"]
    areas, ages = distinct(population, "area"), distinct(population, "age")
    step = 1 if ages > 30 or arguments["yearly"] else 5
    dates = min(max(int(arguments["until"][:4]) - base_year(population), 0), MAX_YEARS) // step + 1
    # Beside its ages, each date has rows of totals, components and indicators.
    cells = 2 * (ages + len(arguments["age_groups"] or ())) + 25
    return (
        areas * max(len(arguments["variants"] or ()) + len(arguments["presets"]), 1) * dates * cells
    )


def base_year(population: pd.DataFrame) -> int:
    """The year of the latest date; if there is none, the engine will refuse the table."""
    try:
        return int(max(map(parse_date, population["date"].unique()))[:4])
    except (KeyError, TypeError, ValueError):
        return 9999


def _example_population() -> list[dict[str, Any]]:
    """An invented town."""
    women = [410, 430, 445, 440, 425, 405, 380, 350, 315, 280, 245, 205, 165, 125, 90, 60, 55]
    men = [430, 450, 460, 450, 420, 395, 365, 335, 300, 265, 225, 185, 145, 105, 70, 45, 35]
    ages = [*(f"{age}-{age + 4}" for age in range(0, 80, 5)), "80+"]
    return [
        {"date": 2020, "sex": sex, "age": age, "population": count}
        for sex, counts in (("female", women), ("male", men))
        for age, count in zip(ages, counts, strict=True)
    ]


ANALYSES = (
    Analysis(
        route="projections/cohort-component",
        summary="Project by age and sex from fertility, mortality and migration",
        description=(
            "Steps every area's cohorts forward by one or five years at a time. Assumptions are "
            "interpolated between their dates and held after the last."
        ),
        request=CohortComponentRequest,
        function=project_cohorts,
        tables=RESULT_TABLES,
        size=_size,
        example={
            "population": _example_population(),
            "until": 2050,
            "mortality": {
                "life_expectancy": [
                    {"date": 2020, "sex": "female", "life_expectancy": 78},
                    {"date": 2020, "sex": "male", "life_expectancy": 72},
                    {"date": 2050, "sex": "female", "life_expectancy": 84},
                    {"date": 2050, "sex": "male", "life_expectancy": 79},
                ]
            },
            "fertility": {"tfr": [{"date": 2020, "tfr": 2.4}, {"date": 2050, "tfr": 1.8}]},
            "migration": {"totals": [{"net_migration": -100}]},
            "variants": {
                "medium": {},
                "high": {"fertility": {"tfr": [{"tfr": 2.4}]}},
            },
            "age_groups": {"school": "5-14"},
        },
    ),
)
