"""The tables that the totals analyses take and give."""

from censal.constraints.adjustments import ADJUSTMENT
from censal.tabular.columns import (
    AGE,
    AREA,
    DATE,
    FALLBACK,
    METHOD,
    PARENT,
    PLACE,
    POPULATION,
    SEX,
    Column,
    Kind,
    Table,
    measure_column,
    rate_column,
)
from censal.tabular.scores import BOUNDS, ERROR_COLUMNS, SIZE_CLASS, summary_table

_DETAIL = (SEX.optional(), AGE.optional())

CENSUSES = Table(
    "population",
    "Each area's population at each census. Rows by sex or age are added up.",
    (*PLACE, DATE, SEX.nullable(), AGE.nullable(), POPULATION),
    keys=("area", "date", "sex", "age"),
)
CRUDE_RATES = Table(
    "crude_rates",
    "Rates by period, for the method `crude_components`.",
    (
        AREA.meaning("Left out, the row holds for every area with no rows of its own.").nullable(),
        DATE.meaning("The start of the period, which lasts until the next.").optional(),
        rate_column("crude_birth_rate", "Births per person per year.", maximum=0.2),
        rate_column("crude_death_rate", "Deaths per person per year.", maximum=0.5),
        rate_column("migration_rate", "Net migrants per person per year.", -0.5, 0.5).optional(),
    ),
    keys=("area", "date"),
)

PROJECTED_AREAS = Table(
    "population",
    "Each area's population, by method and date.",
    (
        METHOD,
        *PLACE,
        DATE,
        POPULATION,
        *BOUNDS,
        Column(
            "given_control",
            Kind.BOOLEAN,
            "Whether the interval takes a control as true, and so leaves out that control's error.",
        ).optional(),
        FALLBACK,
        ADJUSTMENT,
    ),
)
PROJECTED_PARENTS = Table(
    "parents",
    "The sum of the areas in each parent, at every level.",
    (
        METHOD,
        AREA.meaning("The parent; blank for the unnamed one, which holds all areas.").nullable(),
        PARENT,
        DATE,
        POPULATION,
        measure_column("control", "The parent's control at this date, if it has one."),
    ),
)
PARAMETERS = Table(
    "parameters",
    "Growth rates and fitted constants. Time is in years since `base_end`.",
    (
        METHOD,
        AREA.optional(),
        Column("base_start", Kind.DATE, "The first census that the curve was fitted to."),
        Column("base_end", Kind.DATE, "The last census that the curve was fitted to."),
        Column("parameter", Kind.TEXT, "The constant's name in the method's formula."),
        Column("value", Kind.NUMBER, "Its value: in shares, for a curve fitted to shares."),
        FALLBACK,
    ),
)
PROJECTION_TABLES = (PROJECTED_AREAS, PROJECTED_PARENTS, PARAMETERS)

_LAUNCH = Column("launch", Kind.DATE, "Nothing dated after this was used.")
_HORIZON = Column("horizon", Kind.INTEGER, "Years since the area's last census, rounded.")
_SUMMARIES = (
    summary_table("summary", "Each method's error."),
    summary_table("summary_by_size", "Each method's error, by size of area.", SIZE_CLASS),
    summary_table("summary_by_parent", "Each method's error, by parent.", PARENT),
)
BACKTEST_TABLES = (
    Table(
        "errors",
        "Each projection beside the census that was hidden from it.",
        (
            METHOD,
            *PLACE,
            _LAUNCH,
            DATE.meaning("The hidden census."),
            _HORIZON,
            SIZE_CLASS.meaning("The area's size at the launch, such as `1000-4999`."),
            *ERROR_COLUMNS,
            FALLBACK,
        ),
    ),
    *_SUMMARIES,
    summary_table(
        "summary_by_launch", "Each method's error, by launch and horizon.", _LAUNCH, _HORIZON
    ),
)

PROJECTED = Table(
    "projected",
    "The projections to score, from Censal or from anywhere else.",
    (METHOD.optional(), AREA.nullable(), PARENT, DATE.optional(), *_DETAIL, POPULATION, *BOUNDS),
    keys=("method", "area", "date", "sex", "age"),
)
OBSERVED = Table(
    "observed",
    "The figures to score them against.",
    (*PLACE, DATE.optional(), *_DETAIL, POPULATION),
    keys=("area", "date", "sex", "age"),
)
EVALUATION_TABLES = (
    Table(
        "errors",
        "Each projection beside the observed figure.",
        (
            METHOD,
            *PLACE,
            DATE.optional(),
            *_DETAIL,
            SIZE_CLASS.meaning("The observed size, such as `1000-4999`."),
            *ERROR_COLUMNS,
        ),
    ),
    *_SUMMARIES,
)
