"""The tables that a forecast and its backtest give."""

from dataclasses import replace

from censal.cohorts import outputs as cohorts
from censal.constraints.adjustments import ADJUSTMENT
from censal.tabular.columns import (
    AGE,
    AREA,
    DATE,
    METHOD,
    NAME,
    PARENT,
    PLACE,
    POPULATION,
    SEX,
    SEXES,
    Column,
    Kind,
    Table,
    measure_column,
)
from censal.tabular.scores import BOUNDS, ERROR_COLUMNS, MEASURES, SIZE_CLASS

SOURCES = (
    *("trend", "cohorts", "symptoms", "registers", "housing", "assumptions", "institutions"),
    *("control", "adjustment"),
)
BASES = ("census", "interpolation", "estimate", "projection")
LEVELS = ("area", "parent")

_VARIANT = Column("variant", Kind.TEXT, "The variant's name, if there are variants.").optional()
_AREA = (_VARIANT, *PLACE)
_PARENT = (
    _VARIANT,
    AREA.meaning("The parent; blank for the unnamed one, which holds all areas.").nullable(),
    PARENT,
)
_EITHER = (
    _VARIANT,
    AREA.meaning("An area or a parent; blank for the one that holds all areas.").nullable(),
    *(NAME, PARENT),
    Column("level", Kind.TEXT, "Whether the row is of an `area` or a `parent`.", choices=LEVELS),
)
_PERIOD = (DATE.meaning("The start of the period."), Column("end_date", Kind.DATE, "Its end."))
_CELL = (SEX.optional(), AGE)
_FIGURE = (POPULATION, *BOUNDS)

TOTALS = Table(
    "totals",
    "Each area's population by date.",
    (
        *(*_AREA, DATE, *_FIGURE),
        Column(
            "basis",
            Kind.TEXT,
            "A `census`, an `interpolation` between two, an `estimate` as far as the registers "
            "and symptoms go, or a `projection` beyond.",
            choices=BASES,
        ),
        ADJUSTMENT,
    ),
)
BY_AGE = Table(
    "population",
    "Each area's population by date, sex and age. Given if any census has ages.",
    (*_AREA, DATE, *_CELL, *_FIGURE),
)
PARENTS = Table(
    "parents",
    "The sum of the areas in each parent, at every level. Its band is its own, and not a sum.",
    (*_PARENT, DATE, *_FIGURE, measure_column("control", "Its control at this date, if any.")),
)
PARENTS_BY_AGE = Table(
    "parents_by_age", "The same by sex and age.", (*_PARENT, DATE, *_CELL, *_FIGURE)
)
COMPONENTS = Table(
    "components",
    "For each period: end = start + births − deaths + net migration + net adjustment. "
    "With no ages, only what the registers tell is filled in.",
    (
        *(*_EITHER, *_PERIOD),
        Column("start_population", Kind.NUMBER, "Persons at the start."),
        measure_column("births", "As registered, where a register has them."),
        measure_column("deaths", "As registered, where a register has them."),
        measure_column("net_migration", "The rest of the change, before controls and adjustments."),
        Column(
            "net_adjustment", Kind.NUMBER, "Persons added by controls, adjustments or rounding."
        ),
        Column("end_population", Kind.NUMBER, "Persons at the end."),
    ),
)
INDICATORS = Table(
    "indicators",
    "The age structure at each date, and the rates of the period that starts there.",
    (*_EITHER, DATE, *(c for c in cohorts.INDICATORS.columns if c.kind is Kind.NUMBER)),
)
OWN_GROUPS = Table(
    "age_groups",
    "The population of the groups in the request's `age_groups`.",
    (
        *_EITHER,
        DATE,
        SEX.optional(),
        Column("group", Kind.TEXT, "The group's name."),
        AGE,
        *_FIGURE,
    ),
)
ASSUMPTIONS = Table(
    "assumptions",
    "What lies behind each area's figures, derived or given. Given if any census has ages.",
    (
        *(*_AREA, *_PERIOD),
        *(measure_column(f"life_expectancy_{sex}", "At birth, in years.") for sex in SEXES),
        measure_column("tfr", "Children per woman."),
        measure_column("net_migration", "Arrivals less departures over the whole period."),
    ),
)
EVIDENCE = Table(
    "evidence",
    "What each source adds to each area. They add up to the change since its last census.",
    (
        *(*_AREA, DATE),
        Column("source", Kind.TEXT, "Each is measured on top of those before it.", choices=SOURCES),
        Column("contribution", Kind.NUMBER, "Persons."),
        Column("reason", Kind.TEXT, "Those given for the area's adjustments so far.").nullable(),
    ),
)

_HORIZON = Column("horizon", Kind.INTEGER, "Years since the area's last census, rounded.")
_MEASURES = tuple(column for column in MEASURES if column.name != "pct_fallback")
ACCURACY = Table(
    "accuracy",
    "The forecast's errors from this request's earlier censuses. Given if there are three or more.",
    (SIZE_CLASS, _HORIZON, *(c for c in _MEASURES if c.name not in ("pct_best", "pct_worst"))),
)
FORECAST_TABLES = (
    *(TOTALS, BY_AGE, PARENTS, PARENTS_BY_AGE, COMPONENTS, INDICATORS, OWN_GROUPS),
    *(ASSUMPTIONS, EVIDENCE, ACCURACY),
)

_LAUNCH = Column("launch", Kind.DATE, "No census dated after this was used.")
SCORED = (
    *(METHOD, *PLACE, _LAUNCH, DATE.meaning("The hidden census."), _HORIZON),
    SIZE_CLASS.meaning("The area's size at the launch, such as `1000-4999`."),
)
_CELL_ERROR = measure_column(
    "cell_error", "100 × Σ |projected − observed| / Σ observed, over the cells of sex and age."
)


def _summary(name: str, description: str, *by: Column) -> Table:
    return Table(name, description, (METHOD, *by, *_MEASURES))


ERRORS = Table("errors", "Each total beside the census that was hidden.", (*SCORED, *ERROR_COLUMNS))
SUMMARY = _summary("summary", "Each method's error in totals, and in cells if it has them.")
BACKTEST_TABLES = (
    ERRORS,
    replace(SUMMARY, columns=(*SUMMARY.columns, _CELL_ERROR)),
    _summary("summary_by_size", "Each method's error in totals, by size of area.", SIZE_CLASS),
    _summary("summary_by_parent", "Each method's error in totals, by parent.", PARENT),
    _summary("summary_by_launch", "Each method's error in totals, by launch.", _LAUNCH, _HORIZON),
    Table(
        "errors_by_age",
        "Each cell beside the hidden one. Given if there are ages on both sides of a launch.",
        (*SCORED, *_CELL, *ERROR_COLUMNS),
    ),
    _summary("summary_by_age", "Each method's error over the cells of each age.", AGE),
)
