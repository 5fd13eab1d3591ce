"""The tables that a projection of mortality takes and gives."""

from censal.mortality.tables import MX, TARGET_COLUMNS
from censal.tabular.columns import AGE, DATE, NAME, PARENT, POPULATION, SEX, Table
from censal.trends.tables import OWNER, register_table, result_tables

KEYS = ("area", "date", "sex")
_ROW = (OWNER, NAME, PARENT, DATE, SEX.optional())

LIFE_EXPECTANCY = Table(
    "life_expectancy", "Life expectancy at one or more dates.", (*_ROW, TARGET_COLUMNS[0]), KEYS
)
RATES = Table(
    "rates",
    "Death rates at one or more dates. Beside `life_expectancy`, they lend only their pattern.",
    (*_ROW, AGE, MX, POPULATION.meaning("The people exposed, for Lee-Carter.").optional()),
    (*KEYS, "age"),
)
DEATHS = register_table("deaths", "Registered deaths of the areas in `population`.")
RESULT_TABLES = result_tables("mortality", TARGET_COLUMNS[0], MX, SEX.optional())
