"""The tables that a cohort-component projection takes."""

from censal.mortality.tables import MX, SURVIVAL, TARGET_COLUMNS
from censal.tabular.columns import (
    AGE,
    AREA,
    DATE,
    PLACE,
    POPULATION,
    SEX,
    Column,
    Kind,
    Table,
    count_column,
    rate_column,
)
from censal.tabular.periods import END_DATE, START_DATE

HIGHEST_TFR = 15

_OF_RATES = AREA.meaning(
    "An area, or a parent whose areas share the row. Left out, it holds for all other areas."
).nullable()
_OF_COUNTS = AREA.meaning("Left out, each area with no rows of its own gets this count.").nullable()
_FROM = DATE.meaning("The start of the step for which the row holds.").optional()
_SEX = SEX.optional()
_NET = Column(
    "net_migration", Kind.NUMBER, "Arrivals less departures over a whole step, or up to `end_date`."
)
_PERIOD = (
    _FROM,
    START_DATE,
    END_DATE.meaning("The first day after the period counted, where that is not the usual one."),
)


def _assumption(name: str, description: str, *columns: Column) -> Table:
    keys = ("area", "origin", "destination", "date", "sex", "age")
    return Table(name, description, columns, tuple(c.name for c in columns if c.name in keys))


def _share(description: str) -> Column:
    advice = "Shares sum to 1: write 25% as 0.25."
    return Column("share", Kind.NUMBER, description, minimum=0, maximum=1, advice=advice)


BASE_POPULATION = Table(
    "population",
    "The base population by sex and age, in single years or five-year groups.",
    (*PLACE, DATE, SEX, AGE, POPULATION),
    keys=("area", "date", "sex", "age"),
)
FOREIGN_BORN = Table(
    "foreign_born",
    "Those in the base who are kept apart from the start, with the migrants' own rates.",
    (AREA.optional(), DATE.optional(), SEX, AGE, POPULATION),
    keys=("area", "date", "sex", "age"),
)
CONTROLS = Table(
    "controls",
    "What parents must reach, in total or by sex and age. Interpolated between their dates.",
    (
        AREA.meaning("The parent. Left out, the row is of all areas together.").nullable(),
        DATE,
        SEX.nullable(),
        AGE.nullable(),
        POPULATION,
    ),
    keys=("area", "date", "sex", "age"),
)

DEATH_RATES = _assumption(
    "rates", "Death rates, such as a run's `life_table`.", _OF_RATES, _FROM, _SEX, AGE, MX
)
SURVIVAL_RATIOS = _assumption(
    "survival_ratios", "Survival into each age group.", _OF_RATES, _FROM, _SEX, AGE, SURVIVAL
)
LIFE_EXPECTANCY = _assumption(
    "life_expectancy",
    "Life expectancy at birth, with infant or child mortality if they are known.",
    *(_OF_RATES, _FROM, _SEX, *TARGET_COLUMNS),
)
BASE_RATES = _assumption(
    "base",
    "Death rates to bend to `life_expectancy`, in place of the model's.",
    *DEATH_RATES.columns,
)

FERTILITY_RATES = _assumption(
    "rates",
    "Fertility rates by the mother's age, such as a fertility run's `by_age`.",
    *(_OF_RATES, _FROM, AGE),
    # A handful of women can have a rate over 1, and none at all leave it blank.
    rate_column("asfr", "Births per woman per year.", maximum=5).nullable(),
)
TFR = _assumption(
    "tfr",
    "Total fertility rates, spread over the ages by `pattern`.",
    *(_OF_RATES, _FROM),
    Column(
        "tfr",
        Kind.NUMBER,
        "Children per woman.",
        minimum=0,
        maximum=HIGHEST_TFR,
        advice="Give children per woman, not per thousand women.",
    ),
)
BIRTHS = _assumption(
    "births",
    "Yearly births, split by `pattern` to give rates. The last rates are held, not the births.",
    *(_OF_COUNTS, *_PERIOD, count_column("births", "Births in one year.")),
)
FERTILITY_PATTERN = _assumption(
    "pattern",
    "How `tfr` or `births` fall by the mother's age. Left out, 1:7:7:6:4:1 from 15-19 to 40-44.",
    *(_OF_RATES, _FROM, AGE, _share("The age group's share. The shares sum to 1.")),
)
SEX_RATIO = _assumption(
    "sex_ratio_at_birth",
    "Boys born per girl: one number, or a table.",
    *(_OF_RATES, _FROM),
    Column(
        "ratio",
        Kind.NUMBER,
        "Boys born per girl.",
        minimum=0.5,
        maximum=2,
        advice="Give boys per girl: write 105 per hundred as 1.05.",
    ),
)

NET_MIGRATION = _assumption(
    "net", "Net migrants in each step, by sex and age.", _OF_COUNTS, *_PERIOD, _SEX, AGE, _NET
)
MIGRATION_RATES = _assumption(
    "rates",
    "Net migration rates. Without `age` or `sex`, a rate holds for all.",
    *(_OF_RATES, _FROM, _SEX, AGE.optional()),
    rate_column("migration_rate", "Net migrants per person per year.", -0.5, 0.5),
)
MIGRATION_TOTALS = _assumption(
    "totals", "Net migrants in each step, spread by `pattern`.", _OF_COUNTS, *_PERIOD, _SEX, _NET
)
FLOWS = _assumption(
    "flows",
    "Moves between the request's areas in each step. Without `age`, they are spread by `pattern`.",
    Column("origin", Kind.TEXT, "The area that they leave."),
    Column("destination", Kind.TEXT, "The area that they go to."),
    *(*_PERIOD, _SEX, AGE.optional(), count_column("migrants", "Persons, over a whole step.")),
)
MIGRATION_PATTERN = _assumption(
    "pattern",
    "How `totals` and `flows` fall by age. Left out, by the standard of Rogers and Castro.",
    *(_OF_RATES, _FROM, _SEX, AGE),
    _share("The group's share. The shares sum to 1, over both sexes or within each."),
)
