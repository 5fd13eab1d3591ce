"""The tables that the analyses of migration take and give."""

from dataclasses import replace

from censal.estimates.intercensal.censuses import CENSUSES
from censal.migration.rogers_castro import PARAMETERS
from censal.tabular.columns import (
    AGE,
    AREA,
    DATE,
    METHOD,
    PARENT,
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
from censal.tabular.periods import END_DATE, PERIOD_COLUMNS
from censal.trends.tables import register_table

HIGHEST_RATE = 0.5
# Few places have gained or lost this share of their people in each year of a decade.
DOUBTFUL_RATE = 0.08

_PERIOD = (DATE.meaning("The start of the period."), END_DATE.meaning("Its end."))
_NET = Column("net_migration", Kind.NUMBER, "Arrivals less departures over the whole period.")
_RATE = Column("migration_rate", Kind.NUMBER, "Net migrants per person per year.")
_LIVED = count_column("person_years", "The years lived in the area over the period.")
_AT_END = count_column("end_population", "Persons at the end of the period.")
_BAND = tuple(measure_column(end, f"The {end} end of the interval.") for end in ("lower", "upper"))

BIRTHS = register_table("births", "Registered births between the censuses.")
DEATHS = register_table("deaths", "Registered deaths between the censuses, perhaps by sex and age.")
REFERENCE = Table(
    "reference",
    "For census survival ratios: the whole country, on the same dates.",
    (DATE, SEX.optional(), AGE, POPULATION),
    keys=("date", "sex", "age"),
)
SURVIVAL = Table(
    "survival",
    "Each cohort's survival over the whole interval, by its age at the second census.",
    (
        AREA.nullable(),
        DATE.meaning("The date of the first census.").nullable(),
        SEX.nullable(),
        AGE,
        Column("survival", Kind.NUMBER, "The share who survive.", minimum=0, maximum=3),
    ),
    keys=("area", "date", "sex", "age"),
)
ESTIMATED_TOTALS = Table(
    "totals",
    "Net migration between each pair of censuses.",
    (METHOD, *PLACE, *_PERIOD, _NET, *_BAND, _RATE, _LIVED, _AT_END),
)
ESTIMATED_BY_AGE = Table(
    "by_age",
    "The same for each cohort, by its age at the second census.",
    (METHOD, *PLACE, *_PERIOD, SEX.optional(), AGE, _NET, *_BAND, _RATE, _LIVED),
)
ESTIMATE_TABLES = (ESTIMATED_TOTALS, ESTIMATED_BY_AGE)

_KNOWN = (_NET, rate_column(_RATE.name, _RATE.description, -5, 5).nullable(), _LIVED.nullable())
PAST_TOTALS = Table(
    "totals",
    "Past net migration, such as `totals` of an estimate.",
    (*PLACE, *PERIOD_COLUMNS, *_KNOWN, _AT_END.nullable()),
    keys=("area", "date"),
)
PAST_BY_AGE = Table(
    "by_age",
    "Past net migration by age, such as `by_age` of an estimate.",
    (*PLACE, *PERIOD_COLUMNS, SEX.optional(), AGE, *_KNOWN),
    keys=("area", "date", "sex", "age"),
)
PEOPLE = replace(CENSUSES, description="The areas' people, where the past has no `person_years`.")
CONTROLS = Table(
    "controls",
    "The future net migration of parents, to which their areas add up.",
    (
        AREA.meaning("The parent. Left out, the row is of all areas together.").nullable(),
        *PERIOD_COLUMNS,
        _NET,
    ),
    keys=("area", "date"),
)
PROJECTION_TABLES = (
    Table(
        "totals",
        "Net migrants in each period. It serves as `migration.totals` of a projection.",
        (METHOD, *PLACE, *_PERIOD, _NET, *_BAND),
    ),
    Table(
        "rates",
        "The same as yearly rates. It serves as `migration.rates` of a projection.",
        (METHOD, *PLACE, *_PERIOD, SEX.optional(), AGE.optional(), _RATE),
    ),
    Table(
        "parents",
        "The sums of each parent's areas. The row without `area` is of them all.",
        (METHOD, AREA.nullable(), PARENT, *_PERIOD, _NET),
    ),
    Table(
        "parameters",
        "With the pattern `rogers_castro`: the parameters that fit the past rates.",
        (
            *(METHOD, *PLACE, SEX.optional()),
            *(measure_column(name, f"Rogers and Castro's {name}.") for name in PARAMETERS),
        ),
    ),
)
