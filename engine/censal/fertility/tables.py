"""The tables that several fertility analyses take, and the columns that their results share."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from censal.errors import Fault, Faults, quotable
from censal.tabular.columns import (
    AGE,
    ANY_AREA,
    DATE,
    DETAIL,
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
from censal.tabular.periods import END_DATE, START_DATE

CASE_KEYS = ("area", "date")
CASE = (*PLACE, DATE.optional())
# The columns of an assumption, which may be shared by many cases.
SHARED_CASE = (ANY_AREA, DATE.meaning("Left out, the row holds at every date.").nullable())

PERIOD = (START_DATE, END_DATE.meaning("The first day after the period."))

MARITAL_STATUSES = ("married", "unmarried")
MARITAL_STATUS = Column(
    "marital_status",
    Kind.TEXT,
    "`married`, `unmarried` or `unknown`.",
    required=False,
    choices=(*MARITAL_STATUSES, "unknown"),
)
BIRTH_ORDER = Column("birth_order", Kind.TEXT, "`1` for a first birth; `2`, `8+`, `unknown`.")
WOMEN_COUNT = count_column("women", "Women.")
BIRTH_COUNT = count_column("births", "Live births.")
CHILDREN_EVER_BORN = count_column("children_ever_born", "All children born alive to these women.")
# A handful of women can have a rate over 1, and none at all leave it blank.
ASFR = replace(rate_column("asfr", "Births per woman per year.", maximum=5), blanks=True)
TFR = measure_column("total_fertility_rate", "Children per woman at these age-specific rates.")
MEAN_AGE = measure_column("mean_age_at_childbearing", "The mean age of the schedule of rates.")
FLAGS = Column(
    "flags", Kind.TEXT, "The codes of the warnings about this area and date, with spaces between."
).nullable()

BIRTHS = Table(
    "births",
    "Live births in the period that starts at `date`, in as much detail as is known.",
    (
        *CASE,
        AGE.meaning("The mother's age: `20`, `20-24`, `45+`, `unknown`.").optional(),
        BIRTH_ORDER.optional(),
        MARITAL_STATUS,
        SEX.meaning("The child's sex.").optional(),
        Column(
            "days",
            Kind.INTEGER,
            "The length of the period, in place of `period_months`.",
            minimum=1,
            maximum=36_600,
        ).nullable(),
        *PERIOD,
        BIRTH_COUNT,
    ),
    keys=(*CASE_KEYS, "age", "birth_order", "marital_status", "sex"),
)
WOMEN = Table(
    "women",
    "Women by age; for a period, at its middle. Without `age`, those of reproductive age. "
    "A table with `sex`, `age` and `population` serves too.",
    (*CASE, AGE.optional(), MARITAL_STATUS, WOMEN_COUNT),
    keys=(*CASE_KEYS, "age", "marital_status"),
)
TOTAL_POPULATION = Table(
    "total_population",
    "Persons of both sexes and all ages, at mid-period. Rows by sex or age are added up.",
    (*CASE, *DETAIL, POPULATION),
    keys=(*CASE_KEYS, "sex", "age"),
)
RATES = Table(
    "rates",
    "Age-specific fertility rates, such as `by_age` of another fertility run.",
    (*CASE, AGE, ASFR),
    keys=(*CASE_KEYS, "age"),
)


def with_bounds(name: str, description: str) -> tuple[Column, ...]:
    """A measure, and the two ends of its confidence interval."""
    return (
        measure_column(name, description),
        measure_column(f"{name}_lower", "The lower end of its confidence interval."),
        measure_column(f"{name}_upper", "The upper end of its confidence interval."),
    )


def keyed_by(table: Table, names: Sequence[str], *, required: bool = True) -> Table:
    """The same table, with further key columns that the user has named."""
    further = [Column(name, Kind.TEXT, "The request names it.", required) for name in names]
    return replace(
        table,
        columns=(*(column for column in table.columns if column.name not in names), *further),
        keys=(*(key for key in table.keys if key not in names), *names),
    )


def check_own_columns(names: Sequence[str], tables: Iterable[Table], field: str) -> None:
    """Refuse names of further key columns that already mean something in one of `tables`."""
    taken = {column.name for table in tables for column in table.columns} - {MARITAL_STATUS.name}
    message = "This name is repeated, or the analysis has its own use for it. Name another column."
    with Faults() as faults:
        for position, name in enumerate(names):
            if name in taken or name in names[:position]:
                faults.add(Fault("invalid_column", message, field=field, value=quotable(name)))


def assumption(table: Table, name: str, description: str) -> Table:
    """The same table under another name, with rows that may hold for every area or date."""
    return Table(name, description, (*SHARED_CASE, *table.columns[len(CASE) :]), table.keys)
