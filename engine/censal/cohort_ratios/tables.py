"""The tables that the cohort-ratio analyses take and give."""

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
)
from censal.tabular.scores import ERROR_COLUMNS, MEASURES, SIZE_CLASS

_CELL = (SEX.optional(), AGE)

CENSUSES = Table(
    "population",
    "Each area's population by sex and age, at two or more dates. The last age group is open.",
    (*PLACE, DATE, *_CELL, POPULATION),
    keys=("area", "date", "sex", "age"),
)
CONTROLS = Table(
    "controls",
    "What parents must reach, by sex and age or more coarsely. They are interpolated linearly.",
    (
        AREA.meaning("The parent. Left out, the row is for all areas together.").nullable(),
        DATE,
        SEX.optional(),
        AGE.optional(),
        POPULATION,
    ),
    keys=("area", "date", "sex", "age"),
)
TOTALS = Table(
    "totals",
    "What each area must add up to, such as a totals run. They are interpolated linearly.",
    (AREA.optional(), DATE, POPULATION),
    keys=("area", "date"),
)

PROJECTION_TABLES = (
    Table(
        "population",
        "Each area's population, by method, date, sex and age.",
        (METHOD, *PLACE, DATE, *_CELL, POPULATION, FALLBACK),
    ),
    Table("totals", "Each area's sum over sex and age.", (METHOD, *PLACE, DATE, POPULATION)),
    Table(
        "ratios",
        "The ratios of the first step, before any control.",
        (
            METHOD,
            AREA.optional(),
            SEX.optional(),
            AGE.meaning("The age at the end of the step."),
            Column("step_years", Kind.INTEGER, "The length of a step."),
            measure_column(
                "ratio",
                "Persons at this age over the same cohort a step before, or, for those born "
                "during the step, over the women who may be their mothers.",
            ),
            FALLBACK,
        ),
    ),
)

_TRIAL = (
    Column("launch", Kind.DATE, "Nothing dated after this was used."),
    Column("horizon", Kind.INTEGER, "Years since the area's last census, rounded."),
)
_SCORED = (
    METHOD,
    *PLACE,
    *_TRIAL,
    DATE.meaning("The hidden census."),
    SIZE_CLASS.meaning("The area's size at the launch, such as `1000-4999`."),
)
# Cohort ratios come with no intervals.
_OF_INTERVALS = ("lower", "upper", "coverage", "width", "interval_score")
_ERRORS = tuple(column for column in ERROR_COLUMNS if column.name not in _OF_INTERVALS)
_MEASURES = tuple(column for column in MEASURES if column.name not in _OF_INTERVALS)
_CELL_ERROR = measure_column("cell_error", "As `wmape`, but with the cells observed at zero too.")


def _summary(name: str, description: str, *by: Column) -> Table:
    return Table(name, description, (METHOD, *by, *_MEASURES))


BACKTEST_TABLES = (
    Table(
        "errors",
        "Each projected cell beside the census that was hidden from it.",
        (*_SCORED, *_CELL, *_ERRORS, FALLBACK),
    ),
    Table("errors_in_total", "The same for each area's total.", (*_SCORED, *_ERRORS)),
    Table("summary", "Each method's error over all cells.", (METHOD, *_MEASURES, _CELL_ERROR)),
    _summary("summary_by_age", "Each method's error over the cells of each age.", AGE),
    _summary("summary_by_size", "Each method's error in cells, by size of area.", SIZE_CLASS),
    _summary("summary_by_parent", "Each method's error in cells, by parent.", PARENT),
    _summary("summary_by_launch", "Each method's error in cells, by launch.", *_TRIAL),
    Table(
        "summary_in_total",
        "Each method's error in the totals of areas.",
        (METHOD, *(column for column in _MEASURES if column.name != "pct_fallback")),
    ),
)
