"""The tables and columns that the projections of mortality and fertility share."""

from dataclasses import replace

from censal.tabular.columns import (
    AGE,
    AREA,
    DATE,
    FALLBACK,
    METHOD,
    NAME,
    PARENT,
    POPULATION,
    SEX,
    Column,
    Table,
    count_column,
    measure_column,
)
from censal.tabular.periods import END_DATE, START_DATE

OWNER = AREA.meaning(
    "An area, or a parent of the areas in `population`. Left out, the row is of them all."
).nullable()
PLACE = (AREA.nullable(), NAME, PARENT)
PEOPLE = Table(
    "population",
    "The people among whom the register's events happened, at one or more dates.",
    (AREA.optional(), NAME, PARENT, DATE, SEX.optional(), AGE, POPULATION),
    keys=("area", "date", "sex", "age"),
)


def register_table(name: str, description: str, column: Column | None = None) -> Table:
    """A table of flows, whose column has its name."""
    date = DATE.meaning("The start of the period. A bare year is that calendar year.")
    counts = column or count_column(name, f"The {name} of the period.")
    columns = (AREA.optional(), date, START_DATE, END_DATE, SEX.nullable(), AGE.nullable(), counts)
    return Table(name, description, columns, keys=("area", "date", "sex", "age"))


def result_tables(part: str, level: Column, rate: Column, *sex: Column) -> tuple[Table, ...]:
    """The level, the rates and the differentials of mortality or fertility."""
    row = (METHOD, *PLACE, DATE, *sex)
    ends = (measure_column(end, f"The {end} end of the interval.") for end in ("lower", "upper"))
    return (
        Table(
            level.name,
            f"The level at each date. It serves as `{part}.{level.name}` of a projection.",
            (*row, level, *ends, FALLBACK),
        ),
        Table(
            "rates",
            f"The rates by age. They serve as `{part}.rates` of a projection.",
            (*row, AGE, replace(rate, required=True, blanks=False)),
        ),
        Table(
            "differentials",
            "With a register: how each area's events compare with its parent's rates.",
            (
                *PLACE,
                measure_column("observed", "The events of the register's last five years."),
                measure_column("expected", "Those that the parent's rates would give."),
                measure_column("observed_differential", "Observed over expected."),
                measure_column("differential", "The same, shrunk: the factor on the rates."),
            ),
        ),
    )
