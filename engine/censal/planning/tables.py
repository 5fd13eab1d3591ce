"""The tables that the planning analyses take and give."""

from dataclasses import replace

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
    Column,
    Kind,
    Table,
    count_column,
    measure_column,
    rate_column,
)

# Gross enrolment ratios pass 1, since pupils of other ages are counted too.
MAX_RATE = 2
MAX_VACANCY = 0.95
MAX_REPLACEMENT = 0.2

_VARIANT = Column("variant", Kind.TEXT, "The projection's variant.")
_SERIES = (METHOD.optional(), _VARIANT.optional())
_AREA = (AREA.nullable(), NAME, PARENT)
_OWNER = AREA.meaning("An area or a parent. Left out, the row is for all areas.").nullable()
_CELL = (SEX.nullable(), AGE.nullable())
_KEYS = ("area", "date", "sex", "age")
_ACTIVITY = Column("activity", Kind.TEXT, "The group, such as `primary` or `labour force`.")
_HOUSEHOLDS = count_column("households", "Households.")
_PARTICIPANTS = count_column("participants", "Persons who take part.")
_UNIT = Column("unit", Kind.TEXT, "What is needed, such as `classrooms` or `teachers`.")


def _share(name: str, description: str, maximum: float = 1) -> Column:
    advice = "Write 95% as 0.95."
    return Column(name, Kind.NUMBER, description, minimum=0, maximum=maximum, advice=advice)


_RATE = _share("rate", "Participants per person.", MAX_RATE)
_HEADSHIP = _share("headship_rate", "Households per person who lives in one.")

PROJECTED = Table(
    "projected",
    "Any projection, by age if it has ages. Its methods, variants and bands are carried through.",
    (
        *(*_SERIES, *_AREA, DATE, SEX.optional(), AGE.optional()),
        Column("residence", Kind.TEXT, "Urban or rural. The two are added up.").optional(),
        POPULATION,
        count_column("lower", "The lower end of the population's interval.").nullable(),
        count_column("upper", "The upper end of the population's interval.").nullable(),
    ),
    keys=("method", "variant", *_KEYS, "residence"),
)
CENSUSES = Table(
    "population",
    "The people among whom the counts were made. For other dates, `projected` serves.",
    (*PLACE, DATE, *_CELL, POPULATION),
    keys=_KEYS,
)
HOUSEHOLD_COUNTS = Table(
    "households",
    "Households at one or more censuses, in total or by the sex and age of their head.",
    (_OWNER, DATE, *_CELL, _HOUSEHOLDS),
    keys=_KEYS,
)
HOUSEHOLD_RATES = Table(
    "rates",
    "Headship rates, or membership rates by size of household. Totals in `households` scale them.",
    (
        *(_OWNER, DATE.optional(), *_CELL, _HEADSHIP.optional()),
        _share("membership_rate", "The share who live in households of this size.").optional(),
        Column(
            "household_size", Kind.NUMBER, "Their size; for an open class, its mean.", minimum=1
        ).optional(),
    ),
    keys=(*_KEYS, "household_size"),
)
INSTITUTIONS = Table(
    "institutions",
    "People in barracks, prisons, colleges and care homes, who are part of the population.",
    (AREA.optional(), DATE.optional(), SEX.optional(), AGE.optional(), POPULATION),
    keys=_KEYS,
)
DWELLING_RATES = Table(
    "dwelling_rates",
    "The vacancy and replacement rates of areas or parents that have their own.",
    (
        _OWNER,
        _share("vacancy_rate", "The share of dwellings with no household.", MAX_VACANCY).nullable(),
        rate_column("replacement_rate", "The share lost each year.", 0, MAX_REPLACEMENT).nullable(),
    ),
    keys=("area",),
)
PARTICIPATION_RATES = Table(
    "rates",
    "The share of each age that takes part. Several dates make a path, past or future.",
    (_ACTIVITY, _OWNER, DATE.optional(), *_CELL, _RATE),
    keys=("activity", *_KEYS),
)
PARTICIPANT_COUNTS = Table(
    "counts",
    "Participants as counted, from which rates are derived. `age` may be a level's usual ages.",
    (_ACTIVITY, _OWNER, DATE, *_CELL, _PARTICIPANTS),
    keys=("activity", *_KEYS),
)
TARGETS = Table(
    "targets",
    "Rates to be reached in a straight line from the last known ones, and then held.",
    (_ACTIVITY, _OWNER, DATE.meaning("When the rate is reached."), *_CELL, _RATE),
    keys=("activity", "area", "sex", "age"),
)
PER_UNIT = Table(
    "per_unit",
    "How many participants one classroom, teacher or bed serves.",
    (_ACTIVITY, _UNIT, replace(_PARTICIPANTS, description="Those served by one.", minimum=1e-3)),
    keys=("activity", "unit"),
)

_ROW = (*_SERIES, *_AREA, DATE)
_PARENT_ROW = (
    *_SERIES,
    AREA.meaning("The parent; blank for the unnamed one, which holds all areas.").nullable(),
    PARENT,
    DATE,
)
_BAND = (
    measure_column("lower", "The figure if every age were at the lower end of its interval."),
    measure_column("upper", "The figure if every age were at the upper end."),
)
_EFFECTS = (
    Column("change", Kind.NUMBER, "The change since the projection's first date."),
    Column("size_effect", Kind.NUMBER, "The part of it due to the number of people."),
    Column("structure_effect", Kind.NUMBER, "The part due to their sexes and ages."),
    Column("rate_effect", Kind.NUMBER, "The part due to the rates."),
)
_OF_HOUSEHOLDS = (
    *(_HOUSEHOLDS, *_BAND),
    count_column("household_population", "Persons, less those in institutions."),
    measure_column("mean_size", "Persons per household."),
)
_OF_PARTICIPANTS = (
    *(_ACTIVITY, _PARTICIPANTS, *_BAND),
    count_column("eligible", "Persons of the sexes and ages that have a rate above zero."),
    measure_column("rate", "participants / eligible."),
)
_SUMS = "The sum of the areas in each parent, at every level."
_CHANGE = "Why each figure has changed. The three effects add up to the change."

HOUSEHOLDS = Table("households", "Each area's households, by date.", (*_ROW, *_OF_HOUSEHOLDS))
HOUSEHOLD_TABLES = (
    HOUSEHOLDS,
    Table(
        "dwellings",
        "The dwellings that those households need, and the new ones since the date before.",
        (
            *_ROW,
            count_column("dwellings", "households / (1 − vacancy_rate)."),
            measure_column("replaced", "Dwellings lost since the date before."),
            measure_column("new_dwellings", "Those to be built since then, net of any surplus."),
        ),
    ),
    Table(
        "by_age",
        "Households by the sex and age of their head.",
        (*_ROW, SEX.optional(), AGE, _HOUSEHOLDS, _HEADSHIP),
    ),
    Table("change", _CHANGE, (*_ROW, *_EFFECTS)),
    Table("parents", _SUMS, (*_PARENT_ROW, *_OF_HOUSEHOLDS)),
)
PARTICIPATION_TABLES = (
    Table("participants", "Each area's participants, by date.", (*_ROW, *_OF_PARTICIPANTS)),
    Table(
        "by_age",
        "The same in the sexes and ages of the rates.",
        (*_ROW, _ACTIVITY, SEX.nullable(), AGE, _PARTICIPANTS, _RATE),
    ),
    Table("change", _CHANGE, (*_ROW, _ACTIVITY, *_EFFECTS)),
    Table("parents", _SUMS, (*_PARENT_ROW, *_OF_PARTICIPANTS)),
)
UNITS = Table(
    "units",
    "The classrooms, teachers or beds needed, if `per_unit` is given.",
    (*_ROW, _ACTIVITY, _UNIT, count_column("units", "How many."), *_BAND),
)
