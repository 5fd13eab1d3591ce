"""The tables that the method of components takes and gives."""

from dataclasses import replace

from censal.estimates.events import COMPLETENESS
from censal.tabular.columns import (
    AREA,
    CELL_KEYS,
    DATE,
    DETAIL,
    FALLBACK,
    METHOD,
    PLACE,
    POPULATION,
    Column,
    Kind,
    Table,
    count_column,
    measure_column,
)
from censal.tabular.periods import END_DATE, START_DATE
from censal.totals.tables import CENSUSES, PROJECTED_PARENTS

OBSERVED = count_column("observed_population", "As counted.")
_PERIOD = (
    DATE.meaning(
        "The start of the period. Left out, the table covers the whole interval."
    ).optional(),
    START_DATE,
    END_DATE,
)
_NET_MIGRATION = Column("net_migration", Kind.NUMBER, "Arrivals less departures.")

BASE_POPULATION = replace(
    CENSUSES, description="The census or estimate to start from: one date, and all ages or none."
)
NEXT_CENSUS = Table(
    "next_census",
    "The census that closes the interval. Its age groups may differ from the first one's.",
    (AREA.optional(), DATE, *DETAIL, POPULATION),
    keys=CELL_KEYS,
)


def _register(name: str, description: str, *counts: Column) -> Table:
    description += " A sex or an age that a period leaves out had none."
    return Table(name, description, (AREA.optional(), *_PERIOD, *DETAIL, *counts), CELL_KEYS)


BIRTHS = _register(
    "births",
    "Registered births, by the child's sex. Rows by the mother's age are added up.",
    count_column("births", "Births in the period."),
    COMPLETENESS,
)
DEATHS = _register(
    "deaths",
    "Registered deaths, by age at death.",
    count_column("deaths", "Deaths in the period."),
    COMPLETENESS,
)
MIGRATION = _register(
    "migration",
    "Migrants, by age at the move: `net_migration`, or else `immigrants` and `emigrants`.",
    _NET_MIGRATION.optional(),
    count_column("immigrants", "Arrivals in the period.").optional(),
    count_column("emigrants", "Departures in the period.").optional(),
)

_SERIES = (METHOD, *PLACE, DATE, *DETAIL, POPULATION, FALLBACK)
COMPONENT_TABLES = (
    Table("population", "The estimate at each date, from the registers.", _SERIES),
    PROJECTED_PARENTS,
    Table(
        "components",
        "Each period's change, for the cohorts that are of this age at its end: "
        "end = start + births − deaths + net migration + net adjustment.",
        (
            *PLACE,
            DATE.meaning("The start of the period."),
            Column("end_date", Kind.DATE, "The end of the period."),
            *DETAIL,
            count_column("start_population", "These cohorts at the start, when they were younger."),
            count_column("births", "Births, with those that were not registered."),
            count_column("deaths", "Deaths, with those that were not registered."),
            _NET_MIGRATION,
            Column("net_adjustment", Kind.NUMBER, "What controls, deficits and rounding changed."),
            count_column("end_population", "The population at the end."),
            FALLBACK,
        ),
    ),
    Table(
        "closure",
        "The estimate beside the next census, if one was given.",
        (
            *PLACE,
            DATE,
            *DETAIL,
            count_column("estimated", "Persons estimated."),
            measure_column("observed", "Persons counted; blank if the census lacks the area."),
            measure_column("error_of_closure", "observed − estimated."),
            measure_column("percent_error", "100 × (estimated − observed) / observed."),
        ),
    ),
    Table(
        "intercensal",
        "The series from census to census, with the error of closure spread over it.",
        _SERIES,
    ),
)
