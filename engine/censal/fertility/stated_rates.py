"""Fertility rates as users state them: with blanks, or without some of the ages."""

import numpy as np
import pandas as pd

from censal.numerics.arrays import Floats
from censal.tabular.checks import labels_of
from censal.tabular.keys import keys_of
from censal.tabular.notes import Notes
from censal.tabular.reading import read_figures
from censal.vocabulary.ages import UNKNOWN_AGE, AgeGroup

YOUNGEST_MOTHER = 10
# Outside these ages births are so few that tables leave out the ages with none.
MAIN_FERTILE_AGES = range(15, 45)
# Every population has births at each of these ages.
_PRIME_AGES = AgeGroup(20, 40)
_KEYS = ("area", "date")


def filled_rates(frame: pd.DataFrame, name: str, notes: Notes) -> pd.Series:
    """A blank is where there were no women, but a projection will have some.

    It takes the mean of the other rows of that age, or else lies on a line between its neighbours.
    Where neither tells anything, it stays blank.
    """
    is_blank, areas = frame["asfr"].isna(), labels_of(frame, "area")
    if not is_blank.any():
        return frame["asfr"]
    start, stop = mothers_bounds(frame)
    is_main = (start < MAIN_FERTILE_AGES.stop) & (stop > MAIN_FERTILE_AGES.start)
    row = keys_of(frame, _KEYS)[1]
    rates = frame.assign(row=row, date=labels_of(frame, "date")).sort_values(["row", "age"])
    for by in (["date", "age"], ["age"]):
        rates["asfr"] = rates["asfr"].fillna(rates.groupby(by)["asfr"].transform("mean"))
    by_age = rates.pivot(index="row", columns="age", values="asfr")
    by_age = by_age.interpolate(axis=1, limit_area="inside")
    filled = by_age.to_numpy()[row, by_age.columns.get_indexer(pd.Index(frame["age"]))]
    message = (
        f"Blank rates in {name} were filled from the other rows of that age, or those beside it."
    )
    notes.warn(areas[is_blank & is_main & ~np.isnan(filled)], "rates_filled", message)
    message = f"Some rates in {name} are blank at ages that have few births. They count as 0."
    notes.warn(areas[is_blank & ~is_main], "missing_as_zero", message)
    return frame["asfr"].mask(is_blank, np.where(is_main, filled, 0))


def warn_if_cut_short(frame: pd.DataFrame, name: str, notes: Notes) -> None:
    listed = read_figures(frame.assign(row=1), name, "row", _KEYS, absent=0)
    covered = listed.averaged_over([_PRIME_AGES]).totals
    message = f"The rates in {name} leave out some of the ages 20-39, which then have no births."
    notes.warn(listed.rows.areas[covered < 0.999], "fertility_cut_short", message)


def closed_group(age: AgeGroup) -> AgeGroup:
    """An open group of mothers, such as 45+, has five years."""
    return age._replace(stop=age.start + 5) if np.isinf(age.stop) else age


def mothers_bounds(frame: pd.DataFrame) -> Floats:
    """Where each row's age group starts, and where it stops."""
    labels = frame["age"].cat.categories
    groups = [(0, 0) if age == UNKNOWN_AGE else closed_group(AgeGroup.of(age)) for age in labels]
    return np.array(groups)[frame["age"].cat.codes].T
