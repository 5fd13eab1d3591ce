"""The tables that the analysis of boundaries takes and gives."""

from censal.tabular.columns import (
    AGE,
    AREA,
    CELL_KEYS,
    DATE,
    NAME,
    PARENT,
    POPULATION,
    SEX,
    Column,
    Kind,
    Table,
)

_CENSUS = (AREA, NAME, PARENT, DATE, SEX.nullable(), AGE.nullable(), POPULATION)
_FROM = Column("from_area", Kind.TEXT, "The area as it was before.")
_TO = Column("to_area", Kind.TEXT, "The area that took some or all of its people.")

CENSUSES = Table("population", "Each census, on the areas of its own day.", _CENSUS, CELL_KEYS)
CHANGES = Table(
    "changes",
    "Splits, mergers, transfers and new codes: a row for each area that took people from another.",
    (
        DATE.meaning("When it took effect. A census on or after this date is on the new areas."),
        _FROM,
        _TO,
        Column(
            "weight",
            Kind.NUMBER,
            "The share of the people of `from_area` that went to `to_area`; the rest stay. "
            "Left out, it is 1 for a merger, and for a split it comes from the next census.",
            minimum=0,
            maximum=1,
            advice="Write 30% as 0.3.",
        ).nullable(),
    ),
    keys=("date", "from_area", "to_area"),
)

COMPARABLE = Table(
    "population",
    "Every census on the same areas.",
    (*_CENSUS, Column("restated", Kind.BOOLEAN, "Whether a change of boundaries touched it.")),
)
CORRESPONDENCE = Table(
    "correspondence",
    "Where the people of each changed area went, for each census.",
    (
        DATE.meaning("The census."),
        _FROM.meaning("The area in that census."),
        _TO.meaning("The area in the results."),
        Column("weight", Kind.NUMBER, "The share of its people that went there."),
    ),
)
RESULT_TABLES = (COMPARABLE, CORRESPONDENCE)
