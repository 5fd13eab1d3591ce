"""The tables that the life-table analysis takes and gives."""

from dataclasses import replace

from censal.mortality.targets import HIGHEST_LIFE_EXPECTANCY, LOWEST_LIFE_EXPECTANCY
from censal.tabular.columns import (
    AGE,
    AREA,
    DATE,
    MAX_COUNT,
    PLACE,
    POPULATION,
    SEX,
    Column,
    Kind,
    Table,
    count_column,
    measure_column,
    rate_column,
)
from censal.tabular.periods import END_DATE, START_DATE

KEYS = ("area", "date", "sex")
FALLBACKS = ("model", "capped", "kannisto", "gompertz", "makeham")

_CASE = (*PLACE, DATE.optional(), SEX.optional())
_PER_THOUSAND = "It is a probability: write 25 per thousand as 0.025."


def _early_mortality(name: str, description: str) -> Column:
    column = Column(name, Kind.NUMBER, description, minimum=1e-5, maximum=0.7, advice=_PER_THOUSAND)
    return column.nullable()


MX = rate_column("mx", "Deaths per person per year.", maximum=1000)
AX = Column("ax", Kind.NUMBER, "Years lived in the age group by those who die in it.", minimum=0)
_OWN_AX = AX.meaning(f"{AX.description} Left out, by the usual rules.").nullable()
_LIMITS = tuple(
    measure_column(end, f"The {end} confidence limit of life expectancy, given an `interval`.")
    for end in ("lower", "upper")
)
SURVIVAL = Column(
    "survival",
    Kind.NUMBER,
    "The share who survive one step into this age group: from birth into the first, and from the "
    "last two together into the open one.",
    minimum=0,
    maximum=1,
    advice="It is a proportion, such as 0.995.",
)
TARGET_COLUMNS = (
    Column(
        "life_expectancy",
        Kind.NUMBER,
        "Years of life expected at birth.",
        minimum=LOWEST_LIFE_EXPECTANCY,
        maximum=HIGHEST_LIFE_EXPECTANCY,
    ),
    _early_mortality("infant_mortality", "The probability of dying before age 1."),
    _early_mortality("child_mortality", "The probability of dying before age 5."),
)

RATES = Table("rates", "Death rates by age.", (*_CASE, AGE, MX, _OWN_AX), keys=(*KEYS, "age"))
DEATHS = Table(
    "deaths",
    "Deaths by age.",
    (
        *_CASE,
        AGE,
        count_column("deaths", "Deaths in the period, which lasts `period_years`."),
        START_DATE,
        END_DATE.meaning("The first day after the period, in place of `period_years`."),
        POPULATION.meaning("The mean population, unless it has a table of its own.").nullable(),
    ),
    keys=(*KEYS, "age"),
)
EXPOSED = Table(
    "population",
    "The mean population of the period of the deaths, or one whose open group is to be spread.",
    (*_CASE, AGE, POPULATION),
    keys=(*KEYS, "age"),
)
PROBABILITIES = Table(
    "probabilities",
    "Probabilities of dying by age. The open group's is 1.",
    (
        *_CASE,
        AGE,
        Column(
            "qx",
            Kind.NUMBER,
            "The probability of dying in the age group.",
            minimum=0,
            maximum=1,
            advice=_PER_THOUSAND,
        ),
        MX.meaning("Read in the open group only. Left out, it is extrapolated.").nullable(),
        _OWN_AX,
    ),
    keys=(*KEYS, "age"),
)
LIFE_EXPECTANCY = Table(
    "life_expectancy",
    "Life expectancy at birth, with infant or child mortality if they are known.",
    (*_CASE, *TARGET_COLUMNS),
    keys=KEYS,
)
BASE = replace(
    RATES,
    name="base",
    description="Death rates to bend to each life expectancy, in place of the model's.",
    columns=(AREA.nullable(), DATE.optional(), SEX.optional(), AGE, MX),
)

RESULT_TABLES = (
    Table(
        "life_table",
        "The life tables. It serves as `mortality.rates` of a projection.",
        (
            *_CASE,
            AGE,
            MX,
            AX,
            Column("qx", Kind.NUMBER, "The probability of dying in the age group."),
            Column("px", Kind.NUMBER, "The probability of surviving the age group."),
            Column("lx", Kind.NUMBER, "Survivors to the start of the age group, out of `radix`."),
            Column("dx", Kind.NUMBER, "Deaths in the age group."),
            Column("person_years", Kind.NUMBER, "Lx: years lived in the age group."),
            Column("person_years_above", Kind.NUMBER, "Tx: years lived in it and all older ones."),
            Column("ex", Kind.NUMBER, "Years of life expected at the start of the age group."),
            Column(
                "fallback",
                Kind.TEXT,
                "The rate is the `model`'s or the closing law's, or qx was `capped` below 1.",
                choices=FALLBACKS,
            ).nullable(),
            *_LIMITS,
        ),
    ),
    Table(
        "survival_ratios",
        "For steps of one year if the table has single ages, else of five.",
        (*_CASE, AGE, SURVIVAL),
    ),
    Table(
        "indicators",
        "A row for each life table.",
        (
            *_CASE,
            replace(TARGET_COLUMNS[0], blanks=True, minimum=0, maximum=MAX_COUNT),
            measure_column("infant_mortality", "The probability of dying before age 1."),
            measure_column("child_mortality", "The probability of dying before age 5."),
            measure_column("adult_mortality", "The probability of dying between 15 and 60."),
            *_LIMITS,
        ),
    ),
    Table(
        "population",
        "The population with its open group spread over older ages, if that was asked for.",
        (*_CASE, AGE, POPULATION),
    ),
)
