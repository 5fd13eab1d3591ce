"""Tables by the mother's age, brought to the age groups of a projection."""

from dataclasses import replace

import pandas as pd

from censal.cohorts.assumptions import Reader, as_shares, rates_by_step
from censal.cohorts.base import Base
from censal.cohorts.inputs import FERTILITY_PATTERN, HIGHEST_TFR
from censal.cohorts.parts import Given, Part
from censal.errors import Fault, Faults, InputError
from censal.fertility.stated_rates import (
    MAIN_FERTILE_AGES,
    YOUNGEST_MOTHER,
    closed_group,
    filled_rates,
    mothers_bounds,
    warn_if_cut_short,
)
from censal.tabular.checks import check_table
from censal.tabular.cube import Cube
from censal.tabular.reading import read_figures

# Grauman's split of births by the mother's age, as Arriaga (c) gives it.
DEFAULT_PATTERN = {"15-19": 1, "20-24": 7, "25-29": 7, "30-34": 6, "35-39": 4, "40-44": 1}
_KEYS = ("area", "date")


def read_asfr(given: Given, reader: Reader) -> Cube:
    name, frame = given
    if "asfr" not in frame:
        message = "Add the column 'asfr'. Births per woman per year."
        raise InputError(Fault("missing_column", message, name, column="asfr"))
    frame = frame.assign(asfr=filled_rates(frame, name, reader.notes))
    with Faults() as faults:
        message = "No other row tells what this rate might be. Give one."
        faults.add_cells(name, frame["asfr"], frame["asfr"].isna(), "missing_value", message)
    stated = _by_own_ages(Given(name, frame), "asfr", reader.base)
    warn_if_cut_short(frame, name, reader.notes)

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


def _by_own_ages(given: Given, column: str, base: Base) -> Cube:
    name, frame = given
    cube = read_figures(frame, name, column, _KEYS, gapless=MAIN_FERTILE_AGES, absent=0)
    (start, stop), last, fertile = mothers_bounds(frame), base.ages[-1], frame[column] > 0
    with Faults() as faults:
        message = f"Mothers are at least {YOUNGEST_MOTHER}. Start the group there, as in 10-14."
        too_young = fertile & (start < YOUNGEST_MOTHER)
        faults.add_cells(name, frame["age"], too_young, "age_mismatch", message)
        message = f"These mothers fall in the population's {last.label}. Give it an older open age."
        faults.add_cells(name, frame["age"], fertile & (stop > last.start), "age_mismatch", message)
    return replace(cube, ages=tuple(map(closed_group, cube.ages)))
