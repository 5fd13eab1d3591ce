"""The tables that a forecast takes."""

from dataclasses import replace

from censal.constraints.hierarchy import HIERARCHY
from censal.estimates import symptoms
from censal.tabular.columns import (
    AGE,
    AREA,
    CELL_KEYS,
    DATE,
    POPULATION,
    SEX,
    Column,
    Kind,
    Table,
    census_table,
    count_column,
)
from censal.tabular.periods import END_DATE, START_DATE

_CELL = (SEX.nullable(), AGE.nullable())

CENSUSES = census_table(
    "One or more censuses or estimates. Some dates may have totals only, and others sex and age."
)


def _register(events: Column, description: str) -> Table:
    date = DATE.meaning("The start of the period. A bare year is the calendar year.")
    columns = (AREA.optional(), date, START_DATE, END_DATE, *_CELL, replace(events, blanks=True))
    description += " It may have gaps, and pass the last census."
    return Table(events.name, description, columns, CELL_KEYS)


BIRTHS = _register(
    count_column("births", "Births in the period."), "Registered births, by the mother's residence."
)
DEATHS = _register(
    count_column("deaths", "Deaths in the period."), "Registered deaths, by place of residence."
)
NET_MIGRATION = _register(
    Column("net_migration", Kind.NUMBER, "Arrivals less departures in the period."),
    "Registered net migration, at home and abroad.",
)
REGISTERS = (BIRTHS, DEATHS, NET_MIGRATION)

SYMPTOMS = replace(
    symptoms.SYMPTOMS,
    columns=(*symptoms.SYMPTOMS.columns[:-1], count_column("value", "Its count.")),
)
HOUSING = Table(
    "housing",
    "The stock of dwellings, at the last census and as built or planned since.",
    (AREA.optional(), DATE, count_column("dwellings", "Dwellings standing on that date.")),
    CELL_KEYS[:2],
)
INSTITUTIONS = Table(
    "institutions",
    "People in barracks, prisons and colleges. They are part of `population`, and keep their ages.",
    (AREA.optional(), DATE, *_CELL, POPULATION),
    CELL_KEYS,
)
FURTHER_EVIDENCE = (*REGISTERS, SYMPTOMS, HOUSING, INSTITUTIONS, HIERARCHY)

CONTROLS = Table(
    "controls",
    "What parents must reach, in total or by sex and age. Interpolated between their dates.",
    (
        AREA.meaning("The parent. Left out, the row is of all areas together.").nullable(),
        *(DATE, *_CELL, POPULATION),
        count_column("lower", "The lower end of the control's own interval.").nullable(),
        count_column("upper", "The upper end of the control's own interval.").nullable(),
    ),
    CELL_KEYS,
)
