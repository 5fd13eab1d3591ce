"""The separation factor of infant deaths (Janer and García de Colón 1958, tables 1 and 2)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from censal.errors import Fault, Faults, InputError
from censal.estimates.lexis import share_born_after
from censal.numerics.arrays import Ints, divide, group_sums
from censal.results import Result
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_table, labels_of
from censal.tabular.columns import AREA, DATE, FALLBACK, SEX, Column, Kind, Table, count_column
from censal.tabular.frames import grid_frame
from censal.tabular.keys import keys_of
from censal.tabular.labels import coded
from censal.tabular.notes import Notes

_KEYS = (AREA.optional(), DATE.optional(), SEX.optional())
_COLUMNS = ("from_day", "to_day", "deaths")
INFANT_DEATHS = Table(
    "deaths",
    "Deaths under one year of age, by age in days. Ages that are left out had no deaths.",
    (
        *_KEYS,
        Column(
            "from_day", Kind.NUMBER, "The age at which the group starts.", minimum=0, maximum=366
        ),
        Column(
            "to_day",
            Kind.NUMBER,
            "The age at which it ends, not included: the first day of life is 0 to 1.",
            minimum=0,
            maximum=366,
        ),
        count_column("deaths", "Deaths."),
    ),
    keys=("area", "date", "sex", "from_day"),
)
FACTORS = Table(
    "factors",
    "The share of an interval's infant deaths that are of children born in it.",
    (
        *_KEYS,
        Column("months", Kind.INTEGER, "The length of the interval."),
        Column("separation_factor", Kind.NUMBER, "The share, from 0 to 1."),
        count_column("deaths", "The infant deaths that it rests on."),
        FALLBACK,
    ),
)


@leaving_out_bad_areas
def estimate_separation_factors(
    deaths: pd.DataFrame, *, months: Sequence[int] = (12,), days_in_year: float = 365
) -> Result:
    """For intervals of each length, find the share of infant deaths that are of children born
    in the interval. Deaths are even in time, and within each group of days. Returns `factors`."""
    if not months or any(month not in range(1, 13) for month in months):
        raise InputError(Fault("out_of_range", "Give whole months from 1 to 12.", field="months"))
    deaths = check_table(deaths, INFANT_DEATHS)
    cases, case = keys_of(deaths, ("area", "date", "sex"))
    order = np.lexsort((deaths["from_day"], case))
    deaths, case = deaths.iloc[order], case[order]
    _check_days(deaths, case)

    lengths = np.unique(months).astype(int)
    youngest, oldest, counts = (deaths[[name]].to_numpy() for name in _COLUMNS)
    interval = lengths / 12 * days_in_year
    shares = share_born_after(np.zeros(1), 0, interval, youngest, oldest - youngest)
    born_within, total = group_sums(counts * shares, case), group_sums(counts, case)
    if not total.any():
        message = "There are no deaths to separate. Give some, if need be of a larger area."
        raise InputError(Fault("no_deaths", message, INFANT_DEATHS.name, column="deaths"))

    empty = np.broadcast_to(total == 0, born_within.shape)
    factors = np.where(empty, born_within.sum(axis=0) / total.sum(), divide(born_within, total))
    columns: dict[str, np.ndarray | pd.Categorical] = {
        "months": np.tile(lengths, len(cases)),
        "separation_factor": factors,
        "deaths": np.repeat(total, len(lengths)),
        "fallback": coded(np.where(empty, 0, -1), ["pooled_all"]),
    }
    frame = grid_frame([cases.axis, {"length": pd.Categorical(lengths)}], columns)
    message = "These areas have no infant deaths in some row, which takes the factor of all deaths."
    notes = Notes()
    notes.warn(cases.areas[empty[:, 0]], "fallback", message)
    return notes.result([FACTORS], [frame])


def _check_days(deaths: pd.DataFrame, case: Ints) -> None:
    """Check rows that are in order of case and age."""
    first, last, table = deaths["from_day"], deaths["to_day"], INFANT_DEATHS.name
    areas = labels_of(deaths, "area")
    with Faults() as faults:
        message = "Must be above from_day. It is not included: the first day of life is 0 to 1."
        faults.add_cells(table, last, last <= first, "out_of_range", message, areas=areas)
        overlaps = first < last.groupby(case).shift()
        message = "This group of days overlaps the one before it. Give each age once."
        faults.add_cells(table, first, overlaps, "overlapping_ages", message, areas=areas)
