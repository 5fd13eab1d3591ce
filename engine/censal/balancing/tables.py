"""The tables that balancing and the urban-rural projection take and give."""

from censal.tabular.columns import (
    AGE,
    AREA,
    CELL_KEYS,
    DATE,
    DETAIL,
    FALLBACK,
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
)

# These keep their usual reading when they are dimensions. Any other column is text.
KNOWN_DIMENSIONS = (AREA.optional(), PARENT, DATE.optional(), *DETAIL)
_VALUE = POPULATION.meaning("The cell, unless `column` names another column.").optional()
SEED = Table(
    "table",
    "The table to fit: a row for each cell, with columns of any names that say which cell it is.",
    (*KNOWN_DIMENSIONS, NAME, _VALUE),
)
MARGIN = Table(
    "margins",
    "Totals of the table, by those of its columns that this margin also has.",
    (*KNOWN_DIMENSIONS, _VALUE.meaning("The total, unless `column` names another column.")),
)
SEED_VALUE = count_column("seed", "The cell before it was fitted.")
BALANCED = Table(
    "table", "The table, fitted to its margins.", (*KNOWN_DIMENSIONS, NAME, _VALUE, SEED_VALUE)
)

RESIDENCES = ("urban", "rural")
RESIDENCE = Column("residence", Kind.TEXT, "`urban` or `rural`.", choices=RESIDENCES)
_ANY_DETAIL = (SEX.nullable(), AGE.nullable())
CENSUSES = Table(
    "population",
    "Each area's urban and rural population at its censuses. Only the last needs ages: in "
    "earlier ones, `age` may be blank or `unknown`.",
    (AREA.optional(), DATE, RESIDENCE, *_ANY_DETAIL, POPULATION),
    keys=("area", "date", "residence", "sex", "age"),
)
PROJECTED = Table(
    "projected",
    "The projection to split, by one method.",
    (*PLACE, DATE, *_ANY_DETAIL, POPULATION),
    keys=CELL_KEYS,
)
URBAN_RURAL_TABLES = (
    Table(
        "population",
        "The projection by residence, and by sex and age where the censuses allow.",
        (*PLACE, DATE, RESIDENCE, *DETAIL, POPULATION, FALLBACK),
    ),
    Table(
        "totals",
        "Urban and rural totals.",
        (
            *(*PLACE, DATE),
            SEX.meaning("Present when each sex is projected apart.").optional(),
            count_column("urban", "Persons in urban places."),
            count_column("rural", "Persons in rural places."),
            measure_column("urban_share", "Urban persons over all, from 0 to 1."),
            FALLBACK,
        ),
    ),
)
