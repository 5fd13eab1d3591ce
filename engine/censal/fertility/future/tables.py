"""The tables that a projection of fertility takes and gives."""

from dataclasses import replace

from censal.tabular.columns import AGE, DATE, NAME, PARENT, Column, Kind, Table, rate_column
from censal.trends.tables import OWNER, register_table, result_tables

KEYS = ("area", "date")
HIGHEST_TFR = 15

_ROW = (OWNER, NAME, PARENT, DATE)
_TFR = Column(
    "tfr",
    Kind.NUMBER,
    "Children per woman.",
    minimum=0,
    maximum=HIGHEST_TFR,
    advice="Give children per woman, not per thousand women.",
)
_ASFR = rate_column("asfr", "Births per woman per year.", maximum=5)

TFR = Table("tfr", "Total fertility at one or more dates.", (*_ROW, _TFR), KEYS)
RATES = Table(
    "rates",
    "Fertility rates at one or more dates. Beside `tfr`, they lend only their pattern.",
    (*_ROW, AGE, replace(_ASFR, blanks=True)),
    (*KEYS, "age"),
)
BIRTHS = register_table("births", "Registered births of the areas in `population`.")
RESULT_TABLES = result_tables("fertility", _TFR, _ASFR)
