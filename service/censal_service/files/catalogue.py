"""What the analyses take and give, as far as reading a file needs to know."""

from functools import cache

from censal.tabular.columns import AGE, AREA, DATE, NAME, PARENT, POPULATION, SEX, Kind
from censal.tabular.periods import PERIOD_COLUMNS
from censal_service.analyses import all_analyses

# Some analysis has each of these, but so have many files, whose columns keep these names.
EVERYDAY_LABELS = frozenset({"activity", "basis", "code", "level", "message", "source", "unit"})
_SHARED = (AREA, NAME, PARENT, DATE, SEX, AGE, POPULATION, *PERIOD_COLUMNS)


@cache
def known_columns() -> dict[str, Kind]:
    """Every column that some analysis gives or takes."""
    analyses = all_analyses().values()
    results = [table for analysis in analyses for table in analysis.result_tables]
    inputs = [table for analysis in analyses for table in analysis.input_tables().values()]
    columns = [column for table in results + inputs for column in table.columns]
    return {column.name: column.kind for column in (*columns, *_SHARED)}
