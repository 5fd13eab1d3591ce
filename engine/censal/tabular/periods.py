"""The periods that the rows of a table of flows cover, such as births or building permits."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from censal.errors import Faults
from censal.numerics.arrays import Floats, Ints
from censal.results import DataWarning
from censal.tabular.columns import DATE, Column, Kind
from censal.vocabulary.dates import decimal_years

# Less than a day, in years.
INSTANT = 1e-4
# A period this many times as long as the usual one may hide a missing one.
_LONG = 1.5

PERIOD_COLUMNS = (
    DATE.meaning("The start of the period. A bare year means 1 July."),
    Column(
        "end_date",
        Kind.DATE,
        "The first day after the period. Left out, a period lasts until the table's next date, "
        "and the last one is as long as the one before it.",
    ).optional(),
)


@dataclass(frozen=True)
class Periods:
    """A table's periods, in order. They do not overlap."""

    start: Floats
    stop: Floats
    of_row: Ints

    def elapsed(self, at: Floats) -> Floats:
        """The fraction of each period that has passed at each time: (periods, times)."""
        return ((at - self.start[:, None]) / (self.stop - self.start)[:, None]).clip(0, 1)


def read_periods(
    frame: pd.DataFrame, table: str, warnings: list[DataWarning], lone_years: float = 1
) -> Periods:
    """Read a checked table's PERIOD_COLUMNS. A table with one date and no end has `lone_years`."""
    start, first, of_row = np.unique(
        decimal_years(frame["date"]), return_index=True, return_inverse=True
    )
    if "end_date" not in frame:
        gaps = np.diff(start)
        years = np.append(gaps, gaps[-1] if len(gaps) else lone_years)
        usual = np.quantile(gaps, 0.5, method="lower") if len(gaps) else 1
        if years.max() > _LONG * usual:
            message = (
                f"The period of {table} that starts on {frame['date'].iloc[first[years.argmax()]]} "
                f"is taken to last {years.max():.3g} years. If periods are missing, add them. "
                "If not, give `end_date`."
            )
            warnings.append(DataWarning("long_period", message))
        return Periods(start, np.append(start[1:], start[-1] + years[-1]), of_row)

    cells, following = frame["end_date"], np.append(start[1:], np.inf)
    stated = decimal_years(cells)
    with Faults() as faults:
        message = "A period must end after its `date`, and no later than the next one starts."
        wrong = (stated <= start[of_row]) | (stated > following[of_row])
        faults.add_cells(table, cells, wrong, "invalid_period", message)
        message = "Other rows with this `date` end on another day. Give all the same periods."
        faults.add_cells(table, cells, stated != stated[first][of_row], "invalid_period", message)
    return Periods(start, stated[first], of_row)
