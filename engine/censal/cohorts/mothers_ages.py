"""Tables by the mother's age, brought to the age groups of a projection."""

from dataclasses import replace

import numpy as np
import pandas as pd

from censal.cohorts.assumptions import Reader, as_shares, rates_by_step
from censal.cohorts.base import Base
from censal.cohorts.inputs import FERTILITY_PATTERN, HIGHEST_TFR
from censal.cohorts.parts import Given, Part
from censal.errors import Fault, Faults, InputError
from censal.tabular.checks import check_table, labels_of
from censal.tabular.cube import Cube
from censal.tabular.keys import keys_of
from censal.tabular.notes import Notes
from censal.tabular.reading import read_figures
from censal.vocabulary.ages import UNKNOWN_AGE, AgeGroup

# Grauman's split of births by the mother's age, as Arriaga (c) gives it.
DEFAULT_PATTERN = {"15-19": 1, "20-24": 7, "25-29": 7, "30-34": 6, "35-39": 4, "40-44": 1}
YOUNGEST_MOTHER = 10
# Outside these ages births are so few that tables leave out the ages with none.
MAIN_FERTILE_AGES = range(15, 45)
# Every population has births at each of these ages.
_PRIME_AGES = range(20, 40)
_KEYS = ("area", "date")


def read_asfr(given: Given, reader: Reader) -> Cube:
    name, frame = given
    if "asfr" not in frame:
        message = "Add the column 'asfr'. Births per woman per year."
        raise InputError(Fault("missing_column", message, name, column="asfr"))
    if frame["asfr"].isna().any():
        given = Given(name, frame.assign(asfr=_filled(given, reader.notes)))
    stated = _by_own_ages(given, "asfr", reader.base)
    listed = read_figures(frame.assign(row=1), name, "row", _KEYS, absent=0)
    covered = listed.averaged_over([AgeGroup(_PRIME_AGES.start, _PRIME_AGES.stop)]).totals
    message = f"The rates in {name} leave out some of the ages 20-39, which then have no births."
    reader.notes.warn(stated.rows.areas[covered < 0.999], "fertility_cut_short", message)

    rates = rates_by_step(stated, reader.base)
    message = f"The rates in {name} give over {HIGHEST_TFR} children per woman. Check their units."
    is_doubtful = reader.base.step * rates.totals > HIGHEST_TFR
    reader.notes.warn(rates.rows.areas[is_doubtful], "doubtful_rate", message)
    return rates


def read_pattern(given: Given, base: Base) -> Cube:
    return as_shares(_by_own_ages(given, "share", base)).spread_over(base.ages)


def default_pattern(fertility: Part) -> Given:
    parts = pd.Series(DEFAULT_PATTERN)
    frame = pd.DataFrame({"age": parts.index, "share": parts / parts.sum()})
    return Given(f"{fertility.path}.pattern", check_table(frame, FERTILITY_PATTERN))


def _filled(given: Given, notes: Notes) -> pd.Series:
    """A blank is where there were no women, but the projection will have some.

    It takes the mean of the other rows of that age, or else lies on a line between its neighbours.
    """
    name, frame = given
    start, stop = _bounds(frame)
    is_main = (start < MAIN_FERTILE_AGES.stop) & (stop > MAIN_FERTILE_AGES.start)
    is_blank, areas = frame["asfr"].isna(), labels_of(frame, "area")
    row = keys_of(frame, _KEYS)[1]
    rates = frame.assign(row=row, date=labels_of(frame, "date")).sort_values(["row", "age"])
    for by in (["date", "age"], ["age"]):
        rates["asfr"] = rates["asfr"].fillna(rates.groupby(by)["asfr"].transform("mean"))
    by_age = rates.pivot(index="row", columns="age", values="asfr")
    by_age = by_age.interpolate(axis=1, limit_area="inside")
    filled = by_age.to_numpy()[row, by_age.columns.get_indexer(pd.Index(frame["age"]))]
    with Faults() as faults:
        message = "No other row tells what this rate might be. Give one."
        faults.add_cells(name, frame["asfr"], is_main & np.isnan(filled), "missing_value", message)
    message = (
        f"Blank rates in {name} were filled from the other rows of that age, or those beside it."
    )
    notes.warn(areas[is_blank & is_main], "rates_filled", message)
    message = f"Some rates in {name} are blank at ages that have few births. They count as 0."
    notes.warn(areas[is_blank & ~is_main], "missing_as_zero", message)
    return frame["asfr"].mask(is_blank, np.where(is_main, filled, 0))


def _by_own_ages(given: Given, column: str, base: Base) -> Cube:
    name, frame = given
    cube = read_figures(frame, name, column, _KEYS, gapless=MAIN_FERTILE_AGES, absent=0)
    (start, stop), last, fertile = _bounds(frame), base.ages[-1], frame[column] > 0
    with Faults() as faults:
        message = f"Mothers are at least {YOUNGEST_MOTHER}. Start the group there, as in 10-14."
        too_young = fertile & (start < YOUNGEST_MOTHER)
        faults.add_cells(name, frame["age"], too_young, "age_mismatch", message)
        message = f"These mothers fall in the population's {last.label}. Give it an older open age."
        faults.add_cells(name, frame["age"], fertile & (stop > last.start), "age_mismatch", message)
    return replace(cube, ages=tuple(map(_closed, cube.ages)))


def _closed(age: AgeGroup) -> AgeGroup:
    """An open group of mothers, such as 45+, has five years."""
    return age._replace(stop=age.start + 5) if np.isinf(age.stop) else age


def _bounds(frame: pd.DataFrame) -> np.ndarray:
    """Where each row's age group starts, and where it stops."""
    labels = frame["age"].cat.categories
    groups = [(0, 0) if age == UNKNOWN_AGE else _closed(AgeGroup.of(age)) for age in labels]
    return np.array(groups)[frame["age"].cat.codes].T
